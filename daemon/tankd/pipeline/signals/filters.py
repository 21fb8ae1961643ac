"""The wave filter of one channel: its steady value, and how far that may be from the calm surface."""

import math
from collections import deque

from tankd.metrology import waves
from tankd.metrology.filtering import Window

SAMPLES_TO_SHOW_A_WAVE = 4
# A change of flow throws the samples to one side of the filter and back. Waves go on crossing it.
CROSSINGS_OF_A_SWELL = 5
# Of the samples' scatter, the share that the filter lets through: of noise, and of a swell that it has not measured.
NOISE_SHARE, SWELL_SHARE = 0.6, 1.5


class Peak:
    """The largest value of the last `span_s`, or of up to twice that."""

    def __init__(self, span_s: float) -> None:
        self._span_s, self._since_s = span_s, -math.inf
        self.value = self._latest = 0.0

    def add(self, now_s: float, value: float) -> None:
        if now_s - self._since_s >= self._span_s:
            self._since_s, self.value, self._latest = now_s, self._latest, 0.0
        if value > self._latest:
            self._latest, self.value = value, max(value, self.value)


class WaveFilter:
    """`error` is the instrument's own. Scatter within it is noise, and scatter beyond it is measured as waves."""

    def __init__(self, filter_s: float, error: float, spike: float = math.inf) -> None:
        self.filter_s, self._error, self._spike = filter_s, error, spike
        self.value = self.margin = 0.0
        self._left = 0.0
        """The part of the margin that is for what the filter leaves of waves and noise."""
        self.window_s = filter_s
        self._window, self._history = Window(filter_s), Window(waves.history_s(filter_s) if filter_s else 0.0)
        self._scatter = Peak(filter_s)
        self.height = 0.0
        """How far the samples have lately strayed from the steady value."""
        self._crossings_s: deque[float] = deque(maxlen=CROSSINGS_OF_A_SWELL)
        self._side = self.began_s = 0.0
        self._seen = 0
        self._is_empty, self.is_swell = True, False
        self.is_warm = False
        """It has had a whole window."""

    def restart(self) -> None:
        """After a gap or a step. The sea is taken to be as it was."""
        self._history.clear()
        self._window.clear()
        self._is_empty, self.is_warm = True, False

    def add(self, now_s: float, value: float) -> None:
        self._seen += 1
        if not self.is_warm:
            self.began_s = now_s if self._is_empty else self.began_s
            self._is_empty, self.is_warm = False, now_s - self.began_s >= self.filter_s
        if not self.filter_s:
            self.value = value
            return
        self._window.add(now_s, value)
        self._history.add(now_s, value)
        self.value, self.window_s = self._window.smooth(self._spike), self.filter_s
        self._measure(now_s, value - self.value)

    @property
    def wander(self) -> float:
        """How far the value may drift with nothing moving. Under a long window that is too slow to be measured."""
        return max(self._left, min(self.height / 3, self._error))

    @property
    def is_blind(self) -> bool:
        """It has seen too few samples to know whether there are waves."""
        return not self.is_warm and self._seen < SAMPLES_TO_SHOW_A_WAVE

    @property
    def is_unsteady(self) -> bool:
        """It is still filling, and waves may move the value by more than the instrument's error."""
        return not self.is_warm and (self.is_blind or self.height > self._error)

    @property
    def slope_per_s(self) -> float:
        return self._history.latest(2 * self.window_s).line().slope_per_s if self._history.values else 0.0

    def _measure(self, now_s: float, off: float) -> None:
        self._scatter.add(now_s, abs(off) if self.is_warm else self._window.scatter())
        self.height = scatter = self._scatter.value
        crossings_s = self._crossings_s
        if off * self._side <= 0 and abs(off) > scatter / 4 and abs(off) > self._error / 2:
            self._side = off
            crossings_s.append(now_s)
        self.is_swell = len(crossings_s) == CROSSINGS_OF_A_SWELL and now_s - crossings_s[0] < self._history.span_s
        run_on = 0.0
        if scatter <= self._error:
            self._left = NOISE_SHARE * scatter
        elif self.is_swell and (steady := waves.steadied(self._history, self.filter_s)):
            self.value, self._left, self.window_s, run_on = steady
        elif self.is_warm:
            self._left = scatter
        else:  # what looks like a flow may yet be one side of a slow wave
            self._left = max(SWELL_SHARE * scatter, max(self._window.values) - min(self._window.values))
        self.margin = self._left + run_on
