"""Modbus RTU and ASCII. A reply names only its device, function and length, and not the request that it answers.

Every unanswered request is therefore remembered. A device answers in order, so a reply is credited to the oldest
request that it fits, and writes off those before it. It becomes a value only if that request is the one in flight.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from pymodbus.framer import FramerAscii, FramerRTU

from tankd_drivers import second_master
from tankd_drivers.decoder import FIRST_VERSION, UNREADABLE, Exchanges, Memory, PollError, PollState
from tankd_drivers.modbus.framing import EXCEPTION_BIT, LONGEST_FRAME, fits, request_frame, wrong_size
from tankd_drivers.modbus.registers import Block, data_size, plan
from tankd_drivers.model import BIT_FUNCTIONS, Device, Fault, fault

ACKNOWLEDGE = 5
MOST_REPEATS = 2
_UNASKED = fault("reply-unasked")
_RTU_FUNCTION = re.compile(rb"[\x01-\x04\x81-\x84]")
_ASCII_FRAME = re.compile(rb":((?:[0-9A-Fa-f]{2}){4,255})\r\n")

Unanswered = tuple[int, int, float, bytes]
"""An unanswered request: its function, the length of its reply, when it was asked, and its frame."""


class SerialFraming:
    def __init__(self, memory: Memory, protocol: str) -> None:
        self.trouble: Fault | None = None
        self.is_certain = True
        self._memory, self._protocol = memory, protocol
        self._frames = self._rtu_frames if protocol == "modbus-rtu" else self._ascii_frames
        self._address, self._block, self._now_s = -1, Block(3, 0, 0), 0.0
        self._times_asked, self._takes_any = 0, False

    def read(self, state: PollState, block: Block) -> Exchanges[bytes]:
        self._address, self._now_s = state.device.address, state.now_s
        while doubts_s := self._doubts(block, state.oldest_s):
            state.retry = "reply-may-be-late"
            unanswered = self._memory.get(f"marker {self._address}")
            if (
                unanswered
                and unanswered[2] >= state.oldest_s
                and len(doubts_s) <= MOST_REPEATS
                and FIRST_VERSION not in self._memory
            ):
                return (yield from self._repeat(state, block, max(doubts_s)))
            # A marker: a read of another length, whose answer shows that the replies still owed are gone.
            yield self._ask(replace(self._marker(state.device, block), spans=()), takes_any=True)
            self._memory.pop(f"marker {self._address}", None)
        return (yield self._ask(block))

    def sent(self, request: bytes) -> None:
        pending = (self._block.function, self._block.length, self._now_s, request)
        self._owe(self._address, (*self._owed(self._address), pending))
        self._memory["buffer"], self.trouble = b"", None
        self._times_asked += 1
        if not self._block.spans:
            self._memory[f"marker {self._address}"] = pending

    def feed(self, data: bytes) -> bytes | None:
        if self._is_just_the_reply(data):
            self._mark_answered(self._address, 0)
            self.is_certain = True
            return data[1:-2]
        self._memory["buffer"] = self._memory.get("buffer", b"")[-LONGEST_FRAME:] + data
        self.trouble = self.trouble or UNREADABLE
        answer = None
        for address, pdu in self._frames():
            owed, is_asked = self._owed(address), address == self._address
            at = next((at for at, (function, length, _, _) in enumerate(owed) if fits(pdu, function, length)), None)
            if at is None:
                # With two candidates for one answer, neither can be trusted.
                if not any(fits(pdu, *pending[:2]) for pending in self._memory.pop(f"skipped {address}", ())):
                    second_master.overhear(self._memory, address)
                answer, self.trouble = None, (wrong_size(pdu, self._block) if is_asked else None) or _UNASKED
                continue
            is_exception = pdu[0] & EXCEPTION_BIT
            if not (is_exception and pdu[1] == ACKNOWLEDGE):  # after which the real reply is still to come
                self._mark_answered(address, at)
            self.is_certain = at >= len(owed) - self._times_asked
            # An exception yields no value, so for that a doubtful reply will do.
            if is_asked and (self.is_certain or is_exception or self._takes_any):
                answer = pdu
            else:
                self.trouble = fault("reply-late")
        return answer

    def _is_just_the_reply(self, data: bytes) -> bool:
        """The ordinary case, which needs no search: the one request in flight is answered whole, with nothing else."""
        owed = self._owed(self._address)
        if len(owed) != 1 or not self._times_asked or self._protocol != "modbus-rtu" or self._memory.get("buffer"):
            return False
        function, length, _, request = owed[0]
        is_fit = data[:1] == request[:1] and fits(data[1:-2], function, length) and not request.startswith(data[:8])
        return is_fit and not data[1] & EXCEPTION_BIT and FramerRTU.compute_CRC(data) == 0

    def _mark_answered(self, address: int, at: int) -> None:
        owed = self._owed(address)
        self._owe(address, owed[at + 1 :])
        if at:
            self._memory[f"skipped {address}"] = owed[:at]  # if one is answered after all, that shows no second master
        if self._memory.get(f"marker {address}") == owed[at]:
            del self._memory[f"marker {address}"]

    def _ask(self, block: Block, takes_any: bool = False) -> bytes:
        self._block, self._times_asked, self._takes_any = block, 0, takes_any
        return request_frame(self._protocol, self._address, block.function, block.start, block.count)

    def _marker(self, device: Device, block: Block) -> Block:
        """Best is a read that the device is known to answer. Many ignore a read of half a value."""
        if FIRST_VERSION in self._memory:
            return Block(block.function, block.start, 1 if block.count == 2 else 2)
        for other in (*plan(device), *map(Block.of, block.spans)):
            if (other.function, other.length) != (block.function, block.length):
                return other
        count = block.count + 8 if block.function in BIT_FUNCTIONS else 2 * block.count if block.count <= 4 else 4
        return Block(block.function, min(block.start, 0x10000 - count), count, width=block.width)

    def _repeat(self, state: PollState, block: Block, doubt_s: float) -> Exchanges[bytes]:
        """For a device that ignores markers: ask again until a reply can only be to one of these requests."""
        request = self._ask(block, takes_any=True)
        reply = yield request
        while not self.is_certain and self._times_asked <= 2 * MOST_REPEATS + 1 and not reply[0] & EXCEPTION_BIT:
            state.retry = "reply-may-be-late"
            reply = yield request
        if not self.is_certain and not reply[0] & EXCEPTION_BIT:
            raise PollError(fault("reply-late"))
        if self.is_certain:
            # A repeat is still owed only if the old reply was taken for it, so it expires with the old request.
            owed = self._owed(self._address)
            self._owe(self._address, tuple((function, length, doubt_s, frame) for function, length, _, frame in owed))
        return reply

    def _owed(self, address: int) -> tuple[Unanswered, ...]:
        return self._memory.get(f"owed {address}", ())  # type: ignore[no-any-return]

    def _owe(self, address: int, requests: tuple[Unanswered, ...]) -> None:
        self._memory[f"owed {address}"] = requests

    def _doubts(self, block: Block, oldest_s: float) -> list[float]:
        """When each request was asked whose late reply could pass for this block's."""
        if not (owed := self._owed(self._address)):
            return []
        self._owe(self._address, owed := tuple(pending for pending in owed if pending[2] >= oldest_s))
        return [at_s for function, length, at_s, _ in owed if (function, length) == (block.function, block.length)]

    def _rtu_frames(self) -> Iterator[tuple[int, bytes]]:
        """Search at every offset, which steps over noise and an adapter's echo."""
        buffer, at, is_within_reply = self._memory["buffer"], 1, False
        while at < len(buffer) - 3 and (found := _RTU_FUNCTION.search(buffer, at, len(buffer) - 3)):
            start, at = found.start() - 1, found.end()
            length = 5 + (0 if buffer[start + 1] & EXCEPTION_BIT else buffer[start + 2])
            frame, owed = buffer[start : start + length], self._owed(buffer[start])
            # An echo can have a reply's length and a sound CRC: cut short by a byte, or followed by a stray zero.
            if any(pending[3].startswith(buffer[start : start + 8]) for pending in owed):
                continue
            is_awaited = any(_begins(frame, pending) for pending in owed)
            if is_within_reply and not is_awaited:
                continue  # the data of a reply that is still arriving can look like a frame
            if len(frame) == length and FramerRTU.compute_CRC(frame) == 0:
                self._memory["buffer"], at = buffer[start + length :], start + length + 1
                yield frame[0], frame[1:-2]
            elif not is_awaited and _is_rtu_request(buffer[start : start + 8]):
                self._memory["buffer"], at = buffer[start + 8 :], start + 9
                second_master.overhear(self._memory, frame[0], is_request=True)
            elif len(frame) < length:
                is_within_reply = is_within_reply or is_awaited
            elif owed:
                self.trouble = fault("bad-crc")

    def _ascii_frames(self) -> Iterator[tuple[int, bytes]]:
        for found in _ASCII_FRAME.finditer(buffer := self._memory["buffer"]):
            self._memory["buffer"] = buffer[found.end() :]
            frame = bytes.fromhex(found[1].decode())
            if not FramerAscii.check_LRC(frame[:-1], frame[-1]):
                self.trouble = fault("bad-lrc")
            elif any(pending[3] == found[0] for pending in self._owed(frame[0])):
                continue
            elif len(frame) == 7 and frame[1] in (3, 4):  # no reply of registers has this length
                second_master.overhear(self._memory, frame[0], is_request=True)
            else:
                yield frame[0], frame[1:-1]


def _begins(frame: bytes, pending: Unanswered) -> bool:
    function, length, _, _ = pending
    return frame[1] == function | EXCEPTION_BIT or (frame[1], frame[2]) == (function, data_size(function, length))


def _is_rtu_request(frame: bytes) -> bool:
    is_read = len(frame) == 8 and not frame[1] & EXCEPTION_BIT and 0 < int.from_bytes(frame[4:6]) <= 2000
    return is_read and FramerRTU.compute_CRC(frame) == 0
