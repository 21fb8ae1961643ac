"""aiomqtt's client, mended for unattended use. Nothing else touches its private parts."""

import asyncio
import logging
import math
import socket
from typing import Any

import aiomqtt

_silent = logging.getLogger("tankd.mqtt")
_silent.disabled = True


class RefusedError(aiomqtt.MqttError):
    """The broker has a message, and will not pass it on."""


class Client(aiomqtt.Client):
    """It has no time-outs of its own: theirs can swallow a cancellation."""

    def __init__(self, host: str, port: int, **keys: Any) -> None:
        no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
        super().__init__(host, port, timeout=math.inf, logger=_silent, socket_options=no_delay, **keys)
        self._refusal: str | None = None
        self._drained = asyncio.Event()
        self._is_posting = False

    async def open(self) -> None:
        await self.__aenter__()

    async def close(self) -> None:
        await self.__aexit__(None, None, None)

    def abandon(self) -> None:
        """Leaving the context would cancel the will, or after a failed handshake leave the socket open."""
        self._client._sock_close()
        for outcome in (self._connected, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()

    async def send(self, topic: str, payload: str, retain: bool = False) -> None:
        """Returns once the broker has accepted it."""
        await self.publish(topic, payload, qos=1, retain=retain)
        if self._refusal:
            raise RefusedError(self._refusal)

    def post(self, topic: str, payload: str) -> None:
        """Queue a retained value, to be written by `drain`."""
        self._is_posting = True
        try:
            self._client.publish(topic, payload, retain=True)
        finally:
            self._is_posting = False

    async def drain(self) -> None:
        """Write at once, which spares three turns of the event loop for each value. Wait only if the link is full."""
        self._client.loop_write()
        while self._client.want_write():
            self._drained.clear()
            if link := self._client.socket():
                super()._on_socket_register_write(self._client, None, link)
            await self._drained.wait()

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        if not self._is_posting:
            super()._on_socket_register_write(client, userdata, sock)

    def _on_socket_unregister_write(self, client: Any, userdata: Any, sock: Any) -> None:
        super()._on_socket_unregister_write(client, userdata, sock)
        self._drained.set()

    def _on_publish(self, client: Any, userdata: Any, mid: int, reason_code: Any, properties: Any) -> None:
        if reason_code.is_failure:
            self._refusal = str(reason_code)
        super()._on_publish(client, userdata, mid, reason_code, properties)

    def _on_disconnect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        if not self._connected.done():
            self._connected.set_exception(ConnectionAbortedError())
        super()._on_disconnect(client, userdata, flags, reason_code, properties)
