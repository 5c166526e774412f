"""Each move of the drifting VAR, against the model's density written out plainly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sampler_moves import ScriptedGenerator, assert_draws_from_normal, assert_move_has_target, log_jacobian
from scipy import stats

from bvarlang.numerics.drifting import random_walk, steps
from bvarlang.numerics.drifting.prior import Primiceri
from bvarlang.numerics.drifting.random_walk import RandomWalkPrior, path_from_noise
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.gibbs import first_state
from bvarlang.numerics.volatility.log_variance import slow_waves

WALK, DATES = RandomWalkPrior(2.0, 0.5, np.array([1, 2, 2]), np.array([2, 3, 3])), 6
FREE, BLOCKS = ([0, 1, 2, 2], [0, 1, 1, 2]), (np.s_[:1, :1], np.s_[1:, 1:])
PATH = np.random.default_rng(0).normal(0.5, 0.8, (DATES, 3))
ROOT = np.array([[0.7, 0, 0], [0, 0.4, 0], [0, 0.3, 0.9]])
POINT = np.append(PATH, ROOT[FREE])


@given(
    seed=st.integers(0, 1000),
    dates=st.integers(1, 6),
    size=st.integers(1, 4),
    observed=st.integers(1, 3),
    drift=st.sampled_from([3.0, 0.01, 1e-4, 1e-6, 1e-12]),
)
def test_paths_have_the_conditional_mean_and_covariance(seed, dates, size, observed, drift):
    rng = np.random.default_rng(seed)
    loadings, seen = rng.standard_normal((dates, observed, size)), rng.standard_normal((dates, observed))
    step = drift * (np.eye(size) + np.tril(rng.uniform(-0.5, 0.5, (size, size))))
    times = np.arange(dates + 1)
    prior = np.kron(np.ones((dates + 1,) * 2), 4 * np.eye(size))
    prior += np.kron(np.minimum.outer(times, times), step @ step.T)
    design = np.einsum("ts,trm->trsm", np.eye(dates + 1)[1:], loadings).reshape(seen.size, -1)
    gain = np.linalg.solve(design @ prior @ design.T + np.eye(seen.size), design @ prior).T

    def path(noise):
        return path_from_noise(loadings, seen, step, 4.0, noise.reshape(-1, size)).ravel()

    mean = path(np.zeros(len(prior)))
    root = np.column_stack([path(noise) - mean for noise in np.eye(len(prior))])
    np.testing.assert_allclose(mean, gain @ seen.ravel(), atol=1e-5)
    np.testing.assert_allclose(root @ root.T, prior - gain @ design @ prior, atol=1e-5)


def unpacked(point):
    root = np.zeros((3, 3))
    root[FREE] = point[-4:]
    return point[:-4].reshape(DATES, 3), root


def log_prior_of_path(path, root, start_variance):
    changes = stats.multivariate_normal.logpdf(np.diff(path, axis=0), cov=root @ root.T)
    return changes.sum() + stats.norm.logpdf(path[0], scale=np.sqrt(start_variance)).sum()


def log_wishart(root, scatter, added_df):
    """The inverse Wishart density of each block, as one of the free elements of its Cholesky factor."""

    def covariance(free):
        root = unpacked(np.append(PATH, free))[1]
        return (root @ root.T)[FREE]

    densities = [
        stats.invwishart.logpdf(
            (root @ root.T)[block], df + added_df, 0.25 * df * np.eye(df - 1) + scatter[block]
        )
        for block, df in zip(BLOCKS, (2, 3), strict=True)
    ]
    return sum(densities) + log_jacobian(covariance, root[FREE])


def log_likelihood(paths):
    """Any function of each element's path will do."""
    return np.sin(paths * np.arange(DATES)).sum(axis=-1)


def log_posterior(point):
    path, root = unpacked(point)
    return (
        log_prior_of_path(path, root, 2.0)
        + log_wishart(root, np.zeros((3, 3)), 0)
        + log_likelihood(path.T).sum()
    )


