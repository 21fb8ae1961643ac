"""An office's receipt, and what it shows that the ship still owes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from sqlite3 import Connection
from typing import Annotated

from pydantic import Field

from tankd.storage.database import scalar
from tankd.storage.log import identity

Seq = Annotated[int, Field(ge=0, lt=2**62)]
Range = tuple[Seq, Seq]
"""The first and the last seq."""

# Under the 1000 messages that Mosquitto queues for a subscriber by default.
MOST_RESENT = 500
LOGS_FOLLOWED = 16


@dataclass(frozen=True)
class Held:
    """What the office has of one log: all up to `seq`, but for `missing`, of which it lists the first few."""

    seq: Seq
    chain: str | None = None
    missing: tuple[Range, ...] = ()


@dataclass(frozen=True)
class Receipt:
    logs: Mapping[str, Held]

    def has(self, log: str, seq: int) -> bool:
        held = self.logs.get(log)
        return held is not None and seq <= held.seq and not any(first <= seq <= last for first, last in held.missing)


@dataclass(frozen=True)
class Gone:
    """The ship's answer for entries that she no longer holds."""

    log: str
    ranges: tuple[Range, ...]


@dataclass
class Owed:
    receipted: int
    """The office has every entry up to this seq that the ship holds."""
    resend: list[tuple[str, int]] = field(default_factory=list)
    gone: list[Gone] = field(default_factory=list)
    unheard: list[tuple[str, int]] = field(default_factory=list)
    """The last sent entry of each log whose end the office has not seen. It may be lost, or only on its way."""
    has_twin: bool = False
    """The office holds entries of the present log that this database did not write."""


def owed(db: Connection, receipt: Receipt, sent_seq: int) -> Owed:
    spans = identity.spans(db)
    found = Owed(sent_seq, has_twin=_is_forked(db, spans[-1], receipt))
    for span in spans[-LOGS_FOLLOWED:]:
        held, end = receipt.logs.get(span.log, Held(span.first_seq - 1)), min(span.last_seq, sent_seq)
        gone: list[Range] = []
        for first, last in sorted(held.missing):
            first, last = max(first, span.first_seq), min(last, end)
            if first <= last:
                found.receipted = min(found.receipted, first - 1)
                most = MOST_RESENT - len(found.resend)
                select = "SELECT seq FROM log WHERE seq BETWEEN ? AND ? ORDER BY seq LIMIT ?"
                seqs = [seq for (seq,) in db.execute(select, (first, last, most))]
                found.resend += [(span.log, seq) for seq in seqs]
                gone += _between(first, seqs, last if len(seqs) < most else None)
        if gone:
            found.gone.append(Gone(span.log, tuple(gone)))
        if last_sent := scalar(db, "SELECT max(seq) FROM log WHERE seq > ? AND seq <= ?", held.seq, end):
            found.receipted = min(found.receipted, max(held.seq, span.first_seq - 1))
            if last_sent >= span.first_seq:
                found.unheard.append((span.log, last_sent))
    return found


def _between(first: int, seqs: list[int], last: int | None) -> Iterator[Range]:
    """The stretches that `seqs` leave empty. With no `last`, nothing is said of what follows them."""
    for seq in seqs if last is None else [*seqs, last + 1]:
        if seq > first:
            yield first, seq - 1
        first = seq + 1


def _is_forked(db: Connection, present: identity.Span, receipt: Receipt) -> bool:
    if not (held := receipt.logs.get(present.log)):
        return False
    own = scalar(db, "SELECT lower(hex(chain)) FROM log WHERE seq = ?", held.seq)
    return held.seq > present.last_seq or bool(own and held.chain and own != held.chain)
