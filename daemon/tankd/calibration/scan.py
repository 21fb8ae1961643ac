"""A prismatic tank's ten faces from a laser scan (GOST R 59144, 8.2). Lengths are in millimetres."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tankd.calibration.model import Array, Finding, Outline, SurveyError, refuse
from tankd.calibration.planes import NEAR_MM, Plane, bounding_planes, one_a_cell, refit
from tankd.calibration.survey.prism import GON_PER_UNIT, GOST, WIDEST_SPACING_MM, PrismKeys, ScanKeys
from tankd.metrology.solid import Section

Indices = NDArray[np.intp]

# Around the section, from the floor up the starboard side.
RING = ("floor", "lower starboard", "starboard", "upper starboard", "ceiling", "upper port", "port", "lower port")
FACES = (*RING, "aft", "fore")
FEWEST_POINTS = 6
LEAST_ON_FACES = 0.7
STATIONS_AGREE_MM = 3.0
_SQUARE = math.sin(math.radians(12))


@dataclass(frozen=True)
class ScanFit:
    points: int
    strays: int
    faces: dict[str, tuple[int, float]]
    """The points on each face, and their root mean square distance from it."""


def fit_scan(keys: PrismKeys, clouds: Sequence[Array]) -> tuple[Outline, ScanFit]:
    stations = [_placed(scan, cloud) for scan, cloud in zip(keys.scans, clouds, strict=True)]
    points = np.concatenate(stations)
    faces = _named(bounding_planes(points, FEWEST_POINTS), keys.chamfers)
    for _ in range(2):
        members = _members(points, faces)
        refuse(
            (("scans",), f"fewer than {FEWEST_POINTS} points lie on the {name} face alone")
            for name, own in members.items()
            if len(own) < FEWEST_POINTS
        )
        faces = {name: refit(faces[name], points[own]) for name, own in members.items()}
    beyond_mm = np.full(len(points), -np.inf)
    for plane in faces.values():
        np.maximum(beyond_mm, plane.beyond_mm(points), out=beyond_mm)
    strays = int((np.abs(beyond_mm) > NEAR_MM).sum())
    if strays > (1 - LEAST_ON_FACES) * len(points):
        raise SurveyError((("scans",), f"{strays} of {len(points)} points lie on no face: this is no prismatic tank"))
    misses = {name: faces[name].beyond_mm(points[own]) for name, own in members.items()}
    station_of = np.repeat(np.arange(len(stations)), [len(station) for station in stations])
    refuse(_disagreements({name: (station_of[members[name]], misses[name]) for name in faces}))
    fits = {name: (len(miss), float(np.sqrt(np.mean(miss**2)))) for name, miss in misses.items()}
    outline = _outline(faces)
    refuse(_unseen(faces, {name: one_a_cell(points[own]) for name, own in members.items()}))
    return outline, ScanFit(len(points), strays, fits)


def _placed(scan: ScanKeys, cloud: Array) -> Array:
    """In the scans' common frame, turned from a scanner's axes (y to port) to the tank's (y to starboard)."""
    radians, to_mm = GON_PER_UNIT[scan.angle_unit] * math.pi / 200, 1000 if scan.unit == "m" else 1
    if scan.points == "polar":
        bearing, vertical, distance = radians * cloud[:, 0], radians * cloud[:, 1], to_mm * cloud[:, 2]
        rise = math.pi / 2 - vertical if scan.vertical_from == "zenith" else vertical
        x, y, z = (
            distance * np.cos(rise) * np.cos(bearing),
            distance * np.cos(rise) * np.sin(bearing),
            distance * np.sin(rise),
        )
    else:
        x, y, z = to_mm * cloud[:, 0], -to_mm * cloud[:, 1], to_mm * cloud[:, 2]
    cosine, sine = math.cos(radians * scan.heading), math.sin(radians * scan.heading)
    forward_mm, to_port_mm, up_mm = scan.position_mm
    return np.column_stack([cosine * x - sine * y + forward_mm, sine * x + cosine * y - to_port_mm, z + up_mm])


def _named(planes: Sequence[Plane], chamfers: str) -> dict[str, Plane]:
    """`planes` come best supported first, so a second plane on one face, which is a dent in it, is passed over."""
    faces: dict[str, Plane] = {}
    findings: list[Finding] = []
    for plane in planes:
        name = _name(*plane.outward)
        first = faces.setdefault(name, plane) if name else None
        if first is None or first.outward @ plane.outward < math.cos(math.radians(3)):
            facing = ", ".join(f"{part:z.2f}" for part in plane.outward)
            cause = f"a wall that faces ({facing}) forward, to starboard and up is no face of a prismatic tank"
            findings.append((("scans",), f"{cause}; check heading, position_mm and the order of the columns"))
    refuse(findings)
    for name in FACES:
        level = name.split()[0]
        is_chamfer = level in ("lower", "upper")
        is_expected = not is_chamfer or chamfers in ("both", level)
        if is_expected != (name in faces):
            cause = f"the scan shows {'no' if is_expected else 'a'} {name} {'chamfer' if is_chamfer else 'face'}"
            hint = f', but chamfers is "{chamfers}"' if is_chamfer else "; check unit, points and first_column"
            findings.append((("chamfers" if is_chamfer else "scans",), cause + hint))
    refuse(findings)
    return {name: faces[name] for name in FACES if name in faces}


