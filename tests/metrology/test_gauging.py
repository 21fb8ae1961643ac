import math
from dataclasses import replace

import pytest
from pytest import approx

from tankd.metrology.gauging import Observation, gauge
from tankd.metrology.oil import Cargo
from tankd.metrology.solid import loft, rectangle
from tankd.metrology.tank import Errors, Shape, Shell
from tests.metrology.tanks import box_tank, table

CRUDE = Cargo("crude", "r50.2.076", "crude", 870)
BETA = 613.9723 / 870**2
HALF = Observation(5000, trim_m=0, heel_deg=0, temperature_c=20)
SHAPED = box_tank(shape=Shape(loft(20, rectangle(10, 10)), 2, 4))


def ctl(temperature_c):
    return math.exp(-BETA * (temperature_c - 15) * (1 + 0.8 * BETA * (temperature_c - 15)))


def test_from_level_to_mass():
    steps = []
    seen = replace(HALF, level_mm=6000, measures="ullage", temperature_c=40)
    found = gauge(box_tank(reference_height_mm=11000), seen, CRUDE, steps=steps)
    assert (found.quality, found.reasons, found.level_mm, found.ullage_mm) == ("good", (), 5000, 6000)
    assert (found.table_volume_m3, found.fill_pct, found.observed_volume_m3) == approx((1000, 50, 1000.5))
    standard = 1000.5 * ctl(40)
    assert (found.standard_volume_m3, found.mass_t) == approx((standard, standard * 0.87))
    assert found.mass_in_air_t == approx(standard * 0.8689)
    assert "t.csv, row 3" in "\n".join(map(str, steps))
    assert f"{standard:.3f}" in "\n".join(map(str, steps))


def test_a_mass_that_lacks_a_temperature_has_its_reason_even_in_a_ballast_tank():
    found = gauge(replace(box_tank(), needs_temperature=False), replace(HALF, temperature_c=None), CRUDE)
    assert (found.mass_t, [it.code for it in found.reasons]) == (None, ["temperature-unknown"])


def test_the_mass_is_the_same_at_either_base():
    at_15, at_20 = (gauge(box_tank(), HALF, CRUDE, base_c) for base_c in (15, 20))
    assert at_20.standard_volume_m3 == approx(1000)
    assert at_20.mass_t == approx(at_15.mass_t)


@pytest.mark.parametrize(
    ("shell", "by_tape", "per_c"),
    [
        (Shell(), False, 25e-6),
        (Shell(), True, 37.5e-6),
        (Shell(gauge_expansion_per_c=23e-6), False, 48e-6),
        (Shell("independent", 9e-6), False, 27e-6),
        (Shell("membrane"), True, 0),
    ],
)
def test_each_kind_of_shell(shell, by_tape, per_c):
    found = gauge(box_tank(shell=shell), replace(HALF, temperature_c=-160, by_tape=by_tape), None)
    assert (found.quality, found.observed_volume_m3) == ("good", approx(1000 * (1 - 180 * per_c)))
    assert found.standard_volume_m3 is None


def test_a_gauges_temperature_table_corrects_the_gauge_and_not_a_tape():
    cells = {0: [12, 0], 11000: [12, 0]}
    correction = table(cells, "ullage", cells="level", columns="vapour-temperature", column_values=[-100, 20])
    tank, cold = box_tank(correction, reference_height_mm=11000), replace(HALF, vapour_temperature_c=-40)
    assert gauge(tank, cold, None).table_volume_m3 == approx(0.2 * 4994)
    assert gauge(tank, replace(cold, by_tape=True), None).table_volume_m3 == approx(1000)
    assert "vapour-temperature is unknown" in str(gauge(tank, HALF, None).reasons[0])


