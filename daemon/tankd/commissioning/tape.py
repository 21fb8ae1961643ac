"""Compares a level gauge with a tape, and looks for the mistake in the config that would explain a difference."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from tankd.commissioning.probing import Reading, RegisterReading
from tankd.errors import InputError
from tankd.metrology.oil import Cargo
from tankd.metrology.tables import Index, NoFigureError
from tankd.metrology.units import GRAVITY_M_S2, UNITS, column_mm, convert, units_of
from tankd.settings.tank_keys import LevelKeys
from tankd.settings.tanks import HYDROSTATIC_ERROR_MM, TankSetup
from tankd.settings.uses import depth_mm
from tankd.settings.vessel import Vessel

TAPE_ERROR_MM = 3.0
NEAR_MM = 50.0
"""A correction that brings the gauge this near the tape is offered together with an offset."""
MOST_EXPLANATIONS = 4


@dataclass(frozen=True)
class Comparison:
    tank: str
    channel: str
    measures: Index
    tape_mm: float
    gauge_mm: float | None
    """On the tape's scale."""
    tolerance_mm: float
    agrees: bool
    explanations: tuple[str, ...]
    """The simplest first. Each alone would make the two agree."""
    caution: str | None


class _Guess(NamedTuple):
    changes: tuple[str, ...]
    value: float
    unit: str


def compare(
    vessel: Vessel, name: str, measures: Index, tape_mm: float, readings: Mapping[str, Reading], cargo: Cargo | None
) -> Comparison:
    """`readings` are by `device.channel`, and may include other tanks' gauges. Only a pressure sensor needs `cargo`."""
    setup, keys = vessel.tank_named(name), level_gauge(vessel, name, measures, tape_mm)
    gauge = _Gauge(vessel, setup, keys, measures, readings, cargo)
    error_mm = keys.error_mm or (HYDROSTATIC_ERROR_MM if keys.measures == "pressure" else setup.tank.errors.level_mm)
    tolerance_mm, reading = error_mm + TAPE_ERROR_MM, readings.get(keys.channel)
    gauge_mm = gauge.mm(reading.value, reading.unit) if reading and reading.value is not None else None
    agrees = bool(reading and not reading.bound and gauge_mm is not None and abs(gauge_mm - tape_mm) <= tolerance_mm)
    explanations, caution = [], None
    if reading and reading.bound:
        caution = "the loop is saturated, so the gauge gives only a bound; compare at a level within its range"
    elif reading and not agrees:
        explanations = [*_config_mistakes(gauge, reading, tape_mm, tolerance_mm), *_swaps(gauge, tape_mm, tolerance_mm)]
        if gauge_mm is not None and abs(gauge_mm - tape_mm) < depth_mm(setup.tank):
            explanations.append(gauge.offset_for(tape_mm - gauge_mm, is_flipped=False))
        caution = "one level cannot tell an offset from other slips; change the config, and compare at a second level"
    elif agrees and reading and reading.value is not None:
        flipped_mm = gauge.mm(reading.value, reading.unit, is_flipped=True)
        if flipped_mm is not None and abs(flipped_mm - tape_mm) < NEAR_MM:
            caution = "at half depth a sounding equals the ullage, so compare at another level too"
    return Comparison(
        name, keys.channel, measures, tape_mm, gauge_mm, tolerance_mm, agrees, tuple(explanations), caution
    )


def level_gauge(vessel: Vessel, name: str, measures: Index, tape_mm: float) -> LevelKeys:
    """The gauge to compare with such a tape reading. Raises InputError if there can be no comparison."""
    setup = vessel.tank_named(name)
    if not (keys := setup.keys.level):
        raise InputError(f"{vessel.path}: tank {name} has no level gauge")
    if not 0 <= tape_mm <= 1.5 * depth_mm(setup.tank):
        raise InputError(f"a tape reading of {tape_mm:g} mm does not fit {name}, {depth_mm(setup.tank):g} mm deep")
    try:
        setup.tank.as_index(tape_mm, measures, "ullage" if keys.measures == "ullage" else "sounding")
    except NoFigureError as error:
        raise InputError(str(error)) from error
    return keys


