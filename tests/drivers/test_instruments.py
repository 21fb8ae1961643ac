"""Frames from manuals, or written by hand from their layouts, through the shipped profiles."""

import struct

import pytest

from tankd_drivers import hart, lls
from tankd_drivers.model import Sample
from tests.drivers.peers import configured, converse, hart_reply, lls_reply, modbus, poll_once, values
from tests.support.faults import said

ALL_FOUR = 'channels = { sv.unit = "m", tv.unit = "C", qv.unit = "%" }'
RADAR = {"F6 04 07 D0 00 0A 65 C7": "F6 04 14 00 00 00 00 40 88 00 00 40 B8 00 00 41 AC 00 00 42 2A 00 00 A0 9A"}
RADAR_VALUES = {"pv": 4.25, "sv": 5.75, "tv": 21.5, "qv": 42.5}
HART_HELLO = {"02 80 00 00 82": "FF FF FF FF FF 06 80 00 0E 00 00 FE 26 AB 05 05 01 03 20 00 12 34 56 A9"}

FRAMES = {
    "vega": ("modbus-rtu", f'address = 246\nprofile = "vega"\n{ALL_FOUR}', RADAR, RADAR_VALUES),
    "rosemount": ("modbus-rtu", f'address = 246\nprofile = "rosemount-5300"\n{ALL_FOUR}', RADAR, RADAR_VALUES),
    "vega, words swapped": (
        "modbus-rtu",
        'address = 246\nchannels.pv = { register = 106, function = 4, type = "float32", order = "CDAB", unit = "m" }',
        {"F6 04 00 6A 00 02 44 90": "F6 04 04 00 00 40 88 4C ED"},
        {"pv": 4.25},
    ),
    "keller": (
        "modbus-rtu",
        'address = 1\nprofile = "keller-30"\nchannels.p2.unit = "bar"',
        {
            "01 03 00 02 00 02 65 CB": "01 03 04 3F 75 F0 7B E3 DE",
            "01 03 00 04 00 02 85 CA": "01 03 04 3F 76 06 E0 15 D5",
            "01 03 00 08 00 02 45 C9": "01 03 04 41 B5 C0 79 6E 0B",
        },
        {"p1": 0.960701, "p2": 0.961042, "tob1": 22.719},
    ),
    "keller, later firmware": (
        "modbus-rtu",
        'address = 1\nprofile = "keller-30"\nmax_registers = 4\nchannels = { p1.register = 256, tob1.register = 258 }',
        {"01 03 01 00 00 04 45 F5": "01 03 08 3F 75 E3 D2 41 B6 1C 20 A0 C7"},
        {"p1": 0.960508, "tob1": 22.7637},
    ),
    "waveshare": (
        "modbus-rtu",
        'address = 1\nprofile = "waveshare-8ch"',
        {
            "01 04 00 00 00 08 F1 CC": "01 04 10" + " 00" * 16 + " 55 2C",
            "01 03 10 00 00 08 40 CC": "01 03 10" + " 00 02" * 8 + " 09 C3",
        },
        {f"ch{number}": 0 for number in range(1, 9)},
    ),
    "wt901": (
        "modbus-rtu",
        'address = 80\nprofile = "witmotion-wt901"\nchannels.yaw = { register = 63, unit = "deg" }',
        {"50 03 00 3D 00 03 99 86": "50 03 06 01 00 FF 80 00 00 E0 CB"},
        {"roll": 1.40625, "pitch": -0.703125, "yaw": 0},
    ),
    "hwt9053": (
        "modbus-rtu",
        'address = 80\nprofile = "witmotion-hwt9053"',
        {"50 03 00 3D 00 04 D8 44": "50 03 08 05 DC 00 00 FD 12 FF FF DD C1"},
        {"roll": 1.5, "pitch": -0.75},
    ),
    "lls": ("lls", "address = 1", {"31 01 06 6C": "3E 01 06 14 00 08 10 27 C0"}, {"level": 2048, "temperature": 20}),
    "lls, zeros": ("lls", "address = 1", {"31 01 06 6C": "3E 01 06 00 00 00 00 00 CA"}, {"level": 0, "temperature": 0}),
    "lls, no level code": (
        "lls",
        "address = 0",
        {"31 00 06 A8": "3E 00 06 E4 5C 3E 00 00 D2"},
        {"level": None, "temperature": -28},
    ),
    "hart 1": (
        "hart",
        "address = 0\ncommand = 1\nidentity.equals = 0x123456",
        HART_HELLO | {"82 A6 AB 12 34 56 01 00 FE": "FF FF FF FF FF 86 A6 AB 12 34 56 01 07 00 00 20 41 48 00 00 D4"},
        {"pv": 12.5},
    ),
    "hart 3": (
        "hart",
        "address = 0",
        HART_HELLO
        | {
            "82 A6 AB 12 34 56 03 00 FC": "FF FF 86 A6 AB 12 34 56 03 10 00 00"
            " 41 40 00 00 2D 40 88 00 00 20 41 AC 00 00 C1"
        },
        {"current": 12, "pv": 4.25, "sv": 21.5, "tv": None, "qv": None},
    ),
    "levelmaster": (
        "levelmaster",
        "address = 1",
        {b"U01?\r".hex(): b"U01D167.32F071E0000W0000\r".hex()},
        {"pv": 167.32, "temperature": 71},
    ),
    "dcon": (
        "dcon",
        'address = 5\nchecksum = true\nchannels.ch0.unit = "V"',
        {b"$052BB\r".hex(): b"!05050640B5\r".hex(), b"#0588\r".hex(): b">+3.56719D\r".hex()},
        {"ch0": 3.5671},
    ),
    "dcon, no checksum": (
        "dcon",
        'address = 0x45\nchannels = { ch1.unit = "C", ch2.unit = "C", ch3.unit = "C", ch4.unit = "C", ch5.unit = "C" }',
        {b"$452\r".hex(): b"!45050600\r".hex(), b"#45\r".hex(): b">+001.00-012.50+9999-0000+021.25\r".hex()},
        {"ch1": -12.5, "ch2": None, "ch3": None, "ch4": 21.25, "ch5": None},
    ),
}


