import math

import numpy as np
import pytest
from fluids.geometry import V_horiz_conical
from hypothesis import given
from hypothesis import strategies as st
from manifold3d import CrossSection

from tankd_sim.hull import Space
from tankd_sim.keys import ShapeKeys
from tests.simulators.example_tables import Tank, barge_tanks


def prism(length_mm, mirror=False, deadwood=(), **section):
    return Space(ShapeKeys(sections=[{"x_mm": 0, **section}, {"x_mm": length_mm}], deadwood=deadwood), mirror)


def test_a_wedge_in_a_box_has_the_closed_form_volume():
    depth, slope = 0.14, 0.02
    box = prism(20000, width_mm=10000, height_mm=5000)
    assert box.volume_m3(depth, -slope) == pytest.approx(10 * depth**2 / (2 * slope), abs=1e-5 * box.capacity_m3)


def test_arcs_chamfers_and_deadwood_come_off_the_capacity():
    girder = {"sections": [{"x_mm": 1000, "width_mm": 200, "height_mm": 500}, {"x_mm": 9000}]}
    space = prism(
        10000, deadwood=[girder], width_mm=6000, height_mm=4000, port_bilge_mm=1500, starboard_top_mm=[800, 500]
    )
    section_m2 = 24 - 1.5**2 * (1 - math.pi / 4) - 0.8 * 0.5 / 2
    assert space.capacity_m3 == pytest.approx(10 * section_m2 - 8 * 0.2 * 0.5, rel=1e-5)


@pytest.mark.parametrize("depth_m", [0.01, 0.4, 1.7, 2.5, 4.2, 4.99])
def test_a_cylinder_agrees_with_fluids(depth_m):
    space = prism(16000, diameter_mm=5000)
    assert space.volume_m3(depth_m) == pytest.approx(V_horiz_conical(5, 16, 0, depth_m), abs=1e-5 * space.capacity_m3)


ATTITUDES = {"ullage_m": st.floats(0.2, 5.4), "trim_m": st.floats(-3, 3), "heel_deg": st.floats(-6, 6)}


def assert_agrees(space, oracle, ullage_m, trim_m, heel_deg):
    slope_x, slope_y = -trim_m / oracle.lbp_m, math.tan(math.radians(heel_deg))
    height_m = oracle.reference_m - ullage_m - slope_x * oracle.gauge[0] - slope_y * oracle.gauge[1]
    expected_m3 = oracle.volume(ullage_m, trim_m, heel_deg)
    assert space.volume_m3(height_m, slope_x, slope_y) == pytest.approx(expected_m3, abs=2e-5 * space.capacity_m3)


BOW_ORACLE = barge_tanks()["1S"]
BOW = ShapeKeys(
    sections=[
        {"x_mm": 0, "width_mm": 7000, "height_mm": 5000, "port_bilge_mm": 400, "port_top_mm": [600, 300]},
        {"x_mm": 12000},
        {"x_mm": 22000, "width_mm": 5400, "centre_mm": 800},
    ]
)


@given(**ATTITUDES)
def test_a_mirrored_tapering_tank_agrees_with_manifold(ullage_m, trim_m, heel_deg):
    assert_agrees(Space(BOW, mirror=True), BOW_ORACLE, ullage_m, trim_m, heel_deg)


@given(clockwise=st.booleans(), **ATTITUDES)
def test_a_concave_polygon_agrees_with_manifold_either_way_round(clockwise, ullage_m, trim_m, heel_deg):
    outline = np.array([(-3, 0), (-1, 0), (0, 1.5), (1, 0.2), (3, 0.2), (3, 5), (-3, 4.8)])
    solid = CrossSection([outline]).extrude(15).transform([[0, 0, 1, 0], [1, 0, 0, 0], [0, 1, 0, 0]])
    space = prism(15000, points_mm=(1000 * outline[:: -1 if clockwise else 1]).tolist())
    assert_agrees(space, Tank(solid, (4, 2), 5.4, 80), ullage_m, trim_m, heel_deg)


@given(shares=st.lists(st.floats(0, 1), max_size=4), slope_x=st.floats(-0.05, 0.05), slope_y=st.floats(-0.2, 0.2))
def test_the_surface_found_holds_the_volume_asked(shares, slope_x, slope_y):
    space = Space(BOW)
    for share in (0.5, *shares):
        height_m = space.height_m(share * space.capacity_m3, slope_x, slope_y)
        assert space.volume_m3(height_m, slope_x, slope_y) == pytest.approx(share * space.capacity_m3, abs=1e-4)


def test_two_sections_at_one_place_make_a_step():
    sections = [{"x_mm": 0, "width_mm": 2000, "height_mm": 3000}, {"x_mm": 4000}]
    sections += [{"x_mm": 4000, "bottom_mm": 1000, "height_mm": 2000}, {"x_mm": 10000}]
    assert Space(ShapeKeys(sections=sections)).volume_m3(1.5) == pytest.approx(2 * (4 * 1.5 + 6 * 0.5))
