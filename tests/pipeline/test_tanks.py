import math
import random
from datetime import date

import pytest
from pytest import approx

from tankd_drivers.model import Sample, fault
from tests.support.configs import boxes
from tests.support.processes import refusal
from tests.support.rig import Rig

SECOND = {"channel": "a.second", "measures": "sounding"}
SHAPE = {"kind": "box", "length_mm": 10000, "width_mm": 10000, "height_mm": 10000, "gauge_from_aft_mm": 1000}


def rig_with(folder, tank=None, **sections):
    return Rig(boxes(folder, sections, {"tanks": {"A": tank or {}}}))


def test_volume_shell_oil_and_mass(tmp_path):
    tank = rig_with(tmp_path).set(a_level=6000, a_low=30, a_high=30).run(2).tank()
    alpha = 613.9723 / 870**2  # R 50.2.076, crude oil
    observed_m3 = 600 * (1 + 2 * 12.5e-6 * 10)
    standard_m3 = observed_m3 * math.exp(-alpha * 15 * (1 + 0.8 * alpha * 15))
    assert (tank["quality"], tank["table_volume_m3"], tank["temperature_c"]) == ("good", approx(600), 30)
    assert tank["observed_volume_m3"] == approx(observed_m3)
    assert (tank["standard_volume_m3"], tank["mass_t"]) == approx((standard_m3, standard_m3 * 0.870))


def test_only_submerged_thermometers_count(tmp_path):
    rig = rig_with(tmp_path).set(a_level=4000, a_low=30, a_high=5).run(1)
    assert (rig.tank()["temperature_c"], rig.tank()["quality"]) == (30, "good")
    tank = rig.set(a_level=20).run(1).tank()
    assert (tank["temperature_c"], tank["quality"]) == (30, "degraded")


def test_a_missing_thermometer_degrades_and_a_missing_level_is_null(tmp_path):
    rig = rig_with(tmp_path).set(a_level=6000, a_low=Sample(None, "C", fault("uncoded", text="open circuit"))).run(1)
    assert (rig.tank()["quality"], rig.tank()["reasons"]) == ("degraded", ["a.low: open circuit"])
    tank = rig.set(a_level=Sample(None, "mm", fault("fault-bits", bits="8000"))).run(1).tank()
    assert (tank["quality"], tank["observed_volume_m3"], tank["mass_t"]) == ("bad", None, None)
    totals = rig.totals
    assert (totals["complete"], totals["missing"], totals["observed_volume_m3"]) == (False, ["A"], None)
    assert totals["partial"]["table_volume_m3"] == approx(100)


def test_a_silent_gauge_goes_stale_with_its_own_time_and_comes_back(tmp_path):
    rig = rig_with(tmp_path).run(3)
    heard = rig.tank()["time"]
    tank = rig.set(a_level=None).run(7).tank()
    assert (tank["quality"], tank["time"], tank["observed_volume_m3"]) == ("stale", heard, None)
    assert (tank["last_known"]["level_mm"], rig.totals["quality"]) == (1000, "stale")
    tank = rig.set(a_level=3000).run(1).tank()
    assert (tank["quality"], tank["level_mm"], tank["rate_m3_h"]) == ("good", 3000, None)


@pytest.mark.parametrize("sample", [Sample(1e20, "mm"), Sample(5.0, "bar"), Sample(10500, "mm"), Sample(-500, "mm")])
def test_a_senseless_level_gives_no_figure(tmp_path, sample):
    tank = rig_with(tmp_path).set(a_level=sample).run(1).tank()
    assert (tank["quality"], tank["table_volume_m3"]) == ("bad", None)
    assert tank["reasons"]


def test_waves_cancel_and_a_steady_flow_is_not_trailed(tmp_path):
    rig = rig_with(tmp_path, attitude={"filter_s": 30})
    rig.run(8, each=lambda s: {"a.level": 80 * math.sin(2 * math.pi * s / 7)})
    assert rig.tank()["quality"] == "degraded"
    tank = rig.run(300, each=lambda s: {"a.level": 80 * math.sin(2 * math.pi * s / 7)}, a_level=1300).tank()
    assert (tank["quality"], tank["level_mm"]) == ("good", approx(1300, abs=4))
    assert tank["rate_m3_h"] == approx(360, rel=0.01)
    assert tank["time_to_stop_s"] == approx(8200, rel=0.01)  # 820 m³ to 95 %, at 0.1 m³ a second


