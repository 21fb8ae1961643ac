"""The integrity check: the file, the journal with its copies and books, the stored settings, and the log's chain."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

from tankd.storage import chain
from tankd.storage.database import beside, connect, is_blank, is_chained, read_state, scalar, transaction
from tankd.storage.journal import journal, keeping
from tankd.storage.log import identity, log
from tankd.storage.log.bodies import body_text
from tankd.storage.recovery import damage

MOST_NAMED = 20


def faults(db: sqlite3.Connection, path: Path) -> Iterator[str]:
    spared = _spare_hashes(beside(path, ".spare"))  # first, so that it cannot be ahead of the snapshot below
    with transaction(db, "DEFERRED"):
        if lines := [row[0] for row in db.execute("PRAGMA integrity_check(10)") if row[0] != "ok"]:
            yield from (f"the file is damaged: {line}" for line in lines)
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
        for check in (_settings_faults, _copy_faults, keeping.differences, _unnamed_faults, _chain_faults):
            try:
                yield from islice(check(db), MOST_NAMED)
            except log.UNREADABLE as error:
                yield f"an entry is unreadable: {error}"


def set_aside_seqs(db: sqlite3.Connection) -> list[int]:
    """The entries that the daemon found damaged, and announced."""
    select = "SELECT key FROM damaged WHERE source = 'log' ORDER BY key"
    return [seq for (seq,) in db.execute(select)] if is_chained(db) else []


def head(db: sqlite3.Connection) -> dict[str, object] | None:
    """The last entry's `log`, `seq` and `chain`, which stand for all before it."""
    if is_chained(db):
        for seq, link in db.execute("SELECT seq, lower(hex(chain)) FROM log ORDER BY seq DESC LIMIT 1"):
            return {"log": identity.log_of(db, seq), "seq": seq, "chain": link} if link else None
    return None


def _spare_hashes(path: Path) -> dict[int, str] | None:
    if is_blank(path):
        return {}
    try:
        with closing(connect(path, write=False)) as spare:
            return dict(spare.execute("SELECT id, hash FROM journal").fetchall())
    except sqlite3.DatabaseError:
        return None


def _settings_faults(db: sqlite3.Connection) -> Iterator[str]:
    for name in damage.altered_files(db):
        yield f"the stored file {name[:16]} has been altered"
    if is_chained(db):
        altered = {scalar(db, "SELECT hash FROM configs WHERE id = ?", it) for it in damage.altered_configs(db)}
        seals = dict(db.execute("SELECT hash, seal FROM configs").fetchall())
        for event in log.entries(db, "kind != 'record' AND kind = 'event'"):
            if event.get("settings_seal") not in (None, seals.get(event["config"])):
                altered.add(event["config"])
        yield from (f"the stored settings of config {it} have been altered" for it in sorted(map(str, altered)))
    for layout in log.layouts(db).values():
        if None in (log.stored_files(db, layout.hash) or {}).values():
            yield f"a file of config {layout.hash} is missing"


def _copy_faults(db: sqlite3.Connection) -> Iterator[str]:
    select = "SELECT body FROM log WHERE kind != 'record' AND kind = 'loading'"
    copies = {copy["entry"]: copy for (body,) in db.execute(select) if (copy := json.loads(body_text(body)))}
    for entry in journal.entries(db):
        if copies.pop(entry.id, None) != journal.log_copy(entry):
            yield f"journal entry {entry.id} and its copy in the log differ"
    for number in copies:
        yield f"journal entry {number} has been removed; the log still has its copy"


def _unnamed_faults(db: sqlite3.Connection) -> Iterator[str]:
    """Of the entries from before the chain."""
    end = identity.spans(db)[0].last_seq if is_chained(db) else log.last_seq(db)
    for stored in log.checked(db, "seq <= ?", end):
        if not stored.entry:
            yield f"log entry {stored.seq} has been altered, or is unreadable"
    # Only retention and recovery leave gaps, and each notes how far it has come.
    state = read_state(db)
    start = max(state.get("thinned", [0])[0], state.get("removed_to", 0), state.get("skipped_to", 0))
    count = scalar(db, "SELECT count(*) FROM log WHERE seq > ? AND seq <= ?", start, end)
    if lacking := max(end - start, 0) - count - sum(start < seq <= end for seq in set_aside_seqs(db)):
        yield f"{lacking} log entries after seq {start} are missing"
    for config, layout in log.layouts(db).items():
        short = """SELECT seq FROM log WHERE seq <= ? AND kind = 'record' AND config = ?
            AND (SELECT count(*) FROM tank_records WHERE tank_records.seq = log.seq) != ?"""
        if seq := scalar(db, short, end, config, len(layout.tanks)):
            yield f"record {seq} lacks a tank"


def _chain_faults(db: sqlite3.Connection) -> Iterator[str]:
    """A thinned record leaves its digest, so the chain is worked out across it."""
    if not is_chained(db):
        return
    state, aside = read_state(db), set(set_aside_seqs(db))
    unnamed, *named = identity.spans(db)
    leaps_to = {span.first_seq for span in named if span.first_seq <= state.get("skipped_to", 0) + 1}
    seq, link = max(unnamed.last_seq, state.get("removed_to", 0)), None

    def bridge(to_seq: int) -> Iterator[str]:
        nonlocal seq, link
        select = "SELECT seq, CAST(digest AS BLOB) FROM digests WHERE seq > ? AND seq < ? ORDER BY seq"
        for at, digest in [*db.execute(select, (seq, to_seq)), (to_seq, None)]:
            while seq + 1 in aside and seq + 1 < at:
                seq, link = seq + 1, None
            resumes = min((it for it in leaps_to if seq < it <= at), default=None)
            if at > seq + 1 and resumes is None:
                yield f"log entries {seq + 1} to {at - 1} are missing"
            if at > seq + 1 and resumes != at:
                link = None
            seq, link = at, chain.link(link, digest) if link and digest else link

    for stored in log.checked(db, "seq > ?", unnamed.last_seq):
        if not stored.entry:
            yield f"log entry {stored.seq} has been altered, or is unreadable"
        if stored.seq > seq:
            yield from bridge(stored.seq)
            if link and stored.entry and stored.previous != link:
                yield f"the chain breaks at log entry {stored.seq}: an entry before it has been rewritten"
            link = stored.chain if stored.entry else None
    if seq < log.last_seq(db):
        yield from bridge(log.last_seq(db) + 1)
