"""Coordinates for the small drawings that let a verifier see a slip at once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tankd.calibration.model import Array
from tankd.calibration.result import Calibration

WIDTH, HEIGHT = 300, 170

Point = tuple[float, float]


@dataclass(frozen=True)
class View:
    """Everything is in the drawing's own units, from its top left corner, but for the two real spans."""

    outlines: list[str]
    gauge: tuple[float, float, float, float]
    box: tuple[float, float, float, float]
    across_mm: float
    up_mm: float


def views(calibration: Calibration) -> dict[str, View]:
    """To scale: the section from aft, the side from starboard, and the plan with the bow to the right.

    A scanned tank is cut at the gauge for its section and its side, and at half of its height for its plan.
    """
    tank = calibration.tank
    x, y, z = (1000 * tank.solid.triangles.reshape(-1, 3)).round(1).T
    along, across = tank.gauge_from_aft_mm, tank.gauge_to_starboard_mm
    low, high = tank.datum_mm, tank.datum_mm + tank.reference_height_mm
    ends = [end for end in (tank.outline.aft, tank.outline.fore) if end]
    plan: list[Sequence[Point]] = [_hull(zip(x, -y, strict=True))]
    side: list[Sequence[Point]] = [_hull(zip(x, z, strict=True))]
    if tank.mesh:
        side = _cut(1000 * tank.mesh.triangles, 1, across, (1, 1))
        ends = _cut(1000 * tank.mesh.triangles, 0, along, (1, 1))
        plan = _cut(1000 * tank.mesh.triangles, 2, 500 * tank.mesh.height_m, (1, -1))
    return {
        "section": _view(ends, (across, low), (across, high)),
        "side": _view(side, (along, low), (along, high)),
        "plan": _view(plan, (along, -across), (along, -across)),
    }


def curve(values: Sequence[float]) -> str:
    """From zero to the largest value, across the whole drawing."""
    across, up = np.linspace(0, WIDTH, len(values)), HEIGHT * (1 - np.array(values) / max(values))
    return _points(zip(across, up, strict=True))


def _view(outlines: Sequence[Sequence[Point]], gauge_bottom: Point, gauge_top: Point) -> View:
    corners = np.array([point for outline in outlines for point in outline])
    least, most = corners.min(axis=0), corners.max(axis=0)
    extent = np.maximum(most, gauge_top) - least
    scale = min(WIDTH / extent[0], HEIGHT / extent[1])
    margin = (np.array([WIDTH, HEIGHT]) - scale * extent) / 2

    def placed(point: Iterable[float]) -> Point:
        across, up = margin + scale * (np.array(point) - least)
        return round(float(across), 1), round(float(HEIGHT - up), 1)

    drawn = [_points(map(placed, outline)) for outline in outlines]
    return View(
        drawn, (*placed(gauge_bottom), *placed(gauge_top)), (*placed(least), *placed(most)), *(most - least).tolist()
    )


def _points(points: Iterable[Point]) -> str:
    return " ".join(f"{across:.1f},{up:.1f}" for across, up in points)


def _cut(triangles: Array, axis: int, at: float, signs: Point) -> list[Sequence[Point]]:
    """The loops in which a plane meets a closed surface, the longest first."""
    following: dict[Point, Point] = {}
    for corners in triangles[np.ptp((triangles[:, :, axis] > at).astype(int), axis=1) > 0]:
        crossings = {}
        for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
            if (start[axis] > at) != (end[axis] > at):
                low, high = (end, start) if start[axis] > at else (start, end)
                point = low + (high - low) * (at - low[axis]) / (high[axis] - low[axis])
                crossings[start[axis] > at] = tuple((np.delete(point, axis) * signs).tolist())
        if crossings[True] != crossings[False]:
            following[crossings[True]] = crossings[False]
    loops: list[Sequence[Point]] = []
    while following:
        loop = [next(iter(following))]
        while loop[-1] in following:
            loop.append(following.pop(loop[-1]))
        loops.append(loop)
    return sorted(loops, key=lambda loop: -np.ptp(loop, axis=0).sum())


def _hull(points: Iterable[Point]) -> list[Point]:
    """The convex outline, by Andrew's monotone chain."""
    ordered = sorted(set(points))
    outline: list[Point] = []
    for run in (ordered, ordered[::-1]):
        chain: list[Point] = []
        for x, y in run:
            while len(chain) > 1:
                (x0, y0), (x1, y1) = chain[-2:]
                if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                    break
                chain.pop()
            chain.append((x, y))
        outline += chain[:-1]
    return outline
