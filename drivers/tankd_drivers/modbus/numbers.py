"""What the bytes of a value mean."""

import struct

from tankd_drivers.model import Channel, Factor, Fault, Sample, fault
from tankd_drivers.values import sample_of

LETTERS = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "int64": "q", "uint64": "Q"}
LETTERS |= {"float32": "f", "float64": "d"}
LARGEST_EXPONENT = 10


def number(channel: Channel, wire: bytes) -> float | None:
    """The number in a channel's registers, before any check or scaling. None for BCD with a digit above 9."""
    data = _ordered(channel, wire)
    if channel.type in ("bcd16", "bcd32"):
        return int(data.hex()) if data.hex().isdigit() else None
    if channel.type == "sign-magnitude16":
        magnitude = int.from_bytes(data) & 0x7FFF
        return -magnitude if data[0] & 0x80 else magnitude
    return struct.unpack(f">{LETTERS[channel.type]}", data)[0]  # type: ignore[no-any-return]


def decode(channel: Channel, wire: bytes, times: float = 1.0) -> Sample:
    """A fault code may be written as its bits or as the number that they mean."""
    raw, bits = number(channel, wire), int.from_bytes(_ordered(channel, wire))
    if bits in channel.invalid or raw in rounded_codes(channel):
        return Sample(None, channel.unit, fault("fault-bits", bits=f"{bits:0{2 * len(wire)}X}"))
    if raw is None:
        return Sample(None, channel.unit, fault("not-bcd", bits=f"{bits:0{2 * len(wire)}X}"))
    return sample_of(channel, raw if channel.mask is None else bits & channel.mask, times=times)


def multiplier(factor: Factor, wire: bytes) -> float | Fault:
    found = number(factor.channel, wire)
    if found and factor.kind == "scale" and 1e-12 < found < 1e12:
        return found
    if found is not None and factor.kind != "scale" and found in range(-LARGEST_EXPONENT, LARGEST_EXPONENT + 1):
        return float(10.0 ** (found if factor.kind == "exponent" else -found))
    return fault("factor-unfit", register=factor.register, bits=wire.hex().upper())


def rounded_codes(channel: Channel) -> tuple[float, ...]:
    """A code such as 999.99 has no exact float32."""
    if channel.type != "float32":
        return channel.invalid
    return tuple(struct.unpack("f", struct.pack("f", code))[0] for code in channel.invalid if abs(code) < 3.4e38)


def _ordered(channel: Channel, wire: bytes) -> bytes:
    """`order` names the bytes as they come off the wire, A the most significant. Longer values follow the pattern."""
    words = [wire[at : at + 2] for at in range(0, len(wire), 2)]
    if channel.order in ("CDAB", "DCBA"):
        words.reverse()
    return b"".join(word[::-1] if channel.order in ("BADC", "DCBA") else word for word in words)
