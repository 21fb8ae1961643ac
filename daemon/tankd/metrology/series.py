"""What the standard's test for one gross error cannot see in a series of factors: several at once, a drift, a step."""

import math
from collections.abc import Sequence
from statistics import fmean, median
from typing import Literal, NamedTuple

import numpy as np

from tankd.metrology.statistics import grubbs_limit

FEWEST = 6
MOST_MASKED = 10
LEAST_MASKED = 0.003
"""The limit of error of a capacity table. A factor nearer than this to the rest is left to the standard's test."""
LEAST_SHIFT = 0.002
SHIFT_IN_ERRORS = 5.0
_ROUNDING = 0.00003


class Shift(NamedTuple):
    kind: Literal["drift", "step"]
    was: float
    now: float
    place: int
    """Of the first factor after a step."""


def masked(factors: Sequence[float]) -> list[int]:
    """The places of two or more factors, each of which would be a gross error if the others were not there."""
    if len(factors) < FEWEST:
        return []
    middle = median(factors)
    ranked: list[int] = np.argsort(-np.abs(np.array(factors) - middle), kind="stable").tolist()
    by_rank = [factors[place] for place in ranked]
    for count in range(min(len(factors) // 3, MOST_MASKED), 1, -1):
        rest, nearest = by_rank[count:], by_rank[count - 1]
        is_apart = abs(nearest - middle) > max(LEAST_MASKED, 2 * abs(rest[0] - middle))
        if is_apart and _deviation(nearest, [*rest, nearest]) > grubbs_limit(len(rest) + 1):
            return sorted(ranked[:count])
    return []


def shift(factors: Sequence[float]) -> Shift | None:
    """A sloping line or a single step, whichever fits better, if it is large and stands well out of the scatter."""
    if (n := len(factors)) < FEWEST:
        return None
    mean = fmean(factors)
    deviations, places = np.array(factors) - mean, np.arange(n)
    slope = float(deviations @ places) * 12 / (n * (n**2 - 1))
    drift = Shift("drift", mean - slope * (n - 1) / 2, mean + slope * (n - 1) / 2, 0)
    sums, before = np.cumsum(deviations)[1:-2], places[2:-1]
    by_steps = sums**2 * n / (before * (n - before))
    at = int(by_steps.argmax())
    step = Shift("step", mean + float(sums[at]) / (at + 2), mean - float(sums[at]) / (n - at - 2), at + 2)
    explained, best = max((slope**2 * n * (n**2 - 1) / 12, drift), (float(by_steps[at]), step))
    scatter = math.sqrt(max(float(deviations @ deviations) - explained, 0.0) / (n - 2))
    is_clear = math.sqrt(explained) > SHIFT_IN_ERRORS * max(scatter, _ROUNDING)
    return best if is_clear and abs(best.now - best.was) >= LEAST_SHIFT else None


def _deviation(factor: float, factors: Sequence[float]) -> float:
    mean = fmean(factors)
    return abs(factor - mean) / math.sqrt(sum((k - mean) ** 2 for k in factors) / (len(factors) - 1))
