"""An entry of the journal: who did what, when and why. Once written it is never changed."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from tankd.ledger.figures import Figures, Operation
from tankd.ledger.gauges import ShipGauge
from tankd.metrology.oil import Cargo
from tankd.words import Message
from tankd.words.encoding import restored, stored_json

At = Literal["opening", "closing"]

DAEMON = "tankd"
"""Who makes the entries that no person does."""


@dataclass(frozen=True)
class Start:
    operation: Operation
    by_hand: bool
    gauge: ShipGauge


@dataclass(frozen=True)
class Finish:
    operation: Operation
    by_hand: bool
    gauge: ShipGauge


@dataclass(frozen=True)
class Mend:
    """`gauge` holds the tanks that were gauged again."""

    at: At
    gauge: ShipGauge


@dataclass(frozen=True)
class ShoreFigures:
    shore: Mapping[str, float | str]
    """The fields of `Shore` that change."""
    questioned: tuple[Message, ...] = ()


@dataclass(frozen=True)
class Void:
    pass


@dataclass(frozen=True)
class Restore:
    pass


@dataclass(frozen=True)
class Merge:
    later: int


@dataclass(frozen=True)
class Import:
    figures: Figures


@dataclass(frozen=True)
class SetCargo:
    cargo: Cargo
    replaces: Mapping[str, Cargo | None]
    """For each tank that takes the cargo, what the config said it held."""


Act = Start | Finish | Mend | ShoreFigures | Void | Restore | Merge | Import | SetCargo
ACTS: dict[str, type[Act]] = {
    "start": Start,
    "finish": Finish,
    "gauge": Mend,
    "shore": ShoreFigures,
    "void": Void,
    "restore": Restore,
    "merge": Merge,
    "import": Import,
    "cargo": SetCargo,
}
_ACTIONS = {kind: action for action, kind in ACTS.items()}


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
        return restored(ACTS[self.action], json.loads(self.body))

    @property
    def stated_reason(self) -> Message | str | None:
        """A person's own words, or the daemon's message."""
        return Message.from_text(self.reason) if self.reason and self.who == DAEMON else self.reason


def packed(body: str) -> bytes:
    return zlib.compress(body.encode())
