"""Each device's frames against bytes printed in its manual, or laid out by hand from it."""

import asyncio
import socket
import struct
from urllib.parse import urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus import FramerType
from pymodbus.client import AsyncModbusTcpClient

from tankd_sim import Simulation
from tankd_sim.protocols import PROTOCOLS
from tests.simulators.line import connected, one_bus

X = bytes.fromhex
PREAMBLE = b"\xff" * 5
ANY_TCP = "tcp://127.0.0.1:0"


def single(data):
    return struct.unpack(">f", X(data))[0]


FOUR = {"pv": 4.25, "sv": 5.75, "tv": 21.5, "qv": 42.5}
FOUR_REPLY = X("F6 04 14 00000000 40880000 40B80000 41AC0000 422A0000 A09A")
KELLER = {"profile": "keller-30", "channels": {"p1": single("3F75F07B"), "tob1": single("41B5C079")}}
TILT = {"roll": 1.40625, "pitch": -0.703125}
HART = {"address": 0, "channels": {"pv": {"value": 4.25, "unit": "m"}, "sv": {"value": 21.5, "unit": "C"}}}
EXCHANGES = [
    ("modbus-rtu", {"profile": "vega", "address": 246, "channels": FOUR}, X("F60407D0000A65C7"), FOUR_REPLY),
    (
        "modbus-rtu",
        {"profile": "vega", "address": 246, "channels": FOUR},
        X("F604006A00024490"),
        X("F60404000040884CED"),
    ),
    ("modbus-rtu", {"profile": "rosemount-5300", "address": 246, "channels": FOUR}, X("F60407D0000A65C7"), FOUR_REPLY),
    ("modbus-rtu", KELLER, X("01030002000265CB"), X("0103043F75F07BE3DE")),
    ("modbus-rtu", KELLER, X("01030008000245C9"), X("01030441B5C0796E0B")),
    (
        "modbus-rtu",
        {"profile": "owen-mv110-8a", "address": 16, "channels": {"ch1": 23.5}},
        X("1004000000067349"),
        X("10040C 0001 00EB 0000 1234 41BC0000 9DDD"),
    ),
    ("modbus-rtu", {"profile": "waveshare-8ch"}, X("010400000008F1CC"), X("010410" + "00" * 16 + "552C")),
    ("modbus-rtu", {"profile": "waveshare-8ch"}, X("01031000000840CC"), X("010310" + "0002" * 8 + "09C3")),
    (
        "modbus-rtu",
        {"profile": "witmotion-wt901", "address": 80, "channels": TILT},
        X("5003003D00039986"),
        X("500306 0100 FF80 0000 E0CB"),
    ),
    (
        "modbus-rtu",
        {"profile": "witmotion-hwt9053", "address": 80, "channels": {"roll": 1.5, "pitch": -0.75}},
        X("5003003D0004D844"),
        X("500308 05DC0000 FD12FFFF DDC1"),
    ),
    ("modbus-ascii", {"channels": {"a": {"value": 6, "register": 0}}}, b":010300000001FB\r\n", b":0103020006F4\r\n"),
    ("lls", {"channels": {"level": 2048, "temperature": 20}}, X("3101066C"), X("3E01061400081027C0")),
    ("levelmaster", {"channels": {"pv": 167.32, "temperature": 71}}, b"U01?\r", b"U01D167.32F071E0000W0000\r"),
    ("levelmaster", {"channels": {"pv": 5, "sv": 1.5}}, b"U**?\r", b"U01D005.00D001.50F068E0000W0000\r"),
    ("dcon", {"address": 0x1A, "channels": {"ch1": -12.5}}, b"#1A1\r", b">-12.500\r"),
    ("dcon", {"address": 5, "checksum": True}, b"#0588\r", b">" + b"+00.000" * 8 + b"86\r"),
    ("dcon", {}, b"$01Z\r", b"?01\r"),
    ("hart", HART, PREAMBLE + X("0280000082"), PREAMBLE + X("0680000E 0000 FE3A710505010108005E1000 7B")),
    (
        "hart",
        HART,
        PREAMBLE + X("82BA715E1000 0100 06"),
        PREAMBLE + X("86BA715E1000 0107 0000 2D40880000 E0"),
    ),
    (
        "hart",
        HART,
        PREAMBLE + X("82BA715E1000 0300 04"),
        PREAMBLE + X("86BA715E1000 0310 0000 40800000 2D40880000 2041AC0000 F8"),
    ),
]


@pytest.mark.parametrize("port", ["bus.pty", ANY_TCP])
@pytest.mark.parametrize(("protocol", "device", "asked", "reply"), EXCHANGES, ids=range(len(EXCHANGES)))
async def test_a_request_gets_the_reply_laid_down(protocol, device, asked, reply, port):
    async with connected(one_bus(protocol, {"it": device}, port), now=lambda: 46.6) as (_, line):
        assert await line.ask(asked, len(reply)) == reply


@given(exchange=st.sampled_from(EXCHANGES), junk=st.binary(max_size=100), cut=st.integers(1, 3))
def test_a_request_is_found_after_junk_and_in_pieces(exchange, junk, cut):
    protocol, _, asked, _ = exchange
    take, heard, found = PROTOCOLS[protocol].take, bytearray(), []
    for piece in (junk + b"\x00", asked[:cut], asked[cut:]):
        heard += piece
        while request := take(heard):
            found.append(request[1])
    assert found[-1] == asked


def nmea(*sentences, **channels):
    return {"sentences": sentences, "channels": {"roll": 1.5, "pitch": 0.135, "heading": 90} | channels, "period_s": 99}


