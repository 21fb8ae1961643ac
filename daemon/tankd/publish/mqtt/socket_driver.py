"""Runs paho's socket on the event loop, by the callbacks that paho offers for that.

aiomqtt's own driver cannot pause reading, counts a slow TLS handshake against the keep-alive, and may watch a
descriptor after it has closed. The next socket to get that number, such as a command's, would then never be read.
"""

import asyncio
import threading
from collections.abc import Callable

import paho.mqtt.client as paho

KEEP_ALIVE_CHECK_S = 1.0


class SocketDriver:
    """For one connection. paho opens the socket in another thread; all else happens in the loop's."""

    def __init__(self, client: paho.Client, may_check_keep_alive: Callable[[], bool], on_failure: Callable[[], None]):
        self._client, self._may_check_keep_alive, self._on_failure = client, may_check_keep_alive, on_failure
        self._loop, self._thread = asyncio.get_running_loop(), threading.get_ident()
        self._descriptor: int | None = None
        """Set only while the socket is open, and the loop may watch it."""
        self._timer: asyncio.TimerHandle | None = None
        self._is_closed = self._is_in_paho = self._awaits_room = False
        self.has_opened = False
        client.on_socket_open = lambda *_: self._on_open()
        client.on_socket_close = lambda *_: self._stop_watching()
        client.on_socket_register_write = lambda *_: self._on_queued()
        client.on_socket_unregister_write = None

    def close(self) -> None:
        """Without a word to the broker."""
        self._is_closed = True
        self._stop_watching()
        if link := self._client.socket():
            link.close()

    def pause_reading(self) -> None:
        if self._descriptor is not None:
            self._loop.remove_reader(self._descriptor)

    def resume_reading(self) -> None:
        if self._descriptor is not None:
            self._loop.add_reader(self._descriptor, self._read)

    def _call_in_loop(self, work: Callable[[], None]) -> None:
        if threading.get_ident() == self._thread:  # the other way wakes the loop through a socket
            self._loop.call_soon(work)
        elif not self._is_closed:
            self._loop.call_soon_threadsafe(work)

    def _on_queued(self) -> None:
        """Writing at once spares the sender a wait. Within one of its own callbacks, paho would deadlock."""
        if threading.get_ident() == self._thread and self._descriptor is not None and not self._is_in_paho:
            self._write()
        else:
            self._call_in_loop(self._write)

    def _on_open(self) -> None:
        self.has_opened = True
        if self._is_closed:  # it was given up while its thread was still connecting
            self.close()
        self._call_in_loop(self._start_watching)

    def _start_watching(self) -> None:
        if not self._is_closed and (link := self._client.socket()):
            self._descriptor = link.fileno()
            self.resume_reading()
            self._check_keep_alive()

    def _stop_watching(self) -> None:
        if self._descriptor is not None:
            self._loop.remove_reader(self._descriptor)
            self._loop.remove_writer(self._descriptor)
            self._descriptor = None
        if self._timer:
            self._timer.cancel()

    def _read(self) -> None:
        self._attempt(self._client.loop_read)
        # What TLS has decrypted already will not wake the loop.
        while self._descriptor is not None and getattr(self._client.socket(), "pending", int)():
            self._attempt(self._client.loop_read)

    def _write(self) -> None:
        self._attempt(self._client.loop_write)
        if self._descriptor is None or self._client.want_write() == self._awaits_room:
            return
        self._awaits_room = not self._awaits_room
        if self._awaits_room:
            self._loop.add_writer(self._descriptor, self._write)
        else:
            self._loop.remove_writer(self._descriptor)

    def _check_keep_alive(self) -> None:
        self._timer = self._loop.call_later(KEEP_ALIVE_CHECK_S, self._check_keep_alive)
        if self._may_check_keep_alive():
            self._attempt(self._client.loop_misc)

    def _attempt(self, step: Callable[[], object]) -> None:
        self._is_in_paho = True
        try:
            if self._descriptor is not None:
                step()
        except Exception:  # paho lets out whatever a broken link or a garbled packet raises
            self.close()
            self._on_failure()
        finally:
            self._is_in_paho = False
