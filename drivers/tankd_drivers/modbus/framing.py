"""Frames, and the proof that a reply belongs to the request in flight.

pymodbus's clients hand a late RTU reply to the next request, so only its framers and messages are used.
"""

from collections import defaultdict, deque
from dataclasses import dataclass
from typing import Protocol

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from tankd_drivers.modbus.registers import Block

EXCEPTION_BIT = 0x80
MAX_FRAME = 260
_REQUESTS = {3: ReadHoldingRegistersRequest, 4: ReadInputRegistersRequest}


class Framing(Protocol):
    trouble: str | None
    """What was wrong with the bytes received since the last request."""

    def request(self, address: int, block: Block, now_s: float) -> bytes: ...

    def feed(self, data: bytes) -> bytes | None:
        """Take received bytes; give the reply's PDU once it is certain to answer the latest request."""

    def is_ambiguous(self, address: int, block: Block, now_s: float) -> bool:
        """Could a reply still owed for an earlier request pass for this block's?"""


@dataclass(eq=False)
class _Question:
    address: int
    block: Block
    asked_s: float

    @property
    def is_marker(self) -> bool:
        return not self.block.channels

    def fits(self, pdu: bytes) -> bool:
        if pdu[0] == self.block.function | EXCEPTION_BIT:
            return len(pdu) == 2
        return pdu[0] == self.block.function and pdu[1] == 2 * self.block.count == len(pdu) - 2

    def message(self, transaction_id: int = 0) -> ModbusPDU:
        return _REQUESTS[self.block.function](
            dev_id=self.address, transaction_id=transaction_id, address=self.block.start, count=self.block.count
        )


class RtuFraming:
    """An RTU reply names only its device, function and length, so it cannot say which request it answers.

    Every unanswered request is therefore remembered. A device answers in order, so a reply is credited to the oldest
    request that it fits, and writes off those before it. It becomes a value only if that request is the one in flight.
    """

    def __init__(self, timeout_s: float) -> None:
        self.trouble: str | None = None
        self._framer = FramerRTU(DecodePDU(False))
        self._memory_s = max(60.0, 100 * timeout_s)
        self._owed: dict[int, deque[_Question]] = defaultdict(deque)
        self._current: _Question | None = None
        self._buffer = b""

    def request(self, address: int, block: Block, now_s: float) -> bytes:
        self._current = _Question(address, block, now_s)
        self._owed[address].append(self._current)
        self._buffer, self.trouble = b"", None
        return self._framer.buildFrame(self._current.message())

    def is_ambiguous(self, address: int, block: Block, now_s: float) -> bool:
        owed = self._owed[address]
        while owed and now_s - owed[0].asked_s > self._memory_s:
            owed.popleft()
        return any((old.block.function, old.block.count) == (block.function, block.count) for old in owed)

    def feed(self, data: bytes) -> bytes | None:
        self._buffer = self._buffer[-MAX_FRAME:] + data
        self.trouble = self.trouble or "unreadable reply; check baud rate, parity and wiring"
        answer = None
        while frame := self._next_frame():
            owed, pdu = self._owed[frame[0]], frame[1:-2]
            question = next((question for question in owed if question.fits(pdu)), None)
            if question is None:
                # With two candidates for one answer, neither can be trusted.
                answer, self.trouble = None, "a reply that fits no request; is there a second master or address?"
                continue
            while owed.popleft() is not question:
                pass
            # A marker's value is never used, so any reply from its device will do for it.
            if question is self._current or (self._current and self._current in owed and self._current.is_marker):
                answer = pdu
            else:
                self.trouble = "only a late reply to an earlier request; raise timeout_s"
        return answer

    def _next_frame(self) -> bytes | None:
        """Search at every offset, which steps over noise and an adapter's echo."""
        buffer = self._buffer
        for start in range(len(buffer) - 4):
            function = buffer[start + 1]
            if buffer[start] not in self._owed or function & ~EXCEPTION_BIT not in _REQUESTS:
                continue
            end = start + 5 + (0 if function & EXCEPTION_BIT else buffer[start + 2])
            if end > len(buffer):
                continue
            if FramerRTU.check_CRC(buffer[start : end - 2], int.from_bytes(buffer[end - 2 : end])):
                self._buffer = buffer[end:]
                return buffer[start:end]
            self.trouble = "bad CRC"
        return None


class TcpFraming:
    """Modbus TCP numbers each request, and only a reply with that number, unit, function and length is taken."""

    def __init__(self, timeout_s: float) -> None:
        self.trouble: str | None = None
        self._framer = FramerSocket(DecodePDU(False))
        self._transaction_id = 0
        self._current: _Question | None = None
        self._buffer = b""

    def request(self, address: int, block: Block, now_s: float) -> bytes:
        self._transaction_id = self._framer.next_transaction_id(self._transaction_id)
        self._current = _Question(address, block, now_s)
        self._buffer, self.trouble = b"", None
        return self._framer.buildFrame(self._current.message(self._transaction_id))

    def is_ambiguous(self, address: int, block: Block, now_s: float) -> bool:
        return False

    def feed(self, data: bytes) -> bytes | None:
        if self._current is None:
            return None
        self._buffer = self._buffer[-MAX_FRAME:] + data
        self.trouble = "a reply that does not fit the request"
        header = self._transaction_id.to_bytes(2) + bytes(3)
        start = -1
        while (start := self._buffer.find(header, start + 1)) >= 0:
            _, address, _, pdu = self._framer.decode(self._buffer[start:])
            if len(pdu) >= 2 and address == self._current.address and self._current.fits(pdu):
                self._current = None
                return pdu
        return None
