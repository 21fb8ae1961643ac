"""NMEA 0183: attitude, position and time. Positive pitch is bow up, and positive roll is starboard down.

A sound checksum does not make a sound sentence, so one malformed field condemns all of its sentence.
"""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import reduce
from operator import xor

from tankd_drivers.clock import Instant
from tankd_drivers.decoder import Memory
from tankd_drivers.listener import Message
from tankd_drivers.model import Fault, fault

FIELDS = ("pitch", "roll", "latitude", "longitude", "clock_offset")
SENTENCES = ("XDR", "PASHR", "PRDID", "PSXN", "RMC", "ZDA")
LONGEST_SENTENCE = 256  # the standard's 82 is often exceeded

Fields = dict[str, float | Fault]

_SENTENCE = re.compile(rb"\$([A-Z0-9]{4,6},[ -#%%-)+-~]{0,%d})\*([0-9A-Fa-f]{2})" % (LONGEST_SENTENCE - 11))
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)")
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d*)?)")
_ANGLE = re.compile(r"(\d{2,3})([0-5]\d(?:\.\d*)?)")
_XDR_NAMES = {"PTCH": "pitch", "PITCH": "pitch", "TRIM": "pitch", "ROLL": "roll", "HEEL": "roll"}


def parse(memory: Memory, data: bytes, time: Instant) -> Iterator[Message | Fault]:
    buffer, end = memory.get("buffer", b"") + data, 0
    for found in _SENTENCE.finditer(buffer):
        end = found.end()
        if reduce(xor, found[1]) != int(found[2], 16):
            yield fault("bad-checksum")
            continue
        source, *parts = found[1].decode().split(",")
        try:
            yield Message(source, _fields(source, parts, memory, time))
        except (ValueError, IndexError):
            yield fault("sentence-malformed", sentence=source)
    start = buffer.rfind(b"$", max(end, len(buffer) - LONGEST_SENTENCE))
    memory["buffer"] = buffer[start:] if start >= 0 else b""


def _fields(source: str, parts: list[str], memory: Memory, time: Instant) -> Fields:
    match source if source.startswith("P") else source[2:]:
        case "XDR":
            return _xdr(parts)
        case "PASHR" if _TIME.fullmatch(parts[0]):  # other Ashtech sentences have a name here
            return _angles(parts, (10, 11), roll=parts[3], pitch=parts[4])
        case "PRDID":
            return _angles(parts, (3,), pitch=parts[0], roll=parts[1])
        case "PSXN" if parts[0] == "20":
            memory["attitude invalid"] = parts[4] == "2"
        case "PSXN" if parts[0] == "23":
            angles = _angles(parts, (5,), roll=parts[1], pitch=parts[2])
            return dict.fromkeys(angles, fault("marked-invalid")) if memory.get("attitude invalid") else angles
        case "RMC":
            # The modes after the status: estimated, manual, none and simulated are not fixes.
            if parts[1] != "A" or parts[11:12] in (["E"], ["M"], ["N"], ["S"]):
                memory["no fix"] = time.monotonic_s
                return dict.fromkeys(("latitude", "longitude", "clock_offset"), fault("no-fix"))
            if len(day := parts[8]) != 6:
                raise ValueError(day)
            return {
                "latitude": _degrees(parts[2], parts[3], ("N", "S")),
                "longitude": _degrees(parts[4], parts[5], ("E", "W")),
                "clock_offset": _unix_s(f"20{day[4:]}", day[2:4], day[:2], parts[0]) - time.unix_s,
            }
        # ZDA has no validity flag, and without a fix it gives the receiver's own guess.
        case "ZDA" if parts[0] and not ("no fix" in memory and time.monotonic_s - memory["no fix"] < 10):
            return {"clock_offset": _unix_s(parts[3], parts[2], parts[1], parts[0]) - time.unix_s}
    return {}


def _xdr(parts: list[str]) -> Fields:
    fields: Fields = {}
    for kind, value, unit, name in zip(parts[::4], parts[1::4], parts[2::4], parts[3::4], strict=True):
        number = _number(value) if value else fault("empty-field")
        if (kind, unit) == ("A", "D") and name.upper() in _XDR_NAMES:
            fields[_XDR_NAMES[name.upper()]] = number
    return fields


def _angles(parts: list[str], lengths: tuple[int, ...], **texts: str) -> Fields:
    if len(parts) not in lengths:
        raise ValueError(parts)
    return {name: _number(text) if text else fault("empty-field") for name, text in texts.items()}


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise ValueError(text)
    return float(text)


def _degrees(text: str, side: str, sides: tuple[str, str]) -> float:
    if not (found := _ANGLE.fullmatch(text)):
        raise ValueError(text)
    return (int(found[1]) + float(found[2]) / 60) * (1, -1)[sides.index(side)]


def _unix_s(year: str, month: str, day: str, time: str) -> float:
    if not (found := _TIME.fullmatch(time)) or len(year) != 4 or len(month) > 2 or len(day) > 2:
        raise ValueError(time)
    minute = datetime(int(year), int(month), int(day), int(found[1]), int(found[2]), tzinfo=UTC)
    return minute.timestamp() + float(found[3])
