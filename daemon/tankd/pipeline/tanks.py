"""One tank, live: which gauge to believe, what the tank holds, and how fast that changes."""

from collections import deque
from dataclasses import dataclass, replace

from tankd.ledger.gauges import NO_ATTITUDE, TankGauge, tank_gauge
from tankd.metrology import filtering
from tankd.metrology.gauging import Gauging, Observation, gauge
from tankd.metrology.oil import Cargo
from tankd.metrology.tables import BelowTableError, NoFigureError, Trace
from tankd.metrology.volume import Surface, table_volume_m3
from tankd.pipeline.attitude import Attitude
from tankd.pipeline.devices import Devices
from tankd.pipeline.sensors import LevelGauge, Thermometers
from tankd.pipeline.signals import FILTER_FILLING
from tankd.pipeline.states import LastKnown, TankState
from tankd.settings.tanks import TankSetup
from tankd.settings.vessel import Vessel
from tankd.times import iso_time
from tankd.words import Message
from tankd_drivers.clock import Instant

LEAST_RATE_WINDOW_S = 10.0
FLOWING_PCT_H = 2.0
# A level that holds exactly while trim and heel alone move the volume by this much is not being measured.
UNANSWERED_TILT_PCT = 0.5
NEARLY_EMPTY_MM = 100.0


@dataclass
class _Hold:
    """How things stood when the main gauge's reading last changed."""

    since_s: float = -1.0
    second_depth_mm: float | None = None
    fill_pct: float | None = None


