"""A tank's inside as a closed surface of triangles, and the exact volume of liquid that it holds.

Axes, in metres: x forward from the aft bulkhead, y to starboard, z up from the lowest point.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Section = Sequence[tuple[float, float]]
"""The corners (y, z) of a cross-section, in order around it."""
Point = tuple[float, float, float]
_Corners = tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]

# A tapering side that is further than this from flat is followed by a grid.
_FLAT_M, _TWIST_STEPS = 0.01, 6
# A vertical triangle covers no more of the plan than rounding gives it.
_VERTICAL_M2 = 1e-12


class Cut(NamedTuple):
    """A flat wall that takes off one edge of one end, measured on the smallest box that holds the uncut solid."""

    end: Literal["bow", "stern"]
    edge: Literal["top", "bottom", "port", "starboard"]
    length_mm: float
    """Along the ship, from the end."""
    depth_mm: float
    """Across the end, from the edge."""


class _WallSided(NamedTuple):
    """A range of heights in which every wall is vertical. Under a surface that stays in it, the volume is linear."""

    low_m: float
    high_m: float
    area_m2: float
    centre_x_m: float
    centre_y_m: float
    mean_floor_m: float

    def empty_at_m(self, slope_x: float, slope_y: float) -> float:
        """The height of the plane under which the straight line of the volume gives zero."""
        return self.mean_floor_m - slope_x * self.centre_x_m - slope_y * self.centre_y_m


class Solid:
    def __init__(self, triangles: NDArray[np.float64]) -> None:
        """`triangles` has the shape (n, 3 corners, xyz), all wound the same way."""
        self.triangles = triangles
        self._x, self._y, self._z = (np.ascontiguousarray(triangles[:, :, axis].T) for axis in range(3))
        a, b, c = triangles[:, 0], triangles[:, 1], triangles[:, 2]
        normals = np.cross(b - a, c - a) / 6
        cones = np.einsum("ij,ij->i", a, normals)
        orientation = math.copysign(1, cones.sum())
        self._cones, self._plan_areas = orientation * cones, orientation * normals[:, 2]
        self.capacity_m3 = float(self._cones.sum())
        self.length_m = float(np.ptp(self._x))
        self.height_m = float(self._z.max())
        self._extents_m = [(float(axis.min()), float(axis.max())) for axis in (self._x, self._y)]

    def volume_m3(self, height_m: float, slope_x: float = 0.0, slope_y: float = 0.0) -> float:
        """The volume under the plane z = height_m + slope_x·x + slope_y·y."""
        for part in self._wall_sided:
            if self._stays_in(part, height_m, slope_x, slope_y):
                return part.area_m2 * (height_m - part.empty_at_m(slope_x, slope_y))
        return self._measure(self._sorted_heights(slope_x, slope_y), height_m)[0]

    def volumes_m3(self, heights_m: Iterable[float], slope_x: float = 0.0, slope_y: float = 0.0) -> NDArray[np.float64]:
        corners = self._sorted_heights(slope_x, slope_y)
        return np.array([self._measure(corners, height_m)[0] for height_m in heights_m])

    def height_holding(
        self, volume_m3: float, slope_x: float = 0.0, slope_y: float = 0.0, near_m: float | None = None
    ) -> float:
        """The inverse of `volume_m3`, by Newton's method from `near_m`, kept inside a shrinking bracket."""
        for part in self._wall_sided:
            height_m = part.empty_at_m(slope_x, slope_y) + volume_m3 / part.area_m2
            if self._stays_in(part, height_m, slope_x, slope_y):
                return height_m
        corners = self._sorted_heights(slope_x, slope_y)
        low, high = float(corners[0].min()), float(corners[2].max())
        tolerance_m3 = 1e-10 * self.capacity_m3
        if not tolerance_m3 < volume_m3 < self.capacity_m3 - tolerance_m3:
            return low if volume_m3 <= tolerance_m3 else high
        guess = math.inf if near_m is None else near_m
        for _ in range(100):
            guess = guess if low < guess < high else (low + high) / 2
            held_m3, surface_m2 = self._measure(corners, guess)
            if abs(held_m3 - volume_m3) <= tolerance_m3:
                break
            low, high = (guess, high) if held_m3 < volume_m3 else (low, guess)
            guess += (volume_m3 - held_m3) / surface_m2 if surface_m2 > 0 else math.inf
        return guess

    def cut(self, point: Point, outward: Point) -> "Solid":
        """What is left when all that lies on the `outward` side of the plane through `point` is taken away."""
        kept, rim = [], []
        for corners, beyond in zip(self.triangles, (self.triangles - point) @ outward, strict=True):
            outline, crossings = [], {}
            for at, following in ((0, 1), (1, 2), (2, 0)):
                if beyond[at] <= 0:
                    outline.append(corners[at])
                if (beyond[at] <= 0) != (beyond[following] <= 0):
                    share = beyond[at] / (beyond[at] - beyond[following])
                    outline.append(corners[at] + share * (corners[following] - corners[at]))
                    crossings["out" if beyond[at] <= 0 else "in"] = outline[-1]
            kept += [(outline[0], *edge) for edge in pairwise(outline[1:])]
            if crossings:
                rim.append((crossings["in"], crossings["out"]))
        return Solid(np.array(kept + [(rim[0][0], *edge) for edge in rim]))

    def without(self, cuts: Iterable[Cut]) -> "Solid":
        solid = self
        for cut in cuts:
            solid = solid.cut(*self._wall(cut))
        return solid

    def _wall(self, cut: Cut) -> tuple[Point, Point]:
        x_m, forward = (self._x.max(), 1) if cut.end == "bow" else (self._x.min(), -1)
        across = self._z if cut.edge in ("top", "bottom") else self._y
        edge_m, out = (across.max(), 1) if cut.edge in ("top", "starboard") else (across.min(), -1)
        foot_m = edge_m - out * cut.depth_mm / 1000
        if across is self._z:
            return (x_m, 0.0, foot_m), (forward * cut.depth_mm, 0.0, out * cut.length_mm)
        return (x_m, foot_m, 0.0), (forward * cut.depth_mm, out * cut.length_mm, 0.0)

    @cached_property
    def _wall_sided(self) -> list[_WallSided]:
        """The gaps in height between the triangles that are not vertical."""
        faces = np.flatnonzero(np.abs(self._plan_areas) > _VERTICAL_M2)
        faces = faces[self._z.min(axis=0)[faces].argsort()]
        lows_m, highs_m = self._z.min(axis=0)[faces], np.maximum.accumulate(self._z.max(axis=0)[faces])
        areas_m2, centres_m = -3 * self._plan_areas[faces], self.triangles[faces].mean(axis=1)
        parts = []
        for above in np.flatnonzero(highs_m[:-1] < lows_m[1:]) + 1:
            if (area_m2 := float(areas_m2[:above].sum())) > len(faces) * _VERTICAL_M2:
                centre_m = areas_m2[:above] @ centres_m[:above] / area_m2
                parts.append(_WallSided(float(highs_m[above - 1]), float(lows_m[above]), area_m2, *centre_m.tolist()))
        return parts

    def _stays_in(self, part: _WallSided, height_m: float, slope_x: float, slope_y: float) -> bool:
        (aft_m, fore_m), (port_m, starboard_m) = self._extents_m
        middle_m = height_m + (slope_x * (aft_m + fore_m) + slope_y * (port_m + starboard_m)) / 2
        reach_m = (abs(slope_x) * (fore_m - aft_m) + abs(slope_y) * (starboard_m - port_m)) / 2
        return part.low_m + reach_m < middle_m < part.high_m - reach_m

    def _sorted_heights(self, slope_x: float, slope_y: float) -> _Corners:
        first, second, third = self._z - slope_x * self._x - slope_y * self._y
        low, high = np.minimum(first, second), np.maximum(first, second)
        return np.minimum(low, third), np.maximum(low, np.minimum(high, third)), np.maximum(high, third)

    def _measure(self, corners: _Corners, height_m: float) -> tuple[float, float]:
        """The volume under the plane, and the area of the free surface in plan.

        The volume is the sum of the cones from a point of the plane to the wetted part of each triangle: the free
        surface lies in the plane, and so adds nothing.
        """
        low, middle, high = corners
        wetted = (high <= height_m).astype(np.float64)
        crossed = ((low < height_m) & (height_m < high)).nonzero()[0]
        low, middle, high = low[crossed], middle[crossed], high[crossed]
        is_mostly_wet = middle < height_m
        apex = np.where(is_mostly_wet, high, low)
        corner = (apex - height_m) ** 2 / ((high - low) * np.abs(apex - middle))
        wetted[crossed] = np.where(is_mostly_wet, 1 - corner, corner)
        plan_area = float(wetted @ self._plan_areas)
        return float(wetted @ self._cones) - height_m * plan_area, -3 * plan_area


