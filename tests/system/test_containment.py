"""Each stage is made to throw in a running daemon, and the rest must go on. The tanks are boxes of 1000 m³."""

import asyncio
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from pytest import approx

from tankd.pipeline.alarms import alarm_rules
from tankd.pipeline.booking.operations import Operations
from tankd.pipeline.gauging.tanks import LiveTank
from tankd.pipeline.signals.signal import Signal
from tankd.storage.writer import Writer
from tankd.times import unix_time
from tankd_drivers.poller import Poller
from tests.released.pin import GASOIL, STOPPED_S, under_way
from tests.released.test_upgrades import GAUGED_M3, active, stopped, taken_m3
from tests.support.ashore import aboard, edit
from tests.support.configs import amend
from tests.support.processes import Mosquitto, Subscriber, tankd_json
from tests.support.rig import EPOCH_S

SHIP = Path(__file__).parents[1] / "released" / "653722f"
# At 4 m/h, 1P passes its high level of 90 % after 90 s of flow.
FILLING = {
    "start": {"fill_pct": {"1P": 89, "*": 50}},
    "steps": [{"duration_s": 90}, {"duration_s": 180, "fill_pct": {"1P": 91, "*": 50}}],
    "faults": [],
}
END_S = 330
STAGES = [
    ("booking", "pipeline.booking.operations.Operations.__init__"),
    ("booking", "pipeline.booking.operations.Operations.__call__"),
    ("booking", "pipeline.booking.operations.Operations.follow_journal"),
    ("booking", "pipeline.booking.operations.Operations.under_way"),
    ("plans", "pipeline.booking.countdown._countdown"),
    ("trust", "pipeline.trust.Trust.__call__"),
    ("attitude", "pipeline.gauging.attitude.LiveAttitude.read"),
    ("clock", "pipeline.stages.ClockSteps.__call__"),
    ("verification", "pipeline.stages.Verifications.check"),
    ("shelving", "pipeline.stages.end_shelvings"),
    ("devices", "pipeline.signals.devices.LiveDevice.state"),
    ("totals", "pipeline.totals._sums"),
    ("factor", "pipeline.pipeline.publish_factor"),
    ("factor", "ledger.summary.assess_journal"),
    ("journal", "storage.journal.bookings.journal_summary"),
    ("journal", "storage.journal.journal.DetectionEntries.entries"),
    ("log", "storage.store.write_state"),
    ("retention", "storage.store.Store.upkeep"),
    ("papers", "desk.papers.of_the_ship"),
    ("capture", "service.daemon.command_note"),
    ("health", "service.daemon.Daemon._watch_brokers"),
    ("servers", "service.auxiliary_servers.AuxiliaryServers._keep_modbus"),
]


def throw(*_, **__):
    raise RuntimeError("made to fail")


def throw_when(monkeypatch, owner, name, is_to_throw):
    real = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda self, *args: (throw if is_to_throw(self) else real)(self, *args))


def kept(config, source):
    with closing(sqlite3.connect(config.with_name("log.sqlite"))) as db:
        found = db.execute("SELECT key, content FROM damaged WHERE source = ?", [source]).fetchall()
    return [(key, *json.loads(content)[0]) for key, content in found]


def records(config):
    return [it for it in aboard(config.with_name("log.sqlite")) if it["kind"] == "record"]


@pytest.fixture
def config(tmp_path):
    for name in ("vessel.toml", "voyage.toml", "box.csv"):
        shutil.copy(SHIP / name, tmp_path)
    return amend(
        tmp_path / "vessel.toml",
        {"alarms": {"high_pct": 90}, "storage": {"record_s": 10}, "loadings": {"least_pct": 0.2}},
    )


