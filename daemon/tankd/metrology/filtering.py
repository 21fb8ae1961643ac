"""A straight line through a window of samples: it cancels waves without trailing a steady flow."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

Samples = Sequence[tuple[float, float]]
"""(seconds, value), oldest first."""

SPIKE_RATIO = 8


class Line(NamedTuple):
    value: float
    """At the time of the newest sample."""
    slope_per_s: float


def fit(samples: Samples) -> Line:
    """Least squares under a Hann window, whose soft ends let far less of a wave through than a plain mean does."""
    (first_s, _), (last_s, last) = samples[0], samples[-1]
    if last_s <= first_s:
        return Line(last, 0.0)
    margin_s = (last_s - first_s) / len(samples)
    turn = math.pi / (last_s - first_s + 2 * margin_s)
    total = sum_t = sum_v = sum_tt = sum_tv = 0.0
    for time_s, value in samples:
        t, v = time_s - last_s, value - last
        weight = math.sin(turn * (margin_s - t)) ** 2
        total += weight
        sum_t += weight * t
        sum_v += weight * v
        sum_tt += weight * t * t
        sum_tv += weight * t * v
    slope = (total * sum_tv - sum_t * sum_v) / (total * sum_tt - sum_t * sum_t)
    return Line(last + (sum_v - slope * sum_t) / total, slope)


def smooth(samples: Samples, spike: float = math.inf) -> float:
    """The filtered value. It never leaves the range of the samples, so it cannot overshoot when a flow stops.

    A lone sample further than `spike` from its neighbours, and far outside the usual scatter, is a false echo.
    """
    values = [value for _, value in samples]
    if (spread := max(values) - min(values)) == 0:
        return values[0]
    if len(values) >= 5 and spread > spike:
        last = len(values) - 1
        around = [median(values[min(max(at - 1, 0), last - 2) :][:3]) for at in range(last + 1)]
        limit = max(spike, SPIKE_RATIO * median(abs(b - a) for a, b in pairwise(values)))
        samples = [sample for sample, usual in zip(samples, around, strict=True) if abs(sample[1] - usual) <= limit]
        values = [value for _, value in samples]
    return min(max(fit(samples).value, min(values)), max(values))


def scatter(samples: Samples, line: Line | None = None) -> float:
    """How far the furthest sample lies from the fitted line."""
    (value_now, slope_per_s), last_s = line or fit(samples), samples[-1][0]
    return max(abs(value - value_now - slope_per_s * (time_s - last_s)) for time_s, value in samples)
