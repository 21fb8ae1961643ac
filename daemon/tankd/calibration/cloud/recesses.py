"""Spaces beyond the tank's surface: a hatch in the deck, a well in the floor, a recess in a wall.

A scanner sees only the far side of one. The hole that it leaves among the face's points shows the rest of its opening.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from manifold3d import CrossSection, JoinType, Manifold

from tankd.calibration.cloud.blocks import Depths
from tankd.calibration.cloud.neighbours import Mask, clusters, nearest, patches, spacings_mm, thinned
from tankd.calibration.cloud.sheet import Sheet
from tankd.calibration.cloud.surface import TankSurface
from tankd.calibration.deadwood import sump_area_mm2
from tankd.calibration.model import Array
from tankd.calibration.survey.keys import SumpKeys

_FEWEST_POINTS = 8
_CUBE_MM = 60.0
# A solid starts this far inside the face, so that it joins the tank's.
_OVERLAP_MM = 30.0
_PROBES = 120


@dataclass(frozen=True, eq=False)
class Recess:
    """Its solids are in the points' own axes."""

    face: str
    where: Array
    least_solid: Manifold
    """What its points and its opening span."""
    most_solid: Manifold
    """Its whole opening, carried to its far end."""
    is_plain: bool
    """It has one clear opening with no plating in it, so all of `least_solid` is hollow."""
    seen_mm2: float
    opening_mm2: float
    seen_depth_mm: float

    def could_be(self, sump: SumpKeys) -> bool:
        """The shadow of a suction pipe may widen the opening a good deal."""
        fits = max(0.8 * self.seen_mm2, self.opening_mm2 / 3) < sump_area_mm2(sump) < 1.5 * self.opening_mm2
        return self.face == "floor" and fits and sump.depth_mm > self.seen_depth_mm - 50


def find_recesses(
    surface: TankSurface, outside: Array, seen: Mapping[str, Array], clearance_mm: Depths
) -> Iterator[Recess]:
    """`seen` has each face's own points, and `clearance_mm` is the distance to the nearest block."""
    if len(outside) < _FEWEST_POINTS:
        return
    some = outside[thinned(outside, _CUBE_MM, 30_000)]
    behind = surface.depths_mm(some).argmin(axis=0)
    for at, (name, sheet) in enumerate(surface.sheets.items()):
        if len(points := some[behind == at]) < _FEWEST_POINTS:
            continue
        others = TankSurface({other: it for other, it in surface.sheets.items() if other != name})
        plating = sheet.local(seen[name])[:, :2]
        usual_mm = np.median(spacings_mm(plating)[nearest(plating, sheet.local(points)[:, :2], 30)[1]], axis=1)
        near = patches(points, _FEWEST_POINTS)
        # Outliers lie apart, and on no surface.
        is_linked = (near.thin_mm < surface.tolerance_mm)[:, None] & (
            near.distances_mm < 3 * usual_mm[:, None] + _CUBE_MM
        )
        is_linked &= (is_linked.sum(axis=1) == _FEWEST_POINTS)[:, None]
        groups = [np.asarray(members) for members in clusters(near.others, is_linked, _FEWEST_POINTS)]
        holes = [
            _hole(sheet, sheet.local(points[it])[:, :2], plating, float(np.median(usual_mm[it])), others, clearance_mm)
            for it in groups
        ]
        for same in _overlapping(holes):
            members = np.concatenate([groups[number] for number in same])
            is_end = near.is_broad[members] & (np.abs(near.normals[members] @ sheet.axes[2]) > 0.9)
            hole = CrossSection.batch_hull([holes[number] for number in same])
            yield _recess(name, sheet, points[members], is_end, hole, plating, float(np.median(usual_mm[members])))


def unlisted(recesses: Sequence[Recess], sumps: Sequence[SumpKeys]) -> list[Recess]:
    """Each listed sump accounts for one well of its size."""
    left = sorted(recesses, key=lambda recess: -recess.opening_mm2)
    for sump in sorted(sumps, key=sump_area_mm2, reverse=True):
        if well := next((recess for recess in left if recess.could_be(sump)), None):
            left.remove(well)
    return left


def _hole(
    sheet: Sheet, projected: Array, plating: Array, usual_mm: float, others: TankSurface, clearance_mm: Depths
) -> CrossSection:
    """A recess's points projected onto the face, and the patch beside them where the face has no points of its own."""
    reach_mm = 1.5 * np.ptp(projected, axis=0).max() + usual_mm
    lines = np.linspace(projected.min(axis=0) - reach_mm, projected.max(axis=0) + reach_mm, _PROBES).T
    probes, step_mm = np.stack(np.meshgrid(*lines), axis=2).reshape(-1, 2), np.diff(lines).max()
    probes = probes[nearest(plating, probes, 1)[0][:, 0] > 1.2 * usual_mm]
    parts = [CrossSection.hull_points(np.concatenate([projected + shift for shift in ((0, 0), (1, 0), (0, 1))]))]
    if len(probes):
        on_face = sheet.on_face(probes)
        probes = probes[np.minimum(others.inside_mm(on_face), clearance_mm(on_face)) > usual_mm]
    if len(probes):
        distances_mm, beside = nearest(probes, probes, 9)
        for patch in (probes[members] for members in clusters(beside, distances_mm < 1.5 * step_mm, 3)):
            if np.quantile(nearest(patch, projected, 1)[0], 0.5) < 2 * usual_mm + step_mm:
                parts.append(CrossSection.hull_points(patch).offset(usual_mm, JoinType.Miter))
    return CrossSection.batch_hull(parts)


def _overlapping(holes: Sequence[CrossSection]) -> list[list[int]]:
    """The side of a hatch and its cover may show as two surfaces, but they have one opening."""
    groups = list[list[int]]()
    for number, hole in enumerate(holes):
        met = [group for group in groups if any(not (hole ^ holes[other]).is_empty() for other in group)]
        groups = [group for group in groups if group not in met] + [[number, *(it for group in met for it in group)]]
    return groups


def _recess(
    face: str, sheet: Sheet, points: Array, is_end: Mask, hole: CrossSection, plating: Array, usual_mm: float
) -> Recess:
    """`is_end` marks the points of a surface that closes it off."""
    local, rim = sheet.local(points), np.concatenate(hole.to_polygons())
    depths_mm, opening = sheet.depths_mm(local[:, :2]) - local[:, 2], sheet.on_face(rim)
    seen_mm, inward = float(depths_mm.max()), sheet.axes[2]
    runs, offsets = np.roll(rim, -1, axis=0) - rim, plating[:, None] - rim
    within_mm = ((runs[:, 0] * offsets[..., 1] - runs[:, 1] * offsets[..., 0]) / np.hypot(*runs.T)).min(axis=1)
    is_open = not hole.offset(-usual_mm / 2).is_empty() and not sheet.corrugation
    # With its far end out of sight, it is taken to be as deep as it is wide, or twice as deep as it was seen.
    is_ended = (is_end & (depths_mm > seen_mm - 100)).sum() >= 3 or not is_open
    depth_mm = seen_mm if is_ended else max(2 * seen_mm, np.sqrt(hole.area()))
    base = opening + _OVERLAP_MM * inward
    return Recess(
        face,
        opening.mean(axis=0),
        Manifold.hull_points(np.concatenate([base, opening, points])).simplify(sheet.tolerance_mm / 3),
        Manifold.hull_points(np.concatenate([base, opening - depth_mm * inward])),
        is_open and (within_mm > usual_mm).sum() <= 2,
        CrossSection.hull_points(local[:, :2]).area(),
        hole.area(),
        seen_mm,
    )