def test_the_inclinometer_then_the_draughts_then_an_assumption(tmp_path):
    attitude = {"pitch": "hull.pitch", "roll": "hull.roll"}
    attitude["trim_draughts"] = {"fore": "hull.fore", "aft": "hull.aft", "apart_m": 80}
    rig = rig_with(tmp_path, {"shape": SHAPE}, attitude=attitude)
    tank = (
        rig.set(a_level=5000, hull_pitch=math.degrees(math.atan(0.01)), hull_fore=3.0, hull_aft=3.8)
        .run(1)
        .run(1)
        .tank()
    )
    assert (tank["quality"], tank["trim_m"], tank["table_volume_m3"]) == ("good", approx(1), approx(496))
    tank = rig.set(hull_pitch=None).run(8).tank()
    assert (tank["quality"], tank["trim_m"], tank["table_volume_m3"]) == ("degraded", approx(1), approx(496))
    tank = rig.set(hull_aft=None).run(8).tank()
    assert (tank["trim_m"], tank["table_volume_m3"]) == (approx(1), approx(496))
    assert "last-angle-kept" in tank["reason_codes"]
    rig.restart()
    tank = rig.run(8).tank()
    assert (tank["trim_m"], tank["table_volume_m3"]) == (None, approx(500))
    assert "trim is unknown; even keel was assumed" in tank["reasons"]


def test_level_from_pressure(tmp_path):
    level = {"channel": "a.bottom", "measures": "pressure", "height_mm": 200}
    rig = rig_with(tmp_path, {"level": level, "pressure": "a.vapour"})
    tank = rig.set(a_low=15, a_high=15, a_vapour=7, a_bottom=7 + (870 - 1.2) * 9.80665 * 6 / 1000).run(1).tank()
    assert tank["level_mm"] == approx(6200)
    assert rig.set(a_bottom=7).run(1).tank()["level_mm"] is None
    assert rig.set(a_bottom=50, a_vapour=Sample(None, "kPa", fault("not-finite"))).run(1).tank()["level_mm"] is None


def test_a_sensors_own_curve_is_not_extrapolated(tmp_path):
    curve = [[4, 0], [12, 4000], [20, 10000]]
    rig = rig_with(tmp_path, {"level": {"channel": "a.loop", "measures": "sounding", "curve": curve, "offset_mm": 5}})
    assert rig.set(a_loop=16).run(1).tank()["level_mm"] == approx(7005)
    assert rig.set(a_loop=20.4).run(1).tank()["reasons"] == ["a.loop is outside its curve"]


def test_free_water_is_deducted(tmp_path):
    tank = rig_with(tmp_path, {"water": SECOND}).set(a_level=5000, a_second=300, a_low=15).run(1).tank()
    assert (tank["water_volume_m3"], tank["standard_volume_m3"]) == approx((30, 470), rel=2e-4)


def test_the_fallback_stands_in_and_a_disagreement_alarms(tmp_path):
    rig = rig_with(tmp_path, {"fallback": SECOND}).set(a_second=1010).run(8)
    assert (rig.tank()["quality"], rig.alarms) == ("good", set())
    assert (rig.set(a_second=1100).run(8).tank()["quality"], rig.alarms) == ("degraded", {"disagreement:A"})
    tank = rig.set(a_level=None).run(8).tank()
    assert (tank["level_mm"], tank["reasons"][-1]) == (1100, "the fallback gauge is in use")


def test_a_noisy_gauge_that_holds_exactly_is_frozen_but_a_quiet_one_is_not(tmp_path):
    chance, rig = random.Random(1), rig_with(tmp_path, alarms={"frozen_s": 60})
    rig.run(100, each=lambda _: {"a.level": chance.gauss(0, 0.3)}).run(70)
    assert (rig.alarms, rig.tank("A")["quality"], rig.tank("B")["quality"]) == ({"frozen:A"}, "bad", "good")
    assert not rig.set(a_level=1000.2).run(1).alarms


