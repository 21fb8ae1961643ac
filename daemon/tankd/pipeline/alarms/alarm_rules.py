"""What raises each alarm. A new alarm is one function here, and one line in a list at the end."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from tankd.pipeline.alarms.board import Condition, clear, unknown
from tankd.pipeline.alarms.overfill import fill, filling_blind
from tankd.pipeline.gauging.attitude import Attitude
from tankd.pipeline.gauging.tanks import LiveTank
from tankd.pipeline.signals.devices import Devices, LiveDevice
from tankd.settings.vessel_keys import AlarmKeys
from tankd.words import Message
from tankd_drivers.clock import Instant

# By unit: how far back inside its limit a value must come before its alarm clears.
HYSTERESIS = {"°C": 1.0, "kPa": 0.5, "°": 0.3, "m": 0.1, "mm": 5.0, "s": 5.0}
EARLIEST_CREDIBLE_UNIX_S = 1_735_689_600  # 2025
GAUGES_DIFFER = Message("gauges-differ-by")
CARGO_TEMPERATURE, VAPOUR_PRESSURE = Message("cargo-temperature"), Message("vapour-pressure")

Conditions = Iterator[Condition]


class ShipReadings(NamedTuple):
    now: Instant
    limits: AlarmKeys
    attitude: Attitude
    devices: Devices


def level_gauges(tank: LiveTank, now_s: float) -> Conditions:
    verdicts = [*tank.soundings.verdicts.values(), *tank.water.verdicts.values()]
    doubts, is_unread = [it.doubt for it in verdicts if it.doubt], bool(verdicts) and not verdicts[0].level
    for kind in ("step", "frozen", "out-of-range") if doubts or is_unread else ():
        reasons = tuple(it.reason for it in doubts if it.alarm == kind and it.reason)
        yield Condition(kind, Message("several", messages=reasons) if reasons else None, lingers=is_unread)


def thermometers(tank: LiveTank, now_s: float) -> Conditions:
    if faults := tank.temperatures.faults:
        message, cause = Message("several", messages=faults), _device_alarm(tank.thermometers.devices)
        yield Condition("thermometer", message, tank.setup.alarms.delay_s, caused_by=cause)


def instrument_back(tank: LiveTank, now_s: float) -> Conditions:
    if tank.manual_readings.has_any and (back := tuple(tank.instruments_back())):
        yield Condition("instrument-back", Message("instrument-back", what=back), tank.setup.alarms.delay_s)


def temperature(tank: LiveTank, now_s: float) -> Conditions:
    keys, what, value = tank.setup.alarms, CARGO_TEMPERATURE, tank.state.temperature_c
    if keys.temperature_high_c is not None:
        yield _limit("temperature-high", what, value, keys.temperature_high_c, "°C", keys.delay_s)
    if keys.temperature_low_c is not None:
        yield _limit("temperature-low", what, value, keys.temperature_low_c, "°C", keys.delay_s, sign=-1)


def pressure(tank: LiveTank, now_s: float) -> Conditions:
    keys, what, value = tank.setup.alarms, VAPOUR_PRESSURE, tank.state.pressure_kpa
    low_kpa, high_kpa = keys.pressure_limits_kpa(tank.operation)
    if high_kpa is not None:
        yield _limit("pressure-high", what, value, high_kpa, "kPa", keys.delay_s)
    if low_kpa is not None:
        yield _limit("pressure-low", what, value, low_kpa, "kPa", keys.delay_s, sign=-1)


def disagreement(tank: LiveTank, now_s: float) -> Conditions:
    if tank.setup.keys.fallback:
        keys = tank.setup.alarms
        yield _limit("disagreement", GAUGES_DIFFER, tank.soundings.apart_mm, keys.disagreement_mm, "mm", keys.delay_s)


def verification(tank: LiveTank, now_s: float) -> Conditions:
    if tank.lapses:
        yield Condition("verification", Message("several", messages=tank.lapses))


def no_volume(tank: LiveTank, now_s: float) -> Conditions:
    if tank.state.table_volume_m3 is not None or not tank.level_devices:
        return
    verdicts = tank.soundings.verdicts.values()
    if any(it.doubt and (it.doubt.alarm or (it.level and it.level.bound)) for it in verdicts):
        return  # it has an alarm of its own
    if all(device.is_silent(now_s) for device in tank.level_devices):  # and so has a silent device
        yield unknown("no-volume")
    else:
        message = Message("no-volume", reasons=tank.state.reasons)
        yield Condition("no-volume", message, tank.setup.alarms.delay_s, caused_by=_device_alarm(tank.level_devices))


def inclination(ship: ShipReadings) -> Conditions:
    keys, trim_m, heel_deg = ship.limits, ship.attitude.trim_m, ship.attitude.heel_deg
    yield _limit("heel", Message("ship-heel"), heel_deg and abs(heel_deg), keys.heel_deg, "°", keys.delay_s)
    yield _limit("trim-by-stern", Message("trim-by-stern"), trim_m, keys.trim_by_stern_m, "m", keys.delay_s)
    yield _limit("trim-by-bow", Message("trim-by-bow"), trim_m and -trim_m, keys.trim_by_bow_m, "m", keys.delay_s)


def inclinometer(ship: ShipReadings) -> Conditions:
    faults = tuple(angle.alarm for angle in (ship.attitude.pitch, ship.attitude.roll) if angle.alarm)
    yield Condition("inclinometer", Message("several", messages=faults) if faults else None, ship.limits.delay_s)


def clock(ship: ShipReadings) -> Conditions:
    if ship.now.unix_s < EARLIEST_CREDIBLE_UNIX_S:
        yield Condition("clock", Message("clock-not-set"))
        return
    keys, off_s = ship.limits, min(map(abs, ship.devices.clock_offsets_s(ship.now.monotonic_s)), default=0.0)
    yield _limit("clock", Message("clock-off-by"), off_s, keys.clock_s, "s", keys.delay_s)


def _device_alarm(devices: Sequence[LiveDevice]) -> str | None:
    return next((f"device:{device.name}" for device in devices if device.withheld), None)


def _limit(
    kind: str, what: Message, value: float | None, limit: float | None, unit: str, delay_s: float, sign: int = 1
) -> Condition:
    if limit is None:
        return clear(kind)
    if value is None:
        return unknown(kind)
    if (excess := sign * (value - limit)) >= 0:
        return Condition(kind, Message("past-limit", what=what, value=value, limit=limit, unit=unit), delay_s)
    is_near = excess >= -HYSTERESIS[unit] and (not limit or excess >= -abs(limit) / 2)
    return unknown(kind) if is_near else clear(kind)


# With the kinds of alarm that each raises. One of these of which it says nothing is cleared.
OF_A_TANK: dict[Callable[[LiveTank, float], Conditions], tuple[str, ...]] = {
    fill: ("high", "high-high"),
    temperature: ("temperature-high", "temperature-low"),
    pressure: ("pressure-high", "pressure-low"),
    disagreement: ("disagreement",),
    level_gauges: ("step", "frozen", "out-of-range"),
    filling_blind: ("filling-blind",),
    thermometers: ("thermometer",),
    instrument_back: ("instrument-back",),
    verification: ("verification",),
    no_volume: ("no-volume",),
}
TANK_KINDS = frozenset(kind for kinds in OF_A_TANK.values() for kind in kinds)
OF_THE_SHIP: tuple[Callable[[ShipReadings], Conditions], ...] = (
    clock,
    inclination,
    inclinometer,
)
