"""A prismatic tank from a tape's measurements (GOST R 59144, 7). Numbers in brackets are its formulas."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean, linear_regression
from typing import NamedTuple

import numpy as np

from tankd.calibration.model import TYPO_SHARE, Finding, Outline, SurveyError, SurveyWarning, refuse, typos
from tankd.calibration.plausibility import ODD_MM, expansion_warnings, outlier_warnings
from tankd.calibration.survey.prism import GOST, WIDEST_SPACING_MM, FloorKeys, ManualKeys, PlaneKeys
from tankd.files.toml_file import Place
from tankd.metrology.solid import Section
from tankd.words import Message

# Shares of the length by which a floor may sag or hog: past the first is a warning, past the second a refusal.
_ODD_SAG, _IMPOSSIBLE_SAG = 0.0015, 0.005
_OFFSETS = ("aft_offsets_mm", "fore_offsets_mm", "port_offsets_mm", "starboard_offsets_mm")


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


class Deck(NamedTuple):
    """The floor or the ceiling."""

    width_mm: float
    """At mid-length."""
    taper_mm: float
    uncertainty_mm: float = 0.0


class ByHand(NamedTuple):
    outline: Outline
    uncertainty_m3: float
    """From lines whose places are not known."""
    warnings: Sequence[SurveyWarning]


def by_hand(manual: ManualKeys) -> ByHand:
    lines = ("floor_lengths_mm", "ceiling_lengths_mm", "floor_widths_mm", "ceiling_widths_mm", "heights_mm", "planes")
    refuse((("manual", key), f"at least one is needed ({GOST}, 7.1)") for key in lines if not getattr(manual, key))
    lengths = [fmean(manual.floor_lengths_mm), *map(_plane_length_mm, manual.planes), fmean(manual.ceiling_lengths_mm)]
    length_mm, height_mm = fmean(lengths), fmean(manual.heights_mm)  # (5), (12)
    ends = [_plane_widths_mm(plane, length_mm, manual.offsets_square_to_side) for plane in manual.planes]
    aft_mm, fore_mm = (fmean(end) for end in zip(*ends, strict=True))  # (9)
    lower_mm = 0.0
    if manual.level_to_floor_mm:
        lower_mm = fmean(manual.level_to_floor_mm) - fmean(manual.level_to_chamfer_mm)  # (14), (15)
    decks = {key: _deck(manual, key, length_mm, aft_mm - fore_mm) for key in ("floor_widths_mm", "ceiling_widths_mm")}
    floor, ceiling = decks.values()
    size = Octagon(
        length_mm,
        floor.width_mm,
        (aft_mm + fore_mm) / 2,
        ceiling.width_mm,
        aft_mm - fore_mm,
        height_mm,
        lower_mm,
        height_mm - fmean(manual.side_heights_mm or manual.heights_mm) - lower_mm,  # (16)
    )
    refuse([*_typos(manual, size, ends), *_sparse_lines(manual, size), *_chamfer_faults(size, floor, ceiling)])
    warnings = list(_warnings(manual, size, ends))
    for key, deck in decks.items():
        if deck.uncertainty_mm:
            spread_mm, taper_mm = float(np.ptp(getattr(manual, key))), abs(size.taper_mm)
            warnings.append((("manual", key), Message("survey-lines-uneven", spread_mm=spread_mm, taper_mm=taper_mm)))
    uncertainty_m3 = (
        length_mm
        * (floor.uncertainty_mm * size.lower_chamfer_mm + ceiling.uncertainty_mm * size.upper_chamfer_mm)
        / 2e9
    )
    aft, fore = (_section(size, floor, ceiling, end) for end in (0.5, -0.5))
    return ByHand(Outline(length_mm, aft, fore), uncertainty_m3, warnings)


def _deck(manual: ManualKeys, key: str, length_mm: float, taper_mm: float) -> Deck:
    """(6) and (7). A deck narrows as its own widths show, which need not be as the sides do."""
    widths_mm, places_mm = getattr(manual, key), manual.width_lines_from_aft_mm
    mean_mm, count, tolerance_mm = fmean(widths_mm), len(widths_mm), ODD_MM + TYPO_SHARE * abs(taper_mm)
    if places_mm:
        if (
            len(places_mm) != count
            or len(set(places_mm)) < 2
            or not 0 <= min(places_mm) < max(places_mm) < 1.01 * length_mm
        ):
            cause = f"expected {count} different places inside the tank, one for each of {key}"
            raise SurveyError((("manual", "width_lines_from_aft_mm"), cause))
        slope, aft_mm = linear_regression(places_mm, widths_mm)
        off_mm = np.abs(aft_mm + slope * np.array(places_mm) - widths_mm).max()
        if off_mm > tolerance_mm:
            raise SurveyError((("manual", key), f"one is {off_mm:.0f} mm off the even taper that the others show"))
        return Deck(aft_mm + slope * length_mm / 2, -slope * length_mm)
    if count == 1 or abs(taper_mm) <= 2 * tolerance_mm:
        return Deck(mean_mm, taper_mm)
    steps_mm = np.diff(sorted(widths_mm))
    if steps_mm.sum() <= ODD_MM:
        return Deck(mean_mm, 0.0)
    # The lines divide the length evenly, with or without one at each bulkhead.
    if any(
        np.abs(np.cumsum(steps_mm - abs(taper_mm) / parts)).max() <= tolerance_mm for parts in (count - 1, count + 1)
    ):
        return Deck(mean_mm, taper_mm)
    own_mm = min(steps_mm.mean() * (count + 1), abs(taper_mm))
    return Deck(mean_mm, math.copysign(own_mm, taper_mm), max(steps_mm.max(), abs(taper_mm) / (count + 1)) / 2)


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


def _lines(manual: ManualKeys, *keys: str) -> dict[Place, float]:
    return {("manual", key, at): mm for key in keys for at, mm in enumerate(getattr(manual, key))}


def _repeated_dimensions(manual: ManualKeys, ends: Sequence[tuple[float, float]]) -> dict[Message, dict[Place, float]]:
    """The measurements that repeat one another, by what they measure."""
    lengths = _lines(manual, "floor_lengths_mm", "ceiling_lengths_mm")
    for number, plane in enumerate(manual.planes):
        place: Place = ("manual", "planes", number)
        direct = {(*place, "lengths_mm", at): float(mm) for at, mm in enumerate(plane.lengths_mm)}
        lengths |= direct or {place: _plane_length_mm(plane)}
    groups: dict[Message, dict[Place, float]] = {
        Message("like-lengths"): lengths,
        Message("like-planes"): {("manual", "planes", at): fmean(end) for at, end in enumerate(ends)},
        Message("like-heights"): _lines(manual, "heights_mm"),
        Message("like-side-heights"): _lines(manual, "side_heights_mm"),
    }
    return {what: values_mm for what, values_mm in groups.items() if values_mm}


def _straight_widths(manual: ManualKeys) -> dict[Place, float]:
    planes = enumerate(manual.planes)
    return {("manual", "planes", n, "widths_mm", at): mm for n, it in planes for at, mm in enumerate(it.widths_mm)}


def _bulges(manual: ManualKeys, least_mm: float) -> Iterator[SurveyWarning]:
    for number, plane in enumerate(manual.planes):
        for key in (key for key in _OFFSETS if getattr(plane, key)):
            offsets_mm = getattr(plane, key)
            off_mm = offsets_mm - np.linspace(offsets_mm[0], offsets_mm[-1], len(offsets_mm))
            if abs(off_mm[at := int(np.abs(off_mm).argmax())]) > least_mm:
                yield ("manual", "planes", number, key, at), Message("survey-wall-off", off_mm=float(off_mm[at]))


def _floor_sag_warnings(floor: FloorKeys | None, least_mm: float) -> Iterator[SurveyWarning]:
    """However the ship lies, the floor between the bulkheads stays about within the heights that it has at them."""
    if floor is None:
        return
    low_mm, high_mm = min(floor.at_bulkheads_mm), max(floor.at_bulkheads_mm)
    sags_mm: dict[Place, float] = {("at_bulkheads_mm",): fmean(floor.inside_mm) - fmean(floor.at_bulkheads_mm)}
    beyond_mm = {at: mm - min(max(mm, low_mm), high_mm) for at, mm in enumerate(floor.inside_mm)}
    if abs(beyond_mm[at := max(beyond_mm, key=lambda at: abs(beyond_mm[at]))]) > least_mm:
        sags_mm = {("inside_mm", at): beyond_mm[at]}
    for place, sag_mm in sags_mm.items():
        if abs(sag_mm) > least_mm:
            code = "survey-floor-sags" if sag_mm > 0 else "survey-floor-humps"
            yield ("manual", "floor", *place), Message(code, by_mm=abs(sag_mm))


def _typos(manual: ManualKeys, size: Octagon, ends: Sequence[tuple[float, float]]) -> Iterator[Finding]:
    yield from _bulges(manual, TYPO_SHARE * size.width_mm)
    if widths_mm := _straight_widths(manual):
        for place, cause in typos(widths_mm, "widths"):
            yield place, f"{cause}; a tank that narrows is measured by offsets ({GOST}, 7.3.4)"
    for what, values_mm in _repeated_dimensions(manual, ends).items():
        yield from typos(values_mm, what)
    for key in ("floor_widths_mm", "ceiling_widths_mm"):
        spread_mm = np.ptp(getattr(manual, key))
        if spread_mm > abs(size.taper_mm) + TYPO_SHARE * size.width_mm and not manual.width_lines_from_aft_mm:
            yield ("manual", key), f"they differ by {spread_mm:.0f} mm, more than the tank narrows"
    levelled = {key: getattr(manual, key) for key in ("level_to_floor_mm", "level_to_chamfer_mm")}
    if floor := manual.floor:
        levelled["floor"] = floor.at_bulkheads_mm
    for key, depths_mm in levelled.items():
        # A ship on the blocks may lie out of level by as much as this allows.
        if depths_mm and (spread_mm := max(depths_mm) - min(depths_mm)) > 2 * TYPO_SHARE * size.length_mm:
            yield ("manual", key), f"the distances from the level plane differ by {spread_mm:.0f} mm"
    yield from _floor_sag_warnings(floor, _IMPOSSIBLE_SAG * size.length_mm)


def _warnings(manual: ManualKeys, size: Octagon, ends: Sequence[tuple[float, float]]) -> Iterator[SurveyWarning]:
    """What may be true of a deformed tank, but is more often a typo."""
    groups = _repeated_dimensions(manual, ends) | {Message("like-widths"): _straight_widths(manual)}
    if abs(size.taper_mm) <= 2 * ODD_MM:
        groups[Message("like-floor-widths")] = _lines(manual, "floor_widths_mm")
        groups[Message("like-ceiling-widths")] = _lines(manual, "ceiling_widths_mm")
    to_floor, to_chamfer = _lines(manual, "level_to_floor_mm"), _lines(manual, "level_to_chamfer_mm")
    if len(to_floor) == len(to_chamfer):  # (14)
        pairs = zip(to_chamfer.items(), to_floor.values(), strict=True)
        groups[Message("like-chamfer-heights")] = {place: floor_mm - mm for (place, mm), floor_mm in pairs}
    levelled = [to_floor, to_chamfer]
    if floor := manual.floor:
        for key in ("at_bulkheads_mm", "inside_mm"):
            levelled.append({("manual", "floor", key, at): mm for at, mm in enumerate(getattr(floor, key))})
    for what, values_mm in groups.items():
        yield from outlier_warnings(values_mm, what)
    for values_mm in (values_mm for values_mm in levelled if len(values_mm) > 2):  # two may show the ship's trim
        yield from outlier_warnings(values_mm, Message("like-levellings"))
    yield from _floor_sag_warnings(floor, max(_ODD_SAG * size.length_mm, ODD_MM))
    yield from _bulges(manual, ODD_MM)
    yield from expansion_warnings(("manual", "tape_expansion_per_c"), manual.tape_expansion_per_c)


def _sparse_lines(manual: ManualKeys, size: Octagon) -> Iterator[Finding]:
    def fewest(span_mm: float) -> int:
        return max(1, math.ceil(span_mm / WIDEST_SPACING_MM - TYPO_SHARE) - 1)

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


def _chamfer_faults(size: Octagon, floor: Deck, ceiling: Deck) -> Iterator[Finding]:
    tolerance_mm = TYPO_SHARE * size.width_mm / 4
    for key, what, deck, height_mm in (
        ("floor_widths_mm", "lower", floor, size.lower_chamfer_mm),
        ("ceiling_widths_mm", "upper", ceiling, size.upper_chamfer_mm),
    ):
        inset_mm = (size.width_mm - deck.width_mm) / 2
        is_chamfer, is_none = (
            min(inset_mm, height_mm) > tolerance_mm,
            max(abs(inset_mm), abs(height_mm)) <= 2 * tolerance_mm,
        )
        if not (is_chamfer or is_none) or deck.width_mm <= abs(deck.taper_mm) / 2:
            cause = f"the {what} chamfer comes out {inset_mm:.0f} mm wide and {height_mm:.0f} mm high"
            yield ("manual", key), f"{cause}; check the widths and the heights ({GOST}, 7.4)"


def _section(size: Octagon, floor: Deck, ceiling: Deck, share_aft: float) -> Section:
    """So far aft of mid-length, as a share of the length. Formulas (26) to (28) are the areas of this section."""
    wider_mm = share_aft * size.taper_mm
    starboard = [
        ((floor.width_mm + share_aft * floor.taper_mm) / 2, 0.0),
        ((size.width_mm + wider_mm) / 2, max(size.lower_chamfer_mm, 0.0)),
        ((size.width_mm + wider_mm) / 2, size.height_mm - max(size.upper_chamfer_mm, 0.0)),
        ((ceiling.width_mm + share_aft * ceiling.taper_mm) / 2, size.height_mm),
    ]
    return starboard + [(-y, z) for y, z in reversed(starboard)]
