"""A HART 5 field device behind a serial modem: commands 0 to 3."""

import re
import struct
from functools import reduce
from operator import xor
from random import Random

from tankd_sim.instrument import Input, Snapshot
from tankd_sim.protocols.contract import Protocol, Request, addresses, flip_bit

PREAMBLE = b"\xff" * 5
VARIABLES = ("pv", "sv", "tv", "qv")
# An invented maker, type and serial number. The last byte of the serial number is the polling address.
IDENTITY = bytes([0x3A, 0x71, 0x5E, 0x10])
UNIT_CODES = {
    "psi": 6, "bar": 7, "mbar": 8, "Pa": 11, "kPa": 12, "MPa": 237,
    "C": 32, "F": 33, "K": 35, "ft": 44, "m": 45, "in": 47, "cm": 48, "mm": 49, "deg": 143,
}  # fmt: skip
NO_UNIT = 251
NOT_A_NUMBER = bytes.fromhex("7FA00000")
BUSY, NOT_IMPLEMENTED = 32, 64
MALFUNCTION, OTHER_OUT_OF_LIMITS = 0x80, 0x02
NOBODY = -1
_START = re.compile(rb"\xff{2,}(?=[\x02\x82])")


def _take(heard: bytearray) -> Request | None:
    data = bytes(heard)
    for found in _START.finditer(data):
        at = found.end()
        count_at = at + (7 if data[at] & 0x80 else 3)
        if count_at >= len(data):
            continue
        end = count_at + data[count_at] + 2
        if end <= len(data) and reduce(xor, data[at:end]) == 0:
            del heard[:end]
            return _polling_address(data[at + 1 : count_at - 1], data[count_at - 1]), data[found.start() : end]
    return None


def _polling_address(address: bytes, command: int) -> int:
    if len(address) == 1:
        return address[0] & 0x3F if command == 0 else NOBODY
    return address[4] if bytes([address[0] & 0x3F, *address[1:4]]) == IDENTITY else NOBODY


def _answer(request: bytes, snapshot: Snapshot) -> bytes:
    asked = request.lstrip(b"\xff")
    command_at = 6 if asked[0] & 0x80 else 2
    data = None if snapshot.refuses else _data(asked[command_at], snapshot)
    code = 0 if data is not None else BUSY if snapshot.refuses else NOT_IMPLEMENTED
    failed = [name for name in VARIABLES if name in snapshot.instrument.units and snapshot.failed(name)]
    status = MALFUNCTION * ("pv" in failed) | OTHER_OUT_OF_LIMITS * any(name != "pv" for name in failed)
    payload = bytes([code, status]) + (data or b"")
    body = bytes([asked[0] | 0x04]) + asked[1 : command_at + 1] + bytes([len(payload)]) + payload
    return PREAMBLE + body + bytes([reduce(xor, body)])


def _data(command: int, snapshot: Snapshot) -> bytes | None:
    match command:
        case 0:
            return bytes(
                [254, *IDENTITY[:2], len(PREAMBLE), 5, 1, 1, 8, 0, *IDENTITY[2:], snapshot.instrument.keys.address]
            )
        case 1:
            return _variable("pv", snapshot)
        case 2:
            return struct.pack(">ff", snapshot.value("current"), (snapshot.value("current") - 4) / 0.16)
        case 3:
            last = max((at for at, name in enumerate(VARIABLES) if name in snapshot.instrument.units), default=0)
            variables = b"".join(_variable(name, snapshot) for name in VARIABLES[: last + 1])
            return struct.pack(">f", snapshot.value("current")) + variables
    return None


def _variable(name: str, snapshot: Snapshot) -> bytes:
    """A failed primary variable keeps a believable value: only the status tells."""
    is_absent = name not in snapshot.instrument.units or (name != "pv" and snapshot.failed(name))
    code = UNIT_CODES.get(snapshot.instrument.units.get(name, ""), NO_UNIT)
    return bytes([code]) + (NOT_A_NUMBER if is_absent else struct.pack(">f", snapshot.value(name)))


def _corrupt(frame: bytes, random: Random) -> bytes:
    return flip_bit(frame, len(frame) - 3, len(frame) - 1, random)


_INPUTS = dict.fromkeys(VARIABLES, Input()) | {"current": Input(loop=(4.0, 20.0), idle=4.0)}
HART = Protocol(_take, lambda keys: _answer, lambda keys: _INPUTS, _corrupt, mistakes=addresses(63))
