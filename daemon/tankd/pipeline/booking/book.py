"""Which parcels, transfers and differences the tanks' spans and the mate's entries make.

`book` keeps nothing. It is run again over all that is not yet in the journal, so a late entry is just one more input.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from tankd.ledger.cargo.figures import Operation
from tankd.ledger.cargo.gaugings import TankGauging, tank_change
from tankd.ledger.journal.loading import TOP_OFF_WAIT
from tankd.ledger.journal.plans import MORE_OR_LESS
from tankd.pipeline.booking.moves import (
    Move,
    Net,
    Part,
    began_s,
    can_follow,
    ended_s,
    moves_of,
    net_of,
    parts_of,
    runs_of,
)
from tankd.pipeline.booking.records import Closed, Label, OpenParcel, Span
from tankd.pipeline.booking.spans import READING_OLD
from tankd.settings.vessel import Vessel
from tankd.words import Message

# In multiples of `quiet_s`: the wait for a dead gauge or the rest of a trickle, and for the rest of a plan.
LONG_WAIT, PLAN_WAIT = 4, 24
LARGEST_TOP_OFF = 0.03
"""Of the parcel."""
TRANSFER_MISMATCH = 0.05
GAUGE_LOST = Message("gauge-lost")

Spans = Mapping[str, Sequence[Span]]
Run = list[Move]


class Entries(NamedTuple):
    """What the journal says, as far as booking needs it."""

    labels: Mapping[tuple[str, bool], Label]
    """By a tank, and whether it would rise."""
    emptied: Collection[str] = ()
    """The tanks that may take any cargo next."""
    targets_m3: Mapping[str, tuple[float, float]] = {}
    """By a plan's cargo: what was ordered, and how much of that is booked."""
    opened: Sequence[OpenParcel] = ()
    closed: Sequence[Closed] = ()


@dataclass
class Movement:
    """Moves of one grade that are booked together."""

    moves: Run
    operation: Operation | None = None
    """None while it is too small for a parcel."""
    opened: OpenParcel | None = None
    tops_off: Closed | None = None
    moved_s: float = 0.0
    """When cargo last came or went. A transfer or a leak since then does not count."""
    is_over: bool = False
    stated: Mapping[str, Part] = field(default_factory=dict)
    """The parts that its moves do not give: of tanks that went unseen, or that the mate gauged."""
    pauses: list[tuple[float, float]] = field(default_factory=list)

    @property
    def grade(self) -> str | None:
        return self.moves[0].grade if self.moves else None

    @property
    def parcel(self) -> str:
        if self.opened:
            return self.opened.parcel
        first = self.moves[0]
        return f"{first.name} {first.opening.time} {first.flow.from_s:.0f}"

    @cached_property
    def net(self) -> Net:
        return net_of(self.moves)

    @cached_property
    def parts(self) -> dict[str, Part]:
        return {**parts_of(self.moves), **self.stated}


def book(vessel: Vessel, least_m3: float, spans: Spans, entries: Entries, now_s: float) -> list[Movement]:
    """In the order in which they began. `least_m3` is the smallest parcel."""
    moves = [move for name, own in spans.items() for move in moves_of(name, vessel.tanks[name].tank, own)]
    booker = _Booker(vessel, least_m3, spans, entries, now_s, moves)
    found = [movement for runs in booker.runs_by_grade() for movement in booker.movements(runs)]
    return sorted(found, key=lambda it: began_s(it.moves))


def under_one_start(
    vessel: Vessel, least_m3: float, movements: Sequence[Movement], opened: OpenParcel, known: Mapping[str, TankGauging]
) -> Movement:
    """An operation that the mate started has every tank from its own opening gauge, and only the mate ends it."""
    moves = sorted((move._replace(grade=None) for it in movements for move in it.moves), key=lambda it: it.flow.from_s)
    net, moved, parts = net_of(moves), parts_of(moves), {}
    for name in (it for it in known if it in opened.openings):
        parts[name] = Part(opened.openings[name], known[name], None)
        if part := moved.get(name):
            change = tank_change(vessel.tanks[name].tank, opened.openings[name], known[name]) or part.change
            parts[name] = parts[name]._replace(change=change, incoming=part.incoming)
    return Movement(moves, _direction(net) if net.passes(least_m3) else opened.operation, opened, stated=parts)


def with_unseen(movement: Movement, others: Collection[str], spans: Spans, entries: Entries,
                latest: Mapping[str, TankGauging | None], settle_s: float) -> Movement:  # fmt: skip
    """A parcel that is over, with each tank whose gauge cannot show what part it took. `others` did something else."""
    rises, unseen = movement.operation == "loading", {}
    for name, own in spans.items():
        part, last, now = movement.parts.get(name), own[-1], latest[name]
        if not part and (name in others or not _may_join(movement.moves, name, rises, entries)):
            continue
        known = next((it.gauging for it in reversed(own) if it.kind != "gap"), last.gauging)
        opening, closing = (part.opening, part.closing) if part else (known, known)
        if own[0].kind == "gap" and own[0].to_s > began_s(movement.moves) + settle_s:
            opening = own[0].gauging
        if part and part.has_left:
            pass
        elif last.kind == "gap" and last.from_s <= movement.moved_s + settle_s:
            opening = opening if part or last.from_s > began_s(movement.moves) else opening.doubted(READING_OLD)
            closing = last.gauging
        elif last.kind == "gap":
            closing = closing.doubted(GAUGE_LOST) if part else closing
        elif now and now.doubt and (now.seen.by_tape or not part):  # it may have filled since the tape was read
            closing = closing.doubted(now.doubt)
        if opening is not (part.opening if part else known) or closing is not (part.closing if part else known):
            incoming = part.incoming if part else entries.labels[name, rises].incoming
            unseen[name] = Part(opening, closing, None, incoming, bool(part and part.has_left))
    return replace(movement, stated=unseen)


