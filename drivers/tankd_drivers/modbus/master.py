"""One poll of a Modbus device, as a sequence of requests and replies."""

from tankd_drivers.clock import Instant
from tankd_drivers.decoder import FIRST_VERSION, RECHECK_S, Memory, PollError, Talk, Turn
from tankd_drivers.modbus import heartbeat
from tankd_drivers.modbus.framing import EXCEPTION_BIT, Framing
from tankd_drivers.modbus.line import SerialFraming
from tankd_drivers.modbus.numbers import number
from tankd_drivers.modbus.registers import Block, Layout, Span, data_size, plan, span_of
from tankd_drivers.modbus.tcp import TcpFraming
from tankd_drivers.model import Bus, Channel, Device, Fault, Heartbeat, Identity, Sample, fault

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
        self._refused = {}
        if device.identity and not turn.recall():
            yield from self._identify(turn, device.identity)
        self._rejoin(turn)
        try:
            yield from self._read_blocks(turn)
        finally:
            turn.samples.update(self._layouts[device.name].decode(self._image, self._refused))
            self._check_factors(turn)
            if device.heartbeat and (cause := self._check_heartbeat(turn, device.heartbeat)):
                turn.withhold(cause)
        self._judge_split(turn)

    def registers(self, device: Device, channel: Channel) -> bytes | None:
        """The bytes that the latest poll read for a channel, if that poll was of this device."""
        return self._bytes_of(device, span_of(device, channel))

    def _bytes_of(self, device: Device, span: Span) -> bytes | None:
        wire = self._image[self._layouts[device.name].offsets[span] :][: span.size]
        return wire if wire and span not in self._refused else None

    def _read_blocks(self, turn: Turn) -> Talk[None]:
        name, at = turn.device.name, 0
        while at < len(blocks := self._layouts[name].blocks):
            block = blocks[at]
            reply = yield from self._framing.read(turn, block)
            if not reply[0] & EXCEPTION_BIT:
                self._image += block.image(reply[2:])
            elif reply[1] in (2, 3) and len(block.spans) > 1 and self._framing.is_certain:
                # One register that the device lacks must not take its neighbours with it.
                turn.memory[f"cuts {name}"] = (*turn.memory.get(f"cuts {name}", ()), block.spans[len(block.spans) // 2])
                turn.memory[f"known split {name}"] = turn.now_s
                turn.retry = "read-split"
                self._layouts[name] = _layout(turn.device, turn.memory)
                if self._layouts[name].blocks[:at] != blocks[:at]:
                    at, self._image, self._refused = 0, b"", {}
                continue
            else:
                self._refused |= dict.fromkeys(block.spans, _refusal(reply[1], block))
                self._image += bytes(block.width * block.count)
            at += 1

    def _judge_split(self, turn: Turn) -> None:
        """A device that refuses everything as it restarts may, once it is up, serve only the whole read."""
        name = turn.device.name
        if f"cuts {name}" in turn.memory and FIRST_VERSION not in turn.memory:
            turn.memory[f"split fails {name}"] = bool(self._refused)
            wholes = (block.spans for block in plan(turn.device) if self._refused and len(block.spans) > 1)
            if any(self._refused.keys() >= set(spans) for spans in wholes):
                turn.memory.pop(f"known split {name}", None)

    def _rejoin(self, turn: Turn) -> None:
        """Try the whole read again: at once if all its parts failed, and else on a new link and once a minute."""
        name = turn.device.name
        if not turn.memory.get(f"split fails {name}"):
            return
        if (split_s := turn.memory.get(f"known split {name}")) is None or turn.now_s - split_s >= RECHECK_S:
            del turn.memory[f"cuts {name}"], turn.memory[f"split fails {name}"]
            self._layouts[name] = _layout(turn.device, turn.memory)

    def _check_factors(self, turn: Turn) -> None:
        """A value that was read just before its factor changed would be out by a power of ten."""
        for name, span in self._layouts[turn.device.name].factors_apart.items():
            key = f"factor {turn.device.name} {name}"
            if wire := self._bytes_of(turn.device, span):
                if name in turn.samples and turn.memory.get(key, wire) != wire:
                    turn.samples[name] = Sample(None, turn.samples[name].unit, fault("factor-changed"))
                turn.memory[key] = wire

    def _check_heartbeat(self, turn: Turn, beat: Heartbeat) -> Fault | None:
        span = span_of(turn.device, beat.channel)
        cause = heartbeat.follow(turn, beat, self._bytes_of(turn.device, span))
        if cause and span in self._refused:
            return fault("heartbeat-unreadable", **dict(self._refused[span].arguments))
        return cause

    def _identify(self, turn: Turn, identity: Identity) -> Talk[None]:
        block = Block.of(span_of(turn.device, identity.channel))
        reply = yield from self._framing.read(turn, block)
        if reply[0] & EXCEPTION_BIT:
            raise PollError(fault("identity-unreadable", **dict(_refusal(reply[1], block).arguments)))
        turn.check_identity(int(number(identity.channel, reply[2:]) or 0))
        turn.learn(True)


def rtu_traffic(device: Device) -> list[int]:
    return [8 + 5 + data_size(block.function, block.length) for block in plan(device)]


def ascii_traffic(device: Device) -> list[int]:
    return [17 + 11 + 2 * data_size(block.function, block.length) for block in plan(device)]


def _layout(device: Device, memory: Memory) -> Layout:
    return Layout(device, (Span(*cut) for cut in memory.get(f"cuts {device.name}", ())))


def _refusal(code: int, block: Block) -> Fault:
    if code in _NO_ANSWER:
        raise PollError(fault("modbus-no-answer", exception=code, meaning=_NO_ANSWER[code]))
    return fault("modbus-refusal", exception=code, meaning=_REFUSALS.get(code, "unknown"), register=block.start)
