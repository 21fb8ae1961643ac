"""What stands inside a tank and takes the cargo's place."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tankd.calibration.survey.keys import (
    AngleKeys,
    BulbKeys,
    LumpKeys,
    MemberKeys,
    PipeKeys,
    SumpKeys,
    SurveyKeys,
    TeeKeys,
)
from tankd.files.toml_file import Place

KINDS = ("tees", "angles", "bulbs", "pipes", "parts")


@dataclass(frozen=True)
class Deadwood:
    """Heights count from the tank's lowest point."""

    place: Place
    name: str
    count: int
    volume_m3: float
    lower_mm: float
    upper_mm: float
    area_mm2: float | None = None

    @property
    def kind(self) -> str:
        return str(self.place[0])


def deadwood_of(keys: SurveyKeys, datum_mm: float) -> list[Deadwood]:
    found = []
    for kind in KINDS:
        for at, part in enumerate(getattr(keys, kind)):
            lower_mm, upper_mm = part.bounds_mm(datum_mm)
            if isinstance(part, LumpKeys):
                area_mm2, volume_m3 = None, part.volume_m3 or (part.mass_kg or 0.0) / (part.density_kg_m3 or 1.0)
            else:
                area_mm2 = _area_mm2(part)
                volume_m3 = area_mm2 * (part.length_mm or upper_mm - lower_mm) / 1e9
            found.append(
                Deadwood((kind, at), part.name, part.count, part.count * volume_m3, lower_mm, upper_mm, area_mm2)
            )
    return found


def displaced_m3(parts: Iterable[Deadwood], heights_mm: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each part grows evenly between its bounds, and no further (MI 3020, В.21, В.22)."""
    total = np.zeros_like(heights_mm)
    for part in parts:
        total += part.volume_m3 * np.clip((heights_mm - part.lower_mm) / (part.upper_mm - part.lower_mm), 0, 1)
    return total


def sump_area_mm2(sump: SumpKeys) -> float:
    return math.prod(sump.sides_mm) if sump.sides_mm else math.pi * (sump.diameter_mm or 0.0) ** 2 / 4


def sumps_m3(keys: SurveyKeys) -> float:
    return sum(sump_area_mm2(sump) * sump.depth_mm for sump in keys.sumps) / 1e9


def _area_mm2(member: MemberKeys) -> float:
    if isinstance(member, TeeKeys):  # MI 3020, В.23
        web_mm = member.flange_width_mm - sum(member.overhangs_mm)
        return web_mm * member.web_height_mm + member.flange_width_mm * member.flange_thickness_mm
    if isinstance(member, AngleKeys):  # MI 3020, В.15
        web_mm, flange_mm = member.flange_width_mm - member.overhang_mm, member.flange_thickness_mm
        return member.flange_width_mm * flange_mm + (member.height_mm - flange_mm) * web_mm
    if isinstance(member, BulbKeys):
        return member.area_mm2
    assert isinstance(member, PipeKeys)  # MI 3020, В.25; GOST R 59144, 9.2.2
    bore_mm = member.diameter_mm - 2 * member.wall_mm if member.wall_mm else 0.0
    return math.pi * (member.diameter_mm**2 - bore_mm**2) / 4
