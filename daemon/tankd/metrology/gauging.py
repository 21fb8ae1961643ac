"""From what the instruments observe to what the tank holds."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from tankd.metrology.latest import LatestFigures
from tankd.metrology.observation import Observation
from tankd.metrology.oil import Cargo
from tankd.metrology.tables import Index, NoFigureError, Trace
from tankd.metrology.tank import Tank
from tankd.metrology.uncertainty import Effects, hidden_water_m3, volume_errors_m3
from tankd.metrology.units import trim_of
from tankd.metrology.volume import DRY, Surface, table_volume_m3
from tankd.words import Message

__all__ = ["COVERAGE", "Gauging", "Observation", "Quality", "gauge"]

Quality = Literal["good", "degraded", "stale", "bad"]

# In a tank with nothing to correct for it, an angle up to this goes into the uncertainty and leaves it good.
SMALL_PITCH_DEG, SMALL_HEEL_DEG = 0.1, 0.5
# GOST R 8.822, formula 5: limits of error combine as 1.1 times the root of their squares, at 95 %.
COVERAGE = 1.1
# From liquefied gas to hot bitumen. Beyond these a thermometer is broken.
COLDEST_CARGO_C, HOTTEST_CARGO_C = -200.0, 250.0


@dataclass
class Gauging:
    """`gauge` fills it in step by step, and nothing changes it afterwards."""

    quality: Quality
    reasons: tuple[Message, ...] = ()
    level_mm: float | None = None
    ullage_mm: float | None = None
    trim_m: float | None = None
    heel_deg: float | None = None
    temperature_c: float | None = None
    pressure_kpa: float | None = None
    table_volume_m3: float | None = None
    observed_volume_m3: float | None = None
    water_volume_m3: float | None = None
    standard_volume_m3: float | None = None
    base_temperature_c: float = 15.0
    mass_t: float | None = None
    mass_in_air_t: float | None = None
    fill_pct: float | None = None
    uncertainty_m3: float | None = None
    standard_uncertainty_m3: float | None = None
    mass_uncertainty_t: float | None = None
    cargo: str | None = None


def gauge(
    tank: Tank, seen: Observation, cargo: Cargo | None, base_c: float = 15.0, steps: list[Message] | None = None,
    latest: LatestFigures | None = None,
) -> Gauging:  # fmt: skip
    """Pass a list as `steps` to have the calculation written into it, or else `latest` to save repeating it."""
    if seen.temperature_c is not None and not COLDEST_CARGO_C <= seen.temperature_c <= HOTTEST_CARGO_C:
        doubt = Message("temperature-unbelievable", c=seen.temperature_c)
        seen = replace(seen, temperature_c=None, reasons=(*seen.reasons, doubt))
    found = Gauging("bad", seen.reasons, _level_as(tank, seen, "sounding"), _level_as(tank, seen, "ullage"))
    found.trim_m, found.heel_deg = seen.trim_m, seen.heel_deg
    found.temperature_c, found.pressure_kpa = seen.temperature_c, seen.pressure_kpa
    found.base_temperature_c, found.cargo = base_c, cargo.name if cargo else None
    if seen.level_mm is None:
        return found
    if seen.is_dry:
        return _dry(found, seen.margins.volume_m3, cargo)
    trace = Trace(list(seen.reasons), steps)
    try:
        surface = _surface(tank, seen, seen.level_mm, trace)
        table_m3 = (latest.table_volume_m3 if latest else table_volume_m3)(tank, surface, trace)
    except NoFigureError as error:
        return replace(found, reasons=(error.reason, *seen.reasons))
    found.table_volume_m3, found.fill_pct = table_m3, 100 * table_m3 / tank.capacity_m3
    trace.explain("step-table-volume", m3=table_m3)

    if seen.temperature_c is None and (cargo or tank.needs_temperature):
        trace.assume(Message("temperature-unknown", c=tank.shell.reference_c))
    shell_factor = _shell_factor(tank, seen, trace)
    found.observed_volume_m3 = observed_m3 = table_m3 * shell_factor
    trace.explain("step-observed-volume", table_m3=table_m3, factor=shell_factor, m3=observed_m3)
    errors_m3 = volume_errors_m3(tank, seen, (latest.effects if latest else Effects)(tank, surface, table_m3), table_m3)
    if trace.reasons and DRY in trace.reasons:
        errors_m3["dry gauge"] = table_m3
    found.uncertainty_m3 = oil_error_m3 = COVERAGE * math.hypot(*errors_m3.values())
    try:
        if seen.water_mm is not None:
            water_m3, water_error_m3 = _water_m3(tank, seen, surface, table_m3, trace)
            found.water_volume_m3 = water_m3 * shell_factor
            oil_error_m3 = math.hypot(oil_error_m3, COVERAGE * water_error_m3)
        if cargo:
            _add_mass(
                found, cargo, oil_error_m3, math.hypot(tank.errors.temperature_c, seen.margins.temperature_c), trace
            )
    except NoFigureError as error:
        trace.assume(Message("no-standard-volume", cause=error.reason))
    if steps is not None:
        parts = tuple(Message("step-error", source=source, m3=error_m3) for source, error_m3 in errors_m3.items())
        trace.explain("step-uncertainty", coverage=COVERAGE, parts=parts, m3=found.uncertainty_m3)
    found.quality, found.reasons = "degraded" if trace.reasons else "good", tuple(trace.reasons)
    return found


def _level_as(tank: Tank, seen: Observation, wanted: Index) -> float | None:
    if seen.level_mm is None or (wanted != seen.measures and tank.reference_height_mm is None):
        return None
    return tank.as_index(seen.level_mm, seen.measures, wanted)


def _surface(tank: Tank, seen: Observation, level_mm: float, trace: Trace) -> Surface:
    surface = Surface(level_mm, seen.measures, seen.trim_m or 0.0, seen.heel_deg or 0.0)
    trace.explain("step-observed", index=seen.measures, mm=level_mm, trim_m=surface.trim_m, heel_deg=surface.heel_deg)
    for what, value in (("trim", seen.trim_m), ("heel", seen.heel_deg)):
        if what not in tank.uncorrected:
            if value is None:
                trace.assume(Message("trim-unknown") if what == "trim" else Message("heel-unknown"))
        elif value is not None and abs(value) > _negligible_tilt(tank, what):
            trace.assume(Message("no-trim-correction") if what == "trim" else Message("no-heel-correction"))

    for table in () if seen.by_tape else tank.gauge_corrections:
        temperature_c = seen.temperature_c if table.columns == "temperature" else seen.vapour_temperature_c
        if temperature_c is None:
            trace.assume(Message("gauge-uncorrected", what=table.columns))
            continue
        at_mm = tank.as_index(level_mm, seen.measures, table.index)
        shift_mm = table.look_up(at_mm, temperature_c, trace, tank.errors.level_mm, tank.errors.temperature_c)
        trace.explain("step-gauge-correction", index=table.index, c=temperature_c, mm=shift_mm)
        shift_mm *= 1 if table.index == seen.measures else -1
        surface = surface._replace(level_mm=surface.level_mm + shift_mm)
    return surface


def _negligible_tilt(tank: Tank, what: str) -> float:
    if what == "trim":
        return trim_of(max(tank.errors.angle_deg, SMALL_PITCH_DEG), tank.lbp_m)
    return max(tank.errors.angle_deg, SMALL_HEEL_DEG)


def _shell_factor(tank: Tank, seen: Observation, trace: Trace) -> float:
    if seen.temperature_c is None:
        return 1.0
    per_c, reference_c = tank.shell.volume_per_c(seen.by_tape), tank.shell.reference_c
    factor = 1 + per_c * (seen.temperature_c - reference_c)
    trace.explain("step-shell", per_c=per_c, c=seen.temperature_c, reference_c=reference_c, factor=factor)
    return factor


def _water_m3(tank: Tank, seen: Observation, surface: Surface, table_m3: float, trace: Trace) -> tuple[float, float]:
    """The table volume of the free water, and what the error of its level does to that."""
    assert seen.water_mm is not None
    if tank.depth_mm(seen.water_mm, seen.water_measures) <= 0:
        return 0.0, hidden_water_m3(tank, surface, table_m3) + tank.upright_m3(seen.margins.water_mm)
    trace.explain("step-water", index=seen.water_measures, mm=seen.water_mm)
    interface = surface._replace(level_mm=seen.water_mm, measures=seen.water_measures)
    water_m3 = table_volume_m3(tank, interface, trace)
    excess_mm = tank.depth_mm(seen.water_mm, seen.water_measures) - tank.depth_mm(surface.level_mm, surface.measures)
    if excess_mm > 2 * tank.errors.level_mm:
        raise NoFigureError(Message("water-above-liquid"))
    return min(water_m3, table_m3), Effects(tank, interface, water_m3).of_m3("level_mm", seen.margins.water_mm)


def _add_mass(found: Gauging, cargo: Cargo, oil_error_m3: float, error_c: float, trace: Trace) -> None:
    """Adds the standard volume and the mass, where the temperature is known."""
    liquid_m3, water_m3, base_c = found.observed_volume_m3, found.water_volume_m3 or 0.0, found.base_temperature_c
    if liquid_m3 is None or (temperature_c := found.temperature_c) is None:
        return
    oil_m3, vcf = liquid_m3 - water_m3, cargo.correction(temperature_c, base_c).vcf
    _, density, expansion_per_c, in_air_share = cargo.at_base(base_c)
    found.standard_volume_m3 = standard_m3 = oil_m3 * vcf
    found.mass_t = mass_t = standard_m3 * density / 1000
    found.mass_in_air_t = mass_t * in_air_share
    found.standard_uncertainty_m3 = math.hypot(vcf * oil_error_m3, COVERAGE * standard_m3 * expansion_per_c * error_c)
    found.mass_uncertainty_t = found.standard_uncertainty_m3 * density / 1000
    if trace.steps is not None:
        if water_m3:
            trace.explain("step-oil", observed_m3=liquid_m3, water_m3=water_m3, m3=oil_m3)
        trace.explain("step-vcf", method=cargo.method, group=cargo.group, c=temperature_c, base_c=base_c, vcf=vcf)
        trace.explain("step-standard-volume", oil_m3=oil_m3, vcf=vcf, m3=standard_m3)
        trace.explain("step-mass", m3=standard_m3, density=density, t=mass_t)
        trace.explain("step-mass-in-air", t=found.mass_in_air_t)


def _dry(found: Gauging, margin_m3: float, cargo: Cargo | None) -> Gauging:
    found.quality, found.uncertainty_m3 = "degraded", margin_m3
    found.table_volume_m3 = found.observed_volume_m3 = found.fill_pct = 0.0
    if cargo:
        found.standard_volume_m3 = found.mass_t = found.mass_in_air_t = 0.0
        found.standard_uncertainty_m3 = margin_m3
        found.mass_uncertainty_t = margin_m3 * cargo.density(found.base_temperature_c) / 1000
    return found
