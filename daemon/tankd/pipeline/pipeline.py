"""The pipeline's three inputs: reports, ticks and commands. The same inputs always give the same output."""

from collections.abc import Callable

from tankd.ledger.cargo.gaugings import ShipGauging
from tankd.ledger.summary import JournalSummary
from tankd.pipeline import stages
from tankd.pipeline.alarms.board import Condition
from tankd.pipeline.booking.operations import Operations
from tankd.pipeline.commands import Acknowledge, Command, FollowJournal, Shelve, Stop, TakeGauging, Trouble
from tankd.pipeline.saved import Saved
from tankd.pipeline.ship import Keep, Publish, Ship
from tankd.pipeline.states import Totals
from tankd.pipeline.totals import publish_factor, totals_of
from tankd.pipeline.trust import Trust
from tankd.settings.vessel import Vessel
from tankd_drivers.clock import Instant
from tankd_drivers.model import Report

Answer = ShipGauging | list[str] | None
"""The gauge that was taken, or the ids of the alarms that were acknowledged or shelved."""


class Pipeline:
    def __init__(
        self, vessel: Vessel, now: Instant, saved: Saved, journal: JournalSummary, publish: Publish, keep: Keep
    ) -> None:
        self.ship = ship = Ship(vessel, now, saved.alarms, saved.trust, journal, publish, keep)
        self._operations = Operations(ship, saved.cargo)
        self._trust = Trust(ship, saved.trust)
        self._stages: tuple[Callable[[Ship], None], ...] = (
            stages.ClockSteps(ship),
            stages.Verifications(ship),
            stages.gather_neighbours,
            self._trust,
            Ship.read_attitude,
            stages.end_shelvings,
            stages.watch_devices,
            stages.gauge_idle_tanks,
            stages.watch_tanks_and_ship,
            self._operations,
            self._publish_totals,
            stages.Recorder(ship),
        )
        self._gauged_by = {
            name: [tank for tank in ship.tanks.values() if device in tank.level_devices]
            for name, device in ship.devices.items()
        }
        self._follow(FollowJournal(journal))
        ship.board.clear_unless(now, [*ship.tanks, *ship.devices, *(bus.name for bus in vessel.buses)])
        ship.publish_alarms()
        for name, tank in ship.tanks.items():
            publish(f"tanks/{name}", tank.state)

    def saved(self) -> Saved:
        return Saved(self.ship.alarm_records(), self._operations.memory(), self._trust.memory())

    def totals(self) -> Totals:
        """Of the tanks as they stand, which may be newer than at the last tick."""
        return totals_of(self.ship, self._operations)

    def report(self, report: Report) -> None:
        """A tank is gauged as soon as its level arrives. The rest waits for the tick."""
        ship = self.ship
        ship.now, device = report.time, ship.devices[report.device]
        if device.take(report):
            ship.publish_device(device)
        if device.name in ship.inclinometers.devices:
            ship.read_attitude()
        for tank in self._gauged_by[device.name]:
            ship.gauge(tank)

    def tick(self, now: Instant) -> None:
        self.ship.now = now
        for stage in self._stages:
            stage(self.ship)

    def command(self, now: Instant, command: Command) -> Answer:
        self.ship.now = now
        match command:
            case FollowJournal():
                self._follow(command)
            case Acknowledge(name, who):
                chosen = self.ship.board.acknowledge(now, name, who)
                for alarm in chosen:
                    self._operations.on_acknowledged(alarm)
                return [alarm.id for alarm in chosen]
            case Shelve(name, who, reason, for_s):
                return [alarm.id for alarm in self.ship.board.shelve(now, name, who, reason, for_s)]
            case Trouble(kind, message):
                self.ship.board.watch(now, None, [Condition(kind, message)])
            case TakeGauging():
                return self._operations.gauge_by_hand()
            case Stop():
                self._operations.save()
        return None

    def _follow(self, command: FollowJournal) -> None:
        ship = self.ship
        ship.journal = command.journal
        self._trust.follow_journal()
        self._operations.follow_journal()
        ship.read_attitude()
        self._publish_totals(ship)
        publish_factor(ship)

    def _publish_totals(self, ship: Ship) -> None:
        ship.totals = self.totals()
        ship.publish("totals", ship.totals)
