import math

import pytest
from pytest import approx

from tests.support.watched import (
    BOX,
    INCLINOMETER,
    MM_PER_M_OF_TRIM,
    SECOND,
    holds,
    noise,
    pitch_deg,
    raised,
    watched,
    whole_mm,
)


def filling(folder):
    """Both tanks take 300 m³/h, by gauges of whole millimetres with no noise, and have reached 85 %."""
    rig = watched(folder, level_mm=8000).run(100)
    return rig.run(600, each=whole_mm(rig), a_level=8500, b_level=8500)


def test_a_gauge_of_whole_millimetres_that_sticks_while_its_neighbour_fills_on(tmp_path):
    """A valve that is shut as the shore eases off gives the same readings, so the figure must cover both."""
    rig = filling(tmp_path)
    tank = rig.run(120, each=whole_mm(rig), b_level=8600).tank()
    assert (tank["quality"], holds(tank, 850), holds(tank, 860), rig.alarms) == ("degraded", True, True, {"frozen:A"})
    assert "filling-blind:A" in rig.run(1380, 2, each=whole_mm(rig), b_level=9750).alarms
    assert (holds(rig.tank(), 975), raised(rig)) == (True, ["frozen:A", "high:B", "filling-blind:A"])
    assert rig.set(a_level=9750).run(40).tank()["table_volume_m3"] == approx(975)
    assert (rig.tank()["quality"], rig.alarms) == ("good", {"high:A", "high:B"})


@pytest.mark.parametrize("how", ["the neighbour takes its flow", "the shore stops", "it shuts slowly"])
def test_a_shut_valve_is_not_a_frozen_gauge(tmp_path, how):
    rig = filling(tmp_path)
    if how == "it shuts slowly":
        for mm in (6, 4, 2):
            rig.run(10, each=whole_mm(rig), a_level=rig.values["a.level"] + mm, b_level=rig.values["b.level"] + 8.3)
    gain_mm = {"the neighbour takes its flow": 667, "the shore stops": 0, "it shuts slowly": 333}[how]
    rig.run(400, each=whole_mm(rig), b_level=rig.values["b.level"] + gain_mm)
    assert (rig.tank()["quality"], raised(rig)) == ("good", [])


def test_a_fine_gauge_that_sticks_leaves_no_total_and_stays_frozen_through_a_restart(tmp_path):
    rig = watched(tmp_path).run(100, each=noise(0.3, "a.level")).run(300, each=noise(0.3, "a.level"), a_level=4250)
    assert (rig.run(40).alarms, rig.totals["observed_volume_m3"]) == ({"frozen:A"}, None)
    rig.restart()
    assert rig.run(10).tank()["table_volume_m3"] is None
    assert (rig.run(10, each=noise(0.3, "a.level")).tank()["quality"], rig.alarms) == ("good", set())


def test_a_gauge_that_holds_while_the_trim_changes(tmp_path):
    rig = watched(tmp_path, {"shape": BOX}, attitude=INCLINOMETER).run(100).run(300, hull_pitch=pitch_deg(1))
    assert (rig.tank()["table_volume_m3"], rig.alarms) == (None, {"frozen:A"})


def test_two_gauges_that_drift_apart_are_both_within_the_uncertainty(tmp_path):
    rig, both = watched(tmp_path, {"fallback": SECOND}), noise(0.3, "a.level", "a.second")
    for level_mm in (4000, 4020, 4100):
        assert holds(rig.run(200, each=both, a_level=level_mm).tank(), 400)
    assert rig.alarms == {"disagreement:A"}


def trimmed(folder, trim_m, level_mm, **attitude):
    rig = watched(folder, {"shape": BOX}, level_mm, attitude=INCLINOMETER | attitude)
    rig.set(hull_pitch=pitch_deg(trim_m), a_level=level_mm + MM_PER_M_OF_TRIM * trim_m, hull_aft=trim_m)
    return rig.run(100, each=noise(0.003, "hull.pitch", "hull.roll"))


def test_an_inclinometer_that_freezes_while_she_loads_to_an_even_keel(tmp_path):
    rig = trimmed(tmp_path, 1.5, 1000)
    for part in range(1, 11):
        level_mm, trim_m = 1000 + 810 * part, 1.5 - 0.15 * part
        rig.run(300, 2, a_level=level_mm + MM_PER_M_OF_TRIM * trim_m, b_level=level_mm)
        assert holds(rig.tank(), level_mm / 10) and rig.tank()["table_volume_m3"]
    assert (rig.tank()["quality"], rig.alarms) == ("degraded", {"inclinometer"})


def test_a_silent_inclinometer_keeps_its_last_trim_and_books_nothing(tmp_path):
    rig = trimmed(tmp_path, 3, 3000).set(hull_pitch=None, hull_roll=None)
    first, later = rig.run(10).tank(), rig.run(1800, 5).tank()
    assert first["table_volume_m3"] == later["table_volume_m3"] == approx(300, abs=0.1)
    assert (later["quality"], later["uncertainty_m3"] > 3 * first["uncertainty_m3"], rig.loadings) == (
        "degraded",
        True,
        [],
    )


def test_draught_gauges_show_up_an_inclinometer_that_drifts(tmp_path):
    draughts = {"trim_draughts": {"fore": "hull.fore", "aft": "hull.aft", "apart_m": 100}}
    rig = trimmed(tmp_path, 1, 3000, **draughts)
    rig.run(600, each=noise(0.3, "a.level"), hull_pitch=pitch_deg(2))
    assert holds(rig.tank(), 300) and rig.tank()["table_volume_m3"]
    assert rig.alarms == {"inclinometer"}


@pytest.mark.parametrize(("heel_deg", "quality"), [(0.1, "good"), (2, "degraded")])
def test_with_no_heel_table_the_heel_goes_into_the_uncertainty(tmp_path, heel_deg, quality):
    """The gauge is in truth 4 m from the middle, where a degree is 70 mm."""
    rig = watched(tmp_path, attitude=INCLINOMETER).set(hull_roll=heel_deg, a_level=1000 + 70 * heel_deg).run(40)
    assert (rig.tank()["quality"], holds(rig.tank(), 100)) == (quality, True)


def test_a_coarse_gauge_that_stops_in_a_swell_that_goes_on_but_not_in_one_that_dies(tmp_path):
    def swell(rig, heights_mm):
        def at(now_s):
            wave = math.sin(math.tau * now_s / 30)
            return {f"{tank}.level": 10 * round(height(now_s) * wave / 10) for tank, height in heights_mm.items()}

        return rig.run(300, 2, each=at)

    steady, dying = (lambda _: 80), (lambda now_s: max(0, 80 - (now_s - 300) / 2))
    stuck, calmed = (swell(watched(tmp_path / it), {"a": steady, "b": steady}) for it in "12")
    assert swell(stuck, {"b": steady}).alarms == {"frozen:A"}
    assert raised(swell(calmed, {"a": dying, "b": dying}).run(200, 2)) == []
