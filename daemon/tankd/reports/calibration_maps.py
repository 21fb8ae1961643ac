"""Pictures of how a scanned tank's faces depart from their planes (GOST R 59144, 4.3)."""

from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tankd.calibration.scan import Face


class Band(NamedTuple):
    """Departures from `from_mm` up to the next band's. Outward is positive."""

    from_mm: float
    colour: str


BANDS = (
    Band(-np.inf, "#2166ac"),
    Band(-100, "#4393c3"),
    Band(-30, "#92c5de"),
    Band(-10, "#d1e5f0"),
    Band(-3, "#f2f2f2"),
    Band(3, "#fddbc7"),
    Band(10, "#f4a582"),
    Band(30, "#d6604d"),
    Band(100, "#b2182b"),
)
UNSEEN_COLOUR = "#333"


@dataclass(frozen=True)
class FaceMap:
    paths: dict[str, str]
    """By colour, in units of one cell."""
    cell_mm: tuple[float, float]


def face_map(face: Face) -> FaceMap:
    bands = np.searchsorted([band.from_mm for band in BANDS], face.departures_mm, side="right") - 1
    colours = np.where(face.is_unseen, UNSEEN_COLOUR, np.array([band.colour for band in BANDS])[bands])
    paths: dict[str, str] = {}
    for top, row in enumerate(np.where(np.isnan(face.departures_mm), "", colours).tolist()):
        left = 0
        for colour, run in groupby(row):
            width = len(list(run))
            if colour:
                paths[colour] = f"{paths.get(colour, '')}M{left} {top}h{width}v1h-{width}z"
            left += width
    rows, columns = colours.shape
    return FaceMap(paths, (face.size_mm[0] / columns, face.size_mm[1] / rows))