def loft(length_m: float, aft: Section, fore: Section | None = None) -> Solid:
    """Join two cross-sections corner to corner. Without `fore`, a prism."""
    near = np.array([(0.0, y, z) for y, z in aft])
    far = np.array([(length_m, y, z) for y, z in fore or aft])
    near_next, far_next = np.roll(near, -1, axis=0), np.roll(far, -1, axis=0)
    faces = [
        (np.broadcast_to(near[0], near.shape), near_next, near),
        (np.broadcast_to(far[0], far.shape), far, far_next),
    ]
    if fore is None:
        faces += [(near, near_next, far_next), (near, far_next, far)]
    else:
        normals = np.cross(far_next - near, far - near_next)
        is_twisted = np.abs(np.einsum("ij,ij->i", normals, near_next - near)) > _FLAT_M * np.linalg.norm(
            normals, axis=1
        )
        for sides, steps in ((~is_twisted, 1), (is_twisted, _TWIST_STEPS)):
            near_edge = np.linspace(near[sides], near_next[sides], steps + 1)
            grid = np.linspace(near_edge, np.linspace(far[sides], far_next[sides], steps + 1), steps + 1)
            # Four triangles through a cell's middle enclose the same volume as it does, however it is twisted.
            rim = [part.reshape(-1, 3) for part in (grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1])]
            faces += [(rim[edge - 1], rim[edge], np.mean(rim, axis=0)) for edge in range(4)]
    return Solid(np.concatenate([np.stack(face, axis=1) for face in faces]))


