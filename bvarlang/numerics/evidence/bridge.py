"""Bridge sampling (Meng and Wong 1996): the integral of a density, from its draws and a proposal's.

Both sets of draws are reduced to log ratios, log p(Y, θ) - log g(θ), where g is the proposal. The estimate
is precise if the two sets overlap. Unlike importance sampling, it asks nothing of the proposal's tails.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import log_mean_exp
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Density
from bvarlang.numerics.sampler.diagnostics import effective_size

LOG_2PI = math.log(2 * math.pi)
_FOLDS = 4
_BATCHES = 10
_NO_SPREAD = 1e-9  # a variance along an axis, beside variances of 1
_FEWEST_OVERLAPPING = 5.0  # draws, below which the formula for the error cannot be trusted


class Proposal(ABC):
    """A proposal g for all that a model's chain draws, fitted to some of those draws."""

    batch_size: int  # the most draws to take at once
    operations: float  # roughly, that one log ratio takes

    @abstractmethod
    def at(self, draws: Parameters, rng: np.random.Generator) -> np.ndarray:
        """The log ratios at these draws of the chain."""

    @abstractmethod
    def at_own_draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The log ratios at so many fresh draws of g."""


def bridge_sampling(
    log_joint: Callable[[np.ndarray], np.ndarray],
    draws: np.ndarray,
    rng: np.random.Generator,
    proposals: int | None = None,
) -> Density:
    """log ∫ exp(log_joint), from a chain's `draws` (draws, d) in unbounded coordinates.

    `log_joint` takes points (points, d) to the log of likelihood times prior, Jacobians included, and may
    be -inf. The first half of the chain fits a normal proposal, and the second half is compared with it.
    """
    fitting, held_out = np.array_split(draws, 2)
    normal = FittedNormal.of(fitting)
    proposed = normal.draw(proposals or len(draws), rng)
    return bridge(*(log_joint(points) - normal.log_density(points) for points in (held_out, proposed)))


def bridge(at_posterior: np.ndarray, at_proposal: np.ndarray) -> Density:
    """From the log ratios at a chain's draws, in their order, and at independent draws of the proposal.

    The proposal must not have been fitted to those draws of the chain. NaN counts as a density of zero.
    """
    at_proposal = np.where(np.isnan(at_proposal), -np.inf, at_proposal)
    if not (np.isfinite(at_posterior).all() and np.isfinite(at_proposal).any()):
        raise np.linalg.LinAlgError("the posterior density is not finite at the draws")
    log_odds = math.log(_effective_draws(at_posterior) / len(at_proposal))

    def log_shares(log_integral: float) -> tuple[np.ndarray, np.ndarray]:
        """For each draw, the log probability that it came from the other of the two distributions."""
        shift = log_odds - log_integral
        return -np.logaddexp(0, at_posterior + shift), -np.logaddexp(0, -at_proposal - shift)

    low, high = (
        min(at_posterior.min(), at_proposal.max()) - 50,
        max(at_posterior.max(), at_proposal.max()) + 50,
    )
    for _ in range(60):  # the two sets' sums of shares cross once, at the estimate
        estimate = (low + high) / 2
        of_posterior, of_proposal = log_shares(estimate)
        if log_mean_exp(of_posterior) + log_odds < log_mean_exp(of_proposal):
            low = estimate
        else:
            high = estimate

    # Frühwirth-Schnatter (2004): the variance is the sum of the squared relative errors of the two means.
    chained, independent = (np.exp(logs - log_mean_exp(logs)) for logs in (of_posterior, of_proposal))
    error = math.sqrt(chained.var() / _effective_draws(chained) + independent.var() / len(independent))
    if np.exp(of_proposal).sum() < _FEWEST_OVERLAPPING:
        # Each set alone gives an estimate that errs to its own side, so the truth lies between the two.
        below, above = log_mean_exp(at_proposal), -log_mean_exp(-at_posterior)
        error = max(error, float(abs(above - below)) / 2)
    return Density(float(estimate), error)


def _effective_draws(values: np.ndarray) -> float:
    """The lesser of Geyer's estimate and that from batch means, which notices a slow, faint drift."""
    count = float(effective_size(values[:, None])[0]) if np.ptp(values) > 0 else float(len(values))
    if len(values) < 10 * _BATCHES:
        return count
    between = np.var([batch.mean() for batch in np.array_split(values, _BATCHES)], ddof=1)
    return min(count, float(_BATCHES * values.var() / between)) if between > 0 else count


@dataclass(frozen=True, eq=False)
class FittedNormal:
    """A normal proposal. Its covariance is diag(deviations) R R' diag(deviations), with R the `root`."""

    mean: np.ndarray
    deviations: np.ndarray
    root: np.ndarray

    @classmethod
    def of(cls, draws: np.ndarray, added_variances: np.ndarray | float = 0.0) -> FittedNormal:
        """Fitted to a chain's draws (draws, d), each blurred by independent noise of these variances."""
        mean = draws.mean(axis=0)
        deviations = np.sqrt(draws.var(axis=0) + added_variances)
        deviations = np.where(deviations > 0, deviations, 1.0)
        correlations = _cross_validated_covariance((draws - mean) / deviations)
        correlations[np.diag_indices(len(mean))] += added_variances / deviations**2 + 1e-10
        return cls(mean, deviations, np.linalg.cholesky(correlations))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.mean + rng.standard_normal((count, len(self.mean))) @ self.root.T * self.deviations

    def log_density(self, points: np.ndarray) -> np.ndarray:
        from scipy.linalg import solve_triangular

        if not len(self.mean):
            return np.zeros(len(points))
        noise = solve_triangular(self.root, ((points - self.mean) / self.deviations).T, lower=True)
        return log_standard_normal(noise.T) - np.log(self.root.diagonal() * self.deviations).sum()


def _cross_validated_covariance(centred: np.ndarray) -> np.ndarray:
    """Principal axes from most of the draws, and the variances along them from the rest (Lam 2016).

    With many coordinates the sample covariance has too wide a spread of eigenvalues, and this has not.
    """
    total, covariance = centred.T @ centred, np.zeros((centred.shape[1],) * 2)
    for fold in np.array_split(centred, _FOLDS):
        seen, axes = np.linalg.eigh(total - fold.T @ fold)
        squares = np.sum((fold @ axes) ** 2, axis=0)
        if (unseen := seen < _NO_SPREAD * len(centred)).any():  # such axes are arbitrary: treat them alike
            squares[unseen] = squares[unseen].mean()
        covariance += axes * squares @ axes.T
    return covariance / len(centred)


def log_standard_normal(noise: np.ndarray) -> np.ndarray:
    """The log density of each draw's independent standard normal numbers, (draws, ...)."""
    flat = noise.reshape(len(noise), -1)
    return -(np.vecdot(flat, flat) + flat.shape[1] * LOG_2PI) / 2