def test_interweaving_has_the_posterior_as_its_target(monkeypatch):
    def move(point):
        path, root = WALK.interweave(*unpacked(point), log_likelihood, 1.0, None)
        return np.append(path, root[FREE])

    assert_move_has_target(monkeypatch, random_walk, move, log_posterior, POINT)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_rescaling_an_axis_has_the_posterior_as_its_target(monkeypatch, axis):
    walk, lower, rng = (
        RandomWalkPrior(2.0, 0.5, np.zeros(3), np.full(3, 4)),
        np.tril_indices(3),
        ScriptedGenerator(),
    )
    rng.integers = lambda _: axis

    def path_and_root(point):
        covariance = np.zeros((3, 3))
        covariance[lower] = point[-6:]
        return point[:-6].reshape(DATES, 3), np.linalg.cholesky(covariance)

    def move(point):
        path, root = walk.rescale_axis(*path_and_root(point), log_likelihood, rng)
        return np.append(path, (root @ root.T)[lower])

    def log_density(point):
        path, root = path_and_root(point)
        of_covariance = stats.invwishart.logpdf(root @ root.T, 4, np.eye(3))
        return log_prior_of_path(path, root, 2.0) + of_covariance + log_likelihood(path.T).sum()

    point = np.append(PATH, [3.0, 0.6, 0.9, -0.4, 0.1, 0.2])
    assert_move_has_target(monkeypatch, random_walk, move, log_density, point)


def assert_wishart(roots, scatter, added_df):
    """Any quadratic form in a Wishart matrix is χ², and so is the reciprocal of one in its inverse."""
    for block, df in zip(BLOCKS, (2, 3), strict=True):
        scale, covariances = 0.25 * df * np.eye(df - 1) + scatter[block], (roots @ roots.mT)[:, *block]
        for weights in np.array([[1, 0], [1, 1], [1, -2]])[:, : df - 1]:
            forms = (
                np.linalg.solve(covariances, weights) @ weights / (weights @ np.linalg.solve(scale, weights))
            )
            assert stats.kstest(forms, "chi2", (df + added_df,)).pvalue > 1e-3


def scatter_of(path):
    return np.diff(path, axis=0).T @ np.diff(path, axis=0)


def test_the_covariance_given_the_path_is_inverse_wishart():
    rng = np.random.default_rng(0)
    roots = np.array([WALK.draw_innovation_cholesky(PATH, rng) for _ in range(3000)])
    assert_wishart(roots, scatter_of(PATH), DATES - 1)


class Choosing:
    """Its Gumbel noise picks candidate 1 if that one's log weight beats the current one's by `margin`."""

    def __init__(self, margin, seed=0):
        self.margin, self.random = margin, np.random.default_rng(seed)

    def gumbel(self, size):
        return np.vstack(
            [np.zeros(size[1]), -self.margin * np.ones(size[1]), np.full((size[0] - 2, size[1]), -np.inf)]
        )

    def __getattr__(self, name):
        return getattr(self.random, name)


WAVES = slow_waves(DATES, 3)
SLOW = WAVES.T @ WAVES @ PATH


def with_fast_waves_redrawn(rng):
    return WALK.redraw_fast_waves(
        PATH, ROOT, WAVES, lambda paths: log_likelihood(paths) @ WALK.members.T, rng
    )


def test_candidates_for_the_covariance_come_from_the_slow_waves():
    rng = Choosing(-1e9)
    assert_wishart(np.array([with_fast_waves_redrawn(rng)[1] for _ in range(1500)]), scatter_of(SLOW), 2)


