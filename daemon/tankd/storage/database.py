"""Opening the database, bringing its schema up to date, and telling its faults apart."""

import json
import os
import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from tankd.errors import InputError
from tankd.storage import schema
from tankd.words import Message
from tankd.words.encoding import stored_json

WAL_KEPT_BYTES = 4 * 2**20
NEARLY_FULL_BYTES = 2**18


def beside(database: Path, ending: str) -> Path:
    return database.with_name(database.name + ending)


def sync_folder(folder: Path) -> None:
    """A new name survives a power cut only once its folder is synced, which some file systems cannot do."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def is_damage(error: Exception) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def is_full(error: Exception, path: Path) -> bool:
    """A full disk can show as an I/O error, when it is the write-ahead log's index that cannot grow."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN):
        with suppress(OSError):
            return shutil.disk_usage(path.parent).free < NEARLY_FULL_BYTES
    return code == sqlite3.SQLITE_FULL


def is_blank(path: Path) -> bool:
    return not path.exists() or path.stat().st_size == 0


def connect(path: Path, *, wait_s: float = 10.0, wal: bool = True, write: bool = True) -> sqlite3.Connection:
    """A writer creates or migrates the schema. Raises sqlite3.Error, or InputError for a file that is not ours."""
    if write and not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()  # SQLite's own mode would shut out the daemon's group
    # In a folder that cannot be written, SQLite has nowhere for its locks; with no write-ahead log it needs none.
    is_immutable = (
        not write and path.is_file() and not os.access(path.parent, os.W_OK) and is_blank(beside(path, "-wal"))
    )
    name = f"{path.absolute().as_uri()}?immutable=1" if is_immutable else path
    db = sqlite3.connect(name, timeout=wait_s, isolation_level=None, check_same_thread=False, uri=is_immutable)
    try:
        prepared(db)
        version = _checked_version(db, path)
        db.execute("PRAGMA cache_size = -1000")
        if write:
            if wal:
                db.execute("PRAGMA journal_mode = WAL")
            db.execute("PRAGMA synchronous = FULL")
            db.execute(f"PRAGMA journal_size_limit = {WAL_KEPT_BYTES}")
        # A reader leaves an earlier release's file as it is: it may be a backup, or that release may still be running.
        if version < len(schema.MIGRATIONS) and (write or version == 0):
            _migrate(db)
        if not write:
            db.execute("PRAGMA query_only = ON")
    except BaseException:
        db.close()
        raise
    return db


def prepared(db: sqlite3.Connection) -> sqlite3.Connection:
    """A byte that is not UTF-8 spoils its own row, whose hash shows it, and not the whole query."""
    db.text_factory = lambda data: data.decode(errors="replace")
    return db


def wrapped(db: sqlite3.Connection) -> Database:
    """sqlite-utils on an open connection. Inside a transaction it uses savepoints, and commits nothing."""
    return Database(db, recursive_triggers=False, execute_plugins=False)


@contextmanager
def opened(path: Path, *, write: bool = False) -> Iterator[sqlite3.Connection]:
    """For commands. A database that does not exist yet reads as an empty one, and is not created."""
    with explained(path), closing(open_for_command(path, write=write)) as db:
        yield db


def open_for_command(path: Path, *, write: bool = False) -> sqlite3.Connection:
    if is_blank(path) and not is_blank(beside(path, ".spare")):
        raise InputError(Message("database-missing", path=str(path)))
    return connect(path, write=write) if write or not is_blank(path) else connect(Path(":memory:"), write=False)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns the faults of the file into InputError."""
    try:
        yield
    except sqlite3.Error as error:
        if is_damage(error) and beside(path, ".spare").exists():
            raise InputError(Message("database-unreadable", path=str(path), cause=str(error))) from error
        raise InputError(Message("database-error", path=str(path), cause=str(error))) from error
    except (PermissionError, FileNotFoundError, NotADirectoryError, FileExistsError) as error:
        raise InputError(Message("cannot-open", path=str(error.filename or path), cause=error.strerror)) from error


def existing(path: Path) -> AbstractContextManager[sqlite3.Connection]:
    if is_blank(path) and is_blank(beside(path, ".spare")):
        raise InputError(f"{path}: there is no database here; `tankd run` makes it")
    return opened(path)


@contextmanager
def transaction(db: sqlite3.Connection, mode: str = "IMMEDIATE") -> Iterator[None]:
    """The write lock is taken at the start, so that what is read inside still holds at the commit."""
    db.execute(f"BEGIN {mode}")
    try:
        yield
        db.execute("COMMIT")
    finally:
        if db.in_transaction:
            db.execute("ROLLBACK")


def scalar(db: sqlite3.Connection, sql: str, *values: object) -> Any:
    row = db.execute(sql, values).fetchone()
    return row and row[0]


def insert_row(db: sqlite3.Connection, table: str, row: Sequence[object], verb: str = "INSERT") -> None:
    """`row` is in the table's order. One of an earlier schema is shorter, and leaves the later columns null."""
    width = len(db.execute(f"SELECT * FROM {table} LIMIT 0").description)
    db.execute(f"{verb} INTO {table} VALUES ({', '.join('?' * width)})", (*row, *[None] * (width - len(row))))


def last_seq(db: sqlite3.Connection) -> int:
    select = "SELECT max(seq) FROM log UNION ALL SELECT CAST(seq AS INTEGER) FROM sqlite_sequence WHERE name = 'log'"
    return int(max(seq or 0 for (seq,) in db.execute(select)))


def is_chained(db: sqlite3.Connection) -> bool:
    """A reader may have opened a file of the first schema."""
    return bool(scalar(db, "PRAGMA user_version") > 1)


def read_state(db: sqlite3.Connection) -> dict[str, Any]:
    """Without a value that is garbled, which the daemon sets aside and reports as it opens the database."""
    state = {}
    for name, value in db.execute("SELECT name, CAST(value AS TEXT) FROM state").fetchall():
        with suppress(ValueError, RecursionError):
            state[str(name)] = json.loads(value)
    return state


def write_state(db: sqlite3.Connection, name: str, value: object) -> None:
    db.execute("INSERT OR REPLACE INTO state VALUES (?, ?)", (name, stored_json(value)))


def _checked_version(db: sqlite3.Connection, path: Path) -> int:
    with transaction(db, "DEFERRED"):
        version: int = scalar(db, "PRAGMA user_version")
        if wrapped(db).table_names() and scalar(db, "PRAGMA application_id") != schema.APPLICATION_ID:
            raise InputError(f"{path}: this SQLite file is not a tankd database; change `path` in [storage]")
    if version > len(schema.MIGRATIONS):
        raise InputError(f"{path}: written by a later tankd (schema {version}); upgrade tankd to open it")
    return version


def _migrate(db: sqlite3.Connection) -> None:
    # Not sqlite_utils.Migrations: it commits after each step, and counts them in a table that released files lack.
    with transaction(db):
        for migration in schema.MIGRATIONS[scalar(db, "PRAGMA user_version") :]:
            migration(wrapped(db))
        db.execute(f"PRAGMA application_id = {schema.APPLICATION_ID}")
        db.execute(f"PRAGMA user_version = {len(schema.MIGRATIONS)}")
