"""Modbus devices as they really are, over pseudo-terminals and sockets."""

import gzip
import struct

import pytest

from tankd.errors import InputError
from tankd_drivers.capture import CaptureWriter, replay
from tankd_drivers.model import Report
from tankd_drivers.poller import Poller
from tankd_sim import Simulation
from tests.drivers.peers import HastyClock, configured, modbus, poll_once, polling, rtu, until, values

TCP = "tcp://127.0.0.1:0"
APART = {"a": {"value": 2500, "register": 0}, "b": {"value": 170, "register": 50}}
READ_APART = 'address = 1\nchannels = { a = { register = 0, unit = "mm" }, b = { register = 50, unit = "mm" } }\n'
FLOATS = {name: {"value": value, "register": at, "type": "float32"} for name, value, at in (("a", 2.5, 0), ("b", 7, 2))}
READ_FLOAT = 'address = 1\nchannels.a = { register = 0, type = "float32", unit = "m" }\n'
READ_FLOATS = READ_FLOAT + 'channels.b = { register = 2, type = "float32", unit = "m" }\n'


def playing(protocol, port, channels, *faults, clock=None):
    scenario = {
        "buses": {"b": {"protocol": protocol, "port": port}},
        "devices": {"d": {"bus": "b", "channels": channels}},
        "faults": [{"kind": it} if isinstance(it, str) else it for it in faults],
    }
    return Simulation(scenario, now=clock and (lambda: clock.elapsed_s))


async def polls(bus, count, folder, clock=None):
    """The reports of polls a second apart, having checked that a replay gives the same."""
    clock, reports, capture = clock or HastyClock(), [], CaptureWriter(folder / "capture", 10**7, dict)
    poller = Poller(bus, clock, reports.append, capture)
    await poller.open()
    for clock.elapsed_s in range(count):
        await poller.poll(bus.devices[0])
    poller.close()
    capture.close()
    assert [it for it in replay(folder / "capture", [bus]) if isinstance(it, Report)] == reports
    return reports


@pytest.mark.parametrize(("protocol", "first_good"), [("modbus-tcp", 0), ("modbus-rtu", 1)])
async def test_a_server_that_hangs_up_after_each_reply_is_read_whole(tmp_path, protocol, first_good):
    async with playing(protocol, TCP, APART, "hang-up") as simulation:
        reports = await polls(configured(tmp_path, protocol, READ_APART, simulation.ports["b"]), 6, tmp_path)
    assert [values(it) for it in reports[first_good:]] == [{"a": 2500, "b": 170}] * (6 - first_good)


async def test_a_server_that_hangs_up_without_ever_answering_is_not_hammered(connect, tmp_path):
    peer, clock = await connect("tcp", lambda request: peer.live[-1].close()), HastyClock()
    async with polling(configured(tmp_path, "modbus-tcp", READ_APART + "poll_s = 0.1", peer.port), clock) as reports:
        await until(lambda: len(reports) > 30)
    assert peer.connections <= clock.elapsed_s + 1


@pytest.mark.parametrize(("keys", "errors"), [("", [True]), ("pause_s = 0.12", [False] * 3)])
async def test_a_device_that_needs_a_pause_is_given_one(tmp_path, keys, errors):
    async with playing("modbus-rtu", "line", APART, {"kind": "needs-pause", "delay_s": 0.1}) as simulation:
        bus = configured(tmp_path, "modbus-rtu", READ_APART + keys, simulation.ports["b"], "timeout_s = 0.3")
        assert [bool(it.error) for it in await polls(bus, len(errors), tmp_path)] == errors


async def test_a_lost_reply_costs_one_poll_of_a_gauge_that_ignores_half_a_value(tmp_path):
    clock, lost = HastyClock(), {"kind": "silence", "from_s": 2, "count": 1}
    async with playing("modbus-rtu", "line", {"a": FLOATS["a"]}, "whole-values", lost, clock=clock) as simulation:
        bus = configured(tmp_path, "modbus-rtu", READ_FLOAT, simulation.ports["b"], "timeout_s = 0.2")
        reports = await polls(bus, 6, tmp_path, clock)
    assert [values(it).get("a") for it in reports] == [2.5, 2.5, None, 2.5, 2.5, 2.5]