def test_a_gauge_that_holds_while_the_second_moves_is_frozen(tmp_path):
    rig = rig_with(tmp_path, {"fallback": SECOND}, alarms={"frozen_s": 60}).run(5).run(70, a_second=1500)
    assert "frozen:A" in rig.alarms
    assert rig.tank()["level_mm"] == approx(1500)


def test_lapsed_verification_degrades_and_alarms(tmp_path):
    rig = rig_with(tmp_path, {"verification": {"valid_until": date(2027, 1, 15)}}).run(2)
    assert (rig.tank()["quality"], rig.alarms) == ("good", set())
    rig.wall_offset_s += 86400
    assert (rig.run(2).tank()["quality"], rig.alarms) == ("degraded", {"verification:A"})


@pytest.mark.parametrize("step_s", [3600, -3600, -1_800_000_000, 365 * 86400])
def test_a_step_of_the_clock_changes_no_rate_order_or_loading(tmp_path, step_s):
    rig = rig_with(tmp_path).run(100)
    rig.wall_offset_s += step_s
    rig.run(3)
    assert rig.tank()["rate_m3_h"] == 0
    rig.run(497)
    records = rig.logged("record")
    assert len(records) == 60
    assert not rig.loadings
    assert [it["step_s"] for it in rig.logged("event") if it["event"] == "clock-step"] == [step_s]
    assert ("clock" in rig.alarms) == (step_s < -(10**9))


@pytest.mark.parametrize("silent", ["hull_roll", "a_level"])
@pytest.mark.parametrize("gap_s", range(8, 15))
def test_an_instrument_that_returns_in_a_swell_gives_no_wrong_good_figure(tmp_path, silent, gap_s):
    """The gauge is 4 m to starboard of the tank's middle, so the level at it follows the roll."""
    attitude = {"pitch": "hull.pitch", "roll": "hull.roll", "filter_s": 30}
    rig = rig_with(tmp_path, {"shape": SHAPE | {"gauge_to_starboard_mm": 4000}}, attitude=attitude)

    def step(**silence):
        roll_deg = 4 * math.sin(2 * math.pi * (rig.now_s + 1) / 7)
        rig.set(**{"hull_roll": roll_deg, "a_level": 5000 + 4000 * math.tan(math.radians(roll_deg))} | silence)
        return rig.run(1).tank()

    seen = [step() for _ in range(40)]
    for _ in range(gap_s):
        step(**{silent: None})
    seen += [step() for _ in range(40)]
    assert [
        tank["table_volume_m3"] for tank in seen if tank["quality"] == "good" and abs(tank["table_volume_m3"] - 500) > 2
    ] == []
    assert seen[-1]["quality"] == "good"


def test_a_reference_height_that_cannot_be_fails_check_but_stops_no_gauging_that_can_do_without_it(tmp_path):
    rig = rig_with(tmp_path, {"reference_height_mm": 10.4}).run(2)
    assert (rig.tank()["table_volume_m3"], rig.tank()["ullage_mm"], rig.tank()["quality"]) == (100, None, "degraded")
    assert "was 10400 meant" in refusal("check", rig.config)


@pytest.mark.parametrize(("vessel", "widest_m3"), [({}, 3), ({"gravity_m_s2": 9.7803}, 1)])
def test_a_level_from_pressure_at_the_equator(tmp_path, vessel, widest_m3):
    level = {"channel": "a.bottom", "measures": "pressure", "height_mm": 0, "error_mm": 2}
    rig = rig_with(tmp_path, {"level": level, "errors": {"table_pct": 0.05}}, vessel=vessel)
    tank = rig.set(a_low=15, a_high=15, a_bottom=(870 - 1.2) * 9.7803 * 9.5 / 1000).run(2).tank()
    assert abs(tank["table_volume_m3"] - 950) <= tank["uncertainty_m3"] < widest_m3


def test_an_absurd_pitch_takes_the_roll_with_it(tmp_path):
    rig = rig_with(tmp_path, {"shape": SHAPE}, attitude={"pitch": "hull.pitch", "roll": "hull.roll"}).run(5)
    tank = rig.set(hull_pitch=150, hull_roll=-31).run(10).tank()
    assert (tank["heel_deg"], tank["table_volume_m3"], rig.alarms) == (0, approx(100), {"inclinometer"})
