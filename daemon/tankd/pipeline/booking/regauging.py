"""A change of settings is never cargo: what booking remembers is worked out again from its readings."""

import math
from dataclasses import replace

import numpy as np

from tankd.ledger.cargo.gaugings import TankGauging, renamed, tank_gauging
from tankd.ledger.journal.entries import SettingsChange
from tankd.metrology.gauging import gauge
from tankd.metrology.sources import LevelReading
from tankd.metrology.units import trim_of
from tankd.pipeline.booking.records import AngleRecord, BookingRecord, TankRecord
from tankd.settings.tank_keys import LevelKeys
from tankd.settings.vessel import Vessel


def angles_of(vessel: Vessel) -> tuple[AngleRecord | None, AngleRecord | None]:
    """The settings of the pitch and of the roll."""
    keys = vessel.attitude
    return (
        AngleRecord(keys.pitch_sign, keys.pitch_zero_deg) if keys.pitch else None,
        AngleRecord(keys.roll_sign, keys.roll_zero_deg) if keys.roll else None,
    )


def settings_of(vessel: Vessel, name: str) -> dict[str, str]:
    """All that turns the tank's readings into a volume, by its key in the config."""
    keys = vessel.tanks[name].keys
    found: dict[str, object] = {"tables": vessel.tank_hash(name), "reference_height_mm": keys.reference_height_mm}
    found |= {f"shell.{key}": value for key, value in keys.shell}
    found |= {"vessel.lbp_m": vessel.lbp_m, "vessel.base_c": vessel.base_c}
    for source in ("level", "fallback", "water"):
        level = getattr(keys, source)
        found |= {f"{source}.{key}": getattr(level, key) for key in ("offset_mm", "curve", "height_mm") if level}
    for axis, angle in zip(("pitch", "roll"), angles_of(vessel), strict=True):
        found |= {f"attitude.{axis}_{key}": value for key, value in vars(angle).items()} if angle else {}
    return {key: str(value) for key, value in found.items()}


def under_settings(old: BookingRecord, vessel: Vessel) -> tuple[BookingRecord, SettingsChange | None]:
    """The same memory by today's names and settings, and what changed."""
    names = {was: name for name, it in vessel.tanks.items() if (was := it.keys.was) and was in old.tanks}
    # A tank that has already been seen under its new name goes on from there.
    tanks = renamed({name: it for name, it in old.tanks.items() if names.get(name) not in old.tanks}, names)
    changes: dict[str, tuple[str, ...]] = {}
    regauged_m3: dict[str, float] = {}

    def again(name: str, gauging: TankGauging) -> TankGauging:
        return regauged(vessel, name, gauging, old) if name in changes else gauging

    for name in [it for it in vessel.tanks if it in tanks]:
        then, now = tanks[name].settings, settings_of(vessel, name)
        if then is None:
            then, now = {"tables": old.tables}, {"tables": vessel.tables_hash}
        if found := tuple(f"{key}: {then[key]} → {it}" for key, it in now.items() if then.get(key, it) != it):
            changes[name] = found
        before = _relabelled(tanks[name], vessel.tanks[name].keys.cargo)
        spans = tuple(replace(it, gauging=again(name, it.gauging)) for it in before.spans)
        pairs = ((one.gauging, other.gauging) for one, other in zip(before.spans, spans, strict=True))
        added_m3 = [m3 for pair in pairs if (m3 := _added_m3(*pair)) is not None] or [0.0]
        regauged_m3 |= {name: added_m3[-1]} if found else {}
        baseline = before.baseline and again(name, before.baseline)
        tanks[name] = replace(before, spans=spans, baseline=baseline, regauged_m3=before.regauged_m3 + added_m3[0])
    opened = tuple(
        replace(
            it,
            began_s=renamed(it.began_s, names),
            openings={name: again(name, each) for name, each in renamed(it.openings, names).items()},
        )
        for it in old.opened
    )
    # A top-off would set a closing gauge by the new settings or names against an opening one by the old.
    new = replace(old, tanks=tanks, opened=opened, closed=() if changes or names else old.closed)
    return new, SettingsChange(changes, regauged_m3, names) if changes or names else None


