"""How much of a swell is left after filtering, and the window that leaves the least."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tankd.metrology.filtering import Window, even_weights

Floats = NDArray[np.float64]

# The filter's output is watched for this long, which is two periods of a slow swell.
WATCHED_S = 45.0
LONGEST_WINDOW_S = 120.0
# A longer window must leave this many times less, since it is slower to follow a change of flow.
GAIN_TO_LENGTHEN = 1.3
# Of the waves' height, for each doubling: a change of flow that a longer window has not noticed yet.
UNSEEN_LAG_SHARE = 0.03
# Of the flow across a window: how far the filter runs on when that flow stops, before the waves let it show.
UNSEEN_STOP_SHARE = 0.2
SAFETY = 1.25


class Steadied(NamedTuple):
    value: float
    margin: float
    """How far the calm surface may be from `value`."""
    window_s: float
    run_on: float
    """How much further it may be if a flow has just stopped."""


def history_s(filter_s: float) -> float:
    """How many seconds of samples `steadied` can use."""
    return _windows_s(filter_s)[-1] + max(WATCHED_S, 1.5 * filter_s) + filter_s / 2


def steadied(samples: Window, filter_s: float) -> Steadied | None:
    """Each window is run over the latest samples, and judged by the scatter and the lag of what it gave.

    None if there are too few samples to judge any.
    """
    times, values = np.array(samples.times_s), np.array(samples.values)
    if len(times) <= 2 or (step_s := (times[-1] - times[0]) / (len(times) - 1)) <= 0:
        return None
    values = np.interp(np.linspace(times[0], times[-1], len(times)), times, values - values[-1])
    watched = max(5, round(max(WATCHED_S, 1.5 * filter_s) / step_s))
    found, height = [], 0.0
    for doublings, window_s in enumerate(_windows_s(filter_s)):
        count = max(2, round(window_s / step_s))
        if len(values) < count + watched - 1:
            break
        outputs = np.correlate(values[-(count + watched - 1) :], _newest_point(count))
        removed = values[-watched:] - outputs
        height = height or float(np.abs(removed).max())
        margin = SAFETY * np.abs(_off_the_line(outputs)).max() + abs(_hann(watched) @ removed)
        margin += UNSEEN_LAG_SHARE * doublings * height
        value, run_on = samples.values[-1] + outputs[-1], UNSEEN_STOP_SHARE * count * abs(_slope(outputs))
        found.append((margin * GAIN_TO_LENGTHEN**doublings, value, margin, window_s, run_on))
    return Steadied(*map(float, min(found)[1:])) if found else None


def _windows_s(filter_s: float) -> list[float]:
    windows_s = [filter_s, 2 * filter_s, 4 * filter_s]
    while windows_s[-1] < LONGEST_WINDOW_S:
        windows_s.append(2 * windows_s[-1])
    return windows_s


def _off_the_line(values: Floats) -> Floats:
    return values - float(values.sum()) / len(values) - _places(len(values)) * _slope(values)


def _slope(values: Floats) -> float:
    places = _places(len(values))
    return float(places @ values / (places @ places))


@lru_cache(maxsize=64)
def _places(count: int) -> Floats:
    return np.arange(count, dtype=np.float64) - (count - 1) / 2


@lru_cache(maxsize=64)
def _hann(count: int) -> Floats:
    weights: Floats = np.hanning(count + 2)[1:-1]
    return weights / float(weights.sum())


@lru_cache(maxsize=64)
def _newest_point(count: int) -> Floats:
    return np.array(even_weights(count).value)
