"""From a level and the ship's attitude to the table volume."""

import math
from typing import NamedTuple

from tankd.metrology.tables import BelowTableError, Index, NoFigureError, Table, Trace
from tankd.metrology.tank import Shape, Tank
from tankd.metrology.units import pitch_of
from tankd.words import Message

# No ship works cargo at such an angle, so the instrument is at fault.
STEEPEST_DEG = 20.0
DRY = Message("gauge-dry")
_NEGLIGIBLE_SHARE = 1e-4


class Surface(NamedTuple):
    """Where the liquid stands."""

    level_mm: float
    measures: Index
    trim_m: float
    heel_deg: float

    def along(self, table: Table) -> float:
        return self.trim_m if table.columns == "trim" else self.heel_deg if table.columns == "heel" else 0.0


def table_volume_m3(tank: Tank, surface: Surface, trace: Trace) -> float:
    volume_m3 = _volume_m3(tank, surface, trace)
    if (shape := tank.shape) and tank.as_index(surface.level_mm, surface.measures, "sounding") <= tank.errors.level_mm:
        upright_m3 = shape.solid.volume_m3(_plane(tank, shape, surface._replace(trim_m=0, heel_deg=0))[0])
        if shape.solid.volume_m3(*_plane(tank, shape, surface)) - upright_m3 > _NEGLIGIBLE_SHARE * tank.capacity_m3:
            trace.assume(DRY)
    return volume_m3


def _volume_m3(tank: Tank, surface: Surface, trace: Trace) -> float:
    if tank.capacity is None:
        volume_m3 = _shape_volume_m3(tank, surface, trace)
        trace.explain("step-shape-volume", m3=volume_m3)
        return volume_m3
    try:
        return _from_tables(tank, tank.capacity, surface, trace)
    except BelowTableError:
        if tank.shape is None:
            raise
    volume_m3 = _shape_volume_m3(tank, surface, trace)
    trace.assume(Message("below-tables"))
    trace.explain("step-wedge", m3=volume_m3)
    return volume_m3


def _from_tables(tank: Tank, capacity: Table, surface: Surface, trace: Trace) -> float:
    geometric_factor = 1.0
    if tank.shape and not {"trim", "heel"} <= tank.tabulated:
        rise_mm, geometric_factor = _geometric_correction(tank, tank.shape, surface, trace)
        # The tables are then read as if the ship had only the inclination that they cover, with the same cargo.
        surface = surface._replace(
            level_mm=surface.level_mm + (rise_mm if surface.measures == "sounding" else -rise_mm)
        )
    at_mm = tank.as_index(surface.level_mm, surface.measures, capacity.index)
    to_level, to_volume, factors = tank.volume_corrections
    for table in to_level:
        # GOST R 59144, 10.6: each is looked up at the observed level, and they add.
        shift_mm = _correction(tank, table, surface, trace)
        trace.explain("step-level-correction", what=table.columns or "table", index=table.index, mm=shift_mm)
        at_mm += shift_mm if table.index == capacity.index else -shift_mm
    volume_m3 = capacity.look_up(
        at_mm, surface.along(capacity), trace, tank.errors.level_mm, _column_tolerance(tank, capacity)
    )
    trace.explain("step-capacity", index=capacity.index, mm=at_mm, m3=volume_m3)
    for table in to_volume:
        extra_m3 = _correction(tank, table, surface, trace)
        trace.explain("step-volume-correction", what=table.columns or "table", m3=extra_m3)
        volume_m3 += extra_m3
    for table in factors:
        factor = _correction(tank, table, surface, trace)
        trace.explain("step-factor", what=table.columns or "table", factor=factor)
        volume_m3 *= factor
    if volume_m3 < 0:
        raise BelowTableError(Message("volume-below-zero"))
    return volume_m3 * geometric_factor


def _correction(tank: Tank, table: Table, surface: Surface, trace: Trace) -> float:
    at_mm, column = tank.as_index(surface.level_mm, surface.measures, table.index), surface.along(table)
    tolerance_mm = tank.errors.level_mm
    if not table.index_mm[0] <= at_mm <= table.index_mm[-1]:
        neutral = 1.0 if table.cells == "factor" else 0.0
        if table.columns and column == 0:
            return neutral
        # Tables often stop at the row where the correction has fallen to zero.
        edge = 0 if at_mm < table.index_mm[0] else -1
        if all(values[edge] == neutral for values in table.values):
            trace.assume(Message("past-correction-table", index=table.index, table=table.name))
            return neutral
    if table.cells != "volume-per-degree":
        return table.look_up(at_mm, column, trace, tolerance_mm, _column_tolerance(tank, table))
    angle_deg = pitch_of(column, tank.lbp_m) if table.columns == "trim" else column
    if abs(angle_deg) > table.limit_deg:
        raise NoFigureError(
            Message("past-angle-limit", what=table.columns, deg=angle_deg, limit=table.limit_deg, table=table.name)
        )
    return abs(angle_deg) * table.look_up(at_mm, math.copysign(1, angle_deg), trace, tolerance_mm)


