"""The table `state`: the pipeline's checkpoints, and the log's own marks. A value that cannot be read is set aside."""

import json
import sqlite3
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from tankd.pipeline.saved import Saved
from tankd.storage.database import scalar, transaction
from tankd.storage.recovery import damage
from tankd.storage.recovery.spare import Notice
from tankd.words import Message
from tankd.words.encoding import read_record

_CHECKPOINTS: dict[str, Any] = {field.name: field.type for field in fields(Saved)}
_KINDS: dict[str, Any] = {
    **_CHECKPOINTS,
    **dict.fromkeys(("cursors", "receipted"), dict[str, int]),
    **dict.fromkeys(("removed_to", "skipped_to", "lost"), int),
    "thinned": tuple[int, int | None],
    "notice": Notice | str | None,
}


def read_saved(db: sqlite3.Connection) -> Saved:
    """Without what cannot be read, which the daemon sets aside and reports as it opens the database."""
    return Saved(**{name: it for name, it in _values(db) if name in _CHECKPOINTS and not isinstance(it, ValueError)})


def set_aside_unreadable(db: sqlite3.Connection, unix_s: float) -> list[Message]:
    faults = {name: error for name, error in _values(db) if isinstance(error, ValueError)}
    for name in faults:
        with transaction(db):
            text = scalar(db, "SELECT CAST(value AS TEXT) FROM state WHERE name = ?", name)
            damage.keep(db, unix_s, "state", name, [(name, text)])
            db.execute("DELETE FROM state WHERE name = ?", (name,))
    return [Message("state-unreadable", name=name, cause=str(error)) for name, error in faults.items()]


def _values(db: sqlite3.Connection) -> Iterator[tuple[str, Any]]:
    """Each value, or why it cannot be read."""
    for name, text in db.execute("SELECT name, CAST(value AS TEXT) FROM state WHERE typeof(name) = 'text'").fetchall():
        try:
            yield name, read_record(_KINDS.get(name, Any), json.loads(text))
        except (ValueError, RecursionError) as error:
            yield name, ValueError(str(error))
