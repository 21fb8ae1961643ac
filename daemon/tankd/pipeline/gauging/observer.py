"""Brings all of one tank's instruments, and the figures entered by hand, together into one observation."""

from collections.abc import Iterator

from tankd.ledger.cargo.gaugings import NO_ATTITUDE
from tankd.ledger.journal.manual import Quantity
from tankd.metrology.observation import Margins, Observation
from tankd.metrology.oil import Cargo
from tankd.metrology.sources import Sources
from tankd.pipeline.gauging.attitude import Attitude
from tankd.pipeline.gauging.carrier import Carrier
from tankd.pipeline.gauging.level_estimator import Level, LevelEstimator
from tankd.pipeline.gauging.levels import LevelGauge
from tankd.pipeline.gauging.manual_readings import ManualReadings
from tankd.pipeline.gauging.neighbours import Neighbours
from tankd.pipeline.gauging.records import TrustRecord
from tankd.pipeline.gauging.soundings import Sounding, Soundings
from tankd.pipeline.gauging.thermometers import Temperatures, Thermometers
from tankd.pipeline.signals.devices import Devices
from tankd.settings.vessel import Vessel
from tankd.words import Message
from tankd_drivers.clock import Instant

# The margin of free water whose gauge has been lost.
KEPT_WATER_MM = 30.0
FILTER_FILLING = Message("filter-filling")


class Observer:
    def __init__(self, name: str, vessel: Vessel, devices: Devices, saved: TrustRecord) -> None:
        setup = vessel.tanks[name]
        keys, tank = setup.keys, setup.tank
        self._tank, self._filter_s = tank, setup.filter_s
        gauges = [LevelGauge(it, setup, devices, vessel) for it in (keys.level, keys.fallback) if it]
        self.soundings = Soundings(name, setup, gauges)
        self.water = Soundings(name, setup, [LevelGauge(keys.water, setup, devices, vessel)] if keys.water else [])
        self.thermometers = Thermometers(name, setup, devices)
        self.manual_readings = ManualReadings(name, tank, saved.entered.get(name, {}))
        self.carrier = Carrier(name, tank, self.soundings, setup.filter_s)
        self._pressure = devices.signal(keys.pressure, "pressure") if keys.pressure else None
        self._needs_attitude = bool(tank.shape or tank.tabulated & {"trim", "heel"})
        self._last_water: Level | None = None
        self._last_c: float | None = None
        self.sounding, self.temperatures = Sounding(), Temperatures()
        self.doubt: Message | None = None
        """Why the latest observation is not good enough for the correction factor."""

    def instruments_back(self) -> Iterator[Quantity]:
        """Those that a manual figure stands in for, but that are believed again."""
        level = self.manual_readings.entered.get("level")
        is_back: dict[Quantity, object] = {
            "level": self.sounding.level and level and level.gauge_mm is None,
            "temperature": self.temperatures.is_measured and not self.temperatures.reasons,
            "water": any(verdict.believed for verdict in self.water.verdicts.values()),
        }
        return (what for what, figure in self.manual_readings.in_force.items() if is_back[what] and not figure.dry)

    def observe(
        self, now: Instant, attitude: Attitude, neighbours: Neighbours, cargo: Cargo | None, lapses: tuple[Message, ...]
    ) -> Observation:
        now_s, pressure = now.monotonic_s, self._pressure
        used, level, sounded, self.doubt = self._sound(now, attitude, neighbours, cargo)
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
            seen = self.manual_readings.applied(seen, None, now.unix_s, neighbours) if manual else seen
            self._last_c = seen.temperature_c
            return seen
        if pressure and pressure_kpa is None:
            reasons.append(pressure.why_missing(now_s))
        depth_mm = 0.0 if tape and tape.dry else self._tank.depth_mm(level_mm, measures)
        self.temperatures = temperatures = self.thermometers.read(
            depth_mm, used.waves_mm if used else 0.0, now_s, neighbours
        )
        water = None if "water" in manual else self._free_water(now_s, attitude, neighbours, cargo, reasons)
        reasons += attitude.reasons + (() if "temperature" in manual else temperatures.reasons) + lapses
        # The estimator takes off just the trim and heel that it puts back, so what waves leave in those cancels.
        cancels = not tape and bool(self._filter_s)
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
            tank, margins = self._tank, seen.margins
            unseen_m3 = min(self.carrier.figures.unseen_m3(now_s), tank.capacity_m3)
            margins.volume_m3 = max(margins.volume_m3, unseen_m3)
            is_old = seen.margins.volume_m3 > tank.errors.table_pct / 100 * tank.capacity_m3
            self.doubt = Message("manual-is-old") if is_old else None
        if self._needs_attitude and attitude.reasons and (attitude.pitch.is_assumed or attitude.roll.is_assumed):
            self.doubt = self.doubt or NO_ATTITUDE
        self._last_c = seen.temperature_c
        return seen

    def _unsteady(self, used: LevelEstimator, attitude: Attitude) -> list[Message]:
        is_pitching = self._needs_attitude and (attitude.pitch.is_unsteady or attitude.roll.is_unsteady)
        if not (used.estimator.is_unsteady or is_pitching):
            return []
        self.doubt = self.doubt or FILTER_FILLING
        return [FILTER_FILLING]

    def _sound(self, now: Instant, attitude: Attitude, neighbours: Neighbours, cargo: Cargo | None) -> Sounding:
        """By the gauges. A new tape reading that bears out a doubted gauge is then no longer needed."""
        now_s, manual = now.monotonic_s, self.manual_readings
        asked = (now_s, attitude, cargo, self._liquid_c(now_s, neighbours), neighbours)
        self.sounding = self.soundings.take(*asked)
        self.carrier.follow(self.sounding.source)
        is_taped = manual.has_any and "level" in manual.mark(attitude, self.sounding.level, neighbours)
        if is_taped and (tape := manual.in_force.get("level")):
            depth_mm = 0.0 if tape.dry else self._tank.depth_mm(tape.value, tape.measures)
            if not tape.dry and self.soundings.confirm_by_tape(depth_mm):
                manual.spend_level()
                self.sounding = self.soundings.take(*asked)
            elif not (used := self.sounding.source) or used.estimator.is_stalled:
                self.carrier.take_tape(tape, depth_mm, now, attitude, neighbours)
        return self.sounding

    def _liquid_c(self, now_s: float, neighbours: Neighbours) -> float | None:
        """For a level from pressure, which is needed before the probes in the liquid can be told from the rest."""
        if self._last_c is not None or not any(it.is_hydrostatic for it in self.soundings.gauges):
            return self._last_c
        return self.thermometers.lowest_c(now_s)

    def _free_water(
        self, now_s: float, attitude: Attitude, neighbours: Neighbours, cargo: Cargo | None, reasons: list[Message]
    ) -> Level | None:
        if not self.water.gauges:
            return None
        water = self.water.take(now_s, attitude, cargo, None, neighbours)
        if not water.level and self._last_water:
            reasons.append(Message("last-water-kept", cause=water.reasons[0]))
            return self._last_water._replace(margin_mm=KEPT_WATER_MM)
        self._last_water = water.level
        if not water.level:
            reasons.append(Message("water-not-deducted", cause=water.reasons[0]))
        elif (used := self.sounding.source) and used.gauge.is_hydrostatic and water.level.depth_mm > 0:
            reasons.append(Message("water-weighed-as-oil"))
            self.doubt = self.doubt or reasons[-1]
        return water.level
