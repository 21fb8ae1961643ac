"""Late replies, dead devices, echoes and broken links, over real pseudo-terminals and sockets."""

import asyncio
import os
import socket
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import pytest

from tankd_drivers.model import Channel, Device, Identity
from tests.drivers.peers import (
    LEVEL_FIELDS,
    HastyClock,
    PtyPeer,
    angles_packet,
    bus_of,
    gauge,
    gauges,
    meter,
    modbus,
    poll_once,
    polling,
    rtu,
    sentence,
    until,
    values,
)
from tests.support.faults import said

LINES = [
    (protocol, kind)
    for protocol in LEVEL_FIELDS
    for kind in ("pty", "tcp")
    if (protocol, kind) != ("modbus-tcp", "pty")
]
MODBUS_LINES = [line for line in LINES if line[0].startswith("modbus")]
INCLINOMETER = Device("d", 0, (Channel("pitch", "deg"), Channel("roll", "deg")), 0.02)


def one_late(answer, is_chosen):
    """Holds one reply back, and sends it just before the reply to the next request."""
    held, struck = [], []

    def late(request):
        if not struck and is_chosen(request):
            struck.append(request)
            held.append(answer(request))
            return None
        return [held.pop(), answer(request)] if held else answer(request)

    return late


@pytest.mark.parametrize(("protocol", "kind"), MODBUS_LINES)
@pytest.mark.parametrize("nth", [3, 4])
async def test_a_late_reply_never_lands_on_another_block_of_equal_length(connect, protocol, kind, nth):
    peer = await connect(kind, one_late(modbus(protocol), lambda _: len(peer.requests) == nth))
    async with polling(bus_of(protocol, peer.port, meter(1, 0, 100), timeout_s=0.2)) as reports:
        await until(lambda: len(reports) >= 6)
    assert set(reports.values("d1", "r0")) == {1000}
    assert set(reports.values("d1", "r100")) == {1100}
    assert [bool(report.error) for report in reports[:4]] == [False, True, False, False]


@pytest.mark.parametrize(("protocol", "kind"), LINES)
@pytest.mark.parametrize("addresses", [[1], [1, 2, 3]])
async def test_a_late_reply_is_neither_a_neighbours_value_nor_the_next_polls(connect, protocol, kind, addresses):
    answer = gauges(protocol, lambda address: 100 * address + len(reports))
    peer = await connect(kind, one_late(answer, lambda _: len(reports) == 3))
    bus = bus_of(protocol, peer.port, *(gauge(protocol, address) for address in addresses), timeout_s=0.15)
    async with polling(bus) as reports:
        await until(lambda: len(reports) >= 10)
    assert reports[3].error
    for number, report in enumerate(reports[:10]):
        if number != 3:
            assert values(report) == {LEVEL_FIELDS[protocol]: 100 * int(report.device[1]) + number}


@pytest.mark.parametrize("protocol", ["modbus-rtu", "modbus-tcp"])
async def test_a_device_that_stays_one_reply_behind_gives_no_value(connect, protocol):
    answer, held = modbus(protocol), [None]

    def behind(request):
        held.append(answer(request))
        return held.pop(0)

    peer = await connect("tcp", behind)
    async with polling(bus_of(protocol, peer.port, meter(1, 0, 100), timeout_s=0.01), HastyClock()) as reports:
        await until(lambda: len(peer.requests) > 20)
    assert not any(report.samples for report in reports)
    assert any("late" in said(report.error) for report in reports)


async def test_a_late_dcon_reply_in_place_of_a_lost_one_is_outvoted(connect):
    answer, held = gauges("dcon", lambda address: 100 * address), []

    def swap(request):
        if len(reports) == 2:
            held.append(answer(request))
            return None
        return held.pop() if held and request.startswith(b"#02") else answer(request)

    peer = await connect("pty", swap)
    async with polling(bus_of("dcon", peer.port, gauge("dcon", 1), gauge("dcon", 2), timeout_s=0.15)) as reports:
        await until(lambda: len(reports) >= 6)
    assert reports.values("d2", "ch0")[:3] == [200, 200, 200]


@pytest.mark.parametrize("dead", [1, 6, 12])
async def test_a_dead_device_backs_off_keeps_reporting_and_rejoins(connect, dead):
    answer, silent, clock = modbus("modbus-rtu"), {dead}, HastyClock()
    peer = await connect("pty", lambda request: None if request[0] in silent else answer(request))
    bus = bus_of("modbus-rtu", peer.port, *(meter(address, poll_s=0.5) for address in range(1, 13)), timeout_s=0.15)
    async with polling(bus, clock) as reports:
        await until(lambda: clock.elapsed_s >= 8)
        assert sum(request[0] == dead for request in peer.requests) <= 6
        assert {said(report.error) for report in reports.of(f"d{dead}")} == {"no reply"}
        silent.clear()
        await until(lambda: reports.values(f"d{dead}", "r0"))
    assert clock.elapsed_s < 13
    for address in range(1, 13):
        times = [report.time.monotonic_s for report in reports.of(f"d{address}")]
        assert {later - earlier for earlier, later in pairwise(times)} == {0.5}
        assert set(reports.values(f"d{address}", "r0")) == {1000 * address}
        assert address == dead or not any(report.error for report in reports.of(f"d{address}"))


