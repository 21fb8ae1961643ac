"""The stage that follows the cargo: it feeds the detector, keeps it in step with the journal, and saves it."""

import math
from dataclasses import replace

from tankd.ledger.cargo.gaugings import UNSETTLED, ShipGauging, TankGauging, whole_sum
from tankd.ledger.journal.entries import Booking
from tankd.ledger.journal.history import Ending, cargo_capacity_m3, cargo_tanks, configured_cargo
from tankd.ledger.summary import UnderWay
from tankd.pipeline.alarms.board import Condition
from tankd.pipeline.booking.detector import Detector
from tankd.pipeline.booking.grades import Grades
from tankd.pipeline.booking.leaks import Leaks
from tankd.pipeline.booking.memory import finished_record, movement_record, recalled_finished, recalled_movement
from tankd.pipeline.booking.movements import Gauges, Movement, TankMovement
from tankd.pipeline.booking.records import CargoRecord
from tankd.pipeline.booking.settling import SAMPLES
from tankd.pipeline.gauging.tanks import LiveTank
from tankd.pipeline.items import Checkpoint, Detection, Finding
from tankd.pipeline.ship import Ship
from tankd.pipeline.states import Alarm, OperationState
from tankd.words import Message

CHECKPOINT_S = 600.0
FLOWING_CHECKPOINT_S = 60.0
LONG_STOP_S = 3600.0
JOURNAL_WAIT_S = 30.0


