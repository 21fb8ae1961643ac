"""Writes the example vessels' tables: python -m tests.simulators.example_tables

The tanks are modelled afresh here as manifold3d solids, so the tables owe nothing to the simulator or the daemon.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from manifold3d import Manifold
from scipy.optimize import brentq

CONFIG = Path(__file__).parents[2] / "config"


@dataclass
class Tank:
    """In metres; x forward, y to starboard, z up."""

    solid: Manifold
    gauge: tuple[float, float]
    reference_m: float
    lbp_m: float

    def mirrored(self):
        return Tank(self.solid.mirror((0, 1, 0)), (self.gauge[0], -self.gauge[1]), self.reference_m, self.lbp_m)

    def volume(self, ullage_m, trim_m=0.0, heel_deg=0.0):
        down = np.array([-trim_m / self.lbp_m, math.tan(math.radians(heel_deg)), -1.0])
        down /= np.linalg.norm(down)
        return self.solid.trim_by_plane(tuple(down), down @ (*self.gauge, self.reference_m - ullage_m)).volume()

    def correction_mm(self, ullage_m, **attitude):
        """What to add to the ullage to get the one that the same cargo would give upright."""
        held = self.volume(ullage_m, **attitude)
        top_m = self.reference_m - self.solid.bounding_box()[5]
        held = min(max(held, self.volume(self.reference_m)), self.volume(top_m))
        return 1000 * (brentq(lambda u: self.volume(u) - held, top_m, self.reference_m, xtol=1e-6) - ullage_m)


def hull(*stations):
    """The convex solid through (x, outline) stations."""
    return Manifold.hull_points(np.array([(x, y, z) for x, outline in stations for y, z in outline]))


def bilge(side, radius):
    return [(side + radius * (1 - math.cos(a)), radius * (1 - math.sin(a))) for a in np.linspace(0, math.pi / 2, 200)]


def barge_tanks():
    def outline(side, turn):
        return [*turn, (3.5, 0), (3.5, 5), (side + 0.6, 5), (side, 4.7)]

    full, narrow = outline(-3.5, bilge(-3.5, 0.4)), outline(-1.9, bilge(-1.9, 0.4))
    chined = outline(-3.5, [(-3.5, 0.35), (-3.0, 0)])
    port = {
        "1": Tank(hull((0, full), (12, full), (22, narrow)), (8, 1.2), 5.4, 96),
        "2": Tank(hull((0, full), (26, full)), (8, 1.2), 5.4, 96),
        "3": Tank(hull((0, chined), (24, chined)), (15, 1.2), 5.4, 96),
    }
    return {f"{n}P": tank for n, tank in port.items()} | {f"{n}S": tank.mirrored() for n, tank in port.items()}


def table(header, rows_cm, cells, decimals):
    lines = [",".join([f"{row}", *(f"{cell:z.{decimals}f}" for cell in cells(row / 100))]) for row in rows_cm]
    return "\n".join([",".join(map(str, header)), *lines, ""])


def capacity_by_trim(tank, rows_cm, trims):
    return table(["ullage_cm", *trims], rows_cm, lambda ullage: [tank.volume(ullage, trim) for trim in trims], 3)


def corrections(tank, rows_cm, what, values):
    def cells(ullage):
        return [tank.correction_mm(ullage, **{what: value}) if value else 0 for value in values]

    return table(["ullage_cm", *values], rows_cm, cells, 1)


def barge_tables(name, tank):
    rows = [*range(40, 90, 2), *range(90, 490, 10), *range(490, 541, 2)]
    yield f"barge/tables/{name}.csv", capacity_by_trim(tank, rows, [-1, -0.5, 0, 0.5, 1, 1.5, 2])
    rows = [*range(40, 100, 5), *range(100, 480, 20), *range(480, 541, 5)]
    yield f"barge/tables/{name}-heel.csv", corrections(tank, rows, "heel_deg", range(-4, 5))


def tanker_tanks():
    def outline(side):
        return [(side, 3), (side + 2.5, 0), (7, 0), (7, 17), (side, 17 - (7 - side) / 28)]

    circle = [(1.5 * math.sin(a), 1.5 - 1.5 * math.cos(a)) for a in np.linspace(0, math.tau, 1000, endpoint=False)]
    return {
        "bow": Tank(hull((0, outline(-7)), (18, outline(0))), (4, 2), 17.6, 174),
        "middle": Tank(hull((0, outline(-7)), (18, outline(-7))), (4, 2), 17.6, 174),
        "slop": Tank(hull((0, circle), (12, circle)), (5, 0), 3.2, 174),
    }


def tanker_tables(name, tank):
    rows = range(20, 321, 2) if name == "slop" else [*range(60, 120, 5), *range(120, 1460, 20), *range(1460, 1761, 10)]
    yield f"tanker/tables/{name}.csv", table(["ullage_cm", "volume_m3"], rows, lambda u: [tank.volume(u)], 3)
    if name != "slop":
        rows = [*range(60, 160, 10), *range(160, 1400, 40), *range(1400, 1761, 10)]
        yield f"tanker/tables/{name}-trim.csv", corrections(tank, rows, "trim_m", range(-1, 5))
        yield f"tanker/tables/{name}-heel.csv", corrections(tank, rows, "heel_deg", range(-4, 5))


def all_tables():
    for name, tank in tanker_tanks().items():
        yield from tanker_tables(name, tank)
    for name, tank in barge_tanks().items():
        yield from barge_tables(name, tank)


if __name__ == "__main__":
    for path, text in all_tables():
        (CONFIG / path).write_text(text)
