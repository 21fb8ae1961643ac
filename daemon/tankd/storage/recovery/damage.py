"""Damage to single rows. What has a sound copy is mended, and what has none is set aside. Nothing is thrown away."""

import hashlib
import json
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from tankd.errors import InputError
from tankd.storage import chain
from tankd.storage.database import beside, connect, insert_row, is_blank, scalar, transaction
from tankd.storage.journal import journal, keeping
from tankd.storage.log import log
from tankd.storage.log.retention import remove
from tankd.storage.schema import SEALED_COLUMNS
from tankd.times import iso_time
from tankd.words import Message
from tankd.words.encoding import shown_json

Row = Sequence[Any]

_HEADING = ("time", "entry", "action", "loading", "who", "reason", "hash")


def set_aside(db: sqlite3.Connection, seqs: Sequence[int], config: int, unix_s: float) -> Message:
    """Move entries out of the log, and say so in it. The copy of a journal entry is then made again."""
    with transaction(db):
        log.append(db, unix_s, "event", config, {"event": "entries-damaged", "seqs": list(seqs)})
        for seq in seqs:
            select = "SELECT time_ms, kind, config, body FROM log WHERE seq = ?"
            rows = [*db.execute(select, (seq,)), *db.execute("SELECT * FROM tank_records WHERE seq = ?", [seq])]
            keep(db, unix_s, "log", seq, rows)
        remove(db, seqs)
        copied = {it.get("entry") for it in log.entries(db, "kind != 'record' AND kind = 'loading'")}
        if not any(journal.chain_faults(db)):
            for entry in journal.entries(db):
                if entry.id not in copied:
                    journal.mirror(db, entry, None)
    return Message("entries-damaged", count=len(seqs), seq=seqs[0])


def mend(db: sqlite3.Connection, path: Path, unix_s: float, is_quick: bool = False) -> list[Message]:
    """Put right each journal entry, config and stored file that fails its hash and has a copy that does not.

    `is_quick` passes over a journal that the books vouch for.
    """
    is_broken = not (is_quick and keeping.is_sound(db)) and any(journal.chain_faults(db))
    if not (is_broken or any(altered_configs(db)) or any(altered_files(db))):
        return []
    with transaction(db):
        mended = []
        if is_broken:
            mended += [Message("journal-mended", entry=number) for number in _mend_journal(db, path, unix_s)]
            if keeping.is_sound(db):
                keeping.forget(db)
        settings: tuple[tuple[str, str, Callable[[sqlite3.Connection], Iterator[Any]]], ...] = (
            ("configs", "id", altered_configs),
            ("files", "sha256", altered_files),
        )
        for table, key, altered in settings:
            for name in list(altered(db)):
                if copy := _spare_row(path, table, key, name, altered):
                    _replace(db, unix_s, table, key, copy)
                    mended.append(Message("settings-mended"))
    return list(dict.fromkeys(mended))


def altered_configs(db: sqlite3.Connection) -> Iterator[int]:
    for config, *cells, seal in db.execute(f"SELECT id, {SEALED_COLUMNS}, seal FROM configs").fetchall():
        if chain.seal(*cells) != seal:
            yield config


def altered_files(db: sqlite3.Connection) -> Iterator[str]:
    for name, content in db.execute("SELECT sha256, CAST(content AS BLOB) FROM files"):
        if hashlib.sha256(content).hexdigest() != name:
            yield name


def retire_config(db: sqlite3.Connection, config_hash: str, unix_s: float) -> None:
    """If the running config's own row is past mending, free its hash, so that it is stored afresh."""
    config = scalar(db, "SELECT id FROM configs WHERE hash = ?", config_hash)
    if config in set(altered_configs(db)):
        keep(db, unix_s, "configs", config, db.execute("SELECT * FROM configs WHERE id = ?", (config,)).fetchall())
        db.execute("UPDATE configs SET hash = 'damaged-' || id WHERE id = ?", (config,))


def journal_row(copy: dict[str, Any]) -> Row:
    """The journal's row, from its copy in the log."""
    outer = ("seq", "kind", "config", *chain.LINK_FIELDS, *_HEADING)
    body = shown_json({name: value for name, value in copy.items() if name not in outer})
    return (*(copy[name] for name in ("entry", "time", "action", "loading", "who", "reason")), body, copy["hash"])


def _mend_journal(db: sqlite3.Connection, path: Path, unix_s: float) -> Iterator[int]:
    previous = ""
    for number in range(1, (scalar(db, "SELECT max(id) FROM journal") or 0) + 1):
        row = db.execute("SELECT * FROM journal WHERE id = ?", (number,)).fetchone()
        if not journal.follows(previous, row) and (
            copy := next((it for it in _journal_copies(db, path, number) if journal.follows(previous, it)), None)
        ):
            _replace(db, unix_s, "journal", "id", row := copy)
            yield number
        previous = str(row[-1]) if row else ""


def _journal_copies(db: sqlite3.Connection, path: Path, number: int) -> Iterator[Row]:
    if spared := _spare_row(path, "journal", "id", number, lambda _: iter(())):
        yield spared
    for copy in log.entries(db, "kind != 'record' AND kind = 'loading'"):
        if copy.get("entry") == number and copy.keys() >= set(_HEADING):
            yield journal_row(copy)


def _spare_row(
    path: Path, table: str, key: str, name: object, altered: Callable[[sqlite3.Connection], Iterator[Any]]
) -> Row:
    if not is_blank(beside(path, ".spare")):
        with suppress(sqlite3.Error, InputError), closing(connect(beside(path, ".spare"), wal=False)) as spare:
            if name not in set(altered(spare)):
                return spare.execute(f"SELECT * FROM {table} WHERE {key} = ?", (name,)).fetchone() or ()
    return ()


def _replace(db: sqlite3.Connection, unix_s: float, table: str, key: str, row: Row) -> None:
    keep(db, unix_s, table, row[0], db.execute(f"SELECT * FROM {table} WHERE {key} = ?", (row[0],)).fetchall())
    insert_row(db, table, row, "INSERT OR REPLACE")


def keep(db: sqlite3.Connection, unix_s: float, source: str, key: object, rows: Sequence[Row]) -> None:
    """Into the table `damaged`."""
    content = json.dumps(rows, default=_as_text)
    db.execute("INSERT INTO damaged VALUES (?, ?, ?, ?)", (iso_time(unix_s), source, key, content))


def _as_text(cell: bytes) -> str:
    try:
        return cell.decode()
    except UnicodeDecodeError:
        return cell.hex()
