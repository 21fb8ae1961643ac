import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tankd.metrology.filtering import Window


def fit(samples):
    return Window.of(samples).line()


def smooth(samples, spike):
    return Window.of(samples).smooth(spike)


def scatter(samples):
    return Window.of(samples).scatter()


def window(level_at, seconds=30):
    return [(1e6 + second, level_at(second)) for second in range(seconds + 1)]


def test_the_line_is_numpys_weighted_fit():
    values = np.random.default_rng(1).normal(500, 5, 31)
    times = np.arange(31.0) - 30
    weights = np.sin(np.pi * (30 / 31 - times) / (30 + 60 / 31))
    assert fit(window(values.__getitem__))[::-1] == approx(np.polyfit(times, values, 1, w=weights))


@pytest.mark.parametrize("jitter_s", [0.01, 0.1, 0.4])
def test_a_flow_is_followed_though_the_polls_come_unevenly(jitter_s):
    times = np.arange(200.0) + np.random.default_rng(2).uniform(0, jitter_s, 200)
    moving = Window(30)
    for time_s in times:
        moving.add(time_s, 1000 + 2 * time_s)
        assert moving.smooth() == approx(1000 + 2 * time_s, abs=1e-6)
    assert moving.latest(10).line().slope_per_s == approx(2)


def test_a_steady_flow_is_not_trailed_even_when_samples_are_missing():
    samples = window(lambda second: 1000 + 2 * second)
    del samples[8:20]
    assert fit(samples) == approx((1060, 2))
    assert smooth(samples, spike=1) == approx(1060)
    assert scatter(samples) == approx(0, abs=1e-9)


@pytest.mark.parametrize(("period_s", "share"), [(4, 0.02), (6, 0.06), (8, 0.15), (10, 0.35)])
def test_how_much_of_a_wave_gets_through(period_s, share):
    for phase in np.linspace(0, math.tau, 24):
        samples = window(lambda second, phase=phase: 5000 + 100 * math.sin(math.tau * second / period_s + phase))
        assert abs(smooth(samples, spike=20) - 5000) < 100 * share


@pytest.mark.parametrize("at", [0, 1, 15, 29, 30])
def test_a_false_echo_is_dropped(at):
    samples = window(lambda second: 9000 if second == at else 5000)
    assert smooth(samples, spike=50) == 5000
    assert scatter(samples) > 3000


def test_a_lasting_step_is_followed():
    assert smooth(window(lambda second: 5500 if second > 10 else 5000), spike=50) == 5500


def test_one_sample_or_one_instant_is_taken_as_it_is():
    assert fit([(5, 7.0)]) == fit([(5, 6.0), (5, 7.0)]) == (7.0, 0.0)


@given(st.lists(st.floats(-1e5, 1e5), min_size=1, max_size=40), st.floats(0, 1e3))
def test_the_result_stays_among_the_samples(values, spike):
    assert min(values) <= smooth(list(enumerate(values)), spike) <= max(values)