TALK = [
    ("witmotion", {"channels": TILT, "period_s": 99}, 44, X("5553 0001 80FF 0000 5546 C3")),
    ("nmea", nmea("XDR"), 52, b"$IIXDR,A,0.135,D,PTCH*6D\r\n$IIXDR,A,1.500,D,ROLL*7C\r\n"),
    ("nmea", nmea("PRDID", pitch=-0.49, roll=-0.14), 34, b"$PRDID,-000.49,-000.14,090.00*78\r\n"),
    ("nmea", nmea("PSXN", roll=0.58, pitch=-1.09), 55, b"$PSXN,23,0.58,-1.09,90.00,0.00*"),
    ("nmea", nmea("PASHR", pitch=-0.79), 60, b"$PASHR,014640.00,090.00,T,+01.50,-00.79,"),
    ("nmea", nmea("RMC", latitude=44.5, longitude=-5.25), 66, b"014640.00,A,4430.0000,N,00515.0000,W,0.0,90.0,090901,"),
    ("nmea", nmea("ZDA"), 38, b"$GPZDA,014640.00,09,09,2001,00,00*"),
]


@pytest.mark.parametrize(("protocol", "device", "size", "part"), TALK, ids=range(len(TALK)))
async def test_a_talker_says_what_is_laid_down(protocol, device, size, part):
    async with connected(one_bus(protocol, {"it": device}), {"vessel": {"epoch_s": 1e9}}) as (sim, line):
        sim.tick()
        assert part in await line.read(size)


async def test_nmea_goes_out_unasked_over_udp():
    async with Simulation(one_bus("nmea", {"it": nmea("XDR") | {"period_s": 0.01}}, "udp://127.0.0.1:0")) as sim:
        with socket.socket(type=socket.SOCK_DGRAM) as listener:
            listener.setblocking(False)
            listener.bind(("127.0.0.1", urlsplit(sim.ports["bus"]).port))
            assert (await asyncio.get_running_loop().sock_recv(listener, 999)).startswith(b"$IIXDR,A,0.135,D,PTCH")


async def read_with_pymodbus(device, start, count, protocol="modbus-tcp", fault=None, function=3):
    framer = {"modbus-tcp": FramerType.SOCKET, "modbus-rtu": FramerType.RTU, "modbus-ascii": FramerType.ASCII}[protocol]
    async with Simulation(one_bus(protocol, {"it": device}, ANY_TCP)) as sim:
        if fault:
            sim.inject(fault)
        async with AsyncModbusTcpClient("127.0.0.1", port=urlsplit(sim.ports["bus"]).port, framer=framer) as client:
            read = client.read_holding_registers if function == 3 else client.read_input_registers
            reply = await read(start, count=count, device_id=1)
    return reply.exception_code if reply.isError() else reply.registers


@pytest.mark.parametrize("protocol", ["modbus-tcp", "modbus-rtu", "modbus-ascii"])
async def test_pymodbus_reads_all_four_byte_orders(protocol):
    channels = {
        order: {"value": 0x11223344 / 4, "scale": 0.25, "register": 2 * at, "type": "uint32", "order": order}
        for at, order in enumerate(("ABCD", "CDAB", "BADC", "DCBA"))
    }
    words = [0x1122, 0x3344, 0x3344, 0x1122, 0x2211, 0x4433, 0x4433, 0x2211]
    assert await read_with_pymodbus({"channels": channels}, 0, 8, protocol) == words


def loops(profile):
    return {"profile": profile, "channels": {f"ch{at}": ma for at, ma in enumerate((4, 20, 20.4, 8), 1)}}


@pytest.mark.parametrize(
    ("device", "start", "count", "fault", "function", "expected"),
    [
        (loops("wago-750-455"), 0, 3, None, 4, [0, 0x7FF8, 0x7FFF]),
        (loops("wago-750-455"), 0, 1, "fault-code", 4, [3]),
        (loops("adam-4117-0-20"), 1, 2, None, 3, [13107, 65535]),
        (loops("adam-4117"), 1, 4, None, 3, [0, 65535, 65535, 16384]),
        (loops("adam-4117"), 7, 2, None, 3, 2),
        (loops("waveshare-8ch"), 3, 1, None, 4, [8000]),
        (loops("owen-mv110-8a"), 1, 2, "fault-code", 4, [40, 0xF00D]),
        (KELLER, 3, 2, None, 3, 2),
        (KELLER, 0, 6, None, 3, 3),
        (KELLER, 2, 2, None, 4, 1),
        (KELLER, 2, 2, "refusal", 3, 6),
        (KELLER, 2, 2, "fault-code", 3, [0x7FC0, 0]),
        ({"profile": "vega", "channels": FOUR}, 2000, 4, "fault-code", 4, [0, 15, 0x4088, 0]),
        ({"profile": "rosemount-5300", "channels": FOUR}, 7000, 4, "fault-code", 3, [0, 15, 0x7FC0, 0]),
        ({"profile": "rosemount-5300", "channels": FOUR}, 1302, 2, None, 4, [0, 0x4088]),
        ({"profile": "witmotion-wt901", "channels": TILT}, 0x3D, 2, "fault-code", 3, 4),
        ({"channels": {"a": {"value": 40000, "register": 0, "type": "int16"}}}, 0, 1, None, 3, [0x8000]),
    ],
)
async def test_fault_codes_and_read_limits_are_those_of_the_manuals(device, start, count, fault, function, expected):
    assert await read_with_pymodbus(device, start, count, fault=fault, function=function) == expected
