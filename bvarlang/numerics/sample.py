"""The rows of data that a VAR is fitted to, as the regression Y = X Φ + U."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bvarlang.numerics.linalg import first_dependent, triangular_factor


def regressors(series: np.ndarray, deterministic: np.ndarray, lags: int) -> np.ndarray:
    """X for all but the first `lags` rows: lag 1 of every series, lag 2, ..., then `deterministic`.

    `series` is (..., lags + T, n) and `deterministic` is (T, m).
    """
    rows = series.shape[-2]
    lagged = [series[..., lags - lag : rows - lag, :] for lag in range(1, lags + 1)]
    fixed = np.broadcast_to(deterministic, (*series.shape[:-2], *deterministic.shape))
    return np.concatenate([*lagged, fixed], axis=-1)


@dataclass(frozen=True, eq=False)
class Sample:
    """`series` holds the initial lags, the training rows, and then the T rows of the likelihood."""

    series: np.ndarray  # (lags + training + T, n)
    deterministic: np.ndarray  # (training + T, m): the constant, if any, then the exogenous series
    lags: int
    constant: bool = True
    training: int = 0

    @cached_property
    def _rows(self) -> np.ndarray:
        return np.hstack([regressors(self.series, self.deterministic, self.lags), self.series[self.lags :]])

    @property
    def rows(self) -> np.ndarray:
        """[X Y] of the likelihood."""
        return self._rows[self.training :]

    @property
    def training_rows(self) -> np.ndarray:
        return self._rows[: self.training]

    @property
    def x(self) -> np.ndarray:
        return self.rows[:, : self.k]

    @property
    def y(self) -> np.ndarray:
        return self.rows[:, self.k :]

    @property
    def n(self) -> int:
        return self.series.shape[1]

    @property
    def k(self) -> int:
        return self.n * self.lags + self.deterministic.shape[1]

    @property
    def length(self) -> int:
        return len(self.deterministic) - self.training

    @property
    def initial_mean(self) -> np.ndarray:
        """ȳ, which the persistence dummies hold the series at."""
        return self.series[: self.lags].mean(axis=0)

    @property
    def first_lags(self) -> np.ndarray:
        """The lags of the likelihood's first row, newest first."""
        return self.x[0, : self.n * self.lags]

    @property
    def last_lags(self) -> np.ndarray:
        """The lags of the first row after the sample, newest first."""
        return self.series[: -self.lags - 1 : -1].ravel()

    @cached_property
    def factor(self) -> np.ndarray:
        """A triangle that stands in for `rows` wherever only their cross products matter."""
        return triangular_factor(self.rows)


def collinear_columns(columns: np.ndarray, tolerance: float) -> list[int]:
    """The first column that the earlier ones explain, after those of them that it needs; else nothing."""
    factor = triangular_factor(columns)
    last = first_dependent(factor, tolerance)
    if last is None:
        return []
    weights = np.linalg.solve(factor[:last, :last], factor[:last, last])
    sizes = np.linalg.norm(columns, axis=0)
    needed = np.abs(weights) * sizes[:last] > 1e-6 * sizes[last]
    return [*np.flatnonzero(needed).tolist(), last]
