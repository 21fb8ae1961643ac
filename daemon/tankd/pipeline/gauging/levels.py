"""A level gauge of any kind, as millimetres."""

import math
from bisect import bisect_left
from dataclasses import replace
from typing import NamedTuple

from tankd.metrology.oil import Cargo
from tankd.metrology.sources import Column, CurvePoint, LevelReading
from tankd.metrology.tables import Index, NoFigureError
from tankd.metrology.units import column_mm
from tankd.pipeline.gauging.attitude import Attitude
from tankd.pipeline.signals.devices import Devices
from tankd.pipeline.signals.signal import SignalOptions
from tankd.pipeline.signals.steps import StepLimits
from tankd.settings.tank_keys import LevelKeys
from tankd.settings.tanks import HYDROSTATIC_ERROR_MM, TankSetup
from tankd.words import Message
from tankd_drivers.model import Bound

MM_PER_KPA = 120.0  # near enough, for any oil, to size a step or a wave
# A float with reed switches moves an inch at a time.
LEAST_STEP_MM = 30.0
# No pump fills a tank faster than this from a standing start.
FASTEST_FILL_S = 1200.0
# Of the tank's height: the waves that are allowed for until the first few readings have shown what there is.
UNSEEN_WAVE_SHARE = 0.02


class Level(NamedTuple):
    mm: float
    """On the gauge's own scale."""
    depth_mm: float
    margin_mm: float
    """What waves and noise may have left in it."""
    error_mm: float
    bound: Bound | None = None
    """Of the depth."""
    reading: LevelReading | None = None


class LevelGauge:
    def __init__(self, keys: LevelKeys, setup: TankSetup, devices: Devices, lbp_m: float) -> None:
        self._keys, self._lbp_m, self.is_hydrostatic = keys, lbp_m, keys.measures == "pressure"
        self.measures: Index = "ullage" if keys.measures == "ullage" else "sounding"
        self.error_mm = keys.error_mm or (HYDROSTATIC_ERROR_MM if self.is_hydrostatic else setup.tank.errors.level_mm)
        self.tank = tank = replace(setup.tank, errors=replace(setup.tank.errors, level_mm=self.error_mm))
        """The tank, with this gauge's error."""
        self.mm_per_unit = MM_PER_KPA if self.is_hydrostatic else 1.0
        if curve := keys.curve:
            self.mm_per_unit = (curve[-1][1] - curve[0][1]) / (curve[-1][0] - curve[0][0])
        scale, fastest_m3_h = abs(self.mm_per_unit), setup.keys.fastest_flow_m3_h
        fill_s = 3600 * tank.capacity_m3 / fastest_m3_h if fastest_m3_h else FASTEST_FILL_S
        reach = StepLimits(max(LEAST_STEP_MM, 2 * self.error_mm) / scale, tank.height_mm / fill_s / scale)
        care = SignalOptions(
            setup.filter_s, self.error_mm / scale, reach if setup.filter_s else None, takes_bounds=True
        )
        self.signal = devices.signal(
            keys.channel, None if curve else "pressure" if self.is_hydrostatic else "length", care
        )
        self.device = devices.owner(keys.channel)
        self._vapour = None
        if self.is_hydrostatic and setup.keys.pressure and not keys.differential:
            care = SignalOptions(setup.filter_s, care.error, spike=reach.least)
            self._vapour = devices.signal(setup.keys.pressure, "pressure", care)

    @property
    def depth_per_unit(self) -> float:
        """Millimetres of depth for a unit of the reading, with its sign."""
        return -self.mm_per_unit if self.measures == "ullage" else self.mm_per_unit

    @property
    def waves_mm(self) -> float:
        """The height of a swell, if there is one."""
        return self.signal.filter.height * abs(self.mm_per_unit) if self.signal.filter.is_swell else 0.0

    def read(self, now_s: float, attitude: Attitude, cargo: Cargo | None, liquid_c: float | None) -> Level:
        """Raises NoFigureError with the reason when there is no level."""
        signal, keys = self.signal, self._keys
        if (value := signal.value(now_s)) is None:
            raise NoFigureError(signal.why_missing(now_s))
        bound, margin = signal.bound, signal.filter.margin
        if bound and not signal.gate.step:
            value = signal.pulse.value or 0.0
        reading = LevelReading(signal.channel, *signal.raw, self.measures, keys.offset_mm)
        if self.is_hydrostatic:
            value, reading.column = self._from_pressure_mm(value, now_s, attitude, cargo, liquid_c)
            margin += self._vapour.filter.margin if self._vapour else 0.0
        elif keys.curve:
            value, reading.curve = self._along_curve_mm(value), self._curve_around(reading.value)
        if bound:
            bound = "at-least" if (bound == "at-least") == (self.depth_per_unit > 0) else "at-most"
        if keys.dead_zone_mm is not None and self._ullage_mm(value) <= keys.dead_zone_mm + self.error_mm:
            bound = "at-least"
        margin_mm = margin * abs(self.mm_per_unit)
        if signal.filter.is_blind:
            margin_mm = UNSEEN_WAVE_SHARE * self.tank.height_mm
        level_mm = value + keys.offset_mm
        return Level(level_mm, self.tank.depth_mm(level_mm, self.measures), margin_mm, self.error_mm, bound, reading)

    def _ullage_mm(self, level_mm: float) -> float:
        return level_mm if self.measures == "ullage" else (self.tank.reference_height_mm or math.inf) - level_mm

    def _along_curve_mm(self, reading: float) -> float:
        curve = self._keys.curve
        assert curve
        if not curve[0][0] <= reading <= curve[-1][0]:
            raise NoFigureError(Message("outside-curve", channel=self.signal.channel))
        (low, low_mm), (high, high_mm) = self._curve_around(reading)
        return low_mm + (high_mm - low_mm) * (reading - low) / (high - low)

    def _curve_around(self, reading: float) -> tuple[CurvePoint, CurvePoint]:
        curve = self._keys.curve
        assert curve
        upper = bisect_left(curve, reading, 1, len(curve) - 1, key=lambda point: point[0])
        return (curve[upper - 1][0], curve[upper - 1][1]), (curve[upper][0], curve[upper][1])

    def _from_pressure_mm(
        self, head_kpa: float, now_s: float, attitude: Attitude, cargo: Cargo | None, liquid_c: float | None
    ) -> tuple[float, Column]:
        if cargo is None:
            raise NoFigureError(Message("no-density-for-level", channel=self.signal.channel))
        vapour_kpa = self._vapour.value(now_s) if self._vapour else None
        if self._vapour and vapour_kpa is None:
            raise NoFigureError(self._vapour.why_missing(now_s))
        # Pressure grows along the plumb line; a sounding runs along the ship's own vertical.
        slant = math.hypot(1, (attitude.trim_m or 0.0) / self._lbp_m, math.tan(math.radians(attitude.heel_deg or 0.0)))
        density = cargo.density(15.0 if liquid_c is None else liquid_c)
        column = Column(self._keys.height_mm or 0.0, vapour_kpa or 0.0, density, slant)
        above_mm = slant * column_mm(head_kpa - column.vapour_kpa, density)
        if above_mm < self.error_mm:
            raise NoFigureError(Message("sensor-uncovered", channel=self.signal.channel))
        return column.sensor_mm + above_mm, column
