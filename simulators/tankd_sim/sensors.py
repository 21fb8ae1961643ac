"""What a sensor is exposed to: the truth, with the waves on top."""

import math
from collections.abc import Callable
from functools import partial
from random import Random
from typing import NamedTuple

from tankd_sim.keys import ScenarioKeys
from tankd_sim.voyage import Voyage

GRAVITY_M_S2 = 9.80665
# A sensor reads against the air outside, which is itself heavier at the bottom of the tank.
AIR_KG_M3 = 1.2
MEAN_DRAUGHT_MM = 5000.0
SPLASH_S = 0.5

# unit: (quantity, how many of it make one mm, °C, kPa or degree, its reading at their zero)
UNITS = {
    "mm": ("length", 1.0, 0.0),
    "cm": ("length", 0.1, 0.0),
    "m": ("length", 0.001, 0.0),
    "in": ("length", 1 / 25.4, 0.0),
    "ft": ("length", 1 / 304.8, 0.0),
    "C": ("temperature", 1.0, 0.0),
    "F": ("temperature", 1.8, 32.0),
    "K": ("temperature", 1.0, 273.15),
    "kPa": ("pressure", 1.0, 0.0),
    "Pa": ("pressure", 1000.0, 0.0),
    "MPa": ("pressure", 0.001, 0.0),
    "mbar": ("pressure", 10.0, 0.0),
    "bar": ("pressure", 0.01, 0.0),
    "psi": ("pressure", 0.14503774, 0.0),
    "deg": ("angle", 1.0, 0.0),
}


class Source(NamedTuple):
    at: Callable[[float], float]
    unit: str = ""
    noise: float = 0.0


class Sensors:
    def __init__(self, keys: ScenarioKeys, voyage: Voyage) -> None:
        self._keys, self._voyage = keys, voyage
        self._phases = {name: Random(f"{keys.seed} {name}").uniform(0, math.tau) for name in keys.tanks}
        noise = keys.noise
        self.sources = {
            "pitch": Source(self._pitch_deg, "deg", noise.angle_deg),
            "roll": Source(lambda time_s: self._attitude(time_s)[1], "deg", noise.angle_deg),
            "draught_fore": Source(partial(self._draught_mm, 0.5), "mm", noise.level_mm),
            "draught_aft": Source(partial(self._draught_mm, -0.5), "mm", noise.level_mm),
            "heartbeat": Source(math.floor),
        }
        for name, tank in keys.tanks.items():
            self.sources |= {
                f"{name}.sounding": Source(partial(self._level_mm, name, 0), "mm", noise.level_mm),
                f"{name}.ullage": Source(partial(self._level_mm, name, 1), "mm", noise.level_mm),
                f"{name}.water": Source(partial(self._water_mm, name), "mm"),
                f"{name}.temperature": Source(partial(self._temperature_c, name, None), "C", noise.temperature_c),
                f"{name}.vapour_pressure": Source(partial(self._vapour_kpa, name), "kPa", noise.pressure_kpa),
                f"{name}.bottom_pressure": Source(partial(self._bottom_kpa, name), "kPa", noise.pressure_kpa),
            }
            for number, height_mm in enumerate(tank.thermometers_mm, 1):
                spot = partial(self._temperature_c, name, height_mm)
                self.sources[f"{name}.temperature{number}"] = Source(spot, "C", noise.temperature_c)
        self._last_levels: dict[str, tuple[float, tuple[float, float]]] = {}

    def _wave(self, time_s: float, pace: float, phase: float = 0.0) -> float:
        """Two trains that beat against each other, within ±1, so that no window of time cancels them exactly."""
        angle = math.tau * time_s * pace / self._keys.vessel.wave_period_s + phase
        return 0.7 * math.sin(angle) + 0.3 * math.sin(1.37 * angle + 1)

    def _attitude(self, time_s: float) -> tuple[float, float]:
        conditions = self._voyage.conditions(time_s)
        pitching = math.radians(conditions.wave_pitch_deg) * self._wave(time_s, 1.3)
        heel_deg = conditions.heel_deg + conditions.wave_roll_deg * self._wave(time_s, 1.0)
        return conditions.trim_m + self._keys.vessel.lbp_m * pitching, heel_deg

    def _pitch_deg(self, time_s: float) -> float:
        return math.degrees(math.atan2(self._attitude(time_s)[0], self._keys.vessel.lbp_m))

    def _level_mm(self, tank: str, which: int, time_s: float) -> float:
        last = self._last_levels.get(tank)
        if last is None or last[0] != time_s:
            contents = self._voyage.contents(tank, time_s)
            sounding_mm, ullage_mm = self._voyage.levels_mm(tank, contents, *self._attitude(time_s))
            slosh_mm = min(self._voyage.conditions(time_s).wave_level_mm, sounding_mm, ullage_mm)
            slosh_mm *= self._wave(time_s, 1.7, self._phases[tank])
            if contents.splash_mm:
                random = Random(f"{self._keys.seed} {tank} {math.floor(time_s / SPLASH_S)}")
                slosh_mm = min(max(slosh_mm + random.gauss(0, contents.splash_mm), -sounding_mm), ullage_mm)
            last = self._last_levels[tank] = (time_s, (sounding_mm + slosh_mm, ullage_mm - slosh_mm))
        return last[1][which]

    def _temperature_c(self, tank: str, height_mm: float | None, time_s: float) -> float:
        if height_mm is not None and self._level_mm(tank, 0, time_s) <= height_mm:
            return self._voyage.conditions(time_s).vapour_temperature_c
        contents = self._voyage.contents(tank, time_s)
        return contents.temperature_c if height_mm is None else self._voyage.temperature_c(tank, contents, height_mm)

    def _water_mm(self, tank: str, time_s: float) -> float:
        water, conditions = (
            self._voyage.contents(tank, time_s)._replace(standard_m3=0.0),
            self._voyage.conditions(time_s),
        )
        return self._voyage.levels_mm(tank, water, conditions.trim_m, conditions.heel_deg)[0]

    def _draught_mm(self, forward_share: float, time_s: float) -> float:
        return MEAN_DRAUGHT_MM - 1000 * forward_share * self._attitude(time_s)[0]

    def _vapour_kpa(self, tank: str, time_s: float) -> float:
        return self._voyage.contents(tank, time_s).pressure_kpa

    def _bottom_kpa(self, tank: str, time_s: float) -> float:
        contents, (trim_m, heel_deg) = self._voyage.contents(tank, time_s), self._attitude(time_s)
        along_m = max(self._level_mm(tank, 0, time_s) - self._keys.tanks[tank].pressure_sensor_mm, 0.0) / 1000
        plumb_m = along_m / math.hypot(1, trim_m / self._keys.vessel.lbp_m, math.tan(math.radians(heel_deg)))
        density_kg_m3 = self._keys.cargo.density_kg_m3 / self._voyage.swell(contents.temperature_c)
        return contents.pressure_kpa + (density_kg_m3 - AIR_KG_M3) * GRAVITY_M_S2 * plumb_m / 1000
