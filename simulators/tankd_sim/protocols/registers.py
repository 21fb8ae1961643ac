"""Numbers as Modbus registers."""

import math
import struct
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from tankd_sim.instrument import Input, Snapshot

# For each type: its struct code, and what it sends for "no value".
TYPES = {
    "int16": ("h", -0x8000),
    "uint16": ("H", 0xFFFF),
    "int32": ("i", -0x80000000),
    "uint32": ("I", 0xFFFFFFFF),
    "float32": ("f", math.nan),
    "int64": ("q", -(2**63)),
    "uint64": ("Q", 2**64 - 1),
    "float64": ("d", math.nan),
    "bcd16": ("H", 0xFFFF),
    "bcd32": ("I", 0xFFFFFFFF),
    "sign-magnitude16": ("H", 0xFFFF),
}


class DeviceFailureError(Exception):
    """The device has no way to mark a value as bad, and answers with an exception."""


class Field(NamedTuple):
    functions: tuple[int, ...]
    start: int
    words: int
    encode: Callable[[Snapshot], bytes]


@dataclass(frozen=True)
class RegisterMap:
    """Any register that no field covers is refused."""

    inputs: Mapping[str, Input]
    fields: Sequence[Field]
    most_registers: int = 125
    whole_fields: bool = False
    """A read may not start in the middle of a field."""


def field(
    functions: tuple[int, ...], start: int, kind: str, value: Callable[[Snapshot], float] | float, order: str = "ABCD"
) -> Field:
    def encode(snapshot: Snapshot) -> bytes:
        return pack(value(snapshot) if callable(value) else value, kind, order)

    return Field(functions, start, struct.calcsize(f">{TYPES[kind][0]}") // 2, encode)


def pack(value: float, kind: str, order: str = "ABCD") -> bytes:
    """A number that does not fit its type goes out as the type's code for no value."""
    code, no_value = TYPES[kind]
    try:
        data = struct.pack(f">{code}", value if code in "fd" else _coded(round(value), kind))
    except (struct.error, OverflowError, ValueError):
        data = struct.pack(f">{code}", no_value)
    if len(data) == 8:
        halves = (data[:4], data[4:]) if order in ("ABCD", "BADC") else (data[4:], data[:4])
        return b"".join(_shuffled(half, order) for half in halves)
    return _shuffled(data, order)


def _shuffled(data: bytes, order: str) -> bytes:
    return bytes(data[at] for letter in order if (at := ord(letter) - ord("A")) < len(data))


def _coded(whole: int, kind: str) -> int:
    if kind == "sign-magnitude16":
        if abs(whole) > 0x7FFF:
            raise OverflowError
        return abs(whole) + 0x8000 * (whole < 0)
    return int(str(whole), 16) if kind.startswith("bcd") else whole


def measured(channel: str, times: float = 1.0, on_fault: float = math.nan) -> Callable[[Snapshot], float]:
    return partial(_measured, channel, times, on_fault)


def _measured(channel: str, times: float, on_fault: float, snapshot: Snapshot) -> float:
    return on_fault if snapshot.failed(channel) else snapshot.value(channel) * times
