"""Two masters on a line, two senders on a feed, and feeds that bend the rules."""

import asyncio
import socket
from contextlib import ExitStack

import pytest

from tankd_drivers.capture import CaptureWriter, replay
from tankd_drivers.model import Report
from tankd_drivers.poller import Poller
from tankd_sim import Simulation
from tests.drivers.peers import HastyClock, configured, gauges, modbus, overhear, rtu, sentence, until, values
from tests.drivers.test_quirks import TCP, playing, polls

LEVEL = 'address = 1\nchannels.a = { register = 0, unit = "mm" }\n'
TWO_TANKS = {"a": {"value": 2500, "register": 0}, "b": {"value": 900, "register": 1}}


def codes(reports):
    return [it.error and it.error.code for it in reports]


@pytest.mark.parametrize("port", ["line", TCP])
@pytest.mark.parametrize("protocol", ["modbus-rtu", "modbus-ascii"])
async def test_another_masters_reply_is_never_a_value(tmp_path, protocol, port):
    async with playing(protocol, port, TWO_TANKS, {"kind": "second-master", "count": 3}) as simulation:
        bus = configured(tmp_path, protocol, LEVEL, simulation.ports["b"], "timeout_s = 0.4")
        reports = await polls(bus, 5, tmp_path)
    assert {values(it).get("a") for it in reports} == {None}
    assert codes(reports)[-1] == "second-master"


@pytest.mark.parametrize(
    ("keys", "address", "is_withheld"), [("", 9, True), ("shared = true", 9, False), ("shared = true", 1, True)]
)
async def test_a_second_master_stops_a_bus_for_a_minute_unless_it_is_known_to_ask_others(
    connect, tmp_path, keys, address, is_withheld
):
    clock, answer = HastyClock(), modbus("modbus-rtu")
    other = rtu(bytes([address, 4, 0, 20, 0, 2]))
    peer = await connect("pty", lambda request: (other + answer(other)) * (clock.elapsed_s < 3) + answer(request))
    bus = configured(tmp_path, "modbus-rtu", LEVEL, peer.port, f"baud = 921600\n{keys}")
    reports = await polls(bus, 64, tmp_path, clock)
    assert codes(reports)[1:] == ["second-master" if is_withheld else None] * 62 + [None]
    assert [values(it)["a"] for it in reports[1:]] == [None if is_withheld else 1000] * 62 + [1000]


async def test_one_stray_reply_costs_nothing_but_its_poll(connect, tmp_path):
    answer, stray = modbus("modbus-rtu"), rtu(b"\1\4\2\0\0")
    peer = await connect("pty", lambda request: stray * (len(peer.requests) == 2) + answer(request))
    reports = await polls(configured(tmp_path, "modbus-rtu", LEVEL, peer.port), 4, tmp_path)
    assert codes(reports) == [None, "reply-unasked", None, None]


async def test_a_device_whose_replies_never_fit_is_not_taken_for_a_second_master(connect, tmp_path):
    answer = modbus("modbus-rtu")
    peer = await connect(
        "pty", lambda request: rtu(b"\1\3\x06" + bytes(6)) if len(peer.requests) < 4 else answer(request)
    )
    reports = await polls(configured(tmp_path, "modbus-rtu", LEVEL, peer.port, "timeout_s = 0.1"), 6, tmp_path)
    assert codes(reports)[:3] == ["reply-size"] * 3
    assert values(reports[-1]) == {"a": 1000}


async def test_data_that_looks_like_a_frame_is_still_data_when_it_comes_byte_by_byte(connect, tmp_path):
    reply = rtu(b"\1\3\x0a" + rtu(b"\2\3\0\0\0\1") + b"\0\7")
    peer = await connect("pty", lambda request: [bytes([byte]) for byte in reply])
    device = LEVEL + 'max_gap = 3\nchannels.b = { register = 4, unit = "mm" }'
    reports = await polls(configured(tmp_path, "modbus-rtu", device, peer.port), 3, tmp_path)
    assert [values(it) for it in reports] == [{"a": 0x203, "b": 7}] * 3


async def test_dcon_data_that_nobody_asked_for_shows_a_second_master(connect, tmp_path):
    peer, clock = await connect("pty", gauges("dcon", lambda _: 20)), HastyClock()
    bus = configured(tmp_path, "dcon", 'address = 1\nchannels.ch0.unit = "C"', peer.port)
    poller = Poller(bus, clock, lambda _: None)
    await poller.open()
    for count in (1, 2):
        peer.send(b"#02\r>+055.00\r")
        await until(lambda count=count: len(poller.session.memory.get("strays", ())) == count)
    report = await poller.poll(bus.devices[0])
    poller.close()
    assert (values(report), report.error.code) == ({"ch0": None}, "second-master")


async def hear(bus, folder, send):
    """One report of what `send` puts on the feed, having checked that a replay gives the same."""
    capture = CaptureWriter(folder / "capture", 10**6, dict)
    poller = Poller(bus, HastyClock(), lambda _: None, capture)
    if await poller.open():
        send()
        await until(lambda: "bytes" in poller.session.memory)
        for _ in range(20):  # the loop reads one waiting datagram each time round
            await asyncio.sleep(0)
    report = await poller.poll(bus.devices[0])
    poller.close()
    capture.close()
    assert [it for it in replay(folder / "capture", [bus]) if isinstance(it, Report)][-1] == report
    return report


