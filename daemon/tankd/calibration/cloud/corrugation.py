"""The profile of a corrugated wall.

Seen along its corrugations, a wall's points all fall on one line. So a few hundred points settle it, and a shadow on
part of a corrugation costs nothing. Points here are in that view: (across the corrugations, depth into the tank).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tankd.calibration.cloud.fitting import least_absolute
from tankd.calibration.cloud.neighbours import Indices, Mask, nearest, scatter_mm
from tankd.calibration.model import Array

DEEPEST_MM = 1500.0
_SHALLOWEST_MM = 25.0
_NARROWEST_CREST_MM = 150.0
_FEWEST_CRESTS, _FEWEST_POINTS = 2, 60
_STEP_MM = 5.0
_GAP_MM = 30.0
_MOST_POINTS = 6000
# How far the plating may stand from a line that is drawn by another corrugation's points.
_COPY_ERROR_MM = 3.0


@dataclass(frozen=True, eq=False)
class Corrugation:
    corners: Array
    """Points, in order across the wall."""
    gaps: Array
    """For each stretch with no points of its own: its two ends, and how far out its mean depth may be."""
    crests: int
    seen: Array
    """The points that lie on it, in order."""

    @property
    def depth_mm(self) -> float:
        return float(np.ptp(self.corners[:, 1]))

    def depths_mm(self, across_mm: Array) -> Array:
        return np.interp(across_mm, *self.corners.T)

    def residuals_mm(self, points: Array) -> tuple[Array, Array]:
        """How far inside the line each point lies, square to it; and how squarely that part of it faces the tank."""
        sides, residuals_mm = _nearest_sides(self.corners, points)
        runs = np.diff(self.corners, axis=0)
        return residuals_mm, (runs[:, 0] / np.maximum(np.hypot(*runs.T), 1e-9))[sides]

    def drift_mm(self, across_mm: Array) -> Array:
        """How the crests curve away from the middle one. They are seen even where the troughs are hidden."""
        outer = _outermost(self.seen)
        starts = np.searchsorted(outer[:, 0], _rises_mm(outer, float(np.quantile(self.corners[:, 1], 0.8))))
        tops = np.array([_top(crest) for crest in np.split(outer, starts)[1:-1] if len(crest) > 10])
        if len(tops) >= 6:
            curve = np.polynomial.Polynomial.fit(tops[:, 0], tops[:, 1], 2)
            if np.abs(curve(tops[:, 0]) - tops[:, 1]).max() < np.ptp(tops[:, 1]) / 5:
                return np.asarray(curve(across_mm) - curve(np.median(tops[:, 0])))
        return np.zeros(len(across_mm))

    def uncertainty_mm2(self, low_mm: Array, high_mm: Array) -> Array:
        """The area of section that is in doubt between these bounds."""
        overlaps = np.minimum(high_mm[:, None], self.gaps[:, 1]) - np.maximum(low_mm[:, None], self.gaps[:, 0])
        return np.asarray(overlaps.clip(0) @ self.gaps[:, 2])

    @classmethod
    def traced(cls, points: Array, along: Array, half_mm: float) -> Self | None:
        """None if the wall is not corrugated this way. `along` is each point's place along the folds, from −1 to 1."""
        if len(points) < _FEWEST_POINTS:
            return None
        every = len(points) // _MOST_POINTS + 1
        points, along = points[::every], along[::every]
        distances_mm, others = nearest(points, points, 7)
        is_on_a_line = (np.ptp(along[others], axis=1) > 0.4) & _has_close_neighbours(points, distances_mm[:, 3])
        if is_on_a_line.sum() < _FEWEST_POINTS:
            return None
        outer = _outermost(points[is_on_a_line])
        depth_mm = _crest_depth_mm(outer)
        if depth_mm is None:
            return None
        reach_mm = 1.15 * depth_mm + 30
        outer, points = outer[outer[:, 1] < reach_mm], points[points[:, 1] < reach_mm]
        corners, own = _line_through(outer, points)
        own = own[np.argsort(own[:, 0])]
        pitch_mm = _rough_pitch_mm(outer, depth_mm)
        gaps, copied = _gaps(own, pitch_mm and _exact_pitch_mm(corners, own, pitch_mm), depth_mm, half_mm)
        if len(copied):
            corners, _ = _line_through(_outermost(np.concatenate([own, copied])), np.concatenate([points, copied]))
        return cls(corners, gaps, len(_rises_mm(corners, depth_mm)) + int(corners[0, 1] > depth_mm / 2), own)


