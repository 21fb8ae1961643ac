"""Which registers to ask for together, and what their bytes mean."""

import math
import struct
from collections.abc import Iterable
from dataclasses import dataclass

from tankd_drivers.model import Channel, Sample

_FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}
# No instrument resolves this little. Such floats are what ordinary ones become in the wrong byte order.
_TINY = 1e-20


@dataclass(frozen=True)
class Block:
    """The registers of one request."""

    function: int
    start: int
    count: int
    channels: tuple[Channel, ...] = ()

    def decode(self, data: bytes) -> dict[str, Sample]:
        samples = {}
        for channel in self.channels:
            at = 2 * (channel.register - self.start)
            samples[channel.name] = decode(channel, data[at : at + 2 * channel.words])
        return samples


def plan(channels: Iterable[Channel], max_registers: int) -> list[Block]:
    """Join adjacent channels. A gap is never read, and a value is never cut between two requests."""
    blocks: list[Block] = []
    for channel in sorted(channels, key=lambda c: (c.function, c.register)):
        last = blocks[-1] if blocks else None
        if last and last.function == channel.function and channel.register <= last.start + last.count:
            count = max(last.count, channel.register + channel.words - last.start)
            if count <= max_registers:
                blocks[-1] = Block(last.function, last.start, count, (*last.channels, channel))
                continue
        blocks.append(Block(channel.function, channel.register, channel.words, (channel,)))
    return blocks


def decode(channel: Channel, wire: bytes) -> Sample:
    """`order` names the bytes as they come off the wire, A the most significant."""
    if channel.words == 2:
        ordered = bytes(wire[channel.order.index(letter)] for letter in "ABCD")
    else:
        ordered = wire[::-1] if channel.order in ("BADC", "DCBA") else wire
    (raw,) = struct.unpack(_FORMATS[channel.type], ordered)
    bits = int.from_bytes(ordered)
    value = raw * channel.scale + channel.offset
    if bits in channel.invalid or any(math.isclose(raw, code, rel_tol=_slack(channel)) for code in channel.invalid):
        fault = f"fault code 0x{bits:0{2 * len(wire)}X}"
    elif not math.isfinite(value):
        fault = "not a finite number"
    elif 0 < abs(raw) < _TINY:
        fault = f"{raw:.3g} is no measurement; check the byte order"
    elif channel.minimum is not None and value < channel.minimum:
        fault = f"below the minimum of {channel.minimum:g} {channel.unit}"
    elif channel.maximum is not None and value > channel.maximum:
        fault = f"above the maximum of {channel.maximum:g} {channel.unit}"
    else:
        return Sample(value, channel.unit)
    return Sample(None, channel.unit, fault)


def _slack(channel: Channel) -> float:
    """A code such as 999.99 has no exact float32."""
    return 2**-23 if channel.type == "float32" else 0.0
