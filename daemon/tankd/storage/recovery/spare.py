"""The automatic backup: a small second file with all that cannot be measured again.

It holds the journal, the configs and a recent seq. After a recovery, numbering goes on SEQ_BLOCK above that seq.
"""

import shutil
import sqlite3
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from tankd.errors import InputError
from tankd.storage.database import beside, connect, insert_row, is_blank, read_state, scalar, transaction, write_state
from tankd.storage.journal import journal
from tankd.storage.log import identity, log
from tankd.times import iso_time
from tankd.words import Message
from tankd.words.encoding import restored

SEQ_BLOCK = 1_000_000


@dataclass(frozen=True)
class Notice:
    message: Message


def read_notice(db: sqlite3.Connection) -> Message | None:
    """The first release stored bare text."""
    notice = read_state(db).get("notice")
    with suppress(*log.UNREADABLE):
        return restored(Notice, {"message": notice} if isinstance(notice, str) else notice).message
    return None


def update_spare(db: sqlite3.Connection, path: Path) -> None:
    """A spare whose journal is ahead of the database's, or differs from it, is left as it is."""
    with closing(connect(beside(path, ".spare"), wal=False, wait_s=2)) as spare, transaction(spare):
        if not _extends(db, spare):
            return
        known = scalar(spare, "SELECT max(id) FROM journal") or 0
        for row in db.execute("SELECT * FROM journal WHERE id > ?", [known]):
            insert_row(spare, "journal", row)
        for table, key in (("configs", "id"), ("files", "sha256")):
            held = {row[0] for row in spare.execute(f"SELECT {key} FROM {table}")}
            for (missing,) in db.execute(f"SELECT {key} FROM {table}").fetchall():
                if missing not in held:
                    row = db.execute(f"SELECT * FROM {table} WHERE {key} = ?", [missing]).fetchone()
                    insert_row(spare, table, row, "INSERT OR IGNORE")
        write_state(spare, "seq", max(log.last_seq(db), read_state(spare).get("seq", 0)))


def set_aside(path: Path, unix_s: float) -> Path:
    """Rename a database and its side files to `.damaged-TIME`, and give the new name."""
    stamp = iso_time(unix_s)[:19].replace(":", "")
    names = (beside(path, f".damaged-{stamp}{f'-{n}' if n else ''}") for n in range(10**6))
    target = next(name for name in names if not name.exists())
    # The write-ahead log goes first: left behind, it would be replayed into the new file.
    for ending in ("-wal", "-shm", "-journal", ""):
        if beside(path, ending).exists():
            shutil.move(beside(path, ending), beside(target, ending))
    return target


def set_aside_if_damaged(path: Path, unix_s: float) -> list[Message]:
    """It reads the whole spare."""
    if not is_blank(spare_path := beside(path, ".spare")):
        try:
            with closing(connect(spare_path, write=False)) as spare:
                _check(spare)
        except sqlite3.OperationalError:
            raise
        except (sqlite3.DatabaseError, InputError):
            return [Message("spare-damaged", name=set_aside(spare_path, unix_s).name)]
    return []


def reconcile(db: sqlite3.Connection, path: Path, unix_s: float) -> None:
    """Before any write: if the database is behind its spare, bring back the journal and skip every seq ever used.

    A database that is a copy also begins a new log. What was done is left as the state `notice`, for an alarm.
    """
    if notice := _reconcile(db, path, unix_s):
        write_state(db, "notice", Notice(notice))
    with transaction(db):
        identity.claim(db, path)


def _reconcile(db: sqlite3.Connection, path: Path, unix_s: float) -> Message | None:
    spare_path, is_copy = beside(path, ".spare"), "backup" in read_state(db)
    try:
        if is_blank(spare_path) and not is_copy:
            return None
        with closing(connect(spare_path, wal=False)) as spare:
            used, is_ours = read_state(spare).get("seq", 0), _extends(db, spare) or _extends(spare, db)
            if is_ours and not is_copy and log.last_seq(db) >= used and _extends(db, spare):
                return None
            _check(spare)
            with transaction(db):
                log.skip_to(db, max(used, log.last_seq(db)) + SEQ_BLOCK)
                db.execute("DELETE FROM state WHERE name IN ('backup', 'cargo')")
                count = _bring_back(spare, db) if is_ours else 0
    except sqlite3.OperationalError:
        raise
    except (sqlite3.DatabaseError, InputError, TypeError):
        if log.last_seq(db) == 0:
            with transaction(db):  # the last seq is unknown, so skip past ten entries a second since 1970
                log.skip_to(db, int(10 * max(unix_s, 2e9)))
        return Message("spare-damaged", name=set_aside(spare_path, unix_s).name)
    if not is_ours:
        return Message("spare-foreign", name=set_aside(spare_path, unix_s).name)
    return Message("journal-recovered", count=count)


def _check(spare: sqlite3.Connection) -> None:
    if scalar(spare, "PRAGMA quick_check(1)") != "ok" or any(journal.chain_faults(spare)):
        raise sqlite3.DatabaseError("damaged")


def _bring_back(spare: sqlite3.Connection, db: sqlite3.Connection) -> int:
    for table in ("configs", "files"):
        for row in spare.execute(f"SELECT * FROM {table}"):
            insert_row(db, table, row, "INSERT OR IGNORE")
    known = scalar(db, "SELECT max(id) FROM journal") or 0
    rows = spare.execute("SELECT * FROM journal WHERE id > ?", [known]).fetchall()
    db.executemany("INSERT INTO journal VALUES (?, ?, ?, ?, ?, ?, ?, ?)", rows)
    for entry in journal.entries(spare, known):
        journal.mirror(db, entry, None)
    return len(rows)


def _extends(longer: sqlite3.Connection, shorter: sqlite3.Connection) -> bool:
    last = shorter.execute("SELECT id, hash FROM journal ORDER BY id DESC LIMIT 1").fetchone()
    return last is None or bool(scalar(longer, "SELECT hash FROM journal WHERE id = ?", last[0]) == last[1])
