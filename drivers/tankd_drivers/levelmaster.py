"""Levelmaster ASCII, in VEGA's and Rosemount's dialects."""

import re

from tankd_drivers.asking import ask_afresh, vote
from tankd_drivers.decoder import Talk, Turn
from tankd_drivers.model import Device, Sample, fault
from tankd_drivers.values import sample_of

FIELDS = ("pv", "sv", "temperature")
_REPLY = re.compile(rb"U(\d\d)((?:D[-\d]\d\d\.\d\d){0,2})F([-\d]\d\d)E([0-9A-Fa-f]{4})W\w{4}(?:C[0-9A-Fa-f]{4})?[\r\n]")


def poll(turn: Turn) -> Talk[None]:
    def ask() -> Talk[dict[str, Sample]]:
        return _decode(turn.device, (yield from ask_afresh(turn, b"U%02d?\r" % turn.device.address)))

    # VEGA sends no checksum, and Rosemount's is not documented.
    turn.samples.update((yield from vote(ask, doubtful=1)))


def find(request: bytes, data: bytes) -> bytes | None:
    return next((found[0] for found in _REPLY.finditer(data) if found[1] == request[1:3]), None)


def traffic(device: Device) -> list[int]:
    return [5 + 30] * 3


def _decode(device: Device, frame: bytes) -> dict[str, Sample]:
    found = _REPLY.match(frame)
    assert found
    fields = dict(zip(("pv", "sv"), found[2].split(b"D")[1:], strict=False)) | {"temperature": found[3]}
    samples = {}
    for channel in device.channels:
        # The dialects give the error digits different meanings, so any error condemns the whole reply.
        if found[4] != b"0000":
            samples[channel.name] = Sample(None, channel.unit, fault("gauge-error", error=found[4].decode()))
        elif channel.name not in fields:
            samples[channel.name] = Sample(None, channel.unit, fault("value-not-enabled"))
        else:
            samples[channel.name] = sample_of(channel, float(fields[channel.name]))
    return samples
