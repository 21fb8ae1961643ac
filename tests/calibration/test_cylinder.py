import math
from datetime import date

import numpy as np
import pytest
from fluids.geometry import V_horiz_conical
from manifold3d import Manifold
from pytest import approx

from tankd.calibration.cylinder import measure, survey_cylinder, true_error_pct
from tankd.calibration.survey.cylinder import CylinderKeys
from tankd.settings.vessel import load_vessel
from tests.calibration.surveys import TEE, TEE_M2, bevel, built, columns, cylinder, run
from tests.metrology.oracles import cylinder_under, segment_m2, under, without

WITHIN_M3 = 1e-4 * 314
LEVELS_MM = np.arange(0, 4981, 10.0)
AREA_M2 = math.pi * 2.5**2


def volumes_m3(levels_mm=LEVELS_MM, **keys):
    return survey_cylinder(CylinderKeys(**cylinder(**keys))).volumes_m3(np.array(levels_mm, dtype=float))


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return built(tmp_path_factory.mktemp("plain"), cylinder())


def test_every_centimetre_agrees_with_fluids_after_reduction_to_20c(tmp_path):
    belts = [
        {"horizontal_mm": [[across, across + 1]] * 3, "vertical_mm": [[up - 1, up]] * 3}
        for across, up in ((5006, 4990), (5010, 4998))
    ]
    survey = cylinder(air_temperature_c=-10, belts=belts, datum_height_mm=[11, 13], second_length_mm=[16004, 16004])
    table, grown = columns(built(tmp_path, survey) / "capacity.csv"), 1 + 30 * 11.3e-6
    assert table["level_cm"].tolist() == list(range(500))
    expected = [V_horiz_conical(5.001 * grown, 16.002 * grown, 0, 0.012 + cm / 100) for cm in range(500)]
    assert table["volume_m3"] == approx(expected, abs=6e-4)
    assert table["coefficient_m3_mm"][:-1] == approx(np.diff(table["volume_m3"]) / 10)


def test_the_trim_factors(plain):
    table = columns(plain / "trim.csv")
    assert (table["level_cm"][190], table["1"][190], table["-1"][190]) == (200, 1.046921, 0.953713)
    for pitch in (-2.5, -0.25, 0.75, 2.5):
        for row in range(0, 491, 7):
            level_m = 0.1 + row / 100
            found_m3 = table[f"{pitch:g}"][row] * 16 * segment_m2(2.5, level_m)
            assert found_m3 == approx(cylinder_under(5, 16, (12, 0, level_m), pitch), abs=1e-3)


def test_the_form_shows_the_printed_error_and_the_daemon_gets_the_true_one(plain):
    errors = columns(plain / "capacity.csv")["error_pct"]
    assert errors[250] == round(1.1 * math.hypot(1.180 * 0.08, 15 / 160, 0.00113), 2)
    assert np.isnan(errors).nonzero()[0].tolist() == [0, 500]
    keys = CylinderKeys(**cylinder(barge="81631", belts=cylinder()["belts"] * 4))
    expected = 1.1 * math.hypot(0.727 * 0.08, 10 / 160, 0.00113, 1.5 / 157.08)
    assert true_error_pct(keys, measure(keys), 2500) == approx(expected, abs=3e-5)
    assert f"table_pct = {1.1 * math.hypot(0.16, 15 / 160, 2 / 314.16):.3f}" in (plain / "vessel.toml").read_text()


def test_the_printed_bevel_follows_its_own_closed_form_and_the_gap_is_reported(tmp_path):
    result = run(tmp_path, cylinder(bevel=bevel()))
    assert "309.205 m³ at the top, and the exact shape 310.072 m³ (-0.28 %)" in result.stderr
    heights_m = np.arange(501) / 100
    areas_m2 = np.array([segment_m2(2.5, height_m) for height_m in heights_m])
    lost_m3 = (areas_m2 - segment_m2(2.5, 3.5)) * np.maximum(heights_m - 3.5, 0) / 1.5
    assert columns(tmp_path / "out/capacity.csv")["volume_m3"] == approx(16 * areas_m2 - lost_m3, abs=6e-4)


