"""An Omnicomm LLS level sensor: the binary command 0x06."""

import struct
from random import Random

from tankd_sim.instrument import Input, Snapshot
from tankd_sim.protocols.contract import Protocol, Request, flip_bit

ANY_SENSOR = 0xFF
FAULT_LEVEL, FAULT_TEMPERATURE = 0xFFFF, -100


def crc8(data: bytes | bytearray) -> int:
    crc = 0
    for byte in data:
        for bit in range(8):
            crc = crc >> 1 ^ (0x8C if (crc ^ byte >> bit) & 1 else 0)
    return crc


def _take(heard: bytearray) -> Request | None:
    for start in range(len(heard) - 3):
        frame = bytes(heard[start : start + 4])
        if frame[0] == 0x31 and frame[2] == 0x06 and crc8(frame) == 0:
            del heard[: start + 4]
            return None if frame[1] == ANY_SENSOR else frame[1], frame
    return None


def _answer(request: bytes, snapshot: Snapshot) -> bytes:
    if snapshot.refuses:
        return b""
    level = FAULT_LEVEL if snapshot.failed("level") else _within(snapshot.value("level"), 0, 4095)
    temperature = (
        FAULT_TEMPERATURE if snapshot.failed("temperature") else _within(snapshot.value("temperature"), -99, 127)
    )
    frequency = _within(snapshot.value("frequency"), 0, 0xFFFF)
    body = struct.pack("<BBBbHH", 0x3E, snapshot.instrument.keys.address, 0x06, temperature, level, frequency)
    return body + bytes([crc8(body)])


def _within(value: float, least: int, most: int) -> int:
    return min(max(round(value), least), most)


def _corrupt(frame: bytes, random: Random) -> bytes:
    return flip_bit(frame, 3, 6, random)


_INPUTS = {"level": Input(loop=(0, 4095)), "temperature": Input("C", idle=20.0), "frequency": Input(idle=10000.0)}
LLS = Protocol(_take, lambda keys: _answer, lambda keys: _INPUTS, _corrupt)
