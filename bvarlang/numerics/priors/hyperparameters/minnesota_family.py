"""The Minnesota posterior and marginal likelihood at many values of the tightness, `soc` and `dio`.

One rotation of the coefficients makes their posterior precision diagonal for every tightness λ. The
n + 1 persistence dummies then enter as further observations, by the Kalman update, and so do a few late rows
whose scales vary. So each value costs k n² operations, where a fresh factor of the rows would cost k³.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import log_determinant, solve_many_upper, solve_upper, triangular_factor
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.conjugate.minnesota import PERSISTENCE_BLOCKS, Minnesota
from bvarlang.numerics.priors.conjugate.normal_wishart import bartlett, log_multivariate_gamma
from bvarlang.numerics.priors.hyperparameters.collapsed import Family
from bvarlang.numerics.priors.standard_units import Units, graded_svd
from bvarlang.numerics.sample import Sample

FIELDS = ("tightness", *PERSISTENCE_BLOCKS)


class _Rotated:
    """A regression in standard units, in coordinates C that are independent given Σ: B = basis C.

    Coordinate i is seen once, as `seen[i]` = `weight[i]` C_i + noise. The first `lagged` have the prior
    variance λ². The others stand for the constant and the exogenous series, whose prior is among the rows.
    """

    def __init__(self, rows: np.ndarray, persistence: np.ndarray, lagged: int, k: int, df: int) -> None:
        self.lagged, self.df = lagged, df
        width, fixed = rows.shape[1], k - lagged
        rows = np.vstack([rows, np.eye(width)[lagged:]])
        factor = triangular_factor(rows[:, np.r_[lagged:k, :lagged, k:width]])
        first, lags = factor[:fixed], factor[fixed:k]
        left, values, right = graded_svd(lags[:, fixed:k])
        partialled = solve_upper(first[:, :fixed], np.hstack([-first[:, fixed:k] @ right, np.eye(fixed)]))
        self.basis = np.vstack([np.hstack([right, np.zeros((lagged, fixed))]), partialled])
        self.weight = np.concatenate([values, np.ones(fixed)])
        self.seen = np.vstack([left.T @ lags[:, k:], first[:, k:]])
        self.least_scatter = factor[k:, k:].T @ factor[k:, k:]
        self.log_fixed_volume = log_determinant(first[:, :fixed])
        self.dummy_x, self.dummy_y = persistence[:, :k] @ self.basis, persistence[:, k:]
        # Each coordinate's part in two sums over them, which one product then gives for all values.
        self._predictions = np.einsum("rk,kn->krn", self.dummy_x * self.weight, self.seen)
        self._squares = np.einsum("ki,kj->kij", self.seen, self.seen)

    def at(self, tightness: np.ndarray, looseness: np.ndarray) -> _Updated:
        """The posteriors at these λ (values,), and these divisors of the persistence rows (values, rows)."""
        precision = (np.arange(len(self.weight)) < self.lagged) / tightness[:, None] ** 2
        variance = 1 / (self.weight**2 + precision)
        spread = self._spread(variance, looseness)
        whitening = solve_many_upper(spread, np.eye(spread.shape[-1])).mT
        surprise = whitening @ (self.dummy_y - np.tensordot(variance, self._predictions, 1))
        unexplained = np.tensordot(precision * variance, self._squares, 1)
        scatter = self.least_scatter + unexplained + surprise.mT @ surprise
        log_volume = np.log1p((tightness[:, None] * self.weight[: self.lagged]) ** 2).sum(axis=1) / 2
        log_volume += self.log_fixed_volume + log_determinant(spread)
        return _Updated(self, variance, looseness, whitening, surprise, scatter, log_volume)

    def _spread(self, variance: np.ndarray, looseness: np.ndarray) -> np.ndarray:
        """The factor of the covariance of the errors of predicting the persistence rows."""
        rows, k = self.dummy_x.shape
        columns = np.zeros((len(variance), rows, k + rows))
        np.multiply(np.sqrt(variance)[:, None], self.dummy_x, out=columns[..., :k])
        columns[:, range(rows), range(k, k + rows)] = looseness
        return triangular_factor(columns.mT)


@dataclass(frozen=True, eq=False)
class _Updated:
    """A stack of normal-inverse-Wishart distributions of C and Σ."""

    rotated: _Rotated
    variance: np.ndarray  # (values, k), before the persistence rows
    looseness: np.ndarray  # (values, rows)
    whitening: np.ndarray  # (values, rows, rows): makes the errors of predicting those rows independent
    surprise: np.ndarray  # (values, rows, n): those errors, whitened
    scatter: np.ndarray  # (values, n, n): Σ ~ IW(scatter, df)
    log_volume: np.ndarray  # half the log determinant of the rows' covariance, given Σ

    @property
    def mean(self) -> np.ndarray:
        """The mean of C, (values, k, n), before the persistence rows update it."""
        return (self.variance * self.rotated.weight)[..., None] * self.rotated.seen

    def log_integral(self) -> np.ndarray:
        n, df = self.scatter.shape[-1], self.rotated.df
        wishart = log_multivariate_gamma(df / 2, n) - df * log_determinant(np.linalg.cholesky(self.scatter))
        return wishart - n * self.log_volume

    def _shift(self, surprise: np.ndarray) -> np.ndarray:
        """The Kalman gain times a surprise."""
        return self.variance[..., None] * (self.rotated.dummy_x.T @ (self.whitening.mT @ surprise))

    def means(self) -> tuple[np.ndarray, np.ndarray]:
        n = self.scatter.shape[-1]
        return self.mean + self._shift(self.surprise), self.scatter / (self.rotated.df - n - 1)

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """One C and Cholesky factor of Σ from each: a draw without the persistence rows, then updated."""
        (count, k), n = self.variance.shape, self.scatter.shape[-1]
        upper = solve_upper(bartlett(self.rotated.df, count, n, rng), np.linalg.cholesky(self.scatter).mT)
        free = np.sqrt(self.variance)[..., None] * rng.standard_normal((count, k, n)) @ upper
        noise = self.looseness[..., None] * rng.standard_normal(self.surprise.shape) @ upper
        surprise = self.surprise - self.whitening @ (self.rotated.dummy_x @ free + noise)
        return self.mean + free + self._shift(surprise), upper.mT


class MinnesotaFamily(Family):
    """The priors that differ from `base` in some of `FIELDS`, at any scales of the last `late` rows."""

    def __init__(self, base: Minnesota, fields: tuple[str, ...], sample: Sample, late: int = 0) -> None:
        self.base, self.fields, self.sample = base, fields, sample
        used = [name for name in PERSISTENCE_BLOCKS if name in fields or getattr(base, name)]
        unit = replace(base, tightness=1.0, soc=float("soc" in used), dio=float("dio" in used))
        dummies = unit.dummies(sample)
        blocks = [dummies.blocks[PERSISTENCE_BLOCKS[name]] for name in used]
        self._divisors = [FIELDS.index(name) for name, rows in zip(used, blocks, strict=True) for _ in rows]
        self._units = units = Units(
            unit.mean(sample), np.sqrt(unit.row_variances(sample)), np.sqrt(unit.scales(sample))
        )
        early_rows, late_rows = np.vsplit(sample.scaled_rows, [sample.length - late])
        data, lagged = units.rows(triangular_factor(early_rows)), sample.n * sample.lags
        persistence = units.rows(np.vstack([data[:0], *blocks]))
        self._prior = _Rotated(data[:0], persistence, lagged, sample.k, dummies.df)
        updates = np.vstack([persistence, units.rows(late_rows)])
        self._posterior = _Rotated(data, updates, lagged, sample.k, dummies.df + sample.length)
        self.batch_size = max(1, 200_000 // (sample.k * max(sample.n, late)))

    def _settings(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        settings = np.tile([float(getattr(self.base, name)) for name in FIELDS], (len(values), 1))
        settings[:, [FIELDS.index(name) for name in self.fields]] = values[:, : len(self.fields)]
        return settings[:, 0], np.hstack([settings[:, self._divisors], values[:, len(self.fields) :]])

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """log p(Y | dummies) = log p(Y, dummies) - log p(dummies) (Giannone et al. 2015, appendix)."""
        tightness, looseness = self._settings(values)
        prior = self._prior.at(tightness, looseness[:, : len(self._divisors)])
        ratio = self._posterior.at(tightness, looseness).log_integral() - prior.log_integral()
        return ratio - self.sample.length * np.log(math.sqrt(math.pi) * self._units.series).sum()

    def sums_of_means(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.tensordot(weights, np.hstack(self._posterior.at(*self._settings(values)).means()), 1)

    def model_at(self, means: np.ndarray) -> Parameters:
        coordinates, sigma = np.split(means[None], [self.sample.k], axis=1)
        return self._models(coordinates, np.linalg.cholesky(sigma))

    def draw(self, values: np.ndarray, rng: np.random.Generator) -> Parameters:
        return self._models(*self._posterior.at(*self._settings(values)).draw(rng))

    def _models(self, coordinates: np.ndarray, roots: np.ndarray) -> Parameters:
        return self._units.parameters(self._posterior.basis @ coordinates, roots, self.sample.lags)
