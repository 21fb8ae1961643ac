"""What one channel has said lately, in the product's units."""

import math
from collections import deque

from tankd.metrology import filtering
from tankd.metrology.units import UNITS, Quantity
from tankd.words import Message
from tankd_drivers.clock import Instant
from tankd_drivers.model import Sample

# Nothing aboard reads outside these; a value that does is a wrong byte order, scale or register.
PLAUSIBLE: dict[Quantity | None, tuple[float, float]] = {
    "length": (-1000.0, 100_000.0),
    "temperature": (-200.0, 250.0),
    "pressure": (-110.0, 3000.0),
    "angle": (-60.0, 60.0),
    None: (-math.inf, math.inf),
}
FILTER_FILLING = Message("filter-filling")
SAMPLES_TO_SHOW_A_WAVE = 4
DITHER_MM = 1.0
REVERSALS_OF_A_NOISY_GAUGE = 10
REPEATS_OF_A_QUIET_GAUGE = 4


class Signal:
    """With no `quantity`, values pass in whatever unit they come in."""

    def __init__(
        self, channel: str, quantity: Quantity | None, stale_s: float, filter_s: float = 0.0, spike: float = math.inf
    ) -> None:
        self.channel, self.quantity, self.stale_s, self.filter_s = channel, quantity, stale_s, filter_s
        self.time: Instant | None = None
        self.fault: Message | None = None
        self.changed_s = 0.0
        self._spike = spike
        self._window: deque[tuple[float, float]] = deque()
        self._filtered: float | None = None
        self._unbroken_since_s = self._step = 0.0
        self._repeats = self._reversals = 0
        self._scatter_before_gap: float | None = None

    def take(self, sample: Sample, time: Instant) -> None:
        self.time, self.fault, self._filtered = time, None, None
        value = self._convert(sample)
        if value is None:
            return
        window, now_s = self._window, time.monotonic_s
        if not window or now_s - window[-1][0] > self.stale_s:
            self._scatter_before_gap = self._scatter() if window else None
            window.clear()
            self._unbroken_since_s = self.changed_s = now_s
        elif self.quantity == "length":
            self._follow_noise(value - window[-1][1], now_s)
        elif value != window[-1][1]:
            self.changed_s = now_s
        window.append((now_s, value))
        while len(window) > 1 and now_s - window[0][0] >= self.filter_s:
            window.popleft()

    def is_stale(self, now_s: float) -> bool:
        return self.time is not None and now_s - self.time.monotonic_s > self.stale_s

    def value(self, now_s: float) -> float | None:
        if self.time is None or self.fault or now_s - self.time.monotonic_s > self.stale_s:
            return None
        if self._filtered is None:
            window = self._window
            is_flat = self.changed_s <= window[0][0] or len(window) == 1
            self._filtered = window[-1][1] if is_flat else filtering.smooth(list(window), self._spike)
        return self._filtered

    def why_missing(self, now_s: float) -> Message:
        if self.time is None:
            return Message("never-answered", channel=self.channel)
        if self.is_stale(now_s):
            return Message("stopped-answering", channel=self.channel)
        return Message("channel-fault", channel=self.channel, fault=self.fault)

    @property
    def is_warm(self) -> bool:
        """The filter has had a whole window."""
        return bool(self._window) and self._window[-1][0] - self._unbroken_since_s >= self.filter_s

    def is_unsteady(self, error: float) -> bool:
        """The filter is still filling, and waves may move the value by more than `error`."""
        if self.is_warm:
            return False
        return (
            self._scatter_before_gap is None and len(self._window) < SAMPLES_TO_SHOW_A_WAVE
        ) or self._scatter() > error

    @property
    def is_noisy(self) -> bool:
        """Its last digits have never kept still, so a reading that repeats exactly is not a measurement."""
        return self._reversals >= REVERSALS_OF_A_NOISY_GAUGE

    def _scatter(self) -> float:
        """A few samples cannot show a swell, so until the window is whole, what came before the gap still counts."""
        return max(filtering.scatter(list(self._window)), 0.0 if self.is_warm else self._scatter_before_gap or 0.0)

    def _convert(self, sample: Sample) -> float | None:
        if sample.value is None:
            self.fault = Message.of(sample.fault) if sample.fault else Message("no-value")
            return None
        if self.quantity is None:
            return sample.value
        quantity, scale, offset = UNITS.get(sample.unit, (None, 1.0, 0.0))
        value = sample.value * scale + offset
        low, high = PLAUSIBLE[self.quantity]
        if quantity != self.quantity:
            self.fault = Message("unit-unfit", unit=sample.unit or "none", quantity=self.quantity)
        elif not low <= value <= high:
            self.fault = Message("implausible", quantity=self.quantity)
        return None if self.fault else value

    def _follow_noise(self, step: float, now_s: float) -> None:
        if step == 0:
            self._repeats += 1
            return
        if self._repeats >= REPEATS_OF_A_QUIET_GAUGE:
            self._reversals = 0
        elif step * self._step < 0 and abs(step) < 0.99 * DITHER_MM:
            self._reversals += 1
        self._repeats, self._step, self.changed_s = 0, step, now_s
