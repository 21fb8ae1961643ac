"""The daemon's own connection to its database. Every method blocks."""

import sqlite3
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tankd.errors import InputError
from tankd.ledger.summary import JournalSummary
from tankd.pipeline.commands import Failed
from tankd.pipeline.containment import Contained, failure_of
from tankd.pipeline.items import Checkpoint, Detection, Event, Failure
from tankd.pipeline.saved import Saved
from tankd.settings.vessel import Vessel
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
from tankd.storage.journal.bookings import Bookings
from tankd.storage.log import identity, log
from tankd.storage.log.records import PackedRecord, Stored
from tankd.storage.log.retention import Retention, lost_count, used_bytes
from tankd.storage.recovery import damage, disk_space, pending_file, rescue, spare, state
from tankd.words import Message
from tankd.words.encoding import stored_json

DISK_FAILURES = (sqlite3.Error, OSError, InputError)
LOCK_WAIT_S = 1.0
# A larger file would delay the start; damage in it is found when it is met.
CHECKED_WHOLE_BYTES = 64 * 2**20
CHECKED_EVERY = spare.SEQ_BLOCK // 100
"""Entries of the log. The whole journal and its spare are then checked against their hashes."""
STEPS_AT_A_TIME = 10
DIGESTS_AT_A_TIME = 1000


@dataclass(frozen=True)
class LogFigures:
    log: str
    seq: int
    database_bytes: int
    wal_bytes: int
    unsent_removed: int


class Outgoing(NamedTuple):
    seq: int
    kind: str
    payload: str


