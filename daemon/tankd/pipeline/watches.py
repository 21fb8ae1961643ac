"""What raises each alarm."""

from collections.abc import Iterable

from tankd.pipeline.alarms import AlarmBoard
from tankd.pipeline.attitude import Attitude
from tankd.pipeline.devices import LiveDevice
from tankd.pipeline.tanks import LiveTank
from tankd.settings.vessel_keys import AlarmKeys
from tankd_drivers.clock import Instant

# By unit: how far back inside its limit a value must come before its alarm clears.
HYSTERESIS = {"%": 0.5, "°C": 1.0, "kPa": 0.5, "°": 0.3, "m": 0.1, "mm": 5.0, "s": 5.0}
EARLIEST_CREDIBLE_UNIX_S = 1_735_689_600  # 2025


class Watches:
    def __init__(self, board: AlarmBoard, keys: AlarmKeys, started: Instant) -> None:
        self._board, self._keys, self._started_s = board, keys, started.monotonic_s

    def tank(self, now: Instant, tank: LiveTank) -> None:
        keys, result, name = tank.setup.alarms, tank.result, tank.name
        fill_pct = tank.fill_for_alarms_pct()
        for kind, what, value, limit, sign, unit in (
            ("high", "high level", fill_pct, keys.high_pct, 1, "%"),
            ("high-high", "high-high level", fill_pct, keys.high_high_pct, 1, "%"),
            ("temperature-high", "temperature", result.temperature_c, keys.temperature_high_c, 1, "°C"),
            ("temperature-low", "temperature", result.temperature_c, keys.temperature_low_c, -1, "°C"),
            ("pressure-high", "vapour pressure", result.pressure_kpa, keys.pressure_high_kpa, 1, "kPa"),
            ("pressure-low", "vapour pressure", result.pressure_kpa, keys.pressure_low_kpa, -1, "kPa"),
        ):
            self._limit(now, kind, name, what, value, limit, sign, unit, keys.delay_s)
        apart_mm = keys.disagreement_mm if tank.setup.keys.fallback else None
        what = "the level gauges differ by"
        self._limit(now, "disagreement", name, what, tank.disagreement_mm, apart_mm, 1, "mm", keys.delay_s)
        watch = self._board.watch
        watch(now, "frozen", name, tank.is_frozen, 0, "the level gauge seems frozen")
        watch(now, "verification", name, bool(tank.lapses), 0, "; ".join(tank.lapses))
        # A silent gauge has an alarm of its own.
        is_heard = any(not device.is_silent(now.monotonic_s) for device in tank.level_devices)
        if result.table_volume_m3 is not None or not tank.level_devices:
            watch(now, "no-volume", name, False, 0)
        elif is_heard:
            watch(now, "no-volume", name, True, keys.delay_s, f"no volume: {'; '.join(result.reasons)}")

    def cargo_change(self, now: Instant, tank: LiveTank, change_pct: float | None) -> None:
        """`change_pct` is since the last operation or acknowledgement."""
        keys = tank.setup.alarms
        for kind, sign in (("gained", 1), ("lost", -1)):
            limit_pct = keys.change_pct * (0.5 if self._board.is_active(kind, tank.name) else 1)
            holds = None if change_pct is None else sign * change_pct > limit_pct
            message = f"{abs(change_pct or 0):.1f} % of the tank {kind} with no operation under way" if holds else ""
            self._board.watch(now, kind, tank.name, holds, keys.change_delay_s, message)

    def attitude(self, now: Instant, attitude: Attitude) -> None:
        keys, trim_m = self._keys, attitude.trim_m
        for kind, what, value, limit, unit in (
            ("heel", "heel", attitude.heel_deg and abs(attitude.heel_deg), keys.heel_deg, "°"),
            ("trim-by-stern", "trim by the stern", trim_m, keys.trim_by_stern_m, "m"),
            ("trim-by-bow", "trim by the bow", trim_m and -trim_m, keys.trim_by_bow_m, "m"),
        ):
            self._limit(now, kind, None, what, value, limit, 1, unit, keys.delay_s)

    def device(self, now: Instant, device: LiveDevice) -> None:
        if not device.is_silent(now.monotonic_s):
            self._board.watch(now, "device", device.name, False, 0)
        elif now.monotonic_s - self._started_s > device.stale_s:
            self._board.watch(now, "device", device.name, True, 0, f"device lost: {device.error or 'no reply'}")

    def clock(self, now: Instant, offsets_s: Iterable[float]) -> None:
        """`offsets_s` are from satellite receivers."""
        if now.unix_s < EARLIEST_CREDIBLE_UNIX_S:
            self._board.watch(now, "clock", None, True, 0, "the computer's clock has not been set")
        else:
            off_s = min(map(abs, offsets_s), default=0.0)
            self._limit(
                now, "clock", None, "the clock is off by", off_s, self._keys.clock_s, 1, "s", self._keys.delay_s
            )

    def _limit(
        self, now: Instant, kind: str, subject: str | None, what: str, value: float | None, limit: float | None,
        sign: int, unit: str, delay_s: float,
    ) -> None:  # fmt: skip
        if value is None or limit is None:
            self._board.watch(now, kind, subject, False if limit is None else None, 0)
            return
        band = min(HYSTERESIS[unit], abs(limit) / 2 or HYSTERESIS[unit]) if self._board.is_active(kind, subject) else 0
        holds = sign * (value - limit) >= -band
        message = f"{what} {value:.1f} {unit}, limit {limit:g} {unit}" if holds else ""
        self._board.watch(now, kind, subject, holds, delay_s, message)
