"""The sizes of some columns that together come nearest to what is wanted."""

import numpy as np

from tankd.calibration.model import Array


def least_weighted(rows: Array, wanted_mm: Array, weights: Array) -> Array:
    """Weighted least squares. A column that no row settles gets a size of zero."""
    weighted = rows.T * weights
    return np.asarray(np.linalg.solve(weighted @ rows + 1e-9 * np.eye(rows.shape[1]), weighted @ wanted_mm), np.float64)


def least_absolute(rows: Array, wanted_mm: Array) -> Array:
    """The least sum of misses, which a minority of wild rows does not move."""
    sizes = np.zeros(rows.shape[1])
    for _ in range(20):
        sizes = least_weighted(rows, wanted_mm, 1 / np.maximum(np.abs(wanted_mm - rows @ sizes), 1))
    return sizes
