"""The simulator's frames and the drivers' decoders were written apart, from the manuals; here they meet."""

import math
from dataclasses import replace

import pytest
import tomlkit
from pytest import approx

from tankd.files.toml_file import TomlFile
from tankd.settings.instruments import read_buses
from tankd.settings.profiles import shipped_profiles
from tankd_drivers.clock import SystemClock
from tankd_drivers.poller import Poller
from tankd_drivers.protocols import PROTOCOLS
from tankd_sim import Simulation, load_scenario
from tankd_sim.protocols.nmea import SENTENCES
from tests.simulators.boxes import BOXES
from tests.simulators.line import one_bus, until
from tests.simulators.polling import polling

STATE = {"start": {"fill_pct": 50, "temperature_c": 35, "pressure_kpa": 12, "trim_m": 1, "heel_deg": -2}}
COLD_STEEL = {"vessel": {"steel_expansion_per_c": 0}}
ULLAGE_M = 3.5 - 0.08 + 3 * math.tan(math.radians(2))
PITCH_DEG = math.degrees(math.atan(0.01))

RADAR = {"pv": ("A.ullage", None, ULLAGE_M), "tv": ("A.temperature1", {"unit": "C"}, 35)}
TILT = {"pitch": ("pitch", None, PITCH_DEG), "roll": ("roll", None, -2)}
LOOP = {"ch1": ({"source": "A.vapour_pressure", "span": [0, 16]}, {"unit": "kPa", "range": [0, 16]}, 12)}
LEVELMASTER = {"pv": ("A.ullage", None, ULLAGE_M / 0.0254), "temperature": ("A.temperature", None, 95)}
WRITTEN_OUT = {"register": 7, "function": 4, "type": "int32", "order": "BADC", "scale": 0.001, "offset": -50}
LLS_LEVEL = ({"source": "A.sounding", "span": [0, 8.19]}, {"unit": "m", "scale": 0.002}, 6 - ULLAGE_M)

# protocol, keys for both sides, keys for the simulator alone, {channel: (simulator's, daemon's, value)}
CASES = [
    ("modbus-rtu", {"profile": "vega"}, {}, RADAR),
    ("modbus-ascii", {"profile": "rosemount-5300"}, {}, RADAR),
    ("modbus-rtu", {"profile": "keller-30"}, {}, {"p1": ("A.vapour_pressure", None, 0.12), "tob1": (21, None, 21)}),
    ("modbus-rtu", {"profile": "owen-mv110-8a"}, {}, {"ch8": ("A.temperature1", None, 35)}),
    ("modbus-rtu", {"profile": "witmotion-wt901"}, {}, TILT),
    ("modbus-rtu", {"profile": "witmotion-hwt9053"}, {}, TILT),
    ("modbus-rtu", {"profile": "adam-4117"}, {}, LOOP),
    ("modbus-rtu", {"profile": "adam-4117-0-20"}, {}, LOOP),
    ("modbus-rtu", {"profile": "waveshare-8ch"}, {}, LOOP),
    ("modbus-tcp", {"profile": "wago-750-455"}, {}, LOOP),
    (
        "modbus-tcp",
        {},
        {},
        {"t": (WRITTEN_OUT | {"source": "A.temperature"}, WRITTEN_OUT | {"unit": "C", "invalid": [-(2**31)]}, 35)},
    ),
    ("hart", {}, {}, {"pv": RADAR["pv"], "tv": ("A.temperature", None, 35)}),
    ("lls", {}, {}, {"level": LLS_LEVEL, "temperature": ("A.temperature", None, 35)}),
    ("levelmaster", {}, {}, LEVELMASTER),
    ("levelmaster", {}, {"checksum": True}, LEVELMASTER),
    ("dcon", {}, {}, LOOP | {"ch7": ("A.temperature", {"unit": "C"}, 35)}),
    ("dcon", {"checksum": True}, {}, LOOP),
    ("witmotion", {}, {}, TILT),
    *(("nmea", {}, {"sentences": [name]}, TILT) for name in SENTENCES if name not in ("RMC", "ZDA")),
    ("nmea", {}, {"sentences": ["RMC"]}, {"latitude": (-33.5, None, -33.5), "longitude": (151.2, None, 151.2)}),
]


def ports_for(protocol):
    serial = [] if protocol == "modbus-tcp" else ["bus.pty"]
    return [*serial, "tcp://127.0.0.1:0", *["udp://127.0.0.1:0"] * (protocol == "nmea")]


def test_the_cases_cover_every_protocol_and_profile():
    assert {case[0] for case in CASES} == set(PROTOCOLS)
    assert {case[1].get("profile", case[0]) for case in CASES} >= set(shipped_profiles())


@pytest.mark.parametrize(
    ("protocol", "shared", "own", "channels", "port"),
    [
        pytest.param(*case, port, id=f"{case[1].get('profile', case[0])}-{port[:3]}")
        for case in CASES
        for port in ports_for(case[0])
    ],
)
async def test_the_drivers_read_the_truth_and_refuse_bad_frames(tmp_path, protocol, shared, own, channels, port):
    shared = shared | ({} if PROTOCOLS[protocol].listens else {"address": 11})
    simulated = shared | own | {"period_s": 0.01, "channels": {name: each[0] for name, each in channels.items()}}
    configured = shared | {"channels": {name: each[1] for name, each in channels.items() if each[1]}}
    scenario = load_scenario(BOXES, STATE, COLD_STEEL, one_bus(protocol, {"it": simulated}, port))
    async with Simulation(scenario) as sim:
        (tmp_path / "vessel.toml").write_text(tomlkit.dumps(one_bus(protocol, {"it": configured}, sim.ports["bus"])))
        toml = TomlFile(tmp_path / "vessel.toml")
        buses = read_buses(toml)
        assert not toml.faults
        async with polling(buses, sim.ports) as read:
            samples = await read()
            for name, (_, _, expected) in channels.items():
                assert samples[f"it.{name}"].value == approx(expected, abs=0.006), samples
        for kind in ("fault-code", "bad-crc"):
            assert not (await believed_under(kind, sim, buses[0])) & set(channels), kind


async def believed_under(kind, sim, bus):
    sim.inject(kind)
    poller = Poller(replace(bus, timeout_s=0.05), SystemClock(), lambda report: None)
    await poller.open()
    await until(lambda: sim.struck[kind] > 5 or not PROTOCOLS[bus.protocol].listens)
    report = await poller.poll(bus.devices[0])
    poller.close()
    await until(lambda: sim.struck[kind])
    sim.clear()
    return {name for name, sample in report.samples.items() if sample.value is not None}
