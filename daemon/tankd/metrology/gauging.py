"""From what the instruments observe to what the tank holds."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Literal, NamedTuple

from tankd.metrology.observation import Observation
from tankd.metrology.oil import Cargo
from tankd.metrology.tables import Index, NoFigureError, Trace
from tankd.metrology.tank import Tank
from tankd.metrology.uncertainty import hidden_water_m3, level_effect_m3, volume_errors_m3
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


@dataclass(frozen=True)
class Gauging:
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


class _Liquid(NamedTuple):
    m3: float
    water_m3: float
    uncertainty_m3: float
    """Of the oil in it."""


class _Oil(NamedTuple):
    standard_volume_m3: float | None = None
    mass_t: float | None = None
    mass_in_air_t: float | None = None
    standard_uncertainty_m3: float | None = None
    mass_uncertainty_t: float | None = None


def gauge(
    tank: Tank, seen: Observation, cargo: Cargo | None, base_c: float = 15.0, steps: list[Message] | None = None
) -> Gauging:
    """Pass a list as `steps` to have the calculation written into it."""
    if seen.temperature_c is not None and not COLDEST_CARGO_C <= seen.temperature_c <= HOTTEST_CARGO_C:
        doubt = Message("temperature-unbelievable", c=seen.temperature_c)
        seen = replace(seen, temperature_c=None, reasons=(*seen.reasons, doubt))
    trace = Trace(list(seen.reasons), steps)
    observed = partial(
        Gauging,
        level_mm=_level_as(tank, seen, "sounding"),
        ullage_mm=_level_as(tank, seen, "ullage"),
        trim_m=seen.trim_m,
        heel_deg=seen.heel_deg,
        temperature_c=seen.temperature_c,
        pressure_kpa=seen.pressure_kpa,
        base_temperature_c=base_c,
        cargo=cargo.name if cargo else None,
    )
    if seen.level_mm is None:
        return observed("bad", seen.reasons)
    if seen.is_dry:
        return _dry(observed("degraded", seen.reasons), seen.margins.volume_m3, cargo)
    try:
        surface = _surface(tank, seen, seen.level_mm, trace)
        table_m3 = table_volume_m3(tank, surface, trace)
    except NoFigureError as error:
        return observed("bad", (error.reason, *seen.reasons))
    trace.explain("step-table-volume", m3=table_m3)

    shell_factor = _shell_factor(tank, seen, trace)
    observed_m3 = table_m3 * shell_factor
    trace.explain("step-observed-volume", table_m3=table_m3, factor=shell_factor, m3=observed_m3)
    errors_m3 = volume_errors_m3(tank, seen, surface, table_m3)
    if DRY in trace.reasons:
        errors_m3["dry gauge"] = table_m3
    uncertainty_m3 = COVERAGE * math.hypot(*errors_m3.values())
    water_m3, water_error_m3, oil = None, 0.0, _Oil()
    try:
        if seen.water_mm is not None:
            water_m3, water_error_m3 = _water_m3(tank, seen, surface, table_m3, trace)
            water_m3 *= shell_factor
        if cargo and seen.temperature_c is not None:
            liquid = _Liquid(observed_m3, water_m3 or 0.0, math.hypot(uncertainty_m3, COVERAGE * water_error_m3))
            error_c = math.hypot(tank.errors.temperature_c, seen.margins.temperature_c)
            oil = _oil(liquid, cargo, seen.temperature_c, error_c, base_c, trace)
    except NoFigureError as error:
        trace.assume(Message("no-standard-volume", cause=error.reason))
    if steps is not None:
        parts = tuple(Message("step-error", source=source, m3=error_m3) for source, error_m3 in errors_m3.items())
        trace.explain("step-uncertainty", coverage=COVERAGE, parts=parts, m3=uncertainty_m3)
    return observed(
        "degraded" if trace.reasons else "good",
        tuple(trace.reasons),
        table_volume_m3=table_m3,
        observed_volume_m3=observed_m3,
        water_volume_m3=water_m3,
        uncertainty_m3=uncertainty_m3,
        fill_pct=100 * table_m3 / tank.capacity_m3,
        **oil._asdict(),
    )


def _level_as(tank: Tank, seen: Observation, wanted: Index) -> float | None:
    if seen.level_mm is None or (wanted != seen.measures and tank.reference_height_mm is None):
        return None
    return tank.as_index(seen.level_mm, seen.measures, wanted)


def _surface(tank: Tank, seen: Observation, level_mm: float, trace: Trace) -> Surface:
    surface = Surface(level_mm, seen.measures, seen.trim_m or 0.0, seen.heel_deg or 0.0)
    trace.explain("step-observed", index=seen.measures, mm=level_mm, trim_m=surface.trim_m, heel_deg=surface.heel_deg)
    slight = {
        "trim": trim_of(max(tank.errors.angle_deg, SMALL_PITCH_DEG), tank.lbp_m),
        "heel": max(tank.errors.angle_deg, SMALL_HEEL_DEG),
    }
    for what, value in (("trim", seen.trim_m), ("heel", seen.heel_deg)):
        is_corrected = tank.shape is not None or what in tank.tabulated
        if value is None and is_corrected:
            trace.assume(Message("trim-unknown") if what == "trim" else Message("heel-unknown"))
        elif value is not None and not is_corrected and abs(value) > slight[what]:
            trace.assume(Message("no-trim-correction") if what == "trim" else Message("no-heel-correction"))

    for table in tank.corrections:
        if table.columns in ("temperature", "vapour-temperature") and not seen.by_tape:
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


def _shell_factor(tank: Tank, seen: Observation, trace: Trace) -> float:
    if seen.temperature_c is None:
        trace.assume(Message("temperature-unknown", c=tank.shell.reference_c))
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
    return min(water_m3, table_m3), level_effect_m3(tank, interface, water_m3, seen.margins.water_mm)


def _oil(liquid: _Liquid, cargo: Cargo, temperature_c: float, error_c: float, base_c: float, trace: Trace) -> _Oil:
    oil_m3, vcf = liquid.m3 - liquid.water_m3, cargo.correction(temperature_c, base_c).vcf
    density, expansion_per_c, in_air_share = _at_base(cargo, base_c)
    standard_m3 = oil_m3 * vcf
    mass_t = standard_m3 * density / 1000
    if liquid.water_m3:
        trace.explain("step-oil", observed_m3=liquid.m3, water_m3=liquid.water_m3, m3=oil_m3)
    trace.explain("step-vcf", method=cargo.method, group=cargo.group, c=temperature_c, base_c=base_c, vcf=vcf)
    trace.explain("step-standard-volume", oil_m3=oil_m3, vcf=vcf, m3=standard_m3)
    trace.explain("step-mass", m3=standard_m3, density=density, t=mass_t)
    trace.explain("step-mass-in-air", t=mass_t * in_air_share)
    uncertainty_m3 = math.hypot(vcf * liquid.uncertainty_m3, COVERAGE * standard_m3 * expansion_per_c * error_c)
    return _Oil(standard_m3, mass_t, mass_t * in_air_share, uncertainty_m3, uncertainty_m3 * density / 1000)


@lru_cache(maxsize=256)
def _at_base(cargo: Cargo, base_c: float) -> tuple[float, float, float]:
    """Its density, its expansion for a degree, and its mass in air for a unit of mass in vacuum."""
    density = cargo.density(base_c)
    return density, 1 - cargo.density(base_c + 1) / density, cargo.in_air(1.0)


def _dry(known: Gauging, margin_m3: float, cargo: Cargo | None) -> Gauging:
    margin_t = margin_m3 * cargo.density(known.base_temperature_c) / 1000 if cargo else None
    oil = _Oil(0.0, 0.0, 0.0, margin_m3, margin_t) if cargo else _Oil()
    empty = replace(known, table_volume_m3=0.0, observed_volume_m3=0.0, fill_pct=0.0, uncertainty_m3=margin_m3)
    return replace(empty, **oil._asdict())
