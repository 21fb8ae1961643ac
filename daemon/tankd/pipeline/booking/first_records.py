"""Version 1 of the `cargo` checkpoint, whose names never change, and how it is made into spans."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from tankd.ledger.cargo.figures import Operation
from tankd.ledger.cargo.gaugings import UNSETTLED, ShipGauging, TankGauging
from tankd.metrology.oil import Cargo
from tankd.pipeline.booking.records import BookingRecord, Closed, Label, OpenParcel, Span, TankRecord
from tankd.pipeline.booking.spans import MISSED_FLOW


@dataclass(frozen=True, kw_only=True)
class TankMovementRecord:
    opening: TankGauging
    grade: str | None
    rises: bool
    last: TankGauging
    moved: TankGauging
    moved_s: float
    named: int = 0
    overrules_plan: bool = False
    incoming: Cargo | None = None
    has_left: bool = False
    rest: TankGauging | None = None


@dataclass(frozen=True, kw_only=True)
class FinishedRecord:
    parcel: str
    grade: str | None
    operation: Operation
    m3: float
    at_s: float


@dataclass(frozen=True, kw_only=True)
class MovementRecord:
    parcel: str
    grade: str | None
    legs: Mapping[str, TankMovementRecord] = field(default_factory=dict)
    operation: Operation | None = None
    by_hand: bool = False
    is_adopted: bool = False
    tops_off: FinishedRecord | None = None
    peak: Mapping[str, TankGauging] | None = None
    candidate: Mapping[str, TankGauging] | None = None
    rested_s: float = 0.0
    lull: Mapping[str, TankGauging] | None = None
    missed_after: str | None = None


@dataclass(frozen=True, kw_only=True)
class CargoRecord:
    version: Literal[1] = 1
    unix_s: float
    baseline: ShipGauging
    clock_s: float = 0.0
    anchor: ShipGauging | None = None
    before: ShipGauging | None = None
    known: ShipGauging | None = None
    movements: tuple[MovementRecord, ...] = ()
    finished: tuple[FinishedRecord, ...] = ()
    endings: Mapping[str, int] = field(default_factory=dict)


def brought_up(old: CargoRecord | BookingRecord) -> BookingRecord:
    if isinstance(old, BookingRecord):
        return old
    spans: dict[str, list[Span]] = {}
    parts = [(movement, name, it) for movement in old.movements for name, it in movement.legs.items()]
    # It did not keep when a flow began, so all of one movement's flows are taken to have run together.
    began_s = {it.parcel: min(part.moved_s for part in it.legs.values()) - 1 for it in old.movements}
    for movement, name, part in sorted(parts, key=lambda it: not it[2].has_left):
        from_s, own = began_s[movement.parcel], spans.setdefault(name, [])
        own += [] if own else [Span("rest", from_s, from_s, part.opening)]
        label = Label(part.grade, part.incoming, part.named, part.overrules_plan)
        own.append(
            Span(
                "flow",
                from_s,
                part.moved_s,
                part.last,
                part.rises,
                label,
                MISSED_FLOW if movement.missed_after else None,
            )
        )
        own += [] if part.last.doubt == UNSETTLED else [Span("rest", part.moved_s, old.clock_s, part.last)]
    for name, gauging in old.before.tanks.items() if old.before else ():
        if gauging.volume_m3 is not None:
            spans.setdefault(name, [Span("rest", old.clock_s, old.clock_s, gauging)])
    return BookingRecord(
        unix_s=old.unix_s,
        clock_s=old.clock_s,
        tables=old.baseline.tables,
        tanks={name: TankRecord(tuple(own), old.baseline.tanks.get(name)) for name, own in spans.items()},
        opened=tuple(_opened(it, began_s[it.parcel]) for it in old.movements if it.operation),
        closed=tuple(Closed(it.parcel, it.grade, it.operation, it.m3, it.at_s) for it in old.finished),
        endings=old.endings,
    )


def _opened(old: MovementRecord, began_s: float) -> OpenParcel:
    parts = old.legs.items()
    return OpenParcel(
        old.parcel,
        old.operation,
        dict.fromkeys(old.legs, began_s),
        {name: it.opening for name, it in parts},
        {name: it.last for name, it in parts if it.has_left},
        {name: it.incoming for name, it in parts if it.incoming},
        by_hand=old.by_hand,
    )
