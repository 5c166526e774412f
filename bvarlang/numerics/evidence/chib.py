"""Chib's (1995) marginal likelihood under the independent prior, when only Φ and Σ are unknown.

    p(Y) = p(Y | Σ) p(Σ) / p(Σ | Y)

holds at any Σ, and is used at the posterior mean. The last term is p(Σ | Φ, Y), averaged over the draws.
"""

from __future__ import annotations

import math

import numpy as np

from bvarlang.numerics.evidence.coefficients import IndependentCoefficients, log_wishart
from bvarlang.numerics.linalg import invert_lower, log_mean_exp
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.priors.posterior import Density
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.diagnostics import effective_size


def chib(prior: Independent, sample: Sample, draws: Parameters) -> Density:
    """`sample` carries any known scales of its rows."""
    (sizes, df), point = prior.covariance_prior(sample), draws.mean()
    upper = point.root[0].T / sizes  # in the units in which the prior's scatter is the identity
    whitening, identity = invert_lower(upper.T), np.eye(sample.n)
    x, y = np.hsplit(sample.factor, [sample.k])
    ordinates = np.empty(len(draws))
    for part in slices(len(draws), NUMBERS_IN_MEMORY // y.size):
        residuals = (y - x @ draws.phi[part]) / sizes
        scatter_factors = np.linalg.cholesky(identity + residuals.mT @ residuals).mT
        ordinates[part] = log_wishart(whitening, scatter_factors, df + sample.length)

    if prior.exclusions:
        coefficients, weights = (
            IndependentCoefficients(prior, sample, point.phi[0]),
            np.ones((1, sample.length, 1)),
        )
        given = coefficients.log_likelihood(sample.scaled_rows[None], weights, invert_lower(point.root))[0]
    else:  # all equations have the same regressors, which spares factoring the precision of all coefficients
        given = prior.conditionals(sample).log_density_given(upper)
    log = given - sample.log_scale + log_wishart(whitening, identity, df) - log_mean_exp(ordinates)
    return Density(float(log), _error_of_log_mean_exp(ordinates))


def _error_of_log_mean_exp(logs: np.ndarray) -> float:
    """With many series a few terms carry the mean, and their own variance then understates its error.

    So the variance is at least that of a lognormal distribution fitted to the upper half of the logs.
    """
    if len(logs) < 4:
        return math.inf
    ratios = np.exp(logs - log_mean_exp(logs))
    lognormal = np.expm1(min(2 * np.mean(np.maximum(logs - np.median(logs), 0) ** 2), 500))
    effective = effective_size(np.column_stack([logs, ratios])).min()
    return math.sqrt(math.log1p(max(ratios.var(), lognormal) / effective))
