"""Trim and heel: from the inclinometer while it is believed, then from draught gauges, then as they last were."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from tankd.metrology.units import trim_of
from tankd.pipeline.gauging.neighbours import Neighbours
from tankd.pipeline.signals.devices import Devices
from tankd.pipeline.signals.signal import SignalOptions
from tankd.pipeline.signals.steps import StepLimits
from tankd.settings.vessel import Vessel
from tankd.words import Message

ERROR_DEG = 0.05
REACH = StepLimits(least=0.5, per_s=0.05)
SPIKE_MM = 200.0
# A hull bends, and a draught gauge is good to a few centimetres.
HULL_DEG, DRAUGHT_ERROR_MM = 0.1, 30.0
# How an angle that is not measured may change: with ballast that tankd does not see, and with the cargo that it does.
DRIFT_DEG_H = 1.0
# Of the ship's capacity: an angle may truly hold while the first is moved, and cannot while the second is.
MAY_HOLD_SHARE, CANNOT_HOLD_SHARE = 0.02, 0.3


class AngleDriftLimits(NamedTuple):
    per_capacity_deg: float
    """If the ship's whole capacity were moved at her ends, or at one side."""
    most_deg: float


PITCH, ROLL = AngleDriftLimits(12.0, 2.5), AngleDriftLimits(30.0, 5.0)


class Angle(NamedTuple):
    deg: float | None = None
    margin_deg: float = 0.0
    reasons: tuple[Message, ...] = ()
    is_unsteady: bool = False
    """Waves may still be in it."""
    is_assumed: bool = False
    alarm: Message | None = None


class Attitude(NamedTuple):
    trim_m: float | None
    heel_deg: float | None
    pitch: Angle
    roll: Angle
    reasons: tuple[Message, ...]


class _Mark(NamedTuple):
    """The last time that the angle was seen to be alive."""

    at_s: float
    angle: Angle
    volumes_m3: Mapping[str, float]
    by_draughts_deg: float | None


