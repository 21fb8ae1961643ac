"""The tanks of ТО-1545 by MP 1726-7-2025.

Its annex В cannot be calculated as printed, so the shape that section 9 describes is integrated. The centre bulkhead
is at y = 0, and heights count from A1, the lowest point.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from statistics import fmean

import numpy as np

from tankd.calibration.deadwood import deadwood_of
from tankd.calibration.model import (
    TYPO_SHARE,
    Finding,
    Outline,
    Surveyed,
    SurveyWarning,
    combined_pct,
    net_volumes,
    refuse,
    top_level_mm,
    typos,
)
from tankd.calibration.plausibility import ODD_MM, outlier_warnings
from tankd.calibration.survey.tanker import MP, SectionKeys, TankerKeys
from tankd.files.toml_file import Place
from tankd.metrology.factor import tape_error_mm
from tankd.metrology.solid import Cut, Section
from tankd.metrology.tank import Shell
from tankd.words import Message

LIMIT_PCT = 0.25  # table 1
NOMINAL_M3 = {"11": 375.0, "12": 375.0, "21": 475.0, "22": 475.0, "31": 280.0, "32": 280.0}
CROSS_CHECK_MM = 10.0
DEADWOOD_ERROR = 0.02
# Up to this, a difference between the two ends is an error of measuring. Beyond it, it is the tank's shape.
_REPEAT_MM = 2.0
_ODD_SHEER_MM = 50.0
_DECK = ("side_height_mm", "bulkhead_height_mm")
_FINE_STEPS, _COARSE_STEPS = 96, 16
# Where the survey gives a dimension that has no key of its own name in [aft] and [fore].
_PLACES: dict[str, Place] = {
    "a7_height_mm": ("fore", "rod_a7_mm"),
    "a9_height_mm": ("fore", "rod_a9_mm"),
    "length_mm": ("lengths",),
    "cut_slant_mm": ("bow_cut", "slant_mm"),
    "bow_width_mm": ("bow_cut", "bow_width_mm"),
    "chamfer_height_mm": ("chamfer", "height_mm"),
    "chamfer_length_mm": ("chamfer", "length_mm"),
    "deadwood": (),
}


@dataclass(frozen=True)
class Hull:
    bilge_height_mm: float
    bilge_width_mm: float
    side_height_mm: float
    bulkhead_height_mm: float
    rise_width_mm: float
    crown_width_mm: float
    a7_height_mm: float
    a9_height_mm: float
    length_mm: float = 0.0
    cut_slant_mm: float = 0.0
    bow_width_mm: float = 0.0
    chamfer_height_mm: float = 0.0
    chamfer_length_mm: float = 0.0

    @property
    def width_mm(self) -> float:
        return self.bilge_width_mm + self.rise_width_mm + self.crown_width_mm

    @property
    def deck_mm(self) -> float:
        """At the side: H4 of В.23."""
        return self.bilge_height_mm + self.side_height_mm

    @property
    def camber_mm(self) -> float:
        return self.a9_height_mm + self.bulkhead_height_mm - self.deck_mm

    @property
    def bilge_radius_mm(self) -> float:
        """В.2."""
        return (self.bilge_height_mm + self.bilge_width_mm) / 2

    @property
    def crown_radius_mm(self) -> float:
        return _radius_mm(self.crown_width_mm, self.a9_height_mm - self.a7_height_mm)

    @property
    def cut_length_mm(self) -> float:
        """Along the ship: В.32."""
        return math.sqrt(max(self.cut_slant_mm**2 - (self.width_mm - self.bow_width_mm) ** 2, 0.0))


def survey_tanker(keys: TankerKeys) -> Surveyed:
    ends = _measured(keys.aft), _measured(keys.fore)
    hull = Hull(*(fmean(getattr(end, field.name) for end in ends) for field in fields(Hull)))
    if keys.bow_cut:
        hull = replace(hull, cut_slant_mm=keys.bow_cut.slant_mm, bow_width_mm=keys.bow_cut.bow_width_mm)
    if keys.chamfer:
        hull = replace(hull, chamfer_height_mm=keys.chamfer.height_mm, chamfer_length_mm=keys.chamfer.length_mm)
    lines_mm = _lengths_mm(keys, hull)
    lengths_mm = list(lines_mm.values())
    hull = replace(hull, length_mm=fmean(lengths_mm))
    apart_mm = {field.name: abs(getattr(ends[0], field.name) - getattr(ends[1], field.name)) for field in fields(Hull)}
    refuse(list(_geometry_faults(keys, hull)) or _typos_between_ends(keys, hull, apart_mm))
    hint = "; a line that ends on the bow cut is counted with the cut" if keys.bow_cut else ""
    refuse((place, f"{cause}{hint} ({MP}, 10.3)") for place, cause in typos(lines_mm, "lines"))
    sloping = ends if _ends_matter(keys, hull, ends) else None
    solid, datum_mm = _outline(keys, hull, _FINE_STEPS, sloping).solid(), float(keys.datum_height_mm)
    top_mm = top_level_mm(keys, hull.deck_mm - datum_mm, 1000 * solid.height_m - datum_mm)
    deadwood = deadwood_of(keys, datum_mm)

    radius_mm, crown_mm = hull.bilge_radius_mm, hull.crown_radius_mm
    a7_gap_mm = hull.a7_height_mm - radius_mm + math.sqrt(max(radius_mm**2 - hull.rise_width_mm**2, 0.0))
    arc_mm = fmean([keys.aft.crown_arc_mm, keys.fore.crown_arc_mm])
    arc_gap_mm = arc_mm - crown_mm * math.asin(min(hull.crown_width_mm / crown_mm, 1.0))
    uncertainties_mm = {name: min(gap_mm, _REPEAT_MM) / 2 for name, gap_mm in apart_mm.items()}
    uncertainties_mm["length_mm"] = (max(lengths_mm) - min(lengths_mm)) / 2
    uncertainties_mm["a7_height_mm"] = math.hypot(uncertainties_mm["a7_height_mm"], a7_gap_mm)
    uncertainties_mm["crown_width_mm"] = math.hypot(uncertainties_mm["crown_width_mm"], arc_gap_mm)
    budget = _budget(keys, hull, uncertainties_mm)
    budget["deadwood"] = 100 * DEADWOOD_ERROR * sum(part.volume_m3 for part in deadwood) / solid.capacity_m3
    error_pct = combined_pct(budget.values())
    warnings: list[SurveyWarning] = []
    if abs(a7_gap_mm) > CROSS_CHECK_MM:
        warnings.append((("aft", "rod_a7_mm"), Message("survey-a7-off", gap_mm=a7_gap_mm)))
    if abs(arc_gap_mm) > CROSS_CHECK_MM:
        warnings.append((("aft", "crown_arc_mm"), Message("survey-arc-off", gap_mm=arc_gap_mm)))
    warnings += [*_end_warnings(ends, apart_mm), *outlier_warnings(lines_mm, Message("like-lines"))]
    if error_pct > LIMIT_PCT:
        worst = max(budget, key=budget.__getitem__)
        warnings.append((_place(worst), Message("survey-unfit-by", source=worst, error_pct=budget[worst])))
    return Surveyed(
        keys.model_copy(update={"nominal_m3": keys.nominal_m3 or NOMINAL_M3.get(keys.tank)}),
        solid,
        _outline(keys, hull, _COARSE_STEPS, sloping),
        hull.length_mm - keys.gauge_from_bow_mm,
        _outboard(keys) * keys.gauge_from_centreline_mm,
        datum_mm,
        float(keys.reference_height_mm),
        top_mm,
        deadwood,
        net_volumes(keys, solid, datum_mm, deadwood),
        error_pct,
        Shell(),
        {
            "size": hull,
            "ends": ends,
            "budget": budget,
            "a7_gap_mm": a7_gap_mm,
            "arc_gap_mm": arc_gap_mm,
            "limit_pct": LIMIT_PCT,
        },
        keys.valid_until,
        error_pct <= LIMIT_PCT,
        warnings,
    )


def _measured(end: SectionKeys) -> Hull:
    return Hull(
        end.bilge_height_mm,
        end.bilge_width_mm,
        end.side_height_mm,
        end.bulkhead_height_mm,
        end.rise_width_mm,
        end.crown_width_mm,
        end.rod_a1_mm - end.rod_a7_mm,  # В.5
        end.rod_a1_mm - end.rod_a9_mm,  # В.8
    )


def _lengths_mm(keys: TankerKeys, hull: Hull) -> dict[Place, float]:
    """The tank's length by each line. One that ends on the bow cut is short by the cut's share at that place."""
    outboard_mm = {
        "a9_a10": 0.0,
        "a7_a8": hull.crown_width_mm,
        "a1_a4": hull.crown_width_mm + hull.rise_width_mm,
        "a2_a5": hull.width_mm,
        "a3_a6": hull.width_mm,
    }
    cut_mm = [hull.bow_width_mm, hull.width_mm], [0, hull.cut_length_mm]
    return {
        ("lengths", name): getattr(keys.lengths, name).length_mm + float(np.interp(out_mm, *cut_mm))
        for name, out_mm in outboard_mm.items()
    }


def _geometry_faults(keys: TankerKeys, hull: Hull) -> Iterator[Finding]:
    for name, end in (("aft", _measured(keys.aft)), ("fore", _measured(keys.fore))):
        rise_mm = end.a9_height_mm - end.a7_height_mm
        if not (1 <= end.a7_height_mm <= end.rise_width_mm and 1 <= rise_mm <= end.crown_width_mm):
            cause = (
                "the rod must read less at A7 than at A1, and less again at A9, each by no more than the width between"
            )
            yield (name, "rod_a7_mm"), f"{cause} ({MP}, 10.1.4)"
    if abs(hull.camber_mm) > hull.width_mm / 10:
        yield ("aft", "bulkhead_height_mm"), f"it puts the deck {hull.camber_mm:+.0f} mm from its height at the side"
    if hull.length_mm < 300:
        yield ("lengths",), f"the tank comes out {hull.length_mm:g} mm long; the readings are in millimetres"
    if keys.bow_cut and not (hull.bow_width_mm < hull.width_mm and 0 < hull.cut_length_mm < hull.length_mm):
        cause = f"a wall {hull.cut_slant_mm:.0f} mm long cannot narrow this tank from {hull.width_mm:.0f}"
        yield ("bow_cut",), f"{cause} to {hull.bow_width_mm:.0f} mm ({MP}, В.33)"
    available_mm = hull.width_mm if keys.chamfer and keys.chamfer.along == "side" else hull.length_mm
    if hull.chamfer_height_mm >= hull.side_height_mm or hull.chamfer_length_mm >= available_mm:
        yield ("chamfer",), f"it is higher than the side, or longer than the tank ({MP}, 10.4)"


def _typos_between_ends(keys: TankerKeys, hull: Hull, apart_mm: dict[str, float]) -> Iterator[Finding]:
    """A typo is no ground for calling the tank unfit. A sheer raises both edges of the deck alike."""
    aft, fore = _measured(keys.aft), _measured(keys.fore)
    if abs(aft.camber_mm - fore.camber_mm) <= 2 * TYPO_SHARE * hull.width_mm:
        apart_mm = {name: gap_mm for name, gap_mm in apart_mm.items() if name not in _DECK}
    for name, gap_mm in (apart_mm | {"crown_arc_mm": abs(keys.aft.crown_arc_mm - keys.fore.crown_arc_mm)}).items():
        if gap_mm > 2 * TYPO_SHARE * hull.width_mm:
            cause = f"[aft] and [fore] differ here by {gap_mm:.0f} mm, over {200 * TYPO_SHARE:g} % of the tank's width"
            yield _place(name), f"{cause}; check both ({MP}, 10.1, 10.2)"


def _end_warnings(ends: tuple[Hull, Hull], apart_mm: dict[str, float]) -> Iterator[SurveyWarning]:
    is_sheer = abs(ends[0].camber_mm - ends[1].camber_mm) <= _ODD_SHEER_MM
    for name, gap_mm in apart_mm.items():
        if gap_mm > ODD_MM and not (is_sheer and name in _DECK):
            yield _place(name), Message("survey-ends-differ", gap_mm=gap_mm)


def _ends_matter(keys: TankerKeys, hull: Hull, ends: tuple[Hull, Hull]) -> bool:
    """The procedure averages the two ends (В.23). That is kept unless it would move a volume by 0.01 %."""
    mean, sloping = (_outline(keys, hull, _COARSE_STEPS, given).solid() for given in (None, ends))
    upright_m = np.linspace(0, (hull.deck_mm - 5) / 1000, 20)
    planes = [(upright_m, 0.0), *((0.7 * upright_m - slope * mean.length_m / 2, slope) for slope in (-0.04, 0.04))]
    gap_m3 = max(np.abs(mean.volumes_m3(*plane) - sloping.volumes_m3(*plane)).max() for plane in planes)
    return bool(gap_m3 > 1e-4 * mean.capacity_m3)


def _place(name: str) -> Place:
    return _PLACES.get(name, ("fore", name))


def _outboard(keys: TankerKeys) -> int:
    return 1 if keys.side == "starboard" else -1


def _radius_mm(width_mm: float, rise_mm: float) -> float:
    """Of an arc that starts level."""
    return (width_mm**2 + rise_mm**2) / (2 * rise_mm)


def _arc(width_mm: float, rise_mm: float, steps: int) -> Section:
    radius_mm = _radius_mm(width_mm, rise_mm)
    angles = np.linspace(0, 2 * math.atan2(rise_mm, width_mm), steps + 1)
    return [(radius_mm * math.sin(angle), radius_mm * (1 - math.cos(angle))) for angle in angles]


def _section(keys: TankerKeys, hull: Hull, steps: int) -> Section:
    """From A9 outward through A7, A1 and A2. Each arc passes through the points that were measured on it."""
    a1_mm, centre_deck_mm = hull.crown_width_mm + hull.rise_width_mm, hull.deck_mm + hull.camber_mm
    crown = _arc(hull.crown_width_mm, hull.a9_height_mm - hull.a7_height_mm, steps // 2)
    corners = [(out, hull.a9_height_mm - drop) for out, drop in crown[:-1]]
    corners += [(a1_mm - back, up) for back, up in reversed(_arc(hull.rise_width_mm, hull.a7_height_mm, steps // 2))]
    corners += [(a1_mm + hull.bilge_width_mm * y, hull.bilge_height_mm * z) for y, z in _arc(1, 1, steps)[1:]]
    if keys.chamfer and keys.chamfer.along == "side":
        deck_mm = hull.deck_mm + hull.camber_mm * hull.chamfer_length_mm / hull.width_mm
        corners += [
            (hull.width_mm, hull.deck_mm - hull.chamfer_height_mm),
            (hull.width_mm - hull.chamfer_length_mm, deck_mm),
        ]
    else:
        corners.append((hull.width_mm, hull.deck_mm))
    return [(_outboard(keys) * y, z) for y, z in (*corners, (0.0, centre_deck_mm))]


def _outline(keys: TankerKeys, hull: Hull, steps: int, ends: tuple[Hull, Hull] | None = None) -> Outline:
    """Of the mean section throughout, or with `ends` from one to the other."""
    chamfer = {"chamfer_height_mm": hull.chamfer_height_mm, "chamfer_length_mm": hull.chamfer_length_mm}
    aft, fore = (replace(end, **chamfer) for end in ends or (hull, hull))
    fore_section = _section(keys, fore, steps) if ends else None
    return Outline(hull.length_mm, _section(keys, aft, steps), fore_section, cuts=_cuts(keys, hull, aft, fore))


def _cuts(keys: TankerKeys, hull: Hull, aft: Hull, fore: Hull) -> list[Cut]:
    cuts = []
    if keys.bow_cut:
        depth_mm = max(aft.width_mm, fore.width_mm) - hull.bow_width_mm
        cuts.append(
            Cut("bow", keys.side, hull.cut_length_mm * depth_mm / (hull.width_mm - hull.bow_width_mm), depth_mm)
        )
    if keys.chamfer and keys.chamfer.along != "side":
        # It is measured at the side, and runs on up through a deck that has camber or sheer.
        top_mm = max(end.deck_mm + max(end.camber_mm, 0.0) for end in (aft, fore))
        depth_mm = hull.chamfer_height_mm + top_mm - (fore if keys.chamfer.along == "bow" else aft).deck_mm
        length_mm = depth_mm * hull.chamfer_length_mm / hull.chamfer_height_mm
        cuts.append(Cut(keys.chamfer.along, "top", length_mm, depth_mm))
    return cuts


def _budget(keys: TankerKeys, hull: Hull, uncertainties_mm: dict[str, float]) -> dict[str, float]:
    """What each dimension's limit of error does to the capacity, in per cent.

    The procedure gives no formula. A limit is the tape's (table 3), the 1 mm to which it is read, and half of the
    disagreement between measurements that should be equal.
    """
    capacity_m3, budget = _outline(keys, hull, _COARSE_STEPS).solid().capacity_m3, {}
    for name, uncertainty_mm in uncertainties_mm.items():
        if value_mm := getattr(hull, name):
            moved_m3 = _outline(keys, replace(hull, **{name: value_mm + 0.01}), _COARSE_STEPS).solid().capacity_m3
            budget[name] = (
                100 * abs(moved_m3 / capacity_m3 - 1) / 0.01 * math.hypot(tape_error_mm(value_mm), 1, uncertainty_mm)
            )
    return budget
