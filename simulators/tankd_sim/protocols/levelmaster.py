"""A Levelmaster gauge: inches and °F in text. With `checksum` it speaks Rosemount's dialect, otherwise VEGA's."""

import re
from random import Random

from tankd_sim.instrument import Input, Snapshot
from tankd_sim.protocols.contract import Protocol, Request, addresses, drop_character, has_fault
from tankd_sim.protocols.modbus import crc16

_REQUEST = re.compile(rb"U([\d*]{2})N?\?\r")
ROSEMOUNT_ERROR_BITS = {"sv": 0x0001, "temperature": 0x0100, "pv": 0x1000}


def _take(heard: bytearray) -> Request | None:
    if not (found := _REQUEST.search(bytes(heard))):
        return None
    del heard[: found.end()]
    return None if b"*" in found[1] else int(found[1]), found[0]


def _answer(request: bytes, snapshot: Snapshot) -> bytes:
    keys = snapshot.instrument.keys
    if snapshot.refuses:
        return b""
    if b"N" in request:
        return f"U{keys.address:02}N{keys.address:02}\r".encode()
    inches = {name: snapshot.value(name) for name in ("pv", "sv") if name == "pv" or name in keys.channels}
    failed = {name for name in (*inches, "temperature") if snapshot.failed(name)}
    failed |= {name for name, value in inches.items() if not -99.99 * keys.checksum <= value <= 999.99}
    error = int(bool(failed))
    if keys.checksum:
        error = sum(ROSEMOUNT_ERROR_BITS[name] for name in failed)
        inches = {name: 999.99 if name in failed else value for name, value in inches.items()}
    levels = "".join(f"D{min(max(value, -99.99), 999.99):z06.2f}" for value in inches.values())
    degrees = min(max(round(snapshot.value("temperature")), -99), 999)
    line = f"U{keys.address:02}{levels}F{degrees:03}E{error:04X}W000" + "0" * (not has_fault(snapshot, "short-warning"))
    # Rosemount's manual does not name its CRC; that of Modbus is a guess.
    return (line + f"C{crc16(line.encode()):04X}" * keys.checksum + "\r").encode()


def _corrupt(frame: bytes, random: Random) -> bytes:
    return drop_character(frame, 4, 10, random)


_INPUTS = {"pv": Input("in"), "sv": Input("in"), "temperature": Input("F", idle=68.0)}
LEVELMASTER = Protocol(_take, lambda keys: _answer, lambda keys: _INPUTS, _corrupt, mistakes=addresses(99))
