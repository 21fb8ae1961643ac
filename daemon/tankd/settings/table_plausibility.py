"""Checks a tank's tables against its depth, its reference height, its shape, its twin and the ship."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from tankd.files.toml_file import Place
from tankd.metrology.tables import Table
from tankd.metrology.tank import Tank

# The largest tanks afloat are about 2,000 m² in plan, 35 m deep and 70 m wide.
LARGEST_AREA_M2 = 2500.0
SMALLEST_AREA_M2 = 0.05
LARGEST_DEPTH_M = 45.0
LARGEST_BREADTH_M = 70.0
FLATTEST = 60.0  # the side of the plan over the depth; a double bottom comes to about 30
# Shares of the ship's length, beyond those of any hull.
BREADTH_SHARE, DEPTH_SHARE = 1 / 3, 1 / 6
TWINS_DIFFER = 1.5

_SIDES = re.compile(
    r"(?i)(?<![^\W\d])(?:port|starboard|stbd|stb|ps|sb|p|s|пр?б|лб|лев(?:ый)?|прав(?:ый)?|л|п)(?![^\W\d])(?=\W*\d*$)"
)
_UNITS = "check `index_unit` and `cell_unit`"


class Extent(NamedTuple):
    """The levels and volumes between which a table's upright volume changes."""

    first_mm: float
    last_mm: float
    least_m3: float
    capacity_m3: float

    @property
    def depth_m(self) -> float:
        return (self.last_mm - self.first_mm) / 1000

    @property
    def area_m2(self) -> float:
        return (self.capacity_m3 - self.least_m3) / self.depth_m


def extent_of(table: Table | None) -> Extent | None:
    if table is None:
        return None
    rows = [row for row in range(len(table.index_mm)) if (table.upright, row) not in table.wrong]
    levels, volumes = np.asarray(table.index_mm)[rows], np.asarray(table.values[table.upright])[rows]
    changes = np.flatnonzero(np.diff(volumes))
    if not len(changes):
        return None
    return Extent(float(levels[changes[0]]), float(levels[changes[-1] + 1]), float(volumes.min()), float(volumes.max()))


def height_fault(tank: Tank) -> str | None:
    """No ullage or sounding can be twice the distance from the reference point to the bottom."""
    extent, height_mm = extent_of(tank.capacity), tank.reference_height_mm
    if not (tank.capacity and extent and height_mm and height_mm < extent.last_mm / 2):
        return None
    meant = [round(height_mm * by) for by in (10, 100, 1000) if 0.9 < height_mm * by / extent.last_mm < 3]
    advice = f"was {meant[0]} meant? A point is a decimal mark" if meant else "check it, and the table's `index_unit`"
    runs = f"{tank.capacity.name} runs to {extent.last_mm:g} mm of {tank.capacity.index}"
    return f"{height_mm:g} mm cannot be right, as {runs}; {advice}"


def tank_doubts(tank: Tank) -> Iterator[tuple[Place, str]]:
    if tank.capacity and (extent := extent_of(tank.capacity)):
        yield from ((("capacity",), doubt) for doubt in _size_doubts(extent))
        yield from ((("reference_height_mm",), doubt) for doubt in _height_doubts(tank, tank.capacity, extent))
        yield from ((("shape",), doubt) for doubt in _shape_doubts(tank, extent))
        for at, table in enumerate(tank.corrections):
            yield from ((("corrections", at), doubt) for doubt in _correction_doubts(table, tank.capacity, extent))


def ship_doubts(tanks: Mapping[str, Tank], lbp_m: float | None) -> Iterator[tuple[Place, str]]:
    """`lbp_m` is None if the config does not give it."""
    extents = {name: extent for name, tank in tanks.items() if (extent := extent_of(tank.capacity))}
    pairs: dict[str, list[str]] = {}
    for name in extents:
        if _SIDES.search(name):
            pairs.setdefault(_SIDES.sub("", name), []).append(name)
    for one, other in (names for names in pairs.values() if len(names) == 2):
        yield from (
            (("tanks", other), it) for it in _twin_doubts(tanks[other], tanks[one], extents[other], extents[one])
        )
    if lbp_m:
        total_m3 = sum(tank.capacity_m3 for tank in tanks.values())
        if total_m3 > lbp_m**3 * BREADTH_SHARE * DEPTH_SHARE:
            yield ("vessel", "lbp_m"), f"a ship of {lbp_m:g} m cannot hold {total_m3:.0f} m³; check it and `cell_unit`"
        for name, extent in extents.items():
            if extent.depth_m > 2 * DEPTH_SHARE * lbp_m or extent.area_m2 > BREADTH_SHARE * lbp_m**2:
                size = f"{extent.depth_m:.3g} m deep and {extent.area_m2:.0f} m² in plan"
                yield ("tanks", name, "capacity"), f"a tank {size} does not fit a ship of {lbp_m:g} m; {_UNITS}"