@pytest.mark.parametrize("name", FRAMES)
async def test_known_frames_give_their_values(connect, tmp_path, name):
    protocol, device, frames, expected = FRAMES[name]
    replies = {bytes.fromhex(request): bytes.fromhex(reply) for request, reply in frames.items()}
    peer = await connect("pty", lambda request: replies.get(request.lstrip(b"\xff")))
    report = await poll_once(configured(tmp_path, protocol, device, peer.port, "timeout_s = 3"))
    assert report.error is None
    assert values(report) == {name: value and pytest.approx(value, rel=5e-6) for name, value in expected.items()}


def test_lls_crc_check_values():
    assert lls.crc(b"123456789") == 0xA1
    assert lls.crc(bytes.fromhex("3E 01 FC 54 57 00 00 B0 00")) == 0x4F


OWEN_GOOD = {0: 1, 1: 0xEB, 3: 0x1234, 4: 0x41BC}
ADAM_LOOP = 'channels.ch0 = { range = [0, 1600], unit = "mm" }'
LOOP = ADAM_LOOP.replace("ch0", "ch1")


@pytest.mark.parametrize(
    ("profile", "keys", "registers", "channel", "expected"),
    [
        ("vega", "", {2001: 1, 2002: 0x4088}, "pv", "marks the value invalid"),
        ("vega", "", {2000: 1, 2002: 0x4088}, "pv", "marks the value invalid"),
        ("vega", "", {2001: 0b1110, 2002: 0x4088}, "pv", 4.25),
        ("rosemount-5300", "", {2001: 0x8000, 2002: 0x4088}, "pv", "marks the value invalid"),
        ("rosemount-5300", "", {2001: 0x4000, 2002: 0x4088}, "pv", 4.25),
        ("keller-30", "", {2: 0x7F80}, "p1", "not a finite number"),
        ("owen-mv110-8a", "", OWEN_GOOD, "ch1", 23.5),
        ("owen-mv110-8a", "", {46: 0x41BC}, "ch8", 23.5),
        ("owen-mv110-8a", "", OWEN_GOOD | {2: 0xF00D}, "ch1", "sensor break (0xF00D in register 2)"),
        ("adam-4117", ADAM_LOOP, {0: 0x8000, 200: 0x07}, "ch0", 800),
        ("adam-4117", ADAM_LOOP, {0: 0, 200: 0x07}, "ch0", "fault code 0x0000"),
        ("adam-4117", ADAM_LOOP, {0: 0x8000, 200: 0x4D}, "ch0", "not set to 4–20 mA"),
        ("adam-4117-0-20", ADAM_LOOP, {0: 39321, 200: 0x4D}, "ch0", 800),
        ("adam-4117-0-20", ADAM_LOOP, {0: 0, 200: 0x4D}, "ch0", "broken loop"),
        ("wago-750-455", LOOP, {0: 0x7FFC}, "ch1", 1600),
        ("wago-750-455", LOOP, {0: 0}, "ch1", 0),
        ("wago-750-455", LOOP, {0: 0x0003}, "ch1", "broken wire"),
        ("wago-750-455", LOOP, {0: 0x7FFF}, "ch1", "out of range"),
        ("waveshare-8ch", LOOP, {0: 12000, 0x1000: 2}, "ch1", 800),
        ("waveshare-8ch", LOOP, {0: 4500, 0x1000: 0}, "ch1", "not in a current mode"),
    ],
)
def test_profiles_heed_status_words(tmp_path, profile, keys, registers, channel, expected):
    bus = configured(tmp_path, "modbus-rtu", f'address = 1\nprofile = "{profile}"\n{keys}')
    value, _, fault, _ = converse(bus, modbus("modbus-rtu", lambda _, __, at: registers.get(at, 0))).samples[channel]
    assert (
        (value is None and expected in said(fault))
        if isinstance(expected, str)
        else value == pytest.approx(expected, 1e-4)
    )


