"""The master's end of a simulated bus, as bare bytes."""

import asyncio
import os
import socket
from contextlib import asynccontextmanager
from urllib.parse import urlsplit

from tankd_sim import Simulation, load_scenario

PATIENCE_S = 10


class Line:
    def __init__(self, port):
        if "://" in port:
            url = urlsplit(port)
            self.fd = socket.create_connection((url.hostname, url.port)).detach()
        else:
            self.fd = os.open(port, os.O_RDWR | os.O_NOCTTY)
        os.set_blocking(self.fd, False)
        self.chunks = asyncio.Queue()
        asyncio.get_running_loop().add_reader(self.fd, self._read)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        asyncio.get_running_loop().remove_reader(self.fd)
        os.close(self.fd)

    def _read(self):
        try:
            data = os.read(self.fd, 4096)
        except OSError:
            data = b""
        if not data:
            asyncio.get_running_loop().remove_reader(self.fd)
        self.chunks.put_nowait(data)

    def write(self, data):
        os.write(self.fd, data)

    async def read(self, size):
        """At least `size` bytes, or fewer if the other end closes."""
        data = b""
        async with asyncio.timeout(PATIENCE_S):
            while len(data) < size and (chunk := await self.chunks.get()):
                data += chunk
        return data

    async def ask(self, request, size):
        self.write(request)
        return await self.read(size)


def one_bus(protocol, devices, port="bus.pty", **bus):
    devices = {name: {"bus": "bus"} | keys for name, keys in devices.items()}
    return {"buses": {"bus": {"protocol": protocol, "port": port, **bus}}, "devices": devices}


@asynccontextmanager
async def connected(*layers, now=lambda: 0.0):
    async with Simulation(load_scenario(*layers), now=now) as sim:
        with Line(sim.ports["bus"]) as line:
            await until(lambda: sim.connections("bus") == 1)
            yield sim, line


async def until(condition):
    async with asyncio.timeout(PATIENCE_S):
        while not condition():
            await asyncio.sleep(0.002)
