"""Buses, devices and profiles in the config."""

import re
from pathlib import Path

import pytest

from tankd.errors import InputError
from tankd.files.toml_file import TomlFile
from tankd.settings import instrument_keys
from tankd.settings.instruments import read_buses
from tankd.settings.profiles import SHIPPED, shipped_profiles
from tankd_drivers.model import Channel, Status
from tankd_drivers.protocols import PROTOCOLS, planned_load
from tests.drivers.peers import configured

MANUAL = (Path(__file__).parents[2] / "docs/instruments.md").read_text
VEGA = 'address = 1\nprofile = "vega"\n'
RAW = 'address = 1\nchannels.x = { unit = "mm", register = 0'


def read(tmp_path, text):
    (tmp_path / "vessel.toml").write_text(text)
    toml = TomlFile(tmp_path / "vessel.toml")
    return read_buses(toml), toml


@pytest.mark.parametrize("name", shipped_profiles())
def test_every_shipped_profile_loads_and_is_in_the_manual(tmp_path, name):
    profile = TomlFile(SHIPPED / f"{name}.toml").parse(instrument_keys.ProfileKeys)
    protocol = "modbus-rtu" if profile.protocol == "modbus" else profile.protocol
    keys = f'profile = "{name}"\n' + "address = 1\n" * (not PROTOCOLS[protocol].listens)
    assert configured(tmp_path, protocol, keys + 'channels.ch0.unit = "V"' * (name == "dcon")).devices[0].channels
    assert profile.title and profile.confirm
    assert re.search(rf"^\| `{name}` \|.*\| {profile.confirmed} \|", MANUAL(), re.MULTILINE)


@pytest.mark.parametrize("table", ["Bus", "Device", "Channel", "Status", "Identity", "Profile"])
def test_every_key_is_in_the_manual(table):
    fields = getattr(instrument_keys, f"{table}Keys").model_fields
    assert [name for name in fields if f"`{name.rstrip('_')}`" not in MANUAL()] == []


def test_a_devices_keys_lie_over_its_profiles(tmp_path):
    device = configured(tmp_path, "modbus-rtu", VEGA + 'channels = { pv.unit = "mm", tv.unit = "C" }').devices[0]
    assert [(channel.name, channel.unit, channel.register) for channel in device.channels] == [
        ("pv", "mm", 2002),
        ("tv", "C", 2006),
    ]
    assert device.reply_delay_s == 0.05


def test_unused_inputs_can_be_left_out(tmp_path):
    bus = configured(tmp_path, "modbus-rtu", 'address = 16\nprofile = "owen-mv110-8a"\nonly = ["ch1", "ch3"]')
    assert [channel.name for channel in bus.devices[0].channels] == ["ch1", "ch3"]


def test_protocols_bring_their_channels_and_line_settings(tmp_path):
    units = {channel.name: channel.unit for channel in configured(tmp_path, "nmea").devices[0].channels}
    assert units == {"pitch": "deg", "roll": "deg", "latitude": "deg", "longitude": "deg", "clock_offset": "s"}
    hart = configured(tmp_path, "hart", "address = 0")
    assert hart.character_s == pytest.approx(0.009167, abs=1e-6)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251", "utf-16"])
def test_a_users_own_profile(tmp_path, encoding):
    text = """
    max_registers = 10
    defaults = { function = 4, type = "int32" }
    meanings = { 0x10 = "нет поплавка" }
    channels.level = { register = 199, scale = 0.001, unit = "in", status = [{ register = 57, mask = 0xF0 }] }
    """
    (tmp_path / "own.toml").write_text(text, encoding)
    device = configured(tmp_path, "modbus-tcp", 'address = 0\nprofile = "own.toml"').devices[0]
    status = Status(57, 4, 0xF0, meanings=((16, "нет поплавка"),))
    assert device.channels == (Channel("level", "in", 199, 4, "int32", scale=0.001, status=(status,)),)
    assert device.max_registers == 10


def test_a_fault_in_a_profile_names_its_own_file_and_line(tmp_path):
    (tmp_path / "own.toml").write_text('[channels.level]\nunit = "mm"\nregistr = 1')
    with pytest.raises(
        InputError, match=r"own.toml, line 3, channels.level.registr: unknown key; did you mean register\?"
    ):
        configured(tmp_path, "modbus-rtu", 'address = 1\nprofile = "own.toml"')


