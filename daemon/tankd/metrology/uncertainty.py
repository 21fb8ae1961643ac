"""What each error does to a tank's volume. An input is moved by its error, and the volume is calculated again."""

import math
from contextlib import suppress

from tankd.metrology.observation import Observation
from tankd.metrology.tables import NoFigureError, Trace
from tankd.metrology.tank import Tank
from tankd.metrology.units import pitch_of, trim_of
from tankd.metrology.volume import Surface, table_volume_m3

# The error that an assumed input is given.
ASSUMED_ANGLE_ERROR_DEG = 1.0
ASSUMED_TEMPERATURE_ERROR_C = 20.0
# With no shape or table to say, the gauge may be this far from the tank's middle, in roots of the surface's area.
# That holds for a tank whose length is from one to four times its width.
GAUGE_OFFSETS = {"trim": 1.0, "heel": 0.5}
# A margin of up to this many limits of error moves the volume in proportion.
PROPORTIONAL = 3.0


def volume_errors_m3(tank: Tank, seen: Observation, surface: Surface, table_m3: float) -> dict[str, float]:
    errors, margins = tank.errors, seen.margins
    error_c = ASSUMED_TEMPERATURE_ERROR_C if seen.temperature_c is None else errors.temperature_c
    pitch_deg = None if seen.trim_m is None else pitch_of(seen.trim_m, tank.lbp_m)
    found = {
        "table": table_m3 * errors.table_pct / 100,
        "level": level_effect_m3(tank, surface, table_m3, margins.level_mm),
        "trim": _angle_effect_m3(tank, surface, table_m3, "trim", pitch_deg, margins.pitch_deg),
        "heel": _angle_effect_m3(tank, surface, table_m3, "heel", seen.heel_deg, margins.heel_deg),
        "temperature": table_m3 * tank.shell.volume_per_c(seen.by_tape) * math.hypot(error_c, margins.temperature_c),
    }
    return found | {"cargo moved": margins.volume_m3} if margins.volume_m3 else found


def level_effect_m3(tank: Tank, surface: Surface, volume_m3: float, margin_mm: float) -> float:
    return _effect_m3(tank, surface, volume_m3, "level_mm", tank.errors.level_mm, margin_mm)


def hidden_water_m3(tank: Tank, surface: Surface, table_m3: float) -> float:
    """The wedge that trim and heel can hold out of reach of a water gauge that reads zero."""
    at_zero = surface._replace(level_mm=0.0, measures="sounding")
    if _is_corrected(tank, "trim"):
        with suppress(NoFigureError):
            return min(table_volume_m3(tank, at_zero, Trace()), table_m3)
    angles_deg = {"trim": pitch_of(surface.trim_m, tank.lbp_m) if surface.trim_m else 0.0, "heel": surface.heel_deg}
    return min(sum(_unplaced_gauge_m3(tank, what, deg) for what, deg in angles_deg.items()), table_m3)


def _is_corrected(tank: Tank, what: str) -> bool:
    return tank.shape is not None or what in tank.tabulated


def _angle_effect_m3(
    tank: Tank, surface: Surface, volume_m3: float, what: str, angle_deg: float | None, margin_deg: float
) -> float:
    error_deg = tank.errors.angle_deg
    if not _is_corrected(tank, what):
        is_upright = angle_deg is None or abs(angle_deg) <= error_deg
        return 0.0 if is_upright else _unplaced_gauge_m3(tank, what, abs(angle_deg or 0.0) + margin_deg)
    scale = max(ASSUMED_ANGLE_ERROR_DEG / error_deg, 1.0) if angle_deg is None and not margin_deg else 1.0
    if what == "heel":
        return scale * _effect_m3(tank, surface, volume_m3, "heel_deg", error_deg, margin_deg)
    error_m, margin_m = trim_of(error_deg, tank.lbp_m), trim_of(margin_deg, tank.lbp_m)
    return scale * _effect_m3(tank, surface, volume_m3, "trim_m", error_m, margin_m)


def _unplaced_gauge_m3(tank: Tank, what: str, angle_deg: float) -> float:
    area_m2 = 1000 * tank.m3_per_mm
    return area_m2 * GAUGE_OFFSETS[what] * math.sqrt(area_m2) * abs(math.tan(math.radians(angle_deg)))


def _effect_m3(tank: Tank, surface: Surface, volume_m3: float, field: str, error: float, margin: float) -> float:
    effect_m3, step = 0.0, math.hypot(error, margin)
    for signed in (error, -error):
        trace = Trace()
        effect_m3 = max(effect_m3, _change_m3(tank, surface, volume_m3, field, signed, trace))
        # Past a table's edge the volume stands still, so the other direction tells more.
        if effect_m3 and not trace.reasons:
            break
    effect_m3 *= step / error
    if step > PROPORTIONAL * error:
        effect_m3 = max(effect_m3, *(_change_m3(tank, surface, volume_m3, field, it, Trace()) for it in (step, -step)))
    return effect_m3


def _change_m3(tank: Tank, surface: Surface, volume_m3: float, field: str, step: float, trace: Trace) -> float:
    try:
        return abs(
            table_volume_m3(tank, surface._replace(**{field: getattr(surface, field) + step}), trace) - volume_m3
        )
    except NoFigureError:
        return 0.0