@pytest.mark.parametrize("comes_late", [False, True])
async def test_a_lost_reply_costs_two_polls_of_a_gauge_that_ignores_every_other_read(connect, tmp_path, comes_late):
    clock, held = HastyClock(), []
    answer = modbus("modbus-rtu", lambda _, __, register: 100 * register + int(clock.elapsed_s))

    def strict(request):
        if request[2:6] not in (b"\0\0\0\1", b"\0\x32\0\1"):
            return None
        if clock.elapsed_s == 2:
            return held.append(answer(request) * comes_late)
        return [held.pop(), answer(request)] if held else answer(request)

    peer = await connect("pty", strict)
    bus = configured(tmp_path, "modbus-rtu", READ_APART, peer.port, "timeout_s = 0.2\nbaud = 921600")
    reports = await polls(bus, 70, tmp_path, clock)
    assert [values(it) for it in reports] == [{} if at in (2, 3) else {"a": at, "b": 5000 + at} for at in range(70)]
    assert peer.requests[-1] != peer.requests[-2], "each is asked once when the doubt is over"


@pytest.mark.parametrize(("protocol", "port"), [("modbus-tcp", TCP), ("modbus-rtu", "line")])
async def test_a_split_read_is_joined_again(tmp_path, protocol, port):
    clock, restart = HastyClock(), {"kind": "no-registers", "from_s": 1, "until_s": 3}
    async with playing(protocol, port, FLOATS, "one-block", restart, clock=clock) as simulation:
        reports = await polls(configured(tmp_path, protocol, READ_FLOATS, simulation.ports["b"]), 5, tmp_path, clock)
    assert [values(it)["b"] for it in reports] == [7, None, None, 7, 7]


async def test_a_split_that_only_half_works_is_tried_whole_after_a_minute(connect, tmp_path):
    clock, answer = HastyClock(), modbus("modbus-tcp", lambda *_: 0x4000)
    refuse = modbus("modbus-tcp", lambda *_: None)

    def choosy(request):
        is_served = request[8:] == b"\0\0\0\2" or (request[8:] == b"\0\0\0\4" and clock.elapsed_s)
        return (answer if is_served else refuse)(request)

    bus = configured(tmp_path, "modbus-tcp", READ_FLOATS, (await connect("tcp", choosy)).port)
    reports = await polls(bus, 62, tmp_path, clock)
    assert [bool(values(it)["b"]) for it in reports] == [False] * 60 + [True] * 2


@pytest.mark.parametrize(
    ("kind", "code", "key"),
    [
        ("padding", "reply-padded", 'tolerate = ["padding"]'),
        ("wrong-length", "reply-length", 'tolerate = ["length"]'),
        ("wrong-unit", "reply-unit", 'tolerate = ["unit-id"]'),
        ("wide-registers", "reply-wide", "register_bits = 32"),
    ],
)
async def test_an_odd_tcp_reply_is_named_and_a_key_accepts_it(tmp_path, kind, code, key):
    async with playing("modbus-tcp", TCP, FLOATS, kind) as simulation:
        port = simulation.ports["b"]
        channels = READ_FLOAT.replace("float32", "uint16") if kind == "wide-registers" else READ_FLOAT
        refused = await poll_once(configured(tmp_path, "modbus-tcp", channels, port, "timeout_s = 0.2"))
        accepted = await poll_once(configured(tmp_path, "modbus-tcp", READ_FLOAT + key, port))
    assert (refused.samples, refused.error.code, values(accepted)) == ({}, code, {"a": 2.5})


@pytest.mark.parametrize(("keys", "expected"), [("", {}), ('tolerate = ["padding"]', {"a": 1000, "b": 1050})])
async def test_padding_that_the_length_field_leaves_out(connect, tmp_path, keys, expected):
    peer = await connect("tcp", lambda request: modbus("modbus-tcp")(request) + b"\0")
    report = await poll_once(configured(tmp_path, "modbus-tcp", READ_APART + keys, peer.port, "timeout_s = 0.2"))
    assert (values(report), report.error and report.error.code) == (expected, None if expected else "reply-padded")


async def test_no_key_accepts_a_short_reply(connect, tmp_path):
    peer = await connect("tcp", lambda request: modbus("modbus-tcp")(request[:11] + b"\1"))
    keys = READ_FLOAT + 'tolerate = ["padding", "length", "unit-id"]'
    report = await poll_once(configured(tmp_path, "modbus-tcp", keys, peer.port, "timeout_s = 0.2"))
    assert (report.samples, report.error) == ({}, ("reply-size", (("found", 2), ("expected", 4))))


