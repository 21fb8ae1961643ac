"""An NMEA 0183 talker: attitude in its several dialects, and a satellite receiver's position and time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial, reduce
from operator import xor
from random import Random

from tankd_sim.errors import Mistake, unknown
from tankd_sim.instrument import Input, Snapshot
from tankd_sim.keys import DeviceKeys
from tankd_sim.protocols.contract import Protocol, change_digit, has_fault

ROLLOVER_S = 1024 * 7 * 86400
SECOND_TALKER_OFF_DEG = -1.5
_INPUTS = {
    "pitch": Input("deg"),
    "roll": Input("deg"),
    "latitude": Input("deg"),
    "longitude": Input("deg"),
    "heading": Input("deg", idle=0.0),
    "speed": Input(idle=0.0),
}


def _angle(name: str, form: str, snapshot: Snapshot) -> str:
    return "" if snapshot.failed(name) else format(snapshot.value(name), form)


def _utc(snapshot: Snapshot) -> datetime:
    return datetime.fromtimestamp(snapshot.utc_s(snapshot.time_s) - ROLLOVER_S * has_fault(snapshot, "rollover"), UTC)


def _clock(snapshot: Snapshot) -> str:
    return f"{_utc(snapshot):%H%M%S.%f}"[:9]


def _xdr_apart(snapshot: Snapshot) -> list[str]:
    return [
        f"IIXDR,A,{_angle(name, '.3f', snapshot)},D,{label}" for name, label in (("pitch", "PTCH"), ("roll", "ROLL"))
    ]


def _xdr_together(pitch_label: str, roll_label: str, snapshot: Snapshot) -> list[str]:
    """The rudder is an angle too, and must not be taken for one of the ship's."""
    pitch, roll = _angle("pitch", ".3f", snapshot), _angle("roll", ".3f", snapshot)
    return [f"IIXDR,A,3.5,D,RUDDER,A,{roll},D,{roll_label},A,{pitch},D,{pitch_label}"]


def _pashr(snapshot: Snapshot) -> list[str]:
    roll, pitch = _angle("roll", "+06.2f", snapshot), _angle("pitch", "+06.2f", snapshot)
    heading = snapshot.value("heading") % 360
    if has_fault(snapshot, "not-aligned"):
        return [f"PASHR,{_clock(snapshot)},{heading:06.2f},T,+00.00,+00.00,+00.00,9.999,9.999,9.999,0,0"]
    return [f"PASHR,{_clock(snapshot)},{heading:06.2f},T,{roll},{pitch},+00.00,0.020,0.020,0.100,1,1"]


def _prdid(snapshot: Snapshot) -> list[str]:
    pitch, roll = _angle("pitch", "+07.2f", snapshot), _angle("roll", "+07.2f", snapshot)
    return [f"PRDID,{pitch},{roll},{snapshot.value('heading') % 360:06.2f}"]


def _psxn(snapshot: Snapshot) -> list[str]:
    """The angles stay believable on a fault: only the quality in the sentence before them tells."""
    quality = 2 * (snapshot.failed("roll") or snapshot.failed("pitch") or has_fault(snapshot, "not-aligned"))
    angles = f"{snapshot.value('roll'):.2f},{snapshot.value('pitch'):.2f},{snapshot.value('heading') % 360:.2f}"
    return [f"PSXN,20,0,0,0,{quality}", f"PSXN,23,{angles},0.00"]


def _rmc(snapshot: Snapshot) -> list[str]:
    status, mode = "VN" if snapshot.failed("latitude") or snapshot.failed("longitude") else "AA"
    place = f"{_minutes(snapshot.value('latitude'), 2, 'NS')},{_minutes(snapshot.value('longitude'), 3, 'EW')}"
    motion = f"{snapshot.value('speed'):.1f},{snapshot.value('heading') % 360:.1f}"
    return [f"GPRMC,{_clock(snapshot)},{status},{place},{motion},{_utc(snapshot):%d%m%y},,,{mode}"]


def _zda(snapshot: Snapshot) -> list[str]:
    return [f"GPZDA,{_clock(snapshot)},{_utc(snapshot):%d,%m,%Y},00,00"]


def _minutes(degrees: float, digits: int, sides: str) -> str:
    whole, parts = divmod(round(abs(degrees) * 600_000), 600_000)
    return f"{whole:0{digits}}{parts / 10_000:07.4f},{sides[degrees < 0]}"


SENTENCES: dict[str, Callable[[Snapshot], list[str]]] = {
    "XDR": _xdr_apart,
    "XDR-PITCH": partial(_xdr_together, "PITCH", "ROLL"),
    "XDR-TRIM": partial(_xdr_together, "TRIM", "HEEL"),
    "PASHR": _pashr,
    "PRDID": _prdid,
    "PSXN": _psxn,
    "RMC": _rmc,
    "ZDA": _zda,
}


def _talk(request: bytes, snapshot: Snapshot) -> bytes:
    if not has_fault(snapshot, "second-talker"):
        return _lines(snapshot, "s:II0001" * has_fault(snapshot, "tag-block"))
    angles = {name: snapshot.value(name) + SECOND_TALKER_OFF_DEG for name in ("pitch", "roll")}
    return _lines(snapshot, "s:II0001") + _lines(replace(snapshot, _sensed=angles), "s:II0002")


def _lines(snapshot: Snapshot, tags: str) -> bytes:
    lines = []
    for body in (body for name in snapshot.instrument.keys.sentences for body in SENTENCES[name](snapshot)):
        sentence = body
        if body.startswith("IIXDR"):
            sentence = body.replace(",D,", ",D,M5_") if has_fault(snapshot, "xdr-prefix") else body
            sentence += ",C,20,C" * has_fault(snapshot, "short-group")
        tag_block = f"\\{_checked(tags)}\\" if tags else ""
        lines.append(f"{tag_block}${sentence if has_fault(snapshot, 'no-checksum') else _checked(sentence)}\r\n")
    return "".join(lines).encode()


def _checked(text: str) -> str:
    return f"{text}*{reduce(xor, text.encode()):02X}"


def _corrupt(frame: bytes, random: Random) -> bytes:
    return b"".join(change_digit(line, 6, len(line) - 5, random) for line in frame.splitlines(keepends=True))


def _mistakes(keys: DeviceKeys) -> Iterator[Mistake]:
    for name in keys.sentences:
        if name not in SENTENCES:
            yield ("sentences",), unknown("sentence", name, SENTENCES)


NMEA = Protocol(None, lambda keys: _talk, lambda keys: _INPUTS, _corrupt, mistakes=_mistakes)
