"""The journal's table. Each entry's hash covers the one before, and a copy of it enters the log."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from sqlite3 import Connection
from typing import Any

from tankd.ledger.journal import entries as acts
from tankd.ledger.journal.entries import DAEMON, Draft, Entry, packed
from tankd.ledger.journal.history import History
from tankd.pipeline.items import Detection
from tankd.storage.database import insert_row, scalar
from tankd.storage.log import log
from tankd.storage.log.bodies import body_text, stored_body
from tankd.times import iso_time, unix_time
from tankd.words import Message


def chain_hash(previous: str, row: Sequence[Any]) -> str:
    """`row` is the entry's columns, less the hash."""
    return hashlib.sha256(json.dumps([previous, *row], separators=(",", ":")).encode()).hexdigest()


def append(db: Connection, entry: Entry, config: int | None) -> Entry:
    """Call inside a transaction."""
    last = db.execute("SELECT id, hash FROM journal ORDER BY id DESC LIMIT 1").fetchone() or (0, "")
    row = (last[0] + 1, entry.time, entry.action, entry.loading, entry.who, entry.reason, entry.body)
    entry = replace(entry, id=row[0], hash=chain_hash(last[1], row))
    insert_row(db, "journal", (*row[:-1], stored_body(row[-1]), entry.hash))
    mirror(db, entry, config)
    return entry


def mirror(db: Connection, entry: Entry, config: int | None) -> None:
    log.append(db, unix_time(entry.time), "loading", config, log_copy(entry))


def log_copy(entry: Entry) -> dict[str, Any]:
    heading = {"entry": entry.id, "action": entry.action, "loading": entry.loading, "who": entry.who}
    return {"time": entry.time, **heading, "reason": entry.reason, **json.loads(entry.body), "hash": entry.hash}


def entries(db: Connection, after: int = 0) -> Iterator[Entry]:
    return map(entry_from, db.execute("SELECT * FROM journal WHERE id > ? ORDER BY id", [after]))


def entry_of(db: Connection, number: int) -> tuple[Entry, Message | None]:
    [(_, row, fault)] = checked_rows(db, number - 1, 1)
    return entry_from(row), fault


def entry_from(row: Sequence[Any]) -> Entry:
    number, time, action, loading, who, reason, body, own_hash = row
    return Entry(time, action, loading, who, reason, packed(body_text(body)), number, own_hash)


def chain_faults(db: Connection) -> Iterator[Message]:
    return (fault for _, _, fault in checked_rows(db, 0, -1) if fault)


def checked_rows(db: Connection, after: int, count: int) -> Iterator[tuple[int, Sequence[Any], Message | None]]:
    """Each row's id, the row, and what is wrong with its place in the chain."""
    previous, expected = str(scalar(db, "SELECT hash FROM journal WHERE id = ?", after) or ""), after + 1
    for row in db.execute("SELECT * FROM journal WHERE id > ? ORDER BY id LIMIT ?", (after, count)):
        fault = None
        if row[0] != expected:
            fault = Message("entry-missing", entry=expected)
        elif not follows(previous, row):
            what = f"{row[2]} of loading {row[3]}" if row[3] else str(row[2])
            fault = Message("entry-altered", entry=row[0], what=what)
        yield row[0], row, fault
        previous, expected = str(row[-1]), row[0] + 1


def follows(previous: str, row: Sequence[Any] | None) -> bool:
    try:
        return bool(row and chain_hash(previous, (*row[:-2], body_text(row[-2]))) == row[-1])
    except (ValueError, TypeError):  # a cell that is no longer text
        return False


class DetectionEntries:
    """Turns what booking found into entries, within one transaction. The mate may have got there first."""

    def __init__(self, history: History) -> None:
        self._history, self._next_number = history, history.next_number
        self._open = {loading.parcel: loading.number for loading in history.under_way}
        self._numbers: dict[str, int | None] = {}
        """Of the parcels and transfers written in this transaction, which the history has yet to read."""

    def entries(self, found: Detection) -> Iterator[Entry]:
        time = iso_time(found.unix_s)
        for draft in self._drafts(found):
            yield draft.signed(time, DAEMON, str(Message("no-net-change")) if draft.act == acts.Void() else None)

    def _drafts(self, found: Detection) -> Iterator[Draft]:
        history, booking = self._history, found.booking
        parcel = found.parcel or next(iter(self._open), f"no. {self._next_number}")  # the first release named none
        is_known = parcel in self._numbers or history.is_booked(parcel)
        if found.change:
            yield Draft(None, found.change)
            return
        earlier = history.loading_of(found.topped_off or "")
        is_apart = earlier is not None and earlier.is_sealed  # so a top-off is a parcel of its own
        if booking and found.finding in ("top-off", "transfer") and not is_apart:
            if number := self._topped_off(found):
                yield Draft(number, acts.TopOff(found.gauge, booking))
            elif not is_known:
                self._numbers[parcel] = None
                yield Draft(None, acts.Transfer(parcel, found.gauge, booking))
            return
        is_mates = any(it.by_hand and it.parcel in self._open for it in history.under_way)
        if not is_known and not is_mates and (found.finding == "start" or booking):
            self._numbers[parcel] = self._open[parcel] = self._next_number
            self._next_number += 1
            gauge = booking.opening if booking else found.gauge
            yield Draft(self._open[parcel], acts.Start(found.operation, False, gauge, parcel, found.tanks))
        if found.finding != "start" and (number := self._open.pop(parcel, None)):
            yield Draft(number, acts.Finish(found.operation, False, found.gauge, booking))
            if found.finding == "dismiss":
                yield Draft(number, acts.Void())

    def _topped_off(self, found: Detection) -> int | None:
        """A loading that a person has voided, or whose closing gauge or tanks they have mended, is left as it is."""
        if not found.topped_off or not (loading := self._history.loading_of(found.topped_off)):
            return self._numbers.get(found.topped_off or "")
        mends = (entry.act for entry in loading.standing if entry.action in ("gauge", "withdraw-tank"))
        is_mended = any(not isinstance(act, acts.Mend) or act.at == "closing" for act in mends)
        return None if loading.void or is_mended else loading.number
