"""How a face departs from its plane: smooth curves and straight knuckles, and no more of them than the points prove."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.legendre import legvander

from tankd.calibration.cloud.neighbours import Indices
from tankd.calibration.model import Array

_DEGREE = 6
_KNUCKLES = np.linspace(-1, 1, 81)[1:-1]
_CURVES = (_DEGREE + 1) ** 2
_FLAT = np.array([0, 1, _DEGREE + 1])
_STIFF = np.array([in_u * (_DEGREE + 1) + in_v for in_u in range(3) for in_v in range(3)])
ANY_TERMS, SMOOTH_TERMS = np.arange(_CURVES + 2 * len(_KNUCKLES)), np.arange(_CURVES)
# What changes only across a corrugated wall is for its profile to follow.
CORRUGATED_TERMS = np.array([term for term in range(5 * (_DEGREE + 1)) if term % (_DEGREE + 1) or term in _STIFF])
_MOST_TERMS = 24
_SAMPLE = 2500
# A term is taken if it is this many standard errors from zero, and moves the face by this much.
_PROOF, _TRIFLE_MM = 4.0, 0.1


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
        rows = _columns(places, terms)
        weighted = rows.T * weights
        sizes_mm = np.linalg.solve(weighted @ rows + 1e-9 * np.eye(len(terms)), weighted @ depths_mm)
        return cls(terms, np.asarray(sizes_mm, dtype=np.float64))

    @classmethod
    def outermost(cls, places: Array, depths_mm: Array) -> Self:
        """Too stiff to follow a corrugation, and with a tenth of the points outside it: it lies along the troughs."""
        every = len(places) // _SAMPLE + 1
        places, depths_mm = places[::every], depths_mm[::every]
        # Each strip across the corrugations weighs the same, however crowded it is by the side of a trunk.
        _, strips, counts = np.unique((30 * places[:, 0]).round(), return_inverse=True, return_counts=True)
        even = 1 / np.maximum(counts[strips], np.median(counts))
        bend = cls.flat()
        for terms in [_FLAT] * 15 + [_STIFF] * 25:
            misses_mm = depths_mm - bend.depths_mm(places)
            weights = even * np.where(misses_mm > 0, 0.1, 0.9) / np.maximum(np.abs(misses_mm), 1)
            is_near = misses_mm < 1.5 * np.quantile(np.abs(misses_mm), 0.6) + 100
            bend = cls.through(places, depths_mm, weights * is_near, terms)
        return bend

    def depths_mm(self, places: Array) -> Array:
        return _columns(places, self.terms) @ self.sizes_mm

    @property
    def is_flat(self) -> bool:
        return len(self.terms) == len(_FLAT)

    def knuckles(self, axis: int) -> Array:
        numbers = self.terms - _CURVES - axis * len(_KNUCKLES)
        return _KNUCKLES[numbers[(numbers >= 0) & (numbers < len(_KNUCKLES))]]

    def looseness(self, places: Array, probes: Array) -> float:
        """The standard error of the mean depth at `probes`, had each of `places` an error of one."""
        rows, mean = _columns(places, self.terms), _columns(probes, self.terms).mean(axis=0)
        return float(np.sqrt(mean @ np.linalg.solve(rows.T @ rows + 1e-9 * np.eye(len(self.terms)), mean)))


def proven_terms(places: Array, depths_mm: Array, weights: Array, offered: Indices) -> Indices:
    """Forward selection: the term that explains most of what is left is added, while it is more than chance."""
    some = np.flatnonzero(weights > 0)
    some = some[:: len(some) // _SAMPLE + 1]
    root = np.sqrt(weights[some])
    # A knuckle needs points on both sides of it.
    few = max(8, len(some) // 100)
    beyond = np.concatenate([np.searchsorted(np.sort(line), _KNUCKLES) for line in places[some].T])
    unseen = _CURVES + np.flatnonzero((beyond < few) | (beyond > len(some) - few))
    offered = np.concatenate([_FLAT, np.setdiff1d(offered, [*_FLAT, *unseen])])
    table = np.column_stack([_columns(places[some], offered), depths_mm[some]]) * root[:, None]
    left, terms = table.T @ table, list[int]()
    whole = left.diagonal()[:-1].copy()
    while len(terms) < max(min(_MOST_TERMS, len(some) // 6), len(_FLAT)):
        room = left.diagonal()[:-1]
        if len(terms) < len(_FLAT):
            term = len(terms)
        else:
            # A term that the others all but repeat where there are points would run wild where there are none.
            gains = np.where(room > 1e-4 * whole + 1e-3, left[:-1, -1] ** 2 / np.maximum(room, 1e-9), 0.0)
            term = int(gains.argmax())
            chance = _PROOF**2 * (left[-1, -1] - gains[term]) / (len(some) - len(terms) - 1)
            if gains[term] < max(chance, _TRIFLE_MM**2 * len(some)):
                break
        terms.append(term)
        left = left - np.outer(left[term], left[term]) / max(left[term, term], 1e-9)
    return offered[terms]


def _columns(places: Array, terms: Indices) -> Array:
    """Terms are numbered: products of Legendre polynomials, then knuckles at each u, then at each v."""
    inside = places.clip(-1, 1)
    columns, is_curve = np.empty((len(places), len(terms))), terms < _CURVES
    in_u, in_v = np.divmod(terms[is_curve], _DEGREE + 1)
    columns[:, is_curve] = legvander(inside[:, 0], in_u.max())[:, in_u] * legvander(inside[:, 1], in_v.max())[:, in_v]
    axes, knuckles = np.divmod(terms[~is_curve] - _CURVES, len(_KNUCKLES))
    columns[:, ~is_curve] = np.abs(inside[:, axes] - _KNUCKLES[knuckles])
    return columns
