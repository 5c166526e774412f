"""The one sampler of paths of log variances h, for every model that has them.

The data are sums of `count` squared shocks, q_t ~ exp(h_t) χ²(count), and the prior is an autoregression. A
path moves as a whole, by Hamiltonian Monte Carlo (Neal 2011). The mass matrix is the prior's precision plus
the Fisher information, which does not depend on h. With it the path swings about its conditional
mean much as a pendulum does, and about a quarter of a full swing gives a nearly independent draw.

A Metropolis test makes the draw exact. No mixture of normals stands in for log χ², and no log of a square is
taken, so none needs an offset constant.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.banded import BandedCholesky

_ANGLE = 2.0  # of the swing, in radians: a little past the mean, so that the chain does not linger
_STEPS = 3  # of the leapfrog method
_CAUTIOUS_SHARE, _CAUTIOUS_SHARE_IN_BURN_IN = 0.1, 0.5  # of the moves; see `trajectory`
_LONGEST_MOVE = 8.0  # of a log variance: from far below the mode, a path could overshoot it by much more
_TINY_SIGMA = 1e-4  # below it, rounding would swamp what the data say about a path's level
_MOST_SLOW_WAVES = 100


@dataclass(frozen=True, eq=False)
class SquaredShocks:
    """The likelihood of log variances (series, T). Each element of `squares` sums `count` squared shocks."""

    squares: np.ndarray
    count: int
    df: float | None = None  # if given, the shocks of a date have Student's t distribution
    first: int = 0  # the dates before this one have no shocks, and their squares are 0

    @property
    def information(self) -> float:
        """Fisher's, about the log variance of one date."""
        return self.count / 2 * (self.df / (self.df + self.count + 2) if self.df else 1)

    def log_likelihood(self, logs: np.ndarray) -> np.ndarray:
        """Of each path in a stack (..., series, T), up to a constant."""
        precisions = np.exp(-logs)
        if self.df:
            misfit = (self.df + self.count) * np.log1p(precisions * (self.squares / self.df)).sum(axis=-1)
        else:
            misfit = np.vecdot(precisions, self.squares)
        return (misfit + self.count * logs[..., self.first :].sum(axis=-1)) / -2

    def gradient(self, logs: np.ndarray, steepest: float) -> np.ndarray:
        """Of the log likelihood, but no steeper than about `steepest` times the count."""
        ratios = self.squares / np.exp(logs)
        if self.df:
            ratios *= (self.df + self.count) / (self.df + ratios)
        gradient = (np.minimum(ratios, steepest * self.count) - self.count) / 2
        if self.first:
            gradient[:, : self.first] = 0
        return gradient


@dataclass(frozen=True, eq=False)
class PathPrior:
    """Independent paths x_t = ρ x_t-1 + σ η_t, whose first values are normal with mean 0.

    The log variances are these paths or, given the orthogonal matrix `axes`, they are `axes @ x`.
    """

    rho: np.ndarray  # (series, 1), like the next two
    sigma: np.ndarray
    first_deviation: np.ndarray
    axes: np.ndarray | None = None

    def innovations(self, paths: np.ndarray) -> np.ndarray:
        """The standard normal variables that make up paths of shape (..., series, T)."""
        later = (paths[..., 1:] - self.rho * paths[..., :-1]) / self.sigma
        return np.concatenate([paths[..., :1] / self.first_deviation, later], axis=-1)

    def mass(self, information: float, length: int) -> BandedCholesky:
        """The factor of the precision of the paths, laid end to end, plus `information` on its diagonal."""
        precision = self.sigma**-2
        beside, carried = -self.rho * precision, self.rho**2 * precision
        band = np.empty((len(self.rho), length, 2))
        band[:, :, 0], band[:, :, 1] = precision + carried + information, beside
        band[:, :1, 0], band[:, -1, 1] = self.first_deviation**-2 + carried + information, 0
        if length == 1 or self.sigma.min() > _TINY_SIGMA:
            band[:, -1:, 0] -= carried
            return BandedCholesky(band.reshape(-1, 2))
        # Each path's last pivot would be a small difference of huge numbers. It is also the last element of
        # L⁻¹ times the matrix's row sums, times L's own last element, and those sums are known exactly.
        mass, last = BandedCholesky(band.reshape(-1, 2)), slice(length - 1, None, length)
        sums = np.repeat((1 - self.rho) ** 2 * precision, length, axis=1)
        sums[:, :1], sums[:, -1:] = (
            self.first_deviation**-2 + (1 - self.rho) * beside,
            (1 - self.rho) * precision,
        )
        mass.set_diagonal(
            last, np.sqrt(mass.solve_lower(sums.ravel() + information)[last] * mass.factor[last, 0])
        )
        return mass