@pytest.mark.parametrize(("end", "cut"), [("bow", ((16, 0, 3.5), (3, 0, 4))), ("stern", ((0, 0, 3.5), (-3, 0, 4)))])
def test_the_exact_bevel_agrees_with_manifold3d(tmp_path, end, cut):
    body = without(Manifold.cylinder(16, 2.5, 2.5, 900).rotate((0, 90, 0)).translate((0, 0, 2.5)), *cut)
    out = built(tmp_path, cylinder(bevel=bevel(end), formulas="exact"))
    found_m3, factors = columns(out / "capacity.csv")["volume_m3"], columns(out / "trim.csv")["2"]
    assert found_m3 == approx([under(body, (0, 0, cm / 100)) for cm in range(501)], abs=WITHIN_M3 / 5)
    assert found_m3[440] * factors[430] == approx(under(body, (12, 0, 4.4), 2), abs=WITHIN_M3 / 5)
    written = load_vessel(out / "vessel.toml").tanks["1"].tank.shape.solid
    assert written.volume_m3(4.4, -math.tan(math.radians(2))) == approx(under(body, (0, 0, 4.4), 2), abs=WITHIN_M3 / 5)


@pytest.mark.parametrize("formulas", ["printed", "exact"])
@pytest.mark.parametrize(
    ("keys", "volume_m3", "lower_mm", "upper_mm"),
    [
        ({"tees": [TEE | {"count": 2, "above_bottom_mm": [520, 3020]}]}, 2 * TEE_M2 * 2.5, 500, 3000),
        ({"tees": [TEE | {"length_mm": 4000, "above_bottom_mm": [2020, 2140]}]}, TEE_M2 * 4, 2000, 2120),
        ({"sleeve": {"diameter_mm": 100, "wall_mm": 5, "above_datum_mm": [100, 4100]}}, math.pi * 0.002, 100, 4100),
        ({"pipes": [{"diameter_mm": 200, "above_datum_mm": [300, 4300]}]}, math.pi * 0.04, 300, 4300),
        ({"pipes": [{"diameter_mm": 200, "above_datum_mm": [-5, 3980]}]}, math.pi * 0.04, -20, 3980),
        ({"pipes": [{"diameter_mm": 200, "wall_mm": 20, "above_datum_mm": [0, 1000]}]}, math.pi * 0.0036, 0, 1000),
        ({"parts": [{"mass_kg": 790, "density_kg_m3": 7900, "above_datum_mm": [0, 1000]}]}, 0.1, 0, 1000),
        ({"sumps": [{"sides_mm": [500, 400], "depth_mm": 100}]}, -0.02, -120, -20),
        ({"sumps": [{"diameter_mm": 400, "depth_mm": 100}]}, -math.pi * 0.004, -120, -20),
    ],
)
def test_deadwood_grows_between_its_bounds_and_a_sump_adds(formulas, keys, volume_m3, lower_mm, upper_mm):
    tank = {"datum_height_mm": [20, 20], "formulas": formulas}
    lost_m3 = volumes_m3(**tank) - volumes_m3(**tank, **keys)
    assert lost_m3 == approx(np.interp(LEVELS_MM, [lower_mm, upper_mm], [0, volume_m3]), abs=1e-9)


def test_angle_and_bulb_profiles_are_a_slice_of_the_cylinder_in_the_printed_form():
    place = {"count": 5, "above_bottom_mm": [500, 2500]}
    angle = {"height_mm": 100, "flange_width_mm": 60, "flange_thickness_mm": 10, "overhang_mm": 52}
    parts = {"angles": [angle | place], "bulbs": [{"height_mm": 160, "thickness_mm": 10, "area_mm2": 2116} | place]}
    steel_m3, levels = 10 * (600 + 720 + 2116) / 1e6, [2500, 3500, 5000]

    def lost(**keys):
        return (volumes_m3(levels, **keys) - volumes_m3(levels, **keys, **parts)) / steel_m3

    at_bevel = segment_m2(2.5, 3.5) / AREA_M2
    assert lost() == approx([0.5, at_bevel, 1])
    assert lost(bevel=bevel()) == approx([0.5 / at_bevel, 1, 1 / at_bevel])
    assert lost(formulas="exact") == approx([1, 1, 1])


def test_the_sleeve_ends_the_table_and_the_date_starts_five_years():
    sleeve = {"diameter_mm": 100, "wall_mm": 5, "above_datum_mm": [100, 4800]}
    survey = cylinder(sleeve=sleeve, date=date(2024, 2, 29), dead_space_height_mm=[90, 90])
    tank = survey_cylinder(CylinderKeys(**survey))
    assert (tank.top_mm, tank.valid_until) == (4800, date(2029, 2, 28))
    assert tank.figures["dead_space_m3"] == approx(V_horiz_conical(5, 16, 0, 0.09))
