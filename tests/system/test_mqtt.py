"""The daemon as a process, between the simulator and a real Mosquitto."""

import asyncio
import json
import random
import socket
import subprocess
import time
from functools import partial
from pathlib import Path

import jsonschema
import pytest
from pytest import approx

import tankd as package
from tankd.settings.vessel import load_vessel
from tankd.storage.database import transaction
from tankd.storage.log import log
from tankd.storage.store import Store
from tankd_sim import Simulation, load_scenario
from tests.support.ashore import Ship
from tests.support.configs import EXAMPLES, amend, boxes, example
from tests.support.processes import (
    Mosquitto,
    RunningDaemon,
    Subscriber,
    free_port,
    program,
    simulator,
    tankd,
    tankd_json,
    wait_for,
)
from tests.support.stepped import SteppedTimeouts

SHIP = EXAMPLES / "barge" / "ship.toml"
DEVICES = [*(f"radar_{number}{side}" for number in "123" for side in "ps"), "inclinometer", "plc"]
BRISK = {
    "vessel": {"stale_s": 2},
    "devices": {name: {"poll_s": 0.2} for name in DEVICES},
    "storage": {"record_s": 0.2},
    "attitude": {"filter_s": 0},
    "loadings": {"settle_s": 1, "quiet_s": 3},
    "alarms": {"delay_s": 0},
}
SCHEMAS = Path(package.__file__).parent / "publish" / "schemas"


def to_broker(broker, **keys):
    return {"brokers": {"ship": {"url": broker.url, **keys}}}


def validate(topic, payload):
    name = {"tanks": "tank", "devices": "device"}.get(topic.partition("/")[0], topic)
    jsonschema.Draft202012Validator(json.loads((SCHEMAS / f"{name}.json").read_text())).validate(payload)


def has_caught_up(true, tank):
    return abs(tank["ullage_mm"] - true.ullage_mm) < 50 and abs(tank["temperature_c"] - true.temperature_c) < 1


async def test_a_loading_under_trim_and_heel_reads_true_from_the_broker(tmp_path):
    start = {"fill_pct": 10, "trim_m": 1, "heel_deg": 2, "temperature_c": 27}
    at_s, worst = 0.0, 0.0
    scenario = load_scenario(SHIP, {"start": start, "steps": [{"duration_s": 80, "fill_pct": 90}]})
    async with Simulation(scenario, now=lambda: at_s) as sim:

        def watch(config, broker):
            nonlocal at_s, worst
            with Subscriber(broker.port, keep_all=True) as heard, RunningDaemon(config):
                heard.wait("totals", lambda totals: totals["quality"] == "good")
                seen = len(heard.log)
                wait_for(lambda: len(heard.log) > seen + 12, "the levels to settle")
                for at_s in range(0, 81, 10):
                    for name, true in sim.truth(at_s).tanks.items():
                        tank = heard.wait(f"tanks/{name}", partial(has_caught_up, true))
                        assert tank["quality"] == "good"
                        for figure in ("observed_volume_m3", "standard_volume_m3"):
                            worst = max(worst, abs(tank[figure] - getattr(true, figure)) / true.capacity_m3)
                heard.wait("factor", lambda factor: factor["last_loading"])
                sim.inject("fault-code", device="radar_1p")
                heard.wait("alarms", lambda listed: listed["alarms"])
                tankd("loading", "shore", config, "--shore-m3", 3950, "--temperature-c", 27, "--pressure-mpa", 0)
                heard.wait("totals", lambda totals: totals["k"])
                wait_for(lambda: any(entry.get("action") == "shore" for entry in heard.log))
                assert "no-volume:1P" in tankd("status", config).stdout
                reader = [program("mosquitto_sub"), "-h", "127.0.0.1", "-p", str(broker.port), "-C", "1", "-W", "30"]
                retained = subprocess.run([*reader, "-t", "tankd/barge/tanks/2S"], capture_output=True, check=True)
                assert json.loads(retained.stdout)["fill_pct"] == approx(90, abs=0.1)
            return heard

        with Mosquitto(tmp_path) as broker:
            heard = await asyncio.to_thread(
                watch, example("barge", tmp_path, sim.ports, BRISK, to_broker(broker)), broker
            )
    print(f"worst error {100 * worst:.4f} % of capacity")
    assert worst < 0.0005
    assert [entry["seq"] for entry in heard.log] == list(range(1, len(heard.log) + 1))
    assert {entry["kind"] for entry in heard.log} == {"record", "event", "loading"}
    samples = {
        (topic, it.get("quality"), it.get("action"), it.get("event"), it.get("k")): it
        for topic, it in heard.all
        if topic != "status"
    }
    assert {key[0].partition("/")[0] for key in samples} == {
        "tanks",
        "devices",
        "totals",
        "alarms",
        "factor",
        "health",
        "log",
    }
    for (topic, *_), payload in samples.items():
        validate(topic, payload)


