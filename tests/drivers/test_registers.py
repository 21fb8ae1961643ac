"""Byte orders, fault codes and the planning of reads, over a real socket."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tankd_drivers.modbus.registers import Layout, decode, plan
from tankd_drivers.model import Channel, Device, Status
from tests.drivers.peers import HastyClock, bus_of, meter, modbus, poll_once, polling, until, values
from tests.support.faults import said


@pytest.fixture
def read(connect):
    async def read_channels(wire, *channels):
        data = bytes.fromhex(wire)
        peer = await connect("tcp", modbus("modbus-tcp", lambda _, __, at: int.from_bytes(data[2 * at : 2 * at + 2])))
        return await poll_once(bus_of("modbus-tcp", peer.port, Device("d", 1, channels), timeout_s=5))

    return read_channels


@pytest.mark.parametrize(
    ("kind", "order", "wire", "value"),
    [
        ("float32", "ABCD", "47F1 2064", 123456.78125),
        ("float32", "CDAB", "2064 47F1", 123456.78125),
        ("float32", "BADC", "F147 6420", 123456.78125),
        ("float32", "DCBA", "6420 F147", 123456.78125),
        ("uint32", "ABCD", "8102 0304", 2164392708),
        ("uint32", "CDAB", "0304 8102", 2164392708),
        ("int32", "BADC", "FEFF C01D", -123456),
        ("int32", "DCBA", "C01D FEFF", -123456),
        ("int16", "ABCD", "FF38", -200),
        ("int16", "CDAB", "FF38", -200),
        ("uint16", "BADC", "38FF", 65336),
    ],
)
async def test_byte_orders(read, kind, order, wire, value):
    assert values(await read(wire, Channel("x", "mm", 0, type=kind, order=order))) == {"x": value}


@pytest.mark.parametrize(
    ("register", "request_bytes"),
    [(0, "01 03 00 00 00 01 84 0A"), (1, "01 03 00 01 00 01 D5 CA"), (65535, "01 03 FF FF 00 01 84 2E")],
)
async def test_addresses_go_on_the_wire_as_written(connect, register, request_bytes):
    peer = await connect("pty", modbus("modbus-rtu", lambda address, function, at: at))
    report = await poll_once(bus_of("modbus-rtu", peer.port, meter(1, register), timeout_s=5))
    assert peer.requests == [bytes.fromhex(request_bytes)]
    assert values(report) == {f"r{register}": register}


@pytest.mark.parametrize(
    ("kind", "wire", "invalid", "fault"),
    [
        ("int16", "8000", 0x8000, "fault code 0x8000"),
        ("int16", "8000", -32768, "fault code 0x8000"),
        ("uint16", "FFFF", 0xFFFF, "fault code 0xFFFF"),
        ("int32", "80000000", 0x80000000, "fault code 0x80000000"),
        ("float32", "80000000", 0x80000000, "fault code 0x80000000"),
        ("float32", "4479FF5C", 999.99, "fault code 0x4479FF5C"),
        ("float32", "7FC00000", 1, "not a finite number"),
        ("float32", "7F800000", 1, "not a finite number"),
        ("float32", "FF800000", 1, "not a finite number"),
        ("float32", "00004088", 1, "no believable number; check the byte order"),
    ],
)
async def test_a_fault_code_is_found_before_scaling_and_spares_its_neighbours(read, kind, wire, invalid, fault):
    middle = Channel("x", "mm", 1, type=kind, scale=0.1, offset=5, invalid=(invalid,))
    report = await read(f"0007 {wire} 0009", Channel("a", "mm", 0), middle, Channel("b", "mm", 1 + middle.words))
    assert values(report) == {"a": 7, "x": None, "b": 9}
    assert said(report.samples["x"].fault) == fault


async def test_zero_is_not_the_code_for_minus_zero(read):
    assert values(await read("00000000", Channel("x", "mm", type="float32", invalid=(0x80000000,)))) == {"x": 0}


@pytest.mark.parametrize(
    ("microamperes", "expected"),
    [(4000, 100), (12000, 900), (20000, 1700), (3800, 80), (20500, 1750), (0, "broken loop"), (3600, "broken loop"),
     (3770, "beyond its range"), (20530, "beyond its range"), (21000, "short circuit")],
)  # fmt: skip
async def test_loop_current_follows_namur_ne_43(read, microamperes, expected):
    report = await read(f"{microamperes:04X}", Channel("x", "mm", scale=0.001, range=(100, 1700)))
    value, _, fault, _ = report.samples["x"]
    assert (
        (value is None and expected in said(fault)) if isinstance(expected, str) else value == pytest.approx(expected)
    )


async def test_limits_give_a_fault_and_never_a_clamped_value(read):
    report = await read("0009 000A 0015", *(Channel(f"r{at}", "mm", at, minimum=10, maximum=20) for at in range(3)))
    assert values(report) == {"r0": None, "r1": 10, "r2": None}


def with_hole(address, function, register):
    return None if register == 2 else register


async def test_a_gap_is_not_read_by_default(connect):
    peer = await connect("tcp", modbus("modbus-tcp", with_hole))
    report = await poll_once(bus_of("modbus-tcp", peer.port, meter(1, 0, 1, 3), timeout_s=5))
    assert values(report) == {"r0": 0, "r1": 1, "r3": 3}
    assert [request[8:].hex() for request in peer.requests] == ["00000002", "00030001"]


@pytest.mark.parametrize("protocol", ["modbus-rtu", "modbus-tcp"])
async def test_a_refused_read_is_split_once_and_the_missing_register_named(connect, protocol):
    peer = await connect("tcp", modbus(protocol, with_hole))
    devices = meter(1, 0, 1, 3, 4, max_gap=5), meter(2, 1, 2, 3)
    async with polling(bus_of(protocol, peer.port, *devices, timeout_s=5), HastyClock()) as reports:
        await until(lambda: len(reports) > 20)
    assert all(values(report) == {"r0": 0, "r1": 1, "r3": 3, "r4": 4} for report in reports.of("d1"))
    assert all(values(report) == {"r1": 1, "r2": None, "r3": 3} for report in reports.of("d2"))
    assert said(reports[1].samples["r2"].fault) == "exception 2 (illegal data address) at register 2"
    assert len(peer.requests) < 2.5 * len(reports) + 7


async def test_a_value_whose_status_could_not_be_read_is_withheld(connect):
    answer = modbus("modbus-tcp", lambda *_: 0)
    peer = await connect("tcp", lambda request: answer(request) if request[9] < 100 else None)
    device = Device("d", 1, (Channel("plain", "mm", 0), Channel("vouched", "mm", 1, status=(Status(100),))))
    report = await poll_once(bus_of("modbus-tcp", peer.port, device, timeout_s=0.2))
    assert (values(report), said(report.error)) == ({"plain": 0}, "no reply")


async def test_a_float_at_the_limit_of_one_read_moves_whole_to_the_next(connect):
    peer = await connect("pty", modbus("modbus-rtu", lambda _, __, at: 0 if at % 2 else 0x4088))
    channels = tuple(Channel(f"f{at}", "m", 2 * at, type="float32") for at in range(63))
    report = await poll_once(bus_of("modbus-rtu", peer.port, Device("d", 1, channels), timeout_s=5))
    assert [request[2:6].hex() for request in peer.requests] == ["0000007c", "007c0002"]
    assert list(values(report).values()) == [4.25] * 63


TYPES = st.sampled_from(["int16", "uint16", "int32", "uint32", "float32"])


@given(
    st.lists(st.tuples(st.integers(0, 300), st.sampled_from([3, 4]), TYPES), min_size=1),
    st.integers(2, 125),
    st.integers(0, 123),
)
def test_every_value_of_any_map_lies_whole_in_one_request(fields, max_registers, max_gap):
    channels = tuple(Channel(f"c{at}", "mm", *field) for at, field in enumerate(fields))
    blocks = plan(Device("d", 1, channels, max_registers=max_registers, max_gap=max_gap))
    assert all(block.count <= max_registers for block in blocks)
    for channel in channels:
        assert any(
            block.function == channel.function
            and block.start <= channel.register <= block.start + block.count - channel.words
            for block in blocks
        )


@given(TYPES, st.sampled_from(["ABCD", "CDAB", "BADC", "DCBA"]), st.binary(min_size=4, max_size=4), st.booleans())
def test_the_short_cut_agrees_with_plain_decoding(kind, order, data, is_code):
    wire = data[: 2 if kind.endswith("16") else 4]
    channel = Channel("x", "mm", 0, 3, kind, order, scale=0.5, offset=3, invalid=(int.from_bytes(wire),) * is_code)
    fast, plain = Layout(Device("d", 1, (channel,))).decode(wire, {})["x"], decode(channel, wire)
    assert fast.value == plain.value
