import pytest
from pytest import approx

from tankd.ledger.journal.entries import Draft
from tankd.ledger.journal.manual import SetManual
from tests.support.cargoes import graded, pump, rest
from tests.support.mate import enter
from tests.support.processes import refusal, tankd, tankd_json
from tests.support.watched import BOX, INCLINOMETER, SECOND, holds, pitch_deg, watched


def manual(rig, *arguments):
    tankd("manual", arguments[0], rig.config, "A", *arguments[1:], "--by", "mate")
    return rig.run(1).run(3)


def test_a_tape_makes_the_total_whole_says_whose_it_is_and_survives_a_restart(tmp_path):
    rig = watched(tmp_path).run(60).set(a_level=None).run(10)
    assert rig.totals["table_volume_m3"] is None
    manual(rig, "set", "--level-mm", 4100).restart()
    tank, totals = rig.run(10).tank(), rig.totals
    assert (totals["table_volume_m3"], totals["quality"], totals["complete"]) == (approx(810), "degraded", True)
    assert tank["reasons"][0].startswith("manual sounding 4100 mm, entered by mate at ")
    assert [it["value"] for it in tankd_json("manual", "list", rig.config)["figures"]] == [4100]
    assert "instrument-back:A" in rig.set(a_level=4100).run(60).alarms
    assert (manual(rig, "clear").run(10).tank()["quality"], rig.alarms) == ("good", set())


def test_a_tape_grows_less_certain_with_age_and_as_cargo_moves_even_across_a_restart(tmp_path):
    rig = manual(watched(tmp_path).set(a_level=None).run(60), "set", "--level-mm", 4000)
    fresh = rig.tank()["uncertainty_m3"]
    rig.wall_offset_s += 36000
    assert fresh < rig.run(3).tank()["uncertainty_m3"] < 3 * fresh
    rig.run(600, b_level=5000).restart()
    assert holds(rig.run(60).tank(), 500)


def test_a_manual_level_cannot_hide_a_gauge_that_shows_the_tank_full(tmp_path):
    rig = manual(watched(tmp_path, level_mm=9000).run(60), "set", "--level-mm", 9000)
    assert "high:A" in rig.run(600, a_level=9600).alarms
    assert holds(rig.tank(), 960)


def test_a_temperature_and_free_water_stand_in(tmp_path):
    rig = watched(tmp_path, {"water": SECOND}).set(a_low=None, a_high=None, a_second=None).run(60)
    tank = manual(rig, "set", "--temperature-c", 15, "--water-mm", 100).tank()
    assert (tank["water_volume_m3"], tank["standard_volume_m3"]) == approx((10, 390), rel=2e-4)
    assert (tank["quality"], tank["reason_codes"]) == ("degraded", ["by-hand", "by-hand"])


def test_a_dry_tank_holds_nothing_until_its_gauge_shows_liquid(tmp_path):
    tank = {"shape": BOX | {"gauge_from_aft_mm": 15000}}
    rig = watched(tmp_path, tank, 0, attitude=INCLINOMETER).set(hull_pitch=pitch_deg(1.5)).run(60)
    assert rig.tank()["table_volume_m3"] == approx(8.4375)  # the wedge that could lie aft of the gauge
    assert (manual(rig, "set", "--dry").tank()["table_volume_m3"], rig.tank()["mass_t"]) == (0, 0)
    rig.run(600, a_level=1000).restart()
    assert rig.run(60).tank()["table_volume_m3"] == approx(107.5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["set", "A"], "give a sounding"),
        (["set", "C", "--dry"], "no tank is named 'C'"),
        (["set", "A", "--dry", "--level-mm", 5], "only one"),
        (["set", "A", "--level-mm", 41000], "outside tank A"),
        (["set", "A", "--level-mm", 4.1], "looks like metres"),
        (["set", "A", "--ullage-mm", 500], "reference_height_mm"),
        (["set", "A", "--level-mm", 500, "--water-mm", 600], "above the liquid"),
        (["set", "A", "--temperature-c", 300], "temperature_c"),
        (["clear", "A"], "no manual figures"),
        (["confirm", "A"], "needs a reason"),
        (["confirm", "A", "--reason", "taped"], "not running"),
    ],
)
def test_slips_are_refused(tmp_path, arguments, cause):
    assert cause in refusal("manual", arguments[0], watched(tmp_path).config, *arguments[1:])


def test_a_tape_entered_while_the_daemon_was_stopped_also_follows_the_cargo(tmp_path):
    rig = watched(tmp_path).set(a_level=None)
    tankd("manual", "set", rig.config, "A", "--level-mm", 4000)
    rig.restart()
    assert holds(rig.run(60).run(300, b_level=5000).tank(), 500)


@pytest.mark.parametrize("slip", [["--dry"], ["--level-mm", 400]])
def test_a_figure_for_the_wrong_tank_is_not_a_believable_number(tmp_path, slip):
    assert holds(manual(watched(tmp_path).run(60), "set", *slip).tank(), 400)


def test_a_lost_water_gauge_keeps_its_last_level(tmp_path):
    rig = watched(tmp_path, {"water": SECOND}).set(a_second=200).run(60).set(a_second=None).run(10)
    assert (rig.tank()["water_volume_m3"], rig.tank()["reason_codes"]) == (approx(20), ["last-water-kept"])


def taped_diesel(folder, held=(), planned=(), **levels_mm):
    """A is taped at 400 m³, and a plan sends fuel into C."""
    tanks = {"A": "diesel", "B": "diesel", "C": "fuel", "W": "ballast"} | dict(held)
    rig = graded(folder, tanks, a=4000, b=4000, c=4000, w=4000).set(a_level=None)
    enter(rest(rig, 60), "SetPlan", name="fuel", tanks=["C"])
    if planned:
        enter(rig, "SetPlan", name="diesel", tanks=planned)
    rig.enter(lambda _: [Draft(None, SetManual("A", 4000))])
    fresh_m3 = rest(rig, 20).tank()["uncertainty_m3"]
    return rest(pump(rig, 200, **levels_mm), 20).tank()["uncertainty_m3"] - fresh_m3


def test_a_tape_is_no_less_certain_for_another_grade_coming_in_or_ballast_going_out(tmp_path):
    assert taped_diesel(tmp_path, c=7000, w=1000) == approx(0, abs=0.1)


@pytest.mark.parametrize(
    "case",
    [
        pytest.param({"b": 5000, "c": 7000}, id="its own grade"),
        pytest.param({"c": 3000}, id="another grade that falls"),
        pytest.param({"held": {"B": "fuel"}, "c": 5000}, id="the only tank of its grade"),
        pytest.param({"planned": ["A", "B"], "c": 5000}, id="its own plan is still to come"),
    ],
)
def test_a_tape_covers_the_100_m3_that_could_have_reached_its_tank(tmp_path, case):
    assert 95 < taped_diesel(tmp_path, **case) < 120


def test_a_manual_temperature_shows_on_a_tank_that_has_no_level(tmp_path):
    rig = manual(watched(tmp_path).set(a_level=None).run(20), "set", "--temperature-c", 31)
    assert (rig.tank()["temperature_c"], rig.tank()["reason_codes"][-1]) == (31, "by-hand")
    assert "by-hand" not in manual(rig, "clear").tank()["reason_codes"]
