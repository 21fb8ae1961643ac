"""Membrane and independent prismatic tanks by GOST R 59144-2020. Numbers in brackets are its formulas."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean

from tankd.calibration.by_hand import Octagon, by_hand
from tankd.calibration.deadwood import deadwood_of
from tankd.calibration.model import (
    Array,
    Finding,
    Outline,
    Surveyed,
    combined_pct,
    net_volumes,
    refuse,
    top_level_mm,
)
from tankd.calibration.scan import Scan, deformations, not_in_scan
from tankd.calibration.survey.prism import GOST, PrismKeys
from tankd.calibration.survey.readings import prism_tolerance_mm
from tankd.metrology.solid import Section, Solid
from tankd.metrology.tank import Shell

THERMOMETER_INTERVAL_H = 2  # 7.6
TAPE_REFERENCE_C = 20.0


def survey_prism(keys: PrismKeys, clouds: Sequence[Array] = ()) -> Surveyed:
    """`clouds` holds the points of each of the survey's scans, as its file gives them."""
    refuse(_contradictions(keys))
    if not keys.manual:
        # Its geometry libraries have no place in the daemon's memory.
        from tankd.calibration.cloud.shape import scan_tank

        return _from_scan(keys, scan_tank(keys, clouds))
    datum_mm, sag_mm = keys.datum_height_mm or 0.0, 0.0
    if floor := keys.manual.floor:
        at_bulkheads_mm = fmean(floor.at_bulkheads_mm)
        sag_mm = fmean(floor.at_bulkheads_mm + floor.inside_mm) - at_bulkheads_mm  # (17), with its sign
        datum_mm = at_bulkheads_mm - floor.to_datum_mm  # (18)
    measured = by_hand(keys.manual)
    tank = _from_outline(keys, measured.outline, datum_mm, sag_mm)
    error_pct = tank.error_pct + 100 * measured.uncertainty_m3 / tank.solid.capacity_m3
    return replace(tank, error_pct=error_pct, warnings=measured.warnings)


def _scale(keys: PrismKeys) -> float:
    """(19)."""
    air_c, tape_per_c = fmean(keys.air_temperature_c), keys.manual.tape_expansion_per_c if keys.manual else 0.0
    tank_c = air_c if keys.tank_temperature_c is None else keys.tank_temperature_c
    return (
        1 + tape_per_c * (air_c - TAPE_REFERENCE_C) - (keys.expansion_per_c or 0) * (tank_c - keys.table_temperature_c)
    )


def _from_outline(keys: PrismKeys, measured: Outline, datum_mm: float, sag_mm: float = 0.0) -> Surveyed:
    scale = _scale(keys)
    aft, fore = ([(scale * y, scale * z) for y, z in end or measured.aft] for end in (measured.aft, measured.fore))
    outline = Outline(scale * measured.length_mm, aft, None if fore == aft else fore)
    solid, size, datum_mm = outline.solid(), _dimensions(outline.length_mm, aft, fore), scale * datum_mm
    sag_m3 = sag_mm * size.floor_width_mm * size.length_mm / 1e9  # 7.5.4
    deadwood, roof_mm = deadwood_of(keys, datum_mm), 1000 * solid.height_m - datum_mm
    return Surveyed(
        keys,
        solid,
        outline,
        scale * keys.gauge_from_aft_mm,
        scale * keys.gauge_to_starboard_mm,
        datum_mm,
        scale * keys.reference_height_mm,
        top_level_mm(keys, roof_mm, roof_mm),
        deadwood,
        net_volumes(keys, solid, datum_mm, deadwood, sag_m3),
        combined_pct(100 * prism_tolerance_mm(mm) / mm for mm in (size.length_mm, size.width_mm, size.height_mm)),
        Shell(keys.kind, keys.expansion_per_c or 0.0, reference_c=keys.table_temperature_c),
        {"scale": scale, "size": size, "sag_mm": sag_mm, "sag_m3": sag_m3},
        keys.valid_until,
    )


