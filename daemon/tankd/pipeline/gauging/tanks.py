"""One tank, live: what it holds, and how fast that changes."""

from collections.abc import Iterator
from dataclasses import replace

from tankd.ledger.cargo.figures import Operation
from tankd.ledger.cargo.gaugings import TankGauging, tank_gauging
from tankd.ledger.journal.manual import Quantity
from tankd.metrology.gauging import Gauging, gauge
from tankd.metrology.latest import LatestFigures
from tankd.metrology.observation import Observation
from tankd.metrology.oil import Cargo
from tankd.pipeline.gauging.attitude import Attitude
from tankd.pipeline.gauging.carried import Carried
from tankd.pipeline.gauging.level_estimator import LevelEstimator
from tankd.pipeline.gauging.neighbours import Neighbours, TankSummary, Witness, flowing_m3_h
from tankd.pipeline.gauging.observer import Observer
from tankd.pipeline.gauging.records import TrustRecord
from tankd.pipeline.signals.devices import Devices
from tankd.pipeline.states import LastKnown, TankState
from tankd.settings.tanks import TankSetup
from tankd.settings.vessel import Vessel
from tankd.times import iso_time
from tankd.words import Message
from tankd_drivers.clock import Instant


class LiveTank:
    def __init__(self, name: str, vessel: Vessel, devices: Devices, now: Instant, saved: TrustRecord) -> None:
        self.name, self._base_c = name, vessel.base_c
        self.setup: TankSetup = vessel.tanks[name]
        self._observer = observer = Observer(name, vessel, devices, saved)
        self.soundings, self.water, self.thermometers = observer.soundings, observer.water, observer.thermometers
        self.manual_readings, self.carried = observer.manual_readings, observer.carrier.figures
        self.level_devices = [it.device for it in self.soundings.gauges]
        self.stale_s = max((it.stale_s for it in self.level_devices), default=vessel.stale_s)
        self.estimators = [it.estimator for it in (*self.soundings.sources, *self.water.sources)]
        self.estimators += self.thermometers.estimators
        self._latest = LatestFigures()
        self._last_known: LastKnown | TankState | None = None
        self.in_use: LevelEstimator | None = None
        self.temperatures = observer.temperatures
        self.cargo: Cargo | None = None
        self.mass_assumed = False
        self.operation: Operation | None = None
        self.stop_pct = self.setup.alarms.stop_pct
        self.lapses: tuple[Message, ...] = ()
        self.time, self.gauged_s, self._started_s = now, now.monotonic_s, now.monotonic_s
        self.rate_m3_h: float | None = None
        self.flowing_m3_h = 0.0
        """The rate, if it is more than a seep."""
        self.seen = Observation(None)
        self.result = Gauging("bad", (Message("no-reading-yet"),), base_temperature_c=vessel.base_c)
        self.state = TankState(**vars(self.result), time=iso_time(now.unix_s))

    @property
    def taped_s(self) -> float:
        return self._observer.carrier.taped_s

    @property
    def is_blind(self) -> bool:
        """No gauge is believed."""
        return self.in_use is None

    @property
    def is_stalled(self) -> bool:
        return self.in_use is not None and self.in_use.estimator.is_stalled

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
        return tank_gauging(self.setup.tank, self.state.time, self.seen, self.result, self.cargo, self._observer.doubt)

    def summary(self) -> TankSummary:
        return TankSummary(
            (self.setup.keys.role in ("cargo", "slop"), self.result.cargo),
            self.setup.tank.capacity_m3,
            self.result.table_volume_m3 if self.is_warm else None,
            self.temperatures.liquid_c if self.temperatures.is_measured else None,
            self._witness(),
        )

    def instruments_back(self) -> Iterator[Quantity]:
        return self._observer.instruments_back()

    def update(self, now: Instant, attitude: Attitude, neighbours: Neighbours) -> None:
        self.gauged_s, observer = now.monotonic_s, self._observer
        for doubts in self.soundings.doubts.values():
            doubts.stop_pct = self.stop_pct
        self.seen = observer.observe(now, attitude, neighbours, self.cargo, self.lapses)
        self.in_use, self.temperatures = observer.sounding.source, observer.temperatures
        used = self.in_use.gauge if self.in_use and not self.seen.by_tape else None
        self.result = gauge(
            used.tank if used else self.setup.tank, self.seen, self.cargo, self._base_c, latest=self._latest
        )
        self.time, gauges = (used and used.signal.time) or now, self.soundings.gauges
        if self.seen.level_mm is None and gauges and gauges[0].signal.is_stale(now.monotonic_s):
            self.time = max(found.signal.time for found in gauges if found.signal.time)
            self.result = replace(self.result, quality="stale")
        has_volume, level = self.result.table_volume_m3 is not None, observer.sounding.level
        self.rate_m3_h = None
        if used and has_volume and level and level.m3_per_s is not None:
            self.rate_m3_h = 3600 * level.m3_per_s
        self.flowing_m3_h = flowing_m3_h(self.rate_m3_h or 0.0, self.setup.tank.capacity_m3)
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

    def _witness(self) -> Witness | None:
        source, level, volume_m3 = self.in_use, self._observer.sounding.level, self.result.table_volume_m3
        if (
            not source
            or not level
            or volume_m3 is None
            or self.rate_m3_h is None
            or self.is_stalled
            or source.estimator.held
        ):
            return None
        estimator, m3_per_mm = source.estimator, self.setup.tank.m3_per_mm
        line, is_changing = estimator.trend.line, not estimator.instrument.has_stopped(None)
        return Witness(
            self.time.monotonic_s, volume_m3, self.rate_m3_h / 3600, self.is_flowing, line.error * m3_per_mm,
            line.rate_error * m3_per_mm, estimator.lag_s, estimator.scatter.height if is_changing else 0.0,
        )  # fmt: skip

    def _time_to_stop_s(self, now_s: float) -> float | None:
        """With no gauge, by the last figure or tape at the last rate."""
        volume_m3, m3_per_s = self.result.table_volume_m3, self.flowing_m3_h / 3600
        if self.is_blind and (last := self.carried.newest):
            volume_m3, m3_per_s = last.at(now_s), last.m3_per_s
        if m3_per_s <= 0 or volume_m3 is None:
            return None
        return max(0.0, (self.stop_pct / 100 * self.setup.tank.capacity_m3 - volume_m3) / m3_per_s)