def _geometric_correction(tank: Tank, shape: Shape, surface: Surface, trace: Trace) -> tuple[float, float]:
    """The change of sounding and the factor that stand for whichever of trim and heel the tables leave out."""
    tabulated = surface._replace(
        trim_m=surface.trim_m if "trim" in tank.tabulated else 0.0,
        heel_deg=surface.heel_deg if "heel" in tank.tabulated else 0.0,
    )
    if tabulated == surface:
        return 0.0, 1.0
    true_m3 = _shape_volume_m3(tank, surface, trace)
    height_m, slope_x, slope_y = _plane(tank, shape, tabulated)
    if shape.is_cylinder and all(_touches_both_ends_only(tank, shape, each) for each in (surface, tabulated)):
        factor = true_m3 / shape.solid.volume_m3(height_m, slope_x, slope_y)
        if tabulated.trim_m == surface.trim_m:
            trace.explain("step-cylinder-heel", factor=factor)
        else:
            trace.explain("step-cylinder-trim", factor=factor)
        return 0.0, factor
    # GOST R 59144, 10.4: a correction is the difference between the levels that the same volume gives.
    rise_mm = 1000 * (shape.solid.height_holding(true_m3, slope_x, slope_y, height_m) - height_m)
    trace.explain("step-shape-correction", mm=rise_mm)
    return rise_mm, 1.0


def _touches_both_ends_only(tank: Tank, shape: Shape, surface: Surface) -> bool:
    """Where the trim factor holds. The margin keeps it from magnifying the rounding of the table's lowest rows."""
    aft_m, slope_x, _ = _plane(tank, shape, surface)
    ends_m = (aft_m, aft_m + slope_x * shape.solid.length_m)
    return min(ends_m) > 0.02 * shape.solid.height_m and max(ends_m) < shape.solid.height_m


def _shape_volume_m3(tank: Tank, surface: Surface, trace: Trace) -> float:
    shape = tank.shape
    assert shape
    sounding_mm = tank.as_index(surface.level_mm, surface.measures, "sounding")
    roof_mm = 1000 * (shape.solid.height_m - shape.datum_m)
    top_mm = max(roof_mm, tank.reference_height_mm or 0.0)
    if not -tank.errors.level_mm <= sounding_mm <= top_mm + tank.errors.level_mm:
        raise NoFigureError(Message("outside-tank", mm=sounding_mm, top_mm=top_mm))
    for what, angle_deg in (("trim", pitch_of(surface.trim_m, tank.lbp_m)), ("heel", surface.heel_deg)):
        if not abs(angle_deg) <= STEEPEST_DEG:
            raise NoFigureError(Message("angle-unbelievable", what=what, deg=angle_deg, limit=STEEPEST_DEG))
    return max(0.0, shape.solid.volume_m3(*_plane(tank, shape, surface)))


def _plane(tank: Tank, shape: Shape, surface: Surface) -> tuple[float, float, float]:
    """The free surface as its height at the solid's origin and its two slopes."""
    slope_x, slope_y = -surface.trim_m / tank.lbp_m, math.tan(math.radians(surface.heel_deg))
    sounding_mm = tank.as_index(surface.level_mm, surface.measures, "sounding")
    if shape.hanging and tank.reference_height_mm is not None:
        # A plumb line meets the surface squarely, and runs further than the reference height to reach the bottom.
        slant = math.hypot(1, slope_x, slope_y)
        dry_mm = surface.level_mm if surface.measures == "ullage" else tank.reference_height_mm * slant - sounding_mm
        sounding_mm = tank.reference_height_mm - dry_mm * slant
    at_gauge_m = shape.datum_m + sounding_mm / 1000
    return at_gauge_m - slope_x * shape.gauge_x_m - slope_y * shape.gauge_y_m, slope_x, slope_y


def _column_tolerance(tank: Tank, table: Table) -> float:
    return tank.trim_error_m if table.columns == "trim" else tank.errors.angle_deg
