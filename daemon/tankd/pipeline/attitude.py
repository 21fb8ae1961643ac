"""Trim and heel: from the inclinometer while it answers, and otherwise from draught gauges."""

import math
from typing import NamedTuple

from tankd.metrology.units import trim_of
from tankd.pipeline.devices import Devices
from tankd.pipeline.signals import Signal
from tankd.settings.vessel import Vessel
from tankd.words import Message

STEADY_DEG = 0.05
SPIKE_DEG = 1.0
SPIKE_MM = 200.0


class Attitude(NamedTuple):
    trim_m: float | None
    heel_deg: float | None
    reasons: tuple[Message, ...]
    is_unsteady: bool


class _Axis:
    """An angle that is positive when the `deep` draught is the greater."""

    def __init__(
        self, devices: Devices, filter_s: float, channel: str | None, sign: int, zero_deg: float,
        draughts: tuple[str, str, float] | None,
    ) -> None:  # fmt: skip
        self._angle = devices.signal(channel, "angle", filter_s, SPIKE_DEG) if channel else None
        self._sign, self._zero_deg = sign, zero_deg
        self._ends = [devices.signal(end, "length", filter_s, SPIKE_MM) for end in draughts[:2]] if draughts else []
        self._apart_mm = 1000 * draughts[2] if draughts else 0.0

    def read_deg(self, now_s: float, missing: list[Signal]) -> tuple[float | None, bool]:
        """The angle, and whether waves may still be in it."""
        if self._angle and (angle_deg := self._angle.value(now_s)) is not None:
            return self._sign * (angle_deg - self._zero_deg), self._angle.is_unsteady(STEADY_DEG)
        missing += [self._angle] if self._angle else []
        if not self._ends:
            return None, False
        deep_mm, shallow_mm = (end.value(now_s) for end in self._ends)
        if deep_mm is None or shallow_mm is None:
            missing += [end for end in self._ends if end.value(now_s) is None]
            return None, False
        is_unsteady = any(end.is_unsteady(self._apart_mm * math.radians(STEADY_DEG)) for end in self._ends)
        return math.degrees(math.atan((deep_mm - shallow_mm) / self._apart_mm)), is_unsteady


class LiveAttitude:
    def __init__(self, vessel: Vessel, devices: Devices) -> None:
        keys, self._lbp_m = vessel.attitude, vessel.lbp_m
        along = (ends.aft, ends.fore, ends.apart_m) if (ends := keys.trim_draughts) else None
        across = (sides.starboard, sides.port, sides.apart_m) if (sides := keys.heel_draughts) else None
        self._pitch = _Axis(devices, keys.filter_s, keys.pitch, keys.pitch_sign, keys.pitch_zero_deg, along)
        self._roll = _Axis(devices, keys.filter_s, keys.roll, keys.roll_sign, keys.roll_zero_deg, across)

    def read(self, now_s: float) -> Attitude:
        missing: list[Signal] = []
        pitch_deg, is_pitching = self._pitch.read_deg(now_s, missing)
        heel_deg, is_rolling = self._roll.read_deg(now_s, missing)
        trim_m = None if pitch_deg is None else trim_of(pitch_deg, self._lbp_m)
        return Attitude(
            trim_m, heel_deg, tuple(signal.why_missing(now_s) for signal in missing), is_pitching or is_rolling
        )
