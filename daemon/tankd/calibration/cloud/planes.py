"""Finds the flat walls around a cloud of points, whatever stands inside them. Lengths are in millimetres."""

from typing import NamedTuple

import numpy as np

from tankd.calibration.model import Array

NEAR_MM = 40.0
"""A point this close to a wall is on it."""
CELL_MM = 500.0
_SAMPLE = 12_000
_TRIALS = 200
_ROUNDS = 40
_MOST_OUTSIDE = 0.03
_BENT_MM = 400.0


class Plane(NamedTuple):
    outward: Array
    offset_mm: float

    def beyond_mm(self, points: Array) -> Array:
        return points @ self.outward - self.offset_mm

    def facing_away_from(self, points: Array) -> "Plane":
        return Plane(-self.outward, -self.offset_mm) if np.median(self.beyond_mm(points)) > 0 else self


class Flat(NamedTuple):
    plane: Plane
    share: float
    """Of the cloud's points, those that lie on it."""
    is_outermost: bool
    """If not, it is part of a wall that bends or is corrugated."""


def bounding_flats(points: Array, fewest: int) -> list[Flat]:
    """By random consensus, the best supported first. A flat with many points far behind it is a ladder or a trunk.

    A wall of round corrugations has no flat of its own, and may show only as a cut through its crests. Such cuts come
    last, so that one stands for a face only where nothing better was found.
    """
    random = np.random.default_rng(0)
    sample = _thinned(points, random)
    rest, flats, cuts = sample, [], []
    fewest = max(fewest, len(sample) // 250)
    for _ in range(_ROUNDS):
        if len(rest) < fewest or (plane := _best_trial_plane(rest, random)) is None:
            break
        for _ in range(3):
            if (is_near := np.abs(plane.beyond_mm(rest)) <= NEAR_MM).sum() >= 3:
                plane = least_squares(rest[is_near])
        if is_near.sum() < fewest:
            break
        plane = plane.facing_away_from(sample)
        beyond_mm, most = plane.beyond_mm(sample), min(_MOST_OUTSIDE * len(sample), is_near.sum() / 3)
        if (beyond_mm > _BENT_MM).sum() <= most:
            flats.append(Flat(plane, is_near.sum() / len(sample), bool((beyond_mm > 2 * NEAR_MM).sum() <= most)))
        elif (beyond_mm > 2 * _BENT_MM).sum() <= most:
            cuts.append(Flat(plane, is_near.sum() / len(sample), False))
        rest = rest[~is_near]
    return flats + cuts


def _thinned(points: Array, random: np.random.Generator) -> Array:
    """About as dense on a far wall as on a near one, without favouring lone outliers."""
    some = points[random.permutation(len(points))[: 20 * _SAMPLE]]
    if len(some) <= _SAMPLE:
        return some
    _, cell_of, counts = np.unique(_cells(some), return_inverse=True, return_counts=True)
    weights = 1 / np.maximum(counts[cell_of], np.quantile(counts[cell_of], 0.25))
    return some[random.choice(len(some), _SAMPLE, replace=False, p=weights / weights.sum())]


def _cells(coordinates: Array) -> Array:
    cells = np.floor((coordinates - np.median(coordinates[:1000], axis=0)) / CELL_MM).clip(-2000, 2000)
    return np.asarray(cells @ 4096.0 ** np.arange(coordinates.shape[1]))


def _best_trial_plane(points: Array, random: np.random.Generator) -> Plane | None:
    """Each trial takes a point and two of its neighbours, which mostly share a wall."""
    seeds = points[random.integers(len(points), size=_TRIALS)]
    others = points[random.integers(len(points), size=(_TRIALS, 2, min(40, len(points) // 4 + 1)))]
    reach = np.linalg.norm(others - seeds[:, None, None], axis=3)
    nearest = np.where(reach > 0, reach, np.inf).argmin(axis=2)
    pairs = np.take_along_axis(others, nearest[:, :, None, None], axis=2)[:, :, 0] - seeds[:, None]
    normals = np.cross(pairs[:, 0], pairs[:, 1])
    sizes = np.linalg.norm(normals, axis=1)
    if not (is_triangle := sizes > 1).any():
        return None
    normals = normals[is_triangle] / sizes[is_triangle, None]
    offsets = np.einsum("ij,ij->i", normals, seeds[is_triangle])
    best = (np.abs(points @ normals.T - offsets) <= NEAR_MM).sum(axis=0).argmax()
    return Plane(normals[best], float(offsets[best]))


def least_squares(points: Array) -> Plane:
    centre = points.mean(axis=0)
    normal = np.linalg.eigh((points - centre).T @ (points - centre))[1][:, 0]
    return Plane(normal, float(normal @ centre))