async def test_registers_of_32_bits_follow_one_another(connect, tmp_path):
    peer = await connect("pty", lambda request: rtu(b"\1\3\x08" + struct.pack(">ff", 2.5, 7)))
    keys = READ_FLOATS.replace("register = 2", "register = 1") + "register_bits = 32"
    assert values(await poll_once(configured(tmp_path, "modbus-rtu", keys, peer.port))) == {"a": 2.5, "b": 7}
    assert [request[2:6].hex() for request in peer.requests] == ["00000002"]


@pytest.mark.parametrize(
    ("keys", "words", "expected"),
    [
        ('type = "bcd16"', "0987", 987),
        ('type = "bcd16"', "09A7", "not-bcd"),
        ('type = "bcd16", invalid = [0x9999]', "9999", "fault-bits"),
        ('type = "bcd32", order = "CDAB"', "5678 0034", 345678),
        ('type = "sign-magnitude16"', "8041", -65),
        ('type = "sign-magnitude16", order = "BADC"', "4100", 65),
        ('type = "int64"', "FFFF FFFF FFFF FF00", -256),
        ('type = "int64"', "8000 0000 0000 0000", "check-byte-order"),
        ('type = "uint64", order = "CDAB"', "0000 0000 0001 0000", 2**32),
        ('type = "float64"', "4004 0000 0000 0000", 2.5),
        ('type = "float64", order = "DCBA"', "0000 0000 0000 0440", 2.5),
        ('type = "float64", order = "BADC"', "0440 0000 0000 0000", 2.5),
        ("exponent_register = 1", "04D2 FFFE", 12.34),
        ("exponent_register = 1, offset = 5", "04D2 0001", 12345),
        ("exponent_register = 1", "04D2 8000", "factor-unfit"),
        ("decimals_register = 1", "04D2 0003", 1.234),
        ('scale_register = { register = 1, type = "float32" }', "04D2 3F00 0000", 617),
        ("scale_register = 1", "04D2 0000", "factor-unfit"),
    ],
)
async def test_number_formats(connect, tmp_path, keys, words, expected):
    peer = await connect("tcp", modbus("modbus-tcp", lambda _, __, at: int(words.split()[at], 16)))
    device = f'address = 1\nchannels.x = {{ register = 0, unit = "mm", {keys} }}'
    sample = (await poll_once(configured(tmp_path, "modbus-tcp", device, peer.port))).samples["x"]
    assert (sample.fault.code if sample.fault else sample.value) == pytest.approx(expected)


@pytest.mark.parametrize("order", ["ABCD", "CDAB", "BADC", "DCBA"])
async def test_the_simulator_sends_each_new_type(tmp_path, order):
    numbers = {"bcd16": 42, "bcd32": 123456, "sign-magnitude16": -9, "int64": -7e8, "uint64": 9e8, "float64": 0.1}
    keys = {kind: {"register": 4 * at, "type": kind, "order": order} for at, kind in enumerate(numbers)}
    device = "address = 1\n" + "".join(
        f'channels.{kind} = {{ register = {it["register"]}, type = "{kind}", order = "{order}", unit = "mm" }}\n'
        for kind, it in keys.items()
    )
    async with playing("modbus-tcp", TCP, {kind: it | {"value": numbers[kind]} for kind, it in keys.items()}) as sim:
        assert values(await poll_once(configured(tmp_path, "modbus-tcp", device, sim.ports["b"]))) == numbers


async def test_an_exponent_that_moves_between_two_reads_gives_no_value(connect, tmp_path):
    def word(address, function, register):
        is_coarse = len(peer.requests) >= 4
        return (0 if is_coarse else 0xFFFF) if register == 0 else (300 if is_coarse else 3000)

    peer = await connect("tcp", modbus("modbus-tcp", word))
    device = 'address = 1\nchannels.x = { register = 40, exponent_register = 0, unit = "mm" }'
    reports = await polls(configured(tmp_path, "modbus-tcp", device, peer.port), 3, tmp_path)
    assert [values(it)["x"] for it in reports] == [pytest.approx(300), None, 300]