@dataclass(frozen=True)
class _Gauge:
    vessel: Vessel
    setup: TankSetup
    keys: LevelKeys
    tape: Index
    readings: Mapping[str, Reading]
    cargo: Cargo | None

    def index(self, is_flipped: bool) -> Index:
        return "ullage" if (self.keys.measures == "ullage") != is_flipped else "sounding"

    def mm(self, value: float, unit: str, is_flipped: bool = False) -> float | None:
        """What the gauge would give for this value, on the tape's scale."""
        keys, own_mm = self.keys, self._own_mm(value, unit)
        if own_mm is None or (is_flipped and (keys.measures == "pressure" or not self.setup.tank.reference_height_mm)):
            return None
        return self.setup.tank.as_index(own_mm + keys.offset_mm, self.index(is_flipped), self.tape)

    def offset_for(self, short_mm: float, is_flipped: bool) -> str:
        offset_mm = self.keys.offset_mm + (short_mm if self.index(is_flipped) == self.tape else -short_mm)
        return f"offset_mm = {offset_mm:.0f}"

    def _own_mm(self, value: float, unit: str) -> float | None:
        if self.keys.curve:
            readings, levels_mm = zip(*self.keys.curve, strict=True)
            return float(np.interp(value, readings, levels_mm)) if readings[0] <= value <= readings[-1] else None
        if UNITS.get(unit, ("",))[0] != ("pressure" if self.keys.measures == "pressure" else "length"):
            return None
        return self._head_mm(convert(value, unit)) if self.keys.measures == "pressure" else convert(value, unit)

    def _head_mm(self, pressure_kpa: float) -> float | None:
        tank = self.setup.keys
        vapour_kpa = self._converted(tank.pressure) if tank.pressure and not self.keys.differential else 0.0
        lowest = min(tank.temperatures, key=lambda probe: probe.height_mm, default=None)
        temperature_c = self._converted(lowest.channel) if lowest else 15.0
        if vapour_kpa is None or temperature_c is None or self.cargo is None:
            return None
        try:
            density_kg_m3 = self.cargo.density(temperature_c)
        except NoFigureError:
            return None
        gravity_m_s2 = self.vessel.gravity_m_s2 or GRAVITY_M_S2
        return (self.keys.height_mm or 0.0) + column_mm(pressure_kpa - vapour_kpa, density_kg_m3, gravity_m_s2)

    def _converted(self, channel: str) -> float | None:
        reading = self.readings.get(channel)
        return (
            convert(reading.value, reading.unit)
            if reading and reading.value is not None and not reading.doubt
            else None
        )


def _config_mistakes(gauge: _Gauge, reading: Reading, tape_mm: float, tolerance_mm: float) -> list[str]:
    found: dict[tuple[float, bool], tuple[str, ...]] = {}
    for guess, is_flipped in product(sorted(_guesses(gauge, reading), key=lambda it: len(it.changes)), (False, True)):
        changes = (*guess.changes, f'measures = "{gauge.index(True)}"') if is_flipped else guess.changes
        mm = gauge.mm(guess.value, guess.unit, is_flipped)
        if changes and mm is not None and abs(tape_mm - mm) <= max(tolerance_mm, min(NEAR_MM, tape_mm / 10)):
            if abs(tape_mm - mm) > tolerance_mm:
                changes = (*changes, gauge.offset_for(tape_mm - mm, is_flipped))
            found.setdefault((round(mm, 3), is_flipped), changes)  # of changes with one effect, the first is enough
    return [", and ".join(changes) for changes in sorted(found.values(), key=len)[:MOST_EXPLANATIONS]]


def _guesses(gauge: _Gauge, reading: Reading) -> Iterator[_Guess]:
    name, _, field = gauge.keys.channel.rpartition(".")
    (device,) = (it for bus in gauge.vessel.buses for it in bus.devices if it.name == name)
    (channel,) = (it for it in device.channels if it.name == field)
    orders = (
        reading.orders if isinstance(reading, RegisterReading) and reading.orders else {channel.order: reading.value}
    )
    for order, value in sorted(orders.items(), key=lambda pair: pair[0] != channel.order):
        if value is None:
            continue
        guess = _Guess(() if order == channel.order else (f'order = "{order}"',), value, reading.unit)
        yield guess
        if channel.unit in UNITS and not gauge.keys.curve:
            for unit in (it for it in units_of(UNITS[channel.unit][0]) if it != channel.unit):
                yield guess._replace(changes=(*guess.changes, f'unit = "{unit}"'), unit=unit)
        if channel.range:
            low, high = channel.range
            yield _Guess((*guess.changes, f"range = [{high:g}, {low:g}]"), low + high - value, reading.unit)
            continue
        for times in (0.1, 10, 0.01, 100, 0.001, 1000, 0.0001):
            scaled = (value - channel.offset) * times + channel.offset
            yield _Guess((*guess.changes, f"scale = {channel.scale * times:g}"), scaled, reading.unit)


def _swaps(gauge: _Gauge, tape_mm: float, tolerance_mm: float) -> list[str]:
    matches = []
    for name, other in gauge.vessel.tanks.items():
        keys = other.keys.level
        if keys and other is not gauge.setup and keys.measures == gauge.keys.measures:
            reading = gauge.readings.get(keys.channel)
            as_ours = replace(gauge, keys=keys)
            mm = as_ours.mm(reading.value, reading.unit) if reading and reading.value is not None else None
            if mm is not None and abs(mm - tape_mm) <= tolerance_mm:
                matches.append(f'channel = "{keys.channel}", which the config gives to {name}')
    return matches if len(matches) == 1 else []  # several only show that the tanks stand level
