"""The contract between a bus and its protocol. A decoder does no I/O and reads no clock."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from tankd_drivers.clock import Instant
from tankd_drivers.model import Bus, Device, Fault, Sample, fault

T = TypeVar("T")
Exchanges = Generator[bytes, bytes, T]
"""Yields each request and is sent its reply."""

Memory = dict[str, Any]
"""All that a decoder carries from one poll to the next, which lets a replay begin anywhere.

Values are numbers, text, bytes and sequences of these. They are replaced, never changed in place.
"""

UNREADABLE = fault("unreadable-bytes")
RECHECK_S = 60.0
FIRST_VERSION = "version 1"
"""A key in the memory while a capture of version 1 is replayed, so that each request is the one that it recorded."""


class PollError(Exception):
    """The device's answer ends this poll."""

    def __init__(self, cause: Fault) -> None:
        self.fault = cause


@dataclass(slots=True)
class PollState:
    """One poll of one device."""

    bus: Bus
    device: Device
    memory: Memory
    now_s: float
    samples: dict[str, Sample]
    discarded: int = 0
    retry: str | None = None
    """Why the next request is one that a sound poll would not need. It is only for the log."""

    @property
    def oldest_s(self) -> float:
        """A request sent before this will not be answered any more."""
        return self.now_s - max(60.0, 100 * self.bus.timeout_s)

    def withhold(self, cause: Fault) -> None:
        self.samples.update({name: Sample(None, sample.unit, cause) for name, sample in self.samples.items()})

    def recall(self) -> Any:
        """What the device said of itself, or None after a failed poll, a new link or a minute."""
        learnt_s, fact = self.memory.get(f"known {self.device.name}", (0.0, None))
        return fact if self.now_s - learnt_s < RECHECK_S else None

    def learn(self, fact: Any) -> None:
        self.memory[f"known {self.device.name}"] = (self.now_s, fact)

    def check_identity(self, found: int) -> None:
        if (identity := self.device.identity) and found != identity.equals:
            raise PollError(fault("wrong-identity", found=found, expected=identity.equals))


class Decoder(Protocol):
    @property
    def trouble(self) -> Fault | None:
        """What was wrong with the bytes received since the last request."""

    def poll(self, state: PollState) -> Exchanges[None]:
        """Fill the state's samples, or raise PollError."""

    def sent(self, request: bytes) -> None:
        """The request last yielded is going out now."""

    def feed(self, data: bytes, time: Instant) -> bytes | None:
        """Take received bytes; give the reply to the request in flight once it is whole."""
