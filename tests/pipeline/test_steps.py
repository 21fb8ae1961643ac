import math

import pytest
from pytest import approx

from tankd.ledger.journal.entries import Draft
from tankd.ledger.journal.manual import ConfirmReadings
from tankd_drivers.model import Sample
from tests.support.processes import tankd
from tests.support.watched import BOX, INCLINOMETER, SECOND, holds, noise, pitch_deg, raised, watched


@pytest.mark.parametrize("step_mm", [1200, -1200, 90])
def test_a_false_echo_gives_no_wrong_figure_books_nothing_and_ends_by_itself(tmp_path, step_mm):
    rig = watched(tmp_path).run(100).set(a_level=4000 + step_mm)
    seen = [rig.run(1).tank() for _ in range(20)]
    assert all(holds(tank, 400) and not tank["rate_m3_h"] for tank in seen)
    assert (rig.run(580).alarms, rig.tank()["table_volume_m3"]) == ({"step:A"}, None)
    assert "a.level" in rig.published("alarms")["alarms"][0]["message"]
    tank = rig.set(a_level=4000).run(400).tank()
    assert (tank["quality"], tank["table_volume_m3"], rig.alarms, rig.loadings) == ("good", approx(400), set(), [])


@pytest.mark.parametrize("silent_s", [0, 8, 900])
def test_the_zeros_of_a_gauge_that_restarts_are_not_a_level(tmp_path, silent_s):
    rig = watched(tmp_path).run(100).set(a_level=None).run(silent_s).set(a_level=0)
    seen = [rig.run(1).tank() for _ in range(5)]
    rig.set(a_level=4000)
    seen += [rig.run(1).tank() for _ in range(40)]
    assert all(holds(tank, 400) for tank in seen)
    assert seen[-1]["quality"] == "good"


def test_zeros_at_the_daemons_own_start_have_no_claim_over_the_real_level(tmp_path):
    assert watched(tmp_path, level_mm=0).run(40).set(a_level=4000).run(40).tank()["table_volume_m3"] == approx(400)


def test_a_lone_spike_leaves_the_tank_good_and_quiet(tmp_path):
    rig = watched(tmp_path).run(100)
    seen = [rig.set(a_level=mm).run(1).tank() for mm in (9900, 4000, 4000)]
    assert [(tank["quality"], tank["table_volume_m3"]) for tank in seen] == [("good", approx(400))] * 3
    assert raised(rig.run(20)) == []


def test_an_echo_that_ends_after_the_tank_has_filled_on_is_over(tmp_path):
    rig = watched(tmp_path).run(100).run(300, a_level=4300).set(a_level=2000).run(600)
    assert rig.set(a_level=4900).run(60, a_level=4960).tank()["table_volume_m3"] == approx(496, abs=0.1)


def test_a_second_false_level_is_no_better_than_the_first(tmp_path):
    rig = watched(tmp_path).run(100).set(a_level=6400).run(600).set(a_level=5200).run(60)
    assert rig.tank()["table_volume_m3"] is None


@pytest.mark.parametrize("mm_per_s", [5, 50, 200])
def test_a_smooth_flow_is_believed_however_fast(tmp_path, mm_per_s):
    rig = watched(tmp_path, level_mm=1000).run(100).run(40, a_level=1000 + 40 * mm_per_s)
    assert (rig.tank()["quality"], rig.tank()["table_volume_m3"]) == ("good", approx(100 + 4 * mm_per_s))
    assert [alarm for alarm in raised(rig.run(200)) if not alarm.startswith("gained")] == []


def test_with_no_filter_a_step_is_taken_at_once(tmp_path):
    tank = watched(tmp_path, {"filter_s": 0}).run(100).set(a_level=7000).run(1).tank()
    assert (tank["quality"], tank["table_volume_m3"]) == ("good", approx(700))


def test_a_key_overrides_the_fastest_flow(tmp_path):
    rig = watched(tmp_path, {"fastest_flow_m3_h": 100_000}).run(100).set(a_level=4200).run(100)
    assert (rig.tank()["table_volume_m3"], rig.alarms) == (approx(420), set())


def test_a_second_gauge_confirms_a_step_or_stands_in(tmp_path):
    rig = watched(tmp_path, {"fallback": SECOND}).run(100).set(a_level=5200).run(20)
    assert (rig.tank()["table_volume_m3"], rig.alarms) == (approx(400), {"step:A"})
    assert (rig.set(a_second=5200).run(40).tank()["table_volume_m3"], rig.alarms) == (approx(520), set())
    assert rig.set(a_level=0, a_second=0).run(20).tank()["table_volume_m3"] is None


@pytest.mark.parametrize("witness", ["tape", "word"])
def test_the_doubt_outlives_a_restart_until_the_mate_confirms(tmp_path, witness):
    rig = watched(tmp_path).run(100).set(a_level=5200).run(20)
    rig.restart()
    assert (rig.run(100).tank()["table_volume_m3"], rig.alarms) == (None, {"step:A"})
    if witness == "tape":
        tankd("manual", "set", rig.config, "A", "--level-mm", 5203)
    else:
        rig.enter(lambda _: [Draft(None, ConfirmReadings("A"))], "seen through the hatch")
    tank = rig.run(1).run(40).tank()
    assert (tank["quality"], tank["table_volume_m3"], rig.alarms) == ("good", approx(520), set())


def test_a_saturated_loop_is_a_bound_and_its_last_rate_raises_the_high_alarms(tmp_path):
    rig = watched(tmp_path, level_mm=8700).run(100).run(300, a_level=9020)
    tank = rig.set(a_level=Sample(9020, "mm", bound="at-least")).run(10).tank()
    assert (tank["table_volume_m3"], "at least 9020 mm" in tank["reasons"][0]) == (None, True)
    assert rig.alarms == {"out-of-range:A", "filling-blind:A"}
    assert {"high:A", "high-high:A"} <= rig.run(740).alarms


def test_a_radar_in_its_dead_zone_is_a_bound_that_counts_for_the_high_alarms(tmp_path):
    level = {"channel": "a.level", "measures": "ullage", "dead_zone_mm": 800}
    rig = watched(tmp_path, {"level": level, "reference_height_mm": 10400}).set(a_level=800).run(20)
    assert (rig.tank()["table_volume_m3"], rig.alarms) == (None, {"out-of-range:A", "high:A"})


def test_an_inclinometer_that_jumps_alone_is_doubted_but_a_lurch_is_believed(tmp_path):
    rig = watched(tmp_path, {"shape": BOX}, attitude=INCLINOMETER).run(100, each=noise(0.003, "hull.pitch"))
    assert holds(rig.set(hull_pitch=pitch_deg(2)).run(60).tank(), 400)
    assert rig.alarms == {"inclinometer"}
    rig.set(hull_pitch=0).run(60, each=noise(0.003, "hull.pitch"))
    tank = rig.set(hull_pitch=pitch_deg(2), a_level=4160).run(60, each=noise(0.003, "hull.pitch")).tank()
    assert (tank["quality"], tank["table_volume_m3"], rig.alarms) == ("good", approx(400, abs=0.1), set())


def test_a_false_echo_in_a_swell_that_moves_the_reading_as_fast(tmp_path):
    def swell(now_s):
        return {"a.level": 135 * math.sin(math.tau * now_s / 4.7)}

    rig = watched(tmp_path).run(200, each=swell).set(a_level=4400)
    assert all(holds(rig.run(4, each=swell).tank(), 400) for _ in range(30))
    assert rig.alarms == {"step:A"}
    assert rig.set(a_level=4000).run(150, each=swell).tank()["table_volume_m3"] == approx(400, abs=1)
