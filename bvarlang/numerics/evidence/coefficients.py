"""The VAR's coefficients given all else, for many draws at once. They are normal, so they integrate out.

Rows are [X Y], of shape (draws or 1, T, k + n). Shock i of row t has the variance 1 / weights[t, i] before
Σ applies; a last axis of length 1 serves all shocks. `whitening` is L⁻¹, where Σ = L L'.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from bvarlang.common.records import dataclass
from bvarlang.numerics.evidence.bridge import LOG_2PI, log_standard_normal
from bvarlang.numerics.linalg import invert_lower, log_determinant, solve_upper, triangular_factor
from bvarlang.numerics.priors.conjugate.normal_wishart import (
    DummyPrior,
    NormalInverseWishart,
    log_density,
    log_multivariate_gamma,
)
from bvarlang.numerics.priors.hyperparameters.hierarchical import Hierarchical
from bvarlang.numerics.priors.hyperparameters.stacked_family import MinnesotaRows
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.sample import Sample, regressors


def regression_rows(sample: Sample, series: np.ndarray, steady_state: np.ndarray | None) -> np.ndarray:
    """The rows of each draw's own series. They are net of any steady state, and X then holds only lags."""
    series, deterministic = series[:, sample.training :], sample.deterministic[sample.training :]
    if steady_state is not None:
        series, deterministic = (
            series - sample.deterministic_from_first_lag @ steady_state,
            deterministic[:, :0],
        )
    return np.concatenate([regressors(series, deterministic, sample.lags), series[:, sample.lags :]], axis=2)


@dataclass(frozen=True, eq=False)
class NormalCoefficients:
    """A normal distribution of Φ for each draw, as a change of coordinates to standard normal noise."""

    to_noise: Callable[[np.ndarray], np.ndarray]
    from_noise: Callable[[np.ndarray], np.ndarray]
    log_jacobian: np.ndarray  # of the noise with respect to Φ


class Coefficients(ABC):
    count: int  # of those that are not excluded
    operations: float  # roughly, that one draw's integral takes

    @abstractmethod
    def conditional(
        self, rows: np.ndarray, weights: np.ndarray, whitening: np.ndarray, hyperparameters: np.ndarray
    ) -> NormalCoefficients:
        """Their posterior given these rows, Σ and the hyperparameters."""

    @abstractmethod
    def log_prior(self, phi: np.ndarray, whitening: np.ndarray, hyperparameters: np.ndarray) -> np.ndarray:
        """The log prior density of Φ given Σ."""

    @abstractmethod
    def covariance_prior(self, hyperparameters: np.ndarray) -> tuple[np.ndarray, int]:
        """R and the degrees of freedom of Σ's prior, IW(R'R, df)."""


