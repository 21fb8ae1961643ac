"""A movement is the tanks of one grade that have changed. Its net change tells a loading from a transfer."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from tankd.ledger.cargo.figures import Operation
from tankd.ledger.cargo.gaugings import MOVED_SHARE, UNSETTLED, Change, TankGauging, has_moved, tank_change
from tankd.metrology.oil import Cargo
from tankd.pipeline.booking.settling import SAME_SHARE, Track

# Of what is transferred: by this much two tanks' gauges may fail to agree while it flows, and once it has settled.
FLOWING_IMBALANCE, SETTLED_IMBALANCE = 0.1, 0.005
LEAST_STATED = 0.001
"""Of its tanks' capacity. A smaller difference gets no entry, and is stated with their next parcel."""

Tracks = Mapping[str, Track]
Gauges = Mapping[str, TankGauging]


@dataclass
class TankMovement:
    """One tank's part in a movement."""

    opening: TankGauging
    grade: str | None
    rises: bool
    last: TankGauging
    """Where it last came to rest; while it flows, where it is, marked as unsettled."""
    moved: TankGauging
    moved_s: float
    """Where and when it was last seen to move."""
    named: int = 0
    """The entry that had last named its cargo."""
    overrules_plan: bool = False
    """That entry was made while it filled."""
    incoming: Cargo | None = None
    has_left: bool = False
    """The tank has gone on to another parcel, and `last` is its closing gauge."""
    rest: TankGauging | None = None
    """Where it last came to rest, even if it has moved since."""

    @property
    def is_flowing(self) -> bool:
        return self.last.doubt == UNSETTLED

    def follow(self, now_s: float, track: Track) -> bool:
        """True if it has moved."""
        known, settled = track.known, track.settled
        assert known
        if has_moved(track.tank, self.moved, known) or (self.moved.volume_m3 is None and known.volume_m3 is not None):
            self.moved, self.moved_s, self.last = known, now_s, known.doubted(UNSETTLED)
            if settled and not has_moved(track.tank, settled, known):  # it only creeps
                self.moved = self.last = self.rest = settled
            return True
        if settled and (track.is_better(settled, self.last) or track.differs(self.last, settled)):
            # Measured from a crest, or from just short of where the flow ended, mere noise would be a new move.
            self.moved = settled if self.is_flowing else self.moved
            self.last = self.rest = settled
        elif settled and track.restates(self.moved, settled):
            self.moved = self.last = self.rest = settled
        elif known.seen.by_tape and known.doubt:  # the tank may have gone on filling since the tape was read
            self.last = self.last.doubted(known.doubt)
        return False


@dataclass(frozen=True)
class Finished:
    """The latest parcel of a grade, to which a late top-off belongs."""

    parcel: str
    grade: str | None
    operation: Operation
    m3: float
    at_s: float


class Net(NamedTuple):
    m3: float
    tolerance_m3: float
    transferred_m3: float
    """How much of what rose was matched by what fell."""
    shared_m3: float

    @staticmethod
    def of(changes: Iterable[Change]) -> "Net":
        changes = list(changes)
        net_m3, gross_m3 = sum(it.m3 for it in changes), sum(abs(it.m3) for it in changes)
        tolerance_m3 = sum(it.tolerance_m3 + it.thermal_m3 for it in changes)
        return Net(net_m3, tolerance_m3, (gross_m3 - abs(net_m3)) / 2, sum(it.shared_m3 for it in changes))

    def passes(self, least_m3: float) -> bool:
        return abs(self.m3) > least_m3 + self.tolerance_m3 + self.shared_m3 + FLOWING_IMBALANCE * self.transferred_m3

    @property
    def is_one_way(self) -> bool:
        return self.transferred_m3 <= self.tolerance_m3 < abs(self.m3)

    @property
    def is_transfer(self) -> bool:
        is_even = abs(self.m3) <= self.tolerance_m3 + SETTLED_IMBALANCE * self.transferred_m3
        return is_even and self.transferred_m3 > max(self.tolerance_m3 / 2, abs(self.m3))


