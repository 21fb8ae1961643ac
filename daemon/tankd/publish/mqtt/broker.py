"""A ship's link to one broker: her status, the live topics, and the log."""

import asyncio
import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress

import aiomqtt

from tankd.publish.live import Live
from tankd.publish.mqtt import topics
from tankd.publish.mqtt.client import Arrival, Client, RefusedError, TooLargeError
from tankd.publish.mqtt.delivery import ROUND_S, Delivery
from tankd.publish.mqtt.link import REPEATS, Link
from tankd.settings.vessel import Vessel
from tankd.storage.writer import Writer
from tankd.words import Message
from tankd.words.encoding import shown_utf8

# Live values that the broker has not been seen to read. On a slow link more would only grow stale in its buffers.
LEAST_UNREAD_BYTES, MOST_UNREAD_BYTES = 1000, 250_000


class Broker(Link):
    def __init__(
        self, name: str, vessel: Vessel, live: Live, writer: Writer | None, former_topics: Sequence[str]
    ) -> None:
        """With no `writer` there is no log to send."""
        self._keys = keys = vessel.brokers[name]
        super().__init__(name, keys, vessel, keys.client_id or f"tankd-{vessel.id}-{name}")
        self._vessel, self._live, self._former_topics = vessel, live, former_topics
        self._root, self._status = topics.of_ship(vessel.id), topics.of_ship(vessel.id, topics.STATUS)
        self._retains = keys.retain
        self.will = aiomqtt.Will(self._status, "offline", qos=1, retain=keys.retain)
        self._delivery = Delivery(name, vessel, writer, self.on_refusal) if writer else None
        self._failed_subscriptions = 0

    def receiver(self, client: Client) -> Callable[[Arrival], None]:
        return self._delivery.take_receipt if self._delivery else lambda arrival: None

    async def collect(self, client: Client) -> None:
        """Nothing to do: the delivery handles receipts between its sends."""

    async def set_up(self, client: Client) -> None:
        # Some brokers hang up on a subscription that the access list forbids. The log then goes without receipts.
        if self._delivery and self._failed_subscriptions < REPEATS:
            self._failed_subscriptions += 1
            await client.listen([topics.receipts(self._vessel.id)], qos=0)
        self._failed_subscriptions = 0
        if self.will:
            await client.send(self._status, b"online", self._retains)

    async def exchange(self, client: Client) -> None:
        async with asyncio.TaskGroup() as tasks:
            if self._delivery:
                tasks.create_task(self._delivery.run(client))
            if self._keys.live:
                tasks.create_task(self._send_live(client))

    async def before_disconnect(self, client: Client) -> None:
        if self.will:
            await client.send(self._status, b"offline", self._retains)

    def explain_refusal(self, error: RefusedError) -> Message:
        if isinstance(error, TooLargeError):
            return Message("broker-refused-size")
        return Message("broker-refused-message", cause=str(error), root=self._root)

    async def _send_live(self, client: Client) -> None:
        loop, unread, allowed = asyncio.get_running_loop(), 0, LEAST_UNREAD_BYTES
        self.set_fault("live", None)
        for topic in self._former_topics if self._retains else ():
            await client.post(self._root + topic, b"", retain=True)
        with self._live.follow() as changes:
            while True:
                for topic in await changes.take():
                    payload = shown_utf8(self._live.states[topic])
                    if not client.fits(self._root + topic, payload):
                        self.set_fault("live", Message("broker-refused-size"))
                        continue
                    await client.post(self._root + topic, payload, self._retains)
                    if (unread := unread + len(payload)) > allowed:
                        started_s = loop.time()
                        await client.round_trip()
                        unread, allowed = 0, 2 * allowed if loop.time() - started_s < ROUND_S else allowed // 2
                        allowed = min(max(allowed, LEAST_UNREAD_BYTES), MOST_UNREAD_BYTES)


class ReplayBroker(Broker):
    """Sends a replay's live topics under a client id of its own, and never over those of a ship that is online."""

    def __init__(self, name: str, vessel: Vessel, live: Live) -> None:
        super().__init__(name, vessel, live, None, ())
        self.client_id += f"-replay-{secrets.token_hex(3)}"
        self._own_will, self.will, self._retains = self.will, None, False
        self._status_seen: asyncio.Future[bytes | None] = asyncio.get_running_loop().create_future()

    async def is_ship_online(self, wait_s: float) -> bool:
        """Connect with no will, and read the ship's retained `status`.

        Unless that shows her to be offline, the replay will neither publish `status` nor retain anything.
        """
        checking = asyncio.create_task(self.run())
        await asyncio.wait([self._status_seen], timeout=wait_s)
        checking.cancel()
        with suppress(asyncio.CancelledError):
            await checking
        if not self._status_seen.done():
            self._status_seen.cancel()
            return False
        status, may_be_hidden = self._status_seen.result(), self._keys.username or self._keys.cert_file
        if status == b"offline" or (status is None and self._keys.retain and not may_be_hidden):
            self.will, self._retains = self._own_will, self._keys.retain
        return status == b"online"

    async def exchange(self, client: Client) -> None:
        if self._status_seen.done():
            return await super().exchange(client)
        arrivals: list[Arrival] = []
        client.on_arrival = arrivals.append
        await client.listen([self._status], qos=0)
        await client.round_trip()
        return self._status_seen.set_result(arrivals[-1].payload if arrivals else None)