class Operations:
    def __init__(self, ship: Ship, memory: CargoRecord | None) -> None:
        self._ship, vessel = ship, ship.vessel
        self._grades = Grades(vessel, ship.journal)
        self._detector = Detector(vessel, self._grades, self._on_finding)
        self._leaks, self._closed_s = Leaks(ship), -math.inf
        self._endings = {tank: it.entry for tank, it in ship.journal.endings.items()}
        self._clock_offset_s = 0.0
        self._due_s = self._saved_s = ship.now.monotonic_s
        self._saved_marks: object = None
        self._by_hand: ShipGauging | None = None
        self._has_followed = self._has_found = False
        self._closed: set[str] = set()
        if memory and self._can_resume(memory):
            self._recall(memory)

    def __call__(self, ship: Ship) -> None:
        detector, now_s = self._detector, ship.now.monotonic_s
        if ship.is_due(self._due_s):
            self._due_s = now_s + ship.vessel.loadings.settle_s / SAMPLES
            detector.observe(self._clock_s, {name: _steady(ship.tanks[name]) for name in detector.tracks})
            opened = [it for it in detector.movements if it.operation]
            self._leaks.watch(self._gauges("known").tanks, bool(opened))
            is_unordered = ship.vessel.alarms.operations and any(not it.by_hand for it in opened)
            ship.board.watch(ship.now, None, [Condition("operation", Message("unordered") if is_unordered else None)])
            self._save_if_due(now_s)
        self._set_cargoes()

    def follow_journal(self) -> None:
        journal, detector, was = self._ship.journal, self._detector, self._grades.journal
        self._grades.journal = journal
        for tank, ending in journal.endings.items():
            if self._endings.get(tank) != ending.entry and tank in detector.tracks:
                self._end_by_hand(tank, ending)
        self._endings = {tank: it.entry for tank, it in journal.endings.items()}
        for movement in list(detector.movements):
            if movement.by_hand and movement.parcel not in (it.parcel for it in journal.parcels):
                self._end_by_hand(next(iter(movement.tanks)), Ending(0, movement.parcel, is_void=True))
        for under_way in journal.parcels:
            if under_way.by_hand or not self._has_followed:
                self._adopt(under_way)
        if not self._has_followed:  # the journal has them already, unless this is a replay
            for movement in filter(lambda it: it.operation, detector.movements):
                self._ship.keep(self._detection("start", movement, movement.openings))
        self._has_followed = True
        detector.regroup()
        for name, live in self._ship.tanks.items():
            live.manual_readings.related = self._grades.related(name)
        for name, track in detector.tracks.items():
            level = self._ship.vessel.tanks[name].keys.level
            is_weighed = level and level.measures == "pressure"
            if is_weighed and journal.cargoes.get(name) != was.cargoes.get(name) and not detector.movement_of(name):
                track.forget()  # another density gives another level, though no cargo has moved
        self._set_cargoes()
        self._closed_s = -math.inf
        if self._has_found:
            self.save()

    def on_acknowledged(self, alarms: list[Alarm]) -> None:
        for alarm in alarms:
            if self._leaks.accept(alarm):
                self._saved_marks = None

    def movements(self) -> list[Movement]:
        return self._detector.movements

    def awaits_journal(self) -> bool:
        """A parcel has just closed. Until the journal has it, it is in no sum at all."""
        return self._ship.now.monotonic_s - self._closed_s < JOURNAL_WAIT_S

    def gauge_by_hand(self) -> ShipGauging:
        """The ship as she stands, for the mate's own start or finish."""
        self._by_hand = self._ship.gauge_of({name: tank.snapshot() for name, tank in self._ship.tanks.items()})
        for name, track in self._detector.tracks.items():
            if self._ship.tanks[name].is_flowing and track.is_moving():
                self._by_hand = self._by_hand.with_tanks({name: self._by_hand.tanks[name].doubted(UNSETTLED)})
        if self._detector.movements:  # a finish by hand reads from the database which tanks have joined
            self.save()
        return self._by_hand

    def under_way(self) -> tuple[OperationState, ...]:
        return tuple(self._state(it) for it in self._detector.movements if it.operation)

    def unbooked_m3(self) -> float:
        """What has come or gone, but is still too little to be an operation."""
        detector = self._detector
        return sum(it.net(detector.tracks).m3 for it in detector.movements if not it.operation) + 0.0

    def memory(self) -> CargoRecord:
        return CargoRecord(
            unix_s=self._ship.now.unix_s,
            clock_s=self._clock_s,
            anchor=self._gauges("reference"),
            before=self._gauges("before"),
            known=self._gauges("known"),
            movements=tuple(map(movement_record, self._detector.movements)),
            finished=tuple(map(finished_record, self._detector.finished.values())),
            endings=dict(self._endings),
            baseline=self._ship.gauge_of(dict(self._leaks.baseline)),
        )

    def save(self) -> None:
        self._has_found = False
        self._ship.keep(Checkpoint("cargo", self.memory()))

    @property
    def _clock_s(self) -> float:
        """Steady like the monotonic clock, but it runs on through a restart."""
        return self._ship.now.monotonic_s + self._clock_offset_s

    def _gauges(self, which: str) -> ShipGauging:
        tracks = self._detector.tracks
        return self._ship.gauge_of({name: gauge for name, it in tracks.items() if (gauge := getattr(it, which))})

    def _can_resume(self, memory: CargoRecord) -> bool:
        """New tables change the volumes, though no cargo has moved."""
        tanks = {name for movement in memory.movements for name in movement.legs}
        return memory.baseline.tables == self._ship.vessel.tables_hash and tanks <= self._detector.tracks.keys()

    def _recall(self, memory: CargoRecord) -> None:
        detector, now = self._detector, self._ship.now
        stopped_s = max(0.0, now.unix_s - memory.unix_s)
        self._clock_offset_s = memory.clock_s + stopped_s - now.monotonic_s
        self._endings, self._leaks.baseline = dict(memory.endings), dict(memory.baseline.tanks)
        detector.movements = list(map(recalled_movement, memory.movements))
        detector.finished = {it.grade: recalled_finished(it) for it in memory.finished}
        for name, track in detector.tracks.items():
            saved = (memory.anchor, memory.before, memory.known)
            track.reference, track.before, track.known = (it.tanks.get(name) if it else None for it in saved)
            track.reference = track.reference if track.before else None
        for movement in detector.movements:
            for name in movement.tanks.keys() - movement.active.keys():
                self._grades.keep_blend(name, movement.tanks[name], movement.tanks[name].last)
        if stopped_s > max(LONG_STOP_S, self._ship.vessel.loadings.quiet_s):
            # More than one operation may lie between the last gauge and the next.
            for track in detector.tracks.values():
                track.doubt_rest(Message("missed-start"))
            for movement in detector.movements:
                movement.missed_after = movement.missed_after or memory.baseline.time

    def _end_by_hand(self, tank: str, ending: Ending) -> None:
        detector = self._detector
        movement = next((it for it in detector.movements if it.parcel == ending.parcel), detector.movement_of(tank))
        for name in {tank, *(movement.active if movement else ())}:
            if detector.movement_of(name) is movement:
                detector.tracks[name].forget()
                self._leaks.baseline.pop(name, None)
        if not movement:
            return
        detector.drop(movement)
        detector.finished.pop(movement.grade, None)
        if movement.operation and self._has_followed:  # for a replay's own journal
            taken = self._by_hand.tanks if self._by_hand else {}
            closing = {
                name: it.last if it.has_left else taken.get(name, it.last) for name, it in movement.tanks.items()
            }
            self._ship.keep(self._detection("dismiss" if ending.is_void else "finish", movement, closing))

    def _adopt(self, under_way: UnderWay) -> None:
        """Takes up an operation that the mate started, or one of which nothing is remembered."""
        detector, grades = self._detector, self._grades
        if under_way.parcel in {*self._closed, *(it.parcel for it in detector.movements)}:
            return
        adopted = Movement(under_way.parcel, None, {}, under_way.operation, under_way.by_hand, is_adopted=True)
        taken = {name for it in self._ship.journal.parcels if it is not under_way for name in it.tanks}
        is_loading = under_way.operation == "loading"  # by plan, it goes into no other tanks
        if (plans := list(map(grades.plan, under_way.tanks))) and all(plans) and is_loading:
            taken |= detector.tracks.keys() - {name for plan in plans if plan for name in plan.tanks}
        for name, gauge in under_way.gauge.tanks.items():
            if name in detector.tracks and (under_way.by_hand or not (name in taken or detector.movement_of(name))):
                if other := detector.movement_of(name):
                    detector.set_aside(other)
                grade, named = grades.of_flow(name, False), grades.holding(name).named
                adopted.tanks[name] = TankMovement(gauge, grade, False, gauge, gauge, self._clock_s, named)
        if adopted.tanks:
            detector.movements.append(adopted)
            if self._has_followed:
                self._ship.keep(self._detection("start", adopted, adopted.openings))

    def _set_cargoes(self) -> None:
        for name, tank in self._ship.tanks.items():
            if movement := self._detector.movement_of(name):
                tank.cargo, tank.mass_assumed = self._grades.live(name, movement, tank.snapshot())
            else:
                tank.cargo, tank.mass_assumed = self._grades.held(name), self._grades.holding(name).assumed

    def _state(self, movement: Movement) -> OperationState:
        assert movement.operation
        logged = next((it for it in self._ship.journal.parcels if it.parcel == movement.parcel), None)
        ends, tanks = [], self._ship.tanks
        for name, part in movement.tanks.items():
            now = part.last.result if part.has_left else tanks[name].state
            ends.append((part.opening.holding(self._grades.held(name) if not part.has_left else None).result, now))

        def moved(figure: str) -> float | None:
            old, new = (whole_sum(getattr(pair[at], figure) for pair in ends) for at in (0, 1))
            return None if old is None or new is None else new - old

        return OperationState(
            logged.loading if logged else None,
            movement.operation,
            logged.gauge.time if logged else min(it.time for it in movement.openings.values()),
            moved("table_volume_m3"),
            movement.grade,
            tuple(name for name in tanks if name in movement.tanks),
            moved("standard_volume_m3"),
            moved("mass_t"),
        )

    def _save_if_due(self, now_s: float) -> None:
        detector, idle_s = self._detector, now_s - self._saved_s
        movements = [(it.parcel, it.grade, tuple(it.active), it.candidate) for it in detector.movements]
        marks = (movements, [track.reference for track in detector.tracks.values()])
        due_s = FLOWING_CHECKPOINT_S if detector.movements else CHECKPOINT_S
        if self._has_found or idle_s >= (
            self._ship.vessel.loadings.settle_s / 10 if marks != self._saved_marks else due_s
        ):
            self._saved_marks, self._saved_s = marks, now_s
            self.save()

    def _on_finding(self, finding: Finding, movement: Movement, gauges: Gauges) -> None:
        self._ship.keep(self._detection(finding, movement, gauges))
        self._has_found = True
        if finding in ("finish", "top-off"):
            self._closed_s = self._ship.now.monotonic_s
        if movement.is_adopted:
            self._closed.add(movement.parcel)

    def _detection(self, finding: Finding, movement: Movement, gauges: Gauges) -> Detection:
        ship, operation = self._ship, movement.operation or "loading"
        tanks = tuple(name for name in ship.tanks if name in gauges)
        if finding == "start":
            whole = self._gauges("before").with_tanks(gauges)
            gauge = self._gauge_at(min(it.time for it in gauges.values()), whole.tanks)
            return Detection(ship.now.unix_s, finding, operation, gauge, movement.parcel, tanks)
        openings = {name: movement.tanks[name].opening for name in tanks}
        fuller = self._gauges("known").with_tanks(gauges if operation == "loading" else openings)
        booking = Booking(
            self._gauge_at(min(it.time for it in openings.values()), openings),
            {name: cargo for name in tanks if (cargo := movement.tanks[name].incoming)},
            {name: configured_cargo(ship.vessel, name) for name in tanks},
            fuller.volume_m3,
            cargo_capacity_m3(ship.vessel),
        )
        gauge = self._gauge_at(max(it.time for it in gauges.values()), gauges)
        topped_off = movement.tops_off.parcel if finding == "top-off" and movement.tops_off else None
        return Detection(ship.now.unix_s, finding, operation, gauge, movement.parcel, tanks, booking, topped_off)

    def _gauge_at(self, time: str, gauges: Gauges) -> ShipGauging:
        return replace(
            self._ship.gauge_of({name: gauges[name] for name in self._ship.tanks if name in gauges}), time=time
        )


def assume_cargoes(ship: Ship) -> None:
    """While booking is stopped, a tank may be taking another cargo than the journal's."""
    for name, tank in ship.tanks.items():
        tank.cargo, tank.mass_assumed = ship.journal.cargoes.get(name), name in cargo_tanks(ship.vessel)


def gauge_without_booking(ship: Ship) -> ShipGauging:
    return ship.gauge_of(
        {name: it.snapshot().doubted(UNSETTLED) if it.is_flowing else it.snapshot() for name, it in ship.tanks.items()}
    )


def _steady(tank: LiveTank) -> TankGauging:
    """A wave's crest is not cargo, so a tank has no volume here until its filter has filled."""
    gauge = tank.snapshot()
    if gauge.volume_m3 is None or tank.is_warm:
        return gauge
    return replace(gauge, result=replace(gauge.result, quality="bad", table_volume_m3=None, standard_volume_m3=None))
