"""Frames, and the proof that a reply belongs to the request in flight.

pymodbus's clients hand a late RTU reply to the next request, so only its framers and messages are used.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Protocol

from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from tankd_drivers.decoder import UNREADABLE, Memory, Talk, Turn
from tankd_drivers.modbus.registers import Block
from tankd_drivers.model import Fault, fault

EXCEPTION_BIT = 0x80
ACKNOWLEDGE = 5
LONGEST_FRAME = 520
_FRAMERS = {"modbus-rtu": FramerRTU, "modbus-ascii": FramerAscii, "modbus-tcp": FramerSocket}
_RTU_FUNCTION = re.compile(rb"[\x03\x04\x83\x84]")
_ASCII_FRAME = re.compile(rb":((?:[0-9A-Fa-f]{2}){4,255})\r\n")


class Framing(Protocol):
    trouble: Fault | None
    is_certain: bool
    """False for an exception reply that may have been meant for an earlier request."""

    def read(self, turn: Turn, block: Block) -> Talk[bytes]:
        """Ask for a block and return the reply's PDU."""

    def sent(self, request: bytes) -> None: ...

    def feed(self, data: bytes) -> bytes | None: ...


class SerialFraming:
    """An RTU or ASCII reply names only its device, function and length, so it cannot say which request it answers.

    Every unanswered request is therefore remembered. A device answers in order, so a reply is credited to the oldest
    request that it fits, and writes off those before it. It becomes a value only if that request is the one in flight.
    """

    def __init__(self, memory: Memory, protocol: str) -> None:
        self.trouble: Fault | None = None
        self.is_certain = True
        self._memory, self._protocol = memory, protocol
        self._frames = self._rtu_frames if protocol == "modbus-rtu" else self._ascii_frames
        self._address, self._block, self._now_s = -1, Block(3, 0, 0), 0.0

    def read(self, turn: Turn, block: Block) -> Talk[bytes]:
        self._address, self._now_s = turn.device.address, turn.now_s
        while self._is_ambiguous(block, turn.oldest_s):
            # A marker: a read of another length, whose answer shows that the replies still owed are gone.
            self._block = marker = Block(block.function, block.start, 1 if block.count == 2 else 2)
            yield _frame(self._protocol, self._address, marker.function, marker.start, marker.count)
        self._block = block
        return (yield _frame(self._protocol, self._address, block.function, block.start, block.count))

    def sent(self, request: bytes) -> None:
        question = (self._block.function, self._block.count, self._now_s, request)
        self._owe(self._address, (*self._owed(self._address), question))
        self._memory["buffer"], self.trouble = b"", None

    def feed(self, data: bytes) -> bytes | None:
        self._memory["buffer"] = self._memory.get("buffer", b"")[-LONGEST_FRAME:] + data
        self.trouble = self.trouble or UNREADABLE
        answer = None
        for address, pdu in self._frames():
            owed = self._owed(address)
            at = next((at for at, (function, count, _, _) in enumerate(owed) if _fits(pdu, function, count)), None)
            if at is None:
                # With two candidates for one answer, neither can be trusted.
                answer, self.trouble = None, fault("reply-unasked")
                continue
            is_exception = pdu[0] & EXCEPTION_BIT
            if not (is_exception and pdu[1] == ACKNOWLEDGE):  # after which the real reply is still to come
                self._owe(address, owed[at + 1 :])
            self.is_certain = at == len(owed) - 1
            # Neither an exception nor a marker's answer yields a value, so for those a doubtful reply will do.
            if address == self._address and (self.is_certain or is_exception or not self._block.spans):
                answer = pdu
            else:
                self.trouble = fault("reply-late")
        return answer

    def _owed(self, address: int) -> tuple[tuple[int, int, float, bytes], ...]:
        return self._memory.get(f"owed {address}", ())  # type: ignore[no-any-return]

    def _owe(self, address: int, questions: tuple[tuple[int, int, float, bytes], ...]) -> None:
        self._memory[f"owed {address}"] = questions

    def _is_ambiguous(self, block: Block, oldest_s: float) -> bool:
        if not (owed := self._owed(self._address)):
            return False
        self._owe(self._address, owed := tuple(question for question in owed if question[2] >= oldest_s))
        return any((function, count) == (block.function, block.count) for function, count, _, _ in owed)

    def _rtu_frames(self) -> Iterator[tuple[int, bytes]]:
        """Search at every offset, which steps over noise and an adapter's echo."""
        buffer, at = self._memory["buffer"], 1
        while at < len(buffer) - 3 and (found := _RTU_FUNCTION.search(buffer, at, len(buffer) - 3)):
            start, at = found.start() - 1, found.end()
            length = 5 + (0 if buffer[start + 1] & EXCEPTION_BIT else buffer[start + 2])
            frame, owed = buffer[start : start + length], self._owed(buffer[start])
            # An echo can have a reply's length and a sound CRC: cut short by a byte, or followed by a stray zero.
            if len(frame) < length or any(question[3].startswith(frame[:8]) for question in owed):
                continue
            if FramerRTU.compute_CRC(frame) == 0:
                self._memory["buffer"], at = buffer[start + length :], start + length + 1
                yield frame[0], frame[1:-2]
            elif owed:
                self.trouble = fault("bad-crc")

    def _ascii_frames(self) -> Iterator[tuple[int, bytes]]:
        for found in _ASCII_FRAME.finditer(buffer := self._memory["buffer"]):
            self._memory["buffer"] = buffer[found.end() :]
            frame = bytes.fromhex(found[1].decode())
            if not FramerAscii.check_LRC(frame[:-1], frame[-1]):
                self.trouble = fault("bad-lrc")
            elif all(question[3] != found[0] for question in self._owed(frame[0])):
                yield frame[0], frame[1:-1]


