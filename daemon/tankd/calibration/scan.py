"""What a laser scan shows of a tank (GOST R 59144, 8.2). Lengths are in millimetres, along the tank's own axes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from tankd.calibration.deadwood import Deadwood
from tankd.calibration.model import Array, Finding, Outline, SurveyError
from tankd.calibration.survey.prism import GOST, PrismKeys

# A face that departs from its plane by more than this is reported as deformed (4.3).
DEFORMED_MM = 10.0
# A listed part is taken for a structure in the scan if their volumes are this close.
_ALIKE = 0.15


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
    """Something that the scan took out of the tank: a closed block, a corner, or the corrugations of one face."""

    volume_m3: float
    bounds_mm: Array
    """Rows low and high."""
    face: str | None = None
    is_corner: bool = False
    depth_mm: float = 0.0

    def __str__(self) -> str:
        if self.face:
            return f"corrugations {self.depth_mm:.0f} mm deep on the {self.face} face ({self.volume_m3:.3f} m³)"
        size = " × ".join(f"{span_mm / 1000:.2f}" for span_mm in self.bounds_mm[1] - self.bounds_mm[0])
        return f"a closed {'corner' if self.is_corner else 'block'} of {size} m ({self.volume_m3:.3f} m³)"


@dataclass(frozen=True, eq=False)
class Scan:
    points: int
    strays: int
    faces: Sequence[Face]
    structures: Sequence[Structure]
    triangles_mm: Array
    few_triangles_mm: Array
    """The same surface, light enough for the daemon."""
    planes: Outline
    """The tank by the mean planes of 8.2.1 to 8.2.3."""
    floor_mm: float
    """The floor's height at the bulkheads, in the gauge's fore-and-aft line: what the datum counts from (7.5.5)."""
    under_gauge_mm: float
    doubts_m3: Mapping[str, float]
    """Limits of error of the volume, by their source."""
    warnings: Sequence[Finding]

    @property
    def is_plain(self) -> bool:
        """The planes alone describe it."""
        return not self.structures and all(max(face.outward_mm, face.inward_mm) < 2 for face in self.faces)


def deformations(scan: Scan) -> Iterator[Finding]:
    """What the verifier must explain in the report."""
    bent = [
        f"the {face.name} face lies from {face.inward_mm:.0f} mm inside its mean plane to {face.outward_mm:.0f} outside"
        for face in scan.faces
        if face.is_deformed
    ]
    if bent:
        yield ("scans",), f"{'; '.join(bent)}. The tables follow this deformation; give deformation_cause ({GOST}, 4.3)"
    if scan.structures:
        yield ("scans",), f"the scan shows {'; '.join(map(str, scan.structures))}; the tables already allow for that"
    if abs(lower_mm := scan.floor_mm - scan.under_gauge_mm) > 3:
        cause = f"it is counted from the floor at the bulkheads ({GOST}, 7.5.5), and the floor under the gauge is"
        yield ("datum_height_mm",), f"{cause} {abs(lower_mm):.0f} mm {'lower' if lower_mm > 0 else 'higher'} than that"


def not_in_scan(
    keys: PrismKeys, parts: Sequence[Deadwood], structures: Sequence[Structure]
) -> tuple[list[Deadwood], list[Deadwood], list[Finding]]:
    """The parts to deduct, and those that the scanned surface has taken out already. `in_scan` settles any doubt."""
    stated = {part.place: getattr(keys, part.kind)[part.place[1]].in_scan for part in parts}
    left, deducted, seen, warnings = list(structures), list[Deadwood](), list[Deadwood](), list[Finding]()
    for part in sorted(parts, key=lambda part: (not stated[part.place], -part.volume_m3)):
        same = [] if stated[part.place] is False else _same(part, left)
        left = [structure for structure in left if structure not in same]
        if stated[part.place] and not structures:
            raise SurveyError(((*part.place, "in_scan"), "the scan shows no trunk or corrugations that this could be"))
        (seen if same or stated[part.place] else deducted).append(part)
        if same and stated[part.place] is None:
            cause = (
                f"this is taken to be what the scan shows, {' and '.join(map(str, same))}, and is not deducted twice"
            )
            warnings.append((part.place, f"{cause}; if it is something else, add in_scan = false"))
    for part in deducted:
        if (
            stated[part.place] is None
            and part.kind == "parts"
            and any(part.volume_m3 > it.volume_m3 / 4 for it in left)
        ):
            cause = f"{part.volume_m3:.3f} m³ is deducted as well as what the scan shows"
            warnings.append((part.place, f"{cause}; add in_scan = true if it is the same thing, or else false"))
    return sorted(deducted, key=parts.index), seen, warnings


def _same(part: Deadwood, structures: Sequence[Structure]) -> list[Structure]:
    """One structure or several that stand at the part's height and have its volume."""
    level = [it for it in structures if it.bounds_mm[0, 2] < part.upper_mm and part.lower_mm < it.bounds_mm[1, 2]]
    groups = [list(group) for size in range(1, min(len(level), 4) + 1) for group in combinations(level, size)]
    misses = [abs(sum(it.volume_m3 for it in group) / part.volume_m3 - 1) for group in groups]
    return groups[misses.index(min(misses))] if part.kind == "parts" and misses and min(misses) < _ALIKE else []
