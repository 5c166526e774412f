"""Conjugate posteriors at many values, each from a fresh factor of its rows, most of which form triangles.

It serves every prior and hyperparameter. Where `MinnesotaFamily` serves too, that is faster.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import diagonal, triangular_factor
from bvarlang.numerics.parallel import NUMBERS_IN_CACHE
from bvarlang.numerics.parameters import Parameters, one_model
from bvarlang.numerics.priors.conjugate.minnesota import PERSISTENCE_BLOCKS, Minnesota
from bvarlang.numerics.priors.conjugate.normal_wishart import (
    ConjugatePosterior,
    DummyPrior,
    NormalInverseWishart,
)
from bvarlang.numerics.priors.hyperparameters.collapsed import Family
from bvarlang.numerics.priors.posterior import Prior
from bvarlang.numerics.sample import Sample


def factor_with(triangle: np.ndarray, rows: np.ndarray, triangular: bool = False) -> np.ndarray:
    """The triangular factor, up to the signs of its rows, of an upper triangle stacked on more rows."""
    from scipy.linalg.lapack import dtpqrt

    if not len(rows):
        return triangle
    return dtpqrt(len(rows) * triangular, min(16, len(triangle)), triangle, rows)[0]


@dataclass(frozen=True, eq=False)
class SplitRows:
    """Rows [X Y] of a likelihood: the factor of the early ones, and the late ones, whose scales vary."""

    early: np.ndarray
    late: np.ndarray
    length: int

    @classmethod
    def of(cls, rows: np.ndarray, late: int) -> SplitRows:
        early = len(rows) - late
        return cls(np.asfortranarray(triangular_factor(rows[:early])[:early]), rows[early:], len(rows))

    def under(self, triangle: np.ndarray, scales: np.ndarray) -> np.ndarray:
        """The factor of a triangle stacked on all the rows."""
        return factor_with(factor_with(triangle, self.early, triangular=True), self.late / scales[:, None])

    def log_constant(self, n: int, scales: np.ndarray) -> np.ndarray:
        """The log of the constant that multiplies the normal kernel of the scaled rows."""
        return -n * (self.length / 2 * math.log(2 * math.pi) + np.log(scales).sum(axis=-1))


class StackedFamily(Family):
    def __init__(self, rows: SplitRows, k: int, df: int, lags: int) -> None:
        """`df` is the number of degrees of freedom of the prior."""
        self.rows, self.k, self.df, self.lags = rows, k, df, lags
        self.batch_size = max(1, NUMBERS_IN_CACHE // rows.late.shape[1] ** 2)

    @abstractmethod
    def _priors(self, hyperparameters: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """For each value, the triangle that `rows` are stacked under, and the prior's log integral."""

    def _posteriors(self, values: np.ndarray) -> tuple[NormalInverseWishart, np.ndarray]:
        """The posteriors, and the term that turns each one's log integral into a marginal likelihood."""
        hyperparameters, scales = np.hsplit(values, [values.shape[1] - len(self.rows.late)])
        triangles, log_integrals = self._priors(hyperparameters)
        factors = np.array(list(map(self.rows.under, triangles, scales)))
        posteriors = NormalInverseWishart(factors, self.k, self.df + self.rows.length)
        return posteriors, self.rows.log_constant(posteriors.n, scales) - log_integrals

    def log_density(self, values: np.ndarray) -> np.ndarray:
        posteriors, rest = self._posteriors(values)
        return posteriors.log_integral() + rest

    def sums_of_means(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        posteriors = self._posteriors(values)[0]
        sigma = posteriors.s / (posteriors.df - posteriors.n - 1)
        return np.tensordot(weights, np.hstack([posteriors.phi_hat, sigma]), 1)

    def model_at(self, means: np.ndarray) -> Parameters:
        return one_model(means[: self.k], np.linalg.cholesky(means[self.k :]), self.lags)

    def draw(self, values: np.ndarray, rng: np.random.Generator) -> Parameters:
        moved = np.append(True, np.diff(values, axis=0).any(axis=1))
        posteriors = self._posteriors(values[moved])[0]
        factors = posteriors.factor * np.sign(diagonal(posteriors.factor))[..., None]
        return replace(posteriors, factor=factors[moved.cumsum() - 1]).draw(len(values), self.lags, rng)


class OnePrior(StackedFamily):
    """A conjugate prior with no hyperparameters: only the scales of the last `late` rows vary."""

    def __init__(self, prior: Prior, unscaled: ConjugatePosterior, late: int) -> None:
        sample = unscaled.sample
        rows = SplitRows.of(sample.scaled_rows, late)
        dummies = [prior.dummies(sample).rows] if isinstance(prior, DummyPrior) else []
        self._triangle = np.asfortranarray(triangular_factor(np.vstack([*dummies, rows.early])))
        self._log_integral = float(unscaled.prior.log_integral()) if unscaled.prior else 0.0
        self.is_proper = unscaled.prior is not None
        df = unscaled.distribution.df - sample.length
        super().__init__(replace(rows, early=rows.early[:0]), sample.k, df, sample.lags)

    def _priors(self, hyperparameters: np.ndarray) -> tuple[np.ndarray, float]:
        return np.broadcast_to(
            self._triangle, (len(hyperparameters), *self._triangle.shape)
        ), self._log_integral


class MinnesotaRows:
    """The Minnesota prior's dummy observations, each of which its hyperparameters only multiply.

    `names` has one for each hyperparameter, and so "psi" for each series or not at all.
    """

    def __init__(self, base: Minnesota, names: tuple[str, ...], sample: Sample) -> None:
        n, width = sample.n, sample.k + sample.n
        ones = {name: (1.0,) * n if name == "psi" else 1.0 for name in names}
        dummies = replace(base, **ones).dummies(sample)  # type: ignore[arg-type]
        self.k, self.df, self.lags = sample.k, dummies.df, sample.lags
        self.triangle, self.persistence = np.vsplit(dummies.rows, [width])
        block = np.repeat(list(dummies.blocks), [len(rows) for rows in dummies.blocks.values()])
        self.powers = np.zeros((len(names), len(block)))  # of each hyperparameter, in each row
        for at, name in enumerate(names):
            if name == "psi":
                series = at - names.index(name)
                for scaled in ("lags", "covariance"):
                    self.powers[at, np.flatnonzero(block == scaled)[series::n]] = 0.5
            else:
                self.powers[at, block == PERSISTENCE_BLOCKS.get(name, "lags")] = -1

    def priors(self, values: np.ndarray) -> NormalInverseWishart:
        weights = np.exp(np.log(values) @ self.powers)[..., None]
        factors = weights[:, : len(self.triangle)] * self.triangle
        if len(self.persistence):
            factors = np.array(
                list(map(factor_with, factors, weights[:, len(self.triangle) :] * self.persistence))
            )
        return NormalInverseWishart(factors, self.k, self.df)


class StackedMinnesota(StackedFamily):
    def __init__(self, dummies: MinnesotaRows, rows: SplitRows) -> None:
        super().__init__(rows, dummies.k, dummies.df, dummies.lags)
        self.dummies = dummies

    def _priors(self, hyperparameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        priors = self.dummies.priors(hyperparameters)
        return priors.factor, priors.log_integral()
