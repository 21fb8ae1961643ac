"""Days aboard the simulated barge, through the real drivers and the whole daemon, on a stepped clock."""

import asyncio
import random

from pytest import approx

from tankd.settings.vessel import load_vessel
from tankd.storage.database import opened
from tankd.storage.log import log
from tankd_drivers.capture import files_between
from tankd_sim import Simulation, load_scenario
from tests.support.configs import EXAMPLES, amend, example
from tests.support.processes import Mosquitto, Subscriber, refusal, tankd, tankd_json
from tests.support.rig import EPOCH_S
from tests.support.stepped import SteppedClock, running

DEVICES = [*(f"radar_{number}{side}" for number in "123" for side in "ps"), "inclinometer", "plc"]
# RTU through a serial server needs no pause between frames, and so no real time.
SHIP = (EXAMPLES / "barge" / "ship.toml", {"buses": {"deck": {"port": "tcp://127.0.0.1:0"}}})


def unhurried(poll_s):
    return {
        "devices": {name: {"poll_s": poll_s} for name in DEVICES},
        "storage": {"record_s": 6 * poll_s},
        "attitude": {"filter_s": 3 * poll_s},
        "loadings": {"settle_s": 6 * poll_s, "quiet_s": 15 * poll_s},
    }


def voyage(chance):
    temperature_c = chance.uniform(8, 35)
    return [
        {"duration_s": 100, "temperature_c": temperature_c, "trim_m": 0.9},
        {"duration_s": 200, "name": "empty"},
        {"duration_s": 300, "fill_pct": 50, "trim_m": 0.5, "heel_deg": chance.uniform(-1.5, 1.5)},
        {"duration_s": 200},
        {"duration_s": 300, "fill_pct": 88},
        {"duration_s": 100, "fill_pct": chance.uniform(90, 94), "trim_m": chance.uniform(0, 0.6), "heel_deg": 0.2},
        {"duration_s": 500, "name": "full"},
        {"duration_s": 100, "transfers": [{"from": "2S", "to": "2P", "volume_m3": 15}], "wave_roll_deg": 0.5},
        {"duration_s": 200, "temperature_c": temperature_c + 6, "wave_roll_deg": 0},
        {"duration_s": 300, "fill_pct": chance.uniform(3, 4), "trim_m": 0.6},
        {"duration_s": 500},
    ]


async def test_twelve_voyages_recover_the_true_factor_and_reject_a_mistyped_figure(tmp_path):
    chance, clock = random.Random(8), SteppedClock()
    steps = [step for _ in range(12) for step in voyage(chance)]
    start = {"fill_pct": 3, "trim_m": 0.9}
    scenario = load_scenario(*SHIP, {"vessel": {"volume_factor": 1 / 1.003}, "start": start, "steps": steps})
    async with Simulation(scenario, now=lambda: clock.now_s) as sim:
        config = example("barge", tmp_path, sim.ports, unhurried(20), {"factor": {"form": "physical"}})
        async with running(config, clock):
            await clock.run_until(scenario.voyage.duration_s)
    rows = tankd_json("loading", "list", config)["loadings"]
    assert [(row["operation"], row["state"]) for row in rows] == [
        ("loading", "finished"),
        ("discharge", "finished"),
    ] * 12

    for number, row in enumerate(rows[::2]):
        empty, full = (scenario.voyage.truth(2800 * number + at_s) for at_s in (250, 1500))
        meter_c, meter_mpa = full.tanks["1P"].temperature_c + chance.uniform(-4, 4), chance.uniform(0.1, 0.6)
        shore_m3 = (full.standard_volume_m3 - empty.standard_volume_m3) * scenario.voyage.swell(meter_c, meter_mpa)
        meter = ["--temperature-c", meter_c, "--pressure-mpa", meter_mpa]
        tankd("loading", "shore", config, row["loading"], "--shore-m3", shore_m3 + 27 * (number == 6), *meter)
    factor = tankd_json("factor", config)
    assert [row["loading"] for row in factor["loadings"] if row["outlier"]] == [13]
    assert (factor["k"], factor["n"], factor["provisional"]) == (approx(1 / 1.003, abs=0.0001), 11, False)
    assert factor["vef"]["loading"]["vef"] == approx(1.003, abs=0.0004)
    print(f"K = {factor['k']:.6f}, true {1 / 1.003:.6f}")


def stored(path):
    """Everything that was logged, less the run's own start and stop, and the numbering that they shift."""
    with opened(path) as db:
        entries = [entry for entry in log.entries(db) if entry.get("event") not in ("start", "stop")]
    return [{key: entry[key] for key in entry if key not in ("seq", "hash")} for entry in entries]


