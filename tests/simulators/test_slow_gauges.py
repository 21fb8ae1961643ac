"""Damping and renewal, as a Modbus master sees them, against the closed forms of a first-order filter."""

import math
import statistics
import struct
from itertools import groupby

import pytest
from pytest import approx

from tankd_sim import Simulation, load_scenario
from tests.simulators.boxes import BOXES
from tests.simulators.line import Line, one_bus

READ = bytes.fromhex("000100000006010300000002")
RISING = {"start": {"volume_m3": 200}, "steps": [{"duration_s": 100}, {"duration_s": 1000, "volume_m3": 600}]}
"""From 1000 mm, at 2 mm a second."""


async def readings(times_s, *layers, **keys):
    channel = {"source": "A.sounding", "unit": "mm", "register": 0, "type": "float32"} | keys
    bus = one_bus("modbus-tcp", {"radar": {"channels": {"level": channel}}}, "tcp://127.0.0.1:0")
    now_s, found = 0.0, []
    async with Simulation(load_scenario(BOXES, RISING, bus, *layers), now=lambda: now_s) as sim:
        with Line(sim.ports["bus"]) as line:
            for time_s in times_s:
                now_s = time_s
                found += struct.unpack(">f", (await line.ask(READ, 13))[-4:])
    return found


@pytest.mark.parametrize("times_s", [[50, 110, 120.2, 600], [600, 120.2, 50, 110]], ids=["forward", "jumping about"])
async def test_a_damped_gauge_falls_behind_a_flow_by_its_time_constant(times_s):
    flowed_s = [max(0, time_s - 100) for time_s in times_s]
    expected = [1000 + 2 * (it - 20 * (1 - math.exp(-it / 20))) for it in flowed_s]
    assert await readings(times_s, damping_s=20) == approx(expected, abs=0.01)


async def test_a_false_echo_builds_up_and_dies_away_through_the_damping():
    echo = {"steps": [], "faults": [{"kind": "false-reading", "by": -900, "from_s": 100, "until_s": 500}]}
    expected = [1000, 100 + 900 / math.e, 100, 1000 - 900 / math.e]
    assert await readings([99, 120, 499, 520], echo, damping_s=20) == approx(expected, abs=5)


async def test_a_false_reading_of_one_frame_is_not_damped():
    once = {"faults": [{"kind": "false-reading", "reads": 0, "count": 1}]}
    assert await readings([10, 11], once, damping_s=20) == approx([0, 1000])


async def test_damping_shrinks_a_wave_as_its_frequency_demands():
    sea = {"steps": [], "start": {"wave_level_mm": 100}, "vessel": {"wave_period_s": 34}}
    gains = [1 / math.hypot(1, 10 * pace * math.tau / 20) for pace in (1, 1.37)]
    found = await readings(range(200, 1200, 2), sea, damping_s=10)
    assert statistics.pstdev(found) == approx(math.hypot(70 * gains[0], 30 * gains[1]) / math.sqrt(2), rel=0.02)


async def test_a_value_is_repeated_with_its_noise_until_it_is_renewed():
    times_s = range(200, 500, 2)
    found = await readings(times_s, renews_s=30, noise=2, resolution=0.5)
    runs = [len(list(run)) for _, run in groupby(found)]
    assert set(runs[1:-1]) == {15}
    behind_mm = [1000 + 2 * (time_s - 100) - it for time_s, it in zip(times_s, found, strict=True)]
    assert (min(behind_mm), max(behind_mm)) == approx((0, 60), abs=10)
    assert all(it % 0.5 == 0 for it in found)
    assert await readings([300, 200], renews_s=30, noise=2, resolution=0.5) == [found[50], found[0]]


async def test_a_slow_gauge_freezes_at_the_value_that_it_last_showed():
    frozen = {"faults": [{"kind": "frozen", "from_s": 300, "until_s": 600}]}
    before, during, after = await readings([299.999, 599, 700], frozen, renews_s=10, damping_s=5, noise=2)
    assert during == before
    assert after == approx(2200 - 2 * (5 + 5), abs=20)
