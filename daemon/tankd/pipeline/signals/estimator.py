"""One instrument's measurements, made into a value, a rate and a margin, or else into a doubt."""

import math
from typing import NamedTuple

from tankd.pipeline.signals.jumps import BRIEF_S, SLOWING, Jump, Limits, continues, has_settled, is_flow, lies_along
from tankd.pipeline.signals.lines import CERTAIN, Line, Point
from tankd.pipeline.signals.signal import Signal
from tankd.pipeline.signals.trend import AT_SEA, Estimate, Trend

POINTS_IN_FILTER = 3
# Damping has done its work after this many time constants: 0.25 % of a jump is left.
SETTLED = 6.0
POLLS_TO_SHOW_A_WAVE, POLLS_TO_PROVE_A_JUMP = 4, 5
POINTS_OF_A_FIRM_FLOW = 4
# A flow that falls below this share of its rate has stopped.
STOPPED = 0.25
# An instrument that is starting may answer nonsense, most often zero, for this long.
STARTING_S = 90.0


class Settings(NamedTuple):
    error: float
    filter_s: float = 0.0
    """With zero, the value is the reading itself."""
    limits: Limits | None = None
    """With none, nothing is a jump."""
    damping_s: float = 0.0
    has_rate: bool = True
    per_unit: float = 1.0
    """What a unit of the reading is on the scale that is followed."""


class Distrust(NamedTuple):
    """A doubt in the units of the reading, to be taken up again after a restart."""

    doubted: float
    believed: float | None
    """None for a frozen reading."""
    since_s: float
    per_s: float = 0.0
    is_stalled: bool = False