def _from_scan(keys: PrismKeys, scan: Scan) -> Surveyed:
    """The tables come from the surface. The planes of 8.2 give the named dimensions, and a figure to compare."""
    assert keys.datum_height_mm is not None
    by_planes = _from_outline(keys.model_copy(update={"top_level_mm": None}), scan.planes, keys.datum_height_mm)
    scale, datum_mm = _scale(keys), _scale(keys) * (scan.floor_mm + keys.datum_height_mm)
    solid = Solid(scale * scan.triangles_mm / 1000)
    deadwood, in_scan, warnings = not_in_scan(keys, deadwood_of(keys, datum_mm), scan.structures)
    # A deck at a whole centimetre keeps its row, whichever way the scan's noise falls.
    roof_mm = scale * scan.deck_mm - datum_mm + 1
    budget = {"lengths": by_planes.error_pct}
    budget |= {
        source: 100 * uncertainty_m3 / solid.capacity_m3 for source, uncertainty_m3 in scan.uncertainties_m3.items()
    }
    figures = {"scan": scan, "planes_m3": by_planes.solid.capacity_m3, "budget": budget, "in_scan": in_scan}
    return replace(
        by_planes,
        keys=keys,
        solid=solid,
        datum_mm=datum_mm,
        top_mm=top_level_mm(keys, max(by_planes.top_mm + 1, by_planes.reference_height_mm), roof_mm),
        deadwood=deadwood,
        volumes_m3=net_volumes(keys, solid, datum_mm, deadwood),
        error_pct=sum(budget.values()),
        figures={**by_planes.figures, **figures},
        warnings=[*deformations(keys, scan), *scan.warnings, *warnings],
        mesh=None if scan.is_plain else Solid(scale * scan.simplified_triangles_mm / 1000),
    )


def _contradictions(keys: PrismKeys) -> Iterator[Finding]:
    if bool(keys.manual) == bool(keys.scans):
        yield ("manual",), "a survey has either a [manual] section or [[scans]]"
    if keys.manual and "chamfers" in keys.model_fields_set:
        yield ("chamfers",), "this key belongs with [[scans]]; by hand, the chamfers follow from the heights"
    if len(keys.air_temperature_c) > 1 and max(keys.air_temperature_c) - min(keys.air_temperature_c) > 30:
        yield ("air_temperature_c",), "the readings differ by over 30 °C"
    if (keys.kind == "independent") != (keys.expansion_per_c is not None):
        yield ("expansion_per_c",), f"an independent tank needs this key, and a membrane tank has none ({GOST}, 10.7)"
    if (keys.datum_height_mm is None) != bool(keys.manual and keys.manual.floor):
        yield ("datum_height_mm",), f"give this key or [manual.floor], from which it follows ({GOST}, 7.5.5)"
    readings = max(1, math.ceil((keys.duration_h or 0) / THERMOMETER_INTERVAL_H))
    if len(keys.air_temperature_c) < readings:
        yield ("air_temperature_c",), f"it is read at least every two hours, so {readings} times here ({GOST}, 7.6)"
    if not -200 <= keys.cargo_range_c[0] < keys.cargo_range_c[1] <= 250:
        yield ("cargo_range_c",), "expected [coldest, hottest], within −200 to 250 °C"


def _dimensions(length_mm: float, aft: Section, fore: Section) -> Octagon:
    """Each section has eight corners, up the starboard side and down the port."""

    def width_mm(corner: int, *ends: Section) -> float:
        return fmean(end[corner][0] - end[7 - corner][0] for end in ends)

    def height_mm(corner: int) -> float:
        return fmean(end[side][1] for end in (aft, fore) for side in (corner, 7 - corner))

    aft_mm, fore_mm = ((width_mm(1, end) + width_mm(2, end)) / 2 for end in (aft, fore))
    return Octagon(
        length_mm,
        width_mm(0, aft, fore),
        (aft_mm + fore_mm) / 2,
        width_mm(3, aft, fore),
        aft_mm - fore_mm,
        height_mm(3) - height_mm(0),
        height_mm(1) - height_mm(0),
        height_mm(3) - height_mm(2),
    )