def test_a_candidate_for_the_covariance_is_weighed_by_the_posterior_over_its_proposal():
    path, root, _ = with_fast_waves_redrawn(Choosing(-1e9))
    assert WAVES @ path == pytest.approx(WAVES @ PATH)
    assert np.linalg.solve(root, (path - SLOW).T) == pytest.approx(np.linalg.solve(ROOT, (PATH - SLOW).T))

    def log_weight(in_block):
        mixed_path, mixed_root = np.where(in_block, path, PATH), np.where(in_block[:, None], root, ROOT)
        jacobian = (DATES - len(WAVES)) * np.linalg.slogdet(mixed_root)[1]
        posterior = log_posterior(np.append(mixed_path, mixed_root[FREE]))
        return posterior + jacobian - log_wishart(mixed_root, scatter_of(SLOW), 2)

    gains = np.array([log_weight(each) for each in WALK.members > 0]) - log_weight(np.zeros(3, bool))
    for margins, moved in ([-1e-4, 1e-4], [True, False, False]), ([1e-4, -1e-4], [False, True, True]):
        chosen = with_fast_waves_redrawn(Choosing(gains + margins))
        assert chosen[0] == pytest.approx(np.where(moved, path, PATH))
        assert chosen[1] == pytest.approx(np.where(np.array(moved)[:, None], root, ROOT))


class Model:
    """A chain after a few sweeps, and the density of one step's path given all else."""

    def __init__(self, which):
        rng = np.random.default_rng(0)
        sample = Sample(
            rng.standard_normal((16, 3)) @ np.tri(3).T * [1, 5, 0.2], np.ones((15, 1)), 1, training=11
        )
        chain, self.state = Primiceri(0.3, 0.5, 0.4).steps(sample), first_state(sample, sample.k, None)
        for step in chain:
            step.start(self.state)
        for step in chain * 2:
            step.draw(self.state, rng)
        self.step = chain[which]
        self.root, self.path = self.state.values[self.step.name], self.step.path(self.state)

    def log_likelihood(self, path):
        state = self.state
        self.step.put(state, path, self.root)
        residuals = state.sample.y - np.einsum("tk,tkn->tn", state.sample.x, state.phi_path)
        shocks = np.einsum("tij,tj->ti", state.paths[steps.A_PATH], residuals)
        return stats.norm.logpdf(shocks, scale=state.paths[steps.DEVIATIONS]).sum()

    def log_density(self, path):
        return self.log_likelihood(path) + log_prior_of_path(path, self.root, self.step.walk.start_variance)


@pytest.mark.parametrize("which", [0, 1])
def test_the_paths_of_coefficients_and_relations_come_from_their_conditionals(monkeypatch, which):
    model = Model(which)
    monkeypatch.setattr(RandomWalkPrior, "redraw_fast_waves", lambda _, path, root, *__: (path, root, 0))

    def draw(rng):
        model.step.put(model.state, model.path, model.root)
        model.step.draw(model.state, rng)
        return model.step.path(model.state)

    assert_draws_from_normal(draw, model.log_density, model.path.size)


@pytest.mark.parametrize(
    ("which", "move", "place"),
    [(1, "redraw_fast_waves", 4), (2, "redraw_fast_waves", 4), (2, "interweave", 3), (2, "rescale_axis", 3)],
)
def test_the_steps_give_their_moves_the_likelihood(monkeypatch, which, move, place):
    model, given, real = Model(which), [], getattr(RandomWalkPrior, move)
    monkeypatch.setattr(
        RandomWalkPrior, move, lambda *arguments: given.append(arguments[place]) or real(*arguments)
    )
    model.step.draw(model.state, np.random.default_rng(1))
    paths = np.random.default_rng(2).standard_normal((2, *model.path.shape))
    expected = np.diff([model.log_likelihood(path) for path in paths])
    assert np.diff(given[0](paths.mT).sum(axis=1)) == pytest.approx(expected)


def test_the_log_variances_are_drawn_under_their_posterior(monkeypatch):
    model, given = Model(2), []
    monkeypatch.setattr(
        steps, "draw_log_variances", lambda *arguments: given.append(arguments) or (arguments[0], 1)
    )
    model.step.draw(model.state, np.random.default_rng(1))
    start, shocks, prior = given[0][:3]
    paths = np.random.default_rng(2).standard_normal((2, *model.path.shape))
    found = (
        shocks.log_likelihood(paths.mT) - np.sum(prior.innovations(prior.axes.T @ paths.mT) ** 2, axis=-1) / 2
    )
    assert np.diff(found.sum(axis=1)) == pytest.approx(np.diff([model.log_density(path) for path in paths]))
    np.testing.assert_allclose(start.T, model.path)
