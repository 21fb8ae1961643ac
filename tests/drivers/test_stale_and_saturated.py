"""Replies that are sound in form, and yet do not tell the present value."""

import pytest

from tankd.errors import InputError
from tankd_drivers.capture import CaptureWriter, replay
from tankd_drivers.model import Report
from tankd_drivers.poller import Poller
from tankd_sim import Simulation
from tests.drivers.peers import HastyClock, configured, modbus, poll_once

LEVEL = 'address = 1\nchannels.level = { register = 0, unit = "mm" }\n'
LOOP = 'address = 1\nchannels.level = { register = 0, scale = 0.001, unit = "mm", %s }\n'


async def polls_at(bus, clock, seconds, capture=None):
    poller = Poller(bus, clock, lambda report: None, capture)
    await poller.open()
    reports = []
    for clock.elapsed_s in seconds:
        reports.append(await poller.poll(bus.devices[0]))
    poller.close()
    return reports


def outcomes(reports):
    samples = [report.samples["level"] for report in reports]
    return [sample.fault.code if sample.fault else sample.value for sample in samples]


def plc(**channels):
    return {
        "buses": {"b": {"protocol": "modbus-tcp", "port": "tcp://127.0.0.1:0"}},
        "devices": {"d": {"bus": "b", "channels": channels}},
    }


async def test_values_are_withheld_while_the_heartbeat_stands_and_a_replay_agrees(tmp_path):
    clock = HastyClock()
    scenario = plc(level={"value": 2500, "register": 0}, beat={"source": "heartbeat", "register": 9})
    scenario["faults"] = [{"kind": "frozen", "device": "d", "from_s": 3, "until_s": 20}]
    capture = CaptureWriter(tmp_path / "capture", 10**6, dict)
    async with Simulation(scenario, now=lambda: clock.elapsed_s) as simulation:
        bus = configured(tmp_path, "modbus-tcp", LEVEL + "heartbeat = 9", simulation.ports["b"])
        reports = await polls_at(bus, clock, [0, 1, 3, 13, 14, 19, 20, 70_000, 70_001], capture)
    capture.close()
    awaited, stopped = "heartbeat-awaited", "heartbeat-stopped"
    assert outcomes(reports) == [awaited, 2500, 2500, 2500, stopped, stopped, 2500, awaited, 2500]
    assert [it for it in replay(tmp_path / "capture", [bus]) if isinstance(it, Report)] == reports


async def test_a_heartbeat_that_stood_before_the_start_never_lets_a_value_through(connect, tmp_path):
    peer = await connect("pty", modbus("modbus-rtu"))
    bus = configured(tmp_path, "modbus-rtu", LEVEL + "heartbeat = { register = 1, within_s = 2 }", peer.port)
    assert outcomes(await polls_at(bus, HastyClock(), range(4))) == ["heartbeat-awaited"] * 3 + ["heartbeat-stopped"]


async def test_a_heartbeat_register_that_the_device_lacks_is_named(connect, tmp_path):
    peer = await connect("tcp", modbus("modbus-tcp", lambda _, __, register: None if register else 7))
    bus = configured(tmp_path, "modbus-tcp", LEVEL + "heartbeat = 1", peer.port)
    assert outcomes([await poll_once(bus)]) == ["heartbeat-unreadable"]


def test_a_heartbeat_needs_two_polls_to_be_seen(tmp_path):
    with pytest.raises(InputError, match="at least two polls, which is 20 s"):
        configured(tmp_path, "modbus-tcp", LEVEL + "poll_s = 10\nheartbeat = { register = 1, within_s = 5 }")


@pytest.mark.parametrize(
    ("keys", "microamperes", "value", "bound"),
    [
        ("range = [0, 1600]", 20_500, 1650, "at-least"),
        ("range = [0, 1600]", 20_490, 1649, "at-least"),
        ("range = [0, 1600]", 20_510, 1651, "at-least"),
        ("range = [0, 1600]", 20_400, 1640, None),
        ("range = [0, 1600]", 4000, 0, None),
        ("range = [0, 1600]", 3800, -20, "at-most"),
        ("range = [1600, 0]", 20_500, -50, "at-most"),
        ("range = [1600, 0]", 3800, 1620, "at-least"),
        ("range = [0, 1600], saturation_ma = [3.9, 20.8]", 20_600, 1660, None),
        ("range = [0, 1600], saturation_ma = [3.9, 20.8]", 20_800, 1680, "at-least"),
        ("range = [0, 1600], saturation_ma = [3.9, 20.8]", 3900, -10, "at-most"),
    ],
)
async def test_a_saturated_loop_gives_a_bound(connect, tmp_path, keys, microamperes, value, bound):
    peer = await connect("tcp", modbus("modbus-tcp", lambda *_: microamperes))
    sample = (await poll_once(configured(tmp_path, "modbus-tcp", LOOP % keys, peer.port))).samples["level"]
    assert sample == (pytest.approx(value), "mm", None, bound)


async def test_the_simulators_saturated_loop_is_a_bound_in_a_replay_too(tmp_path):
    scenario = plc(level={"value": 2000, "span": [0, 1600], "scale": 0.001, "register": 0})
    capture = CaptureWriter(tmp_path / "capture", 10**6, dict)
    async with Simulation(scenario | {"faults": [{"kind": "saturation"}]}) as simulation:
        bus = configured(tmp_path, "modbus-tcp", LOOP % "range = [0, 1600]", simulation.ports["b"])
        await polls_at(bus, HastyClock(), [0], capture)
    capture.close()
    (report,) = (it for it in replay(tmp_path / "capture", [bus]) if isinstance(it, Report))
    assert report.samples["level"] == (pytest.approx(1650), "mm", None, "at-least")
