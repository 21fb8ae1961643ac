"""Membrane and independent prismatic tanks by GOST R 59144-2020. Numbers in brackets are its formulas."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

from tankd.calibration.deadwood import deadwood_of
from tankd.calibration.model import (
    SLIP,
    Array,
    Finding,
    Outline,
    Surveyed,
    combined_pct,
    net_volumes,
    refuse,
    slips,
    top_level_mm,
)
from tankd.calibration.scan import fit_scan
from tankd.calibration.survey.prism import GOST, WIDEST_SPACING_MM, ManualKeys, PlaneKeys, PrismKeys
from tankd.calibration.survey.readings import prism_tolerance_mm
from tankd.files.toml_file import Place
from tankd.metrology.solid import Section
from tankd.metrology.tank import Shell

THERMOMETER_INTERVAL_H = 2  # 7.6
TAPE_REFERENCE_C = 20.0


@dataclass(frozen=True)
class Octagon:
    """The dimensions that the standard names. Widths are at mid-length; `taper_mm` is the aft less the fore."""

    length_mm: float
    floor_width_mm: float
    width_mm: float
    ceiling_width_mm: float
    taper_mm: float
    height_mm: float
    lower_chamfer_mm: float
    upper_chamfer_mm: float


def survey_prism(keys: PrismKeys, clouds: Sequence[Array] = ()) -> Surveyed:
    """`clouds` holds the points of each of the survey's scans, as its file gives them."""
    refuse(_contradictions(keys))
    air_c, tank_per_c = fmean(keys.air_temperature_c), keys.expansion_per_c or 0.0
    tank_c = air_c if keys.tank_temperature_c is None else keys.tank_temperature_c
    tape_per_c = keys.manual.tape_expansion_per_c if keys.manual else 0.0
    scale = 1 + tape_per_c * (air_c - TAPE_REFERENCE_C) - tank_per_c * (tank_c - keys.table_temperature_c)  # (19)
    figures: dict[str, object] = {"air_c": air_c, "scale": scale}
    datum_mm, sag_mm = keys.datum_height_mm or 0.0, 0.0
    if keys.manual:
        measured = _by_hand(keys.manual)
        if floor := keys.manual.floor:
            at_bulkheads_mm = fmean(floor.at_bulkheads_mm)
            sag_mm = fmean(floor.at_bulkheads_mm + floor.inside_mm) - at_bulkheads_mm  # (17), with its sign
            datum_mm = at_bulkheads_mm - floor.to_datum_mm  # (18)
    else:
        measured, figures["scan"] = fit_scan(keys, clouds)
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
        Shell(keys.kind, tank_per_c, reference_c=keys.table_temperature_c),
        figures | {"size": size, "sag_mm": sag_mm, "sag_m3": sag_m3},
        keys.valid_until,
    )


def _contradictions(keys: PrismKeys) -> Iterator[Finding]:
    if bool(keys.manual) == bool(keys.scans):
        yield ("manual",), "a survey has either a [manual] section or [[scans]]"
    if keys.manual and "chamfers" in keys.model_fields_set:
        yield ("chamfers",), "this key belongs with [[scans]]; by hand, the chamfers follow from the heights"
    if (keys.kind == "independent") != (keys.expansion_per_c is not None):
        yield ("expansion_per_c",), f"an independent tank needs this key, and a membrane tank has none ({GOST}, 10.7)"
    if (keys.datum_height_mm is None) != bool(keys.manual and keys.manual.floor):
        yield ("datum_height_mm",), f"give this key or [manual.floor], from which it follows ({GOST}, 7.5.5)"
    readings = max(1, math.ceil((keys.duration_h or 0) / THERMOMETER_INTERVAL_H))
    if len(keys.air_temperature_c) < readings:
        yield ("air_temperature_c",), f"it is read at least every two hours, so {readings} times here ({GOST}, 7.6)"
    if not -200 <= keys.cargo_range_c[0] < keys.cargo_range_c[1] <= 250:
        yield ("cargo_range_c",), "expected [coldest, hottest], within −200 to 250 °C"


