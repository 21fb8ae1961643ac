"""The journal's table. Each entry's hash covers the one before, and a copy of it enters the log."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from sqlite_utils import Database

from tankd.ledger.entries import Entry, packed
from tankd.ledger.history import History
from tankd.storage import log
from tankd.times import unix_time
from tankd.words import Message


def chain_hash(previous: str, row: Sequence[Any]) -> str:
    """`row` is the entry's columns, less the hash."""
    return hashlib.sha256(json.dumps([previous, *row], separators=(",", ":")).encode()).hexdigest()


def append(db: Database, entry: Entry, config: int | None) -> Entry:
    """Call inside a transaction."""
    last = db.conn.execute("SELECT id, hash FROM journal ORDER BY id DESC LIMIT 1").fetchone() or (0, "")
    row = (last[0] + 1, entry.time, entry.action, entry.loading, entry.who, entry.reason, entry.body)
    entry = replace(entry, id=row[0], hash=chain_hash(last[1], row))
    db.conn.execute("INSERT INTO journal VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (*row, entry.hash))
    mirror(db, entry, config)
    return entry


def mirror(db: Database, entry: Entry, config: int | None) -> None:
    log.append(db, unix_time(entry.time), "loading", config, log_copy(entry))


def log_copy(entry: Entry) -> dict[str, Any]:
    heading = {"entry": entry.id, "action": entry.action, "loading": entry.loading, "who": entry.who}
    return {"time": entry.time, **heading, "reason": entry.reason, **json.loads(entry.body), "hash": entry.hash}


def entries(db: Database, after: int = 0) -> Iterator[Entry]:
    for row in db.query("SELECT * FROM journal WHERE id > ? ORDER BY id", [after]):
        body = row.pop("body")
        yield Entry(**row, packed_body=packed(body))


def catch_up(db: Database, history: History) -> bool:
    """Add the entries that `history` lacks. True if there were any."""
    known = history.last_id
    for entry in entries(db, known):
        history.add(entry)
    return history.last_id != known


def chain_faults(db: Database) -> Iterator[Message]:
    previous, expected = "", 1
    for *row, stored in db.conn.execute("SELECT * FROM journal ORDER BY id"):
        if row[0] != expected:
            yield Message("entry-missing", entry=expected)
        elif any(isinstance(cell, bytes) for cell in row) or chain_hash(previous, row) != stored:
            what = f"{row[2]} of loading {row[3]}" if row[3] else str(row[2])
            yield Message("entry-altered", entry=row[0], what=what)
        previous, expected = str(stored), row[0] + 1