class Store:
    def __init__(self, vessel: Vessel, path: Path, unix_s: float, *, may_fail: bool = False) -> None:
        """With `may_fail`, a disk that refuses leaves the store shut, with a copy of the journal in memory to read."""
        self._vessel, self.path = vessel, path
        self.notices: list[Message] = []
        """What had to be recovered, for an alarm."""
        self.failures: deque[Failed] = deque(maxlen=100)
        """Of the stages that run here, for the pipeline to hear of."""
        self._opened_unix_s, self.is_open = unix_s, False
        self.unwritten: list[Stored] = []
        """What the last run left in the pending file, if the disk still refuses it."""
        self._used_seq = self._checked_seq = 0
        self._spared_seq: int | None = None
        self._lacks_digests = True
        try:
            self._open_or_recover(unix_s)
            if unwritten := self._load_pending(unix_s):
                self.write(unwritten)
                pending_file.clear(path)
        except (sqlite3.Error, OSError, *log.UNREADABLE):
            if not may_fail:
                raise
            self._open_in_memory(unix_s)
        with suppress(sqlite3.Error):  # a disk that refuses this raises its own alarm
            self.notices += state.set_aside_unreadable(self.db, unix_s)  # of what the pending file brought

    def attend(self, unix_s: float) -> None:
        """Before each write: open a store that is shut, and put back a file that was deleted. Raises if it cannot."""
        if self.is_open and (now := rescue.file_ids(self.path)) != self._file_ids:
            if now[0] == self._file_ids[0]:
                if scalar(self.db, "PRAGMA wal_checkpoint(TRUNCATE)"):
                    raise sqlite3.OperationalError("database is locked")
                self.db.close()
            else:
                rescue.write_back(self.db, self.path, unix_s)
            self.is_open = False
            self.notices.append(Message("database-deleted"))
        if not self.is_open:
            self._open_or_recover(unix_s)

    def start_afresh(self, unix_s: float) -> None:
        """Set a damaged database aside and go on in a new one."""
        aside = spare.set_aside(self.path, unix_s)  # before closing, which would write to it
        self.close()
        self.notices.append(Message("database-damaged", name=aside.name))
        self._open(unix_s)
        if count := rescue.salvage(aside, self.db, list(self._vessel.brokers)):
            self.notices.append(Message("entries-salvaged", count=count))

    def close(self) -> None:
        self.is_open = False
        if hasattr(self, "db"):
            self.db.close()

    def saved(self) -> Saved:
        return state.read_saved(self.db)

    def marks(self, name: str) -> dict[str, int]:
        """The state `cursors` or `receipted`: a seq for each broker that has one."""
        saved, last_seq = read_state(self.db).get(name), log.last_seq(self.db)
        marks = saved.items() if isinstance(saved, dict) else ()
        return {it: seq for it, seq in marks if it in self._vessel.brokers and type(seq) is int and seq <= last_seq}

    def write(self, items: Sequence[Stored]) -> None:
        """On the disk when it returns, or none of it is. An item that throws is set aside, and the rest go on."""
        try:
            with transaction(self.db):
                for item in items:
                    self._put(item)
        except DISK_FAILURES:
            raise
        except Exception as error:
            told = len(self.notices) + len(self.failures)
            self._open(self._opened_unix_s)  # this mends the stored settings, by which each entry is hashed
            self._write_each(items)
            if len(self.notices) + len(self.failures) == told:
                self.failures.append(failure_of("log", error))

    def _write_each(self, items: Sequence[Stored]) -> None:
        with transaction(self.db):
            for item in items:
                self.db.execute("SAVEPOINT item")
                stage = "journal" if isinstance(item, Detection) else "log"
                with Contained(stage, partial(self._set_aside, item), but=DISK_FAILURES):
                    self._put(item)
                self.db.execute("RELEASE item")

    def _put(self, item: Stored) -> None:
        match item:
            case PackedRecord():
                log.append_record(self.db, self._config, item)
            case Event():
                log.append(self.db, item.unix_s, "event", self._config, item.body)
            case Checkpoint():
                write_state(self.db, item.name, item.value)
            case Detection():
                self._bookings.book(item, self._config)
            case Failure():
                damage.keep(self.db, item.unix_s, "stage", item.stage, [(item.trace, _as_text(item.state))])

    def _set_aside(self, item: Stored, failed: Failed) -> None:
        self.db.execute("ROLLBACK TO item")
        unix_s = self._opened_unix_s if isinstance(item, Checkpoint) else item.unix_s
        damage.keep(self.db, unix_s, "unwritten", failed.stage, [(failed.cause, _as_text(item))])
        self.failures.append(failed)

    def summary(self) -> JournalSummary | None:
        """What the live loop needs of the journal, if that has changed since it was last asked."""
        if summary := self._bookings.summary():
            self._spared_seq = None
        return summary

    @property
    def journal_fault(self) -> Message | None:
        return self._bookings.fault

    def outgoing(self, unix_s: float, where: str, *values: object, count: int) -> list[Outgoing]:
        """The first entries that match, as they are published. Any that are damaged are set aside on the way."""
        while self.is_open:
            found = list(log.checked(self.db, where, *values, order=f"seq LIMIT {count}"))
            if not (damaged := [it.seq for it in found if not it.entry]):
                return [Outgoing(it.seq, it.entry["kind"], log.published(self.db, it)) for it in found if it.entry]
            mended = damage.mend(self.db, self.path, unix_s)
            self.notices += mended or [damage.set_aside(self.db, damaged, self._config, unix_s)]
        return []

    def part_from_twin(self) -> None:
        """Another copy of this database writes under the same identity, so this one takes a new one."""
        with transaction(self.db):
            identity.begin(self.db)
        self.notices.append(Message("log-has-twin"))

    def upkeep(self, unix_s: float, sent_seq: int | None) -> None:
        """Every broker, and every office that gives receipts, has the entries up to `sent_seq`."""
        db, seq = self.db, log.last_seq(self.db)
        if seq // CHECKED_EVERY != self._checked_seq // CHECKED_EVERY:
            self.notices += [*damage.mend(db, self.path, unix_s), *spare.set_aside_if_damaged(self.path, unix_s)]
            self._checked_seq, self._spared_seq = seq, None
        if self._spared_seq is None:
            self.update_spare()
        if self._lacks_digests:
            with transaction(db):
                self._lacks_digests = log.digest_unnamed(db, DIGESTS_AT_A_TIME)
        sent_seq = seq if sent_seq is None else sent_seq
        for _ in range(STEPS_AT_A_TIME):
            if self._retention.is_over_size(db):
                if not self._retention.free_space(db, unix_s, sent_seq):
                    break
            elif not self._retention.thin_by_age(db, unix_s, sent_seq):
                break

    def update_spare(self) -> None:
        if not self.is_open:
            return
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

    def relieve(self, unix_s: float, sent_seq: int | None, may_remove: bool) -> None:
        """On a full disk even a deletion needs room, which the reserve gives. The log then reuses its own pages."""
        disk_space.give_up_reserve(self.path)
        if not self.is_open or scalar(self.db, "PRAGMA wal_checkpoint(PASSIVE)") or not may_remove:
            return
        if used_bytes(self.db) > disk_space.RESERVE_BYTES and scalar(self.db, "PRAGMA freelist_count") < 64:
            self._retention.free_space(self.db, unix_s, log.last_seq(self.db) if sent_seq is None else sent_seq)

    def keep_reserve(self) -> None:
        disk_space.keep_reserve(self.path, self._vessel.storage.max_mb)

    def is_held_over_size(self) -> bool:
        return disk_space.is_held_over_size(self.db, self.path, self._vessel.storage.max_mb)

    def figures(self) -> LogFigures:
        db, seq = self.db, log.last_seq(self.db)
        self._used_seq = max(self._used_seq, seq)
        return LogFigures(
            identity.log_of(db, seq + 1), seq, used_bytes(db), disk_space.wal_bytes(self.path), lost_count(db)
        )

    def settings_seal(self) -> str | None:
        return str(scalar(self.db, "SELECT seal FROM configs WHERE id = ?", self._config)) if self.is_open else None

    def former_topics(self) -> list[str]:
        """Of the tanks and devices that earlier configs had."""
        topics = {
            config: {f"tanks/{name}" for name in layout.tanks} | {f"devices/{name}" for name, *_ in layout.channels}
            for config, layout in log.layouts(self.db).items()
        }
        return sorted(set().union(*topics.values()) - topics[self._config])

    def _load_pending(self, unix_s: float) -> list[Stored]:
        items, notices = pending_file.load(self.path, self.db, unix_s)
        self.notices += notices
        return items

    def _open_or_recover(self, unix_s: float) -> None:
        try:
            self._open(unix_s)
        except sqlite3.Error as error:
            if is_damage(error):
                self.start_afresh(unix_s)
            elif is_full(error, self.path) and disk_space.give_up_reserve(self.path):
                self._open(unix_s)
            else:
                raise

    def _open(self, unix_s: float) -> None:
        self.close()
        path = self.path
        if is_blank(path) and not is_blank(beside(path, ".spare")) and path.exists():
            spare.set_aside(path, unix_s)
        self.db = db = connect(path, wait_s=10)
        if path.stat().st_size <= CHECKED_WHOLE_BYTES and scalar(db, "PRAGMA quick_check(1)") != "ok":
            error = sqlite3.DatabaseError("the integrity check failed")
            error.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
            raise error
        self.notices += [*state.set_aside_unreadable(db, unix_s), *damage.mend(db, path, unix_s, is_quick=True)]
        spare.reconcile(db, path, unix_s)
        with transaction(db):
            if log.last_seq(db) < self._used_seq:  # the spare was lost too
                log.skip_to(db, self._used_seq + spare.SEQ_BLOCK)
            identity.mark(db, path)
            damage.retire_config(db, self._vessel.config_hash, unix_s)
            self._config = log.register_config(db, self._vessel, unix_s)
        self.notices += [notice] if (notice := spare.read_notice(db)) else []
        self._bookings = Bookings(db, self._vessel, self.failures.append)
        db.execute(f"PRAGMA busy_timeout = {round(1000 * LOCK_WAIT_S)}")
        disk_space.limit_wal(db, self._vessel.storage.max_mb)
        pending_file.prepare(path)
        self._retention = Retention(self._vessel.storage, self._config)
        self._file_ids, self._opened_unix_s = rescue.file_ids(path), unix_s
        self._spared_seq, self._checked_seq, self.is_open = None, log.last_seq(db), True

    def _open_in_memory(self, unix_s: float) -> None:
        self.close()
        self.db = db = rescue.copy_in_memory(self.path)
        self._config, self._bookings = (
            log.register_config(db, self._vessel, unix_s),
            Bookings(db, self._vessel, self.failures.append),
        )
        self.unwritten = self._load_pending(unix_s)
        self._write_each(self.unwritten)


def _as_text(value: object) -> str:
    """It may be the very thing that could not be written as JSON."""
    with suppress(*log.UNREADABLE):
        return stored_json(value)
    return repr(value)
