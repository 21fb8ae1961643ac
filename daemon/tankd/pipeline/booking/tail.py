"""The open tail: the spans that the journal does not yet account for, and what `book` makes of them."""

import math
from dataclasses import replace
from functools import partial

from tankd.ledger.cargo.gaugings import TankGauging
from tankd.ledger.journal.history import cargo_capacity_m3, cargo_tanks
from tankd.pipeline.booking import detections
from tankd.pipeline.booking.book import Entries, Movement, book, closed_by, under_one_start, with_unseen
from tankd.pipeline.booking.grades import Grades
from tankd.pipeline.booking.moves import Part, by_tank
from tankd.pipeline.booking.records import Closed, Label, OpenParcel, Span
from tankd.pipeline.booking.spans import Track
from tankd.pipeline.items import Finding
from tankd.pipeline.ship import Ship
from tankd.words import Message


class Tail:
    def __init__(self, ship: Ship) -> None:
        self.ship, vessel = ship, ship.vessel
        self._least_m3 = vessel.loadings.least_pct / 100 * cargo_capacity_m3(vessel)
        self.tracks = {name: Track(vessel.tanks[name].tank, vessel.loadings) for name in cargo_tanks(vessel)}
        self.grades = Grades(vessel, ship.journal)
        self.movements: list[Movement] = []
        self.opened: dict[str, OpenParcel] = {}
        """The parcels whose start the journal has been given."""
        self.closed: list[Closed] = []
        self.regauged_m3: dict[str, float] = {}
        self.clock_offset_s, self.closed_s = 0.0, -math.inf
        self.must_save = False

    @property
    def clock_s(self) -> float:
        """Steady like the monotonic clock, but it runs on through a restart."""
        return self.ship.now.monotonic_s + self.clock_offset_s

    @property
    def by_hand(self) -> OpenParcel | None:
        return next((it for it in self.opened.values() if it.by_hand), None)

    def sample(self) -> None:
        for name, track in self.tracks.items():
            tank = self.ship.tanks[name]
            if not tank.is_warm:  # a wave's crest is not cargo
                self.lose(name)
            elif (gauging := tank.snapshot()).volume_m3 is None or (tank.is_stalled and not gauging.seen.by_tape):
                track.lose(self.clock_s, gauging)
            else:
                track.see(self.clock_s, gauging, tank.is_flowing, partial(self._label, name))

    def lose(self, name: str, doubt: Message | None = None) -> None:
        gauging = self.ship.tanks[name].snapshot()
        if gauging.volume_m3 is not None:
            blind = replace(gauging.result, quality="bad", table_volume_m3=None, standard_volume_m3=None)
            gauging = replace(gauging, result=blind)
        self.tracks[name].lose(self.clock_s, gauging, doubt)

    def forget(self, name: str) -> None:
        self.tracks[name].restart(())
        self.lose(name)
        self.closed, self.must_save = [it for it in self.closed if name not in it.tanks], True

    def work_out(self) -> None:
        spans, self.movements = self._spans(), []
        if any(it.kind == "flow" for own in spans.values() for it in own):
            self.movements = book(self.ship.vessel, self._least_m3, spans, self._entries(), self.clock_s)
        if opened := self.by_hand:
            whole = under_one_start(self.ship.vessel, self._least_m3, self.movements, opened, self.known())
            self.movements = [replace(whole, moved_s=self.clock_s)]

    def enter(self, may_close: bool) -> None:
        """Hands the journal whatever `book` now finds that it does not have."""
        self.work_out()
        # One at a time, since the next may be its top-off.
        while may_close and (over := next((it for it in self.movements if it.is_over), None)):
            self.close(over)
            self.work_out()
        for movement in (it for it in self.movements if it.operation):
            if not movement.opened:
                self.start(movement)
                self.closed = [it for it in self.closed if self.grades.renamed(it).grade != movement.grade]
            movement.opened = self.opened[movement.parcel] = self.record(movement)
        found = {it.parcel for it in self.movements}
        for opened in [it for it in self.opened.values() if may_close and it.parcel not in found]:
            parts = {name: Part(it, it, None) for name, it in opened.openings.items() if name in self.tracks}
            if parts and all(self.tracks[name].spans[-1].kind != "gap" for name in parts):
                self.end("dismiss", Movement([], opened.operation, self.opened.pop(opened.parcel), stated=parts))

    def close(self, movement: Movement) -> None:
        if movement.operation:
            others = {name for it in self.movements if it is not movement for name in it.parts}
            latest, settle_s = {name: it.latest for name, it in self.tracks.items()}, self.ship.vessel.loadings.settle_s
            movement = with_unseen(movement, others, self._spans(), self._entries(), latest, settle_s)
        findings = list(detections.findings(movement, self._least_m3))
        if findings and "top-off" not in findings:
            self.closed = [
                it for it in self.closed if it.grade != movement.grade and not movement.parts.keys() & it.tanks
            ]
        for finding in findings:
            if finding != "dismiss" or movement.opened:
                self.end(finding, movement)
        if "finish" in findings:
            self.closed.append(closed_by(movement, self.clock_s))
        if findings:
            self.grades.keep_blends(movement)
        self.drop(movement)

    def drop(self, movement: Movement) -> None:
        self.opened.pop(movement.parcel, None)
        for name, own in by_tank(movement.moves).items():
            is_first = all(it.place >= own[0].place for each in self.movements for it in each.moves if it.name == name)
            self.tracks[name].close(-math.inf if is_first else own[0].flow.from_s, own[-1].flow.from_s)
        for name, part in movement.stated.items():
            if (last := self.tracks[name].spans[-1]).kind == "gap" and part.closing is last.gauging:
                self.tracks[name].restart([last])  # what it held before says nothing of it now

    def start(self, movement: Movement) -> None:
        rests = {name: [it for it in own if it.kind == "rest"] or own for name, own in self._spans().items()}
        self.ship.keep(detections.start(self.ship, movement, {name: own[-1].gauging for name, own in rests.items()}))
        self.must_save = True

    def end(self, finding: Finding, movement: Movement) -> None:
        found = detections.end(self.ship, finding, movement, self.known(), self.regauged_m3, self.clock_s)
        self.ship.keep(found)
        self.must_save, self.closed_s = True, self.ship.now.monotonic_s
        for name in found.tanks if finding != "dismiss" else ():
            self.regauged_m3.pop(name, None)

    def record(self, movement: Movement) -> OpenParcel:
        parts, opened = movement.parts.items(), movement.opened
        is_filled = movement.operation == "loading" or (movement.net.m3 > 0 and not movement.net.is_even)
        filled = tuple(name for name, it in parts if is_filled and it.rises and not it.has_left)
        return OpenParcel(
            movement.parcel,
            movement.operation,
            {name: own[0].flow.from_s for name, own in by_tank(movement.moves).items()},
            {name: it.opening for name, it in parts},
            {name: it.closing for name, it in parts if it.has_left},
            {name: it.incoming for name, it in parts if it.incoming},
            filled,
            tuple(name for name in filled if self.ship.tanks[name].flowing_m3_h > 0),
            bool(opened and opened.by_hand),
            opened.sealed_s if opened else None,
            movement.moved_s,
        )

    def known(self) -> dict[str, TankGauging]:
        return {name: it.known or it.spans[-1].gauging for name, it in self.tracks.items()}

    def _spans(self) -> dict[str, list[Span]]:
        return {name: it.spans for name, it in self.tracks.items()}

    def _label(self, name: str, rises: bool) -> Label:
        return self.grades.label(name, self.tracks[name].spans, self.ship.tanks[name].cargo, rises)

    def _entries(self) -> Entries:
        grades, opened = self.grades, tuple(self.opened.values())
        labels = {(name, rises): self._label(name, rises) for name in self.tracks for rises in (True, False)}
        emptied = set(filter(grades.is_emptied, self.tracks))
        return Entries(labels, emptied, grades.targets_m3(), opened, list(map(grades.renamed, self.closed)))
