"""Everything that is fixed about one tank."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from tankd.metrology.solid import Solid
from tankd.metrology.tables import Columns, Index, NoFigureError, Table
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

    @cached_property
    def capacity_m3(self) -> float:
        """The largest sound volume of the column nearest to even keel."""
        if self.capacity is None:
            assert self.shape
            return self.shape.solid.capacity_m3
        table = self.capacity
        upright = min(range(len(table.values)), key=lambda at: abs(table.column_values[at]))
        return max(value for row, value in enumerate(table.values[upright]) if (upright, row) not in table.wrong)

    @cached_property
    def tabulated(self) -> frozenset[Columns]:
        """What the tables correct for."""
        return frozenset(table.columns for table in (self.capacity, *self.corrections) if table and table.columns)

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
