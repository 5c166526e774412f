"""The normal-inverse-Wishart family, in which a prior is a set of dummy observations.

    Σ ~ IW(S, df),    vec Φ | Σ ~ N(vec Φ̂, Σ ⊗ (X'X)⁻¹)

Φ̂ and S are the least-squares estimate and residual cross products of the rows [X Y]: of the dummies
for the prior, and of the dummies stacked on the data for the posterior.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import (
    bartlett,
    full_rank_factor,
    log_determinant,
    solve_many_upper,
    solve_upper,
    triangular_factor,
)
from bvarlang.numerics.parameters import Parameters, one_model
from bvarlang.numerics.priors.posterior import Density, Posterior, Prior, TooFewRows
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings

if TYPE_CHECKING:
    from bvarlang.numerics.sampler.chain import Step


class ImproperPrior(Exception):
    """The inverse-Wishart prior has fewer degrees of freedom than there are series."""

    def __init__(self, df: int) -> None:
        super().__init__(df)
        self.df = df


def log_multivariate_gamma(a: float, n: int) -> float:
    return n * (n - 1) / 4 * math.log(math.pi) + sum(math.lgamma(a - i / 2) for i in range(n))


@dataclass(frozen=True, eq=False)
class NormalInverseWishart:
    """A distribution, held as the triangular factor of [X Y]. A stack of factors holds several."""

    factor: np.ndarray  # (..., k + n, k + n)
    k: int
    df: int

    @property
    def n(self) -> int:
        return self.factor.shape[-1] - self.k

    @property
    def x_factor(self) -> np.ndarray:
        return self.factor[..., : self.k, : self.k]

    @property
    def s_factor(self) -> np.ndarray:
        return self.factor[..., self.k :, self.k :]

    @cached_property
    def phi_hat(self) -> np.ndarray:
        return solve_upper(self.x_factor, self.factor[..., : self.k, self.k :])

    @cached_property
    def row_root(self) -> np.ndarray:
        """A square root of the row covariance (X'X)⁻¹."""
        return np.linalg.inv(self.x_factor)

    @property
    def s(self) -> np.ndarray:
        return self.s_factor.mT @ self.s_factor

    def given(self, sample: Sample) -> NormalInverseWishart:
        data = sample.factor[: sample.length]
        data = np.broadcast_to(data, (*self.factor.shape[:-2], *data.shape))
        stacked = np.concatenate([self.factor, data], axis=-2)
        return NormalInverseWishart(triangular_factor(stacked), self.k, self.df + sample.length)

    def log_integral(self) -> np.ndarray:
        """The log of the kernel's integral over Φ and Σ, which Sims calls `matricint`."""
        n, df = self.n, self.df
        normal = n * self.k / 2 * math.log(2 * math.pi) - n * log_determinant(self.x_factor)
        wishart = n * df / 2 * math.log(2) - df * log_determinant(self.s_factor)
        return normal + wishart + log_multivariate_gamma(df / 2, n)

    def draw(self, count: int, lags: int, rng: np.random.Generator) -> Parameters:
        """Σ by Bartlett's decomposition, then Φ = Φ̂ + (X'X)^(-1/2) Z chol(Σ)'."""
        triangles = bartlett(self.df, count, self.n, rng)
        noise = rng.standard_normal((count, self.k, self.n))
        if self.factor.ndim == 2:
            upper_roots = solve_many_upper(triangles, self.s_factor)
            # With the equations of all draws as its rows, one product serves them all.
            equations = (upper_roots.mT @ noise.mT).reshape(-1, self.k) @ self.row_root.T
            phi = equations.reshape(count, self.n, self.k).mT.copy()
            phi += self.phi_hat
        else:
            upper_roots = solve_upper(triangles, self.s_factor)
            phi = solve_upper(self.x_factor, noise @ upper_roots + self.factor[:, : self.k, self.k :])
        return Parameters(phi, upper_roots.mT, lags)


def log_density(prior: NormalInverseWishart, posterior: NormalInverseWishart) -> np.ndarray:
    """log p(Y) = log F(posterior) - log F(prior) - (T n / 2) log 2π, with F the kernel's integral."""
    numbers = (posterior.df - prior.df) * prior.n
    return posterior.log_integral() - prior.log_integral() - numbers / 2 * math.log(2 * math.pi)


@dataclass(eq=False)
class ConjugatePosterior(Posterior):
    sample: Sample
    distribution: NormalInverseWishart
    prior: NormalInverseWishart | None = None

    def point(self) -> Parameters:
        family = self.distribution
        divisor = family.df - family.n - 1
        if divisor < 1:
            raise TooFewRows(self.sample.length + 1 - divisor)
        return one_model(family.phi_hat, family.s_factor.T / math.sqrt(divisor), self.sample.lags)

    def draw(self, numbers: range, rng: np.random.Generator) -> Parameters:
        return self.distribution.draw(len(numbers), self.sample.lags, rng)

    def density(self) -> Density:
        if self.prior is None:
            return super().density()
        return Density(float(log_density(self.prior, self.distribution)))

    def log_predictive(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The exact log density of each series' next value, which is Student's t."""
        family = self.distribution
        df = family.df - family.n + 1
        spread = np.diag(family.s) * (1 + np.sum((x @ family.row_root) ** 2))
        constant = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - np.log(np.pi * spread) / 2
        return constant - (df + 1) / 2 * np.log1p((y - x @ family.phi_hat) ** 2 / spread)


@dataclass(frozen=True, eq=False)
class Dummies:
    """Named blocks of rows [X Y], and the degrees of freedom of the prior that they make."""

    blocks: Mapping[str, np.ndarray]
    df: int

    @property
    def rows(self) -> np.ndarray:
        return np.vstack(list(self.blocks.values()))


class DummyPrior(Prior):
    is_conjugate = True

    @abstractmethod
    def dummies(self, sample: Sample) -> Dummies: ...

    def distribution(self, sample: Sample) -> NormalInverseWishart:
        dummies = self.dummies(sample)
        if dummies.df < sample.n:
            raise ImproperPrior(dummies.df)
        return NormalInverseWishart(full_rank_factor(dummies.rows), sample.k, dummies.df)

    def check(self, sample: Sample) -> None:
        self.distribution(sample)

    def steps(self, sample: Sample) -> list[Step]:
        from bvarlang.numerics.sampler.conjugate_step import ConjugateStep

        dummies = self.dummies(sample)
        return [ConjugateStep(dummies.rows, dummies.df, sample.n, sample.length)]

    def posterior(self, sample: Sample, sampling: SamplerSettings | None = None) -> ConjugatePosterior:
        prior = self.distribution(sample)
        return ConjugatePosterior(sample, prior.given(sample), prior)