class Estimator:
    def __init__(self, signal: Signal, settings: Settings) -> None:
        self.signal, self.instrument, self.settings = signal, signal.instrument, settings
        self.trend = Trend(max(settings.filter_s / POINTS_IN_FILTER, 1.0), settings.error)
        self.scatter = self.trend.scatter
        self.jump: Jump | None = None
        self.held: list[Point] = []
        """Measurements too far from the line, until it shows whether they are a spike, a flow or a jump."""
        self.flow: Line | None = None
        """The last flow that was firm. It is kept after the flow has stopped."""
        self.is_stalled = False
        """That flow may be going on unseen."""
        self.frozen_on: float | None = None
        self.resumed: Distrust | None = None
        self.latest = 0.0
        self._heard_s = self._taken_s = self.began_s = self._born_s = self._gate = -math.inf
        self._was_zero = self._is_within_reach = self._is_at_sea = False
        self._measurements, self._digit = 0, math.inf

    @property
    def is_warm(self) -> bool:
        return self.settings.filter_s <= self.instrument.heard_s - self.began_s < math.inf

    @property
    def is_blind(self) -> bool:
        """It has measured too seldom to show the waves. A slow instrument takes minutes, if the ship is moving."""
        if self._is_at_sea and self._measurements < POLLS_TO_SHOW_A_WAVE:
            return True
        return self.instrument.polls < POLLS_TO_SHOW_A_WAVE and not self.is_warm

    @property
    def is_unsteady(self) -> bool:
        """It has only begun, and waves may move the value by more than the instrument's error."""
        return self.is_blind or (not self.is_warm and self.scatter.span > 2 * self.settings.error)

    @property
    def is_doubted(self) -> bool:
        return bool(self.jump or self.is_stalled or self.frozen_on is not None)

    @property
    def held_s(self) -> float:
        return self._heard_s - self.held[0][0] if self.held else 0.0

    @property
    def is_off(self) -> bool:
        """It has jumped, or has been held back for longer than the crest of a wave lasts."""
        return bool(self.jump) or self.held_s >= max(self.trend.point_s, 2 * self.instrument.poll_s, 1.0)

    @property
    def could_be_a_flow(self) -> bool:
        """The held reading is one that a slow instrument could give at the start of a flow."""
        return self._is_within_reach and not self.instrument.is_renewal_known and self.settings.has_rate

    @property
    def _may_be_slow(self) -> bool:
        return self.instrument.is_slow or self.could_be_a_flow

    @property
    def off(self) -> float:
        """How far the reading is from what is believed."""
        if self.jump and self.jump.net:
            return self.jump.net
        return self.held[-1][1] - self.trend.line.at(self.held[-1][0]) if self.held else 0.0

    @property
    def lag_s(self) -> float:
        """How late it may be to show a change."""
        return self.instrument.renews_s + self.settings.damping_s

    def follow(self, value: float, known_noise: float = 0.0) -> None:
        """Takes each poll's reading, on any scale, and the noise that the ship's motion is known to put in it."""
        instrument = self.instrument
        if instrument.heard_s == self._heard_s or instrument.value == self.frozen_on:
            return
        silent_s, self._heard_s = instrument.heard_s - self._heard_s, instrument.heard_s
        self.latest, self.frozen_on, self._is_at_sea = value, None, known_noise > AT_SEA * self.settings.error
        if instrument.measured_s != self._taken_s:
            self._taken_s, self._measurements = instrument.measured_s, self._measurements + 1
            self._judge(self._taken_s, value, known_noise, silent_s if silent_s > self.signal.stale_s else 0.0)
        if self.resumed:
            self._resume(self.resumed)
        if self.held or self.jump:
            self._review(self._heard_s)

    def estimate(self, now_s: float) -> Estimate:
        trend, settings, doubt = self.trend, self.settings, 0.0
        if self.held:
            doubt = max(abs(value - trend.line.at(at_s)) for at_s, value in self.held)
        if not settings.filter_s:
            return Estimate(trend.last[1], trend.line.rate if trend.line.points > 1 else None, doubt, 0.0)
        found, early = trend.estimate(now_s, settings.damping_s), 0.0
        if not self.is_warm:  # what looks like a flow may yet be one side of a wave, or the end of a jump
            early = max(
                trend.scatter.span, settings.limits.least if settings.limits and self.began_s > self._born_s else 0
            )
        if settings.limits and (self.held or trend.is_speeding):  # a slow gauge shows nothing until its next renewal
            doubt += settings.limits.per_s * max(now_s - self.instrument.changed_s, 0.0) * self._may_be_slow
        if not doubt and not early:
            return found
        return found._replace(margin=found.margin + early + doubt, least_margin=found.least_margin + early)

    def freeze(self) -> None:
        """It has measured nothing since its last change. Until its next, it is as if silent."""
        self.frozen_on, self._heard_s = self.instrument.value, self.instrument.changed_s

    def confirm(self) -> None:
        """Believe the reading as it stands."""
        if self.frozen_on is not None:
            self.instrument.forget_noise()
        if self.held or self.frozen_on is not None:
            self._heard_s = self.instrument.heard_s
            self._restart(self._heard_s, self.latest)
        self.jump = self.flow = self.frozen_on = self.resumed = None
        self.is_stalled, self._born_s = False, -math.inf

    def distrust(self) -> Distrust | None:
        reading, per_unit = self.instrument.value or 0.0, self.settings.per_unit
        if self.frozen_on is not None:
            return Distrust(self.frozen_on, None, self._heard_s)
        if not (line := self.jump.believed if self.jump else self.flow if self.is_stalled else None):
            return self.resumed
        believed = reading + (line.value - self.latest) / per_unit
        doubted = believed + self.off / per_unit if self.jump else reading
        return Distrust(doubted, believed, line.at_s, line.rate / per_unit, not self.jump)

    def _resume(self, was: Distrust) -> None:
        """Unless the reading has come back, or moved on, while nobody was looking."""
        reading, per_unit, limits = self.instrument.value or 0.0, self.settings.per_unit, self.settings.limits
        self.resumed = None
        if was.believed is None:
            self.frozen_on, self._heard_s = (reading, was.since_s) if reading == was.doubted else (None, self._heard_s)
            self._born_s = -math.inf if self.frozen_on is not None else self._born_s
            return
        line = Line(was.since_s, self.latest + (was.believed - reading) * per_unit, was.per_s * per_unit, points=2)
        is_as_it_was = limits is not None and abs((reading - was.doubted) * per_unit) <= limits.least
        if was.is_stalled:
            self.flow, self.is_stalled = (line, True) if is_as_it_was else (None, False)
        elif limits and (is_as_it_was or not lies_along(line, self._heard_s, self.latest, limits.least)):
            self.jump, self._born_s = Jump(line, self._heard_s, net=(was.doubted - was.believed) * per_unit), -math.inf

    def shift(self, by: float) -> None:
        """The reading means something else from now on, though nothing has moved."""
        self.trend.shift(by)
        self.held = [(at_s, value + by) for at_s, value in self.held]
        self.flow = self.flow and self.flow._replace(value=self.flow.value + by)
        if self.scatter.is_wavy and not self.held:
            self._restart(self._heard_s, self.trend.line.at(self._heard_s))
        if self.jump:
            self.jump.believed = self.jump.believed._replace(value=self.jump.believed.value + by)

    def _judge(self, at_s: float, value: float, known_noise: float, silent_s: float) -> None:
        limits, line, is_zero = self.settings.limits, self.trend.line, self.instrument.value == 0
        # Until the filter has filled once, nothing is known of the waves, and so nothing can be called a jump.
        is_first = self.began_s == self._born_s and (self.is_blind or not self.is_warm)
        has_moved = limits is not None and abs(value - line.value) > limits.least
        if self._measurements == 1 or (is_first and has_moved and is_zero != self._was_zero):
            self._born_s, self._was_zero = at_s, is_zero
            self._restart(at_s, value)
            return
        if limits and not is_first and (self.held or abs(value - line.at(at_s)) > limits.least):  # no gate is narrower
            # A flow may stop dead at any moment, so only what is outside that and its going on counts.
            low, high = sorted((line.at(at_s), min(self.trend.last[1], line.at(at_s), key=lambda it: it * line.rate)))
            off = value - min(max(value, low), high)
            if not self.held:
                self._set_gate(off, known_noise, silent_s)
            if abs(off) > self._gate + (0.0 if is_zero else limits.per_s * silent_s):
                self._hold(at_s, value, off)
                return
        if self.held:
            self._drop_held()
        if silent_s > (0.0 if self.scatter.is_wavy else self.settings.filter_s):  # half a wave does not cancel
            self._born_s, self._was_zero = (at_s, is_zero) if has_moved else (self._born_s, self._was_zero)
            self._restart(at_s, value)
        else:
            self._accept(at_s, value, known_noise)

    def _set_gate(self, off: float, known_noise: float, silent_s: float) -> None:
        """The noise, and what the fastest flow can do to a damped reading between two measurements."""
        limits, instrument, damping_s = self.settings.limits, self.instrument, self.settings.damping_s
        assert limits
        gate = limits.least + max(self.scatter.most, CERTAIN * max(self.scatter.noise, known_noise))
        gate += 0.0 if self.is_warm else self.scatter.most  # a line that has just begun may stand on a crest
        self._is_within_reach = abs(off) <= gate + limits.per_s * max(silent_s, instrument.renews_s)
        seconds = instrument.poll_s + (instrument.renews_s if instrument.is_slow else 0.0)
        lag_s = -damping_s * math.expm1(-seconds / damping_s) if damping_s else 0.0
        self._gate = gate + limits.per_s * (seconds - lag_s)

    def _hold(self, at_s: float, value: float, off: float) -> None:
        trend, limits = self.trend, self.settings.limits
        assert limits
        if self.held and off * (self.held[0][1] - trend.line.at(self.held[0][0])) < 0:
            self._drop_held()
        self.held.append((at_s, value))
        if self.settings.has_rate and is_flow(trend.line, self.held, limits, self.scatter.most, trend.point_s):
            self._accept_held(as_points=abs(off) > 2 * self._gate)

    def _accept_held(self, as_points: bool = False) -> None:
        held, self.held = self.held, []
        for point in held:
            self._accept(*point, is_point=as_points)

    def _drop_held(self) -> None:
        """They were spikes, or the first crests of a sea. They count for the waves' height, as far as the gate."""
        at_s, value = self.held[0]
        ahead, self.held = self.trend.line.at(at_s), []
        if self.settings.has_rate:
            self.scatter.recent.append((at_s, ahead + math.copysign(self._gate, value - ahead)))
            self.scatter.measure_waves()

    def _accept(self, at_s: float, value: float, known_noise: float = 0.0, is_point: bool = False) -> None:
        trend = self.trend
        if not self.settings.has_rate:
            trend.last, trend.line = (at_s, value), Line(at_s, value, rate_error=0.0)
            return
        if self.instrument.digit != self._digit:
            self._digit = self.instrument.digit
            self.scatter.allow_for(self._digit * abs(self.settings.per_unit))
        trend.add(at_s, value, known_noise, is_point)
        line, flow = trend.line, self.flow
        if line.rate and line.points >= POINTS_OF_A_FIRM_FLOW and not self.jump:
            # A flow that is stopping passes through every lower rate, so a lower one must last to take its place.
            share = abs(line.rate / flow.rate) if flow else 1.0
            is_new = flow and at_s - flow.at_s < BRIEF_S + 2 * self.lag_s
            if share > STOPPED if self.is_stalled else (share > 1 - SLOWING or not is_new):
                self.flow, self.is_stalled = line, False

    def _restart(self, at_s: float, value: float) -> None:
        self.trend.restart(at_s, value)
        self.held, self.began_s = [], at_s

    def _review(self, now_s: float) -> None:
        assert self.settings.limits
        slack, jump = self.settings.limits.least + self.scatter.most, self.jump
        if not self.held:
            assert jump
            olds = [jump.believed, self.flow] if self.flow else [jump.believed]
            if not jump.net or now_s >= jump.ends_s or any(continues(old, self.trend.line, slack) for old in olds):
                self.jump = None
            return
        lasted_s = now_s - self.held[0][0]
        is_proven, is_settled = lasted_s >= self._proof_s(), lasted_s >= SETTLED * self.settings.damping_s
        is_settled &= has_settled(self.trend.line, self.held, now_s, self.settings.limits, self.scatter.most)
        if is_settled and self._is_back(*self.held[-1], slack):
            self._restart(*self.held[-1])
            self.jump, self.is_stalled = None, False
        elif is_proven and not jump and self._is_disturbance(lasted_s):
            self._accept_held()
        elif is_proven and not jump and (is_settled or not self.is_stalled):
            self.trend.drop_newest()
            self.jump = Jump(self.trend.line, self.held[0][0], self._claim_ends_s(now_s))
        elif is_proven and is_settled and jump:
            jump.net += self.held[-1][1] - self.trend.line.at(self.held[-1][0])
            self._restart(*self.held[-1])

    def _is_disturbance(self, lasted_s: float) -> bool:
        """A slow gauge had only just been thrown off its line, as by splashing, and is within a pump's reach of it."""
        assert self.settings.limits
        is_near = abs(self.held[-1][1] - self.trend.last[1]) <= self._gate + self.settings.limits.per_s * lasted_s
        return is_near and self.instrument.is_slow and 0 < self.trend.line.points < POINTS_OF_A_FIRM_FLOW

    def _proof_s(self) -> float:
        """A slow instrument is given a renewal more, and so is one that could be slow and have seen a flow."""
        instrument, settings = self.instrument, self.settings
        least_s = max(settings.filter_s / 2, POLLS_TO_PROVE_A_JUMP * instrument.poll_s) + 2 * settings.damping_s
        return least_s + instrument.renews_s * self._may_be_slow

    def _is_back(self, at_s: float, value: float, slack: float) -> bool:
        jump, flow = self.jump, self.flow
        if self.instrument.value == 0 and not (jump and abs(jump.believed.value - value) <= slack):
            return False
        if jump and jump.net:
            net = jump.net + value - self.trend.line.at(at_s)
            return abs(net) <= slack + abs(jump.net) / 10 or lies_along(jump.believed, at_s, value, slack)
        if flow and (self.is_stalled or self.held[0][0] - flow.at_s <= BRIEF_S):
            return lies_along(flow, at_s, value, self.scatter.most) and abs(value - flow.at(at_s)) < abs(self.off)
        return False

    def _claim_ends_s(self, now_s: float) -> float:
        """An early reading yields to one that outlasts it. A zero after a silence is true if it outlasts a start."""
        began_s = self.held[0][0]
        if (stood_s := began_s - self._born_s) <= STARTING_S:
            return now_s if self._was_zero else began_s + stood_s
        return began_s + STARTING_S if self.instrument.value == 0 and self._is_within_reach else math.inf