@dataclass
class Movement:
    parcel: str
    grade: str | None
    tanks: dict[str, TankMovement] = field(default_factory=dict)
    operation: Operation | None = None
    """None until it is large enough to be in the journal."""
    by_hand: bool = False
    is_adopted: bool = False
    """It was taken up from the journal, and keeps all its tanks whatever their grades."""
    tops_off: Finished | None = None
    turning_point: Gauges | None = None
    """The closing gauge, if the cargo turns back."""
    candidate: Gauges | None = None
    """The closing gauge, unless more cargo comes or goes."""
    rested_s: float = 0.0
    """When the cargo of that gauge last moved. A transfer since then does not count."""
    pause: Gauges | None = None
    """The closing gauge of the top-off or the transfer that it has been so far, if something else follows."""
    missed_after: str | None = None
    """The time of the last gauge before a long stop of the daemon."""

    @property
    def active(self) -> dict[str, TankMovement]:
        return {name: part for name, part in self.tanks.items() if not part.has_left}

    @property
    def openings(self) -> dict[str, TankGauging]:
        return {name: part.opening for name, part in self.tanks.items()}

    @property
    def moved_s(self) -> float:
        return max(part.moved_s for part in self.tanks.values())

    @property
    def sign(self) -> int:
        return -1 if self.operation == "discharge" else 1

    @property
    def capacity_m3(self) -> float:
        return sum(part.opening.capacity_m3 for part in self.tanks.values())

    def is_top_off(self, net: Net) -> bool:
        last = self.tops_off
        return last is not None and net.is_one_way and (net.m3 > 0) == (last.operation == "loading")

    def keep_only(self, names: Container[str]) -> None:
        """The other tanks go from each of its gauges too."""
        self.tanks = {name: part for name, part in self.tanks.items() if name in names}
        self.turning_point, self.candidate, self.pause = (
            {name: gauge for name, gauge in (gauges or {}).items() if name in names} or None
            for gauges in (self.turning_point, self.candidate, self.pause)
        )

    def present(self, tracks: Tracks) -> dict[str, TankGauging]:
        return {
            name: part.last if part.has_left else tracks[name].known or part.last for name, part in self.tanks.items()
        }

    def lasts(self) -> dict[str, TankGauging]:
        return {name: part.last for name, part in self.tanks.items()}

    def net(self, tracks: Tracks, since: Gauges | None = None, until: Gauges | None = None) -> Net:
        """From its opening to the present, unless told. A tank that either gauge lacks had not yet moved."""
        until, changes = self.present(tracks) if until is None else until, []
        for name, part in self.tanks.items():
            old, new = (since or {}).get(name, part.opening), until.get(name, part.opening)
            if old is not new and (change := tank_change(tracks[name].tank, old, new)):
                changes.append(change)
        return Net.of(changes)

    def stated(self, tracks: Tracks, since: Gauges | None = None, until: Gauges | None = None) -> Net:
        """The net of the tanks that really changed, with what is too little for an entry added to its tolerance."""
        since, until = {**self.openings, **(since or {})}, self.present(tracks) if until is None else until
        moved = {name: it for name, it in until.items() if has_moved(tracks[name].tank, since[name], it)}
        net = Net.of(
            change for name, it in moved.items() if (change := tank_change(tracks[name].tank, since[name], it))
        )
        return net._replace(tolerance_m3=net.tolerance_m3 + LEAST_STATED * sum(it.capacity_m3 for it in moved.values()))

    def is_settled(self, tracks: Tracks) -> bool:
        return all(not part.is_flowing or tracks[name].blind_since_s is not None for name, part in self.active.items())

    def holds_its_net(self, tracks: Tracks, most_m3: float) -> bool:
        """A parcel is as it was at its closing gauge, though a swell or a transfer keeps its tanks moving."""
        if not self.operation or not self.candidate or self._lacks_a_rest(self.candidate):
            return False
        since = self.net(tracks, self.candidate)
        return abs(since.m3) <= min(since.tolerance_m3 + SETTLED_IMBALANCE * since.transferred_m3, most_m3)

    def _lacks_a_rest(self, gauges: Gauges) -> bool:
        """A tank had no settled level in them."""
        return any(
            gauges[name].volume_m3 is None or gauges[name].doubt == UNSETTLED for name in self.active if name in gauges
        )

    def note_rest(self, tracks: Tracks) -> None:
        """A transfer that follows a parcel is left out of its closing gauge."""
        if not self.is_settled(tracks) or (lasts := self.lasts()) == self.candidate:
            return
        if not (self.operation and self.candidate and self.net(tracks, self.candidate, lasts).is_transfer):
            self.candidate, self.rested_s = lasts, self.moved_s

    def note_transfer(self, tracks: Tracks) -> None:
        """In a swell the tanks may never be still together, so each counts with its own last rest."""
        rests = {name: part.rest for name, part in self.tanks.items() if part.rest}
        if rests == self.pause or not (new := self.net(tracks, until=rests)).is_transfer:
            return
        old = self.net(tracks, until=self.pause or {})
        # Of two pauses the more even is kept, lest the trickle that starts a parcel be taken into the transfer.
        is_as_even = abs(new.m3) <= max(abs(old.m3), SAME_SHARE * self.capacity_m3)
        if is_as_even or new.transferred_m3 > old.transferred_m3 + new.tolerance_m3:
            self.pause = rests

    def has_left_its_top_off(self, tracks: Tracks) -> bool:
        """Since the pause, cargo has begun to pass between its tanks."""
        if not self.pause or not self.is_top_off(self.net(tracks, until=self.pause)):
            return False
        since = self.stated(tracks, self.pause)
        return since.transferred_m3 > since.tolerance_m3

    def note_turning_point(self, tracks: Tracks, least_m3: float) -> None:
        floor_m3 = MOVED_SHARE * self.capacity_m3
        if not self.turning_point or (
            (past := self.net(tracks, self.turning_point)).passes(floor_m3) and self.sign * past.m3 > 0
        ):
            self.turning_point = self.lasts()
        elif self.candidate and self.candidate != self.turning_point and self.is_settled(tracks):
            is_rough = any(gauge.doubt == UNSETTLED for gauge in self.turning_point.values())
            if self.sign * self.net(tracks, self.turning_point, self.candidate).m3 > (
                -least_m3 / 2 if is_rough else 0.0
            ):
                self.turning_point = self.candidate