@pytest.mark.parametrize(
    ("protocol", "device", "cause"),
    [
        ("modbus", VEGA, "unknown protocol 'modbus'; did you mean modbus-"),
        ("modbus-rtu", 'address = 1\nprofile = "vegas"', "did you mean vega?"),
        ("modbus-rtu", 'address = 1\nprofile = "lost.toml"', "lost.toml: cannot read"),
        ("modbus-rtu", "address = 1", "needs a profile, or channels"),
        ("modbus-rtu", 'profile = "vega"', "needs an address from 1 to 255"),
        ("modbus-rtu", 'address = 0\nprofile = "vega"', "needs an address from 1 to 255"),
        ("modbus-rtu", VEGA + 'channels.pvv.unit = "m"', "the profile has no such channel; did you mean pv?"),
        ("modbus-rtu", VEGA + "channels.tv.scale = 2", "channels.tv: needs a unit"),
        ("modbus-rtu", VEGA + "checksum = true", "no such setting"),
        ("modbus-rtu", VEGA + "identity.equals = 7", "names its register"),
        ("modbus-rtu", RAW.replace("= 0", "= -1") + "}", "register: should be greater than or equal to 0"),
        ("modbus-rtu", RAW.replace("= 0", "= 65535") + ', type = "float32" }', "runs past the last register"),
        ("modbus-rtu", RAW + ", function = 6 }", "function: should be 1, 2, 3 or 4"),
        ("modbus-rtu", RAW + ", scale = 0 }", "a scale of 0"),
        ("modbus-rtu", RAW + ", range = [5, 5] }", "two different values"),
        ("modbus-rtu", RAW + ", minimum = 5, maximum = 1 }", "minimum must be below maximum"),
        ("modbus-rtu", RAW + ', type = "float32", mask = 1 }', "mask goes with"),
        ("modbus-rtu", RAW.replace("mm", "metres") + "}", "unknown unit"),
        ("modbus-rtu", 'address = 1\nprofile = "wago-750-455"\nchannels.ch1.unit = "mm"', "needs a range"),
        ("modbus-rtu", 'address = 1\nprofile = "wago-750-455"\nchannels.ch1.range = [0, 9]', "unit says what"),
        ("lls", 'address = 1\nchannels.level.unit = "mm"', "needs a range, or a scale and offset"),
        ("lls", "address = 1\nchannels.level.register = 3", "a key of Modbus channels"),
        ("hart", 'address = 0\ncommand = 1\nonly = ["sv"]', "the device has no channel 'sv'"),
        ("hart", VEGA, "this profile is for modbus"),
        ("hart", "address = 64", "from 0 to 63"),
        ("dcon", "address = 1", "needs a unit for each channel in use"),
        ("nmea", "address = 1", "have no address"),
        ("nmea", 'sentences = ["GGA"]', "not a sentence that tankd reads"),
        ("nmea", 'channels.heel.unit = "deg"', "nmea has no such channel"),
        ("modbus-rtu", VEGA + '[devices.e]\nbus = "b"\n' + VEGA, "devices.e.address: d reads the same values"),
    ],
)
def test_faults_name_the_line_and_the_cause(tmp_path, protocol, device, cause):
    with pytest.raises(InputError) as raised:
        configured(tmp_path, protocol, device)
    (fault,) = raised.value.faults
    assert cause in fault
    assert "vessel.toml, line " in fault


@pytest.mark.parametrize(
    ("protocol", "port", "more", "cause"),
    [
        ("modbus-tcp", "/dev/ttyS0", "", "needs a port of the form tcp://"),
        ("modbus-rtu", "udp://127.0.0.1:9", "", "only nmea"),
        ("modbus-rtu", "tcp://127.0.0.1", "", "tcp://host:port"),
        ("modbus-rtu", "tcp://127.0.0.1:99999", "", "tcp://host:port"),
        ("modbus-rtu", "a.pty", "data_bits = 7", "needs 8 data bits"),
        (
            "lls",
            "a.pty",
            '[buses.c]\nprotocol = "nmea"\nport = "./a.pty"\n[devices.e]\nbus = "c"',
            "a line has one owner",
        ),
    ],
)
def test_faults_of_a_bus(tmp_path, protocol, port, more, cause):
    with pytest.raises(InputError, match=cause):
        configured(tmp_path, protocol, "address = 1" if protocol == "lls" else VEGA, port, more)


@pytest.mark.parametrize(
    ("port", "warns"), [("/dev/ttyUSB0", True), ("/dev/ttyACM1", True), ("/dev/serial/by-id/x", False)]
)
def test_a_numbered_port_is_warned_of(tmp_path, port, warns):
    _, toml = read(tmp_path, f'[buses.b]\nprotocol = "nmea"\nport = "{port}"')
    assert ["by-id" in warning for warning in toml.warnings] == [True] * warns


@pytest.mark.parametrize(("radars", "warns"), [(11, False), (13, True)])
def test_a_plan_too_full_for_the_baud_rate_is_warned_of(tmp_path, radars, warns):
    devices = "".join(f'[devices.r{at}]\nbus = "b"\naddress = {at + 1}\nprofile = "vega"\n' for at in range(radars))
    (bus,), toml = read(tmp_path, f'[buses.b]\nprotocol = "modbus-rtu"\nport = "a.pty"\n{devices}')
    # 8 characters out, 13 back and 3.5 of silence, of 10 bits each, and the radar's 50 ms.
    assert planned_load(bus) == pytest.approx(radars * (24.5 * 10 / 9600 + 0.05))
    assert ["98 % of the line at 9600 baud" in warning for warning in toml.warnings] == [True] * warns
