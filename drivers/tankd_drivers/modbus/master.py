"""One poll of a Modbus device, as a sequence of requests and replies."""

from tankd_drivers.clock import Instant
from tankd_drivers.decoder import Memory, PollError, Talk, Turn
from tankd_drivers.modbus import heartbeat
from tankd_drivers.modbus.framing import EXCEPTION_BIT, Framing, SerialFraming, TcpFraming
from tankd_drivers.modbus.registers import Block, Layout, Span, number, plan, spans_of
from tankd_drivers.model import Bus, Device, Fault, Heartbeat, Identity, Sample, fault

_REFUSALS = {1: "illegal function", 2: "illegal data address", 3: "illegal data value", 4: "device failure"}
_NO_ANSWER = {
    5: "the device is still working on the request",
    6: "the device is busy",
    10: "the gateway has no path to the device",
    11: "the gateway got no reply from the device",
}


class ModbusMaster:
    def __init__(self, bus: Bus, memory: Memory) -> None:
        self._framing: Framing = (
            TcpFraming(memory) if bus.protocol == "modbus-tcp" else SerialFraming(memory, bus.protocol)
        )
        self._layouts = {device.name: _layout(device, memory) for device in bus.devices}
        self._image = b""
        self._refused: dict[Span, Fault] = {}

    @property
    def trouble(self) -> Fault | None:
        return self._framing.trouble

    def sent(self, request: bytes) -> None:
        self._framing.sent(request)

    def feed(self, data: bytes, time: Instant) -> bytes | None:
        return self._framing.feed(data)

    def poll(self, turn: Turn) -> Talk[None]:
        device, self._image = turn.device, b""
        if device.identity and not turn.recall():
            yield from self._identify(turn, device.identity)
        layout, at = self._layouts[device.name], 0
        refused: dict[Span, Fault] = {}
        try:
            while at < len(layout.blocks):
                block = layout.blocks[at]
                reply = yield from self._framing.read(turn, block)
                if not reply[0] & EXCEPTION_BIT:
                    self._image += reply[2:]
                elif reply[1] in (2, 3) and len(block.spans) > 1 and self._framing.is_certain:
                    # One register that the device lacks must not take its neighbours with it.
                    key = f"cuts {device.name}"
                    turn.memory[key] = (*turn.memory.get(key, ()), block.spans[len(block.spans) // 2])
                    layout = self._layouts[device.name] = _layout(device, turn.memory)
                    continue
                else:
                    refused |= dict.fromkeys(block.spans, _refusal(reply[1], block))
                    self._image += bytes(2 * block.count)
                at += 1
        finally:
            self._refused = refused
            turn.samples.update(layout.decode(self._image, refused))
            if device.heartbeat and (cause := self._check_heartbeat(turn, device.heartbeat)):
                turn.samples.update({name: Sample(None, it.unit, cause) for name, it in turn.samples.items()})

    def registers(self, device: Device) -> dict[str, bytes]:
        """The bytes of each channel that the latest poll read, if that poll was of this device."""
        return {it.name: wire for it in device.channels if (wire := self._read(device, spans_of(it)[0]))}

    def _read(self, device: Device, span: Span) -> bytes | None:
        wire = self._image[self._layouts[device.name].offsets[span] :][: 2 * span.words]
        return wire if wire and span not in self._refused else None

    def _check_heartbeat(self, turn: Turn, beat: Heartbeat) -> Fault | None:
        (span,) = spans_of(beat.channel)
        cause = heartbeat.follow(turn, beat, self._read(turn.device, span))
        if cause and span in self._refused:
            return fault("heartbeat-unreadable", **dict(self._refused[span].arguments))
        return cause

    def _identify(self, turn: Turn, identity: Identity) -> Talk[None]:
        (span,) = spans_of(identity.channel)
        block = Block(span.function, span.start, span.words, (span,))
        reply = yield from self._framing.read(turn, block)
        if reply[0] & EXCEPTION_BIT:
            raise PollError(fault("identity-unreadable", **dict(_refusal(reply[1], block).arguments)))
        turn.check_identity(int(number(identity.channel, reply[2:])))
        turn.learn(True)


def rtu_traffic(device: Device) -> list[int]:
    return [8 + 5 + 2 * block.count for block in plan(device)]


def ascii_traffic(device: Device) -> list[int]:
    return [17 + 11 + 4 * block.count for block in plan(device)]


def _layout(device: Device, memory: Memory) -> Layout:
    return Layout(device, (Span(*cut) for cut in memory.get(f"cuts {device.name}", ())))


def _refusal(code: int, block: Block) -> Fault:
    if code in _NO_ANSWER:
        raise PollError(fault("modbus-no-answer", exception=code, meaning=_NO_ANSWER[code]))
    return fault("modbus-refusal", exception=code, meaning=_REFUSALS.get(code, "unknown"), register=block.start)
