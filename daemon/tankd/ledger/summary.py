"""What the pipeline needs to know of the journal. A capture holds it, so that a replay needs no database."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import get_args

from tankd.ledger.cargo.contents import Holding
from tankd.ledger.cargo.figures import Operation
from tankd.ledger.cargo.gaugings import ShipGauging
from tankd.ledger.factor.assessment import Assessment, Experience, Factor, assess_journal, corrected_m3
from tankd.ledger.journal.history import Ending, History, cargo_tanks, configured_cargo
from tankd.ledger.journal.manual import Manuals
from tankd.ledger.journal.plans import Loaded, Plan
from tankd.metrology.factor import Budget, Form
from tankd.metrology.oil import Cargo
from tankd.settings.vessel import Vessel
from tankd.words import Message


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
    cargo: str | None = None
    ship_standard_m3: float | None = None
    ship_mass_t: float | None = None
    k_standard: float | None = None


@dataclass(frozen=True)
class StandardSummary:
    """How far k_standard can be trusted."""

    n: int = 0
    provisional: bool = True
    s: float | None = None
    notes: tuple[Message, ...] = ()


@dataclass(frozen=True, kw_only=True)
class FactorSummary(FormSummary):
    """The form in use, with both forms and the VEF beside it."""

    forms: Mapping[Form, FormSummary]
    vef: Vefs
    direction: str = "shore / ship"
    last_loading: LastLoading | None = None
    k_standard: float | None = None
    standard: StandardSummary = StandardSummary()


@dataclass(frozen=True)
class UnderWay:
    loading: int
    operation: Operation
    by_hand: bool
    gauge: ShipGauging
    parcel: str
    tanks: tuple[str, ...] = ()
    """Those that were moving at its start."""
    is_sealed: bool = False


@dataclass(frozen=True)
class JournalSummary:
    cargoes: Mapping[str, Cargo | None]
    cargo_by_command: tuple[str, ...]
    """The tanks whose cargo is not the config's."""
    factor: FactorSummary
    parcels: tuple[UnderWay, ...] = ()
    endings: Mapping[str, Ending] = field(default_factory=dict)
    holdings: Mapping[str, Holding] = field(default_factory=dict)
    plans: tuple[Plan, ...] = ()
    manuals: Manuals = field(default_factory=Manuals)
    loaded: Mapping[str, Loaded] = field(default_factory=dict)
    """By the name of a plan's cargo."""


def journal_summary(history: History, vessel: Vessel, factor: FactorSummary) -> JournalSummary:
    holdings = history.holdings(vessel)
    return JournalSummary(
        history.cargoes(vessel),
        tuple(name for name, it in holdings.items() if it.cargo),
        factor,
        tuple(
            UnderWay(it.number, it.operation, it.by_hand, opening, it.parcel, it.tanks, it.is_sealed)
            for it in history.under_way
            if (opening := it.opening)
        ),
        dict(history.endings),
        holdings,
        tuple(history.plans.by_name.values()),
        history.manuals,
        loaded={name: history.loaded_by(plan, vessel) for name, plan in history.plans.by_name.items()},
    )


def summary_without_journal(vessel: Vessel, factor: FactorSummary) -> JournalSummary:
    """The config's cargoes, marked as assumed."""
    cargoes = {name: configured_cargo(vessel, name) for name in vessel.tanks}
    holdings = {name: Holding(None, cargoes[name], assumed=True) for name in cargo_tanks(vessel)}
    return JournalSummary(cargoes, (), factor, holdings=holdings)


def journal_factor(history: History, vessel: Vessel) -> FactorSummary:
    assessment, finished = assess_journal(history, vessel), history.latest("finished")
    return replace(factor_summary(assessment), last_loading=_last(assessment, finished) if finished else None)


def no_factor(vessel: Vessel, why: Message) -> FactorSummary:
    forms = {form: FormSummary(form, None, 0, True, None, None, None, (why,)) for form in get_args(Form)}
    vef = VefSummary(None, 0, why)
    return FactorSummary(
        **vars(forms[vessel.factor.form]), forms=forms, vef=Vefs(vef, vef), standard=StandardSummary(notes=(why,))
    )


def factor_summary(assessment: Assessment) -> FactorSummary:
    forms = {form: _form(factor) for form, factor in assessment.factors.items()}
    vefs = Vefs(_vef(assessment.experience["loading"]), _vef(assessment.experience["discharge"]))
    it = assessment.standard
    standard = StandardSummary(it.n, it.provisional, it.s, it.notes)
    return FactorSummary(
        **vars(forms[assessment.rules.form]), forms=forms, vef=vefs, k_standard=it.k, standard=standard
    )


def _form(it: Factor) -> FormSummary:
    return FormSummary(it.form, it.k, it.n, it.provisional, it.s, it.error_pct, it.budget, it.notes)


def _vef(experience: Experience) -> VefSummary:
    return VefSummary(experience.vef, experience.n, experience.note)


def _last(assessment: Assessment, number: int) -> LastLoading:
    row, factor = assessment.rows[number], assessment.chosen
    figures, form = row.figures, factor.form
    return LastLoading(
        number, figures.date, figures.operation, row.reduced_m3.get(form), figures.shore_m3, row.k.get(form),
        corrected_m3(row, factor), factor.why_not(row), figures.cargo, figures.ship_standard_m3, figures.ship_mass_t,
        row.k_standard,
    )  # fmt: skip
