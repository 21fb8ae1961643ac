"""An entry of the journal: who did what, when and why. Once written it is never changed.

The acts are stored records. One may gain a field that has a default; any other change makes a new version of it.
"""

import datetime
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

from tankd.ledger.cargo.figures import Figures, Operation
from tankd.ledger.cargo.gaugings import BriefGauging, ShipGauging
from tankd.ledger.journal.manual import ClearManual, ConfirmReadings, ManualAct, SetManual
from tankd.metrology.oil import Cargo
from tankd.words import Message
from tankd.words.encoding import restored, stored_json

At = Literal["opening", "closing"]

DAEMON = "tankd"
"""Who makes the entries that no person does."""


@dataclass(frozen=True)
class Start:
    """`gauge` holds every cargo tank, since more may join before the finish."""

    operation: Operation
    by_hand: bool
    gauge: ShipGauging
    parcel: str | None = None
    """The daemon's name for the movement, by which it finds this loading again."""
    tanks: tuple[str, ...] = ()
    """Those that were moving at the start."""


MOST_PAUSES = 4


@dataclass(frozen=True)
class Pause:
    """While all of a parcel's tanks were at rest, between two of its flows."""

    began: str
    ended: str
    tanks: Mapping[str, BriefGauging]
    """A tank whose gauging was in doubt is left out."""


@dataclass(frozen=True)
class Booking:
    """What is needed, beside a closing gauge, to book each tank's change."""

    opening: ShipGauging
    incoming: Mapping[str, Cargo]
    """For each tank that had a plan, what came in."""
    configured: Mapping[str, Cargo | None]
    """For each tank, what the config said it held."""
    aboard_m3: float | None
    """The table volume of all the ship's cargo, when she was fuller."""
    capacity_m3: float
    pauses: tuple[Pause, ...] = ()
    """The `MOST_PAUSES` longest, in their order."""
    regauged_m3: Mapping[str, float] = field(default_factory=dict)
    """What changes of settings have added to each tank's figure since it was last booked, in standard volume."""


@dataclass(frozen=True)
class Finish:
    """`gauge` holds the parcel's own tanks. With no `booking`, as in old journals, it holds the whole ship."""

    operation: Operation
    by_hand: bool
    gauge: ShipGauging
    booking: Booking | None = None


@dataclass(frozen=True)
class TopOff:
    """A little more of a parcel, after its loading or discharge had been closed."""

    gauge: ShipGauging
    booking: Booking


@dataclass(frozen=True)
class Transfer:
    """Cargo that moved between tanks. What does not cancel is an unexplained difference."""

    parcel: str
    gauge: ShipGauging
    booking: Booking


@dataclass(frozen=True)
class Mend:
    """`gauge` holds the tanks that were gauged again."""

    at: At
    gauge: ShipGauging
    questioned: tuple[Message, ...] = ()


@dataclass(frozen=True)
class ShoreFigures:
    shore: Mapping[str, float | str | None]
    """The fields of `Shore` that change. None withdraws a figure."""
    questioned: tuple[Message, ...] = ()
    replaces: Mapping[str, float | str] = field(default_factory=dict)
    """The ship's own figures that these take the place of, such as the plan's density."""


@dataclass(frozen=True)
class Void:
    pass


@dataclass(frozen=True)
class Restore:
    pass


@dataclass(frozen=True)
class Merge:
    later: int
    questioned: tuple[Message, ...] = ()


@dataclass(frozen=True)
class Split:
    """What moved after `gauge` becomes the loading `later`. `gauge` holds the tanks that are in both parts."""

    later: int
    gauge: ShipGauging
    first_tanks: tuple[str, ...]
    later_tanks: tuple[str, ...]
    questioned: tuple[Message, ...] = ()


@dataclass(frozen=True)
class WithdrawTank:
    tank: str


@dataclass(frozen=True)
class Redate:
    date: datetime.date
    questioned: tuple[Message, ...] = ()


@dataclass(frozen=True)
class Undo:
    """The loading stands as if that entry had not been made."""

    undone: int


