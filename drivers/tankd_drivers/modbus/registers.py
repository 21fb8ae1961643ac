"""Which registers to ask for together, and where each value lies in the replies."""

import struct
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from tankd_drivers.modbus.numbers import LETTERS, decode, multiplier, rounded_codes
from tankd_drivers.model import BIT_FUNCTIONS, Channel, Device, Fault, Sample, Status, fault
from tankd_drivers.values import HUGE, TINY, sample_of

MOST_BYTES = 250


class Span(NamedTuple):
    """The registers of one value, which are never parted."""

    function: int
    start: int
    registers: int
    width: int = 2
    """The bytes that each register takes in the image. A bit is widened to 2."""

    @property
    def size(self) -> int:
        return self.registers * self.width


@dataclass(frozen=True)
class Block:
    """The registers of one request."""

    function: int
    start: int
    count: int
    spans: tuple[Span, ...] = ()
    width: int = 2

    @staticmethod
    def of(span: Span) -> "Block":
        return Block(span.function, span.start, span.registers, (span,), span.width)

    @property
    def length(self) -> int:
        """Of the reply's data: in bytes for bits, and otherwise in 16-bit words."""
        return (self.count + 7) // 8 if self.function in BIT_FUNCTIONS else self.count * self.width // 2

    def image(self, data: bytes) -> bytes:
        if self.function not in BIT_FUNCTIONS:
            return data
        return b"".join((data[at // 8] >> at % 8 & 1).to_bytes(2) for at in range(self.count))


def data_size(function: int, length: int) -> int:
    return length if function in BIT_FUNCTIONS else 2 * length


def span_of(device: Device, channel: Channel) -> Span:
    width = 4 if device.register_bits == 32 and channel.words > 1 else 2
    return Span(channel.function, channel.register, 2 * channel.words // width, width)


def spans_of(device: Device, channel: Channel) -> list[Span]:
    """The value's own, then those of its statuses, and last that of its factor."""
    spans = [span_of(device, channel), *(Span(status.function, status.register, 1) for status in channel.status)]
    return [*spans, span_of(device, channel.factor.channel)] if channel.factor else spans


def plan(device: Device, cuts: Collection[Span] = ()) -> list[Block]:
    """Join neighbouring values into requests, beginning a new one at each of `cuts`."""
    blocks: list[Block] = []
    channels = (*device.channels, device.heartbeat.channel) if device.heartbeat else device.channels
    for span in sorted({span for channel in channels for span in spans_of(device, channel)}):
        last = blocks[-1] if blocks and span not in cuts else None
        if last and (last.function, last.width) == (span.function, span.width):
            count = max(last.count, span.start + span.registers - last.start)
            is_near = span.start <= last.start + last.count + device.max_gap
            if is_near and count <= min(device.max_registers, MOST_BYTES // span.width):
                blocks[-1] = replace(last, count=count, spans=(*last.spans, span))
                continue
        blocks.append(Block.of(span))
    # A factor is read after its value, so that a change between the two reads shows as a changed factor.
    factors = {span_of(device, channel.factor.channel) for channel in device.channels if channel.factor}
    return sorted(blocks, key=lambda block: not factors.isdisjoint(block.spans))


class Layout:
    """A device's requests, and where each channel lies in the image: their replies' data, end to end."""

    def __init__(self, device: Device, cuts: Iterable[Span] = ()) -> None:
        self.blocks = plan(device, set(cuts))
        self.offsets: dict[Span, int] = {}
        self.size = 0
        for block in self.blocks:
            self.offsets |= {span: self.size + block.width * (span.start - block.start) for span in block.spans}
            self.size += block.width * block.count
        self._channels = device.channels
        self._spans = {channel.name: spans_of(device, channel) for channel in device.channels}
        self._readers = {
            channel.name: _reader(channel, *(self.offsets[span] for span in self._spans[channel.name]))
            for channel in device.channels
        }
        self.factors_apart = {
            channel.name: spans[-1]
            for channel in device.channels
            if channel.factor and (spans := self._spans[channel.name])
            if not any(spans[0] in block.spans and spans[-1] in block.spans for block in self.blocks)
        }
        """The channels whose factor comes in another reply than their value."""

    def decode(self, image: bytes, refused: dict[Span, Fault]) -> dict[str, Sample]:
        """The channels that an image cut short does not reach are left out."""
        if len(image) == self.size and not refused:
            return {name: read(image) for name, read in self._readers.items()}
        samples = {}
        for channel in self._channels:
            spans = self._spans[channel.name]
            if faults := [refused[span] for span in spans if span in refused]:
                samples[channel.name] = Sample(None, channel.unit, faults[0])
            elif all(self.offsets[span] < len(image) for span in spans):
                samples[channel.name] = self._readers[channel.name](image)
        return samples


def _reader(channel: Channel, at: int, *others_at: int) -> Callable[[bytes], Sample]:
    statuses = tuple(zip(others_at, channel.status, strict=False))
    read_value = _ordinary_reader(channel, at) or _general_reader(channel, at, others_at[-1] if others_at else 0)

    def read(image: bytes) -> Sample:
        for where, status in statuses:
            if (code := (image[where] << 8 | image[where + 1]) & status.mask) not in status.good:
                return Sample(None, channel.unit, _status_fault(status, code))
        return read_value(image)

    return read if statuses else read_value


def _general_reader(channel: Channel, at: int, factor_at: int) -> Callable[[bytes], Sample]:
    def read(image: bytes) -> Sample:
        factor = channel.factor
        times = multiplier(factor, image[factor_at : factor_at + 2 * factor.channel.words]) if factor else 1.0
        if isinstance(times, Fault):
            return Sample(None, channel.unit, times)
        return decode(channel, image[at : at + 2 * channel.words], times)

    return read


def _ordinary_reader(channel: Channel, at: int) -> Callable[[bytes], Sample] | None:
    """`decode` with a short cut for the ordinary number, which is most of a poll's work."""
    if channel.type not in LETTERS or channel.words > 2 or channel.factor or channel.mask is not None:
        return None
    size, unit, scale, offset = 2 * channel.words, channel.unit, channel.scale, channel.offset
    unpack = struct.Struct(("<" if channel.order in ("BADC", "DCBA") else ">") + LETTERS[channel.type]).unpack_from
    swaps_words = size == 4 and channel.order in ("CDAB", "BADC")
    codes = {*rounded_codes(channel)} | {
        struct.unpack(f">{LETTERS[channel.type]}", int(code).to_bytes(size))[0]
        for code in channel.invalid
        if 0 <= code < 256**size
    }
    is_linear = not channel.range and channel.minimum is None and channel.maximum is None
    is_linear = is_linear and abs(scale) < HUGE and abs(offset) < HUGE

    def read(image: bytes) -> Sample:
        (raw,) = unpack(image[at + 2 : at + 4] + image[at : at + 2]) if swaps_words else unpack(image, at)
        if raw in codes:
            return decode(channel, image[at : at + size])
        if is_linear and TINY < abs(raw) < HUGE:
            return Sample(raw * scale + offset, unit)
        return sample_of(channel, raw)

    return read


def _status_fault(status: Status, code: int) -> Fault:
    meaning = dict(status.meanings).get(code, status.says)
    return fault("status-fault", meaning=meaning, status=code, register=status.register)
