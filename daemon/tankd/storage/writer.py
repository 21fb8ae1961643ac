"""Stands between the live loop and the disk, so that a slow, locked or full one never delays polling."""

import asyncio
import secrets
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple, TypeVar

import structlog

from tankd.ledger.summary import JournalSummary
from tankd.pipeline.commands import Command, FollowJournal
from tankd.pipeline.containment import Contained
from tankd.pipeline.items import Checkpoint, Detection, Event, Item
from tankd.storage.database import is_damage, is_full
from tankd.storage.log.events import Unlogged
from tankd.storage.log.log import UNREADABLE
from tankd.storage.log.records import PackedRecord, Stored, packed
from tankd.storage.recovery import pending_file
from tankd.storage.store import DISK_FAILURES, LogFigures, Store
from tankd.storage.troubles import JOURNAL, LOG_SIZE, STORAGE, Troubles
from tankd.words import Message
from tankd_drivers.clock import Clock

T = TypeVar("T")

LONGEST_QUEUE = 1000
COMMIT_GAP_S = 0.1
RETRY_S = 1.0
LOOK_AGAIN_S = 30.0
# A disk that was full for a moment costs no entries, and a page that reads for a moment raises no alarm.
FAILURES_BEFORE_REMOVING = ROUNDS_BEFORE_HOLDING = 3
# For reading and upkeep, where UNREADABLE means a garbled row.
OTHER_FAILURES = (*DISK_FAILURES, *UNREADABLE)

logger = structlog.get_logger()


class _Outcome(NamedTuple):
    summary: JournalSummary | None
    figures: LogFigures
    is_over_size: bool = False
    trouble: Exception | None = None
    """Met after the batch was written."""


