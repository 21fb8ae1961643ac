import asyncio
import io
import json
import logging

import pytest
import structlog

from tankd.service.logs import configure_logs
from tankd_drivers.model import Channel, Device
from tests.drivers.peers import (
    LEVEL_FIELDS,
    HastyClock,
    angles_packet,
    bus_of,
    gauge,
    gauges,
    lls_reply,
    meter,
    modbus,
    poll_once,
    polling,
    sentence,
    until,
)
from tests.support.processes import TANKD

TEXT = ("modbus-ascii", "levelmaster", "dcon")


class Lines(io.StringIO):
    def of(self, *events):
        return [it for it in map(json.loads, self.getvalue().splitlines()) if it["event"] in events]


@pytest.fixture
def log():
    handlers = logging.root.handlers[:]
    configure_logs(lines := Lines(), "debug")
    yield lines
    logging.root.handlers[:] = handlers
    for package in ("tankd", "tankd_drivers"):
        logging.getLogger(package).setLevel(logging.NOTSET)
    structlog.reset_defaults()


def as_bytes(line, protocol):
    return line["data"].encode().decode("unicode_escape").encode() if protocol in TEXT else bytes.fromhex(line["data"])


@pytest.mark.parametrize("protocol", LEVEL_FIELDS)
async def test_each_request_and_its_whole_reply_are_shown(connect, log, protocol):
    wire = []

    def answer(request):
        wire.extend([request, reply := gauges(protocol, lambda _: 123)(request)])
        return [reply[:3], reply[3:]]

    peer = await connect("tcp" if protocol == "modbus-tcp" else "pty", answer)
    await poll_once(bus_of(protocol, peer.port, gauge(protocol, 7), timeout_s=10))
    lines = log.of("request", "reply")
    assert [as_bytes(line, protocol) for line in lines] == wire != []
    assert {(line["bus"], line["device"]) for line in lines} == {("b", "d7")}
    assert all(line["ms"] > 0 for line in log.of("reply"))
    assert list(log.of("poll")[0]["values"]) == [LEVEL_FIELDS[protocol]]
    assert log.of("retry", "no reply", "heard") == []


@pytest.mark.parametrize("kind", ["pty", "tcp"])
async def test_a_retry_says_what_went_wrong(connect, log, kind):
    spoilt = []

    def answer(request):
        reply = modbus("modbus-rtu")(request)
        if spoilt:
            return reply
        spoilt.append(reply[:-2] + b"??")
        return spoilt[0]

    peer = await connect(kind, answer)
    async with polling(bus_of("modbus-rtu", peer.port, meter(1), timeout_s=0.5), HastyClock()) as reports:
        await until(lambda: reports.values("d1", "r0"))
    failed = log.of("no reply")[0]
    assert (failed["cause"], bytes.fromhex(failed["data"])) == ("bad-crc", spoilt[0]) and failed["ms"] >= 500
    assert [line["cause"] for line in log.of("retry")][:2] == ["bad-crc", "reply-may-be-late"]
    assert {"r0": 1000} in [line["values"] for line in log.of("poll")]


async def test_a_third_read_is_put_down_to_replies_that_differ(connect, log):
    levels = iter([100, 900, 100])
    peer = await connect("pty", lambda request: lls_reply(7, next(levels)))
    await poll_once(bus_of("lls", peer.port, gauge("lls", 7), timeout_s=10))
    assert [line.get("cause") for line in log.of("request", "retry")] == [None, None, "replies-differ", None]


@pytest.mark.parametrize("kind", ["pty", "tcp"])
@pytest.mark.parametrize(
    ("protocol", "message", "shown"),
    [
        ("nmea", sentence("PRDID,1.5,-0.5,"), sentence("PRDID,1.5,-0.5,").decode().strip() + r"\r\n"),
        ("nmea", b"\x1b[2J\r\n", r"\x1b[2J\r\n"),
        ("witmotion", angles_packet(1, 2), "55 53 01 00 02 00 00 00 00 00 AB"),
    ],
)
async def test_what_a_device_says_unasked_is_shown(connect, log, kind, protocol, message, shown):
    peer = await connect(kind)
    async with polling(bus_of(protocol, peer.port, Device("d", 0, (Channel("roll", "deg"),), 0.05), timeout_s=60)):
        await until(lambda: log.of("opened") and (kind == "pty" or peer.connections))
        peer.send(message)
        await until(lambda: log.of("heard"))
    assert [line["data"] for line in log.of("heard")] == [shown]


async def test_nothing_is_logged_above_debug(connect, log):
    configure_logs(log, "info")
    peer = await connect("pty", modbus("modbus-rtu"))
    assert (await poll_once(bus_of("modbus-rtu", peer.port, meter(1), timeout_s=10))).samples
    assert log.getvalue() == ""


async def test_a_login_in_a_ports_address_is_not_shown(connect, log):
    peer = await connect("tcp")
    peer.answer = lambda request: peer.close()
    bus = bus_of("modbus-tcp", peer.port.replace("://", "://mate:hunter2@"), meter(1), timeout_s=10)
    await poll_once(bus)
    assert log.of("no reply")[0]["cause"] in ("link-closed", "link-lost") and log.of("closed")
    assert "hunter2" not in log.getvalue()


async def test_the_flag_of_probe_keeps_the_lines_off_standard_output(connect, tmp_path):
    peer = await connect("pty", modbus("modbus-rtu"))
    (tmp_path / "vessel.toml").write_text(
        f'vessel = {{ id = "test", lbp_m = 50 }}\n'
        f'buses.deck = {{ protocol = "modbus-rtu", port = "{peer.port}", timeout_s = 10 }}\n'
        'devices.radar = { bus = "deck", address = 1, channels.pv = { register = 0, type = "uint16", unit = "mm" } }\n'
        'tanks.1.shape = { kind = "box", length_mm = 9000, width_mm = 5000, height_mm = 5000, gauge_from_aft_mm = 9 }\n'
    )
    arguments = ["probe", tmp_path, "--json", "--log-level", "debug"]
    pipe = asyncio.subprocess.PIPE
    out, errors = await (
        await asyncio.create_subprocess_exec(*TANKD, *arguments, stdout=pipe, stderr=pipe)
    ).communicate()
    assert out, errors
    assert json.loads(out)["devices"][0]["device"] == "radar"
    assert "01 03 00 00 00 01 84 0A" in [json.loads(it).get("data") for it in errors.splitlines() if it[:1] == b"{"]
