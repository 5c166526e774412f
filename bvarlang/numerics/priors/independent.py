"""Normal coefficients with an independent inverse-Wishart Σ: a Gibbs sampler, and Chib's (1995) density.

Given Σ, the n k coefficients have the precision Σ⁻¹ ⊗ X'X + V⁻¹, whose factor would cost (n k)³.
But V is a Kronecker product except at the n p own lags. The Kronecker part and the likelihood are
diagonal in one basis, and the own lags are then put right at a cost of (n p)² n k.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bvarlang.numerics.diagnostics import diagnose, effective_size
from bvarlang.numerics.effort import Effort, Report, unreported
from bvarlang.numerics.linalg import diagonal, log_determinant, log_mean_exp, solve_upper
from bvarlang.numerics.models import Models, joined
from bvarlang.numerics.parallel import slices
from bvarlang.numerics.priors.conjugate import bartlett, log_multivariate_gamma
from bvarlang.numerics.priors.minnesota import Minnesota
from bvarlang.numerics.priors.posterior import Density, Posterior
from bvarlang.numerics.sample import Sample


@dataclass(frozen=True)
class Independent:
    base: Minnesota
    cross: float = 0.5  # the variance of other series' lags, relative to the Minnesota prior's
    variance: float | None = None  # if given, the textbook form: this variance throughout

    def check(self, sample: Sample) -> None:
        if self.variance is None:
            self.base.scales(sample)

    def posterior(self, sample: Sample, effort: Effort) -> Gibbs:
        return Gibbs(sample, self.standardised(sample), effort)

    def standardised(self, sample: Sample) -> Standardised:
        n, k = sample.n, sample.k
        mean = np.eye(k, n) * np.array(self.base.own_lag)
        if self.variance is not None:
            return Standardised(sample, mean, np.full(k, self.variance), np.ones(n), 1.0, n + 1)
        rows = np.full(k, self.base.constant_variance)
        rows[: n * sample.lags] = self.cross * self.base.lag_variances(sample).ravel()
        return Standardised(sample, mean, rows, self.base.scales(sample), self.cross, n + 2)

    def seconds_per_step(self, sample: Sample) -> float:
        """A rough forecast, at ten billion operations a second."""
        own = 0 if self.variance is not None or self.cross == 1 else sample.n * sample.lags
        size = sample.n * sample.k
        return (
            1.5e-4 + (own**2 * (size + 8 * own) + 40 * own * size + 8 * sample.k * size + 600 * size) / 1e10
        )


class Standardised:
    """The model in units in which Σ ~ IW(I, df) and the coefficients B are standard normal.

    Φ = mean + diag(√rows) B diag(√psi). The own lags alone have the precision `own_precision`.
    """

    def __init__(
        self,
        sample: Sample,
        mean: np.ndarray,
        rows: np.ndarray,
        psi: np.ndarray,
        own_precision: float,
        df: int,
    ) -> None:
        k, n = mean.shape
        self.sample, self.mean, self.df = sample, mean, df
        self.row_scale, self.scale = np.sqrt(rows), np.sqrt(psi)
        self.own_precision = own_precision
        own_rows = np.arange(0 if own_precision == 1 else n * sample.lags)
        self.own = (own_rows, own_rows % n)
        self.x = sample.factor[:, :k] * self.row_scale
        self.y = (sample.factor[:, k:] - sample.factor[:, :k] @ mean) / self.scale
        # The CS decomposition of [X; I]: basis' X'X basis = diag(fit), and basis' basis = diag(prior).
        orthogonal, triangle = np.linalg.qr(np.vstack([self.x, np.eye(k)]))
        left, cosines, right = np.linalg.svd(orthogonal[: k + n], full_matrices=False)
        self.basis = solve_upper(triangle, right.T)
        self.fit, self.prior = cosines**2, np.sum((orthogonal[k + n :] @ right.T) ** 2, axis=0)
        self.moments = cosines[:, None] * (left.T @ self.y)  # basis' X'Y
        self.log_volume = n * float(log_determinant(triangle))

    def coefficients(
        self, precision_root: np.ndarray, rng: np.random.Generator | None
    ) -> tuple[np.ndarray, float]:
        """B given Σ⁻¹ = root root': a draw, or without `rng` the mean. Also the log density at the mean."""
        axes, singular, _ = np.linalg.svd(precision_root)
        variances = 1 / (np.outer(self.fit, singular**2) + self.prior[:, None])
        deviations = np.sqrt(variances)
        centre = variances * (self.moments @ axes) * singular**2
        chosen = centre if rng is None else centre + deviations * rng.standard_normal(centre.shape)
        log_height = self.log_volume - np.log(deviations).sum() - centre.size / 2 * math.log(2 * math.pi)
        if own := len(self.own[0]):
            # Draw the own lags from their true marginal, and move the rest by their regression on them.
            reading = (self.basis[self.own[0], :, None] * axes[self.own[1], None, :]).reshape(own, -1)
            spread = reading * deviations.ravel()
            covariance = spread @ spread.T
            inverse = np.linalg.inv(covariance)
            root = np.linalg.cholesky(inverse + (self.own_precision - 1) * np.eye(own))
            pull = inverse @ (reading @ centre.ravel())
            if rng is None:
                log_height += log_determinant(root) + np.linalg.slogdet(covariance)[1] / 2
            else:
                pull = pull + root @ rng.standard_normal(own)
            gap = np.linalg.solve(root @ root.T, pull) - reading @ chosen.ravel()
            chosen = chosen + variances * (inverse @ gap @ reading).reshape(centre.shape)
        return self.basis @ chosen @ axes.T, float(log_height)

    def scatter_factor(self, coefficients: np.ndarray) -> np.ndarray:
        """R with R'R = I + U'U: given B, Σ ~ IW(R'R, df + T)."""
        residuals = self.y - self.x @ coefficients
        return np.linalg.cholesky(np.eye(self.sample.n) + residuals.mT @ residuals).mT

    def run(
        self, root: np.ndarray, steps: int, skipped: int, rng: np.random.Generator, report: Report
    ) -> Models:
        """Alternate between B and Σ from the Cholesky factor `root`, and keep all but `skipped` steps."""
        k, n = self.mean.shape
        phi, roots = np.empty((steps - skipped, k, n)), np.empty((steps - skipped, n, n))
        upper = root.T / self.scale
        for block in slices(steps, 64):
            triangles = bartlett(self.df + self.sample.length, block.stop - block.start, n, rng)
            for step, triangle in enumerate(triangles, block.start):
                coefficients, _ = self.coefficients(np.linalg.inv(upper), rng)
                upper = solve_upper(triangle, self.scatter_factor(coefficients))
                if step >= skipped:
                    phi[step - skipped], roots[step - skipped] = coefficients, upper.T
                report((step + 1) / steps, None)
        phi *= np.outer(self.row_scale, self.scale)
        phi += self.mean
        return Models(phi, roots * self.scale[:, None], self.sample.lags)

    def log_density_given(self, upper: np.ndarray) -> float:
        """log p(Y | Σ) for Σ = upper' upper: likelihood times prior over posterior, at the mean of B."""
        sample, precision_root = self.sample, np.linalg.inv(upper)
        coefficients, log_height = self.coefficients(precision_root, None)
        whitened = (self.y - self.x @ coefficients) @ precision_root
        volume = sample.length * (log_determinant(upper) + np.log(self.scale).sum())
        own = coefficients[self.own]
        squares = np.sum(whitened**2) + np.sum(coefficients**2) + (self.own_precision - 1) * own @ own
        constants = (sample.y.size + coefficients.size) * math.log(2 * math.pi)
        constants -= own.size * math.log(self.own_precision)
        return float(-(squares + constants) / 2 - volume - log_height)


