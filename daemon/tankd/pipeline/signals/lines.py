"""The straight line that best follows some noisy points. This is the one test of whether something is moving.

Lines are fitted to the last 2, 3, 4, 6 … points, and the longest is kept that agrees with all the shorter ones (the
intersection of confidence intervals: Goldenshluger and Nemirovski, 1997). So a still surface is averaged for many
minutes, and a new flow is followed within a point or two.
"""

import math
from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple

WINDOWS = frozenset((2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64))
# In standard errors: a difference that is likely, and one that is real. Points are judged all day long, so what must
# hardly ever be false, a rate or a jump, takes the last.
LIKELY, SIGNIFICANT, CERTAIN = 2.0, 3.0, 6.0
# Of the instrument's limit of error: a smaller difference is not worth a shorter window.
NEGLIGIBLE = 0.4

Point = tuple[float, float]
"""Monotonic seconds, and a value."""


class Line(NamedTuple):
    at_s: float
    value: float
    rate: float = 0.0
    """Per second. Zero unless it stands out of the noise."""
    error: float = 0.0
    """How far the noise may have put `value` out, at about 95 %."""
    rate_error: float = math.inf
    """A standard error."""
    points: int = 0
    span_s: float = 0.0

    def at(self, time_s: float) -> float:
        return self.value + self.rate * (time_s - self.at_s)


class _Fit(NamedTuple):
    """By least squares. Times and values count from the newest point."""

    size: int
    span_s: float
    mean_s: float
    mean: float
    rate: float
    spread: float
    noise: float

    @property
    def rate_error(self) -> float:
        return self.noise / math.sqrt(self.spread)

    def at(self, time_s: float) -> float:
        return self.mean + self.rate * (time_s - self.mean_s)

    def leverage(self, time_s: float) -> float:
        """The standard error of the line at that time, for a noise of 1."""
        return math.sqrt(1 / self.size + (time_s - self.mean_s) ** 2 / self.spread)

    def leads_back_to(self, longer: "_Fit", slack: float) -> bool:
        """The older points that the longer fit adds lie on this line, so the flow had not changed by then."""
        added = longer.size - self.size
        time_s = (longer.size * longer.mean_s - self.size * self.mean_s) / added
        off = (longer.size * longer.mean - self.size * self.mean) / added - self.at(time_s)
        return abs(off) <= slack + 2 * LIKELY * longer.noise * math.hypot(self.leverage(time_s), added**-0.5)


def best_line(points: Sequence[Point], noise_of: Callable[[int], float], error: float) -> Line:
    """`noise_of` gives a point's standard deviation in a window of so many. `error` is the instrument's limit."""
    last_s, last = points[-1]
    if not (fits := _agreeing_fits(points, noise_of, NEGLIGIBLE * error)):
        return Line(last_s, last, error=LIKELY * noise_of(1), points=1)
    best, half = fits[-1], fits[max(len(fits) - 3, 0)]
    speed, newest = abs(best.rate), best.at(0.0)
    is_sloped = speed > SIGNIFICANT * best.rate_error and speed * best.span_s > error
    # A flow that has stopped still tilts a long line, but not its newer half.
    lost = speed - half.rate * math.copysign(1, best.rate)
    is_moving = is_sloped and speed > CERTAIN * best.rate_error and lost <= max(speed / 2, LIKELY * half.rate_error)
    value = newest if is_sloped else best.mean
    off = math.hypot(LIKELY * best.noise * best.leverage(0.0), newest - value)
    return Line(last_s, last + value, best.rate if is_moving else 0.0, off, best.rate_error, best.size, best.span_s)


def _agreeing_fits(points: Sequence[Point], noise_of: Callable[[int], float], slack: float) -> list[_Fit]:
    fits: list[_Fit] = []
    (last_s, last), low, high = points[-1], -math.inf, math.inf
    sum_t = sum_v = sum_tt = sum_tv = 0.0
    for size, (at_s, value) in enumerate(islice(reversed(points), 1, None), 2):
        t, v = at_s - last_s, value - last
        sum_t, sum_v, sum_tt, sum_tv = sum_t + t, sum_v + v, sum_tt + t * t, sum_tv + t * v
        if (size in WINDOWS or size == len(points)) and (spread := sum_tt - sum_t**2 / size) > 0:
            rate = (sum_tv - sum_t * sum_v / size) / spread
            fit = _Fit(size, -t, sum_t / size, sum_v / size, rate, spread, noise_of(size))
            if not low <= (newest := fit.at(0.0)) <= high or (fits and not fits[-1].leads_back_to(fit, slack)):
                break
            fits.append(fit)
            within = SIGNIFICANT * fit.noise * fit.leverage(0.0) + slack
            low, high = max(low, newest - within), min(high, newest + within)
    return fits


def mean_of(points: Sequence[Point]) -> Point:
    times_s, values = zip(*points, strict=True)
    return sum(times_s) / len(points), sum(values) / len(points)
