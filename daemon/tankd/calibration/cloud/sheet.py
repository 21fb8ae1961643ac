"""A sheet is the surface fitted to one face: its plane, and on that its bend, its corrugations and its dents."""

from dataclasses import dataclass, replace

import numpy as np

from tankd.calibration.cloud.bend import ANY_TERMS, CORRUGATED_TERMS, SMOOTH_TERMS, Bend, significant_terms
from tankd.calibration.cloud.corrugation import DEEPEST_MM, Corrugation
from tankd.calibration.cloud.neighbours import Indices, ranked_in_cells, scatter_mm
from tankd.calibration.cloud.planes import Plane
from tankd.calibration.model import Array

_ENVELOPE_CELL_MM = 1000.0
_DENT_CELL_MM = 300.0
_DENT_REACH_MM = 80.0


@dataclass(frozen=True, eq=False)
class Sheet:
    centre: Array
    axes: Array
    """Rows u, v and inward. Any corrugations run along v."""
    half_mm: Array
    """Half of its size in u and v."""
    bend: Bend
    corrugation: Corrugation | None = None
    dents_mm: Array | None = None
    """Depths at the middles of a grid of cells."""
    noise_mm: float = 0.0
    steps: int = 24
    """Of its mesh each way, if it bends."""

    @property
    def tolerance_mm(self) -> float:
        """A point this close to the face is on it."""
        return max(5 * self.noise_mm, 15.0)

    def local(self, points: Array) -> Array:
        return (points - self.centre) @ self.axes.T

    def places(self, local: Array) -> Array:
        return local[:, :2] / self.half_mm

    def bent_mm(self, local: Array) -> Array:
        """The depth of the face without its corrugations: that of their troughs."""
        places = self.places(local)
        return self.bend.depths_mm(places) + (0 if self.dents_mm is None else _bilinear(self.dents_mm, places))

    def depths_mm(self, local: Array) -> Array:
        return self.bent_mm(local) + (self.corrugation.depths_mm(local[:, 0]) if self.corrugation else 0)

    def inside_mm(self, points: Array) -> Array:
        """How far inside the face each point lies."""
        return self.residuals_mm(self.local(points))[0]

    def residuals_mm(self, local: Array) -> tuple[Array, Array]:
        """With the cosine of the angle between the face there and its plane."""
        residuals_mm, facing = local[:, 2] - self.bent_mm(local), np.ones(len(local))
        if self.corrugation:
            is_near = residuals_mm < self.corrugation.depth_mm + 200
            profile_points = np.column_stack([local[is_near, 0], residuals_mm[is_near]])
            residuals_mm -= self.corrugation.depths_mm(local[:, 0])
            residuals_mm[is_near], facing[is_near] = self.corrugation.residuals_mm(profile_points)
        return residuals_mm, facing

    def on_face(self, flat: Array) -> Array:
        """The points of the face at these (u, v)."""
        return np.asarray(self.centre + np.column_stack([flat, self.depths_mm(flat)]) @ self.axes)

    def grid(self, counts: tuple[int, int]) -> Array:
        """The (u, v) of the middles of so many cells each way."""
        lines = [(2 * np.arange(count) + 1 - count) / count for count in counts]
        return np.asarray(np.stack(np.meshgrid(*lines, indexing="ij"), axis=2).reshape(-1, 2) * self.half_mm)

    def plane_through(self, flat: Array, depths_mm: Array) -> Plane:
        at_centre_mm, *slopes = np.linalg.lstsq(np.column_stack([np.ones(len(flat)), flat]), depths_mm, rcond=None)[0]
        outward = np.array([*slopes, -1]) @ self.axes
        outward /= np.linalg.norm(outward)
        return Plane(outward, float(outward @ (self.centre + at_centre_mm * self.axes[2])))

    @property
    def trough_plane(self) -> Plane:
        """The mean plane of the whole face, hidden parts too, without its corrugations and dents."""
        flat = self.grid((20, 20))
        return self.plane_through(flat, self.bend.depths_mm(self.places(flat)))

    def mesh(self) -> Array:
        """A grid of local points that encloses the same volume as the face."""
        steps = 1 if self.bend.is_flat else self.steps
        lines = [np.union1d(np.linspace(-1, 1, steps + 1), self.bend.knuckles(axis)) for axis in (0, 1)]
        if self.dents_mm is not None:
            dented = [np.flatnonzero(self.dents_mm.any(axis=1 - axis)) for axis in (0, 1)]
            for axis, count in enumerate(self.dents_mm.shape):
                cells = np.unique((dented[axis][:, None] + [-1, 0, 1]).clip(0, count - 1))
                lines[axis] = np.union1d(lines[axis], (2 * cells + 1 - count) / count)
        u_mm, v_mm = (np.unique((line * half_mm).round(3)) for line, half_mm in zip(lines, self.half_mm, strict=True))
        folds_mm = np.zeros(len(u_mm))
        if self.corrugation:
            profile_points = np.concatenate(
                [self.corrugation.corners, np.column_stack([u_mm, self.corrugation.depths_mm(u_mm)])]
            )
            u_mm, folds_mm = profile_points[np.argsort(profile_points[:, 0], kind="stable")].T
        flat = np.stack(np.meshgrid(u_mm, v_mm, indexing="ij"), axis=2)
        bent_mm = self.bent_mm(flat.reshape(-1, 2)).reshape(flat.shape[:2])
        # Chords fall short of a curve. By Simpson's rule that is made good by two thirds of their miss at the middle.
        middles = (flat[1:, 1:] + flat[:-1, :-1]).reshape(-1, 2) / 2
        chords_mm = (bent_mm[1:, 1:] + bent_mm[:-1, :-1] + bent_mm[1:, :-1] + bent_mm[:-1, 1:]).ravel() / 4
        short_mm = np.average(self.bent_mm(middles) - chords_mm, weights=np.outer(np.diff(u_mm), np.diff(v_mm)).ravel())
        return np.dstack([flat, bent_mm + 2 / 3 * short_mm + folds_mm[:, None]])