def open_files():
    names = []
    for path in Path("/proc/self/fd").iterdir():
        with suppress(FileNotFoundError):
            names.append(str(path.readlink()).removesuffix(" (deleted)"))
    return names


async def test_polling_resumes_on_a_replugged_adapter_and_the_old_handle_is_closed(connect, tmp_path):
    old, new = await connect("pty", modbus("modbus-rtu")), await connect("pty", modbus("modbus-rtu", lambda *_: 7))
    async with polling(bus_of("modbus-rtu", old.port, meter(1), timeout_s=1)) as reports:
        await until(lambda: reports.values("d1", "r0"))
        old.close()
        await until(lambda: reports[-1].error)
        assert old.port in said(reports[-1].error)
        assert old.name not in open_files()
        new.point(Path(old.port))
        await until(lambda: 7 in reports.values("d1", "r0"))


async def test_an_identity_register_exposes_swapped_adapters(connect):
    def instrument(serial, level):
        return modbus("modbus-rtu", lambda address, function, register: serial if register == 514 else level)

    port, starboard = await connect("pty", instrument(111, 1)), await connect("pty", instrument(222, 2))
    bus = bus_of("modbus-rtu", port.port, meter(1, identity=Identity(111, register=514)), timeout_s=1)
    async with polling(bus) as reports:
        await until(lambda: len(reports) > 3)
        starboard.point(Path(port.port))
        port.close()
        await until(lambda: "another instrument" in str(said(reports[-1].error)))
    assert said(reports[-1].error) == "another instrument answers here: its identity is 222, not 111"
    assert set(reports.values("d1", "r0")) == {1}


async def test_identity_is_read_again_each_minute(connect):
    clock = HastyClock()
    peer = await connect("tcp", modbus("modbus-tcp", lambda *_: 111 if clock.elapsed_s < 10 else 222))
    bus = bus_of("modbus-tcp", peer.port, meter(1, poll_s=1, identity=Identity(111, register=514)), timeout_s=1)
    async with polling(bus, clock) as reports:
        await until(lambda: len(reports) > 61)
    assert [bool(report.error) for report in reports[59:62]] == [False, True, True]


ECHOES = {
    "whole": lambda request, reply: [request, reply],
    "split": lambda request, reply: [request[:3], request[3:-1], request[-1:] + reply[:2], reply[2:]],
    "joined": lambda request, reply: request + reply,
    "stray": lambda request, reply: [b"\xff" + request + b"\0", reply],
}


@pytest.mark.parametrize("protocol", [protocol for protocol in LEVEL_FIELDS if protocol != "modbus-tcp"])
@pytest.mark.parametrize("echo", ECHOES)
async def test_an_adapters_echo_is_stepped_over(connect, protocol, echo):
    answer = gauges(protocol, lambda address: 425)
    peer = await connect("pty", lambda request: ECHOES[echo](request, answer(request)))
    report = await poll_once(bus_of(protocol, peer.port, gauge(protocol, 1), timeout_s=2))
    assert (report.error, list(values(report).values())) == (None, [425])


async def test_an_echo_alone_is_named(connect):
    peer = await connect("pty", lambda request: request)
    report = await poll_once(bus_of("modbus-rtu", peer.port, meter(1), timeout_s=0.2))
    assert said(report.error) == "no reply, only the adapter's echo of the request"


async def test_an_echo_shaped_like_a_reply_is_no_value(connect):
    """Reading two registers from 0x0400, the echo and one stray zero make a reply with a sound CRC."""
    peer = await connect("pty", lambda request: request + b"\0")
    report = await poll_once(bus_of("modbus-rtu", peer.port, meter(1, 0x400, 0x401)))
    assert rtu(peer.requests[0][:7]) == peer.requests[0] + b"\0"
    assert not report.samples


@pytest.mark.parametrize(
    ("spoil", "error"),
    [
        (lambda reply: None, "no reply"),
        (lambda reply: reply[:-1] + bytes([reply[-1] ^ 1]), "bad CRC"),
        (lambda reply: b"\xe0\x1c\x80", "unreadable bytes"),
        (lambda reply: rtu(b"\x01\x03\x04\0\0\0\0"), "32 bits in each register"),
        (lambda reply: rtu(b"\x01\x03\x06" + bytes(6)), "6 bytes of data, not 2"),
        (lambda reply: rtu(b"\x02" + reply[1:-2]), "fits no request"),
        (lambda reply: rtu(b"\x01\x83\x06"), "exception 6: the device is busy"),
    ],
)
async def test_each_kind_of_failure_is_told_apart(connect, spoil, error):
    peer = await connect("pty", lambda request: spoil(modbus("modbus-rtu")(request)))
    report = await poll_once(bus_of("modbus-rtu", peer.port, meter(1), timeout_s=0.2))
    assert error in said(report.error)
    assert not report.samples