@pytest.mark.parametrize(("stage", "name"), STAGES, ids=[name.split(".", 1)[1] for _, name in STAGES])
async def test_gauging_logging_publishing_and_the_level_alarm_go_on(config, monkeypatch, stage, name):
    monkeypatch.setattr(f"tankd.{name}", throw)
    with Mosquitto(config.parent) as broker, Subscriber(broker.port) as heard:
        amend(config, {"brokers": {"shore": {"url": broker.url}}})
        async with under_way(config, FILLING, may_fail=True) as bridge:
            await bridge.sail_until(60)
            await bridge.post("/api/plans", tanks=["1P"], target_t=100.0, stop_pct={"1P": 90.3}, **GASOIL)
            assert await bridge.status_of("/reports/ullage.html") == (500 if stage == "papers" else 200)
            await bridge.sail_until(END_S)
            status, health = await bridge.get("/api/status"), await bridge.get("/healthz")
            await asyncio.to_thread(heard.wait, "alarms", lambda it: "high:1P" in active(it))
            await asyncio.to_thread(heard.wait, "tanks/1P", lambda it: (it["fill_pct"] or 0) > 90.9)
            await asyncio.to_thread(heard.wait, "log", lambda it: unix_time(it["time"]) > EPOCH_S + END_S - 20)

    assert {it for it in active(status) if it.startswith(("stage", "storage"))} == {f"stage:{stage}"}
    assert "RuntimeError: made to fail" in active(status)[f"stage:{stage}"]["message"] and not health["healthy"]
    tank, logged = status["tanks"]["1P"], records(config)
    assert tank["observed_volume_m3"] == approx(910, abs=tank["uncertainty_m3"])
    assert len(logged) >= END_S / 10 - 1 and logged[-1]["tanks"]["1P"]["observed_volume_m3"] > 905
    assert [(key, "in throw" in trace) for key, trace, _ in kept(config, "stage")] in (
        [(stage, True)] * n for n in (1, 2)
    )
    assert tankd_json("verify", config)["ok"]

    totals = status["totals"]
    if name.endswith("Operations.__call__"):
        assert totals["mass_assumed"] and "stage-failed" in totals["reason_codes"]
        assert [it["loaded"] for it in totals["countdowns"]] == [None]
    if stage == "booking":
        assert "stop-passed:1P" in [it["id"] for it in status["alarms"]]
    if stage == "totals":
        assert (totals["quality"], logged[-1]["totals"]["observed_volume_m3"]) == ("bad", None)
    if stage == "attitude":
        assert (tank["quality"], tank["trim_m"]) == ("degraded", None)


@pytest.mark.parametrize("part", ["update", "summary", "signal"])
async def test_one_tank_that_fails_has_no_figure_and_stops_no_other(config, monkeypatch, part):
    async with under_way(config, FILLING, may_fail=True) as bridge:
        await bridge.sail_until(60)
        with monkeypatch.context() as patch:
            if part == "signal":
                throw_when(patch, Signal, "take", lambda signal: signal.channel == "d2p.level")
            else:
                throw_when(patch, LiveTank, part, lambda tank: tank.name == "2P")
            await bridge.sail_until(END_S)
            broken = await bridge.get("/api/status")
        await bridge.sail_until(END_S + 660)
        mended = await bridge.get("/api/status")
    assert {"high:1P", "stage:gauging.2P"} <= active(broken).keys() and not broken["totals"]["complete"]
    assert [it["observed_volume_m3"] for it in broken["tanks"].values()] == approx([910, 500, None, 500], abs=0.5)
    assert (active(mended).keys(), mended["tanks"]["2P"]["observed_volume_m3"]) == ({"high:1P"}, approx(500, abs=0.2))
    assert mended["tanks"]["2P"]["mass_t"] == approx(mended["tanks"]["2S"]["mass_t"], abs=0.3)


async def test_an_alarm_rule_that_fails_stops_no_other_rule(config, monkeypatch):
    rules = {throw if "thermometer" in kinds else rule: kinds for rule, kinds in alarm_rules.OF_A_TANK.items()}
    monkeypatch.setattr(alarm_rules, "OF_A_TANK", rules)
    async with under_way(config, FILLING, may_fail=True) as bridge:
        await bridge.sail_until(END_S)
        assert {"high:1P", "stage:alarms.thermometer"} <= active(await bridge.get("/api/status")).keys()


