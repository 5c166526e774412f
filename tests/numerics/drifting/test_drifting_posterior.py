"""What the drifting VAR's draws give for each date, in the sample and after it."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from scipy import stats

from bvarlang.numerics.drifting.prior import Primiceri
from bvarlang.numerics.drifting.training import fit_training
from bvarlang.numerics.drifting.variation import COEFFICIENTS, LOG_VARIANCES, RELATIONS
from bvarlang.numerics.linalg import diagonal
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings, Stream
from bvarlang.numerics.var_model import VarModel

TRAINING, ROWS = 30, 25
PRIOR = Primiceri(0.05, 0.2, 0.1)


def simulated(n=3):
    rng = np.random.default_rng(0)
    series = rng.standard_normal((1 + TRAINING + ROWS, n)) @ np.tri(n).T
    series[1:] += 0.5 * series[:-1]
    return Sample(series, np.ones((TRAINING + ROWS, 1)), 1, training=TRAINING)


def fit(sample, prior=PRIOR, draws=40):
    return VarModel(prior).posterior(sample, SamplerSettings(draws, Stream(0), 10))


@pytest.fixture(scope="module")
def posterior():
    return fit(simulated())


def test_draws_are_those_of_the_last_row_and_point_is_the_mean_of_each_date(posterior):
    draws, point = posterior.kept, posterior.point()
    np.testing.assert_array_equal(draws.in_row(3).in_row(ROWS - 1).root, draws.root)
    np.testing.assert_array_equal(draws.in_row(ROWS - 1).phi, draws.phi)
    for row in (0, ROWS - 1):
        dated = draws.in_row(row)
        np.testing.assert_allclose(point.in_row(row).phi[0], dated.phi.mean(axis=0))
        np.testing.assert_allclose(point.in_row(row).sigma[0], dated.sigma.mean(axis=0))
        np.testing.assert_allclose(draws.deviations_in_row(row), np.sqrt(diagonal(dated.sigma)))


def test_shocks_are_each_dates_residuals_over_its_own_root(posterior):
    draws, sample = posterior.kept[np.array([7, 2, 2])].in_row(5), posterior.sample
    shocks = draws.standardised(sample, [9, 0])
    for at, row in enumerate((9, 0)):
        dated = draws.in_row(row)
        rebuilt = sample.x[row] @ dated.phi + np.einsum("dij,dj->di", dated.root, shocks[:, at])
        np.testing.assert_allclose(rebuilt, np.tile(sample.y[row], (3, 1)))


def test_the_future_walks_on_from_the_last_row_with_the_drawn_covariances(posterior):
    one, training = posterior.kept[np.zeros(20_000, int)], fit_training(posterior.sample)

    def walks(parameters):
        deviations = diagonal(parameters.root)
        relations = np.linalg.inv(parameters.root / deviations[:, None])[:, *training.free]
        return np.hstack([parameters.phi.mT.reshape(len(parameters), -1), relations, 2 * np.log(deviations)])

    third = next(islice(one.in_row(0).ahead(np.random.default_rng(0)), 2, None))
    spreads = np.kron(training.root, training.spread), training.relations_spread, np.eye(3)
    parts = np.split(walks(third) - walks(one), [12, 15], axis=1)
    names = COEFFICIENTS, RELATIONS, LOG_VARIANCES
    white = np.vstack(
        [
            np.linalg.solve(spread @ one.latent.get(name)[0], part.T)
            for spread, name, part in zip(spreads, names, parts, strict=True)
        ]
    )
    np.testing.assert_allclose(white @ white.T / len(one) / 3, np.eye(18), atol=0.04)
    np.testing.assert_array_equal(next(one.in_row(0).ahead(None)).phi, one.phi)


def test_draws_rescale_with_the_units_of_a_series(posterior):
    units, sample = np.array([1e6, 1, 1e-5]), posterior.sample
    rescaled, draws = (
        fit(replace(sample, series=sample.series * units)).kept.in_row(4),
        posterior.kept.in_row(4),
    )
    np.testing.assert_allclose(rescaled.root / units[:, None], draws.root, atol=1e-6)
    np.testing.assert_allclose(rescaled.phi / units * np.append(units, 1)[:, None], draws.phi, atol=1e-6)


def test_without_drift_one_series_has_the_posterior_that_quadrature_gives():
    sample = simulated(1)
    draws = fit(sample, Primiceri(1e-9, 1e-9, 1e-9), 800).kept
    (x0, y0), x, y = np.split(sample.training_rows, [2], axis=1), sample.x, sample.y[:, 0]
    phi, squares = np.linalg.lstsq(x0, y0[:, 0])[:2]
    d = squares[0] / TRAINING
    v, logs = 4 * d * np.linalg.inv(x0.T @ x0), np.log(d) + np.linspace(-3, 3, 121)
    covariances = [x @ v @ x.T + np.exp(log) * np.eye(ROWS) for log in logs]
    weights = stats.norm.pdf(logs, np.log(d)) * [
        stats.multivariate_normal.pdf(y, x @ phi, c) for c in covariances
    ]
    means = [phi + v @ x.T @ np.linalg.solve(c, y - x @ phi) for c in covariances]
    assert np.log(draws.sigma).mean() == pytest.approx(np.average(logs, weights=weights), abs=0.05)
    np.testing.assert_allclose(draws.phi.mean(axis=0)[:, 0], np.average(means, 0, weights), atol=0.03)
    np.testing.assert_allclose(draws.in_row(0).phi, draws.phi, atol=1e-7)