def _by_hand(manual: ManualKeys) -> Outline:
    lines = ("floor_lengths_mm", "ceiling_lengths_mm", "floor_widths_mm", "ceiling_widths_mm", "heights_mm", "planes")
    refuse((("manual", key), f"at least one is needed ({GOST}, 7.1)") for key in lines if not getattr(manual, key))
    lengths = [fmean(manual.floor_lengths_mm), *map(_plane_length_mm, manual.planes), fmean(manual.ceiling_lengths_mm)]
    length_mm, height_mm = fmean(lengths), fmean(manual.heights_mm)  # (5), (12)
    ends = [_plane_widths_mm(plane, length_mm, manual.offsets_square_to_side) for plane in manual.planes]
    aft_mm, fore_mm = (fmean(end) for end in zip(*ends, strict=True))  # (9)
    lower_mm = 0.0
    if manual.level_to_floor_mm:
        lower_mm = fmean(manual.level_to_floor_mm) - fmean(manual.level_to_chamfer_mm)  # (14), (15)
    size = Octagon(
        length_mm,
        fmean(manual.floor_widths_mm),
        (aft_mm + fore_mm) / 2,
        fmean(manual.ceiling_widths_mm),
        aft_mm - fore_mm,
        height_mm,
        lower_mm,
        height_mm - fmean(manual.side_heights_mm or manual.heights_mm) - lower_mm,  # (16)
    )
    refuse([*_slips(manual, size, ends), *_sparse_lines(manual, size), *_odd_chamfers(size)])
    return Outline(length_mm, _section(size, size.taper_mm / 2), _section(size, -size.taper_mm / 2))


def _plane_length_mm(plane: PlaneKeys) -> float:
    if plane.lengths_mm:
        return fmean(plane.lengths_mm)
    assert plane.port_length_mm and plane.starboard_length_mm
    bulge_mm = _bulge_mm(plane.aft_offsets_mm) + _bulge_mm(plane.fore_offsets_mm)
    return (plane.port_length_mm + plane.starboard_length_mm) / 2 + bulge_mm  # (3)


def _plane_widths_mm(plane: PlaneKeys, length_mm: float, is_square_to_side: bool) -> tuple[float, float]:
    """Aft and fore, (10) and (11). Their mean is (8)."""
    if plane.widths_mm:
        return fmean(plane.widths_mm), fmean(plane.widths_mm)
    assert plane.aft_width_mm and plane.fore_width_mm
    bulge_mm = _bulge_mm(plane.port_offsets_mm) + _bulge_mm(plane.starboard_offsets_mm)
    if is_square_to_side:  # figure 4
        bulge_mm *= math.hypot(1, (plane.aft_width_mm - plane.fore_width_mm) / 2 / length_mm)
    return plane.aft_width_mm + bulge_mm, plane.fore_width_mm + bulge_mm


def _bulge_mm(offsets_mm: Sequence[float]) -> float:
    """How far a wall stands, on average, outside the straight line between its two ends."""
    return fmean(offsets_mm) - (offsets_mm[0] + offsets_mm[-1]) / 2


def _slips(manual: ManualKeys, size: Octagon, ends: Sequence[tuple[float, float]]) -> Iterator[Finding]:
    def lines(*names: str) -> dict[Place, float]:
        return {("manual", key, at): mm for key in names for at, mm in enumerate(getattr(manual, key))}

    lengths = lines("floor_lengths_mm", "ceiling_lengths_mm")
    for number, plane in enumerate(manual.planes):
        place: Place = ("manual", "planes", number)
        direct = {(*place, "lengths_mm", at): float(mm) for at, mm in enumerate(plane.lengths_mm)}
        lengths |= direct or {place: _plane_length_mm(plane)}
        for key in ("aft_offsets_mm", "fore_offsets_mm", "port_offsets_mm", "starboard_offsets_mm"):
            offsets_mm = getattr(plane, key)
            for at, offset_mm in enumerate(offsets_mm):
                straight_mm = offsets_mm[0] + (offsets_mm[-1] - offsets_mm[0]) * at / (len(offsets_mm) - 1)
                if abs(off_mm := offset_mm - straight_mm) > SLIP * size.width_mm:
                    yield (*place, key, at), f"it puts the wall {off_mm:+.0f} mm off the line between its ends"
        if plane.widths_mm:
            for found, cause in slips(
                {(*place, "widths_mm", at): mm for at, mm in enumerate(plane.widths_mm)}, "widths"
            ):
                yield found, f"{cause}; a tank that narrows is measured by offsets ({GOST}, 7.3.4)"
    yield from slips(lengths, "lengths")
    yield from slips({("manual", "planes", at): fmean(end) for at, end in enumerate(ends)}, "planes' widths")
    yield from slips(lines("heights_mm"), "heights")
    if manual.side_heights_mm:
        yield from slips(lines("side_heights_mm"), "side heights")
    for key in ("floor_widths_mm", "ceiling_widths_mm"):
        widths_mm = getattr(manual, key)
        if max(widths_mm) - min(widths_mm) > abs(size.taper_mm) + SLIP * size.width_mm:
            yield (
                ("manual", key),
                f"they differ by {max(widths_mm) - min(widths_mm):.0f} mm, more than the tank narrows",
            )
    levelled = {key: getattr(manual, key) for key in ("level_to_floor_mm", "level_to_chamfer_mm")}
    if floor := manual.floor:
        levelled["floor"] = floor.at_bulkheads_mm + floor.inside_mm
    for key, depths_mm in levelled.items():
        # A ship on the blocks may lie out of level by as much as this allows.
        if depths_mm and (spread_mm := max(depths_mm) - min(depths_mm)) > 2 * SLIP * size.length_mm:
            yield ("manual", key), f"the distances from the level plane differ by {spread_mm:.0f} mm"


