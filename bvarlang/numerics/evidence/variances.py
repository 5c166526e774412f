"""Proposals for the variances of each date: the path of log variances h, and Student's variances w.

What the data say about one date's variance, once the coefficients and any missing values are integrated out,
is learned from the chain's draws by one small regression for each date (after Richard and Zhang 2007). The
proposal is the exact prior times that approximate likelihood, so it follows the prior's parameters.
Paths are (draws, T, 1 or n).
"""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln

from bvarlang.common.records import dataclass
from bvarlang.numerics.banded import BandedNormal
from bvarlang.numerics.evidence.bridge import log_standard_normal

_FLATTEST = 1e-3  # the least curvature of one date's log likelihood


def _slopes(values: np.ndarray, regressor: np.ndarray) -> np.ndarray:
    """Of a regression across the draws, for each date and series."""
    centred = regressor - regressor.mean(axis=0)
    return np.mean(values * centred, axis=0) / np.maximum(np.mean(centred**2, axis=0), 1e-300)


@dataclass(frozen=True, eq=False)
class QuadraticLikelihood:
    """Each date's log likelihood, as linear g - curvature g² / 2 in its log variance g."""

    linear: np.ndarray
    curvature: np.ndarray

    @classmethod
    def fitted(cls, log_variances: np.ndarray, scores: np.ndarray) -> QuadraticLikelihood:
        """The score given the coefficients has the marginal score as its mean, which a fit recovers."""
        curvature = np.maximum(-_slopes(scores, log_variances), _FLATTEST)
        return cls(scores.mean(axis=0) + curvature * log_variances.mean(axis=0), curvature)


def banded_proposal(
    normal: BandedNormal, values: np.ndarray | None, draws: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Values (draws, size), drawn unless given, and the log density of each. All draws lie end to end."""
    noise = rng.standard_normal(len(normal.factor)) if values is None else normal.to_noise(values.ravel())
    values = normal.from_noise(noise) if values is None else values
    log_jacobian = np.log(normal.factor[:, 0]).reshape(draws, -1).sum(axis=1)
    return values.reshape(draws, -1), log_standard_normal(noise.reshape(draws, -1)) + log_jacobian


def autoregressive_paths(
    likelihood: QuadraticLikelihood,
    offset: np.ndarray,
    rho: np.ndarray,
    sigma: np.ndarray,
    paths: np.ndarray | None,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """h, drawn unless given, and the log of its prior over its proposal. The log variance is `offset` + h."""
    rho, sigma = rho[..., None], sigma[..., None]  # in here, dates run along the last axis
    linear = (likelihood.linear - likelihood.curvature * offset).mT
    band = np.zeros((*linear.shape, 2))
    band[..., 0] = (1 + rho**2) / sigma**2 + likelihood.curvature.T
    band[..., :1, 0] -= (rho / sigma) ** 2
    band[..., -1:, 0] -= (rho / sigma) ** 2
    band[..., :-1, 1] = -rho / sigma**2
    normal = BandedNormal(band.reshape(-1, 2), linear.ravel())
    values, log_proposal = banded_proposal(normal, None if paths is None else paths.mT, len(rho), rng)
    values = values.reshape(linear.shape)

    stationary = np.sqrt(1 - rho**2)
    innovations = np.concatenate(
        [stationary * values[..., :1], values[..., 1:] - rho * values[..., :-1]], axis=2
    )
    log_jacobian = np.sum(np.log(stationary) - values.shape[2] * np.log(sigma), axis=(1, 2))
    return values.mT, log_standard_normal(innovations / sigma) + log_jacobian - log_proposal


@dataclass(frozen=True, eq=False)
class EffectiveShocks:
    """Each date's likelihood, as if `count` shocks with these `squares` had been observed exactly."""

    count: np.ndarray  # (T,)
    squares: np.ndarray  # (T, 1 or n)

    @classmethod
    def fitted(cls, log_variances: np.ndarray, squares: np.ndarray, shared_by: int) -> EffectiveShocks:
        """From standardised squares: their unobserved part stays the same as the variance changes."""
        precisions, mean = np.exp(-log_variances), squares.mean(axis=0)
        unobserved = mean - _slopes(squares, precisions) * precisions.mean(axis=0)
        unobserved = np.clip(unobserved, 0, np.minimum(mean, shared_by))
        return cls((shared_by - unobserved).sum(axis=1), (mean - unobserved) / precisions.mean(axis=0))

    def student_variances(
        self,
        log_variances: np.ndarray,
        df: np.ndarray,
        variances: np.ndarray | None,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """w (draws, T), drawn unless given, and the log of its prior over its proposal."""
        shape, scale = (df + self.count) / 2, (df + np.sum(self.squares * np.exp(-log_variances), axis=2)) / 2
        if variances is None:
            variances = scale / rng.gamma(np.broadcast_to(shape, scale.shape))
        log_ratios = log_inverse_gamma(variances, df / 2, df / 2) - log_inverse_gamma(variances, shape, scale)
        return variances, log_ratios.sum(axis=1)


def log_inverse_gamma(values: np.ndarray, shape: np.ndarray | float, scale: np.ndarray | float) -> np.ndarray:
    """The log density of the logs of these values."""
    return shape * np.log(scale / values) - scale / values - gammaln(shape)
