"""What trim and heel add to the depth at a tank's gauge, wedges included, quickly enough to follow each roll.

The mean depth is the one that the same cargo would have with the ship upright. It is tabulated against the depth at the
gauge for a few angles, as they are first needed, by the tank's own calculation.
"""

import math
from bisect import bisect_right
from functools import lru_cache

from tankd.metrology.tables import Index, NoFigureError, Trace
from tankd.metrology.tank import Tank
from tankd.metrology.units import trim_of
from tankd.metrology.volume import Surface, table_volume_m3

HEELS_DEG = (-16.0, -8.0, -4.0, -2.0, -1.0, 0.0, 1.0, 2.0, 4.0, 8.0, 16.0)
PITCHES_DEG = tuple(deg / 2 for deg in HEELS_DEG)
DEPTHS = 24
# The mean depth always rises a little with the depth at the gauge, so that either gives the other.
LEAST_SLOPE = 0.05


class Tilt:
    """For one trim and heel."""

    __slots__ = ("_columns", "_depth_mm", "_depths_mm", "_mean_mm")

    def __init__(self, depths_mm: list[float], columns: list[tuple[float, list[float]]]) -> None:
        self._depths_mm, self._columns = depths_mm, columns
        self._mean_mm = self._depth_mm = math.nan

    def mean_mm(self, depth_mm: float) -> float:
        if not self._columns:
            return depth_mm
        depths_mm = self._depths_mm
        row = bisect_right(depths_mm, depth_mm, 1, DEPTHS) - 1
        share = min(max((depth_mm - depths_mm[row]) / (depths_mm[row + 1] - depths_mm[row]), 0.0), 1.0)
        low_mm, high_mm = self._added_mm(row)
        return depth_mm - low_mm - share * (high_mm - low_mm)

    def depth_mm(self, mean_mm: float) -> float:
        """Below zero where the gauge is dry. At rest it is asked for the same mean depth at every poll."""
        if mean_mm != self._mean_mm:
            self._mean_mm, self._depth_mm = mean_mm, self._find_depth_mm(mean_mm) if self._columns else mean_mm
        return self._depth_mm

    def _find_depth_mm(self, mean_mm: float) -> float:
        depths_mm = self._depths_mm
        row, step = bisect_right(depths_mm, mean_mm, 1, DEPTHS) - 1, 0
        while True:
            low_mm, high_mm = self._added_mm(row)
            share = (mean_mm - depths_mm[row] + low_mm) / (depths_mm[row + 1] - high_mm - depths_mm[row] + low_mm)
            way = -1 if share < 0 and row else 1 if share > 1 and row < DEPTHS - 1 else 0
            if not way or way == -step:
                return mean_mm + low_mm + min(max(share, 0.0), 1.0) * (high_mm - low_mm)
            row, step = row + way, way

    def _added_mm(self, row: int) -> tuple[float, float]:
        low_mm = high_mm = 0.0
        for weight, column in self._columns:
            low_mm += weight * column[row]
            high_mm += weight * column[row + 1]
        return low_mm, high_mm


class Tilts:
    def __init__(self, tank: Tank, measures: Index) -> None:
        self._tank, self._measures = tank, measures
        # The depths lie closer at the bottom and the top, where the wedges are.
        self._depths_mm = [tank.height_mm * (1 - math.cos(math.pi * row / DEPTHS)) / 2 for row in range(DEPTHS + 1)]
        self._columns: dict[tuple[float, float], list[float]] = {}
        self._upright: list[tuple[float, float]] = []
        self._has_trim, self._has_heel = (what not in tank.uncorrected for what in ("trim", "heel"))

    def at(self, pitch_deg: float, heel_deg: float) -> Tilt:
        corners = _corners(pitch_deg if self._has_trim else 0.0, heel_deg if self._has_heel else 0.0)
        columns = self._columns
        return Tilt(self._depths_mm, [(weight, columns.get(at) or self._column(at)) for weight, at in corners])

    def _column(self, angles_deg: tuple[float, float]) -> list[float]:
        """What these angles add at each depth. Past the tables, twice what half of them add."""
        self._upright = self._upright or [(m3, mm) for mm, m3 in self._volumes_m3(0.0, 0.0).items()]
        volumes_m3 = self._volumes_m3(*angles_deg) if len(self._upright) > 1 else {}
        if known := {mm: mm - self._upright_mm(m3) for mm, m3 in volumes_m3.items()}:
            added_mm = [known[min(known, key=lambda at_mm: abs(at_mm - mm))] for mm in self._depths_mm]
        elif max(map(abs, angles_deg)) > self._tank.errors.angle_deg:
            added_mm = [2 * mm for mm in self._column((angles_deg[0] / 2, angles_deg[1] / 2))]
        else:
            added_mm = [0.0] * len(self._depths_mm)
        for row in range(1, DEPTHS + 1):
            most_mm = added_mm[row - 1] + (1 - LEAST_SLOPE) * (self._depths_mm[row] - self._depths_mm[row - 1])
            added_mm[row] = min(added_mm[row], most_mm)
        self._columns[angles_deg] = added_mm
        return added_mm

    def _volumes_m3(self, pitch_deg: float, heel_deg: float) -> dict[float, float]:
        tank, found = self._tank, {}
        for depth_mm in self._depths_mm:
            try:
                level_mm = tank.depth_mm(depth_mm, self._measures)
                surface = Surface(level_mm, self._measures, trim_of(pitch_deg, tank.lbp_m), heel_deg)
                found[depth_mm] = table_volume_m3(tank, surface, Trace())
            except NoFigureError:
                continue
        return found

    def _upright_mm(self, volume_m3: float) -> float:
        upper = bisect_right(self._upright, volume_m3, 1, len(self._upright) - 1, key=lambda point: point[0])
        (low_m3, low_mm), (high_m3, high_mm) = self._upright[upper - 1 : upper + 1]
        return low_mm + (high_mm - low_mm) * (volume_m3 - low_m3) / (high_m3 - low_m3) if high_m3 > low_m3 else low_mm


@lru_cache(maxsize=8)
def _corners(pitch_deg: float, heel_deg: float) -> list[tuple[float, tuple[float, float]]]:
    """The tabulated angles around these, with their weights. Upright adds nothing, and is left out."""
    return [
        (along * across, (pitch, heel))
        for along, pitch in _around(PITCHES_DEG, pitch_deg)
        for across, heel in _around(HEELS_DEG, heel_deg)
        if along * across and (pitch or heel)
    ]


def _around(angles_deg: tuple[float, ...], deg: float) -> list[tuple[float, float]]:
    upper = bisect_right(angles_deg, deg, 1, len(angles_deg) - 1)
    share = min(max((deg - angles_deg[upper - 1]) / (angles_deg[upper] - angles_deg[upper - 1]), 0.0), 1.0)
    return [(1 - share, angles_deg[upper - 1]), (share, angles_deg[upper])]
