"""Modes, marginal likelihoods and simulated paths of the structural form, against independent figures."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.hyperparameters.hierarchical import Hierarchical
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.regimes.form import StructuralForm, Structure, equation_basis
from bvarlang.numerics.regimes.markov import neighbour_chain
from bvarlang.numerics.regimes.model import StructuralModel, Zero
from bvarlang.numerics.regimes.posterior import find_mode, switching_density
from bvarlang.numerics.regimes.simulation import RegimePaths, sample_from_mode
from bvarlang.numerics.regimes.steps import PRECISIONS
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings, Stream
from bvarlang.numerics.steady_state import Belief, SteadyState
from bvarlang.numerics.volatility.pandemic import Pandemic
from bvarlang.numerics.volatility.student import Student

SERIES = np.array([[0.2, -0.1], [0.5, 0.3], [-0.4, 0.2], [0.1, -0.5], [1.4, 1.1], [-1.2, 0.9], [0.8, -1.3]])
SAMPLE, PRIOR_DRAWS = Sample(SERIES, np.ones((6, 1)), 1), 200_000
PRIOR = Minnesota(0.3, own_lag=0.0, psi=(1.0, 1.0), constant_variance=0.2)
DEVIATIONS = np.sqrt([0.09, 0.09, 0.2])[:, None]  # of its coefficients


def plain_log_likelihood(log_densities, transition):
    """(draws,), by the textbook's filter."""
    shares, total = np.full(transition.shape[:2], 1 / transition.shape[1]), 0
    for logs in np.moveaxis(log_densities, 1, 0):
        joint = np.einsum("di,dij->dj", shares, transition) * np.exp(logs) + 1e-300
        shares, total = joint / joint.sum(axis=1, keepdims=True), total + np.log(joint.sum(axis=1))
    return total


def mean_over_the_prior(logs):
    weights = np.exp(logs - logs.max())
    return logsumexp(logs) - np.log(len(logs)), weights.std() / weights.mean() / np.sqrt(len(logs))


def two_by_two(stays):
    return np.stack([stays[:, 0], 1 - stays[:, 0], 1 - stays[:, 1], stays[:, 1]], axis=1).reshape(-1, 2, 2)


def density_by_prior_draws(model, sample):
    rng, count = np.random.default_rng(0), PRIOR_DRAWS
    if model.zeros:  # a diagonal A₀, whose density is a² exp(-a² / 2)
        a = np.sqrt(rng.chisquare(3, (count, 2, 1))) * np.eye(2)
    else:
        angles = rng.uniform(0, 2 * np.pi, count)
        rotations = np.array([[np.cos(angles), -np.sin(angles)], [np.sin(angles), np.cos(angles)]]).T
        triangles = np.sqrt(rng.chisquare([4, 3], (count, 2)))[:, None] * np.eye(2)
        triangles[:, 0, 1] = rng.standard_normal(count)
        a = rotations @ triangles
    noise = DEVIATIONS * rng.standard_normal((count, 3, 2))
    if isinstance(model.prior, Hierarchical):
        scale = (np.sqrt(0.2**2 + 4 * 0.4**2) - 0.2) / 2
        noise[:, :2] *= rng.gamma(1 + 0.2 / scale, scale, (count, 1, 1)) / 0.3
    x, y = sample.x, sample.y
    if model.steady_state:
        means = rng.normal(0, 0.3, (count, 1, 2))
        x, y, noise = x[:, :2] - means, y - means, noise[:, :2]
    shocks = (y - x @ noise) @ a.mT if isinstance(model.prior, Independent) else y @ a.mT - x @ noise
    has_regimes = model.breaks or model.markov_regimes
    precisions = rng.exponential(size=(count, 2, 2)) if has_regimes else np.ones((count, 2, 2))
    scales = np.array([1, 1, 1, 2, 3, 1.5] if sample.pandemic_row else [1] * 6)[:, None]
    distances = shocks**2 @ precisions.mT / scales**2
    heights = (np.linalg.slogdet(a)[1][:, None] + np.log(precisions).sum(axis=2) / 2)[:, None] - np.log(
        2 * np.pi * scales**2
    )
    if any(isinstance(each, Student) for each in model.volatilities):
        df = rng.integers(3, 51, (count, 1, 1))
        distances = (df + 2) * np.log1p(distances / df)
    logs = heights - distances / 2
    if model.markov_regimes:
        return mean_over_the_prior(plain_log_likelihood(logs, two_by_two(rng.beta(9, 1, (count, 2)))))
    return mean_over_the_prior(logs[:, np.arange(6), [0, 0, 0, 1, 1, 1]].sum(axis=1))


