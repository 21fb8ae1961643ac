"""A level gauge of any kind, as millimetres."""

import math
from bisect import bisect_left
from dataclasses import replace
from typing import NamedTuple

from tankd.metrology.oil import Cargo
from tankd.metrology.sources import Column, CurvePoint, LevelReading
from tankd.metrology.tables import Index, NoFigureError
from tankd.metrology.units import GRAVITY_M_S2, GRAVITY_SPREAD, column_mm
from tankd.pipeline.gauging.attitude import Attitude
from tankd.pipeline.signals.devices import Devices
from tankd.pipeline.signals.instrument import Instrument
from tankd.pipeline.states import LearntGauge
from tankd.settings.tank_keys import LevelKeys
from tankd.settings.tanks import HYDROSTATIC_ERROR_MM, TankSetup
from tankd.settings.vessel import Vessel
from tankd.words import Message
from tankd_drivers.model import Bound

MM_PER_KPA = 120.0  # near enough, for any oil, to size a jump or a digit


class RawLevel(NamedTuple):
    mm: float
    """On the gauge's own scale."""
    margin_mm: float
    bound: Bound | None
    """Of the depth."""
    reading: LevelReading


class LevelGauge:
    def __init__(self, keys: LevelKeys, setup: TankSetup, devices: Devices, vessel: Vessel) -> None:
        self.keys, self._lbp_m, self._gravity_m_s2 = keys, vessel.lbp_m, vessel.gravity_m_s2
        self.is_hydrostatic = keys.measures == "pressure"
        self.measures: Index = "ullage" if keys.measures == "ullage" else "sounding"
        self.error_mm = keys.error_mm or (HYDROSTATIC_ERROR_MM if self.is_hydrostatic else setup.tank.errors.level_mm)
        self.tank = replace(setup.tank, errors=replace(setup.tank.errors, level_mm=self.error_mm))
        """The tank, with this gauge's error."""
        mm_per_unit = MM_PER_KPA if self.is_hydrostatic else 1.0
        if curve := keys.curve:
            mm_per_unit = (curve[-1][1] - curve[0][1]) / (curve[-1][0] - curve[0][0])
        self.depth_per_unit = -mm_per_unit if self.measures == "ullage" else mm_per_unit
        """Millimetres of depth for a unit of the reading, with its sign."""
        instrument = Instrument(self.error_mm / abs(mm_per_unit), keys.renews_s)
        self.signal = devices.signal(
            keys.channel, None if curve else "pressure" if self.is_hydrostatic else "length", instrument, True
        )
        self.device = devices.owner(keys.channel)
        self._lessons, self._learnt = 0, LearntGauge(keys.channel, keys.renews_s, None, None, keys.damping_s)
        vapour = setup.keys.pressure if self.is_hydrostatic and not keys.differential else None
        self._vapour = devices.signal(vapour, "pressure") if vapour else None

    def read(self, now_s: float, attitude: Attitude, cargo: Cargo | None, liquid_c: float | None) -> RawLevel:
        """Raises NoFigureError with the reason when there is no level."""
        signal, keys, margin_mm = self.signal, self.keys, 0.0
        if (value := signal.value(now_s)) is None:
            raise NoFigureError(signal.why_missing(now_s))
        reading = LevelReading(signal.channel, *signal.raw, self.measures, keys.offset_mm)
        if self.is_hydrostatic:
            reading.column = column = self._column(now_s, attitude, cargo, liquid_c)
            above_mm = column.slant * column_mm(value - column.vapour_kpa, column.density_kg_m3, column.gravity_m_s2)
            if above_mm < self.error_mm:
                raise NoFigureError(Message("sensor-uncovered", channel=signal.channel))
            value, margin_mm = column.sensor_mm + above_mm, 0.0 if self._gravity_m_s2 else GRAVITY_SPREAD * above_mm
        elif keys.curve:
            if not keys.curve[0][0] <= value <= keys.curve[-1][0]:
                raise NoFigureError(Message("outside-curve", channel=signal.channel))
            reading.curve = (low, low_mm), (high, high_mm) = self._curve_around(value)
            value = low_mm + (high_mm - low_mm) * (value - low) / (high - low)
        bound = signal.bound
        if bound:
            bound = "at-least" if (bound == "at-least") == (self.depth_per_unit > 0) else "at-most"
        if keys.dead_zone_mm is not None and self._ullage_mm(value) <= keys.dead_zone_mm + self.error_mm:
            bound = "at-least"
        return RawLevel(value + keys.offset_mm, margin_mm, bound, reading)

    def learnt(self) -> LearntGauge:
        instrument, scale = self.signal.instrument, abs(self.depth_per_unit)
        if instrument.lessons != self._lessons:
            self._lessons, self._learnt = (
                instrument.lessons,
                LearntGauge(
                    self.signal.channel,
                    _rounded(instrument.renews_s) if instrument.is_renewal_known else None,
                    _rounded(instrument.digit * scale) if instrument.noise is not None else None,
                    None if instrument.noise is None else _rounded(instrument.noise * scale),
                    self.keys.damping_s,
                ),
            )
        return self._learnt

    def _ullage_mm(self, level_mm: float) -> float:
        return level_mm if self.measures == "ullage" else (self.tank.reference_height_mm or math.inf) - level_mm

    def _curve_around(self, reading: float) -> tuple[CurvePoint, CurvePoint]:
        curve = self.keys.curve
        assert curve
        upper = bisect_left(curve, reading, 1, len(curve) - 1, key=lambda point: point[0])
        return (curve[upper - 1][0], curve[upper - 1][1]), (curve[upper][0], curve[upper][1])

    def _column(self, now_s: float, attitude: Attitude, cargo: Cargo | None, liquid_c: float | None) -> Column:
        if cargo is None:
            raise NoFigureError(Message("no-density-for-level", channel=self.signal.channel))
        vapour_kpa = self._vapour.value(now_s) if self._vapour else None
        if self._vapour and vapour_kpa is None:
            raise NoFigureError(self._vapour.why_missing(now_s))
        # Pressure grows along the plumb line; a sounding runs along the ship's own vertical.
        slant = math.hypot(1, (attitude.trim_m or 0.0) / self._lbp_m, math.tan(math.radians(attitude.heel_deg or 0.0)))
        density = cargo.density(15.0 if liquid_c is None else liquid_c)
        gravity_m_s2 = self._gravity_m_s2 or GRAVITY_M_S2
        return Column(self.keys.height_mm or 0.0, vapour_kpa or 0.0, density, slant, gravity_m_s2)


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
