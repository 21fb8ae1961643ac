"""Horizontal cylinders by MI 3020-2006. Numbers in brackets are the formulas of its annex В."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from statistics import fmean

import numpy as np

from tankd.calibration.deadwood import Deadwood, deadwood_of, displaced_m3, sumps_m3
from tankd.calibration.model import (
    Array,
    Outline,
    Surveyed,
    SurveyError,
    SurveyWarning,
    combined_pct,
    net_volumes,
    refuse,
    top_level_mm,
    typos,
)
from tankd.calibration.plausibility import outlier_warnings
from tankd.calibration.survey.cylinder import MI, CylinderKeys
from tankd.files.toml_file import Place
from tankd.metrology.solid import Cut, circle
from tankd.metrology.tank import Shell
from tankd.words import Message

VALID_YEARS = 5
# Table 1: limits of error of a diameter and of the length in mm, and of the deadwood in m³.
LIMITS = {"16801": (3.0, 10.0, 0.015), "81631": (2.0, 10.0, 0.015), "16802": (4.0, 15.0, 0.020)}
NOMINALS_M3 = {"16801": (190, 285), "81631": (198, 205, 318, 409), "16802": (511, 516, 601)}  # section 1
WIDEST_LIMITS = "16802"
TEMPERATURE_LIMIT_C = 1.0
# Enough for the trim factor's sixth decimal.
_SIDES = 720


@dataclass(frozen=True)
class Cylinder:
    """At 20 °C."""

    diameter_mm: float
    length_mm: float
    to_20c: float
    bevel_level_mm: float | None = None
    bevel_length_mm: float = 0.0

    def filled(self, heights_mm: Array | float) -> Array:
        """The share of the section that lies below each height, (16) and (17)."""
        psi = np.arccos(1 - 2 * np.clip(np.asarray(heights_mm) / self.diameter_mm, 0, 1))
        return np.asarray((psi - np.sin(2 * psi) / 2) / math.pi)


def survey_cylinder(keys: CylinderKeys) -> Surveyed:
    size, datum_mm = measure(keys), float(keys.datum_height_mm)
    section = [(1000 * y, 1000 * z) for y, z in circle(size.diameter_mm / 1000, _SIDES)]
    outline = Outline(size.length_mm, section, diameter_mm=size.diameter_mm, cuts=_bevel(keys, size))
    solid, deadwood = outline.solid(), _deadwood(keys)
    roof_mm = size.diameter_mm - datum_mm
    top_mm = top_level_mm(keys, keys.sleeve.above_datum_mm[1] if keys.sleeve else roof_mm, roof_mm)  # В.8.3
    if (keys.dead_space_height_mm or 0) > size.diameter_mm / 4:
        raise SurveyError((("dead_space_height_mm",), "the dead space is not near the tank's bottom"))

    def printed(soundings_mm: Array) -> Array:
        return _printed_m3(size, deadwood, soundings_mm + datum_mm) + sumps_m3(keys)

    exact = net_volumes(keys, solid, datum_mm, deadwood)
    volumes_m3 = printed if keys.formulas == "printed" else exact
    top = np.array([top_mm])
    printed_m3, exact_m3 = float(printed(top)[0]), float(exact(top)[0])
    gap_pct = 100 * (printed_m3 - exact_m3) / solid.capacity_m3
    # A known bias is not one of the random errors, so it adds to them.
    error_pct = true_error_pct(keys, size, top_mm + datum_mm) + (abs(gap_pct) if keys.formulas == "printed" else 0)
    warnings = list(_warnings(keys, size))
    if keys.formulas == "printed" and abs(gap_pct) >= 0.01:
        cause = Message("survey-bevel-gap", printed_m3=printed_m3, exact_m3=exact_m3, gap_pct=gap_pct)
        warnings.append((("bevel",), cause))
    dead_space_mm = keys.dead_space_height_mm
    return Surveyed(
        keys,
        solid,
        outline,
        size.length_mm - keys.gauge_from_bow_mm,
        0.0,
        datum_mm,
        float(keys.reference_height_mm),
        top_mm,
        deadwood,
        volumes_m3,
        error_pct,
        Shell(expansion_per_c=keys.expansion_per_c),
        {
            "size": size,
            "dead_space_m3": None if dead_space_mm is None else float(volumes_m3(np.array([dead_space_mm]))[0]),
            "printed_m3": printed_m3,
            "exact_m3": exact_m3,
            "gap_pct": gap_pct,
        },
        keys.valid_until or (keys.date and _years_after(keys.date, VALID_YEARS)),
        warnings=warnings,
    )


def measure(keys: CylinderKeys) -> Cylinder:
    if not keys.belts:
        raise SurveyError((("belts",), f"every belt is measured ({MI}, 11.2)"))
    diameters: dict[Place, float] = {
        ("belts", belt, direction, section): diameter_mm
        for belt, measured in enumerate(keys.belts)
        for direction in ("horizontal_mm", "vertical_mm")
        for section, diameter_mm in enumerate(getattr(measured, direction))
    }
    lengths: dict[Place, float] = {
        (key,): mm for key in ("length_mm", "second_length_mm") if (mm := getattr(keys, key))
    }
    refuse(typos(diameters, "diameters") + typos(lengths, "length"))
    to_20c = 1 + keys.expansion_per_c * (20 - keys.air_temperature_c)
    size = Cylinder(to_20c * fmean(diameters.values()), to_20c * fmean(lengths.values()), to_20c)  # (5) to (7)
    if not keys.bevel:
        return size
    level_mm, slant_mm = to_20c * keys.bevel.level_mm, to_20c * keys.bevel.slant_mm  # (10), (11)
    rise_mm = size.diameter_mm - level_mm
    if not 0 < rise_mm < slant_mm < math.hypot(rise_mm, size.length_mm):
        cause = f"a slope {slant_mm:.0f} mm long cannot rise the {rise_mm:.0f} mm from level_mm to the tank's top"
        raise SurveyError((("bevel",), f"{cause} ({MI}, В.20)"))
    return replace(size, bevel_level_mm=level_mm, bevel_length_mm=math.sqrt(slant_mm**2 - rise_mm**2))


def printed_error_pct(keys: CylinderKeys, size: Cylinder, sounding_mm: float) -> float | None:
    """(27) as printed, for the form's column. It has no value in an empty tank or a full one."""
    x, filled = sounding_mm / size.diameter_mm, float(size.filled(sounding_mm + keys.datum_height_mm))
    if x >= 1 or filled <= 0:
        return None
    bracket = (2 * x**2 - 4 * x + 1) / math.sqrt(2 - x) - 1 / math.sqrt(1 - x)
    return combined_pct(_errors_pct(keys, size, 2 + math.sqrt(x) / (math.pi * filled) * bracket))


