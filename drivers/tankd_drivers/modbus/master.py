"""One poll of a Modbus device, as a sequence of requests and replies."""

from tankd_drivers.clock import Instant
from tankd_drivers.decoder import FIRST_VERSION, RECHECK_S, Exchanges, Memory, PollError, PollState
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

    def poll(self, state: PollState) -> Exchanges[None]:
        device, self._image = state.device, b""
        self._refused = {}
        if device.identity and not state.recall():
            yield from self._identify(state, device.identity)
        self._retry_whole_read(state)
        try:
            yield from self._read_blocks(state)
        finally:
            state.samples.update(self._layouts[device.name].decode(self._image, self._refused))
            self._check_factors(state)
            if device.heartbeat and (cause := self._check_heartbeat(state, device.heartbeat)):
                state.withhold(cause)
        self._note_split_result(state)

    def registers(self, device: Device, channel: Channel) -> bytes | None:
        """The bytes that the latest poll read for a channel, if that poll was of this device."""
        return self._bytes_of(device, span_of(device, channel))

    def _bytes_of(self, device: Device, span: Span) -> bytes | None:
        wire = self._image[self._layouts[device.name].offsets[span] :][: span.size]
        return wire if wire and span not in self._refused else None

    def _read_blocks(self, state: PollState) -> Exchanges[None]:
        name, at = state.device.name, 0
        while at < len(blocks := self._layouts[name].blocks):
            block = blocks[at]
            reply = yield from self._framing.read(state, block)
            if not reply[0] & EXCEPTION_BIT:
                self._image += block.image(reply[2:])
            elif reply[1] in (2, 3) and len(block.spans) > 1 and self._framing.is_certain:
                # One register that the device lacks must not take its neighbours with it.
                state.memory[f"cuts {name}"] = (
                    *state.memory.get(f"cuts {name}", ()),
                    block.spans[len(block.spans) // 2],
                )
                state.memory[f"known split {name}"] = state.now_s
                state.retry = "read-split"
                self._layouts[name] = _layout(state.device, state.memory)
                if self._layouts[name].blocks[:at] != blocks[:at]:
                    at, self._image, self._refused = 0, b"", {}
                continue
            else:
                self._refused |= dict.fromkeys(block.spans, _refusal(reply[1], block))
                self._image += bytes(block.width * block.count)
            at += 1

    def _note_split_result(self, state: PollState) -> None:
        """A device that refuses everything as it restarts may, once it is up, serve only the whole read."""
        name = state.device.name
        if f"cuts {name}" in state.memory and FIRST_VERSION not in state.memory:
            state.memory[f"split fails {name}"] = bool(self._refused)
            wholes = (block.spans for block in plan(state.device) if self._refused and len(block.spans) > 1)
            if any(self._refused.keys() >= set(spans) for spans in wholes):
                state.memory.pop(f"known split {name}", None)

    def _retry_whole_read(self, state: PollState) -> None:
        """Try the whole read again: at once if all its parts failed, and else on a new link and once a minute."""
        name = state.device.name
        if not state.memory.get(f"split fails {name}"):
            return
        if (split_s := state.memory.get(f"known split {name}")) is None or state.now_s - split_s >= RECHECK_S:
            del state.memory[f"cuts {name}"], state.memory[f"split fails {name}"]
            self._layouts[name] = _layout(state.device, state.memory)

    def _check_factors(self, state: PollState) -> None:
        """A value that was read just before its factor changed would be out by a power of ten."""
        for name, span in self._layouts[state.device.name].factors_apart.items():
            key = f"factor {state.device.name} {name}"
            if wire := self._bytes_of(state.device, span):
                if name in state.samples and state.memory.get(key, wire) != wire:
                    state.samples[name] = Sample(None, state.samples[name].unit, fault("factor-changed"))
                state.memory[key] = wire

    def _check_heartbeat(self, state: PollState, beat: Heartbeat) -> Fault | None:
        span = span_of(state.device, beat.channel)
        cause = heartbeat.follow(state, beat, self._bytes_of(state.device, span))
        if cause and span in self._refused:
            return fault("heartbeat-unreadable", **dict(self._refused[span].arguments))
        return cause

    def _identify(self, state: PollState, identity: Identity) -> Exchanges[None]:
        block = Block.of(span_of(state.device, identity.channel))
        reply = yield from self._framing.read(state, block)
        if reply[0] & EXCEPTION_BIT:
            raise PollError(fault("identity-unreadable", **dict(_refusal(reply[1], block).arguments)))
        state.check_identity(int(number(identity.channel, reply[2:]) or 0))
        state.learn(True)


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
