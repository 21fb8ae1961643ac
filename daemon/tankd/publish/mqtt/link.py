"""A connection to a broker that is made again for ever, and says in words why it failed."""

import asyncio
import ssl
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress

import aiomqtt
import structlog
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from tankd.errors import InputError
from tankd.publish.mqtt.client import Arrival, Client, LostError, RefusedError
from tankd.publish.mqtt.credentials import Folder, read_secret, tls_context
from tankd.settings.vessel_keys import LinkKeys
from tankd.words import Message

# A handshake of some 6 kB and five round trips takes 40 s at 2400 bit/s with a round trip of 3.5 s.
CONNECT_S, HANDSHAKE_S = 20.0, 120.0
FIRST_RETRY_S, LAST_RETRY_S = 0.25, 15.0
DISCONNECT_S = 1.0
STEADY_S = 30.0
# A failure that comes this many times in a row is blamed on the broker, and not on the link.
REPEATS = 3
RECEIVE_MAXIMUM = 200

logger = structlog.get_logger()


class Link(ABC):
    will: aiomqtt.Will | None = None
    session_s = 0
    """How long the broker is to keep the subscriptions, and their messages, after the connection ends."""

    def __init__(self, name: str, keys: LinkKeys, folder: Folder, client_id: str) -> None:
        self.name, self.client_id, self._link_keys, self._folder = name, client_id, keys, folder
        self.is_connected = False
        self._outage: Message | None = None
        self._faults: dict[str, Message] = {}
        self._tries_5 = keys.mqtt_version == "5"
        self._is_falling_back = False
        self._hang_ups = self._early_losses = self._losses_while_sending = 0

    @property
    def refusal(self) -> Message | None:
        """What someone has to put right. A broker that is merely out of reach is no refusal."""
        return next(iter(self._faults.values()), None)

    @property
    def error(self) -> Message | None:
        return self.refusal or self._outage

    async def run(self) -> None:
        loop, wait_s = asyncio.get_running_loop(), FIRST_RETRY_S
        while True:
            started_s, client, uses_5 = loop.time(), None, self._tries_5 and not self._is_falling_back
            try:
                # A client that has failed once may never work again, so each attempt has its own.
                await self._connection(client := await self._client(uses_5))
            except* (aiomqtt.MqttError, OSError, InputError) as failures:
                self._is_falling_back = False  # a broker that was taken for an old one gets another chance
                self._explain(_first(failures), client, uses_5)
            finally:
                was_connected, self.is_connected = self.is_connected, False
            if not self._is_falling_back:
                has_lasted = was_connected and loop.time() - started_s > 1
                wait_s = FIRST_RETRY_S if has_lasted else min(2 * wait_s, LAST_RETRY_S)
                await asyncio.sleep(wait_s)

    def set_fault(self, about: str, message: Message | None) -> None:
        if message is None:
            self._faults.pop(about, None)
        elif self._faults.get(about) != message:
            self._faults[about] = message
            logger.warning("trouble with the broker", broker=self.name, url=self._link_keys.url, cause=str(message))

    @abstractmethod
    def receiver(self, client: Client) -> Callable[[Arrival], None]:
        """What takes the messages of a new connection."""

    @abstractmethod
    async def collect(self, client: Client) -> None:
        """Works through what has been received. It starts first: the set-up may wait behind a backlog."""

    @abstractmethod
    async def set_up(self, client: Client) -> None:
        """What must succeed before the link counts as connected."""

    @abstractmethod
    async def exchange(self, client: Client) -> None:
        """Runs until the connection ends."""

    @abstractmethod
    async def before_disconnect(self, client: Client) -> None:
        """Send what must go before a clean disconnection."""

    @abstractmethod
    def explain_refusal(self, error: RefusedError) -> Message:
        """Word a refused message, with its remedy."""

    def on_refusal(self, error: RefusedError | None) -> None:
        """Report that the broker refused a message, or with None, that it has accepted one."""
        self.set_fault("message", self.explain_refusal(error) if error else None)

    async def _connection(self, client: Client) -> None:
        client.on_arrival = self.receiver(client)  # a lasting session delivers at once
        try:
            async with asyncio.timeout(self._connect_s):
                await client.open()
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(client.until_lost())
                tasks.create_task(self.collect(client))
                async with asyncio.timeout(HANDSHAKE_S):
                    await self.set_up(client)
                self.is_connected, self._outage, self._hang_ups = True, None, 0
                self.set_fault("connection", None)
                logger.info("connected to the broker", broker=self.name, url=self._link_keys.url)
                tasks.create_task(self.exchange(client))
                await asyncio.sleep(STEADY_S)
                self._reset_losses()
        except asyncio.CancelledError:
            if self.is_connected:
                with suppress(aiomqtt.MqttError, OSError):
                    async with asyncio.timeout(DISCONNECT_S):
                        await self.before_disconnect(client)
                        await client.close()
            raise
        finally:
            client.abort()

    @property
    def _connect_s(self) -> float:
        return HANDSHAKE_S if self._link_keys.uses_tls or self._link_keys.websocket_path else CONNECT_S

    async def _client(self, uses_5: bool) -> Client:
        keys, properties = self._link_keys, Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        if self.session_s:
            properties.SessionExpiryInterval, properties.ReceiveMaximum = self.session_s, RECEIVE_MAXIMUM
        version_5 = {
            "protocol": aiomqtt.ProtocolVersion.V5,
            "clean_start": not self.session_s,
            "properties": properties,
        }
        # Files on a slow disk, and the system's hundred authorities, must not hold up the polls.
        password = await asyncio.to_thread(read_secret, self._folder, name) if (name := keys.password_file) else None
        context = await asyncio.to_thread(tls_context, self._folder, keys)
        return Client(
            *keys.address,
            self._connect_s,
            identifier=self.client_id,
            username=keys.username,
            password=password,
            tls_context=context,
            transport="websockets" if keys.websocket_path else "tcp",
            websocket_path=keys.websocket_path,
            keepalive=keys.keepalive_s,
            will=self.will,
            **(version_5 if uses_5 else {"clean_session": not self.session_s}),
        )

    def _explain(self, error: BaseException, client: Client | None, uses_5: bool) -> None:
        if client and client.refusal and isinstance(error, LostError):
            error = client.refusal
        if self.is_connected and client and isinstance(error, LostError):
            self._count_loss(client)
            cause, is_refusal = Message("broker-lost"), False
        else:
            cause, is_refusal = self._cause(error, uses_5 and bool(client and client.awaits_answer))
            if not isinstance(error, LostError | RefusedError):
                self._faults = {about: it for about, it in self._faults.items() if about == "connection"}
                self._reset_losses()
        if self._is_falling_back:  # 3.1.1 is about to be tried, and will tell
            return
        if isinstance(error, RefusedError) and self.is_connected:
            self.on_refusal(error)
        else:
            self.set_fault("connection", cause if is_refusal else None)
        if not is_refusal and cause != self._outage:
            logger.warning("no link to the broker", broker=self.name, url=self._link_keys.url, cause=str(cause))
        self._outage = cause

    def _count_loss(self, client: Client) -> None:
        """Few brokers say why they hang up, so a take-over is also told by its pattern."""
        if client.disconnect_reason == "Keep alive timeout":
            return
        self._early_losses += 1
        self._losses_while_sending = self._losses_while_sending + 1 if client.is_sending else 0
        if client.disconnect_reason == "Session taken over":
            self.set_fault("session", Message("broker-taken-over", client_id=self.client_id))
        elif self._losses_while_sending >= REPEATS:
            self.set_fault("session", Message("broker-hangs-up"))
        elif self._early_losses >= REPEATS:
            self.set_fault("session", Message("broker-maybe-taken-over", client_id=self.client_id))

    def _reset_losses(self) -> None:
        self._early_losses = self._losses_while_sending = 0
        self.set_fault("session", None)

    def _cause(self, error: BaseException, may_be_old: bool) -> tuple[Message, bool]:
        """Why an attempt failed, and whether that is a refusal. `may_be_old` if MQTT 5 was offered and not taken up."""
        text, keys, root = str(error), self._link_keys, error.__context__
        if isinstance(error, RefusedError):
            return self.explain_refusal(error), True
        if isinstance(error, InputError):
            return (it if isinstance(it := error.faults[0], Message) else Message.from_text(it)), True
        if isinstance(error, aiomqtt.MqttCodeError):
            self._is_falling_back = may_be_old and "Unsupported protocol version" in text
            return self._refused(str(error.rc)), "Server" not in text
        if isinstance(root, ssl.SSLCertVerificationError):
            return Message("broker-untrusted", cause=root.verify_message), True
        if isinstance(error, TimeoutError) or isinstance(root, TimeoutError):
            self._hang_ups += may_be_old
            self._is_falling_back = may_be_old and self._hang_ups >= (2 if keys.username or keys.cert_file else 1)
            return Message("broker-silent"), False
        if "WebSocket" in text:
            return Message("broker-refused-websocket"), True
        if isinstance(error, ConnectionAbortedError | LostError) or isinstance(
            root, ssl.SSLError | ConnectionResetError
        ):
            self._hang_ups += 1
            # Old brokers may hang up on MQTT 5, or fall silent. Only 5 can report a refusal, so it is tried twice.
            self._is_falling_back = may_be_old and self._hang_ups >= 2
            wants_certificate = keys.uses_tls and "WRONG_VERSION" not in text
            cause = Message("broker-refused-tls") if wants_certificate else Message("broker-refused")
            return cause, self._hang_ups >= REPEATS
        return Message("broker-unreachable", cause=text), False

    def _refused(self, reason: str) -> Message:
        """`reason` is the name that MQTT 5 gives to the code of a CONNACK."""
        if reason in ("Not authorized", "Bad user name or password", "Banned"):
            return Message("broker-refused-login")
        if reason == "Client identifier not valid":
            return Message("broker-refused-id", client_id=self.client_id)
        if reason == "Retain not supported":
            return Message("broker-refused-retain")
        if reason == "QoS not supported":
            return Message("broker-refused-qos")
        return Message("broker-refused-because", cause=reason)


def _first(error: BaseException) -> BaseException:
    return _first(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error
