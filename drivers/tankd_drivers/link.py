"""A serial port, TCP connection or UDP port, as bytes in and bytes out."""

import asyncio
import contextlib
import errno
import os
import socket
import termios
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

import serial

from tankd_drivers.model import Bus, Fault, fault
from tankd_drivers.protocols import PROTOCOLS

CONNECT_TIMEOUT_S = 5.0
_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}


class LinkError(Exception):
    """The port or connection cannot be used until it is opened again."""

    def __init__(self, cause: Fault) -> None:
        self.fault = cause


def network_address(port: str) -> tuple[str, str, int] | None:
    """The scheme, host and port of a network address; None for a serial port. Raises ValueError on a malformed one."""
    if "://" not in port:
        return None
    with contextlib.suppress(ValueError):
        url = urlsplit(port)
        if url.scheme in ("tcp", "udp") and url.hostname and url.port and not url.path.strip("/"):
            return url.scheme, url.hostname, url.port
    raise ValueError("expected a serial port's path, tcp://host:port or udp://host:port")


class Link:
    """Hands every byte to `on_data` as it arrives, so nothing old can wait in a buffer for a later request."""

    def __init__(self, bus: Bus, on_data: Callable[[bytes], None], on_loss: Callable[[LinkError], None]) -> None:
        self.sender = ""
        """The host:port of the latest datagram."""
        self._datagrams: socket.socket | None = None
        self._bus, self._on_data, self._on_loss = bus, on_data, on_loss
        self._resources = contextlib.ExitStack()
        self._fd = -1
        self.is_open = False

    async def open(self) -> None:
        with contextlib.ExitStack() as resources:
            try:
                if address := network_address(self._bus.port):
                    async with asyncio.timeout(CONNECT_TIMEOUT_S):
                        connection = await _open_socket(resources, self._bus, *address)
                    self._fd, self._datagrams = connection.fileno(), connection if address[0] == "udp" else None
                else:
                    self._fd = _open_serial(resources, self._bus)
                asyncio.get_running_loop().add_reader(self._fd, self._read)
            except TimeoutError as error:
                raise LinkError(fault("link-no-answer", port=self._bus.port)) from error
            except (OSError, termios.error, ValueError) as error:  # termios.error is not an OSError
                raise LinkError(_why_closed(self._bus.port, error)) from error
            resources.callback(asyncio.get_running_loop().remove_reader, self._fd)
            self._resources, self.is_open = resources.pop_all(), True

    def write(self, data: bytes) -> None:
        try:
            if os.write(self._fd, data) < len(data):
                raise LinkError(fault("link-choked", port=self._bus.port))
        except OSError as error:
            raise LinkError(fault("link-lost", port=self._bus.port, cause=_cause(error))) from error

    def close(self) -> None:
        self._fd, self.is_open = -1, False
        with contextlib.suppress(OSError):
            self._resources.close()

    def _read(self) -> None:
        try:
            if self._datagrams:
                data, (host, number, *_) = self._datagrams.recvfrom(8192)
                self.sender = f"{host}:{number}"
            else:
                data = os.read(self._fd, 8192)
        except BlockingIOError:
            return
        except OSError as error:
            self._on_loss(LinkError(fault("link-lost", port=self._bus.port, cause=_cause(error))))
            return
        if data:
            self._on_data(data)
        elif not self._datagrams:  # a datagram may be empty
            port = self._bus.port
            cause = fault("link-unplugged", port=port) if self._bus.is_serial else fault("link-closed", port=port)
            self._on_loss(LinkError(cause))


def _open_serial(resources: contextlib.ExitStack, bus: Bus) -> int:
    # A pseudo-terminal has no line, and refuses any character format but 8 bits with no parity.
    is_pseudo = Path(os.path.realpath(bus.port)).parent == Path("/dev/pts")
    data_bits, parity = (8, "none") if is_pseudo else (bus.data_bits, bus.parity)
    port = serial.Serial(bus.port, bus.baud, data_bits, _PARITIES[parity], bus.stop_bits, timeout=0, exclusive=True)
    resources.callback(port.close)
    resources.callback(_discard_output, port)
    # pyserial sends parity but does not check it. With INPCK a damaged character arrives as a zero byte.
    settings = termios.tcgetattr(port.fileno())
    settings[0] = settings[0] & ~termios.IGNPAR | termios.INPCK
    termios.tcsetattr(port.fileno(), termios.TCSANOW, settings)
    return port.fileno()


async def _open_socket(resources: contextlib.ExitStack, bus: Bus, scheme: str, host: str, port: int) -> socket.socket:
    loop = asyncio.get_running_loop()
    kind = socket.SOCK_STREAM if scheme == "tcp" else socket.SOCK_DGRAM
    if scheme == "tcp" and PROTOCOLS[bus.protocol].traffic:
        _lock(resources, f"{port} {host}")  # a serial server would mix two masters' replies
    elif scheme == "udp":
        _lock(resources, f"udp {port} {host}")  # a second listener would take the datagrams away
    failure = OSError("no address")
    for family, _, _, _, address in await loop.getaddrinfo(host, port, type=kind):
        with contextlib.ExitStack() as attempt:
            try:
                connection = attempt.enter_context(socket.socket(family, kind))
                connection.setblocking(False)
                if scheme == "tcp":
                    if PROTOCOLS[bus.protocol].traffic and address[0] != host:
                        _lock(attempt, f"{port} {address[0]}")  # the same server may be named by its number
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    await loop.sock_connect(connection, address)
                else:
                    connection.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, bus.shared)
                    connection.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, bus.shared)
                    connection.bind(address)
            except OSError as error:
                if error.errno == errno.EADDRINUSE:
                    raise LinkError(fault("link-held" if scheme == "tcp" else "link-taken", port=bus.port)) from error
                failure = error
                continue
            resources.push(attempt.pop_all())
            return connection
    raise failure


def _lock(resources: contextlib.ExitStack, name: str) -> None:
    """A socket's name that only one process can hold. It accepts no connections."""
    resources.enter_context(socket.socket(socket.AF_UNIX)).bind(f"\0tankd {name}".encode()[:100])


def _discard_output(port: serial.Serial) -> None:
    """Closing a tty waits up to 30 s for unsent bytes, which would stall every other bus."""
    with contextlib.suppress(OSError, termios.error):
        port.reset_output_buffer()


def _why_closed(port: str, error: Exception) -> Fault:
    code = error.errno if isinstance(error, OSError) else None
    if code in (errno.EADDRINUSE, errno.EBUSY) or (isinstance(error, serial.SerialException) and code == errno.EAGAIN):
        return fault("link-held", port=port)
    if isinstance(error, termios.error) or "Could not configure" in str(error):
        return fault("link-not-serial", port=port)
    return fault("link-cannot-open", port=port, cause=_cause(error))


def _cause(error: Exception) -> str:
    code = error.errno if isinstance(error, OSError) else None
    return os.strerror(code) if code and code > 0 else str(error)
