"""A ship's journals, put together from their copies in her logs. She has several if one was lost and begun again."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tankd.ledger.cargo.figures import Figures
from tankd.ledger.factor.sources import JournalFigures
from tankd.ledger.journal.entries import ACTS, Entry, packed
from tankd.ledger.journal.history import History
from tankd.office.database import Sql
from tankd.storage.journal.journal import chain_hash
from tankd.storage.log.log import UNREADABLE
from tankd.storage.recovery.damage import journal_row
from tankd.words import Message


class Booked(NamedTuple):
    number: int
    state: str
    figures: Figures
    first_hash: str
    """Of its first entry."""


class Journal(NamedTuple):
    loadings: list[Booked]
    fault: Message | None
    """Why no factor can be given from it."""


@dataclass
class _Reading:
    history: History = field(default_factory=History)
    fault: Message | None = None
    unread: set[int] = field(default_factory=set)
    """The loadings with an entry that this version cannot read."""
    first_hashes: dict[int, str] = field(default_factory=dict)
    last: "_Copy | None" = None


_READ: dict[str, _Reading] = {}
"""By ship, her one sound journal as far as it has been read. A thread takes it out while it uses it."""


class _Copy(NamedTuple):
    number: int
    hash: str
    log_id: int
    time: str
    fields: dict[str, Any]
    parent: "_Copy | None" = None
    fault: Message | None = None


def journals(sql: Sql, vessel: str) -> list[Journal]:
    """Oldest first. Two that have forked both hold their common beginning."""
    reading = _READ.pop(vessel, None)
    readings = [reading] if reading and _read_on(sql, vessel, reading) else _read_whole(sql, vessel)
    found = [_journal(it, vessel) for it in readings]
    if len(readings) == 1 and not readings[0].fault:
        _READ[vessel] = readings[0]
    return found


def _read_on(sql: Sql, vessel: str, reading: _Reading) -> bool:
    """False unless the office still has just what was read, and each new entry follows the one before."""
    last = reading.last
    assert last
    count = sql.value("SELECT count(*) FROM journal_rows WHERE vessel = ? AND entry <= ?", vessel, last.number)
    copies = _copies(sql, vessel, last.number)
    if count != last.number or not (same := next(copies, None)) or same[:2] != last[:2]:
        return False
    for copy in copies:
        if copy.number != last.number + 1 or not _follows(copy, last):
            return False
        _add(reading, last := copy)
    return True


def _copies(sql: Sql, vessel: str, first: int) -> Iterator[_Copy]:
    select = (
        "SELECT entry, hash, log_id, time, body FROM journal_rows WHERE vessel = ? AND entry >= ? ORDER BY entry, time"
    )
    for number, own_hash, log_id, time, body in sql.rows(select, vessel, first):
        yield _Copy(number, own_hash, log_id, time, json.loads(body))


def _read_whole(sql: Sql, vessel: str) -> list[_Reading]:
    by_number: dict[int, list[_Copy]] = {}
    leaves: dict[str, _Copy] = {}
    for found in _copies(sql, vessel, 0):
        copy = _placed(found, by_number.get(found.number - 1, []), list(leaves.values()))
        by_number.setdefault(copy.number, []).append(copy)
        leaves.pop(copy.parent.hash if copy.parent else "", None)
        leaves[copy.hash] = copy
    readings = []
    for leaf in sorted(leaves.values(), key=lambda it: it.time):
        readings.append(_Reading())
        for copy in reversed(list(_with_ancestors(leaf))):
            _add(readings[-1], copy)
    return readings


def _placed(copy: _Copy, candidates: list[_Copy], leaves: list[_Copy]) -> _Copy:
    """Under the entry that its hash covers. Failing that, under the nearest of its own log, with the fault named."""
    for parent in [None] if copy.number == 1 else candidates:
        if _follows(copy, parent):
            return copy._replace(parent=parent)
    earlier = [it for it in leaves if it.number < copy.number]
    parent = max(earlier, key=lambda it: (it.log_id == copy.log_id, it.number), default=None)
    if (expected := parent.number + 1 if parent else 1) < copy.number:
        return copy._replace(parent=parent, fault=Message("entry-missing", entry=expected))
    return copy._replace(parent=parent, fault=Message("entry-unchained", entry=copy.number))


def _follows(copy: _Copy, parent: _Copy | None) -> bool:
    try:
        return chain_hash(parent.hash if parent else "", journal_row(copy.fields)[:-1]) == copy.hash
    except UNREADABLE:
        return False


def _add(reading: _Reading, copy: _Copy) -> None:
    reading.fault, reading.last = reading.fault or copy.fault, copy._replace(fields={}, parent=None)
    try:
        reading.history.add(entry := _entry(copy))
        for number in filter(None, (entry.loading, entry.action == "split" and copy.fields["later"])):
            reading.first_hashes.setdefault(number, copy.hash)
    except (*UNREADABLE, AssertionError):
        if type(loading := copy.fields.get("loading")) is int:
            reading.unread.add(loading)
            reading.first_hashes.setdefault(loading, copy.hash)
        elif str(copy.fields.get("action")) in ACTS:
            reading.fault = reading.fault or Message("entry-unfit", entry=copy.number)


def _journal(reading: _Reading, vessel: str) -> Journal:
    history, loadings = reading.history, []
    states = history.states()
    for number, figures in JournalFigures(history, vessel).items():
        unread = {"excluded": Message("loading-unread")} if number in reading.unread else {}
        loadings.append(Booked(number, states[number], figures.model_copy(update=unread), reading.first_hashes[number]))
    return Journal(loadings, reading.fault or history.fault)


def _with_ancestors(copy: _Copy | None) -> Iterator[_Copy]:
    while copy:
        yield copy
        copy = copy.parent


def _entry(copy: _Copy) -> Entry:
    fields = dict(copy.fields)
    if isinstance(figures := fields.get("figures"), dict):  # these refuse a field that a later version has added
        known = {it for name in Figures.model_fields for it in (name, f"{name}_code", f"{name}_arguments")}
        fields["figures"] = {name: value for name, value in figures.items() if name in known}
    number, time, action, loading, who, reason, body, own_hash = journal_row(fields)
    if loading is not None and not 0 < loading < 2**31:
        raise ValueError("no such loading")
    return Entry(time, action, loading, who, reason, packed(body), number, own_hash)
