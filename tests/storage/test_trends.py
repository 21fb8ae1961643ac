import pytest

from tankd.pipeline.items import Event
from tankd.settings.vessel import load_vessel
from tankd.storage.database import opened
from tankd.storage.log.trends import POINTS, trend
from tankd.times import unix_time
from tests.support.configs import boxes
from tests.support.rig import EPOCH_S, Rig
from tests.web.pasts import DAY_S, add_records


@pytest.fixture
def rig(tmp_path):
    return Rig(boxes(tmp_path))


def runs_of(vessel, from_s, to_s, tank="A"):
    with opened(vessel.database) as db:
        return trend(db, tank, EPOCH_S + from_s, EPOCH_S + to_s, vessel.storage.record_s)["runs"]


def spans(runs):
    return [(unix_time(run["time"][0]) - EPOCH_S, unix_time(run["time"][-1]) - EPOCH_S) for run in runs]


def test_a_short_span_gives_every_record(rig):
    [run] = runs_of(rig.run(600, step_s=10, a_level=7000).vessel, 0, 601)
    assert run["level_mm"] == list(range(1100, 7001, 100)) and set(run["quality"]) == {"good"}


def test_a_failed_gauge_has_no_figures(rig):
    rig.run(20, step_s=10).set(a_level=None).run(20, step_s=10).set(a_level=1000).run(10, step_s=10)
    [run] = runs_of(rig.vessel, 0, 60)
    assert run["fill_pct"] == [10, 10, None, None, 10] and run["quality"][2] == "stale"


def test_a_stop_is_a_gap_however_many_events_were_logged_in_it(rig):
    rig.run(100, step_s=10).now_s += 60
    rig.store.write([Event(rig.now().unix_s, {"event": "start"})] * 20)
    rig.restart()
    assert spans(runs_of(rig.run(100, step_s=10).vessel, 0, 600)) == [(10, 100), (170, 260)]


@pytest.mark.parametrize(("jump_s", "expected"), [(900, [(10, 300), (1210, 1500)]), (-205, [(10, 300), (105, 395)])])
def test_a_jump_of_the_clock_begins_a_new_run(rig, jump_s, expected):
    rig.run(300, step_s=10).wall_offset_s += jump_s
    runs = runs_of(rig.set(a_level=2000).run(300, step_s=10).vessel, 0, 1800)
    assert spans(runs) == expected and [set(run["level_mm"]) for run in runs] == [{1000}, {2000}]


def test_a_tank_is_followed_by_name_when_the_config_changes(rig, tmp_path):
    rig.set(a_level=1000, b_level=2000).run(20, step_s=10)
    boxes(tmp_path, tanks="BC")
    rig.restart()
    rig.set(c_level=3000, c_low=20, c_high=20, c_vapour=0, c_bottom=0, c_second=0, c_loop=0).run(20, step_s=10)
    levels = {tank: [run["level_mm"] for run in runs_of(rig.vessel, 0, 60, tank)] for tank in "ABC"}
    assert levels == {"A": [[1000] * 2], "B": [[2000] * 4], "C": [[3000] * 2]}


def test_thinned_records_are_no_gap(tmp_path):
    vessel = load_vessel(boxes(tmp_path))
    add_records(vessel, EPOCH_S, EPOCH_S + 7200)
    with opened(vessel.database, write=True) as db:
        db.execute("DELETE FROM log WHERE time_ms % 600000 AND time_ms < ?", [1000 * (EPOCH_S + 3600)])
    assert len(runs_of(vessel, 0, 7200)) == 1


def test_the_work_does_not_grow_with_the_span(tmp_path):
    vessel = load_vessel(boxes(tmp_path))
    add_records(vessel, EPOCH_S, EPOCH_S + 5 * DAY_S)

    def instructions(span_s):
        counted = []
        with opened(vessel.database) as db:
            db.set_progress_handler(lambda: counted.append(1), 10)
            [run] = trend(db, "B", EPOCH_S, EPOCH_S + span_s, 10)["runs"]
        assert len(run["time"]) == POINTS
        return len(counted)

    assert instructions(5 * DAY_S) < 1.2 * instructions(10 * POINTS)
