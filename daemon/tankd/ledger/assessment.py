"""Which loadings count, and the correction factor and Vessel Experience Factor that they give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from tankd.ledger.figures import NO_SHORE_FIGURE, Figures, Operation
from tankd.ledger.history import History
from tankd.metrology import factor, vef
from tankd.metrology.factor import ENOUGH_LOADINGS, FULL_PCT, Budget, Form, Limits
from tankd.metrology.tables import NoFigureError
from tankd.settings.vessel import Vessel
from tankd.words import Message

FORMS: tuple[Form, ...] = ("printed", "physical")


@dataclass(frozen=True)
class Rules:
    form: Form = "printed"
    limits: Limits = field(default_factory=Limits)
    own_names: tuple[str, ...] = ()
    """The ship's id and name. Without them, the ship is the one that the loadings name, if they name only one."""
    tables: tuple[str, ...] = ()
    series_from: date | None = None
    dry_docks: tuple[date, ...] = ()


@dataclass
class Row:
    number: int
    figures: Figures
    reduced_m3: dict[Form, float] = field(default_factory=dict)
    k: dict[Form, float] = field(default_factory=dict)
    unsound: Message | None = None
    """Why it serves neither factor."""
    excluded: Message | None = None
    """Why it does not count towards K."""

    @property
    def fill_pct(self) -> float | None:
        full_m3 = self.figures.ship_m3 or self.figures.reduced_ship_m3
        return 100 * full_m3 / self.figures.capacity_m3 if full_m3 and self.figures.capacity_m3 else None


@dataclass(frozen=True)
class Factor:
    """K by one form of formula 4."""

    form: Form
    k: float | None = None
    n: int = 0
    s: float | None = None
    error_pct: float | None = None
    budget: Budget | None = None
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
        if not row.excluded and self.form not in row.k:
            return Message("other-form", form=self.form)
        return row.excluded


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
    experience: dict[Operation, Experience]

    @property
    def chosen(self) -> Factor:
        return self.factors[self.rules.form]


def rules_of(vessel: Vessel) -> Rules:
    keys, errors = vessel.factor, [setup.tank.errors for setup in vessel.tanks.values()]
    limits = Limits(
        keys.shore_volume_error_pct,
        keys.shore_temperature_error_c,
        keys.shore_pressure_error_pct,
        max(error.table_pct for error in errors),
        max(error.level_mm for error in errors),
        max(error.temperature_c for error in errors),
    )
    tables = (vessel.tables_hash, *keys.same_tables)
    return Rules(keys.form, limits, (vessel.id, vessel.name), tables, keys.series_from, keys.dry_docks)


def assess_journal(history: History, vessel: Vessel, rules: Rules | None = None) -> Assessment:
    figures = {number: loading.figures(vessel.id) for number, loading in history.loadings.items()}
    return assess(figures, rules or rules_of(vessel))


def assess(loadings: Mapping[int, Figures], rules: Rules) -> Assessment:
    rows = {number: _row(number, figures) for number, figures in loadings.items()}
    in_order = sorted(rows.values(), key=lambda row: row.figures.date or date.min)
    newest_tables = {row.figures.vessel: row.figures.tables for row in in_order if row.figures.tables}
    for row in in_order:
        row.unsound = row.unsound or _outside_series(row.figures, rules, newest_tables.get(row.figures.vessel))
        row.excluded = row.unsound or _not_a_full_loading(row)
    factors = {form: _factor(form, in_order, rules.limits) for form in FORMS}
    operations: tuple[Operation, ...] = ("loading", "discharge")
    return Assessment(rules, rows, factors, {kind: _experience(kind, in_order, rules) for kind in operations})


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


def _row(number: int, figures: Figures) -> Row:
    row = Row(number, figures, unsound=figures.excluded)
    try:
        row.reduced_m3 = {form: volume_m3 for form in FORMS if (volume_m3 := figures.reduced_m3(form))}
    except NoFigureError as error:
        row.unsound = row.unsound or error.reason
    if figures.shore_m3 is None:
        row.unsound = row.unsound or NO_SHORE_FIGURE
    elif not row.reduced_m3:
        row.unsound = row.unsound or Message("lacks-figures", names=tuple(figures.lacks()))
    else:
        row.k = {form: factor.loading_factor(figures.shore_m3, volume_m3) for form, volume_m3 in row.reduced_m3.items()}
    return row


def is_own(figures: Figures, rules: Rules) -> bool:
    return figures.vessel is None or figures.vessel.casefold() in map(str.casefold, rules.own_names)


def _outside_series(figures: Figures, rules: Rules, newest_tables: str | None) -> Message | None:
    if rules.series_from and (figures.date or date.min) < rules.series_from:
        return Message("before-series", day=rules.series_from.isoformat())
    current = rules.tables if rules.tables and is_own(figures, rules) else (newest_tables,)
    if figures.tables and figures.tables not in current:
        return Message("other-tables", tables=figures.tables)
    return None


def _not_a_full_loading(row: Row) -> Message | None:
    if row.figures.operation == "discharge":
        return Message("is-discharge")
    if row.fill_pct is not None and row.fill_pct < FULL_PCT - 1e-9:
        return Message("part-cargo", pct=int(row.fill_pct * 10) / 10, least=FULL_PCT)
    return None


def _factor(form: Form, rows: list[Row], limits: Limits) -> Factor:
    counted = [row for row in rows if not row.excluded and form in row.k]
    if not counted:
        return Factor(form, notes=(Message("none-counts"),))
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
    outliers = {counted[place].number: test for place, test in series.outliers.items()}
    return Factor(form, series.k, series.n, series.s, error_pct, budget, outliers, tuple(notes))


def _experience(operation: Operation, rows: list[Row], rules: Rules) -> Experience:
    """The VEF is one ship's own: sister ships are not pooled."""
    if rules.own_names:
        rows = [row for row in rows if is_own(row.figures, rules)]
    elif len({row.figures.vessel for row in rows} - {None}) > 1:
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
    assert figures.shore_m3
    ship_m3 = row.reduced_m3.get("physical") or row.reduced_m3["printed"]
    if not (oil := figures.oil()) or figures.shore_temperature_c is None:
        return ship_m3, figures.shore_m3
    vcf = oil.correction(figures.shore_temperature_c, 15, 1000 * (figures.shore_pressure_mpa or 0.0)).vcf
    return figures.ship_standard_m3 or ship_m3 * vcf, figures.shore_m3 * vcf
