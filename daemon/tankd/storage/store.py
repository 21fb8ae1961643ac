"""The daemon's own connection to its database. Every method blocks."""

import os
import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sqlite_utils import Database

from tankd.errors import InputError
from tankd.ledger.history import History
from tankd.ledger.standing import Standing, journal_standing
from tankd.pipeline.items import Checkpoint, Detection, Event, Saved
from tankd.settings.vessel import Vessel
from tankd.storage import journal, lifeboat, log, spare
from tankd.storage.database import (
    beside,
    connect,
    is_blank,
    is_damage,
    is_full,
    read_state,
    scalar,
    transaction,
    write_state,
)
from tankd.storage.records import PackedRecord, Stored
from tankd.storage.retention import Retention, used_bytes
from tankd.words import Message
from tankd.words.encoding import restored, shown_json

LOCK_WAIT_S = 1.0
RESERVE_BYTES, LEAST_RESERVE_BYTES = 8 * 2**20, 100_000
# A larger file would delay the start; damage in it is found when it is met.
CHECKED_WHOLE_BYTES = 64 * 2**20
STEPS_AT_A_TIME = 10


@dataclass(frozen=True)
class LogFigures:
    seq: int
    database_bytes: int
    wal_bytes: int
    unsent_removed: int


class Store:
    def __init__(self, vessel: Vessel, path: Path, unix_s: float) -> None:
        self._vessel, self.path = vessel, path
        self.notices: list[Message] = []
        """What had to be recovered, for an alarm."""
        self._is_behind = True
        self._spared_seq: int | None = None
        try:
            self._open(unix_s)
        except sqlite3.Error as error:
            if is_damage(error):
                self.start_afresh(unix_s)
            elif is_full(error) and beside(path, ".reserve").exists():
                beside(path, ".reserve").unlink()
                self._open(unix_s)
            else:
                raise
        if unwritten := lifeboat.load(path, read_state(self.db).get("rescued")):
            self.write(unwritten)
            lifeboat.clear(path)
        lifeboat.prepare(path)

    def start_afresh(self, unix_s: float) -> None:
        """Set a damaged database aside and go on in a new one."""
        old: Database | None = getattr(self, "db", None)
        aside = spare.set_aside(self.path, unix_s)  # before closing, which would write to it
        if old:
            old.close()
        self._open(unix_s)
        self.notices.insert(0, Message("database-damaged", name=aside.name))

    def close(self) -> None:
        self.db.close()

    def saved(self) -> Saved:
        return restored(Saved, read_state(self.db))

    def cursors(self) -> dict[str, int]:
        """By broker: the last seq that it has confirmed."""
        saved = read_state(self.db).get("cursors", {})
        return {name: saved.get(name, 0) for name in self._vessel.brokers}

    def write(self, items: Sequence[Stored]) -> None:
        """All or nothing, and on the disk when it returns."""
        db = self.db
        with transaction(db):
            self._is_behind |= journal.catch_up(db, self._history)
            finder = journal.Finder(self._history)
            for item in items:
                match item:
                    case PackedRecord():
                        log.append_record(db, self._config, item)
                    case Event():
                        log.append(db, item.unix_s, "event", self._config, item.body)
                    case Checkpoint():
                        write_state(db, item.name, item.value)
                    case Detection():
                        self._is_behind = True
                        for entry in finder.entries(item):
                            journal.append(db, entry, self._config)

    def standing(self) -> Standing | None:
        """What the live loop needs of the journal, if that has changed since it was last asked."""
        if not journal.catch_up(self.db, self._history) and not self._is_behind:
            return None
        self._is_behind, self._spared_seq = False, None
        return journal_standing(self._history, self._vessel)

    def entries_after(self, seq: int, count: int) -> list[tuple[int, str]]:
        found = log.entries(self.db, "seq > ?", seq, order=f"seq LIMIT {count}")
        return [(entry["seq"], shown_json(entry)) for entry in found]

    def upkeep(self, unix_s: float, sent_seq: int | None) -> None:
        """`sent_seq` is the least of the brokers' cursors."""
        db, seq = self.db, log.last_seq(self.db)
        if self._spared_seq is None or seq - self._spared_seq > spare.SEQ_BLOCK // 100:
            self.update_spare()
        sent_seq = seq if sent_seq is None else sent_seq
        for _ in range(STEPS_AT_A_TIME):
            if self._retention.is_over_size(db):
                if not self._retention.make_room(db, unix_s, sent_seq):
                    break
            elif not self._retention.thin_by_age(db, unix_s, sent_seq):
                break

    def update_spare(self) -> None:
        try:
            spare.update_spare(self.db, self.path)
        except sqlite3.Error as error:
            if not is_damage(error):
                raise
            # If it is the database that is damaged, these reads raise again, and the spare is safe.
            for table in ("journal", "configs", "files"):
                self.db.execute(f"SELECT * FROM {table}").fetchall()
            spare.set_aside(beside(self.path, ".spare"), self._opened_unix_s)
            spare.update_spare(self.db, self.path)
        self._spared_seq = log.last_seq(self.db)

    def relieve(self, unix_s: float, sent_seq: int | None) -> None:
        """On a full disk even a deletion needs room, which the reserve gives. The log then reuses its own pages."""
        beside(self.path, ".reserve").unlink(missing_ok=True)
        with suppress(sqlite3.OperationalError):
            self.db.execute("PRAGMA wal_checkpoint(PASSIVE)")
            is_large = used_bytes(self.db) > RESERVE_BYTES
            if is_large and scalar(self.db, "PRAGMA freelist_count") < 64:
                self._retention.make_room(self.db, unix_s, log.last_seq(self.db) if sent_seq is None else sent_seq)

    def keep_reserve(self) -> None:
        reserve, size = beside(self.path, ".reserve"), min(RESERVE_BYTES, int(self._vessel.storage.max_mb * 1e5))
        with suppress(OSError):
            disk = os.statvfs(self.path.parent)
            size = min(size, disk.f_bavail * disk.f_frsize // 4)
            if size >= LEAST_RESERVE_BYTES and not reserve.exists():
                with reserve.open("wb") as file:
                    os.posix_fallocate(file.fileno(), 0, size)

    def figures(self) -> LogFigures:
        wal = beside(self.path, "-wal")
        return LogFigures(
            log.last_seq(self.db),
            used_bytes(self.db),
            wal.stat().st_size if wal.exists() else 0,
            int(scalar(self.db, "SELECT value FROM state WHERE name = 'lost'") or 0),
        )

    def former_topics(self) -> list[str]:
        """Of the tanks and devices that earlier configs had."""
        topics = {
            config: {f"tanks/{name}" for name in layout.tanks} | {f"devices/{name}" for name, *_ in layout.channels}
            for config, layout in log.layouts(self.db).items()
        }
        return sorted(set().union(*topics.values()) - topics[self._config])

    def _open(self, unix_s: float) -> None:
        was_lost = is_blank(self.path) and not is_blank(beside(self.path, ".spare"))
        if was_lost and self.path.exists():
            spare.set_aside(self.path, unix_s)
        self.db = db = connect(self.path, wait_s=10)
        if self.path.stat().st_size <= CHECKED_WHOLE_BYTES and scalar(db, "PRAGMA quick_check(1)") != "ok":
            error = sqlite3.DatabaseError("the integrity check failed")
            error.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
            raise error
        spare.reconcile(db, self.path, unix_s)
        self.notices = [notice] if (notice := spare.read_notice(db)) else []
        if fault := next(journal.chain_faults(db), None):
            self.notices.append(Message("run-verify", fault=fault))
        self._history = read_history(db, self.path)
        with transaction(db):
            self._config = log.register_config(db, self._vessel, unix_s)
        db.execute(f"PRAGMA busy_timeout = {round(1000 * LOCK_WAIT_S)}")
        self._retention = Retention(self._vessel.storage, self._config)
        self._is_behind, self._spared_seq, self._opened_unix_s = True, None, unix_s


def read_history(db: Database, path: Path) -> History:
    history = History()
    try:
        journal.catch_up(db, history)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(Message("entry-garbled", path=str(path), entry=history.last_id)) from error
    return history