@dataclass(frozen=True)
class Import:
    figures: Figures
    questioned: tuple[Message, ...] = ()


@dataclass(frozen=True)
class SetCargo:
    cargo: Cargo
    replaces: Mapping[str, Cargo | None]
    """For each tank that takes the cargo, what the config said it held."""


@dataclass(frozen=True)
class SetPlan:
    cargo: Cargo
    tanks: tuple[str, ...]
    target_t: float | None = None
    target_m3: float | None = None
    """At the ship's base temperature."""
    stops_pct: Mapping[str, float] = field(default_factory=dict)
    held_m3: Mapping[str, float] = field(default_factory=dict)
    """The table volume of each tank when it was planned, where that was known."""
    loading_c: float | None = None
    hottest_c: float | None = None
    notice_s: float = 600.0
    amends: bool = False
    """It changes the plan of that name, and what has been loaded by that still counts."""
    takes_over: tuple[int, ...] = ()
    """Loadings that had finished with no plan, and that this one names."""


@dataclass(frozen=True)
class ClearPlan:
    names: tuple[str, ...]


@dataclass(frozen=True)
class SettingsChange:
    """The daemon started with settings that give other figures for the same cargo, or other names."""

    changes: Mapping[str, tuple[str, ...]]
    """By tank, each as its key with the old value and the new."""
    regauged_m3: Mapping[str, float]
    """What that added to the standard volume of each tank's last gauging."""
    renamed: Mapping[str, str] = field(default_factory=dict)
    """From the former name to the present one."""


Act = (
    Start | Finish | TopOff | Transfer | Mend | ShoreFigures | Void | Restore | Merge | Import
    | Split | WithdrawTank | Redate | Undo | SetCargo | SetPlan | ClearPlan | SettingsChange | ManualAct
)  # fmt: skip
ACTS: dict[str, type[Act]] = {
    "start": Start,
    "finish": Finish,
    "top-off": TopOff,
    "transfer": Transfer,
    "gauge": Mend,
    "shore": ShoreFigures,
    "void": Void,
    "restore": Restore,
    "merge": Merge,
    "import": Import,
    "split": Split,
    "withdraw-tank": WithdrawTank,
    "date": Redate,
    "undo": Undo,
    "cargo": SetCargo,
    "plan": SetPlan,
    "plan-clear": ClearPlan,
    "settings": SettingsChange,
    "manual": SetManual,
    "manual-clear": ClearManual,
    "confirm": ConfirmReadings,
}
_ACTIONS = {kind: action for action, kind in ACTS.items()}
UNDOABLE = ("gauge", "merge", "split", "withdraw-tank", "date")


@dataclass(frozen=True)
class Draft:
    """An entry before it is signed and stored."""

    loading: int | None
    act: Act

    def signed(self, time: str, who: str, reason: str | None) -> "Entry":
        return Entry(time, _ACTIONS[type(self.act)], self.loading, who, reason, packed(stored_json(self.act)))


@dataclass(frozen=True)
class Entry:
    time: str
    action: str
    loading: int | None
    who: str
    reason: str | None
    packed_body: bytes
    """Compressed, since a history holds years of gauges, and they are seldom read."""
    id: int = 0
    hash: str = ""

    @property
    def body(self) -> str:
        """The act as JSON, exactly as the hash covers it."""
        return zlib.decompress(self.packed_body).decode()

    @property
    def act(self) -> Act:
        return _act(self.action, self.packed_body)

    @property
    def stated_reason(self) -> Message | str | None:
        """A person's own words, or the daemon's message."""
        return Message.from_text(self.reason) if self.reason and self.who == DAEMON else self.reason


def packed(body: str) -> bytes:
    return zlib.compress(body.encode())


@lru_cache(maxsize=4)
def _act(action: str, packed_body: bytes) -> Act:
    """Closing a loading reads its start and its finish several times over."""
    body = json.loads(zlib.decompress(packed_body))
    if (version := body.get("version", 1)) != 1:
        raise ValueError(f"a {action} entry of version {version} needs a later tankd")
    return restored(ACTS[action], body)
