"""What one office process can take, and what the compact log costs on a paid link."""

import asyncio
import json
import random
import tempfile
import time
from pathlib import Path

import structlog

from tankd.settings.vessel import load_vessel
from tankd_sim import Simulation, load_scenario
from tests.benchmarks.daemon import CHANNELS, ship
from tests.office.fed import chained
from tests.support.ashore import Office, aboard
from tests.support.configs import amend, example
from tests.support.processes import Mosquitto, Subscriber, wait_for
from tests.support.rig import Rig
from tests.support.servers import Relay, postgresql
from tests.support.stepped import SteppedClock, running
from tests.system.test_voyages import SHIP

SHIPS, RECORD_S = 200, 10
STEADY_ROUNDS, FLOOD_ROUNDS = 6, 15


def _rounds(folder):
    """Without end: a message of each ship. They are real records of 16 tanks, numbered and chained afresh."""
    rig = Rig(ship(folder, 16, 1))
    rig.values = {name: CHANNELS[name.partition(".")[2]][1] for name in rig.values}
    rig.run(600, 5, lambda _: {name: random.gauss(0, CHANNELS[name.partition(".")[2]][2]) for name in rig.values})
    records, previous = [it for it in aboard(rig.vessel.database) if it["kind"] == "record"][-30:], None
    for seq in range(1, 10**6):
        [entry] = chained([records[seq % len(records)] | {"seq": seq}], previous)
        payload, previous = json.dumps(entry, separators=(",", ":")), entry["chain"]
        yield [(f"tankd/ship-{number}/log", payload) for number in range(SHIPS)]


def _cpu_s(pid):
    return sum(int((task / "schedstat").read_text().split()[0]) for task in Path(f"/proc/{pid}/task").iterdir()) / 1e9


def _resident_mib(pid):
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmRSS:")[2].split()[0]) / 1024


def _fleet(folder):
    rounds, sent = _rounds(folder / "ship"), 0
    with (
        postgresql() as new_database,
        Mosquitto(folder, "allow_anonymous true\nmax_queued_messages 1000000") as broker,
        Office(folder, broker.url, new_database()) as office,
        Subscriber(broker.port, "none/none/none") as fleet,
    ):

        def held():
            return int(office.rows("SELECT coalesce(sum(held), 0) FROM logs")[0][0])

        def send(count, gap_s):
            """Gives the seconds until all were committed, the office's CPU, and how far behind it was at the end."""
            nonlocal sent
            started_s, cpu_s = time.monotonic(), _cpu_s(pid)
            for at, message in enumerate(it for _ in range(count) for it in next(rounds)):
                time.sleep(max(0.0, started_s + at * gap_s - time.monotonic()))
                fleet.client.publish(*message, qos=1)
            sent += count * SHIPS
            behind = sent - held()
            wait_for(lambda: time.sleep(0.25) or held() == sent, "the office", 900)
            return time.monotonic() - started_s, _cpu_s(pid) - cpu_s, behind

        pid = office.process.pid
        send(5, 0)
        steady_s, steady_cpu_s, behind = send(STEADY_ROUNDS, RECORD_S / SHIPS)
        early_mib = _resident_mib(pid)
        flood_s, flood_cpu_s, _ = send(FLOOD_ROUNDS, 0)
        late_mib, needed = _resident_mib(pid), SHIPS / RECORD_S
        assert all(it["seq"] == sent / SHIPS and not it["faults"] for it in office.status()["vessels"].values())
        sizes = "SELECT sum(pg_total_relation_size(oid)) FROM pg_class WHERE relkind = 'r' AND relname ~ '_rows$'"
        record_bytes, rate = int(office.rows(sizes)[0][0]) / sent, FLOOD_ROUNDS * SHIPS / flood_s
    share = f"{100 * steady_cpu_s / steady_s:.0f} % of a core"
    return [
        ("200 ships of 16 tanks on PostgreSQL", f"{share}, {behind} entries behind at the end", "keeps up"),
        ("resident, before and after a flood of 3000", f"{early_mib:.1f} and {late_mib:.1f} MiB", "flat"),
        ("its ceiling", f"{rate / needed:.1f} × that fleet ({rate:.0f} records a second)", "at least 1 ×"),
        ("its own CPU for a record in the flood", f"{1000 * flood_cpu_s / FLOOD_ROUNDS / SHIPS:.1f} ms", ""),
        ("a record in the database", f"{record_bytes / 1000:.1f} kB", ""),
    ]


async def _satellite(folder, batch_s):
    """A simulated day of the barge. The clock waits for each batch and its receipt, as real time would."""
    clock, steps = SteppedClock(), [{"duration_s": 7200}, {"duration_s": 28800, "fill_pct": 92}]
    scenario = load_scenario(*SHIP, {"start": {"fill_pct": 3}, "steps": steps})
    with Mosquitto(folder) as broker, Relay(broker.port) as link, Office(folder, broker.url) as office:
        async with Simulation(scenario, now=lambda: clock.now_s) as sim:
            shore = {"url": link.url, "live": False, "keepalive_s": 600, "batch_s": batch_s}
            config = example("barge", folder, sim.ports, {"brokers": {"shore": shore}, "storage": {"record_s": 600}})
            amend(
                config,
                {"devices": {it.name: {"poll_s": 30} for bus in load_vessel(config).buses for it in bus.devices}},
            )
            async with running(config, clock) as daemon:
                writer = daemon._writer
                for now_s in range(600, 86401, 600):
                    await clock.run_until(now_s)
                    await writer.flush()
                    await asyncio.sleep(0.1)
                    while writer.receipted.get("shore") != writer.cursors["shore"]:
                        await asyncio.sleep(0.02)
        assert office.catch_up(145, "barge")["loadings"] == 1
    what = f"a day of the barge to the shore with receipts, record_s = 600, batch_s = {batch_s}"
    return what, f"{link.bytes / 1e6:.3f} MB of MQTT", "at most 0.2 MB" if batch_s else ""


def run():
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    for batch_s in (3600, 0):
        with tempfile.TemporaryDirectory() as scratch:
            yield asyncio.run(_satellite(Path(scratch), batch_s))
    with tempfile.TemporaryDirectory() as scratch:
        yield from _fleet(Path(scratch))
