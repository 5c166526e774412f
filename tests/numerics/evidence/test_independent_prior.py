from dataclasses import replace

import numpy as np
import pytest
from numerics.priors import oracles
from numerics.priors.oracles import sample_of, sampling, us
from scipy import special, stats

from bvarlang.numerics.evidence.marginal_likelihood import marginal_likelihood
from bvarlang.numerics.exclusions import Exclusions
from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.var_model import VarModel
from bvarlang.numerics.volatility.pandemic import Pandemic


def log_mean(logs):
    weights = special.softmax(logs) * len(logs)
    return special.logsumexp(logs) - np.log(len(logs)), weights.std() / np.sqrt(len(logs))


@pytest.mark.parametrize("pandemic", [(), (Pandemic((2.0, 5.0, 3.0), 0.5),)])
def test_the_density_with_exclusions_is_the_mean_over_the_prior_of_sigma(pandemic):
    sample, psi = replace(sample_of(us("pie r")[60:74], 2), pandemic_row=8), (4.0, 0.5)
    exclusions, rng = Exclusions(frozenset({(0, 1)}), frozenset()), np.random.default_rng(0)
    model = VarModel(Independent(Minnesota(psi=psi, constant_variance=9), exclusions=exclusions), pandemic)
    mean, variances, scatter, df = oracles.independent(sample, psi=psi, constant_variance=9)
    design, scales = np.kron(sample.x, np.eye(2)), np.r_[[1] * 8, [2, 5, 3, 2] if pandemic else [1] * 4]
    spread = design * (variances * exclusions.free(sample)).ravel() @ design.T
    sigmas = stats.invwishart.rvs(df, scatter, size=20_000, random_state=rng)
    roots = np.linalg.cholesky(spread + np.kron(np.diag(scales**2)[None], sigmas))
    errors = np.linalg.solve(roots, (sample.y - sample.x @ mean).ravel())
    log, error = log_mean(np.sum(stats.norm.logpdf(errors) - np.log(np.einsum("dii->di", roots)), axis=1))
    found = marginal_likelihood(model, sample, sampling(600, burn_in=50, stable_only=True))[1]
    assert abs(found.log - log) < 4 * np.hypot(error, found.error) < 0.25


@pytest.mark.parametrize("pandemic", [Pandemic(), Pandemic(decay=0.6), Pandemic(scales=(2.0, 6.0, 4.0))])
def test_the_density_with_free_values_is_the_mean_over_their_prior(pandemic):
    rng, count = np.random.default_rng(1), 100_000
    series = np.cumsum(rng.standard_normal(17) * np.r_[[1] * 10, 3, 6, 5, 4, 3, 2, 2])[:, None]
    sample = replace(sample_of(series, 1, constant=False), pandemic_row=9)
    values = np.column_stack([1 / rng.random((count, 3)), rng.beta(3.0357, 1.5089, count)])
    values = np.where(pandemic.free, values, pandemic.given)
    fading = 1 + (values[:, 2:3] - 1) * values[:, 3:] ** np.arange(5)
    variances = np.hstack([np.ones((count, 9)), values[:, :2], fading]) ** 2 / rng.chisquare(3, (count, 1))
    x, errors = sample.x[:, 0], (sample.y - sample.x)[:, 0]
    precision = 1 + 0.2**2 * (x**2 / variances).sum(axis=1)
    squares = (errors**2 / variances).sum(axis=1) - 0.2**2 * (x * errors / variances).sum(
        axis=1
    ) ** 2 / precision
    log, error = log_mean(-(np.log(2 * np.pi * variances).sum(axis=1) + np.log(precision) + squares) / 2)
    model = VarModel(Independent(Minnesota(psi=(1.0,))), (pandemic,))
    found = marginal_likelihood(model, sample, sampling(500, burn_in=50))[1]
    assert abs(found.log - log) < 4 * np.hypot(error, found.error) < 0.25
