"""Which registers to ask for together, and what their bytes mean."""

import struct
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from tankd_drivers.model import Channel, Device, Fault, Sample, Status, fault
from tankd_drivers.values import HUGE, TINY, sample_of

_LETTERS = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f"}


class Span(NamedTuple):
    """The registers of one value, which are never parted."""

    function: int
    start: int
    words: int


@dataclass(frozen=True)
class Block:
    """The registers of one request."""

    function: int
    start: int
    count: int
    spans: tuple[Span, ...] = ()


def spans_of(channel: Channel) -> list[Span]:
    statuses = (Span(status.function, status.register, 1) for status in channel.status)
    return [Span(channel.function, channel.register, channel.words), *statuses]


def plan(device: Device, cuts: Collection[Span] = ()) -> list[Block]:
    """Join neighbouring values into requests, beginning a new one at each of `cuts`."""
    blocks: list[Block] = []
    channels = (*device.channels, device.heartbeat.channel) if device.heartbeat else device.channels
    for span in sorted({span for channel in channels for span in spans_of(channel)}):
        last = blocks[-1] if blocks and span not in cuts else None
        if last and last.function == span.function and span.start <= last.start + last.count + device.max_gap:
            count = max(last.count, span.start + span.words - last.start)
            if count <= device.max_registers:
                blocks[-1] = Block(last.function, last.start, count, (*last.spans, span))
                continue
        blocks.append(Block(span.function, span.start, span.words, (span,)))
    return blocks


class Layout:
    """A device's requests, and where each channel lies in the image: their replies' data, end to end."""

    def __init__(self, device: Device, cuts: Iterable[Span] = ()) -> None:
        self.blocks = plan(device, set(cuts))
        self.offsets: dict[Span, int] = {}
        self.size = 0
        for block in self.blocks:
            self.offsets |= {span: self.size + 2 * (span.start - block.start) for span in block.spans}
            self.size += 2 * block.count
        self._channels = device.channels
        self._readers = {
            channel.name: _reader(channel, *(self.offsets[span] for span in spans_of(channel)))
            for channel in device.channels
        }

    def decode(self, image: bytes, refused: dict[Span, Fault]) -> dict[str, Sample]:
        """The channels that an image cut short does not reach are left out."""
        if len(image) == self.size and not refused:
            return {name: read(image) for name, read in self._readers.items()}
        samples = {}
        for channel in self._channels:
            spans = spans_of(channel)
            if faults := [refused[span] for span in spans if span in refused]:
                samples[channel.name] = Sample(None, channel.unit, faults[0])
            elif all(self.offsets[span] < len(image) for span in spans):
                samples[channel.name] = self._readers[channel.name](image)
        return samples


def number(channel: Channel, wire: bytes) -> float:
    """The number in a channel's registers, before any check or scaling."""
    return struct.unpack(f">{_LETTERS[channel.type]}", _ordered(channel, wire))[0]  # type: ignore[no-any-return]


def decode(channel: Channel, wire: bytes) -> Sample:
    """A fault code may be written as its bits or as the number that they mean."""
    raw, bits = number(channel, wire), int.from_bytes(_ordered(channel, wire))
    if bits in channel.invalid or raw in _rounded_codes(channel):
        return Sample(None, channel.unit, fault("fault-bits", bits=f"{bits:0{2 * len(wire)}X}"))
    return sample_of(channel, raw if channel.mask is None else bits & channel.mask)


def _ordered(channel: Channel, wire: bytes) -> bytes:
    """`order` names the bytes as they come off the wire, A the most significant."""
    if channel.words == 2:
        return bytes(wire[channel.order.index(letter)] for letter in "ABCD")
    return wire[::-1] if channel.order in ("BADC", "DCBA") else wire


def _rounded_codes(channel: Channel) -> tuple[float, ...]:
    """A code such as 999.99 has no exact float32."""
    if channel.type != "float32":
        return channel.invalid
    return tuple(struct.unpack("f", struct.pack("f", code))[0] for code in channel.invalid if abs(code) < 3.4e38)


def _reader(channel: Channel, at: int, *status_at: int) -> Callable[[bytes], Sample]:
    """`decode` with a short cut for the ordinary number, which is most of a poll's work."""
    size, unit, scale, offset = 2 * channel.words, channel.unit, channel.scale, channel.offset
    unpack = struct.Struct(("<" if channel.order in ("BADC", "DCBA") else ">") + _LETTERS[channel.type]).unpack_from
    swaps_words = size == 4 and channel.order in ("CDAB", "BADC")
    statuses = tuple(zip(status_at, channel.status, strict=True))
    codes = {*_rounded_codes(channel)} | {
        struct.unpack(f">{_LETTERS[channel.type]}", int(code).to_bytes(size))[0]
        for code in channel.invalid
        if 0 <= code < 256**size
    }
    is_linear = not channel.range and channel.minimum is None and channel.maximum is None
    is_linear = is_linear and abs(scale) < HUGE and abs(offset) < HUGE

    def read(image: bytes) -> Sample:
        for where, status in statuses:
            if (code := (image[where] << 8 | image[where + 1]) & status.mask) not in status.good:
                return Sample(None, unit, _status_fault(status, code))
        (raw,) = unpack(image[at + 2 : at + 4] + image[at : at + 2]) if swaps_words else unpack(image, at)
        if raw in codes or channel.mask is not None:
            return decode(channel, image[at : at + size])
        if is_linear and TINY < abs(raw) < HUGE:
            return Sample(raw * scale + offset, unit)
        return sample_of(channel, raw)

    return read


def _status_fault(status: Status, code: int) -> Fault:
    meaning = dict(status.meanings).get(code, status.says)
    return fault("status-fault", meaning=meaning, status=code, register=status.register)
