"""What an instrument's own readings show of it: how often it renews its value, its last digit, and its noise."""

import math
from collections import deque
from itertools import pairwise
from statistics import fmean

UNKNOWN_RENEWAL_S, LONGEST_RENEWAL_S = 60.0, 600.0
CHANGES_KEPT, CHANGES_TO_LEARN = 16, 4
# For white noise, the median size of a second difference is 0.674 × √6 standard deviations.
BEND_PER_NOISE = 1.65
# Noise repeats a value with a chance of about one digit in √(2π) standard deviations. Above the second figure, the
# noise is too near the rounding to be told from it.
NOISE_WIDTHS, LIKELY_REPEAT = 2.5, 0.3
# Sixteen gauges, renewed each second, would meet this chance once in years.
NEVER = 1e-9
LEAST_HOLD_S = 30.0
# Of the limit of error: digits finer than this come from arithmetic, and not from the sensor.
FINEST_DIGIT = 1 / 60


class Instrument:
    """A repeated value is a new measurement only once the instrument must have renewed it."""

    def __init__(self, error: float, renews_s: float | None = None) -> None:
        self._error, self._is_stated = error, renews_s is not None
        self.renews_s = renews_s or UNKNOWN_RENEWAL_S
        self.is_renewal_known = self._is_stated
        """Otherwise `renews_s` is only an upper limit, since a steady reading hides its renewals."""
        self.value: float | None = None
        self.polls = 0
        self.poll_s = self.heard_s = self.changed_s = self.measured_s = 0.0
        self.digit = math.inf
        self.noise: float | None = None
        """A standard deviation. It is learnt only while the reading moves to and fro, which no flow does."""
        self._gaps_s: deque[float] = deque(maxlen=CHANGES_KEPT // 2)
        self._moves: deque[float] = deque(maxlen=CHANGES_KEPT)
        self._changes = 0
        self.lessons = 0
        """How often it has been learnt afresh."""
        self._is_gap_whole = False

    def add(self, now_s: float, value: float, is_after_silence: bool) -> None:
        last, self.value = self.value, value
        if last is None or is_after_silence:
            self.polls, self.measured_s, self._is_gap_whole = 1, now_s, False
            self.changed_s = self.changed_s + now_s - self.heard_s if value == last else now_s
            self.heard_s = now_s
            return
        self.polls, self.poll_s, self.heard_s = self.polls + 1, now_s - self.heard_s, now_s
        if value != last:
            self._note_change(now_s, value - last)
        elif now_s - self.measured_s >= self.renews_s + 0.9 * self.poll_s:
            self.measured_s = now_s - self.poll_s

    @property
    def is_slow(self) -> bool:
        """It renews its value less often than it is polled."""
        return self.is_renewal_known and self.renews_s > 1.2 * self.poll_s

    @property
    def held_s(self) -> float:
        return self.heard_s - self.changed_s

    def has_stopped(self, least_s: float | None) -> bool:
        """It has held one value for long enough to ask why. `least_s` is the user's own limit."""
        return self.held_s >= (least_s or max(LEAST_HOLD_S, 2 * self.renews_s + self.poll_s))

    @property
    def is_too_quiet(self) -> bool:
        """A live instrument with this noise would not repeat itself for as long as this one has."""
        if not self.noise or len(self._moves) < CHANGES_KEPT:
            return False
        # Waves that have died away were never the instrument's own noise.
        bends = _bends(self._moves)
        noise = min(self.noise, 2 * fmean(bends[-CHANGES_TO_LEARN:]) / BEND_PER_NOISE)
        chance = max(self.digit, FINEST_DIGIT * self._error) / max(NOISE_WIDTHS * noise, 1e-12)
        chance = max(chance, 1 - self.renews_s / fmean(self._gaps_s))  # as often as it has been seen to repeat
        return chance < LIKELY_REPEAT and (self.held_s / self.renews_s - 1) * math.log(chance) < math.log(NEVER)

    def forget_noise(self) -> None:
        """Someone has confirmed a reading that holds, so the instrument can be that quiet."""
        self.noise, self.changed_s = None, self.heard_s
        self._moves.clear()

    def _note_change(self, now_s: float, move: float) -> None:
        if self._is_gap_whole:
            self._gaps_s.append(now_s - self.changed_s)
        self._moves.append(move)
        self.changed_s, self._is_gap_whole, self._changes = now_s, True, self._changes + 1
        if abs(move) < self.digit:
            self.digit = abs(move)
        if self._changes % CHANGES_TO_LEARN == 1 and len(self._gaps_s) >= CHANGES_TO_LEARN:
            self._learn_renewal()
            if self._error:  # without one, nothing is judged by the noise
                self._learn_noise()
            self.lessons += 1
        self.measured_s = now_s - self.poll_s / 2 if self.is_slow else now_s

    def _learn_renewal(self) -> None:
        """Short gaps prove a quick instrument. Long ones prove a slow one if they are even, and the moves large."""
        if self._is_stated:
            return
        gaps_s = sorted(self._gaps_s)
        if gaps_s[-1] <= 1.2 * self.poll_s:
            self.renews_s, self.is_renewal_known = min(sum(gaps_s) / len(gaps_s), LONGEST_RENEWAL_S), True
            return
        short_s = gaps_s[len(gaps_s) // 4]
        usual_s = [gap_s for gap_s in gaps_s if abs(gap_s - short_s) <= 1.2 * self.poll_s]
        renews_s = min(fmean(usual_s), LONGEST_RENEWAL_S)
        least = 1.5 * min(self.digit, self._error)
        are_large = 2 * sum(abs(move) > least for move in list(self._moves)[-len(gaps_s) :]) > len(gaps_s)
        if short_s <= 1.2 * self.poll_s or (are_large and 4 * len(usual_s) >= 3 * len(gaps_s)):
            self.renews_s, self.is_renewal_known = renews_s, True
        else:
            self.renews_s = min(self.renews_s, renews_s)

    def _learn_noise(self) -> None:
        bends = sorted(_bends(self._moves))
        noise = bends[len(bends) // 2] / BEND_PER_NOISE if bends else 0.0
        if 3 * sum(before * after < 0 for before, after in pairwise(self._moves)) >= len(self._moves):
            self.noise = noise if self.noise is None else min(2 * noise, (3 * self.noise + noise) / 4)
        elif self.noise is not None:
            self.noise = min(self.noise, 2 * noise)


def _bends(moves: deque[float]) -> list[float]:
    return [abs(after - before) for before, after in pairwise(moves)]
