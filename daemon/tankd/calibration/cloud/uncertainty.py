"""The uncertainty of a scanned volume, by source and place."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from manifold3d import Manifold

from tankd.calibration.cloud.blocks import Block
from tankd.calibration.cloud.body import box, turned
from tankd.calibration.cloud.neighbours import Mask, clusters, nearest, patches, spacings_mm, thinned
from tankd.calibration.cloud.recesses import Recess
from tankd.calibration.cloud.sheet import Sheet
from tankd.calibration.cloud.surface import TankSurface
from tankd.calibration.cloud.wedges import Wedge
from tankd.calibration.model import Array
from tankd.calibration.scan import FACE_NAMES
from tankd.calibration.tables import HEELS_DEG, TRIMS_DEG
from tankd.words import Message

STAGING = "staging"
"""A source that is reported, but adds nothing to the error."""

_PROBE_MM = 150.0
# Plating that is a metre from the nearest point may be out by this much, and by this share of the face's own bend.
_UNSEEN_MM, _UNSEEN_SHARE = 0.5, 0.02
# Narrower shadows are those of pipes and ladders.
_WIDE_SHADOW_MM = 450.0
_LADDER_MM = 850.0
_AGAINST_MM = 120.0
# The edges and the far side of such a surface are not counted, so what is found is taken this many times.
_PARTLY_SEEN = 2.5


class Uncertainty(NamedTuple):
    source: str
    volume_m3: float
    where: Array
    what: Message


@dataclass(frozen=True, eq=False)
class Coverage:
    """A face's own points, and a grid of probes on it."""

    name: str
    sheet: Sheet
    seen: Array
    counts: tuple[int, int]
    flat: Array
    is_exposed: Mask
    """Not cut off by another face, nor inside a block."""
    gaps_mm: Array
    is_unseen: Mask

    @property
    def cell_mm2(self) -> float:
        return float(4 * self.sheet.half_mm.prod() / len(self.flat))

    @property
    def bends_mm(self) -> Array:
        """How far outside its mean plane each probe is, corrugations apart."""
        bent_mm, rows = self.sheet.bent_mm(self.flat), np.column_stack([np.ones(len(self.flat)), self.flat])
        plane = np.linalg.lstsq(rows[self.is_exposed], bent_mm[self.is_exposed], rcond=None)[0]
        return np.asarray(rows @ plane - bent_mm)


def coverage_of(name: str, surface: TankSurface, seen: Array, blocks: list[Block | Wedge], axes: Array) -> Coverage:
    sheet = surface.sheets[name]
    across, along = (2 * sheet.half_mm / _PROBE_MM).clip(8, 100).astype(int)
    flat = sheet.grid((across, along))
    probes = sheet.on_face(flat)
    is_exposed = surface.inside_mm(probes) > -1
    for block in blocks:
        is_exposed &= block.outside_mm(probes @ axes.T) > 0
    gaps_mm, is_unseen = _gaps(seen, probes)
    return Coverage(name, sheet, seen, (across, along), flat, is_exposed, gaps_mm, is_unseen & is_exposed)


