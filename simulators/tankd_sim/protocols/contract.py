"""What a protocol gives its bus."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from random import Random

from tankd_sim.errors import Mistake
from tankd_sim.fault_kinds import FaultKind
from tankd_sim.instrument import Input, Snapshot
from tankd_sim.keys import DeviceKeys

Request = tuple[int | None, bytes]
"""The address, or None for whichever device is alone on the bus, and the frame as it came."""

Speaker = Callable[[bytes, Snapshot], bytes]
"""From a request (empty for a talker) to the frame sent (empty for silence)."""


def addresses(highest: int) -> Callable[[DeviceKeys], Iterator[Mistake]]:
    def mistakes(keys: DeviceKeys) -> Iterator[Mistake]:
        if keys.address > highest:
            yield ("address",), f"this protocol's addresses end at {highest}"

    return mistakes


_ANY_BYTE = addresses(255)


@dataclass(frozen=True)
class Protocol:
    take: Callable[[bytearray], Request | None] | None
    """Remove the first sound request, and all before it, from the bytes heard. None for devices that talk unasked."""
    speaker: Callable[[DeviceKeys], Speaker]
    inputs: Callable[[DeviceKeys], Mapping[str, Input]]
    corrupt: Callable[[bytes, Random], bytes]
    """Damage a frame in a way that a careful reader can detect."""
    profiles: Collection[str] = ()
    mistakes: Callable[[DeviceKeys], Iterator[Mistake]] = _ANY_BYTE
    second_master_request: Callable[[bytes], bytes] | None = None
    """From a request, another master's for as many registers further on."""


def has_fault(snapshot: Snapshot, kind: FaultKind) -> bool:
    return any(fault.kind == kind for fault in snapshot.faults)


def flip_bit(frame: bytes, first: int, end: int, random: Random) -> bytes:
    damaged = bytearray(frame)
    damaged[random.randrange(first, max(end, first + 1))] ^= 1 << random.randrange(8)
    return bytes(damaged)


def change_digit(line: bytes, first: int, end: int, random: Random) -> bytes:
    """The line still reads well, and only its checksum can tell."""
    at = random.choice([at for at in range(first, end) if line[at : at + 1].isdigit()] or [end - 1])
    return line[:at] + bytes([random.choice(b"0123456789".replace(line[at : at + 1], b""))]) + line[at + 1 :]


def drop_character(line: bytes, first: int, end: int, random: Random) -> bytes:
    """For a line with no checksum, where only a broken layout can tell."""
    at = random.randrange(first, end)
    return line[:at] + line[at + 1 :]
