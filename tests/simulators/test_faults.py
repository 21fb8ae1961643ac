import asyncio
import os
import struct
import time
from pathlib import Path

import pytest

from tankd_sim import ScenarioError
from tests.simulators.boxes import BOXES
from tests.simulators.line import Line, connected, one_bus, until

X = bytes.fromhex
DEVICES = {
    "one": {"address": 1, "channels": {"a": {"value": 1, "register": 0}}},
    "two": {"address": 2, "channels": {"a": {"value": 2, "register": 0}}},
}
ASK_ONE, ONE = X("010300000001840A"), X("01030200017984")
ASK_TWO, TWO = X("0203000000018439"), X("02030200027D85")
SERIAL, SERVER = one_bus("modbus-rtu", DEVICES), one_bus("modbus-rtu", DEVICES, "tcp://127.0.0.1:0")


async def first_reply(line):
    """Whatever the first device's turn put on the line: the second device's reply marks its end."""
    line.write(ASK_ONE + ASK_TWO)
    data = b""
    while not data.endswith(TWO):
        data += await line.read(1)
    return data.removesuffix(TWO)


@pytest.mark.parametrize(
    ("kind", "is_right"),
    [
        ("silence", lambda data: data == b""),
        ("echo", lambda data: data == ASK_ONE + ONE),
        ("stray", lambda data: data in (b"\x00" + ONE, b"\xff" + ONE)),
        ("noise", lambda data: data.endswith(ONE) and len(data) > len(ONE)),
        ("bad-crc", lambda data: (int.from_bytes(data) ^ int.from_bytes(ONE)).bit_count() == 1),
        ("fault-code", lambda data: data[:5] == X("010302FFFF")),
        ("refusal", lambda data: data[:3] == X("018306")),
    ],
)
async def test_a_fault_strikes_its_device_until_cleared(kind, is_right):
    async with connected(SERIAL) as (sim, line):
        fault = sim.inject(kind, device="one")
        assert is_right(await first_reply(line))
        sim.clear(fault)
        assert await first_reply(line) == ONE
        assert sim.struck == {kind: 1}


async def test_a_late_reply_comes_after_the_next_one():
    async with connected(SERIAL) as (sim, line):
        sim.inject("late", count=1, delay_s=0.05)
        assert await line.ask(ASK_ONE + ASK_TWO, 14) == TWO + ONE
        assert await first_reply(line) == ONE


async def test_a_device_never_overtakes_its_own_late_reply():
    async with connected(SERIAL) as (sim, line):
        sim.inject("late", count=1, delay_s=0.05)
        sim.inject("stray", count=1)
        assert (await line.ask(ASK_ONE + ASK_ONE, 15))[1:] == ONE + ONE


async def test_a_split_frame_arrives_whole_after_its_gaps():
    async with connected(SERVER) as (sim, line):
        sim.inject("split", delay_s=0.05)
        began = time.monotonic()
        assert await line.ask(ASK_ONE, 7) == ONE
        assert time.monotonic() - began >= 0.049


async def test_a_paced_line_takes_as_long_as_its_baud_rate_demands():
    async with connected(SERIAL, {"buses": {"bus": {"paced": True, "baud": 1200, "character_bits": 11}}}) as (_, line):
        began = time.monotonic()
        assert await line.ask(ASK_ONE, 7) == ONE
        assert time.monotonic() - began >= (8 + 7) * 11 / 1200 - 0.001


async def test_the_timetable_follows_the_clock_passed_in():
    clock_s = 0
    faults = {"faults": [{"kind": "silence", "device": "one", "from_s": 10, "until_s": 20}]}
    async with connected(SERIAL, faults, now=lambda: clock_s) as (_, line):
        replies = []
        for clock_s in (9, 10, 19, 20, 15):  # noqa: B007
            replies.append(await first_reply(line))
    assert replies == [ONE, b"", b"", ONE, b""]


async def test_random_faults_keep_their_rate_and_follow_the_seed():
    async def pattern(seed):
        faults = {"seed": seed, "faults": [{"kind": "silence", "device": "one", "rate": 0.25}]}
        async with connected(SERVER, faults) as (_, line):
            return [await first_reply(line) for _ in range(300)]

    first = await pattern(1)
    assert first == await pattern(1) != await pattern(2)
    assert 50 < first.count(b"") < 100


async def test_a_frozen_channel_keeps_its_value_while_the_other_moves():
    clock_s = 10
    channels = {name: {"source": f"{name}.ullage", "unit": "mm", "register": at} for at, name in enumerate("AB")}
    steps = {"steps": [{"duration_s": 100, "fill_pct": 100}]}
    layers = (BOXES, one_bus("modbus-rtu", {"plc": {"channels": channels}}), steps)
    async with connected(*layers, now=lambda: clock_s) as (sim, line):
        sim.inject("frozen", device="plc", channel="A")
        clock_s = 50
        assert struct.unpack(">3xHH2x", await line.ask(X("010300000002C40B"), 9)) == (5500, 3520)


@pytest.mark.parametrize("layer", [SERIAL, SERVER], ids=["pty", "tcp"])
async def test_an_unplugged_port_vanishes_and_returns_under_its_name(layer):
    clock_s = 0
    faults = {"faults": [{"kind": "unplug", "bus": "bus", "from_s": 10, "until_s": 20}]}
    async with connected(layer, faults, now=lambda: clock_s) as (sim, line):
        clock_s = 10
        assert await line.read(1) == b""
        with pytest.raises((FileNotFoundError, ConnectionRefusedError)):
            Line(sim.ports["bus"])
        clock_s = 20
        sim.tick()
        with Line(sim.ports["bus"]) as again:
            assert await again.ask(ASK_ONE, 7) == ONE


async def test_an_unplugging_at_random_mends_itself():
    async with connected(SERIAL) as (sim, line):
        sim.inject("unplug", bus="bus", count=1, delay_s=0.05)
        assert await line.ask(ASK_ONE, 7) == b""
        await until(Path(sim.ports["bus"]).exists)
        with Line(sim.ports["bus"]) as again:
            assert await again.ask(ASK_ONE, 7) == ONE


async def test_a_half_open_connection_stays_dead_but_a_new_one_works():
    async with connected(SERVER) as (sim, line):
        sim.clear(sim.inject("half-open", bus="bus"))
        line.write(ASK_ONE)
        with Line(sim.ports["bus"]) as again:
            assert await again.ask(ASK_ONE, 7) == ONE
            assert (sim.connections("bus"), sim.requests("bus"), line.chunks.empty()) == (2, 1, True)


async def test_a_fault_aimed_at_nothing_is_refused():
    async with connected(SERIAL) as (sim, _):
        with pytest.raises(ScenarioError, match="unknown device 'three'"):
            sim.inject("silence", device="three")
        with pytest.raises(ScenarioError, match="did you mean delay_s"):
            sim.inject("late", delay=1)


async def test_leaving_closes_every_handle_and_task():
    def held():
        return len(os.listdir("/proc/self/fd")), len(asyncio.all_tasks())  # noqa: PTH208

    before = held()
    talker = {"buses": {"gps": {"protocol": "nmea", "port": "udp://127.0.0.1:0"}}, "devices": {"gps": {"bus": "gps"}}}
    for layer in (SERIAL, SERVER):
        async with connected(layer, talker) as (sim, line):
            sim.inject("late", device="one", delay_s=30)
            assert await first_reply(line) == b""
    assert all(now <= then for now, then in zip(held(), before, strict=True))
