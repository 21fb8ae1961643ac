"""Devices that talk unasked. A poll hands over the newest of what was heard since the last one."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from tankd_drivers.clock import Instant
from tankd_drivers.decoder import UNREADABLE, Memory, PollError, Talk, Turn
from tankd_drivers.model import Bus, Device, Fault, Sample, fault, stored_fault
from tankd_drivers.values import sample_of


class Message(NamedTuple):
    source: str
    fields: Mapping[str, float | Fault | None]
    """Each field's number, or why it has none. None takes back the last number."""


Parser = Callable[[Memory, bytes, Instant], Iterable[Message | Fault]]
"""Gives the messages that new bytes complete, and for each broken one what is wrong with it."""


class Listener:
    trouble = None

    def __init__(self, bus: Bus, memory: Memory, parse: Parser) -> None:
        self._bus, self._memory, self._parse = bus, memory, parse

    def sent(self, request: bytes) -> None:
        raise AssertionError("a listener sends nothing")

    def feed(self, data: bytes, time: Instant) -> None:
        memory, now_s = self._memory, time.monotonic_s
        memory["bytes"] = now_s
        for message in self._parse(memory, data, time):
            if isinstance(message, Fault):
                memory["broken"] = (now_s, message)
                memory["discarded"] = memory.get("discarded", 0) + 1
                continue
            memory["message"] = now_s
            for device in self._bus.devices:
                if message.fields and (not device.sentences or message.source.endswith(device.sentences)):
                    self._keep(device, message, now_s)

    def poll(self, turn: Turn) -> Talk[None]:
        memory, name = self._memory, turn.device.name
        oldest_s = turn.now_s - self._bus.timeout_s
        turn.discarded = memory.get("discarded", 0) - memory.get(f"told {name}", 0)
        memory[f"told {name}"] = memory.get("discarded", 0)
        for channel in turn.device.channels:
            heard_s, field = memory.pop(f"field {name} {channel.name}", (None, None))
            if field is not None and heard_s >= oldest_s:
                is_number = isinstance(field, float | int)
                turn.samples[channel.name] = (
                    sample_of(channel, field) if is_number else Sample(None, channel.unit, stored_fault(field))
                )
        if f"heard {name}" not in memory or memory[f"heard {name}"] < oldest_s:
            raise PollError(self._why_nothing(oldest_s))
        yield from ()

    def _keep(self, device: Device, message: Message, now_s: float) -> None:
        memory = self._memory
        memory[f"heard {device.name}"] = now_s
        for name, field in message.fields.items():
            if name in ("pitch", "roll"):
                # Two inclinometers on one feed differ in zero and perhaps in sign, so their values must not mingle.
                key = f"sources {device.name} {name}"
                others = [(source, at_s) for source, at_s in memory.get(key, ()) if source != message.source]
                others = [other for other in others[-1:] if now_s - other[1] <= self._bus.timeout_s]
                memory[key] = (*others, (message.source, now_s))
                if others:
                    first, second = sorted([others[0][0], message.source])
                    field = fault("two-sources", first=first, second=second)
            memory[f"field {device.name} {name}"] = (now_s, field)

    def _why_nothing(self, oldest_s: float) -> Fault:
        memory = self._memory
        if "broken" in memory and memory["broken"][0] >= oldest_s:
            return stored_fault(memory["broken"][1])
        if "message" in memory and memory["message"] >= oldest_s:
            return fault("no-channel-heard")
        return UNREADABLE if "bytes" in memory and memory["bytes"] >= oldest_s else fault("nothing-heard")
