"""Tanks as yards build them, made and scanned with manifold3d. In metres: x forward, y to starboard, z up.

The product fits a surface to points and integrates it by its own arithmetic. Here the tank is known exactly, and its
volumes are sums of thin slices.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from manifold3d import CrossSection, Manifold, OpType
from scipy.spatial.transform import Rotation

from tests.calibration.scans import scanned

DATUM_M = 0.02
TRAPEZOID = [(0, 0), (0.3, 0), (0.5, 1), (0.8, 1)]
SQUARE = [(0, 0), (0.5, 0), (0.5, 1), (1, 1)]
WAVE = [(step / 24, (1 - math.cos(step * math.pi / 12)) / 2) for step in range(24)]


@dataclass
class RealTank:
    length: float = 14.0
    width: float = 9.0
    height: float = 7.0
    corrugations: dict = field(default_factory=dict)
    """By wall: (profile, pitch, depth, phase)."""
    bulges: dict = field(default_factory=dict)
    """By wall, outward at its middle."""
    sag: float = 0.0
    rise: float = 0.0
    camber: float = 0.0
    blocks: list = field(default_factory=list)
    """Each as its low and high corner."""
    gauge: tuple = (3.5, 0.0)

    def body(self):
        walls = [self._behind(wall) for wall in self.corrugations]
        body = box((0, -self.width / 2, 0), (self.length, self.width / 2, self.height))
        body = Manifold.batch_boolean([body, *walls], OpType.Subtract)
        # Halved, so that the floor's knuckle is an edge of the mesh.
        halves = [half.refine_to_length(0.45).warp_batch(self._bent) for half in body.split_by_plane((0, 1, 0), 0)]
        return Manifold.batch_boolean([halves[0] + halves[1], *(box(*it) for it in self.blocks)], OpType.Subtract)

    def survey(self, stations=({},), **keys):
        gauge = {"gauge_from_aft_mm": [1000 * self.gauge[0]] * 3, "gauge_to_starboard_mm": [1000 * self.gauge[1]] * 3}
        height = {"reference_height_mm": [round(1000 * self.height) + 700] * 3}
        return scanned(*stations, **{"chamfers": "none", "lbp_m": 100} | gauge | height | keys)

    @property
    def datum(self):
        return (*self.gauge, DATUM_M + self.rise * abs(self.gauge[1]) / (self.width / 2))

    def _behind(self, wall):
        profile, pitch, depth, phase = self.corrugations[wall]
        line = [(pitch * (turn + at + phase), depth * share) for turn in range(-40, 40) for at, share in profile]
        line = [*line[::-1], (line[0][0], -1), (line[-1][0], -1)]
        place = {
            "aft": lambda along, deep: (deep, along),
            "fore": lambda along, deep: (self.length - deep, along),
            "port": lambda along, deep: (along, deep - self.width / 2),
            "starboard": lambda along, deep: (along, self.width / 2 - deep),
        }[wall]
        corners = [place(*corner) for corner in line]
        section = CrossSection([corners]) + CrossSection([corners[::-1]])
        return section.extrude(self.height + 2).translate((0, 0, -1))

    def _bent(self, corners):
        x, y, z = np.asarray(corners).T
        along, across, up = x / self.length, y / self.width + 0.5, z / self.height
        arch_x, arch_y, arch_z = np.sin(np.pi * np.array([along, across, up]))
        aft, fore, port, starboard = (self.bulges.get(wall, 0) for wall in ("aft", "fore", "port", "starboard"))
        floor = self.rise * np.abs(2 * across - 1) - self.sag * arch_x
        return np.column_stack(
            [
                x + (fore * along - aft * (1 - along)) * arch_y * arch_z,
                y + (starboard * across - port * (1 - across)) * arch_x * arch_z * np.abs(2 * across - 1),
                z + floor * (1 - up) + self.camber * 4 * across * (1 - across) * up,
            ]
        )


def box(low, high):
    return Manifold.cube(tuple(np.subtract(high, low))).translate(tuple(low))


def rod(start, end, radius):
    run = np.subtract(end, start)
    turn = Rotation.align_vectors([run], [(0, 0, 1)])[0].as_matrix()
    return Manifold.cylinder(np.linalg.norm(run), radius, radius, 16).transform(np.column_stack([turn, start]))


def ladder(x, y, height):
    """Athwartships."""
    rails = [rod((x, y + side, 0), (x, y + side, height), 0.03) for side in (-0.22, 0.22)]
    return rails + [rod((x, y - 0.22, z), (x, y + 0.22, z), 0.015) for z in np.arange(0.3, height, 0.3)]


def staging(x, y, height):
    """Planks of 2.4 by 0.9 m on four poles."""
    poles = [rod((x + along, y + across, 0), (x + along, y + across, height + 1), 0.025)
             for along in (0, 2.4) for across in (0, 0.9)]  # fmt: skip
    return [*poles, box((x, y, height), (x + 2.4, y + 0.9, height + 0.05))]


def scan(body, stations, count, fittings=(), noise_m=0.002, outliers=0.01, lean_deg=(0.6, -0.9, 5), seed=0):
    """One cloud, in a leaning scanner's axes. Each ray stops at the first thing that it meets, so shadows are real."""
    random = np.random.default_rng(seed)
    seen = Manifold.batch_boolean([body, *fittings], OpType.Subtract)
    rays = random.normal(size=(count, 3))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    starts = np.array(stations, dtype=float)[np.arange(count) % len(stations)]
    hits = (seen.ray_cast(*ends) for ends in zip(starts.tolist(), (starts + 100 * rays).tolist(), strict=True))
    reach = np.linalg.norm(np.array([found[0].position for found in hits]) - starts, axis=1)
    reach *= np.where(random.random(count) < outliers, random.uniform(0.2, 1.3, count), 1)
    points = starts + rays * (reach + random.normal(0, noise_m, count))[:, None]
    return Rotation.from_euler("xyz", lean_deg, degrees=True).apply((points - stations[0]) * (1, -1, 1))