def true_error_pct(keys: CylinderKeys, size: Cylinder, height_mm: float) -> float:
    """(27) with the true derivative of the volume by the diameter, and with the deadwood's error."""
    x, filled = min(height_mm / size.diameter_mm, 1.0), max(float(size.filled(height_mm)), 1e-9)
    sensitivity = 2 - 8 * x * math.sqrt(max(x * (1 - x), 0.0)) / (math.pi * filled)
    volume_m3 = math.pi * size.diameter_mm**2 / 4e9 * size.length_mm * filled
    _, length_mm, deadwood_m3 = LIMITS[keys.barge or WIDEST_LIMITS]
    # Either of two lengths that disagree may be the true one.
    beyond_pct = 100 * max(_lengths_apart_mm(keys) / 2 - length_mm, 0) / size.length_mm
    return combined_pct([*_errors_pct(keys, size, sensitivity), 100 * deadwood_m3 / volume_m3]) + beyond_pct


def _lengths_apart_mm(keys: CylinderKeys) -> float:
    return abs(keys.length_mm - (keys.second_length_mm or keys.length_mm))


def _warnings(keys: CylinderKeys, size: Cylinder) -> Iterator[SurveyWarning]:
    if _lengths_apart_mm(keys) > 2 * (limit_mm := LIMITS[keys.barge or WIDEST_LIMITS][1]):
        apart_mm = _lengths_apart_mm(keys)
        yield ("second_length_mm",), Message("survey-sides-differ", apart_mm=apart_mm, limit_mm=limit_mm)
    if not 1 <= size.length_mm / size.diameter_mm <= 15:
        yield ("length_mm",), Message("survey-odd-length", diameter_mm=size.diameter_mm, length_mm=size.length_mm)
    for at, belt in enumerate(keys.belts):
        for key in ("horizontal_mm", "vertical_mm"):
            sections_mm: dict[Place, float] = {("belts", at, key, n): mm for n, mm in enumerate(getattr(belt, key))}
            yield from outlier_warnings(sections_mm, Message("like-sections"))
    belts_mm: dict[Place, float] = {("belts", at): fmean(belt.diameters_mm) for at, belt in enumerate(keys.belts)}
    yield from outlier_warnings(belts_mm, Message("like-belts"))
    if (sleeve := keys.sleeve) and (sleeve.diameter_mm > 600 or sleeve.wall_mm > 20):
        yield ("sleeve",), Message("survey-sleeve-large")


