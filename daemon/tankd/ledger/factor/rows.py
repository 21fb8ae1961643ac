"""Each loading's own factors, and why it may not count."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from tankd.ledger.cargo.figures import NO_SHORE_FIGURE, QUANTITIES, Figures, ship_key
from tankd.ledger.factor.questions import Question, questions_of
from tankd.metrology import factor
from tankd.metrology.factor import FULL_PCT, Form, Limits
from tankd.metrology.tables import NoFigureError
from tankd.words import Message

FORMS: tuple[Form, ...] = ("printed", "physical")
CREDIBLE_K = 0.05
LEAST_LOADED_PCT = 25.0
"""Of what its tanks then hold. Less is a top-up, whose small volume carries the errors of a full ship."""
MOST_RESIDUE_EFFECT_PCT = 0.05
_CRUDE = re.compile(r"crude|нефть|^oil$|urals|юралс", re.IGNORECASE)


@dataclass(frozen=True)
class Rules:
    form: Form = "printed"
    limits: Limits = field(default_factory=Limits)
    own_names: tuple[str, ...] = ()
    """The ship's id and name. Without them, the ship is the first that the loadings name."""
    tables: tuple[str, ...] = ()
    series_from: date | None = None
    dry_docks: tuple[date, ...] = ()
    capacity_m3: float | None = None
    valid_until: Mapping[str, date] = field(default_factory=dict)
    """By tank, the last day of its tables' verification."""
    protest_pct: float = 0.3


@dataclass
class Row:
    number: int
    figures: Figures
    reduced_m3: dict[Form, float] = field(default_factory=dict)
    k: dict[Form, float] = field(default_factory=dict)
    k_standard: float | None = None
    questions: list[Question] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    unsound: Message | None = None
    """Why it serves no factor, not even the VEF."""
    not_full: Message | None = None
    """Why it serves neither K nor k_standard."""
    excluded: Message | None = None
    """Why it does not count towards K."""

    @property
    def fill_pct(self) -> float | None:
        return self.figures.fill_pct


@dataclass(frozen=True)
class Peers:
    """What the other loadings say of each one. With none given, a loading is weighed alone."""

    usual: float | None = None
    """The ratio of shore to ship."""
    newest_tables: Mapping[str, str] = field(default_factory=dict)
    """By ship."""
    questions: Mapping[int, list[Question]] = field(default_factory=dict)
    masked: Mapping[int, Question] = field(default_factory=dict)


def is_own(figures: Figures, rules: Rules) -> bool:
    return figures.vessel is None or ship_key(figures.vessel) in map(ship_key, rules.own_names)


def weighed_row(number: int, figures: Figures, rules: Rules, peers: Peers) -> Row:
    row = _row(number, figures)
    row.questions += [*peers.questions.get(number, ()), *questions_of(figures, peers.usual)]
    newest_tables = peers.newest_tables.get(ship_key(figures.vessel), figures.tables)
    row.unsound = row.unsound or _outside_series(figures, rules, newest_tables)
    _exclude(row)
    if question := peers.masked.get(number):
        row.questions.append(question)
        _exclude(row)
    return row


def _row(number: int, figures: Figures) -> Row:
    row = Row(number, figures, unsound=figures.excluded)
    try:
        row.reduced_m3 = {form: volume_m3 for form in FORMS if (volume_m3 := figures.reduced_m3(form))}
        if ratio := figures.standard_ratio():
            row.k_standard = factor.loading_factor(ratio, 1.0)
    except NoFigureError as error:
        row.unsound = row.unsound or error.reason
    if figures.shore_m3 is not None:
        row.k = {form: factor.loading_factor(figures.shore_m3, volume_m3) for form, volume_m3 in row.reduced_m3.items()}
    if all(getattr(figures, name) is None for name in QUANTITIES):
        row.unsound = row.unsound or NO_SHORE_FIGURE
    elif not row.k and row.k_standard is None:
        lacks = figures.lacks() if figures.shore_m3 else figures.lacks_for_standard()
        row.unsound = row.unsound or Message("lacks-figures", names=tuple(lacks))
    oil = figures.oil()
    if oil and not figures.group and not figures.beta_per_c and not _CRUDE.search(figures.cargo or "crude"):
        row.notes.append(Message("crude-assumed"))
    if figures.mass_assumed:
        row.notes.append(Message("density-assumed"))
        if figures.shore_t or figures.shore_in_air_t:
            row.unsound = row.unsound or row.notes[-1]
    return row


def _exclude(row: Row) -> None:
    figures = row.figures
    if not figures.confirmed and (grave := next((it for it in row.questions if it.is_grave), None)):
        row.unsound = row.unsound or Message("questioned", question=grave.message)
    row.not_full = row.unsound or not_a_full_loading(figures)
    row.excluded = row.not_full
    if figures.shore_m3 is None:
        row.excluded = row.excluded or Message("no-meter-volume")
    elif not row.k:
        row.excluded = row.excluded or Message("lacks-figures", names=tuple(figures.lacks()))
    elif abs(effect_pct := figures.residue_effect_pct or 0.0) > MOST_RESIDUE_EFFECT_PCT:
        row.excluded = row.excluded or Message("residue-temperature", pct=effect_pct)


def not_a_full_loading(figures: Figures) -> Message | None:
    if figures.operation == "discharge":
        return Message("is-discharge")
    if (fill_pct := figures.fill_pct) is not None and fill_pct < FULL_PCT - 1e-9:
        return Message("part-cargo", pct=int(fill_pct * 10) / 10, least=FULL_PCT)
    if figures.ship_m3 and figures.residue_m3 is not None:
        loaded_pct = 100 * (1 - figures.residue_m3 / figures.ship_m3)
        if loaded_pct < LEAST_LOADED_PCT:
            return Message("top-up", pct=loaded_pct)
    return None


def _outside_series(figures: Figures, rules: Rules, newest_tables: str | None) -> Message | None:
    if rules.series_from and (figures.date or date.min) < rules.series_from:
        return Message("before-series", day=rules.series_from.isoformat())
    current = rules.tables if rules.tables and is_own(figures, rules) else (newest_tables,)
    if figures.tables and figures.tables not in current:
        return Message("other-tables", tables=figures.tables)
    return expired_tables(figures, rules)


def expired_tables(figures: Figures, rules: Rules) -> Message | None:
    """Clause 5.10."""
    if figures.date and is_own(figures, rules):
        for tank, day in rules.valid_until.items():
            if figures.date > day and tank in (figures.tanks or rules.valid_until):
                return Message("of-tank", tank=tank, cause=Message("verification-expired", day=day.isoformat()))
    return None
