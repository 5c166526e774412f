"""Tests of external instruments: their strength, and the assumptions that they rest on.

`x` (T, k) and `y` (T, n) are the VAR's regressors and series, and `instruments` (T, m) are those of one
shock. Rows are consecutive dates, with NaN where a value is missing. A test that has too few dates is NaN.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bvarlang.numerics.linalg import log_determinant, triangular_factor
from bvarlang.numerics.statistics.projections import orthonormal_basis, partial_out

_SPARE_DATES = 5


class Verdict(NamedTuple):
    statistic: float = np.nan
    df: int = 0  # of the numerator, in an F test
    p_value: float = np.nan


def _complete(*blocks: np.ndarray) -> list[np.ndarray]:
    present = ~np.isnan(np.hstack(blocks)).any(axis=1)
    return [block[present] for block in blocks]


def first_stage(residual: np.ndarray, instruments: np.ndarray) -> tuple[float, float]:
    """The F of a residual (T,) on a constant and the instruments: ordinary, and robust.

    The robust one is the effective F of Montiel Olea and Pflueger (2013), with White's (HC1) covariance.
    For one instrument that is the square of its t statistic.
    """
    y, z = (each - each.mean(axis=0) for each in _complete(residual[:, None], instruments))
    z, freedom = np.linalg.qr(z)[0], len(z) - z.shape[1] - 1
    explained, squares = np.sum((z.T @ y) ** 2), partial_out(y, z)[:, 0] ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        ordinary = freedom * explained / squares.sum() / z.shape[1]
        return float(ordinary), float(freedom / len(z) * explained / np.sum(squares @ z**2))


def repeats_regressors(x: np.ndarray, instrument: np.ndarray) -> bool:
    """Whether an instrument (T,) is a combination of the regressors and a constant on its dates."""
    x, z = _complete(x, instrument[:, None])
    if len(z) < _SPARE_DATES:
        return False
    # With fewer dates than regressors any series is such a combination, so each is tried alone.
    sets = [x] if len(z) >= x.shape[1] + _SPARE_DATES else np.hsplit(x, x.shape[1])
    constant = np.ones((len(z), 1))
    return any(not partial_out(z, orthonormal_basis(np.hstack([constant, each]))).any() for each in sets)


def predictability(x: np.ndarray, lagged: int, instruments: np.ndarray) -> Verdict:
    """The test that the first `lagged` regressors, the VAR's lags, do not predict the instruments."""
    return _exclusion(instruments, np.hstack([np.ones((len(x), 1)), x[:, lagged:]]), x[:, :lagged])


def invertibility(x: np.ndarray, y: np.ndarray, instruments: np.ndarray, lags: int) -> Verdict:
    """The test that the instruments do not Granger-cause the series (Plagborg-Møller and Wolf 2022)."""
    padded = np.vstack([np.full((lags, instruments.shape[1]), np.nan), instruments])
    lagged = np.hstack([padded[lags - lag : len(padded) - lag] for lag in range(1, lags + 1)])
    return _exclusion(y, np.hstack([np.ones((len(x), 1)), x]), lagged)


def _exclusion(outcomes: np.ndarray, kept: np.ndarray, tested: np.ndarray) -> Verdict:
    """That `tested` enters none of the equations: Wilks's ratio, as Rao's F. For one it is the usual F."""
    from scipy.special import fdtrc

    outcomes, kept, tested = _complete(outcomes, kept, tested)
    n = outcomes.shape[1]
    if len(kept) < kept.shape[1] + tested.shape[1] + n + _SPARE_DATES:
        return Verdict()
    base = orthonormal_basis(kept)
    added = orthonormal_basis(partial_out(tested, base), np.linalg.norm(tested, axis=0))
    q, residuals = added.shape[1], [partial_out(outcomes, base), partial_out(outcomes, base, added)]
    if not (q and residuals[1].any(axis=0).all()):
        return Verdict()
    restricted, free = (2 * log_determinant(triangular_factor(each)) for each in residuals)
    power = np.sqrt((n**2 * q**2 - 4) / (n**2 + q**2 - 5)) if n**2 + q**2 > 5 else 1.0
    freedom = (len(kept) - base.shape[1] - q - (n - q + 1) / 2) * power - n * q / 2 + 1
    statistic = np.expm1((restricted - free) / power) * freedom / (n * q)
    return Verdict(float(statistic), n * q, float(fdtrc(n * q, freedom, statistic)))


def overidentification(x: np.ndarray, y: np.ndarray, instruments: np.ndarray, raised: list[int]) -> Verdict:
    """Hansen's J test that all instruments imply the same impacts, by two-step GMM.

    The moments say that the instruments are uncorrelated with what is left of the other residuals once the
    impact of the instrumented variables, `raised`, is taken off. They allow for the estimation of the VAR.
    """
    from scipy.special import chdtrc

    complete = ~np.isnan(np.hstack([x, y])).any(axis=1)
    x, y, instruments = x[complete], y[complete], instruments[complete]
    m, others = instruments.shape[1], y.shape[1] - len(raised)
    dates, df = np.isfinite(instruments).sum(axis=0).min(), (m - len(raised)) * others
    if not df or dates < m * others + _SPARE_DATES or len(x) < x.shape[1] + y.shape[1] + _SPARE_DATES:
        return Verdict()
    basis = orthonormal_basis(x)
    z = np.linalg.qr(partial_out(np.nan_to_num(instruments - np.nanmean(instruments, axis=0)), basis))[0]
    residuals = partial_out(y, basis)
    residuals /= np.linalg.norm(residuals, axis=0)
    own, rest = residuals[:, raised], np.delete(residuals, raised, axis=1)
    errors = rest - own @ np.linalg.lstsq(z.T @ own, z.T @ rest)[0]
    root = triangular_factor((errors[:, :, None] * z[:, None]).reshape(len(z), -1))
    design = np.column_stack([np.kron(np.eye(others), z.T @ own), (rest.T @ z).ravel()])
    statistic = triangular_factor(np.linalg.lstsq(root.T, design)[0])[-1, -1] ** 2
    return Verdict(float(statistic), df, float(chdtrc(df, statistic)))
