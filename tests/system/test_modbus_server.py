"""The Modbus server, read by mbpoll and by hand."""

import asyncio
import json
import math
import re
import socket
import struct
import subprocess
from contextlib import asynccontextmanager

import pytest
from click.testing import CliRunner

from tankd.cli import main
from tankd.errors import InputError
from tankd.publish.live import Live
from tankd.publish.modbus.server import MOST_CLIENTS, PAUSE_S, serve_modbus
from tankd.settings.vessel import load_vessel
from tests.support.configs import EXAMPLES, boxes, example
from tests.support.processes import RunningDaemon, program, simulator, wait_for
from tests.support.rig import Rig

FREE = {"modbus_server": {"listen": "127.0.0.1:0"}}


def mbpoll(port, register, count, kind):
    options = f"-1 -0 -B -o 10 -p {port} -r {register} -c {count} -t {kind} 127.0.0.1".split()
    said = subprocess.run([program("mbpoll"), *options], capture_output=True, text=True, check=True).stdout
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", said, re.MULTILINE)]


def test_mbpoll_reads_every_tank_and_sees_a_failed_gauge_once_the_address_is_free(tmp_path):
    scenario = tmp_path / "still.toml"
    scenario.write_text(
        f'extends = "{EXAMPLES / "barge/ship.toml"}"\n'
        "start.fill_pct = { 1P = 20, 1S = 30, 2P = 40, 2S = 50, 3P = 60, 3S = 70 }\n"
        'faults = [{ kind = "fault-code", device = "radar_2s" }]\n'
    )
    with simulator(scenario, tmp_path) as ready, socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        served = {"modbus_server": {"listen": f"127.0.0.1:{port}"}, "attitude": {"filter_s": 0}}
        with RunningDaemon(example("barge", tmp_path / "ship", ready["ports"], served)) as daemon:

            def is_down():
                return any(it["kind"] == "modbus-server" and it["active"] for it in daemon.status()["alarms"])

            wait_for(is_down)
            taken.close()
            wait_for(lambda: not is_down() and daemon.status()["tanks"]["3S"]["mass_t"])
            truth = json.loads((tmp_path / "truth.jsonl").read_text().splitlines()[-1])["tanks"]
            for at, (name, true) in enumerate(truth.items()):
                (quality, _), figures = mbpoll(port, 32 * at, 2, "4"), mbpoll(port, 32 * at + 2, 8, "3:float")
                if name == "2S":
                    assert quality == 3 and all(map(math.isnan, figures[:5]))
                else:
                    keys = (
                        "level_mm",
                        "ullage_mm",
                        "observed_volume_m3",
                        "standard_volume_m3",
                        "mass_t",
                        "temperature_c",
                    )
                    assert quality < 2 and figures[:6] == pytest.approx([true[key] for key in keys], rel=0.02)
            assert daemon.terminate() == 0


class Client:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    async def ask(self, pdu, unit=1):
        self.writer.write(struct.pack(">HHHB", 77, 0, len(pdu) + 1, unit) + pdu)
        number, _, length, echoed = struct.unpack(">HHHB", await self.reader.readexactly(7))
        assert (number, echoed) == (77, unit)
        return await self.reader.readexactly(length - 1)

    async def read(self, start, count):
        return (await self.ask(struct.pack(">BHH", 3, start, count)))[2:]


@asynccontextmanager
async def serving(rig, live=None):
    clients = []
    async with serve_modbus(rig.vessel, live or rig.live, rig) as address, asyncio.timeout(30):

        async def connect():
            clients.append(Client(*await asyncio.open_connection(*address.split(":"))))
            return clients[-1]

        yield connect
    for client in clients:
        client.writer.close()


async def test_a_silent_gauge_is_stale_with_its_age_and_no_figures(tmp_path):
    rig = Rig(boxes(tmp_path, FREE), level_mm=2500).run(40).set(b_level=None).run(20)
    async with serving(rig) as connect:
        data = await (await connect()).read(0, 64)
    a, b = (struct.unpack_from(">HH8f", data, at) for at in (0, 64))
    assert (a[:3], a[4], data[36:64]) == ((0, 0, 2500), 250, b"\xff" * 28)
    assert b[:2] == (2, 20) and all(map(math.isnan, b[2:7]))


