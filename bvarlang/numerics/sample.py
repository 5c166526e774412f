"""The rows of data that a VAR is fitted to, as the regression Y = X Φ + U."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import first_dependent, triangular_factor

if TYPE_CHECKING:
    from bvarlang.numerics.gaps.pattern import Gaps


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
    gaps: Gaps | None = None  # with them, `series` holds stand-ins: ask each draw for its own data
    pandemic_row: int | None = None  # of the likelihood, where its scales start; it may be negative
    scales: np.ndarray | None = None  # (T,): known sizes of the residuals, by which `factor` divides the rows
    exogenous_lags: int = 0  # `deterministic` ends in these many lags of the exogenous series, by lag
    first_row: int = 0  # of the likelihood, in the data: it lines up the samples of several origins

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
        return triangular_factor(self.scaled_rows)

    @property
    def scaled_rows(self) -> np.ndarray:
        return self.rows if self.scales is None else self.rows / self.scales[:, None]

    def fingerprint(self) -> Hashable:
        """Equal for two samples just if every model makes the same of them."""
        gaps = self.gaps and (self.gaps.seen.tobytes(), self.gaps.observations)
        shape = self.lags, self.n, self.constant, self.training, self.pandemic_row, self.exogenous_lags
        return self.series.tobytes(), self.deterministic.tobytes(), shape, gaps

    @property
    def seen(self) -> np.ndarray:
        """`series` with NaN wherever nothing is observed."""
        return self.gaps.seen if self.gaps else self.series

    def seen_in_rows_units(self) -> np.ndarray:
        """`seen`, with each total divided by its number of rows."""
        if self.gaps is None:
            return self.series
        return self.gaps.seen / [each.weights.sum() for each in self.gaps.observations]

    @property
    def log_scale(self) -> float:
        """n Σ log s_t: the density of the data is that of the scaled rows, less this."""
        return 0.0 if self.scales is None else self.n * float(np.log(self.scales).sum())

    @property
    def exogenous(self) -> np.ndarray:
        """(T, series): the exogenous series in the likelihood's rows, without their lags."""
        columns = self.deterministic[self.training :, int(self.constant) :]
        return columns[:, : columns.shape[1] // (1 + self.exogenous_lags)]

    @cached_property
    def deterministic_from_first_lag(self) -> np.ndarray:
        """(lags + T, 1 + exogenous series): d, by which a steady state Ψ gives each row's mean."""
        count = self.exogenous.shape[1]
        earlier = self.deterministic[self.training, 1 + count :].reshape(self.lags, count)[::-1]
        exogenous = np.vstack([earlier, self.exogenous])
        return np.hstack([np.ones((len(exogenous), 1)), exogenous])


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
