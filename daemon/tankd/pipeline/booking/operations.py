"""The stage that follows the cargo: it samples the tanks, books them, keeps in step with the journal, and saves."""

import math
from dataclasses import replace

from tankd.ledger.cargo.gaugings import UNSETTLED, ShipGauging, whole_sum
from tankd.ledger.journal.history import cargo_tanks
from tankd.pipeline.alarms.board import Condition
from tankd.pipeline.booking import following
from tankd.pipeline.booking.book import Movement
from tankd.pipeline.booking.first_records import CargoRecord, brought_up
from tankd.pipeline.booking.leaks import Leaks
from tankd.pipeline.booking.records import BookingRecord, TankRecord
from tankd.pipeline.booking.regauging import angles_of, settings_of, under_settings
from tankd.pipeline.booking.spans import MISSED_START, SAMPLES
from tankd.pipeline.booking.tail import Tail
from tankd.pipeline.items import Checkpoint, Detection
from tankd.pipeline.ship import Ship
from tankd.pipeline.states import Alarm, OperationState
from tankd.words import Message

CHECKPOINT_S = 600.0
FLOWING_CHECKPOINT_S = 60.0
LONG_STOP_S = 3600.0
# A clock that is set as the computer starts may be put back by this much, and still be the same clock.
CLOCK_SLACK_S = 60.0
JOURNAL_WAIT_S = 30.0


