"""What the office holds of each log: its entries, the holes among them, and the faults in its chain."""

import json
import zlib
from dataclasses import dataclass
from typing import Literal

from tankd.office.database import Sql
from tankd.office.incoming import LONGEST_NAME, Incoming, agree, text
from tankd.storage import chain
from tankd.storage.log import identity
from tankd.storage.log.receipts import Held, Receipt
from tankd.storage.recovery.spare import SEQ_BLOCK

Fault = Literal["fork", "rewritten", "altered"]

HOLES_IN_A_RECEIPT = 50
LOGS_IN_A_RECEIPT = 64


@dataclass
class Log:
    """Read at the start of a transaction and saved at its end, so that any process may take the ship's next message."""

    id: int
    vessel: str
    name: str
    first_seq: int
    seq: int
    chain: str | None
    time: str | None
    held: int
    heard: str

    @staticmethod
    def id_of(vessel: str, name: str) -> int:
        return int.from_bytes(chain.digest([vessel, name])[:8]) >> 1

    @staticmethod
    def load(sql: Sql, vessel: str, name: str, now: str) -> "Log":
        log_id, first_seq = Log.id_of(vessel, name), identity.first_seq_of(name)
        found = sql.rows("SELECT seq, chain, time, held FROM logs WHERE id = ?", log_id)
        seq, link, time, held = found[0] if found else (first_seq - 1, None, None, 0)
        return Log(log_id, vessel, name, first_seq, seq, link, time, held, now)

    def save(self, sql: Sql) -> None:
        changed = ", ".join(f"{it} = excluded.{it}" for it in ("seq", "chain", "time", "held", "heard"))
        sql.insert("logs", [tuple(vars(self).values())], f"ON CONFLICT (id) DO UPDATE SET {changed}")

    def add(self, sql: Sql, entry: Incoming) -> int | None:
        """Gives the variant under which it was stored, or None for a repeat."""
        is_next = entry.seq == self.seq + 1 and entry.previous == self.chain
        if (variant := 0 if is_next else self._check_against_stored(sql, entry)) is None:
            return None
        if entry.seq > self.seq:
            # After a recovery, tankd 0.1.0 skips a block of seqs within the same log. That is not a hole.
            is_skip = self.name == identity.UNNAMED and self.held and entry.seq - self.seq > SEQ_BLOCK
            if entry.seq > self.seq + 1 and not is_skip:
                sql.insert("holes", [(self.id, self.seq + 1, entry.seq - 1, 0)])
            self.seq, self.chain, self.time = entry.seq, entry.chain, entry.time
        elif not variant:
            _remove_from_holes(sql, self.id, entry.seq, entry.seq, is_filled=True)
        heading = (self.id, entry.seq, variant, entry.time, entry.kind, text(entry.fields.get("config"), LONGEST_NAME))
        sql.insert("entry_rows", [(*heading, entry.previous, entry.chain, self.heard, zlib.compress(entry.payload))])
        self.held += 1
        return variant

    def report(self, sql: Sql, fault: Fault, seq: int) -> None:
        """The first of each kind is kept, with a count."""
        again = "ON CONFLICT (log_id, fault) DO UPDATE SET times = finding_rows.times + 1"
        sql.insert("finding_rows", [(self.id, fault, seq, 1, self.heard)], again)

    def _check_against_stored(self, sql: Sql, entry: Incoming) -> int | None:
        """Set an entry against those of its own seq, and its two neighbours."""
        select = "SELECT seq, time, previous, chain FROM entry_rows WHERE log_id = ? AND seq BETWEEN ? AND ?"
        near = sql.rows(select, self.id, entry.seq - 1, entry.seq + 1)
        before, same, after = ([row for row in near if row[0] == entry.seq + step] for step in (-1, 0, 1))
        if same:
            if any(link == entry.chain for *_, link in same) if entry.chain else self._has_unchained(sql, entry):
                return None
            self.report(sql, "rewritten" if any(time == entry.time for _, time, *_ in same) else "fork", entry.seq)
        elif before and all(link != entry.previous for *_, link in before):
            self.report(sql, "rewritten", entry.seq - 1)
        elif after and all(previous != entry.chain for *_, previous, _ in after):
            self.report(sql, "rewritten", entry.seq)
        return len(same)

    def _has_unchained(self, sql: Sql, entry: Incoming) -> bool:
        bodies = sql.rows("SELECT body FROM entry_rows WHERE log_id = ? AND seq = ?", self.id, entry.seq)
        return any(agree(json.loads(zlib.decompress(body)), entry.fields) for (body,) in bodies)


def mark_gone(sql: Sql, vessel: str, name: str, first: int, last: int) -> None:
    """The ship no longer holds these, so they are not asked for again."""
    _remove_from_holes(sql, Log.id_of(vessel, name), first, last, is_filled=False)


def receipt(sql: Sql, vessel: str) -> Receipt:
    logs = "SELECT id, log, seq, chain FROM logs WHERE vessel = ? ORDER BY heard DESC LIMIT ?"
    holes = "SELECT first_seq, last_seq FROM holes WHERE log_id = ? AND gone = 0 ORDER BY first_seq LIMIT ?"
    return Receipt(
        {
            name: Held(seq, link, tuple(sql.rows(holes, log_id, HOLES_IN_A_RECEIPT)))
            for log_id, name, seq, link in sql.rows(logs, vessel, LOGS_IN_A_RECEIPT)
        }
    )


def _remove_from_holes(sql: Sql, log_id: int, first: int, last: int, is_filled: bool) -> None:
    select = "SELECT first_seq, last_seq, gone FROM holes WHERE log_id = ? AND last_seq >= ? ORDER BY last_seq LIMIT 1"
    while first <= last and (found := sql.rows(select, log_id, first)) and found[0][0] <= last:
        start, end, gone = found[0]
        sql.rows("DELETE FROM holes WHERE log_id = ? AND last_seq = ?", log_id, end)
        middle = [] if is_filled else [(max(start, first), min(end, last), 1)]
        parts = [(start, first - 1, gone), *middle, (last + 1, end, gone)]
        sql.insert("holes", [(log_id, *it) for it in parts if it[0] <= it[1]])
        first = end + 1
