"""One tank, live: what its instruments say, what it holds, and how fast that changes."""

import math
from collections.abc import Iterator
from dataclasses import replace

from tankd.ledger.cargo.figures import Operation
from tankd.ledger.cargo.gaugings import NO_ATTITUDE, TankGauging, tank_gauging
from tankd.ledger.journal.manual import ManualFigure, Quantity
from tankd.metrology.gauging import Gauging, gauge
from tankd.metrology.observation import Margins, Observation
from tankd.metrology.oil import Cargo
from tankd.metrology.sources import Sources
from tankd.metrology.uncertainty import LatestEffects
from tankd.pipeline.gauging.attitude import Attitude
from tankd.pipeline.gauging.carried import Carried, CarriedFigures
from tankd.pipeline.gauging.level_estimator import Level, LevelEstimator
from tankd.pipeline.gauging.levels import LevelGauge
from tankd.pipeline.gauging.manual_readings import ManualReadings
from tankd.pipeline.gauging.neighbours import FLOWING_SHARE_H, Neighbours, TankSummary, Witness
from tankd.pipeline.gauging.records import TrustRecord
from tankd.pipeline.gauging.soundings import Sounding, Soundings
from tankd.pipeline.gauging.thermometers import Temperatures, Thermometers
from tankd.pipeline.signals.devices import Devices
from tankd.pipeline.signals.trend import Line
from tankd.pipeline.states import LastKnown, TankState
from tankd.settings.tanks import TankSetup
from tankd.settings.vessel import Vessel
from tankd.times import iso_time, unix_time
from tankd.words import Message
from tankd_drivers.clock import Instant

# The margin of free water whose gauge has been lost.
KEPT_WATER_MM = 30.0
FILTER_FILLING = Message("filter-filling")


