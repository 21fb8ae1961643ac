"""A straight line through a window of samples: it cancels waves without trailing a steady flow."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Collection, Iterable, Sequence
from copy import copy
from functools import lru_cache
from itertools import compress, islice, pairwise
from operator import mul
from statistics import median
from typing import NamedTuple

SPIKE_RATIO = 8
# Samples are evenly spaced while no gap differs from the first by more than this share.
EVEN_SHARE = 0.1


class Line(NamedTuple):
    value: float
    """At the time of the newest sample."""
    slope_per_s: float


class Weights(NamedTuple):
    """By which evenly spaced samples give their line."""

    value: tuple[float, ...]
    slope: tuple[float, ...]


class Window:
    """The samples of the last `span_s`, oldest first, but never fewer than `fewest` once it has had them."""

    def __init__(self, span_s: float, fewest: int = 1) -> None:
        self.span_s, self._fewest = span_s, fewest
        self.times_s: deque[float] = deque()
        self.values: deque[float] = deque()
        self._gap_s = self._even_since_s = 0.0

    @classmethod
    def of(cls, samples: Iterable[tuple[float, float]]) -> "Window":
        window = cls(math.inf)
        for time_s, value in samples:
            window.add(time_s, value)
        return window

    def add(self, now_s: float, value: float) -> None:
        times_s, values = self.times_s, self.values
        if times_s and abs(now_s - times_s[-1] - self._gap_s) >= EVEN_SHARE * self._gap_s:
            self._gap_s, self._even_since_s = now_s - times_s[-1], times_s[-1]
        times_s.append(now_s)
        values.append(value)
        while now_s - times_s[0] >= self.span_s and len(times_s) > self._fewest:
            times_s.popleft()
            values.popleft()

    def clear(self) -> None:
        self.times_s.clear()
        self.values.clear()

    def latest(self, span_s: float) -> "Window":
        part, first = copy(self), bisect_left(self.times_s, self.times_s[-1] - span_s)
        part.times_s, part.values = (deque(islice(it, first, None)) for it in (self.times_s, self.values))
        return part

    def line(self) -> Line:
        """Least squares under a Hann window, whose soft ends let far less of a wave through than a plain mean does."""
        if not self._is_even:
            return _fit(self.times_s, self.values)
        of_slope = even_weights(len(self.values)).slope
        return Line(self._even_value(), sum(map(mul, of_slope, self.values)) / sum(map(mul, of_slope, self.times_s)))

    def smooth(self, spike: float = math.inf) -> float:
        """The line's value. It never leaves the range of the samples, so it cannot overshoot when a flow stops.

        A lone sample further than `spike` from its neighbours, and far outside the usual scatter, is a false echo.
        """
        values = self.values
        if (low := min(values)) == (high := max(values)):
            return low
        if high - low > spike and len(values) >= 5 and not all(is_sound := _are_sound(list(values), spike)):
            return Window.of(compress(zip(self.times_s, values, strict=True), is_sound)).smooth()
        value = self._even_value() if self._is_even else _fit(self.times_s, values).value
        return low if value < low else high if value > high else value

    def scatter(self, line: Line | None = None) -> float:
        """How far the furthest sample lies from the line."""
        (value_now, per_s), last_s = line or self.line(), self.times_s[-1]
        offs = [value - per_s * (time_s - last_s) for time_s, value in zip(self.times_s, self.values, strict=True)]
        return max(max(offs) - value_now, value_now - min(offs))

    def _even_value(self) -> float:
        """The weights give the value at the time that they give. A late or early poll puts that a little off."""
        times_s, values, weights = self.times_s, self.values, even_weights(len(self.values)).value
        early_s = times_s[-1] - sum(map(mul, weights, times_s))
        return sum(map(mul, weights, values)) + early_s * (values[-1] - values[0]) / (times_s[-1] - times_s[0])

    @property
    def _is_even(self) -> bool:
        return self._even_since_s <= self.times_s[0] < self.times_s[-1]


@lru_cache(maxsize=64)
def even_weights(count: int) -> Weights:
    """For samples one second apart."""
    places = [at - (count - 1) / 2 for at in range(count)]
    hann = _hann(range(count), count - 1)
    total, spread = sum(hann), sum(weight * place**2 for weight, place in zip(hann, places, strict=True))
    of_slope = tuple(weight * place / spread for weight, place in zip(hann, places, strict=True))
    return Weights(tuple(it / total + places[-1] * slope for it, slope in zip(hann, of_slope, strict=True)), of_slope)


def _hann(times_s: Collection[float], span_s: float) -> list[float]:
    first_s, margin_s = next(iter(times_s)), span_s / len(times_s)
    turn = math.pi / (span_s + 2 * margin_s)
    return [math.sin(turn * (time_s - first_s + margin_s)) ** 2 for time_s in times_s]


def _fit(times_s: Sequence[float], values: Sequence[float]) -> Line:
    last_s, last = times_s[-1], values[-1]
    if last_s <= times_s[0]:
        return Line(last, 0.0)
    total = sum_t = sum_v = sum_tt = sum_tv = 0.0
    for time_s, value, weight in zip(times_s, values, _hann(times_s, last_s - times_s[0]), strict=True):
        t, v = time_s - last_s, value - last
        total += weight
        sum_t += weight * t
        sum_v += weight * v
        sum_tt += weight * t * t
        sum_tv += weight * t * v
    slope = (total * sum_tv - sum_t * sum_v) / (total * sum_tt - sum_t * sum_t)
    return Line(last + (sum_v - slope * sum_t) / total, slope)


def _are_sound(values: list[float], spike: float) -> list[bool]:
    last = len(values) - 1
    around = [median(values[min(max(at - 1, 0), last - 2) :][:3]) for at in range(last + 1)]
    limit = max(spike, SPIKE_RATIO * median(abs(b - a) for a, b in pairwise(values)))
    return [abs(value - usual) <= limit for value, usual in zip(values, around, strict=True)]
