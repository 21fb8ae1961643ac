"""One connection to the office's database. All that differs between SQLite and PostgreSQL is in this file."""

import secrets
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from types import ModuleType
from typing import Any

from tankd.errors import InputError
from tankd.office import schema
from tankd.storage.database import wrapped
from tankd.times import iso_time

WAIT_S = 30
MIGRATION_LOCK = 0x74616E6B
_POSTGRESQL_TYPES = {str: "TEXT", int: "BIGINT", float: "DOUBLE PRECISION", bytes: "BYTEA", datetime: "TIMESTAMPTZ"}


class OutageError(InputError):
    """The database cannot be used just now. What was being written is not the cause."""


class Sql:
    """Statements take `?` for a value, and hold no other `?` or `%`. Times go in and come out as ISO 8601."""

    def __init__(self, where: Path | str, *, write: bool) -> None:
        self._where, self._may_write = where, write
        self._is_sqlite = isinstance(where, Path)
        self._driver: ModuleType = sqlite3 if self._is_sqlite else _psycopg()
        self._connection: Any = None

    @property
    def name(self) -> str:
        """With no password in it."""
        if isinstance(self._where, Path):
            return str(self._where)
        return "postgresql://" + self._where.partition("://")[2].rpartition("@")[2].partition("?")[0]

    def rows(self, statement: str, *values: object) -> list[tuple[Any, ...]]:
        cursor = self._connection.execute(self._dialect(statement), values)
        found = cursor.fetchall() if cursor.description else []
        return [tuple(iso_time(it.timestamp()) if isinstance(it, datetime) else it for it in row) for row in found]

    def value(self, statement: str, *values: object) -> Any:
        return next((row[0] for row in self.rows(statement, *values)), None)

    def insert(self, table: str, rows: Sequence[Sequence[object]], on_conflict: str = "") -> None:
        if rows:
            statement = f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows[0]))})"
            with closing(self._connection.cursor()) as cursor:
                cursor.executemany(self._dialect(f"{statement} {on_conflict}"), rows)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Connects if need be. A reader sees one moment. Raises ValueError for values that cannot be stored."""
        try:
            if not self._connection:
                self._connect()
            self._connection.execute(self._begin())
            yield
            self._connection.execute("COMMIT")
        except BaseException as error:
            self.close()
            if isinstance(error, self._driver.DataError | self._driver.IntegrityError):
                raise ValueError(str(error)) from error
            if isinstance(error, self._driver.Error):
                raise OutageError(f"{self.name}: {self._without_secrets(error)}") from error
            raise

    def close(self) -> None:
        """What was not committed is undone."""
        if self._connection:
            with suppress(self._driver.Error):
                self._connection.close()
        self._connection = None

    def version(self) -> int:
        """0 for a database that no office has written to."""
        tables = wrapped(self._connection).table_names() if self._is_sqlite else []
        is_ours = "tankd_office" in tables if self._is_sqlite else self.value("SELECT to_regclass('tankd_office')")
        version: int = self.value("SELECT version FROM tankd_office") if is_ours else 0
        if tables and not version:
            raise InputError(f"{self.name}: this SQLite file is not an office's database; change `database`")
        if version > len(schema.MIGRATIONS):
            raise InputError(f"{self.name}: written by a later tankd (schema {version}); upgrade tankd to open it")
        return version

    def migrate(self) -> str:
        """Gives the database's own id. Several processes may do this at once."""
        with self.transaction():
            if not self._is_sqlite:
                self.rows(f"SELECT pg_advisory_xact_lock({MIGRATION_LOCK})")
            version = self.version()
            for step in (step for migration in schema.MIGRATIONS[version:] for step in migration):
                if isinstance(step, schema.Table):
                    self._create(step)
                else:
                    self.rows(step)
            if not version:
                self.insert("tankd_office", [(secrets.token_hex(8), 0)])
            self.rows("UPDATE tankd_office SET version = ?", len(schema.MIGRATIONS))
            identity = str(self.value("SELECT id FROM tankd_office"))
        if self._is_sqlite:
            with suppress(sqlite3.OperationalError):  # another process is doing the same
                wrapped(self._connection).enable_wal()
        return identity

    def _create(self, table: schema.Table) -> None:
        if self._is_sqlite:
            wrapped(self._connection).create_table(table.name, table.columns, table.pk or None, not_null=table.not_null)
            return
        parts = [
            f"{name} {_POSTGRESQL_TYPES.get(kind, kind)}{' NOT NULL' * (name in table.not_null)}"
            for name, kind in table.columns.items()
        ]
        key = [f"PRIMARY KEY ({', '.join(table.pk)})"] if table.pk else []
        self.rows(f"CREATE TABLE {table.name} ({', '.join(parts + key)})")

    def _connect(self) -> None:
        if isinstance(self._where, Path):
            self._connection = sqlite3.connect(self._where, WAIT_S, isolation_level=None, check_same_thread=False)
            self._connection.execute("PRAGMA synchronous = FULL")
            self._connection.execute(f"PRAGMA journal_size_limit = {2**26}")
        else:
            keys = {"connect_timeout": 10, "tcp_user_timeout": 1000 * WAIT_S, "client_encoding": "UTF8"}
            self._connection = self._driver.connect(self._where, autocommit=True, **keys)

    def _begin(self) -> str:
        if self._is_sqlite:
            return "BEGIN IMMEDIATE" if self._may_write else "BEGIN"
        return "BEGIN" if self._may_write else "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY"

    def _dialect(self, statement: str) -> str:
        return statement if self._is_sqlite else statement.replace("?", "%s")

    def _without_secrets(self, error: BaseException) -> str:
        password = str(self._where).partition("://")[2].rpartition("@")[0].partition(":")[2]
        text = " ".join(str(error).replace(str(self._where), self.name).split())
        return text.replace(password, "…") if password else text


@contextmanager
def reading(where: Path | str) -> Iterator[Sql]:
    """A database that no office has written to yet reads as an empty one, and is not created."""
    if not isinstance(where, Path) or where.exists():
        with closing(Sql(where, write=False)) as sql, sql.transaction():
            if sql.version():
                yield sql
                return
    with closing(Sql(Path(":memory:"), write=True)) as empty:
        empty.migrate()
        yield empty


def _psycopg() -> ModuleType:
    try:
        import psycopg  # it is an extra
    except ImportError:
        raise InputError("PostgreSQL needs psycopg. Install the extra: pip install 'tankd[postgresql]'") from None
    return psycopg
