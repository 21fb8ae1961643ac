"""One connection to a broker. aiomqtt connects, subscribes and posts; paho's callbacks tell what aiomqtt does not."""

import asyncio
import logging
import math
import socket
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AsyncExitStack, contextmanager
from typing import Any, NamedTuple

import aiomqtt
import paho.mqtt.client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from tankd.publish.mqtt.socket_driver import SocketDriver

MOST_IN_FLIGHT = 100
SLOWEST_BYTES_S = 200
TOO_LARGE, UNSPECIFIED = 0x95, 0x80  # MQTT 5, 2.4
HEADER_BYTES = 12

# Mosquitto refuses a message over its `message_size_limit` with a code that the standard does not list for PUBACK.
# Unless paho's table has it, paho hangs up at each such message, and the live topics stop with the log.
ReasonCode.names = {
    **ReasonCode.names,
    TOO_LARGE: {"Packet too large": [PacketTypes.CONNACK, PacketTypes.DISCONNECT, PacketTypes.PUBACK]},
}

_silent = logging.getLogger("tankd.mqtt")
_silent.disabled = True


class RefusedError(aiomqtt.MqttError):
    """The broker has a message, and will not pass it on."""


class TooLargeError(RefusedError):
    pass


class LostError(aiomqtt.MqttError):
    pass


class Arrival(NamedTuple):
    topic: str
    payload: bytes
    mid: int
    qos: int
    is_retained: bool


class _Unconfirmed(NamedTuple):
    topic: str
    payload: bytes
    retain: bool
    confirmed: asyncio.Future[None]