def face_uncertainties(coverage: Coverage) -> Iterator[Uncertainty]:
    sheet, exposed = coverage.sheet, coverage.flat[coverage.is_exposed]
    area_mm2, local, face = len(exposed) * coverage.cell_mm2, sheet.local(coverage.seen), FACE_NAMES[coverage.name]
    residuals_mm = sheet.residuals_mm(local)[0]
    standard_error = sheet.bend.standard_error(sheet.places(local), sheet.places(exposed))
    noise_m3 = 3 * residuals_mm.std() * standard_error * area_mm2 / 1e9
    yield Uncertainty("noise", noise_m3, sheet.centre, Message("scan-face-sparse", face=face))

    # What the fit left over, weighed by area: each probe takes the mean residual of the points around it.
    left_mm = residuals_mm[nearest(local[:, :2], exposed, 16)[1]].mean(axis=1)
    significant_mm = (np.abs(left_mm) - 3 * sheet.noise_mm / 4).clip(0)
    misfit_m3 = (abs(left_mm.mean()) + significant_mm.mean()) * area_mm2 / 1e9
    yield Uncertainty(
        "misfit", misfit_m3, _worst(sheet, exposed, significant_mm), Message("scan-face-misfit", face=face)
    )

    at_a_metre_mm = _UNSEEN_MM + _UNSEEN_SHARE * np.ptp(coverage.bends_mm[coverage.is_exposed])
    hidden_mm2 = at_a_metre_mm * (coverage.gaps_mm[coverage.is_exposed] / 1000) ** 1.5 * coverage.cell_mm2
    if sheet.corrugation:
        half_mm = sheet.half_mm / coverage.counts
        hidden_mm2 += (
            2 * half_mm[1] * sheet.corrugation.uncertainty_mm2(exposed[:, 0] - half_mm[0], exposed[:, 0] + half_mm[0])
        )
    where = _worst(sheet, exposed, hidden_mm2)
    yield Uncertainty("unseen", hidden_mm2.sum() / 1e9, where, Message("scan-face-unseen", face=face))


def block_uncertainties(block: Block, shell: Manifold, axes: Array) -> Iterator[Uncertainty]:
    """`shell` is along the tank's own axes, and has no block taken out."""
    for end, axis in np.argwhere(block.uncertainties_mm):
        slab = block.bounds.copy()
        slab[:, axis] = np.sort(
            block.bounds[end, axis] + np.array([0, (2 * end - 1) * block.uncertainties_mm[end, axis]])
        )
        if not (part := shell ^ box(slab)).is_empty():
            where = np.reshape(part.bounding_box(), (2, 3)).mean(axis=0) @ axes
            yield Uncertainty("blocks", part.volume() / 1e9, where, Message("scan-block-unseen"))


def interior_uncertainties(
    surface: TankSurface, interior: Array, seen: Array, all_points: Array
) -> Iterator[Uncertainty]:
    """Interior points are fittings if the wall was seen behind them. If not, they may be a wall themselves."""
    if len(interior) < 13:
        return
    some = interior[thinned(interior, 130, 30_000)]
    depths_mm = surface.depths_mm(some)
    distances_mm, others, normals, thin_mm, is_broad = patches(some, 13)
    is_broad &= thin_mm < 1.5 * surface.tolerance_mm
    areas_mm2 = np.pi * distances_mm[:, 6] ** 2 / 6.5
    inwards, heights_mm = np.array([sheet.axes[2] for sheet in surface.sheets.values()]), depths_mm.min(axis=0)
    slants = inwards @ normals.T
    runs_mm = depths_mm / np.maximum(np.abs(slants), 1e-3)
    slant, run_mm = (np.take_along_axis(rows, runs_mm.argmin(axis=0)[None], 0)[0] for rows in (slants, runs_mm))
    gaps_mm, is_hidden = _gaps(seen, some - (np.sign(slant) * run_mm)[:, None] * normals)
    what = Message("scan-surface-inside")
    is_smooth = np.abs(np.einsum("ij,ikj->ik", normals, normals[others])) > 0.9
    for members in clusters(others, is_smooth & is_broad[:, None] & is_broad[others], 10):
        touches_wall = (heights_mm[members] < _AGAINST_MM + np.sqrt(areas_mm2[members].mean())).sum() >= 3
        # A ladder keeps its distance from the wall behind it; a rib has sides that lead there.
        from_wall_mm = depths_mm[np.bincount(runs_mm[:, members].argmin(axis=0)).argmax()]
        depth_mm = np.median(from_wall_mm[members])
        apart_mm = nearest(some[members], some, 1)[0][from_wall_mm < 0.6 * depth_mm, 0]
        is_joined = (apart_mm < min(depth_mm, 500) + _AGAINST_MM).sum() >= max(5, len(members) / 8)
        if not is_joined and np.sqrt(12 * np.linalg.eigvalsh(np.cov(some[members].T))[1]) < _LADDER_MM:
            continue
        counts = is_hidden[members] & ((gaps_mm[members] > _WIDE_SHADOW_MM) | (is_joined & (run_mm[members] < 500)))
        if counts.any() and (touches_wall or np.median(run_mm[members]) < 1000):
            hidden_m3 = _PARTLY_SEEN * (areas_mm2 * run_mm)[members[is_hidden[members]]].sum() / 1e9
            yield Uncertainty("unexplained", hidden_m3, some[members].mean(axis=0), what)
        elif counts.any():
            yield Uncertainty(STAGING, 0.0, some[members].mean(axis=0), Message("scan-platform"))
        elif touches_wall:
            yield Uncertainty(
                "unexplained", _PARTLY_SEEN * _enclosed_m3(some[members], all_points), some[members].mean(axis=0), what
            )
    # A tight curve, such as a small bilge, is no broad surface, but it too hides the plating close behind it.
    projected = some - heights_mm[:, None] * inwards[depths_mm.argmin(axis=0)]
    is_close = ~is_broad & (heights_mm < _AGAINST_MM) & _gaps(seen, projected)[1]
    if is_close.any():
        hidden_mm3 = _PARTLY_SEEN * np.minimum(areas_mm2, 130**2) * heights_mm * is_close
        yield Uncertainty("misfit", hidden_mm3.sum() / 1e9, some[hidden_mm3.argmax()], what)


