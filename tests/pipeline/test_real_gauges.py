"""Gauges that are slow, damped or noisy, in tanks of 100 m² by 10 m. The truth is in closed form."""

import math
import random

import pytest
from pytest import approx

from tests.support.watched import BOX, INCLINOMETER, holds, raised, watched

MM_S = 1000 / 3600  # for a metre an hour


class Radar:
    """Noise, then damping, then a value that is renewed now and then, in whole millimetres."""

    def __init__(self, truth, noise_mm=0.0, damping_s=0, renews_s=1, seed=1):
        self.truth, self._noise_mm, self._renews_s, self._chance = truth, noise_mm, renews_s, random.Random(seed)
        self._share = 1 - math.exp(-1 / damping_s) if damping_s else 1
        self._second, self._damped = 0, truth(0)
        self._shown = round(self._damped)

    def __call__(self, now_s):
        while self._second < now_s:
            self._second += 1
            seen_mm = self.truth(self._second) + self._chance.gauss(0, self._noise_mm)
            self._damped += self._share * (seen_mm - self._damped)
            self._shown = self._shown if self._second % self._renews_s else round(self._damped)
        return self._shown


def flow(from_mm, m_h, from_s, until_s=math.inf):
    return lambda now_s: from_mm + m_h * MM_S * (min(max(now_s, from_s), until_s) - from_s)


def ship(folder, damping_s=0, tank=None, tanks="AB", **sections):
    level = {"channel": "a.level", "measures": "sounding", "damping_s": damping_s}
    return watched(folder, {"level": level} | (tank or {}), 0, tanks, **sections)


