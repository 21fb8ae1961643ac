"""The daemon on a disk that is locked, full, damaged or slow, and over a month of running."""

import asyncio
import gc
import socket
import sqlite3
import sys
import threading
from contextlib import closing
from pathlib import Path

import pytest

from tankd.storage import writer
from tankd.words.encoding import shown
from tankd_sim import Simulation, load_scenario
from tests.support.configs import boxes, example
from tests.support.processes import Mosquitto, tankd_json
from tests.support.stepped import SteppedClock, running
from tests.system.test_voyages import SHIP, unhurried


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


def alarms(daemon):
    return {alarm["id"]: alarm["active"] for alarm in shown(daemon.live.states["alarms"])["alarms"]}


def logged(config, sql):
    with closing(sqlite3.connect(config.parent / "tankd.db")) as connection:
        return connection.execute(sql).fetchall()


async def pragma(daemon, text):
    """On the daemon's own connection, as a page limit holds for one connection only."""
    await daemon._writer._call(lambda: daemon._writer._store.db.execute(f"PRAGMA {text}").fetchall())


@pytest.fixture
def config(tmp_path):
    return boxes(
        tmp_path, {"storage": {"record_s": 1}, "buses": None, "devices": None, "tanks": None}, {"tanks": BLIND}
    )


BLIND = {"A": {"capacity": {"file": "box.csv", "index": "sounding", "index_unit": "cm"}}}


async def test_a_held_lock_stops_nothing_and_the_wal_shrinks_on_release(config):
    async with running(config, clock := SteppedClock()) as daemon:
        other = sqlite3.connect(config.parent / "tankd.db", isolation_level=None)
        await pragma(daemon, "synchronous = OFF")
        other.execute("BEGIN")
        other.execute("SELECT count(*) FROM log").fetchone()
        for second in range(1, 600):
            await clock.run_until(second)
            await daemon._writer.flush()
        assert shown(daemon.live.states["health"])["wal_bytes"] > 6e6
        other.execute("COMMIT")

        other.execute("BEGIN IMMEDIATE")
        await clock.run_until(650)
        assert shown(daemon.live.states["totals"])["time"].startswith("2027-01-15T08:10:49")
        await until(lambda: alarms(daemon).get("storage"))
        other.execute("COMMIT")
        await until(lambda: not alarms(daemon)["storage"])
        for second in range(651, 670):
            await clock.run_until(second)
            await daemon._writer.flush()
        assert shown(daemon.live.states["health"])["wal_bytes"] < 5e6
    assert logged(config, "SELECT count(*) FROM results") == [(669,)]


async def test_on_a_full_disk_live_values_go_on_losses_are_counted_and_logging_resumes(config):
    async with running(config, clock := SteppedClock()) as daemon:
        await pragma(daemon, "max_page_count = 1")
        await clock.run_until(3000)
        await until(lambda: alarms(daemon).get("storage") and not (config.parent / "tankd.db.reserve").exists())
        assert shown(daemon.live.states["totals"])["time"].startswith("2027-01-15T08:49:59")
        await pragma(daemon, "max_page_count = 1000000")
        await until(lambda: not alarms(daemon)["storage"])
    [(kept,)] = logged(config, "SELECT count(*) FROM results")
    [(lost,)] = logged(config, "SELECT sum(json_extract(body, '$.count')) FROM events WHERE event = 'unlogged'")
    assert (kept + lost, kept >= writer.LONGEST_QUEUE - 5, lost > 0) == (3000, True, True)
    assert tankd_json("verify", config)["ok"]
    assert (config.parent / "tankd.db.reserve").exists()


async def test_a_capture_that_cannot_be_written_is_counted(tmp_path):
    (tmp_path / "tankd.db.capture").write_text("in the way")
    async with running(boxes(tmp_path), clock := SteppedClock()) as daemon:
        await clock.run_until(600)
        await until(lambda: daemon._capture.lost)
        await clock.run_until(620)
        assert shown(daemon.live.states["health"])["uncaptured"] > 0
        assert shown(daemon.live.states["health"])["unlogged"] == 0


async def test_damage_met_while_running_raises_an_alarm_and_logging_goes_on(config):
    async with running(config, clock := SteppedClock()) as daemon:
        await clock.run_until(20)
        await daemon._writer.flush()
        await pragma(daemon, "wal_checkpoint(TRUNCATE)")
        with (config.parent / "tankd.db").open("r+b") as file:
            file.seek(4096)
            file.write(b"\xff" * 60_000)
        await pragma(daemon, "shrink_memory")
        await clock.run_until(40)
        await until(lambda: "recovery" in alarms(daemon) and not alarms(daemon)["storage"])
    assert logged(config, "SELECT count(*), min(seq) > 1000 FROM results") == [(20, 1)]
    assert list(config.parent.glob("tankd.db.damaged-*"))


