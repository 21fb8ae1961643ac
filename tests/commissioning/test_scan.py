"""`tankd scan` against the simulator and scripted lines."""

import asyncio
import json
import tomllib

import pytest
from click.testing import CliRunner

from tankd.cli import main
from tankd.commissioning import scanning
from tankd.commissioning.recognising import fitting_profiles
from tankd.files.toml_file import TomlFile
from tankd.settings.instruments import read_buses
from tankd_drivers.model import Bus, Device
from tankd_sim import Simulation, load_scenario
from tests.drivers.conftest import connect  # noqa: F401
from tests.drivers.peers import bus_of, meter, modbus, poll_once, polling, rtu, until
from tests.support.configs import EXAMPLES

LOOP = {"value": 5, "span": [0, 10]}


@pytest.fixture(autouse=True)
def _listen_briefly(monkeypatch):
    monkeypatch.setattr(scanning, "LISTEN_S", 0.2)


async def scan(port, *options):
    return await asyncio.to_thread(CliRunner().invoke, main, ["scan", port, *options])


def found(result, *keys):
    return [tuple(device[key] for key in keys) for device in json.loads(result.stdout)["devices"]]


def line(protocol, port="line", faults=(), **device):
    buses, devices = {"b": {"protocol": protocol, "port": port}}, {"d": {"bus": "b", **device}}
    return Simulation({"buses": buses, "devices": devices, "faults": [{"kind": it} for it in faults]})


async def test_the_barges_line_is_found_at_an_unknown_rate_and_the_printed_config_reads_it(tmp_path):
    unknown = {"buses": {"deck": {"baud": 38400}}, "faults": [{"kind": "fixed-baud", "bus": "deck"}]}
    scenario = load_scenario(EXAMPLES / "barge/ship.toml", unknown | {"start": {"fill_pct": 40}})
    async with Simulation(scenario) as simulation:
        result = await scan(
            simulation.ports["deck"], "--timeout-s", "0.05", "--addresses", "1-9,80", "--parity", "none"
        )
        (tmp_path / "vessel.toml").write_text(result.stdout)
        (bus,) = read_buses(TomlFile(tmp_path / "vessel.toml"))
        report = await poll_once(bus)
        assert report.samples["pv"].value == pytest.approx(simulation.truth().tanks["1P"].ullage_mm / 1000, abs=0.01)
    expected = [*((address, "vega") for address in range(1, 7)), (80, "witmotion-hwt9053")]
    assert (bus.baud, [(device.address, device.profile) for device in bus.devices]) == (38400, expected)
    assert "modbus-rtu at 19200 8N1" in result.stderr


@pytest.mark.parametrize(
    ("profile", "channels"),
    [
        ("vega", {"pv": 3.5}),
        ("rosemount-5300", {"pv": 3.5}),
        ("keller-30", {"p1": 1.1, "tob1": 20}),
        ("owen-mv110-8a", {"ch3": 21}),
        ("witmotion-wt901", {"roll": 1, "pitch": 0}),
        ("witmotion-hwt9053", {"roll": 1, "pitch": -0.5}),
        ("adam-4117", {"ch0": LOOP}),
        ("adam-4117-0-20", {"ch0": LOOP}),
        ("wago-750-455", {"ch1": LOOP}),
        ("waveshare-8ch", {"ch1": LOOP}),
    ],
)
async def test_each_shipped_profile_is_the_first_suggested_for_its_device(profile, channels, monkeypatch):
    monkeypatch.setattr("tankd.commissioning.recognising.PAUSE_S", 0)
    async with line("modbus-rtu", profile=profile, channels=channels) as simulation:
        fits = await fitting_profiles(Bus("b", "modbus-rtu", simulation.ports["b"], (), 115200), Device("d", 1, ()))
    assert fits[0].profile == profile


async def test_a_plc_that_serves_zeros_to_any_unit_is_one_device_with_no_profile_and_gets_only_reads(connect):  # noqa: F811
    peer = await connect("tcp", modbus("modbus-tcp", lambda *_: 0))
    result = await scan(peer.port, "--json")
    assert found(result, "protocol", "address", "profile") == [("modbus-tcp", 1, None)]
    assert {request[7] for request in peer.requests} == {3, 4}
    assert tomllib.loads(json.loads(result.stdout)["config"]).keys() == {"buses"}