def _name(x: float, y: float, z: float) -> str | None:
    if math.hypot(x, y) < _SQUARE:
        return "ceiling" if z > 0 else "floor"
    if math.hypot(y, z) < 2 * _SQUARE and abs(z) < _SQUARE:
        return "fore" if x > 0 else "aft"
    if abs(x) > 0.7 * abs(y):
        return None
    side = "starboard" if y > 0 else "port"
    return side if abs(z) < _SQUARE else f"{'upper' if z > 0 else 'lower'} {side}"


def _members(points: Array, faces: dict[str, Plane]) -> dict[str, Indices]:
    """The points of each face. One in a corner could belong to either face, and so counts for neither."""
    near, reached = {}, np.zeros(len(points), dtype=np.int8)
    for name, plane in faces.items():
        beyond_mm = plane.beyond_mm(points)
        near[name] = np.abs(beyond_mm) <= NEAR_MM
        reached += beyond_mm >= -NEAR_MM
    return {name: np.flatnonzero(is_near & (reached == 1)) for name, is_near in near.items()}


def _disagreements(faces: dict[str, tuple[Indices, Array]]) -> Iterator[Finding]:
    """Stations that are wrongly joined see one wall in two places."""
    for name, (stations, misses_mm) in faces.items():
        seen = {
            int(station): float(np.median(misses_mm[stations == station]))
            for station in np.flatnonzero(np.bincount(stations) >= FEWEST_POINTS)
        }
        if seen and (gap_mm := max(seen.values()) - min(seen.values())) > STATIONS_AGREE_MM:
            cause = f"the stations place the {name} face {gap_mm:.1f} mm apart; check position_mm and heading"
            yield ("scans",), f"{cause} ({GOST}, 8.1 а)"


def _unseen(faces: dict[str, Plane], seen: dict[str, Array]) -> Iterator[Finding]:
    """A face that is seen only in one patch would be extended over the rest on trust."""
    everywhere = np.concatenate(list(seen.values()))
    for name, plane in faces.items():
        flat = everywhere @ plane.across.T
        grid = np.meshgrid(*np.linspace(flat.min(axis=0), flat.max(axis=0), 41)[1::2].T)
        probes = np.reshape(grid, (2, -1)).T @ plane.across + plane.offset_mm * plane.outward
        probes = probes[np.max([face.beyond_mm(probes) for face in faces.values()], axis=0) < 1]
        gap_mm = max((np.linalg.norm(seen[name] - probe, axis=1).min() for probe in probes), default=0.0)
        if gap_mm > WIDEST_SPACING_MM:
            cause = f"part of the {name} face is {gap_mm / 1000:.1f} m from its nearest point, and the limit is 5 m"
            yield ("scans",), f"{cause}; add a station ({GOST}, 6.2)"


def _outline(faces: dict[str, Plane]) -> Outline:
    """The tank's own axes come from its floor and bulkheads, so the ship need not lie level under the scanner."""
    up = -faces["floor"].outward
    forward = faces["fore"].outward - faces["aft"].outward
    forward = forward - (forward @ up) * up
    forward /= np.linalg.norm(forward)
    axes = np.array([forward, np.cross(up, forward), up])
    ring = [faces.get(name) for name in RING]

    def corners(end: Plane) -> Array:
        # Where a chamfer is absent, its two corners fall together.
        pairs = [(ring[at] or ring[at - 1], ring[(at + 1) % 8] or ring[(at + 2) % 8]) for at in range(8)]
        return np.array([axes @ _meeting(plane for plane in (*pair, end) if plane) for pair in pairs])

    aft, fore = corners(faces["aft"]), corners(faces["fore"])
    origin = np.array([_centre(aft)[0], (aft[0, 1] + aft[7, 1] + fore[0, 1] + fore[7, 1]) / 4, aft[0, 2]])

    def section(end: Array) -> Section:
        return [(float(y), max(round(float(z), 6), 0.0)) for _, y, z in end - origin]

    for end in (aft, fore):
        if (np.diff(end[:4, 2]) < -1).any() or (np.diff(end[4:, 2]) > 1).any() or (end[:4, 1] <= end[:3:-1, 1]).any():
            raise SurveyError((("scans",), "the faces that the scan shows do not close into a prismatic tank"))
    return Outline(float(_centre(fore)[0] - origin[0]), section(aft), section(fore))  # (20)


def _meeting(planes: Iterable[Plane]) -> Array:
    three = list(planes)
    return np.asarray(np.linalg.solve([plane.outward for plane in three], [plane.offset_mm for plane in three]), float)


def _centre(corners: Array) -> Array:
    """The centroid of a flat polygon: where a bulkhead that leans has its mean position."""
    first, second, third = corners[0], corners[1:-1], corners[2:]
    areas = np.cross(second - first, third - first)[:, 0]
    return np.asarray(areas @ (first + second + third) / 3 / areas.sum())