async def test_a_fresh_subscriber_sees_a_dead_gauge_as_stale_and_a_nan_as_null(tmp_path):
    async with Simulation(load_scenario(SHIP, {"start": {"fill_pct": 50}})) as sim:

        def watch(config, broker):
            with RunningDaemon(config) as daemon:
                wait_for(lambda: daemon.status()["totals"]["complete"])
                sim.inject("silence", device="radar_1p")
                sim.inject("fault-code", device="plc", channel="p_2p")
                with Subscriber(broker.port) as heard:
                    stale = heard.wait("tanks/1P", lambda tank: tank["quality"] == "stale")
                    assert heard.wait("tanks/2P", lambda tank: tank["pressure_kpa"] is None)["quality"] == "degraded"
                    heard.wait("totals", lambda totals: totals["missing"] == ["1P"])
                with Subscriber(broker.port) as afresh:
                    tank, totals = afresh.wait("tanks/1P"), afresh.wait("totals")
            assert (tank["quality"], tank["time"], tank["observed_volume_m3"]) == (
                "stale",
                stale["last_known"]["time"],
                None,
            )
            assert (totals["quality"], totals["observed_volume_m3"]) == ("stale", None)

        with Mosquitto(tmp_path) as broker:
            await asyncio.to_thread(watch, example("barge", tmp_path, sim.ports, BRISK, to_broker(broker)), broker)


def test_status_is_right_after_a_kill_a_reconnect_a_broker_restart_and_a_clean_stop(tmp_path):
    def status_becomes(wanted):
        with Subscriber(broker.port) as heard:
            heard.wait("status", lambda status: status == wanted)
        with Subscriber(broker.port) as afresh:
            assert afresh.wait("status") == wanted

    with Mosquitto(tmp_path) as broker, Ship(boxes(tmp_path, to_broker(broker))) as daemon:
        status_becomes("online")
        daemon.kill()
        status_becomes("offline")
        daemon.start()
        status_becomes("online")
        broker.kill()
        broker.start()
        status_becomes("online")
        assert daemon.terminate() == 0
        status_becomes("offline")


def test_a_removed_tanks_retained_figure_is_cleared(tmp_path):
    with Mosquitto(tmp_path) as broker, Subscriber(broker.port) as heard:
        with Ship(config := boxes(tmp_path, to_broker(broker))):
            heard.wait("tanks/B")
        with Ship(amend(config, {"tanks": {"B": None}})):
            assert wait_for(lambda: heard.latest["tanks/B"] == "")


def test_publishing_resumes_after_refused_silent_and_dropped_connections(tmp_path):
    port = free_port()
    broker = {"url": f"mqtt://127.0.0.1:{port}", "username": "boxes"}
    config = boxes(tmp_path, {"brokers": {"ship": broker}, "storage": {"record_s": 0.2}})
    with Ship(config, (timeouts := SteppedTimeouts()).install) as daemon:
        descriptors = Path(f"/proc/{daemon.process.pid}/fd")
        wait_for(lambda: "refused" in (daemon.status()["health"]["brokers"]["ship"]["error"] or ""))
        with socket.create_server(("127.0.0.1", port)) as deaf:
            deaf.settimeout(60)
            deaf.accept()[0].close()
            with deaf.accept()[0] as old:
                assert b"MQTT\x05" in old.recv(1000)
                old.sendall(bytes([0x20, 2, 0, 1]))  # MQTT 3.1.1, 3.2.2.3: unacceptable protocol version
            with deaf.accept()[0] as silent:
                silent.settimeout(60)
                assert b"MQTT\x04" in silent.recv(1000)
                wait_for(lambda: daemon.seq > 20, "logging to go on meanwhile")
                timeouts.skip(20)
                while silent.recv(1000):  # until the daemon gives up on it
                    pass
        with Mosquitto(tmp_path, port=port), Subscriber(port) as heard:
            heard.wait("status", lambda status: status == "online")
            wait_for(lambda: daemon.status()["health"]["brokers"]["ship"]["backlog"] == 0)
            assert wait_for(lambda: sum("socket" in str(fd.resolve()) for fd in descriptors.iterdir()) <= 4)
    assert "Traceback" not in daemon.said


