"""Modbus TCP numbers each request, and only a reply with that number, unit, function and length is taken."""

from tankd_drivers.decoder import Exchanges, Memory, PollState
from tankd_drivers.modbus.framing import EXCEPTION_BIT, LONGEST_FRAME, fits, request_frame, wrong_size
from tankd_drivers.modbus.registers import Block
from tankd_drivers.model import Fault, Quirk, fault

HEADER = 7
MOST_UNCOUNTED_PADDING = 2
UNFIT = fault("reply-unfit")


class TcpFraming:
    def __init__(self, memory: Memory) -> None:
        self.trouble: Fault | None = None
        self.is_certain = True
        self._memory = memory
        self._block = Block(3, 0, 0)
        self._tolerated: tuple[Quirk, ...] = ()
        self._request = self._buffer = b""

    def read(self, state: PollState, block: Block) -> Exchanges[bytes]:
        self._block, self._tolerated = block, state.device.tolerate
        frame = request_frame("modbus-tcp", state.device.address, block.function, block.start, block.count)
        return (yield (self._memory.get("transaction", 0) % 0xFFFF + 1).to_bytes(2) + frame[2:])

    def sent(self, request: bytes) -> None:
        self._memory["transaction"] = int.from_bytes(request[:2])
        self._request, self._buffer, self.trouble = request, b"", None

    def feed(self, data: bytes) -> bytes | None:
        if not self._request:
            return None
        self._buffer = buffer = self._buffer[-LONGEST_FRAME:] + data
        self.trouble, start = UNFIT, -1
        while 0 <= (start := buffer.find(self._request[:4], start + 1)) < len(buffer) - 8:
            found = self._examine(buffer[start:])
            if isinstance(found, bytes):
                self._request = b""
                return found
            self.trouble = found
        return None

    def _examine(self, frame: bytes) -> bytes | Fault:
        """The PDU of what begins with the request's number, or what is wrong with it."""
        size = 2 if frame[HEADER] & EXCEPTION_BIT else 2 + frame[HEADER + 1]
        pdu, end, stated_end = frame[HEADER : HEADER + size], HEADER + size, 6 + int.from_bytes(frame[4:6])
        if not fits(pdu, self._block.function, self._block.length):
            return wrong_size(pdu, self._block) or UNFIT
        is_padded_within = stated_end > end and _ends_at(frame, stated_end)
        if is_padded_within or (stated_end == end and 0 < len(frame) - end <= MOST_UNCOUNTED_PADDING):
            if "padding" not in self._tolerated:
                return fault("reply-padded", extra=(stated_end if is_padded_within else len(frame)) - end)
        elif not _ends_at(frame, end):
            return UNFIT
        elif stated_end != end and "length" not in self._tolerated:
            return fault("reply-length", found=stated_end - 6, expected=end - 6)
        if frame[6] != self._request[6] and "unit-id" not in self._tolerated:
            return fault("reply-unit", found=frame[6], expected=self._request[6])
        return pdu


def _ends_at(frame: bytes, end: int) -> bool:
    """There is no checksum, so anything after the frame but another header means that bytes have shifted."""
    return end == len(frame) or frame[end + 2 : end + 5] == bytes(3)
