"""Closed boxes that stand square in the tank: trunks, pillars and casings. Points are in the tank's own axes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tankd.calibration.cloud.neighbours import Mask, clusters, nearest, spacings_mm, thinned
from tankd.calibration.model import Array

Depths = Callable[[Array], Array]
"""How far inside the tank's surface each point lies."""

_NARROWEST_MM = 250.0
# Seen from the front alone, anything narrower could be a ladder.
_NARROWEST_ALONE_MM = 900.0
_DEEPEST_ALONE_MM = 6000.0
_FEWEST_POINTS = 8
_THROUGH_MM = 100_000.0


@dataclass(frozen=True, eq=False)
class Plate:
    axis: int
    bounds: Array
    """Rows low and high, which are equal along `axis`."""
    points: Array
    reach_mm: float
    """How far it may go on beyond its last point."""

    @property
    def at_mm(self) -> float:
        return float(self.bounds[0, self.axis])


@dataclass(frozen=True, eq=False)
class Block:
    bounds: Array
    """Rows low and high. A side that stands against the tank's surface is carried far through it."""
    uncertainties_mm: Array
    """How much further out each of those bounds may truly be. Negative if it may be further in."""

    def outside_mm(self, points: Array) -> Array:
        return np.asarray(np.maximum(self.bounds[0] - points, points - self.bounds[1]).max(axis=1))


def find_blocks(points: Array, is_interior: Mask, inside_mm: Depths, tolerance_mm: float) -> list[Block]:
    """A block shows two flat sides that meet, or one from floor to deck; and the scanner saw nothing inside it."""
    plates = sorted(_plates(points[is_interior], tolerance_mm), key=lambda plate: -len(plate.points))
    seeds: list[tuple[Sequence[Plate], Array | None]] = [(pair, _spanned(*pair)) for pair in combinations(plates, 2)]
    seeds += [((plate,), _behind(plate, side, inside_mm)) for plate in plates for side in (0, 1)]
    blocks, on_surface = list[Block](), points[np.abs(inside_mm(points)) < tolerance_mm]
    for own, bounds in seeds:
        is_new = not any(all(np.median(it.outside_mm(plate.points)) < tolerance_mm for plate in own) for it in blocks)
        if bounds is not None and is_new and (block := _closed(bounds, plates, on_surface, inside_mm)):
            # A reflection can put an outlier anywhere, but seldom on the surface.
            seen = sum(len(plate.points) for plate in own)
            if _within(block.bounds, on_surface) <= 1 + seen / 200 and _within(block.bounds, points) <= 2 + seen / 8:
                blocks.append(block)
    return blocks


def _plates(interior: Array, tolerance_mm: float) -> Iterator[Plate]:
    if len(interior) < _FEWEST_POINTS:
        return
    some = interior[thinned(interior, 100, 30_000)]
    others = nearest(some, some, 13)[1]
    offsets = some[others] - some[:, None]
    for axis in range(3):
        across = [other for other in range(3) if other != axis]
        is_level = np.abs(offsets[:, :, axis]) < tolerance_mm
        level = offsets[:, :, across] * is_level[:, :, None]
        narrow, wide = np.linalg.eigvalsh(level.transpose(0, 2, 1) @ level).T
        is_flat = (is_level.sum(axis=1) >= 6) & (narrow > 0.08 * wide)
        for members in clusters(others, is_level & is_flat[:, None] & is_flat[others], _FEWEST_POINTS):
            core = some[members]
            spacing_mm, at_mm = float(np.quantile(spacings_mm(core), 0.75)), float(np.median(core[:, axis]))
            own = interior[np.abs(interior[:, axis] - at_mm) < tolerance_mm]
            own = own[nearest(core, own, 1)[0][:, 0] < 1.5 * spacing_mm] if len(own) else own
            if len(own) < _FEWEST_POINTS:
                continue
            bounds = np.array([(-_far_end(-line), _far_end(line)) for line in own.T]).T
            own = own[((own >= bounds[0]) & (own <= bounds[1]))[:, across].all(axis=1)]
            bounds[:, axis] = np.median(own[:, axis])
            probes = np.random.default_rng(0).uniform(bounds[0], bounds[1], (200, 3))
            is_filled = np.median(nearest(own, probes, 1)[0]) < spacing_mm
            is_filled &= all(_is_spread(own[:, other]) for other in across)
            if is_filled and np.ptp(bounds[:, across], axis=0).min() > _NARROWEST_MM:
                yield Plate(axis, bounds, own, 2 * spacing_mm)


def _far_end(coordinates: Array) -> float:
    """The greatest, but for an outlier or two that lie in the plate's plane beyond it."""
    last = np.sort(coordinates)[-24:]
    steps = np.diff(last)
    jumps = np.flatnonzero(steps[-3:] > 10 * steps[:-3].mean() + 10)
    return float(last[jumps[0] - 4] if len(jumps) else last[-1])


