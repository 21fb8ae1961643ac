"""What one channel last said, in the product's units."""

import math

from tankd.metrology.units import UNITS, Quantity
from tankd.pipeline.signals.instrument import Instrument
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


class Signal:
    """With no `quantity`, values pass in whatever unit they come in. A saturated one is a fault, or else a `bound`."""

    def __init__(
        self, channel: str, quantity: Quantity | None, stale_s: float, instrument: Instrument, takes_bounds: bool
    ) -> None:
        self.channel, self.quantity, self.stale_s, self.instrument = channel, quantity, stale_s, instrument
        self._lowest, self._highest = PLAUSIBLE[quantity]
        self._takes_bounds = takes_bounds
        self.time: Instant | None = None
        self.raw: tuple[float, str] = 0.0, ""
        """The newest sound value and its unit, as the instrument gave them."""
        self.fault: Message | None = None
        self.bound: Bound | None = None

    def take(self, sample: Sample, time: Instant) -> None:
        self.time, self.fault, self.bound, now_s = time, None, sample.bound, time.monotonic_s
        if (value := self._convert(sample)) is not None:
            self.raw = sample.value or 0.0, sample.unit
            self.instrument.add(now_s, value, now_s - self.instrument.heard_s > self.stale_s)

    @property
    def is_implausible(self) -> bool:
        return self.fault is not None and self.fault.code == "implausible"

    def is_stale(self, now_s: float) -> bool:
        return self.time is not None and now_s - self.time.monotonic_s > self.stale_s

    def value(self, now_s: float) -> float | None:
        if self.time is None or self.fault or now_s - self.time.monotonic_s > self.stale_s:
            return None
        return self.instrument.value

    def why_missing(self, now_s: float) -> Message:
        if self.time is None:
            return Message("never-answered", channel=self.channel)
        if self.is_stale(now_s):
            return Message("stopped-answering", channel=self.channel)
        return Message("channel-fault", channel=self.channel, fault=self.fault)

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
