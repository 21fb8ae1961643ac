"""Numbers as Modbus registers."""

import math
import struct
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from tankd_sim.instrument import Input, Moment

# For each type: its struct code, and what it sends for "no value".
TYPES = {
    "int16": ("h", -0x8000),
    "uint16": ("H", 0xFFFF),
    "int32": ("i", -0x80000000),
    "uint32": ("I", 0xFFFFFFFF),
    "float32": ("f", math.nan),
}


class DeviceFailureError(Exception):
    """The device has no way to mark a value as bad, and answers with an exception."""


class Field(NamedTuple):
    functions: tuple[int, ...]
    start: int
    words: int
    encode: Callable[[Moment], bytes]


@dataclass(frozen=True)
class RegisterMap:
    """Any register that no field covers is refused."""

    inputs: Mapping[str, Input]
    fields: Sequence[Field]
    most_registers: int = 125
    whole_fields: bool = False
    """A read may not start in the middle of a field."""


def field(
    functions: tuple[int, ...], start: int, kind: str, value: Callable[[Moment], float] | float, order: str = "ABCD"
) -> Field:
    def encode(moment: Moment) -> bytes:
        return pack(value(moment) if callable(value) else value, kind, order)

    return Field(functions, start, 1 if kind.endswith("16") else 2, encode)


def pack(value: float, kind: str, order: str = "ABCD") -> bytes:
    """A number that does not fit its type goes out as the type's code for no value."""
    code, no_value = TYPES[kind]
    try:
        data = struct.pack(f">{code}", value if code == "f" else round(value))
    except (struct.error, OverflowError, ValueError):
        data = struct.pack(f">{code}", no_value)
    return bytes(data[at] for letter in order if (at := ord(letter) - ord("A")) < len(data))


def measured(channel: str, times: float = 1.0, on_fault: float = math.nan) -> Callable[[Moment], float]:
    return partial(_measured, channel, times, on_fault)


def _measured(channel: str, times: float, on_fault: float, moment: Moment) -> float:
    return on_fault if moment.failed(channel) else moment.value(channel) * times
