"""The integrity check: the file, the journal's chain and its two copies, the stored tables, and the log."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from sqlite_utils import Database

from tankd.storage import journal, log
from tankd.storage.database import beside, connect, is_blank, read_state, scalar, transaction


def faults(db: Database, path: Path) -> Iterator[str]:
    spared = _spare_hashes(beside(path, ".spare"))  # first, so that it cannot be ahead of the snapshot below
    with transaction(db, "DEFERRED"):
        if damage := [row[0] for row in db.execute("PRAGMA integrity_check(10)") if row[0] != "ok"]:
            yield from (f"the file is damaged: {line}" for line in damage)
            return
        yield from map(str, journal.chain_faults(db))
        hashes = dict(db.execute("SELECT id, hash FROM journal").fetchall())
        if spared is None:
            yield "the automatic backup is damaged"
        elif "backup" not in read_state(db):
            for number, stored in spared.items():
                if hashes.get(number) != stored:
                    yield f"journal entry {number} is not as the automatic backup has it"
                    break
        for row in db.query("SELECT sha256, CAST(content AS BLOB) AS content FROM files"):
            if hashlib.sha256(row["content"]).hexdigest() != row["sha256"]:
                yield f"the stored file {row['sha256'][:16]} has been altered"
        try:
            yield from _copy_faults(db)
            yield from _log_faults(db)
        except (ValueError, LookupError, TypeError) as error:
            yield f"an entry is unreadable: {error}"


def _spare_hashes(path: Path) -> dict[int, str] | None:
    if is_blank(path):
        return {}
    try:
        with closing(connect(path, write=False)) as spare:
            return dict(spare.execute("SELECT id, hash FROM journal").fetchall())
    except sqlite3.DatabaseError:
        return None


def _copy_faults(db: Database) -> Iterator[str]:
    select = "SELECT body FROM log WHERE kind != 'record' AND kind = 'loading'"
    copies = {copy["entry"]: copy for (body,) in db.execute(select) if (copy := json.loads(body))}
    for entry in journal.entries(db):
        if copies.pop(entry.id, None) != journal.log_copy(entry):
            yield f"journal entry {entry.id} and its copy in the log differ"
    for number in copies:
        yield f"journal entry {number} has been removed; the log still has its copy"


def _log_faults(db: Database) -> Iterator[str]:
    for config, layout in log.layouts(db).items():
        if None in (log.stored_files(db, layout.hash) or {}).values():
            yield f"a file of config {layout.hash} is missing"
        short = """SELECT seq FROM log WHERE kind = 'record' AND config = ?
            AND (SELECT count(*) FROM tank_records WHERE tank_records.seq = log.seq) != ?"""
        if seq := scalar(db, short, config, len(layout.tanks)):
            yield f"record {seq} lacks a tank"
    if seq := scalar(db, "SELECT seq FROM log WHERE NOT json_valid(body) OR config NOT IN (SELECT id FROM configs)"):
        yield f"log entry {seq} is unreadable"
    # Only retention and recovery leave gaps, and each notes how far it has come.
    state = read_state(db)
    start = max(state.get("thinned", [0])[0], state.get("removed_to", 0), state.get("skipped_to", 0))
    count = scalar(db, "SELECT count(*) FROM log WHERE seq > ?", start)
    if lacking := max(log.last_seq(db) - start, 0) - count:
        yield f"{lacking} log entries after seq {start} are missing"
