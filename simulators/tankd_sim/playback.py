"""Recorded bytes, played back: a talker speaks again, and a request gets the reply that it last got."""

import asyncio
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

from tankd_sim.errors import ScenarioError
from tankd_sim.ports import Port, make_port
from tankd_sim.wire import Wire

FIRST_TCP_PORT = 5020
# A longer leap of the recorded clock, either way, is a restart or a hole, and is skipped.
LONGEST_GAP_S = 60.0
LATEST_REPLY_S = 10.0
MOST_BUSES, MOST_REQUESTS, MOST_PIECES = 100, 10_000, 1000
_MODBUS_TCP_READ = re.compile(rb"..\x00\x00\x00\x06.[\x03\x04]....", re.DOTALL)


class Recorded(NamedTuple):
    bus: str
    time_s: float
    is_request: bool
    data: bytes


@dataclass
class _Exchange:
    request: bytes
    time_s: float
    pieces: list[tuple[float, bytes]] = field(default_factory=list)
    """What came back, each piece with its time since the request."""


class _Bus:
    def __init__(self) -> None:
        self.exchanges: dict[bytes, _Exchange] = {}
        self.is_modbus_tcp = False
        self._latest: _Exchange | None = None

    def note(self, recorded: Recorded, first_only: bool = False) -> None:
        if recorded.is_request:
            self.is_modbus_tcp = bool(_MODBUS_TCP_READ.fullmatch(recorded.data))
            self._latest, key = _Exchange(recorded.data, recorded.time_s), self._key(recorded.data)
            if (not first_only) if key in self.exchanges else len(self.exchanges) < MOST_REQUESTS:
                self.exchanges[key] = self._latest
        elif self._latest and len(pieces := self._latest.pieces) < MOST_PIECES:
            after_s = recorded.time_s - self._latest.time_s
            if pieces and after_s - pieces[-1][0] < 0.001:  # timers this close might change places
                pieces[-1] = (pieces[-1][0], pieces[-1][1] + recorded.data)
            elif 0 <= after_s <= LATEST_REPLY_S:
                pieces.append((after_s, recorded.data))

    def on_data(self, wire: Wire, data: bytes) -> None:
        wire.heard = (wire.heard + data)[-64:]
        for start in range(len(wire.heard)):
            request = bytes(wire.heard[start:])
            if exchange := self.exchanges.get(self._key(request)):
                wire.heard.clear()
                for after_s, piece in _renumbered(exchange, request) if self.is_modbus_tcp else exchange.pieces:
                    asyncio.get_running_loop().call_later(after_s, wire.send, piece)
                return

    def _key(self, request: bytes) -> bytes:
        return request[2:] if self.is_modbus_tcp else request


def _renumbered(exchange: _Exchange, request: bytes) -> list[tuple[float, bytes]]:
    """The reply under the new transaction's number. Replies to other transactions go, lest their numbers now fit."""
    data = b"".join(piece for _, piece in exchange.pieces)
    _, header, rest = data.partition(exchange.request[:4])
    if not header:
        return []
    return [(exchange.pieces[-1][0], request[:4] + rest[: 2 + int.from_bytes(rest[:2])])]


class Playback:
    """`recording` is called twice: to learn the buses and each request's first reply, and then to play."""

    def __init__(self, recording: Callable[[], Iterable[Recorded]], folder: Path, free_ports: bool = True) -> None:
        self._recording, self._folder, self._free_ports = recording, folder, free_ports
        self._buses: dict[str, _Bus] = {}
        self._ports: dict[str, Port] = {}
        self.ports: dict[str, str] = {}
        self.duration_s = 0.0
        for recorded in _from_zero(recording()):
            if recorded.bus not in self._buses:
                self._buses[recorded.bus] = _Bus()
            if len(self._buses) > MOST_BUSES:
                raise ScenarioError(((), f"it has over {MOST_BUSES} buses"))
            self._buses[recorded.bus].note(recorded, first_only=True)
            self.duration_s = max(self.duration_s, recorded.time_s)
        if not self._buses:
            raise ScenarioError(((), "it holds no bytes from any bus"))

    async def __aenter__(self) -> Self:
        numbers = iter(range(FIRST_TCP_PORT, FIRST_TCP_PORT + MOST_BUSES))
        with ExitStack() as stack:
            for name, bus in self._buses.items():
                # The name comes from a file, and must not lead out of the folder.
                place = (
                    f"tcp://127.0.0.1:{next(numbers)}" if bus.is_modbus_tcp else re.sub(r"[^\w-]", "_", name) + ".pty"
                )
                try:
                    port = self._ports[name] = make_port(place, self._folder, self._free_ports, 0.0, bus.on_data)
                    stack.callback(port.close)
                    port.plug()
                except OSError as error:
                    raise ScenarioError(((), f"cannot serve {place}: {error.strerror}")) from error
                self.ports[name] = port.name
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._stack.close()

    async def play(self, speed: float = 1.0) -> None:
        loop = asyncio.get_running_loop()
        began = loop.time()
        for recorded in _from_zero(self._recording()):
            if not (bus := self._buses.get(recorded.bus)):
                continue  # the capture is still being written, and has gained a bus
            # No waiting between a request and its reply, so that no one meets half an exchange.
            if recorded.is_request or not bus.exchanges:
                await asyncio.sleep(began + recorded.time_s / speed - loop.time())
            if bus.exchanges:
                bus.note(recorded)
            else:
                for wire in self._ports[recorded.bus].wires:
                    wire.send(recorded.data)


def _from_zero(recording: Iterable[Recorded]) -> Iterator[Recorded]:
    origin_s, reached_s = None, 0.0
    for recorded in recording:
        if origin_s is None or abs(recorded.time_s - origin_s - reached_s) > LONGEST_GAP_S:
            origin_s = recorded.time_s - reached_s
        reached_s = max(reached_s, recorded.time_s - origin_s)
        yield recorded._replace(time_s=recorded.time_s - origin_s)
