"""Wires the office's brokers, its database and its page together, and keeps them running."""

import asyncio
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AsyncExitStack, suppress

import structlog

from tankd.errors import InputError
from tankd.office.database import OutageError, Sql
from tankd.office.feed import Feed
from tankd.office.page import application
from tankd.office.settings import Office
from tankd.office.status import HEARTBEAT_S
from tankd.publish.supervision import supervised
from tankd.times import iso_time
from tankd.web.server import listening
from tankd.words import Message
from tankd_drivers.clock import Clock

CHECK_EVERY_S = 0.25

_State = tuple[str, str, int, str | None]

logger = structlog.get_logger()


class Collector:
    def __init__(self, office: Office, clock: Clock) -> None:
        if not office.brokers and not office.web:
            raise InputError(f'{office.path}: a broker is required, such as [brokers.fleet] with url = "mqtt://host"')
        self._office, self._clock = office, clock
        self._sql = Sql(office.database, write=True)
        self.feeds: list[Feed] = []
        self.ready = asyncio.Event()
        self.web_url: str | None = None

    async def run(self, stop: asyncio.Event) -> None:
        office, loop = self._office, asyncio.get_running_loop()
        async with AsyncExitStack() as stack:
            stack.callback(self._sql.close)
            thread = stack.enter_context(ThreadPoolExecutor(1, "office"))
            database_id = await loop.run_in_executor(thread, self._sql.migrate)
            self.feeds = [Feed(name, office, database_id, self._sql, thread, self._clock) for name in office.brokers]
            if office.web:
                app = stack.enter_context(application(office, self._clock, self._faults))
                self.web_url = await stack.enter_async_context(listening(app, office.web, office.path))
            async with asyncio.TaskGroup() as group:
                tasks = [group.create_task(supervised(f"broker {feed.name}", feed.run)) for feed in self.feeds]
                tasks.append(group.create_task(self._note_links(thread)))
                logger.info("running", database=self._sql.name, page=self.web_url)
                self.ready.set()
                await stop.wait()
                for task in tasks:
                    task.cancel()
            await loop.run_in_executor(thread, self._write_links, [])
        logger.info("stopped")

    def _faults(self) -> list[Message]:
        causes = {it.name: it.error or (None if it.is_connected else Message("not-connected")) for it in self.feeds}
        return [Message("of-broker", name=name, cause=cause) for name, cause in causes.items() if cause]

    async def _note_links(self, thread: Executor) -> None:
        """In the database, where `office status` finds them from any computer."""
        loop, noted, noted_s = asyncio.get_running_loop(), None, 0.0
        while True:
            states = list(map(_state, self.feeds))
            if states != noted or loop.time() - noted_s > HEARTBEAT_S:
                noted, noted_s = states, loop.time()
                await loop.run_in_executor(thread, self._write_links, states)
            await asyncio.sleep(CHECK_EVERY_S)

    def _write_links(self, states: list[_State]) -> None:
        now = iso_time(self._clock.now().unix_s)
        with suppress(OutageError, ValueError), self._sql.transaction():
            for feed in self.feeds:
                self._sql.rows("DELETE FROM links WHERE client_id = ?", feed.client_id)
            self._sql.insert("links", [(*state, now) for state in states], "ON CONFLICT DO NOTHING")


def _state(feed: Feed) -> _State:
    return feed.client_id, feed.name, int(feed.is_connected), str(feed.error) if feed.error else None
