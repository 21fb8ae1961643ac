"""Numbers that pass their standard's tolerances and yet are unlikely in any tank: probable typos."""

import math
from collections.abc import Iterator, Mapping

from tankd.calibration.deadwood import KINDS
from tankd.calibration.model import Surveyed, SurveyWarning
from tankd.calibration.survey.keys import AngleKeys, BulbKeys, LumpKeys, MemberKeys, PartKeys, PipeKeys, TeeKeys
from tankd.files.toml_file import Place
from tankd.words import Message

# Like dimensions of a welded tank differ by a few millimetres.
ODD_MM = 15.0
_PLATE_MM = (3.0, 40.0)
_HIGHEST_DATUM_MM, _TALLEST_PIPE_MM = 150.0, 3000.0
_CLOSEST_FRAMES_MM = 500.0
_MOST_DEADWOOD = 0.03


def outlier_warnings(
    values_mm: Mapping[Place, float], what: Message, least_mm: float = ODD_MM
) -> Iterator[SurveyWarning]:
    """A value that stands well apart from all of its like. Of two, the second is named."""
    for place, value_mm in list(values_mm.items())[len(values_mm) <= 2 :]:
        others_mm = [other_mm for other, other_mm in values_mm.items() if other != place]
        low_mm, high_mm = min(others_mm), max(others_mm)
        if (apart_mm := max(low_mm - value_mm, value_mm - high_mm)) > max(least_mm, 2 * (high_mm - low_mm)):
            yield place, Message("survey-odd-one", value_mm=value_mm, apart_mm=apart_mm, what=what)


def plausibility_warnings(tank: Surveyed) -> Iterator[SurveyWarning]:
    keys, height_mm = tank.keys, 1000 * tank.solid.height_m
    if (above_mm := tank.datum_mm + tank.reference_height_mm - height_mm) > _TALLEST_PIPE_MM:
        yield ("reference_height_mm",), Message("survey-gauging-point-high", above_m=above_mm / 1000)
    if (datum_mm := getattr(keys, "datum_height_mm", None) or tank.datum_mm) > _HIGHEST_DATUM_MM:
        yield ("datum_height_mm",), Message("survey-datum-high", datum_mm=datum_mm)
    if keys.lbp_m and 1000 * keys.lbp_m < 1.5 * tank.outline.length_mm:
        yield ("lbp_m",), Message("survey-ship-short", lbp_m=keys.lbp_m, tank_m=tank.solid.length_m)
    for key in ("expansion_per_c", "gauge_expansion_per_c"):
        yield from expansion_warnings((key,), getattr(keys, key, None))
    for kind in KINDS:
        for at, part in enumerate(getattr(keys, kind)):
            yield from (((kind, at), Message("survey-check-part", cause=cause)) for cause in _part_warnings(part, tank))
    if sum(part.volume_m3 for part in tank.deadwood) > _MOST_DEADWOOD * tank.solid.capacity_m3:
        most = max(tank.deadwood, key=lambda part: part.volume_m3)
        yield most.place, Message("survey-much-deadwood", volume_m3=most.volume_m3, limit_pct=100 * _MOST_DEADWOOD)
    for at, sump in enumerate(keys.sumps):
        if sump.depth_mm > 1000 or max(sump.sides_mm or (sump.diameter_mm or 0,)) > 2500:
            yield ("sumps", at), Message("survey-sump-large")


def expansion_warnings(place: Place, per_c: float | None) -> Iterator[SurveyWarning]:
    if per_c and not (0.5e-6 <= per_c <= 2e-6 or 8e-6 <= per_c <= 25e-6):
        yield place, Message("survey-odd-expansion", millionths=1e6 * per_c)


def _part_warnings(part: PartKeys, tank: Surveyed) -> Iterator[Message]:
    lower_mm, upper_mm = part.bounds_mm(tank.datum_mm)
    for name, thickness_mm in _plates_mm(part).items():
        if not _PLATE_MM[0] <= thickness_mm <= _PLATE_MM[1]:
            yield Message("survey-odd-web" if name == "web" else "survey-odd-flange", thickness_mm=thickness_mm)
    if isinstance(part, TeeKeys) and part.web_height_mm > 200 * _plates_mm(part)["web"]:
        yield Message("survey-web-slender", height_mm=part.web_height_mm)
    if isinstance(part, AngleKeys | BulbKeys) and part.height_mm > 600:
        yield Message("survey-profile-high", height_mm=part.height_mm)
    if isinstance(part, BulbKeys) and not 1 <= part.area_mm2 / (part.height_mm * part.thickness_mm) <= 2:
        yield Message("survey-odd-bulb", height_mm=part.height_mm, thick_mm=part.thickness_mm, area_mm2=part.area_mm2)
    if isinstance(part, PipeKeys) and part.diameter_mm > 1200:
        yield Message("survey-pipe-wide", diameter_mm=part.diameter_mm)
    if isinstance(part, PipeKeys) and (part.wall_mm or 0) > _PLATE_MM[1]:
        yield Message("survey-pipe-thick", wall_mm=part.wall_mm)
    if isinstance(part, LumpKeys) and not 2500 <= (part.density_kg_m3 or 7850) <= 9000:
        yield Message("survey-odd-density", density_kg_m3=part.density_kg_m3)
    if not isinstance(part, MemberKeys):
        return
    length_mm, width_mm, height_mm = 1000 * (
        tank.solid.triangles.max(axis=(0, 1)) - tank.solid.triangles.min(axis=(0, 1))
    )
    if part.length_mm is None and upper_mm - lower_mm < 100:
        yield Message("survey-member-low", height_mm=upper_mm - lower_mm)
    if part.length_mm and part.length_mm < upper_mm - lower_mm - 300:
        yield Message("survey-member-short", length_mm=part.length_mm, apart_mm=upper_mm - lower_mm)
    # A pipe may be a coil, and a frame may run right round the tank.
    if not isinstance(part, PipeKeys) and (part.length_mm or 0) > max(length_mm, math.pi * max(width_mm, height_mm)):
        yield Message("survey-member-long", length_mm=part.length_mm)
    if (
        isinstance(part, TeeKeys)
        and not part.length_mm
        and part.count > 2 * (length_mm + width_mm) / _CLOSEST_FRAMES_MM
    ):
        yield Message("survey-frames-close", count=part.count, apart_mm=_CLOSEST_FRAMES_MM)


def _plates_mm(part: PartKeys) -> dict[str, float]:
    if isinstance(part, TeeKeys):
        return {"web": part.flange_width_mm - sum(part.overhangs_mm), "flange": part.flange_thickness_mm}
    if isinstance(part, AngleKeys):
        return {"web": part.flange_width_mm - part.overhang_mm, "flange": part.flange_thickness_mm}
    return {}
