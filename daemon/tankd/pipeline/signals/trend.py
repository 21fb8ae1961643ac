"""The straight line that best follows a noisy measurement. This is the one test of whether something is moving.

Measurements are averaged into points. Lines are fitted to the last 2, 3, 4, 6 … points, and the longest is kept that
agrees with all the shorter ones (the intersection of confidence intervals: Goldenshluger and Nemirovski, 1997).
So a still surface is averaged for many minutes, and a new flow is followed within a point or two.
"""

import math
from collections import deque
from itertools import islice
from typing import NamedTuple

WINDOWS = frozenset((2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64))
POINTS_FOR_NOISE = 120
# A difference is real at this many standard errors, once it is also this share of the instrument's limit of error.
SIGNIFICANT, NEGLIGIBLE = 3.0, 0.4
# Points are judged all day long, so what must hardly ever be false takes this many: a rate, or a jump.
CERTAIN = 6.0
# Of the limit of error: rounding leaves this much noise, even where none shows.
LEAST_NOISE = 0.1
NOISE_PER_MEDIAN, FEWEST_BENDS = 1.48, 5
# A swell cancels faster than noise does. So for the longer windows, noise is measured on means of this many points.
WIDE = 3
# Waves are measured over four points. One that is measured less than twice looks like a slower one, so a slow gauge is
# given 24 measurements if they fit in 30 points, and 8 in any case. Their height fades by 1/e in two such windows.
WAVE_WINDOWS, WAVE_FADE = ((24, 4), (8, 30)), 2.0
RMS_PER_HEIGHT, SEA_LASTS_S = 0.5, 1200.0
# Above this many limits of error, the height is that of waves and not of noise. A tapered mean leaves this share of it.
WAVY, TAPER_LEAVES = 3.0, 0.03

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


