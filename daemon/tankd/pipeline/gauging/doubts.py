"""What casts doubt on one gauge's level. It is judged again at each reading, and ends when the evidence does."""

from typing import NamedTuple

from tankd.pipeline.gauging.attitude import Attitude
from tankd.pipeline.gauging.level_estimator import Level, LevelEstimator
from tankd.pipeline.gauging.neighbours import FLOWING_SHARE_H, Neighbours
from tankd.pipeline.gauging.stalls import Stalls
from tankd.pipeline.gauging.tilt import Tilt
from tankd.pipeline.signals.jumps import BRIEF_S
from tankd.pipeline.signals.lines import Line
from tankd.settings.tank_keys import TankAlarmKeys
from tankd.words import Message

# A gauge over a dry floor has every reason to repeat itself.
NEARLY_EMPTY_MM = 100.0
AT_STOP_PCT = 1.0


class Doubt(NamedTuple):
    alarm: str | None
    """The kind of alarm that it raises."""
    reason: Message | None
    margin_mm: float | None = None
    """How far the level may be out. None leaves no figure."""


class _Change(NamedTuple):
    """How things stood when the reading last changed."""

    at_s: float
    line: Line
    tilt: Tilt
    basis: object
    other_mm: float | None
    waves_mm: float


class Doubts:
    def __init__(self, name: str, follower: LevelEstimator, limits: TankAlarmKeys) -> None:
        self._name, self._follower, self._estimator, self._limits = name, follower, follower.estimator, limits
        self._channel, self._tank = follower.gauge.signal.channel, follower.gauge.tank
        self._stalls = Stalls(follower.estimator, FLOWING_SHARE_H * self._tank.height_mm / 3600)
        self._change: _Change | None = None
        self._judged: Line | None = None
        self.stop_pct = limits.stop_pct

    @property
    def believed(self) -> Line | None:
        """The last line that there is reason to carry forward."""
        estimator = self._estimator
        if estimator.is_stalled:
            return estimator.flow
        if estimator.jump:
            return estimator.jump.believed
        return self._change.line if self._change and estimator.frozen_on is not None else estimator.trend.line

    def weigh(self, level: Level, other: Level | None, attitude: Attitude, neighbours: Neighbours) -> Doubt | None:
        """`other` is by the tank's second gauge, if that is sound."""
        estimator, channel = self._estimator, self._channel
        if estimator.jump:
            return Doubt("step", Message("level-stepped", channel=channel, mm=estimator.off))
        if estimator.held and not estimator.is_stalled:  # the margin covers the reading too
            is_lasting = estimator.held_s > 0 and not estimator.could_be_a_flow
            return Doubt(None, Message("level-stepped", channel=channel, mm=estimator.off) if is_lasting else None, 0.0)
        if level.bound == "at-least":
            return Doubt("out-of-range", Message("level-at-least", channel=channel, mm=level.depth_mm))
        if level.bound:
            return Doubt(None, Message("level-at-most", channel=channel, mm=level.depth_mm))
        if estimator.frozen_on is None and self._should_have_moved(level, other, attitude, neighbours):
            estimator.freeze()
        if estimator.frozen_on is not None:
            return Doubt("frozen", Message("gauge-frozen", channel=channel))
        return self._disagreement(level, other) if other else self._stall(level, neighbours)

    def _should_have_moved(self, level: Level, other: Level | None, attitude: Attitude, neighbours: Neighbours) -> bool:
        """Still cargo holds its level too, so a reading that repeats is frozen only by some witness."""
        follower, estimator, instrument, then = (
            self._follower,
            self._estimator,
            self._estimator.instrument,
            self._change,
        )
        if not then or then.at_s != instrument.changed_s or then.basis != attitude.basis:
            line, other_mm = estimator.trend.line, other.depth_mm if other else None
            self._change = _Change(
                instrument.changed_s, line, follower.tilt, attitude.basis, other_mm, estimator.scatter.height
            )
            return False
        if not instrument.has_stopped(self._limits.frozen_s):
            return False
        if other and then.other_mm is not None:
            least_mm = self._limits.disagreement_mm + 2 * other.margin_mm
            if all(abs(other.depth_mm - at_mm) > least_mm for at_mm in (level.depth_mm, then.other_mm)):
                return True
        if not NEARLY_EMPTY_MM <= follower.raw_mm < self._tank.height_mm - level.error_mm:
            return False
        least_mm = follower.limits.least * 2 / 3 + level.error_mm
        tilted_mm = follower.tilt.depth_mm(then.tilt.mean_mm(follower.raw_mm)) - follower.raw_mm
        # In a sea the steady angles are themselves unsure, and a damped gauge may show none of her motion.
        if abs(tilted_mm) > least_mm + follower.waves_mm and not attitude.reasons:
            return True
        has_left_waves = then.waves_mm > least_mm and neighbours.waves_mm(self._name) > then.waves_mm / 2
        return instrument.is_too_quiet or (has_left_waves and instrument.held_s >= BRIEF_S)

    def _disagreement(self, level: Level, other: Level) -> Doubt | None:
        """Either gauge may be the one that is wrong, so the figure covers both."""
        self._estimator.is_stalled = False
        apart_mm, waves_mm = abs(level.depth_mm - other.depth_mm), level.margin_mm + other.margin_mm
        if apart_mm - waves_mm > self._limits.disagreement_mm:
            return Doubt(None, Message("gauges-disagree"), apart_mm + other.margin_mm)
        return Doubt(None, None, apart_mm) if apart_mm - waves_mm > level.error_mm + other.error_mm else None

    def _stall(self, level: Level, neighbours: Neighbours) -> Doubt | None:
        estimator = self._estimator
        if estimator.flow and estimator.trend.line is not self._judged:
            self._judged, tank = estimator.trend.line, self._tank
            others, share = neighbours.witnesses(self._name), neighbours.witnessed_share(self._name)
            is_stalled = self._stalls.is_stalled(others, share, tank.m3_per_mm_at(level.mean_mm))
            # An echo would hardly lock just where the tank was to be stopped.
            short_pct = self.stop_pct - 100 * tank.upright_m3(level.mean_mm) / tank.capacity_m3
            estimator.is_stalled = is_stalled and abs(short_pct) >= AT_STOP_PCT
        if not estimator.is_stalled or not estimator.flow:
            return None
        carried_mm = min(max(estimator.flow.at(estimator.instrument.heard_s), 0.0), self._tank.height_mm)
        return Doubt("frozen", Message("gauge-stalled", channel=self._channel), abs(carried_mm - level.mean_mm))
