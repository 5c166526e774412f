"""The draw of log variances is exact, also where one square is 0 or huge, and across knots."""

import numpy as np
import pytest

from bvarlang.numerics.sampler.diagnostics import effective_size
from bvarlang.numerics.volatility.log_variance import Tridiagonal, draw_log_variances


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
    rng, rows, rho, sigma = np.random.default_rng(count), 70, 0.9, 0.4
    squares = rng.chisquare(count, rows) * np.exp(np.sin(np.arange(rows) / 6))
    squares[10], squares[40] = 0, 400
    diagonal = np.r_[1, np.full(rows - 2, 1 + rho**2), 1] / sigma**2
    prior, paths = Tridiagonal(diagonal, np.full(rows - 1, -rho / sigma**2)), [np.zeros(rows)]
    for _ in range(4000):
        paths.append(draw_log_variances(paths[-1], squares, count, prior, rng))
    paths = np.array(paths[100:])
    mean, variance = smoothed_on_a_grid(squares, count, rho, sigma)
    effective = effective_size(paths)
    assert effective.min() > 500
    assert np.abs((paths.mean(axis=0) - mean) / np.sqrt(variance / effective)).max() < 4
    assert paths.var(axis=0) == pytest.approx(variance, rel=0.2)
    assert np.mean(paths.var(axis=0) / variance) == pytest.approx(1, abs=0.03)
