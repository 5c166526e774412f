"""Φ given Σ and the scales, against its normal written out densely."""

import numpy as np
import pytest

from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState
from bvarlang.numerics.sampler.diagnostics import effective_size
from bvarlang.numerics.sampler.independent_steps import NormalCoefficientsStep

ROWS, K, N, DRAWS = 60, 4, 3, 4000
ROOT = np.array([[1, 0, 0], [2, 0.1, 0], [-1, 0.3, 0.2]])  # residuals with a correlation of 0.999
SMALL_ECONOMY = np.array([[1, 1, 1], [0, 1, 1], [0, 1, 1], [1, 1, 1]], dtype=bool)
SCATTERED = np.array([[1, 0, 1], [0, 0, 1], [1, 0, 0], [1, 0, 1]], dtype=bool)


def chain_and_normal(prior_precision, free):
    rng = np.random.default_rng(0)
    sample = Sample(rng.standard_normal((ROWS + 1, N)), np.ones((ROWS, 1)), 1)
    scales, prior_mean = np.exp(rng.normal(0, 0.5, (ROWS, N))), rng.standard_normal((K, N)) * free
    prior = prior_precision * rng.uniform(0.5, 2, (K, N))

    precision, pull = np.diag(prior.ravel()), (prior * prior_mean).ravel()
    for x, y, scale in zip(sample.x, sample.series[1:], scales, strict=True):
        inverse = np.linalg.inv(ROOT * scale**2 @ ROOT.T)
        precision, pull = precision + np.kron(np.outer(x, x), inverse), pull + np.kron(x, inverse @ y)
    covariance = np.linalg.inv(precision[np.ix_(free.ravel(), free.ravel())])

    state, step = ChainState(sample, np.zeros((K, N)), ROOT), NormalCoefficientsStep(prior_mean, prior, free)
    state.set_scales("each its own", scales)
    draws = []
    for _ in range(500 + DRAWS):
        step.draw(state, rng)
        draws.append(state.phi)
    return np.array(draws[500:]), covariance @ pull[free.ravel()], np.sqrt(covariance.diagonal())


@pytest.mark.parametrize("free", [np.ones((K, N), dtype=bool), SMALL_ECONOMY, SCATTERED])
@pytest.mark.parametrize("prior_precision", [1, 1e6])
def test_the_draws_have_the_normals_moments(prior_precision, free):
    draws, mean, deviations = chain_and_normal(prior_precision, free)
    assert not draws[:, ~free].any()
    standard = (draws[:, free] - mean) / deviations
    for zero, variance in ((standard, 1), (standard**2 - 1, 2)):
        assert (np.abs(zero.mean(axis=0)) < 4.5 * np.sqrt(variance / effective_size(zero))).all()


@pytest.mark.parametrize("prior_precision", [1, 1e6])
def test_it_mixes_with_correlated_residuals_under_a_loose_or_a_tight_prior(prior_precision):
    draws, _, _ = chain_and_normal(prior_precision, np.ones((K, N), dtype=bool))
    assert effective_size(draws.reshape(DRAWS, -1)).min() > DRAWS / 5
