"""Linear fits: weighted least squares, and least absolute deviations."""

import numpy as np

from tankd.calibration.model import Array


def least_weighted(rows: Array, targets_mm: Array, weights: Array) -> Array:
    """Weighted least squares. An undetermined column gets a coefficient of zero."""
    weighted = rows.T * weights
    return np.asarray(
        np.linalg.solve(weighted @ rows + 1e-9 * np.eye(rows.shape[1]), weighted @ targets_mm), np.float64
    )


def least_absolute(rows: Array, targets_mm: Array) -> Array:
    """Least absolute deviations, which a minority of outliers does not move."""
    coefficients = np.zeros(rows.shape[1])
    for _ in range(20):
        coefficients = least_weighted(rows, targets_mm, 1 / np.maximum(np.abs(targets_mm - rows @ coefficients), 1))
    return coefficients