async def test_a_bus_and_the_writer_that_fail_start_again_and_a_replay_shows_it(config, monkeypatch):
    monkeypatch.setattr("tankd.service.daemon.RESTART_S", 0.01)
    for owner in (Poller, Writer):
        turns = iter([True])
        throw_when(monkeypatch, owner, "run", lambda _, turns=turns: next(turns, False))
    async with under_way(config, FILLING, may_fail=True) as bridge:
        await bridge.sail_until(END_S)
        assert {"high:1P", "stage:bus.plc", "stage:log"} <= active(await bridge.get("/api/status")).keys()
    replayed = await asyncio.to_thread(tankd_json, "replay", config, config.with_name("capture"))
    assert (replayed["alarms_added"], replayed["alarms_gone"], replayed["records_changed"]) == ([], [], 0)
    assert replayed["records_compared"] >= END_S / 10 - 1


async def test_a_loading_that_cannot_be_written_is_kept(config, monkeypatch):
    monkeypatch.setattr("tankd.storage.journal.journal.mirror", throw)  # after its row has gone into the journal
    async with under_way(config, {"faults": []}, may_fail=True) as bridge:
        await bridge.sail_until(1800)
    findings = [json.loads(item) for _, _, item in kept(config, "unwritten")]
    assert [it["finding"] for it in findings] == ["start", "finish"]
    assert findings[1]["gauge"]["tanks"]["2P"]["result"]["observed_volume_m3"] == approx(200, abs=0.2)
    assert tankd_json("loading", "list", config)["loadings"] == [] and tankd_json("verify", config)["ok"]


async def finish_the_released_loading(config, unix_s, meanwhile=lambda: None):
    async with under_way(config, from_s=STOPPED_S + 60, unix_s=unix_s + 60, may_fail=True) as bridge:
        await bridge.sail_until(STOPPED_S + 200)
        meanwhile()
        await bridge.sail_until(STOPPED_S + 300)
        status = await bridge.get("/api/status")
        await bridge.sail_until(5400)
    gasoil = tankd_json("loading", "show", config, 2)
    assert len(tankd_json("loading", "list", config)["loadings"]) == 2
    assert (gasoil["state"], gasoil["cargo"], gasoil["tanks"]) == ("finished", "gasoil", ["1P", "1S"])
    assert (taken_m3(gasoil), gasoil["ship_mass_t"]) == approx((550, 550 * 0.840), abs=GAUGED_M3)
    return status


async def test_one_failure_of_every_stage_with_a_state_forgets_nothing(tmp_path, monkeypatch):
    def fail_once_each():
        failed = set()

        def is_first(stage):
            name = getattr(stage, "name", "booking")
            return name not in failed and not failed.add(name)

        throw_when(monkeypatch, LiveTank, "update", is_first)
        throw_when(monkeypatch, Operations, "__call__", is_first)

    status = await finish_the_released_loading(*stopped("653722f", tmp_path), fail_once_each)
    assert {"step:2P", "stage:booking", "stage:gauging.2P"} <= active(status).keys()
    assert status["tanks"]["2P"]["quality"] != "good"
    assert status["tanks"]["2S"]["observed_volume_m3"] == approx(200, abs=0.2)


async def test_a_state_that_loads_and_then_throws_is_set_aside_and_the_loading_is_booked_from_the_journal(tmp_path):
    config, unix_s = stopped("653722f", tmp_path)
    no_tanks = "json_set(value, '$.movements[0].legs', json('{}'))"
    edit(config.with_name("log.sqlite"), f"UPDATE state SET value = {no_tanks} WHERE name = 'cargo'")
    status = await finish_the_released_loading(config, unix_s)
    assert "stage:booking" in active(status) and status["totals"]["operation"]["loading"] == 2
    assert [(key, json.loads(state)["movements"][0]["legs"]) for key, _, state in kept(config, "stage")] == [
        ("booking", {})
    ] * 2


async def test_a_state_that_cannot_be_read_raises_an_alarm_and_the_loading_is_booked_from_the_journal(tmp_path):
    config, unix_s = stopped("653722f", tmp_path)
    edit(config.with_name("log.sqlite"), "UPDATE state SET value = substr(value, 1, 999) WHERE name = 'cargo'")
    status = await finish_the_released_loading(config, unix_s)
    [alarm] = [it for it in status["alarms"] if it["kind"] in ("recovery", "stage")]
    assert alarm["message"].startswith("the saved state “cargo” cannot be read")
    assert [(key, len(text)) for key, _, text in kept(config, "state")] == [("cargo", 999)]
