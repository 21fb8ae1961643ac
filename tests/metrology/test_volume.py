import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from fluids.geometry import V_horiz_conical
from pytest import approx

from tankd.metrology.solid import circle, loft, rectangle
from tankd.metrology.tables import NoFigureError, Trace
from tankd.metrology.tank import Shape, Tank
from tankd.metrology.volume import Surface, table_volume_m3
from tests.metrology.oracles import cylinder_under, hull, octagon, under
from tests.metrology.tanks import LBP_M, box_tank, table

BOX = Shape(loft(20, rectangle(10, 10)), gauge_x_m=2)
ATTITUDES = list(product((-2.5, -0.3, 0, 2.5), (-5, 0, 1, 5)))
TRIM = {"columns": "trim", "column_values": [0, 2]}
HEEL = {"columns": "heel", "column_values": [-1, 1]}


def trim_m(pitch_deg):
    return LBP_M * math.tan(math.radians(pitch_deg))


def volume(tank, level_mm, trim=0.0, heel=0.0, measures="sounding", trace=None):
    return table_volume_m3(tank, Surface(level_mm, measures, trim, heel), trace or Trace())


def cylinder_tank(shape):
    rows = {mm: V_horiz_conical(5, 16, 0, shape.datum_m + mm / 1000) for mm in range(0, 4981, 10)}
    return Tank("1", LBP_M, table(rows | {5000 - 1000 * shape.datum_m: 100 * math.pi}), shape=shape)


@pytest.mark.parametrize("has_table", [False, True])
def test_a_cylinder_from_empty_to_full(has_table):
    tank = cylinder_tank(Shape(loft(16, circle(5)), 12, 0.3, 0.012, is_cylinder=True))
    tank = tank if has_table else replace(tank, capacity=None)
    for (pitch, heel), level in product(ATTITUDES, [0, 3, 40, *range(105, 4900, 190), 4950, 4988]):
        expected = cylinder_under(5, 16, (12, 0.3, 0.012 + level / 1000), pitch, heel)
        assert volume(tank, level, trim_m(pitch), heel) == approx(expected, abs=1e-4 * 314)


@pytest.mark.parametrize("has_table", [False, True])
def test_a_tapered_octagon_from_empty_to_full(has_table):
    aft, fore = octagon(30, 25, 4, 7), octagon(20, 25, 4, 7)
    body = hull((0, aft), (40, fore))
    rows = {mm: under(body, (0, 0, mm / 1000)) for mm in range(0, 25001, 50)}
    tank = Tank("1", LBP_M, table(rows) if has_table else None, shape=Shape(loft(40, aft, fore), 3, -2))
    for (pitch, heel), level in product(ATTITUDES, [0, 3, 40, *range(105, 25000, 930), 24950, 25000]):
        expected = under(body, (3, -2, level / 1000), pitch, heel)
        assert volume(tank, level, trim_m(pitch), heel) == approx(expected, abs=1e-4 * body.volume())


@pytest.mark.parametrize(("pitch", "k"), [(1, 1.046921), (-1, 0.953713)])
def test_the_trim_factor_of_mi_3020(pitch, k):
    tank, trace = cylinder_tank(Shape(loft(16, circle(5)), 12, is_cylinder=True)), Trace(steps=[])
    assert volume(tank, 2000, trim_m(pitch), trace=trace) / volume(tank, 2000) == approx(k, abs=2e-6)
    assert "MI 3020, 15.2" in str(trace.steps[0])


def test_a_heeled_cylinder_whose_gauge_off_the_centreline_reads_zero():
    tank = cylinder_tank(Shape(loft(16, circle(5)), 8, -1.5, is_cylinder=True))
    assert volume(tank, 0, heel=5) == approx(cylinder_under(5, 16, (8, -1.5, 0), 0, 5), abs=0.01)


def test_the_wedge():
    assert volume(box_tank(shape=BOX), 100, trim=2) == approx(4.9)


def test_a_hanging_tape_meets_the_bottom_further_aft():
    tank = box_tank(shape=replace(BOX, hanging=True), reference_height_mm=11000)
    aft_depth = 0.1 + (2 - 11 * 0.02) * 0.02
    assert volume(tank, 100, trim=2) == approx(10 * aft_depth**2 / 0.04, rel=5e-4)
    at_gauge = 11 - 6 / math.cos(math.atan(0.02))
    assert volume(tank, 6000, trim=2, measures="ullage") == approx(200 * (at_gauge - 8 * 0.02))


def test_below_the_tables_the_shape_gives_the_wedge_and_says_so():
    trim = table({0: [0, -160], 10000: [0, -160]}, cells="level", **TRIM)
    trace = Trace()
    assert volume(box_tank(trim, shape=BOX), 100, trim=2, trace=trace) == approx(4.9)
    assert "below the tables" in str(trace.reasons[0])
    with pytest.raises(NoFigureError, match="outside"):
        volume(box_tank(trim), 100, trim=2)


def test_a_dry_gauge_gives_only_an_upper_bound():
    trace = Trace()
    assert volume(box_tank(shape=BOX), 0, trim=2, trace=trace) == approx(0.4)
    assert "dry" in str(trace.reasons[0])


