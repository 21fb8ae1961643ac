import math

import pytest
from pytest import approx

from tests.support.watched import holds, noise, raised, watched


@pytest.mark.parametrize(("height_mm", "period_s"), [(100, 15), (150, 22), (60, 35), (150, 6)])
def test_a_swell_is_within_the_uncertainty_and_shows_no_rate(tmp_path, height_mm, period_s):
    def swell(now_s):
        return {"a.level": height_mm * math.sin(math.tau * now_s / period_s)}

    rig = watched(tmp_path, level_mm=9300).run(60, each=swell)
    seen = [rig.run(3, each=swell).tank() for _ in range(150)]
    assert all(holds(tank, 930) and tank["quality"] == "good" and not tank["rate_m3_h"] for tank in seen)
    assert (seen[-1]["uncertainty_m3"] < 6, raised(rig)) == (True, [])


def test_a_long_window_does_not_lag_a_real_flow(tmp_path):
    def swell(now_s):
        return {"a.level": 120 * math.sin(math.tau * now_s / 18)}

    rig = watched(tmp_path).run(300, each=swell)
    for at in range(1, 61):
        assert holds(rig.run(10, each=swell, a_level=4000 + 10 * at).tank(), 400 + at)
    assert (rig.tank()["table_volume_m3"], rig.tank()["rate_m3_h"]) == (approx(460, abs=1), approx(360, rel=0.05))


@pytest.mark.parametrize("filter_s", [0, 30])
def test_a_still_tank_with_a_noisy_gauge_shows_no_rate_and_no_time_to_stop(tmp_path, filter_s):
    rig, noisy = watched(tmp_path, {"filter_s": filter_s}), noise(2, "a.level")
    seen = [rig.run(4, each=noisy).tank() for _ in range(250)]
    assert sum(bool(tank["rate_m3_h"] or tank["time_to_stop_s"]) for tank in seen) <= 2


@pytest.mark.parametrize("period_s", [9, 13, 17])
def test_a_flow_that_stops_in_a_swell_stays_within_the_uncertainty(tmp_path, period_s):
    def swell(now_s):
        return {"a.level": 150 * math.sin(math.tau * now_s / period_s)}

    rig = watched(tmp_path, level_mm=2000).run(30, each=swell).run(250, each=swell, a_level=1000)
    assert all(holds(rig.run(2, each=swell).tank(), 100) for _ in range(40))
