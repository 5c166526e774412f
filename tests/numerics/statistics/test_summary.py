import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bvarlang.numerics.statistics.summary import (
    EDGES,
    LOWER,
    MEAN,
    POINT,
    UPPER,
    VARIANCE,
    describe,
    quantiles,
    reflected,
    summarise,
)


@given(st.integers(2, 300), st.integers(1, 700), st.floats(0.01, 0.99))
def test_statistics_are_numpys(draws, cells, coverage):
    values = np.random.default_rng(draws).standard_t(3, (draws, cells))
    edges = np.quantile(values, [(1 - coverage) / 2, (1 + coverage) / 2], axis=0)
    expected = [values.mean(axis=0), np.median(values, axis=0), values.var(axis=0, ddof=1), *edges]
    np.testing.assert_allclose(describe(values, coverage)[0], expected, atol=1e-12)


@given(st.integers(1, 40), st.lists(st.floats(0, 1), min_size=1, max_size=7), st.booleans())
def test_quantiles_are_numpys(draws, levels, tied):
    values = np.random.default_rng(draws).normal(size=(5, draws)).round(0 if tied else 12)
    np.testing.assert_allclose(
        quantiles(np.sort(values), levels), np.quantile(values, levels, axis=1), atol=1e-12
    )


def test_kept_draws_have_the_summary_of_those_that_are_not():
    periods = np.random.default_rng(0).normal(size=(4, 500, 3, 70))
    periods[2:, 7, 1, 5] = np.inf
    kept, passing = (summarise(periods, periods[:, :1], 0.9, keep) for keep in (True, False))
    np.testing.assert_allclose(kept.values, passing.values, atol=1e-15)
    np.testing.assert_array_equal(kept.draws, periods.swapaxes(0, 1))
    np.testing.assert_array_equal(kept.first_left_out, passing.first_left_out)
    assert kept.first_left_out[7, 5] == 2


def test_a_value_that_all_draws_share_comes_back_exactly():
    result = describe(np.full((1000, 1), 0.1), 0.9).values
    assert result[:, 0].tolist() == [0.1, 0.1, 0.0, 0.1, 0.1]


def test_one_draw_is_its_own_summary():
    assert describe(np.array([[3.0]]), 0.6)[0][:, 0].tolist() == [3, 3, 0, 3, 3]


def test_draws_that_overflow_are_counted_and_left_out():
    periods = [np.array([1.0, 2, 3, 4]), np.array([1.0, 2, 3, np.inf]), np.array([1.0, 3, -1e200, np.nan])]
    with np.errstate(all="ignore"):
        summary = summarise((each[:, None] for each in periods), [np.zeros((1, 1))] * 3, 0.5)
    assert summary.first_left_out[:, 0].tolist() == [np.inf, np.inf, 2, 1]
    assert summary.values[MEAN, :, 0].tolist() == [2.5, 2, 2]
    assert summary.values[[VARIANCE, LOWER, UPPER, POINT], 2, 0].tolist() == [2, 1.5, 2.5, 0]


def test_each_band_has_its_own_quantiles_and_the_first_is_repeated():
    draws = np.random.default_rng(1).gamma(2, size=(500, 3))
    values = summarise([draws], [np.ones((1, 3))], (0.68, 0.9)).values[:, 0]
    np.testing.assert_allclose(values[EDGES], np.quantile(draws, [0.16, 0.84, 0.05, 0.95], axis=0))
    np.testing.assert_array_equal(values[[LOWER, UPPER]], values[EDGES][:2])


def test_reflected_bands_are_the_quantiles_of_twice_the_estimate_less_the_replications():
    draws, point = np.random.default_rng(1).gamma(2, size=(500, 3)), np.array([[1.0, 2, 3]])
    values = reflected(summarise([draws], [point], (0.68, 0.9)).values)[:, 0]
    expected = np.quantile(2 * point - draws, [0.16, 0.84, 0.05, 0.95], axis=0)
    np.testing.assert_allclose(values[EDGES], expected)
    np.testing.assert_allclose(values[[LOWER, UPPER, MEAN]], [*expected[:2], draws.mean(axis=0)])
