"""Stands between the live loop and the disk, so that a slow, locked or full one never delays polling."""

import asyncio
import secrets
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

import structlog

from tankd.errors import InputError
from tankd.ledger.standing import Standing
from tankd.pipeline.commands import Command, FollowJournal, Trouble
from tankd.pipeline.items import Checkpoint, Detection, Event, Item
from tankd.storage import lifeboat
from tankd.storage.database import is_damage, is_full
from tankd.storage.events import Unlogged
from tankd.storage.records import PackedRecord, Stored, packed
from tankd.storage.store import LogFigures, Store
from tankd.words import Message
from tankd_drivers.clock import Clock

T = TypeVar("T")

LONGEST_QUEUE = 1000
COMMIT_GAP_S = 0.1
RETRY_S = 1.0
LOOK_AGAIN_S = 30.0

logger = structlog.get_logger()


class Writer:
    """`command` passes the journal's changes and the disk's troubles back to the live loop."""

    def __init__(self, store: Store, clock: Clock, command: Callable[[Command], object]) -> None:
        self._store, self._clock, self._command = store, clock, command
        self._thread = ThreadPoolExecutor(1, "storage")
        self._queue: list[Stored] = []
        self._checkpoints: dict[str, Checkpoint] = {}
        self._wake = asyncio.Event()
        self._flushing = asyncio.Lock()
        self._unannounced = 0
        self._is_closing = False
        self._lifeboat: tuple[str, int] | None = None
        """Its token, and how many detections it holds."""
        self._is_failing = True  # so that an alarm from before a restart is cleared
        self.cursors = store.cursors()
        """By broker: the last seq that it has confirmed. Saved with the next commit."""
        self._saved_cursors: dict[str, int] = {}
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

    def announce_recovery(self) -> None:
        """The alarm is over as soon as it is raised, so it stays listed only until it is acknowledged."""
        if notices := tuple(self._store.notices):
            self._command(Trouble("recovery", Message("several", messages=notices)))
            self._command(Trouble("recovery", None))
            self.keep(Checkpoint("notice", None))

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

    async def entries_after(self, seq: int, count: int) -> list[tuple[int, str]]:
        try:
            return await self._call(self._store.entries_after, seq, count)
        except sqlite3.Error as error:
            async with self._flushing:
                await self._on_failure(error)
            return []

    async def close(self) -> None:
        self._is_closing = True
        await self.flush()
        with suppress(sqlite3.Error, OSError, InputError):
            await self._call(self._store.update_spare)
        await self._call(self._store.close)
        self._thread.shutdown()

    async def _flush(self) -> bool:
        async with self._flushing:
            unix_s = self._clock.now().unix_s
            self._save_cursors()
            queue, checkpoints, dropped = self._queue, self._checkpoints, self._unannounced
            self._queue, self._checkpoints = [], {}
            loss = [Event(unix_s, Unlogged("unlogged", dropped))] if dropped else []
            rescued = [Checkpoint("rescued", self._lifeboat[0])] if self._lifeboat else []
            batch = [*loss, *queue, *checkpoints.values(), *rescued]
            try:
                standing, self.figures, trouble = await self._call(self._commit, batch, unix_s, self._sent_seq())
            except (sqlite3.Error, OSError) as error:
                self._queue[:0], self._checkpoints = queue, checkpoints | self._checkpoints
                while len(self._queue) > LONGEST_QUEUE and self._drop_one():
                    pass
                await self._fill_lifeboat(unix_s)
                await self._on_failure(error)
                return False
            finally:
                self.rounds += 1
            self._unannounced -= dropped
            if self._lifeboat:
                self._lifeboat = None
                await self._call(lifeboat.clear, self._store.path)
            # A detection on its way is newer than this standing; its own commit will bring the next.
            if standing and not any(isinstance(item, Detection) for item in self._queue):
                self._command(FollowJournal(standing))
            if trouble:
                await self._on_failure(trouble)
            elif self._is_failing and batch:
                self._is_failing = False
                self._command(Trouble("storage", None))
            for reader in self.readers:
                reader.set()
            return True

    def _commit(
        self, batch: list[Stored], unix_s: float, sent_seq: int | None
    ) -> tuple[Standing | None, LogFigures, Exception | None]:
        """Raises only if the batch was not written."""
        store, standing = self._store, None
        if batch:
            store.write(batch)
        try:
            standing = store.standing()
            store.upkeep(unix_s, sent_seq)
            store.keep_reserve()
            return standing, store.figures(), None
        except (sqlite3.Error, OSError, InputError) as error:
            return standing, self.figures, error

    async def _fill_lifeboat(self, unix_s: float) -> None:
        token, held = self._lifeboat or (secrets.token_hex(8), 0)
        count = sum(isinstance(item, Detection) for item in self._queue)
        if count > held or self._is_closing:
            self._lifeboat, items = (token, count), [*self._queue, *self._checkpoints.values()]
            try:
                await self._call(lifeboat.save, self._store.path, token, unix_s, items, self._unannounced)
            except OSError as error:
                logger.error("loadings wait in memory, and a stop would lose them", count=count, cause=str(error))

    async def _on_failure(self, error: Exception) -> None:
        if not self._is_failing or self.rounds <= 1:
            logger.error("cannot write the log", database=str(self._store.path), cause=str(error))
            self._command(Trouble("storage", Message("log-unwritable", cause=str(error))))
        self._is_failing, unix_s = True, self._clock.now().unix_s
        with suppress(sqlite3.Error, OSError):
            if is_damage(error):
                await self._call(self._store.start_afresh, unix_s)
                self.announce_recovery()
            elif is_full(error):
                await self._call(self._store.relieve, unix_s, self._sent_seq())

    def _sent_seq(self) -> int | None:
        return min(self.cursors.values(), default=None)

    def _save_cursors(self) -> None:
        if self.cursors != self._saved_cursors:
            self._saved_cursors = dict(self.cursors)
            self._checkpoints["cursors"] = Checkpoint("cursors", self._saved_cursors)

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
