"""The office's link to one broker. It acknowledges a message only once that is committed, and gives receipts."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Executor
from typing import TypeVar

from tankd.office import intake, logs
from tankd.office.database import OutageError, Sql
from tankd.office.settings import Office
from tankd.publish.mqtt import topics
from tankd.publish.mqtt.client import Arrival, Client, RefusedError
from tankd.publish.mqtt.link import Link
from tankd.storage import chain
from tankd.times import iso_time
from tankd.words import Message
from tankd.words.encoding import shown_json
from tankd_drivers.clock import Clock

T = TypeVar("T")

# What waits while one commit is under way goes into the next.
MOST_WAITING, MOST_WAITING_BYTES = 500, 1_000_000
RECEIPT_GAP_S = 0.5
RETRY_S = 2.0
REFUSED_PAUSE_S = 30.0
SUBSCRIPTIONS_AT_A_TIME = 8


class Feed(Link):
    session_s = 30 * 86400

    def __init__(self, name: str, office: Office, database_id: str, sql: Sql, thread: Executor, clock: Clock) -> None:
        """Each database, and each share of the fleet, has a session of its own."""
        keys, share = office.brokers[name], chain.digest([database_id, sorted(office.vessels or ())]).hex()[:8]
        super().__init__(name, keys, office, keys.client_id or f"tankd-office-{share}-{name}")
        self._vessels, self._sql, self._thread, self._clock = office.vessels, sql, thread, clock
        self._waiting: list[Arrival] = []
        self._waiting_bytes = 0
        self._due: set[str] = set()
        self._is_refused = False
        self._has_arrivals, self._has_due = asyncio.Event(), asyncio.Event()

    def receiver(self, client: Client) -> Callable[[Arrival], None]:
        def receive(arrival: Arrival) -> None:
            self._waiting.append(arrival)
            self._waiting_bytes += len(arrival.payload)
            self._has_arrivals.set()
            if len(self._waiting) >= MOST_WAITING or self._waiting_bytes >= MOST_WAITING_BYTES:
                client.pause_reading()

        self._waiting, self._waiting_bytes = [], 0  # the broker sends again what was not acknowledged
        return receive

    async def collect(self, client: Client) -> None:
        while True:
            await self._has_arrivals.wait()
            self._has_arrivals.clear()
            batch, self._waiting, self._waiting_bytes = self._waiting, [], 0
            client.resume_reading()
            if batch:
                self._mark_due(await self._retried(intake.commit, self._sql, batch, iso_time(self._clock.now().unix_s)))
            for arrival in batch:
                client.acknowledge(arrival)

    async def set_up(self, client: Client) -> None:
        leaves = (topics.LOG, topics.BATCH, topics.GONE, topics.STATUS)
        wanted = [topics.of_ship(vessel, leaf) for vessel in self._vessels or "+" for leaf in leaves]
        size = SUBSCRIPTIONS_AT_A_TIME
        asked = (client.listen(wanted[at : at + size], qos=1) for at in range(0, len(wanted), size))
        granted = [await it for it in asked]
        self.set_fault("subscription", None if all(granted) else Message("broker-refused-subscription"))

    async def exchange(self, client: Client) -> None:
        # Whatever the broker lost while the office was away, each ship now learns of it.
        known = await self._retried(self._known_vessels)
        self._mark_due(known & set(self._vessels or known))
        await self._give_receipts(client)

    async def before_disconnect(self, client: Client) -> None:
        """The session stays with the broker."""

    def on_refusal(self, error: RefusedError | None) -> None:
        self._is_refused = error is not None
        super().on_refusal(error)

    def explain_refusal(self, error: RefusedError) -> Message:
        return Message("broker-refused-message", cause=str(error), root=topics.receipts("+"))

    async def _give_receipts(self, client: Client) -> None:
        while True:
            if self._is_refused:  # some brokers disconnect at each refused receipt, which would stall collecting
                await asyncio.sleep(REFUSED_PAUSE_S)
            await self._has_due.wait()
            self._has_due.clear()
            due, self._due = self._due, set()
            receipts = await self._retried(self._receipts, due)
            sends = [client.send(topics.receipts(vessel), receipt) for vessel, receipt in receipts.items()]
            refusals = [
                it for it in await asyncio.gather(*sends, return_exceptions=True) if isinstance(it, RefusedError)
            ]
            self.on_refusal(refusals[0] if refusals else None)
            await asyncio.sleep(RECEIPT_GAP_S)

    def _mark_due(self, vessels: set[str]) -> None:
        if vessels:
            self._due |= vessels
            self._has_due.set()

    def _known_vessels(self) -> set[str]:
        with self._sql.transaction():
            return {vessel for (vessel,) in self._sql.rows("SELECT vessel FROM vessels")}

    def _receipts(self, vessels: set[str]) -> dict[str, bytes]:
        with self._sql.transaction():
            return {vessel: shown_json(logs.receipt(self._sql, vessel)).encode() for vessel in vessels}

    async def _retried(self, work: Callable[..., T], *values: object) -> T:
        """While the database is down, the broker keeps the messages."""
        while True:
            try:
                result = await asyncio.get_running_loop().run_in_executor(self._thread, work, *values)
            except OutageError as error:
                self.set_fault("database", Message("office-unwritable", cause=str(error)))
                await asyncio.sleep(RETRY_S)
            else:
                self.set_fault("database", None)
                return result
