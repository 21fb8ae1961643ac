"""Loadings and factors laid out as the JSON documents that the commands and the page give."""

from typing import Any

from tankd.ledger.assessment import FORMS, Assessment, Row, corrected_m3
from tankd.ledger.entries import Entry, Import
from tankd.ledger.history import History, Loading
from tankd.ledger.standing import factor_summary
from tankd.metrology.tables import NoFigureError
from tankd.words.encoding import fields_of


def factor_document(assessment: Assessment) -> dict[str, Any]:
    return fields_of(factor_summary(assessment)) | {
        "limits": assessment.rules.limits,
        "vef": {"direction": "ship / shore", **{str(key): it for key, it in assessment.experience.items()}},
        "loadings": [row_document(row, assessment) for row in assessment.rows.values()],
    }


def journal_rows(history: History, assessment: Assessment) -> list[dict[str, Any]]:
    rows = assessment.rows.items()
    return [row_document(row, assessment) | {"state": history.loadings[number].state} for number, row in rows]


def row_document(row: Row, assessment: Assessment) -> dict[str, Any]:
    chosen = assessment.chosen
    why_not = chosen.why_not(row)
    try:
        measured = row.figures.measurement()
    except NoFigureError:
        measured = None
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
    }


def loading_document(loading: Loading, assessment: Assessment) -> dict[str, Any]:
    return row_document(assessment.rows[loading.number], assessment) | {
        "state": loading.state,
        "opening": loading.opening,
        "closing": loading.closing,
        "entries": [entry_document(entry) for entry in loading.entries],
    }


def entry_document(entry: Entry) -> dict[str, Any]:
    heading = {"entry": entry.id, "action": entry.action, "loading": entry.loading, "who": entry.who}
    act = entry.act
    body = {"figures": act.figures.model_dump(exclude_none=True)} if isinstance(act, Import) else fields_of(act)
    return {"time": entry.time, **heading, "reason": entry.stated_reason, **body, "hash": entry.hash}
