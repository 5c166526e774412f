"""Least squares, with replications of the residual bootstrap in the place of posterior draws."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bvarlang.numerics.dynamics import simulate
from bvarlang.numerics.effort import Effort
from bvarlang.numerics.linalg import diagonal, log_determinant, triangular_factor
from bvarlang.numerics.parameters import Parameters, one_model
from bvarlang.numerics.priors.conjugate import NormalInverseWishart
from bvarlang.numerics.priors.diffuse import least_squares
from bvarlang.numerics.priors.posterior import Posterior, Prior
from bvarlang.numerics.sample import Sample, regressors


@dataclass(eq=False)
class Bootstrap(Posterior):
    sample: Sample
    fit: NormalInverseWishart
    point_is_mean = False

    @property
    def batch_size(self) -> int:
        return int(np.clip(2_000_000 // self.sample.rows.size, 4, 500))

    def point(self) -> Parameters:
        return one_model(self.fit.phi_hat, self.fit.s_factor.T / np.sqrt(self.fit.df), self.sample.lags)

    @cached_property
    def residuals(self) -> np.ndarray:
        """Centred, and stretched so that their covariance is the estimate S / (T - k), not S / T."""
        residuals = self.sample.y - self.sample.x @ self.fit.phi_hat
        return (residuals - residuals.mean(axis=0)) * np.sqrt(self.sample.length / self.fit.df)

    def draw(self, numbers: range, rng: np.random.Generator) -> Parameters:
        dates = rng.integers(self.sample.length, size=(len(numbers), self.sample.length))
        parameters, _, sound = self.refit(self.residuals[dates])
        return parameters[sound]

    def refit(self, residuals: np.ndarray) -> tuple[Parameters, np.ndarray, np.ndarray]:
        """Rebuild the data from each set of residuals (replications, T, n) and estimate again.

        Returns the estimates, the rows [X Y] behind them, and which replications have full rank.
        """
        sample, count = self.sample, len(residuals)
        truth = self.point()[np.zeros(count, dtype=int)]
        paths = simulate(truth, sample.first_lags, sample.deterministic, residuals.swapaxes(0, 1))
        initial = [np.broadcast_to(row, (count, sample.n)) for row in sample.series[: sample.lags]]
        series = np.stack([*initial, *paths], axis=1)
        x = regressors(series, sample.deterministic, sample.lags)
        rows = np.concatenate([x, series[:, sample.lags :]], axis=2)
        factors = triangular_factor(rows)
        sound = (diagonal(factors) > 1e-13 * np.abs(factors).max(axis=1)).all(axis=1)
        factors[~sound] = self.fit.factor
        fits = NormalInverseWishart(factors, sample.k, self.fit.df)
        return Parameters(fits.phi_hat, fits.s_factor.mT / np.sqrt(fits.df), sample.lags), rows, sound


@dataclass(frozen=True)
class LeastSquares(Prior):
    is_bayesian = False
    shrinks = False

    def check(self, sample: Sample) -> None:
        self.posterior(sample)

    def posterior(self, sample: Sample, effort: Effort | None = None) -> Bootstrap:
        return Bootstrap(sample, least_squares(sample, sample.k + sample.n, sample.length - sample.k))


def information_criteria(sample: Sample) -> np.ndarray:
    """Akaike's, Schwarz's and Hannan and Quinn's: log det(S / T) + penalty × coefficients / T."""
    rows, n, k = sample.length, sample.n, sample.k
    fit = 2 * log_determinant(sample.factor[k:, k:]) - n * np.log(rows)
    return fit + np.array([2, np.log(rows), 2 * np.log(np.log(rows))]) * n * k / rows