class ConjugateCoefficients(Coefficients):
    """Under a prior of dummy observations, where Σ integrates out too."""

    def __init__(self, prior: DummyPrior | Hierarchical, sample: Sample, typical_rows: np.ndarray) -> None:
        self.k, self.count, width = sample.k, sample.k * sample.n, sample.k + sample.n
        self.operations = 4 * width**2 * (sample.length + width)
        self._dummies: MinnesotaRows | None = None
        if isinstance(prior, Hierarchical):
            self._dummies = MinnesotaRows(prior.base, prior.unknowns(sample).names, sample)
            prior = prior.base
        self._fixed = prior.distribution(sample)
        # Cross products are formed in a basis that makes them nearly the identity, so they lose no digits.
        self._basis = triangular_factor(np.vstack([self._fixed.factor, typical_rows]))
        self._to_basis = solve_upper(self._basis, np.eye(width))

    def _priors(self, hyperparameters: np.ndarray) -> NormalInverseWishart:
        return self._dummies.priors(hyperparameters) if self._dummies else self._fixed

    def _posteriors(
        self, prior: NormalInverseWishart, rows: np.ndarray, weights: np.ndarray
    ) -> NormalInverseWishart:
        dummies, data = prior.factor @ self._to_basis, rows @ self._to_basis
        products = dummies.mT @ dummies + data.mT @ (weights * data)
        return NormalInverseWishart(_upper_factors(products) @ self._basis, self.k, prior.df + rows.shape[1])

    def integrated(
        self, rows: np.ndarray, weights: np.ndarray, hyperparameters: np.ndarray
    ) -> tuple[np.ndarray, NormalInverseWishart]:
        """The log density of the rows with Φ and Σ integrated out, and their posterior."""
        prior = self._priors(hyperparameters)
        posterior = self._posteriors(prior, rows, weights)
        return log_density(prior, posterior) + prior.n * np.log(weights).sum(axis=(1, 2)) / 2, posterior

    def conditional(
        self, rows: np.ndarray, weights: np.ndarray, whitening: np.ndarray, hyperparameters: np.ndarray
    ) -> NormalCoefficients:
        return self._given(self._posteriors(self._priors(hyperparameters), rows, weights), whitening)

    def _given(self, family: NormalInverseWishart, whitening: np.ndarray) -> NormalCoefficients:
        fitted = family.factor[..., : self.k, self.k :]

        def to_noise(phi: np.ndarray) -> np.ndarray:
            return (whitening @ (family.x_factor @ phi - fitted).mT).reshape(len(phi), -1)

        def from_noise(noise: np.ndarray) -> np.ndarray:
            errors = np.linalg.solve(whitening, noise.reshape(len(noise), -1, self.k))
            return solve_upper(family.x_factor, fitted + errors.mT)

        log_jacobian = family.n * log_determinant(family.x_factor) + self.k * log_determinant(whitening)
        return NormalCoefficients(to_noise, from_noise, log_jacobian)

    def log_prior(self, phi: np.ndarray, whitening: np.ndarray, hyperparameters: np.ndarray) -> np.ndarray:
        prior = self._given(self._priors(hyperparameters), whitening)
        return log_standard_normal(prior.to_noise(phi)) + prior.log_jacobian

    def covariance_prior(self, hyperparameters: np.ndarray) -> tuple[np.ndarray, int]:
        prior = self._priors(hyperparameters)
        return prior.s_factor, prior.df


