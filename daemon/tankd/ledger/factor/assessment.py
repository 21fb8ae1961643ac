"""The correction factors and the Vessel Experience Factor that the loadings give."""

from abc import ABC, abstractmethod
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import get_args

from tankd.ledger.cargo.figures import Figures, Operation, ship_key
from tankd.ledger.factor.peers import Brief, Series, brief_alone, by_date, peers_of, series_of
from tankd.ledger.factor.rows import FORMS, Peers, Row, Rules, expired_tables, not_a_full_loading, weighed_row
from tankd.ledger.factor.sources import KeptSource, Source
from tankd.ledger.journal.history import History, cargo_capacity_m3, cargo_tanks
from tankd.ledger.journal.packing import pack
from tankd.metrology import factor, vef
from tankd.metrology.factor import ENOUGH_LOADINGS, FULL_PCT, Budget, Form, Limits
from tankd.metrology.series import shift
from tankd.metrology.tables import NoFigureError
from tankd.settings.vessel import Vessel
from tankd.words import Message

MOST_LISTED = 10


@dataclass(frozen=True)
class _Mean(ABC):
    """Of a series of loadings, less its outliers."""

    k: float | None = None
    n: int = 0
    s: float | None = None
    outliers: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    """By loading number: the y of formula 15, and the limit that it passed."""
    notes: tuple[Message, ...] = ()

    @property
    def provisional(self) -> bool:
        return self.n < ENOUGH_LOADINGS

    def why_not(self, row: Row) -> Message | None:
        if row.number in self.outliers:
            y, limit = self.outliers[row.number]
            return Message("outlier", y=y, limit=limit)
        return self._flaw(row)

    @abstractmethod
    def _flaw(self, row: Row) -> Message | None: ...


@dataclass(frozen=True, kw_only=True)
class Factor(_Mean):
    """K by one form of formula 4."""

    form: Form
    error_pct: float | None = None
    budget: Budget | None = None

    def _flaw(self, row: Row) -> Message | None:
        if not row.excluded and self.form not in row.k:
            return Message("other-form", form=self.form)
        return row.excluded


@dataclass(frozen=True)
class StandardFactor(_Mean):
    """k_standard: the shore's standard volume over the ship's. It corrects standard volume and mass."""

    def _flaw(self, row: Row) -> Message | None:
        if not row.not_full and row.k_standard is None:
            return Message("lacks-figures", names=tuple(row.figures.lacks_for_standard()))
        return row.not_full


@dataclass(frozen=True)
class Voyage:
    loading: int
    ship_m3: int | None
    shore_m3: int | None
    ratio: float | None
    excluded: Message | None


@dataclass(frozen=True)
class Experience:
    """The Vessel Experience Factor on loading or on discharge."""

    vef: float | None
    n: int
    note: Message | None
    voyages: tuple[Voyage, ...] = ()


@dataclass(frozen=True)
class Findings:
    """What the loadings give together. It stays small however many there are."""

    peers: Peers
    revised: dict[int, Brief]
    factors: dict[Form, Factor]
    standard: StandardFactor
    experience: dict[Operation, Experience]
    """With only the voyages that are recent enough to count."""
    after_dock: frozenset[int]
    has_several_ships: bool


class _WeighedRows(Mapping[int, Row]):
    def __init__(self, source: Source, peers: Peers) -> None:
        self._source, self._peers = source, peers
        self._weighed: dict[int, Row] = {}

    def __getitem__(self, number: int) -> Row:
        if number not in self._weighed:
            self._weighed[number] = weighed_row(number, self._source.figures[number], self._source.rules, self._peers)
        return self._weighed[number]

    def __iter__(self) -> Iterator[int]:
        return iter(self._source.figures)

    def __len__(self) -> int:
        return len(self._source.figures)


class Assessment:
    def __init__(self, source: Source, findings: Findings) -> None:
        self._source, self._findings, self.rules = source, findings, source.rules
        self.rows: Mapping[int, Row] = _WeighedRows(source, findings.peers)
        self.factors, self.standard, self.experience = findings.factors, findings.standard, findings.experience

    @property
    def chosen(self) -> Factor:
        return self.factors[self.rules.form]

    def experience_before(self, row: Row) -> Experience:
        """A cargo is judged by the voyages before it, never by its own."""
        return self._experience(row.figures.operation, self._source.before(row.number), vef.LATEST_VOYAGES)

    def whole_experience(self, operation: Operation) -> Experience:
        """With every voyage, however old."""
        return self._experience(operation, reversed(by_date(self._source.briefs)), None)

    def rows_if(self, amended: Mapping[int, Figures]) -> dict[int, Row]:
        """As these loadings would be weighed, if they had these figures."""
        source, rules = self._source, self.rules
        briefs = {it.number: it for it in source.briefs} | {
            at: brief_alone(at, it, rules) for at, it in amended.items()
        }
        peers, _ = peers_of(list(briefs.values()), ChainMap(dict(amended), source.figures), rules)  # type: ignore[arg-type]
        return {number: weighed_row(number, it, rules, peers) for number, it in amended.items()}

    def _experience(self, operation: Operation, latest_first: Iterable[Brief], most: int | None) -> Experience:
        found = self._findings
        if found.has_several_ships:
            return found.experience[operation]
        briefs = (found.revised.get(it.number, it) for it in latest_first)
        return _experience(_voyages(operation, briefs, self.rules), found.after_dock, most)


