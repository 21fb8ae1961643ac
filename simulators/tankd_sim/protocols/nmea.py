"""An NMEA 0183 talker: attitude in its several dialects, and a satellite receiver's position and time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial, reduce
from operator import xor
from random import Random

from tankd_sim.errors import Mistake, unknown
from tankd_sim.instrument import Input, Moment
from tankd_sim.keys import DeviceKeys
from tankd_sim.protocols.contract import Protocol, change_digit, suffers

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


def _angle(name: str, form: str, moment: Moment) -> str:
    return "" if moment.failed(name) else format(moment.value(name), form)


def _utc(moment: Moment) -> datetime:
    return datetime.fromtimestamp(moment.utc_s(moment.time_s) - ROLLOVER_S * suffers(moment, "rollover"), UTC)


def _clock(moment: Moment) -> str:
    return f"{_utc(moment):%H%M%S.%f}"[:9]


def _xdr_apart(moment: Moment) -> list[str]:
    return [f"IIXDR,A,{_angle(name, '.3f', moment)},D,{label}" for name, label in (("pitch", "PTCH"), ("roll", "ROLL"))]


def _xdr_together(pitch_label: str, roll_label: str, moment: Moment) -> list[str]:
    """The rudder is an angle too, and must not be taken for one of the ship's."""
    pitch, roll = _angle("pitch", ".3f", moment), _angle("roll", ".3f", moment)
    return [f"IIXDR,A,3.5,D,RUDDER,A,{roll},D,{roll_label},A,{pitch},D,{pitch_label}"]


def _pashr(moment: Moment) -> list[str]:
    roll, pitch = _angle("roll", "+06.2f", moment), _angle("pitch", "+06.2f", moment)
    heading = moment.value("heading") % 360
    if suffers(moment, "not-aligned"):
        return [f"PASHR,{_clock(moment)},{heading:06.2f},T,+00.00,+00.00,+00.00,9.999,9.999,9.999,0,0"]
    return [f"PASHR,{_clock(moment)},{heading:06.2f},T,{roll},{pitch},+00.00,0.020,0.020,0.100,1,1"]


def _prdid(moment: Moment) -> list[str]:
    pitch, roll = _angle("pitch", "+07.2f", moment), _angle("roll", "+07.2f", moment)
    return [f"PRDID,{pitch},{roll},{moment.value('heading') % 360:06.2f}"]


def _psxn(moment: Moment) -> list[str]:
    """The angles stay believable on a fault: only the quality in the sentence before them tells."""
    quality = 2 * (moment.failed("roll") or moment.failed("pitch") or suffers(moment, "not-aligned"))
    angles = f"{moment.value('roll'):.2f},{moment.value('pitch'):.2f},{moment.value('heading') % 360:.2f}"
    return [f"PSXN,20,0,0,0,{quality}", f"PSXN,23,{angles},0.00"]


def _rmc(moment: Moment) -> list[str]:
    status, mode = "VN" if moment.failed("latitude") or moment.failed("longitude") else "AA"
    place = f"{_minutes(moment.value('latitude'), 2, 'NS')},{_minutes(moment.value('longitude'), 3, 'EW')}"
    motion = f"{moment.value('speed'):.1f},{moment.value('heading') % 360:.1f}"
    return [f"GPRMC,{_clock(moment)},{status},{place},{motion},{_utc(moment):%d%m%y},,,{mode}"]


def _zda(moment: Moment) -> list[str]:
    return [f"GPZDA,{_clock(moment)},{_utc(moment):%d,%m,%Y},00,00"]


def _minutes(degrees: float, digits: int, sides: str) -> str:
    whole, parts = divmod(round(abs(degrees) * 600_000), 600_000)
    return f"{whole:0{digits}}{parts / 10_000:07.4f},{sides[degrees < 0]}"


SENTENCES: dict[str, Callable[[Moment], list[str]]] = {
    "XDR": _xdr_apart,
    "XDR-PITCH": partial(_xdr_together, "PITCH", "ROLL"),
    "XDR-TRIM": partial(_xdr_together, "TRIM", "HEEL"),
    "PASHR": _pashr,
    "PRDID": _prdid,
    "PSXN": _psxn,
    "RMC": _rmc,
    "ZDA": _zda,
}


def _talk(request: bytes, moment: Moment) -> bytes:
    if not suffers(moment, "second-talker"):
        return _lines(moment, "s:II0001" * suffers(moment, "tag-block"))
    angles = {name: moment.value(name) + SECOND_TALKER_OFF_DEG for name in ("pitch", "roll")}
    return _lines(moment, "s:II0001") + _lines(replace(moment, _sensed=angles), "s:II0002")


def _lines(moment: Moment, tags: str) -> bytes:
    lines = []
    for body in (body for name in moment.instrument.keys.sentences for body in SENTENCES[name](moment)):
        sentence = body
        if body.startswith("IIXDR"):
            sentence = body.replace(",D,", ",D,M5_") if suffers(moment, "xdr-prefix") else body
            sentence += ",C,20,C" * suffers(moment, "short-group")
        tag_block = f"\\{_checked(tags)}\\" if tags else ""
        lines.append(f"{tag_block}${sentence if suffers(moment, 'no-checksum') else _checked(sentence)}\r\n")
    return "".join(lines).encode()


def _checked(text: str) -> str:
    return f"{text}*{reduce(xor, text.encode()):02X}"


def _spoil(frame: bytes, random: Random) -> bytes:
    return b"".join(change_digit(line, 6, len(line) - 5, random) for line in frame.splitlines(keepends=True))


def _mistakes(keys: DeviceKeys) -> Iterator[Mistake]:
    for name in keys.sentences:
        if name not in SENTENCES:
            yield ("sentences",), unknown("sentence", name, SENTENCES)


NMEA = Protocol(None, lambda keys: _talk, lambda keys: _INPUTS, _spoil, mistakes=_mistakes)