class LiveTank:
    def __init__(self, name: str, vessel: Vessel, devices: Devices, now: Instant) -> None:
        self.name, self._base_c = name, vessel.base_c
        self.setup: TankSetup = vessel.tanks[name]
        keys = self.setup.keys
        self._main, self._second, self._water = (
            LevelGauge(source, self.setup, devices, vessel.lbp_m) if source else None
            for source in (keys.level, keys.fallback, keys.water)
        )
        self._gauges = [found for found in (self._main, self._second) if found]
        self._thermometers = Thermometers(self.setup, devices)
        self._pressure = devices.signal(keys.pressure, "pressure") if keys.pressure else None
        self.level_devices = [devices.owner(found.signal.channel) for found in self._gauges]
        self._rate_window_s = max(
            2 * self.setup.filter_s, LEAST_RATE_WINDOW_S, *(5 * d.poll_s for d in self.level_devices)
        )
        self._volumes: deque[tuple[float, float]] = deque()
        self._rate_basis: object = None
        self._hold = _Hold()
        self._last_known: TankState | None = None
        self._doubt: Message | None = None
        self.cargo: Cargo | None = None
        self.mass_assumed = False
        self.lapses: tuple[Message, ...] = ()
        self.in_use: LevelGauge | None = None
        self.is_frozen: bool | None = None
        self.disagreement_mm: float | None = None
        self.time, self.gauged_s = now, now.monotonic_s
        self.seen = Observation(None)
        self.result = Gauging("bad", (Message("no-reading-yet"),), base_temperature_c=vessel.base_c)
        self.state = TankState(**vars(self.result), time=iso_time(now.unix_s))

    @property
    def is_flowing(self) -> bool:
        return 100 * abs(self.state.rate_m3_h or 0.0) > FLOWING_PCT_H * self.setup.tank.capacity_m3

    @property
    def is_warm(self) -> bool:
        return self.in_use is not None and self.in_use.signal.is_warm

    def snapshot(self) -> TankGauge:
        return tank_gauge(self.setup.tank, self.state.time, self.seen, self.result, self.cargo, self._doubt)

    def fill_for_alarms_pct(self) -> float | None:
        """A level past the top of the tables has no volume, but it must still raise the alarm."""
        if self.result.fill_pct is not None or self.seen.level_mm is None:
            return self.result.fill_pct
        tank = self.setup.tank
        try:
            upright = Surface(self.seen.level_mm, self.seen.measures, 0.0, 0.0)
            return 100 * table_volume_m3(tank, upright, Trace()) / tank.capacity_m3
        except BelowTableError:
            return 0.0
        except NoFigureError:
            if tank.capacity is None:
                return 100.0 if tank.depth_mm(upright.level_mm, upright.measures) > 0 else 0.0
            top_mm = max(tank.depth_mm(tank.capacity.index_mm[end], tank.capacity.index) for end in (0, -1))
            return 100.0 if tank.depth_mm(upright.level_mm, upright.measures) > top_mm else None

    def update(self, now: Instant, attitude: Attitude) -> None:
        self.gauged_s = now.monotonic_s
        self.seen = self._observe(now.monotonic_s, attitude)
        self.result = gauge(self.in_use.tank if self.in_use else self.setup.tank, self.seen, self.cargo, self._base_c)
        self.time = (self.in_use and self.in_use.signal.time) or now
        if not self.in_use and self._main and self._main.signal.is_stale(now.monotonic_s):
            self.time = max(found.signal.time for found in self._gauges if found.signal.time)
            self.result = replace(self.result, quality="stale")
        time = iso_time(self.time.unix_s)
        if (volume_m3 := self.result.table_volume_m3) is None:
            self._volumes.clear()
            was = self._last_known
            last = (
                LastKnown(was.time, was.level_mm, was.ullage_mm, was.observed_volume_m3, was.fill_pct) if was else None
            )
            self.state = TankState(**vars(self.result), time=time, last_known=last)
            return
        rate_m3_h, to_stop_s, capacity_m3 = self._rate_m3_h(volume_m3), None, self.setup.tank.capacity_m3
        if rate_m3_h and 100 * rate_m3_h > FLOWING_PCT_H * capacity_m3:
            to_stop_s = max(0.0, 3600 * (self.setup.alarms.stop_pct / 100 * capacity_m3 - volume_m3) / rate_m3_h)
        self.state = TankState(
            **vars(self.result),
            time=time,
            rate_m3_h=rate_m3_h,
            time_to_stop_s=to_stop_s,
            mass_assumed=self.mass_assumed,
        )
        self._last_known = self.state

    def _observe(self, now_s: float, attitude: Attitude) -> Observation:
        reasons: list[Message] = []
        level_mm = self._choose_level_mm(now_s, attitude, reasons)
        pressure_kpa = self._pressure.value(now_s) if self._pressure else None
        if level_mm is None or not (used := self.in_use):
            return Observation(None, "sounding", *attitude[:2], pressure_kpa=pressure_kpa, reasons=tuple(reasons))
        needs_attitude = bool(used.tank.shape or used.tank.tabulated & {"trim", "heel"})
        if used.is_unsteady or (needs_attitude and attitude.is_unsteady):
            reasons.append(FILTER_FILLING)
            self._doubt = self._doubt or FILTER_FILLING
        if self._pressure and pressure_kpa is None:
            reasons.append(self._pressure.why_missing(now_s))
        temperatures = self._thermometers.read(used.tank.depth_mm(level_mm, used.measures), now_s)
        water_mm = None
        if self._water:
            try:
                water_mm = self._water.read_mm(now_s, attitude, self.cargo, self._thermometers)
            except NoFigureError as error:
                reasons.append(Message("water-not-deducted", cause=error.reason))
            else:
                if used.is_hydrostatic and used.tank.depth_mm(water_mm, self._water.measures) > 0:
                    reasons.append(Message("water-weighed-as-oil"))
                    self._doubt = self._doubt or reasons[-1]
        if attitude.reasons and None in attitude[:2] and needs_attitude:
            self._doubt = self._doubt or NO_ATTITUDE
        return Observation(
            level_mm,
            used.measures,
            attitude.trim_m,
            attitude.heel_deg,
            temperatures.liquid_c,
            temperatures.vapour_c,
            pressure_kpa,
            water_mm,
            self._water.measures if self._water else "sounding",
            reasons=(*reasons, *attitude.reasons, *temperatures.reasons, *self.lapses),
        )

    def _choose_level_mm(self, now_s: float, attitude: Attitude, reasons: list[Message]) -> float | None:
        main, second = self._main, self._second
        self.in_use = self._doubt = self.disagreement_mm = None
        if not main:
            reasons.append(Message("no-level-gauge"))
            return None
        levels_mm: dict[LevelGauge, float] = {}
        for found in self._gauges:
            try:
                levels_mm[found] = found.read_mm(now_s, attitude, self.cargo, self._thermometers)
            except NoFigureError as error:
                if main not in levels_mm:
                    reasons.append(error.reason)
        depths_mm = {found: found.tank.depth_mm(level_mm, found.measures) for found, level_mm in levels_mm.items()}
        second_mm = depths_mm.get(second) if second else None
        self.is_frozen = self._has_frozen(main, depths_mm[main], second_mm, now_s) if main in levels_mm else None
        if self.is_frozen:
            reasons.append(Message("gauge-frozen", channel=main.signal.channel))
            self._doubt = Message("doubt-frozen")
        elif main in levels_mm and second_mm is not None:
            self.disagreement_mm = abs(depths_mm[main] - second_mm)
            if self.disagreement_mm > self.setup.alarms.disagreement_mm:
                self._doubt = Message("gauges-disagree")
                reasons.append(self._doubt)
        if second and second in levels_mm and (self.is_frozen or main not in levels_mm):
            reasons.append(Message("fallback-in-use"))
            is_worse = second.tank.errors.level_mm > main.tank.errors.level_mm
            self.in_use, self._doubt = second, Message("by-fallback") if is_worse else None
        elif main in levels_mm:
            self.in_use = main
        return levels_mm[self.in_use] if self.in_use else None

    def _has_frozen(self, main: LevelGauge, depth_mm: float, second_mm: float | None, now_s: float) -> bool:
        """Still cargo holds its level too, so a held reading is frozen only with evidence that it should move."""
        hold, alarms, fill_pct = self._hold, self.setup.alarms, self.result.fill_pct
        if hold.since_s != main.signal.changed_s:
            self._hold = _Hold(main.signal.changed_s, second_mm)
            return False
        if now_s - hold.since_s <= main.signal.filter_s or hold.fill_pct is None:
            hold.fill_pct = fill_pct
        if now_s - hold.since_s < alarms.frozen_s:
            return False
        if self.is_frozen:
            return True
        places_mm = (depth_mm, depth_mm if hold.second_depth_mm is None else hold.second_depth_mm)
        if second_mm is not None and all(abs(second_mm - at_mm) > alarms.disagreement_mm for at_mm in places_mm):
            return hold.second_depth_mm is not None
        if depth_mm < NEARLY_EMPTY_MM:
            return False
        is_tilted = fill_pct and hold.fill_pct and abs(fill_pct - hold.fill_pct) > UNANSWERED_TILT_PCT
        return main.signal.is_noisy or bool(is_tilted and not self.result.reasons)

    def _rate_m3_h(self, volume_m3: float) -> float | None:
        volumes, now_s = self._volumes, self.time.monotonic_s
        # A change of gauge or of assumption moves the figure, though no cargo has moved.
        basis = (self.in_use, self.seen.trim_m is None, self.seen.heel_deg is None)
        if basis != self._rate_basis:
            self._rate_basis = basis
            volumes.clear()
        if not volumes or now_s > volumes[-1][0]:
            volumes.append((now_s, volume_m3))
        while now_s - volumes[0][0] > self._rate_window_s:
            volumes.popleft()
        if len(volumes) < 3 or now_s - volumes[0][0] < self._rate_window_s / 3:
            return None
        return 3600 * filtering.fit(list(volumes)).slope_per_s
