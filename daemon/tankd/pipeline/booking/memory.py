"""What booking must not forget at a restart."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tankd.ledger.cargo.gaugings import ShipGauging
from tankd.pipeline.booking.movements import Finished, Movement


@dataclass(frozen=True, kw_only=True)
class CargoMemory:
    unix_s: float
    baseline: ShipGauging
    clock_s: float = 0.0
    anchor: ShipGauging | None = None
    before: ShipGauging | None = None
    known: ShipGauging | None = None
    movements: tuple[Movement, ...] = ()
    finished: tuple[Finished, ...] = ()
    endings: Mapping[str, int] = field(default_factory=dict)
