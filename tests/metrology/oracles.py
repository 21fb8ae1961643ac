"""Volumes found without tankd's arithmetic. Axes in metres: x forward, y to starboard, z up."""

import math

import numpy as np
from manifold3d import Manifold
from scipy.integrate import quad


def hull(*ends):
    """The convex solid through cross-sections, each given as (x, corners)."""
    return Manifold.hull_points(np.array([(x, y, z) for x, corners in ends for y, z in corners], dtype=float))


def without(body, point, outward):
    inward = -np.array(outward, dtype=float) / np.linalg.norm(outward)
    return body.trim_by_plane(tuple(inward), float(inward @ point))


def under(body, gauge, pitch_deg=0.0, heel_deg=0.0):
    """The liquid whose surface passes through the point `gauge`. Bow up, it runs aft; heeled, to starboard."""
    return without(body, gauge, (math.tan(math.radians(pitch_deg)), -math.tan(math.radians(heel_deg)), 1)).volume()


def segment_m2(radius, depth):
    depth = min(max(depth, 0.0), 2 * radius)
    return radius**2 * math.acos(1 - depth / radius) - (radius - depth) * math.sqrt(depth * (2 * radius - depth))


def cylinder_under(diameter, length, gauge, pitch_deg=0.0, heel_deg=0.0):
    x, y, z = gauge
    radius, heel = diameter / 2, math.radians(heel_deg)

    def area(at):
        on_centreline = z - y * math.tan(heel) + (x - at) * math.tan(math.radians(pitch_deg))
        return segment_m2(radius, radius + (on_centreline - radius) * math.cos(heel))

    return quad(area, 0, length, epsabs=1e-7, limit=200)[0]


def octagon(breadth, height, lower, upper):
    """With chamfers at 45°."""
    half = breadth / 2
    side = [(half - lower, 0), (half, lower), (half, height - upper), (half - upper, height)]
    return side + [(-y, z) for y, z in reversed(side)]
