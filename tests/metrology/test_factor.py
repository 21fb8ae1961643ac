import math
from dataclasses import replace

import pytest
from pytest import approx
from scipy import stats

from tankd.metrology import factor
from tankd.metrology.statistics import grubbs_limit, student_95

ANNEX = factor.Measurement(64014, 310, 7, 5, 0.1, 0.000795, 0.000644)
TWELVE = [0.9992, 1.0004, 0.9987, 0.9995, 1.0001, 0.9990, 1.0062, 0.9998, 0.9993, 0.9985, 1.0002, 0.9996]


@pytest.mark.parametrize(("form", "reduced_m3", "k"), [("printed", 63778.285, 0.9992), ("physical", 63567.604, 1.0025)])
def test_the_example_of_annex_v(form, reduced_m3, k):
    assert ANNEX.reduced_m3(form) == approx(reduced_m3, abs=5e-4)
    assert factor.loading_factor(63727, ANNEX.reduced_m3(form)) == k


def test_a_half_rounds_up():
    assert factor.loading_factor(100005, 100000) == 1.0001
    assert factor.loading_factor(99985, 100000) == 0.9999


def test_twelve_loadings():
    found = factor.series(TWELVE)
    assert found.outliers == {6: approx((3.040, 2.285), abs=5e-4)}
    assert (found.n, round(found.k, 6), round(found.s, 7)) == (11, 0.999482, 0.0001853)
    budget = factor.budget(ANNEX, 15000, factor.Limits(), "printed")
    assert (budget.theta, budget.s_theta) == approx((0.004545, 0.002385), abs=5e-7)
    assert factor.error_pct(found.s, found.n, budget) == approx(0.461, abs=5e-4)


def test_a_large_residue_magnifies_the_error_of_the_table():
    half = replace(ANNEX, ship_m3=1000, residue_m3=500, ship_temperature_c=20, shore_temperature_c=20, gamma_per_mpa=0)
    assert factor.budget(half, 3000, factor.Limits(), "printed").sources["table"] == approx(2 * 0.003 * 1.25**0.5)


def test_an_outlier_hidden_by_a_worse_one_is_dropped_next():
    assert list(factor.series([*TWELVE, 1.1]).outliers) == [12, 6]


@pytest.mark.parametrize(
    ("factors", "k", "s"), [([1.001], 1.001, None), ([1.0, 1.2], 1.1, 0.1), ([0.9993] * 7, 0.9993, 0)]
)
def test_short_and_level_series_lose_nothing(factors, k, s):
    found = factor.series(factors)
    assert (found.k, found.s, found.outliers) == (approx(k), approx(s), {})


def test_tape_error():
    assert [factor.tape_error_mm(mm) for mm in (400, 1000, 15000)] == approx([0.3, 0.3, 2.4])


@pytest.mark.parametrize("n", [*range(3, 14), 20, 101, 2000])
def test_the_tables_and_their_continuation_agree_with_scipy(n):
    t = stats.t.isf(0.05 / n, n - 2)
    grubbs = (n - 1) / math.sqrt(n) * t / math.hypot(math.sqrt(n - 2), t)
    assert grubbs_limit(n) == approx(grubbs, abs=5e-3 if n <= 10 else 1e-8)
    assert student_95(n - 2) == approx(stats.t.isf(0.025, n - 2), abs=5e-4 if 5 <= n <= 12 else 1e-8)


def test_a_difference_in_the_last_digit_is_no_gross_error():
    assert factor.series([0.9970] * 10 + [0.9971]).outliers == {}
    assert list(factor.series([0.9970] * 10 + [0.9975]).outliers) == [10]
