"""Slanting plates that close off a corner: a stool, a small chamfer, or the facets of a round bilge."""

from dataclasses import dataclass

import numpy as np

from tankd.calibration.cloud.neighbours import nearest
from tankd.calibration.cloud.planes import Plane, least_squares
from tankd.calibration.model import Array

_TRIES, _MOST = 80, 16
_FEWEST_POINTS = 20
# A plate that is shorter or narrower is a fitting.
_SHORTEST_MM, _NARROWEST_MM = 1500.0, 80.0


@dataclass(frozen=True, eq=False)
class Wedge:
    """All that lies beyond a plane."""

    plane: Plane

    def outside_mm(self, points: Array) -> Array:
        return -self.plane.beyond_mm(points)


def find_wedges(interior: Array, on_surface: Array, tolerance_mm: float) -> list[Wedge]:
    """`interior` are the points inside the surface. A plate among them is a wall if no wall was seen beyond it."""
    random, band_mm = np.random.default_rng(0), tolerance_mm / 2
    rest, wedges, sample = interior, list[Wedge](), on_surface[:: len(on_surface) // 2000 + 1]
    for _ in range(_TRIES):
        if len(rest) < _FEWEST_POINTS or len(wedges) == _MOST:
            break
        own = rest[nearest(rest, rest[random.integers(len(rest), size=1)], 12)[1][0]]
        for _ in range(4):
            plane = least_squares(own)
            if len(own := rest[np.abs(plane.beyond_mm(rest)) < band_mm]) < 3:
                break
        plane = plane.facing_away_from(sample)
        if len(own) < _FEWEST_POINTS or (plane.beyond_mm(on_surface) > 2 * tolerance_mm).sum() > 1 + len(own) / 100:
            continue
        is_outermost = (plane.beyond_mm(interior) > 2 * tolerance_mm).sum() <= 2 + len(own) / 10
        _, narrow_mm, long_mm = np.sqrt(12 * np.linalg.eigvalsh(np.cov(own.T)).clip(0))
        if is_outermost and long_mm > _SHORTEST_MM and narrow_mm > _NARROWEST_MM:
            wedges.append(Wedge(plane))
            rest = rest[plane.beyond_mm(rest) < -band_mm]
    return wedges