async def test_before_the_first_gauging_nothing_is_a_number(tmp_path):
    async with serving(Rig(boxes(tmp_path, FREE)), Live()) as connect:
        quality, age_s, *figures = struct.unpack(">HH8f", await (await connect()).read(0, 18))
    assert (quality, age_s, all(map(math.isnan, figures))) == (3, 65535, True)


async def test_a_map_of_ones_own_is_served_as_the_command_prints_it(tmp_path):
    figures = [
        "observed_volume_m3",
        {"name": "temperature_c", "type": "int16", "scale": 0.1},
        {"name": "level_mm", "type": "int16", "scale": 0.01},
        {"name": "ullage_mm", "type": "uint32"},
    ]
    keys = {"first_register": 100, "registers_per_tank": 8, "tanks": ["B", "A"], "totals_register": 0, "order": "CDAB"}
    rig = Rig(boxes(tmp_path, FREE, {"modbus_server": keys | {"figures": figures}})).set(b_level=2500).run(40)
    async with serving(rig) as connect:
        client = await connect()
        # 250 is 0x437A0000. The level is too large for its type, and with no reference height there is no ullage.
        assert (await client.read(100, 8)).hex(" ", 2) == "0000 0000 0000 437a 00c8 8000 ffff ffff"
        assert (await client.read(2, 3)).hex(" ", 2) == "0000 43af 8000"
    rows = json.loads(CliRunner().invoke(main, ["modbus-map", str(tmp_path), "--json"]).stdout)["registers"]
    places = {(row["tank"], row["name"]): (row["register"], row["no_value"]) for row in rows}
    assert (places["B", "level_mm"], places["A", "quality"], places[None, "ullage_mm"]) == (
        (105, -32768),
        (108, None),
        (6, 2**32 - 1),
    )


@pytest.mark.parametrize(
    ("request_", "unit", "reply"),
    [("0600000001", 1, "8601"), ("1000000001020000", 1, "9001"), ("03003F0002", 1, "8302"), ("04FFFF0002", 1, "8402"),
     ("0300000000", 1, "8303"), ("030000007E", 1, "8303"), ("03", 1, "8303"), ("0300000001", 2, "830b")],
)  # fmt: skip
async def test_what_cannot_be_served_is_refused(tmp_path, request_, unit, reply):
    async with serving(Rig(boxes(tmp_path, FREE))) as connect:
        assert (await (await connect()).ask(bytes.fromhex(request_), unit)).hex() == reply


async def test_rude_clients_neither_take_the_loop_nor_push_out_a_working_one(tmp_path):
    loop = asyncio.get_running_loop()
    async with serving(Rig(boxes(tmp_path, FREE)).run(40)) as connect:
        good, greedy, garbled = await connect(), await connect(), await connect()
        await good.read(0, 1)
        began_s = loop.time()
        greedy.writer.write(bytes.fromhex("000100000006010300000001") * 5000)
        garbled.writer.write(b"GET / HTTP/1.1\r\n\r\n")
        assert await garbled.reader.read() == b""
        idle = [await connect() for _ in range(MOST_CLIENTS + 1)]
        assert await idle[0].reader.read() == b""
        assert await good.read(0, 1) == b"\0\0"
        assert len(await greedy.reader.read(10**6)) / 11 <= 1 + (loop.time() - began_s) / PAUSE_S


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"tanks": ["A", "C"]}, "no tank is named 'C'"),
        ({"tanks": ["A", "A"]}, "listed twice"),
        ({"registers_per_tank": 16}, "take 18 registers"),
        ({"first_register": 65500}, "past the last register"),
        ({"totals_register": 63}, "would overlap B"),
        ({"figures": ["volume"]}, "should be 'level_mm'"),
        ({"listen": "1502"}, "host:port"),
    ],
)
def test_a_map_that_cannot_be_is_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        load_vessel(boxes(tmp_path, {"modbus_server": keys}))
