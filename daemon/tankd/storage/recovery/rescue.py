"""What can be saved when the database as a whole is deleted, damaged, or cannot be opened for writing."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from tankd.errors import InputError
from tankd.storage.database import (
    beside,
    connect,
    insert_row,
    is_blank,
    prepared,
    read_state,
    scalar,
    sync_folder,
    transaction,
    write_state,
)
from tankd.storage.log import log
from tankd.storage.recovery import spare

MOST_SALVAGED = 50_000


def file_ids(path: Path) -> tuple[int | None, ...]:
    """They change if the database or its write-ahead log is deleted or replaced."""
    return tuple(it.stat().st_ino if it.exists() else None for it in (path, beside(path.resolve(), "-wal")))


def write_back(db: sqlite3.Connection, path: Path, unix_s: float) -> None:
    """An open file can still be read once its name is gone. Copy it to that name, and close it."""
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = beside(path, ".part")
    try:
        draft.write_bytes(b"")
        with closing(sqlite3.connect(draft)) as copy:
            db.backup(copy)
        if path.exists():
            spare.set_aside(path, unix_s)
        for ending in ("-wal", "-shm"):
            beside(path, ending).unlink(missing_ok=True)
        db.close()
        draft.rename(path)
        sync_folder(path.parent)
    finally:
        draft.unlink(missing_ok=True)


def copy_in_memory(path: Path) -> sqlite3.Connection:
    """The journal and the state, copied into memory from whatever can be read with no write to the disk."""
    ways = [(path, "immutable=1" if is_blank(beside(path, "-wal")) else "mode=rw"), (beside(path, ".spare"), "mode=ro")]
    for source, way in ways:
        memory = _in_memory()
        with suppress(sqlite3.Error, OSError), closing(_raw(source, way)) as found:
            found.execute("PRAGMA locking_mode = EXCLUSIVE")  # the write-ahead log's index then stays in memory
            for table in ("journal", "state"):
                for row in found.execute(f"SELECT * FROM {table}"):
                    insert_row(memory, table, row)
            return memory
        memory.close()
    return _in_memory()


def salvage(aside: Path, db: sqlite3.Connection, brokers: list[str]) -> int:
    """Copy the sound entries that a broker still awaits out of a damaged file. Gives how many."""
    count = 0
    with suppress(sqlite3.Error, InputError), closing(_raw(aside, "mode=ro")) as old, transaction(db):
        old.execute("PRAGMA writable_schema = ON")  # a file that was cut short is then read as far as it goes
        with suppress(sqlite3.DatabaseError, *log.UNREADABLE):
            last, state = log.last_seq(old), read_state(old)
            marks = state.get("cursors", {}) | state.get("receipted", {})
            first = max(min((marks.get(name, 0) for name in brokers), default=last), last - MOST_SALVAGED) + 1
            if first <= last < scalar(db, "SELECT min(first_seq) FROM logs"):
                db.executemany("INSERT INTO logs VALUES (?, ?)", old.execute("SELECT * FROM logs").fetchall())
                write_state(db, "removed_to", last)
                count = sum(_copy_entry(old, db, seq) for seq in range(first, last + 1))
    return count


def _copy_entry(old: sqlite3.Connection, db: sqlite3.Connection, seq: int) -> bool:
    rows = {}
    try:
        if not any(it.entry for it in log.checked(old, "seq = ?", seq)):
            return False
        for table in ("log", "tank_records"):
            rows[table] = old.execute(f"SELECT * FROM {table} WHERE seq = ?", (seq,)).fetchall()
        config, select = rows["log"][0][3], "SELECT hash FROM configs WHERE id = ?"
        if scalar(old, select, config) != scalar(db, select, config):
            return False
    except sqlite3.DatabaseError:
        return False
    for table, found in rows.items():
        for row in found:
            insert_row(db, table, row)
    return True


def _in_memory() -> sqlite3.Connection:
    db = connect(Path(":memory:"), write=False)  # a writer would create a file of that name
    db.execute("PRAGMA query_only = OFF")
    return db


def _raw(path: Path, way: str) -> sqlite3.Connection:
    return prepared(sqlite3.connect(f"{path.absolute().as_uri()}?{way}", timeout=1, isolation_level=None, uri=True))
