"""Omnicomm LLS, binary: command 6, the single reading."""

import struct

from tankd_drivers.decoder import Exchanges, PollState
from tankd_drivers.model import Device, Fault, Sample, fault
from tankd_drivers.request_reply import ask_afresh, vote
from tankd_drivers.values import sample_of

FIELDS = ("level", "temperature")
LARGEST_CODE = 4095


def poll(state: PollState) -> Exchanges[None]:
    request = bytes([0x31, state.device.address, 0x06])

    def ask() -> Exchanges[dict[str, Sample]]:
        return _decode(state.device, (yield from ask_afresh(state, request + bytes([crc(request)]))))

    # An 8-bit CRC passes one damaged frame in 256.
    state.samples.update((yield from vote(state, ask, doubtful=1)))


def find(request: bytes, data: bytes) -> bytes | Fault | None:
    trouble, start = None, -1
    while 0 <= (start := data.find(b"\x3e" + request[1:3], start + 1)) <= len(data) - 9:
        if crc(frame := data[start : start + 9]) == 0:
            return frame
        trouble = fault("bad-crc")
    return trouble


def traffic(device: Device) -> list[int]:
    return [4 + 9] * 3


def crc(data: bytes) -> int:
    """CRC-8 Dallas/Maxim."""
    value = 0
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0x8C if value & 1 else 0)
    return value


def _decode(device: Device, frame: bytes) -> dict[str, Sample]:
    temperature, code = struct.unpack_from("<bH", frame, 3)
    samples = {}
    for channel in device.channels:
        if channel.name == "temperature":
            samples[channel.name] = sample_of(channel, temperature)
        elif code > LARGEST_CODE or -106 <= temperature <= -100:  # newer sensors put fault codes in the temperature
            samples[channel.name] = Sample(
                None, channel.unit, fault("fault-code", value=code if code > LARGEST_CODE else temperature)
            )
        else:
            samples[channel.name] = sample_of(channel, code)
    return samples
