"""A surveyed tank, whichever method measured it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from statistics import median

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from tankd.calibration.deadwood import Deadwood, displaced_m3, sumps_m3
from tankd.calibration.survey.keys import SurveyKeys
from tankd.files.toml_file import Place
from tankd.metrology.solid import Cut, Section, Solid, loft
from tankd.metrology.tank import Shell
from tankd.settings.tank_keys import ShapeKeys
from tankd.words import Message

Array = NDArray[np.float64]
Finding = tuple[Place, str | Message]
SurveyWarning = tuple[Place, Message]
"""A warning. The papers print it, each in its own language."""

HIGHEST_MM = 60_000
GAUGE_CLEARANCE_MM = 50
# Like dimensions of one tank that differ by more than this share are taken for a typo.
TYPO_SHARE = 0.01


class SurveyError(Exception):
    """Measurements that cannot all be true, each with its place in the survey."""

    def __init__(self, *findings: Finding) -> None:
        super().__init__(*((place, str(cause)) for place, cause in findings))
        self.findings = findings


@dataclass(frozen=True)
class Outline:
    """The tank as the `shape` of vessel.toml gives it, in millimetres."""

    length_mm: float
    aft: Section
    fore: Section | None = None
    diameter_mm: float | None = None
    cuts: Sequence[Cut] = ()

    def solid(self) -> Solid:
        aft, fore = ([(y / 1000, z / 1000) for y, z in end or ()] for end in (self.aft, self.fore))
        return loft(self.length_mm / 1000, aft, fore or None).without(self.cuts)


@dataclass(frozen=True, eq=False)
class Surveyed:
    keys: SurveyKeys
    solid: Solid
    outline: Outline
    gauge_from_aft_mm: float
    gauge_to_starboard_mm: float
    datum_mm: float
    reference_height_mm: float
    top_mm: float
    """The highest sounding that the table may reach."""
    deadwood: Sequence[Deadwood]
    volumes_m3: Callable[[Array], Array]
    """Upright, at these soundings."""
    error_pct: float
    shell: Shell
    figures: Mapping[str, object]
    """The method's intermediate results."""
    valid_until: date | None = None
    is_fit: bool = True
    warnings: Sequence[SurveyWarning] = field(default_factory=tuple)
    mesh: Solid | None = None
    """The shape for the daemon, where the outline would contradict the tables."""

    @property
    def shape(self) -> Solid:
        return self.mesh or self.outline.solid()


def net_volumes(
    keys: SurveyKeys, solid: Solid, datum_mm: float, deadwood: Sequence[Deadwood], extra_m3: float = 0.0
) -> Callable[[Array], Array]:
    def volumes_m3(soundings_mm: Array) -> Array:
        heights_mm = soundings_mm + datum_mm
        return solid.volumes_m3(heights_mm / 1000) - displaced_m3(deadwood, heights_mm) + sumps_m3(keys) + extra_m3

    return volumes_m3


def combined_pct(errors_pct: Iterable[float]) -> float:
    """Limits of error, combined at 95 % as in MI 3020, В.27."""
    return 1.1 * math.hypot(*errors_pct)


def typos(values_mm: Mapping[Place, float], what: str | Message) -> list[Finding]:
    usual_mm = median(values_mm.values())
    return [
        (place, f"{value_mm:.1f} mm is over {100 * TYPO_SHARE:g} % from the other {what}, about {usual_mm:.0f} mm")
        for place, value_mm in values_mm.items()
        if abs(value_mm - usual_mm) > TYPO_SHARE * usual_mm
    ]


def refuse(findings: Iterable[Finding]) -> None:
    if found := list(findings):
        raise SurveyError(*found)


def top_level_mm(keys: SurveyKeys, usual_mm: float, roof_mm: float) -> float:
    if keys.top_level_mm and keys.top_level_mm > roof_mm + 10:
        raise SurveyError((("top_level_mm",), f"above the tank's top, which is at sounding {roof_mm:.0f} mm"))
    return min(keys.top_level_mm or usual_mm, roof_mm)


def geometry_faults(tank: Surveyed) -> Iterable[Finding]:
    """What no method allows, whatever its own tolerances."""
    height_mm, corners_mm = 1000 * tank.solid.height_m, 1000 * tank.solid.triangles.reshape(-1, 3)
    if height_mm > HIGHEST_MM:
        yield (), f"the tank is {height_mm:.0f} mm high, and the limit is {HIGHEST_MM} mm"
    if not 0 <= tank.datum_mm <= height_mm / 4:
        yield ("datum_height_mm",), f"a datum at {tank.datum_mm:.0f} mm is not near the tank's bottom"
    elif tank.top_mm < height_mm / 2:
        yield ("top_level_mm",), f"the table would stop at {tank.top_mm:.0f} mm, below half of the tank's height"
    if tank.reference_height_mm < tank.top_mm - 10:
        yield ("reference_height_mm",), f"lower than the table's top level, {tank.top_mm:.0f} mm"
    elif tank.reference_height_mm > 2 * height_mm + 5000:
        yield ("reference_height_mm",), f"far above the top of the tank, which is {height_mm:.0f} mm high"
    along = "gauge_from_aft_mm" if hasattr(tank.keys, "gauge_from_aft_mm") else "gauge_from_bow_mm"
    across = "gauge_to_starboard_mm" if hasattr(tank.keys, "gauge_to_starboard_mm") else "gauge_from_centreline_mm"
    for key, at_mm, (low_mm, high_mm), way in (
        (along, tank.gauge_from_aft_mm, (0, tank.outline.length_mm), "long"),
        (across, tank.gauge_to_starboard_mm, (corners_mm[:, 1].min(), corners_mm[:, 1].max()), "wide"),
    ):
        if (clear_mm := min(at_mm - low_mm, high_mm - at_mm)) < 0:
            yield (key,), f"the gauge stands outside the tank, which is {high_mm - low_mm:.0f} mm {way}"
        elif clear_mm < GAUGE_CLEARANCE_MM:
            yield (key,), f"no gauge fits {clear_mm:.0f} mm from a wall; the readings are in millimetres"
    for part in tank.deadwood:
        if part.lower_mm < 0 or part.lower_mm >= height_mm or part.upper_mm > tank.reference_height_mm + height_mm / 4:
            yield part.place, f"its bounds are outside the tank, which is {height_mm:.0f} mm high"
    if tank.keys.date and tank.valid_until and tank.valid_until <= tank.keys.date:
        yield ("valid_until",), "not after the date of the survey"


def shape_faults(tank: Surveyed) -> list[Finding]:
    """What `tankd check` would refuse in the written shape, such as a gauge beyond the bow cut."""
    if tank.mesh:
        return []
    outline = tank.outline
    shape: dict[str, object] = {"kind": "prism", "section_mm": outline.aft, "fore_section_mm": outline.fore}
    if outline.diameter_mm:
        shape = {"kind": "cylinder", "diameter_mm": outline.diameter_mm}
    shape |= {
        "length_mm": outline.length_mm,
        "cuts": [cut._asdict() for cut in outline.cuts],
        "gauge_from_aft_mm": tank.gauge_from_aft_mm,
        "gauge_to_starboard_mm": tank.gauge_to_starboard_mm,
        "datum_height_mm": tank.datum_mm,
    }
    try:
        ShapeKeys.model_validate(shape)
    except ValidationError as error:
        return [((), detail["msg"].removeprefix("Value error, ")) for detail in error.errors()]
    return []