def test_the_uncertainty_by_hand():
    found = gauge(SHAPED, HALF, CRUDE)
    slope = math.tan(math.radians(0.05))
    expected = 1.1 * math.hypot(3.0, 0.6, 200 * 8 * slope, 200 * 4 * slope, 1000 * 25e-6 * 0.2)
    assert found.uncertainty_m3 == approx(expected)
    assert found.standard_uncertainty_m3 == approx(ctl(20) * math.hypot(expected, 1.1 * 1000 * BETA * 0.2), rel=1e-5)


@pytest.mark.parametrize("level_mm", [0, 9999, 10000])
def test_the_levels_error_counts_in_full_at_the_ends_of_the_table(level_mm):
    tank = box_tank(errors=Errors(table_pct=0, temperature_c=0))
    assert gauge(tank, replace(HALF, level_mm=level_mm), None).uncertainty_m3 == approx(1.1 * 0.6)


@pytest.mark.parametrize(("missing", "least_m3"), [("trim_m", 30), ("heel_deg", 15), ("temperature_c", 3.8)])
def test_an_assumption_is_stated_and_widens_the_uncertainty(missing, least_m3):
    found = gauge(SHAPED, replace(HALF, **{missing: None}), CRUDE)
    assert (found.quality, found.observed_volume_m3) == ("degraded", approx(1000))
    assert f"{missing.split('_')[0]} is unknown" in str(found.reasons[0])
    assert found.uncertainty_m3 > least_m3


def test_a_dry_gauge_cannot_tell_a_wedge_from_an_empty_tank():
    found = gauge(SHAPED, replace(HALF, level_mm=1, trim_m=-2), None)
    assert (found.quality, found.observed_volume_m3) == ("degraded", approx(10 * 0.361**2 / 0.04))
    assert found.uncertainty_m3 > found.observed_volume_m3
    assert gauge(SHAPED, replace(HALF, level_mm=1, trim_m=-0.001), None).quality == "good"


def test_a_trim_that_nothing_corrects_is_stated():
    assert gauge(box_tank(), replace(HALF, trim_m=0.05), None).quality == "good"
    assert "no trim correction" in str(gauge(box_tank(), replace(HALF, trim_m=1), None).reasons[0])


@pytest.mark.parametrize(("temperature_c", "observed"), [(160, 1003.5), (850, 1000), (math.nan, 1000)])
def test_a_temperature_out_of_range_gives_no_mass(temperature_c, observed):
    found = gauge(box_tank(), replace(HALF, temperature_c=temperature_c), CRUDE)
    assert (found.quality, found.observed_volume_m3, found.mass_t) == ("degraded", approx(observed), None)


@pytest.mark.parametrize("level_mm", [None, 10500])
def test_no_level_in_the_table_means_no_figure(level_mm):
    found = gauge(box_tank(), replace(HALF, level_mm=level_mm, reasons=("given",)), CRUDE)
    assert (found.quality, found.level_mm, found.reasons[-1]) == ("bad", level_mm, "given")
    assert {found.table_volume_m3, found.mass_t, found.fill_pct, found.uncertainty_m3} == {None}


def test_free_water_lies_in_its_own_wedge_and_is_not_oil():
    dry, wet = (gauge(SHAPED, replace(HALF, trim_m=2, water_mm=mm), CRUDE) for mm in (0, 100))
    assert (dry.water_volume_m3, wet.water_volume_m3) == approx((0, 4.9))
    assert wet.observed_volume_m3 == dry.observed_volume_m3 == approx(968)
    assert wet.standard_volume_m3 == approx((968 - 4.9) * ctl(20))
    assert wet.standard_uncertainty_m3 > gauge(SHAPED, replace(HALF, trim_m=2), CRUDE).standard_uncertainty_m3


def test_water_above_the_liquid_gives_no_oil_figure():
    assert gauge(box_tank(), replace(HALF, water_mm=5004), CRUDE).standard_volume_m3 == 0
    found = gauge(box_tank(), replace(HALF, water_mm=5100), CRUDE)
    assert (found.quality, found.standard_volume_m3) == ("degraded", None)
    assert "above the liquid" in str(found.reasons[0])