def rules_of(vessel: Vessel) -> Rules:
    keys, setups = vessel.factor, {name: vessel.tanks[name] for name in cargo_tanks(vessel)}
    errors = [setup.tank.errors for setup in (setups or vessel.tanks).values()]
    limits = Limits(
        keys.shore_volume_error_pct,
        keys.shore_temperature_error_c,
        keys.shore_pressure_error_pct,
        max(error.table_pct for error in errors),
        max(error.level_mm for error in errors),
        max(error.temperature_c for error in errors),
    )
    return Rules(
        keys.form,
        limits,
        (vessel.id, vessel.name),
        (vessel.tables_hash, *keys.same_tables),
        keys.series_from,
        keys.dry_docks,
        cargo_capacity_m3(vessel),
        {name: day for name, setup in setups.items() if (day := setup.keys.verification.valid_until)},
        vessel.loadings.protest_pct,
    )


def assess_journal(history: History, vessel: Vessel, rules: Rules | None = None) -> Assessment:
    source = KeptSource(history, vessel.id, rules or rules_of(vessel))
    return Assessment(source, (source.is_kept and history.books.get("findings")) or _findings(source))


def keep_assessment(history: History, vessel_id: str, rules: Rules) -> None:
    """In the books, until a loading or the rules change."""
    source = KeptSource(history, vessel_id, rules)
    if not source.is_kept or history.books.raw("findings") is None:
        findings = _findings(source)
        source.keep()
        history.books.put("findings", 0, pack(findings))


def assess(loadings: Mapping[int, Figures], rules: Rules) -> Assessment:
    source = Source(loadings, rules)
    return Assessment(source, _findings(source))


def _findings(source: Source) -> Findings:
    rules = source.rules
    peers, revised = peers_of(source.briefs, source.figures, rules)
    briefs = [revised.get(it.number, it) for it in by_date(source.briefs)]
    warnings = tuple(_warnings(briefs))
    factors = {form: _factor(form, series_of(briefs, form), warnings, source) for form in FORMS}
    voyages = {operation: list(_voyages(operation, briefs, rules)) for operation in get_args(Operation)}
    firsts = (
        next((it.number for it in own if it.day >= str(docked)), None)
        for own in voyages.values()
        for docked in rules.dry_docks
    )
    after_dock = frozenset(filter(None, firsts))
    several = not rules.own_names and len({ship_key(it.vessel) for it in briefs if it.vessel}) > 1
    experience = {
        operation: Experience(None, 0, Message("several-ships"))
        if several
        else _experience(reversed(own), after_dock, vef.LATEST_VOYAGES)
        for operation, own in voyages.items()
    }
    standard = _standard_factor(series_of(briefs, "standard"))
    return Findings(peers, revised, factors, standard, experience, after_dock, several)


def corrected_m3(row: Row, factor: Factor) -> float | None:
    """Formula 1, V = K·Vc. With no shore meter to reduce it to, the cargo stays at the ship's temperature."""
    figures = row.figures
    if factor.k is None or figures.excluded or figures.operation != "loading":
        return None
    if figures.shore_temperature_c is None:
        at_ship = {"shore_temperature_c": figures.ship_temperature_c, "shore_pressure_mpa": 0.0}
        figures = figures.model_copy(update=at_ship)
    try:
        reduced_m3 = figures.reduced_m3(factor.form)
    except NoFigureError:
        return None
    return reduced_m3 and factor.k * reduced_m3


def corrected_standard(row: Row, factor: StandardFactor) -> tuple[float | None, float | None]:
    """The ship's standard volume and mass, each times k_standard."""
    figures = row.figures
    if factor.k is None or figures.excluded or figures.operation != "loading":
        return None, None
    try:
        volume_m3, mass_t = figures.ship_at_15_m3(), figures.ship_in_vacuum_t()
    except NoFigureError:
        return None, None
    return volume_m3 and factor.k * volume_m3, mass_t and factor.k * mass_t