class Trend:
    def __init__(self, point_s: float, error: float) -> None:
        self.point_s, self._error = point_s, error
        self.line = Line(0.0, 0.0)
        self.least_noise = self.noise = LEAST_NOISE * error
        """The standard deviation of a point."""
        self.rate_change = self.height = 0.0
        """Of waves and noise: half of how far the measurements have lately both risen and fallen."""
        self.recent: deque[Point] = deque()
        self._points: deque[Point] = deque(maxlen=max(WINDOWS))
        self._bends: deque[float] = deque(maxlen=POINTS_FOR_NOISE)
        self._wide_bends: deque[float] = deque(maxlen=POINTS_FOR_NOISE)
        self._long_noise = self.noise
        self._closed_s = self._sum_s = self._sum = 0.0
        self._count, self._is_tapered = 0, False

    @property
    def hidden(self) -> float:
        """How far the line may run on past a flow that stops, before the stop stands out of the noise.

        After n points the overshoot is about n steps, and the end of a line through them is known to 2 σ / √n.
        It shows in the drift at two such errors.
        """
        step = abs(self.line.rate) * self.point_s
        return float(step ** (1 / 3) * (2 * 2 * self._long_noise) ** (2 / 3)) if step else 0.0

    @property
    def waves_left(self) -> float:
        """What waves may hide, such as a flow that has just begun. One measurement a point cannot average them."""
        return self.height * (RMS_PER_HEIGHT / 2 if self._is_tapered else RMS_PER_HEIGHT)

    @property
    def is_wavy(self) -> bool:
        return self.height > WAVY * self._error

    @property
    def span(self) -> float:
        """From the lowest of the recent measurements to the highest."""
        values = [value for _, value in self.recent]
        return max(values, default=0.0) - min(values, default=0.0)

    def allow_for(self, digit: float) -> None:
        """Rounding to this digit has a standard deviation of 1/√12 of it, and a slow flow does not average it away."""
        self.least_noise = max(LEAST_NOISE * self._error, min(digit, self._error) / math.sqrt(12))

    def restart(self, at_s: float, value: float) -> None:
        """The noise and the waves are taken to be as they were."""
        self._points.clear()
        self.recent = deque([(at_s, value)])
        self.line = Line(at_s, value, error=self.height)
        self._closed_s, self._sum_s, self._sum, self._count = at_s, at_s, value, 1

    def add(self, at_s: float, value: float, least_noise: float = 0.0, is_point: bool = False) -> None:
        """`least_noise` is what is known beforehand to be in a measurement."""
        if self._count and at_s - self.recent[-1][0] > self.point_s:  # no point is averaged across a gap
            self._close_point(self.recent[-1][0], least_noise)
        self.recent.append((at_s, value))
        self._sum_s, self._sum, self._count = self._sum_s + at_s, self._sum + value, self._count + 1
        if is_point or at_s - self._closed_s >= 0.9 * self.point_s:
            # A slow gauge sees few waves, and none in a flow. They are taken to last while the ship's motion does.
            fade_s = (
                SEA_LASTS_S
                if least_noise > self._error / 3
                else WAVE_FADE * max(at_s - self.recent[0][0], self.point_s)
            )
            self.height *= math.exp((self._closed_s - at_s) / fade_s)
            self._measure_waves()
            self._close_point(at_s, least_noise)

    def add_crest(self, at_s: float, value: float) -> None:
        """It counts for the waves' height alone."""
        self.recent.append((at_s, value))
        self._measure_waves()

    def _measure_waves(self) -> None:
        """A flow only rises or only falls, so it adds nothing."""
        recent, newest_s = self.recent, self.recent[-1][0]
        for fewest, points in WAVE_WINDOWS:
            while len(recent) > fewest and recent[0][0] < newest_s - points * self.point_s:
                recent.popleft()
        low = high = recent[0][1]
        rise = fall = 0.0
        for _, value in recent:
            if value < low:
                low = value
            elif value - low > rise:
                rise = value - low
            if value > high:
                high = value
            elif high - value > fall:
                fall = high - value
        self.height = max(min(rise, fall) / 2, self.height)

    def drop_newest(self) -> None:
        """It may hold the beginning of a jump."""
        self._sum_s, self._sum, self._count = 0.0, 0.0, 0
        if len(self._points) > 1:
            self._points.pop()
            self.line = self._fit()

    def shift(self, by: float) -> None:
        """The same past, on another scale."""
        self._points = deque(((at_s, value + by) for at_s, value in self._points), self._points.maxlen)
        self.recent = deque((at_s, value + by) for at_s, value in self.recent)
        self._sum += self._count * by
        self.line = self.line._replace(value=self.line.value + by)

    def _close_point(self, at_s: float, least_noise: float) -> None:
        points, count = self._points, self._count
        self._is_tapered = is_tapered = count > 1 and self.is_wavy and len(self.recent) > 2 * WIDE
        points.append(
            _tapered(self.recent, WIDE * self.point_s) if is_tapered else (self._sum_s / count, self._sum / count)
        )
        self._closed_s, self._sum_s, self._sum, self._count = at_s, 0.0, 0.0, 0
        if len(points) >= 3:
            self._bends.append(_bend(points[-3], points[-2], points[-1]))
        if len(points) >= 3 * WIDE:
            means = [_mean([points[-at - 1] for at in range(part, part + WIDE)]) for part in (2 * WIDE, WIDE, 0)]
            self._wide_bends.append(math.sqrt(WIDE) * _bend(*means))
        # A median is slow to see a sea get up. The last few bends are not, as far as the waves bear them out.
        white = max(RMS_PER_HEIGHT * self.height, least_noise) / math.sqrt(count)
        is_known = len(self._wide_bends) >= FEWEST_BENDS
        least = max(self.least_noise, TAPER_LEAVES * self.height if is_tapered and is_known else white)
        sudden = min(self.height, max(islice(reversed(self._bends), WIDE), default=math.inf))
        usual = _noise(self._bends, 0.0)
        sudden = sudden if sudden > SIGNIFICANT * usual else 0.0
        self.noise = max(least, sudden, usual)
        wide = min(_noise(self._wide_bends, self.noise), WIDE * self.noise)
        self._long_noise = max(least, wide, sudden / 2) if count > 1 else self.noise
        self.noise = max(self.noise, self._long_noise)
        was, self.line = self.line, self._fit()
        self.rate_change = abs(self.line.rate - was.rate)

    def _fit(self) -> Line:
        slack, (last_s, last) = NEGLIGIBLE * self._error, self._points[-1]
        low, high, best = -math.inf, math.inf, None
        fits: list[_Fit] = []
        sum_t = sum_v = sum_tt = sum_tv = 0.0
        for count, (at_s, value) in enumerate(islice(reversed(self._points), 1, None), 2):
            t, v = at_s - last_s, value - last
            sum_t, sum_v, sum_tt, sum_tv = sum_t + t, sum_v + v, sum_tt + t * t, sum_tv + t * v
            if (count in WINDOWS or count == len(self._points)) and (spread := sum_tt - sum_t**2 / count) > 0:
                fit = _Fit(count, -t, sum_t / count, sum_v / count, (sum_tv - sum_t * sum_v / count) / spread, spread)
                noise = self.noise if count < 2 * WIDE else self._long_noise
                if not low <= (newest := fit.at(0.0)) <= high or (best and not best.leads_back_to(fit, noise, slack)):
                    break
                error, best, best_noise = noise * fit.leverage(0.0), fit, noise
                fits.append(fit)
                low = max(low, newest - SIGNIFICANT * error - slack)
                high = min(high, newest + SIGNIFICANT * error + slack)
        if not best:
            return Line(last_s, last, error=2 * self.noise, points=1)
        newest, rate_error = best.at(0.0), best_noise / math.sqrt(best.spread)
        change = abs(best.rate) * best.span_s if abs(best.rate) > SIGNIFICANT * rate_error else 0.0
        value = newest if change > self._error else best.mean
        # A flow that has stopped still tilts a long line, but not its newer half.
        half = fits[max(len(fits) - 3, 0)]
        has_stopped = half.rate / (best.rate or 1.0) < 0.5 and abs(half.rate - best.rate) > 2 * best_noise / math.sqrt(
            half.spread
        )
        rate = best.rate if change > self._error and abs(best.rate) > CERTAIN * rate_error and not has_stopped else 0.0
        line = Line(last_s, last + value, rate)
        return Line(
            *line[:3], math.hypot(2 * error, newest - value, self._drift(line)), rate_error, best.size, best.span_s
        )

    def _drift(self, line: Line) -> float:
        """The newest points may show a change that is not yet proven. Tapered ones show only a part of it."""
        if not self._is_tapered:
            return max(abs(self._points[-1][1] - line.value) - self.noise, 0.0)
        at_s, value = _mean(list(islice(reversed(self._points), WIDE)))
        return WIDE * abs(value - line.at(at_s))