def _may_join(moves: Run, name: str, rises: bool, entries: Entries) -> bool:
    label, is_planned = entries.labels[name, rises], any(it.flow.label.incoming for it in moves)
    return label.grade == moves[0].grade and not (rises and is_planned and not label.incoming)


class _Booker:
    def __init__(
        self, vessel: Vessel, least_m3: float, spans: Spans, entries: Entries, now_s: float, moves: Run
    ) -> None:
        self._vessel, self._keys, self._least_m3 = vessel, vessel.loadings, least_m3
        self._spans, self._entries, self._now_s, self._moves = spans, entries, now_s, moves
        self._unclaimed = list(entries.opened)
        self._silent = [name for name, own in spans.items() if own[-1].kind == "gap" and vessel.tanks[name].keys.level]

    def runs_by_grade(self) -> list[list[Run]]:
        """A run that is the far end of a transfer from another grade is first given that grade."""
        runs, paired = [run for own in self._runs(self._moves) for run in own], set()
        for at, run in enumerate(runs):
            other = next((it for it in runs if self._goes_with(run, it)), None) if id(run) not in paired else None
            if other:
                runs[at] = [it._replace(grade=other[0].grade) for it in run]
                paired.add(id(other))
        return self._runs([move for run in runs for move in run])

    def movements(self, runs: list[Run]) -> list[Movement]:
        """Of one grade. One is over only if those before it are."""
        found: list[Movement] = []
        last = next((it for it in self._entries.closed if it.grade == runs[0][0].grade), None)
        while runs:
            found.append(movement := self._begin(runs, last))
            last = closed_by(movement, self._now_s) if movement.operation else movement.tops_off
        for at, movement in enumerate(found):
            movement.is_over = (not at or found[at - 1].is_over) and self._is_over(movement, found[at + 1 :])
            if (
                movement.is_over
                and not (movement.operation or movement.tops_off)
                and movement.net.passes(self._least_m3)
            ):
                movement.operation = _direction(movement.net)  # the silent tank never came back to explain it
        return found

    def _runs(self, moves: Run) -> list[list[Run]]:
        grades = dict.fromkeys(it.grade for it in moves)
        return [list(runs_of((it for it in moves if it.grade == grade), self._keys.settle_s / 2)) for grade in grades]

    def _goes_with(self, run: Run, other: Run) -> bool:
        """A slop tank, an emptied one, or one with no cargo named may exchange cargo with any grade."""
        slops = [self._vessel.tanks[it.name].keys.role == "slop" for it in run]
        takes_any = all(
            not it.flow.label.incoming
            and (is_slop or not it.grade or (it.flow.rises and it.name in self._entries.emptied))
            for it, is_slop in zip(run, slops, strict=True)
        )
        if not takes_any or run[0].grade == other[0].grade or {it.name for it in run} & {it.name for it in other}:
            return False
        if max(began_s(run), began_s(other)) > min(ended_s(run), ended_s(other)) + self._keys.settle_s / 2:
            return False
        own, theirs, both = net_of(run), net_of(other), net_of([*run, *other])
        if own.m3 * theirs.m3 > 0:
            return run[0].grade is None
        if all(slops) and 0 < own.m3 < -theirs.m3:
            return True
        if self._claim([*run, *other]):  # two parcels may well run at the same rate for a while
            return both.is_settled and both.is_even
        return abs(both.m3) <= TRANSFER_MISMATCH * abs(own.m3) + both.tolerance_m3

    def _begin(self, runs: list[Run], last: Closed | None) -> Movement:
        """Takes the next movement off `runs`. Small runs add up until they are a parcel, or something else begins."""
        if last and began_s(runs[0]) - last.at_s > TOP_OFF_WAIT * self._keys.quiet_s:
            last = None
        movement = Movement([])
        while runs and (not movement.moves or self._leads_to(movement, runs[0])):
            movement = _joined(movement, [runs.pop(0)])
            net, movement.moved_s = movement.net, ended_s(movement.moves)
            if last and (net.m3 > 0) == (last.operation == "loading") and not (net.is_two_way or net.is_even):
                movement.tops_off = last
            least_m3 = max(self._least_m3, LARGEST_TOP_OFF * last.m3 if last and movement.tops_off else 0.0)
            if opened := self._claim(movement.moves):
                self._unclaimed.remove(opened)
            if opened or net.passes(least_m3 + self._hidden_m3(movement.moves, net)):
                operation = opened.operation if opened and not net.passes(least_m3) else _direction(net)
                return self._carry_on(replace(movement, operation=operation, opened=opened, tops_off=None), runs)
        return movement

    def _leads_to(self, small: Movement, run: Run) -> bool:
        old, new = small.net, net_of(run)
        if began_s(run) - small.moved_s >= self._wait_s(small) or not can_follow(small.moves, run):
            return False
        if old.is_two_way and old.is_even:
            return False
        if new.passes(self._least_m3):
            return old.m3 * new.m3 > 0 and not old.is_two_way
        return not (small.tops_off and new.is_two_way)

    def _carry_on(self, parcel: Movement, runs: list[Run]) -> Movement:
        """More cargo takes in whatever came between. Of the rest, only a rebound that soon ended is the parcel's."""
        sign, count = 1 if parcel.operation == "loading" else -1, 0
        kept_s, sealed_s = (parcel.opened.moved_s, parcel.opened.sealed_s) if parcel.opened else (0.0, None)
        while count < len(runs) and began_s(runs[count]) < max(parcel.moved_s + self._wait_s(parcel), kept_s):
            if sealed_s and parcel.moved_s <= sealed_s <= began_s(runs[count]):
                break
            since = [move for run in runs[: count + 1] for move in run]
            if not can_follow(parcel.moves + since[: -len(runs[count])], runs[count]):
                break
            net, count = net_of(since), count + 1
            if sign * net.m3 > 0 and not net.is_even:
                parcel = replace(_joined(parcel, runs[:count]), moved_s=ended_s(since))
                runs[:count], count = [], 0
            elif net.passes(self._least_m3):
                return parcel
        since = [move for run in runs[:count] for move in run]
        if since and ended_s(since) - parcel.moved_s < self._keys.quiet_s / 2 and not net_of(since).is_two_way:
            parcel, runs[:count] = _joined(parcel, runs[:count]), []
        return parcel

    def _claim(self, moves: Run) -> OpenParcel | None:
        return next((it for it in self._unclaimed if any(it.holds(move.name, move.flow) for move in moves)), None)

    def _hidden_m3(self, moves: Run, net: Net) -> float:
        """What silent tanks could have given or taken. Only a lone tank with no plan may be the end of a transfer."""
        if len({it.name for it in moves}) > 1 or moves[0].flow.label.incoming:
            return 0.0
        silent = (self._spans[name] for name in self._silent if _may_join(moves, name, net.m3 < 0, self._entries))
        known = [own[-2].gauging for own in silent if len(own) > 1 and own[-2] is not moves[-1].flow]
        return sum((it.volume_m3 or 0.0) if net.m3 > 0 else it.capacity_m3 - (it.volume_m3 or 0.0) for it in known)

    def _wait_s(self, movement: Movement) -> float:
        """A pause of this length ends it."""
        keys, net, moves = self._keys, movement.net, movement.moves
        if not movement.operation and net.is_two_way and net.is_even:
            return min(keys.quiet_s, 2 * keys.settle_s)
        target_m3, booked_m3 = self._entries.targets_m3.get(movement.grade or "", (0.0, 0.0))
        short_m3, is_sealed = target_m3 - booked_m3 - net.m3, movement.opened and movement.opened.sealed_s
        if movement.operation == "loading" and short_m3 > LARGEST_TOP_OFF * target_m3 and not is_sealed:
            return keys.quiet_s * (PLAN_WAIT if short_m3 > MORE_OR_LESS * target_m3 else LONG_WAIT)
        ways = [movement.operation == "loading"] if movement.operation else [True, False]
        own, busy = {it.name for it in moves}, {it.name for it in self._moves}
        is_blind = any(
            name in own or (name not in busy and _may_join(moves, name, rises, self._entries))
            for name in self._silent
            for rises in ways
        )
        return keys.quiet_s * (1 if (movement.operation or movement.tops_off) and not is_blind else LONG_WAIT)

    def _is_over(self, movement: Movement, later: Sequence[Movement]) -> bool:
        if not movement.net.is_settled:
            return False
        if any(it.operation for it in later) or (
            movement.operation and all(it.has_left for it in movement.parts.values())
        ):
            return True
        if later and not movement.operation:
            return later[0].net.is_settled
        wait_s = self._wait_s(movement)
        may_join = any(not it.net.is_settled and began_s(it.moves) - movement.moved_s < wait_s for it in later)
        return self._now_s - movement.moved_s >= wait_s and not may_join


def closed_by(parcel: Movement, at_s: float) -> Closed:
    assert parcel.operation
    return Closed(parcel.parcel, parcel.grade, parcel.operation, abs(parcel.net.m3), at_s, tuple(parcel.parts))


def _joined(movement: Movement, runs: Sequence[Run]) -> Movement:
    moves, pauses = list(movement.moves), list(movement.pauses)
    for run in runs:
        pauses += [(ended_s(moves), began_s(run))] if moves else []
        moves += run
    return replace(movement, moves=moves, pauses=pauses, tops_off=None)


def _direction(net: Net) -> Operation:
    return "loading" if net.m3 > 0 else "discharge"
