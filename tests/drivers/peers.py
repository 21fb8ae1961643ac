"""Scripted instruments on real pseudo-terminals and loopback sockets. They share no code with the drivers."""

import asyncio
import contextlib
import os
import struct
import tty
from functools import reduce
from operator import xor

from tankd.files.toml_file import TomlFile
from tankd.settings.instruments import read_buses
from tankd_drivers.clock import Instant, SystemClock
from tankd_drivers.model import Bus, Channel, Device
from tankd_drivers.poller import Poller
from tankd_drivers.session import Session

START = Instant(1000.0, 1_700_000_000.0)


class Peer:
    """`answer(request)` gives bytes, nothing, or a list of pieces to send a moment apart."""

    def __init__(self, answer=lambda request: None):
        self.answer, self.requests = answer, []

    def take(self, request):
        self.requests.append(request)
        self.send_pieces(self.answer(request))

    def send_pieces(self, pieces):
        first, *rest = pieces if isinstance(pieces, list) else [pieces]
        if first:
            self.send(first)
        if rest:
            asyncio.get_running_loop().call_later(0.002, self.send_pieces, rest)


class PtyPeer(Peer):
    def plug(self, path):
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        self.name, self.port = os.ttyname(self.slave), str(path)
        self.point(path)
        asyncio.get_running_loop().add_reader(self.master, lambda: self.take(os.read(self.master, 4096)))
        return self

    def point(self, path):
        path.unlink(missing_ok=True)
        path.symlink_to(self.name)

    def send(self, data):
        if self.master is not None:
            os.write(self.master, data)

    def close(self):
        if self.master is not None:
            asyncio.get_running_loop().remove_reader(self.master)
            os.close(self.master)
            os.close(self.slave)
            self.master = None


class TcpPeer(Peer):
    async def listen(self):
        self.live, self.connections, self.most_live = [], 0, 0
        self.server = await asyncio.get_running_loop().create_server(lambda: _Connection(self), "127.0.0.1", 0)
        self.port = f"tcp://127.0.0.1:{self.server.sockets[0].getsockname()[1]}"
        return self

    def send(self, data):
        if self.live:
            self.live[-1].write(data)

    def close(self):
        self.server.close()
        for transport in self.live:
            transport.close()


class _Connection(asyncio.Protocol):
    def __init__(self, peer):
        self.peer = peer

    def connection_made(self, transport):
        self.transport = transport
        self.peer.live.append(transport)
        self.peer.connections += 1
        self.peer.most_live = max(self.peer.most_live, len(self.peer.live))

    def data_received(self, data):
        self.peer.take(data)

    def connection_lost(self, error):
        self.peer.live.remove(self.transport)


class HastyClock:
    """Skips the waits between polls. Time-outs on the wire still take real time."""

    def __init__(self):
        self.elapsed_s = 0.0

    def now(self):
        return Instant(START.monotonic_s + self.elapsed_s, START.unix_s + self.elapsed_s)

    async def sleep_until(self, monotonic_s):
        self.elapsed_s = max(self.elapsed_s, monotonic_s - START.monotonic_s)
        await asyncio.sleep(0)


class Reports(list):
    def of(self, device):
        return [report for report in self if report.device == device]

    def values(self, device, channel):
        return [report.samples[channel].value for report in self.of(device) if channel in report.samples]


@contextlib.asynccontextmanager
async def polling(bus, clock=None, capture=None, report=None):
    reports = Reports()
    task = asyncio.create_task(
        Poller(bus, clock or SystemClock(), reports.append if report is None else report, capture).run()
    )
    try:
        yield reports
    finally:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task


async def until(condition, within_s=60):
    async with asyncio.timeout(within_s):
        while not condition():
            await asyncio.sleep(0.003)


async def poll_once(bus):
    poller = Poller(bus, SystemClock(), lambda report: None)
    await poller.open()
    try:
        return await poller.poll(bus.devices[0])
    finally:
        poller.close()


def converse(bus, answer, session=None):
    """One poll with no wire, for tests of decoding."""
    session = session or Session(bus)
    session.begin(bus.devices[0], START.monotonic_s)
    while request := session.request:
        session.send()
        if reply := answer(request):
            session.feed(reply, START)
    return session.finish(START)


def overhear(bus, *chunks, session=None):
    session = session or Session(bus)
    for chunk in chunks:
        session.feed(chunk, START)
    return converse(bus, None, session)


def values(report):
    return {name: sample.value for name, sample in report.samples.items()}


