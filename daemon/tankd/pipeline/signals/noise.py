"""The small movements of a reading, which tell a live instrument from one that repeats its last answer."""

import math
from collections import deque
from statistics import fmean

REMEMBERED, LATEST = 90, 12
REVERSALS_OF_A_LIVELY_READING = 10
# How long a reading must hold before that means anything, and how long if it moved only now and then.
LEAST_HOLD_S, LEAST_HOLD_POLLS, LEAST_HOLD_POLLS_IF_FAINT = 30.0, 20, 60
# Rounding alone bends a smooth flow by one step at most. This many bends of two steps show noise.
FAINT_BENDS = 6
# Waves that die away leave the latest movements smaller than this share of the earlier ones.
FADED_SHARE = 0.45


class NoiseMonitor:
    def __init__(self, error: float) -> None:
        self._faintest = error / 60
        self.changed_s = self.heard_s = 0.0
        self.resolution = math.inf
        """The smallest move that it has made."""
        self.value: float | None = None
        self._repeats = self._reversals = 0
        self._speed = self._direction = 0.0
        self._bends: deque[float] = deque(maxlen=REMEMBERED)
        """How far each reading lay from the line through the two before it."""
        self._changes: deque[tuple[float, float, int]] = deque(maxlen=4)
        """The time and value of the last few changes, and the repeats before each."""

    def add(self, now_s: float, value: float) -> None:
        last, gap_s = self.value, now_s - self.heard_s
        self.value, self.heard_s = value, now_s
        if last is None:
            self.changed_s = now_s
        elif value == last:
            self._repeats += 1
        else:
            self._move(now_s, value - last, max(gap_s, 1e-3))
            self._changes.append((now_s, value, self._repeats))
            self._repeats, self.changed_s = 0, now_s

    def forget(self, now_s: float) -> None:
        """Someone has confirmed the reading as it stands."""
        self.changed_s, self._repeats, self._reversals = now_s, 0, 0

    def has_stopped(self, least_s: float | None) -> bool:
        """It has repeated itself for far longer than it used to. `least_s` is the user's own limit."""
        held_s = self.heard_s - self.changed_s
        if least_s is not None:
            return held_s >= least_s
        if held_s < LEAST_HOLD_S:
            return False
        pauses = [repeats for _, _, repeats in self._changes]
        usual = sorted(pauses)[(len(pauses) - 1) // 2] if len(pauses) > 1 else 0
        return self._repeats >= max(LEAST_HOLD_POLLS, min(10 * usual, 120))

    @property
    def roughness(self) -> float:
        return fmean(self._bends) if self._bends else 0.0

    def was_lively(self, stopped_short: bool = False) -> bool:
        """Up to its last change it moved to and fro by more than rounding can explain.

        Faint noise counts only where a flow has `stopped_short`, since such a gauge may truly hold for a while.
        """
        if self._reversals < REVERSALS_OF_A_LIVELY_READING or self.roughness < self._faintest:
            return False
        bends = list(self._bends)
        if (latest := fmean(bends[-LATEST - 2 : -2])) < FADED_SHARE * self.roughness:
            return False
        # The last waves that a coarse gauge can show come one by one, and its noise does not.
        is_unbroken = sum(repeats for _, _, repeats in self._changes) <= len(self._changes)
        if latest >= 5 * self.resolution or (is_unbroken and min(latest, self.roughness) >= 1.5 * self.resolution):
            return True
        is_faint = sum(bend > 1.5 * self.resolution for bend in bends) >= FAINT_BENDS
        return is_faint and stopped_short and self._repeats >= LEAST_HOLD_POLLS_IF_FAINT

    @property
    def last_speed(self) -> float:
        """Over its last few changes. A valve that shuts slows these down, and a gauge that sticks does not."""
        if len(self._changes) < 2:
            return 0.0
        (first_s, first, _), (last_s, last, _) = self._changes[0], self._changes[-1]
        return (last - first) / max(last_s - first_s, 1e-3)

    def _move(self, now_s: float, move: float, gap_s: float) -> None:
        if abs(move) < self.resolution:
            self.resolution = abs(move)
        if self._repeats:
            self._bends.extend([abs(self._speed) * gap_s, *[0.0] * min(self._repeats - 1, REMEMBERED)])
            self._speed = 0.0
        if self._repeats >= LEAST_HOLD_POLLS and abs(move) <= 2 * self.resolution:
            self._reversals = 0
        self._reversals += move * self._direction < 0
        self._bends.append(abs(move - self._speed * gap_s))
        self._speed, self._direction = move / gap_s, move
