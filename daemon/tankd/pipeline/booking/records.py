"""The `cargo` checkpoint, as it is stored. These names are the released ones, and never change."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from tankd.ledger.actions.finishing import SoFar
from tankd.ledger.cargo.figures import Operation
from tankd.ledger.cargo.gaugings import ShipGauging, TankGauging
from tankd.metrology.oil import Cargo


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

    def so_far(self) -> SoFar:
        tanks = self.legs.items()
        return SoFar(
            {name: it.opening for name, it in tanks},
            {name: it.last for name, it in tanks if it.has_left},
            {name: it.incoming for name, it in tanks if it.incoming},
            {},
        )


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