class LiveTank:
    def __init__(self, name: str, vessel: Vessel, devices: Devices, now: Instant, saved: TrustRecord) -> None:
        self.name, self._base_c = name, vessel.base_c
        self.setup: TankSetup = vessel.tanks[name]
        keys, tank = self.setup.keys, self.setup.tank
        gauges = [LevelGauge(it, self.setup, devices, vessel) for it in (keys.level, keys.fallback) if it]
        self.level_devices = [it.device for it in gauges]
        self.stale_s = max((it.stale_s for it in self.level_devices), default=vessel.stale_s)
        self.soundings = Soundings(name, self.setup, gauges)
        self.water = Soundings(
            name, self.setup, [LevelGauge(it, self.setup, devices, vessel) for it in [keys.water] if it]
        )
        self.thermometers = Thermometers(name, self.setup, devices)
        self.estimators = [it.estimator for it in (*self.soundings.sources, *self.water.sources)]
        self.estimators += self.thermometers.estimators
        self.manual_readings = ManualReadings(name, tank, saved.entered.get(name, {}))
        self.carried = CarriedFigures(2 * tank.errors.level_mm * tank.m3_per_mm)
        self._pressure = devices.signal(keys.pressure, "pressure") if keys.pressure else None
        self._needs_attitude = bool(tank.shape or tank.tabulated & {"trim", "heel"})
        self._effects = LatestEffects()
        self._last_known: LastKnown | TankState | None = None
        self._doubt: Message | None = None
        self._sounding = Sounding()
        self._last_used: LevelEstimator | None = None
        self._carried_line: Line | None = None
        self._last_water: Level | None = None
        self.temperatures = Temperatures()
        self.cargo: Cargo | None = None
        self.mass_assumed = False
        self.operation: Operation | None = None
        self.stop_pct = self.setup.alarms.stop_pct
        self.lapses: tuple[Message, ...] = ()
        self.time, self.gauged_s, self._started_s, self.taped_s = now, now.monotonic_s, now.monotonic_s, -math.inf
        self.rate_m3_h: float | None = None
        self.flowing_m3_h = 0.0
        """The rate, if it is more than a seep."""
        self.seen = Observation(None)
        self.result = Gauging("bad", (Message("no-reading-yet"),), base_temperature_c=vessel.base_c)
        self.state = TankState(**vars(self.result), time=iso_time(now.unix_s))

    @property
    def in_use(self) -> LevelEstimator | None:
        return self._sounding.source

    @property
    def is_blind(self) -> bool:
        """No gauge is believed."""
        return self._sounding.source is None

    @property
    def is_stalled(self) -> bool:
        return self._sounding.source is not None and self._sounding.source.estimator.is_stalled

    @property
    def is_flowing(self) -> bool:
        return bool(self.flowing_m3_h)

    @property
    def is_warm(self) -> bool:
        return self.seen.by_tape or (self.in_use is not None and self.in_use.estimator.is_warm)

    @property
    def last_known(self) -> LastKnown | None:
        if not (was := self._last_known):
            return None
        return LastKnown(was.time, was.level_mm, was.ullage_mm, was.observed_volume_m3, was.fill_pct)

    def is_starting(self, now_s: float) -> bool:
        """Its gauges have not yet had time to answer."""
        return now_s - self._started_s <= self.stale_s and not any(it.level for it in self.soundings.verdicts.values())

    def recall(self, last_known: LastKnown | None, figure: Carried | None, tape: Carried | None) -> None:
        self._last_known, self.carried.figure, self.carried.tape = last_known, figure, tape
        self.state = replace(self.state, last_known=last_known)

    def snapshot(self) -> TankGauging:
        return tank_gauging(self.setup.tank, self.state.time, self.seen, self.result, self.cargo, self._doubt)

    def summary(self) -> TankSummary:
        return TankSummary(
            (self.setup.keys.role in ("cargo", "slop"), self.result.cargo),
            self.setup.tank.capacity_m3,
            self.result.table_volume_m3 if self.is_warm else None,
            self.temperatures.liquid_c if self.temperatures.is_measured else None,
            self._witness(),
        )

    def instruments_back(self) -> Iterator[Quantity]:
        """Those that a manual figure stands in for, but that are believed again."""
        level = self.manual_readings.entered.get("level")
        is_back: dict[Quantity, object] = {
            "level": self._sounding.level and level and level.gauge_mm is None,
            "temperature": self.temperatures.is_measured and not self.temperatures.reasons,
            "water": any(verdict.believed for verdict in self.water.verdicts.values()),
        }
        return (what for what, figure in self.manual_readings.in_force.items() if is_back[what] and not figure.dry)

    def update(self, now: Instant, attitude: Attitude, neighbours: Neighbours) -> None:
        self.gauged_s = now.monotonic_s
        self.seen = self._observe(now, attitude, neighbours)
        used = self.in_use.gauge if self.in_use and not self.seen.by_tape else None
        self.result = gauge(
            used.tank if used else self.setup.tank, self.seen, self.cargo, self._base_c, latest=self._effects
        )
        self.time, gauges = (used and used.signal.time) or now, self.soundings.gauges
        if self.seen.level_mm is None and gauges and gauges[0].signal.is_stale(now.monotonic_s):
            self.time = max(found.signal.time for found in gauges if found.signal.time)
            self.result = replace(self.result, quality="stale")
        has_volume, level = self.result.table_volume_m3 is not None, self._sounding.level
        self.rate_m3_h = None
        if used and has_volume and level and level.m3_per_s is not None:
            self.rate_m3_h = 3600 * level.m3_per_s
        self.flowing_m3_h = self._flowing_m3_h(self.rate_m3_h or 0.0)
        self.state = TankState(
            **vars(self.result),
            time=iso_time(self.time.unix_s),
            rate_m3_h=self.rate_m3_h,
            time_to_stop_s=self._time_to_stop_s(now.monotonic_s),
            last_known=None if has_volume else self.last_known,
            mass_assumed=self.mass_assumed,
            stop_pct=self.stop_pct,
            gauges=self.soundings.learnt(),
        )
        if has_volume:
            self._last_known = self.state

    def _observe(self, now: Instant, attitude: Attitude, neighbours: Neighbours) -> Observation:
        now_s, pressure = now.monotonic_s, self._pressure
        used, level, sounded, self._doubt = self._sound(now, attitude, neighbours)
        manual = self.manual_readings.in_force if self.manual_readings.has_any else {}
        pressure_kpa = pressure.value(now_s) if pressure else None
        readings = tuple(it.reading for it, _ in self.soundings.verdicts.values() if it)
        if tape := manual.get("level"):
            level_mm, measures, reasons = tape.value, tape.measures, []
        elif used and level:
            level_mm, measures, reasons = level.mm, used.gauge.measures, [*sounded, *self._unsteady(used, attitude)]
        else:
            self.temperatures = self.temperatures._replace(is_measured=False)
            seen = Observation(
                None, "sounding", *attitude[:2], pressure_kpa=pressure_kpa, reasons=sounded, sources=Sources(readings)
            )
            return self.manual_readings.applied(seen, None, now.unix_s, neighbours) if manual else seen
        if pressure and pressure_kpa is None:
            reasons.append(pressure.why_missing(now_s))
        depth_mm = 0.0 if tape and tape.dry else self.setup.tank.depth_mm(level_mm, measures)
        self.temperatures = temperatures = self.thermometers.read(
            depth_mm, used.waves_mm if used else 0.0, now_s, neighbours
        )
        water = None if "water" in manual else self._free_water(now_s, attitude, neighbours, reasons)
        reasons += attitude.reasons + (() if "temperature" in manual else temperatures.reasons) + self.lapses
        # The estimator takes off just the trim and heel that it puts back, so what waves leave in those cancels.
        cancels = not tape and bool(self.setup.filter_s)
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
                attitude.pitch.margin_deg + (0.0 if cancels else attitude.pitch.waves_deg),
                attitude.roll.margin_deg + (0.0 if cancels else attitude.roll.waves_deg),
                temperatures.margin_c,
                water.margin_mm if water else 0.0,
            ),
            sources=Sources(
                readings,
                used.gauge.signal.channel if used else None,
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

    def _unsteady(self, used: LevelEstimator, attitude: Attitude) -> list[Message]:
        is_pitching = self._needs_attitude and (attitude.pitch.is_unsteady or attitude.roll.is_unsteady)
        if not (used.estimator.is_unsteady or is_pitching):
            return []
        self._doubt = self._doubt or FILTER_FILLING
        return [FILTER_FILLING]

    def _sound(self, now: Instant, attitude: Attitude, neighbours: Neighbours) -> Sounding:
        """By the gauges. A new tape reading that bears out a doubted gauge is then no longer needed."""
        now_s, manual = now.monotonic_s, self.manual_readings
        asked = (now_s, attitude, self.cargo, self._liquid_c(now_s, neighbours), neighbours)
        for doubts in self.soundings.doubts.values():
            doubts.stop_pct = self.stop_pct
        self._sounding = self.soundings.take(*asked)
        self._carry()
        is_taped = manual.has_any and "level" in manual.mark(attitude, self._sounding.level, neighbours)
        if is_taped and (tape := manual.in_force.get("level")):
            depth_mm = 0.0 if tape.dry else self.setup.tank.depth_mm(tape.value, tape.measures)
            if not tape.dry and self.soundings.confirm_by_tape(depth_mm):
                manual.spend_level()
                self._sounding = self.soundings.take(*asked)
            elif self.is_blind or self.is_stalled:
                self._carry_tape(tape, depth_mm, now, attitude, neighbours)
        return self._sounding

    def _carry(self) -> None:
        """Keeps the last line that a gauge gave while it was believed."""
        source = self._last_used = self.in_use or self._last_used
        if not source or not (self.in_use or source.estimator.is_doubted):
            return
        if (line := self.soundings.doubts[source].believed) and line is not self._carried_line:
            self._carried_line, tank, was = line, self.setup.tank, self.carried.figure
            m3_per_s = self._flowing_m3_h(3600 * source.m3_per_s(line)) / 3600
            m3_per_s = m3_per_s if line.points > 1 or not was else was.m3_per_s
            at_s = line.at_s - source.estimator.settings.damping_s
            self.carried.take_figure(Carried(at_s, tank.upright_m3(line.value), m3_per_s))

    def _carry_tape(
        self, tape: ManualFigure, depth_mm: float, now: Instant, attitude: Attitude, neighbours: Neighbours
    ) -> None:
        tank, sources = self.setup.tank, self.soundings.sources
        if sources and not tape.dry:
            depth_mm = sources[0].tilts.at(attitude.pitch.deg or 0.0, attitude.roll.deg or 0.0).mean_mm(depth_mm)
        at_s = now.monotonic_s - max(now.unix_s - unix_time(tape.time), 0.0)
        others_m3_s = neighbours.filling_share_s(self.name) * tank.capacity_m3
        self.carried.take_tape(at_s, tank.upright_m3(depth_mm), others_m3_s)
        self.taped_s = now.monotonic_s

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
        elif self.in_use and self.in_use.gauge.is_hydrostatic and water.level.depth_mm > 0:
            reasons.append(Message("water-weighed-as-oil"))
            self._doubt = self._doubt or reasons[-1]
        return water.level

    def _witness(self) -> Witness | None:
        source, level, volume_m3 = self.in_use, self._sounding.level, self.result.table_volume_m3
        if not source or not level or volume_m3 is None or self.rate_m3_h is None or self.is_stalled:
            return None
        estimator, m3_per_mm = source.estimator, self.setup.tank.m3_per_mm
        line, is_changing = estimator.trend.line, not estimator.instrument.has_stopped(None)
        return Witness(
            self.time.monotonic_s, volume_m3, self.rate_m3_h / 3600, self.is_flowing, line.error * m3_per_mm,
            line.rate_error * m3_per_mm, estimator.lag_s, estimator.trend.height if is_changing else 0.0,
        )  # fmt: skip

    def _flowing_m3_h(self, rate_m3_h: float) -> float:
        return rate_m3_h if abs(rate_m3_h) > FLOWING_SHARE_H * self.setup.tank.capacity_m3 else 0.0

    def _time_to_stop_s(self, now_s: float) -> float | None:
        """With no gauge, by the last figure or tape at the last rate."""
        volume_m3, m3_per_s = self.result.table_volume_m3, self.flowing_m3_h / 3600
        if self.is_blind and (last := self.carried.newest):
            volume_m3, m3_per_s = last.at(now_s), last.m3_per_s
        if m3_per_s <= 0 or volume_m3 is None:
            return None
        return max(0.0, (self.stop_pct / 100 * self.setup.tank.capacity_m3 - volume_m3) / m3_per_s)
