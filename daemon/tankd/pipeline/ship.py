"""What the stages share: the ship as she stands at this moment, and the two ways out."""

from collections.abc import Callable, Iterable

from tankd.ledger.cargo.gaugings import ShipGauging, TankGauging
from tankd.ledger.summary import JournalSummary
from tankd.pipeline.alarms.board import AlarmBoard
from tankd.pipeline.alarms.records import AlarmRecord, alarm_record, recalled_alarm
from tankd.pipeline.gauging.attitude import LiveAttitude
from tankd.pipeline.gauging.neighbours import Neighbours
from tankd.pipeline.gauging.tanks import LiveTank
from tankd.pipeline.gauging.trust_memory import TrustMemory
from tankd.pipeline.items import AlarmChange, Checkpoint, Event, Item
from tankd.pipeline.signals.devices import Devices, LiveDevice
from tankd.pipeline.states import Alarm, Alarms, State, Totals
from tankd.settings.vessel import Vessel
from tankd.times import iso_time
from tankd_drivers.clock import Instant

Publish = Callable[[str, State], None]
"""Takes a topic and its new state."""
Keep = Callable[[Item], None]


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
        trust: TrustMemory,
        journal: JournalSummary,
        publish: Publish,
        keep: Keep,
    ) -> None:
        self.vessel, self.now, self.journal, self.publish, self.keep = vessel, now, journal, publish, keep
        self.started, self.tick_s = now, tick_s(vessel)
        self.devices = Devices(vessel)
        self.neighbours = Neighbours({})
        self.inclinometers = LiveAttitude(vessel, self.devices)
        self.read_attitude()
        self.tanks = {name: LiveTank(name, vessel, self.devices, now, trust) for name in vessel.tanks}
        self.board = AlarmBoard(map(recalled_alarm, alarms), self._on_alarm)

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