@pytest.mark.long
def test_a_backlog_of_100000_drains_in_order_in_flat_memory_beside_live_values(tmp_path):
    with Mosquitto(tmp_path, "allow_anonymous true\nmax_queued_messages 0") as broker, Mosquitto(tmp_path) as other:
        slow = {"brokers": {"satellite": {"url": f"mqtt://127.0.0.1:{free_port()}", "live": False}}}
        vessel = load_vessel(boxes(tmp_path, to_broker(broker), slow))
        store = Store(vessel, vessel.database, time.time())
        with transaction(store.db):
            for number in range(100_000):
                log.append(store.db, number, "event", 1, '{"event":"start"}')
        store.close()
        with Subscriber(broker.port, keep_all=True) as heard, RunningDaemon(vessel.path) as daemon:
            wait_for(lambda: len(heard.log) > 5000)
            early = daemon.status()["health"]["resident_bytes"]
            wait_for(lambda: len(heard.log) > 100_000, "the backlog", 450)
            health = daemon.status()["health"]
            assert daemon.terminate() == 0
        assert [entry["seq"] for entry in heard.log] == list(range(1, len(heard.log) + 1))
        assert health["resident_bytes"] - early < 4e6
        assert health["brokers"]["satellite"]["backlog"] > 100_000
        topics = [topic for topic, _ in heard.all]
        assert "totals" in topics[len(topics) // 4 : 3 * len(topics) // 4]

        amend(vessel.path, {"brokers": {"satellite": {"url": other.url}}})
        with Subscriber(other.port) as ashore, Subscriber(broker.port) as aboard, RunningDaemon(vessel.path):
            wait_for(lambda: len(ashore.log) > 50 and aboard.log)
        assert (ashore.log[0]["seq"], set(ashore.latest)) == (1, {"status", "log"})
        assert aboard.log[0]["seq"] > 100_000


@pytest.mark.long
def test_fifty_kills_and_broker_restarts_lose_no_entry_and_reuse_no_seq(tmp_path):
    chance, scenario = random.Random(3), tmp_path / "endless.toml"
    scenario.write_text(
        f"extends = '{SHIP}'\n[start]\nfill_pct = 3\n[[steps]]\nduration_s = 8\n"
        "[[steps]]\nduration_s = 5\nfill_pct = 20\n[[steps]]\nduration_s = 400\nfill_pct = 90\n"
    )
    lasting = f"allow_anonymous true\npersistence true\npersistence_location {tmp_path}/\nmax_queued_messages 0"
    with Mosquitto(tmp_path, lasting) as broker, Subscriber(broker.port, "tankd/+/log", "office") as office:
        with simulator(scenario, tmp_path) as ready:
            config = example("barge", tmp_path, ready["ports"], BRISK, to_broker(broker))
            amend(config, {"storage": {"record_s": 0.05}, "loadings": {"quiet_s": 600}})
            with RunningDaemon(config) as daemon:
                wait_for(
                    lambda: daemon.status()["totals"]["operation"] and tankd_json("loading", "list", config)["loadings"]
                )
                opening = tankd_json("loading", "show", config)["opening"]
                for victim in chance.sample([daemon] * 35 + [broker] * 15, 50):
                    wanted = daemon.status()["health"]["seq"] + chance.randrange(6)
                    wait_for(lambda wanted=wanted: daemon.status()["health"]["seq"] >= wanted)
                    # A broker that is killed forgets what it has confirmed; that loss would be its own.
                    daemon.kill() if victim is daemon else broker.terminate()
                    victim.start()
                last = daemon.status()["health"]["seq"]
                wait_for(lambda: {entry["seq"] for entry in list(office.log)} >= set(range(1, last + 1)), "every seq")
    by_seq = {}
    assert all(by_seq.setdefault(entry["seq"], entry) == entry for entry in office.log)
    assert tankd_json("verify", config)["ok"]
    assert len(tankd_json("loading", "list", config)["loadings"]) == 1
    assert tankd_json("loading", "show", config)["opening"] == opening
