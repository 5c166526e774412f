"""The moves with the missing values integrated out, against the model's density written out plainly."""

from dataclasses import replace

import numpy as np
import pytest
from sampler_moves import ScriptedGenerator, log_jacobian
from scipy import stats

from bvarlang.numerics.gaps.collapsed import SlowDirections, collapsed_moves
from bvarlang.numerics.gaps.pattern import Gaps, InitialLagPrior, Observation
from bvarlang.numerics.gaps.step import GapsStep
from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.diagnostics import effective_size
from bvarlang.numerics.sampler.gibbs import first_state
from bvarlang.numerics.sampler.settings import SamplerSettings, Stream
from bvarlang.numerics.var_model import VarModel
from bvarlang.numerics.volatility.common import Common


def mixed_sample(rows, lags, aggregates):
    """Each series is monthly (None), or quarterly and observed as this aggregate."""
    n, rng = len(aggregates), np.random.default_rng(0)
    truth = rng.standard_normal((lags + rows, n)) @ np.linalg.cholesky((np.eye(n) + 1) / 2).T
    truth[1:] += 0.4 * truth[:-1]
    seen, ways = truth.copy(), tuple(Observation(3, each) if each else Observation() for each in aggregates)
    for column, way in enumerate(ways):
        seen[:, column] = np.convolve(truth[:, column], way.weights)[: len(truth)]
        seen[(np.arange(len(truth)) - lags + 1) % way.span > 0, column] = np.nan
    return Sample(truth, np.ones((rows, 1)), lags, gaps=Gaps(seen, ways, lags))


def prior_of(sample):
    return Minnesota(0.4, own_lag=0.3, psi=tuple(np.linspace(0.7, 1.5, sample.n)), constant_variance=2.0)


def drawn_state(sample, seed=0):
    state, rng = first_state(sample, sample.k, None), np.random.default_rng(seed)
    state.set_scales("any", np.exp(np.sin(np.arange(sample.length)))[:, None] * 1.5)
    GapsStep(sample.gaps, sample.lags).start(state)
    prior_of(sample).steps(sample)[0].draw(state, rng)
    return state


def log_posterior(state, moves):
    """As a density of the missing values and of the free elements of the structural form Π."""
    sample, prior, n, sigma = state.sample, prior_of(state.sample), state.n, state.root @ state.root.T
    residuals = (state.rows[:, -n:] - state.rows[:, :-n] @ state.phi) / state.scales
    density = stats.multivariate_normal.logpdf(residuals, cov=sigma).sum()
    density += stats.invwishart.logpdf(sigma, n + 2, np.diag(prior.psi))
    density += stats.matrix_normal.logpdf(
        state.phi, prior.mean(sample), np.diag(prior.row_variances(sample)), sigma
    )
    if lags := sample.gaps.initial_lags:
        density += stats.norm.logpdf(lags.whitening @ (state.series[*lags.cells.T] - lags.mean)).sum()
    structural = moves.structural_form(state)
    free = structural != 0

    def reduced_form(values):
        full = np.zeros(structural.shape)
        full[free] = values
        inverse = np.linalg.inv(full[-n:])
        return np.append(-full[:-n] @ inverse, (inverse.T @ inverse)[np.tril_indices(n)])

    assert reduced_form(structural[free])[: state.phi.size] == pytest.approx(state.phi.ravel())
    return density + log_jacobian(reduced_form, structural[free])


@pytest.mark.parametrize(
    ("lags", "aggregates"), [(1, ["mean", None]), (3, [None, "growth", None]), (2, ["last", None, "sum"])]
)
def test_the_posterior_is_the_integrated_density_times_that_of_the_joint_draw(lags, aggregates):
    """This identity, at different parameters and different noise, holds only if both are right."""
    sample, constants = mixed_sample(12, lags, aggregates), []
    if lags == 2:
        initial = InitialLagPrior(
            np.array([[0, 0], [1, 0]]), np.array([0.5, 1]), np.array([[2.0, -2], [0, 1]])
        )
        sample = replace(sample, gaps=replace(sample.gaps, initial_lags=initial))
    moves = collapsed_moves(sample.gaps, lags)
    for seed in range(4):
        state = drawn_state(sample, seed)
        integrated = moves.integrate(moves.structural_form(state), moves.regression(state))
        noise = np.random.default_rng(seed).standard_normal(moves.design.count + len(integrated.root))
        moves.draw(state, ScriptedGenerator(noise))
        height = integrated.unknowns.log_determinant() / 2 + np.linalg.slogdet(integrated.root)[1]
        constants.append(log_posterior(state, moves) - integrated.log_density - height + noise @ noise / 2)
    assert constants == pytest.approx([constants[0]] * 4, abs=1e-5)


