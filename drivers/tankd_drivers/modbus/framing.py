"""What the framings share. Each must prove that a reply belongs to the request in flight.

pymodbus's clients hand a late RTU reply to the next request, so only its framers and messages are used.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Protocol

from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.bit_message import ReadCoilsRequest, ReadDiscreteInputsRequest
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from tankd_drivers.decoder import Exchanges, PollState
from tankd_drivers.modbus.registers import Block, data_size
from tankd_drivers.model import BIT_FUNCTIONS, Fault, fault

EXCEPTION_BIT = 0x80
LONGEST_FRAME = 520
_FRAMERS = {"modbus-rtu": FramerRTU, "modbus-ascii": FramerAscii, "modbus-tcp": FramerSocket}
_READS: dict[int, Callable[..., ModbusPDU]] = {
    1: ReadCoilsRequest,
    2: ReadDiscreteInputsRequest,
    3: ReadHoldingRegistersRequest,
    4: ReadInputRegistersRequest,
}


class Framing(Protocol):
    trouble: Fault | None
    is_certain: bool
    """False for an exception reply that may have been meant for an earlier request."""

    def read(self, state: PollState, block: Block) -> Exchanges[bytes]:
        """Ask for a block and return the reply's PDU."""

    def sent(self, request: bytes) -> None: ...

    def feed(self, data: bytes) -> bytes | None: ...


@lru_cache(maxsize=4096)
def request_frame(protocol: str, address: int, function: int, start: int, count: int) -> bytes:
    message = _READS[function](dev_id=address, address=start, count=count)
    return _FRAMERS[protocol](DecodePDU(False)).buildFrame(message)


def fits(pdu: bytes, function: int, length: int) -> bool:
    if len(pdu) == 2:
        return pdu[0] == function | EXCEPTION_BIT
    size = data_size(function, length)
    return len(pdu) == 2 + size and pdu[0] == function and pdu[1] == size


def wrong_size(pdu: bytes, block: Block) -> Fault | None:
    """Names a reply of the right function that holds more or less than was asked for."""
    size = data_size(block.function, block.length)
    if len(pdu) <= 2 or pdu[0] != block.function or pdu[1] == size:
        return None
    if pdu[1] == 4 * block.count and block.function not in BIT_FUNCTIONS:
        return fault("reply-wide")
    return fault("reply-size", found=pdu[1], expected=size)