def _top(crest: Array) -> Array:
    return np.asarray(np.median(crest[crest[:, 1] >= np.quantile(crest[:, 1], 0.9) - 15], axis=0))


def _has_close_neighbours(points: Array, distances_mm: Array) -> Array:
    """An outlier has no close neighbours, though the points on either side of it have."""
    order = np.argsort(points[:, 0])
    usual_mm = np.empty(len(points))
    usual_mm[order] = np.median(sliding_window_view(np.pad(distances_mm[order], 15, "reflect"), 31), axis=1)
    return np.asarray(distances_mm < 4 * usual_mm + 5)


def _outermost(points: Array) -> Array:
    """In order, without whatever is too narrow for a crest or has wall behind it: a morphological opening."""
    points = points[np.argsort(points[:, 0])]
    steps = ((points[:, 0] - points[0, 0]) / _STEP_MM).astype(np.intp)
    lowest_mm, width = np.full(steps[-1] + 1, np.inf), int(_NARROWEST_CREST_MM / _STEP_MM)
    np.minimum.at(lowest_mm, steps, points[:, 1])
    eroded_mm = sliding_window_view(np.pad(lowest_mm, width - 1, constant_values=np.inf), width).min(axis=1)
    opened_mm = sliding_window_view(eroded_mm, width).max(axis=1)
    return np.asarray(points[points[:, 1] < opened_mm[steps] + 25])


def _crest_depth_mm(outer: Array) -> float | None:
    """The depth to which the wall rises again and again, over a good share of its width."""
    widths_mm = np.minimum(np.gradient(outer[:, 0]), 100)
    order = np.argsort(outer[:, 1])
    shares = np.cumsum(widths_mm[order]) / max(widths_mm.sum(), 1e-9)
    for share in (0.8, 0.65, 0.5):  # a trunk or a stool may stand deeper still
        rough_mm = float(np.interp(share, shares, outer[order, 1]))
        if rough_mm > _SHALLOWEST_MM and len(rises_mm := _rises_mm(outer, rough_mm)) >= _FEWEST_CRESTS:
            crests = np.split(outer[:, 1], np.searchsorted(outer[:, 0], rises_mm))[1:]
            return float(np.quantile([crest.max() for crest in crests], 0.5, method="lower"))
    return None


def _rises_mm(points: Array, depth_mm: float) -> Array:
    """Where the line climbs from a trough to a crest."""
    clear = points[np.abs(points[:, 1] / depth_mm - 0.5) > 0.15]
    rises = np.flatnonzero(np.diff((clear[:, 1] > depth_mm / 2).astype(int)) > 0)
    return np.asarray((clear[rises, 0] + clear[rises + 1, 0]) / 2)