def _log_inverse_wishart(upper: np.ndarray, scatter_factor: np.ndarray, df: int) -> np.ndarray:
    n = len(upper)
    trace = np.sum((scatter_factor @ np.linalg.inv(upper)) ** 2, axis=(-2, -1))
    constant = df * n / 2 * math.log(2) + log_multivariate_gamma(df / 2, n)
    return df * log_determinant(scatter_factor) - (df + n + 1) * log_determinant(upper) - trace / 2 - constant


class Gibbs(Posterior):
    def __init__(self, sample: Sample, model: Standardised, effort: Effort) -> None:
        self.sample, self.model = sample, model
        changes = np.mean((sample.y - sample.x[:, : sample.n]) ** 2, axis=0)
        start = np.diag(np.sqrt(changes + model.scale**2 / sample.length))
        steps, rng = effort.burn_in + effort.draws, effort.stream.generator("gibbs")
        self.kept = model.run(start, steps, effort.burn_in, rng, effort.report)
        sigma = self.kept.sigma
        traces = np.hstack([diagonal(self.kept.phi[:, : sample.n]), diagonal(sigma)])
        self.chain = diagnose(traces, self.kept.phi, sigma)

    def point(self) -> Models:
        return self.kept.mean()

    def draw(self, numbers: range, rng: np.random.Generator) -> Models:
        """Past the kept draws, a fresh chain runs on from one of them, so it needs no burn-in."""
        known = self.kept[numbers.start : numbers.stop]
        if len(known) == len(numbers):
            return known
        start = self.kept.root[rng.integers(len(self.kept))]
        return joined([known, self.model.run(start, len(numbers) - len(known), 0, rng, unreported)])

    def density(self) -> Density:
        """p(Y) = p(Y | Σ) p(Σ) / p(Σ | Y) at the mean Σ; the last is averaged over the draws of Φ."""
        model, sample = self.model, self.sample
        upper = self.point().root[0].T / model.scale
        ordinates = np.empty(len(self.kept))
        for part in slices(len(self.kept), self.batch_size):
            coefficients = (self.kept.phi[part] - model.mean) / np.outer(model.row_scale, model.scale)
            factors = model.scatter_factor(coefficients)
            ordinates[part] = _log_inverse_wishart(upper, factors, model.df + sample.length)
        log_posterior = log_mean_exp(ordinates)
        ratios = np.exp(ordinates - log_posterior)[:, None]
        error = float(ratios.std() / np.sqrt(effective_size(ratios)[0])) if len(ratios) > 3 else math.inf
        log_prior = _log_inverse_wishart(upper, np.eye(sample.n), model.df)
        return Density(float(model.log_density_given(upper) + log_prior - log_posterior), error)
