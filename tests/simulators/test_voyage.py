import math
import statistics

import pytest
from pytest import approx

from tankd_sim import load_scenario
from tankd_sim.instrument import Input, Instrument
from tankd_sim.keys import DeviceKeys
from tests.simulators.boxes import BOXES


def boxes(start, *steps, **more):
    return load_scenario(BOXES, {"start": start, "steps": steps, **more})


def test_flows_pauses_transfers_and_discharges_follow_one_another():
    voyage = boxes(
        {"volume_m3": {"A": 100}},
        {"duration_s": 3600, "flow_m3_h": {"A": 400, "B": 200}, "name": "loading"},
        {"duration_s": 600},
        {"duration_s": 100, "transfers": [{"from": "A", "to": "B", "volume_m3": 50}]},
        {"duration_s": 1800, "flow_m3_h": -300},
        {"duration_s": 0, "fill_pct": 90, "volume_m3": {"B": 10}},
    ).voyage
    expected = {-5: (100, 0), 900: (200, 50), 3900: (500, 200), 4250: (475, 225), 5200: (375, 175), 6100: (900, 10)}
    for time_s, volumes in expected.items():
        assert [tank.observed_volume_m3 for tank in voyage.truth(time_s).tanks.values()] == approx(volumes)
    assert (voyage.duration_s, voyage.truth(1).step, voyage.truth(1e6).step) == (6100, "loading", "")


def test_a_gauge_aft_and_to_starboard_reads_higher_by_the_stern_and_heeled_to_starboard():
    tanks = boxes({"fill_pct": 50, "trim_m": 1, "heel_deg": 2}).voyage.truth(0).tanks
    level_mm = 2500 + 8000 / 100 + 3000 * math.tan(math.radians(2))
    assert (tanks["A"].level_mm, tanks["A"].ullage_mm) == approx((level_mm, 6000 - level_mm))
    assert tanks["B"].level_mm == approx(2480)


def test_trim_and_heel_follow_the_weight_that_comes_aboard_on_top_of_what_the_steps_state():
    voyage = boxes(
        {"volume_m3": 100, "temperature_c": 15, "trim_m": 2},
        {"duration_s": 100, "volume_m3": {"A": 475}},
        {"duration_s": 100, "volume_m3": {"B": 475}, "trim_m": 1},
        vessel={"trim_moment_t_m_per_cm": 120, "heel_moment_t_m_per_deg": 300},
        cargo={"density_kg_m3": 800},
        tanks={"A": {"forward_m": 30, "starboard_m": 4}, "B": {"forward_m": -10, "starboard_m": -4}},
    ).voyage
    for time_s, expected in {0: (2, 0), 50: (1.625, 2), 100: (1.25, 4), 200: (0.5, 0)}.items():
        assert (voyage.truth(time_s).trim_m, voyage.truth(time_s).heel_deg) == approx(expected)


def test_splashing_scatters_one_tanks_level_about_the_truth():
    sources = boxes({"fill_pct": 50, "splash_mm": {"A": 30}}).sources
    levels = [sources["A.sounding"].at(time_s) for time_s in range(1000)]
    assert (statistics.mean(levels), statistics.stdev(levels)) == approx((2500, 30), abs=3)
    assert sources["A.sounding"].at(7) == levels[7]
    assert sources["B.sounding"].at(7) == approx(2480)


def test_cooling_keeps_the_mass_and_shrinks_cargo_and_steel():
    voyage = boxes(
        {"volume_m3": 500, "temperature_c": 15},
        {"duration_s": 10, "temperature_c": -32.8},
        cargo={"density_kg_m3": 772.3},
    ).voyage
    warm, cold = (voyage.truth(time_s).tanks["A"] for time_s in (0, 10))
    assert warm.mass_t == cold.mass_t == approx(386.15)
    assert 500 / cold.observed_volume_m3 == approx(1.048420, abs=5e-5)  # an example of API MPMS 11.1
    stretch = 1 - 12.5e-6 * 52.8
    assert cold.level_mm == approx(1000 * cold.observed_volume_m3 / (200 * stretch**2))
    assert cold.level_mm + cold.ullage_mm == approx(6000 * stretch)


def test_a_shore_meter_sees_the_cargo_at_its_own_temperature_and_pressure():
    voyage = boxes({}, cargo={"density_kg_m3": 843.502}).voyage
    assert 843.502 / voyage.swell(27.30, 2.45) == approx(836.15, abs=0.002)  # a check value for R 50.2.076


def test_a_volume_factor_shrinks_what_a_level_holds():
    tank = boxes({"volume_m3": 498.5}, vessel={"volume_factor": 0.997}).voyage.truth(0).tanks["A"]
    assert tank.level_mm == approx(2500)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("A.temperature1", 20),
        ("A.temperature2", 7),
        ("A.vapour_pressure", 3),
        ("B.bottom_pressure", 3 + (800 - 1.2) * 9.80665 * 2 / 1000),
        ("heartbeat", 12),
    ],
)
def test_sensors_feel_what_surrounds_them(source, expected):
    start = {"fill_pct": 50, "vapour_temperature_c": 7, "pressure_kpa": 3}
    scenario = boxes(start, cargo={"density_kg_m3": 800, "expansion_per_c": 0})
    assert scenario.sources[source].at(12.5) == approx(expected)


def test_waves_move_the_readings_about_a_truth_that_stays_calm():
    scenario = boxes({"fill_pct": 50, "heel_deg": 1, "wave_roll_deg": 2, "wave_level_mm": 10})
    times = [at / 2 for at in range(1400)]
    rolls = [scenario.sources["roll"].at(time_s) for time_s in times]
    levels = [scenario.sources["A.sounding"].at(time_s) for time_s in times]
    sloshes = [level - 2500 - 3000 * math.tan(math.radians(roll)) for level, roll in zip(levels, rolls, strict=True)]
    assert (min(rolls), statistics.mean(rolls), max(rolls)) == approx((-1, 1, 3), abs=0.05)
    assert (min(sloshes), max(sloshes)) == approx((-10, 10), abs=0.5)
    assert scenario.voyage.truth(3).tanks == scenario.voyage.truth(5).tanks


def test_noise_has_its_deviation_and_follows_the_seed():
    sources = boxes({"fill_pct": 50}, noise={"level_mm": 2}).sources
    keys = DeviceKeys(bus="bus", channels={"pv": "A.sounding"})

    def readings(seed):
        radar = Instrument("radar", keys, {"pv": Input("mm")}, sources, seed)
        return [radar.sense("pv", 0, noisy=True) for _ in range(2000)]

    assert readings(1) == readings(1) != readings(2)
    assert (statistics.mean(readings(1)), statistics.stdev(readings(1))) == approx((2500, 2), abs=0.15)