class _Axis:
    """An angle that is positive when the `deep` draught is the greater."""

    def __init__(
        self, vessel: Vessel, devices: Devices, swing: AngleDriftLimits, channel: str | None, sign: int,
        zero_deg: float, draughts: tuple[str, str, float] | None,
    ) -> None:  # fmt: skip
        filter_s = vessel.attitude.filter_s
        care = SignalOptions(filter_s, ERROR_DEG, REACH if filter_s else None)
        self.signal = devices.signal(channel, "angle", care) if channel else None
        self._swing, self._sign, self._zero_deg = swing, sign, zero_deg
        self._capacity_m3 = sum(setup.tank.capacity_m3 for setup in vessel.tanks.values())
        self._frozen_s = vessel.alarms.frozen_s
        self._apart_mm = 1000 * draughts[2] if draughts else 1.0
        care = SignalOptions(filter_s, self._apart_mm * math.radians(ERROR_DEG), spike=SPIKE_MM)
        self.ends = [devices.signal(end, "length", care) for end in draughts[:2]] if draughts else []
        self._agree_deg = HULL_DEG + math.degrees(2 * DRAUGHT_ERROR_MM / self._apart_mm)
        self._mark: _Mark | None = None

    def read(self, now_s: float, neighbours: Neighbours) -> Angle:
        draughts = self._by_draughts(now_s)
        own = self._by_inclinometer(now_s, draughts, neighbours)
        if own.deg is not None:
            return self._cross_checked(own, draughts)
        if draughts.deg is not None:
            self._mark = _Mark(now_s, draughts, neighbours.volumes_m3, self._mark and self._mark.by_draughts_deg)
            return draughts._replace(reasons=own.reasons, alarm=own.alarm)
        reasons = own.reasons + draughts.reasons
        if not (mark := self._mark):
            return Angle(None, self._swing.most_deg if reasons else 0.0, reasons, is_assumed=True, alarm=own.alarm)
        margin_deg = DRIFT_DEG_H * (now_s - mark.at_s) / 3600 + self._swing.per_capacity_deg * self._moved(neighbours)
        margin_deg = mark.angle.margin_deg + max(min(margin_deg, self._swing.most_deg), own.margin_deg)
        return Angle(mark.angle.deg, margin_deg, (*reasons, Message("last-angle-kept")), False, True, own.alarm)

    def _by_inclinometer(self, now_s: float, draughts: Angle, neighbours: Neighbours) -> Angle:
        if not (signal := self.signal):
            return Angle()
        if (value := signal.value(now_s)) is None:
            missing = signal.why_missing(now_s)
            return Angle(reasons=(missing,), alarm=missing if signal.fault and not signal.is_stale(now_s) else None)
        angle = Angle(self._sign * (value - self._zero_deg), signal.filter.margin, (), signal.filter.is_unsteady)
        if step := signal.gate.step:
            step_deg = self._sign * (step.held[-1][1] - value)
            if step.is_in_grace:
                return angle._replace(margin_deg=angle.margin_deg + abs(step_deg))
            if draughts.deg is None or abs((angle.deg or 0.0) + step_deg - draughts.deg) > self._agree_deg:
                reason = Message("angle-stepped", channel=signal.channel, deg=step_deg)
                return Angle(None, abs(step_deg), (reason,), alarm=reason)
            signal.confirm()
            return self._by_inclinometer(now_s, draughts, neighbours)
        if self._is_frozen(draughts, neighbours):
            reason = Message("gauge-frozen", channel=signal.channel)
            return Angle(reasons=(reason,), alarm=reason)
        if not self._mark or not self._mark.volumes_m3 or signal.pulse.changed_s >= self._mark.at_s:
            self._mark = _Mark(now_s + 1e-6, angle, neighbours.volumes_m3, draughts.deg)
        elif draughts.deg is None and signal.pulse.has_stopped(None):
            unanswered_deg = self._swing.per_capacity_deg * max(0.0, self._moved(neighbours) - MAY_HOLD_SHARE)
            angle = angle._replace(margin_deg=angle.margin_deg + min(unanswered_deg, self._swing.most_deg))
        return angle

    def _is_frozen(self, draughts: Angle, neighbours: Neighbours) -> bool:
        assert self.signal
        pulse, gate, mark = self.signal.pulse, self.signal.gate, self._mark
        if not gate.is_stuck and mark and pulse.has_stopped(self._frozen_s):
            if draughts.deg is not None and mark.by_draughts_deg is not None:
                should_move = abs(draughts.deg - mark.by_draughts_deg) > self._agree_deg + draughts.margin_deg
            else:
                should_move = bool(self.signal.filter.filter_s) and self._moved(neighbours) > CANNOT_HOLD_SHARE
            gate.is_stuck = should_move or pulse.was_lively()
        return gate.is_stuck

    def _moved(self, neighbours: Neighbours) -> float:
        return neighbours.moved_m3(self._mark.volumes_m3) / self._capacity_m3 if self._mark else 0.0

    def _cross_checked(self, own: Angle, draughts: Angle) -> Angle:
        """Either may be the one that is wrong, so the figure covers both."""
        if own.deg is None or draughts.deg is None or own.is_unsteady or draughts.is_unsteady:
            return own
        apart_deg = abs(own.deg - draughts.deg)
        if apart_deg <= self._agree_deg + own.margin_deg + draughts.margin_deg:
            return own
        reason = Message("angle-disagrees", channel=self.signal.channel if self.signal else "", deg=apart_deg)
        return own._replace(
            margin_deg=apart_deg + draughts.margin_deg, reasons=(reason,), alarm=reason, is_assumed=True
        )

    def _by_draughts(self, now_s: float) -> Angle:
        if not self.ends:
            return Angle()
        deep_mm, shallow_mm = (end.value(now_s) for end in self.ends)
        if deep_mm is None or shallow_mm is None:
            return Angle(reasons=tuple(end.why_missing(now_s) for end in self.ends if end.value(now_s) is None))
        margin_deg = math.degrees(sum(end.filter.margin for end in self.ends) / self._apart_mm)
        angle_deg = math.degrees(math.atan((deep_mm - shallow_mm) / self._apart_mm))
        return Angle(angle_deg, margin_deg, (), any(end.filter.is_unsteady for end in self.ends))


class LiveAttitude:
    def __init__(self, vessel: Vessel, devices: Devices) -> None:
        keys, self._lbp_m = vessel.attitude, vessel.lbp_m
        along = (ends.aft, ends.fore, ends.apart_m) if (ends := keys.trim_draughts) else None
        across = (sides.starboard, sides.port, sides.apart_m) if (sides := keys.heel_draughts) else None
        self._pitch = _Axis(vessel, devices, PITCH, keys.pitch, keys.pitch_sign, keys.pitch_zero_deg, along)
        self._roll = _Axis(vessel, devices, ROLL, keys.roll, keys.roll_sign, keys.roll_zero_deg, across)
        self.signals = [axis.signal for axis in (self._pitch, self._roll) if axis.signal]
        self.devices = {devices.owner(it.channel).name for it in (*self.signals, *self._pitch.ends, *self._roll.ends)}

    def read(self, now_s: float, neighbours: Neighbours) -> Attitude:
        pitch, roll = self._pitch.read(now_s, neighbours), self._roll.read(now_s, neighbours)
        trim_m = None if pitch.deg is None else trim_of(pitch.deg, self._lbp_m)
        return Attitude(trim_m, roll.deg, pitch, roll, pitch.reasons + roll.reasons)
