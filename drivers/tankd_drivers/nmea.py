"""NMEA 0183: attitude, position and time. Positive pitch is bow up, and positive roll is starboard down.

A sound checksum does not make a sound sentence, so one malformed field invalidates all of its sentence.
"""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import reduce
from itertools import zip_longest
from operator import xor

from tankd_drivers.clock import Instant
from tankd_drivers.decoder import Memory
from tankd_drivers.listener import Message
from tankd_drivers.model import Fault, fault
from tankd_drivers.talkers import MOST_REMEMBERED, Origin

FIELDS = ("pitch", "roll", "latitude", "longitude", "clock_offset")
SENTENCES = ("XDR", "PASHR", "PRDID", "PSXN", "RMC", "ZDA")
LONGEST_SENTENCE = 256  # the standard's 82 is often exceeded
LONGEST_TAG_BLOCK = 82
WORST_ACCURACY_DEG = 1.0
ROLLOVER_S = 1024 * 7 * 86400
ROLLOVER_WITHIN_S = 30 * 86400

Fields = dict[str, float | Fault]

# An optional tag block, then a sentence that ends with its checksum or, lacking one, with the line.
_SENTENCE = re.compile(
    rb"(?:\\(?P<tags>[^\\$\r\n]{1,80})\\)?"
    rb"\$(?P<body>[A-Z0-9]{4,6},[ -#%%-)+-~]{0,%d})(?:\*(?P<sum>[0-9A-Fa-f]{2})|[\r\n])" % (LONGEST_SENTENCE - 11)
)
_TAG_SOURCE = re.compile(rb"(?:^|,)s:([ -)+\--~]+)")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)")
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d*)?)")
_ANGLE = re.compile(r"(\d{2,3})([0-5]\d(?:\.\d*)?)")


def parse(memory: Memory, data: bytes, time: Instant) -> Iterator[Message | Fault]:
    buffer, end = memory.get("buffer", b"") + data, 0
    for found in _SENTENCE.finditer(buffer):
        end, has_checksum = found.end(), found["sum"] is not None
        tags, _, tags_sum = (found["tags"] or b"").partition(b"*")
        if not _is_sound(found["body"], found["sum"]):
            yield fault("bad-checksum")
            continue
        sentence, *parts = found["body"].decode().split(",")
        tag = source[1].decode() if (source := _TAG_SOURCE.search(tags)) else ""
        if not _is_sound(tags, tags_sum):
            tag += "?"  # it must not pass for the sender that was chosen
        origin = Origin(sentence, tag, memory.get("sender", ""))
        try:
            if sentence[2:] == "XDR":
                yield Message(origin, {}, _xdr(parts), has_checksum)
            else:
                yield Message(origin, _fields(origin, parts, memory, time), (), has_checksum)
        except (ValueError, IndexError):
            yield fault("sentence-malformed", sentence=sentence)
    memory["buffer"] = buffer[max(end, len(buffer) - LONGEST_SENTENCE - LONGEST_TAG_BLOCK) :]


def _is_sound(text: bytes, checksum: bytes | None) -> bool:
    return not checksum or b"%02X" % reduce(xor, text, 0) == checksum.upper()


def _fields(origin: Origin, parts: list[str], memory: Memory, time: Instant) -> Fields:
    match origin.sentence if origin.sentence.startswith("P") else origin.sentence[2:]:
        case "PASHR" if _TIME.fullmatch(parts[0]):  # other Ashtech sentences have a name here
            angles = _angles(parts, (10, 11), roll=parts[3], pitch=parts[4])
            return angles if _is_aligned(parts) else dict.fromkeys(angles, fault("not-aligned"))
        case "PRDID":
            return _angles(parts, (3,), pitch=parts[0], roll=parts[1])
        case "PSXN" if parts[0] == "20":
            _mark(memory, "invalid", origin, time, parts[4] == "2")
        case "PSXN" if parts[0] == "23":
            angles = _angles(parts, (5,), roll=parts[1], pitch=parts[2])
            is_invalid = origin.receiver in dict(memory.get("invalid", ()))
            return dict.fromkeys(angles, fault("marked-invalid")) if is_invalid else angles
        case "RMC":
            # The modes after the status: estimated, manual, none and simulated are not fixes.
            has_no_fix = parts[1] != "A" or parts[11:12] in (["E"], ["M"], ["N"], ["S"])
            _mark(memory, "without fix", origin, time, has_no_fix)
            if has_no_fix:
                return dict.fromkeys(("latitude", "longitude", "clock_offset"), fault("no-fix"))
            if len(day := parts[8]) != 6:
                raise ValueError(day)
            century = "19" if day[4:] >= "80" else "20"  # satellite time began in 1980
            return {
                "latitude": _degrees(parts[2], parts[3], ("N", "S")),
                "longitude": _degrees(parts[4], parts[5], ("E", "W")),
                "clock_offset": _clock_offset(_unix_s(century + day[4:], day[2:4], day[:2], parts[0]), time),
            }
        # ZDA has no validity flag, and without a fix it gives the receiver's own guess.
        case "ZDA" if parts[0] and not _has_no_fix(memory, origin, time):
            return {"clock_offset": _clock_offset(_unix_s(parts[3], parts[2], parts[1], parts[0]), time)}
    return {}


def _mark(memory: Memory, key: str, origin: Origin, time: Instant, is_so: bool) -> None:
    """Add the instrument to the list under `key`, such as "without fix", with the time; or take it off that list."""
    others = [it for it in memory.get(key, ()) if it[0] != origin.receiver][-MOST_REMEMBERED:]
    memory[key] = (*others, (origin.receiver, time.monotonic_s)) if is_so else tuple(others)


def _has_no_fix(memory: Memory, origin: Origin, time: Instant) -> bool:
    """One receiver may send RMC and ZDA under different talkers, so the talker is not compared."""
    marked = memory.get("without fix", ())
    return any(receiver[2:] == origin.receiver[2:] and time.monotonic_s - at_s < 10 for receiver, at_s in marked)


def _clock_offset(satellite_s: float, time: Instant) -> float:
    """GPS counts weeks up to 1024, so an old receiver's date falls behind by a whole number of such periods."""
    offset_s = satellite_s - time.unix_s
    corrected_s = offset_s + ROLLOVER_S * max(0, round(-offset_s / ROLLOVER_S))
    return corrected_s if abs(corrected_s) < ROLLOVER_WITHIN_S else offset_s


def _is_aligned(parts: list[str]) -> bool:
    """PASHR's last field is 0 before alignment, but some sensors always send 0, so it needs a second sign."""
    errors_deg = [_number(text) for text in parts[6:8] if text]
    if any(error_deg >= WORST_ACCURACY_DEG for error_deg in errors_deg):
        return False
    is_level = not any(_number(text) for text in parts[3:5] if text)
    return parts[10:] != ["0"] or not (parts[9] == "0" or is_level or not any(errors_deg))


def _xdr(parts: list[str]) -> tuple[tuple[str, float | Fault], ...]:
    """The angles, by name. The last group may be cut short, but no group may have shifted."""
    angles = []
    for kind, value, unit, name in zip_longest(parts[::4], parts[1::4], parts[2::4], parts[3::4], fillvalue=""):
        if len(parts) % 4 and not (re.fullmatch("[A-Z]?", kind) and len(unit) <= 1):
            raise ValueError(parts)
        number = _number(value) if value else fault("empty-field")
        if (kind, unit) == ("A", "D"):
            angles.append((name.upper(), number))
    return tuple(angles)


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
