"""How well a bus is used, what polling costs, and how fast a capture replays."""

import asyncio
import contextlib
import multiprocessing
import os
import random
import socket
import struct
import tempfile
import time
import tty
from pathlib import Path

from tankd_drivers.capture import CaptureWriter, replay
from tankd_drivers.model import Bus, Channel, Device
from tests.drivers.peers import modbus, polling, until

CHARACTER_S = 10 / 9600
FLOATS = tuple(Channel(f"f{at}", "mm", 2 * at, type="float32") for at in range(10))


def _word(address, function, register):
    """Floats whose low half is all noise, which is the worst case for compression."""
    return random.getrandbits(16) if register % 2 else struct.unpack(">HH", struct.pack(">f", 10.0 + register))[0]


def _paced_line(fd, dead):
    """Each byte of a reply is written when its stop bit would end at 9600 baud."""
    answer = modbus("modbus-rtu", _word)
    while request := os.read(fd, 256):
        at = time.monotonic() + (len(request) + 3.5) * CHARACTER_S
        for byte in b"" if request[0] == dead else answer(request):
            at += CHARACTER_S
            time.sleep(max(0, at - time.monotonic()))
            os.write(fd, bytes([byte]))


def _server(listener):
    answer = modbus("modbus-tcp", _word)
    connection, _ = listener.accept()
    with contextlib.suppress(ConnectionError):
        while request := connection.recv(256):
            connection.sendall(answer(request))


@contextlib.contextmanager
def _peer(target, *arguments):
    process = multiprocessing.get_context("fork").Process(target=target, args=arguments)
    process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()


@contextlib.contextmanager
def _tcp_bus(devices):
    with socket.create_server(("127.0.0.1", 0)) as listener, _peer(_server, listener):
        yield Bus("b", "modbus-tcp", f"tcp://127.0.0.1:{listener.getsockname()[1]}", devices)


def _polls_per_s(dead, warm_up_s, seconds):
    """Of the devices that answer, twelve being polled flat out for five floats each."""

    async def measure(bus):
        answered = []
        async with polling(bus, report=lambda report: report.samples and answered.append(report.time.monotonic_s)):
            await asyncio.sleep(warm_up_s)
            answered.clear()
            await asyncio.sleep(seconds)
        return len(answered) / seconds

    master, slave = os.openpty()
    tty.setraw(slave)
    devices = tuple(Device(f"d{address}", address, FLOATS[:5], 0.1) for address in range(1, 13))
    try:
        with _peer(_paced_line, master, dead):
            return asyncio.run(measure(Bus("b", "modbus-rtu", os.ttyname(slave), devices, timeout_s=0.3)))
    finally:
        os.close(master)
        os.close(slave)


async def _core_share(bus, folder, seconds):
    writer = CaptureWriter(folder, 10**9, dict) if folder else None
    async with polling(bus, capture=writer, report=lambda report: None):
        await asyncio.sleep(1.5)
        started_s = time.process_time()
        await asyncio.sleep(seconds)
        share = (time.process_time() - started_s) / seconds
    if writer:
        writer.close()
    return share


async def _record(bus, folder, polls):
    writer = CaptureWriter(folder, 10**9, dict)
    async with polling(bus, capture=writer) as reports:
        await until(lambda: len(reports) >= polls, within_s=600)
    writer.close()
    return len(reports)


def run() -> list[tuple[str, str, str]]:
    limit = 1 / ((8 + 25 + 2 * 3.5) * CHARACTER_S)
    healthy, one_dead = _polls_per_s(None, 1, 10), _polls_per_s(6, 6, 14)
    sixteen = tuple(Device(f"d{address}", address, FLOATS) for address in range(1, 17))
    # Six radars, an inclinometer and a controller with 24 values, as on the example barge.
    barge = [Device(f"d{address}", address, FLOATS[: 1 + address // 7], 0.001) for address in range(1, 8)]
    barge.append(Device("plc", 8, tuple(Channel(f"t{at}", "C", at, scale=0.01) for at in range(24)), 0.001))
    with tempfile.TemporaryDirectory() as scratch:
        shares = []
        for folder in (None, Path(scratch, "paced")):
            with _tcp_bus(sixteen) as bus:
                shares.append(asyncio.run(_core_share(bus, folder, 10)))
        with _tcp_bus(tuple(barge)) as bus:
            polls = asyncio.run(_record(bus, folder := Path(scratch, "day"), 40_000))
        started_s = time.process_time()
        assert sum(1 for _ in replay(folder, [bus])) >= polls
        to_day = 86400 * len(barge) / polls
        day_s = (time.process_time() - started_s) * to_day
        day_mb = sum(path.stat().st_size for path in folder.iterdir()) * to_day / 1e6
    return [
        ("RTU at 9600 baud, share of the wire's limit", f"{100 * healthy / limit:.1f} %", "≥ 95 %"),
        ("What one dead device of 12 costs the rest", f"{100 * (1 - one_dead / healthy):.1f} %", "≤ 10 %"),
        ("Polling 16 devices × 10 floats at 1 Hz over TCP", f"{100 * shares[0]:.2f} % of a core", "< 0.5 %"),
        ("The same, with capture", f"{100 * shares[1]:.2f} % of a core", "< 0.5 %"),
        ("Decoding a day's capture of 8 devices, scaled from 40,000 polls", f"{day_s:.0f} s", "< 100 s"),
        ("The size of that day's capture", f"{day_mb:.0f} MB", "none"),
    ]
