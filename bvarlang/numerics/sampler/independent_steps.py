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
        self.equations, self.rows = np.nonzero(free.T)

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        size = len(self.rows) if state.scales.shape[1] == 1 else state.phi.size
        if len(self.rows) and size <= MOST_DRAWN_JOINTLY:
            phi = self._all_equations(state, rng)
        else:
            # By equation the chain crawls where residuals are correlated; by shock, where the prior is tight.
            directions = np.eye(state.n) if rng.random() < 0.5 else state.root.T
            phi = self._one_at_a_time(state, directions, rng)
        state.set_coefficients(phi)

    def _all_equations(self, state: ChainState, rng: np.random.Generator) -> np.ndarray:
        x, free = state.rows[:, : -state.n].T.copy(), (self.rows, self.equations)
        precision = self._information(x, state)
        precision.flat[:: len(precision) + 1] += self.precision[free]
        gradient = x @ (state.shocks() / state.scales) @ state.whitening
        gradient -= self.precision * (state.phi - self.mean)
        phi = state.phi.copy()
        phi[free] += normal_move(precision, gradient[free], rng)
        return phi

    def _information(self, x: np.ndarray, state: ChainState) -> np.ndarray:
        """The sum over the shocks of l l' ⊗ X'X, where l is a shock's row of L⁻¹ and X has its scales."""
        (k, n), whitening = state.phi.shape, state.whitening
        scaled = x / state.scales.T.copy()[:, None]
        moments = scaled @ scaled.mT
        if len(moments) == 1:  # the shocks share their scales, so the sum is Σ⁻¹ ⊗ X'X
            inverse = whitening.T @ whitening
            return moments[0][self.rows][:, self.rows] * inverse[self.equations][:, self.equations]
        blocks = (whitening[:, :, None] * whitening[:, None]).reshape(n, -1).T @ moments.reshape(n, -1)
        information = blocks.reshape(n, n, k, k).swapaxes(1, 2).reshape(n * k, n * k)
        places = self.equations * k + self.rows
        return information if len(places) == n * k else information[places][:, places]

    def _one_at_a_time(
        self, state: ChainState, directions: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """For each direction d in turn, Φ + δ d' given all else.

        Along the axes, that is each equation given the others (Carriero, Chan, Clark and Marcellino 2022).
        Equation j's residual enters the shocks of every later equation too, so those rows count as well.
        Along a column of L, only one shock changes.
        """
        # Transposed, so that NumPy's inner loops run along the dates and the regressors.
        x, phi = state.rows[:, : -state.n].T.copy(), state.phi.T.copy()
        mean, prior = self.mean.T, self.precision.T
        shocks, loadings = state.whitening @ state.residuals.T, directions @ state.whitening.T
        weights = np.ones(shocks.shape) / state.scales.T**2
        row_weights, priors = np.sqrt(loadings**2 @ weights), directions**2 @ prior
        barred = (directions != 0) @ ~self.free.T
        for at, excluded in enumerate(barred.sum(axis=1).tolist()):
            if excluded == len(x):
                continue
            free = ~barred[at] if excluded else slice(None)
            direction, loading, own = directions[at], loadings[at], x[free]
            weighted = own * row_weights[at]
            precision = weighted @ weighted.T
            precision.flat[:: len(own) + 1] += priors[at, free]
            pull = direction @ (prior * (mean - phi))
            move = normal_move(precision, own @ (loading @ (shocks * weights)) + pull[free], rng)
            phi[:, free] += direction[:, None] * move
            shocks -= loading[:, None] * (move @ own)
        return phi.T


class CovarianceStep(Step):
    """Σ, whose prior is IW(diag(deviations)², df)."""

    def __init__(self, deviations: np.ndarray, df: int, rows: int) -> None:
        self.deviations, self.df = deviations, df
        self.covariances = InverseWishartDraws(df + rows, len(deviations))

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        residuals = state.residuals / state.scales
        scatter = residuals.T @ residuals + np.diag(self.deviations**2)
        state.root = self.covariances.root(np.linalg.cholesky(scatter).T, rng)
        rate = float(np.sum((state.whitening * self.deviations) ** 2)) / 2
        state.precision_prior = PrecisionPrior(state.n * self.df / 2, rate)
