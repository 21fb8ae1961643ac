"""A serial port or TCP connection, as bytes in and bytes out."""

import asyncio
import os
import socket
import termios
from collections.abc import Callable
from urllib.parse import urlsplit

import serial

from tankd_drivers.model import Bus

CONNECT_TIMEOUT_S = 5.0
_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}


class LinkError(Exception):
    """The port or connection cannot be used until it is opened again."""


def tcp_address(port: str) -> tuple[str, int] | None:
    """The host and port of `tcp://host:port`; None for a serial port. Raises ValueError on a malformed address."""
    if "://" not in port:
        return None
    url = urlsplit(port)
    if url.scheme != "tcp" or not url.hostname or not url.port:
        raise ValueError("expected a serial port's path or tcp://host:port")
    return url.hostname, url.port


class Link:
    """Hands every byte to `on_data` as it arrives, so nothing old can wait in a buffer for a later request."""

    def __init__(
        self,
        handle: serial.Serial | socket.socket,
        on_data: Callable[[bytes], None],
        on_loss: Callable[[LinkError], None],
    ) -> None:
        self._handle, self._on_data, self._on_loss = handle, on_data, on_loss
        self._fd = handle.fileno()
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self._fd, self._read)
        self.is_open = True

    def write(self, data: bytes) -> None:
        try:
            if not self.is_open or os.write(self._fd, data) < len(data):
                raise LinkError("the link takes no more bytes")
        except OSError as error:
            raise LinkError(_cause(error)) from error

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._loop.remove_reader(self._fd)
            if isinstance(self._handle, serial.Serial):
                _discard_output(self._handle)
            self._handle.close()

    def _read(self) -> None:
        cause = "closed by the other end"
        try:
            data = os.read(self._fd, 4096)
        except BlockingIOError:
            return
        except OSError as error:
            data, cause = b"", _cause(error)
        if data:
            self._on_data(data)
        else:
            self.close()
            self._on_loss(LinkError(cause))


async def open_handle(bus: Bus) -> serial.Serial | socket.socket:
    try:
        if address := tcp_address(bus.port):
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                return await _connect(*address)
        return serial.Serial(
            bus.port, bus.baud, parity=_PARITIES[bus.parity], stopbits=bus.stop_bits, timeout=0, exclusive=True
        )
    except TimeoutError as error:
        raise LinkError("cannot open: no answer") from error
    except (OSError, termios.error, ValueError) as error:  # termios.error is not an OSError
        raise LinkError(f"cannot open: {_cause(error)}") from error


async def _connect(host: str, port: int) -> socket.socket:
    loop = asyncio.get_running_loop()
    failure = OSError("no address")
    for family, kind, protocol, _, address in await loop.getaddrinfo(host, port, type=socket.SOCK_STREAM):
        connection = socket.socket(family, kind, protocol)
        try:
            connection.setblocking(False)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            await loop.sock_connect(connection, address)
        except BaseException as error:
            connection.close()
            if not isinstance(error, OSError):
                raise
            failure = error
        else:
            return connection
    raise failure


def _discard_output(port: serial.Serial) -> None:
    """Closing a tty waits up to 30 s for unsent bytes, which would stall every other bus."""
    try:
        port.reset_output_buffer()
    except (OSError, termios.error):
        return


def _cause(error: Exception) -> str:
    code = error.errno if isinstance(error, OSError) else None
    if isinstance(error, serial.SerialException) and "lock" in str(error):
        return "another program holds the port"
    return os.strerror(code) if code and code > 0 else str(error)
