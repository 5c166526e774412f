"""Classical tests of a VAR fitted by least squares: Granger's, and those of its residuals.

`x` is (T, k), `y` and `residuals` are (T, n), and `free` (k, n) marks the coefficients that are estimated.
A test that has no degrees of freedom gives NaN.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bvarlang.numerics.linalg import invert_lower, triangular_factor


class ChiSquared(NamedTuple):
    statistic: float
    df: int
    p_value: float


def _chi_squared(statistic: float, df: int) -> ChiSquared:
    from scipy.special import chdtrc

    return ChiSquared(float(statistic), df, float(chdtrc(df, statistic)))


_UNDEFINED = ChiSquared(np.nan, 0, np.nan)


def granger(x: np.ndarray, y: np.ndarray, free: np.ndarray, lags: int) -> np.ndarray:
    """[i, j]: the p-value of the F test of series j's lags in equation i alone; NaN if they are excluded."""
    from scipy.special import fdtrc

    n = y.shape[1]
    p_values = np.full((n, n), np.nan)
    patterns, pattern_of = np.unique(free.T, axis=0, return_inverse=True)
    for number, kept in enumerate(patterns):
        equations, k = pattern_of.ravel() == number, int(kept.sum())
        factor = triangular_factor(np.hstack([x[:, kept], y[:, equations]]))
        inverse, variances = (
            invert_lower(factor[:k, :k].T),
            np.sum(factor[k:, k:] ** 2, axis=0) / (len(y) - k),
        )
        for series in np.flatnonzero(kept[:n]):
            tested = np.isin(np.flatnonzero(kept), range(series, n * lags, n))
            explained = np.sum((np.linalg.qr(inverse[:, tested])[0].T @ factor[:k, k:]) ** 2, axis=0)
            p_values[equations, series] = fdtrc(lags, len(y) - k, explained / lags / variances)
    return p_values


def breusch_godfrey(x: np.ndarray, y: np.ndarray, order: int) -> ChiSquared:
    """Of one equation, y (T,): T R² of its residual on x and on its own `order` lags, which start from 0."""
    rows, k = x.shape
    if rows <= k + order:
        return _UNDEFINED
    basis = np.linalg.qr(x)[0]
    residual = y - basis @ (basis.T @ y)
    lagged = [np.append(np.zeros(lag), residual[:-lag]) for lag in range(1, order + 1)]
    parts = triangular_factor(np.column_stack([x, *lagged, residual]))[:, -1] ** 2
    return _chi_squared(rows * parts[:-1].sum() / parts.sum(), order)


def portmanteau(residuals: np.ndarray, order: int, lag_coefficients: int) -> ChiSquared:
    """Of all auto- and cross-correlations up to `order`, with the adjustment for small samples."""
    white, (rows, n) = _whitened(residuals), residuals.shape
    if order >= rows or n**2 * order <= lag_coefficients:
        return _UNDEFINED
    terms = (np.sum((white[lag:].T @ white[:-lag]) ** 2) / (rows - lag) for lag in range(1, order + 1))
    return _chi_squared(sum(terms), n**2 * order - lag_coefficients)


def jarque_bera(residuals: np.ndarray) -> ChiSquared:
    """Of the skewness and kurtosis of the residuals, made uncorrelated in their order."""
    white, (rows, n) = _whitened(residuals), residuals.shape
    skewness, excess = np.mean(white**3, axis=0), np.mean(white**4, axis=0) - 3
    return _chi_squared(rows * np.sum(skewness**2 / 6 + excess**2 / 24), 2 * n)


def _whitened(residuals: np.ndarray) -> np.ndarray:
    centred = residuals - residuals.mean(axis=0)
    return centred @ invert_lower(triangular_factor(centred).T).T * np.sqrt(len(centred))
