"""One device's channels, and what it makes of them for one frame."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from random import Random

from tankd_sim.errors import Mistake, unknown
from tankd_sim.keys import ChannelKeys, DeviceKeys, Fault
from tankd_sim.response import Damping, last_renewal_s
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
        self._sources, self._seed = sources, f"{seed} {name}"
        self._random = Random(self._seed)
        self._renewal_phase = Random(f"{self._seed} phase").random()
        self._dampings = {channel: Damping(it.damping_s) for channel, it in keys.channels.items() if it.damping_s}
        self.units = {channel: unit_of(wired, inputs[channel], sources) for channel, wired in keys.channels.items()}

    def sense(
        self, channel: str, time_s: float, noisy: bool, false: Fault | None = None, timetable: Sequence[Fault] = ()
    ) -> float:
        """`false` falls on this frame. Those of the `timetable` deceive the sensor, and so are damped and held."""
        wired, random = self.keys.channels[channel], self._random
        if wired.renews_s:
            time_s = last_renewal_s(time_s, wired.renews_s, self._renewal_phase)
            # The noise belongs to the measurement, so it is held with it.
            random, noisy = Random(f"{self._seed} {channel} {time_s}"), True
        if not (wired.renews_s or wired.damping_s):
            value = self._sensor_input(channel, (), time_s)
        else:
            signal = partial(self._sensor_input, channel, [it for it in timetable if it.channel in (None, channel)])
            value = self._dampings[channel].output(signal, time_s) if wired.damping_s else signal(time_s)
            false = None if false in timetable else false
        if noisy:
            value += self._noise(channel, random)
        return self._as_sent(channel, _falsified(value, false))

    def _sensor_input(self, channel: str, timetable: Sequence[Fault], time_s: float) -> float:
        wired = self.keys.channels[channel]
        per_base, at_zero = self._conversion(channel)
        value = (wired.value or 0.0) if wired.source is None else self._sources[wired.source].at(time_s)
        false = next((fault for fault in timetable if fault.holds_at(time_s)), None)
        return _falsified(value * per_base + at_zero + wired.bias, false)

    def _noise(self, channel: str, random: Random) -> float:
        wired = self.keys.channels[channel]
        of_source = self._sources[wired.source].noise * self._conversion(channel)[0] if wired.source else 0.0
        return sum(random.gauss(0, deviation) for deviation in (of_source, wired.noise) if deviation)

    def _conversion(self, channel: str) -> tuple[float, float]:
        source = self.keys.channels[channel].source
        return UNITS[self.units[channel]][1:] if source and self._sources[source].unit else (1.0, 0.0)

    def _as_sent(self, channel: str, value: float) -> float:
        wired = self.keys.channels[channel]
        value = min(
            max(value, -math.inf if wired.least is None else wired.least),
            math.inf if wired.most is None else wired.most,
        )
        if wired.resolution:
            value = wired.resolution * round(value / wired.resolution)
        if wired.span and (loop := self.inputs[channel].loop):
            value = loop[0] + (loop[1] - loop[0]) * (value - wired.span[0]) / (wired.span[1] - wired.span[0])
        return value


def _falsified(value: float, fault: Fault | None) -> float:
    if fault is None:
        return value
    return value + (fault.by or 0.0) if fault.reads is None else fault.reads


@dataclass
class Snapshot:
    """An instrument as it composes one frame. Each channel is sensed once, however often the frame repeats it."""

    instrument: Instrument
    time_s: float
    utc_s: Callable[[float], float]
    faults: Sequence[Fault] = ()
    false_readings: Sequence[Fault] = ()
    _sensed: dict[str, float] = field(default_factory=dict)

    @property
    def refuses(self) -> bool:
        return any(fault.kind == "refusal" for fault in self.faults)

    def value(self, channel: str) -> float:
        """Also of a failed channel, since many devices leave a believable number beside their fault flag."""
        if channel not in self._sensed:
            if channel not in self.instrument.keys.channels:
                return self.instrument.inputs[channel].idle or 0.0
            frozen = self._fault_on("frozen", channel)
            time_s, false = frozen.from_s if frozen else self.time_s, self._fault_on("false-reading", channel)
            self._sensed[channel] = self.instrument.sense(channel, time_s, not frozen, false, self.false_readings)
        return self._sensed[channel]

    def failed(self, channel: str) -> bool:
        if channel not in self.instrument.keys.channels and self.instrument.inputs[channel].idle is None:
            return True
        return self._fault_on("fault-code", channel) is not None

    def _fault_on(self, kind: str, channel: str) -> Fault | None:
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