def volumes_under(body, datum, levels_m, slope_x=0.0, slope_y=0.0):
    """Under the planes through these heights above `datum`. Shearing the tank makes them level, and keeps volumes."""
    level = body.translate(tuple(-np.array(datum))).transform([[1, 0, 0, 0], [0, 1, 0, 0], [-slope_x, -slope_y, 1, 0]])
    low, high = level.bounding_box()[2::3]
    ends = [np.arange(low, low + 0.3, 0.001), np.arange(high - 0.4, high + 0.001, 0.001)]
    edges = np.unique(np.concatenate([*ends, np.arange(low + 0.3, high - 0.4, 0.01)]))
    areas = [level.slice(middle).area() for middle in (edges[1:] + edges[:-1]) / 2]
    return np.interp(levels_m, edges, np.concatenate([[0], np.cumsum(areas * np.diff(edges))]))


def random_tank(seed, count=60_000):
    """About 900 m³, each feature present about half of the time. Returns the tank, its body and its cloud."""
    random = np.random.default_rng(seed)

    def sometimes(low, high):
        return random.uniform(low, high) if random.random() < 0.5 else 0.0

    length, width = random.uniform(11, 18), random.uniform(7, 11)
    height = float(np.clip(900 / length / width, 5.5, 10))
    tank = RealTank(length, width, height, sag=sometimes(-0.02, 0.04), rise=sometimes(0.02, 0.15))
    tank.camber, tank.gauge = sometimes(0.05, 0.25), (round(random.uniform(3.6, length - 3.6), 3), sometimes(-1, 1))
    for walls, chance in ((("aft", "fore"), 0.6), (("port",), 0.2)):
        if random.random() < chance:
            fold = [TRAPEZOID, TRAPEZOID, SQUARE, WAVE][random.integers(4)], random.uniform(0.9, 2.2)
            tank.corrugations |= dict.fromkeys(walls, (*fold, random.uniform(0.1, 0.45), random.random()))
    tank.bulges = {wall: sometimes(-0.05, 0.05) for wall in ("aft", "fore")}
    tank.bulges |= {wall: sometimes(-0.06, 0.14) for wall in ("port", "starboard")}
    if random.random() < 0.5:
        (long, wide), (end, side) = random.uniform((1.2, 1), (3, 2.2)), random.integers(2, size=2)
        xs, ys = ((-1, long), (length - long, length + 1))[end], (width / 2 - wide, width)
        ys = ys if side else (-ys[1], -ys[0])
        tank.blocks.append(((xs[0], ys[0], -1), (xs[1], ys[1], height + 1)))
    pipe_y, upright = random.uniform(-1.8, 1.8), random.uniform((1, -1.2), (3, 1.2))
    fittings = [
        *ladder(length - 0.75, random.uniform(-1, 1), height),
        rod((0, pipe_y, 0.35), (length, pipe_y, 0.35), random.uniform(0.05, 0.13)),
        rod((*upright, 0.1), (*upright, height + 1), random.uniform(0.06, 0.16)),
        *(staging(random.uniform(3.2, length - 5.6), 1.3, random.uniform(2.5, 4)) if random.random() < 0.6 else []),
    ]
    places = [(0.4, -0.1, 1.4), (0.6, 0.08, 2.0)], [(0.27, -0.1, 1.4), (0.7, 0.08, 2.0)]
    stations = [np.multiply(random.uniform(*places[0]), (length, width, 1))]
    if random.random() < 0.5:
        stations = [np.multiply(place, (length, width, 1)) for place in places[1]]
    body, lean_deg = tank.body(), random.uniform((-2, -2, -10), (2, 2, 10))
    noise_m, outliers = random.uniform(0.001, 0.003), random.uniform(0.003, 0.03)
    return tank, body, scan(body, stations, count, fittings, noise_m, outliers, lean_deg, seed)