@pytest.fixture(scope="module")
def adapted():
    sample = mixed_sample(150, 1, ["mean", None])
    posterior = VarModel(prior_of(sample), (Common(),)).posterior(sample, SamplerSettings(1, Stream(0), 150))
    return sample, posterior.steps[-1].collapsed


def test_the_fitted_proposal_is_student_t_along_its_directions(adapted):
    sample, moves = adapted
    proposal, current, rng = moves.proposal, moves.structural_form(drawn_state(sample)), ScriptedGenerator()
    size = len(proposal.centre)
    assert size > 1
    assert proposal.coordinates @ proposal.directions.T == pytest.approx(np.eye(size))
    assert not proposal.directions[:, (current == 0).ravel()].any()  # the structural form stays triangular

    for moved in range(1, size + 1):
        rng.integers = lambda _, moved=moved: moved - 1
        proposed, log_ratios = zip(*(proposal.draw(current, rng) for _ in range(2000)), strict=True)
        places = np.reshape([current, *proposed], (2001, -1)) @ proposal.coordinates.T - proposal.centre
        np.testing.assert_allclose(np.ptp(places[:, :-moved], axis=0), 0, atol=1e-9)
        heights = stats.multivariate_t(np.zeros(moved), df=5).logpdf(places[:, -moved:])
        assert log_ratios == pytest.approx(heights[0] - heights[1:])
        assert stats.kstest(np.mean(places[1:, -moved:] ** 2, axis=1), "f", (moved, 5)).pvalue > 1e-3


@pytest.mark.parametrize("margin", [-1e-6, 1e-6])
def test_a_proposal_is_accepted_by_its_metropolis_ratio(adapted, monkeypatch, margin):
    moves, state = adapted[1], drawn_state(adapted[0])
    current, regression = moves.structural_form(state), moves.regression(state)
    monkeypatch.setattr(moves, "proposal", replace(moves.proposal, frequency=1))
    monkeypatch.setattr(SlowDirections, "draw", lambda _, start, __: (start * 1.1, 0.7))
    here, there = (moves.integrate(each, regression).log_density for each in (current, current * 1.1))
    moves.draw(state, ScriptedGenerator(exponential=here - there - 0.7 + margin))
    assert moves.structural_form(state)[:, 0] == pytest.approx(current[:, 0] * (1.1 if margin > 0 else 1))


def test_the_proposal_is_fixed_after_the_burn_in(adapted):
    (sample, moves), rng = adapted, np.random.default_rng(0)
    state, fitted = drawn_state(sample), moves.proposal
    for _ in range(60):
        moves.draw(state, rng)
    assert moves.proposal is fitted


def test_gaps_in_the_other_series_are_drawn_too():
    sample = mixed_sample(30, 2, ["mean", None])
    sample.gaps.seen[-1, 1] = np.nan
    draws = VarModel(prior_of(sample)).posterior(sample, SamplerSettings(5, Stream(0))).kept.series(sample)
    assert np.array_equal(np.ptp(draws, axis=0) > 0, sample.gaps.unknown)


@pytest.mark.parametrize(
    ("quarterly", "monthly", "joint_lags"), [(2, 10, 2), (4, 10, 1), (15, 60, None), (0, 3, None)]
)
def test_the_joint_draw_shrinks_as_the_quarterly_series_become_many(quarterly, monthly, joint_lags):
    moves = collapsed_moves(mixed_sample(30, 2, ["mean"] * quarterly + [None] * monthly).gaps, 2)
    assert (moves and moves.joint_lags) == joint_lags


@pytest.mark.slow
@pytest.mark.parametrize("volatilities", [(), (Common(),)])
def test_the_posterior_is_that_of_the_plain_gibbs_sampler(monkeypatch, volatilities):
    sample = mixed_sample(90, 2, ["mean", None, "growth"])

    def moments(draws):
        posterior = VarModel(prior_of(sample), volatilities).posterior(
            sample, SamplerSettings(draws, Stream(0), 500)
        )
        values = np.hstack(
            [posterior.kept.phi.reshape(draws, -1), posterior.kept.root[:, *np.tril_indices(3)]]
        )
        values = np.hstack([values, (values - values.mean(axis=0)) ** 2])
        return values.mean(axis=0), values.var(axis=0) / effective_size(values)

    collapsed = moments(10_000)
    monkeypatch.setattr(GapsStep, "collapsed", None)
    plain = moments(30_000)
    assert np.abs((collapsed[0] - plain[0]) / np.sqrt(collapsed[1] + plain[1])).max() < 4
