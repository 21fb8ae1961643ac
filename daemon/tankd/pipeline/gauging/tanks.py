"""One tank, live: what its instruments say, what it holds, and how fast that changes."""

from collections.abc import Iterator
from dataclasses import replace

from tankd.ledger.cargo.figures import Operation
from tankd.ledger.cargo.gaugings import NO_ATTITUDE, TankGauging, tank_gauging
from tankd.ledger.journal.manual import Quantity
from tankd.metrology.gauging import Gauging, gauge
from tankd.metrology.observation import Margins, Observation
from tankd.metrology.oil import Cargo
from tankd.metrology.sources import Sources
from tankd.metrology.uncertainty import LatestEffects
from tankd.pipeline.gauging.attitude import Attitude
from tankd.pipeline.gauging.flow import Flow
from tankd.pipeline.gauging.levels import Level, LevelGauge
from tankd.pipeline.gauging.manual_readings import ManualReadings
from tankd.pipeline.gauging.neighbours import Neighbours, TankSummary
from tankd.pipeline.gauging.soundings import Sounding, Soundings
from tankd.pipeline.gauging.thermometers import Temperatures, Thermometers
from tankd.pipeline.gauging.trust_memory import TrustMemory
from tankd.pipeline.signals.devices import Devices
from tankd.pipeline.signals.signal import FILTER_FILLING
from tankd.pipeline.states import LastKnown, TankState
from tankd.settings.tanks import TankSetup
from tankd.settings.vessel import Vessel
from tankd.times import iso_time
from tankd.words import Message
from tankd_drivers.clock import Instant

COARSEST_MM = 30.0
# The margin of free water whose gauge has been lost.
KEPT_WATER_MM = 30.0


