from itertools import product

import numpy as np
import pytest
from fluids.geometry import V_horiz_conical
from hypothesis import given
from hypothesis import strategies as st
from manifold3d import Manifold
from pytest import approx

from tankd.metrology.solid import circle, loft, rectangle
from tests.metrology.oracles import hull, octagon, under, without

AFT, FORE = octagon(30, 25, 4, 7), octagon(20, 25, 4, 7)
STEPPED = [(0, 0), (4, 0), (4, 2), (10, 2), (10, 6), (0, 6)]
BOW, DECK = ((16, 10, 0), (1, 0.8, 0)), ((20, 0, 4), (1, 0, 1))


def stepped():
    return Manifold.cube((20, 10, 6)) - Manifold.cube((20, 6, 2)).translate((0, 4, 0))


BODIES = {
    "tapered": (loft(40, AFT, FORE), lambda: hull((0, AFT), (40, FORE))),
    "wound the other way": (loft(40, AFT[::-1]), lambda: hull((0, AFT), (40, AFT))),
    "not convex": (loft(20, STEPPED), stepped),
    "a box": (loft(20, rectangle(10, 6)), lambda: Manifold.cube((20, 10, 6)).translate((0, -5, 0))),
    "cut twice": (loft(20, STEPPED).cut(*BOW).cut(*DECK), lambda: without(without(stepped(), *BOW), *DECK)),
}


@pytest.mark.parametrize("name", BODIES)
def test_volumes_agree_with_manifold3d(name):
    solid, body = BODIES[name][0], BODIES[name][1]()
    assert solid.capacity_m3 == approx(body.volume())
    heights = np.linspace(-4, solid.height_m + 4, 67)
    for pitch, heel in product((-2.5, 0, 1, 2.5), (-5, 0, 5)):
        slopes = -np.tan(np.radians(pitch)), np.tan(np.radians(heel))
        expected = [under(body, (0, 0, height), pitch, heel) for height in heights]
        expected_m3 = approx(expected, abs=1e-9 * solid.capacity_m3)
        assert solid.volumes_m3(heights, *slopes) == expected_m3
        assert [solid.volume_m3(height, *slopes) for height in heights] == expected_m3
        for height, volume in zip(heights, expected, strict=True):
            if 0.01 < volume / solid.capacity_m3 < 0.99:
                assert solid.height_holding(volume, *slopes) == approx(height, abs=1e-6)


def test_a_cylinder_agrees_with_fluids():
    solid = loft(16, circle(5))
    for depth in np.linspace(0, 5, 251):
        assert solid.volume_m3(depth) == approx(V_horiz_conical(5, 16, 0, depth), abs=1e-6 * solid.capacity_m3)


def test_a_surface_in_the_plane_of_a_face():
    box = loft(20, rectangle(10, 5))
    assert [box.volume_m3(0), box.volume_m3(5)] == approx([0, 1000])


def test_a_cut_that_misses_takes_nothing():
    assert loft(20, rectangle(10, 5)).cut((0, 0, 5), (0, 0, 1)).capacity_m3 == approx(1000)


@given(st.sampled_from(list(BODIES)), st.floats(0, 1), st.floats(-0.1, 0.1), st.floats(-0.1, 0.1), st.floats(-9, 40))
def test_the_inverse_finds_the_volume_from_any_start(name, share, slope_x, slope_y, near):
    solid = BODIES[name][0]
    height = solid.height_holding(share * solid.capacity_m3, slope_x, slope_y, near)
    assert solid.volume_m3(height, slope_x, slope_y) / solid.capacity_m3 == approx(share, abs=1e-9)
