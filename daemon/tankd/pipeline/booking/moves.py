"""A move is one flow of one tank, between the gaugings on either side of it. These are the sums of moves."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from tankd.ledger.cargo.gaugings import MOVED_SHARE, Change, TankGauging, tank_change
from tankd.metrology.oil import Cargo
from tankd.metrology.tank import Tank
from tankd.pipeline.booking.records import Span
from tankd.pipeline.booking.spans import MISSED_FLOW, MISSED_START, REBOUND_SHARE

# Of what is transferred: by this much two tanks' gauges may fail to agree while it flows, and once it has settled.
FLOWING_IMBALANCE, SETTLED_IMBALANCE = 0.1, 0.005


class Move(NamedTuple):
    name: str
    tank: Tank
    flow: Span
    opening: TankGauging
    closing: TankGauging
    change: Change
    grade: str | None
    place: int
    """Among its tank's moves, booked or not."""
    is_last: bool
    is_settled: bool


class Part(NamedTuple):
    """One tank's part in a parcel or a transfer."""

    opening: TankGauging
    closing: TankGauging
    """While the tank flows, where it is, marked as unsettled."""
    change: Change | None
    incoming: Cargo | None = None
    has_left: bool = False
    """The tank has gone on to something else."""

    @property
    def rises(self) -> bool:
        return self.change is not None and self.change.m3 > 0

    @property
    def has_moved(self) -> bool:
        return self.change is not None and self.change.passes(MOVED_SHARE * self.closing.capacity_m3)


class Net(NamedTuple):
    m3: float
    tolerance_m3: float
    transferred_m3: float
    """How much of what rose was matched by what fell."""
    shared_m3: float
    is_settled: bool

    def passes(self, least_m3: float) -> bool:
        return abs(self.m3) > least_m3 + self.tolerance_m3 + self.shared_m3 + FLOWING_IMBALANCE * self.transferred_m3

    @property
    def is_two_way(self) -> bool:
        return self.transferred_m3 > self.tolerance_m3 / 2

    @property
    def is_even(self) -> bool:
        imbalance = SETTLED_IMBALANCE if self.is_settled else FLOWING_IMBALANCE
        return abs(self.m3) <= self.tolerance_m3 + imbalance * self.transferred_m3


def moves_of(name: str, tank: Tank, spans: Sequence[Span]) -> list[Move]:
    """Those that are not yet booked, and are more than the gauge may be out by."""
    found = []
    for at, flow in enumerate(spans):
        if flow.kind != "flow" or not at:
            continue
        after = spans[at + 1] if at + 1 < len(spans) else None
        opening, closing = spans[at - 1].gauging, after.gauging if after and after.kind == "rest" else flow.gauging
        change = tank_change(tank, opening, closing)
        if change and (
            change.passes(MOVED_SHARE * tank.capacity_m3) or abs(change.m3) > REBOUND_SHARE * tank.capacity_m3
        ):
            found.append((flow, opening, closing, change, after is not None))
    return [
        Move(name, tank, flow, opening, closing, change, flow.label.grade, place, place == len(found), has_ended)
        for place, (flow, opening, closing, change, has_ended) in enumerate(found, 1)
        if not flow.is_booked
    ]


def by_tank(moves: Iterable[Move]) -> dict[str, list[Move]]:
    found: dict[str, list[Move]] = {}
    for move in moves:
        found.setdefault(move.name, []).append(move)
    return found


def parts_of(moves: Iterable[Move]) -> dict[str, Part]:
    return {name: _part(own) for name, own in by_tank(moves).items()}


def net_of(moves: Sequence[Move]) -> Net:
    """From each tank's first gauging to its last, so that the errors of those between do not add up."""
    changes = [change for own in by_tank(moves).values() if (change := _change(own))]
    net_m3, gross_m3 = sum(it.m3 for it in changes), sum(abs(it.m3) for it in changes)
    tolerance_m3, shared_m3 = (
        sum(it.tolerance_m3 + it.thermal_m3 for it in changes),
        sum(it.shared_m3 for it in changes),
    )
    return Net(net_m3, tolerance_m3, (gross_m3 - abs(net_m3)) / 2, shared_m3, all(it.is_settled for it in moves))


def began_s(moves: Iterable[Move]) -> float:
    return min(it.flow.from_s for it in moves)


def ended_s(moves: Iterable[Move]) -> float:
    return max(it.flow.to_s for it in moves)


def can_follow(moves: Iterable[Move], later: Iterable[Move]) -> bool:
    """No tank did anything else in between."""
    places = {it.name: it.place for it in moves}
    return all(places.get(name, own[0].place - 1) == own[0].place - 1 for name, own in by_tank(later).items())


def runs_of(moves: Iterable[Move], slack_s: float) -> Iterator[list[Move]]:
    """A run is the moves of one grade that overlap. It ends where all of them stop, or stop and turn back."""
    run: list[Move] = []
    for move in sorted(moves, key=lambda it: it.flow.from_s):
        if run:
            apart_s = move.flow.from_s - ended_s(run)
            turns = apart_s > -slack_s and _turns(run, move)
            if turns or apart_s >= slack_s or not can_follow(run, [move]):
                yield run
                run = []
        run.append(move)
    if run:
        yield run


def _turns(run: Sequence[Move], move: Move) -> bool:
    """A tank that has only just begun to move the other way is the far end of a transfer, and no turn."""
    is_against = sum(it.change.m3 for it in run) * move.change.m3 < 0
    middle_s = (began_s(run) + ended_s(run)) / 2
    return is_against and all(it.is_settled for it in run) and move.flow.from_s > middle_s


def _change(own: Sequence[Move]) -> Change | None:
    return own[0].change if len(own) == 1 else tank_change(own[0].tank, own[0].opening, own[-1].closing)


def _part(own: Sequence[Move]) -> Part:
    opening, closing, change = own[0].opening, own[-1].closing, _change(own)
    if (doubt := own[0].flow.doubt) and doubt != MISSED_FLOW:
        opening = opening.doubted(doubt)
    if doubt == MISSED_FLOW or any(it.flow.doubt in (MISSED_START, MISSED_FLOW) for it in own[1:]):
        closing = closing.doubted(MISSED_FLOW)
    incoming = next((it.flow.label.incoming for it in reversed(own) if it.flow.label.incoming), None)
    return Part(opening, closing, change, incoming, not own[-1].is_last)
