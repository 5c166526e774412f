"""The kinds of dummy observation that Sims's prior and the Minnesota prior are made of, as rows [X Y]."""

from __future__ import annotations

import numpy as np

from bvarlang.numerics.sample import Sample


def lag_rows(sample: Sample, weights: np.ndarray, own_lag: np.ndarray | float) -> np.ndarray:
    """Each own first lag is near `own_lag` and every other lag near 0. `weights` is (lags, n)."""
    rows = np.zeros((weights.size, sample.k + sample.n))
    rows[:, : weights.size] = np.diag(weights.ravel())
    rows[: sample.n, sample.k :] = np.diag(own_lag * weights[0])
    return rows


def deterministic_rows(sample: Sample, variance: float, skipped: int = 0) -> np.ndarray:
    """The coefficients of the constant and exogenous series are near 0, except the first `skipped`."""
    first = sample.n * sample.lags + skipped
    return np.eye(sample.k - first, sample.k + sample.n, first) / np.sqrt(variance)


def covariance_rows(sample: Sample, deviations: np.ndarray) -> np.ndarray:
    """The residuals are uncorrelated, with about these standard deviations."""
    return np.hstack([np.zeros((sample.n, sample.k)), np.diag(deviations)])


def persistence_rows(sample: Sample, levels: np.ndarray, constant: float = 0.0) -> np.ndarray:
    """Series that have stood at a row of `levels` for all their lags stay there."""
    deterministic = np.zeros((len(levels), sample.deterministic.shape[1]))
    deterministic[:, : int(sample.constant)] = constant
    return np.hstack([np.tile(levels, sample.lags), deterministic, levels])
