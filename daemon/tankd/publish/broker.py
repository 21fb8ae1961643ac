"""One broker: connects for ever, sends the live topics, and sends the log from its own cursor."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

import aiomqtt
import structlog

from tankd.errors import InputError
from tankd.publish.client import Client, RefusedError
from tankd.publish.credentials import read_secret, tls_context
from tankd.publish.live import Live
from tankd.settings.vessel import Vessel
from tankd.storage.writer import Writer
from tankd.words import Message
from tankd.words.encoding import shown_json

CONNECT_S = 10.0
FIRST_RETRY_S, LAST_RETRY_S = 0.25, 15.0
GOODBYE_S = 1.0
# Log entries in flight. Live values wait behind them, so the window stays at what the link clears in WINDOW_S.
WIDEST_WINDOW = 100
WINDOW_S = 1.0
UNCONFIRMED_S = 600.0
IN_FLIGHT_IN_MQTT_5 = 10  # the least Receive Maximum among common brokers

logger = structlog.get_logger()


class Broker:
    def __init__(
        self, name: str, vessel: Vessel, live: Live, writer: Writer | None, former_topics: Sequence[str]
    ) -> None:
        """With no `writer` there is no log to send."""
        self.name, self._vessel, self._keys = name, vessel, vessel.brokers[name]
        self._live, self._writer, self._former_topics = live, writer, former_topics
        self._root = f"tankd/{vessel.id}/"
        self._grown = asyncio.Event()
        if writer:
            writer.readers.append(self._grown)
        # A login brings an access list, and MQTT 3.1.1 confirms even a message that the list throws away.
        self._speaks_5 = bool(self._keys.username or self._keys.cert_file)
        self.is_connected = False
        self.error: Message | None = None

    async def run(self) -> None:
        loop, wait_s = asyncio.get_running_loop(), FIRST_RETRY_S
        while True:
            started_s = loop.time()
            try:
                await self._connection()
            except* (aiomqtt.MqttError, OSError, InputError) as failures:
                if (cause := self._explain(failures.exceptions[0])) != self.error:
                    logger.warning("no link to the broker", broker=self.name, url=self._keys.url, cause=str(cause))
                self.error = cause
            was_sound = self.is_connected and loop.time() - started_s > 1
            self.is_connected, wait_s = False, FIRST_RETRY_S if was_sound else min(2 * wait_s, LAST_RETRY_S)
            await asyncio.sleep(wait_s)

    async def _connection(self) -> None:
        # A client that has failed once may never work again, so each attempt has its own.
        client = self._client()
        try:
            async with asyncio.timeout(CONNECT_S):
                await client.open()
                await client.send(self._root + "status", "online", retain=True)
            self.is_connected, self.error = True, None
            logger.info("connected to the broker", broker=self.name, url=self._keys.url)
            async with asyncio.TaskGroup() as tasks:
                if self._writer:
                    tasks.create_task(self._send_log(client, self._writer))
                if self._keys.live:
                    tasks.create_task(self._send_live(client))
                async for _ in client.messages:  # nothing is subscribed; this ends when the link does
                    pass
        except asyncio.CancelledError:
            if self.is_connected:
                await self._say_goodbye(client)
            raise
        finally:
            client.abandon()

    def _client(self) -> Client:
        keys = self._keys
        return Client(
            *keys.address,
            identifier=f"tankd-{self._vessel.id}-{self.name}",
            username=keys.username,
            password=read_secret(self._vessel, keys.password_file) if keys.password_file else None,
            tls_context=tls_context(self._vessel, keys),
            keepalive=keys.keepalive_s,
            will=aiomqtt.Will(self._root + "status", "offline", qos=1, retain=True),
            protocol=aiomqtt.ProtocolVersion.V5 if self._speaks_5 else aiomqtt.ProtocolVersion.V311,
            max_inflight_messages=IN_FLIGHT_IN_MQTT_5 if self._speaks_5 else WIDEST_WINDOW,
        )

    async def _send_live(self, client: Client) -> None:
        for topic in self._former_topics:
            client.post(self._root + topic, "")
        with self._live.follow() as changes:
            while True:
                for topic in await changes.take():
                    client.post(self._root + topic, shown_json(self._live.states[topic]))
                await client.drain()

    async def _send_log(self, client: Client, writer: Writer) -> None:
        loop, cursors, window = asyncio.get_running_loop(), writer.cursors, 1
        while True:
            self._grown.clear()
            entries = await writer.entries_after(cursors[self.name], window)
            if entries:
                started_s = loop.time()
                async with asyncio.timeout(UNCONFIRMED_S), asyncio.TaskGroup() as sends:
                    for _, payload in entries:
                        sends.create_task(client.send(self._root + "log", payload))
                cursors[self.name] = entries[-1][0]
                if len(entries) == window:
                    window = min(2 * window, WIDEST_WINDOW) if loop.time() - started_s < WINDOW_S else window // 2 + 1
                    continue
            await self._grown.wait()

    async def _say_goodbye(self, client: Client) -> None:
        with suppress(aiomqtt.MqttError, OSError):
            async with asyncio.timeout(GOODBYE_S):
                await client.send(self._root + "status", "offline", retain=True)
                await client.close()

    def _explain(self, error: BaseException) -> Message:
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        text = str(error)
        if isinstance(error, RefusedError):
            return Message("broker-refused-message", cause=text, root=self._root)
        if "Unsupported protocol version" in text:
            self._speaks_5 = False
        if "CERTIFICATE_VERIFY_FAILED" in text:
            why = text.partition("failed: ")[2].partition(" (_ssl")[0]
            return Message("broker-untrusted", cause=why)
        if "Not authorized" in text or "Bad user name" in text:
            return Message("broker-refused-login")
        if not self.is_connected and (isinstance(error, TimeoutError | ConnectionAbortedError) or "SSL" in text):
            return Message("broker-refused-tls") if self._keys.uses_tls else Message("broker-refused")
        return Message("broker-lost") if self.is_connected else Message("broker-unreachable", cause=text)
