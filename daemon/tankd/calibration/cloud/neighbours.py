"""Which points are near which."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pykdtree.kdtree import KDTree

from tankd.calibration.model import Array

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Cubes are laid askew to every wall. One that a wall only grazed would hold the tail of its noise, and overweigh it.
_GRID_ROTATION = np.linalg.qr(np.array([[3.0, 1.3, -1.1], [-0.7, 2.9, 1.9], [1.7, -1.2, 2.3]]))[0]


def nearest(points: Array, probes: Array, count: int) -> tuple[Array, Indices]:
    """A row for each probe: the distances to its nearest points, and their indices. With too few, the last repeats."""
    found = min(count, len(points))
    distances, indices = KDTree(np.ascontiguousarray(points)).query(np.ascontiguousarray(probes), k=found)
    columns = np.minimum(np.arange(count), found - 1)
    return (
        np.asarray(distances, dtype=np.float64).reshape(-1, found)[:, columns],
        np.asarray(indices, dtype=np.intp).reshape(-1, found)[:, columns],
    )


def spacings_mm(points: Array) -> Array:
    """About the distance from each point to the next."""
    return nearest(points, points, 5)[0][:, 4]


class Patches(NamedTuple):
    """A row for each point, of the patch that it makes with its nearest neighbours."""

    distances_mm: Array
    others: Indices
    normals: Array
    thin_mm: Array
    """Its scatter about its own plane."""
    is_broad: Mask
    """It is flat, and no mere line."""


def patches(points: Array, count: int) -> Patches:
    distances_mm, others = nearest(points, points, count)
    offsets = points[others] - points[others].mean(axis=1, keepdims=True)
    variances, directions = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets / count)
    thin_mm, narrow_mm, wide_mm = np.sqrt(variances.clip(0)).T
    is_broad = (thin_mm < 0.15 * narrow_mm) & (narrow_mm > 0.45 * wide_mm)
    return Patches(distances_mm, others, directions[:, :, 0], thin_mm, is_broad)


def thinned(points: Array, cube_mm: float, most: int) -> Indices:
    """One point of each cube, at random. The cubes grow until no more than `most` are left.

    Every outlier has a cube to itself, so a dense cloud is first sampled at random, or outliers would dominate.
    """
    order = np.random.default_rng(0).permutation(len(points))[: 2 * most]
    turned = (points[order] - np.median(points[order[:1000]], axis=0)) @ _GRID_ROTATION
    while True:
        cubes = np.floor(turned / cube_mm).clip(-(2**16), 2**16) @ 2.0 ** np.array([0, 17, 34])
        if len(kept := np.unique(cubes, return_index=True)[1]) <= most:
            return np.sort(order[kept])
        cube_mm *= 1.05 * np.sqrt(len(kept) / most)


def clusters(neighbours: Indices, is_linked: Mask, fewest: int) -> Iterator[Indices]:
    """The groups that links between neighbours join."""
    first, column = np.nonzero(is_linked)
    second, labels = neighbours[first, column], np.arange(len(neighbours))
    while (labels[first] != labels[second]).any():
        ends = labels[first], labels[second]
        np.minimum.at(labels, np.maximum(*ends), np.minimum(*ends))
        while (labels[labels] != labels).any():
            labels = labels[labels]
    for label in np.flatnonzero(np.bincount(labels) >= fewest):
        yield np.flatnonzero(labels == label)


def ranked_in_cells(cells: Indices, values: Array, share: float) -> tuple[Indices, Indices]:
    """For each cell that has points, the point with this share of the cell's values below it; and their count."""
    order = np.lexsort((values, cells))
    _, starts, counts = np.unique(cells[order], return_index=True, return_counts=True)
    return order[starts + (share * counts).astype(np.intp)], counts


def scatter_mm(residuals_mm: Array) -> float:
    """The standard deviation about zero that outliers do not move."""
    return max(1.4826 * float(np.median(np.abs(residuals_mm))), 0.2) if len(residuals_mm) else 0.2
