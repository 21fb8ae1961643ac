"""The pipeline's three inputs: reports, ticks and commands. The same inputs always give the same output.

Each stage runs contained. If one throws, the rest go on without its figures, and it starts again at the next tick.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from tankd.ledger.cargo.gaugings import ShipGauging
from tankd.ledger.summary import JournalSummary
from tankd.pipeline import stages
from tankd.pipeline.alarms.board import Condition
from tankd.pipeline.booking.countdown import set_stops, watch_plans
from tankd.pipeline.booking.operations import Operations, assume_cargoes, gauge_without_booking
from tankd.pipeline.commands import Acknowledge, Command, Failed, FollowJournal, Shelve, Stop, TakeGauging, Trouble
from tankd.pipeline.gauging.attitude import LiveAttitude
from tankd.pipeline.gauging.neighbours import Neighbours
from tankd.pipeline.gauging.recall import recall_doubts, recall_tank
from tankd.pipeline.gauging.tanks import LiveTank
from tankd.pipeline.items import Checkpoint, Item
from tankd.pipeline.restarts import Failures, Restartable, Withdraw
from tankd.pipeline.saved import Saved
from tankd.pipeline.ship import Keep, Publish, Ship
from tankd.pipeline.states import Countdown, Totals
from tankd.pipeline.totals import publish_factor, totals_of, unknown_totals
from tankd.pipeline.trust import Trust
from tankd.settings.vessel import Vessel
from tankd_drivers.clock import Instant
from tankd_drivers.model import Report

T = TypeVar("T")

Answer = ShipGauging | list[str] | None
"""The gauge that was taken, or the ids of the alarms that were acknowledged or shelved."""


class Pipeline:
    def __init__(
        self, vessel: Vessel, now: Instant, saved: Saved, journal: JournalSummary, publish: Publish, keep: Keep
    ) -> None:
        self._saved, self._pass_on = saved, keep
        self.ship = ship = Ship(vessel, now, saved.alarms, journal, publish, self._keep)
        ship.board.clear_unless(now, [*ship.tanks, *ship.devices, *(bus.name for bus in vessel.buses)])
        self._failures = Failures(ship)
        self._contained = self._failures.contained
        self._attitude = self._restartable("attitude", "trust", self._start_attitude, ship.withdraw_attitude)
        self._tanks: dict[str, Restartable[LiveTank]] = {
            name: self._restartable(
                f"gauging.{name}", "trust", partial(self._start_tank, name), partial(ship.withdraw_tank, name)
            )
            for name in ship.tanks
        }
        self._trust = self._restartable("trust", "trust", lambda it: Trust(ship, it.trust))
        self._booking = self._restartable(
            "booking", "cargo", lambda it: Operations(ship, it.cargo), lambda _: assume_cargoes(ship)
        )
        self._countdowns: tuple[Countdown, ...] = ()
        self._record_timer = stages.RecordTimer(ship)
        self._verifications = stages.Verifications()
        self._stages: tuple[tuple[str, Callable[[Ship], object]], ...] = (
            ("clock", stages.ClockSteps(ship)),
            ("verification", self._verifications),
            ("neighbours", self._gather_neighbours),
            ("trust", lambda ship: self._trust.run(lambda it: it(ship))),
            ("attitude", lambda ship: self._read_attitude()),
            ("shelving", stages.end_shelvings),
            ("devices", stages.watch_devices),
            ("gauging", self._gauge_idle_tanks),
            ("alarms", self._watch_alarms),
            ("booking", lambda ship: self._booking.run(lambda it: it(ship))),
            ("plans", self._watch_plans),
            ("totals", self._publish_totals),
        )
        self._record_stages = (("log", stages.record), ("factor", publish_factor), ("devices", stages.publish_devices))
        self._start_stages()
        ship.publish_alarms()
        for name, tank in ship.tanks.items():
            publish(f"tanks/{name}", tank.state)

    def saved(self) -> Saved:
        """As of now, which may be newer than the last checkpoints."""
        cargo, trust = self._booking.run(Operations.memory), self._trust.run(Trust.memory)
        return Saved(self.ship.alarm_records(), cargo, trust or self._saved.trust)

    def totals(self) -> Totals:
        """Of the tanks as they stand, which may be newer than at the last tick."""
        operations, unbooked_m3 = self._booking.run(lambda it: (it.under_way(), it.unbooked_m3())) or ((), 0.0)
        with self._contained("totals"):
            return totals_of(self.ship, operations, self._countdowns, unbooked_m3, self._booking.fault)
        return unknown_totals(self.ship, self._failures.latest("totals"))

    def report(self, report: Report) -> None:
        """A tank is gauged as soon as its level arrives. The rest waits for the tick."""
        ship = self.ship
        ship.now, device = report.time, ship.devices[report.device]
        gives_attitude = device.name in ship.inclinometers.devices
        has_changed = False
        # An inclinometer's signals are fed as its device takes the report.
        with self._attitude.contained if gives_attitude else self._contained("devices"):
            has_changed = device.take(report)
        if has_changed:
            with self._contained("devices"):
                ship.publish_device(device)
        if gives_attitude:
            self._read_attitude()
        for name in tuple(ship.tank_signals[device.name]):
            self._tanks[name].run(lambda tank: ship.feed(tank, report))

    def tick(self, now: Instant) -> None:
        self.ship.now = now
        self._failures.clear_old()
        self._start_stages()
        for name, stage in (*self._stages, *(self._record_stages if self._record_timer.is_due() else ())):
            with self._contained(name):
                stage(self.ship)

    def command(self, now: Instant, command: Command) -> Answer:
        self.ship.now = now
        with self._contained("commands"):
            return self._obey(now, command)
        return None

    def _obey(self, now: Instant, command: Command) -> Answer:
        match command:
            case FollowJournal(journal):
                self.ship.journal = journal
                self._follow_journal()
            case Acknowledge(name, who):
                chosen = self.ship.board.acknowledge(now, name, who)
                self._booking.run(lambda it: it.on_acknowledged(chosen))
                return [alarm.id for alarm in chosen]
            case Shelve(name, who, reason, for_s):
                return [alarm.id for alarm in self.ship.board.shelve(now, name, who, reason, for_s)]
            case Trouble(kind, message):
                self.ship.board.watch(now, None, [Condition(kind, message)])
            case Failed():
                self._failures.report(command)
            case TakeGauging():
                return self._booking.run(Operations.gauge_by_hand) or gauge_without_booking(self.ship)
            case Stop():
                self._booking.run(Operations.save)
                self._trust.run(Trust.save)
        return None

    def _keep(self, item: Item) -> None:
        if isinstance(item, Checkpoint):
            changed: dict[str, Any] = {item.name: item.value}
            self._saved = replace(self._saved, **changed)
        self._pass_on(item)

    def _restartable(
        self, stage: str, checkpoint: str, start: Callable[[Saved], T], withdraw: Withdraw | None = None
    ) -> Restartable[T]:
        return Restartable(stage, checkpoint, lambda: self._saved, self._failures, start, withdraw)

    def _start_stages(self) -> None:
        """A stage that has just started knows nothing of the journal."""
        every: list[Restartable[Any]] = [self._attitude, *self._tanks.values(), self._trust, self._booking]
        if sum(stage.start_if_due(self.ship.now.monotonic_s) for stage in every):
            with self._contained("verification"):
                self._verifications.check(self.ship)
            self._follow_journal()

    def _start_attitude(self, saved: Saved) -> LiveAttitude:
        self.ship.renew_attitude()
        recall_doubts(self.ship.inclinometers.estimators, saved.trust, self.ship.now)
        return self.ship.inclinometers

    def _start_tank(self, name: str, saved: Saved) -> LiveTank:
        self.ship.renew_tank(name, saved.trust)
        recall_tank(self.ship.tanks[name], saved.trust, self.ship.now)
        if self._tanks[name].fault:  # gauged in this very tick, or the alarm rules would find nothing wrong with it
            self.ship.tanks[name].gauged_s = -math.inf
        return self.ship.tanks[name]

    def _follow_journal(self) -> None:
        self._trust.run(Trust.follow_journal)
        self._booking.run(Operations.follow_journal)
        if self._booking.fault:
            assume_cargoes(self.ship)
        with self._contained("plans"):
            set_stops(self.ship)
        self._read_attitude()
        for name, stage in (("plans", self._watch_plans), ("totals", self._publish_totals), ("factor", publish_factor)):
            with self._contained(name):
                stage(self.ship)

    def _read_attitude(self) -> None:
        self._attitude.run(lambda _: self.ship.read_attitude())

    def _gather_neighbours(self, ship: Ship) -> None:
        summaries = {name: tank.run(LiveTank.summary) for name, tank in self._tanks.items()}
        ship.neighbours = Neighbours({name: it for name, it in summaries.items() if it})

    def _gauge_idle_tanks(self, ship: Ship) -> None:
        for tank in self._tanks.values():
            tank.run(partial(stages.gauge_if_idle, ship))

    def _watch_alarms(self, ship: Ship) -> None:
        """The alarms of a tank that is not being gauged stay as they are."""
        stages.watch_tanks_and_ship(ship, [name for name, it in self._tanks.items() if not it.fault], self._contained)

    def _watch_plans(self, ship: Ship) -> None:
        if not self._booking.run(Operations.awaits_journal):
            had_plans, self._countdowns = bool(self._countdowns), ()  # if this fails, the old figures must not stand
            self._countdowns = watch_plans(ship, self._booking.run(Operations.movements), had_plans)

    def _publish_totals(self, ship: Ship) -> None:
        ship.totals = self.totals()
        ship.publish("totals", ship.totals)