async def test_a_socket_that_is_held_but_silent_is_replaced(connect):
    answer = modbus("modbus-tcp")
    peer = await connect("tcp", lambda request: answer(request) if peer.connections > 1 or not reports else None)
    async with polling(bus_of("modbus-tcp", peer.port, meter(1, poll_s=1)), HastyClock()) as reports:
        await until(lambda: len(reports.values("d1", "r0")) > 1)
    recovered = next(report for report in reports[1:] if report.samples)
    assert recovered.time.monotonic_s - reports[0].time.monotonic_s <= 10


async def test_a_thousand_retries_on_a_silent_feed_hold_one_connection_at_a_time(connect):
    peer = await connect("tcp")
    feed = Device("d", 0, INCLINOMETER.channels, poll_s=1)
    async with polling(bus_of("nmea", peer.port, feed, timeout_s=0.0005), HastyClock()) as reports:
        await until(lambda: peer.connections >= 1000, within_s=120)
    assert peer.most_live == 1
    assert all(report.error for report in reports)


async def test_noise_half_lines_and_an_endless_line_are_errors_and_the_next_sentence_is_read(connect):
    peer = await connect("pty")
    async with polling(bus_of("nmea", peer.port, INCLINOMETER, timeout_s=5)) as reports:
        await until(lambda: reports)
        assert said(reports[0].error) == "nothing heard"
        peer.send(b"\xfe\x00\x9c$PRDID,1.")
        await until(lambda: "unreadable" in said(reports[-1].error))
        peer.send(b"$PRDID,9.0,9.0,*00\r\n")
        await until(lambda: said(reports[-1].error) == "bad checksum")
        for _ in range(50):
            peer.send(b"$IIXDR," + b"9" * 1000)
            await asyncio.sleep(0.001)
        peer.send(sentence("PRDID,1.5,-0.5,"))
        await until(lambda: reports.values("d", "pitch"))
    assert (reports.values("d", "pitch"), reports.values("d", "roll")) == ([1.5], [-0.5])
    assert sum(report.discarded for report in reports) == 1


@pytest.mark.parametrize("kind", ["pty", "tcp"])
@pytest.mark.parametrize(
    ("protocol", "frame"), [("nmea", sentence("PRDID,0,45,")), ("witmotion", angles_packet(8192, 0))]
)
async def test_a_feed_that_stops_is_reported_and_its_last_value_is_not_repeated(connect, kind, protocol, frame):
    peer = await connect(kind)
    async with polling(bus_of(protocol, peer.port, INCLINOMETER, timeout_s=0.3)) as reports:
        await until(lambda: reports)
        peer.send(frame)
        await until(lambda: reports.values("d", "roll") and reports[-1].error)
    assert reports.values("d", "roll") == [45]
    assert peer.requests == []


async def test_nmea_over_udp():
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind(("127.0.0.1", 0))
        address = sender.getsockname()
    async with polling(bus_of("nmea", f"udp://127.0.0.1:{address[1]}", INCLINOMETER, timeout_s=5)) as reports:
        await until(lambda: reports)
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.sendto(b"", address)
            sender.sendto(b"UdPbC\0\\s:II0001*5E\\" + sentence("PRDID,1.5,-0.5,").strip(), address)
        await until(lambda: reports.values("d", "pitch") == [1.5])


async def test_a_port_that_appears_later_is_reported_meanwhile_and_then_used(tmp_path):
    async with polling(bus_of("modbus-rtu", str(tmp_path / "port"), meter(1), timeout_s=1)) as reports:
        await until(lambda: len(reports) > 3)
        assert said(reports[-1].error) == f"{tmp_path}/port: cannot open: No such file or directory"
        peer = PtyPeer(modbus("modbus-rtu")).plug(tmp_path / "port")
        await until(lambda: reports.values("d1", "r0"))
    peer.close()


async def test_a_file_is_not_a_port(tmp_path):
    (tmp_path / "port").touch()
    assert "not a serial port" in said((await poll_once(bus_of("lls", str(tmp_path / "port"), gauge("lls", 1)))).error)


@pytest.mark.parametrize("kind", ["pty", "tcp"])
async def test_a_line_has_one_master(connect, kind):
    peer = await connect(kind, modbus("modbus-rtu"))
    async with polling(bus_of("modbus-rtu", peer.port, meter(1), timeout_s=2)) as reports:
        await until(lambda: reports)
        assert "another program holds the port" in said(
            (await poll_once(bus_of("modbus-rtu", peer.port, meter(2)))).error
        )
        count = len(reports)
        await until(lambda: len(reports) > count + 2)
    assert not any(report.error for report in reports)
    assert {request[0] for request in peer.requests} == {1}


async def test_a_flood_ends_the_poll(connect):
    peer = await connect("tcp", lambda request: bytes(200_000))
    assert "flooded" in said((await poll_once(bus_of("modbus-rtu", peer.port, meter(1), timeout_s=10))).error)


async def test_cancelling_in_mid_request_closes_the_port(connect):
    peer = await connect("pty")
    async with polling(bus_of("modbus-rtu", peer.port, meter(1), timeout_s=60)) as reports:
        await until(lambda: peer.requests)
    assert reports == []
    assert open_files().count(os.ttyname(peer.slave)) == 1
