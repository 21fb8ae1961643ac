"""A Modbus server that only reads, in its RTU, ASCII and TCP framings."""

import re
import struct
from collections.abc import Callable, Iterator
from functools import partial
from random import Random

from tankd_sim.errors import Mistake
from tankd_sim.instrument import Snapshot
from tankd_sim.keys import DeviceKeys
from tankd_sim.protocols.contract import Protocol, Request, Speaker, change_digit, flip_bit, has_fault
from tankd_sim.protocols.register_maps import MAPS, map_of
from tankd_sim.protocols.registers import DeviceFailureError, Field, RegisterMap

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, DEVICE_FAILURE, BUSY = 1, 2, 3, 4, 6
_ASCII_FRAME = re.compile(rb":((?:[0-9A-F]{2}){3,255})\r\n")


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def crc16(data: bytes | bytearray) -> int:
    crc = 0xFFFF
    for byte in data:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return crc


class Server:
    def __init__(self, registers: RegisterMap) -> None:
        self._map = registers
        self._words: dict[tuple[int, int], Field] = {
            (function, field.start + at): field
            for field in registers.fields
            for function in field.functions
            for at in range(field.words)
        }
        self._functions = {function for function, _ in self._words}

    def answer(self, pdu: bytes, snapshot: Snapshot) -> bytes:
        """Empty for a request that the device ignores."""
        if has_fault(snapshot, "whole-values") and len(pdu) == 5 and self._cuts_a_value(*struct.unpack(">BHH", pdu)):
            return b""
        outcome = self._read(pdu, snapshot)
        return bytes([pdu[0] | 0x80, outcome]) if isinstance(outcome, int) else bytes([pdu[0], len(outcome)]) + outcome

    def _cuts_a_value(self, function: int, start: int, count: int) -> bool:
        first, after = self._words.get((function, start)), self._words.get((function, start + count))
        return bool((first and first.start < start) or (after and after.start < start + count))

    def _read(self, pdu: bytes, snapshot: Snapshot) -> bytes | int:
        if pdu[0] not in self._functions:
            return ILLEGAL_FUNCTION
        if len(pdu) != 5:
            return ILLEGAL_VALUE
        function, start, count = struct.unpack(">BHH", pdu)
        if not 1 <= count <= self._map.most_registers:
            return ILLEGAL_VALUE
        if snapshot.refuses:
            return BUSY
        is_part = (function, start - 1) in self._words or (function, start + count) in self._words
        if has_fault(snapshot, "no-registers") or (is_part and has_fault(snapshot, "one-block")):
            return ILLEGAL_ADDRESS
        if has_fault(snapshot, "wide-registers"):
            wide = [it.start for it in self._map.fields if it.words > 1 and function in it.functions]
            if wide and start >= min(wide):
                start, count = 2 * start - min(wide), min(2 * count, 124)
        data = self._registers(function, start, count, snapshot)
        return data if function > 2 or isinstance(data, int) else _as_bits(data)

    def _registers(self, function: int, start: int, count: int, snapshot: Snapshot) -> bytes | int:
        data, at = b"", start
        while at < start + count:
            field = self._words.get((function, at))
            if field is None or (self._map.whole_fields and at != field.start):
                return ILLEGAL_ADDRESS
            try:
                data += field.encode(snapshot)[2 * (at - field.start) :]
            except DeviceFailureError:
                return DEVICE_FAILURE
            at = field.start + field.words
        return data[: 2 * count]