def _sparse_lines(manual: ManualKeys, size: Octagon) -> Iterator[Finding]:
    def fewest(span_mm: float) -> int:
        return max(1, math.ceil(span_mm / WIDEST_SPACING_MM - SLIP) - 1)

    along, side_mm = fewest(size.length_mm), size.height_mm - size.lower_chamfer_mm - size.upper_chamfer_mm
    needs: dict[Place, tuple[int, int]] = {
        ("floor_lengths_mm",): (len(manual.floor_lengths_mm), fewest(size.floor_width_mm)),
        ("ceiling_lengths_mm",): (len(manual.ceiling_lengths_mm), fewest(size.ceiling_width_mm)),
        ("floor_widths_mm",): (len(manual.floor_widths_mm), along),
        ("ceiling_widths_mm",): (len(manual.ceiling_widths_mm), along),
        ("heights_mm",): (len(manual.heights_mm), along * fewest(min(size.floor_width_mm, size.ceiling_width_mm))),
        ("planes",): (len(manual.planes), fewest(side_mm)),
    }
    if manual.side_heights_mm:
        needs["side_heights_mm",] = len(manual.side_heights_mm), 2 * along
    for at, plane in enumerate(manual.planes):
        needs["planes", at, "lengths_mm"] = len(plane.lengths_mm or plane.aft_offsets_mm[2:]), fewest(size.width_mm)
        needs["planes", at, "widths_mm"] = len(plane.widths_mm or plane.port_offsets_mm[2:]), along
    for place, (given, needed) in needs.items():
        if given < needed:
            cause = f"{given} between the walls cannot be 5 m apart or less; at least {needed} are needed"
            yield ("manual", *place), f"{cause} ({GOST}, 6.2)"


def _odd_chamfers(size: Octagon) -> Iterator[Finding]:
    slack_mm = SLIP * size.width_mm / 4
    for key, what, width_mm, height_mm in (
        ("floor_widths_mm", "lower", size.floor_width_mm, size.lower_chamfer_mm),
        ("ceiling_widths_mm", "upper", size.ceiling_width_mm, size.upper_chamfer_mm),
    ):
        inset_mm = (size.width_mm - width_mm) / 2
        is_chamfer, is_none = min(inset_mm, height_mm) > slack_mm, max(abs(inset_mm), abs(height_mm)) <= 2 * slack_mm
        if not (is_chamfer or is_none) or width_mm <= abs(size.taper_mm) / 2:
            cause = f"the {what} chamfer comes out {inset_mm:.0f} mm wide and {height_mm:.0f} mm high"
            yield ("manual", key), f"{cause}; check the widths and the heights ({GOST}, 7.4)"


def _section(size: Octagon, wider_mm: float) -> Section:
    """Formulas (26) to (28) are the areas of this section."""
    starboard = [
        ((size.floor_width_mm + wider_mm) / 2, 0.0),
        ((size.width_mm + wider_mm) / 2, max(size.lower_chamfer_mm, 0.0)),
        ((size.width_mm + wider_mm) / 2, size.height_mm - max(size.upper_chamfer_mm, 0.0)),
        ((size.ceiling_width_mm + wider_mm) / 2, size.height_mm),
    ]
    return starboard + [(-y, z) for y, z in reversed(starboard)]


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
        height_mm(3),
        height_mm(1),
        height_mm(3) - height_mm(2),
    )
