"""One device's channels, and what it makes of them for one frame."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from random import Random

from tankd_sim.errors import Mistake, unknown
from tankd_sim.keys import ChannelKeys, DeviceKeys, Fault
from tankd_sim.sensors import UNITS, Source


@dataclass(frozen=True)
class Input:
    """A channel that a kind of device offers."""

    unit: str | None = None
    """What it sends unless the scenario says otherwise. None takes the usual unit for whatever it measures."""
    loop: tuple[float, float] | None = None
    """What it sends at the two ends of the channel's `span`."""
    idle: float | None = None
    """What it sends when nothing is wired to it. None is a fault."""


_USUAL_UNITS = {"mm": "m"}


class Instrument:
    def __init__(
        self, name: str, keys: DeviceKeys, inputs: Mapping[str, Input], sources: Mapping[str, Source], seed: int
    ) -> None:
        self.name, self.keys, self.inputs = name, keys, inputs
        self._sources, self._random = sources, Random(f"{seed} {name}")
        self.units = {channel: unit_of(wired, inputs[channel], sources) for channel, wired in keys.channels.items()}

    def sense(self, channel: str, time_s: float, noisy: bool, false: Fault | None = None) -> float:
        wired = self.keys.channels[channel]
        value = wired.value or 0.0
        if wired.source is not None:
            source = self._sources[wired.source]
            value = source.at(time_s)
            if noisy and source.noise:
                value += self._random.gauss(0, source.noise)
            if source.unit:
                _, per_base, at_zero = UNITS[self.units[channel]]
                value = value * per_base + at_zero
        value += wired.bias + (self._random.gauss(0, wired.noise) if noisy and wired.noise else 0.0)
        if false:
            value = value + (false.by or 0.0) if false.reads is None else false.reads
        value = min(
            max(value, -math.inf if wired.least is None else wired.least),
            math.inf if wired.most is None else wired.most,
        )
        if wired.resolution:
            value = wired.resolution * round(value / wired.resolution)
        if wired.span and (loop := self.inputs[channel].loop):
            value = loop[0] + (loop[1] - loop[0]) * (value - wired.span[0]) / (wired.span[1] - wired.span[0])
        return value


@dataclass
class Moment:
    """An instrument as it composes one frame. Each channel is sensed once, however often the frame repeats it."""

    instrument: Instrument
    time_s: float
    utc_s: Callable[[float], float]
    faults: Sequence[Fault] = ()
    _sensed: dict[str, float] = field(default_factory=dict)

    @property
    def refuses(self) -> bool:
        return any(fault.kind == "refusal" for fault in self.faults)

    def value(self, channel: str) -> float:
        """Also of a failed channel, since many devices leave a believable number beside their fault flag."""
        if channel not in self._sensed:
            if channel not in self.instrument.keys.channels:
                return self.instrument.inputs[channel].idle or 0.0
            frozen = self._struck("frozen", channel)
            time_s, false = frozen.from_s if frozen else self.time_s, self._struck("false-reading", channel)
            self._sensed[channel] = self.instrument.sense(channel, time_s, not frozen, false)
        return self._sensed[channel]

    def failed(self, channel: str) -> bool:
        if channel not in self.instrument.keys.channels and self.instrument.inputs[channel].idle is None:
            return True
        return self._struck("fault-code", channel) is not None

    def _struck(self, kind: str, channel: str) -> Fault | None:
        for fault in self.faults:
            if fault.kind == kind and fault.channel in (None, channel):
                return fault
        return None


def unit_of(wired: ChannelKeys, offered: Input, sources: Mapping[str, Source]) -> str:
    native = sources[wired.source].unit if wired.source else ""
    return wired.unit or offered.unit or _USUAL_UNITS.get(native, native)


def wiring_mistakes(keys: DeviceKeys, inputs: Mapping[str, Input], sources: Mapping[str, Source]) -> Iterator[Mistake]:
    for name, wired in keys.channels.items():
        place = ("channels", name)
        if name not in inputs:
            yield place, unknown("channel", name, inputs)
        elif wired.source is not None and wired.source not in sources:
            yield place, unknown("source", wired.source, sources)
        elif wired.unit is not None and wired.unit not in UNITS:
            yield (*place, "unit"), unknown("unit", wired.unit, UNITS)
        elif wired.span and not inputs[name].loop:
            yield (*place, "span"), "this channel sends its value as it is, and takes no span"
        elif wired.source is not None:
            native, unit = sources[wired.source].unit, unit_of(wired, inputs[name], sources)
            if native and UNITS[native][0] != UNITS[unit][0]:
                yield place, f"{wired.source} is a {UNITS[native][0]}, which cannot be sent in {unit}"
            elif (loop := inputs[name].loop) and not wired.span:
                low, high = loop
                yield (
                    place,
                    f"this channel needs span: the two values, in {unit}, that it sends as {low:g} and {high:g}",
                )
