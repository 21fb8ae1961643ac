"""A tank's inside as a closed surface of triangles, and the exact volume of liquid that it holds.

Axes, in metres: x forward from the aft bulkhead, y to starboard, z up from the lowest point.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Section = Sequence[tuple[float, float]]
"""The corners (y, z) of a cross-section, in order around it."""


class Solid:
    def __init__(self, triangles: NDArray[np.float64]) -> None:
        """`triangles` has the shape (n, 3 corners, xyz), all wound the same way."""
        self._x, self._y, self._z = (np.ascontiguousarray(triangles[:, :, axis].T) for axis in range(3))
        a, b, c = triangles[:, 0], triangles[:, 1], triangles[:, 2]
        normals = np.cross(b - a, c - a) / 6
        cones = np.einsum("ij,ij->i", a, normals)
        sense = math.copysign(1, cones.sum())
        self._cones, self._footprints = sense * cones, sense * normals[:, 2]
        self.capacity_m3 = float(self._cones.sum())
        self.length_m = float(np.ptp(self._x))
        self.height_m = float(self._z.max())

    def volume_m3(self, height_m: float, slope_x: float = 0.0, slope_y: float = 0.0) -> float:
        """The volume under the plane z = height_m + slope_x·x + slope_y·y.

        It is the sum of the cones from a point of that plane to the wetted part of each triangle: the free surface
        lies in the plane, and so adds nothing.
        """
        first, second, third = height_m + slope_x * self._x + slope_y * self._y - self._z
        low, high = np.minimum(first, second), np.maximum(first, second)
        shallow, deep = np.minimum(low, third), np.maximum(high, third)
        wetted = (shallow >= 0).astype(np.float64)
        cut = np.flatnonzero((shallow < 0) & (deep > 0))
        shallow, deep, middle = shallow[cut], deep[cut], np.clip(third[cut], low[cut], high[cut])
        lone = np.where(middle > 0, shallow, deep)
        corner = lone * lone / ((deep - shallow) * np.abs(lone - middle))
        wetted[cut] = np.where(middle > 0, 1 - corner, corner)
        return float(wetted @ (self._cones - height_m * self._footprints))

    def height_holding(self, volume_m3: float, slope_x: float = 0.0, slope_y: float = 0.0) -> float:
        """The inverse of `volume_m3`, by false position with the Illinois step."""
        heights = self._z - slope_x * self._x - slope_y * self._y
        old, new = float(heights.min()), float(heights.max())
        old_miss, new_miss = -volume_m3, self.capacity_m3 - volume_m3
        tolerance_m3 = 1e-10 * self.capacity_m3
        if old_miss >= -tolerance_m3:
            return old
        for _ in range(100):
            if abs(new_miss) <= tolerance_m3:
                break
            guess = new - new_miss * (new - old) / (new_miss - old_miss)
            miss = self.volume_m3(guess, slope_x, slope_y) - volume_m3
            old, old_miss = (new, new_miss) if miss * new_miss < 0 else (old, old_miss / 2)
            new, new_miss = guess, miss
        return new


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
        # A tapering side may be twisted. Four triangles through its middle enclose the same volume as it does.
        middle = (near + near_next + far + far_next) / 4
        rim = (near, near_next, far_next, far, near)
        faces += [(rim[edge], rim[edge + 1], middle) for edge in range(4)]
    return Solid(np.concatenate([np.stack(face, axis=1) for face in faces]))


def rectangle(width_m: float, height_m: float) -> Section:
    return [(-width_m / 2, 0.0), (width_m / 2, 0.0), (width_m / 2, height_m), (-width_m / 2, height_m)]


def circle(diameter_m: float, sides: int = 240) -> Section:
    """A polygon of the circle's own area; its segments match the circle's within a millionth of that area."""
    step = 2 * math.pi / sides
    radius_m = diameter_m / 2 * math.sqrt(step / math.sin(step))
    angles = [(side + 0.5) * step for side in range(sides)]
    return [(radius_m * math.sin(angle), diameter_m / 2 - radius_m * math.cos(angle)) for angle in angles]