def sail(rig, seconds, poll_s=2, **gauges):
    """Gives the time and tank A's state at every tenth second."""

    def each(now_s):
        return {name.replace("_", "."): gauge(now_s) for name, gauge in gauges.items()}

    return [(rig.run(10, poll_s, each).now_s, rig.tank()) for _ in range(seconds // 10)]


def wrong_s(seen, truth):
    return [now_s for now_s, tank in seen if not holds(tank, truth(now_s) / 10)]


def test_a_gauge_that_renews_each_half_minute_is_learnt_and_its_loading_is_booked(tmp_path):
    rig, truth = ship(tmp_path, loadings={"settle_s": 120}), flow(1000, 4, 400, 1300)
    seen = sail(rig, 2100, a_level=Radar(truth, noise_mm=2, renews_s=30))
    assert all(tank["quality"] == "good" for now_s, tank in seen if now_s > 60) and raised(rig) == []
    # Nothing can show the start of the flow before the next renewal.
    assert all(400 < now_s < 460 for now_s in wrong_s(seen, truth))
    assert [tank["rate_m3_h"] for now_s, tank in seen if 700 < now_s <= 1300] == approx([400] * 60, rel=0.03)
    [learnt] = seen[-1][1]["gauges"]
    assert (learnt["renews_s"], learnt["noise_mm"], seen[-1][1]["rate_m3_h"]) == (30, approx(2, abs=1), 0)
    assert [(it.operation, it.state) for it in rig.loadings] == [("loading", "finished")]


@pytest.mark.parametrize("renews_s", [120, 300])
def test_a_gauge_that_is_slower_than_a_minute_is_learnt_too(tmp_path, renews_s):
    rig, truth = ship(tmp_path), flow(1000, 1, 8 * renews_s)
    seen = sail(rig, 16 * renews_s, 5, a_level=Radar(truth, noise_mm=4, renews_s=renews_s))
    assert (seen[-1][1]["gauges"][0]["renews_s"], seen[-1][1]["rate_m3_h"]) == (renews_s, approx(100, rel=0.1))
    assert raised(rig) == []


def test_a_slow_gauge_in_a_seaway_raises_nothing(tmp_path):
    def sea(now_s):
        waves_mm = 200 * math.sin(now_s * 0.73) + 150 * math.sin(now_s * 0.59 + 1) + 90 * math.sin(now_s * 0.88 + 2)
        return 7500 + min(now_s / 300, 1) * waves_mm

    rig = ship(tmp_path)
    seen = sail(rig, 1500, a_level=Radar(sea, noise_mm=1, renews_s=10))
    assert (raised(rig), len(wrong_s(seen, lambda _: 7500)) <= 7) == ([], True)
    assert all(tank["table_volume_m3"] for _, tank in seen)


def test_damping_is_undone_in_a_fast_loading(tmp_path):
    rig, truth = ship(tmp_path, 30), flow(1000, 10, 100)
    seen = sail(rig, 700, a_level=Radar(truth, noise_mm=1, damping_s=30))
    assert all(now_s < 140 for now_s in wrong_s(seen, truth))
    assert seen[-1][1]["table_volume_m3"] == approx(truth(700) / 10, abs=0.3)  # the reading is 8.3 m³ behind


@pytest.mark.parametrize("is_stated", [True, False])
def test_a_false_echo_that_damping_has_rounded_off_is_no_cargo(tmp_path, is_stated):
    rig = ship(tmp_path, 20 * is_stated)
    radar = Radar(lambda now_s: 4000 - 900 * (300 < now_s < 1200), noise_mm=1, damping_s=20)
    seen = sail(rig, 2000, a_level=radar)
    assert (wrong_s(seen, lambda _: 4000), raised(rig), rig.loadings) == ([], ["step:A"], [])
    assert (seen[-1][1]["quality"], rig.alarms) == ("good", set())


def test_quiet_gauges_whose_valves_are_shut_one_by_one(tmp_path):
    """The line gives 9 m/h in all, shared by the tanks that are open."""
    rig, first, second = ship(tmp_path, tanks="ABC"), flow(8000, 3, 100, 700), flow(0, 4.5, 700, 1000)
    levels = {
        "a_level": first,
        "b_level": lambda now_s: first(now_s) + second(now_s),
        "c_level": lambda now_s: first(now_s) + second(now_s) + flow(0, 9, 1000, 1200)(now_s),
    }
    sail(rig, 1900, **{name: Radar(truth) for name, truth in levels.items()})
    assert (raised(rig), [it.state for it in rig.loadings]) == ([], ["finished"])


def test_a_full_tank_that_rolls_raises_high_once(tmp_path):
    """The gauge is 2 m to starboard, where 7° is 246 mm."""

    def roll_deg(now_s):
        return min(now_s / 120, 1) * 7 * math.sin(math.tau * now_s / 11)

    rig = ship(tmp_path, tank={"shape": BOX | {"gauge_to_starboard_mm": 2000}}, attitude=INCLINOMETER)
    radar = Radar(lambda now_s: 9600 + 2000 * math.tan(math.radians(roll_deg(now_s))), noise_mm=1)
    sail(rig, 900, 1, a_level=radar, hull_roll=roll_deg)
    assert raised(rig) == ["high:A"]


def test_noise_neither_swings_the_rate_nor_hides_a_rest(tmp_path):
    seen = sail(ship(tmp_path), 1800, a_level=Radar(flow(1000, 2, 600), noise_mm=4))
    assert {tank["rate_m3_h"] for now_s, tank in seen if 60 < now_s <= 600} == {0}
    assert [tank["rate_m3_h"] for now_s, tank in seen if now_s > 900] == approx([200] * 90, rel=0.05)


@pytest.mark.parametrize("neighbour", ["silent", "frozen"])
def test_a_gauge_that_freezes_is_found_though_a_neighbour_is_no_witness(tmp_path, neighbour):
    rig, truth = ship(tmp_path, tanks="ABC"), flow(3000, 3, 100)
    radars = {f"{tank}_level": Radar(truth, seed=seed) for seed, tank in enumerate("abc")}
    sail(rig, 500, **radars)
    rig.set(a_level=round(truth(500)), b_level=None if neighbour == "silent" else round(truth(500)))
    seen = sail(rig, 600, c_level=radars["c_level"])
    assert ("frozen:A" in rig.alarms, max(wrong_s(seen, truth), default=0) <= 600) == (True, True)


def test_a_locked_echo_is_warned_of_once_and_the_figure_comes_back_by_itself(tmp_path):
    rig, truth = ship(tmp_path, 10), flow(2000, 4, 100)
    locked = Radar(lambda now_s: truth(500 if 500 < now_s < 1200 else now_s), noise_mm=2, damping_s=10)
    seen = sail(rig, 1500, a_level=locked, b_level=Radar(truth, noise_mm=2, seed=2))
    assert (max(wrong_s(seen, truth)) < 620, raised(rig)[0], len(raised(rig)) <= 2) == (True, "frozen:A", True)
    assert (seen[-1][1]["quality"], rig.alarms) == ("good", set())


def test_a_stall_outlives_a_restart_and_ends_when_the_others_stop(tmp_path):
    rig = ship(tmp_path)
    radars = {"a_level": Radar(flow(2000, 4, 100, 500), 2), "b_level": Radar(flow(2000, 4, 100, 1000), 2, seed=2)}
    sail(rig, 700, **radars)
    rig.restart()
    assert (holds(sail(rig, 200, **radars)[-1][1], flow(2000, 4, 100)(900) / 10), rig.alarms) == (True, {"frozen:A"})
    assert (sail(rig, 300, **radars)[-1][1]["quality"], raised(rig), rig.alarms) == ("good", ["frozen:A"], set())


def test_the_start_of_a_flow_is_followed_at_each_poll(tmp_path):
    rig, truth = ship(tmp_path), flow(600, 3, 300)
    radar = Radar(truth, noise_mm=0.3)
    sail(rig, 300, 1, a_level=radar)
    for _ in range(40):
        assert holds(rig.run(1, each=lambda now_s: {"a.level": radar(now_s)}).tank(), truth(rig.now_s) / 10)


def test_the_wake_of_a_passing_ship_is_neither_a_jump_nor_a_flow(tmp_path):
    def wake(now_s):
        return 4000 + (now_s > 300) * 150 * math.exp((300 - now_s) / 60) * math.sin(math.tau * (now_s - 300) / 9)

    rig = ship(tmp_path)
    seen = sail(rig, 900, 1, a_level=Radar(wake, noise_mm=0.5))
    assert (wrong_s(seen, lambda _: 4000), raised(rig)) == ([], [])
    assert {tank["rate_m3_h"] for now_s, tank in seen if now_s > 60} == {0}


def test_a_group_of_high_waves_is_not_a_lurch(tmp_path):
    """The roll trebles within one period, and throws the inclinometer and the gauge off their lines together."""

    def roll_deg(now_s):
        return (6 if now_s % 150 > 120 else 2) * math.sin(math.tau * now_s / 15)

    rig = ship(tmp_path, tank={"shape": BOX | {"gauge_to_starboard_mm": 2400}}, attitude=INCLINOMETER)
    radar = Radar(lambda now_s: 9300 + 2400 * math.tan(math.radians(roll_deg(now_s))), noise_mm=1)
    seen = sail(rig, 500, 1, a_level=radar, hull_roll=roll_deg)
    assert (raised(rig), wrong_s(seen[4:], lambda _: 9300)) == ([], [])
    assert max(abs(tank["heel_deg"]) for _, tank in seen[4:]) < 3
