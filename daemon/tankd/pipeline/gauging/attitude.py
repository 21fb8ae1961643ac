"""Trim and heel: from the inclinometer while it is believed, then from draught gauges, then as they last were."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from tankd.metrology.units import trim_of
from tankd.pipeline.gauging.neighbours import Neighbours
from tankd.pipeline.signals.devices import Devices
from tankd.pipeline.signals.estimator import Estimator, Settings
from tankd.pipeline.signals.instrument import Instrument
from tankd.pipeline.signals.jumps import Limits
from tankd.settings.vessel import Vessel
from tankd.words import Message

ERROR_DEG = 0.05
LIMITS = Limits(least=0.5, per_s=0.05)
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
    present_deg: float = 0.0
    """With the ship's motion in it, as far as that is known."""
    waves_deg: float = 0.0
    """What the motion may have left in `deg`, besides its margin."""
    basis: object = None
    """It changes when the angle comes from another source, or starts afresh."""
    present_s: float = -math.inf
    """When `present_deg` was measured."""


class Attitude(NamedTuple):
    trim_m: float | None
    heel_deg: float | None
    pitch: Angle
    roll: Angle
    reasons: tuple[Message, ...]
    basis: object


class _Mark(NamedTuple):
    """The last time that the angle was seen to be alive."""

    at_s: float
    angle: Angle
    volumes_m3: Mapping[str, float]
    by_draughts_deg: float | None


class _Axis:
    """An angle that is positive when the first of the `draughts` is the greater."""

    def __init__(
        self, vessel: Vessel, devices: Devices, drift: AngleDriftLimits, channel: str | None, sign: int,
        zero_deg: float, draughts: tuple[str, str, float] | None,
    ) -> None:  # fmt: skip
        filter_s = vessel.attitude.filter_s
        settings = Settings(ERROR_DEG, filter_s, LIMITS if filter_s else None, has_rate=bool(filter_s), per_unit=sign)
        self.own = Estimator(devices.signal(channel, "angle", Instrument(ERROR_DEG)), settings) if channel else None
        self._drift, self._sign, self._zero_deg = drift, sign, zero_deg
        self._capacity_m3 = sum(setup.tank.capacity_m3 for setup in vessel.tanks.values())
        self._frozen_s = vessel.alarms.frozen_s
        self._apart_mm = 1000 * draughts[2] if draughts else 1.0
        error_mm, least_mm, mm_per_s = (self._apart_mm * math.radians(deg) for deg in (ERROR_DEG, *LIMITS))
        settings = Settings(error_mm, filter_s, Limits(least_mm, mm_per_s) if filter_s else None, 0.0, bool(filter_s))
        self.ends = [
            Estimator(devices.signal(it, "length", Instrument(error_mm)), settings) for it in (draughts or ())[:2]
        ]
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
            return Angle(None, self._drift.most_deg if reasons else 0.0, reasons, is_assumed=True, alarm=own.alarm)
        margin_deg = DRIFT_DEG_H * (now_s - mark.at_s) / 3600 + self._drift.per_capacity_deg * self._moved(neighbours)
        margin_deg = max(min(margin_deg, self._drift.most_deg), own.margin_deg)
        margin_deg += mark.angle.margin_deg + mark.angle.waves_deg
        reasons = (*reasons, Message("last-angle-kept"))
        return Angle(mark.angle.deg, margin_deg, reasons, False, True, own.alarm, mark.angle.deg or 0.0, 0.0, "kept")

    def _by_inclinometer(self, now_s: float, draughts: Angle, neighbours: Neighbours) -> Angle:
        if not (own := self.own):
            return Angle()
        signal, instrument = own.signal, own.instrument
        if (value := signal.value(now_s)) is None:
            missing = signal.why_missing(now_s)
            return Angle(reasons=(missing,), alarm=missing if signal.fault and not signal.is_stale(now_s) else None)
        own.follow(self._sign * (value - self._zero_deg))
        if (
            own.jump
            and draughts.deg is not None
            and abs(own.latest - draughts.deg) <= self._agree_deg + own.scatter.most
        ):
            own.confirm()
        if own.jump:
            reason = Message("angle-stepped", channel=signal.channel, deg=own.off)
            return Angle(None, abs(own.off), (reason,), alarm=reason)
        if own.frozen_on is None and self._should_have_moved(draughts, neighbours):
            own.freeze()
        if own.frozen_on is not None:
            reason = Message("gauge-frozen", channel=signal.channel)
            return Angle(reasons=(reason,), alarm=reason)
        deg, _, margin_deg, _ = own.estimate(instrument.heard_s)
        # In a sea, a reading that is held back is most likely a high wave, which the level gauges feel too.
        is_doubted = own.held and (own.is_off or not own.scatter.is_wavy)
        doubt_deg, present_deg = (abs(own.off), deg) if is_doubted else (0.0, own.latest)
        angle = Angle(
            deg,
            doubt_deg,
            (),
            own.is_unsteady,
            False,
            None,
            present_deg,
            margin_deg,
            own.began_s,
            instrument.measured_s,
        )
        if not self._mark or not self._mark.volumes_m3 or instrument.changed_s >= self._mark.at_s:
            self._mark = self._mark if own.held else _Mark(now_s + 1e-6, angle, neighbours.volumes_m3, draughts.deg)
        elif draughts.deg is None and instrument.has_stopped(None):
            unanswered_deg = self._drift.per_capacity_deg * max(0.0, self._moved(neighbours) - MAY_HOLD_SHARE)
            angle = angle._replace(margin_deg=angle.margin_deg + min(unanswered_deg, self._drift.most_deg))
        return angle

    def _should_have_moved(self, draughts: Angle, neighbours: Neighbours) -> bool:
        assert self.own
        if not (mark := self._mark) or not self.own.instrument.has_stopped(self._frozen_s):
            return False
        if self.own.instrument.is_too_quiet:
            return True
        if draughts.deg is not None and mark.by_draughts_deg is not None:
            return abs(draughts.deg - mark.by_draughts_deg) > self._agree_deg + draughts.margin_deg
        return bool(self.own.settings.filter_s) and self._moved(neighbours) > CANNOT_HOLD_SHARE

    def _moved(self, neighbours: Neighbours) -> float:
        return neighbours.moved_m3(self._mark.volumes_m3) / self._capacity_m3 if self._mark else 0.0

    def _cross_checked(self, own: Angle, draughts: Angle) -> Angle:
        """Either may be the one that is wrong, so the figure covers both."""
        if not self.own or own.deg is None or draughts.deg is None or own.is_unsteady or draughts.is_unsteady:
            return own
        apart_deg = abs(own.deg - draughts.deg)
        if apart_deg <= self._agree_deg + own.margin_deg + own.waves_deg + draughts.margin_deg:
            return own
        reason = Message("angle-disagrees", channel=self.own.signal.channel, deg=apart_deg)
        return own._replace(
            margin_deg=apart_deg + draughts.margin_deg, reasons=(reason,), alarm=reason, is_assumed=True
        )

    def _by_draughts(self, now_s: float) -> Angle:
        if not self.ends:
            return Angle()
        if missing := tuple(end.signal.why_missing(now_s) for end in self.ends if end.signal.value(now_s) is None):
            return Angle(reasons=missing)
        for end in self.ends:
            end.follow(end.instrument.value or 0.0)
            if end.jump:  # only spikes are dropped, since the inclinometer is there to check the rest
                end.confirm()
        deep, shallow = (end.estimate(end.instrument.heard_s) for end in self.ends)
        margin_deg = math.degrees((deep.margin + shallow.margin) / self._apart_mm)
        deg = math.degrees(math.atan((deep.value - shallow.value) / self._apart_mm))
        return Angle(deg, margin_deg, (), any(end.is_unsteady for end in self.ends), present_deg=deg, basis="draughts")


