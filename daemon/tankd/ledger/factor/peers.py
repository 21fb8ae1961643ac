"""The loadings set against each other. Of each, only a brief is needed, which is quick to read by the thousand."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from operator import attrgetter
from statistics import median
from typing import NamedTuple

from tankd.ledger.cargo.figures import QUANTITIES, Figures, Operation, ship_key
from tankd.ledger.factor.questions import Question, shore_ratio
from tankd.ledger.factor.rows import CREDIBLE_K, Peers, Row, Rules, is_own, weighed_row
from tankd.metrology import factor
from tankd.metrology.factor import Form
from tankd.metrology.series import masked
from tankd.words import Message

FEWEST_FOR_USUAL = 3
SISTER_CAPACITY_PCT, SISTER_CARGO_PCT = 10.0, 25.0


class Brief(NamedTuple):
    number: int
    day: str
    vessel: str | None
    is_own: bool
    tables: str | None
    """Only if the config does not say which tables are the current ones."""
    operation: Operation
    is_included: bool
    ratio: float | None
    capacity_m3: float
    full_m3: float
    essence: str | None
    """The same for two imported rows that repeat each other."""
    is_questioned: bool
    is_confirmed: bool
    is_crude_assumed: bool
    is_sound: bool
    printed: float | None
    physical: float | None
    standard: float | None
    """Each of these three factors is given only if it counts."""
    has_fill: bool
    has_inputs: bool
    """All that the bounds of K need."""
    ship_m3: float
    shore_m3: float
    """For the VEF."""


class Series(NamedTuple):
    """The factors that count, oldest first."""

    briefs: list[Brief]
    factors: list[float]


def brief_of(row: Row, rules: Rules) -> Brief:
    it, own = row.figures, is_own(row.figures, rules)
    k = {} if row.excluded else row.k
    return Brief(
        row.number, str(it.date or ""), it.vessel, own, None if own and rules.tables else it.tables, it.operation,
        not it.excluded, None if it.excluded else shore_ratio(it), it.capacity_m3 or 0.0, it.full_m3 or 0.0,
        _essence(it), bool(row.questions), bool(it.confirmed), Message("crude-assumed") in row.notes, not row.unsound,
        k.get("printed"), k.get("physical"), None if row.not_full else row.k_standard, row.fill_pct is not None,
        bool(k and it.level_mm and not it.lacks()), *((0.0, 0.0) if row.unsound else _quantities(row)),
    )  # fmt: skip


def brief_alone(number: int, figures: Figures, rules: Rules) -> Brief:
    return brief_of(weighed_row(number, figures, rules, Peers()), rules)


def by_date(briefs: Sequence[Brief]) -> list[Brief]:
    return sorted(briefs, key=attrgetter("day"))


def series_of(briefs: Sequence[Brief], name: Form | str) -> Series:
    at = Brief._fields.index(name)
    counted = [it for it in briefs if it[at] is not None]
    return Series(counted, list(map(attrgetter(name), counted)))


def peers_of(briefs: Sequence[Brief], figures: Mapping[int, Figures], rules: Rules) -> tuple[Peers, dict[int, Brief]]:
    """From the briefs of loadings that were weighed alone. Also gives those briefs that the peers have changed."""
    in_order, included = by_date(briefs), [it for it in briefs if it.is_included]
    questions: dict[int, list[Question]] = {}
    for number, question in [*_unlike_ships(included, rules), *_repeats(included)]:
        questions.setdefault(number, []).append(question)
    ratios = [it.ratio for it in included if it.ratio and it.number not in questions]
    usual = median(ratios) if len(ratios) >= FEWEST_FOR_USUAL else None
    newest = {ship_key(it.vessel): it.tables for it in in_order if it.tables}
    peers = Peers(usual if usual and abs(usual - 1) <= CREDIBLE_K else None, newest, questions)

    def again(number: int) -> Brief:
        return brief_of(weighed_row(number, figures[number], rules, peers), rules)

    revised = {
        it.number: new
        for it in in_order
        if (it.is_questioned or it.number in questions or (it.tables and it.tables != newest[ship_key(it.vessel)]))
        and (new := again(it.number)) != it
    }
    peers = replace(peers, masked=_masking([revised.get(it.number, it) for it in in_order], rules.form))
    return peers, revised | {number: again(number) for number in peers.masked}


def _quantities(row: Row) -> tuple[float, float]:
    """Ship and shore at the same conditions: 15 °C where the density is known, and the meter's otherwise."""
    figures = row.figures
    ratio, shore_m3 = figures.standard_ratio(), figures.shore_at_15_m3()
    if ratio and shore_m3 and (figures.oil() or not row.k):
        return shore_m3 / ratio, shore_m3
    if not row.k or not figures.shore_m3:
        return 0.0, 0.0
    return row.reduced_m3.get("physical") or row.reduced_m3["printed"], figures.shore_m3


def _essence(it: Figures) -> str | None:
    quantities = [getattr(it, name) for name in QUANTITIES]
    if it.tanks or not any(quantities):
        return None
    ship = (it.ship_m3, it.residue_m3) if it.ship_m3 else (it.reduced_ship_m3, it.ship_standard_m3)
    return repr((ship_key(it.vessel), str(it.date), it.operation, *quantities, *ship, it.ship_mass_t))


def _repeats(briefs: Sequence[Brief]) -> Iterator[tuple[int, Question]]:
    first: dict[str, int] = {}
    for it in briefs:
        if it.essence and (earlier := first.setdefault(it.essence, it.number)) != it.number:
            yield it.number, Question(Message("repeats-loading", loading=earlier))


def _unlike_ships(briefs: Sequence[Brief], rules: Rules) -> Iterator[tuple[int, Question]]:
    """Clause 5.4 pools only ships of one type. Their size is all that the figures can tell of that."""
    ships: dict[str | None, list[Brief]] = {None: []} if rules.own_names else {}
    for it in briefs:
        ships.setdefault(None if it.is_own else ship_key(it.vessel), []).append(it)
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
            unlike = Message("unlike-ship", vessel=other[0].vessel, m3=sizes_m3[0], own_m3=sizes_m3[1])
            yield from ((it.number, Question(unlike)) for it in other)


def _size_m3(briefs: Sequence[Brief]) -> tuple[float, float]:
    """A ship's capacity and her largest cargo. What is unknown is 0."""
    return max((it.capacity_m3 for it in briefs), default=0.0), max((it.full_m3 for it in briefs), default=0.0)


def _masking(in_order: Sequence[Brief], form: Form) -> dict[int, Question]:
    """Only those that the standard's own test would let through."""
    asked: dict[int, Question] = {}
    for briefs, factors in (series_of(in_order, "standard"), series_of(in_order, form)):
        if (places := masked(factors)) and not factor.series(factors).outliers.keys() >= set(places):
            numbers = tuple(str(briefs[place].number) for place in places)
            for place in places:
                message = Message("masked-outlier", k=factors[place], usual=median(factors), loadings=numbers)
                asked.setdefault(briefs[place].number, Question(message))
    return asked