def regauged(vessel: Vessel, name: str, old: TankGauging, memory: BookingRecord | None = None) -> TankGauging:
    """`memory` has the inclinometer's settings of the time."""
    setup, seen = vessel.tanks[name], old.seen
    if old.volume_m3 is None or seen.level_mm is None:
        return old
    if sources := seen.sources:
        levels, gauges = {it.channel: it for it in setup.keys.gauges}, []
        for reading in sources.gauges:
            mm, again = _level_mm(seen.level_mm or 0.0, reading, levels.get(reading.channel))
            seen = replace(seen, level_mm=mm) if reading.channel == sources.in_use and not seen.by_tape else seen
            gauges.append(again)
        water = sources.water
        if water and seen.water_mm is not None:
            water_mm, water = _level_mm(seen.water_mm, water, setup.keys.water)
            seen = replace(seen, water_mm=water_mm)
        seen = replace(seen, sources=replace(sources, gauges=tuple(gauges), water=water))
    pitch, roll = angles_of(vessel)
    if memory and memory.pitch and pitch and seen.trim_m is not None:
        lbp_m = float((next(iter(memory.tanks.values())).settings or {}).get("vessel.lbp_m", vessel.lbp_m))
        pitch_deg = _angle_deg(math.degrees(math.atan(seen.trim_m / lbp_m)), memory.pitch, pitch)
        seen = replace(seen, trim_m=trim_of(pitch_deg, vessel.lbp_m))
    if memory and memory.roll and roll and seen.heel_deg is not None:
        seen = replace(seen, heel_deg=_angle_deg(seen.heel_deg, memory.roll, roll))
    result = gauge(setup.tank, seen, old.cargo, vessel.base_c)
    return tank_gauging(setup.tank, old.time, seen, result, old.cargo, old.doubt)


def _level_mm(mm: float, old: LevelReading, keys: LevelKeys | None) -> tuple[float, LevelReading]:
    """The level is an average of many readings, so it is first turned back into the reading that would give it."""
    if not keys:
        return mm, old
    mm, new = mm - old.offset_mm, replace(old, offset_mm=keys.offset_mm)
    if old.curve:
        (low, low_mm), (high, high_mm) = old.curve
        mm = low + (high - low) * (mm - low_mm) / (high_mm - low_mm)
    if curve := keys.curve:
        upper = min(max(int(np.searchsorted([it for it, _ in curve], mm)), 1), len(curve) - 1)
        (low, low_mm), (high, high_mm) = around = curve[upper - 1], curve[upper]
        mm, new.curve = low_mm + (high_mm - low_mm) * (mm - low) / (high - low), around
    else:
        new.curve = None
    if old.column and keys.height_mm is not None:
        mm, new.column = mm + keys.height_mm - old.column.sensor_mm, replace(old.column, sensor_mm=keys.height_mm)
    return mm + keys.offset_mm, new


def _angle_deg(deg: float, old: AngleRecord, new: AngleRecord) -> float:
    return new.sign * (old.sign * deg + old.zero_deg - new.zero_deg)


def _added_m3(old: TankGauging, new: TankGauging) -> float | None:
    """At 15 °C, as the journal counts, where the cargo is known."""
    if old.volume_m3 is None or new.volume_m3 is None:
        return None
    cargo, old_t, new_t = old.cargo, old.result.mass_t, new.result.mass_t
    if not cargo or old_t is None or new_t is None:
        return new.volume_m3 - old.volume_m3
    water_m3 = (new.result.water_volume_m3 or 0.0) - (old.result.water_volume_m3 or 0.0)
    return 1000 * (new_t - old_t) / cargo.density(15) + water_m3


def _relabelled(tank: TankRecord, cargo: str | None) -> TankRecord:
    """A flow of the config's cargo follows that into its new name."""
    spans = (
        replace(it, label=replace(it.label, grade=cargo))
        if tank.settings and it.label.grade == tank.cargo and not it.label.incoming
        else it
        for it in tank.spans
    )
    return replace(tank, spans=tuple(spans))
