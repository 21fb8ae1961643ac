"""aiomqtt's client, mended for unattended use. Nothing else touches its private parts, or paho's."""

import asyncio
import logging
import math
import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import aiomqtt

MOST_IN_FLIGHT = 100
SLOWEST_BYTES_S = 200
TOO_LARGE, UNSPECIFIED = 0x95, 0x80  # MQTT 5, 2.4
HEADER_BYTES = 12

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


class Client(aiomqtt.Client):
    """aiomqtt's time-outs are off, since they can swallow a cancellation. The caller acknowledges each arrival."""

    def __init__(self, host: str, port: int, connect_s: float, **keys: Any) -> None:
        no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
        super().__init__(
            host, port, timeout=math.inf, logger=_silent, socket_options=no_delay,
            max_inflight_messages=MOST_IN_FLIGHT, **keys,
        )  # fmt: skip
        self._client.connect_timeout = connect_s
        self._client.manual_ack_set(True)
        self._paho_on_puback = self._client._handle_pubackcomp
        self._client._handle_pubackcomp = self._on_puback  # type: ignore[method-assign]
        self.on_arrival: Callable[[Arrival], None] = lambda arrival: None
        self.largest_packet = math.inf
        self.parting: str | None = None
        """Why the connection ended, in the words of MQTT 5."""
        self.awaits_answer = False
        """Whether the broker was reached, and has not accepted the connection."""
        self.refusal: RefusedError | None = None
        """The latest. Some brokers hang up straight after one."""
        self.is_sending = False
        """Whether a message was unconfirmed when the connection ended."""
        self._sends: dict[int, tuple[asyncio.Future[None], int]] = {}
        self._confirmed_s = 0.0
        self._drained = asyncio.Event()
        self._is_posting = self._is_abandoned = self._was_too_large = False

    async def open(self) -> None:
        await self.__aenter__()
        self.awaits_answer = False

    async def close(self) -> None:
        await self.__aexit__(None, None, None)

    def abandon(self) -> None:
        """Leaving the context would cancel the will, or after a failed handshake leave the socket open."""
        self._is_abandoned = True
        self._client._sock_close()
        for outcome in (self._connected, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()

    async def until_lost(self) -> None:
        await asyncio.wait([self._disconnected])
        raise LostError

    async def listen(self, topics: Sequence[str], qos: int) -> bool:
        """False if the broker refuses any of them."""
        granted = await self.subscribe([(topic, qos) for topic in topics])
        return all(getattr(code, "value", code) < UNSPECIFIED for code in granted)

    def acknowledge(self, arrival: Arrival) -> None:
        self._client.ack(arrival.mid, arrival.qos)

    def pause_reading(self) -> None:
        """The broker then keeps the rest. Not every one heeds the limit on messages in flight."""
        if link := self._client.socket():
            self._loop.remove_reader(link.fileno())

    def resume_reading(self) -> None:
        if link := self._client.socket():
            self._loop.add_reader(link.fileno(), self._read)

    def fits(self, topic: str, payload: bytes) -> bool:
        return len(payload) + len(topic.encode()) + HEADER_BYTES <= self.largest_packet

    def send(self, topic: str, payload: bytes, retain: bool = False) -> asyncio.Future[None]:
        """Messages leave in the order of the calls. Done once the broker has accepted this one."""
        confirmed: asyncio.Future[None] = self._loop.create_future()
        if not self.fits(topic, payload):
            confirmed.set_exception(TooLargeError())
            return confirmed
        if not self._sends:
            self._confirmed_s = self._loop.time()
        self._sends[self._client.publish(topic, payload, qos=1, retain=retain).mid] = confirmed, len(payload)
        return confirmed

    def post(self, topic: str, payload: bytes, retain: bool) -> None:
        """Queue a value that needs no confirming, to be written by `drain`."""
        self._is_posting = True
        try:
            self._client.publish(topic, payload, retain=retain)
        finally:
            self._is_posting = False

    async def drain(self) -> None:
        """Write at once, which spares three turns of the event loop for each value. Wait only if the link is full."""
        self._cork(True)
        self._client.on_publish = None  # it is for confirmations, and paho takes long to prepare a call of it
        try:
            self._client.loop_write()
        finally:
            self._client.on_publish = self._on_publish
        self._cork(False)
        while self._client.want_write():
            self._drained.clear()
            if link := self._client.socket():
                self._write_when_ready(link)
            await self._drained.wait()

    async def round_trip(self) -> None:
        """Returns once the broker has read all that was written. Giving up a subscription needs no rights."""
        await self.unsubscribe("tankd/-")

    def _cork(self, is_on: bool) -> None:
        """paho writes each message apart. Corked, they leave in a few full segments, and wake the broker once."""
        if isinstance(link := self._client.socket(), socket.socket):
            with suppress(OSError):
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, is_on)

    async def _misc_loop(self) -> None:
        """paho would give up on a keep-alive that waits behind a slow handshake, or behind a long message."""
        while self._client.socket():
            longest = max((size for _, size in self._sends.values()), default=0)
            is_busy = self._loop.time() < self._confirmed_s + longest / SLOWEST_BYTES_S
            if self._connected.done() and not is_busy:
                self._client.loop_misc()
            await asyncio.sleep(1)

    def _read(self) -> None:
        try:
            self._client.loop_read()
            while getattr(self._client.socket(), "pending", int)():  # what TLS has decrypted already
                self._client.loop_read()
        except Exception as error:
            if not self._disconnected.done():
                self._disconnected.set_exception(error)

    def _on_socket_open(self, client: Any, userdata: Any, sock: Any) -> None:
        if self._is_abandoned:  # it was given up while its thread was still connecting
            sock.close()
        else:
            self.awaits_answer = True
            super()._on_socket_open(client, userdata, sock)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        if not self._is_posting and not self._is_abandoned:
            self._loop.call_soon_threadsafe(self._write_when_ready, sock)

    def _write_when_ready(self, sock: Any) -> None:
        link = self._client.socket()
        if link and link is sock:  # it may have closed meanwhile, and its number gone to another
            self._loop.add_writer(link.fileno(), self._client.loop_write)

    def _on_socket_unregister_write(self, client: Any, userdata: Any, sock: Any) -> None:
        super()._on_socket_unregister_write(client, userdata, sock)
        self._drained.set()

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        self.largest_packet = getattr(properties, "MaximumPacketSize", math.inf)
        client._max_inflight_messages = min(MOST_IN_FLIGHT, getattr(properties, "ReceiveMaximum", MOST_IN_FLIGHT))
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_message(self, client: Any, userdata: Any, message: Any) -> None:
        topic = message._topic.decode(errors="replace")
        self.on_arrival(Arrival(topic, bytes(message.payload), message.mid, message.qos, bool(message.retain)))

    def _on_puback(self, cmd: Any) -> Any:
        """Mosquitto answers "packet too large", which the standard does not allow here, and paho would hang up."""
        packet = self._client._in_packet["packet"]
        self._was_too_large = len(packet) > 2 and packet[2] == TOO_LARGE
        if self._was_too_large:
            packet[2] = UNSPECIFIED
        return self._paho_on_puback(cmd)

    def _on_publish(self, client: Any, userdata: Any, mid: int, reason_code: Any, properties: Any) -> None:
        if mid not in self._sends:
            return
        (confirmed, _), self._confirmed_s = self._sends.pop(mid), self._loop.time()
        if reason_code.is_failure:
            self.refusal = TooLargeError() if self._was_too_large else RefusedError(str(reason_code))
            if not confirmed.done():
                confirmed.set_exception(self.refusal)
        elif not confirmed.done():
            confirmed.set_result(None)

    def _on_disconnect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        self.parting, self.is_sending = self.parting or str(reason_code), bool(self._sends)
        if not self._connected.done():
            self._connected.set_exception(ConnectionAbortedError())
        super()._on_disconnect(client, userdata, flags, reason_code, properties)
