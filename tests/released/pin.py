"""Pins a release. In a checkout of it: `python -m tests.released.pin FOLDER`, where FOLDER holds the ship's files.

It plays her voyage up to the middle of a loading. It leaves the log, the capture, the office's database, what the
release read from them, and what it offered.
"""

import asyncio
import gzip
import json
import shutil
import sys
import tempfile
from contextlib import asynccontextmanager
from pathlib import Path

from tankd.desk.control import ReadJournal, ask
from tankd_sim import Simulation, load_scenario
from tests.released.surface import offered, save
from tests.support.ashore import Office, aboard
from tests.support.configs import amend
from tests.support.processes import Mosquitto, tankd, tankd_json
from tests.support.stepped import SteppedClock, running
from tests.web.served import WEB, Client

STOPPED_S = 3000
GASOIL = {"name": "gasoil", "group": "products", "density_kg_m3": 840.0, "density_at_c": 20.0}
BILL = {"shore_m3": 300.4, "shore_temperature_c": 20.0, "shore_pressure_mpa": 0.0, "port": "Самара"}


def read_back(config):
    """All that is stored, as the commands give it."""
    numbers = [row["loading"] for row in tankd_json("loading", "list", config)["loadings"]]
    return {
        "loadings": [tankd_json("loading", "show", config, number) for number in numbers],
        "factor": tankd_json("factor", config),
        "cargo": tankd_json("cargo", "list", config),
        "manual": tankd_json("manual", "list", config),
        "alarms": tankd_json("alarm", "history", config),
        "verify": tankd_json("verify", config),
        **{what: tankd("export", config, "--what", what).stdout for what in ("tanks", "readings", "events")},
    }


def read_back_ashore(config):
    return {
        "vessels": tankd_json("office", "status", config)["vessels"],
        "loadings": tankd_json("office", "loadings", config),
    }


class Bridge:
    """The running daemon as the mate has it on the page, in the time of the voyage."""

    def __init__(self, daemon, clock, sim, from_s):
        self._client, self._clock, self._from_s, self.sim = Client(daemon.web_url), clock, from_s, sim
        self._database = daemon.vessel.database

    async def sail_until(self, voyage_s):
        """In short runs, after each of which the journal has caught up, as it would in real time."""
        while self._clock.now_s < (until_s := voyage_s - self._from_s):
            await self._clock.run_until(min(self._clock.now_s + 30, until_s))
            await asyncio.to_thread(ask, self._database, ReadJournal())

    async def get(self, path):
        return (await asyncio.to_thread(self._client.get, path)).json

    async def status_of(self, path):
        return (await asyncio.to_thread(self._client.get, path)).status

    async def post(self, path, **body):
        answer = await asyncio.to_thread(self._client.post, path, **body)
        assert answer.status == 200, answer.text


@asynccontextmanager
async def under_way(config, *changes, from_s=0, unix_s=None, **options):
    """The ship's computer is switched on at `from_s` of her voyage, with `changes` to its scenario."""
    scenario, clock = load_scenario(config.with_name("voyage.toml"), *changes), SteppedClock()
    clock.wall_offset_s = unix_s or clock.wall_offset_s
    async with Simulation(scenario, now=lambda: from_s + clock.now_s) as sim:
        amend(config, WEB, {"buses": {"plc": {"port": sim.ports["plc"]}}})
        async with running(config, clock, **options) as daemon:
            yield Bridge(daemon, clock, sim, from_s)


async def sail(config):
    async with under_way(config) as bridge:
        await bridge.sail_until(1800)
        await bridge.post("/api/loadings/1/shore", **BILL)
        await bridge.post("/api/plans", tanks=["1P", "1S"], target_t=500.0, stop_pct={"1P": 40.0}, **GASOIL)
        await bridge.sail_until(2000)
        tape_mm = float(round(bridge.sim.truth().tanks["2S"].level_mm))
        await bridge.post("/api/manual", tank="2S", level_mm=tape_mm, temperature_c=20.0, reason="the radar is dead")
        await bridge.post("/api/alarms/shelve", alarm="device:d2s", hours=12.0, reason="a spare is on its way")
        await bridge.sail_until(STOPPED_S)
        status = await bridge.get("/api/status")
    assert {it["id"] for it in status["alarms"] if it["active"]} == {"step:2P", "device:d2s"}, status["alarms"]
    assert status["totals"]["operation"]["cargo"] == "gasoil"


def pin(folder):
    with tempfile.TemporaryDirectory() as name:
        ship = Path(shutil.copytree(folder, Path(name, "ship")))
        with Mosquitto(ship) as broker, Office(ship, broker.url) as office:
            config = amend(ship / "vessel.toml", {"brokers": {"shore": {"url": broker.url}}})
            asyncio.run(sail(config))
            office.catch_up(aboard(ship / "log.sqlite")[-1]["seq"], "pinned")
            assert office.terminate() == 0
        shutil.copytree(ship / "capture", folder / "capture")
        for stored in ("log.sqlite", "log.sqlite.spare", "fleet.db"):
            assert not (ship / f"{stored}-wal").exists()
            (folder / f"{stored}.gz").write_bytes(gzip.compress((ship / stored).read_bytes(), mtime=0))
        for what, found in (("read-back", read_back(config)), ("read-back-ashore", read_back_ashore(office.config))):
            (folder / f"{what}.json.gz").write_bytes(gzip.compress(json.dumps(found).encode(), mtime=0))
        save(offered(Path(name, "surface")), folder / "surface.jsonl")


if __name__ == "__main__":
    pin(Path(sys.argv[1]))
