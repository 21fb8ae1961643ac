"""What the pipeline needs to know of the journal. A capture holds it, so that a replay needs no database."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace

from tankd.ledger.assessment import Assessment, Experience, Factor, assess_journal, corrected_m3
from tankd.ledger.entries import DAEMON
from tankd.ledger.figures import Operation
from tankd.ledger.gauges import ShipGauge
from tankd.ledger.history import History, configured_cargo
from tankd.metrology.factor import Budget, Form
from tankd.metrology.oil import Cargo
from tankd.settings.vessel import Vessel
from tankd.words import Message

_STEERING = ("start", "finish", "void", "merge")


@dataclass(frozen=True)
class FormSummary:
    form: Form
    k: float | None
    n: int
    provisional: bool
    s: float | None
    error_pct: float | None
    budget: Budget | None
    notes: tuple[Message, ...]


@dataclass(frozen=True)
class VefSummary:
    vef: float | None
    n: int
    note: Message | None


@dataclass(frozen=True)
class Vefs:
    loading: VefSummary
    discharge: VefSummary
    direction: str = "ship / shore"


@dataclass(frozen=True)
class LastLoading:
    loading: int
    date: datetime.date | None
    operation: Operation
    reduced_ship_m3: float | None
    shore_m3: float | None
    k: float | None
    corrected_m3: float | None
    excluded: Message | None


@dataclass(frozen=True, kw_only=True)
class FactorSummary(FormSummary):
    """The form in use, with both forms and the VEF beside it."""

    forms: Mapping[Form, FormSummary]
    vef: Vefs
    direction: str = "shore / ship"
    last_loading: LastLoading | None = None


@dataclass(frozen=True)
class UnderWay:
    loading: int
    operation: Operation
    by_hand: bool
    gauge: ShipGauge


@dataclass(frozen=True)
class Standing:
    cargoes: Mapping[str, Cargo | None]
    cargo_by_command: tuple[str, ...]
    """The tanks whose cargo is not the config's."""
    under_way: UnderWay | None
    ended_by_hand: int
    """The id of the last entry by which a person finished an operation, or 0."""
    steered_by_hand: int
    """The same, for a start, finish, void or merge."""
    factor: FactorSummary


def journal_standing(history: History, vessel: Vessel) -> Standing:
    assessment, cargoes = assess_journal(history, vessel), history.cargoes(vessel)
    finished = [number for number, loading in history.loadings.items() if loading.state == "finished"]
    by_hand = [entry for loading in history.loadings.values() for entry in loading.entries if entry.who != DAEMON]
    return Standing(
        cargoes,
        tuple(name for name, it in cargoes.items() if it is not configured_cargo(vessel, name)),
        _under_way(history),
        max((entry.id for entry in by_hand if entry.action == "finish"), default=0),
        max((entry.id for entry in by_hand if entry.action in _STEERING), default=0),
        replace(factor_summary(assessment), last_loading=_last(assessment, finished[-1]) if finished else None),
    )


def factor_summary(assessment: Assessment) -> FactorSummary:
    forms = {form: _form(factor) for form, factor in assessment.factors.items()}
    vefs = Vefs(_vef(assessment.experience["loading"]), _vef(assessment.experience["discharge"]))
    return FactorSummary(**vars(forms[assessment.rules.form]), forms=forms, vef=vefs)


def _form(it: Factor) -> FormSummary:
    return FormSummary(it.form, it.k, it.n, it.provisional, it.s, it.error_pct, it.budget, it.notes)


def _vef(experience: Experience) -> VefSummary:
    return VefSummary(experience.vef, experience.n, experience.note)


def _under_way(history: History) -> UnderWay | None:
    if (loading := history.under_way) and (opening := loading.opening):
        return UnderWay(loading.number, loading.operation, loading.by_hand, opening)
    return None


def _last(assessment: Assessment, number: int) -> LastLoading:
    row, factor = assessment.rows[number], assessment.chosen
    figures, form = row.figures, factor.form
    return LastLoading(
        number, figures.date, figures.operation, row.reduced_m3.get(form), figures.shore_m3, row.k.get(form),
        corrected_m3(row, factor), factor.why_not(row),
    )  # fmt: skip
