"""A log's identity. A database that is new, copied or restored begins a new one, so `log` and `seq` name one entry."""

import secrets
from contextlib import suppress
from pathlib import Path
from sqlite3 import Connection
from typing import NamedTuple

from tankd.storage import chain
from tankd.storage.database import beside, last_seq, read_state, scalar, write_state

UNNAMED = ""
"""The log of the entries that a tankd without identities wrote."""


class Span(NamedTuple):
    """The stretch of the database's entries that belongs to one log."""

    log: str
    first_seq: int
    last_seq: int


def begin(db: Connection) -> None:
    """From the next entry on. The identity ends in that entry's seq, so that the shore knows where to count from."""
    first_seq = last_seq(db) + 1
    db.execute("INSERT OR REPLACE INTO logs VALUES (?, ?)", (first_seq, f"{secrets.token_hex(6)}-{first_seq}"))


def first_seq_of(log: str) -> int:
    number = log.rpartition("-")[2]
    return int(number) if "-" in log and number.isascii() and number.isdigit() and len(number) < 18 else 1


def log_of(db: Connection, seq: int) -> str:
    return str(scalar(db, "SELECT id FROM logs WHERE first_seq <= ? ORDER BY first_seq DESC LIMIT 1", seq) or UNNAMED)


def spans(db: Connection) -> list[Span]:
    """Oldest first. The first is the unnamed log, which may be empty."""
    starts = [(1, UNNAMED), *db.execute("SELECT first_seq, CAST(id AS TEXT) FROM logs ORDER BY first_seq")]
    ends = [first_seq - 1 for first_seq, _ in starts[1:]] + [last_seq(db)]
    return [Span(log, first_seq, end) for (first_seq, log), end in zip(starts, ends, strict=True)]


def claim(db: Connection, path: Path) -> None:
    """Inside a transaction, before any entry is written: begin a new log unless the database is where it was left."""
    if read_state(db).get("home") != _location(path):
        begin(db)
        mark(db, path)


def mark(db: Connection, path: Path) -> None:
    """Inside a transaction. Renews the mark, so that `claim` recognises any copy made before now."""
    with suppress(OSError):
        beside(path.resolve(), ".home").touch()
    write_state(db, "home", _location(path))


def _location(path: Path) -> str:
    """A fingerprint of where the database is. Copying files alters a change time; another computer has other cards."""
    signs: list[object] = []
    with suppress(OSError):
        marker = beside(path.resolve(), ".home").stat()
        signs += [marker.st_ino, marker.st_ctime_ns]
    cards = (device.with_name("address") for device in Path("/sys/class/net").glob("*/device"))
    for source in (Path("/etc/machine-id"), *sorted(cards)):
        with suppress(OSError):
            signs.append(source.read_text(errors="replace"))
    return chain.digest(signs).hex()
