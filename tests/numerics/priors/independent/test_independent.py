from dataclasses import replace

import numpy as np
import pytest
from numerics.priors import oracles
from numerics.priors.oracles import assert_mean, sample_of, sampling, us
from scipy import special, stats

from bvarlang.numerics.evidence.marginal_likelihood import marginal_likelihood
from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.var_model import VarModel

RATES, MONEY = us("pie u r"), us("money")[:, 0]
FORMS = [{"cross": 1e-18}, {"cross": 0.3}, {"cross": 1.0}, {"cross": 40.0}, {"variance": 0.05}]


def prior_of(cross=0.5, variance=None, **options):
    return Independent(Minnesota(**options), cross, variance)


class Probe:
    """Stands in for a generator: its normal numbers are all 0, but for a 1 in one place."""

    def __init__(self, place):
        self.place, self.used = place, 0

    def standard_normal(self, shape):
        places = self.used + np.arange(np.prod(shape)).reshape(shape)
        self.used += places.size
        return (places == self.place).astype(float)


def assert_step_is_kroneckers(sample, sigma, options):
    """A draw is linear in its normal numbers, so probes give its exact mean and covariance."""
    model = prior_of(**options).conditionals(sample)
    mean, covariance, density = oracles.kronecker_step(
        sample, *oracles.independent(sample, **options)[:2], sigma
    )
    upper, deviations = np.linalg.cholesky(sigma).T / model.units.series, np.sqrt(np.diag(covariance))
    given, scale = model.coefficients(upper), np.outer(model.units.regressors, model.units.series)
    centre = given.draw(silent := Probe(-1))
    effects = np.array([((given.draw(Probe(i)) - centre) * scale).ravel() for i in range(silent.used)])
    for found in (centre, given.mean()):
        assert np.abs(((found * scale + model.units.mean).ravel() - mean) / deviations).max() < 1e-5
    assert np.abs((effects.T @ effects - covariance) / np.outer(deviations, deviations)).max() < 1e-5
    assert model.log_density_given(upper) == pytest.approx(density, abs=1e-5)


@pytest.mark.parametrize("form", FORMS, ids=str)
@pytest.mark.parametrize("rows", [7, 80])
@pytest.mark.parametrize(
    ("units", "exogenous_unit"),
    [((1, 1, 1), None), ((1, 1, 1), 1), ((1, 1e12, 1), 1), ((1e-6, 1, 1e6), 1e12), ((1e12, 1, 1), 1e-12)],
)
def test_the_structured_step_is_the_kronecker_step(form, rows, units, exogenous_unit):
    part = slice(60, 60 + rows)
    exogenous = exogenous_unit and MONEY[part] * exogenous_unit
    sample = sample_of(RATES[part] * units, 2, exogenous=exogenous)
    psi = tuple(np.square(units) * [5, 0.1, 0.8])
    sigma = np.cov(np.diff(RATES, axis=0).T) * np.outer(units, units)
    assert_step_is_kroneckers(sample, sigma, {**form, "own_lag": (0, 1, 0.9), "psi": psi})


@pytest.mark.parametrize(("names", "lags", "constant"), [("y c inv p u r", 3, True), ("r", 2, False)])
def test_the_step_on_levels_and_on_one_series(names, lags, constant):
    series = us(names)
    assert_step_is_kroneckers(sample_of(series, lags, constant), np.atleast_2d(np.cov(np.diff(series.T))), {})


def test_the_own_lags_block_is_the_same_when_built_in_pieces(monkeypatch):
    monkeypatch.setattr("bvarlang.numerics.priors.independent.conditionals.NUMBERS_IN_CACHE", 90)
    assert_step_is_kroneckers(sample_of(RATES, 2), np.cov(np.diff(RATES.T)), {})


def by_quadrature(sample, options):
    """For two series: log p(Y) and the posterior means, summed over a grid of Σ's Cholesky factor."""
    mean, variances, scatter, df = oracles.independent(sample, **options)
    fit = np.linalg.cholesky(oracles.from_rows(sample.x, sample.y, 0)[2] / sample.length)
    axis = np.linspace(-6, 6, 15) / np.sqrt(2 * sample.length)
    logs, phis, sigmas = [], [], []
    for a, b, c in np.stack(np.meshgrid(axis, 1.5 * axis, axis), axis=-1).reshape(-1, 3):
        root = fit @ [[np.exp(a), 0], [b, np.exp(c)]]
        phi, _, density = oracles.kronecker_step(sample, mean, variances, root @ root.T)
        logs.append(density + np.log(4 * root[0, 0] ** 3 * root[1, 1] ** 2 * fit[1, 1]))
        phis.append(phi.reshape(mean.shape))
        sigmas.append(root @ root.T)
    logs += stats.invwishart(df, scatter).logpdf(np.transpose(sigmas, (1, 2, 0)))
    weights, cell = special.softmax(logs), 1.5 * (axis[1] - axis[0]) ** 3
    return (
        special.logsumexp(logs) + np.log(cell),
        np.tensordot(weights, phis, 1),
        np.tensordot(weights, sigmas, 1),
    )


