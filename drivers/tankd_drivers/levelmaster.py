"""Levelmaster ASCII, in VEGA's and Rosemount's dialects."""

import re

from tankd_drivers.decoder import FIRST_VERSION, Exchanges, PollState
from tankd_drivers.model import Device, Sample, fault
from tankd_drivers.request_reply import ask_afresh, vote
from tankd_drivers.values import sample_of

FIELDS = ("pv", "sv", "temperature")
# Rosemount's manual prints the warning with four digits in one place, and with three in another.
_REPLY = re.compile(
    rb"U(\d\d)((?:D[-\d]\d\d\.\d\d){0,2})F([-\d]\d\d)E([0-9A-Fa-f]{4})W(\w{3,4})(C[0-9A-Fa-f]{4})?[\r\n]"
)
_ROSEMOUNT_ERRORS = {"sv": 0x0001, "temperature": 0x0100, "pv": 0x1000}


def poll(state: PollState) -> Exchanges[None]:
    def ask() -> Exchanges[dict[str, Sample]]:
        return _decode(state, (yield from ask_afresh(state, b"U%02d?\r" % state.device.address)))

    # VEGA sends no checksum, and Rosemount's is not documented.
    state.samples.update((yield from vote(state, ask, doubtful=1)))


def find(is_first_version: bool, request: bytes, data: bytes) -> bytes | None:
    replies = (found for found in _REPLY.finditer(data) if len(found[5]) == 4 or not is_first_version)
    return next((found[0] for found in replies if found[1] == request[1:3]), None)


def traffic(device: Device) -> list[int]:
    return [5 + 30] * 3


def _decode(state: PollState, frame: bytes) -> dict[str, Sample]:
    found = _REPLY.match(frame)
    assert found
    fields = dict(zip(("pv", "sv"), found[2].split(b"D")[1:], strict=False)) | {"temperature": found[3]}
    samples = {}
    # Only Rosemount sends a CRC. To VEGA, error 1 is the level's. An error of unknown meaning voids the whole reply.
    known = _ROSEMOUNT_ERRORS if found[6] else {"temperature": _ROSEMOUNT_ERRORS["temperature"]}
    for channel in state.device.channels:
        of_others = sum(
            bit for name, bit in known.items() if name != channel.name and FIRST_VERSION not in state.memory
        )
        if int(found[4], 16) & ~of_others:
            samples[channel.name] = Sample(None, channel.unit, fault("gauge-error", error=found[4].decode()))
        elif channel.name not in fields:
            samples[channel.name] = Sample(None, channel.unit, fault("value-not-enabled"))
        else:
            samples[channel.name] = sample_of(channel, float(fields[channel.name]))
    return samples
