"""Where a bus meets the outside: a pseudo-terminal behind a symlink, a TCP listener, or UDP datagrams."""

import asyncio
import errno
import os
import socket
import termios
import tty
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Protocol
from urllib.parse import urlsplit

from tankd_sim.wire import Wire

OnData = Callable[[Wire, bytes], None]

MOST_CONNECTIONS = 64


class Port(Protocol):
    @property
    def name(self) -> str:
        """As vessel.toml would give it."""

    @property
    def wires(self) -> list[Wire]: ...

    def plug(self) -> None: ...

    def unplug(self) -> None: ...

    def close(self) -> None: ...


def make_port(port: str, folder: Path, free: bool, character_s: float, on_data: OnData) -> Port:
    """It starts unplugged."""
    if "://" not in port:
        return PtyPort(folder.absolute() / port, character_s, on_data)
    url = urlsplit(port)
    address = (url.hostname or "", 0 if free else url.port or 0)
    return TcpPort(address, character_s, on_data) if url.scheme == "tcp" else UdpPort(address)


class PtyPort:
    def __init__(self, link: Path, character_s: float, on_data: OnData) -> None:
        self._link, self._character_s, self._on_data = link, character_s, on_data
        self.name = str(link)
        self.wires: list[Wire] = []

    def plug(self) -> None:
        self._remove_stale_link()
        # Holding the far end open too keeps the line up while no program has the port.
        self._master, self._slave = os.openpty()
        try:
            tty.setraw(self._slave)
            self._link.symlink_to(os.ttyname(self._slave))
        except OSError:
            self._close_terminal()
            raise
        os.set_blocking(self._master, False)
        self.wires = [Wire(partial(os.write, self._master), self._character_s)]
        asyncio.get_running_loop().add_reader(self._master, self._read)

    def unplug(self) -> None:
        if self.wires:
            self.wires.pop().is_live = False
            asyncio.get_running_loop().remove_reader(self._master)
            if self._link.is_symlink() and str(self._link.readlink()) == os.ttyname(self._slave):
                self._link.unlink()
            self._close_terminal()

    close = unplug

    def is_set_to(self, baud: int) -> bool:
        """A pseudo-terminal keeps the rate that its user sets, though it does nothing with it."""
        return bool(termios.tcgetattr(self._slave)[5] == getattr(termios, f"B{baud}", None))

    def _close_terminal(self) -> None:
        os.close(self._master)
        os.close(self._slave)

    def _remove_stale_link(self) -> None:
        """Remove the link that a killed simulator left, and nothing else."""
        if not self._link.is_symlink() or not self._link.readlink().is_relative_to("/dev/pts"):
            return
        # A terminal younger than the link only happens to have the old one's number.
        if self._link.exists() and self._link.stat().st_ctime_ns <= self._link.lstat().st_ctime_ns:
            raise OSError(errno.EBUSY, "another simulator is serving it")
        self._link.unlink()

    def _read(self) -> None:
        try:
            data = os.read(self._master, 4096)
        except BlockingIOError:
            return
        self._on_data(self.wires[0], data)


class TcpPort:
    def __init__(self, address: tuple[str, int], character_s: float, on_data: OnData) -> None:
        self._character_s, self._on_data = character_s, on_data
        self._loop = asyncio.get_running_loop()
        self._peers: dict[socket.socket, Wire] = {}
        self._listener = _bound(address)
        self._address: tuple[str, int] = self._listener.getsockname()
        self.name = "tcp://{}:{}".format(*self._address)

    @property
    def wires(self) -> list[Wire]:
        return list(self._peers.values())

    def plug(self) -> None:
        self._listener.listen()
        self._loop.add_reader(self._listener, self._accept)

    def unplug(self) -> None:
        """Connections are refused, but the port's number stays reserved."""
        self.close()
        self._listener = _bound(self._address)

    def close(self) -> None:
        self._loop.remove_reader(self._listener)
        self._listener.close()
        for peer in list(self._peers):
            self._drop(peer)

    def _accept(self) -> None:
        try:
            peer, _ = self._listener.accept()
        except OSError:
            return
        if len(self._peers) >= MOST_CONNECTIONS:
            peer.close()
            return
        peer.setblocking(False)
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._peers[peer] = Wire(peer.send, self._character_s, partial(self._drop, peer))
        self._loop.add_reader(peer, self._read, peer)

    def _read(self, peer: socket.socket) -> None:
        try:
            data = peer.recv(4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._on_data(self._peers[peer], data)
        else:
            self._drop(peer)

    def _drop(self, peer: socket.socket) -> None:
        self._peers.pop(peer).is_live = False
        self._loop.remove_reader(peer)
        peer.close()


class UdpPort:
    """Sends to the address, where the daemon listens."""

    def __init__(self, address: tuple[str, int]) -> None:
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._socket.bind((address[0], 0))
        if not address[1]:
            with socket.socket(type=socket.SOCK_DGRAM) as probe:
                probe.bind(address)
                address = probe.getsockname()
        self._address = address
        self.name = "udp://{}:{}".format(*address)
        self.wires: list[Wire] = []

    def plug(self) -> None:
        self.wires = [Wire(lambda data: self._socket.sendto(data, self._address), 0.0)]

    def unplug(self) -> None:
        if self.wires:
            self.wires.pop().is_live = False

    def close(self) -> None:
        self.unplug()
        self._socket.close()


def _bound(address: tuple[str, int]) -> socket.socket:
    listener = socket.socket()
    try:
        listener.setblocking(False)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except OSError:
        listener.close()
        raise
    return listener