def correction_caveat(row: Row, rules: Rules) -> Message | None:
    """Why a factor that is applied to this loading may not suit it."""
    cause = not_a_full_loading(row.figures) or expired_tables(row.figures, rules)
    return Message("factor-unsuited", cause=cause) if cause and row.figures.operation == "loading" else None


def _factor(form: Form, counted: Series, warnings: Sequence[Message], source: Source) -> Factor:
    if not counted.briefs:
        return Factor(form=form, notes=(Message("none-counts"), *warnings))
    (series, kept, outliers), limits, notes = _without_outliers(counted), source.rules.limits, []
    if unchecked := sum(not it.has_fill for it in kept.briefs):
        notes.append(Message("fill-unchecked", least=FULL_PCT, count=unchecked))
    gross_error = float(vef.GROSS_ERROR)
    if far := tuple(str(it.number) for it, k in zip(*kept, strict=True) if abs(k - 1) > gross_error):
        notes.append(Message("far-from-shore", loadings=far))
    measured = next((source.figures[it.number].measurement() for it in reversed(kept.briefs) if it.has_inputs), None)
    budget = factor.budget(measured, measured.level_mm, limits, form) if measured and measured.level_mm else None
    error_pct = factor.error_pct(series.s, series.n, budget) if budget and series.s is not None else None
    if error_pct is None:
        notes.append(Message("bounds-need-two") if budget else Message("bounds-need-inputs"))
    notes += [*_shifts("Kᵢ", kept), *warnings, *limits.excesses()]
    return Factor(series.k, series.n, series.s, outliers, tuple(notes), form=form, error_pct=error_pct, budget=budget)


def _standard_factor(counted: Series) -> StandardFactor:
    if not counted.briefs:
        return StandardFactor()
    series, kept, outliers = _without_outliers(counted)
    return StandardFactor(series.k, series.n, series.s, outliers, tuple(_shifts("k_standard", kept)))


def _without_outliers(counted: Series) -> tuple[factor.Series, Series, dict[int, tuple[float, float]]]:
    series, kept = factor.series(counted.factors), Series(counted.briefs.copy(), counted.factors.copy())
    for place in sorted(series.outliers, reverse=True):
        del kept.briefs[place], kept.factors[place]
    return series, kept, {counted.briefs[place].number: test for place, test in series.outliers.items()}


def _shifts(name: str, series: Series) -> Iterator[Message]:
    if not (found := shift(series.factors)):
        return
    if found.kind == "drift":
        yield Message("factor-drifts", name=name, was=found.was, now=found.now)
    else:
        loading = series.briefs[found.place].number
        yield Message("factor-steps", name=name, was=found.was, now=found.now, loading=loading)


def _warnings(briefs: list[Brief]) -> Iterator[Message]:
    """What stands against single loadings, said once more beside the factor."""
    if questioned := [str(it.number) for it in briefs if it.is_questioned and it.is_included and not it.is_confirmed]:
        yield Message("loadings-questioned", count=len(questioned), loadings=_listed(questioned))
    if crude := [str(it.number) for it in briefs if it.is_crude_assumed and it.is_included]:
        yield Message("of-loadings", loadings=_listed(crude), cause=Message("crude-assumed"))


def _listed(numbers: list[str]) -> tuple[str, ...]:
    return (*numbers[:MOST_LISTED], "…") if len(numbers) > MOST_LISTED else tuple(numbers)


def _voyages(operation: Operation, briefs: Iterable[Brief], rules: Rules) -> Iterator[Brief]:
    """The VEF is one ship's own: sister ships are not pooled."""
    return (it for it in briefs if it.operation == operation and it.is_sound and (it.is_own or not rules.own_names))


def _experience(latest_first: Iterable[Brief], after_dock: frozenset[int], most: int | None) -> Experience:
    docked = []

    def counts(brief: Brief) -> bool:
        if brief.number in after_dock:
            docked.append(brief.number)
        return brief.number not in after_dock and min(brief.ship_m3, brief.shore_m3) >= 1

    briefs = list(islice(filter(counts, latest_first), most))[::-1]
    found = vef.experience([(it.ship_m3, it.shore_m3) for it in briefs])
    voyages = [
        Voyage(it.number, voyage.ship, voyage.shore, voyage.ratio, voyage.excluded)
        for it, voyage in zip(briefs, found.voyages, strict=True)
    ]
    voyages += [Voyage(it, None, None, None, Message("after-dry-dock")) for it in sorted(docked)]
    n = sum(voyage.excluded is None for voyage in found.voyages)
    note = None if found.vef else Message("too-few-voyages", least=vef.FEWEST_VOYAGES, count=n)
    return Experience(found.vef, n, note, tuple(voyages))