def recess_uncertainty(recess: Recess, body: Manifold, top: Array, axes: Array) -> Uncertainty:
    """What it may hold beyond `body`, as high as the tables' steepest surface through `top` can reach into it."""
    slopes = np.tan(np.radians([max(TRIMS_DEG), max(HEELS_DEG)]))
    most = turned(recess.most_solid, axes)
    reach_mm = top[2] + np.abs(np.reshape(most.bounding_box(), (2, 3)) - top).max(axis=0)[:2] @ slopes
    volume_m3 = (most - body).trim_by_plane((0, 0, -1), -reach_mm).volume() / 1e9
    what = (
        Message("scan-well") if recess.face == "floor" else Message("scan-recess-unseen", face=FACE_NAMES[recess.face])
    )
    return Uncertainty("recesses", volume_m3, recess.where, what)


def _enclosed_m3(shell: Array, all_points: Array) -> float:
    """The volume that a curved surface wraps, if the scanner saw nothing in it."""
    if (hull := Manifold.hull_points(shell)).volume() < 100 * hull.surface_area():
        return 0.0
    mesh = hull.to_mesh64()
    first, second, third = np.asarray(mesh.vert_properties)[np.asarray(mesh.tri_verts), :3].transpose(1, 0, 2)
    normals = np.cross(second - first, third - first)
    within = all_points[((all_points > shell.min(axis=0)) & (all_points < shell.max(axis=0))).all(axis=1)]
    for normal, corner in zip(normals, first, strict=True):
        within = within[(within - corner) @ normal < -100 * np.linalg.norm(normal)]
    return hull.volume() / 1e9 if len(within) <= 1 + 0.01 * len(shell) else 0.0


def _gaps(seen: Array, probes: Array) -> tuple[Array, Mask]:
    """The distance from each probe to a point, and whether that is more than the points' own spacing explains."""
    distances_mm, others = nearest(seen, probes, 4)
    usual_mm = spacings_mm(seen)[others].mean(axis=1)
    return distances_mm[:, 0], distances_mm[:, 0] > np.maximum(1.3 * usual_mm, 60)


def _worst(sheet: Sheet, flat: Array, sizes: Array) -> Array:
    return np.asarray(sheet.on_face(flat[[sizes.argmax()]])[0])
