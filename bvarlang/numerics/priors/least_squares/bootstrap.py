"""Least squares, with replications of the residual bootstrap in the place of posterior draws."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.dynamics import simulate
from bvarlang.numerics.exclusions import Exclusions
from bvarlang.numerics.linalg import diagonal, log_determinant, triangular_factor
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.conjugate.diffuse import least_squares
from bvarlang.numerics.priors.least_squares.bias import corrected
from bvarlang.numerics.priors.least_squares.fit import Estimator
from bvarlang.numerics.priors.posterior import Posterior, Prior, collect
from bvarlang.numerics.sample import Sample, regressors
from bvarlang.numerics.sampler.settings import SamplerSettings, Stream

_REPLICATIONS_FOR_BIAS = 1000  # as in Kilian (1998)


class Bootstrap(Posterior):
    """With `sample.scales` it is weighted least squares, and rows and residuals are divided by them."""

    point_is_mean = False

    def __init__(self, estimator: Estimator) -> None:
        self.estimator, self.sample = estimator, estimator.sample
        self.estimate, settled = estimator.fit(self.sample.factor[None])
        if not settled.all():
            raise np.linalg.LinAlgError("iterated GLS did not converge")

    @property
    def batch_size(self) -> int:
        return int(np.clip(2_000_000 // self.sample.rows.size, 4, 500))

    def point(self) -> Parameters:
        return self.estimate

    @cached_property
    def residuals(self) -> np.ndarray:
        """Centred, and stretched so that their covariance is the estimate of Σ, not S / T."""
        x, y = np.hsplit(self.sample.scaled_rows, [self.sample.k])
        residuals = y - x @ self.estimate.phi[0]
        return (residuals - residuals.mean(axis=0)) * np.sqrt(self.sample.length / self.estimator.divisor)

    def draw(self, numbers: range, rng: np.random.Generator) -> Parameters:
        dates = rng.integers(self.sample.length, size=(len(numbers), self.sample.length))
        parameters, _, sound = self.refit(self.residuals[dates])
        return parameters[sound]

    def refit(self, residuals: np.ndarray) -> tuple[Parameters, np.ndarray, np.ndarray]:
        """Rebuild the data from each set of residuals (replications, T, n) and estimate again.

        Returns the estimates, the rows [X Y] behind them, and which replications could be estimated.
        """
        rows = rebuilt_rows(self.sample, self.point(), residuals)
        factors = triangular_factor(rows)
        sound = (diagonal(factors) > 1e-13 * np.abs(factors).max(axis=1)).all(axis=1)
        factors[~sound] = self.sample.factor
        estimates, settled = self._estimates(factors)
        return estimates, rows, sound & settled

    def _estimates(self, factors: np.ndarray) -> tuple[Parameters, np.ndarray]:
        return self.estimator.fit(factors)


def rebuilt_rows(sample: Sample, model: Parameters, residuals: np.ndarray) -> np.ndarray:
    """The rows [X Y] that one model gives from the sample's first lags and residuals (replications, T, n).

    Where the sample has scales, both the residuals and the rows are divided by them.
    """
    count, scales = len(residuals), 1 if sample.scales is None else sample.scales[:, None]
    truth = model[np.zeros(count, dtype=int)]
    paths = simulate(truth, sample.first_lags, sample.deterministic, (residuals * scales).swapaxes(0, 1))
    initial = [np.broadcast_to(row, (count, sample.n)) for row in sample.series[: sample.lags]]
    series = np.stack([*initial, *paths], axis=1)
    x = regressors(series, sample.deterministic, sample.lags)
    rows = np.concatenate([x, series[:, sample.lags :]], axis=2)
    return rows if sample.scales is None else rows / scales


class BiasCorrected(Bootstrap):
    """Kilian's (1998) bootstrap after a bootstrap: the first gives the bias, which all estimates lose."""

    def __init__(self, estimator: Estimator, stream: Stream) -> None:
        super().__init__(estimator)
        first = collect(
            Bootstrap(estimator), SamplerSettings(_REPLICATIONS_FOR_BIAS, stream.branch("bias"))
        ).draws
        self.bias = first.lag_coefficients.mean(axis=0) - self.estimate.lag_coefficients[0]
        self._point = corrected(self.estimate, self.bias, self.sample.factor[None])

    def point(self) -> Parameters:
        return self._point

    def _estimates(self, factors: np.ndarray) -> tuple[Parameters, np.ndarray]:
        estimates, settled = self.estimator.fit(factors)
        return corrected(estimates, self.bias, factors), settled


@dataclass(frozen=True)
class LeastSquares(Prior):
    bootstrap: str = "percentile"  # or "hall", or "kilian"
    exclusions: Exclusions | None = None
    is_bayesian = False
    shrinks = False

    @property
    def reflects_bands(self) -> bool:
        """Hall's bands are the percentiles' mirror image in the estimate."""
        return self.bootstrap == "hall"

    def estimator(self, sample: Sample) -> Estimator:
        least_squares(sample, sample.k + sample.n, sample.length - sample.k)
        if self.exclusions:
            return Estimator(sample, self.exclusions.free(sample))
        return Estimator(sample, np.ones((sample.k, sample.n), dtype=bool))

    def check(self, sample: Sample) -> None:
        Bootstrap(self.estimator(sample))

    def posterior(self, sample: Sample, sampling: SamplerSettings | None = None) -> Bootstrap:
        if self.bootstrap == "kilian":
            return BiasCorrected(self.estimator(sample), sampling.stream if sampling else Stream(0))
        return Bootstrap(self.estimator(sample))


def information_criteria(sample: Sample, exclusions: Exclusions | None = None) -> np.ndarray:
    """Akaike's, Schwarz's and Hannan and Quinn's: log det(S / T) + penalty × free coefficients / T."""
    rows, estimator = sample.length, LeastSquares(exclusions=exclusions).estimator(sample)
    root = Bootstrap(estimator).estimate.root[0] * np.sqrt(estimator.divisor / rows)
    fit = 2 * (log_determinant(root) + sample.log_scale / rows)
    return fit + np.array([2, np.log(rows), 2 * np.log(np.log(rows))]) * estimator.free.sum() / rows