class TcpFraming:
    """Modbus TCP numbers each request, and only a reply with that number, unit, function and length is taken."""

    def __init__(self, memory: Memory) -> None:
        self.trouble: Fault | None = None
        self.is_certain = True
        self._memory = memory
        self._block = Block(3, 0, 0)
        self._request = self._buffer = b""

    def read(self, turn: Turn, block: Block) -> Talk[bytes]:
        self._block = block
        frame = _frame("modbus-tcp", turn.device.address, block.function, block.start, block.count)
        return (yield (self._memory.get("transaction", 0) % 0xFFFF + 1).to_bytes(2) + frame[2:])

    def sent(self, request: bytes) -> None:
        self._memory["transaction"] = int.from_bytes(request[:2])
        self._request, self._buffer, self.trouble = request, b"", None

    def feed(self, data: bytes) -> bytes | None:
        if not self._request:
            return None
        self._buffer = buffer = self._buffer[-LONGEST_FRAME:] + data
        start = -1
        while 0 <= (start := buffer.find(self._request[:5], start + 1)) < len(buffer) - 8:
            end = start + 6 + buffer[start + 5]
            pdu = buffer[start + 7 : end]
            # There is no checksum, so anything after the frame but another header means that bytes have shifted.
            is_whole = end == len(buffer) or buffer[end + 2 : end + 5] == bytes(3)
            if (
                is_whole
                and buffer[start + 6] == self._request[6]
                and _fits(pdu, self._block.function, self._block.count)
            ):
                self._request = b""
                return pdu
        self.trouble = fault("reply-unfit")
        return None


@lru_cache(maxsize=4096)
def _frame(protocol: str, address: int, function: int, start: int, count: int) -> bytes:
    message = ReadHoldingRegistersRequest if function == 3 else ReadInputRegistersRequest
    return _FRAMERS[protocol](DecodePDU(False)).buildFrame(message(dev_id=address, address=start, count=count))


def _fits(pdu: bytes, function: int, count: int) -> bool:
    if len(pdu) == 2:
        return pdu[0] == function | EXCEPTION_BIT
    return len(pdu) == 2 + 2 * count and pdu[0] == function and pdu[1] == 2 * count
