from dataclasses import replace

import numpy as np
import pytest
from numerics.priors import oracles
from numerics.priors.oracles import assert_mean, sample_of, sampling, us
from scipy import special, stats

from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.hyperparameters.hierarchical import HYPERPRIORS, Hierarchical
from bvarlang.numerics.priors.hyperparameters.minnesota_family import FIELDS, MinnesotaFamily
from bvarlang.numerics.priors.hyperparameters.search import Search
from bvarlang.numerics.sampler.diagnostics import effective_size
from bvarlang.numerics.sampler.metropolis import walk
from bvarlang.numerics.sampler.modes import find_modes
from bvarlang.numerics.sampler.settings import unreported

RATES, MONEY = us("pie u r"), us("money")[:, 0]
GAMMAS = {"tightness": stats.gamma(1.640388203, scale=0.312310563)}
GAMMAS["soc"] = GAMMAS["dio"] = stats.gamma(2.618033989, scale=0.618033989)


@pytest.mark.parametrize(
    ("name", "mode", "deviation"), [("tightness", 0.2, 0.4), ("soc", 1, 1), ("dio", 1, 1)]
)
def test_hyperpriors_have_the_stated_mode_and_deviation(name, mode, deviation):
    gamma, values = GAMMAS[name], np.array([0.01, 0.5, 7])
    assert gamma.std() == pytest.approx(deviation)
    assert gamma.pdf(mode) > gamma.pdf(mode + np.array([-1e-3, 1e-3])).max()
    np.testing.assert_allclose(HYPERPRIORS[name].log_density(values), gamma.logpdf(values), atol=1e-6)


@pytest.mark.parametrize("fields", [FIELDS, ("tightness",), ("soc",), ("tightness", "dio")])
@pytest.mark.parametrize(
    ("sample", "base"),
    [
        (sample_of(us("y c inv p u r"), 4), Minnesota()),
        (sample_of(us("y p r"), 2, constant=False), Minnesota(soc=0.5, dio=2.0, own_lag=(1, 0.5, 0))),
        (sample_of(RATES[:9], 4), Minnesota(lag_decay=30.0)),
        (sample_of(RATES * [1, 1e12, 1e-6], 2, exogenous=MONEY * 1e12), Minnesota(dio=1.0)),
        (sample_of(RATES * [1, 1, 1e7], 2), Minnesota(psi=(1.0, 1.0, 1.0), own_lag=0.0)),
    ],
)
def test_the_family_is_the_conjugate_prior_at_each_value(sample, base, fields):
    family = MinnesotaFamily(base, fields, sample)
    for values in np.array([[0.2, 1, 1], [1e-3, 1e-3, 30], [3, 20, 0.02]])[:, None, : len(fields)]:
        posterior = replace(base, **dict(zip(fields, values[0], strict=True))).posterior(sample)
        assert family.log_density(values)[0] == pytest.approx(posterior.density().log, abs=1e-5)
        found, expected = family.model_at(family.sums_of_means(values, np.ones(1))), posterior.point()
        sizes = np.sqrt(np.diag(expected.sigma[0]))
        deviations = np.outer(np.linalg.norm(posterior.distribution.row_root, axis=1), sizes)
        assert np.abs((found.phi - expected.phi) / deviations).max() < 1e-5
        assert np.abs((found.sigma - expected.sigma) / np.outer(sizes, sizes)).max() < 1e-7


def test_the_familys_draws_have_the_conjugate_moments():
    sample, options = sample_of(RATES[60:76, :2], 2), {"own_lag": (0.5, 1), "tightness": 0.7}
    prior = oracles.minnesota(sample, **options, soc=0.5, dio=2.0)
    mean, rows, scatter, df = oracles.updated(prior, sample.x, sample.y)
    family = MinnesotaFamily(Minnesota(**options), ("soc", "dio"), sample)
    draws = family.draw(np.tile([0.5, 2.0], (20_000, 1)), np.random.default_rng(0))
    white = np.linalg.solve(np.linalg.cholesky(rows), draws.phi - mean) @ np.linalg.inv(draws.root).mT
    white = white.reshape(len(draws), -1)
    assert_mean(white, 0)
    assert_mean(white[:, :, None] * white[:, None], np.eye(10))
    assert_mean(draws.sigma, scatter / (df - 3))


def by_quadrature(sample, axes):
    """log p(Y), and the posterior means of the log hyperparameters, of their squares, of Φ and of Σ."""
    grid = np.stack(np.meshgrid(*axes.values()), axis=-1).reshape(-1, len(axes))
    logs, phis, sigmas, psi = [], [], [], oracles.ar1_variances(sample)
    for point in grid:
        prior = oracles.minnesota(sample, psi=psi, **dict(zip(axes, np.exp(point), strict=True)))
        phi, _, scatter, df = oracles.updated(prior, sample.x, sample.y)
        logs.append(oracles.matrix_t_density(prior, sample))
        phis.append(phi)
        sigmas.append(scatter / (df - sample.n - 1))
    logs += grid.sum(axis=1) + sum(GAMMAS[name].logpdf(np.exp(grid[:, i])) for i, name in enumerate(axes))
    cell, weights = sum(np.log(axis[1] - axis[0]) for axis in axes.values()), special.softmax(logs)
    means = [np.tensordot(weights, each, 1) for each in (grid, grid**2, phis, sigmas)]
    return special.logsumexp(logs) + cell, *means


