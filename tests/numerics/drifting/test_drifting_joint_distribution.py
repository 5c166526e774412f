"""Geweke's (2004) test of the drifting VAR: a chain that also draws its own data must settle at the prior.

The prior is simulated here from its definition, in the data's units, with none of the sampler's code.
"""

import numpy as np
import pytest
from scipy import stats

from bvarlang.numerics.drifting import steps
from bvarlang.numerics.drifting.prior import Primiceri
from bvarlang.numerics.drifting.training import fit_training
from bvarlang.numerics.drifting.variation import COEFFICIENTS, LOG_VARIANCES, RELATIONS
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.diagnostics import effective_size
from bvarlang.numerics.sampler.gibbs import first_state

N, K, TRAINING, ROWS, DRIFTS, PRIOR_DRAWS = 3, 2, 12, 4, (0.5, 0.7, 0.3), 10_000
FREE = np.tril_indices(N, -1)


def fixed_sample():
    """No lags, so that the data cannot explode. The steps treat every regressor alike."""
    rng = np.random.default_rng(1)
    x = np.column_stack([np.ones(TRAINING + ROWS), rng.normal(1, 2, TRAINING + ROWS)])
    mixing = np.array([[1, 0, 0], [2, 3, 0], [-0.3, 0.2, 0.2]])
    return Sample(rng.standard_normal((len(x), N)) @ mixing.T, x, 0, training=TRAINING)


def random_walk(mean, covariance, scale, df, rng):
    """Its paths (draws, rows, m) without date 0, and the variances of its steps."""
    size = len(mean)
    drawn = stats.invwishart.rvs(df, scale, PRIOR_DRAWS, rng).reshape(-1, size, size)
    moves = rng.standard_normal((PRIOR_DRAWS, ROWS, size)) @ np.linalg.cholesky(drawn).mT
    start = rng.multivariate_normal(mean, covariance, PRIOR_DRAWS)
    return start[:, None] + moves.cumsum(axis=1), np.diagonal(drawn, axis1=1, axis2=2)


def prior_draws(sample, rng):
    x, y = sample.deterministic[:TRAINING], sample.series[:TRAINING]
    phi = np.linalg.lstsq(x, y)[0]
    u, (k_q, k_s, k_w) = y - x @ phi, DRIFTS
    v = np.kron(u.T @ u / TRAINING, np.linalg.inv(x.T @ x))
    walks, d = [random_walk(phi.T.ravel(), 4 * v, k_q**2 * TRAINING * v, TRAINING, rng)], [u[:, 0].var()]
    for j in range(1, N):
        slopes, squares = np.linalg.lstsq(u[:, :j], u[:, j])[:2]
        d.append(squares[0] / TRAINING)
        v = d[j] * np.linalg.inv(u[:, :j].T @ u[:, :j])
        walks.append(random_walk(-slopes, 4 * v, k_s**2 * (j + 1) * v, j + 1, rng))
    walks.append(random_walk(np.log(d), np.eye(N), k_w**2 * (N + 1) * np.eye(N), N + 1, rng))
    return quantities(*(np.concatenate(each, axis=-1) for each in zip(*walks, strict=True)))


def quantities(paths, variances):
    return np.hstack([paths[:, 0], paths[:, -1], (paths[:, 2] - paths[:, 1]) ** 2 / variances, variances])


def chain_draws(sample, sweeps, rng):
    chain, state, training = (
        Primiceri(*DRIFTS).steps(sample),
        first_state(sample, K, None),
        fit_training(sample),
    )
    spreads = np.kron(training.root, training.spread), training.relations_spread, np.eye(N)
    paths, variances = [], []
    for step in chain:
        step.start(state)
    for _ in range(sweeps):
        for step in chain:
            step.draw(state, rng)
        phi, a, deviations = state.phi_path, state.paths[steps.A_PATH], state.paths[steps.DEVIATIONS]
        paths.append(np.hstack([phi.mT.reshape(ROWS, -1), a[:, *FREE], 2 * np.log(deviations)]))
        roots = map(np.matmul, spreads, map(state.values.get, (COEFFICIENTS, RELATIONS, LOG_VARIANCES)))
        variances.append(np.concatenate([np.vecdot(root, root) for root in roots]))
        u = np.linalg.solve(a, (deviations * rng.standard_normal((ROWS, N)))[..., None])[..., 0]
        y = np.einsum("tk,tkn->tn", sample.x, phi) + u
        state.set_data(np.vstack([sample.series[:TRAINING], y]), None)
    return quantities(np.array(paths[50:]), np.array(variances[50:]))


def worst_z(sweeps, seed=0):
    """Of the mean and the spread of each quantity's rank among the prior's draws."""
    rng, sample = np.random.default_rng(seed), fixed_sample()
    prior = np.sort(prior_draws(sample, rng), axis=0)
    chain = chain_draws(sample, sweeps, rng)
    ranks = np.column_stack(list(map(np.searchsorted, prior.T, chain.T))) / PRIOR_DRAWS - 0.5
    scores = np.hstack([ranks * np.sqrt(12), (ranks**2 - 1 / 12) * np.sqrt(180)])
    return np.max(np.abs(scores.mean(axis=0)) / np.sqrt(1 / effective_size(scores) + 1 / PRIOR_DRAWS))


def test_the_chain_settles_at_the_prior():
    assert worst_z(1500) < 4


@pytest.mark.slow
def test_so_does_a_long_chain():
    assert worst_z(12_000, seed=1) < 4