class Writer:
    """`command` passes the journal's changes and the disk's troubles back to the live loop."""

    def __init__(self, store: Store, clock: Clock, command: Callable[[Command], object]) -> None:
        self._store, self._clock, self._command = store, clock, command
        self.troubles = Troubles(command)
        self._thread = ThreadPoolExecutor(1, "storage")
        self._queue: list[Stored] = [it for it in store.unwritten if not isinstance(it, Checkpoint)]
        self._checkpoints = {it.name: it for it in store.unwritten if isinstance(it, Checkpoint)}
        self._wake = asyncio.Event()
        self._flushing = asyncio.Lock()
        self._unannounced = self._failures = self._rounds_over_size = 0
        self._is_closing = False
        self._pending_file: tuple[str, int] | None = None
        """Its token, and how many detections it holds."""
        self._has_marks = store.is_open
        self.cursors, self.receipted = store.marks("cursors"), store.marks("receipted")
        """By broker: the last seq that it has confirmed, and that an office has. Saved with the next commit."""
        self._saved_marks: dict[str, dict[str, int]] = {"receipted": {}}
        self.brokers: list[str] = []
        self.readers: list[asyncio.Event] = []
        """Set whenever the log has grown."""
        self.dropped = 0
        self.figures = store.figures()
        self.rounds = 0

    def keep(self, item: Item) -> None:
        if isinstance(item, Checkpoint):
            self._checkpoints[item.name] = item
        else:
            self._queue.append(packed(item))
            if len(self._queue) > LONGEST_QUEUE:
                self._drop_one()
        self._wake.set()

    async def run(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(LOOK_AGAIN_S):
                    await self._wake.wait()
            self._wake.clear()
            if await self.flush():
                await asyncio.sleep(COMMIT_GAP_S)
            else:
                await asyncio.sleep(RETRY_S)
                self._wake.set()

    async def flush(self) -> bool:
        """Write what waits, and take up what others have written to the journal. False if the disk refused."""
        # Shielded: a batch whose commit is not waited for would be written again.
        return await asyncio.shield(self._flush())

    async def read(self, work: Callable[[Store, float], T]) -> T | None:
        """Run `work` on the store and the time, in the store's own thread. None if the disk refused."""
        try:
            return await self._call(work, self._store, self._clock.now().unix_s) if self._has_marks else None
        except OTHER_FAILURES as error:
            async with self._flushing:
                await self._on_failure(error)
            return None
        finally:
            self._announce()

    async def close(self) -> None:
        self._is_closing = True
        await self.flush()
        with suppress(*DISK_FAILURES), Contained("log", self._command, but=DISK_FAILURES):
            await self._call(self._store.update_spare)
        await self._call(self._store.close)
        self._thread.shutdown()

    async def _flush(self) -> bool:
        async with self._flushing:
            is_written = False
            with Contained("log", self._command):
                is_written = await self._write_and_follow(self._clock.now().unix_s)
            self.rounds += 1
            return is_written

    async def _write_and_follow(self, unix_s: float) -> bool:
        try:
            await self._attend(unix_s)
            outcome = await self._write(unix_s)
        except Exception as error:
            with Contained("log", self._command):
                await self._save_pending(unix_s)
            await self._on_failure(error)
            return False
        self._take(outcome)
        if outcome.trouble:
            await self._on_failure(outcome.trouble)
        for reader in self.readers:
            reader.set()
        return True

    async def _attend(self, unix_s: float) -> None:
        try:
            await self._call(self._store.attend, unix_s)
        except UNREADABLE as error:
            raise sqlite3.DatabaseError(str(error)) from error
        if not self._has_marks:
            self.cursors |= await self._call(self._store.marks, "cursors")
            self.receipted |= await self._call(self._store.marks, "receipted")
            self._has_marks = True

    async def _write(self, unix_s: float) -> _Outcome:
        if self._is_holding():
            return await self._call(self._commit, [], unix_s, self._sent_seq())
        self._save_marks()
        queue, checkpoints, dropped = self._queue, self._checkpoints, self._unannounced
        self._queue, self._checkpoints = [], {}
        loss = [Event(unix_s, Unlogged("unlogged", dropped))] if dropped else []
        rescued = [Checkpoint("rescued", self._pending_file[0])] if self._pending_file else []
        batch = [*loss, *queue, *checkpoints.values(), *rescued]
        try:
            outcome = await self._call(self._commit, batch, unix_s, self._sent_seq())
        except Exception:
            self._queue[:0], self._checkpoints = queue, checkpoints | self._checkpoints
            while len(self._queue) > LONGEST_QUEUE and self._drop_one():
                pass
            raise
        self._unannounced -= dropped
        if self._pending_file:
            self._pending_file = None
            await self._call(pending_file.clear, self._store.path)
        if batch and not outcome.trouble:
            self._failures = 0
            self.troubles.set(STORAGE, None)
        return outcome

    def _commit(self, batch: list[Stored], unix_s: float, sent_seq: int | None) -> _Outcome:
        """Raises only if the batch was not written."""
        store, summary = self._store, None
        if batch:
            store.write(batch)
        try:
            summary = store.summary()
            if not (is_over_size := store.is_held_over_size()):  # removing entries would only swell it
                with Contained("retention", store.failures.append, but=OTHER_FAILURES):
                    store.upkeep(unix_s, sent_seq)
            store.keep_reserve()
            return _Outcome(summary, store.figures(), is_over_size)
        except Exception as error:
            return _Outcome(summary, self.figures, trouble=error)

    def _take(self, outcome: _Outcome) -> None:
        self.figures = outcome.figures
        # A detection on its way is newer than this summary; its own commit will bring the next.
        if outcome.summary and not any(isinstance(item, Detection) for item in self._queue):
            self._command(FollowJournal(outcome.summary))
        self._rounds_over_size = self._rounds_over_size + 1 if outcome.is_over_size else 0
        is_held = self._rounds_over_size >= ROUNDS_BEFORE_HOLDING
        self.troubles.set(LOG_SIZE, Message("log-held-open") if is_held else None)
        fault = self._store.journal_fault
        self.troubles.set(JOURNAL, fault and Message("journal-unfit", fault=fault))
        self._announce()
        if self._queue:
            self._wake.set()

    def _is_holding(self) -> bool:
        """While the write-ahead log is over its limit, records go in few large commits, which swell it far less."""
        if self._rounds_over_size < ROUNDS_BEFORE_HOLDING or self._is_closing:
            return False
        return len(self._queue) < LONGEST_QUEUE // 2 and all(isinstance(it, PackedRecord) for it in self._queue)

    def _announce(self) -> None:
        while self._store.failures:
            self._command(self._store.failures.popleft())
        if notices := self._store.notices:
            self._store.notices = []
            self.troubles.announce(notices)
            self.keep(Checkpoint("notice", None))

    async def _save_pending(self, unix_s: float) -> None:
        token, held = self._pending_file or (secrets.token_hex(8), 0)
        count = sum(isinstance(item, Detection) for item in self._queue)
        if count > held or self._is_closing:
            self._pending_file, items = (token, count), [*self._queue, *self._checkpoints.values()]
            try:
                await self._call(pending_file.save, self._store.path, token, unix_s, items, self._unannounced)
            except OSError as error:
                logger.error("loadings wait in memory, and a stop would lose them", count=count, cause=str(error))

    async def _on_failure(self, error: Exception) -> None:
        store, unix_s = self._store, self._clock.now().unix_s
        if not self._failures:
            logger.error("cannot write the log", database=str(store.path), cause=str(error))
            self.troubles.set(STORAGE, Message("log-unwritable", cause=str(error)))
        self._failures += 1
        with suppress(*DISK_FAILURES):
            if is_damage(error) and store.is_open:
                await self._call(store.start_afresh, unix_s)
            elif is_full(error, store.path):
                await self._call(store.relieve, unix_s, self._sent_seq(), self._failures >= FAILURES_BEFORE_REMOVING)
        self._announce()

    def _sent_seq(self) -> int | None:
        return min((self.receipted.get(name, self.cursors.get(name, 0)) for name in self.brokers), default=None)

    def _save_marks(self) -> None:
        for name, marks in (("cursors", self.cursors), ("receipted", self.receipted)):
            if marks != self._saved_marks.get(name):
                self._saved_marks[name] = dict(marks)
                self._checkpoints[name] = Checkpoint(name, dict(marks))

    def _drop_one(self) -> bool:
        """The oldest record, or failing that the oldest event. A loading is never dropped."""
        for kind in (PackedRecord, Event):
            if (at := next((at for at, item in enumerate(self._queue) if isinstance(item, kind)), None)) is not None:
                del self._queue[at]
                self.dropped += 1
                self._unannounced += 1
                return True
        return False

    async def _call(self, work: Callable[..., T], *values: object) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work, *values)
