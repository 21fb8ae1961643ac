"""Books each cargo tank's change to a parcel, a transfer or an unexplained difference.

A tank that leaves its rest joins the movement of its grade. A movement whose net change grows large is a loading or a
discharge. It ends when its tanks have been quiet for a while, or when the cargo turns back.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

from tankd.ledger.cargo.gaugings import UNSETTLED, TankGauging, has_moved, tank_change
from tankd.ledger.journal.history import cargo_capacity_m3, cargo_tanks
from tankd.pipeline.booking.grades import Grades
from tankd.pipeline.booking.movements import Finished, Gauges, Movement, Net, TankMovement
from tankd.pipeline.booking.settling import Track
from tankd.pipeline.items import Finding
from tankd.settings.vessel import Vessel
from tankd.words import Message

# In multiples of `quiet_s`: the wait for a dead gauge or for the rest of a trickle, and the time left for a top-off.
LONG_WAIT, TOP_OFF_WAIT = 4, 6
LARGEST_TOP_OFF = 0.03
"""Of the parcel."""
TRANSFER_MISMATCH = 0.05
MISSED_FLOW = Message("missed-flow")


class Detector:
    def __init__(self, vessel: Vessel, grades: Grades, found: Callable[[Finding, Movement, Gauges], None]) -> None:
        self._keys, self._grades, self._found = vessel.loadings, grades, found
        self._least_m3 = vessel.loadings.least_pct / 100 * cargo_capacity_m3(vessel)
        self._gauged = {name for name, setup in vessel.tanks.items() if setup.keys.level}
        self.tracks = {name: Track(vessel.tanks[name].tank, vessel.loadings) for name in cargo_tanks(vessel)}
        self.movements: list[Movement] = []
        self.finished: dict[str | None, Finished] = {}
        self._now_s = 0.0
        self._started_s: float | None = None

    def movement_of(self, tank: str) -> Movement | None:
        return next((it for it in self.movements if tank in it.tanks and not it.tanks[tank].has_left), None)

    def observe(self, now_s: float, gauges: Gauges) -> None:
        self._now_s, self._started_s = now_s, now_s if self._started_s is None else self._started_s
        for name, track in self.tracks.items():
            track.add(now_s, gauges[name])
        for name in self.tracks:
            if movement := self.movement_of(name):
                self._follow(name, movement)
            if not self.movement_of(name):
                self._watch(name)
        for movement in list(self.movements):
            if any(it is movement for it in self.movements):
                self._classify(movement)

    def regroup(self) -> None:
        """After the mate has named a cargo or set a plan."""
        for movement in list(self.movements):
            renamed = self._grades.rename(movement)
            if movement.is_adopted or not renamed:
                continue
            parts = {name: movement.tanks[name] for name in renamed}
            grade = parts[renamed[0]].grade
            if parts.keys() == movement.tanks.keys() and not self._of_grade(grade):
                movement.grade, movement.tops_off = grade, None
            for name, part in parts.items():
                if part.grade != movement.grade:
                    self._join(name, part)
                    self._withdraw(movement, name)

    def set_aside(self, movement: Movement) -> None:
        """The mate has taken over its tanks."""
        if movement.operation or not all(track.latest for track in self.tracks.values()):
            self.drop(movement)
        else:
            self._end(movement, movement.lasts())

    def drop(self, movement: Movement) -> None:
        self.movements = [it for it in self.movements if it is not movement]

    def _watch(self, name: str) -> None:
        track = self.tracks[name]
        if change := track.change_since_rest(self._now_s):
            assert track.before and track.known
            rises, now = change.m3 > 0, track.known
            plan = self._grades.plan(name) if rises else None
            part = TankMovement(
                track.before, self._grades.of_flow(name, rises), rises, now.doubted(UNSETTLED), now, self._now_s
            )
            self._join(
                name, replace(part, named=self._grades.holding(name).named, incoming=plan.cargo if plan else None)
            )

    def _join(self, name: str, part: TankMovement) -> None:
        movement = self._of_grade(part.grade)
        if movement and name in movement.tanks:  # the grade has come back to a tank that it had left
            self._end(movement, movement.lasts())
            movement = None
        if not movement:
            last = self.finished.get(part.grade)
            is_late = last and self._now_s - last.at_s <= TOP_OFF_WAIT * self._keys.quiet_s
            movement = Movement(f"{name} {part.moved.time}", part.grade, tops_off=last if is_late else None)
            self.movements.append(movement)
        movement.tanks[name] = part

    def _of_grade(self, grade: str | None) -> Movement | None:
        return next((it for it in self.movements if it.grade == grade and not it.is_adopted), None)

    def _withdraw(self, movement: Movement, name: str) -> None:
        if len(movement.tanks) == 1:
            self.drop(movement)
            if movement.operation:
                self._found("dismiss", movement, movement.openings)
        movement.keep_only(movement.tanks.keys() - {name})

    def _follow(self, name: str, movement: Movement) -> None:
        part, track = movement.tanks[name], self.tracks[name]
        assert track.known
        change = tank_change(track.tank, part.last, track.known)
        rises = change is not None and change.m3 > 0
        if not movement.is_adopted and change and self._grades.of_flow(name, rises, part) != part.grade:
            if has_moved(track.tank, part.last, track.known):
                self._hand_over(name, movement)
            elif part.is_flowing and track.settled:
                part.last = track.settled
        elif part.follow(self._now_s, track) and (net := tank_change(track.tank, part.opening, track.known)):
            part.rises = net.m3 > 0 if net.passes(0.0) else part.rises
            if rises and part.rises and (plan := self._grades.plan_for(name, part)):
                part.incoming = plan.cargo

    def _hand_over(self, name: str, movement: Movement) -> None:
        part = movement.tanks[name]
        self.tracks[name].rest_at(part.last)
        if not has_moved(self.tracks[name].tank, part.opening, part.last):
            self._withdraw(movement, name)
            return
        part.has_left = True
        self._grades.keep_blend(name, part, part.last)
        if not movement.active:
            self._end(movement, movement.lasts())

    def _classify(self, movement: Movement) -> None:
        net = movement.net(self.tracks)
        if not movement.operation:
            is_large = self._is_operation(movement, net)
            if self._pair(movement, net, is_large or self._is_over(movement)):
                return
            if is_large:
                self._announce(movement, net)
                return
            if movement.has_left_its_top_off(self.tracks):
                self._end(movement, movement.pause)
                return
            self._note_pause(movement, net)
        elif movement.turning_point or not movement.by_hand or net.passes(self._least_m3):
            if movement.by_hand and not movement.turning_point:
                movement.operation = "loading" if net.m3 > 0 else "discharge"
            movement.note_turning_point(self.tracks, self._least_m3)
            if self._has_turned(movement, net):
                return
        movement.note_rest(self.tracks)
        if not movement.by_hand and self._is_over(movement):
            is_at_rest = movement.is_settled(self.tracks) or self._holds_its_net(movement)
            self._end(movement, movement.candidate if is_at_rest else movement.lasts())

    def _note_pause(self, movement: Movement, net: Net) -> None:
        if net.transferred_m3 > net.tolerance_m3:
            movement.note_transfer(self.tracks)
        elif movement.is_top_off(net) and not any(part.is_flowing for part in movement.tanks.values()):
            # A tank that cannot be seen may be giving what this one takes.
            movement.pause = movement.pause if self._is_partly_blind(movement) else movement.lasts()

    def _is_partly_blind(self, movement: Movement) -> bool:
        return not self._gauged.isdisjoint((*self._unseen(movement, True), *self._unseen(movement, False)))

    def _is_operation(self, movement: Movement, net: Net) -> bool:
        """Past what a top-off could be, and past what tanks with dead gauges could have given or taken."""
        least_m3 = self._least_m3
        if (last := movement.tops_off) and (net.m3 > 0) == (last.operation == "loading") and not movement.operation:
            least_m3 = max(least_m3, LARGEST_TOP_OFF * last.m3)
        for name in self._unseen(movement, rises=net.m3 < 0):
            if (known := self.tracks[name].known) and known.volume_m3 is not None:
                least_m3 += known.volume_m3 if net.m3 > 0 else known.capacity_m3 - known.volume_m3
        return net.passes(least_m3)

    def _unseen(self, movement: Movement, rises: bool) -> list[str]:
        """The tanks with no volume that are in the movement, or may be."""
        return [
            name
            for name, track in self.tracks.items()
            if track.blind_since_s is not None and self._may_belong(name, movement, rises)
        ]

    def _may_belong(self, name: str, movement: Movement, rises: bool) -> bool:
        if other := self.movement_of(name):
            return other is movement
        if rises and any(part.incoming for part in movement.tanks.values()) and not self._grades.plan(name):
            return False
        return name not in movement.tanks and self._grades.of_flow(name, rises) == movement.grade

    def _pair(self, movement: Movement, net: Net, is_due: bool) -> bool:
        """Joins two movements that are the ends of a transfer between grades, as into a slop tank."""
        grades = self._grades
        is_slops = net.m3 > 0 and grades.takes_any(movement) and all(map(grades.is_slop_tank, movement.tanks))
        if not is_due and not is_slops:
            return False
        for other in self.movements:
            if other is movement or other.is_adopted or movement.tanks.keys() & other.tanks.keys():
                continue
            theirs = other.net(self.tracks)
            is_matched = (
                abs(net.m3 + theirs.m3) <= TRANSFER_MISMATCH * abs(net.m3) + net.tolerance_m3 + theirs.tolerance_m3
            )
            if net.m3 * theirs.m3 >= 0:
                if movement.grade is not None or len(self.movements) > 2:
                    continue
                merged, target = movement, other  # tanks with no cargo named go along with the only grade that moves
            elif grades.takes_any(movement) and (is_matched or (is_slops and -theirs.m3 > net.m3)):
                merged, target = movement, other
            elif grades.takes_any(other) and is_matched and not other.operation:
                merged, target = other, movement
            else:
                continue
            target.tanks |= merged.tanks
            target.candidate, target.pause = target.candidate if target.operation else None, None
            self.drop(merged)
            return True
        return False

    def _announce(self, movement: Movement, net: Net) -> None:
        """A transfer that came before it, or a small movement the other way, is booked first and apart."""
        for rest in filter(None, (movement.pause, movement.candidate)):
            earlier = movement.stated(self.tracks, until=rest)
            is_transfer = rest is movement.pause and earlier.transferred_m3 > earlier.tolerance_m3
            if is_transfer or (earlier.m3 * net.m3 < 0 and earlier.passes(0.0)):
                self._end(movement, rest)
                return
        movement.operation, movement.candidate, movement.pause = "loading" if net.m3 > 0 else "discharge", None, None
        self.finished.pop(movement.grade, None)
        self._found("start", movement, movement.openings)

    def _has_turned(self, movement: Movement, net: Net) -> bool:
        back = movement.net(self.tracks, movement.turning_point)
        if movement.sign * back.m3 >= 0 or not self._is_operation(movement, back):
            return False
        blind_s = [it for name in movement.tanks if (it := self.tracks[name].last_blind_s) is not None]
        was_watched = all(self._now_s - it > self._keys.settle_s for it in blind_s)
        has_jumped_back = was_watched and abs(net.m3) < self._least_m3 / 2
        self._end(movement, movement.present(self.tracks) if has_jumped_back else movement.turning_point)
        return True

    def _is_over(self, movement: Movement) -> bool:
        assert self._started_s is not None
        keys, idle_s = self._keys, self._now_s - movement.moved_s
        if self._now_s - self._started_s < 2 * keys.settle_s:
            return False
        is_blind = self._is_partly_blind(movement)
        if not is_blind and self._now_s - movement.rested_s >= keys.quiet_s and self._holds_its_net(movement):
            return True
        if idle_s < min(keys.quiet_s, 2 * keys.settle_s):
            return False
        if not movement.is_settled(self.tracks):
            return idle_s >= LONG_WAIT * max(keys.quiet_s, keys.settle_s)
        if is_blind:
            return idle_s >= LONG_WAIT * keys.quiet_s
        net = movement.net(self.tracks)
        if not movement.operation and net.is_transfer:
            return True
        may_be_a_start = not movement.operation and not movement.is_top_off(net)
        return idle_s >= keys.quiet_s * (LONG_WAIT if may_be_a_start else 1)

    def _holds_its_net(self, movement: Movement) -> bool:
        return movement.holds_its_net(self.tracks, self._least_m3 / 5)

    def _end(self, movement: Movement, at: Gauges | None) -> None:
        """A tank that joined after `at` goes back to its rest, from which it will be found to have moved again."""
        closing = {
            name: part.last if part.has_left else (at or {})[name]
            for name, part in movement.tanks.items()
            if part.has_left or name in (at or {})
        }
        net, stated = movement.net(self.tracks, until=closing), movement.stated(self.tracks, until=closing)
        if not movement.operation and net.passes(self._least_m3) and not movement.is_top_off(net):
            movement.operation = "loading" if net.m3 > 0 else "discharge"
            self._found("start", movement, movement.openings)
        if not at or at is not movement.pause:  # a gauge that has failed since a pause takes nothing from it
            closing = self._with_the_blind(movement, closing, net)
        if (after := movement.missed_after) and not movement.by_hand:
            closing = {name: it.doubted(MISSED_FLOW) if it.time > after else it for name, it in closing.items()}
        self.drop(movement)
        for name, gauge in closing.items():
            if not movement.tanks[name].has_left:
                self.tracks[name].rest_at(gauge)
                self._grades.keep_blend(name, movement.tanks[name], gauge)
        closing = {name: it for name, it in closing.items() if self._took_part(name, movement, it)} or closing
        last = self.finished.pop(movement.grade, None) if net.tolerance_m3 < abs(net.m3) + net.transferred_m3 else None
        if movement.operation:
            is_real = abs(net.m3) >= self._least_m3 / 2 or movement.by_hand or _is_blind(closing)
            self._found("finish" if is_real else "dismiss", movement, closing)
            if is_real and not movement.by_hand:
                last = Finished(movement.parcel, movement.grade, movement.operation, abs(net.m3), self._now_s)
                self.finished[movement.grade] = last
        elif last and movement.is_top_off(net):
            self._found("top-off", movement, closing)
            self.finished[movement.grade] = last
        elif max(abs(stated.m3), stated.transferred_m3) > stated.tolerance_m3:
            self._found("transfer", movement, closing)

    def _with_the_blind(self, movement: Movement, closing: dict[str, TankGauging], net: Net) -> dict[str, TankGauging]:
        """With the tanks that cannot show that they took no part."""
        moved_s = movement.moved_s
        for name, track in self.tracks.items():
            assert track.latest
            lost_s = track.blind_since_s
            was_lost_after = lost_s is not None and lost_s > moved_s + self._keys.settle_s
            if name in closing:
                if lost_s is not None and not movement.tanks[name].has_left:
                    closing[name] = closing[name].doubted(Message("gauge-lost")) if was_lost_after else track.latest
            elif movement.operation and not was_lost_after and (lost_s is not None or track.latest.doubt):
                rises = net.m3 > 0
                if name not in movement.tanks and self._may_belong(name, movement, rises):
                    plan, closing[name] = self._grades.plan(name) if rises else None, track.latest
                    part = TankMovement(
                        track.before or track.latest, movement.grade, rises, track.latest, track.latest, moved_s
                    )
                    movement.tanks[name] = replace(part, incoming=plan.cargo if plan else None)
        return closing

    def _took_part(self, name: str, movement: Movement, closing: TankGauging) -> bool:
        opening = movement.tanks[name].opening
        is_unsure = opening.volume_m3 is None or closing.volume_m3 is None or closing.doubt not in (None, UNSETTLED)
        return is_unsure or has_moved(self.tracks[name].tank, opening, closing)


def _is_blind(gauges: Mapping[str, TankGauging]) -> bool:
    return any(gauge.volume_m3 is None for gauge in gauges.values())
