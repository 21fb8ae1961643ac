"""WitMotion's stream of 11-byte packets, of which type 0x53 holds the angles."""

import re
import struct
from collections.abc import Iterator

from tankd_drivers.clock import Instant
from tankd_drivers.decoder import Memory
from tankd_drivers.listener import Message
from tankd_drivers.model import Fault, fault
from tankd_drivers.talkers import Origin

FIELDS = ("roll", "pitch")
LENGTH, ANGLES = 11, 0x53
_PACKET = re.compile(rb"\x55[\x50-\x5f].{9}", re.DOTALL)


def parse(memory: Memory, data: bytes, time: Instant) -> Iterator[Message | Fault]:
    buffer, at = memory.get("buffer", b"") + data, 0
    if memory.pop("ends with angles", False) and not data.startswith(b"\x55"):
        yield Message(Origin(), dict.fromkeys(FIELDS))
    while found := _PACKET.search(buffer, at):
        packet, after = found[0], buffer[found.end() : found.end() + 1]
        # The sum passes one damaged packet in 256, so whatever follows, now or later, must begin the next packet.
        if sum(packet[:-1]) & 0xFF != packet[-1] or after not in (b"", b"\x55"):
            at = found.start() + 1
            yield fault("bad-checksum")
            continue
        at = found.end()
        memory["ends with angles"] = packet[1] == ANGLES and not after
        roll, pitch = struct.unpack_from("<hh", packet, 2)
        yield Message(
            Origin(), {"roll": roll * 180 / 32768, "pitch": pitch * 180 / 32768} if packet[1] == ANGLES else {}
        )
    memory["buffer"] = buffer[max(at, len(buffer) - LENGTH + 1) :]
