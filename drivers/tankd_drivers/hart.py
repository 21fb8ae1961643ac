"""HART over a serial modem, as primary master: universal commands 0, 1 and 3."""

import re
import struct
from functools import reduce
from operator import xor

from tankd_drivers.decoder import Exchanges, PollError, PollState
from tankd_drivers.model import Channel, Device, Fault, Sample, fault
from tankd_drivers.request_reply import ask_afresh
from tankd_drivers.values import sample_of

FIELDS = ("pv", "sv", "tv", "qv", "current")
PRIMARY_MASTER, BURST_MODE, LONG_ADDRESS = 0x80, 0x40, 0x80
FEWEST_PREAMBLES, MOST_PREAMBLES = 5, 20

_REPLY_START = re.compile(rb"\xff\xff(?=[\x06\x86])")
_RESPONSES = {8: "update failure", 16: "access restricted", 32: "busy", 64: "command not implemented"}
# The second status byte: bit, the fields that it invalidates, meaning.
_STATUS = (
    (0x80, FIELDS, fault("transmitter-malfunction")),
    (0x01, ("pv", "current"), fault("primary-out-of-limits")),
    (0x02, ("sv", "tv", "qv"), fault("secondary-out-of-limits")),
    (0x08, ("current",), fault("loop-fixed")),
    (0x04, ("current",), fault("loop-saturated")),
)
# code: (unit, factor). HART's water columns are at 68 °F, except code 239.
_UNITS = {
    1: ("kPa", 0.248641),
    2: ("kPa", 3.386389),
    3: ("kPa", 2.983692),
    4: ("kPa", 0.009789),
    5: ("kPa", 0.1333224),
    6: ("psi", 1.0),
    7: ("bar", 1.0),
    8: ("mbar", 1.0),
    9: ("kgf/cm2", 0.001),
    10: ("kgf/cm2", 1.0),
    11: ("Pa", 1.0),
    12: ("kPa", 1.0),
    13: ("kPa", 0.1333224),
    14: ("kPa", 101.325),
    32: ("C", 1.0),
    33: ("F", 1.0),
    35: ("K", 1.0),
    39: ("mA", 1.0),
    41: ("l", 1.0),
    43: ("m3", 1.0),
    44: ("ft", 1.0),
    45: ("m", 1.0),
    46: ("bbl", 1.0),
    47: ("in", 1.0),
    48: ("cm", 1.0),
    49: ("mm", 1.0),
    57: ("%", 1.0),
    143: ("deg", 1.0),
    237: ("MPa", 1.0),
    239: ("mmH2O", 1.0),
}


def poll(state: PollState) -> Exchanges[None]:
    device = state.device
    if not (known := state.recall()):
        _, data = yield from _command(state, bytes([PRIMARY_MASTER | device.address]), 0, MOST_PREAMBLES)
        if len(data) < 12 or data[0] != 254:
            raise PollError(fault("no-long-address"))
        state.check_identity(int.from_bytes(data[9:12]))
        address = bytes([PRIMARY_MASTER | data[1] & 0x3F, data[2]]) + data[9:12]
        state.learn(known := (address, min(max(data[3], FEWEST_PREAMBLES), MOST_PREAMBLES)))
    status, data = yield from _command(state, known[0], device.command, known[1])
    fields = {}
    if device.command == 3 and len(data) >= 4:
        fields["current"], data = b"\x27" + data[:4], data[4:]
    fields |= {name: data[at : at + 5] for name, at in zip(FIELDS[:4], range(0, len(data) - 4, 5), strict=False)}
    state.samples.update({channel.name: _sample(channel, fields, status) for channel in device.channels})


def find(request: bytes, data: bytes) -> bytes | Fault | None:
    """The status bytes and data of the reply whose address and command are the request's."""
    asked, trouble = request.lstrip(b"\xff")[:-2], None
    for found in _REPLY_START.finditer(data):
        frame = data[found.end() :]
        count_at = 7 if frame[0] & LONG_ADDRESS else 3
        if len(frame) <= count_at or len(frame) < (length := count_at + frame[count_at] + 2):
            continue
        if reduce(xor, frame[:length]):
            trouble = fault("bad-checksum")
        elif bytes([frame[0] ^ 4, frame[1] & ~BURST_MODE]) + frame[2:count_at] == asked and frame[count_at] >= 2:
            return frame[count_at + 1 : length - 1]
    return trouble


def traffic(device: Device) -> list[int]:
    return [14 + 16 + (24 if device.command == 3 else 5)]


def _command(state: PollState, address: bytes, command: int, preambles: int) -> Exchanges[tuple[int, bytes]]:
    frame = bytes([0x02 | (LONG_ADDRESS if len(address) > 1 else 0), *address, command, 0])
    reply = yield from ask_afresh(state, b"\xff" * preambles + frame + bytes([reduce(xor, frame)]))
    if reply[0] & 0x80:
        raise PollError(fault("request-damaged", status=reply[0]))
    if reply[0]:
        meaning = _RESPONSES.get(reply[0], "unknown")
        raise PollError(fault("hart-response", command=command, response=reply[0], meaning=meaning))
    return reply[1], reply[2:]


def _sample(channel: Channel, fields: dict[str, bytes], status: int) -> Sample:
    for bit, names, meaning in _STATUS:
        if status & bit and channel.name in names:
            return Sample(None, channel.unit, meaning)
    if channel.name not in fields:
        return Sample(None, channel.unit, fault("variable-not-sent"))
    code, value = struct.unpack(">Bf", fields[channel.name])
    if code not in _UNITS:
        return Sample(None, channel.unit, fault("unit-code-unknown", unit=code))
    unit, factor = _UNITS[code]
    expected = "mA" if channel.range else channel.unit
    if expected and unit != expected:
        return Sample(None, channel.unit, fault("unit-differs", unit=unit, expected=expected))
    return sample_of(channel, value * factor, channel.unit or unit)
