"""What the stages share: the ship as she stands at this moment, and the two ways out."""

from collections.abc import Callable, Iterable

from tankd.ledger.cargo.gaugings import ShipGauging, TankGauging
from tankd.ledger.summary import JournalSummary
from tankd.pipeline.alarms.board import AlarmBoard
from tankd.pipeline.alarms.records import AlarmRecord, alarm_record, recalled_alarm
from tankd.pipeline.gauging.attitude import PITCH, ROLL, Angle, Attitude, LiveAttitude
from tankd.pipeline.gauging.neighbours import Neighbours
from tankd.pipeline.gauging.records import TrustRecord
from tankd.pipeline.gauging.tanks import LiveTank
from tankd.pipeline.items import AlarmChange, Checkpoint, Event, Item
from tankd.pipeline.signals.devices import Devices, LiveDevice
from tankd.pipeline.signals.estimator import Estimator
from tankd.pipeline.signals.signal import Signal
from tankd.pipeline.states import Alarm, Alarms, State, TankState, Totals
from tankd.settings.vessel import Vessel
from tankd.times import iso_time
from tankd.words import Message
from tankd_drivers.clock import Instant
from tankd_drivers.model import Report

Publish = Callable[[str, State], None]
"""Takes a topic and its new state."""
Keep = Callable[[Item], None]

UNKNOWN_ATTITUDE = Attitude(
    None, None, Angle(None, PITCH.most_deg, is_assumed=True), Angle(None, ROLL.most_deg, is_assumed=True), (), None
)


def tick_s(vessel: Vessel) -> float:
    fastest_s = min((device.poll_s for bus in vessel.buses for device in bus.devices), default=1.0)
    return min(vessel.storage.record_s, max(1.0, fastest_s))


class Ship:
    totals: Totals

    def __init__(
        self,
        vessel: Vessel,
        now: Instant,
        alarms: Iterable[AlarmRecord],
        journal: JournalSummary,
        publish: Publish,
        keep: Keep,
    ) -> None:
        self.vessel, self.now, self.journal, self.publish, self.keep = vessel, now, journal, publish, keep
        self.started, self.tick_s = now, tick_s(vessel)
        self.devices = Devices(vessel)
        self.neighbours = Neighbours({})
        self.tanks: dict[str, LiveTank] = {}
        self.tank_signals: dict[str, dict[str, list[tuple[str, Signal]]]] = {name: {} for name in self.devices}
        """By device and tank, with each one's channel."""
        self.renew_attitude()
        self.attitude = UNKNOWN_ATTITUDE
        for name in vessel.tanks:
            self.renew_tank(name, TrustRecord())
        self.board = AlarmBoard(map(recalled_alarm, alarms), self._on_alarm)

    @property
    def estimators(self) -> list[Estimator]:
        return [*self.inclinometers.estimators, *(it for tank in self.tanks.values() for it in tank.estimators)]

    def renew_attitude(self) -> None:
        for device in self.devices.values():
            device.signals.clear()
        self.inclinometers = LiveAttitude(self.vessel, self.devices)

    def renew_tank(self, name: str, trust: TrustRecord) -> None:
        """Its signals are taken off their devices, so that one that throws stops no other tank."""
        counts = {device: len(device.signals) for device in self.devices.values()}
        try:
            self.tanks[name] = LiveTank(name, self.vessel, self.devices, self.now, trust)
        finally:
            for device, count in counts.items():
                if signals := device.signals[count:]:
                    self.tank_signals[device.name][name], device.signals = signals, device.signals[:count]

    def withdraw_attitude(self, fault: Message) -> None:
        self.attitude = UNKNOWN_ATTITUDE._replace(reasons=(fault,))
        self.renew_attitude()

    def withdraw_tank(self, name: str, fault: Message) -> None:
        blank = TankState("bad", (fault,), base_temperature_c=self.vessel.base_c, time=iso_time(self.now.unix_s))
        self.tanks[name].state = blank
        self.publish(f"tanks/{name}", blank)
        self.renew_tank(name, TrustRecord())
        self.tanks[name].state = blank

    def feed(self, tank: LiveTank, report: Report) -> None:
        for channel, signal in self.tank_signals[report.device][tank.name]:
            if channel in report.samples:
                signal.take(report.samples[channel], report.time)
        if self.devices[report.device] in tank.level_devices:
            self.gauge(tank)

    def read_attitude(self) -> None:
        self.attitude = self.inclinometers.read(self.now.monotonic_s, self.neighbours)

    def gauge(self, tank: LiveTank) -> None:
        before = tank.state
        tank.update(self.now, self.attitude, self.neighbours)
        if tank.state.time != before.time or tank.state != before:
            self.publish(f"tanks/{tank.name}", tank.state)

    def is_due(self, due_s: float) -> bool:
        """Half a tick of grace keeps a tick that comes a hair early from skipping a beat."""
        return self.now.monotonic_s + self.tick_s / 2 >= due_s

    def gauge_of(self, tanks: dict[str, TankGauging]) -> ShipGauging:
        return ShipGauging(iso_time(self.now.unix_s), self.vessel.config_hash, self.vessel.tables_hash, tanks)

    def publish_device(self, device: LiveDevice) -> None:
        self.publish(f"devices/{device.name}", device.state(self.now))

    def publish_alarms(self) -> None:
        self.publish("alarms", Alarms(iso_time(self.now.unix_s), self.board.listed()))

    def alarm_records(self) -> tuple[AlarmRecord, ...]:
        return tuple(map(alarm_record, self.board.listed()))

    def _on_alarm(self, now: Instant, change: str, alarm: Alarm) -> None:
        self.keep(Event(now.unix_s, AlarmChange(f"alarm-{change}", alarm)))
        self.keep(Checkpoint("alarms", self.alarm_records()))
        self.publish_alarms()
        if alarm.kind == "device" and alarm.subject and alarm.subject in self.devices:
            self.publish_device(self.devices[alarm.subject])
