"""All the faces of a scanned tank together, and the tank's own axes."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tankd.calibration.cloud.bend import Bend
from tankd.calibration.cloud.corrugation import DEEPEST_MM
from tankd.calibration.cloud.faces import FEWEST_POINTS, corners_of
from tankd.calibration.cloud.neighbours import Mask
from tankd.calibration.cloud.planes import Plane
from tankd.calibration.cloud.sheet import Sheet, fit_envelope, fitted
from tankd.calibration.model import Array, SurveyError

# A point this near to two faces is in their corner, and counts for neither.
_CORNER_MM = 30.0
MARGIN_MM = 150.0
# Faces that lean alike within this many radians agree on which way is up.
_PARALLEL = 2e-4


@dataclass(frozen=True, eq=False)
class TankSurface:
    sheets: dict[str, Sheet]

    @property
    def tolerance_mm(self) -> float:
        return max(sheet.tolerance_mm for sheet in self.sheets.values())

    def depths_mm(self, points: Array) -> Array:
        """A row for each face: how far inside it each point lies."""
        return np.array([sheet.inside_mm(points) for sheet in self.sheets.values()])

    def inside_mm(self, points: Array) -> Array:
        return np.asarray(self.depths_mm(points).min(axis=0))

    def members(self, depths_mm: Array) -> dict[str, Mask]:
        """The points that lie on each face and on no other."""
        reached = (depths_mm < self.tolerance_mm).sum(axis=0)
        return {
            name: (np.abs(row) < sheet.tolerance_mm) & (reached == 1)
            for (name, sheet), row in zip(self.sheets.items(), depths_mm, strict=True)
        }


def fit_surface(points: Array, planes: dict[str, Plane]) -> TankSurface:
    depths_mm = np.array([-plane.beyond_mm(points) for plane in planes.values()])
    for _ in range(3):
        axes, corners = axes_of(planes), corners_of(planes)
        sheets = {
            name: fit_envelope(_flat_sheet(plane, axes, corners[name]), _face_points(name, points, depths_mm, at, 0.0))
            for at, (name, plane) in enumerate(planes.items())
        }
        planes = {name: sheet.trough_plane for name, sheet in sheets.items()}
        depths_mm = TankSurface(sheets).depths_mm(points)
    # Walls come first: the edges of their corrugations would otherwise pass for bends in the faces that they meet.
    for name in dict.fromkeys(("aft", "fore", "port", "starboard", *sheets)):
        at, sheet = list(sheets).index(name), sheets[name]
        is_clear = (np.delete(depths_mm, at, axis=0).min(axis=0) > _CORNER_MM) & (depths_mm[at] < DEEPEST_MM)
        sheets[name] = fitted(sheet, points[is_clear], _face_points(name, points, depths_mm, at, _CORNER_MM))
        depths_mm[at] = sheets[name].inside_mm(points)
    return TankSurface(sheets)


def axes_of(planes: dict[str, Plane]) -> Array:
    """Rows forward, to starboard and up. The ship need not lie level under the scanner.

    The floor is level (GOST R 59144, 3.5), unless other faces agree better with each other than any does with it: so
    the floor of a wing tank may rise to one side.
    """
    up = -planes["floor"].outward
    forward = planes["fore"].outward - planes["aft"].outward
    forward = _unit(forward - (forward @ up) * up)
    for way, behind, ahead in ((forward, "aft", "fore"), (np.cross(up, forward), "port", "starboard")):
        leans = [0.0, planes["ceiling"].outward @ way, planes[behind].outward @ up, -planes[ahead].outward @ up]
        up = _unit(up + way * _consensus_angle(np.array(leans)))
    forward = _unit(forward - (forward @ up) * up)
    way = np.cross(up, forward)
    turns = [-planes["aft"].outward @ way, planes["fore"].outward @ way]
    turns += [planes["port"].outward @ forward, -planes["starboard"].outward @ forward]
    forward = _unit(forward + way * _consensus_angle(np.array(turns)))
    return np.array([forward, np.cross(up, forward), up])


def _consensus_angle(angles: Array) -> float:
    """The angle of the two faces that agree best, and of any that agree with them. The first face wins a tie."""
    pairs = list(combinations(angles, 2))
    gaps = [abs(first - second) + _PARALLEL * (at >= len(angles) - 1) for at, (first, second) in enumerate(pairs)]
    middle = np.mean(pairs[int(np.argmin(gaps))])
    return float(np.mean([angle for angle in angles if abs(angle - middle) <= min(gaps) + _PARALLEL / 2]))


def _flat_sheet(plane: Plane, axes: Array, corners: Array) -> Sheet:
    """A flat sheet over the face, with u as nearly fore and aft as it can be, or else athwartships; and v upright."""
    forward, _, up = axes
    is_wall = abs(plane.outward @ up) < 0.2
    u = _unit(np.cross(up, plane.outward) if is_wall else forward - (forward @ plane.outward) * plane.outward)
    own_axes = np.array([u, np.cross(plane.outward, u), -plane.outward])
    low, high = (corners @ own_axes.T).min(axis=0), (corners @ own_axes.T).max(axis=0)
    return Sheet((low + high) / 2 @ own_axes, own_axes, (high - low)[:2] / 2 + MARGIN_MM, Bend.flat())


def _face_points(name: str, points: Array, depths_mm: Array, at: int, clear_mm: float) -> Array:
    others_mm = np.delete(depths_mm, at, axis=0).min(axis=0)
    is_own = (np.abs(depths_mm[at]) < np.minimum(others_mm, DEEPEST_MM)) & (others_mm > clear_mm)
    if is_own.sum() < FEWEST_POINTS:
        raise SurveyError((("scans",), f"fewer than {FEWEST_POINTS} points lie on the {name} face alone"))
    return np.asarray(points[is_own])


def _unit(vector: Array) -> Array:
    return vector / float(np.linalg.norm(vector))
