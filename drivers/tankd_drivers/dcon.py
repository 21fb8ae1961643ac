"""DCON, the ASCII protocol of ADAM-4000 modules, in engineering units.

A reply with data does not name its module, so a late one could pass for a neighbour's. The reply to `$AA2` does name
it, and a module answers in order. One that has failed is asked only that until it answers, so it never owes more
than one reply with data; meanwhile its neighbours are asked often enough to outvote that one.
"""

import re

from tankd_drivers import second_master
from tankd_drivers.decoder import Exchanges, Memory, PollError, PollState
from tankd_drivers.model import Device, Fault, Sample, fault
from tankd_drivers.request_reply import vote
from tankd_drivers.values import sample_of

FIELDS = tuple(f"ch{number}" for number in range(8))
_FIELD = rb"[-+](?:\d\.\d{4}|\d\d\.\d{3}|\d{3}\.\d\d|\d{4}\.\d|999999)|\+9999|-0000"
_DATA = rb">(?:%s)+" % _FIELD
_OUT_OF_RANGE = re.compile(rb"[-+]999999|\+9999|-0000|[-+]9999\.9")


def poll(state: PollState) -> Exchanges[None]:
    device, memory = state.device, state.memory
    key = f"owed {device.address}"
    if key in memory or not state.recall():
        yield from _identify(state)
    owing = sum(name.startswith("owed ") and asked_s >= state.oldest_s for name, asked_s in memory.items())

    def ask() -> Exchanges[dict[str, Sample]]:
        return _decode(device, (yield _request(device, b"#%02X")))

    memory[key] = state.now_s
    samples = yield from vote(state, ask, doubtful=owing + (not device.checksum))
    if owing:
        yield from _identify(state)  # if a neighbour's reply was counted, one of this module's is still on its way
    memory.pop(key, None)
    state.samples.update(samples)


def find(request: bytes, data: bytes) -> bytes | Fault | None:
    is_data = request.startswith(b"#")
    has_checksum = len(request) > (4 if is_data else 5)
    wanted = _DATA if is_data else rb"!%s[0-9A-F]{6}" % request[1:3]
    trouble = None
    for found in re.finditer(rb"(%s|\?%s)(%s)\r" % (wanted, request[1:3], b"[0-9A-F]{2}" * has_checksum), data):
        if not has_checksum or found[2] == checksum(found[1]):
            return found[1]
        trouble = fault("bad-checksum")
    return trouble


def overhear(memory: Memory, data: bytes) -> None:
    """Data that no module owes us was asked for by another master, and does not say whose it is."""
    heard = memory.get("buffer", b"")[-100:] + data
    if re.search(_DATA + rb"(?:[0-9A-F]{2})?\r", heard) and not any(key.startswith("owed ") for key in memory):
        second_master.overhear(memory, second_master.ANY_ADDRESS)
    memory["buffer"] = heard.rpartition(b"\r")[2][-100:]


def traffic(device: Device) -> list[int]:
    return [6 + 60] if device.checksum else [4 + 58] * 3


def checksum(text: bytes) -> bytes:
    return b"%02X" % (sum(text) & 0xFF)


def _request(device: Device, form: bytes) -> bytes:
    text = form % device.address
    return text + (checksum(text) if device.checksum else b"") + b"\r"


def _identify(state: PollState) -> Exchanges[None]:
    reply = _accepted((yield _request(state.device, b"$%02X2")))
    state.memory.pop(f"owed {state.device.address}", None)
    if int(reply[-2:], 16) & 3:
        raise PollError(fault("not-engineering-units"))
    state.learn(True)


def _accepted(reply: bytes) -> bytes:
    if reply.startswith(b"?"):
        raise PollError(fault("command-refused"))
    return reply


def _decode(device: Device, reply: bytes) -> dict[str, Sample]:
    fields = dict(zip(FIELDS, re.findall(rb"[-+][^-+]+", _accepted(reply)), strict=False))
    samples = {}
    for channel in device.channels:
        if (field := fields.get(channel.name)) is None:
            samples[channel.name] = Sample(None, channel.unit, fault("no-such-input"))
        elif _OUT_OF_RANGE.fullmatch(field):
            samples[channel.name] = Sample(None, channel.unit, fault("input-out-of-range"))
        else:
            samples[channel.name] = sample_of(channel, float(field))
    return samples
