"""From the devices' reports to tank states, alarms, loadings and records.

It does no I/O and reads no clock: the same reports, ticks and commands always give the same output.
"""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from datetime import date
from typing import Any

from tankd.ledger.figures import Operation
from tankd.ledger.gauges import ShipGauge, TankGauge, tank_change
from tankd.metrology.oil import Cargo
from tankd.pipeline.alarms import Alarm, AlarmBoard
from tankd.pipeline.attitude import Attitude, LiveAttitude
from tankd.pipeline.detector import UNSETTLED, Detector, Finding
from tankd.pipeline.devices import Devices, LiveDevice
from tankd.pipeline.items import Checkpoint, Detection, Event, Item
from tankd.pipeline.tanks import LiveTank
from tankd.pipeline.totals import CORRECTED, totals_payload
from tankd.pipeline.watches import Watches
from tankd.settings.vessel import Vessel
from tankd.storage.records import DeviceReadings, pack_record
from tankd.times import day_of, iso_time
from tankd_drivers.clock import Instant
from tankd_drivers.model import Report

CHECKPOINT_S = 600.0
CLOCK_STEP_S = 2.0
LONG_STOP_S = 3600.0


def tick_s(vessel: Vessel) -> float:
    fastest_s = min((device.poll_s for bus in vessel.buses for device in bus.devices), default=1.0)
    return min(vessel.storage.record_s, max(1.0, fastest_s))


