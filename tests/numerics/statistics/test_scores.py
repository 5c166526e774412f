"""Scores against their closed forms."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bvarlang.numerics.statistics.benchmarks import autoregression, diebold_mariano, overlap
from bvarlang.numerics.statistics.scores import crps, joint_log_score, log_score


@pytest.mark.parametrize("z", [0, 0.7, -3])
def test_crps_of_normal_draws(z):
    draws = 5 + 2 * stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    closed = 2 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))
    assert crps(draws, np.array(5 + 2 * z)) == pytest.approx(closed, rel=2e-4)


@given(st.lists(st.floats(-100, 100), min_size=2, max_size=20), st.floats(-100, 100))
def test_crps_is_its_definition_over_distinct_pairs(draws, outcome):
    draws = np.sort(draws)
    spread = np.abs(draws[:, None] - draws).sum() / (len(draws) * (len(draws) - 1))
    assert crps(draws, np.array(outcome)) == pytest.approx(
        np.abs(draws - outcome).mean() - spread / 2, abs=1e-9
    )


@pytest.mark.parametrize("outcome", [1, 4, -6])
def test_the_log_score_of_normals_with_normal_means_is_that_of_a_wider_normal(outcome):
    means = 1 + 1.5 * stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    score = log_score(means, np.full_like(means, 4), np.array(outcome))
    assert score == pytest.approx(stats.norm.logpdf(outcome, 1, 2.5), rel=1e-3)


def test_the_log_score_of_a_far_outcome_is_finite():
    assert log_score(np.zeros(3), np.ones(3), np.array(100)) == pytest.approx(stats.norm.logpdf(100))


def test_diebold_mariano_one_step_ahead_is_the_t_test():
    differences = np.random.default_rng(0).normal(0.3, 1, (40, 2))
    assert np.allclose(diebold_mariano(differences, 1), tuple(stats.ttest_1samp(differences, 0)))


def test_diebold_mariano_further_ahead_is_the_corrected_hac_statistic():
    differences = np.convolve(np.random.default_rng(0).normal(0.2, 1, 62), np.ones(3), "valid")
    fit = sm.OLS(differences, np.ones(60)).fit(cov_type="HAC", cov_kwds={"maxlags": 2, "kernel": "uniform"})
    correction = np.sqrt((60 + 1 - 2 * 3 + 3 * 2 / 60) / 60)
    assert diebold_mariano(differences[:, None], 3)[0] == pytest.approx(fit.tvalues * correction)


def test_the_joint_log_score_is_that_of_a_mixture_over_the_outcomes_that_exist():
    rng = np.random.default_rng(0)
    errors, roots = rng.normal(size=(5, 3, 3)), rng.normal(size=(5, 3, 3, 6))
    covariances, errors[:, 1, 0], errors[:, 2] = roots @ roots.mT, np.nan, np.nan
    score, effective = joint_log_score(errors, covariances)
    for h, kept in enumerate([slice(0, 3), slice(1, 3)]):
        pairs = zip(errors[:, h, kept], covariances[:, h, kept, kept], strict=True)
        densities = np.array([stats.multivariate_normal.pdf(error, cov=cov) for error, cov in pairs])
        assert score[h] == pytest.approx(np.log(densities.mean()))
        assert effective[h] == pytest.approx(densities.sum() ** 2 / (densities**2).sum())
    assert np.isnan(score[2])


def test_the_autoregression_is_statsmodels_and_steps_over_late_values():
    series = 1e6 + np.random.default_rng(0).normal(size=60).cumsum()
    expected = 1e6 + sm.tsa.AutoReg(series - 1e6, 3).fit().forecast(5)
    assert autoregression(series, 3, 5) == pytest.approx(expected, abs=1e-7)
    assert autoregression(np.append(series, [np.nan] * 2), 3, 3) == pytest.approx(expected[2:], abs=1e-7)


@pytest.mark.parametrize(("every", "wait", "expected"), [(1, 1, 1), (1, 4, 4), (3, 3, 1), (3, 4, 2)])
def test_how_many_forecasts_overlap(every, wait, expected):
    assert overlap(np.arange(30) % every == 0, np.full(30, wait)) == expected