def signed_area(section: Section) -> float:
    """Positive if the corners run anticlockwise."""
    return sum(y0 * z1 - y1 * z0 for (y0, z0), (y1, z1) in pairwise([*section, section[0]])) / 2


def crosses_itself(section: Section) -> bool:
    """Sides that only touch do not count."""
    starts = np.array([complex(*corner) for corner in section])
    ends = np.roll(starts, -1)
    sides = (ends - starts).conj()
    touching = 1e-4 * np.abs(sides).max()
    for start, end, side in zip(starts, ends, sides, strict=True):
        is_across = (side * (starts - start)).imag * (side * (ends - start)).imag < -((touching * abs(side)) ** 2)
        is_between = (sides * (start - starts)).imag * (sides * (end - starts)).imag < -((touching * abs(sides)) ** 2)
        if (is_across & is_between).any():
            return True
    return False


def rectangle(width_m: float, height_m: float) -> Section:
    return [(-width_m / 2, 0.0), (width_m / 2, 0.0), (width_m / 2, height_m), (-width_m / 2, height_m)]


def circle(diameter_m: float, sides: int = 240) -> Section:
    """A polygon of the circle's own area; its segments match the circle's within a millionth of it."""
    step = 2 * math.pi / sides
    radius_m = diameter_m / 2 * math.sqrt(step / math.sin(step))
    angles = [(side + 0.5) * step for side in range(sides)]
    return [(radius_m * math.sin(angle), diameter_m / 2 - radius_m * math.cos(angle)) for angle in angles]
