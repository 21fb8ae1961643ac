"""What raises each alarm. A new alarm is one function here, and one line in a list at the end."""

from collections.abc import Callable, Iterator

from tankd.pipeline.alarms import Condition, unknown
from tankd.pipeline.ship import Ship
from tankd.pipeline.tanks import LiveTank
from tankd.words import Message

# By unit: how far back inside its limit a value must come before its alarm clears.
HYSTERESIS = {"%": 0.5, "°C": 1.0, "kPa": 0.5, "°": 0.3, "m": 0.1, "mm": 5.0, "s": 5.0}
EARLIEST_CREDIBLE_UNIX_S = 1_735_689_600  # 2025

Conditions = Iterator[Condition]


def fill(tank: LiveTank, now_s: float) -> Conditions:
    keys, fill_pct = tank.setup.alarms, tank.fill_for_alarms_pct()
    yield _limit("high", Message("high-level"), fill_pct, keys.high_pct, "%", keys.delay_s)
    yield _limit("high-high", Message("high-high-level"), fill_pct, keys.high_high_pct, "%", keys.delay_s)


def temperature(tank: LiveTank, now_s: float) -> Conditions:
    keys, what, value = tank.setup.alarms, Message("cargo-temperature"), tank.state.temperature_c
    yield _limit("temperature-high", what, value, keys.temperature_high_c, "°C", keys.delay_s)
    yield _limit("temperature-low", what, value, keys.temperature_low_c, "°C", keys.delay_s, sign=-1)


def pressure(tank: LiveTank, now_s: float) -> Conditions:
    keys, what, value = tank.setup.alarms, Message("vapour-pressure"), tank.state.pressure_kpa
    yield _limit("pressure-high", what, value, keys.pressure_high_kpa, "kPa", keys.delay_s)
    yield _limit("pressure-low", what, value, keys.pressure_low_kpa, "kPa", keys.delay_s, sign=-1)


def disagreement(tank: LiveTank, now_s: float) -> Conditions:
    keys = tank.setup.alarms
    limit_mm = keys.disagreement_mm if tank.setup.keys.fallback else None
    yield _limit("disagreement", Message("gauges-differ-by"), tank.disagreement_mm, limit_mm, "mm", keys.delay_s)


def frozen(tank: LiveTank, now_s: float) -> Conditions:
    yield Condition("frozen", Message("level-gauge-frozen") if tank.is_frozen else None, lingers=tank.is_frozen is None)


def verification(tank: LiveTank, now_s: float) -> Conditions:
    yield Condition("verification", Message("several", messages=tank.lapses) if tank.lapses else None)


def no_volume(tank: LiveTank, now_s: float) -> Conditions:
    if tank.state.table_volume_m3 is not None or not tank.level_devices:
        yield Condition("no-volume")
    elif any(not device.is_silent(now_s) for device in tank.level_devices):  # a silent one has an alarm of its own
        yield Condition("no-volume", Message("no-volume", reasons=tank.state.reasons), tank.setup.alarms.delay_s)


def inclination(ship: Ship) -> Conditions:
    keys, trim_m, heel_deg = ship.vessel.alarms, ship.attitude.trim_m, ship.attitude.heel_deg
    yield _limit("heel", Message("ship-heel"), heel_deg and abs(heel_deg), keys.heel_deg, "°", keys.delay_s)
    yield _limit("trim-by-stern", Message("trim-by-stern"), trim_m, keys.trim_by_stern_m, "m", keys.delay_s)
    yield _limit("trim-by-bow", Message("trim-by-bow"), trim_m and -trim_m, keys.trim_by_bow_m, "m", keys.delay_s)


def clock(ship: Ship) -> Conditions:
    if ship.now.unix_s < EARLIEST_CREDIBLE_UNIX_S:
        yield Condition("clock", Message("clock-not-set"))
        return
    keys, off_s = ship.vessel.alarms, min(map(abs, ship.devices.clock_offsets_s(ship.now.monotonic_s)), default=0.0)
    yield _limit("clock", Message("clock-off-by"), off_s, keys.clock_s, "s", keys.delay_s)


def _limit(
    kind: str, what: Message, value: float | None, limit: float | None, unit: str, delay_s: float, sign: int = 1
) -> Condition:
    if limit is None:
        return Condition(kind)
    if value is None:
        return unknown(kind)
    if (excess := sign * (value - limit)) >= 0:
        return Condition(kind, Message("past-limit", what=what, value=value, limit=limit, unit=unit), delay_s)
    return Condition(kind, lingers=excess >= -min(HYSTERESIS[unit], abs(limit) / 2 or HYSTERESIS[unit]))


OF_A_TANK: tuple[Callable[[LiveTank, float], Conditions], ...] = (
    fill,
    temperature,
    pressure,
    disagreement,
    frozen,
    verification,
    no_volume,
)
OF_THE_SHIP: tuple[Callable[[Ship], Conditions], ...] = (
    clock,
    inclination,
)
