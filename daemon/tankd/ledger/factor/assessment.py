"""The correction factors and the Vessel Experience Factor that the loadings give."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from tankd.ledger.cargo.figures import Figures, Operation, ship_key
from tankd.ledger.factor.rows import (
    FORMS,
    Row,
    Rules,
    by_date,
    expired_tables,
    is_own,
    not_a_full_loading,
    weighed_rows,
)
from tankd.ledger.journal.history import History, cargo_capacity_m3, cargo_tanks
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
class Assessment:
    rules: Rules
    rows: dict[int, Row]
    factors: dict[Form, Factor]
    standard: StandardFactor
    experience: dict[Operation, Experience]

    @property
    def chosen(self) -> Factor:
        return self.factors[self.rules.form]

    def experience_before(self, row: Row) -> Experience:
        """A cargo is judged by the voyages before it, never by its own."""
        rows = by_date(self.rows)
        return _experience(row.figures.operation, rows[: [it.number for it in rows].index(row.number)], self.rules)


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


def journal_figures(history: History, vessel: Vessel) -> dict[int, Figures]:
    return {number: loading.figures(vessel.id) for number, loading in history.loadings.items()}


def assess_journal(history: History, vessel: Vessel, rules: Rules | None = None) -> Assessment:
    return assess(journal_figures(history, vessel), rules or rules_of(vessel))


def assess(loadings: Mapping[int, Figures], rules: Rules) -> Assessment:
    rows = weighed_rows(loadings, rules)
    in_order = by_date(rows)
    factors = {form: _factor(form, in_order, rules.limits) for form in FORMS}
    operations: tuple[Operation, ...] = ("loading", "discharge")
    experience = {kind: _experience(kind, in_order, rules) for kind in operations}
    return Assessment(rules, rows, factors, _standard_factor(in_order), experience)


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


def _factor(form: Form, rows: list[Row], limits: Limits) -> Factor:
    counted = [row for row in rows if not row.excluded and form in row.k]
    if not counted:
        return Factor(form=form, notes=(Message("none-counts"), *_warnings(rows)))
    series = factor.series([row.k[form] for row in counted])
    kept = [row for place, row in enumerate(counted) if place not in series.outliers]
    notes = []
    if unchecked := sum(row.fill_pct is None for row in kept):
        notes.append(Message("fill-unchecked", least=FULL_PCT, count=unchecked))
    if far := tuple(str(row.number) for row in kept if abs(row.k[form] - 1) > vef.GROSS_ERROR):
        notes.append(Message("far-from-shore", loadings=far))
    measured = next((m for row in reversed(kept) if (m := row.figures.measurement()) and m.level_mm), None)
    budget = factor.budget(measured, measured.level_mm, limits, form) if measured and measured.level_mm else None
    error_pct = factor.error_pct(series.s, series.n, budget) if budget and series.s is not None else None
    if error_pct is None:
        notes.append(Message("bounds-need-two") if budget else Message("bounds-need-inputs"))
    notes += [*_shifts("Kᵢ", [(row, row.k[form]) for row in kept]), *_warnings(rows), *limits.excesses()]
    outliers = {counted[place].number: test for place, test in series.outliers.items()}
    return Factor(series.k, series.n, series.s, outliers, tuple(notes), form=form, error_pct=error_pct, budget=budget)


def _standard_factor(rows: list[Row]) -> StandardFactor:
    counted = [(row, row.k_standard) for row in rows if not row.not_full and row.k_standard is not None]
    if not counted:
        return StandardFactor()
    series = factor.series([k for _, k in counted])
    kept = [pair for place, pair in enumerate(counted) if place not in series.outliers]
    outliers = {counted[place][0].number: test for place, test in series.outliers.items()}
    return StandardFactor(series.k, series.n, series.s, outliers, tuple(_shifts("k_standard", kept)))


def _shifts(name: str, series: Sequence[tuple[Row, float]]) -> Iterator[Message]:
    if not (found := shift([k for _, k in series])):
        return
    if found.kind == "drift":
        yield Message("factor-drifts", name=name, was=found.was, now=found.now)
    else:
        yield Message("factor-steps", name=name, was=found.was, now=found.now, loading=series[found.place][0].number)


def _warnings(rows: list[Row]) -> Iterator[Message]:
    """What stands against single loadings, said once more beside the factor."""
    included = [row for row in rows if not row.figures.excluded]
    if questioned := [str(row.number) for row in included if row.questions and not row.figures.confirmed]:
        yield Message("loadings-questioned", count=len(questioned), loadings=_listed(questioned))
    if crude := [str(row.number) for row in included if Message("crude-assumed") in row.notes]:
        yield Message("of-loadings", loadings=_listed(crude), cause=Message("crude-assumed"))


def _listed(numbers: list[str]) -> tuple[str, ...]:
    return (*numbers[:MOST_LISTED], "…") if len(numbers) > MOST_LISTED else tuple(numbers)


def _experience(operation: Operation, rows: list[Row], rules: Rules) -> Experience:
    """The VEF is one ship's own: sister ships are not pooled."""
    if rules.own_names:
        rows = [row for row in rows if is_own(row.figures, rules)]
    elif len({ship_key(row.figures.vessel) for row in rows if row.figures.vessel}) > 1:
        return Experience(None, 0, Message("several-ships"))
    rows = [row for row in rows if row.figures.operation == operation and not row.unsound]
    after_dock = {
        next((row.number for row in rows if (row.figures.date or date.min) >= docked), None)
        for docked in rules.dry_docks
    }
    pairs = {row.number: pair for row in rows if row.number not in after_dock and min(pair := _quantities(row)) >= 1}
    found = vef.experience(list(pairs.values()))
    voyages = [
        Voyage(number, voyage.ship, voyage.shore, voyage.ratio, voyage.excluded)
        for number, voyage in zip(pairs, found.voyages, strict=True)
    ]
    voyages += [Voyage(it, None, None, None, Message("after-dry-dock")) for it in sorted(filter(None, after_dock))]
    n = sum(voyage.excluded is None for voyage in found.voyages)
    note = None if found.vef else Message("too-few-voyages", least=vef.FEWEST_VOYAGES, count=n)
    return Experience(found.vef, n, note, tuple(voyages))


def _quantities(row: Row) -> tuple[float, float]:
    """Ship and shore at the same conditions: 15 °C where the density is known, and the meter's otherwise."""
    figures = row.figures
    ratio, shore_m3 = figures.standard_ratio(), figures.shore_at_15_m3()
    if ratio and shore_m3 and (figures.oil() or not row.k):
        return shore_m3 / ratio, shore_m3
    if not row.k or not figures.shore_m3:
        return 0.0, 0.0
    return row.reduced_m3.get("physical") or row.reduced_m3["printed"], figures.shore_m3
