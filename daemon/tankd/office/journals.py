"""A ship's journals, put together from their copies in her logs. She has several if one was lost and begun again."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tankd.ledger.cargo.figures import Figures
from tankd.ledger.journal.entries import ACTS, Entry, packed
from tankd.ledger.journal.history import History
from tankd.office.database import Sql
from tankd.storage.journal.journal import chain_hash
from tankd.storage.log.log import UNREADABLE
from tankd.storage.recovery.damage import journal_row
from tankd.words import Message


@dataclass
class Journal:
    history: History = field(default_factory=History)
    fault: Message | None = None
    """Why no factor can be given from it."""
    unread: set[int] = field(default_factory=set)
    """The loadings with an entry that this version cannot read."""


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
    select = "SELECT entry, hash, log_id, time, body FROM journal_rows WHERE vessel = ? ORDER BY entry, time"
    by_number: dict[int, list[_Copy]] = {}
    leaves: dict[str, _Copy] = {}
    for number, own_hash, log_id, time, body in sql.rows(select, vessel):
        copy = _Copy(number, own_hash, log_id, time, json.loads(body))
        copy = _placed(copy, by_number.get(number - 1, []), list(leaves.values()))
        by_number.setdefault(number, []).append(copy)
        leaves.pop(copy.parent.hash if copy.parent else "", None)
        leaves[own_hash] = copy
    return [_journal(leaf) for leaf in sorted(leaves.values(), key=lambda it: it.time)]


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


def _journal(leaf: _Copy) -> Journal:
    journal = Journal()
    for copy in reversed(list(_with_ancestors(leaf))):
        journal.fault = journal.fault or copy.fault
        try:
            journal.history.add(_entry(copy))
        except (*UNREADABLE, AssertionError):
            if type(loading := copy.fields.get("loading")) is int:
                journal.unread.add(loading)
            elif str(copy.fields.get("action")) in ACTS:
                journal.fault = journal.fault or Message("entry-unfit", entry=copy.number)
    return journal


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