class Client:
    """aiomqtt's time-outs are off, since they can swallow a cancellation. The caller acknowledges each arrival."""

    def __init__(self, host: str, port: int, connect_s: float, **keys: Any) -> None:
        self._loop = asyncio.get_running_loop()
        self.on_arrival: Callable[[Arrival], None] = lambda arrival: None
        self.largest_packet = math.inf
        self.disconnect_reason: str | None = None
        """In the words of MQTT 5."""
        self.refusal: RefusedError | None = None
        """The latest. Some brokers hang up straight after one."""
        self._queued: deque[_Unconfirmed] = deque()
        self._in_flight: dict[int, _Unconfirmed] = {}
        self._most_in_flight, self._confirmed_s = MOST_IN_FLIGHT, 0.0
        self._has_answered = self._is_accepted = False
        self._lost: asyncio.Future[None] = self._loop.create_future()
        self._session = AsyncExitStack()
        no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
        self._mqtt = aiomqtt.Client(
            host, port, timeout=math.inf, logger=_silent, socket_options=no_delay,
            max_inflight_messages=MOST_IN_FLIGHT, **keys,
        )  # fmt: skip
        # The one private member in use, for which aiomqtt's minor version is pinned. aiomqtt alone would lose entries:
        # it takes a refused message for a delivered one, and acknowledges an arrival before the office has stored it.
        # It also cannot hang up without cancelling the will, and does not pass on the broker's limits.
        self._paho: paho.Client = self._mqtt._client
        self._paho.connect_timeout = connect_s
        self._paho.manual_ack_set(True)
        self._aiomqtt_on_connect: Any = self._paho.on_connect
        self._aiomqtt_on_publish: Any = self._paho.on_publish
        self._aiomqtt_on_disconnect: Any = self._paho.on_disconnect
        self._paho.on_connect, self._paho.on_disconnect = self._on_connect, self._on_disconnect
        self._paho.on_publish, self._paho.on_message = self._on_publish, self._on_message
        self._socket = SocketDriver(self._paho, self._may_check_keep_alive, self._on_loss)

    @property
    def awaits_answer(self) -> bool:
        """Whether the broker was reached, and has not accepted the connection."""
        return self._socket.has_opened and not self._is_accepted

    @property
    def is_sending(self) -> bool:
        return bool(self._in_flight)

    async def open(self) -> None:
        opening: asyncio.Future[Any] = asyncio.create_task(self._session.enter_async_context(self._mqtt))
        try:
            await asyncio.wait([opening, self._lost], return_when=asyncio.FIRST_COMPLETED)
            if not opening.done() and not self._has_answered:  # aiomqtt would wait for ever
                raise ConnectionAbortedError
            await opening
        finally:
            opening.cancel()

    async def close(self) -> None:
        """Disconnect in order, which cancels the will."""
        await self._session.aclose()

    def abort(self) -> None:
        """Close the socket, so that the broker publishes the will."""
        self._socket.close()

    async def until_lost(self) -> None:
        await asyncio.wait([self._lost])
        raise LostError

    async def listen(self, topics: Sequence[str], qos: int) -> bool:
        """False if the broker refuses any of them."""
        with _failure_as_loss():
            granted = await self._mqtt.subscribe([(topic, qos) for topic in topics])
        return all(getattr(code, "value", code) < UNSPECIFIED for code in granted)

    def acknowledge(self, arrival: Arrival) -> None:
        self._paho.ack(arrival.mid, arrival.qos)

    def pause_reading(self) -> None:
        """The broker then keeps the rest. Not every one heeds the limit on messages in flight."""
        self._socket.pause_reading()

    def resume_reading(self) -> None:
        self._socket.resume_reading()

    def fits(self, topic: str, payload: bytes) -> bool:
        return len(payload) + len(topic.encode()) + HEADER_BYTES <= self.largest_packet

    def send(self, topic: str, payload: bytes, retain: bool = False) -> asyncio.Future[None]:
        """Messages leave in the order of the calls. Done once the broker has accepted this one."""
        confirmed: asyncio.Future[None] = self._loop.create_future()
        if not self.fits(topic, payload):
            confirmed.set_exception(TooLargeError())
            return confirmed
        if not self._in_flight:
            self._confirmed_s = self._loop.time()
        self._queued.append(_Unconfirmed(topic, payload, retain, confirmed))
        self._send_queued()
        return confirmed

    async def post(self, topic: str, payload: bytes, retain: bool) -> None:
        """Publish a value that needs no confirming. Returns once it is written, so it waits while the link is full."""
        with _failure_as_loss():
            await self._mqtt.publish(topic, payload, retain=retain)

    async def round_trip(self) -> None:
        """Returns once the broker has read all that was written. Giving up a subscription needs no rights."""
        with _failure_as_loss():
            await self._mqtt.unsubscribe("tankd/-")

    def _send_queued(self) -> None:
        """paho's own limit on messages in flight is fixed before the broker has named its limit."""
        while self._queued and len(self._in_flight) < self._most_in_flight:
            message = self._queued.popleft()
            self._in_flight[self._paho.publish(message.topic, message.payload, 1, message.retain).mid] = message

    def _may_check_keep_alive(self) -> bool:
        """paho would give up on a keep-alive that waits behind a slow handshake, or behind a long message."""
        longest = max((len(it.payload) for it in self._in_flight.values()), default=0)
        return self._is_accepted and self._loop.time() >= self._confirmed_s + longest / SLOWEST_BYTES_S

    def _on_connect(
        self, client: paho.Client, userdata: Any, flags: Any, reason: ReasonCode, properties: Properties | None
    ) -> None:
        self._has_answered, self._is_accepted = True, not reason.is_failure
        self.largest_packet = getattr(properties, "MaximumPacketSize", math.inf)
        self._most_in_flight = min(MOST_IN_FLIGHT, getattr(properties, "ReceiveMaximum", MOST_IN_FLIGHT))
        self._aiomqtt_on_connect(client, userdata, flags, reason, properties)

    def _on_message(self, client: paho.Client, userdata: Any, message: paho.MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError as error:
            topic = error.object.decode(errors="replace")
        self.on_arrival(Arrival(topic, bytes(message.payload), message.mid, message.qos, bool(message.retain)))

    def _on_publish(
        self, client: paho.Client, userdata: Any, mid: int, reason: ReasonCode, properties: Properties
    ) -> None:
        if mid not in self._in_flight:
            self._aiomqtt_on_publish(client, userdata, mid, reason, properties)
            return
        confirmed, self._confirmed_s = self._in_flight.pop(mid).confirmed, self._loop.time()
        if reason.is_failure:
            self.refusal = TooLargeError() if reason.value == TOO_LARGE else RefusedError(str(reason))
            if not confirmed.done():
                confirmed.set_exception(self.refusal)
        elif not confirmed.done():
            confirmed.set_result(None)
        self._send_queued()

    def _on_disconnect(
        self, client: paho.Client, userdata: Any, flags: Any, reason: ReasonCode, properties: Properties | None
    ) -> None:
        self.disconnect_reason = self.disconnect_reason or str(reason)
        self._on_loss()
        if not reason.value:  # `close` waits for this. Of a failure aiomqtt would keep an error that nobody reads.
            self._aiomqtt_on_disconnect(client, userdata, flags, reason, properties)

    def _on_loss(self) -> None:
        if not self._lost.done():
            self._lost.set_result(None)


@contextmanager
def _failure_as_loss() -> Iterator[None]:
    """aiomqtt raises the same error for a closed socket as for a refused login."""
    try:
        yield
    except aiomqtt.MqttCodeError as error:
        raise LostError from error
