"""`tankd probe` against scripted instruments."""

import asyncio
import json

import pytest
from click.testing import CliRunner

from tankd.cli import main
from tankd.settings.vessel import load_vessel
from tests.drivers.peers import PtyPeer, modbus, polling, rtu, sentence, until

CONFIG = """
vessel = { id = "test", lbp_m = 50 }
tanks.1.shape = { kind = "box", length_mm = 9000, width_mm = 5000, height_mm = 5000, gauge_from_aft_mm = 4500 }
buses.deck = { protocol = "modbus-rtu", port = "deck", timeout_s = 0.3 }
buses.bridge = { protocol = "nmea", port = "bridge", timeout_s = 0.5 }
[devices]
good = { bus = "deck", address = 1, profile = "vega" }
swapped = { bus = "deck", address = 2, profile = "vega", channels.pv.order = "CDAB" }
silent = { bus = "deck", address = 3, profile = "vega" }
noisy = { bus = "deck", address = 4, profile = "vega" }
refusing = { bus = "deck", address = 5, profile = "vega" }
compass = { bus = "bridge" }
"""


def deck(request):
    reply = modbus("modbus-rtu", lambda _, __, register: 0x4088 * (register == 2002))(request)
    return {3: None, 4: reply[:-2] + b"??", 5: rtu(b"\x05\x84\x01")}.get(request[0], reply)


@pytest.fixture
async def probe(tmp_path):
    (tmp_path / "vessel.toml").write_text(CONFIG)
    peers = PtyPeer(deck).plug(tmp_path / "deck"), PtyPeer().plug(tmp_path / "bridge")

    async def run(*arguments):
        running = asyncio.ensure_future(
            asyncio.to_thread(CliRunner().invoke, main, ["probe", str(tmp_path), *arguments])
        )
        while not (await asyncio.wait([running], timeout=0.1))[0]:
            peers[1].send(sentence("PRDID,1.5,-0.5,"))
        return running.result()

    yield run
    for peer in peers:
        peer.close()


async def test_bytes_values_and_each_kind_of_failure_are_shown(probe):
    result = await probe()
    text = " ".join(result.stdout.split())
    assert result.exit_code == 1
    for expected in [
        "> 01 04 07 D0 00 04 F1 44 < 01 04 08 00 00 00 00 40 88 00 00",
        "pv 2002 4088 0000 4.25 m nothing Confirm:",
        "check the byte order in each byte order: ABCD 4.25, CDAB –",
        "silent (address 3, profile vega): no reply",
        "noisy (address 4, profile vega): bad CRC",
        "exception 1 (illegal function) at register 2000",
        "< $PRDID,1.5,-0.5,*",
        "2 of 6 devices gave values; not swapped, silent, noisy, refusing",
    ]:
        assert expected in text


async def test_named_devices_as_json(probe):
    result = await probe("good", "compass", "--json")
    good, compass = json.loads(result.stdout)["devices"]
    assert result.exit_code == 0
    assert (good["channels"]["pv"]["value"], good["channels"]["pv"]["orders"]["ABCD"]) == (4.25, 4.25)
    assert compass["channels"]["roll"] == {"value": -0.5, "unit": "deg", "fault": None} | {
        "bound": None,
        "feeds": [],
        "doubt": None,
    }


async def test_an_unknown_device_is_bad_input(probe):
    result = await probe("goood")
    assert result.exit_code == 2
    assert "did you mean good?" in result.stderr


async def test_a_running_daemons_line_is_left_alone(probe, tmp_path):
    async with polling(load_vessel(tmp_path).buses[0]) as reports:
        await until(lambda: reports)
        result = await probe("good")
        count = len(reports.of("good"))
        await until(lambda: len(reports.of("good")) > count)
    assert result.exit_code == 1
    assert "another program holds the port" in result.stdout
    assert ">" not in result.stdout
    assert set(reports.values("good", "pv")) == {4.25}
