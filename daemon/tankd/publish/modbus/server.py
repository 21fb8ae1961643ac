"""A Modbus TCP server that only reads. It shares the loop with the buses, so each client gets a small share of it.

pymodbus's server bounds neither its clients nor their rate, and would need the figures copied into a store.
"""

import asyncio
import math
import os
import struct
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from tankd.errors import InputError
from tankd.publish.live import Live
from tankd.publish.modbus.register_map import RegisterMap
from tankd.settings.vessel import Vessel
from tankd.words import Message
from tankd_drivers.clock import Clock

MOST_CLIENTS = 16
MOST_REGISTERS = 125
PAUSE_S = 0.02
"""After each reply, so that a client gets at most 50 a second."""
ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, NO_SUCH_UNIT = 1, 2, 3, 11
_HEADER = struct.Struct(">HHHB")


@asynccontextmanager
async def serve_modbus(vessel: Vessel, live: Live, clock: Clock) -> AsyncIterator[str]:
    """Yields the server's address."""
    keys = vessel.modbus_server
    assert keys
    clients = _Clients(RegisterMap(vessel, keys, live), keys.unit, clock)
    try:
        server = await asyncio.start_server(clients.admit, *keys.address, limit=1024, backlog=MOST_CLIENTS)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error.strerror or error)
        raise InputError(Message("modbus-cannot-listen", address=keys.listen, cause=cause)) from error
    host, port, *_ = server.sockets[0].getsockname()
    try:
        yield f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    finally:
        server.close()
        await clients.close()


class _Clients:
    def __init__(self, registers: RegisterMap, unit: int, clock: Clock) -> None:
        self._registers, self._unit, self._clock = registers, unit, clock
        self._asked_s: dict[asyncio.StreamWriter, float] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    def admit(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Past the limit, the client that has gone longest without a request gives way."""
        if len(self._asked_s) >= MOST_CLIENTS:
            self._drop(min(self._asked_s, key=self._asked_s.__getitem__))
        self._asked_s[writer] = -math.inf
        self._tasks.add(task := asyncio.create_task(self._serve(reader, writer)))
        task.add_done_callback(self._tasks.discard)

    async def close(self) -> None:
        for writer in list(self._asked_s):
            self._drop(writer)
        await asyncio.gather(*self._tasks)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            with suppress(OSError, asyncio.IncompleteReadError):
                while writer in self._asked_s:
                    number, protocol, length, unit = _HEADER.unpack(await reader.readexactly(_HEADER.size))
                    if protocol or not 2 <= length <= 254:
                        return  # not Modbus, and there is no finding where the next request begins
                    pdu = self._answer(unit, await reader.readexactly(length - 1))
                    if writer not in self._asked_s:
                        return
                    self._asked_s[writer] = self._clock.now().monotonic_s
                    writer.write(_HEADER.pack(number, 0, len(pdu) + 1, unit) + pdu)
                    await writer.drain()
                    await asyncio.sleep(PAUSE_S)
        finally:
            self._drop(writer)

    def _answer(self, unit: int, request: bytes) -> bytes:
        function, outcome = request[0], self._read(unit, request)
        return (
            bytes([function | 0x80, outcome]) if isinstance(outcome, int) else bytes([function, len(outcome)]) + outcome
        )

    def _read(self, unit: int, request: bytes) -> bytes | int:
        """The registers, or an exception's code."""
        if unit != self._unit:
            return NO_SUCH_UNIT
        if request[0] not in (3, 4):
            return ILLEGAL_FUNCTION
        start, count = int.from_bytes(request[1:3]), int.from_bytes(request[3:5])
        if len(request) != 5 or not 1 <= count <= MOST_REGISTERS:
            return ILLEGAL_VALUE
        return self._registers.read(start, count, self._clock.now().unix_s) or ILLEGAL_ADDRESS

    def _drop(self, writer: asyncio.StreamWriter) -> None:
        self._asked_s.pop(writer, None)
        writer.transport.abort()