def test_a_table_overrides_the_shape_which_supplies_only_what_is_missing():
    trim = table({0: [0, -100], 10000: [0, -100]}, cells="level", **TRIM)
    tank = box_tank(trim, shape=replace(BOX, gauge_y_m=4))
    assert volume(tank, 5000, 2, 3) == approx(0.2 * (4900 - 4000 * math.tan(math.radians(3))))


def test_a_trim_table_and_the_shapes_heel_combine_exactly():
    aft = octagon(30, 25, 10, 7)
    body, solid = hull((0, aft), (40, aft)), loft(40, aft)
    levels = range(0, 25001, 100)
    upright = [under(body, (0, 0, mm / 1000)) for mm in levels]
    shifts = {mm: [0, np.interp(under(body, (1, 0, mm / 1000), 2.5), upright, levels) - mm] for mm in levels}
    trim = table(shifts, cells="level", columns="trim", column_values=[0, trim_m(2.5)])
    tank = Tank("1", LBP_M, table(dict(zip(levels, upright, strict=True))), (trim,), Shape(solid, 1, 4))
    for level in (900, 1500, 3000, 10200, 24000):
        assert volume(tank, level, trim_m(2.5), 5) == approx(under(body, (1, 4, level / 1000), 2.5, 5), abs=0.5)


@pytest.mark.parametrize(
    ("correction", "expected"),
    [
        (table({0: [0, -40], 10000: [0, -80]}, cells="level", **TRIM), 0.2 * (4000 - 28)),
        (table({0: [0, 80], 12000: [0, 80]}, "ullage", cells="level", **TRIM), 0.2 * (4000 - 40)),
        (table({0: [0, 6], 10000: [0, 6]}, cells="volume", **TRIM), 803),
        (table({0: [3, -5], 10000: [3, -5]}, cells="volume-per-degree", **HEEL), 801.5),
        (table({0: [1, 1.02], 10000: [1, 1.02]}, cells="factor", **TRIM), 808),
        (table({0: 1.5, 10000: 1.5}, cells="volume"), 801.5),
    ],
)
def test_each_kind_of_correction(correction, expected):
    tank = box_tank(correction, reference_height_mm=11000)
    assert volume(tank, 4000, 1, -0.5) == approx(expected)
    assert volume(tank, 7000, 1, -0.5, "ullage") == approx(expected)


def test_level_corrections_are_each_read_at_the_observed_level():
    trim = table({0: [0, 0], 10000: [0, 1000]}, cells="level", **TRIM)
    heel = table({0: [0, 0], 10000: [0, 2000]}, cells="level", **HEEL)
    assert volume(box_tank(trim, heel), 5000, 2, 1) == approx(0.2 * (5000 + 500 + 1000))


def test_a_factor_multiplies_the_volume_corrections_too():
    factor = table({0: [1, 1.1], 10000: [1, 1.1]}, cells="factor", **TRIM)
    extra = table({0: [0, 10], 10000: [0, 10]}, cells="volume", **HEEL)
    assert volume(box_tank(factor, extra), 5000, 2, 1) == approx(1.1 * 1010)


def test_a_capacity_table_by_ullage_and_trim():
    tank = Tank("1", LBP_M, table({1000: [900, 880], 2000: [700, 660]}, "ullage", **TRIM))
    assert volume(tank, 1250, 0.5, measures="ullage") == approx(843.75)
    assert tank.capacity_m3 == 900
    with pytest.raises(NoFigureError, match="reference_height_mm"):
        volume(tank, 1250)


def test_a_correction_table_may_stop_where_it_reaches_zero():
    trace = Trace()
    assert volume(box_tank(table({0: [0, 9], 900: [0, 0]}, cells="level", **TRIM)), 5000, 1, trace=trace) == 1000
    assert "past the end" in str(trace.reasons[0])
    short = box_tank(table({0: [0, 9], 900: [0, 9]}, cells="level", **TRIM))
    assert volume(short, 5000) == 1000
    with pytest.raises(NoFigureError, match="outside"):
        volume(short, 5000, 1)


@pytest.mark.parametrize(
    ("tank", "surface", "cause"),
    [
        (box_tank(), (10004,), "outside"),
        (box_tank(table({0: [0, 1], 10000: [0, 1]}, **TRIM)), (5000, 2.2), "trim 2.2 m is outside"),
        (box_tank(table({0: [1, 1], 10000: [1, 1]}, cells="volume-per-degree", **HEEL)), (5000, 0, 6), "5° limit"),
        (box_tank(table({0: -5, 10000: -5})), (10,), "below zero"),
        (Tank("1", LBP_M, None, shape=BOX), (10004,), "outside the tank"),
        (Tank("1", LBP_M, None, shape=BOX), (math.nan,), "outside the tank"),
        (Tank("1", LBP_M, None, shape=BOX), (5000, math.nan), "not believable"),
        (box_tank(shape=BOX), (5000, 0, 179), "not believable"),
    ],
)
def test_nothing_is_extrapolated(tank, surface, cause):
    with pytest.raises(NoFigureError, match=cause):
        volume(tank, *surface)
