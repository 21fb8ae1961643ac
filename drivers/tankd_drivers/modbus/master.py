"""One poll of a Modbus device, as a sequence of requests and replies."""

from collections.abc import Callable, Generator

from tankd_drivers.modbus.framing import EXCEPTION_BIT, Framing
from tankd_drivers.modbus.registers import Block, plan
from tankd_drivers.model import Bus, Device, Sample

_EXCEPTIONS = {1: "illegal function", 2: "illegal data address", 3: "illegal data value", 4: "device failure"}
_NO_ANSWER = {
    5: "the device is still working on the request",
    6: "the device is busy",
    10: "the gateway has no path to the device",
    11: "the gateway got no reply from the device",
}


class ModbusMaster:
    def __init__(self, bus: Bus, framing: Callable[[float], Framing]) -> None:
        self._framing = framing(bus.timeout_s)
        self._plans = {device.name: plan(device.channels, device.max_registers) for device in bus.devices}

    @property
    def trouble(self) -> str | None:
        return self._framing.trouble

    def feed(self, data: bytes) -> bytes | None:
        return self._framing.feed(data)

    def poll(self, device: Device, samples: dict[str, Sample], now_s: float) -> Generator[bytes, bytes, str | None]:
        blocks = self._plans[device.name]
        at = 0
        while at < len(blocks):
            block = blocks[at]
            while self._framing.is_ambiguous(device.address, block, now_s):
                # A device answers in order, so any answer to this shows that the replies it still owed are gone.
                yield self._framing.request(device.address, _marker(block), now_s)
            reply = yield self._framing.request(device.address, block, now_s)
            if not reply[0] & EXCEPTION_BIT:
                samples.update(block.decode(reply[2:]))
            elif reply[1] in _NO_ANSWER:
                return _NO_ANSWER[reply[1]]
            elif reply[1] in (2, 3) and len(block.channels) > 1:
                # One register that the device lacks must not take its neighbours with it.
                half = len(block.channels) // 2
                halves = (block.channels[:half], block.channels[half:])
                blocks[at : at + 1] = [part for channels in halves for part in plan(channels, device.max_registers)]
                continue
            else:
                fault = f"exception {reply[1]} ({_EXCEPTIONS.get(reply[1], 'unknown')}) at register {block.start}"
                samples.update({channel.name: Sample(None, channel.unit, fault) for channel in block.channels})
            at += 1
        return None


def _marker(block: Block) -> Block:
    """A read whose reply cannot be mistaken for the block's, because its length differs."""
    return Block(block.function, block.start, 1 if block.count == 2 else 2)
