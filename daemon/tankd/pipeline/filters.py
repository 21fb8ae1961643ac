"""The wave filter of one channel: its steady value, and how far that may be from the calm surface."""

import math
from collections import deque

from tankd.metrology import filtering, waves

SAMPLES_TO_SHOW_A_WAVE = 4
# A change of flow throws the samples to one side of the filter and back. Waves go on crossing it.
CROSSINGS_OF_A_SWELL = 5
# Of the samples' scatter, the share that the filter lets through: of noise, and of a swell that it has not measured.
NOISE_SHARE, SWELL_SHARE = 0.6, 1.5


class Peak:
    """The largest value of the last `span_s`, or of up to twice that."""

    def __init__(self, span_s: float) -> None:
        self._span_s, self._since_s = span_s, -math.inf
        self._earlier = self._latest = 0.0

    def add(self, now_s: float, value: float) -> None:
        if now_s - self._since_s >= self._span_s:
            self._since_s, self._earlier, self._latest = now_s, self._latest, 0.0
        if value > self._latest:
            self._latest = value

    @property
    def value(self) -> float:
        return max(self._earlier, self._latest)


class WaveFilter:
    """`error` is the instrument's own. Scatter within it is noise, and scatter beyond it is measured as waves."""

    def __init__(self, filter_s: float, error: float, spike: float = math.inf) -> None:
        self.filter_s, self._error, self._spike = filter_s, error, spike
        self.value = self.margin = 0.0
        self.window_s = filter_s
        self._history_s = waves.history_s(filter_s) if filter_s else 0.0
        self._history: deque[tuple[float, float]] = deque()
        self._window: deque[tuple[float, float]] = deque(maxlen=None if filter_s else 1)
        self._scatter = Peak(filter_s)
        self._crossings_s: deque[float] = deque(maxlen=CROSSINGS_OF_A_SWELL)
        self._side = self.began_s = 0.0
        self._seen = 0
        self.is_swell = False

    def restart(self) -> None:
        """After a gap or a step. The sea is taken to be as it was."""
        self._history.clear()
        self._window.clear()

    def add(self, now_s: float, value: float) -> None:
        self._seen += 1
        if not self._window:
            self.began_s = now_s
        if not self.filter_s:
            self.value = value
            self._window.append((now_s, value))
            return
        for samples, span_s in ((self._window, self.filter_s), (self._history, self._history_s)):
            samples.append((now_s, value))
            while len(samples) > 1 and now_s - samples[0][0] >= span_s:
                samples.popleft()
        self.value, self.window_s = filtering.smooth(self._window, self._spike), self.filter_s
        self._measure(now_s, value - self.value)

    @property
    def height(self) -> float:
        """How far the samples have lately strayed from the steady value."""
        return self._scatter.value

    @property
    def wander(self) -> float:
        """How far the value may drift with nothing moving. Under a long window that is too slow to be measured."""
        return max(self.margin, min(self.height / 3, self._error))

    @property
    def is_warm(self) -> bool:
        """It has had a whole window."""
        return bool(self._window) and self._window[-1][0] - self.began_s >= self.filter_s

    @property
    def is_blind(self) -> bool:
        """It has seen too few samples to know whether there are waves."""
        return self._seen < SAMPLES_TO_SHOW_A_WAVE and not self.is_warm

    @property
    def is_unsteady(self) -> bool:
        """It is still filling, and waves may move the value by more than the instrument's error."""
        return self.is_blind or (not self.is_warm and self._scatter.value > self._error)

    @property
    def slope_per_s(self) -> float:
        if not self._history:
            return 0.0
        since_s = self._history[-1][0] - 2 * self.window_s
        return filtering.fit([sample for sample in self._history if sample[0] >= since_s]).slope_per_s

    def _measure(self, now_s: float, off: float) -> None:
        self._scatter.add(now_s, abs(off) if self.is_warm else filtering.scatter(self._window))
        scatter = self._scatter.value
        if off * self._side <= 0 and abs(off) > max(scatter / 4, self._error / 2):
            self._side = off
            self._crossings_s.append(now_s)
        self.is_swell = (
            len(self._crossings_s) == CROSSINGS_OF_A_SWELL and now_s - self._crossings_s[0] < self._history_s
        )
        if scatter <= self._error:
            self.margin = NOISE_SHARE * scatter
        elif self.is_swell and len(self._history) > 2 and (steady := waves.steadied(self._history, self.filter_s)):
            self.value, self.margin, self.window_s = steady
        else:
            self.margin = scatter if self.is_warm else SWELL_SHARE * scatter
