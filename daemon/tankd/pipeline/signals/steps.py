"""Holds back a reading that has moved further than the thing it measures could have."""

import math
from collections import deque
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from tankd.pipeline.signals.filters import Peak

Point = tuple[float, float]
"""Monotonic seconds, and the reading."""

# Three of the last five moves make a speed usual. A false echo makes only two: out, and back.
MOVES = 5
USUAL_S = 30.0
ABOVE_USUAL = 2.5
# A move this many times smaller than the least step needs no weighing.
SLIGHT = 10
# Some instruments repeat a measurement for a few polls, and then make the whole move at once.
SLOWEST_UPDATE_S = 5.0
# An instrument that is starting up may answer exactly zero for this long.
STARTING_S = 120.0
# A step is given this many readings to prove to be a flow, a wave or a lone false echo.
READINGS_OF_GRACE = 5
FADING_S = 60.0
FLOW_CHANGE_SHARE = 0.3


class StepLimits(NamedTuple):
    least: float
    """A move this small is never a step."""
    per_s: float
    """The fastest that it can start to move."""


class Swell(NamedTuple):
    """Waves move a reading fast, but not far from the calm surface."""

    calm: float
    height: float


@dataclass
class Step:
    since: Point
    """The last reading that was believed."""
    slope_per_s: float
    """How that was moving."""
    began_s: float
    first: float
    net: float = 0.0
    """The sum of the jumps since."""
    speed: float = 0.0
    """The usual speed at which all of them would have passed."""
    is_resumed: bool = False
    waves: float = 0.0
    """The height of the swell, for a step that only went beyond that."""
    held: deque[Point] = field(default_factory=lambda: deque(maxlen=100))

    @property
    def is_in_grace(self) -> bool:
        return len(self.held) <= READINGS_OF_GRACE and not self.is_resumed