def outcome(report, channel="pitch"):
    sample = report.samples.get(channel)
    return report.error.code if sample is None else sample.fault.code if sample.fault else sample.value


@pytest.mark.parametrize(
    ("kind", "keys", "expected"),
    [
        ("no-checksum", "", "no-checksum"),
        ("no-checksum", "checksum = false", 0.75),
        ("bad-crc", "checksum = false", "bad-checksum"),
        ("xdr-prefix", "", "xdr-names-unknown"),
        ("xdr-prefix", 'xdr_names = { pitch = "m5_ptch" }', 0.75),
        ("short-group", "", 0.75),
        ("tag-block", "", 0.75),
        ("second-talker", "", "two-senders"),
        ("second-talker", 'sender = "II0001"', 0.75),
        ("second-talker", 'sender = "II0002"', -0.75),
        ("not-aligned", "", "not-aligned"),
    ],
)
@pytest.mark.parametrize("port", ["feed", "udp://127.0.0.1:0"])
async def test_a_feeds_quirk_is_read_or_named(tmp_path, port, kind, keys, expected):
    talker = {"bus": "b", "channels": {"pitch": 0.75, "roll": 2}, "period_s": 999}
    talker["sentences"] = ["PASHR" if kind == "not-aligned" else "XDR"]
    scenario = {
        "buses": {"b": {"protocol": "nmea", "port": port}},
        "devices": {"d": talker},
        "faults": [{"kind": kind}],
    }
    async with Simulation(scenario) as simulation:
        bus = configured(tmp_path, "nmea", keys, simulation.ports["b"])
        assert outcome(await hear(bus, tmp_path, simulation.tick)) == expected


async def test_a_date_1024_weeks_behind_is_the_receivers_fault_and_not_the_clocks(tmp_path):
    talker = {"bus": "b", "channels": {"latitude": 50, "longitude": 4}, "period_s": 999, "sentences": ["RMC"]}
    scenario = {"buses": {"b": {"protocol": "nmea", "port": "feed"}}, "devices": {"d": talker}}
    scenario |= {"faults": [{"kind": "rollover"}], "vessel": {"epoch_s": HastyClock().now().unix_s + 90}}
    async with Simulation(scenario, now=lambda: 0) as simulation:
        report = await hear(configured(tmp_path, "nmea", "", simulation.ports["b"]), tmp_path, simulation.tick)
    assert outcome(report, "clock_offset") == 90


@pytest.fixture
def udp():
    with ExitStack() as stack:

        def bound(host="127.0.0.1", shares=False):
            made = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, shares)
            made.bind((host, 0))
            return made

        yield bound


@pytest.mark.parametrize(("case", "expected"), [("two", "two-senders"), ("chosen", 1), ("new port each time", 2)])
async def test_senders_with_no_tag_are_told_apart_by_their_address(tmp_path, udp, case, expected):
    with udp() as free:
        address = free.getsockname()
    senders = [udp() for _ in range(4)] if case == "new port each time" else [udp(), udp()] * 2
    keys = 'sender = "{}:{}"'.format(*senders[0].getsockname()) * (case == "chosen")

    def send():
        for at, sender in enumerate(senders):
            sender.sendto(sentence(f"PRDID,{1 + at % 2},0,"), address)

    bus = configured(tmp_path, "nmea", keys, f"udp://127.0.0.1:{address[1]}")
    assert outcome(await hear(bus, tmp_path, send)) == expected


@pytest.mark.parametrize(("keys", "expected"), [("", "link-taken"), ("shared = true", 1)])
async def test_a_udp_port_is_shared_with_a_plotter_by_a_key(tmp_path, udp, keys, expected):
    address = udp(shares=True).getsockname()
    bus = configured(tmp_path, "nmea", "", f"udp://127.0.0.1:{address[1]}", keys)
    assert outcome(await hear(bus, tmp_path, lambda: udp().sendto(sentence("PRDID,1,0,"), address))) == expected


@pytest.mark.parametrize(
    ("bodies", "channel", "expected"),
    [
        (["GNRMC,101500,A,5030.0,N,00400.0,E,0,,141123,,,A", "GPRMC,101500,V,,,,,,,141123,,,N"], "latitude", 50.5),
        (["GPRMC,101500,A,5030.0,N,00400.0,E,0,,141123,,,A", "GPRMC,101501,V,,,,,,,141123,,,N"], "latitude", "no-fix"),
        (["IIXDR,A,1,D,PITCH,A,3,D,TRIM"], "pitch", "two-names"),
        (["IIXDR,A,1,D,PITCH,"], "pitch", 1),
        (["IIXDR,A,9,D,TAB_TRIM"], "pitch", "xdr-names-unknown"),
        (["PASHR,101500.0,10,T,0.4,1.2,0,0.02,2.5,0.1,1,1"], "pitch", "not-aligned"),
        (["PASHR,101500.0,10,T,0.0,0.0,0,0.02,0.02,0.1,1,0"], "pitch", "not-aligned"),
        (["PASHR,101500.0,10,T,0.0,0.0,0,0.02,0.02,9.9,0,1"], "pitch", 0),
    ],
)
def test_what_a_feed_says_of_itself_is_heeded(tmp_path, bodies, channel, expected):
    assert outcome(overhear(configured(tmp_path, "nmea"), *map(sentence, bodies)), channel) == expected