@pytest.mark.parametrize("form", [{"cross": 0.1}, {"cross": 3.0}, {"variance": 0.05}], ids=str)
def test_the_chain_and_chibs_density_agree_with_quadrature(form):
    sample = sample_of(RATES[100:162, [0, 2]], 2)
    log_density, phi, sigma = by_quadrature(sample, form)
    posterior, density = marginal_likelihood(VarModel(prior_of(**form)), sample, sampling(3000, burn_in=20))
    effective = posterior.chain.effective_draws
    assert density.error < 0.015 and effective > 1500 and posterior.chain.r_hat < 1.01
    assert abs(density.log - log_density) < 4 * density.error
    assert_mean(posterior.kept.phi, phi, effective)
    assert_mean(posterior.kept.sigma, sigma, effective)
    later = posterior.draw(range(2990, 4000), np.random.default_rng(0))
    np.testing.assert_array_equal(later.phi[:10], posterior.kept.phi[-10:])
    assert_mean(later.sigma, sigma, effective / 3)


def test_chibs_error_is_not_understated_with_many_series():
    series = np.random.default_rng(0).standard_normal((50, 10))
    prior, sample = Independent(Minnesota(own_lag=0.0), variance=0.05), sample_of(series, 3)
    densities = [
        marginal_likelihood(VarModel(prior), sample, sampling(200, seed, 20))[1] for seed in range(12)
    ]
    spread = np.std([density.log for density in densities], ddof=1)
    assert spread / 2 < min(density.error for density in densities) < 4 * spread


@pytest.mark.parametrize("variance", [7e-4, 1e-3])
def test_the_chain_finds_the_heavier_of_two_modes(variance):
    sample, options = sample_of(us("u"), 1), {"variance": variance, "own_lag": 0.0}
    mean, variances, _, df = oracles.independent(sample, **options)
    sigmas = np.exp(np.arange(-4, 6, 0.04))
    logs = [oracles.kronecker_step(sample, mean, variances, np.array([[each]]))[2] for each in sigmas]
    logs += stats.invgamma.logpdf(sigmas, df / 2, scale=0.5) + np.log(0.04 * sigmas)
    assert np.count_nonzero(np.diff(np.sign(np.diff(logs))) < 0) == 2
    density = marginal_likelihood(VarModel(prior_of(**options)), sample, sampling(500, burn_in=20))[1]
    assert abs(density.log - special.logsumexp(logs)) < 4 * density.error < 0.15


def test_a_jump_between_modes_weighs_the_marginal_density_of_the_covariance_and_its_jacobian():
    sample, options = sample_of(RATES[:40, :2], 1), {"variance": 0.05}
    mean, variances, _, df = oracles.independent(sample, **options)
    (step,) = prior_of(**options).steps_on_fixed_data(sample)
    gaps = []
    for upper in (np.array([[1.0, 0.3], [0, 0.5]]), np.array([[2.5, -1], [0, 0.9]])):
        sigma = upper.T @ upper
        plain = oracles.kronecker_step(sample, mean, variances, sigma)[2] + stats.invwishart.logpdf(
            sigma, df, np.eye(2)
        )
        gaps.append(step.log_height(upper) - plain - 3 / 2 * np.linalg.slogdet(sigma)[1])
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-8)


@pytest.mark.parametrize("chains", [1, 3])
def test_two_modes_of_like_mass_are_each_visited_as_often_as_they_should_be(chains):
    sample, options = sample_of(us("u"), 1), {"variance": 8.65e-4, "own_lag": 0.0}
    mean, variances, _, df = oracles.independent(sample, **options)
    sigmas = np.exp(np.arange(-4, 6, 0.04))
    logs = [oracles.kronecker_step(sample, mean, variances, np.array([[each]]))[2] for each in sigmas]
    masses = special.softmax(logs + stats.invgamma.logpdf(sigmas, df / 2, scale=0.5) + np.log(sigmas))
    (valley,) = sigmas[1:-1][np.diff(np.sign(np.diff(masses))) > 0]
    posterior = VarModel(prior_of(**options)).posterior(sample, replace(sampling(1500), chains=chains))
    expected, effective = masses[sigmas < valley].sum(), posterior.chain.groups["modes of the posterior"]
    assert 0.1 < expected < 0.9 and effective > 200
    assert_mean(posterior.kept.sigma[:, 0] < valley, expected, effective)


@pytest.mark.parametrize("options", [{"tightness": 1e-200}, {"lag_decay": 2000.0}])
def test_a_variance_that_rounds_to_zero_is_refused(options):
    with np.errstate(over="ignore"), pytest.raises(np.linalg.LinAlgError):
        prior_of(**options).check(sample_of(RATES, 2))
