"""Keeps the log within its bounds. Loadings are never touched, and what the shore still awaits goes last."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from sqlite3 import Connection

from tankd.settings.vessel_keys import StorageKeys
from tankd.storage import chain
from tankd.storage.database import read_state, scalar, transaction, write_state
from tankd.storage.log import log

THINNED_STEP_MS = 600_000
BATCH = 100
ALWAYS_KEPT = 20


@dataclass
class Retention:
    keys: StorageKeys
    config: int

    def is_over_size(self, db: Connection) -> bool:
        return used_bytes(db) > 0.95 * self.keys.max_mb * 1e6

    def thin_by_age(self, db: Connection, unix_s: float, sent_seq: int) -> bool:
        """A record is old only if both the clock and the count of later entries say so: clocks jump."""
        age_s = 86400 * self.keys.thin_after_days
        up_to = min(sent_seq, log.last_seq(db) - int(age_s / self.keys.record_s))
        return up_to - _thinned_seq(db) >= BATCH and self._thin(db, up_to, round(1000 * (unix_s - age_s)))

    def free_space(self, db: Connection, unix_s: float, sent_seq: int) -> bool:
        """One step. Thinning and removing take turns, so that neither old nor recent history displaces the other."""
        newest = log.last_seq(db) - ALWAYS_KEPT
        thinned_seq, sent_seq = _thinned_seq(db), min(sent_seq, newest)
        first = scalar(db, "SELECT seq FROM log WHERE kind != 'loading' ORDER BY seq LIMIT 1")
        if first is None or first > newest:
            return False
        thinned_count = (thinned_seq - first) * min(1.0, 1000 * self.keys.record_s / THINNED_STEP_MS)
        if newest - thinned_seq > thinned_count and self._thin(db, sent_seq, 2**62):
            return True
        with transaction(db):
            select = "SELECT seq FROM log WHERE seq <= ? AND kind != 'loading' ORDER BY seq LIMIT ?"
            seqs = [seq for (seq,) in db.execute(select, (sent_seq if first <= sent_seq else newest, BATCH))]
            remove(db, seqs)
            db.execute("DELETE FROM digests WHERE seq <= ? AND seq NOT IN (SELECT seq FROM log)", (seqs[-1],))
            write_state(db, "removed_to", max(seqs[-1], read_state(db).get("removed_to", 0)))
            if first > sent_seq:
                lost = lost_count(db) + len(seqs)
                write_state(db, "lost", lost)
                loss = {"count": len(seqs), "first_seq": first, "last_seq": seqs[-1], "total": lost}
                log.append(db, unix_s, "event", self.config, {"event": "unsent-removed", **loss})
        return True

    def _thin(self, db: Connection, up_to_seq: int, before_ms: int) -> bool:
        with transaction(db):
            seq, step = _thinned(db)
            select = (
                "SELECT seq, CAST(time_ms AS INTEGER), kind FROM log WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT ?"
            )
            surplus, started = [], seq
            for row_seq, time_ms, kind in db.execute(select, (seq, up_to_seq, BATCH)).fetchall():
                # Stop at a record that is too young, unless its time is far in the future: a clock that ran ahead
                # must not hold back the thinning of all later records.
                if kind == "record" and before_ms < time_ms < before_ms + 2 * 86_400_000 * self.keys.thin_after_days:
                    break
                if kind == "record":
                    surplus += [row_seq] * (time_ms // THINNED_STEP_MS == step)
                    step = time_ms // THINNED_STEP_MS
                seq = row_seq
            if seq != started:
                _leave_digests(db, surplus)
                write_state(db, "thinned", [seq, step])
        return seq != started


def used_bytes(db: Connection) -> int:
    pages = scalar(db, "PRAGMA page_count") - scalar(db, "PRAGMA freelist_count")
    return int(pages * scalar(db, "PRAGMA page_size"))


def lost_count(db: Connection) -> int:
    return int(scalar(db, "SELECT CAST(value AS INTEGER) FROM state WHERE name = 'lost'") or 0)


def remove(db: Connection, seqs: Sequence[int]) -> None:
    for table in ("tank_records", "log"):
        db.executemany(f"DELETE FROM {table} WHERE seq = ?", [(seq,) for seq in seqs])


def _thinned(db: Connection) -> tuple[int, int | None]:
    with suppress(*log.UNREADABLE):
        seq, step = json.loads(scalar(db, "SELECT value FROM state WHERE name = 'thinned'"))
        return int(seq), step
    return 0, None


def _thinned_seq(db: Connection) -> int:
    return _thinned(db)[0]


def _leave_digests(db: Connection, seqs: Sequence[int]) -> None:
    """Remove records, and keep what the chain needs of each. A damaged one stays, for `verify` to find."""
    for seq in seqs:
        for stored in list(log.checked(db, "seq = ?", seq)):
            if stored.entry:
                digest = chain.entry_digest(stored.entry) if stored.chain else log.unnamed_digest(db, seq)
                db.execute("INSERT OR REPLACE INTO digests VALUES (?, ?)", (seq, digest))
                remove(db, [seq])