def _errors_pct(keys: CylinderKeys, size: Cylinder, sensitivity: float) -> list[float]:
    diameter_mm, length_mm, _ = LIMITS[keys.barge or WIDEST_LIMITS]
    return [
        sensitivity * 100 * diameter_mm * math.sqrt(len(keys.belts)) / size.diameter_mm,  # (29)
        100 * length_mm / size.length_mm,  # (30)
        100 * keys.expansion_per_c * TEMPERATURE_LIMIT_C,  # (31)
    ]


def _printed_m3(size: Cylinder, deadwood: Sequence[Deadwood], heights_mm: Array) -> Array:
    """(13), or with a bevel (18). Angle and bulb profiles count as a slice of the cylinder, (14) and (19)."""
    area_m2, filled = math.pi * size.diameter_mm**2 / 4e6, size.filled(heights_mm)
    slender = [part for part in deadwood if part.kind in ("angles", "bulbs")]
    slice_mm = 1000 * size.to_20c * sum(part.volume_m3 for part in slender) / area_m2
    lost_mm = np.zeros_like(heights_mm)
    if size.bevel_level_mm is not None:
        at_bevel = size.filled(size.bevel_level_mm)
        slice_mm /= float(at_bevel)
        climbed = np.clip((heights_mm - size.bevel_level_mm) / (size.diameter_mm - size.bevel_level_mm), 0, 1)
        lost_mm = (filled - at_bevel) * climbed * size.bevel_length_mm / 2
    others_m3 = displaced_m3((part for part in deadwood if part not in slender), heights_mm)
    return area_m2 * ((size.length_mm - slice_mm) * filled - lost_mm) / 1000 - others_m3


def _bevel(keys: CylinderKeys, size: Cylinder) -> list[Cut]:
    if not keys.bevel or size.bevel_level_mm is None:
        return []
    return [Cut(keys.bevel.end, "top", size.bevel_length_mm, size.diameter_mm - size.bevel_level_mm)]


def _deadwood(keys: CylinderKeys) -> list[Deadwood]:
    datum_mm, parts = keys.datum_height_mm, []
    for part in deadwood_of(keys, datum_mm):
        is_upright_pipe = part.kind == "pipes" and not keys.pipes[int(part.place[1])].length_mm
        if is_upright_pipe and 0 < part.lower_mm < datum_mm:  # (26) counts it from the bottom
            part = replace(part, lower_mm=0, volume_m3=part.volume_m3 * part.upper_mm / (part.upper_mm - part.lower_mm))
        parts.append(part)
    if sleeve := keys.sleeve:
        lower_mm, upper_mm = (datum_mm + bound_mm for bound_mm in sleeve.above_datum_mm)
        area_mm2 = math.pi * sleeve.diameter_mm * sleeve.wall_mm  # (24)
        parts.append(Deadwood(("sleeve",), "", 1, area_mm2 * (upper_mm - lower_mm) / 1e9, lower_mm, upper_mm, area_mm2))
    return parts


def _years_after(day: date, years: int) -> date:
    return date(min(day.year + years, date.max.year), day.month, 28 if (day.month, day.day) == (2, 29) else day.day)
