"""A tank's instruments: its level gauges of each kind, and its thermometers."""

import math
from bisect import bisect_left
from dataclasses import replace
from typing import NamedTuple

from tankd.metrology.oil import Cargo
from tankd.metrology.tables import Index, NoFigureError
from tankd.pipeline.attitude import Attitude
from tankd.pipeline.devices import Devices
from tankd.settings.tank_keys import LevelKeys
from tankd.settings.tanks import HYDROSTATIC_ERROR_MM, TankSetup
from tankd.words import Message

GRAVITY_M_S2 = 9.80665
SPIKE_MM = 30.0
MM_PER_KPA = 120.0  # near enough, for any oil, to size a spike or a wave
THERMOMETER_SPREAD_C = 10.0


class Temperatures(NamedTuple):
    liquid_c: float | None
    vapour_c: float | None
    reasons: list[Message]


class Thermometers:
    def __init__(self, setup: TankSetup, devices: Devices) -> None:
        by_height = sorted(setup.keys.temperatures, key=lambda keys: keys.height_mm)
        self._sensors = [(keys.height_mm, devices.signal(keys.channel, "temperature")) for keys in by_height]

    def read(self, depth_mm: float, now_s: float) -> Temperatures:
        wet: list[float] = []
        dry: list[float] = []
        reasons = []
        for height_mm, signal in self._sensors:
            if (value_c := signal.value(now_s)) is not None:
                (wet if height_mm < depth_mm else dry).append(value_c)
            elif height_mm < depth_mm:
                reasons.append(signal.why_missing(now_s))
        vapour_c = sum(dry) / len(dry) if dry else None
        if not wet:
            if dry:
                reasons.append(Message("no-wet-thermometer"))
            return Temperatures(dry[0] if dry else None, vapour_c, reasons)
        if max(wet) - min(wet) > THERMOMETER_SPREAD_C:
            reasons.append(Message("thermometers-differ", c=THERMOMETER_SPREAD_C))
        return Temperatures(sum(wet) / len(wet), vapour_c, reasons)


class LevelGauge:
    def __init__(self, keys: LevelKeys, setup: TankSetup, devices: Devices, lbp_m: float) -> None:
        self._keys, self._lbp_m = keys, lbp_m
        self.measures: Index = "ullage" if keys.measures == "ullage" else "sounding"
        error_mm, self._vapour = keys.error_mm or setup.tank.errors.level_mm, None
        if keys.measures == "pressure":
            error_mm, self._mm_per_unit = keys.error_mm or HYDROSTATIC_ERROR_MM, MM_PER_KPA
            self.signal = devices.signal(keys.channel, "pressure", setup.filter_s, SPIKE_MM / MM_PER_KPA)
            if setup.keys.pressure and not keys.differential:
                self._vapour = devices.signal(setup.keys.pressure, "pressure", setup.filter_s, SPIKE_MM / MM_PER_KPA)
        elif curve := keys.curve:
            self._mm_per_unit = abs((curve[-1][1] - curve[0][1]) / (curve[-1][0] - curve[0][0]))
            self.signal = devices.signal(keys.channel, None, setup.filter_s, SPIKE_MM / self._mm_per_unit)
        else:
            self._mm_per_unit = 1.0
            self.signal = devices.signal(keys.channel, "length", setup.filter_s, SPIKE_MM)
        self.tank = replace(setup.tank, errors=replace(setup.tank.errors, level_mm=error_mm))
        """The tank, with this gauge's error."""

    @property
    def is_hydrostatic(self) -> bool:
        return self._keys.measures == "pressure"

    @property
    def is_unsteady(self) -> bool:
        return self.signal.is_unsteady(self.tank.errors.level_mm / self._mm_per_unit)

    def read_mm(self, now_s: float, attitude: Attitude, cargo: Cargo | None, thermometers: Thermometers) -> float:
        """Raises NoFigureError with the reason when there is no level."""
        if (value := self.signal.value(now_s)) is None:
            raise NoFigureError(self.signal.why_missing(now_s))
        if self.is_hydrostatic:
            assert cargo
            value = self._from_pressure_mm(value, now_s, attitude, cargo, thermometers)
        elif self._keys.curve:
            value = self._along_curve_mm(value)
        return value + self._keys.offset_mm

    def _along_curve_mm(self, reading: float) -> float:
        curve = self._keys.curve
        assert curve
        if not curve[0][0] <= reading <= curve[-1][0]:
            raise NoFigureError(Message("outside-curve", channel=self.signal.channel))
        upper = max(1, bisect_left(curve, reading, key=lambda point: point[0]))
        (low, low_mm), (high, high_mm) = curve[upper - 1 : upper + 1]
        return low_mm + (high_mm - low_mm) * (reading - low) / (high - low)

    def _from_pressure_mm(
        self, head_kpa: float, now_s: float, attitude: Attitude, cargo: Cargo, thermometers: Thermometers
    ) -> float:
        if self._vapour:
            if (vapour_kpa := self._vapour.value(now_s)) is None:
                raise NoFigureError(self._vapour.why_missing(now_s))
            head_kpa -= vapour_kpa
        # Pressure grows along the plumb line; a sounding runs along the ship's own vertical.
        slant = math.hypot(1, (attitude.trim_m or 0.0) / self._lbp_m, math.tan(math.radians(attitude.heel_deg or 0.0)))
        height_mm = self._keys.height_mm or 0.0
        column_kg_m2 = 1000 * head_kpa * slant / GRAVITY_M_S2
        liquid_c = thermometers.read(height_mm + 1000 * column_kg_m2 / cargo.density(15.0), now_s).liquid_c
        column_mm = 1000 * column_kg_m2 / cargo.density(15.0 if liquid_c is None else liquid_c)
        if column_mm < self.tank.errors.level_mm:
            raise NoFigureError(Message("sensor-uncovered", channel=self.signal.channel))
        return height_mm + column_mm