class Pipeline:
    """`saved` is what `state()` gave, or the checkpoints by name. `journal` is from `standing.journal_standing`."""

    def __init__(
        self, vessel: Vessel, now: Instant, saved: Mapping[str, Any], journal: Mapping[str, Any],
        publish: Callable[[str, dict[str, Any]], None], keep: Callable[[Item], None],
    ) -> None:  # fmt: skip
        self._vessel, self._publish, self._keep, self._now = vessel, publish, keep, now
        self.devices = Devices(vessel)
        self._attitude = LiveAttitude(vessel, self.devices)
        self.tanks = {name: LiveTank(name, vessel, self.devices, now) for name in vessel.tanks}
        self._gauged_by: dict[str, list[LiveTank]] = {name: [] for name in self.devices}
        for tank in self.tanks.values():
            for name in dict.fromkeys(device.name for device in tank.level_devices):
                self._gauged_by[name].append(tank)
        self._receivers = [device for device in self.devices.values() if "clock_offset" in device.units]
        self._board = AlarmBoard(saved.get("alarms", []), self._on_alarm)
        self._watches = Watches(self._board, vessel.alarms, now)
        cargo = saved.get("cargo", {})
        self._detector = Detector(vessel, cargo, self._on_finding)
        if now.unix_s - cargo.get("unix_s", now.unix_s) > max(LONG_STOP_S, vessel.loadings.quiet_s):
            self._detector.missed_a_while()
        self._baseline: dict[str, TankGauge] = {}
        if cargo.get("baseline") and self._detector.known:
            self._baseline = ShipGauge.from_json(cargo["baseline"]).tanks
        self._device_states: dict[str, object] = {}
        self._day: date | None = None
        self._tick_s = tick_s(vessel)
        self._record_due_s = now.monotonic_s + min(vessel.storage.record_s, 2 * self._tick_s)
        self._sample_due_s = self._checkpointed_s = now.monotonic_s
        self._checkpointed: tuple[object, ...] = ()
        self._wall_offset_s = now.unix_s - now.monotonic_s
        self._totals: dict[str, Any] = {}
        self._ended_by_hand = cargo.get("ended_by_hand", journal["ended_by_hand"])
        if cargo.get("open") and not journal["under_way"]:
            self._ended_by_hand = None
        self._check_verification(now)
        self._follow(journal)
        self._board.clear_unless(now, [*self.tanks, *self.devices])
        self._publish_alarms()
        for name, tank in self.tanks.items():
            publish(f"tanks/{name}", tank.payload)

    def state(self) -> dict[str, Any]:
        return {"alarms": self._board.listed(), "cargo": self._cargo_state()}

    def report(self, report: Report) -> None:
        self._now = now = report.time
        device = self.devices[report.device]
        device.take(report)
        state = (report.error, [name for name, sample in report.samples.items() if sample.fault])
        if state != self._device_states.get(device.name):
            self._device_states[device.name] = state
            self._publish(f"devices/{device.name}", device.payload(now))
        if tanks := self._gauged_by[device.name]:
            attitude = self._attitude.read(now.monotonic_s)
            for tank in tanks:
                self._gauge(tank, now, attitude)

    def tick(self, now: Instant) -> None:
        self._now, now_s = now, now.monotonic_s
        self._check_clock(now)
        self._check_verification(now)
        attitude = self._attitude.read(now_s)
        for device in self.devices.values():
            self._watches.device(now, device)
        for tank in self.tanks.values():
            has_gone_stale = tank.in_use and tank.in_use.signal.is_stale(now_s)
            if has_gone_stale or now_s - tank.gauged_s > 1.5 * self._tick_s:
                self._gauge(tank, now, attitude)
            self._watches.tank(now, tank)
        self._watches.attitude(now, attitude)
        # Half a tick of grace keeps a tick that comes a hair early from skipping a beat.
        if now_s + self._tick_s / 2 >= self._sample_due_s:
            self._sample_due_s = now_s + self._detector.settling.step_s
            self._watch_cargo(now)
        self._publish_totals(attitude)
        if now_s + self._tick_s / 2 >= self._record_due_s:
            record_s = self._vessel.storage.record_s
            self._record_due_s = max(self._record_due_s + record_s, now_s + record_s / 2)
            self._record(now)

    def command(self, now: Instant, command: Mapping[str, Any]) -> Any:
        self._now = now
        match command:
            case {"journal": journal}:
                self._follow(journal)
            case {"acknowledge": name, "who": who}:
                chosen = self._board.acknowledge(now, name, who)
                for alarm in chosen:
                    if alarm.kind in ("lost", "gained") and alarm.active and alarm.subject:
                        self._baseline.pop(alarm.subject, None)
                        self._board.watch(now, alarm.kind, alarm.subject, False, 0)
                        self._checkpointed = ()
                return [alarm.id for alarm in chosen]
            case {"trouble": kind, "message": message}:
                self._board.watch(now, kind, None, message is not None, 0, message or "")
            case {"gauge": True}:
                return self._gauge_by_hand().to_json()
            case {"stop": True}:
                self._keep(Checkpoint("cargo", self._cargo_state()))
        return None

    def _gauge_by_hand(self) -> ShipGauge:
        """The ship as she stands, for the mate's own start or finish."""
        gauge = self._ship_gauge({name: tank.snapshot() for name, tank in self.tanks.items()})
        flowing = [name for name, tank in self.tanks.items() if tank.is_flowing]
        if flowing and self._detector.known and self._detector.settling.is_moving():
            return gauge.with_tanks({name: gauge.tanks[name].doubted(UNSETTLED) for name in flowing})
        return gauge

    def _gauge(self, tank: LiveTank, now: Instant, attitude: Attitude) -> None:
        before = tank.payload
        tank.update(now, attitude)
        if tank.payload != before:
            self._publish(f"tanks/{tank.name}", tank.payload)

    def _ship_gauge(self, tanks: dict[str, TankGauge]) -> ShipGauge:
        return ShipGauge(iso_time(self._now.unix_s), self._vessel.config_hash, self._vessel.tables_hash, tanks)

    def _watch_cargo(self, now: Instant) -> None:
        detector, tanks = self._detector, {}
        for name, tank in self.tanks.items():
            tanks[name] = gauge = tank.snapshot()
            if gauge.volume_m3 is not None and not tank.is_warm:  # a wave's crest is not cargo
                result = replace(gauge.result, quality="bad", table_volume_m3=None, standard_volume_m3=None)
                tanks[name] = replace(gauge, result=result)
        detector.observe(now.monotonic_s, self._ship_gauge(tanks))
        assert detector.known
        for name, tank in self.tanks.items():
            change_pct: float | None = 0.0
            if detector.opening:
                self._baseline.pop(name, None)
            elif change := tank_change(self._baseline.get(name), known := detector.known.tanks[name]):
                change_pct = 100 * change.m3 / known.capacity_m3
                if abs(change.m3) <= change.slack_m3:
                    change_pct = 0.0
                elif change.m3 > 0 and tank.is_flowing and self._is_taking_cargo(tank):
                    change_pct = None  # the first part of a loading, still too small to be logged as one
            else:
                self._baseline[name], change_pct = known, None
            self._watches.cargo_change(now, tank, change_pct)
        is_unordered = self._vessel.alarms.operations and detector.opening is not None and not detector.by_hand
        self._board.watch(now, "operation", None, is_unordered, 0, "cargo is moving, and no operation was started")

        marks = (detector.anchor, detector.candidate, detector.opening is None, detector.peak)
        idle_s = now.monotonic_s - self._checkpointed_s
        has_changed = marks[:3] != self._checkpointed[:3] or (marks != self._checkpointed and idle_s > 60)
        if idle_s >= (self._vessel.loadings.settle_s / 10 if has_changed else CHECKPOINT_S):
            self._checkpointed, self._checkpointed_s = marks, now.monotonic_s
            self._keep(Checkpoint("cargo", self._cargo_state()))

    def _is_taking_cargo(self, tank: LiveTank) -> bool:
        """From outside the ship, and not from another tank."""
        return bool(0 < tank.payload["rate_m3_h"] < 2 * (self._totals["rate_m3_h"] or 0.0))

    def _cargo_state(self) -> dict[str, Any]:
        baseline = self._ship_gauge(self._baseline).to_json()
        marks = {"open": self._detector.opening is not None, "ended_by_hand": self._ended_by_hand}
        return self._detector.saved() | marks | {"unix_s": self._now.unix_s, "baseline": baseline}

    def _follow(self, journal: Mapping[str, Any]) -> None:
        self.journal = journal
        for name, tank in self.tanks.items():
            tank.cargo = Cargo(**cargo) if (cargo := journal["cargoes"].get(name)) else None
        if journal["ended_by_hand"] != self._ended_by_hand:
            self._ended_by_hand = journal["ended_by_hand"]
            self._detector.forget()
            self._baseline.clear()
        if under_way := journal.get("under_way"):
            self._detector.follow(ShipGauge.from_json(under_way["gauge"]), under_way["operation"], under_way["by_hand"])
        elif "under_way" in journal:  # a replay leaves it out, and finds its own
            self._detector.follow(None)
        self._publish_totals(self._attitude.read(self._now.monotonic_s))
        self._publish_factor()

    def _publish_totals(self, attitude: Attitude) -> None:
        tanks = {name: tank.payload for name, tank in self.tanks.items()}
        totals = totals_payload(iso_time(self._now.unix_s), tanks, self._vessel, attitude, self.journal["factor"])
        detector, now_m3 = self._detector, totals["table_volume_m3"]
        opening_m3 = detector.opening.volume_m3 if detector.opening else None
        totals["operation"] = detector.opening and {
            "loading": (self.journal.get("under_way") or {}).get("loading"),
            "operation": detector.operation,
            "since": detector.opening.time,
            "moved_m3": None if now_m3 is None or opening_m3 is None else now_m3 - opening_m3,
        }
        self._totals = totals
        self._publish("totals", totals)

    def _publish_factor(self) -> None:
        cargo = {name: self._totals[name] for name in ("time", *CORRECTED)}
        self._publish("factor", cargo | self.journal["factor"])

    def _record(self, now: Instant) -> None:
        readings = [_readings(device, now.monotonic_s) for device in self.devices.values()]
        ages = [(tank.payload, now.monotonic_s - tank.time.monotonic_s) for tank in self.tanks.values()]
        self._keep(pack_record(now.unix_s, readings, ages, self._totals))
        self._publish_factor()
        for name, device in self.devices.items():
            self._publish(f"devices/{name}", device.payload(now))

    def _check_clock(self, now: Instant) -> None:
        offset_s = now.unix_s - now.monotonic_s
        if abs(step_s := offset_s - self._wall_offset_s) > CLOCK_STEP_S:
            self._keep(Event(now.unix_s, {"event": "clock-step", "step_s": round(step_s, 3)}))
        self._wall_offset_s = offset_s
        samples = (device.fresh("clock_offset", now.monotonic_s) for device in self._receivers)
        self._watches.clock(now, [sample.value for sample in samples if sample and sample.value is not None])

    def _check_verification(self, now: Instant) -> None:
        if (today := day_of(now.unix_s)) != self._day:
            self._day = today
            for tank in self.tanks.values():
                tank.lapses = tank.setup.lapses(today)

    def _on_alarm(self, now: Instant, change: str, alarm: Alarm) -> None:
        self._keep(Event(now.unix_s, {"event": f"alarm-{change}", "alarm": asdict(alarm)}))
        self._keep(Checkpoint("alarms", self._board.listed()))
        self._publish_alarms()
        if alarm.kind == "device" and alarm.subject and alarm.subject in self.devices:
            self._publish(f"devices/{alarm.subject}", self.devices[alarm.subject].payload(now))

    def _publish_alarms(self) -> None:
        self._publish("alarms", {"time": iso_time(self._now.unix_s), "alarms": self._board.listed()})

    def _on_finding(self, finding: Finding, operation: Operation, gauge: ShipGauge) -> None:
        self._keep(Detection(self._now.unix_s, finding, operation, gauge.to_json()))
        self._keep(Checkpoint("cargo", self._cargo_state()))


def _readings(device: LiveDevice, now_s: float) -> DeviceReadings:
    samples = {channel: device.fresh(channel, now_s) for channel in device.units}
    return DeviceReadings(device.name, device.units, samples, device.heard and now_s - device.heard[0], device.error)
