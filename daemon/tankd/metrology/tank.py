"""Everything that is fixed about one tank."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from tankd.metrology.solid import Solid
from tankd.metrology.tables import Columns, Index, NoFigureError, Table
from tankd.metrology.units import trim_of
from tankd.words import Message

STEEL_PER_C = 12.5e-6


@dataclass(frozen=True)
class Shell:
    kind: Literal["hull", "independent", "membrane"] = "hull"
    expansion_per_c: float = STEEL_PER_C
    gauge_expansion_per_c: float = 0.0
    reference_c: float = 20.0

    def volume_per_c(self, by_tape: bool = False) -> float:
        if self.kind == "membrane":
            return 0.0
        if self.kind == "independent":  # GOST R 59144, formula 29
            return 3 * self.expansion_per_c
        # GOST R 8.822, formula 4. The section grows in two directions; in the third only the gauge's scale counts.
        return 2 * self.expansion_per_c + (STEEL_PER_C if by_tape else self.gauge_expansion_per_c)


@dataclass(frozen=True)
class Shape:
    """The tank's solid, and where the gauge stands in it."""

    solid: Solid
    gauge_x_m: float
    gauge_y_m: float = 0.0
    datum_m: float = 0.0
    """The height of sounding zero."""
    is_cylinder: bool = False
    hanging: bool = False
    """The gauge hangs plumb, as a tape does, and does not lean with the ship."""


@dataclass(frozen=True)
class Errors:
    """Limits of error of the tables and instruments. The first three default to table 2 of GOST R 8.822."""

    table_pct: float = 0.3
    level_mm: float = 3.0
    temperature_c: float = 0.2
    angle_deg: float = 0.05


class Corrections(NamedTuple):
    """Tables by what their cells do, in the order in which they are applied."""

    to_level: tuple[Table, ...]
    to_volume: tuple[Table, ...]
    factors: tuple[Table, ...]


@dataclass(frozen=True, eq=False)
class Tank:
    name: str
    lbp_m: float
    capacity: Table | None
    corrections: tuple[Table, ...] = ()
    shape: Shape | None = None
    reference_height_mm: float | None = None
    shell: Shell = Shell()
    errors: Errors = Errors()
    needs_temperature: bool = True
    """False for ballast with no thermometer. It is then needed only if the tank is given a cargo."""

    @cached_property
    def capacity_m3(self) -> float:
        """The largest valid volume of the column nearest to even keel."""
        if self.capacity is None:
            assert self.shape
            return self.shape.solid.capacity_m3
        table, upright = self.capacity, self.capacity.upright
        return max(value for row, value in enumerate(table.values[upright]) if (upright, row) not in table.wrong)

    @cached_property
    def height_mm(self) -> float:
        return self._profile[0][-1]

    @cached_property
    def m3_per_mm(self) -> float:
        """Over its whole height."""
        return self.capacity_m3 / self.height_mm

    def m3_per_mm_at(self, depth_mm: float, over_mm: float = 0.0) -> float:
        span_mm = min(max(over_mm, self.height_mm / 100), self.height_mm)
        low_mm = min(max(depth_mm - span_mm / 2, 0.0), self.height_mm - span_mm)
        return (self.upright_m3(low_mm + span_mm) - self.upright_m3(low_mm)) / span_mm

    def upright_m3(self, depth_mm: float) -> float:
        """Approximate: for comparing one layer's volume with another's."""
        depths_mm, volumes_m3 = self._profile
        upper = bisect_left(depths_mm, depth_mm)
        if upper in (0, len(depths_mm)):
            return volumes_m3[-1 if upper else 0]
        share = (depth_mm - depths_mm[upper - 1]) / (depths_mm[upper] - depths_mm[upper - 1])
        return volumes_m3[upper - 1] + share * (volumes_m3[upper] - volumes_m3[upper - 1])

    @cached_property
    def _profile(self) -> tuple[Sequence[float], Sequence[float]]:
        """Rising depths from zero, and the volumes at them on an even keel."""
        if table := self.capacity:
            rows = [row for row in range(len(table.index_mm)) if (table.upright, row) not in table.wrong]
            rows = [*rows[:: 1 + len(rows) // 200], rows[-1]]
            known = {self.depth_mm(table.index_mm[row], table.index): table.values[table.upright][row] for row in rows}
        else:
            assert self.shape
            solid, datum_m = self.shape.solid, self.shape.datum_m
            depths_m = [(solid.height_m - datum_m) * step / 100 for step in range(101)]
            known = {1000 * depth_m: solid.volume_m3(datum_m + depth_m) for depth_m in depths_m}
        points = sorted(({0.0: 0.0} | known).items())
        return [depth_mm for depth_mm, _ in points], [volume_m3 for _, volume_m3 in points]

    @cached_property
    def tabulated(self) -> frozenset[Columns]:
        """What the tables correct for."""
        return frozenset(table.columns for table in (self.capacity, *self.corrections) if table and table.columns)

    @cached_property
    def uncorrected(self) -> frozenset[str]:
        """Of trim and heel, those that neither a table nor the shape corrects for."""
        return frozenset() if self.shape else frozenset({"trim", "heel"} - self.tabulated)

    @cached_property
    def volume_corrections(self) -> Corrections:
        tables = [table for table in self.corrections if table.columns in ("trim", "heel", None)]
        kinds = (("level",), ("volume", "volume-per-degree"), ("factor",))
        return Corrections(*(tuple(table for table in tables if table.cells in cells) for cells in kinds))

    @cached_property
    def gauge_corrections(self) -> tuple[Table, ...]:
        """Of the level gauge's own reading, for the temperature."""
        return tuple(table for table in self.corrections if table.columns in ("temperature", "vapour-temperature"))

    @cached_property
    def trim_error_m(self) -> float:
        return trim_of(self.errors.angle_deg, self.lbp_m)

    def as_index(self, value_mm: float, given: Index, wanted: Index) -> float:
        if given == wanted:
            return value_mm
        if self.reference_height_mm is None:
            raise NoFigureError(Message("no-reference-height", tank=self.name, given=given, wanted=wanted))
        return self.reference_height_mm - value_mm

    def depth_mm(self, value_mm: float, given: Index) -> float:
        """The sounding, near enough to tell which thermometers are covered, even with no reference height."""
        if given == "ullage" and self.reference_height_mm is None and self.capacity:
            return self.capacity.index_mm[-1] - value_mm
        return self.as_index(value_mm, given, "sounding")
