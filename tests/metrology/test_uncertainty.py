import math

import numpy as np
import pytest
from pytest import approx

from tankd.metrology.gauging import COVERAGE, Observation, gauge
from tankd.metrology.latest import LatestFigures
from tankd.metrology.solid import circle, loft
from tankd.metrology.tank import Errors, Shape, Shell, Tank


@pytest.mark.parametrize("step_mm", [2.0, -2.0, 170.0])
def test_effects_that_are_kept_follow_the_surface_of_a_cylinder(step_mm):
    """With the other errors left out, the uncertainty is the surface's area times the level's error."""
    shape = Shape(loft(10.0, circle(3.0)), gauge_x_m=5.0)
    tank, latest = Tank("A", 100.0, None, (), shape, None, Shell("membrane"), Errors(table_pct=0)), LatestFigures()
    for level_mm in np.arange(100.0, 2900.0, abs(step_mm))[:: int(math.copysign(1, step_mm))]:
        found = gauge(tank, Observation(level_mm, "sounding", 0.0, 0.0, 20.0), None, latest=latest)
        area_m2 = 10.0 * 2 * math.sqrt(level_mm * (3000 - level_mm)) / 1000
        assert found.uncertainty_m3 == approx(COVERAGE * area_m2 * 0.003, rel=0.06)
