"""The sampler of log variances is exact, also where a square is 0 or huge, and finds its way from afar."""

import numpy as np
import pytest
from sampler_moves import ScriptedGenerator, log_jacobian
from scipy import stats

from bvarlang.numerics.sampler.diagnostics import effective_size
from bvarlang.numerics.volatility import log_variance
from bvarlang.numerics.volatility.log_variance import PathPrior, SquaredShocks, draw_log_variances, trajectory

SERIES, LENGTH = 2, 5
TURN = np.array([[0.6, -0.8], [0.8, 0.6]])


def column(*values):
    return np.array(values, dtype=float)[:, None]


def covariance_of(prior, length):
    """Of all log variances, series by series."""
    lags, covariance = np.subtract.outer(np.arange(length), np.arange(length)), 0
    axes = np.eye(len(prior.rho)) if prior.axes is None else prior.axes
    for axis, (rho,), (sigma,), (first,) in zip(
        axes.T, prior.rho, prior.sigma, prior.first_deviation, strict=True
    ):
        root = np.tril(rho ** np.abs(lags)) * [first, *[sigma] * (length - 1)]
        covariance = covariance + np.kron(np.outer(axis, axis), root @ root.T)
    return covariance


def plain_log_density(logs, shocks, prior):
    seen = np.s_[:, shocks.first :]
    squares, variances = shocks.squares[seen], np.exp(logs[seen])
    if shocks.df:
        terms = stats.f.logpdf(squares, shocks.count, shocks.df, scale=shocks.count * variances)
    else:
        terms = stats.chi2.logpdf(squares, shocks.count, scale=variances)
    return terms.sum() + stats.multivariate_normal.logpdf(logs.ravel(), cov=covariance_of(prior, LENGTH))


@pytest.mark.parametrize("is_cautious", [False, True])
@pytest.mark.parametrize(("count", "df", "is_walk"), [(1, None, False), (3, 5.0, False), (1, None, True)])
def test_a_trajectory_is_reversible_keeps_volume_and_has_the_plain_ratio(count, df, is_walk, is_cautious):
    rng = np.random.default_rng(count)
    squares = rng.chisquare(count, (SERIES, LENGTH))
    squares[0, 2], squares[:, : int(is_walk)] = 30, 0
    shocks = SquaredShocks(squares, count, df, int(is_walk))
    rho = column(1, 1) if is_walk else column(0.9, -0.3)
    prior = PathPrior(rho, column(0.4, 0.7), column(1, 1.5), TURN if is_walk else None)
    start, noise = rng.normal(0, 0.5, (2, SERIES, LENGTH))

    def flow(point):
        return np.ravel(trajectory(*point.reshape(2, SERIES, LENGTH), shocks, prior, 0.6, is_cautious)[:2])

    end, momentum, log_ratios = trajectory(start, noise, shocks, prior, 0.6, is_cautious)
    gain = plain_log_density(end, shocks, prior) - plain_log_density(start, shocks, prior)
    assert log_ratios.sum() == pytest.approx(gain - np.sum(momentum**2 - noise**2) / 2)
    assert flow(np.ravel([end, -momentum])) == pytest.approx(np.ravel([start, -noise]))
    assert log_jacobian(flow, np.ravel([start, noise])) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("axes", "exponential", "moved"),
    [(None, 0.9, [0, 0]), (None, 1.1, [1, 0]), (None, 2.1, [1, 1]), (TURN, 2.9, [0, 0]), (TURN, 3.1, [1, 1])],
)
def test_paths_are_accepted_by_their_ratios_and_together_if_they_are_tied(
    monkeypatch, axes, exponential, moved
):
    monkeypatch.setattr(
        log_variance, "trajectory", lambda start, *_: (start + 1, None, np.array([-1.0, -2.0]))
    )
    prior, rng = PathPrior(*[column(1, 1)] * 3, axes), ScriptedGenerator(exponential=exponential)
    paths, share = draw_log_variances(np.zeros((2, 3)), None, prior, rng, False)
    assert paths[:, 0].tolist() == moved and share == np.mean(moved)


@pytest.mark.parametrize("sigma", [0.3, 1e-5, 1e-10])
def test_the_mass_matrix_keeps_its_digits_however_small_the_innovations(sigma):
    prior = PathPrior(column(1, 1), column(sigma, 0.2), column(2, 2))
    covariance = covariance_of(prior, 40)
    expected = np.linalg.solve(np.eye(80) + covariance / 2, covariance)
    np.testing.assert_allclose(prior.mass(0.5, 40).solve(np.eye(80)), expected, atol=1e-7)


def chain(start, shocks, sigma, sweeps, warming_up=False):
    prior, rng = (
        PathPrior(column(0.9), column(sigma), column(sigma / np.sqrt(0.19))),
        np.random.default_rng(0),
    )
    paths = [start[None]]
    for _ in range(sweeps):
        paths.append(draw_log_variances(paths[-1], shocks, prior, rng, warming_up)[0])
    return np.concatenate(paths)


@pytest.mark.parametrize("count", [1, 20])
@pytest.mark.parametrize("start", [-12.0, 12.0])
def test_the_burn_in_finds_the_mode_from_far_away(count, start):
    squares = np.random.default_rng(0).chisquare(count, (1, 300))
    squares[0, -1] = 1e3 * count
    last = chain(np.full(300, start), SquaredShocks(squares, count), 0.4, 100, warming_up=True)[-1]
    assert np.abs(last[:250].mean()) < 0.3
    mean, variance = smoothed_on_a_grid(squares[0, -30:], count, 0.9, 0.4)
    assert abs(last[-1] - mean[-1]) < 4 * np.sqrt(variance[-1])


def smoothed_on_a_grid(squares, count, rho, sigma):
    """The mean and variance of each h_t, by the forward and backward recursions on a fine grid."""
    grid = np.linspace(-9, 9, 721)
    moves = np.exp(-((grid[None] - rho * grid[:, None]) ** 2) / (2 * sigma**2))
    fits = np.exp(-(count * grid + squares[:, None] * np.exp(-grid)) / 2)
    forward, backward = [np.exp(-(1 - rho**2) * grid**2 / (2 * sigma**2)) * fits[0]], [np.ones(len(grid))]
    for early, late in zip(fits[1:], fits[:0:-1], strict=True):
        forward.append(forward[-1] / forward[-1].sum() @ moves * early)
        backward.append(moves @ (backward[-1] / backward[-1].sum() * late))
    weights = np.array(forward) * backward[::-1]
    weights /= weights.sum(axis=1, keepdims=True)
    return weights @ grid, weights @ grid**2 - (weights @ grid) ** 2


@pytest.mark.parametrize("count", [1, 5])
def test_a_path_has_the_moments_that_quadrature_gives(count):
    rng, rows = np.random.default_rng(count), 70
    squares = rng.chisquare(count, rows) * np.exp(np.sin(np.arange(rows) / 6))
    squares[10], squares[40] = 0, 400
    paths = chain(np.zeros(rows), SquaredShocks(squares[None], count), 0.4, 4000)[100:]
    mean, variance = smoothed_on_a_grid(squares, count, 0.9, 0.4)
    effective = effective_size(paths)
    assert effective.min() > 500
    assert np.abs((paths.mean(axis=0) - mean) / np.sqrt(variance / effective)).max() < 4
    assert paths.var(axis=0) == pytest.approx(variance, rel=0.2)
    assert np.mean(paths.var(axis=0) / variance) == pytest.approx(1, abs=0.03)