def _as_bits(words: bytes) -> bytes:
    bits = [any(words[at : at + 2]) for at in range(0, len(words), 2)]
    return sum(bit << at for at, bit in enumerate(bits)).to_bytes((len(bits) + 7) // 8, "little")


def _further_on(body: bytes) -> bytes:
    start, count = struct.unpack(">HH", body[2:6].ljust(4, b"\0"))
    return body[:2] + struct.pack(">HH", (start + count) % 0x10000, count)


def _rtu(body: bytes) -> bytes:
    return body + crc16(body).to_bytes(2, "little")


def _ascii(body: bytes) -> bytes:
    return f":{body.hex().upper()}{-sum(body) % 256:02X}\r\n".encode()


def _take_rtu(heard: bytearray) -> Request | None:
    """A pseudo-terminal keeps no timing, so a frame is known by its length and CRC, not by the gap after it."""
    for start in range(len(heard) - 7):
        end = start + (9 + heard[start + 6] if heard[start + 1] in (15, 16) else 8)
        if end <= len(heard) and crc16(heard[start:end]) == 0:
            frame = bytes(heard[start:end])
            del heard[:end]
            return frame[0], frame
    return None


def _answer_rtu(server: Server, request: bytes, snapshot: Snapshot) -> bytes:
    pdu = server.answer(request[1:-2], snapshot)
    return pdu and _rtu(request[:1] + pdu)


def _take_ascii(heard: bytearray) -> Request | None:
    while found := _ASCII_FRAME.search(bytes(heard)):
        del heard[: found.end()]
        body = bytes.fromhex(found[1].decode())
        if sum(body) % 256 == 0:
            return body[0], found[0]
    return None


def _answer_ascii(server: Server, request: bytes, snapshot: Snapshot) -> bytes:
    asked = bytes.fromhex(request[1:-2].decode())
    pdu = server.answer(asked[1:-1], snapshot)
    return pdu and _ascii(asked[:1] + pdu)


def _take_tcp(heard: bytearray) -> Request | None:
    while len(heard) >= 8:
        protocol, length = struct.unpack_from(">HH", heard, 2)
        if protocol or not 2 <= length <= 254:
            del heard[0]
        elif len(heard) < 6 + length:
            break
        else:
            frame = bytes(heard[: 6 + length])
            del heard[: 6 + length]
            return frame[6], frame
    return None


def _answer_tcp(server: Server, request: bytes, snapshot: Snapshot) -> bytes:
    if not (pdu := server.answer(request[7:], snapshot)):
        return b""
    pdu += b"\0" * has_fault(snapshot, "padding")
    length = len(request) - 6 if has_fault(snapshot, "wrong-length") else len(pdu) + 1
    return request[:4] + struct.pack(">HB", length, request[6] ^ 0xFF * has_fault(snapshot, "wrong-unit")) + pdu


def _corrupt_rtu(frame: bytes, random: Random) -> bytes:
    return flip_bit(frame, 3, len(frame) - 2, random)


def _corrupt_ascii(frame: bytes, random: Random) -> bytes:
    return change_digit(frame, 7, len(frame) - 4, random)


def _corrupt_tcp(frame: bytes, random: Random) -> bytes:
    """There is no checksum, and TCP itself lets no flipped bit through. The header names another protocol."""
    return flip_bit(frame, 2, 4, random)


def _mistakes(keys: DeviceKeys) -> Iterator[Mistake]:
    for name, channel in keys.channels.items():
        if (channel.register_ is None) != bool(keys.profile):
            yield ("channels", name), "a channel takes a register if, and only if, its device has no profile"
    owners: set[tuple[int, int]] = set()
    for field in () if keys.profile else map_of(keys).fields:
        words = {(field.functions[0], field.start + at) for at in range(field.words)}
        if words & owners:
            yield ("channels",), f"two channels share register {min(words & owners)[1]}"
        owners |= words


def _framed(
    take: Callable[[bytearray], Request | None],
    answer: Callable[[Server, bytes, Snapshot], bytes],
    corrupt: Callable[[bytes, Random], bytes],
    second_master_request: Callable[[bytes], bytes] | None = None,
) -> Protocol:
    def speaker(keys: DeviceKeys) -> Speaker:
        return partial(answer, Server(map_of(keys)))

    return Protocol(take, speaker, lambda keys: map_of(keys).inputs, corrupt, MAPS, _mistakes, second_master_request)


RTU = _framed(_take_rtu, _answer_rtu, _corrupt_rtu, lambda request: _rtu(_further_on(request)))
ASCII = _framed(
    _take_ascii,
    _answer_ascii,
    _corrupt_ascii,
    lambda request: _ascii(_further_on(bytes.fromhex(request[1:-2].decode()))),
)
TCP = _framed(_take_tcp, _answer_tcp, _corrupt_tcp)