async def record_a_faulty_loading(folder, between=None, **sections):
    faults = [
        {"kind": "silence", "device": "radar_2p", "from_s": 200, "until_s": 260},
        {"kind": "fault-code", "device": "radar_1s", "from_s": 120, "until_s": 160},
        *({"kind": kind, "bus": "deck", "rate": 0.01} for kind in ("bad-crc", "noise", "echo", "stray")),
    ]
    steps = [{"duration_s": 80}, {"duration_s": 300, "fill_pct": 96, "heel_deg": 1}, {"duration_s": 200}]
    scenario, clock = load_scenario(*SHIP, {"start": {"fill_pct": 3}, "steps": steps, "faults": faults}), SteppedClock()
    async with Simulation(scenario, now=lambda: clock.now_s) as sim:
        config = example("barge", folder, sim.ports, unhurried(4), {"buses": {"deck": {"timeout_s": 0.1}}}, sections)
        async with running(config, clock):
            await clock.run_until(60)
            if between:
                await asyncio.to_thread(between, config, "start")
            await clock.run_until(300)
        async with running(config, clock):
            await clock.run_until(420)
            await asyncio.to_thread(tankd, "alarm", "ack", config, "high:1P")
            await clock.run_until(570)
            if between:
                await asyncio.to_thread(between, config, "finish")
            await clock.run_until(580)
    return config


async def test_a_replay_reproduces_volumes_alarms_and_the_loading_exactly(tmp_path):
    config = await record_a_faulty_loading(tmp_path)
    found = await asyncio.to_thread(tankd_json, "replay", config, tmp_path / "tankd.db.capture")
    original = stored(tmp_path / "tankd.db")
    assert stored(tmp_path / "replay.db") == original
    raised = {entry["alarm"]["id"] for entry in original if entry.get("event") == "alarm-raised"}
    assert {"device:radar_2p", "no-volume:1S", "high:1P"} <= raised
    assert [entry["action"] for entry in original if entry["kind"] == "loading"] == ["start", "finish"]
    assert (found["records_changed"], found["alarms_added"], found["alarms_gone"]) == (0, [], [])
    assert found["records_compared"] == found["records"] > 20
    assert "new database" in refusal("replay", config, tmp_path / "tankd.db.capture", "--out", tmp_path / "tankd.db")


async def test_a_replay_with_corrected_tables_reports_what_changed(tmp_path):
    config = await record_a_faulty_loading(tmp_path, between=lambda config, act: tankd("loading", act, config))
    (tmp_path / "more.csv").write_text("ullage,factor\n0,1.01\n300,1.01\n600,1.01\n")
    heel = load_vessel(config).tanks["3P"].keys.corrections[0].model_dump(exclude_unset=True)
    more = {"file": "more.csv", "index": "ullage", "index_unit": "cm", "cells": "factor"}
    amend(config, {"tanks": {"3P": {"corrections": [heel, more]}}})
    found = await asyncio.to_thread(tankd_json, "replay", config, tmp_path / "tankd.db.capture")
    capacity_m3 = tankd_json("check", config)["tanks"]["3P"]["capacity_m3"]
    assert found["largest_change_m3"] == {"3P": approx(0.0096 * capacity_m3, rel=0.02)}
    [loading] = found["loadings"]
    assert loading["moved_m3"] - loading["logged_moved_m3"] == approx(0.0093 * capacity_m3, rel=0.01)

    amend(config, {"cargoes": {"crude": {"density_kg_m3": 850}}})
    await asyncio.to_thread(tankd, "replay", config, tmp_path / "tankd.db.capture")
    tank = [entry for entry in stored(tmp_path / "replay-2.db") if entry["kind"] == "record"][-1]["tanks"]["1P"]
    assert tank["mass_t"] / tank["standard_volume_m3"] == approx(0.850, rel=1e-5)


async def test_a_replay_reaches_the_live_topics_only_when_asked_and_reads_a_cut_capture(tmp_path):
    config, capture = await record_a_faulty_loading(tmp_path), tmp_path / "tankd.db.capture"
    last = max(capture.iterdir())
    last.write_bytes(last.read_bytes()[:-100])
    with Mosquitto(tmp_path) as broker, Subscriber(broker.port) as heard:
        amend(config, {"brokers": {"ship": {"url": broker.url}}})
        found = await asyncio.to_thread(tankd_json, "replay", config, capture)
        assert (found["records"] > 10, found["records_changed"], heard.latest) == (True, 0, {})
        await asyncio.to_thread(tankd, "replay", config, capture, "--publish", "--speed", 500)
        assert heard.wait("tanks/1P", lambda tank: (tank["fill_pct"] or 0) > 50)
        assert heard.wait("status", lambda status: status == "offline")
        assert heard.log == []


async def test_a_replay_of_a_span_reads_only_its_files_and_gives_the_same_records(tmp_path):
    config, capture = await record_a_faulty_loading(tmp_path), tmp_path / "tankd.db.capture"
    span = ("--from", "2027-01-15T08:01", "--to", "2027-01-15T08:03")
    assert files_between(capture, EPOCH_S, EPOCH_S + 180) == [min(capture.iterdir())]
    assert files_between(capture, EPOCH_S + 400, EPOCH_S + 500) == [max(capture.iterdir())]
    found = await asyncio.to_thread(tankd_json, "replay", config, capture, *span)
    assert (found["records"], found["records_compared"], found["records_changed"]) == (5, 5, 0)
    assert "nothing between" in refusal("replay", config, capture, "--to", "2020-01-01")
