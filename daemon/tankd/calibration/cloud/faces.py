"""A prismatic tank's ten faces as planes: their names, and the figure that they enclose (GOST R 59144, 8.2)."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from tankd.calibration.cloud.planes import Flat, Plane
from tankd.calibration.model import Array, Finding, Outline, SurveyError, refuse
from tankd.metrology.solid import Section

# Around the section, from the floor up the starboard side.
RING = ("floor", "lower starboard", "starboard", "upper starboard", "ceiling", "upper port", "port", "lower port")
FACES = (*RING, "aft", "fore")
FEWEST_POINTS = 6
_SQUARE = math.sin(math.radians(12))
# A flat with this share of the cloud and nothing behind it is a face, whatever the survey says.
_CERTAIN_FACE_SHARE = 0.02


def named(flats: Sequence[Flat], chamfers: str) -> dict[str, Plane]:
    """`flats` come best supported first, so a second one on a face, which is a part of its bend, is passed over."""
    found: dict[str, Flat] = {}
    findings: list[Finding] = []
    for flat in flats:
        if (name := _name(*flat.plane.outward)) and (flat.is_outermost or " " not in name):
            found.setdefault(name, flat)
    faces = {}
    for name in FACES:
        level = name.split()[0]
        is_chamfer = level in ("lower", "upper")
        is_expected = not is_chamfer or chamfers in ("both", level)
        if is_expected and name in found:
            faces[name] = found[name].plane
        elif is_expected or (name in found and found[name].share > _CERTAIN_FACE_SHARE):
            cause = f"the scan shows {'no' if is_expected else 'a'} {name} {'chamfer' if is_chamfer else 'face'}"
            hint = f', but chamfers is "{chamfers}"' if is_chamfer else "; check heading, unit, points and first_column"
            findings.append((("chamfers" if is_chamfer else "scans",), cause + hint))
    refuse(findings)
    return faces


def corners_of(faces: dict[str, Plane]) -> dict[str, Array]:
    aft, fore = _end(faces, "aft"), _end(faces, "fore")
    around = {name: np.concatenate([aft[[at - 1, at]], fore[[at - 1, at]]]) for at, name in enumerate(RING)}
    return around | {"aft": aft, "fore": fore}


def outline_of(faces: dict[str, Plane], axes: Array) -> Outline:
    """Its origin is at the aft bulkhead, midway between the sides, and at the floor's lowest corner."""
    aft, fore = _end(faces, "aft") @ axes.T, _end(faces, "fore") @ axes.T
    both = np.concatenate([aft, fore])
    origin = np.array([_centre(aft)[0], both[[1, 2, 5, 6, 9, 10, 13, 14], 1].mean(), both[:, 2].min()])

    def section(end: Array) -> Section:
        return [(float(y), round(float(z), 6)) for _, y, z in end - origin]

    for end in (aft, fore):
        if (np.diff(end[:4, 2]) < -1).any() or (np.diff(end[4:, 2]) > 1).any() or (end[:4, 1] <= end[:3:-1, 1]).any():
            raise SurveyError((("scans",), "the faces that the scan shows do not close into a prismatic tank"))
    return Outline(float(_centre(fore)[0] - origin[0]), section(aft), section(fore))  # (20)


def _name(x: float, y: float, z: float) -> str | None:
    if math.hypot(x, y) < _SQUARE:
        return "ceiling" if z > 0 else "floor"
    if math.hypot(y, z) < 2 * _SQUARE and abs(z) < _SQUARE:
        return "fore" if x > 0 else "aft"
    if abs(x) > 0.7 * abs(y):
        return None
    side = "starboard" if y > 0 else "port"
    return side if abs(z) < _SQUARE else f"{'upper' if z > 0 else 'lower'} {side}"


def _end(faces: dict[str, Plane], end: str) -> Array:
    """A bulkhead's eight corners. Where a chamfer is absent, its two fall together."""
    ring = [faces.get(name) for name in RING]
    pairs = [(ring[at] or ring[at - 1], ring[(at + 1) % 8] or ring[(at + 2) % 8]) for at in range(8)]
    return np.array([_intersection(plane for plane in (*pair, faces[end]) if plane) for pair in pairs])


def _intersection(planes: Iterable[Plane]) -> Array:
    three = list(planes)
    return np.asarray(np.linalg.solve([plane.outward for plane in three], [plane.offset_mm for plane in three]), float)


def _centre(corners: Array) -> Array:
    """The centroid of a flat polygon: where a bulkhead that leans has its mean position."""
    first, second, third = corners[0], corners[1:-1], corners[2:]
    areas = np.cross(second - first, third - first)[:, 0]
    return np.asarray(areas @ (first + second + third) / 3 / areas.sum())