class IndependentCoefficients(Coefficients):
    """Under independent normal priors, some of which may hold a coefficient at zero."""

    def __init__(self, prior: Independent, sample: Sample, typical_phi: np.ndarray) -> None:
        mean, precision, free = prior.coefficient_prior(sample)
        self.k, self.count = sample.k, int(free.sum())
        self.operations = 2 * sample.n * sample.k**2 * sample.length + self.count**3 / 3
        self._free = np.flatnonzero(free.T)  # equation by equation
        self._centre = typical_phi * free  # sums of squares are taken about it, so they lose no digits
        self._mean, self._precision = self._flat(mean - self._centre), self._flat(precision)
        sizes, self._df = prior.covariance_prior(sample)
        self._scatter_factor = np.diag(sizes)

    def _flat(self, phi: np.ndarray) -> np.ndarray:
        return phi.mT.reshape(*phi.shape[:-2], -1)[..., self._free]

    def _factor(
        self, rows: np.ndarray, weights: np.ndarray, whitening: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """For one draw: the precision's lower factor, the mean as noise, and the squares left unexplained."""
        x, n, k = rows[:, : self.k], len(whitening), self.k
        shocks = (rows[:, k:] - x @ self._centre) @ whitening.T
        by_shock = ((weights.T[:, None] * x.T).reshape(-1, len(x)) @ x).reshape(-1, k * k)
        pairs = (whitening[:, :, None] * whitening[:, None]).reshape(n, -1)
        if len(by_shock) < n:
            pairs = pairs.sum(axis=0, keepdims=True)
        precision = (pairs.T @ by_shock).reshape(n, n, k, k).swapaxes(1, 2).reshape(n * k, n * k)
        if self.count < n * k:
            precision = precision[self._free][:, self._free]
        precision.flat[:: self.count + 1] += self._precision
        gradient = self._flat(x.T @ (shocks * weights) @ whitening) + self._precision * self._mean
        squares = np.vdot(shocks * weights, shocks) + self._precision @ self._mean**2
        if not self.count:
            return precision, gradient, float(squares)
        factor, failed = dpotrf(precision.T, lower=1, overwrite_a=1, clean=0)
        if failed:
            return np.eye(self.count), np.full(self.count, np.nan), math.nan
        mean = dtrtrs(factor, gradient, lower=1)[0]
        return factor, mean, float(squares - mean @ mean)

    def log_likelihood(self, rows: np.ndarray, weights: np.ndarray, whitening: np.ndarray) -> np.ndarray:
        """The log density of the rows given Σ, with Φ integrated out."""
        kernels = np.empty(len(whitening))
        for draw in range(len(whitening)):
            factor, _, squares = self._factor(rows[draw % len(rows)], weights[draw], whitening[draw])
            kernels[draw] = -squares / 2 - np.log(factor.diagonal()).sum()
        return kernels + np.log(self._precision).sum() / 2 + log_normal_height(weights, whitening)

    def conditional(
        self, rows: np.ndarray, weights: np.ndarray, whitening: np.ndarray, hyperparameters: np.ndarray
    ) -> NormalCoefficients:
        fits = [self._factor(rows[at % len(rows)], weights[at], each) for at, each in enumerate(whitening)]
        factors, means = [np.tril(fit[0]) for fit in fits], np.array([fit[1] for fit in fits])

        def to_noise(phi: np.ndarray) -> np.ndarray:
            return np.array(list(map(np.matmul, self._flat(phi - self._centre), factors))) - means

        def from_noise(noise: np.ndarray) -> np.ndarray:
            changes = np.zeros((len(noise), self._centre.size))
            for change, factor, right in zip(changes, factors, means + noise, strict=True):
                change[self._free] = dtrtrs(factor.T, right)[0] if self.count else ()
            return self._centre + changes.reshape(len(noise), -1, self.k).mT

        return NormalCoefficients(to_noise, from_noise, np.array(list(map(log_determinant, factors))))

    def log_prior(self, phi: np.ndarray, whitening: np.ndarray, hyperparameters: np.ndarray) -> np.ndarray:
        noise = (self._flat(phi - self._centre) - self._mean) * np.sqrt(self._precision)
        return log_standard_normal(noise) + np.log(self._precision).sum() / 2

    def covariance_prior(self, hyperparameters: np.ndarray) -> tuple[np.ndarray, int]:
        return self._scatter_factor, self._df


class ManyIndependentCoefficients(IndependentCoefficients):
    """On the sample's own rows, with no exclusions and one weight a row, no large factor is needed."""

    def __init__(self, prior: Independent, sample: Sample, typical_phi: np.ndarray) -> None:
        super().__init__(prior, sample, typical_phi)
        self.prior, self.sample, self.operations = prior, sample, 100 * (sample.k + sample.n) ** 3

    def log_likelihood(self, rows: np.ndarray, weights: np.ndarray, whitening: np.ndarray) -> np.ndarray:
        logs, sizes = np.full(len(whitening), np.nan), self._scatter_factor.diagonal()
        for draw, root in enumerate(invert_lower(whitening)):
            scaled = replace(self.sample, scales=weights[draw, :, 0] ** -0.5)
            with suppress(np.linalg.LinAlgError):
                logs[draw] = (
                    self.prior.conditionals(scaled).log_density_given(root.T / sizes) - scaled.log_scale
                )
        return logs


def _upper_factors(products: np.ndarray) -> np.ndarray:
    """Upper Cholesky factors of a stack. Where a wild proposal leaves none, NaN gives it no weight."""
    factors = np.empty_like(products)
    for draw, each in enumerate(products):
        factor, failed = dpotrf(each.T)
        factors[draw] = np.nan if failed else factor
    return factors


def log_normal_height(weights: np.ndarray, whitening: np.ndarray) -> np.ndarray:
    """The log density of T rows of residuals that are all zero."""
    numbers = weights.shape[1] * whitening.shape[1]
    of_rows = np.log(weights).mean(axis=(1, 2)) - LOG_2PI
    return numbers * of_rows / 2 + weights.shape[1] * log_determinant(whitening)


def log_wishart(whitening: np.ndarray, scatter_factor: np.ndarray, df: int) -> np.ndarray:
    """The log density of Σ⁻¹ = whitening' whitening, if Σ ~ IW(R'R, df) and R is the scatter's factor."""
    n = whitening.shape[-1]
    trace = np.sum((whitening @ scatter_factor.mT) ** 2, axis=(-2, -1))
    constant = df * n / 2 * math.log(2) + log_multivariate_gamma(df / 2, n)
    return (
        df * log_determinant(scatter_factor)
        + (df - n - 1) * log_determinant(whitening)
        - trace / 2
        - constant
    )