async def test_coils_come_lowest_bit_first(connect, tmp_path):
    """The Modbus specification's own example, 6.1: coils 20 to 38 are CD 6B 05."""
    peer = await connect("pty", lambda request: rtu(bytes.fromhex("010103CD6B05")))
    device = "".join(f'channels.c{at} = {{ register = {at}, function = 1, unit = "code" }}\n' for at in range(20, 39))
    report = await poll_once(
        configured(tmp_path, "modbus-rtu", f'address = 1\nnumbering = "modicon"\n{device}', peer.port)
    )
    assert peer.requests[0][:6].hex() == "010100130013"
    assert "".join(f"{value:.0f}" for value in values(report).values()) == "1011001111010110101"


@pytest.mark.parametrize(("bit", "expected"), [(0, 2500), (1, None)])
async def test_a_discrete_input_vouches_for_a_register(tmp_path, bit, expected):
    device = 'address = 1\nchannels.a = { register = 0, unit = "mm", status = [{ register = 3, function = 2 }] }'
    async with playing("modbus-tcp", TCP, APART | {"b": {"value": bit, "register": 3, "function": 2}}) as simulation:
        assert values(await poll_once(configured(tmp_path, "modbus-tcp", device, simulation.ports["b"]))) == {
            "a": expected
        }


@pytest.mark.parametrize(
    ("numbering", "register", "asked"),
    [("modicon", 40001, "030000"), ("modicon", 30010, "040009"), ("modicon", 412345, "033038"),
     ("modicon", 10002, "020001"), ("from-1", 1, "030000"), ("from-0", 40001, "039c41")],
)  # fmt: skip
async def test_registers_as_the_manual_numbers_them(connect, tmp_path, numbering, register, asked):
    peer = await connect("tcp", modbus("modbus-tcp", lambda *_: None))
    device = f'address = 1\nnumbering = "{numbering}"\nchannels.x = {{ register = {register}, unit = "code" }}'
    await poll_once(configured(tmp_path, "modbus-tcp", device, peer.port))
    assert peer.requests[0][7:10].hex() == asked


@pytest.mark.parametrize(
    ("numbering", "keys", "cause"),
    [
        ("from-1", "register = 0", "there is no register 0"),
        ("modicon", "register = 40000", "not a Modicon number"),
        ("modicon", "register = 12", "is a coil"),
        ("modicon", "register = 30001, function = 3", "read by function 4, not 3"),
        ("from-0", 'register = 1, function = 1, type = "float32"', "is one bit"),
        ("from-0", "register = 1, scale_register = 2, exponent_register = 3", "not both"),
    ],
)
def test_a_register_that_cannot_be_meant_is_refused(tmp_path, numbering, keys, cause):
    with pytest.raises(InputError, match=cause):
        configured(
            tmp_path, "modbus-tcp", f'address = 1\nnumbering = "{numbering}"\nchannels.x = {{ {keys}, unit = "m" }}'
        )


@pytest.mark.parametrize(
    ("tail", "expected"),
    [
        (b"E0000W000C1A2B", {"pv": 98.5, "temperature": 68}),
        (b"E0100W0000C1A2B", {"pv": 98.5, "temperature": None}),
        (b"E1000W0000C1A2B", {"pv": None, "temperature": 68}),
        (b"E0001W0000C1A2B", {"pv": 98.5, "temperature": 68}),
        (b"E0001W0000", {"pv": None, "temperature": None}),
        (b"E0102W0000C1A2B", {"pv": None, "temperature": None}),
    ],
)
async def test_a_levelmaster_error_spoils_only_what_it_names(connect, tmp_path, tail, expected):
    peer = await connect("pty", lambda request: b"U01D098.50F068" + tail + b"\r")
    assert values(await poll_once(configured(tmp_path, "levelmaster", "address = 1", peer.port))) == expected


@pytest.mark.parametrize("suffix", [".gz", ""])
async def test_a_capture_that_was_unpacked_and_perhaps_packed_again_replays(connect, tmp_path, suffix):
    bus = configured(tmp_path, "modbus-tcp", READ_APART, (await connect("tcp", modbus("modbus-tcp"))).port)
    reports = await polls(bus, 3, tmp_path)
    (path,) = (tmp_path / "capture").iterdir()
    text = gzip.decompress(path.read_bytes())
    path.unlink()
    with (gzip.open if suffix else open)(f"{path.with_suffix('')}{suffix}", "wb") as file:
        file.write(text)
    assert [it for it in replay(path.parent, [bus]) if isinstance(it, Report)] == reports