def _rough_pitch_mm(outer: Array, depth_mm: float) -> float | None:
    """The pitch at which the points, laid one corrugation over another, make the shortest line."""
    if not len(spans_mm := np.diff(_rises_mm(outer, depth_mm))):
        return None
    some, pitch_mm = outer[:: len(outer) // 1500 + 1], float(np.quantile(spans_mm, 0.5, method="lower"))
    for reach in (0.12, 0.006):
        tried_mm = pitch_mm * np.linspace(1 - reach, 1 + reach, 121)
        folded = np.argsort(some[:, 0] % tried_mm[:, None], axis=1)
        pitch_mm = float(tried_mm[np.abs(np.diff(some[folded, 1], axis=1)).sum(axis=1).argmin()])
    return pitch_mm


def _exact_pitch_mm(corners: Array, own: Array, pitch_mm: float) -> float:
    """Least squares on points that fall, some pitches on, beside others on a like side.

    A hidden web is copied from up to a dozen pitches away, and so is out by a dozen times the pitch's error.
    """
    some, runs = own[:: len(own) // 600 + 1], np.diff(corners, axis=0)
    inward = runs[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*runs.T), 1e-9)[:, None]
    own_inward = inward[_nearest_sides(corners, some)[0]]
    for most in (1, 3, 8):
        turns, numbers = np.divmod(np.arange(len(some), (most + 1) * len(some)), len(some))
        moved = some[numbers] + np.outer(turns, (pitch_mm, 0))
        sides, residuals_mm = _nearest_sides(corners, moved)
        is_alike = (inward[sides] * own_inward[numbers]).sum(axis=1) > 0.98
        is_alike &= nearest(own, moved, 1)[0][:, 0] < 2 * _GAP_MM
        # Two more unknowns take up a bend that is still left across the wall, or that would pass for pitch.
        middles = (moved[:, 0] + some[numbers, 0]) / np.ptp(own[:, 0])
        rows = (turns[:, None] * np.column_stack([inward[sides], inward[sides, 1] * middles]))[is_alike]
        pitch_mm -= float(least_absolute(rows, residuals_mm[is_alike])[0])
    return pitch_mm


def _gaps(own: Array, pitch_mm: float | None, depth_mm: float, half_mm: float) -> tuple[Array, Array]:
    """The gaps with their uncertainties, and points to fill them, copied from corrugations that match beside each."""
    turns = 0 if pitch_mm is None else int(np.ptp(own[:, 0]) / pitch_mm) + 1
    shifts_mm = [sign * turn * (pitch_mm or 0.0) for turn in range(1, turns + 1) for sign in (1, -1)]
    copies = [own + np.array([shift_mm, 0]) for shift_mm in shifts_mm]
    comparisons = [_compared_mm(copy, own) for copy in copies]
    gaps, copied = [], [np.empty((0, 2))]
    edge_to_edge = np.vstack([(-half_mm, own[0, 1]), own, (half_mm, own[-1, 1])])
    for at in np.flatnonzero(_is_open(edge_to_edge)):
        filling = edge_to_edge[at : at + 2]
        low_mm, high_mm = filling[:, 0]
        is_beside = (own[:, 0] > low_mm - (pitch_mm or 0) / 2) & (own[:, 0] < high_mm + (pitch_mm or 0) / 2)
        for copy, (deeper_mm, apart_mm) in zip(copies, comparisons, strict=True):
            if not _is_open(filling).any():
                break
            if (is_compared := is_beside & np.isfinite(deeper_mm)).sum() < 5:
                continue
            offset_mm = float(np.median(deeper_mm[is_compared]).clip(-2 * _GAP_MM, 2 * _GAP_MM))
            if np.quantile(np.minimum(np.abs(deeper_mm - offset_mm), apart_mm)[is_compared], 0.8) < 15:
                is_within = (copy[:, 0] > low_mm - _STEP_MM) & (copy[:, 0] < high_mm + _STEP_MM)
                copied.append(copy[is_within] + np.array([0, offset_mm]))
                filling = np.concatenate([filling, copied[-1]])
                filling = filling[np.argsort(filling[:, 0])]
        widths_mm, rises_mm = np.abs(np.diff(filling, axis=0)).T
        # A wide gap may hide a whole crest or trough. A narrow one hides only the place of a corner.
        hidden_mm = np.where(widths_mm > (pitch_mm or 1000) / 3, depth_mm / 2, np.maximum(rises_mm, widths_mm / 2) / 4)
        uncertainty_mm = np.linalg.norm(widths_mm * hidden_mm) / (high_mm - low_mm) + _COPY_ERROR_MM * (
            high_mm - low_mm > 200
        )
        gaps.append((low_mm, high_mm, uncertainty_mm))
    return np.reshape(gaps, (-1, 3)), np.concatenate(copied)


def _is_open(line: Array) -> Mask:
    """For each step between points in order: whether it is wide, or skips a web."""
    widths_mm, rises_mm = np.abs(np.diff(line, axis=0)).T
    return np.asarray((widths_mm > _GAP_MM) | ((widths_mm > _STEP_MM) & (rises_mm > 2 * _GAP_MM)))


def _compared_mm(line: Array, points: Array) -> tuple[Array, Array]:
    """How much deeper each point is than a line of others, and how near it is to one. NaN where the line has none."""
    after = np.searchsorted(line[:, 0], points[:, 0]).clip(1, len(line) - 1)
    before_mm, after_mm = points[:, 0] - line[after - 1, 0], line[after, 0] - points[:, 0]
    is_covered = (np.minimum(before_mm, after_mm) >= 0) & (before_mm + after_mm < 150)
    # Where the line jumps, it has a web that it may not have seen. Points on that web are no mismatch.
    jumps = np.cumsum(np.abs(np.diff(line[:, 1], prepend=line[0, 1])) > 2 * _GAP_MM)
    first, last = np.searchsorted(line[:, 0], points[:, 0] + [[-2 * _STEP_MM], [2 * _STEP_MM]]).clip(1, len(line) - 1)
    is_covered &= jumps[first - 1] == jumps[last]
    deeper_mm = np.where(is_covered, points[:, 1] - np.interp(points[:, 0], *line.T), np.nan)
    apart_mm = np.full(len(points), np.nan)
    if is_covered.any():
        apart_mm[is_covered] = nearest(line, points[is_covered], 1)[0][:, 0]
    return deeper_mm, apart_mm


def _line_through(outer: Array, points: Array) -> tuple[Array, Array]:
    """Corners sketched through the outermost points and then fitted to all; and the points that lie on the result."""
    # A scanner's points stand in columns, and each column is merged into one point.
    columns = np.cumsum(np.hypot(*np.diff(outer, axis=0, prepend=0).T) > 20) * 1e5 + outer[:, 0] // (2 * _STEP_MM)
    _, column_of, counts = np.unique(columns, return_inverse=True, return_counts=True)
    merged = np.column_stack([np.bincount(column_of, line) / counts for line in outer.T])
    smoothed = np.median(sliding_window_view(np.pad(merged, ((1, 1), (0, 0)), "edge"), 3, axis=0), axis=2)
    noise_mm = scatter_mm(np.diff(outer[:, 1], 2)) / np.sqrt(6)
    corners = smoothed[_simplified(smoothed, 3 * noise_mm + 4)]
    for band_mm in (25.0, 15.0, 4 * noise_mm + 6, 4 * noise_mm + 6):
        corners = _refitted(corners, points, band_mm)
    return corners, points[np.abs(_nearest_sides(corners, points)[1]) < 4 * noise_mm + 8]


def _simplified(line: Array, tolerance_mm: float) -> list[int]:
    """Douglas and Peucker's choice of corners."""
    kept, spans = [0, len(line) - 1], [(0, len(line) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first > 1:
            residuals_mm = np.abs(_nearest_sides(line[[first, last]], line[first + 1 : last])[1])
            if residuals_mm.max() > tolerance_mm:
                kept.append(first + 1 + int(residuals_mm.argmax()))
                spans += [(first, kept[-1]), (kept[-1], last)]
    return sorted(kept)


def _refitted(corners: Array, points: Array, band_mm: float) -> Array:
    """One step of least squares for the corners, on the distances square to each side."""
    sides, residuals_mm = _nearest_sides(corners, points)
    is_near = np.abs(residuals_mm) < band_mm
    sides, residuals_mm, points = sides[is_near], residuals_mm[is_near], points[is_near]
    runs = np.diff(corners, axis=0)[sides]
    lengths_mm = np.maximum(np.hypot(*runs.T), 1e-6)[:, None]
    inward = runs[:, ::-1] * (-1, 1) / lengths_mm
    shares = ((points - corners[sides]) * runs / lengths_mm**2).sum(axis=1, keepdims=True).clip(0, 1)
    jacobian, moved = np.hstack([(1 - shares) * inward, shares * inward]), 2 * sides[:, None] + np.arange(4)
    normal = 0.05 * np.eye(corners.size)  # holds a corner that no point places
    np.add.at(normal, (moved[:, :, None], moved[:, None, :]), jacobian[:, :, None] * jacobian[:, None, :])
    wanted = np.bincount(moved.ravel(), (jacobian * residuals_mm[:, None]).ravel(), corners.size)
    fitted = corners + np.linalg.solve(normal, wanted).reshape(-1, 2)
    fitted[:, 0] = (np.maximum.accumulate(fitted[:, 0]) + np.minimum.accumulate(fitted[::-1, 0])[::-1]) / 2
    return fitted


def _nearest_sides(corners: Array, points: Array) -> tuple[Indices, Array]:
    """For each point, the nearest of the sides around it, and its distance from that: positive inside the tank."""
    above = np.searchsorted(corners[:, 0], points[:, 0])
    tried = (above[:, None] + np.arange(-4, 3)).clip(0, len(corners) - 2)
    runs, offsets = np.diff(corners, axis=0)[tried], points[:, None] - corners[tried]
    shares = ((offsets * runs).sum(axis=2) / np.maximum((runs**2).sum(axis=2), 1e-9)).clip(0, 1)
    distances_mm = np.linalg.norm(offsets - shares[:, :, None] * runs, axis=2)
    best, upright_mm = distances_mm.argmin(axis=1)[:, None], points[:, 1] - np.interp(points[:, 0], *corners.T)
    least_mm = np.minimum(np.take_along_axis(distances_mm, best, 1)[:, 0], np.abs(upright_mm))
    return np.take_along_axis(tried, best, 1)[:, 0], np.copysign(least_mm, upright_mm)
