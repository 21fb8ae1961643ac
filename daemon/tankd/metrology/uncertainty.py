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
# With no shape or table, the gauge may be this far from the tank's middle, in square roots of the surface's area.
# That holds for a tank whose length is from one to four times its width.
GAUGE_OFFSETS = {"trim": 1.0, "heel": 0.5}
# A margin of up to this many limits of error moves the volume in proportion.
PROPORTIONAL = 3.0
# The effects of the errors hold while the volume stays within this share of the way to empty or full.
NEAR_SHARE = 0.01


class Effects:
    """How far one limit of error of the level, the trim and the heel moves the volume, found at one surface."""

    def __init__(self, tank: Tank, surface: Surface, volume_m3: float) -> None:
        self._tank, self._surface, self._volume_m3 = tank, surface, volume_m3
        self._near_m3 = NEAR_SHARE * min(volume_m3, abs(tank.capacity_m3 - volume_m3))
        self._errors = {
            "level_mm": tank.errors.level_mm,
            "trim_m": tank.trim_error_m,
            "heel_deg": tank.errors.angle_deg,
        }
        self._found_m3: dict[str, float] = {}

    def are_valid_at(self, tank: Tank, surface: Surface, volume_m3: float) -> bool:
        was = self._surface
        return (
            tank is self._tank
            and abs(volume_m3 - self._volume_m3) <= self._near_m3
            and abs(surface.trim_m - was.trim_m) <= tank.trim_error_m / 2
            and abs(surface.heel_deg - was.heel_deg) <= tank.errors.angle_deg / 2
        )

    def of_m3(self, field: str, margin: float) -> float:
        """The effect of the error of one of the surface's fields, together with a margin."""
        error = self._errors[field]
        if field not in self._found_m3:
            self._found_m3[field] = self._of_error_m3(field, error)
        step = math.hypot(error, margin)
        effect_m3 = self._found_m3[field] * step / error
        if step > PROPORTIONAL * error:
            return max(effect_m3, self._change_m3(field, step, Trace()), self._change_m3(field, -step, Trace()))
        return effect_m3

    def _of_error_m3(self, field: str, error: float) -> float:
        effect_m3 = self._change_m3(field, error, trace := Trace())
        if effect_m3 and not trace.reasons:
            return effect_m3
        # Past a table's edge the volume does not change, so the other direction is tried too.
        return max(effect_m3, self._change_m3(field, -error, Trace()))

    def _change_m3(self, field: str, step: float, trace: Trace) -> float:
        moved = self._surface._replace(**{field: getattr(self._surface, field) + step})
        try:
            return abs(table_volume_m3(self._tank, moved, trace) - self._volume_m3)
        except NoFigureError:
            return 0.0


def volume_errors_m3(tank: Tank, seen: Observation, effects: Effects, table_m3: float) -> dict[str, float]:
    errors, margins = tank.errors, seen.margins
    error_c = ASSUMED_TEMPERATURE_ERROR_C if seen.temperature_c is None else errors.temperature_c
    found = {
        "table": table_m3 * errors.table_pct / 100,
        "level": effects.of_m3("level_mm", margins.level_mm),
        "trim": _trim_effect_m3(tank, effects, seen.trim_m, margins.pitch_deg),
        "heel": _heel_effect_m3(tank, effects, seen.heel_deg, margins.heel_deg),
        "temperature": table_m3 * tank.shell.volume_per_c(seen.by_tape) * math.hypot(error_c, margins.temperature_c),
    }
    return found | {"cargo moved": margins.volume_m3} if margins.volume_m3 else found


def hidden_water_m3(tank: Tank, surface: Surface, table_m3: float) -> float:
    """The wedge that trim and heel can hold out of reach of a water gauge that reads zero."""
    at_zero = surface._replace(level_mm=0.0, measures="sounding")
    if "trim" not in tank.uncorrected:
        with suppress(NoFigureError):
            return min(table_volume_m3(tank, at_zero, Trace()), table_m3)
    angles_deg = {"trim": pitch_of(surface.trim_m, tank.lbp_m) if surface.trim_m else 0.0, "heel": surface.heel_deg}
    return min(sum(_unplaced_gauge_m3(tank, what, deg) for what, deg in angles_deg.items()), table_m3)


def _trim_effect_m3(tank: Tank, effects: Effects, trim_m: float | None, margin_deg: float) -> float:
    if "trim" in tank.uncorrected:
        return _uncorrected_m3(tank, "trim", pitch_of(trim_m, tank.lbp_m) if trim_m else 0.0, margin_deg)
    effect_m3 = effects.of_m3("trim_m", trim_of(margin_deg, tank.lbp_m))
    return _assumed_m3(tank, effect_m3) if trim_m is None and not margin_deg else effect_m3


def _heel_effect_m3(tank: Tank, effects: Effects, heel_deg: float | None, margin_deg: float) -> float:
    if "heel" in tank.uncorrected:
        return _uncorrected_m3(tank, "heel", heel_deg or 0.0, margin_deg)
    effect_m3 = effects.of_m3("heel_deg", margin_deg)
    return _assumed_m3(tank, effect_m3) if heel_deg is None and not margin_deg else effect_m3


def _assumed_m3(tank: Tank, effect_m3: float) -> float:
    return effect_m3 * max(ASSUMED_ANGLE_ERROR_DEG / tank.errors.angle_deg, 1.0)


def _uncorrected_m3(tank: Tank, what: str, angle_deg: float, margin_deg: float) -> float:
    is_upright = abs(angle_deg) <= tank.errors.angle_deg
    return 0.0 if is_upright else _unplaced_gauge_m3(tank, what, abs(angle_deg) + margin_deg)


def _unplaced_gauge_m3(tank: Tank, what: str, angle_deg: float) -> float:
    area_m2 = 1000 * tank.m3_per_mm
    return area_m2 * GAUGE_OFFSETS[what] * math.sqrt(area_m2) * abs(math.tan(math.radians(angle_deg)))
