"""Φ given Σ, and Σ given Φ, when the coefficients have independent normal priors and some may be excluded."""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from bvarlang.numerics.sampler.chain import ChainState, PrecisionPrior, Step
from bvarlang.numerics.sampler.conjugate_step import InverseWishartDraws

MOST_DRAWN_JOINTLY = 260  # coefficients: beyond, the factor of their precision costs more than it gains


def normal_move(precision: np.ndarray, gradient: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """From any point to a draw of a normal, given its log density's gradient there. `precision` is spent."""
    root, failed = dpotrf(precision.T, lower=1, overwrite_a=1, clean=0)
    if failed:
        raise np.linalg.LinAlgError("a precision is not positive definite")
    whitened = dtrtrs(root, gradient, lower=1)[0] + rng.standard_normal(len(gradient))
    return dtrtrs(root, whitened, lower=1, trans=1)[0]


class NormalCoefficientsStep(Step):
    """All arrays are (k, n). Coefficients that are not `free` stay at 0."""

    def __init__(self, mean: np.ndarray, precision: np.ndarray, free: np.ndarray) -> None:
        self.mean, self.precision, self.free = mean, precision, free
        self.regressors = [np.flatnonzero(column) for column in free.T]
        self.equations, self.rows = np.nonzero(free.T)

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        shares_scales = state.scales.shape[1] == 1
        jointly = shares_scales and 0 < len(self.rows) <= MOST_DRAWN_JOINTLY
        state.set_coefficients((self._all_equations if jointly else self._one_at_a_time)(state, rng))

    def _all_equations(self, state: ChainState, rng: np.random.Generator) -> np.ndarray:
        """The precision is Σ⁻¹ ⊗ X'X plus the prior's."""
        x, whitening, free = (
            state.rows[:, : -state.n] / state.scales,
            state.whitening,
            (self.rows, self.equations),
        )
        inverse = whitening.T @ whitening
        precision = (x.T @ x)[self.rows][:, self.rows] * inverse[self.equations][:, self.equations]
        precision.flat[:: len(precision) + 1] += self.precision[free]
        gradient = x.T @ (state.residuals / state.scales) @ inverse - self.precision * (state.phi - self.mean)
        phi = state.phi.copy()
        phi[free] += normal_move(precision, gradient[free], rng)
        return phi

    def _one_at_a_time(self, state: ChainState, rng: np.random.Generator) -> np.ndarray:
        """Each equation given all the others (Carriero, Chan, Clark and Marcellino 2022).

        Equation j's residual enters the shocks of every later equation too, so those rows count as well.
        """
        x, whitening, phi = state.rows[:, : -state.n], state.whitening, state.phi.copy()
        weights = np.broadcast_to(state.scales**-2, state.residuals.shape)
        shocks = state.residuals @ whitening.T
        row_weights = np.sqrt(weights @ whitening**2)
        for equation, free in enumerate(self.regressors):
            if not len(free):
                continue
            own = x if len(free) == x.shape[1] else x[:, free]
            loading, prior = whitening[:, equation], self.precision[free, equation]
            weighted = own * row_weights[:, equation, None]
            precision = weighted.T @ weighted
            precision.flat[:: len(free) + 1] += prior
            pull = prior * (self.mean[free, equation] - phi[free, equation])
            move = normal_move(precision, (shocks * weights) @ loading @ own + pull, rng)
            phi[free, equation] += move
            shocks -= (own @ move)[:, None] * loading
        return phi


class CovarianceStep(Step):
    """Σ, whose prior is IW(diag(deviations)², df)."""

    draws_covariance = True

    def __init__(self, deviations: np.ndarray, df: int, rows: int) -> None:
        self.deviations, self.df = deviations, df
        self.covariances = InverseWishartDraws(df + rows, len(deviations))

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        residuals = state.residuals / state.scales
        scatter = residuals.T @ residuals + np.diag(self.deviations**2)
        state.root = self.covariances.root(np.linalg.cholesky(scatter).T, rng)
        rate = float(np.sum((state.whitening * self.deviations) ** 2)) / 2
        state.precision_prior = PrecisionPrior(state.n * self.df / 2, rate)
