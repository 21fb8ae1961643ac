"""From the stations' points to the tank's solid, with what the protocol says of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from manifold3d import Manifold

from tankd.calibration.cloud import body as bodies
from tankd.calibration.cloud.blocks import Block, find_blocks
from tankd.calibration.cloud.faces import FEWEST_POINTS, named, outline_of
from tankd.calibration.cloud.neighbours import thinned
from tankd.calibration.cloud.planes import Plane, bounding_flats
from tankd.calibration.cloud.recesses import find_recesses, unlisted
from tankd.calibration.cloud.sheet import Sheet
from tankd.calibration.cloud.stations import disagreements, placed
from tankd.calibration.cloud.surface import MARGIN_MM, TankSurface, axes_of, fit_surface
from tankd.calibration.cloud.uncertainty import (
    STAGING,
    Coverage,
    Uncertainty,
    block_uncertainties,
    coverage_of,
    face_uncertainties,
    interior_uncertainties,
    recess_uncertainty,
)
from tankd.calibration.cloud.wedges import Wedge, find_wedges
from tankd.calibration.model import Array, Finding, SurveyError, SurveyWarning, refuse
from tankd.calibration.scan import Face, Scan, Structure
from tankd.calibration.survey.prism import GOST, WIDEST_SPACING_MM, PrismKeys
from tankd.settings.mesh import MOST_TRIANGLES
from tankd.words import Message

LEAST_ON_FACES = 0.6
# Shares of the capacity that may be uncertain: past the first is a warning, past the second a refusal.
WARNING_SHARE, REFUSAL_SHARE = 0.0005, 0.002
SOURCES = ("noise", "misfit", "unseen", "blocks", "recesses", "unexplained")
_CUBE_MM, _MOST_FITTED = 40.0, 100_000
_TAPERED = np.cos(np.radians(1))
_NEGLIGIBLE_MM = 0.1
# Steps of each face's mesh, and how far in mm it may then be simplified.
_MESH_LEVELS = ((24, 0.3), (12, 0.5), (8, 1.0), (6, 1.0), (4, 2.0), (2, 2.0), (2, 10.0), (1, 40.0))


@dataclass(frozen=True, eq=False)
class Frame:
    """The tank's own axes. Their origin is at the aft bulkhead, midway between the sides, and at the lowest point."""

    axes: Array
    origin: Array

    def of(self, points: Array) -> Array:
        return points @ self.axes.T - self.origin

    def describe(self, point: Array) -> Message:
        x_m, y_m, z_m = (self.of(point) / 1000).tolist()
        return Message("scan-to-starboard" if y_m > 0 else "scan-to-port", x_m=x_m, y_m=abs(y_m), z_m=z_m)