def fit_envelope(sheet: Sheet, points: Array) -> Sheet:
    """The rough bend, by an outer point of each cell: so by troughs, and by the wall behind a ladder."""
    local = sheet.local(points)
    counts = _cell_counts(sheet, len(local), _ENVELOPE_CELL_MM, 6)
    cells, bend = _cells(sheet.places(local), counts), Bend.flat()
    for band_mm, may_bend in ((600, False), (300, False), (200, True), (120, True), (60, True), (30, True)):
        residuals_mm = local[:, 2] - bend.depths_mm(sheet.places(local))
        outer = ranked_in_cells(cells, residuals_mm, 0.1)[0]
        places, depths_mm = sheet.places(local[outer]), local[outer, 2]
        weights = _weights(residuals_mm[outer], max(band_mm, 4 * scatter_mm(residuals_mm[outer])))
        bend = Bend.through(places, depths_mm, weights)
        if may_bend:
            bend = Bend.through(places, depths_mm, weights, significant_terms(places, depths_mm, weights, SMOOTH_TERMS))
    return replace(sheet, bend=bend)


def fitted(sheet: Sheet, points: Array, own: Array) -> Sheet:
    """From the envelope to the face itself. `own` are nearer to it than to any other; `points` may be deeper in."""
    tried, local = [_fit_bend(sheet, own)], sheet.local(points)
    for order in ([0, 1, 2], [1, 0, 2]):
        turned = replace(sheet, axes=sheet.axes[order], half_mm=sheet.half_mm[order[:2]])
        troughs = Bend.along_troughs(turned.places(local[:, order]), local[:, 2])
        traced = _fit_corrugation(replace(turned, bend=troughs), points)
        if folds := traced.corrugation:
            places, drift_mm = turned.places(local[:, order]), folds.drift_mm(local[:, order[0]])
            level = Bend.through(places, troughs.depths_mm(places) + drift_mm, np.ones(len(places)), troughs.terms)
            levelled = _fit_corrugation(replace(turned, bend=level), points)
            tried.append(_fit_bend(levelled if levelled.corrugation else traced, points))
    band_mm = 3 * min(it.noise_mm for it in tried) + 1

    def score(it: Sheet) -> float:
        """The points that it explains. Two crests could be two fittings, so that fit must beat a flat one clearly."""
        weight = 0.97 if not it.corrugation else 1.0 if it.corrugation.crests > 2 else 0.85
        return weight * int((np.abs(it.inside_mm(points)) < band_mm).sum())

    best = max(tried, key=score)
    return _fit_dents(best, points if best.corrugation else own)


