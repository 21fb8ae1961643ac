"""The 0x55 stream of a WitMotion inclinometer, with the four packets that it sends from the factory."""

import math
import struct
from random import Random

from tankd_sim.instrument import Input, Snapshot
from tankd_sim.protocols.contract import Protocol, flip_bit
from tankd_sim.protocols.register_maps import ANGLES

PACKET_BYTES = 11
ONE_G = 2048
# Arbitrary, but with the packets' own first byte in them, as real data has now and then.
MAGNETIC_FIELD, VERSION = (0x5355, -0x0120, 0x0255), 0x4655


def _talk(request: bytes, snapshot: Snapshot) -> bytes:
    """It has no fault flag, so a failed sensor leaves out its angles."""
    degrees = [(snapshot.value(name) + 180) % 360 - 180 for name in ANGLES]
    roll, pitch = math.radians(degrees[0]), math.radians(degrees[1])
    gravity = (-math.sin(pitch), math.sin(roll) * math.cos(pitch), math.cos(roll) * math.cos(pitch))
    angles = _packet(0x53, *(angle * 32768 / 180 for angle in degrees), VERSION)
    return (
        _packet(0x51, *(ONE_G * part for part in gravity), 100 * snapshot.value("temperature"))
        + _packet(0x52, 0, 0, 0, 0)
        + (b"" if snapshot.failed("roll") or snapshot.failed("pitch") else angles)
        + _packet(0x54, *MAGNETIC_FIELD, 0)
    )


def _packet(kind: int, *values: float) -> bytes:
    body = struct.pack("<BB4h", 0x55, kind, *(min(max(round(value), -32768), 32767) for value in values))
    return body + bytes([sum(body) % 256])


def _corrupt(frame: bytes, random: Random) -> bytes:
    return flip_bit(frame, 2 * PACKET_BYTES + 2, 2 * PACKET_BYTES + 6, random)


WITMOTION = Protocol(None, lambda keys: _talk, lambda keys: ANGLES | {"temperature": Input("C", idle=20.0)}, _corrupt)
