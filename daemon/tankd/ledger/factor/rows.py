"""Each loading's own factors, and why it may not count: it is weighed alone, and then against the rest."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from statistics import median

from tankd.ledger.cargo.figures import NO_SHORE_FIGURE, QUANTITIES, Figures, ship_key
from tankd.ledger.factor.questions import Question, questions_of, shore_ratio
from tankd.metrology import factor
from tankd.metrology.factor import FULL_PCT, Form, Limits
from tankd.metrology.series import masked
from tankd.metrology.tables import NoFigureError
from tankd.words import Message

FORMS: tuple[Form, ...] = ("printed", "physical")
CREDIBLE_K = 0.05
FEWEST_FOR_USUAL = 3
LEAST_LOADED_PCT = 25.0
"""Of what its tanks then hold. Less is a top-up, whose small volume carries the errors of a full ship."""
MOST_RESIDUE_EFFECT_PCT = 0.05
SISTER_CAPACITY_PCT, SISTER_CARGO_PCT = 10.0, 25.0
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


def is_own(figures: Figures, rules: Rules) -> bool:
    return figures.vessel is None or ship_key(figures.vessel) in map(ship_key, rules.own_names)


def weighed_rows(loadings: Mapping[int, Figures], rules: Rules) -> dict[int, Row]:
    rows = {number: _row(number, figures) for number, figures in loadings.items()}
    in_order = by_date(rows)
    newest_tables = {ship_key(row.figures.vessel): row.figures.tables for row in in_order if row.figures.tables}
    included = [row for row in rows.values() if not row.figures.excluded]
    for row, question in [*_unlike_ships(included, rules), *_repeats(included)]:
        row.questions.append(question)
    ratios = [ratio for row in included if not row.questions and (ratio := shore_ratio(row.figures))]
    usual = median(ratios) if len(ratios) >= FEWEST_FOR_USUAL and abs(median(ratios) - 1) <= CREDIBLE_K else None
    for row in in_order:
        row.questions += questions_of(row.figures, usual)
        row.unsound = row.unsound or _outside_series(
            row.figures, rules, newest_tables.get(ship_key(row.figures.vessel))
        )
        _exclude(row)
    for row, question in list(_masking(in_order, rules.form)):
        row.questions.append(question)
        _exclude(row)
    return rows


def by_date(rows: Mapping[int, Row]) -> list[Row]:
    return sorted(rows.values(), key=lambda row: row.figures.date or date.min)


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


def _repeats(rows: Sequence[Row]) -> Iterator[tuple[Row, Question]]:
    first: dict[object, int] = {}
    for row in rows:
        it = row.figures
        quantities = [getattr(it, name) for name in QUANTITIES]
        if not it.tanks and any(quantities):
            ship = (it.ship_m3, it.residue_m3) if it.ship_m3 else (it.reduced_ship_m3, it.ship_standard_m3)
            essence = (ship_key(it.vessel), it.date, it.operation, *quantities, *ship, it.ship_mass_t)
            if (earlier := first.setdefault(essence, row.number)) != row.number:
                yield row, Question(Message("repeats-loading", loading=earlier))


def _unlike_ships(rows: Sequence[Row], rules: Rules) -> Iterator[tuple[Row, Question]]:
    """Clause 5.4 pools only ships of one type. Their size is all that the figures can tell of that."""
    ships: dict[str | None, list[Row]] = {None: []} if rules.own_names else {}
    for row in rows:
        ships.setdefault(None if is_own(row.figures, rules) else ship_key(row.figures.vessel), []).append(row)
    if len(ships) < 2:
        return
    own, *others = ships.values()
    own_capacity_m3, own_cargo_m3 = _size_m3(own)
    own_capacity_m3 = rules.capacity_m3 or own_capacity_m3
    for other in others:
        capacity_m3, cargo_m3 = _size_m3(other)
        sizes_m3, most_pct = (capacity_m3 or cargo_m3, own_capacity_m3 or own_cargo_m3), SISTER_CARGO_PCT
        if capacity_m3 and own_capacity_m3:
            most_pct = SISTER_CAPACITY_PCT
        if cargo_m3 > sizes_m3[0] * (1 + most_pct / 100):  # the capacity was stated for the whole file
            sizes_m3 = (cargo_m3, sizes_m3[1])
        if min(sizes_m3) and 100 * (max(sizes_m3) / min(sizes_m3) - 1) > most_pct:
            unlike = Message("unlike-ship", vessel=other[0].figures.vessel, m3=sizes_m3[0], own_m3=sizes_m3[1])
            yield from ((row, Question(unlike)) for row in other)


def _size_m3(rows: Sequence[Row]) -> tuple[float, float]:
    """A ship's capacity and her largest cargo. What is unknown is 0."""
    capacity_m3 = max((row.figures.capacity_m3 or 0.0 for row in rows), default=0.0)
    return capacity_m3, max((row.figures.full_m3 or 0.0 for row in rows), default=0.0)


def _masking(rows: Sequence[Row], form: Form) -> Iterator[tuple[Row, Question]]:
    """Only those that the standard's own test would let through."""
    by_k = [(row, row.k[form]) for row in rows if not row.excluded and form in row.k]
    by_standard = [(row, row.k_standard) for row in rows if not row.not_full and row.k_standard is not None]
    asked: set[int] = set()
    for series in (by_standard, by_k):
        factors = [k for _, k in series]
        if (places := masked(factors)) and not factor.series(factors).outliers.keys() >= set(places):
            numbers = tuple(str(series[place][0].number) for place in places)
            for row, k in (series[place] for place in places if series[place][0].number not in asked):
                asked.add(row.number)
                yield row, Question(Message("masked-outlier", k=k, usual=median(factors), loadings=numbers))