def scan_tank(keys: PrismKeys, clouds: Sequence[Array]) -> Scan:
    """Raises SurveyError."""
    all_points = np.concatenate([placed(scan, cloud) for scan, cloud in zip(keys.scans, clouds, strict=True)])
    kept = thinned(all_points, _CUBE_MM, _MOST_FITTED)
    all_points -= np.median(all_points[kept], axis=0)
    points, stations = all_points[kept], np.repeat(np.arange(len(clouds)), [len(cloud) for cloud in clouds])[kept]
    planes = named(bounding_flats(points, FEWEST_POINTS), keys.chamfers)
    surface = fit_surface(points, planes)
    depths_mm = surface.depths_mm(points)
    refuse(disagreements(surface, points, stations, depths_mm))
    inside_mm, tolerance_mm = depths_mm.min(axis=0), surface.tolerance_mm
    axes = axes_of({name: sheet.trough_plane for name, sheet in surface.sheets.items()})

    is_interior = inside_mm > tolerance_mm
    blocks = find_blocks(points @ axes.T, is_interior, lambda probes: surface.inside_mm(probes @ axes), tolerance_mm)
    for block in blocks:
        is_interior &= block.outside_mm(points @ axes.T) > tolerance_mm
    is_outside = inside_mm < -tolerance_mm
    wedges = find_wedges(points[is_interior] @ axes.T, points[np.abs(inside_mm) <= tolerance_mm] @ axes.T, tolerance_mm)
    for wedge in wedges:
        is_interior &= wedge.outside_mm(points @ axes.T) > tolerance_mm
    if (outliers := (is_interior | is_outside).mean()) > 1 - LEAST_ON_FACES:
        raise SurveyError((("scans",), f"{outliers:.0%} of the points lie on no face: this is no prismatic tank"))
    members = surface.members(depths_mm)
    refuse(
        (("scans",), f"fewer than {FEWEST_POINTS} points lie on the {name} face alone")
        for name, is_own in members.items()
        if is_own.sum() < FEWEST_POINTS
    )
    solids: list[Block | Wedge] = [*blocks, *wedges]
    coverages = [coverage_of(name, surface, points[is_own], solids, axes) for name, is_own in members.items()]
    refuse((("scans",), f"the {it.name} face is cut off by the others") for it in coverages if it.is_exposed.sum() < 3)

    shell = _enclosed(list(surface.sheets.values()), axes)
    body = bodies.without(shell, blocks, wedges)
    frame = _frame(surface, axes, body)
    refuse(finding for coverage in coverages for finding in _spacing_faults(coverage, frame))
    uncertainties = [uncertainty for coverage in coverages for uncertainty in face_uncertainties(coverage)]
    uncertainties += [uncertainty for block in blocks for uncertainty in block_uncertainties(block, shell, axes)]
    uncertainties += interior_uncertainties(surface, points[is_interior], points[~is_interior & ~is_outside], points)

    def clearance_mm(probes: Array) -> Array:
        rows = (it.outside_mm(probes @ axes.T) for it in solids)
        return np.asarray(np.min([np.full(len(probes), np.inf), *rows], axis=0))

    found = find_recesses(
        surface, points[is_outside], {coverage.name: coverage.seen for coverage in coverages}, clearance_mm
    )
    recesses = unlisted(list(found), keys.sumps)
    # A well stays out of the solid: heights count from the floor, and the scanner seldom sees its bottom.
    taken = [recess for recess in recesses if recess.is_plain and recess.face != "floor"]
    recess_solids, deck_mm = (
        [bodies.turned(recess.least_solid, axes) for recess in taken],
        body.bounding_box()[5] - frame.origin[2],
    )
    whole = bodies.joined(body, recess_solids)
    top = frame.origin + np.array([keys.gauge_from_aft_mm, keys.gauge_to_starboard_mm, deck_mm])
    uncertainties += [recess_uncertainty(recess, whole, top, axes) for recess in recesses]
    warnings = [
        *_unlisted_warnings(uncertainties, frame),
        *_check_uncertainty(uncertainties, whole.volume() / 1e9, frame),
    ]

    outline = outline_of({coverage.name: _mean_plane(coverage) for coverage in coverages}, axes)
    length_mm = _place_mm(surface.sheets["fore"], axes[0]) - frame.origin[0]
    places_mm = [(x_mm, keys.gauge_to_starboard_mm) for x_mm in (0, length_mm, keys.gauge_from_aft_mm)]
    aft_mm, fore_mm, under_gauge_mm = _floor_mm(surface.sheets["floor"], frame, np.array(places_mm))
    return Scan(
        len(all_points),
        _count_outliers(all_points, surface, solids, axes),
        [_face(coverage, axes) for coverage in coverages],
        list(_structures(surface, shell, blocks, wedges, frame)),
        [
            replace(_structure(it - body, frame), face=recess.face)
            for recess, it in zip(taken, recess_solids, strict=True)
        ],
        bodies.triangles_mm(whole.simplify(_NEGLIGIBLE_MM)) - frame.origin,
        bodies.triangles_mm(_simplified_body(surface, blocks, wedges, recess_solids, axes)) - frame.origin,
        outline,
        aft_mm + (fore_mm - aft_mm) * keys.gauge_from_aft_mm / length_mm,
        under_gauge_mm,
        deck_mm,
        {
            source: sum(uncertainty.volume_m3 for uncertainty in uncertainties if uncertainty.source == source)
            for source in SOURCES
        },
        warnings,
    )


