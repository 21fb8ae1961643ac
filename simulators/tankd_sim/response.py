"""How a real gauge lags behind what it measures: first-order damping, and a value that is renewed only so often."""

import math
from collections.abc import Callable

GRID_S = 0.5
# After this many time constants, less than a millionth of an old value is left.
MEMORY = 14


class Damping:
    """The output depends on the time alone. The last grid point is kept only to save going through the past again."""

    def __init__(self, time_constant_s: float) -> None:
        self._time_constant_s = time_constant_s
        self._point: int | None = None
        self._input = self._output = 0.0

    def output(self, signal: Callable[[float], float], time_s: float) -> float:
        last = math.floor(time_s / GRID_S)
        first = last - math.ceil(MEMORY * self._time_constant_s / GRID_S)
        if self._point is None or not first <= self._point <= last:
            self._point = first
            self._input = self._output = signal(first * GRID_S)
        for point in range(self._point + 1, last + 1):
            value = signal(point * GRID_S)
            self._input, self._output = value, self._after(GRID_S, value)
        self._point = last
        rest_s = time_s - last * GRID_S
        return self._after(rest_s, signal(time_s)) if rest_s > 1e-9 else self._output

    def _after(self, span_s: float, value: float) -> float:
        """Exact for an input that moves to `value` in a straight line."""
        lag = (value - self._input) / span_s * self._time_constant_s
        return value - lag + (self._output - self._input + lag) * math.exp(-span_s / self._time_constant_s)


def last_renewal_s(time_s: float, interval_s: float, phase: float) -> float:
    """`phase` is the share of an interval by which the gauge's own clock is behind the scenario's."""
    return (math.floor(time_s / interval_s - phase) + phase) * interval_s
