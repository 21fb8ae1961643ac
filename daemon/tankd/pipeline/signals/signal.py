"""What one channel has said lately, in the product's units, and how much of it is believed."""

import math
from collections import deque
from typing import NamedTuple

from tankd.metrology.units import UNITS, Quantity
from tankd.pipeline.signals.filters import WaveFilter
from tankd.pipeline.signals.noise import NoiseMonitor
from tankd.pipeline.signals.steps import StepGate, StepLimits, Swell
from tankd.words import Message
from tankd_drivers.clock import Instant
from tankd_drivers.model import Bound, Sample

# Nothing aboard reads outside these; a value that does is a wrong byte order, scale or register.
PLAUSIBLE: dict[Quantity | None, tuple[float, float]] = {
    "length": (-1000.0, 100_000.0),
    "temperature": (-200.0, 250.0),
    "pressure": (-110.0, 3000.0),
    "angle": (-60.0, 60.0),
    None: (-math.inf, math.inf),
}
FILTER_FILLING = Message("filter-filling")
# The flow before a step is measured this often, since it is seldom needed.
SLOPE_EVERY_S = 15.0


class SignalOptions(NamedTuple):
    """How a channel is filtered and watched. The default takes each reading as it comes."""

    filter_s: float = 0.0
    error: float = 0.0
    """The instrument's limit of error. With none, its noise is not followed."""
    reach: StepLimits | None = None
    """A move beyond this is a step, and is held back."""
    spike: float = math.inf
    """Where there is no `reach`: a lone sample this far from its neighbours is dropped."""
    takes_bounds: bool = False
    """A saturated reading is passed on as a bound, and not as a fault."""


class Signal:
    """With no `quantity`, values pass in whatever unit they come in."""

    def __init__(self, channel: str, quantity: Quantity | None, stale_s: float, care: SignalOptions) -> None:
        self.channel, self.quantity, self.stale_s = channel, quantity, stale_s
        self._lowest, self._highest = PLAUSIBLE[quantity]
        self.time: Instant | None = None
        self.raw: tuple[float, str] = 0.0, ""
        """The newest sound value and its unit, as the instrument gave them."""
        self.fault: Message | None = None
        self.bound: Bound | None = None
        self.pulse = NoiseMonitor(care.error)
        self.filter = WaveFilter(care.filter_s, care.error, care.spike)
        self.gate = StepGate(care.reach or StepLimits(math.inf, 0.0), care.filter_s)
        self._has_pulse = bool(care.error)
        self._takes_bounds = care.takes_bounds
        self.is_watched = care.reach is not None
        self._fed_s = self._sloped_s = -math.inf
        self._slope_per_s = 0.0
        self._heights = deque([0.0], maxlen=4)
        """Of the waves, at the last few readings. A step that begins in a trough must not pass for a higher wave."""

    def take(self, sample: Sample, time: Instant) -> None:
        self.time, self.fault, self.bound, now_s = time, None, sample.bound, time.monotonic_s
        if (value := self._convert(sample)) is None:
            return
        self.raw = sample.value or 0.0, sample.unit
        has_changed = value != self.pulse.value
        if self._has_pulse:
            self.pulse.add(now_s, value)
            self._heights.append(self.filter.height)
        else:
            self.pulse.value = value
        if not self.is_watched or self.gate.lets_by(now_s, value):
            self._feed(now_s, value)
        else:
            self._weigh(now_s, value)
        if has_changed:
            self.gate.is_stuck = False
            if now_s - self._sloped_s >= SLOPE_EVERY_S and self.is_watched and not self.gate.step:
                self._sloped_s, self._slope_per_s = now_s, self.filter.slope_per_s if self.filter.is_warm else 0.0

    def _weigh(self, now_s: float, value: float) -> None:
        is_known = self.filter.is_swell and self.filter.is_warm and now_s - self._fed_s <= self.stale_s
        swell = Swell(self.filter.value, self._heights[0]) if is_known else None
        points = self.gate.admit(now_s, value, self._slope_per_s, swell)
        if self.gate.has_leapt:
            self.filter.restart()
        for point in points:
            self._feed(*point)

    def confirm(self) -> None:
        """Believe the reading as it stands."""
        if points := self.gate.confirm():
            self.filter.restart()
            self._feed(*points[0])
        self.gate.is_stuck = False
        self.pulse.forget(self.pulse.heard_s)

    def resume(self, now_s: float, doubted: float, believed: float | None) -> None:
        """Take up a doubt from before a restart: a step from `believed`, or with none a frozen reading."""
        self.pulse.add(now_s, doubted)
        if believed is None:
            self.gate.is_stuck = True
        else:
            self.gate.resume(now_s, believed, doubted)

    def is_stale(self, now_s: float) -> bool:
        return self.time is not None and now_s - self.time.monotonic_s > self.stale_s

    def value(self, now_s: float) -> float | None:
        """During a step, this is the last value that was believed."""
        if self.time is None or self.fault or now_s - self.time.monotonic_s > self.stale_s:
            return None
        step = self.gate.step
        return step.since[1] if step and self._fed_s == -math.inf else self.filter.value

    def why_missing(self, now_s: float) -> Message:
        if self.time is None:
            return Message("never-answered", channel=self.channel)
        if self.is_stale(now_s):
            return Message("stopped-answering", channel=self.channel)
        return Message("channel-fault", channel=self.channel, fault=self.fault)

    def _feed(self, now_s: float, value: float) -> None:
        if now_s - self._fed_s > self.stale_s:
            self.filter.restart()
        self._fed_s = now_s
        self.filter.add(now_s, value)

    def _convert(self, sample: Sample) -> float | None:
        value, unit, fault, _ = sample
        if value is None:
            self.fault = Message.of(fault) if fault else Message("no-value")
            return None
        if self.quantity is None:
            return value
        quantity, scale, offset = UNITS.get(unit) or (None, 1.0, 0.0)
        value = value * scale + offset
        if quantity != self.quantity:
            self.fault = Message("unit-unfit", unit=unit or "none", quantity=self.quantity)
        elif not self._lowest <= value <= self._highest:
            self.fault = Message("implausible", quantity=self.quantity)
        elif self.bound and not self._takes_bounds:
            self.fault = Message("saturated", value=value)
        else:
            return value
        return None
