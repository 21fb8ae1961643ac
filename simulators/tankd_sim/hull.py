"""A tank's space, cut into thin cross-sections, and the liquid that lies in it under a sloping surface.

Metres throughout: x runs forward, y to starboard and z up.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tankd_sim.keys import LoftKeys, SectionKeys, ShapeKeys

Floats = NDArray[np.float64]

PANELS = 16
CHORDS_PER_QUARTER = 24
MOST_EDGES = 300_000
_GAUSS_NODES = (0.5 - 0.5 / math.sqrt(3), 0.5 + 0.5 / math.sqrt(3))


class Space:
    """Raises ValueError for sections that make no solid."""

    def __init__(self, shape: ShapeKeys, mirror: bool = False, volume_factor: float = 1.0) -> None:
        self.aft_m, self.fore_m = shape.sections[0].x_mm / 1000, shape.sections[-1].x_mm / 1000
        slices, count = [], 0
        for loft in (shape, *shape.deadwood):
            for edges in _slices(loft, self.fore_m - self.aft_m, volume_factor if loft is shape else -volume_factor):
                slices.append(edges)
                count += edges.shape[1]
                if count > MOST_EDGES:
                    raise ValueError(f"too detailed: its slices have over {MOST_EDGES} edges")
        self._x, self._y0, self._z0, self._y1, self._z1, self._weight = np.concatenate(slices, axis=1)
        if mirror:
            self._y0, self._y1 = -self._y0, -self._y1
        self.capacity_m3 = -float(self._weight @ (self._z0 + self._z1)) / 2
        if self.capacity_m3 <= 1e-9:
            raise ValueError("it holds nothing")
        self.port_m, self.starboard_m = float(self._y0.min()), float(self._y0.max())
        self._slopes = (math.nan, math.nan)
        self._last = (math.nan, 0.0)

    def volume_m3(self, height_m: float, slope_x: float = 0.0, slope_y: float = 0.0) -> float:
        """What lies under the plane z = height + slope_x·x + slope_y·y."""
        self._tilt(slope_x, slope_y)
        return self._under(height_m)[0]

    def height_m(self, volume_m3: float, slope_x: float = 0.0, slope_y: float = 0.0) -> float:
        """The inverse of `volume_m3`, by Newton's method from the last answer, kept within a bracket."""
        self._tilt(slope_x, slope_y)
        if volume_m3 == self._last[0]:
            return self._last[1]
        low_m, high_m = self._lowest_m, self._highest_m
        if not 0 < volume_m3 < self.capacity_m3:
            return low_m if volume_m3 <= 0 else high_m
        height_m = min(max(self._last[1], low_m), high_m)
        while high_m - low_m > 1e-9:
            held_m3, surface_m2 = self._under(height_m)
            low_m, high_m = (height_m, high_m) if held_m3 < volume_m3 else (low_m, height_m)
            step_m = (volume_m3 - held_m3) / surface_m2 if surface_m2 > 1e-9 else math.inf
            if abs(step_m) < 1e-6:
                height_m += step_m
                break
            height_m = height_m + step_m if low_m < height_m + step_m < high_m else (low_m + high_m) / 2
        self._last = (volume_m3, height_m)
        return height_m

    def _tilt(self, slope_x: float, slope_y: float) -> None:
        """Shear the tank until the surface is level; a shear keeps volumes."""
        if (slope_x, slope_y) == self._slopes:
            return
        along = slope_x * self._x
        starts, ends = self._z0 - along - slope_y * self._y0, self._z1 - along - slope_y * self._y1
        self._low, self._high = np.minimum(starts, ends), np.maximum(starts, ends)
        self._rise = np.maximum(self._high - self._low, 1e-12)
        self._lowest_m, self._highest_m = float(self._low.min()), float(self._high.max())
        self._slopes, self._last = (slope_x, slope_y), (math.nan, self._last[1])

    def _under(self, height_m: float) -> tuple[float, float]:
        """The volume and its derivative. By Green's theorem a wetted area is the integral of depth round its edge."""
        wet = np.minimum(np.maximum(height_m - self._low, 0.0), self._rise)
        share = wet / self._rise
        mean_depth = 0.5 * share * wet + np.maximum(height_m - self._high, 0.0)
        return float((self._weight * mean_depth).sum()), float((self._weight * share).sum())


def _slices(loft: LoftKeys, tank_length_m: float, sign: float) -> Iterator[Floats]:
    """The edges of the cross-section at each Gauss point, as rows of x, y0, z0, y1, z1 and weight."""
    if tank_length_m <= 0 or loft.sections[-1].x_mm <= loft.sections[0].x_mm:
        raise ValueError("x_mm must rise from the first section to the last")
    for aft, fore in pairwise(loft.sections):
        length_m = (fore.x_mm - aft.x_mm) / 1000
        if length_m == 0:
            continue
        first, last = _outline(aft), _outline(fore)
        if length_m < 0 or len(first) != len(last):
            raise ValueError(
                f"the section at {fore.x_mm:g} mm must lie forward of the one before it, and have the same corners"
            )
        panels = min(PANELS, math.ceil(PANELS * length_m / tank_length_m))
        for share in ((panel + node) / panels for panel in range(panels) for node in _GAUSS_NODES):
            y0, z0 = (first + share * (last - first)).T
            y1, z1 = np.roll(y0, -1), np.roll(z0, -1)
            anticlockwise = math.copysign(1, float((y0 - y1) @ (z0 + z1)))
            weight = (y1 - y0) * anticlockwise * sign * length_m / (2 * panels)
            x = np.full_like(y0, aft.x_mm / 1000 + share * length_m)
            yield np.array([x, y0, z0, y1, z1, weight])[:, y0 != y1]


def _outline(section: SectionKeys) -> Floats:
    if section.points_mm:
        points = list(section.points_mm)
    elif section.diameter_mm is not None:
        radius, chords = section.diameter_mm / 2, 8 * CHORDS_PER_QUARTER
        reach = radius * _equal_area(math.tau / chords)
        angles = [math.tau * (at + 0.5) / chords for at in range(chords)]
        points = [(reach * math.sin(angle), radius - reach * math.cos(angle)) for angle in angles]
    else:
        half, height = (section.width_mm or 0.0) / 2, section.height_mm or 0.0
        points = [
            *((y - half, z) for y, z in _corner(section.port_bilge_mm)),
            *((half - y, z) for y, z in reversed(_corner(section.starboard_bilge_mm))),
            *((half - y, height - z) for y, z in _corner(section.starboard_top_mm)),
            *((y - half, height - z) for y, z in reversed(_corner(section.port_top_mm))),
        ]
    return np.array([((y + section.centre_mm) / 1000, (z + section.bottom_mm) / 1000) for y, z in points])


def _corner(sizes: tuple[float, ...]) -> list[tuple[float, float]]:
    """From the side round to the floor, measured inward from where the sharp corner would be."""
    if len(sizes) == 2:
        return [(0.0, sizes[1]), (sizes[0], 0.0)]
    radius, turn = sizes[0], math.pi / 2 / CHORDS_PER_QUARTER
    reach = radius * _equal_area(turn)
    angles = [turn * at for at in range(1, CHORDS_PER_QUARTER)]
    arc = [(radius - reach * math.cos(angle), radius - reach * math.sin(angle)) for angle in angles]
    return [(0.0, radius), *arc, (radius, 0.0)]


def _equal_area(turn: float) -> float:
    """How far outside its circle a polygon's corners stand when it has the circle's area."""
    return math.sqrt(turn / math.sin(turn))