class StepGate:
    """A step is let through when the reading comes back, when it proves to be the start of a smooth flow or of waves,
    or when someone confirms it. A reading that had stood for less than `standing_s` has no claim over the next.
    """

    def __init__(self, reach: StepLimits, standing_s: float) -> None:
        self._reach, self._slight, self._standing_s = reach, reach.least / SLIGHT, standing_s
        self.step: Step | None = None
        self.is_stuck = False
        """The reading is known to be frozen, so the truth has had all that time to move."""
        self.has_leapt = False
        """The reading just let through does not join up with those before it."""
        self._last: Point | None = None
        self._changed_s = self._began_s = 0.0
        self._has_changed = False
        self._moves: deque[Point] = deque(maxlen=MOVES)
        self._usual = Peak(USUAL_S)

    def lets_by(self, now_s: float, value: float) -> bool:
        """Takes a reading that has barely moved, as most have. Any other is for `admit` to weigh."""
        if self.step or not self._last or abs(move := value - self._last[1]) > self._slight:
            return False
        self._last = (now_s, value)
        if self._usual.value:
            self._usual.add(now_s, 0.0)
        if move:
            self._changed_s, self._has_changed = now_s, True
            self._moves.append((now_s, 0.0))
        return True

    def admit(self, now_s: float, value: float, slope_per_s: float, swell: Swell | None = None) -> list[Point]:
        """The readings that can now be believed. `slope_per_s` is the flow when the reading last changed."""
        last, self._last = self._last, (now_s, value)
        if last is None:
            self._changed_s = self._began_s = now_s
            return [self._last]
        move, gap_s, still_s = value - last[1], max(now_s - last[0], 1e-3), now_s - self._changed_s
        is_jump = abs(move) > self._allowed(gap_s, still_s, value) and not self._catches_up(move, still_s, slope_per_s)
        self.has_leapt = not is_jump and not self.step and abs(move) > self._allowed(gap_s, 0.0, 0.0)
        self._learn(now_s, abs(move) / gap_s, gap_s)
        if not (step := self.step):
            self._has_changed |= move != 0 and not is_jump
            if is_jump:
                step = Step(last, slope_per_s if still_s <= USUAL_S else 0.0, now_s, value)
            elif swell and not self.has_leapt and abs(off := value - swell.calm) > 2 * swell.height + self._reach.least:
                step = Step(
                    (last[0], swell.calm), slope_per_s, now_s, value, off, 2 * self._usual.value, waves=swell.height
                )
            else:
                return [self._last]
            self.step = step
        step.held.append(self._last)
        if is_jump:
            step.net += move
            step.speed = max(step.speed, (abs(move) - self._reach.least) / gap_s / ABOVE_USUAL)
        was_a_wave = step.waves and step.is_in_grace and abs(value - step.since[1]) <= step.waves + self._reach.least
        if was_a_wave or (self._usual.value >= step.speed and now_s - step.began_s <= max(USUAL_S, 2 * MOVES * gap_s)):
            self.step = None
            return list(step.held)
        if self._has_come_back(step, now_s, value, is_jump and len(step.held) > 1):
            self.step = None
            self._moves.clear()
            return [self._last]
        return self.confirm() if self._has_outlasted(step, now_s, value) else []

    def confirm(self) -> list[Point]:
        step, self.step, self._has_changed, self._began_s = self.step, None, True, -math.inf
        self.has_leapt = True
        return [step.held[-1]] if step else []

    def resume(self, now_s: float, believed: float, doubted: float) -> None:
        """Take up a step that was in doubt before a restart."""
        self._last, self._changed_s, self._began_s = (now_s, doubted), now_s, -math.inf
        self.step = Step((now_s, believed), 0.0, now_s, doubted, doubted - believed, math.inf, is_resumed=True)
        self.step.held.append(self._last)

    def _allowed(self, gap_s: float, still_s: float, value: float) -> float:
        free_s = max(gap_s, still_s if self.is_stuck else min(still_s, SLOWEST_UPDATE_S))
        if value == 0:
            free_s = min(free_s, SLOWEST_UPDATE_S)
        return max(self._reach.least, self._reach.per_s * free_s) + ABOVE_USUAL * self._usual.value * gap_s

    def _catches_up(self, move: float, still_s: float, slope_per_s: float) -> bool:
        """The reading stuck for a while in a flow, and is now where the flow has carried the liquid."""
        expected = slope_per_s * still_s
        return not self.step and still_s <= STARTING_S and abs(move - expected) <= FLOW_CHANGE_SHARE * abs(expected)

    def _learn(self, now_s: float, speed: float, gap_s: float) -> None:
        if speed:
            self._changed_s = now_s
            self._moves.append((now_s, speed))
        oldest_s = now_s - max(USUAL_S, MOVES * gap_s)
        speeds = sorted([speed for at_s, speed in self._moves if at_s >= oldest_s], reverse=True)
        self._usual.add(now_s, speeds[MOVES // 2] if len(speeds) > MOVES // 2 else 0.0)

    def _has_come_back(self, step: Step, now_s: float, value: float, is_jump: bool) -> bool:
        flowed, moved = step.slope_per_s * (now_s - step.since[0]), value - step.since[1]
        slack = self._reach.least + FLOW_CHANGE_SHARE * abs(flowed)
        if step.waves and not is_jump:
            off = value - fmean(held for _, held in list(step.held)[-16:])
            is_back = abs(step.net + off) <= 2 * step.waves + self._reach.least
            return is_back and off * step.net < 0 and abs(off) > 1.5 * step.waves + self._reach.least
        if is_jump:
            slack += 2 * step.waves + ABOVE_USUAL * self._usual.value * (now_s - step.held[-2][0])
            is_within_the_flow = min(flowed, 0) - slack <= moved <= max(flowed, 0) + slack
            return moved == 0 or (value != 0 and (is_within_the_flow or abs(step.net) <= self._reach.least))
        if now_s - step.began_s <= FADING_S:
            return abs(moved - flowed) <= self._reach.least / 2
        # A gauge that had locked on to a beam follows the liquid again once the liquid has passed the beam.
        is_following = self._reach.least < (value - step.first) * math.copysign(1, flowed) < abs(flowed) / 2
        return is_following and abs(moved - flowed) <= slack

    def _has_outlasted(self, step: Step, now_s: float, value: float) -> bool:
        stood_s, lasted_s = step.since[0] - self._began_s, now_s - step.began_s
        if value == 0:  # it did not start up after all, and the tank has had time to empty
            return lasted_s > STARTING_S and abs(step.since[1]) <= self._reach.per_s * (step.began_s - step.since[0])
        was_starting = step.since[1] == 0 and not self._has_changed and stood_s <= STARTING_S
        return (was_starting and lasted_s >= SLOWEST_UPDATE_S) or stood_s < min(self._standing_s, lasted_s)
