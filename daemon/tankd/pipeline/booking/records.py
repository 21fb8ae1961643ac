"""The `cargo` checkpoint, as it is stored. Times are by booking's own clock, which runs on through a restart."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from tankd.ledger.actions.finishing import SoFar
from tankd.ledger.cargo.figures import Operation
from tankd.ledger.cargo.gaugings import TankGauging
from tankd.metrology.oil import Cargo
from tankd.words import Message


@dataclass(frozen=True)
class Label:
    """What the journal says that a flow is of."""

    grade: str | None = None
    incoming: Cargo | None = None
    """By a plan."""
    named: int = 0
    """The entry that had last named the tank's cargo."""
    overrules_plan: bool = False
    """That entry was made while the tank filled."""


@dataclass(frozen=True)
class Span:
    kind: Literal["rest", "flow", "gap"]
    from_s: float
    to_s: float
    gauging: TankGauging
    """The best of a rest, or the last of a flow or a gap."""
    rises: bool = False
    label: Label = Label()
    doubt: Message | None = None
    """Why more may have happened in it than shows."""
    is_booked: bool = False


@dataclass(frozen=True)
class OpenParcel:
    parcel: str
    operation: Operation | None
    """None while it is too small to be in the journal."""
    began_s: Mapping[str, float | None]
    """When each of its tanks began to move, if that is known. By this a parcel keeps its number."""
    openings: Mapping[str, TankGauging] = field(default_factory=dict)
    closings: Mapping[str, TankGauging] = field(default_factory=dict)
    incoming: Mapping[str, Cargo] = field(default_factory=dict)
    filled: tuple[str, ...] = ()
    filling: tuple[str, ...] = ()
    by_hand: bool = False
    sealed_s: float | None = None
    """When the shore's quantity was entered."""
    moved_s: float = 0.0
    """When cargo last came or went. It keeps the pauses before that, even if its plan is cleared."""

    def holds(self, tank: str, flow: Span) -> bool:
        at_s = self.began_s.get(tank)
        return tank in self.began_s and (at_s is None or flow.from_s <= at_s < flow.to_s)

    def so_far(self, regauged_m3: Mapping[str, float]) -> SoFar:
        return SoFar(self.openings, self.closings, self.incoming, regauged_m3, self.filled, self.filling)


@dataclass(frozen=True)
class Closed:
    """The latest parcel of a grade, to which a late top-off belongs."""

    parcel: str
    grade: str | None
    operation: Operation
    m3: float
    at_s: float
    tanks: tuple[str, ...] = ()


@dataclass(frozen=True)
class TankRecord:
    spans: tuple[Span, ...]
    baseline: TankGauging | None = None
    """From which a leak is measured."""
    settings: Mapping[str, str] | None = None
    """Those by which its gaugings were worked out."""
    cargo: str | None = None
    """Its key in the config."""
    regauged_m3: float = 0.0
    """What changes of settings have added to its figure since it was last booked."""


@dataclass(frozen=True)
class AngleRecord:
    sign: int
    zero_deg: float


@dataclass(frozen=True, kw_only=True)
class BookingRecord:
    version: Literal[2] = 2
    unix_s: float
    clock_s: float
    tables: str
    tanks: Mapping[str, TankRecord]
    """With any that held cargo when it vanished from the config."""
    pitch: AngleRecord | None = None
    roll: AngleRecord | None = None
    opened: tuple[OpenParcel, ...] = ()
    closed: tuple[Closed, ...] = ()
    endings: Mapping[str, int] = field(default_factory=dict)

    def so_far(self) -> dict[str, SoFar]:
        regauged_m3 = {name: it.regauged_m3 for name, it in self.tanks.items() if it.regauged_m3}
        return {it.parcel: it.so_far(regauged_m3) for it in self.opened}
