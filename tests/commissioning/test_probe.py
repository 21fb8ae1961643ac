"""What `tankd probe` says of a value: where it goes, whether it can be, and how it compares with a tape."""

import asyncio
import json
import signal

import pytest
from click.testing import CliRunner

from tankd.cli import main
from tankd_sim import Simulation
from tests.support.configs import boxes
from tests.support.processes import TANKD


def gauge(address, level, low=20):
    values = {"level": level, "low": low, "high": 20, "vapour": 2, "bottom": 30, "second": 0, "loop": 12}
    channels = {
        name: {"value": it, "register": 2 * at, "type": "float32"} for at, (name, it) in enumerate(values.items())
    }
    return {"bus": "plc", "address": address, "channels": channels | {"beat": {"source": "heartbeat", "register": 30}}}


@pytest.fixture
def probe(tmp_path):
    """Tanks A and B are 10 m deep."""

    async def run(a, *arguments, b=9000, channel=None, level=None, device=None, command=None):
        devices = {"a": a if isinstance(a, dict) else gauge(1, a), "b": gauge(2, b)}
        async with Simulation({"buses": {"plc": {"protocol": "modbus-rtu", "port": "p"}}, "devices": devices}) as ship:
            changes = {
                "buses": {"plc": {"port": ship.ports["plc"]}},
                "devices": {"a": {"channels": {"level": channel or {}}, **(device or {})}, "hull": None},
                "tanks": {"A": {"reference_height_mm": 10_200, "level": level or {}}},
            }
            arguments = ["probe", str(boxes(tmp_path, changes)), *map(str, arguments)]
            return await (command(arguments) if command else asyncio.to_thread(CliRunner().invoke, main, arguments))

    return run


async def test_each_channel_shows_what_it_feeds(probe):
    result = await probe(2345.6, "--tank", "A")
    text = " ".join(result.stdout.split())
    assert (result.exit_code, "1 of 1 devices" in text) == (0, True)
    assert "2345.6 mm A level (sounding)" in text and "20 C A temperature at 50 mm" in text and "12 mA nothing" in text


@pytest.mark.parametrize(
    ("device", "doubt"),
    [(gauge(1, 1e9), "cannot be in A, which is 10200 mm deep"), (gauge(1, 11_000), "cannot be in A"),
     (gauge(1, 2000, low=215), "215 °C cannot be in an oil tank")],
)  # fmt: skip
async def test_a_value_that_cannot_be_is_questioned(probe, device, doubt):
    result = await probe(device)
    assert (result.exit_code, doubt in result.stdout, "cannot be right in a" in result.stdout) == (1, True, True)


@pytest.mark.parametrize(
    ("sent", "channel", "first"),
    [
        (2345.6, {}, None),
        (234.56, {}, 'unit = "cm"'),
        (92.346, {}, 'unit = "in"'),
        (23456, {}, "scale = 0.1"),
        (2345.6, {"order": "CDAB"}, 'order = "ABCD"'),
        (7854.4, {}, 'measures = "ullage"'),
        (7.8544, {"order": "DCBA"}, 'order = "ABCD", and unit = "m", and measures = "ullage"'),
        (7884.4, {}, 'measures = "ullage", and offset_mm = -30'),
        (2225.6, {}, "offset_mm = 120"),
    ],
)
@pytest.mark.parametrize("tape", [("--level-mm", 2345.6), ("--ullage-mm", 7854.4)])
async def test_a_difference_from_the_tape_is_explained(probe, tape, sent, channel, first):
    result = await probe(sent, "--tank", "A", *tape, "--json", channel=channel)
    found = json.loads(result.stdout)["tape"]
    assert (result.exit_code, found["agrees"], found["explanations"][:1]) == (
        (1, False, [first]) if first else (0, True, [])
    )


async def test_a_tape_that_matches_the_other_tanks_gauge_shows_a_swap(probe):
    assert (
        'channel = "b.level", which the config gives to B'
        in (await probe(4000, "--tank", "A", "--level-mm", 9001)).stdout
    )


async def test_agreement_at_half_depth_proves_little(probe):
    assert "at half depth" in (await probe(5100, "--tank", "A", "--level-mm", 5101)).stdout


async def test_a_pressure_sensor_is_compared_through_the_cargos_density(probe):
    """30 kPa of crude at 20 °C, 866.4 kg/m³ less 1.2 for the air, stands 3536 mm above the sensor."""
    level = {"channel": "a.bottom", "measures": "pressure", "height_mm": 100}
    found = json.loads((await probe(0, "--tank", "A", "--level-mm", 3640, "--json", level=level)).stdout)["tape"]
    assert (found["agrees"], found["gauge_mm"]) == (True, pytest.approx(3636, abs=1))


async def test_a_pressure_sensor_is_compared_through_the_cargo_that_the_tank_holds_now(probe):
    """30 kPa of petrol at 750 kg/m³ stands 4085 mm above the sensor, where the config's crude would give 3536."""

    async def with_petrol(arguments):
        petrol = ["petrol", "--tank", "A", "--group", "products", "--density", "750", "--density-at", "20"]
        assert CliRunner().invoke(main, ["cargo", "set", arguments[1], *petrol]).exit_code == 0
        return await asyncio.to_thread(CliRunner().invoke, main, arguments)

    level = {"channel": "a.bottom", "measures": "pressure", "height_mm": 100}
    result = await probe(0, "--tank", "A", "--level-mm", 4180, "--json", level=level, command=with_petrol)
    found = json.loads(result.stdout)["tape"]
    assert (found["gauge_mm"], found["explanations"]) == (pytest.approx(4185, abs=1), [])


@pytest.mark.parametrize(
    "arguments", [("--level-mm", 5), ("--tank", "B", "--ullage-mm", 5), ("--tank", "A", "--level-mm", 99999)]
)
async def test_a_tape_reading_that_cannot_be_compared_is_refused(probe, arguments):
    assert (await probe(1000, *arguments)).exit_code == 2


async def test_a_heartbeat_is_waited_for(probe):
    assert (await probe(1000, "a", device={"heartbeat": 30})).exit_code == 0


async def test_watching_goes_on_until_it_is_interrupted(probe):
    async def two_rounds(arguments):
        process = await asyncio.create_subprocess_exec(*TANKD, *arguments, stdout=asyncio.subprocess.PIPE)
        try:
            lines = [await process.stdout.readline() for _ in range(2)]
        finally:
            process.send_signal(signal.SIGINT)
            await process.communicate()
        return process.returncode, [json.loads(it)["devices"][0]["channels"]["level"]["value"] for it in lines]

    assert await probe(1500, "a", "--watch", "--json", command=two_rounds) == (0, [1500, 1500])