def _fit_corrugation(sheet: Sheet, points: Array) -> Sheet:
    local = sheet.local(points)
    profile_points = np.column_stack([local[:, 0], local[:, 2] - sheet.bent_mm(local)])
    is_near = (profile_points[:, 1] > -100) & (profile_points[:, 1] < DEEPEST_MM)
    along = sheet.places(local)[is_near, 1]
    return replace(sheet, corrugation=Corrugation.traced(profile_points[is_near], along, sheet.half_mm[0]))


def _fit_bend(sheet: Sheet, points: Array) -> Sheet:
    """Fits the bend to all the points in a band that narrows. Corrugations are traced anew as it improves."""
    local = sheet.local(points)
    places = sheet.places(local)
    for turn, band_mm in enumerate((60.0, 40.0, 25.0, 15.0, 8.0, 6.0)):
        residuals_mm, facing = sheet.residuals_mm(local)
        noise_mm = scatter_mm(residuals_mm[np.abs(residuals_mm) < 60])
        weights = _weights(residuals_mm, max(band_mm, 6 * noise_mm)) * facing**2
        if (weights > 0).sum() < 3:
            break
        depths_mm = sheet.bend.depths_mm(places) + residuals_mm / np.maximum(facing, 0.1)
        terms = significant_terms(places, depths_mm, weights, CORRUGATED_TERMS if sheet.corrugation else ANY_TERMS)
        sheet = replace(sheet, bend=Bend.through(places, depths_mm, weights, terms), noise_mm=noise_mm)
        if sheet.corrugation and turn in (1, 3) and (traced := _fit_corrugation(sheet, points)).corrugation:
            sheet = traced
    return sheet


def _fit_dents(sheet: Sheet, points: Array) -> Sheet:
    """Follows each cell whose points agree that the plating lies off the bend."""
    local = sheet.local(points)
    counts = _cell_counts(sheet, len(local), _DENT_CELL_MM, 10)
    cells, dents_mm = _cells(sheet.places(local), counts), np.zeros(counts)
    for _ in range(4):
        residuals_mm, facing = sheet.residuals_mm(local)
        near = np.flatnonzero((np.abs(residuals_mm) < _DENT_REACH_MM) & (facing > 0.7))
        low, middle, high = (ranked_in_cells(cells[near], residuals_mm[near], share) for share in (0.2, 0.5, 0.8))
        medians_mm, sizes = residuals_mm[near[middle[0]]], middle[1]
        spreads_mm = residuals_mm[near[high[0]]] - residuals_mm[near[low[0]]]
        least_mm = np.maximum(np.maximum(5 * sheet.noise_mm / np.sqrt(sizes), 1.5), 0.6 * spreads_mm)
        is_dent = (sizes >= 5) & (np.abs(medians_mm) > least_mm) & (spreads_mm < 25)
        is_dent &= sizes > 0.7 * np.bincount(cells)[cells[near[middle[0]]]]
        if not is_dent.any():
            break
        dents_mm.flat[cells[near[middle[0]]][is_dent]] += medians_mm[is_dent]
        sheet = replace(sheet, dents_mm=dents_mm.copy())
    return sheet


def _cell_counts(sheet: Sheet, points: int, least_mm: float, points_each: int) -> tuple[int, int]:
    size_mm = max(least_mm, np.sqrt(4 * sheet.half_mm.prod() * points_each / max(points, 1)))
    across, along = np.maximum((2 * sheet.half_mm / size_mm).round(), 2).astype(int)
    return across, along


def _cells(places: Array, counts: tuple[int, int]) -> Indices:
    across, along = ((places + 1) / 2 * counts).astype(np.intp).clip(0, np.subtract(counts, 1)).T
    return np.asarray(across * counts[1] + along)


def _bilinear(values: Array, places: Array) -> Array:
    """Bilinear, between the middles of a grid's cells."""
    last = np.subtract(values.shape, 1)
    steps = ((places + 1) / 2 * values.shape - 0.5).clip(0, last)
    first = np.minimum(steps.astype(np.intp), last - 1)
    (row, column), (down, right) = first.T, (steps - first).T
    upper, lower = ((1 - right) * values[at, column] + right * values[at, column + 1] for at in (row, row + 1))
    return np.asarray((1 - down) * upper + down * lower)


def _weights(residuals_mm: Array, band_mm: float) -> Array:
    """Tukey's biweight."""
    return np.asarray((1 - (residuals_mm / band_mm) ** 2).clip(0) ** 2)