def _is_spread(coordinates: Array) -> bool:
    """Poles that stand in one plane put their points in a few bands."""
    counts = np.sort(np.histogram(coordinates, 12)[0])
    return bool(counts[-3:].sum() < 0.75 * len(coordinates))


def _spanned(first: Plate, second: Plate) -> Array | None:
    """The box of which two plates are sides, if they meet along an edge of each."""
    if first.axis == second.axis:
        return None
    reach_mm, both = max(first.reach_mm, second.reach_mm), np.concatenate([first.bounds, second.bounds])
    bounds, edge = np.array([both.min(axis=0), both.max(axis=0)]), 3 - first.axis - second.axis
    for one, other in ((first, second), (second, first)):
        gaps_mm = np.abs(other.bounds[:, one.axis] - one.at_mm)
        if gaps_mm.min() > reach_mm:
            return None
        bounds[gaps_mm.argmin(), one.axis] = one.at_mm
    shared_mm = min(first.bounds[1, edge], second.bounds[1, edge]) - max(first.bounds[0, edge], second.bounds[0, edge])
    return bounds if shared_mm > 0.4 * np.ptp(bounds[:, edge]) else None


def _behind(plate: Plate, side: int, inside_mm: Depths) -> Array | None:
    """The box between a plate and the wall on one side of it, if the plate stands from floor to deck."""
    if plate.axis == 2 or np.ptp(plate.bounds[:, 1 - plate.axis]) < _NARROWEST_ALONE_MM:
        return None
    if not all(_meets_surface(plate, plate.bounds, (end, 2), inside_mm) for end in (0, 1)):
        return None
    runs_mm = (2 * side - 1) * np.arange(0, _DEEPEST_ALONE_MM, 25)
    is_through = inside_mm(plate.bounds.mean(axis=0) + np.outer(runs_mm, np.arange(3) == plate.axis)) < 0
    bounds = plate.bounds.copy()
    bounds[side, plate.axis] += runs_mm[is_through.argmax()]
    return bounds if is_through.any() else None


def _closed(bounds: Array, plates: Sequence[Plate], on_surface: Array, inside_mm: Depths) -> Block | None:
    """Settles each side: on a plate, through the surface, or where the points of the other sides end."""
    own = [plate for plate in plates if _side_of(plate, bounds) is not None]
    bounds, uncertainties_mm = bounds.copy(), np.full((2, 3), np.nan)
    for plate in own:
        if (end := _side_of(plate, bounds)) is not None and np.isnan(uncertainties_mm[end, plate.axis]):
            bounds[end, plate.axis] = plate.at_mm
            uncertainties_mm[end, plate.axis] = 0.3 + 3 * plate.points[:, plate.axis].std() / np.sqrt(len(plate.points))
    if not own:
        return None
    settled = bounds.copy()
    for end, axis in np.argwhere(np.isnan(uncertainties_mm)):
        further, edging = bounds.copy(), [plate for plate in own if plate.axis != axis]
        further[end, axis] += (2 * end - 1) * _THROUGH_MM
        middle = np.where(np.arange(3) == axis, bounds[end], bounds.mean(axis=0))
        clearance_mm = float(inside_mm(middle[None])[0])
        if clearance_mm < 0 or any(_meets_surface(plate, bounds, (end, axis), inside_mm) for plate in edging):
            settled[end, axis], uncertainties_mm[end, axis] = further[end, axis], 0.0
        elif not edging or _within(further, on_surface) <= 2:
            # It may stop here, but a shadow that hides just its end and all the surface beyond is the less likely.
            settled[end, axis], uncertainties_mm[end, axis] = further[end, axis], -_THROUGH_MM
        else:
            across_mm = np.ptp(bounds[:, axis]) / sum(len(plate.points) for plate in edging)
            uncertainties_mm[end, axis] = 5 + 4 * across_mm
    return Block(settled, uncertainties_mm) if (uncertainties_mm == 0).any() else None


def _side_of(plate: Plate, bounds: Array) -> int | None:
    """0 or 1, if the plate is the box's low or high side."""
    gaps_mm = np.abs(bounds[:, plate.axis] - plate.at_mm)
    shared_mm = np.minimum(bounds[1], plate.bounds[1]) - np.maximum(bounds[0], plate.bounds[0])
    covers = np.delete(shared_mm > 0.6 * np.ptp(plate.bounds, axis=0), plate.axis).all()
    near_mm = min(plate.reach_mm, np.ptp(bounds[:, plate.axis]) / 3)
    return int(gaps_mm.argmin()) if covers and gaps_mm.min() < near_mm else None


def _meets_surface(plate: Plate, bounds: Array, side: tuple[int, int], inside_mm: Depths) -> bool:
    end, axis = side
    probes = plate.points[np.argsort((1 - 2 * end) * plate.points[:, axis])[:5]].copy()
    probes[:, axis] = bounds[end, axis] + (2 * end - 1) * plate.reach_mm
    return bool((inside_mm(probes) < 0).any())


def _within(bounds: Array, points: Array) -> int:
    return int(((points > bounds[0] + 50) & (points < bounds[1] - 50)).all(axis=1).sum())