def transmitter(data, status=b"\0\0"):
    """Command 0's data is that of an Eckardt device, from the ICP DAS HRT-710 manual."""
    hello = bytes.fromhex("FE 3F 04 08 05 01 10 1B 00 1B 97 E8")
    return lambda request: (
        hart_reply(request, hello, b"\0\x10") if request[-3] == 0 else hart_reply(request, data, status)
    )


def test_hart_uses_the_long_address_and_preambles_that_command_0_gives(tmp_path):
    requests = []
    answer = transmitter(struct.pack(">fBf", 12, 45, 4.25))
    report = converse(configured(tmp_path, "hart", "address = 3"), lambda sent: requests.append(sent) or answer(sent))
    assert requests[1][:-1] == b"\xff" * 8 + bytes.fromhex("82 BF 04 1B 97 E8 03 00")
    assert report.samples["pv"] == Sample(4.25, "m")


@pytest.mark.parametrize(
    ("keys", "code", "status", "expected"),
    [
        ("", 49, b"\0\x40", Sample(100, "mm")),
        ("", 49, b"\0\x02", Sample(100, "mm")),
        ("", 1, b"\0\0", Sample(pytest.approx(2.54 * 998.2 * 9.80665 / 1000, 1e-4), "kPa")),
        ("", 49, b"\0\x80", "malfunction"),
        ("", 49, b"\0\x01", "out of limits"),
        ("", 250, b"\0\0", "unit code 250"),
        ('channels.pv.unit = "m"', 49, b"\0\0", "sends mm, not m"),
        ("", 49, b"\x08\0", "update failure"),
        ("", 49, b"\x88\0", "damaged request"),
        ("identity.equals = 5", 49, b"\0\0", "its identity is 1808360, not 5"),
    ],
)
def test_hart_status_and_units(tmp_path, keys, code, status, expected):
    report = converse(
        configured(tmp_path, "hart", f"address = 0\n{keys}"), transmitter(struct.pack(">fBf", 12, code, 100), status)
    )
    if isinstance(expected, str):
        assert expected in said(report.error or report.samples["pv"].fault)
        assert values(report).get("pv") is None
    else:
        assert report.samples["pv"] == expected


def test_hart_ignores_another_masters_reply():
    request = bytes.fromhex("FF FF 82 A6 AB 12 34 56 01 00 FE")
    assert hart.find(request, hart_reply(request, b"\x20AH\0\0")) == b"\0\0\x20AH\0\0"
    assert hart.find(request, hart_reply(request.replace(b"\xa6", b"\x26"), b"\x20AH\0\0")) is None


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        (b"U01D167.32D-12.50F-04E0000W0000C1A2F\r", {"pv": 167.32, "sv": -12.5, "temperature": -4}),
        (b"U01D999.99F071E0000W0000\r", {"pv": None, "sv": None, "temperature": 71}),
        (b"U01D167.32F071E0001W0000\r", {"pv": None, "sv": None, "temperature": None}),
        (b"U02D167.32F071E0000W0000\r", {}),
        (b"U01D67.32F071E0000W0000\r", {}),
    ],
)
def test_levelmaster_dialects_and_faults(tmp_path, reply, expected):
    bus = configured(tmp_path, "levelmaster", 'address = 1\nchannels.sv.unit = "in"')
    assert values(converse(bus, lambda _: reply)) == expected


@pytest.mark.parametrize(
    "levels", [("967.32", "167.32", "167.35"), ("167.32", "107.32", "167.32"), ("167.30", "167.32", "967.32")]
)
def test_a_wrong_digit_with_no_checksum_is_outvoted(tmp_path, levels):
    replies = (f"U01D{level}F071E0000W0000\r".encode() for level in levels)
    report = converse(configured(tmp_path, "levelmaster", "address = 1"), lambda _: next(replies))
    assert 167.3 <= report.samples["pv"].value <= 167.35


def test_an_lls_fault_code_condemns_the_level(tmp_path):
    report = converse(configured(tmp_path, "lls", "address = 1"), lambda _: lls_reply(1, 2000, temperature=-103))
    assert values(report) == {"level": None, "temperature": None}


@pytest.mark.parametrize(
    ("settings", "data", "error"),
    [
        (b"!01070601\r", b">+040.00\r", "engineering units"),
        (b"!01070600\r", b"?01\r", "refuses"),
        (b"!01070600\r", b">+40.00\r", "unreadable"),
    ],
)
def test_dcon_refusals(tmp_path, settings, data, error):
    bus = configured(tmp_path, "dcon", 'address = 1\nchannels.ch0.unit = "mA"')
    report = converse(bus, lambda request: settings if request.startswith(b"$") else data)
    assert error in said(report.error)
    assert not report.samples
