"""What a bus is told to poll, and what it reports."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from tankd_drivers.clock import Instant

RegisterType = Literal["int16", "uint16", "int32", "uint32", "float32"]
ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str
    register: int
    function: int = 3
    type: RegisterType = "uint16"
    order: ByteOrder = "ABCD"
    scale: float = 1.0
    offset: float = 0.0
    invalid: tuple[float, ...] = ()
    minimum: float | None = None
    maximum: float | None = None

    @property
    def words(self) -> int:
        return 1 if self.type.endswith("16") else 2


@dataclass(frozen=True)
class Device:
    name: str
    address: int
    channels: tuple[Channel, ...]
    poll_s: float = 1.0
    max_registers: int = 125


@dataclass(frozen=True)
class Bus:
    name: str
    protocol: str
    port: str
    devices: tuple[Device, ...]
    baud: int = 9600
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: int = 1
    timeout_s: float = 0.5


class Sample(NamedTuple):
    """A decoded value, or the reason why the device's answer holds none."""

    value: float | None
    unit: str
    fault: str | None = None


@dataclass(frozen=True)
class Report:
    """One poll of one device. A channel that got no answer is absent, and `error` says why."""

    device: str
    time: Instant
    samples: Mapping[str, Sample]
    error: str | None = None
    latency_s: float | None = None
