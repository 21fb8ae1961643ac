"""Devices that talk unasked. A poll hands over the newest of what was heard since the last one."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from tankd_drivers import talkers
from tankd_drivers.clock import Instant
from tankd_drivers.decoder import UNREADABLE, Exchanges, Memory, PollError, PollState
from tankd_drivers.model import Bus, Device, Fault, Sample, fault, stored_fault
from tankd_drivers.talkers import Origin
from tankd_drivers.values import sample_of

Field = float | Fault | None
"""A number, or why there is none. None takes back the last number."""

_USUAL_NAMES = {"PTCH": "pitch", "PITCH": "pitch", "TRIM": "pitch", "ROLL": "roll", "HEEL": "roll"}


class Message(NamedTuple):
    origin: Origin
    fields: Mapping[str, Field]
    angles: tuple[tuple[str, Field], ...] = ()
    """Those of an XDR sentence, under the names that the sensor gives them."""
    has_checksum: bool = True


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
                if message.origin.is_chosen_by(device):
                    self._keep(device, message, now_s)

    def poll(self, state: PollState) -> Exchanges[None]:
        memory, name = self._memory, state.device.name
        oldest_s = state.now_s - self._bus.timeout_s
        state.discarded = memory.get("discarded", 0) - memory.get(f"told {name}", 0)
        memory[f"told {name}"] = memory.get("discarded", 0)
        for channel in state.device.channels:
            heard_s, field = memory.pop(f"field {name} {channel.name}", (None, None))
            if field is not None and heard_s >= oldest_s:
                is_number = isinstance(field, float | int)
                state.samples[channel.name] = (
                    sample_of(channel, field) if is_number else Sample(None, channel.unit, stored_fault(field))
                )
        if f"heard {name}" not in memory or memory[f"heard {name}"] < oldest_s:
            raise PollError(self._why_nothing(name, oldest_s))
        yield from ()

    def _keep(self, device: Device, message: Message, now_s: float) -> None:
        memory, wanted = self._memory, {channel.name for channel in device.channels}
        names = _USUAL_NAMES
        if device.xdr_names:
            names = {label: it for label, it in names.items() if it not in dict(device.xdr_names).values()}
            names |= dict(device.xdr_names)
        fields = [(name, message.origin, field) for name, field in message.fields.items()]
        fields += [(names[it], message.origin._replace(label=it), field) for it, field in message.angles if it in names]
        if not (fields := [each for each in fields if each[0] in wanted]):
            if likely := [it for it, _ in message.angles if it not in names and any(map(it.count, _USUAL_NAMES))]:
                memory[f"passed over {device.name}"] = (now_s, fault("xdr-names-unknown", names=", ".join(likely)))
        elif device.needs_checksum and not message.has_checksum:
            memory[f"passed over {device.name}"] = (now_s, fault("no-checksum", sentence=message.origin.sentence))
        else:
            memory[f"heard {device.name}"] = now_s
            for name, origin, field in fields:
                self._keep_field(device, name, origin, field, now_s)

    def _keep_field(self, device: Device, name: str, origin: Origin, field: Field, now_s: float) -> None:
        key = f"talkers {device.name} {name}"
        heard = talkers.recent(self._memory.get(key, ()), now_s - self._bus.timeout_s)
        if name not in talkers.ANGLES and isinstance(field, Fault):
            if any(it.origin.receiver != origin.receiver for it in heard):
                return  # a spare receiver with no fix says nothing of the one that has a fix
        else:
            self._memory[key] = heard = talkers.with_another(heard, origin, now_s)
            field = talkers.conflict(heard, name) or field
        self._memory[f"field {device.name} {name}"] = (now_s, field)

    def _why_nothing(self, device: str, oldest_s: float) -> Fault:
        memory = self._memory
        for key in (f"passed over {device}", "broken"):
            if key in memory and memory[key][0] >= oldest_s:
                return stored_fault(memory[key][1])
        if "message" in memory and memory["message"] >= oldest_s:
            return fault("no-channel-heard")
        return UNREADABLE if "bytes" in memory and memory["bytes"] >= oldest_s else fault("nothing-heard")