class LiveTank:
    def __init__(self, name: str, vessel: Vessel, devices: Devices, now: Instant, saved: TrustMemory) -> None:
        self.name, self._base_c = name, vessel.base_c
        self.setup: TankSetup = vessel.tanks[name]
        keys, tank = self.setup.keys, self.setup.tank
        gauges = [LevelGauge(it, self.setup, devices, vessel.lbp_m) for it in (keys.level, keys.fallback) if it]
        self.level_devices = [it.device for it in gauges]
        self.flow = Flow(
            tank.capacity_m3, self.setup.filter_s, max((it.poll_s for it in self.level_devices), default=0)
        )
        self.soundings = Soundings(name, self.setup, gauges, self.flow)
        water = [LevelGauge(keys.water, self.setup, devices, vessel.lbp_m)] if keys.water else []
        self.water = Soundings(name, self.setup, water, Flow(tank.capacity_m3, 0.0, 0.0))
        self.thermometers = Thermometers(name, self.setup, devices)
        self.manual_readings = ManualReadings(name, tank, saved.entered.get(name, {}))
        self._pressure = devices.signal(keys.pressure, "pressure") if keys.pressure else None
        self._needs_attitude = bool(tank.shape or tank.tabulated & {"trim", "heel"})
        self._effects = LatestEffects()
        self._last_known: TankState | None = None
        self._doubt: Message | None = None
        self._sounding = Sounding()
        self._last_water: Level | None = None
        self.temperatures = Temperatures()
        self.cargo: Cargo | None = None
        self.mass_assumed = False
        self.operation: Operation | None = None
        self.stop_pct = self.setup.alarms.stop_pct
        self.lapses: tuple[Message, ...] = ()
        self.time, self.gauged_s = now, now.monotonic_s
        self.seen = Observation(None)
        self.result = Gauging("bad", (Message("no-reading-yet"),), base_temperature_c=vessel.base_c)
        self.state = TankState(**vars(self.result), time=iso_time(now.unix_s))

    @property
    def in_use(self) -> LevelGauge | None:
        return self._sounding.gauge

    @property
    def is_flowing(self) -> bool:
        return bool(self.flow.flowing_m3_h)

    @property
    def is_warm(self) -> bool:
        return self.seen.by_tape or (self.in_use is not None and self.in_use.signal.filter.is_warm)

    def snapshot(self) -> TankGauging:
        return tank_gauging(self.setup.tank, self.state.time, self.seen, self.result, self.cargo, self._doubt)

    def summary(self) -> TankSummary:
        main = self.soundings.gauges[0] if self.soundings.gauges else None
        return TankSummary(
            (self.setup.keys.role in ("cargo", "slop"), self.result.cargo),
            self.setup.tank.capacity_m3,
            self.result.table_volume_m3 if self.is_warm else None,
            self.flow.flowing_m3_h,
            self.temperatures.liquid_c if self.temperatures.is_measured else None,
            main.device.name if main else None,
            main.signal.pulse.changed_s if main else 0.0,
            main.waves_mm if main else 0.0,
        )

    def confirm(self) -> None:
        """The mate has said that the readings are right as they stand."""
        self.soundings.confirm()
        self.water.confirm()
        self.thermometers.confirm()
        self.flow.forget()

    def instruments_back(self) -> Iterator[Quantity]:
        """Those that a manual figure stands in for, but that are believed again."""
        is_back: dict[Quantity, object] = {
            "level": self._sounding.level and self.manual_readings.entered.get("level") and self._was_dead(),
            "temperature": self.temperatures.is_measured and not self.temperatures.reasons,
            "water": any(verdict.believed for verdict in self.water.verdicts.values()),
        }
        return (what for what, figure in self.manual_readings.in_force.items() if is_back[what] and not figure.dry)

    def update(self, now: Instant, attitude: Attitude, neighbours: Neighbours) -> None:
        self.gauged_s = now.monotonic_s
        self.seen = self._observe(now, attitude, neighbours)
        used = None if self.seen.by_tape else self.in_use
        self.result = gauge(
            used.tank if used else self.setup.tank, self.seen, self.cargo, self._base_c, latest=self._effects
        )
        self.time, gauges = (used and used.signal.time) or now, self.soundings.gauges
        if self.seen.level_mm is None and gauges and gauges[0].signal.is_stale(now.monotonic_s):
            self.time = max(found.signal.time for found in gauges if found.signal.time)
            self.result = replace(self.result, quality="stale")
        self._follow_flow(used, attitude)
        self.state = TankState(
            *vars(self.result).values(),
            time=iso_time(self.time.unix_s),
            rate_m3_h=self.flow.rate_m3_h,
            time_to_stop_s=self._time_to_stop_s(),
            last_known=self._last_known_if_blind(),
            mass_assumed=self.mass_assumed,
            stop_pct=self.stop_pct,
        )
        if self.result.table_volume_m3 is not None:
            self._last_known = self.state

    def _was_dead(self) -> bool:
        return self.manual_readings.entered["level"].gauge_mm is None

    def _observe(self, now: Instant, attitude: Attitude, neighbours: Neighbours) -> Observation:
        now_s, pressure = now.monotonic_s, self._pressure
        used, level, sounded, self._doubt = self._sound(now_s, attitude, neighbours)
        manual = self.manual_readings.in_force if self.manual_readings.has_any else {}
        pressure_kpa = pressure.value(now_s) if pressure else None
        readings = tuple(it.reading for it, _ in self.soundings.verdicts.values() if it and it.reading)
        if tape := manual.get("level"):
            level_mm, measures, reasons = tape.value, tape.measures, []
        elif used and level:
            level_mm, measures, reasons = level.mm, used.measures, [*sounded, *self._unsteady(used, attitude)]
        else:
            self.temperatures = self.temperatures._replace(is_measured=False)
            return Observation(
                None, "sounding", *attitude[:2], pressure_kpa=pressure_kpa, reasons=sounded, sources=Sources(readings)
            )
        if pressure and pressure_kpa is None:
            reasons.append(pressure.why_missing(now_s))
        waves_mm = used.signal.filter.height * abs(used.mm_per_unit) if used else 0.0
        depth_mm = 0.0 if tape and tape.dry else self.setup.tank.depth_mm(level_mm, measures)
        self.temperatures = temperatures = self.thermometers.read(depth_mm, waves_mm, now_s, neighbours)
        water = None if "water" in manual else self._free_water(now_s, attitude, neighbours, reasons)
        reasons += attitude.reasons + (() if "temperature" in manual else temperatures.reasons) + self.lapses
        seen = Observation(
            level_mm,
            measures,
            attitude.trim_m,
            attitude.heel_deg,
            temperatures.liquid_c,
            temperatures.vapour_c,
            pressure_kpa,
            water.mm if water else None,
            self.water.gauges[0].measures if water else "sounding",
            reasons=tuple(reasons),
            margins=Margins(
                level.margin_mm if level else 0.0,
                attitude.pitch.margin_deg,
                attitude.roll.margin_deg,
                temperatures.margin_c,
                water.margin_mm if water else 0.0,
            ),
            sources=Sources(
                readings,
                used.signal.channel if used else None,
                water.reading if water else None,
                temperatures.probes,
                "hand" if "temperature" in manual else temperatures.origin,
            ),
        )
        if manual:
            seen = self.manual_readings.applied(seen, level, now.unix_s, neighbours)
        if tape:
            tank = self.setup.tank
            is_old = seen.margins.volume_m3 > tank.errors.table_pct / 100 * tank.capacity_m3
            self._doubt = Message("manual-is-old") if is_old else None
        if self._needs_attitude and attitude.reasons and (attitude.pitch.is_assumed or attitude.roll.is_assumed):
            self._doubt = self._doubt or NO_ATTITUDE
        return seen

    def _unsteady(self, used: LevelGauge, attitude: Attitude) -> list[Message]:
        is_pitching = self._needs_attitude and (attitude.pitch.is_unsteady or attitude.roll.is_unsteady)
        if not (used.signal.filter.is_unsteady or is_pitching):
            return []
        self._doubt = self._doubt or FILTER_FILLING
        return [FILTER_FILLING]

    def _sound(self, now_s: float, attitude: Attitude, neighbours: Neighbours) -> Sounding:
        """By the gauges. A new tape reading that agrees with a step confirms it, and is then no longer needed."""
        asked = (now_s, attitude, self.cargo, self._liquid_c(now_s, neighbours), neighbours)
        self._sounding = self.soundings.take(*asked)
        if self.manual_readings.has_any and "level" in self.manual_readings.mark(
            attitude, self._sounding.level, neighbours
        ):
            tape = self.manual_readings.in_force.get("level")
            self.flow.forget()
            if tape and not tape.dry and self.soundings.confirm(self.setup.tank.depth_mm(tape.value, tape.measures)):
                self.manual_readings.spend_level()
                self._sounding = self.soundings.take(*asked)
        return self._sounding

    def _liquid_c(self, now_s: float, neighbours: Neighbours) -> float | None:
        """For a level from pressure, which is needed before the probes in the liquid can be told from the rest."""
        if self.seen.temperature_c is not None or not any(it.is_hydrostatic for it in self.soundings.gauges):
            return self.seen.temperature_c
        return self.thermometers.lowest_c(now_s)

    def _free_water(
        self, now_s: float, attitude: Attitude, neighbours: Neighbours, reasons: list[Message]
    ) -> Level | None:
        if not self.water.gauges:
            return None
        water = self.water.take(now_s, attitude, self.cargo, None, neighbours)
        if not water.level and self._last_water:
            reasons.append(Message("last-water-kept", cause=water.reasons[0]))
            return self._last_water._replace(margin_mm=KEPT_WATER_MM)
        self._last_water = water.level
        if not water.level:
            reasons.append(Message("water-not-deducted", cause=water.reasons[0]))
        elif self.in_use and self.in_use.is_hydrostatic and water.level.depth_mm > 0:
            reasons.append(Message("water-weighed-as-oil"))
            self._doubt = self._doubt or reasons[-1]
        return water.level

    def _follow_flow(self, used: LevelGauge | None, attitude: Attitude) -> None:
        volume_m3 = self.result.table_volume_m3
        if volume_m3 is None or not used:
            self.flow.lose()
            return
        signal, now_s, m3_per_mm = used.signal, self.time.monotonic_s, used.tank.m3_per_mm
        if signal.gate.step:
            return
        noise_mm = abs(used.mm_per_unit) * signal.filter.wander
        if (resolution_mm := abs(used.mm_per_unit) * signal.pulse.resolution) <= COARSEST_MM:
            noise_mm = max(noise_mm, resolution_mm / 2)
        basis = (used, self.seen.trim_m is None, self.seen.heel_deg is None, signal.filter.began_s)
        stop = self.soundings.stops[used]
        self.flow.add(now_s, volume_m3, noise_mm * m3_per_mm, signal.filter.window_s, basis, stop.changed_s)
        if stop.changed_s == now_s:
            self.flow.mark()
        if stop.volume_m3 is None or now_s - stop.changed_s <= signal.filter.window_s or self.result.reasons:
            stop.volume_m3 = volume_m3
        stop.tilted_mm = (volume_m3 - stop.volume_m3) / m3_per_mm

    def _time_to_stop_s(self) -> float | None:
        if (rate_m3_h := self.flow.flowing_m3_h) <= 0 or (volume_m3 := self.result.table_volume_m3) is None:
            return None
        return max(0.0, 3600 * (self.stop_pct / 100 * self.setup.tank.capacity_m3 - volume_m3) / rate_m3_h)

    def _last_known_if_blind(self) -> LastKnown | None:
        if self.result.table_volume_m3 is not None or not (was := self._last_known):
            return None
        return LastKnown(was.time, was.level_mm, was.ullage_mm, was.observed_volume_m3, was.fill_pct)
