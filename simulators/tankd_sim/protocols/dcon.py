"""An eight-channel ADAM module in its ASCII protocol, in engineering units. A channel with a span is a current loop."""

import re
from random import Random

from tankd_sim.instrument import Input, Snapshot
from tankd_sim.keys import DeviceKeys
from tankd_sim.protocols.contract import Protocol, Request, change_digit, drop_character
from tankd_sim.protocols.register_maps import EIGHT_FROM_ZERO, LOOP, current_ma

_REQUEST = re.compile(rb"[#$]([0-9A-F]{2})[0-9A-Z]{0,8}\r")
OUT_OF_RANGE = "+9999"


def _take(heard: bytearray) -> Request | None:
    if not (found := _REQUEST.search(bytes(heard))):
        return None
    del heard[: found.end()]
    return int(found[1], 16), found[0]


def _answer(request: bytes, snapshot: Snapshot) -> bytes:
    command, checked = request[:-1].decode(), snapshot.instrument.keys.checksum
    if checked and command[-2:] != _checksum(command[:-2]):
        return b""
    line = _reply(command[:-2] if checked else command, snapshot)
    return (line + _checksum(line) * checked + "\r").encode()


def _reply(command: str, snapshot: Snapshot) -> str:
    lead, address, rest = command[0], command[1:3], command[3:]
    if not snapshot.refuses:
        if lead == "#" and rest in ("", *"01234567"):
            return ">" + "".join(_field(name, snapshot) for name in ([f"ch{rest}"] if rest else EIGHT_FROM_ZERO))
        if lead == "$" and rest == "2":
            return f"!{address}0D06{0x40 * snapshot.instrument.keys.checksum:02X}"
    return f"?{address}"


def _field(name: str, snapshot: Snapshot) -> str:
    if snapshot.instrument.inputs[name].loop:
        return f"{current_ma(name, snapshot):+07.3f}"
    if snapshot.failed(name) or abs(snapshot.value(name)) > 999.99:
        return OUT_OF_RANGE
    return f"{snapshot.value(name):+07.{3 if abs(snapshot.value(name)) <= 99.999 else 2}f}"


def _checksum(text: str) -> str:
    return f"{sum(text.encode()) % 256:02X}"


def _inputs(keys: DeviceKeys) -> dict[str, Input]:
    direct = {name for name, channel in keys.channels.items() if not channel.span}
    return {name: Input() if name in direct else LOOP for name in EIGHT_FROM_ZERO}


def _corrupt(frame: bytes, random: Random) -> bytes:
    if frame[-3:-1].decode() == _checksum(frame[:-3].decode()):
        return change_digit(frame, 1, len(frame) - 3, random)
    return drop_character(frame, 1, min(5, len(frame) - 1), random)


DCON = Protocol(_take, lambda keys: _answer, _inputs, _corrupt)
