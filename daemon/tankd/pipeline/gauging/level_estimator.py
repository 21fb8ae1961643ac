"""What one level gauge says of its tank: the mean depth, its rate, and how far both can be believed."""

import math
from typing import NamedTuple

from tankd.metrology.oil import Cargo
from tankd.metrology.sources import LevelReading
from tankd.pipeline.gauging.attitude import Attitude
from tankd.pipeline.gauging.levels import LevelGauge, RawLevel
from tankd.pipeline.gauging.tilt import Tilt, Tilts
from tankd.pipeline.signals.estimator import Estimator, Settings
from tankd.pipeline.signals.jumps import Limits
from tankd.pipeline.signals.lines import Line
from tankd.settings.tanks import TankSetup
from tankd_drivers.model import Bound

# A float with reed switches moves an inch at a time.
LEAST_JUMP_MM = 30.0
# No pump fills a tank faster than this from a standing start.
FASTEST_FILL_S = 1200.0
# Of the tank's height: the waves that are allowed for until the first few readings have shown what there is.
UNSEEN_WAVE_SHARE = 0.02
# A reading that has not changed at all for this long, and for `filter_s`, is at rest until a line says otherwise.
LEAST_REST_S = 10.0
# The ship's motion is averaged over about this time, which holds several rolls.
MOTION_S = 60.0
# An angle older than this is out of step with the roll, so only its mean effect is taken off.
FRESH_S = 1.2
# Of what that motion adds at the gauge: the liquid does not follow it exactly.
MOTION_LEFT = 0.4


class Level(NamedTuple):
    mm: float
    """On the gauge's own scale."""
    depth_mm: float
    mean_mm: float
    """The depth that the same cargo would have with the ship upright."""
    m3_per_s: float | None
    margin_mm: float
    least_margin_mm: float
    """Without the waves."""
    error_mm: float
    bound: Bound | None
    reading: LevelReading


