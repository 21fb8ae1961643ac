"""The tables of a surveyed tank, rounded as they are printed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from tankd.calibration.model import Array, Surveyed
from tankd.metrology.tables import Columns, NoFigureError, Table, Trace
from tankd.metrology.tank import Shape, Tank
from tankd.metrology.units import trim_of
from tankd.metrology.volume import Surface, table_volume_m3

DEFAULT_LBP_M = 100.0
TRIMS_DEG = [step / 4 for step in range(-10, 11)]  # MI 3020, table 4, with both signs
HEELS_DEG = [step / 2 for step in range(-10, 11)]  # GOST R 59144, 11 г
FIRST_FACTOR_CM = 10  # MI 3020, table 4
_INVERSE_STEP_M = 0.005


@dataclass(frozen=True, eq=False)
class Capacity:
    """A row for each centimetre from sounding zero."""

    volumes_m3: list[float]

    @property
    def coefficients_m3_mm(self) -> list[float | None]:
        """To the next centimetre, so the last row has none."""
        return [*(np.diff(self.volumes_m3) / 10).round(4).tolist(), None]

    @property
    def top_cm(self) -> int:
        return len(self.volumes_m3) - 1


@dataclass(frozen=True, eq=False)
class Correction:
    columns: Columns
    column_unit: Literal["m", "deg", "C"]
    column_values: Sequence[float]
    cells: Literal["level", "factor"]
    levels_cm: Sequence[int]
    rows: list[list[float]]
    """Millimetres to add to the sounding, or factors for the volume."""

    @property
    def decimals(self) -> int:
        return 6 if self.cells == "factor" else 1


def capacity_table(tank: Surveyed) -> Capacity:
    soundings_mm = np.arange(0, tank.top_mm + 1e-5, 10, dtype=np.float64)
    # A floor that is higher in the middle may take more than lies below the datum.
    return Capacity((np.maximum(tank.volumes_m3(soundings_mm), 0).round(3) + 0.0).tolist())


def trim_factors(tank: Surveyed, top_cm: int) -> Correction:
    """K of MI 3020, 15.2, from the solid, so that it also holds in the wedge and against the top."""
    levels_cm = range(FIRST_FACTOR_CM, top_cm + 1)
    columns = [_held_m3(tank, levels_cm, -_slope(angle_deg), 0.0) for angle_deg in TRIMS_DEG]
    factors = np.array(columns) / columns[TRIMS_DEG.index(0)]
    return Correction("trim", "deg", TRIMS_DEG, "factor", levels_cm, factors.T.round(6).tolist())


def level_corrections(tank: Surveyed, top_cm: int) -> tuple[Correction, Correction]:
    """For trim and for heel: the difference between the levels that one volume gives (GOST R 59144, 10.4, 10.5)."""
    levels_cm = _levels_cm(top_cm, 5 if top_cm < 1000 else 10)
    heights_m = np.linspace(0, tank.solid.height_m, math.ceil(tank.solid.height_m / _INVERSE_STEP_M) + 1)
    upright_m3 = tank.solid.volumes_m3(heights_m)

    def rows(slopes: Sequence[tuple[float, float]]) -> list[list[float]]:
        level_m = [np.interp(_held_m3(tank, levels_cm, *slope), upright_m3, heights_m) for slope in slopes]
        shifts_mm = 1000 * (np.array(level_m) - level_m[len(slopes) // 2])
        return list((shifts_mm.T.round(1) + 0.0).tolist())

    heel = Correction("heel", "deg", HEELS_DEG, "level", levels_cm, rows([(0.0, _slope(deg)) for deg in HEELS_DEG]))
    if (lbp_m := tank.keys.lbp_m) is None:
        # Columns in metres would be wrong for any length but the one guessed.
        by_angle = rows([(-_slope(deg), 0.0) for deg in TRIMS_DEG])
        return Correction("trim", "deg", TRIMS_DEG, "level", levels_cm, by_angle), heel
    step_m = 0.1 if lbp_m < 23 else 0.25 if lbp_m < 57 else 0.5
    reach = min(math.ceil(trim_of(TRIMS_DEG[-1], lbp_m) / step_m), 10)
    trims_m = [round(step_m * step, 2) for step in range(-reach, reach + 1)]
    return Correction("trim", "m", trims_m, "level", levels_cm, rows([(-m / lbp_m, 0.0) for m in trims_m])), heel


def gauge_corrections(tank: Surveyed, top_cm: int, gauge_per_c: float, range_c: tuple[float, float]) -> Correction:
    """GOST R 59144, 11 е. The gauge measures from the top; its scale and the walls are as warm as the vapour."""
    step_c = next(step for step in (5, 10, 20, 25, 50) if (range_c[1] - range_c[0]) / step <= 10)
    temperatures_c = step_c * np.arange(math.floor(range_c[0] / step_c), math.ceil(range_c[1] / step_c) + 1.0)
    levels_cm = _levels_cm(top_cm, 50)
    ullages_mm = tank.reference_height_mm - 10 * np.array(levels_cm)
    stretch = (gauge_per_c - tank.shell.expansion_per_c) * (temperatures_c - tank.shell.reference_c)
    rows = (-np.outer(ullages_mm, stretch)).round(1) + 0.0
    return Correction("vapour-temperature", "C", temperatures_c.tolist(), "level", levels_cm, rows.tolist())


def shell_factors(tank: Surveyed, range_c: tuple[float, float]) -> dict[int, float]:
    """GOST R 59144, formula 29, for each whole degree."""
    degrees = range(math.floor(range_c[0]), math.ceil(range_c[1]) + 1)
    return {at_c: round(1 + tank.shell.volume_per_c() * (at_c - tank.shell.reference_c), 6) for at_c in degrees}


def inclined_gap_pct(
    tank: Surveyed, capacity: Capacity, trim_table: Correction, corrections: Sequence[Correction], has_shape: bool
) -> float:
    """The worst that `corrections` miss the solid by under trim and heel together, from 10 % to 90 % full."""
    lbp_m = tank.keys.lbp_m or DEFAULT_LBP_M
    gauge_m = tank.gauge_from_aft_mm / 1000, tank.gauge_to_starboard_mm / 1000
    levels_mm = [10.0 * cm for cm in range(capacity.top_cm + 1)]
    tables = tuple(_as_table(correction, lbp_m) for correction in corrections)
    shape = Shape(tank.shape, *gauge_m, tank.datum_mm / 1000, bool(tank.outline.diameter_mm))
    upright = Table("", "sounding", levels_mm, [capacity.volumes_m3], range(len(levels_mm)))
    model = Tank("", lbp_m, upright, tables, shape if has_shape else None)
    most_trim_m, worst_m3 = _as_table(trim_table, lbp_m).column_values[-1], 0.0
    for share in np.linspace(0.1, 0.9, 17):
        full_m3 = share * capacity.volumes_m3[-1]
        height_m = (float(np.interp(full_m3, capacity.volumes_m3, levels_mm)) + tank.datum_mm) / 1000
        held_m3 = tank.solid.volume_m3(height_m)
        for trim, heel in product((-1, -0.45, 0.45, 1), (-5, -2.25, 2.25, 5)):
            slopes = -trim * most_trim_m / lbp_m, _slope(heel)
            at_gauge_m = tank.solid.height_holding(held_m3, *slopes, height_m) + np.dot(slopes, gauge_m)
            surface = Surface(1000 * at_gauge_m - tank.datum_mm, "sounding", trim * most_trim_m, heel)
            try:
                worst_m3 = max(worst_m3, abs(table_volume_m3(model, surface, Trace()) - full_m3))
            except NoFigureError:  # the level is outside the gauge's range
                continue
    return float(100 * worst_m3 / capacity.volumes_m3[-1])


def _as_table(correction: Correction, lbp_m: float) -> Table:
    is_pitch = (correction.columns, correction.column_unit) == ("trim", "deg")
    return Table(
        "",
        "sounding",
        [10.0 * cm for cm in correction.levels_cm],
        list(zip(*correction.rows, strict=True)),
        range(len(correction.rows)),
        correction.cells,
        correction.columns,
        [trim_of(value, lbp_m) if is_pitch else value for value in correction.column_values],
    )


def _held_m3(tank: Surveyed, levels_cm: Sequence[int], slope_x: float, slope_y: float) -> Array:
    at_origin_mm = tank.datum_mm - slope_x * tank.gauge_from_aft_mm - slope_y * tank.gauge_to_starboard_mm
    return tank.solid.volumes_m3((10 * np.array(levels_cm) + at_origin_mm) / 1000, slope_x, slope_y)


def _levels_cm(top_cm: int, step_cm: int) -> list[int]:
    return [*range(0, top_cm, step_cm), top_cm]


def _slope(angle_deg: float) -> float:
    return math.tan(math.radians(angle_deg))
