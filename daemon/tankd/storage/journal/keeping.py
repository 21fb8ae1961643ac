"""Keeping the books level with the journal, and reading them."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from sqlite3 import Connection
from typing import Any, TypeVar

from tankd.ledger.factor.assessment import keep_assessment, rules_of
from tankd.ledger.journal.books import Books, BooksDamagedError
from tankd.ledger.journal.entries import Entry
from tankd.ledger.journal.history import SETTLED_EVERY, History
from tankd.ledger.journal.packing import code_mark
from tankd.settings.vessel import Vessel
from tankd.storage.database import scalar, transaction
from tankd.storage.journal import journal
from tankd.words import Message

T = TypeVar("T")
Guard = Callable[[], AbstractContextManager[object]]


def books_of(db: Connection, guard: Guard = nullcontext) -> Books:
    """`guard` is put round each query. An entry is checked against its hash whenever it is read."""

    def query(sql: str, values: Sequence[object]) -> list[Any]:
        with guard():
            return db.execute(sql, values).fetchall()

    def entry_of(number: int) -> Entry:
        with guard():
            entry, fault = journal.entry_of(db, number)
        if fault and not query("SELECT 1 FROM books WHERE kind = 'unsound' AND key = ?", [number]):
            raise BooksDamagedError(Message("run-verify", fault=fault))
        return entry

    return Books(query, entry_of)


def is_kept(db: Connection) -> bool:
    """The books were made by this code, and since then the journal has only been added to."""
    has_books = scalar(db, "SELECT 1 FROM sqlite_master WHERE name = 'books'")
    return bool(has_books and scalar(db, "SELECT 1 FROM books WHERE kind = 'head' AND key = ?", code_mark()))


def is_sound(db: Connection) -> bool:
    """Every entry matched its hash when the books took it up, and none has been edited since."""
    try:
        return is_kept(db) and not History(books=books_of(db)).fault
    except BooksDamagedError:
        return False


def last_id(db: Connection) -> int:
    return scalar(db, "SELECT max(id) FROM journal") or 0


def is_level(db: Connection) -> bool:
    return is_kept(db) and History(books=books_of(db)).last_id == last_id(db)


def read_history(db: Connection, guard: Guard = nullcontext) -> History:
    """For one who may not write. If the books are not level, the whole journal is read instead."""
    return History(books=books_of(db, guard)) if is_level(db) else worked_out(db, guard)


def worked_out(db: Connection, guard: Guard = nullcontext, count: int = -1) -> History:
    """From the journal alone, in memory."""

    def entry_of(number: int) -> Entry:
        with guard():
            return journal.entry_of(db, number)[0]

    _take_up(db, history := History(books=Books.apart(entry_of)), count)
    return history


def level(db: Connection) -> History:
    """Bring the books up to the last entry. Outside a transaction, the write lock is let go every few entries."""
    while True:
        with _writing(db):
            books = books_of(db)
            if not is_kept(db):
                books.clear()
            history = History(books=books)
            if _take_up(db, history, SETTLED_EVERY) < SETTLED_EVERY:
                return history


def take_up(db: Connection, history: History) -> History:
    """The entries that have been appended in this transaction, since `level` gave this history."""
    _take_up(db, history, -1)
    return history


def keep_factors(db: Connection, vessel: Vessel) -> None:
    with _writing(db):
        if not (history := level(db)).fault:
            keep_assessment(history, vessel.id, rules_of(vessel))


def mending(db: Connection, work: Callable[[], T]) -> T:
    """If `work` finds the books damaged, they are worked out again, and it is done once more."""
    try:
        return work()
    except BooksDamagedError:
        forget(db)
        level(db)
        return work()


def forget(db: Connection) -> None:
    """The next writer will check the whole journal, and work the books out again."""
    db.execute("DELETE FROM books WHERE kind = 'head'")


def differences(db: Connection) -> Iterator[str]:
    """Where the books are not what the journal adds up to."""
    if not is_kept(db):
        return
    books = books_of(db)
    try:
        fresh = worked_out(db, count=History(books=books).last_id)
        if books.raw("findings") is not None:
            keep_assessment(fresh, *books.get("rules"))
    except BooksDamagedError as error:
        yield str(error)
        return
    kinds = ["head", "loading", "transfer", "naming", "parcel", "steps", "accounts", "figures"]
    for kind in kinds + ["rules", "brief", "findings"] * (books.raw("findings") is not None):
        kept, found = ({key: rest for key, *rest in it.rows("key, place, value", kind)} for it in (books, fresh.books))
        if keys := sorted(str(key) for key in kept.keys() | found.keys() if kept.get(key) != found.get(key)):
            yield str(Message("books-differ", what=f"{kind} {keys[0][:16]}", count=len(keys)))


def _take_up(db: Connection, history: History, most: int) -> int:
    """An entry that cannot be read is passed over, and leaves its fault in the history."""
    count = 0
    for number, row, fault in journal.checked_rows(db, history.last_id, most):
        count += 1
        if fault:
            history.fault = history.fault or fault
            history.books.put("unsound", number, None)
        try:
            history.add(journal.entry_from(row))
        except (sqlite3.Error, BooksDamagedError):
            raise
        except Exception:
            history.pass_over(number, Message("entry-unfit", entry=number))
    history.settle()
    return count


def _writing(db: Connection) -> AbstractContextManager[None]:
    return nullcontext() if db.in_transaction else transaction(db)
