"""Loadings and factors laid out as the JSON documents that the commands and the page give."""

import math
from itertools import takewhile
from typing import Any

from pydantic import Field

from tankd.files.toml_file import Keys
from tankd.ledger.actions.withdrawing import undoable, undone_ids
from tankd.ledger.cargo.figures import QUANTITIES
from tankd.ledger.factor.assessment import Assessment, corrected_m3, corrected_standard, correction_caveat
from tankd.ledger.factor.rows import FORMS, Row
from tankd.ledger.journal.entries import Entry, Import
from tankd.ledger.journal.history import History
from tankd.ledger.journal.loading import Loading
from tankd.ledger.summary import factor_summary
from tankd.ledger.voyage import reconciliation
from tankd.ledger.voyage.stowage import stowage
from tankd.metrology.tables import NoFigureError
from tankd.settings.vessel import Vessel
from tankd.words import Message
from tankd.words.encoding import fields_of


class Page(Keys):
    """The part of a list that is wanted. With neither key, it is the whole."""

    limit: int | None = Field(None, ge=1, lt=2**31)
    before: int | None = Field(None, ge=1, lt=2**31)
    """A loading's number."""


def factor_document(assessment: Assessment) -> dict[str, Any]:
    rows = [row_document(row, assessment) for row in assessment.rows.values()]
    return factors_alone(assessment, is_whole=True) | {"loadings": rows}


def factors_alone(assessment: Assessment, is_whole: bool) -> dict[str, Any]:
    """Unless `is_whole`, the VEF lists only the voyages that are recent enough to count."""
    vefs = {str(key): assessment.whole_experience(key) if is_whole else it for key, it in assessment.experience.items()}
    return fields_of(factor_summary(assessment)) | {
        "limits": assessment.rules.limits,
        "vef": {"direction": "ship / shore", **vefs},
    }


def journal_document(history: History, assessment: Assessment, page: Page) -> dict[str, Any]:
    """It has `transfers` only if there are any. A page has those that were entered among its loadings."""
    numbers = history.figures.latest(page.limit, page.before)
    states = history.states(numbers[0], numbers[-1]) if numbers else {}
    document: dict[str, Any] = {
        "loadings": [row_document(assessment.rows[it], assessment) | {"state": states[it]} for it in numbers]
    }
    has_earlier = bool(numbers and history.figures.latest(1, numbers[0]))
    if history.transfer_rows:
        after = history.loadings[numbers[0]].entries[0].id if has_earlier else 0
        until = following.entries[0].id if (following := history.loadings.get(page.before or 0)) else math.inf
        if transfers := list(takewhile(lambda it: it.entry.id < until, history.transfer_rows.after(after))):
            document["transfers"] = list(map(reconciliation.transfer_figures, transfers))
    return document | ({"has_earlier": has_earlier} if page.limit else {})


def plan_documents(history: History, vessel: Vessel) -> list[dict[str, Any]]:
    found = []
    for plan in history.plans.by_name.values():
        cargo, loaded = fields_of(plan.cargo), history.loaded_by(plan, vessel)
        document = {name: it for name, it in fields_of(plan).items() if name not in ("held_m3", "amends")}
        document |= {"cargo": cargo.pop("name"), **cargo, "loaded_t": loaded.t, "loaded_m3": loaded.m3}
        stowed = stowage(plan, vessel)
        tested = [
            Message("plan-density-replaced", loading=number, density=shore.density_kg_m3, c=shore.density_at_c)
            for number in plan.loadings
            if (shore := history.loadings[number].shore).density_kg_m3 is not None
            and not history.loadings[number].merged_into
        ]
        found.append(document | fields_of(stowed) | {"warnings": (*stowed.warnings, *tested)})
    return found


def row_notes(row: Row, assessment: Assessment) -> list[Message]:
    notes = [*row.notes, *(it.message for it in row.questions if not row.figures.confirmed)]
    is_corrected = corrected_m3(row, assessment.chosen) or corrected_standard(row, assessment.standard)[0]
    is_needed = not any(getattr(row.figures, name) for name in QUANTITIES)
    if is_corrected and is_needed and (caveat := correction_caveat(row, assessment.rules)):
        notes.append(caveat)
    return notes


def row_document(row: Row, assessment: Assessment) -> dict[str, Any]:
    chosen = assessment.chosen
    why_not, why_not_standard = chosen.why_not(row), assessment.standard.why_not(row)
    try:
        measured = row.figures.measurement()
        standard_m3, mass_t = row.figures.ship_at_15_m3(), row.figures.ship_in_vacuum_t()
    except NoFigureError:
        measured, standard_m3, mass_t = None, row.figures.ship_standard_m3, row.figures.ship_mass_t
    corrected_standard_m3, corrected_mass_t = corrected_standard(row, assessment.standard)
    return {
        "loading": row.number,
        **dict(row.figures),
        **({"beta_per_c": measured.beta_per_c, "gamma_per_mpa": measured.gamma_per_mpa} if measured else {}),
        "fill_pct": row.fill_pct,
        "form": chosen.form,
        "reduced_ship_m3": row.reduced_m3.get(chosen.form),
        "k": row.k.get(chosen.form),
        "outlier": row.number in chosen.outliers,
        "counts": why_not is None,
        "excluded": why_not,
        "forms": {form: {"reduced_ship_m3": row.reduced_m3.get(form), "k": row.k.get(form)} for form in FORMS},
        "corrected_m3": corrected_m3(row, chosen),
        "ship_standard_m3": standard_m3,
        "ship_mass_t": mass_t,
        "mass_assumed": bool(row.figures.mass_assumed),
        "confirmed": bool(row.figures.confirmed),
        "k_standard": row.k_standard,
        "counts_standard": why_not_standard is None,
        "excluded_standard": why_not_standard,
        "corrected_standard_m3": corrected_standard_m3,
        "corrected_mass_t": corrected_mass_t,
        "notes": row_notes(row, assessment),
    }


def loading_document(history: History, loading: Loading, assessment: Assessment) -> dict[str, Any]:
    row = assessment.rows[loading.number]
    compared = reconciliation.comparison(row, assessment)
    notes = [*row_notes(row, assessment), *reconciliation.parcel_notes(loading), *(compared.notes if compared else ())]
    return row_document(row, assessment) | {
        "notes": notes,
        "quantities": reconciliation.quantities(loading, row.figures),
        "comparison": compared,
        "transit": reconciliation.transit(loading, history, assessment),
        "state": loading.state,
        "opening": loading.opening,
        "closing": loading.closing,
        "entries": _history(loading),
        "pauses": [{"began": it.began, "ended": it.ended} for it in loading.pauses],
        "entered": loading.shore.model_dump(exclude_none=True),
    }


def _history(loading: Loading) -> list[dict[str, Any]]:
    undone, standing = undone_ids(loading), {it.id for it in undoable(loading)}
    return [
        entry_document(it)
        | {"changes": [change._asdict() for change in loading.changes.get(it.id, ())]}
        | {"is_withdrawn": it.id in undone, "can_withdraw": it.id in standing}
        for it in loading.entries
    ]


def entry_document(entry: Entry) -> dict[str, Any]:
    heading = {"entry": entry.id, "action": entry.action, "loading": entry.loading, "who": entry.who}
    act = entry.act
    body = fields_of(act) | ({"figures": act.figures.model_dump(exclude_none=True)} if isinstance(act, Import) else {})
    return {"time": entry.time, **heading, "reason": entry.stated_reason, **body, "hash": entry.hash}
