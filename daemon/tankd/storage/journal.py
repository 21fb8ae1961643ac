"""The journal's table. Each entry's hash covers the one before, and a copy of it enters the log."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from sqlite_utils import Database

from tankd.ledger.documents import entry_document
from tankd.ledger.history import Entry, History
from tankd.storage import log
from tankd.storage.records import compact
from tankd.times import unix_time


def chain_hash(previous: str, row: Sequence[Any]) -> str:
    """`row` is the entry's columns, less the hash."""
    return hashlib.sha256(json.dumps([previous, *row], separators=(",", ":")).encode()).hexdigest()


def append(db: Database, entry: Entry, config: int | None) -> Entry:
    """Call inside a transaction."""
    last = db.conn.execute("SELECT id, hash FROM journal ORDER BY id DESC LIMIT 1").fetchone() or (0, "")
    row = (last[0] + 1, entry.time, entry.action, entry.loading, entry.who, entry.reason, compact(entry.body))
    entry = replace(entry, id=row[0], hash=chain_hash(last[1], row))
    db.conn.execute("INSERT INTO journal VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (*row, entry.hash))
    mirror(db, entry, config)
    return entry


def mirror(db: Database, entry: Entry, config: int | None) -> None:
    log.append(db, unix_time(entry.time), "loading", config, entry_document(entry))


def entries(db: Database, after: int = 0) -> Iterator[Entry]:
    for row in db.query("SELECT * FROM journal WHERE id > ? ORDER BY id", [after]):
        yield Entry(**row | {"body": json.loads(row["body"])})


def catch_up(db: Database, history: History) -> bool:
    """Add the entries that `history` lacks. True if there were any."""
    known = history.last_id
    for entry in entries(db, known):
        history.add(entry)
    return history.last_id != known


def chain_faults(db: Database) -> Iterator[str]:
    previous, expected = "", 1
    for *row, stored in db.conn.execute("SELECT * FROM journal ORDER BY id"):
        if row[0] != expected:
            yield f"journal entry {expected} is missing"
        elif any(isinstance(cell, bytes) for cell in row) or chain_hash(previous, row) != stored:
            yield f"journal entry {row[0]} ({row[2]}{f' of loading {row[3]}' if row[3] else ''}) has been altered"
        previous, expected = str(stored), row[0] + 1
