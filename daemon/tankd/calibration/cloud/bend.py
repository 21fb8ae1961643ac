"""How a face departs from its plane: smooth curves and straight knuckles, where statistically significant."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.legendre import legvander

from tankd.calibration.cloud.fitting import least_absolute, least_weighted
from tankd.calibration.cloud.neighbours import Indices, Mask
from tankd.calibration.model import Array

_DEGREE = 6
# Knuckles are sought at every so many of their places, and then at all places near those that were found.
_KNUCKLES, _STRIDE = np.linspace(-1, 1, 1601)[:-1], 20
_CURVES = (_DEGREE + 1) ** 2
_FLAT = np.array([0, 1, _DEGREE + 1])
_QUADRATIC = np.array([in_u * (_DEGREE + 1) + in_v for in_u in range(3) for in_v in range(3)])
_ACROSS, _ALONG = _QUADRATIC[::3], np.setdiff1d(_QUADRATIC, _QUADRATIC[::3])
SMOOTH_TERMS = np.arange(_CURVES)
ANY_TERMS = np.concatenate([SMOOTH_TERMS, _CURVES + np.arange(0, 2 * len(_KNUCKLES), _STRIDE)])
# What changes only across a corrugated wall is for its profile to follow.
CORRUGATED_TERMS = np.array([term for term in range(5 * (_DEGREE + 1)) if term % (_DEGREE + 1) or term in _QUADRATIC])
_MOST_TERMS = 24
_SAMPLE = 2500
# A term is taken if it is this many standard errors from zero, and moves the face by this much.
_SIGNIFICANCE, _NEGLIGIBLE_MM = 4.0, 0.1


@dataclass(frozen=True, eq=False)
class Bend:
    """A depth for each place (u, v) on a face, where each runs from −1 to 1."""

    terms: Indices
    sizes_mm: Array

    @classmethod
    def flat(cls) -> Self:
        return cls(_FLAT, np.zeros(len(_FLAT)))

    @classmethod
    def through(cls, places: Array, depths_mm: Array, weights: Array, terms: Indices = _FLAT) -> Self:
        return cls(terms, least_weighted(_columns(places, terms), depths_mm, weights))

    @classmethod
    def along_troughs(cls, places: Array, depths_mm: Array) -> Self:
        """Of a wall whose corrugations run along v, with too low a degree to follow one.

        From far along the wall only the crests are seen, so the troughs cannot tell how it leans or bows. But two
        points at one u lie on one fold, and their depths differ by the bend alone.
        """
        some = np.random.default_rng(0).permutation(len(places))[: 2 * _SAMPLE]
        some = some[np.argsort(places[some, 0], kind="stable")]
        places, depths_mm = places[some], depths_mm[some]
        is_near = _is_near(depths_mm - _outermost(places, depths_mm).depths_mm(places))
        steps, rises_mm = np.diff(_columns(places[is_near], _ALONG), axis=0), np.diff(depths_mm[is_near])
        sizes_mm = least_absolute(steps, rises_mm)  # a pair on a web differs by anything
        across = _outermost(places, depths_mm - cls(_ALONG, sizes_mm).depths_mm(places))
        return cls(np.concatenate([_ACROSS, _ALONG]), np.concatenate([across.sizes_mm, sizes_mm]))

    def depths_mm(self, places: Array) -> Array:
        return _columns(places, self.terms) @ self.sizes_mm

    @property
    def is_flat(self) -> bool:
        return len(self.terms) == len(_FLAT)

    def knuckles(self, axis: int) -> Array:
        numbers = self.terms - _CURVES - axis * len(_KNUCKLES)
        return _KNUCKLES[numbers[(numbers >= 0) & (numbers < len(_KNUCKLES))]]

    def standard_error(self, places: Array, probes: Array) -> float:
        """The standard error of the mean depth at `probes`, had each of `places` an error of one."""
        rows, mean = _columns(places, self.terms), _columns(probes, self.terms).mean(axis=0)
        return float(np.sqrt(mean @ np.linalg.solve(rows.T @ rows + 1e-9 * np.eye(len(self.terms)), mean)))


def significant_terms(places: Array, depths_mm: Array, weights: Array, offered: Indices) -> Indices:
    """A knuckle is put in its exact place: two on either side of it would round off the keel that the datum is on."""
    terms = _selected(places, depths_mm, weights, _FLAT, offered)
    if not len(knuckles := terms[terms >= _CURVES]):
        return terms
    around = (knuckles[:, None] + np.arange(-_STRIDE, _STRIDE)).clip(_CURVES, _CURVES + 2 * len(_KNUCKLES) - 1)
    return _selected(places, depths_mm, weights, terms[terms < _CURVES], around.ravel())


def _selected(places: Array, depths_mm: Array, weights: Array, given: Indices, offered: Indices) -> Indices:
    """Forward selection: the term that explains most of what is left is added, while it is more than chance."""
    some = np.flatnonzero(weights > 0)
    some = some[:: len(some) // _SAMPLE + 1]
    root = np.sqrt(weights[some])
    # A knuckle needs points on both sides of it.
    few = max(8, len(some) // 100)
    beyond = np.concatenate([np.searchsorted(np.sort(line), _KNUCKLES) for line in places[some].T])
    unseen = _CURVES + np.flatnonzero((beyond < few) | (beyond > len(some) - few))
    offered = np.concatenate([given, np.setdiff1d(offered, np.concatenate([given, unseen]))])
    table = np.column_stack([_columns(places[some], offered), depths_mm[some]]) * root[:, None]
    left, terms = table.T @ table, list[int]()
    whole = left.diagonal()[:-1].copy()
    while len(terms) < max(min(_MOST_TERMS, len(some) // 6), len(given)):
        variance_left = left.diagonal()[:-1]
        if len(terms) < len(given):
            term = len(terms)
        else:
            # A term that is nearly collinear with the others would extrapolate badly where there are no points.
            gains = np.where(
                variance_left > 1e-4 * whole + 1e-3, left[:-1, -1] ** 2 / np.maximum(variance_left, 1e-9), 0.0
            )
            term = int(gains.argmax())
            threshold = _SIGNIFICANCE**2 * (left[-1, -1] - gains[term]) / (len(some) - len(terms) - 1)
            if gains[term] < max(threshold, _NEGLIGIBLE_MM**2 * len(some)):
                break
        terms.append(term)
        left = left - np.outer(left[term], left[term]) / max(left[term, term], 1e-9)
    return offered[terms]


def _outermost(places: Array, depths_mm: Array) -> Bend:
    """A bend in u alone, with a tenth of the points outside it. It is straight at first, and then may curve."""
    # Each strip across the corrugations weighs the same, however crowded it is by the side of a trunk.
    _, strips, counts = np.unique((30 * places[:, 0]).round(), return_inverse=True, return_counts=True)
    even = 1 / np.maximum(counts[strips], np.median(counts))
    rows, sizes_mm = _columns(places, _ACROSS), np.zeros(3)
    for count in [2] * 15 + [3] * 15:
        residuals_mm = depths_mm - rows @ sizes_mm
        weights = even * np.where(residuals_mm > 0, 0.1, 0.9) / np.maximum(np.abs(residuals_mm), 1)
        sizes_mm[:count] = least_weighted(rows[:, :count], depths_mm, weights * _is_near(residuals_mm))
    return Bend(_ACROSS, sizes_mm)


def _is_near(residuals_mm: Array) -> Mask:
    """Within the corrugations' depth, and so on no trunk or ladder."""
    return np.asarray(residuals_mm < 1.5 * np.quantile(np.abs(residuals_mm), 0.6) + 100)


def _columns(places: Array, terms: Indices) -> Array:
    """Terms are numbered: products of Legendre polynomials, then knuckles at each u, then at each v."""
    inside = places.clip(-1, 1)
    columns, is_curve = np.empty((len(places), len(terms))), terms < _CURVES
    in_u, in_v = np.divmod(terms[is_curve], _DEGREE + 1)
    columns[:, is_curve] = legvander(inside[:, 0], in_u.max())[:, in_u] * legvander(inside[:, 1], in_v.max())[:, in_v]
    axes, knuckles = np.divmod(terms[~is_curve] - _CURVES, len(_KNUCKLES))
    columns[:, ~is_curve] = np.abs(inside[:, axes] - _KNUCKLES[knuckles])
    return columns
