"""Draws from the prior against the plain ones that the brute-force marginal likelihoods use."""

import numpy as np
import pytest
from numerics.evidence import brute_force as brute
from numerics.evidence.test_marginal_likelihood import model_of, sample_for
from numerics.priors.oracles import sample_of, sampling
from scipy import stats

from bvarlang.numerics.drifting.prior import Primiceri
from bvarlang.numerics.prior_draws import PriorOnly
from bvarlang.numerics.priors.posterior import collect
from bvarlang.numerics.regimes.prior_draws import RegimesPriorOnly


def drawn(model, sample, count, **options):
    prior, settings = (
        PriorOnly(model.prior, model.volatilities, model.steady_state),
        sampling(count, **options),
    )
    return collect(prior.posterior(sample, settings), settings)


def assert_alike(own, plain):
    own, plain = own.reshape(len(own), -1), plain.reshape(len(plain), -1)
    assert stats.ks_2samp(own, plain, method="asymp").pvalue.min() > 1e-4


CASES = [
    "",
    "hierarchical steady",
    "common student",
    "independent exclusions pandemic",
    "independent individual",
]


@pytest.mark.parametrize("case", CASES)
def test_coefficients_and_covariances_have_their_prior(case):
    parts = case.split()
    draws = drawn(model_of(parts), sample_for(parts)[0], 8000).draws
    lags, constants, roots = brute.prior_draws(parts, 7, 8000, np.random.default_rng(1))
    assert_alike(draws.phi, np.hstack([lags, constants[:, None]]))
    first, last = draws.in_row(0).root, draws.in_row(6).root
    assert_alike(np.hstack([first, last]), np.hstack([roots[:, 0], roots[:, 6]]))
    growth = roots[:, 6, 1, 1] / roots[:, 0, 1, 1]
    assert_alike(last[:, 1, 1] / first[:, 1, 1], growth)


def test_drifting_draws_give_the_data_the_same_likelihoods():
    rng, drifts = np.random.default_rng(3), (0.3, 0.5, 0.2)
    series = rng.standard_normal((21, 2)) @ np.array([[2.0, 0.3], [0, 0.5]])
    sample = sample_of(series, 1, constant=False, training=14)
    draws = drawn(PriorOnly(Primiceri(*drifts)), sample, 8000).draws
    roots = np.stack([draws.in_row(row).root for row in range(6)], axis=1)
    assert_alike(
        brute.log_normal(draws.residuals(sample), roots), brute.primiceri(series, 14, drifts, 8000, rng)
    )


def test_each_draw_fills_the_gaps_so_that_the_observed_values_hold():
    sample, weights = sample_for(["gaps"])
    draws = drawn(model_of(["steady", "student"]), sample, 50, stable_only=True).draws
    series = draws.series(sample)[:, 1:].reshape(50, -1)
    assert np.allclose(series @ weights.T, sample.series[1:].ravel() @ weights.T)
    assert series[:, 4].std() > 0.3
    assert np.abs(np.linalg.eigvals(draws.lag_coefficients)).max() < 1


@pytest.mark.parametrize("regimes", [{"breaks": (4,)}, {"markov_regimes": 2}])
def test_regimes_divide_the_variance_of_each_rotated_shock_by_an_exponential(regimes):
    count, rng, settings = 4000, np.random.default_rng(2), sampling(4000)
    model = RegimesPriorOnly(model_of([]).prior, **regimes)
    draws = collect(model.posterior(sample_for([])[0], settings), settings).draws
    impacts = brute.prior_draws([], 1, count, rng)[2][:, 0] @ stats.ortho_group.rvs(2, count, rng)
    first, other = (impacts / np.sqrt(rng.exponential(size=(count, 1, 2))) for _ in range(2))
    switched = np.ones(count, dtype=bool)
    if "markov_regimes" in regimes:
        stays, switched = rng.beta(9, 1, (count, 2)), np.zeros(count, dtype=bool)
        start = rng.random(count) > stays[:, 0]  # the regime of the first period, against that before it
        state = start.copy()
        for _ in range(6):
            state ^= rng.random(count) > stays[np.arange(count), state.astype(int)]
        switched = state != start
    last = np.where(switched[:, None, None], other, first)
    own = [draws.in_row(row).sigma for row in (0, 6)]
    assert_alike(np.hstack(own), np.hstack([first @ first.mT, last @ last.mT]))
    growth = (last**2).sum(axis=2) / (first**2).sum(axis=2)
    assert_alike((np.einsum("dii->di", own[1]) / np.einsum("dii->di", own[0])).round(9), growth.round(9))
