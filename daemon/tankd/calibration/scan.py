"""What a laser scan shows of a tank (GOST R 59144, 8.2). Lengths are in millimetres, along the tank's own axes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from tankd.calibration.deadwood import Deadwood
from tankd.calibration.model import Array, Outline, SurveyError, SurveyWarning
from tankd.calibration.survey.prism import PrismKeys
from tankd.words import Message

# A face that departs from its plane by more than this is reported as deformed (4.3).
DEFORMED_MM = 10.0
# A listed part is taken for a structure in the scan if their volumes are this close.
_ALIKE = 0.15
FACE_NAMES = {
    "floor": Message("face-floor"),
    "ceiling": Message("face-ceiling"),
    "aft": Message("face-aft"),
    "fore": Message("face-fore"),
    "port": Message("face-port"),
    "starboard": Message("face-starboard"),
    "lower port": Message("face-lower-port"),
    "lower starboard": Message("face-lower-starboard"),
    "upper port": Message("face-upper-port"),
    "upper starboard": Message("face-upper-starboard"),
}


@dataclass(frozen=True, eq=False)
class Face:
    name: str
    points: int
    rms_mm: float
    """Of its points, from the surface that was fitted to them."""
    outward_mm: float
    inward_mm: float
    """The furthest that it bends from its own mean plane, corrugations apart."""
    unseen_m2: float
    size_mm: tuple[float, float]
    departures_mm: Array
    """A picture, in rows from the top: how far outside the mean plane it lies. NaN where it is not part of the tank."""
    is_unseen: Array
    """The same picture: true where the scanner did not see it."""

    @property
    def is_deformed(self) -> bool:
        return max(self.outward_mm, self.inward_mm) > DEFORMED_MM


@dataclass(frozen=True, eq=False)
class Structure:
    """Something that the scan shows: a closed block, a corner, or the corrugations or a recess of one face."""

    volume_m3: float
    bounds_mm: Array
    """Rows low and high."""
    face: str | None = None
    is_corner: bool = False
    depth_mm: float = 0.0

    @property
    def described(self) -> Message:
        if self.face and self.depth_mm:
            face = FACE_NAMES[self.face]
            return Message("scan-corrugations", depth_mm=self.depth_mm, face=face, volume_m3=self.volume_m3)
        x_m, y_m, z_m = ((self.bounds_mm[1] - self.bounds_mm[0]) / 1000).tolist()
        size = Message("scan-size", x_m=x_m, y_m=y_m, z_m=z_m, volume_m3=self.volume_m3)
        if self.face:
            return Message("scan-recess", size=size, face=FACE_NAMES[self.face])
        return Message("scan-corner" if self.is_corner else "scan-block", size=size)


@dataclass(frozen=True, eq=False)
class Scan:
    points: int
    outliers: int
    faces: Sequence[Face]
    structures: Sequence[Structure]
    """Taken out of the tank."""
    recesses: Sequence[Structure]
    """Added to it."""
    triangles_mm: Array
    simplified_triangles_mm: Array
    """The same surface, with few enough triangles for the daemon."""
    planes: Outline
    """The tank by the mean planes of 8.2.1 to 8.2.3."""
    floor_mm: float
    """The floor's height at the bulkheads, in the gauge's fore-and-aft line: what the datum counts from (7.5.5)."""
    under_gauge_mm: float
    deck_mm: float
    """The top of the tank without its hatches."""
    uncertainties_m3: Mapping[str, float]
    """Limits of error of the volume, by their source."""
    warnings: Sequence[SurveyWarning]

    @property
    def is_plain(self) -> bool:
        """The planes alone describe it."""
        is_flat = all(max(face.outward_mm, face.inward_mm) < 2 for face in self.faces)
        return is_flat and not self.structures and not self.recesses


def deformations(keys: PrismKeys, scan: Scan) -> Iterator[SurveyWarning]:
    """What the verifier must explain in the report."""
    bent = tuple(
        Message("scan-face-bent", face=FACE_NAMES[face.name], inward_mm=face.inward_mm, outward_mm=face.outward_mm)
        for face in scan.faces
        if face.is_deformed
    )
    if bent:
        yield ("scans",), Message("scan-deformed-explained" if keys.deformation_cause else "scan-deformed", faces=bent)
    if shown := (*scan.structures, *scan.recesses):
        yield ("scans",), Message("scan-shows", structures=tuple(it.described for it in shown))
    if abs(lower_mm := scan.floor_mm - scan.under_gauge_mm) > 3:
        code = "scan-floor-lower" if lower_mm > 0 else "scan-floor-higher"
        yield ("datum_height_mm",), Message(code, by_mm=abs(lower_mm))


def not_in_scan(
    keys: PrismKeys, parts: Sequence[Deadwood], structures: Sequence[Structure]
) -> tuple[list[Deadwood], list[Deadwood], list[SurveyWarning]]:
    """The parts to deduct, and those that the scanned surface has taken out already. `in_scan` settles any doubt."""
    stated = {part.place: getattr(keys, part.kind)[part.place[1]].in_scan for part in parts}
    left, deducted, seen, warnings = list(structures), list[Deadwood](), list[Deadwood](), list[SurveyWarning]()
    for part in sorted(parts, key=lambda part: (not stated[part.place], -part.volume_m3)):
        same = [] if stated[part.place] is False else _same(part, left)
        left = [structure for structure in left if structure not in same]
        if stated[part.place] and not structures:
            raise SurveyError(((*part.place, "in_scan"), "the scan shows no trunk or corrugations that this could be"))
        (seen if same or stated[part.place] else deducted).append(part)
        if same and stated[part.place] is None:
            warnings.append((part.place, Message("scan-part-seen", structures=tuple(it.described for it in same))))
    for part in deducted:
        if (
            stated[part.place] is None
            and part.kind == "parts"
            and any(part.volume_m3 > it.volume_m3 / 4 for it in left)
        ):
            warnings.append((part.place, Message("scan-part-deducted", volume_m3=part.volume_m3)))
    return sorted(deducted, key=parts.index), seen, warnings


def _same(part: Deadwood, structures: Sequence[Structure]) -> list[Structure]:
    """One structure or several that stand at the part's height and have its volume."""
    level = [it for it in structures if it.bounds_mm[0, 2] < part.upper_mm and part.lower_mm < it.bounds_mm[1, 2]]
    groups = [list(group) for size in range(1, min(len(level), 4) + 1) for group in combinations(level, size)]
    misses = [abs(sum(it.volume_m3 for it in group) / part.volume_m3 - 1) for group in groups]
    return groups[misses.index(min(misses))] if part.kind == "parts" and misses and min(misses) < _ALIKE else []
