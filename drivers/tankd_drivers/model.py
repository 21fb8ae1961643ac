"""What a bus is told to poll, and what it reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from tankd_drivers.clock import Instant

RegisterType = Literal[
    "int16", "uint16", "int32", "uint32", "float32",
    "int64", "uint64", "float64", "bcd16", "bcd32", "sign-magnitude16",
]  # fmt: skip
ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]
Parity = Literal["none", "even", "odd"]
Bound = Literal["at-least", "at-most"]
Quirk = Literal["padding", "length", "unit-id"]
BIT_FUNCTIONS = (1, 2)

# A config's hash is made from the repr of its devices. Give a new setting repr=False, or every hash would change.
# Such a setting still counts, because the hash also covers the text of the config and of its own profiles.


@dataclass(frozen=True)
class Status:
    """A register that says whether a channel is valid: its bits under `mask` must be one of `good`."""

    register: int
    function: int = 3
    mask: int = 0xFFFF
    good: tuple[int, ...] = (0,)
    says: str = "the device reports a fault"
    meanings: tuple[tuple[int, str], ...] = ()


@dataclass(frozen=True)
class Factor:
    """A register that scales a channel: by a power of ten, by a count of decimal places, or by its own value."""

    kind: Literal["exponent", "decimals", "scale"]
    register: int
    function: int = 3
    type: RegisterType = "int16"
    order: ByteOrder = "ABCD"

    @property
    def channel(self) -> "Channel":
        return Channel(self.kind, "", self.register, self.function, self.type, self.order)


@dataclass(frozen=True)
class Channel:
    """One quantity. Outside Modbus its name says which of the protocol's fields it is."""

    name: str
    unit: str
    """Empty where the device names the unit with each value."""
    register: int = 0
    function: int = 3
    type: RegisterType = "uint16"
    order: ByteOrder = "ABCD"
    mask: int | None = None
    scale: float = 1.0
    offset: float = 0.0
    range: tuple[float, float] | None = None
    """The values at 4 and 20 mA, where scale and offset give a loop current."""
    invalid: tuple[float, ...] = ()
    minimum: float | None = None
    maximum: float | None = None
    status: tuple[Status, ...] = ()
    saturation_ma: tuple[float, float] = field(default=(3.8, 20.5), repr=False)
    """The currents at which the loop stops following what it measures."""
    factor: Factor | None = field(default=None, repr=False)

    @property
    def words(self) -> int:
        return int(self.type[-2:]) // 16


@dataclass(frozen=True)
class Identity:
    """A number, such as a serial number, that the device must show before its values are believed."""

    equals: int
    register: int = 0
    function: int = 3
    type: RegisterType = "uint16"
    order: ByteOrder = "ABCD"

    @property
    def channel(self) -> Channel:
        return Channel("identity", "", self.register, self.function, self.type, self.order)


@dataclass(frozen=True)
class Heartbeat:
    """A register that must change at least every `within_s`, or the device's values are not believed."""

    register: int
    within_s: float
    function: int = 3
    type: RegisterType = "uint16"

    @property
    def channel(self) -> Channel:
        return Channel("heartbeat", "", self.register, self.function, self.type)


@dataclass(frozen=True)
class Device:
    name: str
    address: int
    channels: tuple[Channel, ...]
    poll_s: float = 1.0
    max_registers: int = 125
    max_gap: int = 0
    reply_delay_s: float = 0.01
    identity: Identity | None = None
    checksum: bool = False
    command: int = 3
    sentences: tuple[str, ...] = ()
    profile: str | None = None
    confirm: str | None = None
    """What the profile's author could not confirm."""
    heartbeat: Heartbeat | None = field(default=None, repr=False)
    pause_s: float = field(default=0.0, repr=False)
    """The quiet that it needs before each request."""
    tolerate: tuple[Quirk, ...] = field(default=(), repr=False)
    register_bits: int = field(default=16, repr=False)
    needs_checksum: bool = field(default=True, repr=False)
    sender: str | None = field(default=None, repr=False)
    xdr_names: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    """Each name in XDR, in capitals, with the channel that it gives."""


@dataclass(frozen=True)
class Bus:
    name: str
    protocol: str
    port: str
    devices: tuple[Device, ...]
    baud: int = 9600
    parity: Parity = "none"
    stop_bits: int = 1
    timeout_s: float = 0.5
    data_bits: int = 8
    shared: bool = False
    """Another master asks other addresses on this line, or another program listens on this UDP port."""

    @property
    def character_s(self) -> float:
        return (1 + self.data_bits + (self.parity != "none") + self.stop_bits) / self.baud

    @property
    def is_serial(self) -> bool:
        return "://" not in self.port


class Fault(NamedTuple):
    """Why there is no value, as a lasting code and its arguments. The daemon's catalogue words it."""

    code: str
    arguments: tuple[tuple[str, str | float], ...] = ()


def fault(code: str, /, **arguments: str | float) -> Fault:
    return Fault(code, tuple(arguments.items()))


def stored_fault(value: str | list[Any] | Fault) -> Fault:
    """From a capture, or from a decoder's memory restored from one. Version 1 holds English text."""
    if isinstance(value, str):
        return fault("uncoded", text=value)
    code, arguments = value
    return fault(code, **dict(arguments))


class Sample(NamedTuple):
    """A decoded value, or the reason why the device's answer holds none."""

    value: float | None
    unit: str
    fault: Fault | None = None
    bound: Bound | None = None
    """The instrument is at the end of its range, and the truth is `value` or lies beyond it."""


@dataclass(frozen=True)
class Report:
    """One poll of one device. A channel that got no answer is absent, and `error` says why.

    A device that talks unasked reports the channels heard since its last report, which need not be all, or any.
    """

    device: str
    time: Instant
    samples: Mapping[str, Sample]
    error: Fault | None = None
    latency_s: float | None = None
    discarded: int = 0
    """Of a device that talks unasked: the broken messages on its bus since its last report."""
