"""A release is stopped in the middle of a loading, and today's tankd takes over. The tanks are boxes of 1000 m³."""

import asyncio
from pathlib import Path

import pytest
from pytest import approx

from tankd.times import unix_time
from tests.released.pin import STOPPED_S, under_way
from tests.released.surface import unpacked
from tests.support.ashore import aboard
from tests.support.processes import tankd_json

HERE = Path(__file__).parent
# Four levels make a parcel of two tanks, and each is good to a millimetre.
GAUGED_M3 = 0.4


def stopped(release, folder):
    """Her config, and the time at which the release stopped."""
    config = unpacked(HERE / release, folder / "ship")
    return config, unix_time(aboard(config.with_name("log.sqlite"))[-1]["time"])


def active(status):
    return {it["id"]: it for it in status["alarms"] if it["active"]}


def taken_m3(loading):
    return loading["ship_m3"] - loading["residue_m3"]


@pytest.mark.parametrize("off_s", [60, 1000], ids=["back in a minute", "back after the pumps have stopped"])
async def test_a_planned_loading_is_booked_whole_and_what_was_in_doubt_stays_so(tmp_path, off_s):
    config, unix_s = stopped("653722f", tmp_path)
    async with under_way(config, from_s=STOPPED_S + off_s, unix_s=unix_s + off_s) as bridge:
        await bridge.sail_until(STOPPED_S + off_s + 120)
        soon = await bridge.get("/api/status")
        await bridge.sail_until(5400)
        at_last = await bridge.get("/api/status")

    assert (soon["totals"]["operation"]["loading"], soon["totals"]["operation"]["cargo"]) == (2, "gasoil")
    for status in (soon, at_last):
        assert "recovery" not in [it["id"] for it in status["alarms"]]
        assert active(status).keys() == {"step:2P", "device:d2s"}
        assert active(status)["device:d2s"]["shelved"]["reason"] == "a spare is on its way"
        echoed, taped = status["tanks"]["2P"], status["tanks"]["2S"]
        assert echoed["quality"] != "good" and echoed["observed_volume_m3"] in (None, approx(200, abs=1))
        assert (taped["quality"], taped["observed_volume_m3"]) == ("degraded", approx(200, abs=0.2))

    # 1P goes from 5 % to 35 %, and 1S to 30 %, at the 20 °C at which the gasoil weighs 840 kg/m³.
    rows = tankd_json("loading", "list", config)["loadings"]
    assert [(it["operation"], it["state"]) for it in rows] == [("loading", "finished")] * 2
    crude, gasoil = (tankd_json("loading", "show", config, number) for number in (1, 2))
    assert (crude["shore_m3"], taken_m3(crude)) == (300.4, approx(300, abs=GAUGED_M3))
    assert (gasoil["cargo"], gasoil["tanks"]) == ("gasoil", ["1P", "1S"])
    assert (taken_m3(gasoil), gasoil["ship_mass_t"]) == approx((550, 550 * 0.840), abs=GAUGED_M3)
    [countdown] = at_last["totals"]["countdowns"]
    assert (countdown["loaded"], countdown["remaining"]) == approx((462, 500 - 462), abs=GAUGED_M3)
    assert tankd_json("verify", config)["ok"]

    replayed = await asyncio.to_thread(tankd_json, "replay", config, config.with_name("capture"))
    assert [it["moved_m3"] for it in replayed["loadings"]] == approx([300, 550], abs=GAUGED_M3)


async def test_a_replay_with_corrected_tables_takes_all_of_a_resumed_loading_from_them(tmp_path):
    config, unix_s = stopped("653722f", tmp_path)
    async with under_way(config, from_s=STOPPED_S + 60, unix_s=unix_s + 60) as bridge:
        await bridge.sail_until(5400)
    heading, *rows = (line.split(",") for line in config.with_name("box.csv").read_text().splitlines())
    larger = [heading, *([level, *(f"{1.02 * float(m3):.4f}" for m3 in volumes)] for level, *volumes in rows)]
    config.with_name("box.csv").write_text("".join(",".join(row) + "\n" for row in larger))
    replayed = await asyncio.to_thread(tankd_json, "replay", config, config.with_name("capture"))
    assert [it["moved_m3"] for it in replayed["loadings"]] == approx([306, 561], abs=GAUGED_M3)


async def test_a_loading_that_the_mate_started_under_the_first_release_is_booked_whole(tmp_path):
    config, unix_s = stopped("b45eeef", tmp_path)
    voyage = {
        "start": {"fill_pct": {"1P": 92, "1S": 88}, "temperature_c": 24, "trim_m": 0.2},
        "steps": [{"duration_s": 30}, {"duration_s": 180, "fill_pct": {"1P": 92, "1S": 89.5}}],
        "faults": [],
    }
    async with under_way(config, voyage, unix_s=unix_s + 60) as bridge:
        await bridge.sail_until(300)
        await bridge.post("/api/loadings/5/finish")
        assert (await bridge.get("/healthz"))["faults"] == []
    loading = tankd_json("loading", "show", config, 5)
    assert (loading["state"], taken_m3(loading)) == ("finished", approx(15, abs=GAUGED_M3))
    assert len(tankd_json("loading", "list", config)["loadings"]) == 5 and tankd_json("verify", config)["ok"]
