"""The books: what the journal adds up to, kept in one table so that a question reads only the rows that it needs.

Each row has a kind and a key. Its `place` is whatever rows of that kind are looked up by.
"""

import sqlite3
import weakref
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from tankd.errors import InputError
from tankd.ledger.journal.entries import Entry
from tankd.ledger.journal.packing import pack, unpack
from tankd.words import Message

T = TypeVar("T")
Key = int | str
Query = Callable[[str, Sequence[object]], list[Any]]

MOST_HELD = 64


class BooksDamagedError(InputError):
    """A row of the books, or an entry that it names, cannot be read. Working them out again mends the first."""


class Books:
    def __init__(self, query: Query, entry_of: Callable[[int], Entry] | None) -> None:
        """With no `entry_of`, they hold the entries too."""
        self._query, self._entry_of = query, entry_of
        self.parsed: dict[str, Any] = {}
        """What has been read at some cost, for whoever needs it next."""

    @classmethod
    def apart(cls, entry_of: Callable[[int], Entry] | None, may_spill: bool = False) -> "Books":
        """In memory, until they are dropped. With `may_spill`, all but a little goes to a temporary file."""
        db = sqlite3.connect("" if may_spill else ":memory:", isolation_level=None, check_same_thread=False)
        db.execute("PRAGMA cache_size = -100")
        db.execute("CREATE TABLE books (kind, key, place, value, PRIMARY KEY (kind, key))")
        db.execute("CREATE INDEX books_by_place ON books (kind, place, key)")
        books = cls(lambda sql, values: db.execute(sql, values).fetchall(), entry_of)
        weakref.finalize(books, db.close)
        return books

    def rows(self, columns: str, kind: str, rest: str = "", *values: object) -> list[Any]:
        """`columns` and `rest` are SQL, and never users' text."""
        return self._query(f"SELECT {columns} FROM books WHERE kind = ? {rest}", (kind, *values))

    def raw(self, kind: str, key: Key = 0) -> Any:
        return next((value for (value,) in self.rows("value", kind, "AND key = ?", key)), None)

    def get(self, kind: str, key: Key = 0) -> Any:
        packed = self.raw(kind, key)
        return None if packed is None else self.unpacked(packed)

    def unpacked(self, packed: bytes) -> Any:
        try:
            return unpack(packed, self._entry_of or self._kept_entry)
        except (zlib.error, ValueError, LookupError, TypeError, AttributeError) as error:
            raise BooksDamagedError(Message("books-damaged")) from error

    def put(self, kind: str, key: Key, value: object, place: object = None) -> None:
        self._query("INSERT OR REPLACE INTO books VALUES (?, ?, ?, ?)", (kind, key, place, value))

    def drop(self, kind: str, key: Key = 0) -> None:
        self._query("DELETE FROM books WHERE kind = ? AND key = ?", (kind, key))

    def clear(self) -> None:
        self._query("DELETE FROM books", ())

    def keep_entry(self, entry: Entry) -> None:
        self.put("entry", entry.id, pack(vars(entry) | {"packed_body": None}))
        self.put("body", entry.id, entry.packed_body)

    def _kept_entry(self, number: int) -> Entry:
        return Entry(**self.get("entry", number) | {"packed_body": self.raw("body", number)})


class Rows(Mapping[int, T]):
    """The values of one kind, by number. Each is read when it is asked for, and may be changed in place."""

    def __init__(self, books: Books, kind: str) -> None:
        self._books, self.kind = books, kind
        self._held: dict[int, T] = {}
        self._stored: dict[int, bytes | None] = {}
        self.is_changing = False
        """Until `save`, all that is read is held, as it may have been changed."""

    def __getitem__(self, number: int) -> T:
        if number not in self._held:
            if not 0 <= number < 2**63 or (packed := self._books.raw(self.kind, number)) is None:
                raise KeyError(number)
            if len(self._held) > MOST_HELD and not self.is_changing:
                self._held, self._stored = {}, {}
            self._held[number], self._stored[number] = self._books.unpacked(packed), packed
        return self._held[number]

    def __iter__(self) -> Iterator[int]:
        stored = [key for (key,) in self._books.rows("key", self.kind)]
        return iter(sorted({*stored, *self._held}))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return bool(self._held or self._books.rows("key", self.kind, "LIMIT 1"))

    def after(self, number: int) -> Iterator[T]:
        return (self[key] for (key,) in self._books.rows("key", self.kind, "AND key > ? ORDER BY key", number))

    def latest(self, count: int | None, before: int | None = None) -> list[int]:
        """The last `count` numbers under `before`, in order. None sets no bound."""
        rest = "AND key < ? ORDER BY key DESC LIMIT ?"
        return [key for (key,) in self._books.rows("key", self.kind, rest, before or 2**62, count or -1)][::-1]

    def add(self, number: int, value: T) -> T:
        self._held[number], self._stored[number] = value, None
        return value

    def changed(self) -> dict[int, T]:
        return {number: it for number, it in self._held.items() if pack(it) != self._stored[number]}

    def save(self) -> dict[int, T]:
        """Gives those that had changed."""
        changed = {}
        for number, value in self._held.items():
            if (packed := pack(value)) != self._stored[number]:
                self._books.put(self.kind, number, packed)
                changed[number] = value
        self._held, self._stored, self.is_changing = {}, {}, False
        return changed
