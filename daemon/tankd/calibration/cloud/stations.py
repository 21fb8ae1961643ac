"""The scanner's stations, joined into one cloud (GOST R 59144, 8.1 а)."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from tankd.calibration.cloud.faces import FEWEST_POINTS
from tankd.calibration.cloud.neighbours import Indices, nearest
from tankd.calibration.cloud.surface import TankSurface
from tankd.calibration.model import Array, Finding
from tankd.calibration.survey.prism import GON_PER_UNIT, GOST, ScanKeys

STATIONS_AGREE_MM = 3.0
_SAME_WALL_MM = 250.0


def placed(scan: ScanKeys, cloud: Array) -> Array:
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


def disagreements(surface: TankSurface, points: Array, stations: Indices, depths_mm: Array) -> Iterator[Finding]:
    """Stations that are wrongly joined see one wall in two places."""
    for at, (name, residuals_mm) in enumerate(zip(surface.sheets, depths_mm, strict=True)):
        is_near = (np.abs(residuals_mm) < _SAME_WALL_MM) & (
            np.delete(depths_mm, at, axis=0).min(axis=0) > _SAME_WALL_MM
        )
        views = [np.flatnonzero(is_near & (stations == station)) for station in np.unique(stations)]
        gaps_mm = [0.0]
        for first, second in combinations((view for view in views if len(view) >= FEWEST_POINTS), 2):
            # Only where both saw it, for the surface follows each station where that one is alone.
            distances_mm, others = nearest(points[second], points[first], 1)
            apart_mm, beside = distances_mm[:, 0], others[:, 0]
            shared = np.argsort(apart_mm)[: max((apart_mm < 2 * _SAME_WALL_MM).sum(), FEWEST_POINTS)]
            gaps_mm.append(abs(float(np.median(residuals_mm[first[shared]] - residuals_mm[second[beside[shared]]]))))
        if max(gaps_mm) > STATIONS_AGREE_MM:
            cause = f"the stations place the {name} face {max(gaps_mm):.1f} mm apart; check position_mm and heading"
            yield ("scans",), f"{cause} ({GOST}, 8.1 а)"