STEADY = SteadyState(tuple(Belief(0, at, *stats.norm.interval(0.95, 0, 0.3)) for at in range(2)))
MODELS = {
    "markov": StructuralModel(PRIOR, markov_regimes=2),
    "breaks": StructuralModel(PRIOR, breaks=(3,)),
    "independent": StructuralModel(Independent(PRIOR, cross=1.0), breaks=(3,)),
    "hierarchical": StructuralModel(Hierarchical(PRIOR, ("tightness",)), breaks=(3,)),
    "student": StructuralModel(PRIOR, (Student(),), breaks=(3,)),
    "pandemic": StructuralModel(PRIOR, (Pandemic((2.0, 3.0, 1.5), 0.5),), markov_regimes=2),
    "steady state": StructuralModel(PRIOR, (), STEADY, breaks=(3,)),
    "zeros": StructuralModel(PRIOR, zeros=(Zero(0, True, (0.0, 1.0)), Zero(1, True, (1.0, 0.0)))),
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name != "markov")) for name in MODELS]
)
def test_marginal_likelihood_is_the_mean_over_the_prior(name):
    model, sample = MODELS[name], replace(SAMPLE, pandemic_row=3 if name == "pandemic" else None)
    _, ours = model.marginal_likelihood(
        sample, SamplerSettings(1500 if name == "markov" else 4000, Stream(0), 100)
    )
    expected, error = density_by_prior_draws(model, sample)
    assert ours.error < 0.12
    assert ours.log == pytest.approx(expected, abs=4 * np.hypot(error, ours.error))


def test_other_volatilities_see_the_prior_of_the_reduced_form():
    """What they trade against Σ is the inverse Wishart's and the coefficients' kernel."""
    posterior = MODELS["breaks"].posterior(SAMPLE, SamplerSettings(3, Stream(0)))
    state, rows = posterior.last_state, PRIOR.dummies(SAMPLE).rows
    whitening = state.whitening / np.sqrt(state.values[PRECISIONS][0])[:, None]
    assert state.precision_prior.shape == 2 * (4 + 3) / 2
    assert state.precision_prior.rate == pytest.approx(
        np.sum(((rows[:, 3:] - rows[:, :3] @ state.phi) @ whitening.T) ** 2) / 2
    )


def switching_form(coefficients):
    bases = np.array([equation_basis(np.zeros((0, 3)), np.eye(2)[:barred]) for barred in range(2)])
    rows = np.tile(np.diag([4, 4, 4, 1, 1.0]), (2, 1, 1))
    return StructuralForm(
        bases, rows, np.array([[0, 0], [1, 1]]), np.array(coefficients), (neighbour_chain([4, 4]),)
    )


@pytest.mark.parametrize("switch", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_dynares_marginal_likelihood_covers_all_signs_and_both_numberings(switch):
    form, rng, count = switching_form([[0, 0], [switch, 0]]), np.random.default_rng(0), PRIOR_DRAWS
    mode = find_mode(form, SAMPLE.rows).structure
    draws, _ = sample_from_mode(form, SAMPLE, mode, SamplerSettings(2000, Stream(0), 100, chains=8))
    ours = switching_density(form, SAMPLE.rows, mode, draws, rng)
    c = rng.standard_normal((count, 2 + switch, 5)) / [4, 4, 4, 1, 1]
    c[:, -1, 3] = 0
    c = c[:, [[0, -1], [switch, -1]]]
    precisions = np.stack([np.ones((count, 2)), rng.exponential(size=(count, 2))], axis=1)
    heights = np.linalg.slogdet(c[..., 3:])[1] + np.log(precisions).sum(axis=2) / 2 - np.log(2 * np.pi)
    logs = heights[:, None] - np.einsum("drjt,drj->dtr", (c @ SAMPLE.rows.T) ** 2, precisions) / 2
    expected, error = mean_over_the_prior(plain_log_likelihood(logs, two_by_two(rng.beta(3, 1, (count, 2)))))
    assert ours.log == pytest.approx(expected, abs=4 * np.hypot(error, ours.error))


@pytest.mark.parametrize("switch", [0, 1])
def test_responses_and_shares_follow_the_path_of_the_regimes(switch):
    form, rng, path = switching_form([[0, 0], [switch, 0]]), np.random.default_rng(1), [0, 1, 1, 0]
    one = Structure(rng.standard_normal((2 + switch, 5)), np.array([[1, 1], [0.2, 3.0]]), (np.eye(2),))
    c = one.equations[form.blocks]
    impacts = np.linalg.inv(c[..., 3:]) / np.sqrt(one.precisions)[:, None]
    lags = -np.linalg.solve(c[..., 3:], c[..., :2])
    paths, effects = RegimePaths(form, SAMPLE, one[None], np.array(path)[:, None]), []
    for regime, response, shares in zip(path, paths.responses(), paths.variance_shares(), strict=True):
        effects = [*(lags[regime] @ each for each in effects), impacts[regime]]
        np.testing.assert_allclose(response[0].T, effects[0])
        variances = np.sum(np.square(effects), axis=0)
        np.testing.assert_allclose(shares[0].T, variances / variances.sum(axis=1, keepdims=True))