class LevelEstimator:
    """It follows the mean depth, so that a change of trim or heel is neither a flow nor a wave."""

    def __init__(self, gauge: LevelGauge, setup: TankSetup) -> None:
        self.gauge, tank, fastest_m3_h = gauge, gauge.tank, setup.keys.fastest_flow_m3_h
        fill_s = 3600 * tank.capacity_m3 / fastest_m3_h if fastest_m3_h else FASTEST_FILL_S
        self.limits = Limits(max(LEAST_JUMP_MM, 2 * gauge.error_mm), tank.height_mm / fill_s)
        limits = self.limits if setup.filter_s else None
        settings = Settings(gauge.error_mm, setup.filter_s, limits, gauge.keys.damping_s, per_unit=gauge.depth_per_unit)
        self.estimator = Estimator(gauge.signal, settings)
        self.tilts = Tilts(tank, gauge.measures)
        self.tilt = self.tilts.at(0.0, 0.0)
        """At the ship's steady trim and heel."""
        self.raw_mm = 0.0
        """The depth by the newest reading."""
        self._angles_deg = 0.0, 0.0
        self._basis: object = None
        self._density = 0.0
        self._polled_s: float | None = None
        self._added_mm: float | None = None
        self._motion_mm2 = self._unsure_mm2 = self._mean_motion_mm = 0.0
        self._present_s = 0.0

    @property
    def present_mm(self) -> float:
        """The depth at the gauge by its present readings, believed or not."""
        estimator = self.estimator
        if estimator.held or estimator.scatter.height <= self.gauge.error_mm:
            return self.raw_mm
        return self.tilt.depth_mm(estimator.estimate(estimator.instrument.heard_s).value)

    @property
    def waves_mm(self) -> float:
        """How far the surface may be from the depth shown: by waves, or by a flow that the gauge is late to show."""
        estimator = self.estimator
        if not estimator.settings.filter_s:
            return 0.0
        late_mm = abs(estimator.trend.line.rate) * estimator.lag_s
        return estimator.scatter.height + 2 * math.sqrt(self._motion_mm2) + late_mm

    def m3_per_s(self, line: Line) -> float:
        """Over the line's whole window, since the tank's section may change within it."""
        rise_mm = line.rate * line.span_s
        return line.rate * self.gauge.tank.m3_per_mm_at(line.value - rise_mm / 2, abs(rise_mm))

    def is_explained_by(self, pitch_deg: float, heel_deg: float) -> bool:
        """Its reading has jumped, and by as much as these angles would move it."""
        estimator = self.estimator
        if not estimator.is_off:
            return False
        left_mm = (
            estimator.off + self.tilts.at(pitch_deg, heel_deg).mean_mm(self.raw_mm) - self.tilt.mean_mm(self.raw_mm)
        )
        return abs(left_mm) < abs(estimator.off) / 2

    def read(self, now_s: float, attitude: Attitude, cargo: Cargo | None, liquid_c: float | None) -> Level:
        """Raises NoFigureError with the reason when there is no level."""
        gauge, estimator, tank = self.gauge, self.estimator, self.gauge.tank
        raw, heard_s = gauge.read(now_s, attitude, cargo, liquid_c), estimator.instrument.heard_s
        self._follow_basis(attitude, raw)
        self.raw_mm = raw_mm = tank.depth_mm(raw.mm, gauge.measures)
        if heard_s != self._polled_s:
            is_unsure = estimator.instrument.is_slow or not estimator.instrument.is_renewal_known
            motion_mm = self._motion_mm(heard_s, attitude)
            estimator.follow(self.tilt.mean_mm(raw_mm - motion_mm), math.sqrt(self._unsure_mm2) if is_unsure else 0.0)
        mean_mm, mm_per_s, margin_mm, least_mm = estimator.estimate(heard_s)
        instrument, filter_s = estimator.instrument, estimator.settings.filter_s
        is_steady = instrument.held_s >= max(filter_s, instrument.renews_s + instrument.poll_s)
        rate = self._rate_m3_s(mm_per_s, is_steady)
        if not filter_s or ((raw.bound or (is_steady and not rate)) and not estimator.held):
            depth_mm = raw_mm
        else:  # no line is carried past the bottom or the top, unless the gauge itself reads there
            beyond_mm = 0.0 if estimator.held else raw_mm
            depth_mm = min(max(self.tilt.depth_mm(mean_mm), min(beyond_mm, 0.0)), max(beyond_mm, tank.height_mm))
        if estimator.is_blind:
            margin_mm = least_mm = UNSEEN_WAVE_SHARE * tank.height_mm
        margin_mm = math.hypot(max(margin_mm, MOTION_LEFT * math.sqrt(self._motion_mm2)), raw.margin_mm)
        bound, level_mm = None if estimator.held else raw.bound, tank.depth_mm(depth_mm, gauge.measures)
        return Level(level_mm, depth_mm, mean_mm, rate, margin_mm, least_mm, gauge.error_mm, bound, raw.reading)

    def _rate_m3_s(self, mm_per_s: float | None, is_steady: bool) -> float | None:
        estimator, instrument = self.estimator, self.estimator.instrument
        if mm_per_s is None:
            is_at_rest = instrument.held_s >= max(estimator.settings.filter_s, LEAST_REST_S) and not instrument.is_slow
            return 0.0 if is_at_rest else None
        # Over a dry floor the mean depth is only the most that the tilt could hide, and changes with it.
        is_dry = is_steady and self.raw_mm <= self.gauge.error_mm
        return self.m3_per_s(estimator.trend.line) if mm_per_s and not is_dry else 0.0

    def _follow_basis(self, attitude: Attitude, raw: RawLevel) -> None:
        """Another source of trim, or another density over a pressure sensor, changes the depth though nothing moved."""
        was, angles_deg = self.tilt, (attitude.pitch.deg or 0.0, attitude.roll.deg or 0.0)
        if angles_deg != self._angles_deg:
            self._angles_deg, self.tilt = angles_deg, self.tilts.at(*angles_deg)
        depth_mm, has_changed = self.raw_mm, attitude.basis != self._basis
        if column := raw.reading.column:
            depth_mm += (depth_mm - column.sensor_mm) * (self._density / column.density_kg_m3 - 1)
            has_changed |= abs(depth_mm - self.raw_mm) > self.gauge.error_mm / 2
            self._density = column.density_kg_m3
        if has_changed:
            self._basis, self._added_mm = attitude.basis, None
            self.estimator.shift(self.tilt.mean_mm(depth_mm) - was.mean_mm(self.raw_mm))

    def _motion_mm(self, heard_s: float, attitude: Attitude) -> float:
        """What the ship's rolling and pitching add to the reading, once the gauge has damped them."""
        estimator, last_s, self._polled_s = self.estimator, self._polled_s, heard_s
        present_deg = attitude.pitch.present_deg, attitude.roll.present_deg
        damping_s = estimator.settings.damping_s
        if not estimator.settings.filter_s or attitude.basis == (None, None):
            return 0.0
        mean_mm = self.tilt.mean_mm(self.raw_mm) if last_s is None else estimator.trend.line.at(heard_s)
        steady_mm, present_mm = (self._at_gauge_mm(it, mean_mm) for it in (self.tilt, self.tilts.at(*present_deg)))
        gap_s = math.inf if last_s is None else heard_s - last_s
        share, motion_mm = -math.expm1(-min(gap_s, MOTION_S) / MOTION_S), present_mm - steady_mm
        self._motion_mm2 += share * (motion_mm**2 - self._motion_mm2)
        if (present_s := max(attitude.pitch.present_s, attitude.roll.present_s)) != self._present_s:
            self._present_s, self._mean_motion_mm = (
                present_s,
                self._mean_motion_mm + share * (motion_mm - self._mean_motion_mm),
            )
        if heard_s - present_s > FRESH_S:
            present_mm = steady_mm + self._mean_motion_mm
        before_mm = (steady_mm if damping_s else present_mm) if self._added_mm is None else self._added_mm
        kept = math.exp(-gap_s / damping_s) if damping_s else 0.0
        self._added_mm = added_mm = present_mm + kept * (before_mm - present_mm)
        # A slow gauge renewed its value at some moment between the two polls.
        self._unsure_mm2 += share * ((added_mm - before_mm) ** 2 / 4 - self._unsure_mm2)
        return ((before_mm + added_mm) / 2 if estimator.instrument.is_slow else added_mm) - steady_mm

    def _at_gauge_mm(self, tilt: Tilt, mean_mm: float) -> float:
        """What the tilt adds. The surface may leave the bottom, or meet the deck."""
        return min(max(tilt.depth_mm(mean_mm), 0.0), self.gauge.tank.height_mm) - mean_mm