class Operations:
    def __init__(self, ship: Ship, memory: BookingRecord | CargoRecord | None) -> None:
        self._ship, vessel = ship, ship.vessel
        self._tail, self._leaks = Tail(ship), Leaks(ship)
        self._settings = {name: settings_of(vessel, name) for name in self._tail.tracks}
        self._endings = {tank: it.entry for tank, it in ship.journal.endings.items()}
        self._due_s = self._saved_s = now_s = ship.now.monotonic_s
        self._ready_s = now_s + 2 * vessel.loadings.settle_s + max(it.filter_s for it in vessel.tanks.values())
        """Until then nothing is closed, since cargo may be moving that has yet to be seen."""
        self._saved_marks: object = None
        self._by_hand = ship.gauge_of({})
        self._has_followed = False
        is_long_stop = self._recall(brought_up(memory)) if memory else False
        for name in self._tail.tracks:
            self._tail.lose(name, MISSED_START if is_long_stop else None)

    def __call__(self, ship: Ship) -> None:
        tail, now_s, keys = self._tail, ship.now.monotonic_s, ship.vessel.loadings
        if ship.is_due(self._due_s):
            self._due_s = now_s + keys.settle_s / SAMPLES
            tail.sample()
            tail.enter(may_close=now_s >= self._ready_s)
            parcels = [it for it in tail.movements if it.operation]
            self._leaks.watch(tail.known(), any(tail.clock_s - it.moved_s < keys.quiet_s for it in parcels))
            is_unordered = ship.vessel.alarms.operations and parcels and not tail.by_hand
            ship.board.watch(ship.now, None, [Condition("operation", Message("unordered") if is_unordered else None)])
            self._save_if_due(now_s)
        self._set_cargoes()

    def follow_journal(self) -> None:
        ship, tail, journal, is_first = self._ship, self._tail, self._ship.journal, not self._has_followed
        tail.grades.journal, tail.closed_s, self._has_followed = journal, -math.inf, True
        endings = {tank: it for tank, it in journal.endings.items() if self._endings.get(tank) != it.entry}
        self._endings = {tank: it.entry for tank, it in journal.endings.items()}
        tail.work_out()
        self._forget(following.follow_endings(tail, endings, None if is_first else self._by_hand.tanks))
        for under_way in journal.parcels:
            if opened := tail.opened.get(under_way.parcel):
                sealed_s = (opened.sealed_s or tail.clock_s) if under_way.is_sealed else None
                tail.opened[opened.parcel] = replace(opened, sealed_s=sealed_s)
                tail.must_save |= sealed_s != opened.sealed_s
            elif under_way.by_hand or is_first:
                following.adopt(tail, under_way, is_first)
        tail.work_out()
        self._forget(following.follow_names(tail))
        tail.work_out()
        self._set_cargoes()
        for name, live in ship.tanks.items():
            live.manual_readings.related = tail.grades.related(name)
        for movement in tail.movements:
            if is_first and movement.opened:  # the journal has it already, unless this is a replay
                tail.start(movement)
        if tail.must_save:
            self.save()

    def on_acknowledged(self, alarms: list[Alarm]) -> None:
        for alarm in alarms:
            self._tail.must_save |= self._leaks.accept(alarm)

    def movements(self) -> list[Movement]:
        return self._tail.movements

    def awaits_journal(self) -> bool:
        """A parcel has just closed. Until the journal has it, it is in no sum at all."""
        return self._ship.now.monotonic_s - self._tail.closed_s < JOURNAL_WAIT_S

    def gauge_by_hand(self) -> ShipGauging:
        """The ship as she stands, for the mate's own start or finish."""
        self._by_hand = gauge_without_booking(self._ship)
        if self._tail.movements:  # the desk reads from the database which tanks have joined
            self.save()
        return self._by_hand

    def under_way(self) -> tuple[OperationState, ...]:
        return tuple(self._state(it) for it in self._tail.movements if it.operation)

    def unbooked_m3(self) -> float:
        """What has come or gone, but is still too little to be an operation."""
        return sum(it.net.m3 for it in self._tail.movements if not it.operation) + 0.0

    def memory(self) -> BookingRecord:
        tail, vessel, (pitch, roll) = self._tail, self._ship.vessel, angles_of(self._ship.vessel)
        tanks = {
            name: TankRecord(
                tuple(it.spans), self._leaks.baseline.get(name), self._settings[name], vessel.tanks[name].keys.cargo,
                tail.regauged_m3.get(name, 0.0),
            )
            for name, it in tail.tracks.items()
        }  # fmt: skip
        opened = tail.opened | {it.parcel: tail.record(it) for it in tail.movements if it.opened or not it.operation}
        return BookingRecord(
            unix_s=self._ship.now.unix_s, clock_s=tail.clock_s, tables=vessel.tables_hash,
            tanks=tanks | self._leaks.vanished, pitch=pitch, roll=roll, opened=tuple(opened.values()),
            closed=tuple(tail.closed), endings=dict(self._endings),
        )  # fmt: skip

    def save(self) -> None:
        self._tail.must_save = False
        self._ship.keep(Checkpoint("cargo", self.memory()))

    def _recall(self, old: BookingRecord) -> bool:
        """True after a stop in which more than one operation may have passed, or whose length is unknown."""
        ship, tail, (memory, change) = self._ship, self._tail, under_settings(old, self._ship.vessel)
        stopped_s = ship.now.unix_s - memory.unix_s
        tail.clock_offset_s = memory.clock_s + max(stopped_s, 0.0) - ship.now.monotonic_s
        self._endings, tail.closed = dict(memory.endings), list(memory.closed)
        tail.opened = {it.parcel: it for it in memory.opened if it.operation}
        for name, tank in memory.tanks.items():
            self._leaks.recall(name, tank, name in tail.tracks)
            if name in tail.tracks:
                tail.tracks[name].restart(tank.spans)
                tail.regauged_m3[name] = tank.regauged_m3
        if change:
            ship.keep(Detection(ship.now.unix_s, "settings", "loading", ship.gauge_of({}), change=change))
            tail.must_save = True
        return not -CLOCK_SLACK_S <= stopped_s <= max(LONG_STOP_S, ship.vessel.loadings.quiet_s)

    def _forget(self, tanks: set[str]) -> None:
        for name in tanks:
            self._tail.forget(name)
            self._leaks.baseline.pop(name, None)

    def _set_cargoes(self) -> None:
        tanks, movements = self._ship.tanks, self._tail.movements
        rising = {name: tanks[name].snapshot() for it in movements for name, part in it.parts.items() if part.rises}
        for name, found in self._tail.grades.live(movements, rising).items():
            tanks[name].cargo, tanks[name].mass_assumed = found

    def _state(self, movement: Movement) -> OperationState:
        assert movement.operation
        logged = next((it for it in self._ship.journal.parcels if it.parcel == movement.parcel), None)
        tanks, parts = self._ship.tanks, movement.parts
        ends = [
            (it.opening.result, it.closing.result)
            if it.has_left
            else (it.opening.holding(self._tail.grades.held(name)).result, tanks[name].state)
            for name, it in parts.items()
        ]

        def moved(figure: str) -> float | None:
            old, new = (whole_sum(getattr(pair[at], figure) for pair in ends) for at in (0, 1))
            return None if old is None or new is None else new - old

        return OperationState(
            logged.loading if logged else None,
            movement.operation,
            logged.gauge.time if logged else min(it.opening.time for it in parts.values()),
            moved("table_volume_m3"),
            movement.grade,
            tuple(name for name in tanks if name in parts),
            moved("standard_volume_m3"),
            moved("mass_t"),
        )

    def _save_if_due(self, now_s: float) -> None:
        tail = self._tail
        marks = [
            [(it.kind, it.kind == "rest" and it.gauging.doubt) for it in own.spans] for own in tail.tracks.values()
        ]
        due_s = FLOWING_CHECKPOINT_S if tail.movements else CHECKPOINT_S
        due_s = self._ship.vessel.loadings.settle_s / 10 if marks != self._saved_marks else due_s
        if tail.must_save or now_s - self._saved_s >= due_s:
            self._saved_marks, self._saved_s = marks, now_s
            self.save()


def assume_cargoes(ship: Ship) -> None:
    """While booking is stopped, a tank may be taking another cargo than the journal's."""
    for name, tank in ship.tanks.items():
        tank.cargo, tank.mass_assumed = ship.journal.cargoes.get(name), name in cargo_tanks(ship.vessel)


def gauge_without_booking(ship: Ship) -> ShipGauging:
    return ship.gauge_of(
        {name: it.snapshot().doubted(UNSETTLED) if it.is_flowing else it.snapshot() for name, it in ship.tanks.items()}
    )