def _size_doubts(extent: Extent) -> Iterator[str]:
    held = f"{extent.capacity_m3 - extent.least_m3:.6g} m³ in {1000 * extent.depth_m:.6g} mm of depth"
    is_too_flat = math.sqrt(extent.area_m2) > FLATTEST * extent.depth_m
    if not SMALLEST_AREA_M2 < extent.area_m2 < LARGEST_AREA_M2 or is_too_flat:
        yield f"{held} is impossible for a ship's tank, which would be {extent.area_m2:.6g} m² in plan; {_UNITS}"
    elif extent.depth_m > LARGEST_DEPTH_M:
        yield f"a depth of {extent.depth_m:g} m is impossible for a ship's tank; check `index_unit`"


def _height_doubts(tank: Tank, table: Table, extent: Extent) -> Iterator[str]:
    if not (height_mm := tank.reference_height_mm):
        return
    runs = f"{table.name} runs to {extent.last_mm:g} mm of {table.index}"
    # A table may go on below the datum, or above the gauge into a trunk, but not far.
    if height_mm < 0.9 * extent.last_mm - 100:
        yield f"{height_mm:g} mm is less than the tank's depth, as {runs}"
    # A double bottom's pipe may be many times its depth. But at the largest ullage, the tank is empty.
    is_empty_above = table.index == "ullage" and extent.least_m3 < 0.02 * extent.capacity_m3
    if height_mm > (1.1 * extent.last_mm + 300 if is_empty_above else min(9 * extent.last_mm + 3000, 50_000)):
        yield f"{height_mm:g} mm is far more than the tank's depth, as {runs}"


def _shape_doubts(tank: Tank, extent: Extent) -> Iterator[str]:
    if not tank.shape:
        return
    solid = tank.shape.solid
    if abs(solid.capacity_m3 / tank.capacity_m3 - 1) > 0.1:
        yield f"it holds {solid.capacity_m3:.1f} m³, but the table {tank.capacity_m3:.1f} m³"
    elif not 0.7 < solid.height_m / extent.depth_m < 1.4:
        yield f"it is {solid.height_m:.3g} m high, but the table {extent.depth_m:.3g} m deep; check `index_unit`"


def _correction_doubts(table: Table, capacity: Table, extent: Extent) -> Iterator[str]:
    reach_m = (table.index_mm[-1] - table.index_mm[0]) / 1000
    if not 0.2 < reach_m / extent.depth_m < 5:
        yield f"it spans {reach_m:g} m of level, and {capacity.name} {extent.depth_m:g} m; check `index_unit`"
    if table.columns not in ("trim", "heel") or table.cells == "factor":
        return
    # A gauge is no further from the tank's middle than half the ship's length, or half her breadth.
    tilt, cells = max(zip(map(abs, table.column_values), table.values, strict=True), key=lambda pair: pair[0])
    is_angle = table.columns == "heel"
    most_mm = 500 * (LARGEST_BREADTH_M * math.tan(math.radians(tilt)) if is_angle else tilt)
    usual = float(np.median(np.abs(cells)))
    usual_mm = usual if table.cells == "level" else 1000 * usual / extent.area_m2
    if usual_mm > most_mm > 0 and (is_angle or table.cells != "volume-per-degree"):
        yield (
            f"its corrections come to {usual_mm:.0f} mm of level, more than a {table.columns} of {tilt:g}"
            f"{'°' if is_angle else ' m'} can cause; check `cell_unit`"
        )


def _twin_doubts(tank: Tank, twin: Tank, extent: Extent, other: Extent) -> Iterator[str]:
    if not 1 / TWINS_DIFFER < extent.capacity_m3 / other.capacity_m3 < TWINS_DIFFER:
        yield f"it holds {extent.capacity_m3:.6g} m³, and its twin {twin.name} {other.capacity_m3:.6g} m³; {_UNITS}"
    elif not 1 / TWINS_DIFFER < extent.depth_m / other.depth_m < TWINS_DIFFER:
        yield f"it is {extent.depth_m:g} m deep, and its twin {twin.name} {other.depth_m:g} m; check `index_unit`"
    effect, twins = _trim_effect_mm(tank, extent), _trim_effect_mm(twin, other)
    # Effects that are equal and opposite suggest a wrong sign, and ten times apart a wrong unit.
    if (
        effect
        and twins
        and (abs(effect + twins) < 0.05 * abs(effect) or abs(abs(math.log10(abs(effect / twins))) - 1) < 0.02)
    ):
        yield (
            f"a metre of trim by the stern is worth {effect:+.0f} mm of level here, and {twins:+.0f} mm in its "
            f"twin {twin.name}; check `positive` and the units of the trim tables"
        )


def _trim_effect_mm(tank: Tank, extent: Extent) -> float | None:
    """How much level a metre of trim by the stern adds, at the middle of the table."""
    for table in (tank.capacity, *tank.corrections):
        if table and table.columns == "trim" and len(table.values) > 1 and table.cells in ("level", "volume"):
            change = float(np.median(np.subtract(table.values[-1], table.values[0])))
            by_level = change * (1 if table.index == "sounding" else -1)
            change_mm = by_level if table.cells == "level" else 1000 * change / extent.area_m2
            effect_mm = change_mm / (table.column_values[-1] - table.column_values[0])
            return effect_mm if abs(effect_mm) > 1 else None
    return None