def _count_outliers(points: Array, surface: TankSurface, blocks: Sequence[Block | Wedge], axes: Array) -> int:
    """The points that lie on no face. In a dense cloud, a sample of them is counted."""
    some = points[:: len(points) // _MOST_FITTED + 1]
    depths_mm = np.min([surface.inside_mm(some), *(block.outside_mm(some @ axes.T) for block in blocks)], axis=0)
    return round(len(points) * float(np.mean(np.abs(depths_mm) > surface.tolerance_mm)))


def _enclosed(sheets: Sequence[Sheet], axes: Array) -> Manifold:
    body = bodies.enclosed(replace(sheet, centre=sheet.centre @ axes.T, axes=sheet.axes @ axes.T) for sheet in sheets)
    if body.is_empty():
        raise SurveyError((("scans",), "the faces that the scan shows do not close into a tank"))
    return body


def _simplified_body(
    surface: TankSurface,
    blocks: Sequence[Block],
    wedges: Sequence[Wedge],
    recess_solids: Sequence[Manifold],
    axes: Array,
) -> Manifold:
    """The finest body that the daemon takes. A coarse mesh still keeps the volume behind each face."""
    for steps, tolerance_mm in _MESH_LEVELS:
        sheets = [
            replace(it, steps=steps, dents_mm=it.dents_mm if steps > 8 else None) for it in surface.sheets.values()
        ]
        body = bodies.joined(bodies.without(_enclosed(sheets, axes), blocks, wedges), recess_solids)
        body = body.simplify(tolerance_mm).simplify(tolerance_mm)
        if body.num_tri() <= MOST_TRIANGLES:
            return body
    raise SurveyError((("scans",), f"the tank's shape is too intricate for the {MOST_TRIANGLES} triangles allowed"))


def _frame(surface: TankSurface, axes: Array, body: Manifold) -> Frame:
    aft_mm, port_mm, starboard_mm = (
        _place_mm(surface.sheets[name], axes[axis]) for name, axis in (("aft", 0), ("port", 1), ("starboard", 1))
    )
    return Frame(axes, np.array([aft_mm, (port_mm + starboard_mm) / 2, body.bounding_box()[2]]))


def _place_mm(wall: Sheet, way: Array) -> float:
    """A wall stands where its edges do, so a bulge does not move it; a corrugated one, at its troughs."""
    across_mm, along_mm = wall.half_mm - MARGIN_MM
    edges = wall.on_face(np.array(list(product(np.linspace(-across_mm, across_mm, 500), (-along_mm, along_mm)))))
    if not wall.corrugation:
        return float(np.median(edges @ way))
    outward = wall.trough_plane.outward
    if abs(outward @ way) > _TAPERED:
        outward = np.sign(outward @ way) * way
    return float(wall.centre @ way + np.quantile((edges - wall.centre) @ outward, 0.96) / (outward @ way))


def _floor_mm(floor: Sheet, frame: Frame, places_mm: Array) -> list[float]:
    level = (np.column_stack([places_mm, np.zeros(len(places_mm))]) + frame.origin) @ frame.axes
    return list(frame.of(floor.on_face(floor.local(level)[:, :2]))[:, 2].tolist())


def _mean_plane(coverage: Coverage) -> Plane:
    """Formulas (20) to (25), as they come out if the points are spread evenly."""
    flat = coverage.flat[coverage.is_exposed]
    return coverage.sheet.plane_through(flat, coverage.sheet.depths_mm(flat))


def _spacing_faults(coverage: Coverage, frame: Frame) -> Iterator[Finding]:
    gaps_mm = coverage.gaps_mm * coverage.is_exposed
    if gaps_mm.max() > WIDEST_SPACING_MM:
        where = frame.describe(coverage.sheet.on_face(coverage.flat[[gaps_mm.argmax()]])[0])
        cause = f"part of the {coverage.name} face is {gaps_mm.max() / 1000:.1f} m from its nearest point, at {where}"
        yield ("scans",), f"{cause}; the limit is 5 m, so add a station ({GOST}, 6.2)"


def _unlisted_warnings(uncertainties: list[Uncertainty], frame: Frame) -> Iterator[SurveyWarning]:
    """What the survey may have to list."""
    for uncertainty in uncertainties:
        if uncertainty.source == STAGING:
            yield ("scans",), Message("scan-staging", what=uncertainty.what, where=frame.describe(uncertainty.where))
        elif uncertainty.what == Message("scan-well"):
            where = frame.describe(uncertainty.where)
            yield ("sumps",), Message("scan-well-unlisted", volume_m3=uncertainty.volume_m3, where=where)


def _check_uncertainty(uncertainties: list[Uncertainty], capacity_m3: float, frame: Frame) -> list[SurveyWarning]:
    """Warns or refuses, and names the places with the largest uncertainty."""
    if (share := sum(uncertainty.volume_m3 for uncertainty in uncertainties) / capacity_m3) <= WARNING_SHARE:
        return []
    worst = sorted(uncertainties, key=lambda uncertainty: -uncertainty.volume_m3)[:3]
    places = tuple(
        Message(
            "scan-doubt-at",
            what=uncertainty.what,
            where=frame.describe(uncertainty.where),
            volume_m3=uncertainty.volume_m3,
        )
        for uncertainty in worst
        if uncertainty.volume_m3 > worst[0].volume_m3 / 4
    )
    if share > REFUSAL_SHARE:
        limit = Message("scan-unsettled", share_pct=100 * share, limit_pct=100 * REFUSAL_SHARE)
        raise SurveyError(*((("scans",), line) for line in (limit, *places)))
    return [(("scans",), Message("scan-doubted", share_pct=100 * share, places=places))]


def _structures(
    surface: TankSurface, shell: Manifold, blocks: Sequence[Block], wedges: Sequence[Wedge], frame: Frame
) -> Iterator[Structure]:
    for block in blocks:
        yield _structure(shell ^ bodies.box(block.bounds), frame)
    if wedges:
        corners = (shell - bodies.without(shell, [], wedges)).decompose()
        yield from (replace(_structure(it, frame), is_corner=True) for it in corners if it.volume() > 1e6)
    body = bodies.without(shell, blocks, wedges)
    for name, sheet in surface.sheets.items():
        if folds := sheet.corrugation:
            plain = [replace(it, corrugation=None) if it is sheet else it for it in surface.sheets.values()]
            taken_m3 = (bodies.without(_enclosed(plain, frame.axes), blocks, wedges).volume() - body.volume()) / 1e9
            yield replace(_structure(body, frame), volume_m3=taken_m3, face=name, depth_mm=folds.depth_mm)


def _structure(part: Manifold, frame: Frame) -> Structure:
    return Structure(part.volume() / 1e9, np.reshape(part.bounding_box(), (2, 3)) - frame.origin)


def _face(coverage: Coverage, axes: Array) -> Face:
    sheet, bends_mm = coverage.sheet, coverage.bends_mm[coverage.is_exposed]
    departures_mm = np.where(coverage.is_exposed, _mean_plane(coverage).beyond_mm(sheet.on_face(coverage.flat)), np.nan)
    # A bulkhead is drawn from aft, and all else with the bow to the right. Up, or else port, is at the top.
    ways = sheet.axes[:2] @ axes.T
    rightward = ways[:, 1 if coverage.name in ("aft", "fore") else 0]
    downward = ways[:, 1] if coverage.name in ("floor", "ceiling") else -ways[:, 2]
    across = int(np.abs(rightward).argmax())

    def picture(values: Array) -> Array:
        rows = values.reshape(coverage.counts).transpose(1 - across, across)
        return rows[:: int(np.copysign(1, downward[1 - across])), :: int(np.copysign(1, rightward[across]))]

    return Face(
        coverage.name,
        len(coverage.seen),
        float(np.sqrt(np.mean(sheet.inside_mm(coverage.seen) ** 2))),
        float(bends_mm.max()),
        float(-bends_mm.min()),
        coverage.is_unseen.sum() * coverage.cell_mm2 / 1e6,
        (2 * sheet.half_mm[across], 2 * sheet.half_mm[1 - across]),
        picture(departures_mm),
        picture(coverage.is_unseen.astype(np.float64)),
    )
