import math

import pytest
from pytest import approx

from tankd_drivers.model import Sample, fault
from tests.support.watched import BOX, INCLINOMETER, SECOND, pitch_deg, raised, watched

THREE = {
    "temperatures": [
        {"channel": f"a.{name}", "height_mm": mm} for name, mm in (("low", 50), ("third", 2000), ("high", 4000))
    ]
}
THIRD = {"a": {"channels": {"third": {"register": 40, "type": "float32", "unit": "C"}}}}


def standard_m3(table_m3, temperature_c):
    """R 50.2.076 for crude of 870 kg/m³, and formula 4 of GOST R 8.822 for the steel."""
    warming = 613.9723 / 870**2 * (temperature_c - 15)
    return table_m3 * (1 + 25e-6 * (temperature_c - 20)) * math.exp(-warming * (1 + 0.8 * warming))


def holds(tank, true_m3):
    return abs(tank["standard_volume_m3"] - true_m3) <= tank["standard_uncertainty_m3"]


def three_probes(folder, **values):
    return watched(folder, THREE, 9000, devices=THIRD).set(**{"a_low": 30, "a_third": 30, "a_high": 30} | values)


@pytest.mark.parametrize("from_the_start", [False, True])
@pytest.mark.parametrize("probe", ["low", "third", "high"])
def test_one_of_three_probes_that_reads_zero_is_left_out_and_named(tmp_path, probe, from_the_start):
    rig = three_probes(tmp_path).run(0 if from_the_start else 100).set(**{f"a_{probe}": 0}).run(40)
    assert (rig.tank()["standard_volume_m3"], rig.alarms) == (approx(standard_m3(900, 30)), {"thermometer:A"})
    assert f"a.{probe}" in rig.published("alarms")["alarms"][0]["message"]
    assert (rig.set(**{f"a_{probe}": 30}).run(10).tank()["quality"], rig.alarms) == ("good", set())


@pytest.mark.parametrize("from_the_start", [False, True])
def test_the_only_wet_probe_reads_zero_while_the_twin_is_warm(tmp_path, from_the_start):
    rig = watched(tmp_path).set(a_low=30, b_low=30).run(0 if from_the_start else 100).set(a_low=0).run(60)
    tank = rig.tank()
    assert (tank["quality"], holds(tank, standard_m3(400, 30)), rig.alarms) == ("degraded", True, {"thermometer:A"})
    assert tank["mass_uncertainty_t"] == approx(0.870 * tank["standard_uncertainty_m3"])


def test_a_broken_probe_alarms_and_the_vapours_temperature_is_given_a_wide_margin(tmp_path):
    rig = watched(tmp_path).set(a_low=35).run(10).set(a_low=Sample(None, "C", fault("loop-broken"))).run(10)
    assert (holds(rig.tank(), standard_m3(400, 35)), rig.alarms) == (True, {"thermometer:A"})


def test_a_cold_layer_on_the_bottom_weighs_only_as_much_as_its_probe_stands_for(tmp_path):
    rig = three_probes(tmp_path, a_low=19).run(60)
    tank = rig.tank()
    assert (tank["quality"], tank["temperature_c"]) == ("good", approx(30 - 11 * 1025 / 9000))
    assert holds(tank, standard_m3(900, 30 - 11 * 300 / 9000))
    assert raised(rig) == []


def test_a_probe_that_the_liquid_reaches_may_jump(tmp_path):
    rig = watched(tmp_path, level_mm=4800).set(a_low=45, a_high=10, b_low=45).run(60).run(198, a_level=4998)
    rig.set(a_high=45).run(600, a_level=5600)
    assert (rig.tank()["temperature_c"], rig.tank()["quality"], rig.alarms) == (45, "good", set())


def test_water_that_trim_hides_from_its_gauge_is_in_the_bound(tmp_path):
    """At 3 m of trim, a wedge that just fails to reach a gauge 11 m from the aft bulkhead holds 9.075 m³."""
    tank = {"water": SECOND, "shape": BOX | {"gauge_from_aft_mm": 11000}}
    rig = watched(tmp_path, tank, attitude=INCLINOMETER).set(hull_pitch=pitch_deg(3), a_level=8860, a_second=0)
    tank = rig.set(a_low=15, a_high=15).run(40).tank()
    assert (tank["table_volume_m3"], holds(tank, standard_m3(880, 15))) == (approx(889), True)


@pytest.mark.parametrize("after_silence", [False, True])
def test_a_probes_first_reading_after_power_on_does_not_outweigh_the_rest(tmp_path, after_silence):
    rig = watched(tmp_path).set(a_low=25, b_low=25)
    if after_silence:
        rig.run(200).set(a_low=None).run(900, 5)
    tank = rig.set(a_low=85).run(1).set(a_low=25).run(30).tank()
    assert (tank["temperature_c"], tank["standard_volume_m3"], rig.alarms) == (25, approx(standard_m3(400, 25)), set())
