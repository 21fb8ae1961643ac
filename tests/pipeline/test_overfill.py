"""Tank A fills at 36 % an hour, which is 1 mm a second, and then loses its gauge."""

import pytest
from pytest import approx

from tankd.ledger.journal.entries import Draft
from tankd.ledger.journal.manual import ClearManual, ConfirmReadings, SetManual
from tests.support.watched import holds, watched
from tests.support.watched import raised as all_raised


def raised(rig):
    return [alarm for alarm in all_raised(rig) if alarm != "no-volume:A"]


def blind_at(folder, level_mm):
    return watched(folder, level_mm=level_mm - 300).run(100).run(300, a_level=level_mm).set(a_level=None).run(20)


def enter(rig, act):
    rig.enter(lambda _: [Draft(None, act)], "a reason")
    return rig.run(4)


def test_the_alarms_and_the_last_figures_outlive_a_restart(tmp_path):
    rig = blind_at(tmp_path, 9400)
    rig.restart()
    assert (rig.run(20).alarms, rig.tank()["last_known"]["level_mm"]) == (
        {"filling-blind:A", "no-volume:A"},
        approx(9400, abs=1),
    )
    assert "high:A" in rig.run(80).alarms
    assert "high-high:A" in rig.run(300).alarms
    assert raised(rig) == ["filling-blind:A", "high:A", "high-high:A"]


def test_a_restart_after_the_flow_has_stopped_raises_nothing_while_the_gauge_is_awaited(tmp_path):
    rig = watched(tmp_path, level_mm=8000).run(100).run(300, a_level=8300)
    rig.now_s += 7200
    rig.restart()
    assert raised(rig.set(a_level=None).run(4).set(a_level=8400).run(60)) == []


def test_one_tape_is_carried_forward_and_warns_anew(tmp_path):
    rig = enter(blind_at(tmp_path, 9000).run(150), SetManual("A", 9170))
    assert rig.run(20).tank()["time_to_stop_s"] == approx(330 - 24, abs=6)
    assert (raised(rig), "high:A" in rig.run(290).alarms) == (["filling-blind:A"] * 2, False)
    assert "high:A" in rig.run(30).alarms
    assert holds(rig.tank(), 917 + 34)


@pytest.mark.parametrize(
    "act", [SetManual("A", 1910), SetManual("A", dry=True), SetManual("A", 9020), ConfirmReadings("A")], ids=repr
)
def test_nothing_that_the_mate_enters_delays_the_high_alarm(tmp_path, act):
    rig = enter(blind_at(tmp_path, 9000).run(100), act)
    assert "high:A" in rig.run(390).alarms
    assert "high-high:A" in enter(rig, SetManual("A", temperature_c=20)).run(300).alarms
    assert "high-high:A" in enter(rig, ClearManual("A")).alarms


def test_two_tapes_show_that_it_has_stopped(tmp_path):
    rig = enter(enter(blind_at(tmp_path, 9000), SetManual("A", 9020)).run(150), SetManual("A", 9021))
    assert (rig.run(1200, 5).alarms, rig.tank()["time_to_stop_s"]) == (set(), None)


@pytest.mark.parametrize(
    ("filter_s", "apart_s", "has_stopped"),
    [(5, 10, False), (5, 30, True), (30, 100, False), (0, 100, False), (0, 130, True)],
)
def test_two_tapes_must_be_four_filter_times_apart(tmp_path, filter_s, apart_s, has_stopped):
    rig = watched(tmp_path, {"filter_s": filter_s}, 8700).run(100).run(300, a_level=9000).set(a_level=None).run(20)
    enter(enter(rig, SetManual("A", 9020)).run(apart_s), SetManual("A", 9021))
    assert ("high:A" not in rig.run(600, 5).alarms) == has_stopped


def test_a_second_tape_that_is_mistyped_low_does_not_end_the_estimate(tmp_path):
    rig = enter(enter(blind_at(tmp_path, 9000), SetManual("A", 9020)).run(150), SetManual("A", 1970))
    assert "high:A" in rig.run(340, 2).alarms


def test_two_tapes_give_the_rate_of_a_tank_that_never_had_a_gauge(tmp_path):
    rig = enter(watched(tmp_path).set(a_level=None).run(20), SetManual("A", 8000)).run(296)
    assert "high:A" not in enter(rig, SetManual("A", 8600)).run(430).alarms
    assert {"filling-blind:A", "high:A"} <= rig.run(30).alarms


def test_the_higher_of_two_gauges_raises_the_alarm(tmp_path):
    rig = watched(tmp_path, {"fallback": {"channel": "a.second", "measures": "sounding"}}, 9300).run(100)
    assert "high:A" in rig.run(300, a_second=9600).alarms


def test_the_ships_rate_goes_on_without_one_tank_and_says_so(tmp_path):
    totals = blind_at(tmp_path, 5000).run(100, b_level=4800).totals
    assert (totals["rate_m3_h"], totals["partial"]["lacks"]["rate_m3_h"]) == (approx(360), ["A"])
    assert "the rate leaves out A" in totals["reasons"]
