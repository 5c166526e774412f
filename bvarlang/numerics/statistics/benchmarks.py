"""Simple forecasts that a model should beat, and the test of whether it does (Diebold and Mariano 1995).

Each benchmark takes one series up to the origin, with NaN for what is missing, and forecasts some steps.
The first `lags` values of the series come before the sample.
"""

from __future__ import annotations

import numpy as np


def no_change(past: np.ndarray, lags: int, steps: int) -> np.ndarray:
    return np.full(steps, next(iter(past[~np.isnan(past)][::-1]), np.nan))


def sample_mean(past: np.ndarray, lags: int, steps: int) -> np.ndarray:
    known = past[lags:][np.isfinite(past[lags:])]
    return np.full(steps, known.mean() if len(known) else np.nan)


def autoregression(past: np.ndarray, lags: int, steps: int) -> np.ndarray:
    """Iterated forecasts of a least-squares autoregression with a constant. Forecasts fill missing values."""
    present = np.isfinite(past)
    if present.sum() <= 2 * lags + 1:
        return np.full(steps, np.nan)
    centre, scale = past[present].mean(), past[present].std() or 1.0
    path = np.concatenate([np.where(present, (past - centre) / scale, np.nan), np.full(steps, np.nan)])
    rows = path[np.arange(len(past) - lags)[:, None] + np.arange(lags + 1)]
    rows = rows[~np.isnan(rows.sum(axis=1))]
    if len(rows) <= lags + 1:
        return np.full(steps, np.nan)
    coefficients = np.linalg.lstsq(np.column_stack([np.ones(len(rows)), rows[:, :-1]]), rows[:, -1])[0]
    for at in (lags + np.flatnonzero(np.isnan(path[lags:]))).tolist():
        path[at] = coefficients[0] + path[at - lags : at] @ coefficients[1:]
    return centre + scale * path[len(past) :]


def diebold_mariano(differences: np.ndarray, horizon: int) -> tuple[np.ndarray, np.ndarray]:
    """The statistic and two-sided p-value for a mean of 0 in each column of loss differences.

    It has the small-sample correction of Harvey, Leybourne and Newbold (1997). Where equal weights on
    the first `horizon` - 1 autocovariances give no positive variance, Bartlett's are used.
    """
    from scipy.special import stdtr

    count, mean = len(differences), differences.sum(axis=0) / max(len(differences), 1)
    if count <= horizon:
        return np.full_like(mean, np.nan), np.full_like(mean, np.nan)
    centred, lags = differences - mean, np.arange(horizon)
    covariances = np.array([np.sum(centred[lag:] * centred[: count - lag], axis=0) / count for lag in lags])
    weights = np.where(lags, 2.0, 1.0)
    variance = weights @ covariances
    variance = np.where(variance > 0, variance, (weights * (1 - lags / horizon)) @ covariances)
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    statistic = mean * np.sqrt(correction * count / np.where(variance > 0, variance, np.nan))
    return statistic, 2 * stdtr(count - 1, -np.abs(statistic))


def overlap(scored: np.ndarray, waits: np.ndarray) -> int:
    """The most scored forecasts that are ever open at once, whose errors therefore share news.

    The forecast from origin i is open until its outcome is published, at origin i + waits[i].
    """
    origins = np.flatnonzero(scored)
    return int((np.searchsorted(origins, origins + waits[origins]) - np.arange(len(origins))).max(initial=1))


def diebold_mariano_by_cell(differences: np.ndarray, scored: np.ndarray, waits: np.ndarray) -> np.ndarray:
    """(2, ...): the statistic and p-value for each cell of arrays (origins, ...), over its scored origins."""
    tests = np.empty((2, *differences.shape[1:]))
    for cell in np.ndindex(differences.shape[1:]):
        own = (slice(None), *cell)
        tests[own] = np.ravel(
            diebold_mariano(differences[own][scored[own], None], overlap(scored[own], waits[own]))
        )
    return tests