def draw_log_variances(
    current: np.ndarray, shocks: SquaredShocks, prior: PathPrior, rng: np.random.Generator, warming_up: bool
) -> tuple[np.ndarray, float]:
    """The paths (series, T) after one move, and the share of them that moved."""
    is_cautious = rng.random() < (_CAUTIOUS_SHARE_IN_BURN_IN if warming_up else _CAUTIOUS_SHARE)
    angle = _ANGLE / _STEPS * (rng.uniform(0.1, 1) if is_cautious else rng.uniform(0.85, 1.15))
    noise = rng.standard_normal(current.shape)
    with np.errstate(over="ignore", invalid="ignore"):  # a path that runs off is rejected
        proposed, _, log_ratios = trajectory(current, noise, shocks, prior, angle, is_cautious)
    log_ratios[np.abs(proposed - current).max(axis=1) > _LONGEST_MOVE] = -np.inf
    if prior.axes is not None:
        log_ratios = log_ratios.sum(keepdims=True)
    accepted = log_ratios > -rng.standard_exponential(len(log_ratios))
    return np.where(accepted[:, None], proposed, current), np.count_nonzero(accepted) / len(accepted)


def trajectory(
    start: np.ndarray,
    noise: np.ndarray,
    shocks: SquaredShocks,
    prior: PathPrior,
    angle: float,
    is_cautious: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where the paths and their standardised momentum end up, and each path's log acceptance ratio.

    The ordinary leapfrog step is exact for a normal posterior, but fails far from the mode, as at the start
    of a chain. The cautious one is accepted less often near the mode, but finds it from anywhere.
    """
    axes, shape, information = prior.axes, start.shape, shocks.information
    mass, steepest = prior.mass(information, shape[1]), 10 if is_cautious else 10 + shape[1]
    kick, drift = (angle / 2, angle) if is_cautious else (math.tan(angle / 2), math.sin(angle))

    def acceleration(paths: np.ndarray, logs: np.ndarray) -> np.ndarray:
        pull = shocks.gradient(logs, steepest) + information * logs
        return mass.solve((pull if axes is None else axes.T @ pull).ravel()).reshape(shape) - paths

    def energy(paths: np.ndarray, logs: np.ndarray, momentum: np.ndarray) -> np.ndarray:
        innovations = prior.innovations(paths)
        return (
            np.vecdot(innovations, innovations) + np.vecdot(momentum, momentum)
        ) / 2 - shocks.log_likelihood(logs)

    paths, logs = start if axes is None else axes.T @ start, start
    before = energy(paths, logs, noise)
    velocity = mass.solve_upper(noise.ravel()).reshape(shape)
    for step in range(_STEPS):
        velocity += (2 * kick if step else kick) * acceleration(paths, logs)
        paths = paths + drift * velocity
        logs = paths if axes is None else axes @ paths
    velocity += kick * acceleration(paths, logs)
    momentum = mass.times_upper(velocity.ravel()).reshape(shape)
    return logs, momentum, before - energy(paths, logs, momentum)


def slow_waves(length: int, wanted: float) -> np.ndarray:
    """(waves, length): about this many of the slowest cosine waves, orthonormal, the constant first."""
    return _cosines(length)[: max(1, round(wanted))]


@lru_cache(maxsize=4)
def _cosines(length: int) -> np.ndarray:
    waves = np.cos(
        np.outer(np.arange(min(length, _MOST_SLOW_WAVES)), np.arange(0.5, length)) * np.pi / length
    )
    return waves / np.linalg.norm(waves, axis=1, keepdims=True)
