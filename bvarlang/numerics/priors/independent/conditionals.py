"""The two conditional posteriors under the independent prior: of the coefficients given Σ, and of Σ.

In standard units Σ ~ IW(I, df), and the coefficients B are standard normal but for the n p own lags, which
have the precision c. With E picking those out, vec B given Σ has the precision

    P + (c - 1) E'E,    P = Σ⁻¹ ⊗ X'X + I,

whose factor would cost (n k)³. But P is diagonal in the eigenvectors of X'X and of Σ, and by Woodbury's
identity the rest needs only the factor of M = I + (c - 1) E P⁻¹ E', which has n p rows.
"""

from __future__ import annotations

import math

import numpy as np

from bvarlang.numerics.linalg import log_determinant, solve_upper
from bvarlang.numerics.parallel import NUMBERS_IN_CACHE, slices
from bvarlang.numerics.priors.standard_units import Units, graded_svd
from bvarlang.numerics.sample import Sample


class Conditionals:
    """Σ is passed as the upper triangle R with Σ = R'R."""

    def __init__(self, sample: Sample, units: Units, own_precision: float, df: int) -> None:
        self.sample, self.units, self.own_precision, self.df = sample, units, own_precision, df
        self.x, self.y = np.hsplit(units.rows(sample.factor), [sample.k])
        left, values, self.basis = graded_svd(self.x)
        self.fit = values[:, None] ** 2  # the eigenvalues of X'X
        self.moments = values[:, None] * (left.T @ self.y)  # basis' X'Y
        self.lag_basis = self.basis[: sample.n * sample.lags].reshape(sample.lags, sample.n, sample.k)

    def coefficients(self, upper: np.ndarray) -> _Coefficients:
        return _Coefficients(self, upper)

    def scatter_factor(self, coefficients: np.ndarray) -> np.ndarray:
        """R with R'R = I + U'U: given B, Σ ~ IW(R'R, df + T)."""
        residuals = self.y - self.x @ coefficients
        return np.linalg.cholesky(np.eye(self.sample.n) + residuals.mT @ residuals).mT

    def log_density_given(self, upper: np.ndarray) -> float:
        """log p(Y | Σ), in the data's units: likelihood times prior over posterior, at the mean of B."""
        sample, given = self.sample, self.coefficients(upper)
        mean = given.mean()
        whitened = (self.y - self.x @ mean) @ solve_upper(upper, np.eye(sample.n))
        volume = sample.length * (log_determinant(upper) + np.log(self.units.series).sum())
        log_likelihood = -(np.sum(whitened**2) + sample.y.size * math.log(2 * math.pi)) / 2 - volume
        precisions, lagged = np.ones_like(mean), np.arange(sample.n * sample.lags)
        precisions[lagged, lagged % sample.n] = self.own_precision
        log_prior = np.sum(np.log(precisions) - precisions * mean**2) / 2
        return float(log_likelihood + log_prior - given.log_height())


class _Coefficients:
    """The normal distribution of B given Σ, in the coordinates C of B = basis C axes'."""

    def __init__(self, model: Conditionals, upper: np.ndarray) -> None:
        self.model, self.excess = model, model.own_precision - 1
        _, deviations, self.axes = graded_svd(upper)
        evidence = model.fit / deviations**2
        self.variances = 1 / (evidence + 1)  # P⁻¹
        self.centre = self.variances * (model.moments @ self.axes) / deviations**2
        if self.excess:
            # E E' = I, so M is one sum of positive terms, and nothing cancels however small c is.
            self.woodbury = self._own_block((evidence + model.own_precision) * self.variances)

    def _own_block(self, diagonal: np.ndarray) -> np.ndarray:
        """E D E', for a D that is diagonal in these coordinates."""
        basis, axes = self.model.lag_basis, self.axes
        lags, n, k = basis.shape
        block = np.empty((lags, n, lags, n))
        for series in slices(n, NUMBERS_IN_CACHE // basis.size):
            # For series i and j, and each coordinate a: the sum over b of axes[i, b] axes[j, b] D[a, b].
            by_pair = (axes[series, None] * axes) @ diagonal.T
            weighted = (by_pair[:, None] * basis).reshape(-1, lags * n, k)
            products = basis[:, series].swapaxes(0, 1) @ weighted.mT
            block[:, series] = products.swapaxes(0, 1).reshape(lags, -1, lags, n)
        return block.reshape(lags * n, -1)

    def _own(self, coordinates: np.ndarray) -> np.ndarray:
        """E: the own lags."""
        return np.einsum("lik,ik->li", self.model.lag_basis, self.axes @ coordinates.T).ravel()

    def _shift(self, pull: np.ndarray) -> np.ndarray:
        """P⁻¹ E' M⁻¹ pull."""
        basis = self.model.lag_basis
        weights = np.linalg.solve(self.woodbury, pull).reshape(basis.shape[:2])
        return self.variances * (np.einsum("lik,li->ki", basis, weights) @ self.axes)

    def mean(self) -> np.ndarray:
        shift = self._shift(-self.excess * self._own(self.centre)) if self.excess else 0
        return self.model.basis @ (self.centre + shift) @ self.axes.T

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        drawn = self.centre + np.sqrt(self.variances) * rng.standard_normal(self.centre.shape)
        if self.excess:
            noise = math.sqrt(abs(self.excess)) * rng.standard_normal(len(self.woodbury))
            if self.excess > 0:  # tighter own lags: as if each were observed to be 0, with noise
                drawn += self._shift(noise - self.excess * self._own(drawn))
            else:  # looser own lags: Woodbury's term is a covariance, so add a draw that has it
                noise = np.linalg.cholesky(self.woodbury) @ noise
                drawn += self._shift(noise - self.excess * self._own(self.centre))
        return self.model.basis @ drawn @ self.axes.T

    def log_height(self) -> float:
        """Half the log determinant of the precision: the log density at the mean, but for its 2π."""
        own = np.linalg.slogdet(self.woodbury)[1] if self.excess else 0.0
        return float(own - np.log(self.variances).sum()) / 2