class LiveAttitude:
    def __init__(self, vessel: Vessel, devices: Devices) -> None:
        keys, self._lbp_m = vessel.attitude, vessel.lbp_m
        along = (ends.aft, ends.fore, ends.apart_m) if (ends := keys.trim_draughts) else None
        across = (sides.starboard, sides.port, sides.apart_m) if (sides := keys.heel_draughts) else None
        self._pitch = _Axis(vessel, devices, PITCH, keys.pitch, keys.pitch_sign, keys.pitch_zero_deg, along)
        self._roll = _Axis(vessel, devices, ROLL, keys.roll, keys.roll_sign, keys.roll_zero_deg, across)
        self.estimators = [axis.own for axis in (self._pitch, self._roll) if axis.own]
        everything = (*self.estimators, *self._pitch.ends, *self._roll.ends)
        self.devices = {devices.owner(it.signal.channel).name for it in everything}

    def read(self, now_s: float, neighbours: Neighbours) -> Attitude:
        pitch, roll = self._pitch.read(now_s, neighbours), self._roll.read(now_s, neighbours)
        trim_m = None if pitch.deg is None else trim_of(pitch.deg, self._lbp_m)
        return Attitude(trim_m, roll.deg, pitch, roll, pitch.reasons + roll.reasons, (pitch.basis, roll.basis))

    def unbelieved_deg(self) -> tuple[float, float]:
        """The pitch and the heel as the inclinometer now reads them."""
        pitch, roll = (axis.own.latest if axis.own else 0.0 for axis in (self._pitch, self._roll))
        return pitch, roll
