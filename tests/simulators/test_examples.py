import pytest
from pytest import approx

from tankd.metrology.gauging import Observation, gauge
from tankd.metrology.units import convert, trim_of
from tankd.settings.vessel import load_vessel
from tankd_sim import Simulation, load_scenario
from tests.simulators import example_tables
from tests.simulators.example_tables import CONFIG
from tests.simulators.polling import polling

QUIET = {"noise": {"level_mm": 0, "temperature_c": 0, "pressure_kpa": 0, "angle_deg": 0}}


def sweep(trim_m, heel_deg):
    """From 10 % to 90 % full in 80 seconds."""
    start = {"fill_pct": 10, "temperature_c": 25, "pressure_kpa": 4, "trim_m": trim_m, "heel_deg": heel_deg}
    return {"start": start, "steps": [{"duration_s": 80, "fill_pct": 90}]}


def worst_error_pct(name):
    """Of capacity, between the truth and the daemon's gauging of the true level by the example's tables."""
    vessel, worst = load_vessel(CONFIG / name), 0.0
    for trim_m, heel_deg in ((1, 2), (1, -2), (-1, 2), (-1, -2), (0.75, 1.5)):
        voyage = load_scenario(CONFIG / name / "ship.toml", sweep(trim_m, heel_deg)).voyage
        for time_s in range(0, 81, 4):
            for tank, true in voyage.truth(time_s).tanks.items():
                measures = vessel.tanks[tank].keys.level.measures
                level_mm = true.ullage_mm if measures == "ullage" else true.level_mm
                gauged = gauge(vessel.tanks[tank].tank, Observation(level_mm, measures, trim_m, heel_deg, 25), None)
                assert gauged.quality == "good", gauged.reasons
                worst = max(worst, 100 * abs(gauged.observed_volume_m3 - true.observed_volume_m3) / true.capacity_m3)
    return worst


@pytest.mark.parametrize("name", ["barge", "tanker"])
def test_the_tables_give_the_simulators_volumes_under_trim_and_heel(name):
    assert worst_error_pct(name) < 0.05


@pytest.mark.parametrize(("name", "tanks"), [("barge", 6), ("tanker", 16)])
async def test_every_channel_of_the_config_is_wired_to_its_own_tank(name, tanks):
    vessel = load_vessel(CONFIG / name)
    assert (len(vessel.tanks), vessel.warnings, vessel.table_faults) == (tanks, (), ())
    start = {
        key: {tank: first + step * at for at, tank in enumerate(vessel.tanks)}
        for key, first, step in (("fill_pct", 86, 0.5), ("temperature_c", 25, 1), ("pressure_kpa", 1, 1))
    }
    scenario = load_scenario(CONFIG / name / "ship.toml", QUIET, {"start": start | {"trim_m": 1, "heel_deg": 2}})
    async with Simulation(scenario) as sim, polling(vessel.buses, sim.ports) as read:
        samples = await read()

    def value(channel):
        return convert(samples[channel].value, samples[channel].unit)

    assert trim_of(value(vessel.attitude.pitch), vessel.lbp_m) == approx(1, abs=0.002)
    assert value(vessel.attitude.roll) == approx(2, abs=0.001)
    for tank, true in sim.truth().tanks.items():
        keys = vessel.tanks[tank].keys
        level_mm = true.ullage_mm if keys.level.measures == "ullage" else true.level_mm
        assert value(keys.level.channel) == approx(level_mm, abs=0.4)
        assert value(keys.pressure) == approx(true.pressure_kpa, abs=0.02)
        for thermometer in keys.temperatures:
            assert value(thermometer.channel) == approx(true.temperature_c, abs=0.01)


@pytest.mark.parametrize("path", ["barge/demo.toml", "barge/loading.toml", "tanker/loading.toml"])
def test_each_scenario_loads_the_ship_within_her_tables(path):
    vessel, voyage = load_vessel((CONFIG / path).parent), load_scenario(CONFIG / path).voyage
    truths = [voyage.truth(voyage.duration_s * at / 30) for at in range(31)]
    for truth in truths:
        for tank, true in truth.tanks.items():
            seen = Observation(true.ullage_mm, "ullage", truth.trim_m, truth.heel_deg, true.temperature_c)
            assert gauge(vessel.tanks[tank].tank, seen, None).quality == "good"
    assert (
        truths[0].observed_volume_m3
        < 0.05 * vessel.capacity_m3
        < 0.92 * vessel.capacity_m3
        < truths[-1].observed_volume_m3
    )


def test_a_shipped_table_is_what_the_script_writes():
    path, text = next(example_tables.barge_tables("3S", example_tables.barge_tanks()["3S"]))
    assert (CONFIG / path).read_text() == text
