import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from tankd.metrology import solid
from tankd.metrology.audit import contradicts_shape
from tankd.metrology.tables import BelowTableError, NoFigureError, Table, Trace
from tankd.metrology.tank import Shape, Tank

LEVELS, TRIMS = [0, 10, 50, 200], [-1, 0, 2.5]
VOLUMES = [[3, 9, 40, 170], [1, 7, 37, 168], [0, 2, 30, 161]]
TABLE = Table("t.csv", "sounding", LEVELS, VOLUMES, [2, 3, 4, 5], columns="trim", column_values=TRIMS)


@given(st.floats(0, 200), st.floats(-1, 2.5))
def test_interpolation_agrees_with_scipy(level_mm, trim_m):
    expected = RegularGridInterpolator((TRIMS, LEVELS), VOLUMES)((trim_m, level_mm))
    assert TABLE.look_up(level_mm, trim_m, Trace()) == pytest.approx(float(expected), abs=1e-6)


@pytest.mark.parametrize(("level_mm", "trim_m"), [(200.1, 0), (-0.1, 0), (100, 2.6), (math.nan, 0), (100, math.nan)])
def test_there_is_no_extrapolation(level_mm, trim_m):
    with pytest.raises(NoFigureError, match=r"is outside t\.csv") as caught:
        TABLE.look_up(level_mm, trim_m, Trace())
    assert isinstance(caught.value, BelowTableError) == (level_mm < 0)


def test_within_its_own_error_a_level_takes_the_edge_and_says_so():
    assert TABLE.look_up(202, 0, trace := Trace(), tolerance_mm=3) == 168
    assert "the edge was used" in str(trace.reasons[0])


def test_the_rows_used_are_explained():
    TABLE.look_up(30, 1, trace := Trace(steps=[]))
    assert [str(step).strip() for step in trace.steps] == [
        "t.csv, row 3: sounding 10 mm: 7 at 0 m, 2 at 2.5 m",
        "t.csv, row 4: sounding 50 mm: 37 at 0 m, 30 at 2.5 m",
    ]


@pytest.mark.parametrize(("gauge_from_aft_m", "contradicts"), [(2, False), (10, False), (18, True)])
def test_a_trim_sign_against_the_gauges_place(gauge_from_aft_m, contradicts):
    # A box of 20 by 10 m. With 1 m of trim on 100, a gauge 8 m abaft the middle reads 80 mm high, which is 16 m³.
    volumes = [[200 + 16, 1800 + 16], [200, 1800], [200 - 16, 1800 - 16]]
    table = Table("t.csv", "sounding", [1000, 9000], volumes, [2, 3], columns="trim", column_values=[-1, 0, 1])
    shape = Shape(solid.loft(20, list(solid.rectangle(10, 10)), None), gauge_from_aft_m)
    assert contradicts_shape(Tank("1", 100, table, shape=shape), "trim") == contradicts