def configured(folder, protocol, device="", port="tcp://127.0.0.1:9", bus=""):
    """A bus with the one device `d`, read from a config as the daemon reads it."""
    path = folder / "vessel.toml"
    path.write_text(f'[buses.b]\nprotocol = "{protocol}"\nport = "{port}"\n{bus}\n[devices.d]\nbus = "b"\n{device}')
    toml = TomlFile(path)
    buses = read_buses(toml)
    toml.raise_faults()
    return buses[0]


def bus_of(protocol, port, *devices, timeout_s=0.05):
    return Bus("b", protocol, port, devices, baud=921600, timeout_s=timeout_s)


def meter(address, *registers, poll_s=0.01, **keys):
    """Device `d<address>` with a channel `r<register>` for each register."""
    channels = tuple(Channel(f"r{register}", "mm", register) for register in registers or (0,))
    return Device(f"d{address}", address, channels, poll_s, **keys)


def _crc_table(polynomial):
    return [reduce(lambda value, _: value >> 1 ^ polynomial * (value & 1), range(8), byte) for byte in range(256)]


_CRC16, _CRC8 = _crc_table(0xA001), _crc_table(0x8C)


def rtu(body):
    crc = 0xFFFF
    for byte in body:
        crc = crc >> 8 ^ _CRC16[(crc ^ byte) & 0xFF]
    return body + crc.to_bytes(2, "little")


def modbus(protocol, word=lambda address, function, register: 1000 * address + register):
    """Answers reads from `word`, which gives None for a register that does not exist."""

    def answer(request):
        if protocol == "modbus-ascii":
            body = bytes.fromhex(request[1:13].decode())
        else:
            body = request[6:12] if protocol == "modbus-tcp" else request[:6]
        address, function, start, count = struct.unpack(">BBHH", body)
        words = [word(address, function, register) for register in range(start, start + count)]
        if None in words:
            reply = bytes([address, function | 0x80, 2])
        else:
            reply = struct.pack(f">BBB{count}H", address, function, 2 * count, *words)
        if protocol == "modbus-ascii":
            return b":%s%02X\r\n" % (reply.hex().upper().encode(), -sum(reply) & 0xFF)
        return request[:4] + len(reply).to_bytes(2) + reply if protocol == "modbus-tcp" else rtu(reply)

    return answer


def lls_reply(address, code, temperature=20):
    body = struct.pack("<BBBbHH", 0x3E, address, 6, temperature, code, 10000)
    return body + bytes([reduce(lambda crc, byte: _CRC8[crc ^ byte], body, 0)])


def hart_reply(request, data, status=b"\0\0"):
    asked = request.lstrip(b"\xff")
    body = bytes([asked[0] | 4]) + asked[1:-2] + bytes([len(status + data)]) + status + data
    return b"\xff" * 5 + body + bytes([reduce(xor, body)])


def sentence(body):
    return b"$%s*%02X\r\n" % (body.encode(), reduce(xor, body.encode()))


def angles_packet(roll, pitch):
    body = struct.pack("<BBhhhh", 0x55, 0x53, roll, pitch, 0, 0)
    return body + bytes([sum(body) & 0xFF])


def gauges(protocol, level):
    """Answers as any polled protocol's devices would, each showing `level(address)`, from 0 to 999."""

    def hart(request):
        asked = request.lstrip(b"\xff")
        if asked[0] == 0x02:
            return hart_reply(request, bytes([254, 0x26, 0xAB, 5, 5, 1, 3, 32, 0, 0, 0, asked[1] & 0x3F]))
        return hart_reply(request, struct.pack(">fBf", 12.0, 49, level(asked[5])))

    def dcon(request):
        if request.startswith(b"$"):
            return b"!%s070600\r" % request[1:3]
        return b">%+07.2f+000.00\r" % level(int(request[1:3], 16))

    return {
        "hart": hart,
        "dcon": dcon,
        "lls": lambda request: lls_reply(request[1], level(request[1])),
        "levelmaster": lambda request: b"%sD%06.2fF071E0000W0000\r" % (request[:3], level(int(request[1:3]))),
    }.get(protocol) or modbus(protocol, lambda address, function, register: level(address))


LEVEL_FIELDS = {
    **dict.fromkeys(("modbus-rtu", "modbus-ascii", "modbus-tcp"), "pv"),
    "hart": "pv",
    "dcon": "ch0",
    "lls": "level",
    "levelmaster": "pv",
}


def gauge(protocol, address, poll_s=0.01):
    return Device(f"d{address}", address, (Channel(LEVEL_FIELDS[protocol], "mm"),), poll_s)