@pytest.mark.parametrize(
    ("sample", "axes", "modes"),
    [
        (sample_of(RATES[161:], 2), {"tightness": np.arange(-7, 2, 0.1)}, 1),
        (sample_of(us("y p r"), 4), {"soc": np.arange(-6, 3, 0.3), "dio": np.arange(-5, 3, 0.3)}, 1),
        # Loose lags with tight sums of coefficients fit these data as well as the reverse does.
        (sample_of(us("u r"), 1), {"tightness": np.arange(-9, 2, 0.25), "soc": np.arange(-6, 3, 0.25)}, 2),
    ],
)
def test_the_chain_and_its_density_agree_with_quadrature_without_burn_in(sample, axes, modes):
    log_density, first, second, phi, sigma = by_quadrature(sample, axes)
    prior = Hierarchical(Minnesota(), tuple(axes))
    posterior = prior.posterior(sample, sampling(12_000))
    chain, density = posterior.chain, posterior.density()
    assert len(find_modes(posterior.log_target, np.full(len(axes), np.nan))) == modes
    assert chain.effective_draws > 4000 and chain.r_hat < 1.01 and 0.6 < chain.acceptance < 1
    assert density.error < 0.006 and abs(density.log - log_density) < 4 * density.error
    assert_mean(np.log(chain.traces), first, chain.effective_draws)
    assert_mean(np.log(chain.traces) ** 2, second, chain.effective_draws)
    draws = posterior.draw(range(12_000), np.random.default_rng(0))
    assert_mean(draws.phi, phi, chain.effective_draws)
    assert_mean(draws.sigma, sigma, chain.effective_draws)
    # The point averages exact conditional means, so it errs less than the mean of the draws.
    for point, drawn, exact in (
        (posterior.point().phi, draws.phi, phi),
        (posterior.point().sigma, draws.sigma, sigma),
    ):
        assert np.all(np.abs(point[0] - exact) < 3 * drawn.std(axis=0) / np.sqrt(chain.effective_draws))
    for few in (1, 30):
        short = prior.posterior(sample, sampling(few))
        assert short.chain.effective_draws <= few and len(short.chain.traces) == few
        assert abs(short.density().log - log_density) < 4 * short.density().error < 0.1


def test_modes_far_apart_are_visited_in_proportion():
    parts = [stats.multivariate_normal(*each) for each in (([-9, 1, -2], 0.01), ([-1, -6, 0], 0.5))]

    def target(points):
        return np.atleast_1d(
            np.logaddexp(parts[0].logpdf(points) + np.log(0.3), parts[1].logpdf(points) + np.log(0.7))
        )

    path = walk(target, np.full(3, np.nan), 0, 8000, np.random.default_rng(0), unreported)
    in_first = path.points[:, :1] < -5
    assert effective_size(in_first * 1.0) > 2000
    assert_mean(in_first, 0.3, 2000)
    assert_mean(np.exp(path.log_weights), 1)


def test_a_skewed_target_whose_mode_lies_outside_the_first_grid():
    skewed = stats.loggamma(0.4, loc=-20)
    path = walk(
        lambda points: skewed.logpdf(points[:, 0]),
        np.array([np.nan]),
        0,
        10_000,
        np.random.default_rng(0),
        unreported,
    )
    levels = np.array([0.01, 0.2, 0.5, 0.9])
    assert effective_size(path.points) > 3000
    assert_mean(path.points < skewed.ppf(levels), levels, 3000)


def test_psi_has_its_inverse_gamma_prior_in_the_chain_the_density_and_the_search():
    sample, hyperprior = sample_of(RATES[:40, 1:] / 10, 1), stats.invgamma(0.02**2, scale=0.02**2)
    grid = np.stack(np.meshgrid(*[np.arange(-11, -1, 0.25)] * 2), axis=-1).reshape(-1, 2)
    priors = [oracles.minnesota(sample, psi=psi, dio=1.0) for psi in np.exp(grid)]
    heights = [oracles.matrix_t_density(prior, sample) for prior in priors]
    heights += hyperprior.logpdf(np.exp(grid)).sum(axis=1)
    logs = heights + grid.sum(axis=1) + 2 * np.log(0.25)
    prior = Hierarchical(Minnesota(dio=1.0), ("psi",))
    posterior = prior.posterior(sample, sampling(5000))
    assert_mean(np.log(posterior.chain.traces), special.softmax(logs) @ grid, posterior.chain.effective_draws)
    assert abs(posterior.density().log - special.logsumexp(logs)) < 4 * posterior.density().error < 0.03
    search = Search.of(prior, ("psi",), None, sample)
    best = search.optimum(sample, search.start)
    np.testing.assert_allclose(np.log(search.prior_at(best).psi), grid[heights.argmax()], atol=0.2)
    assert 0 <= search.log_posterior(sample, best) - heights.max() < 0.1


def test_a_chain_in_many_dimensions_finds_the_mode_and_the_integral():
    skewed, mixing = stats.loggamma(4), np.eye(14) + np.tril(np.full((14, 14), 0.2), -1)

    def target(points):
        return skewed.logpdf(points @ mixing).sum(axis=1)

    guess = np.r_[np.nan, np.zeros(13)]
    (mode,) = find_modes(target, guess)
    np.testing.assert_allclose(mode.place @ mixing, np.log(4), atol=0.01)
    path = walk(target, guess, 0, 10_000, np.random.default_rng(0), unreported)
    assert effective_size(path.points).min() > 1000
    assert_mean(path.points @ mixing, skewed.mean(), 1000)
    assert_mean(np.exp(path.log_weights), 1)
