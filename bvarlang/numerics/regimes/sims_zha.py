"""The prior of Sims and Zha (1998), as Dynare's `sbvar` and `ms_estimation` scale it."""

from __future__ import annotations

import math

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import full_rank_factor
from bvarlang.numerics.sample import Sample


@dataclass(frozen=True)
class SimsZha:
    overall: float = 1.0
    lagged: float = 1.0  # the tightness of A₊, relative to that of A₀
    constant: float = 0.1
    decay: float = 1.2
    sum_of_coefficients: float = 1.0
    initial_observation: float = 1.0
    monthly: bool = False

    def lag_weights(self, lags: int) -> np.ndarray:
        """In monthly data they fall geometrically, at about the pace of the quarterly ones."""
        lag = np.arange(1.0, lags + 1)
        if not self.monthly:
            return lag**-self.decay
        rate = -self.decay * math.log(math.ceil(lags / 3)) / (lags - 1) if lags > 1 else 0.0
        return np.exp(rate * (self.decay * lag - 1))

    def rows(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        """The dummy observations [X Y] about A₀, and those about A₊ given A₀. There is a constant."""
        n, k, lags, scales = sample.n, sample.k, sample.lags, autoregression_deviations(sample)
        deviations = np.append(np.outer(self.lagged * self.lag_weights(lags), 1 / scales), self.constant)
        level = sample.initial_mean
        regressors = np.vstack(
            [
                np.diag(1 / (self.overall * deviations)),
                np.hstack([np.tile(np.diag(self.sum_of_coefficients * level), lags), np.zeros((n, 1))]),
                self.initial_observation * np.append(np.tile(level, lags), 1),
            ]
        )
        # A random walk fits each of these exactly.
        about_lags = np.hstack([regressors, regressors[:, :n]])
        return np.hstack([np.zeros((n, k)), np.diag(scales / self.overall)]), about_lags


def autoregression_deviations(sample: Sample) -> np.ndarray:
    """The root mean square residual of each series' regression on its own lags and a constant."""
    n, k = sample.n, sample.k
    own = ([*range(series, n * sample.lags, n), k - 1, k + series] for series in range(n))
    return np.array([full_rank_factor(sample.rows[:, columns])[-1, -1] for columns in own]) / math.sqrt(
        sample.length
    )