@pytest.mark.parametrize(
    ("protocol", "device"),
    [
        ("modbus-ascii", {"profile": "vega", "channels": {"pv": 2}}),
        ("hart", {"channels": {"pv": 2}}),
        ("lls", {"channels": {"level": LOOP}}),
        ("levelmaster", {"channels": {"pv": 50}}),
        ("dcon", {"channels": {"ch0": 20}, "checksum": True}),
    ],
)
async def test_other_protocols_are_found_unnamed(protocol, device):
    async with line(protocol, address=7, **device) as simulation:
        result = await scan(simulation.ports["b"], "--addresses", "7", "--baud", "9600", "--parity", "none", "--json")
    assert found(result, "protocol", "address") == [(protocol, 7)]
    assert ("checksum = true" in result.stdout) == (protocol == "dcon")


@pytest.mark.parametrize("protocol", ["nmea", "witmotion"])
async def test_a_talker_is_found_at_its_rate_by_listening(protocol):
    scenario = {
        "buses": {"b": {"protocol": protocol, "port": "feed", "baud": 19200}},
        "devices": {"d": {"bus": "b", "channels": {"pitch": 1, "roll": 2}, "period_s": 0.03}},
        "faults": [{"kind": "fixed-baud"}],
    }
    async with Simulation(scenario) as simulation:
        assert found(await scan(simulation.ports["b"], "--json"), "protocol", "baud") == [(protocol, 19200)]


async def test_a_slow_device_at_an_unlikely_address_is_found():
    async with line(
        "modbus-rtu", address=41, delay_s=0.08, channels={"x": {"value": 1, "register": 900}}
    ) as simulation:
        options = ("--addresses", "37-46", "--protocol", "modbus-rtu", "--baud", "115200", "--parity", "none")
        assert found(await scan(simulation.ports["b"], *options, "--timeout-s", "0.05", "--json"), "address") == [(41,)]


async def test_a_quirk_that_needs_a_key_gets_it():
    async with line("modbus-tcp", "tcp://127.0.0.1:0", ["padding"], profile="vega", channels={"pv": 2}) as simulation:
        result = await scan(simulation.ports["b"], "--addresses", "1", "--protocol", "modbus-tcp", "--name", "line")
    assert tomllib.loads(result.stdout)["devices"]["line_1"]["tolerate"] == ["padding"]


async def test_devices_behind_a_serial_server_are_found():
    async with line("modbus-rtu", "tcp://127.0.0.1:0", address=5, profile="keller-30", channels={"p1": 1}) as ship:
        result = await scan(ship.ports["b"], "--addresses", "4-5", "--json")
    assert found(result, "protocol", "address", "profile") == [("modbus-rtu", 5, "keller-30")]


async def test_nothing_is_sent_on_a_line_that_has_a_master(connect):  # noqa: F811
    peer = await connect("pty")
    scanning_it = asyncio.ensure_future(scan(peer.port, "--baud", "9600"))
    while not (await asyncio.wait([scanning_it], timeout=0.02))[0]:
        peer.send(rtu(bytes([1, 3, 0, 0, 0, 2])))
    assert (scanning_it.result().exit_code, peer.requests) == (2, [])
    assert "nothing was sent" in scanning_it.result().stderr


@pytest.mark.parametrize("kind", ["pty", "tcp"])
async def test_the_daemons_line_is_left_alone(connect, kind):  # noqa: F811
    peer = await connect(kind, modbus("modbus-rtu"))
    async with polling(bus_of("modbus-rtu", peer.port, meter(9), timeout_s=2)) as reports:
        await until(lambda: reports)
        result = await scan(peer.port)
    assert (result.exit_code, {request[0] for request in peer.requests}) == (2, {9})
    assert "another program holds the port" in result.stderr


async def test_an_empty_line_and_bad_options(connect):  # noqa: F811
    port = (await connect("pty")).port
    empty = await scan(port, "--protocol", "lls", "--addresses", "1", "--baud", "9600", "--timeout-s", "0.01")
    assert (empty.exit_code, empty.stdout) == (1, "")
    for options in (("--addresses", "9-3"), ("--addresses", "300"), ("--timeout-s", "0"), ("--protocol", "modbus-tcp")):
        assert (await scan(port, *options)).exit_code == 2