class _Fit(NamedTuple):
    """By least squares. Times and values count from the newest point."""

    size: int
    span_s: float
    mean_s: float
    mean: float
    rate: float
    spread: float

    def at(self, time_s: float) -> float:
        return self.mean + self.rate * (time_s - self.mean_s)

    def leverage(self, time_s: float) -> float:
        """The standard error of the line at that time, for a noise of 1."""
        return math.sqrt(1 / self.size + (time_s - self.mean_s) ** 2 / self.spread)

    def leads_back_to(self, longer: "_Fit", noise: float, slack: float) -> bool:
        """The older points that the longer fit adds lie on this line, so the flow had not changed by then."""
        added = longer.size - self.size
        time_s = (longer.size * longer.mean_s - self.size * self.mean_s) / added
        off = (longer.size * longer.mean - self.size * self.mean) / added - self.at(time_s)
        return abs(off) <= slack + BACK * noise * math.hypot(self.leverage(time_s), added**-0.5)


BACK = 4.0


def _noise(bends: deque[float], unknown: float) -> float:
    return NOISE_PER_MEDIAN * sorted(bends)[len(bends) // 2] if len(bends) >= FEWEST_BENDS else unknown


def _tapered(recent: deque[Point], span_s: float) -> Point:
    """A mean whose weights die away at both ends. It lets through a thirtieth of any wave of half its span or less."""
    last_s = recent[-1][0]
    span_s = min(span_s, last_s - recent[0][0]) + last_s - recent[-2][0]
    total = sum_s = sum_v = 0.0
    for at_s, value in reversed(recent):
        if (share := (last_s - at_s) / span_s + 0.5 / len(recent)) < 1:
            weight = math.sin(math.pi * share) ** 2
            total, sum_s, sum_v = total + weight, sum_s + weight * at_s, sum_v + weight * value
    return sum_s / total, sum_v / total


def _mean(points: list[Point]) -> Point:
    times_s, values = zip(*points, strict=True)
    return sum(times_s) / len(points), sum(values) / len(points)


def _bend(first: Point, middle: Point, last: Point) -> float:
    """How far a point lies from the line through its neighbours, scaled to the noise of one point."""
    share = (middle[0] - first[0]) / max(last[0] - first[0], 1e-9)
    off = middle[1] - first[1] - share * (last[1] - first[1])
    return abs(off) / math.sqrt(1 + share**2 + (1 - share) ** 2)