async def test_the_watchdog_starves_while_the_disk_hangs(config, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address := f"\0watchdog-{id(config)}")
        systemd.setblocking(False)
        monkeypatch.setenv("NOTIFY_SOCKET", "@" + address[1:])
        monkeypatch.setenv("WATCHDOG_USEC", "40000")

        async def is_fed(within_s):
            with pytest.raises(BlockingIOError):
                while True:
                    systemd.recv(100)
            receiving = asyncio.ensure_future(asyncio.get_running_loop().sock_recv(systemd, 100))
            done, _ = await asyncio.wait([receiving], timeout=within_s)
            receiving.cancel()
            return bool(done)

        async with running(config, clock := SteppedClock()) as daemon:
            assert await is_fed(30)
            daemon._writer._thread.submit((disk := threading.Event()).wait)
            try:
                await clock.run_until(30)
                await is_fed(0.1)
                await clock.run_until(60)
                assert not await is_fed(0.3)
            finally:
                disk.set()
            assert await is_fed(30)


@pytest.mark.long
async def test_thirty_days_leave_memory_descriptors_and_tasks_flat_and_the_disk_in_bounds(tmp_path):
    day = [
        {"duration_s": 14400, "fill_pct": 92},
        {"duration_s": 72000},
        {"duration_s": 14400, "fill_pct": 3},
        {"duration_s": 72000},
    ]
    faults = [{"kind": kind, "bus": "deck", "rate": 0.003} for kind in ("noise", "refusal", "fault-code")]
    scenario = load_scenario(
        *SHIP, {"start": {"fill_pct": 3}, "steps": [{"duration_s": 10800}, *day * 15], "faults": faults}
    )
    clock, taken = SteppedClock(), []
    with Mosquitto(tmp_path) as broker:
        async with Simulation(scenario, now=lambda: clock.now_s) as sim:
            bounds = {
                "attitude": {"filter_s": 0},
                "storage": {"max_mb": 2, "record_s": 600},  # the thirty loadings, which are never removed, take 1.6
                "capture": {"max_mb": 0.5},
            }
            config = example(
                "barge", tmp_path, sim.ports, unhurried(600), bounds, {"brokers": {"ship": {"url": broker.url}}}
            )
            async with running(config, clock) as daemon:
                for days in (10, 30):
                    await clock.run_until(86400 * days)
                    await daemon._writer.flush()
                    await until(lambda: daemon._writer.cursors["ship"] == daemon._writer.figures.seq)
                    gc.collect()
                    descriptors = len(list(Path("/proc/self/fd").iterdir()))
                    taken.append((sys.getallocatedblocks(), descriptors, len(asyncio.all_tasks())))
    blocks, descriptors, tasks = (late - early for early, late in zip(*taken, strict=True))
    assert (descriptors <= 1, tasks <= 1) == (True, True)
    assert blocks < 20_000  # the journal's twenty new loadings are held in memory, and nothing else
    [(used_bytes,)] = logged(
        config, "SELECT (page_count - freelist_count) * 4096 FROM pragma_page_count, pragma_freelist_count"
    )
    # Room is made after each commit. On this clock one commit can hold days, and the file keeps its largest size.
    assert (used_bytes <= 2e6, (tmp_path / "tankd.db").stat().st_size < 2.6e6) == (True, True)
    assert sum(path.stat().st_size for path in (tmp_path / "tankd.db.capture").iterdir()) <= 0.5e6
    assert len(tankd_json("loading", "list", config)["loadings"]) == 30
    assert tankd_json("verify", config)["ok"]


async def test_loadings_that_a_full_disk_refused_survive_a_stop(tmp_path):
    steps = [{"duration_s": 200}, *({"duration_s": 300, "fill_pct": pct} for pct in (90, 90, 3, 3))]
    scenario, clock = load_scenario(*SHIP, {"start": {"fill_pct": 3}, "steps": steps}), SteppedClock()
    async with Simulation(scenario, now=lambda: clock.now_s) as sim:
        config = example("barge", tmp_path, sim.ports, unhurried(10))
        async with running(config, clock) as daemon:
            await pragma(daemon, "max_page_count = 1")
            await clock.run_until(1400)
        assert logged(config, "SELECT count(*) FROM journal") == [(0,)]
        for until_s in (1700, 2000):
            async with running(config, clock):
                await clock.run_until(until_s)
    rows = tankd_json("loading", "list", config)["loadings"]
    assert [(row["operation"], row["state"]) for row in rows] == [("loading", "finished"), ("discharge", "finished")]
    assert logged(config, "SELECT count(*) FROM events WHERE event = 'unlogged'") == [(1,)]
