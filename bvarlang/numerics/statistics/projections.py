"""Local projections (Jordà 2005): one two-stage regression for each period of a response.

Every array has one row for each date of the shock, with NaN where a value is missing. An estimate comes
with its influences, the part of its error that each date causes. Their sum of squares is its variance.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bvarlang.numerics.linalg import diagonal

_DEPENDENT = 1e-10  # a column is redundant if the earlier ones leave less than this share of it
_BASES_KEPT = 8
_NORMAL_DRAWS = 10_000


def orthonormal_basis(columns: np.ndarray, sizes: np.ndarray | None = None) -> np.ndarray:
    """A basis of the columns, without those that add nothing, such as a dummy that is 0 on these dates.

    `sizes` are the columns' lengths before anything was partialled out of them.
    """
    sizes = np.linalg.norm(columns, axis=0) if sizes is None else sizes
    while True:
        basis, triangle = np.linalg.qr(columns)
        redundant = np.flatnonzero(np.abs(diagonal(triangle)) <= _DEPENDENT * sizes[: len(triangle)])
        if not redundant.size:
            return basis
        columns, sizes = np.delete(columns, redundant[0], axis=1), np.delete(sizes, redundant[0])


def partial_out(values: np.ndarray, *bases: np.ndarray) -> np.ndarray:
    """The residuals of the columns. A column that the bases explain becomes exactly 0."""
    sizes = np.linalg.norm(values, axis=0)
    for basis in bases:
        values = values - basis @ (basis.T @ values)
    return values * (np.linalg.norm(values, axis=0) > _DEPENDENT * sizes)


def long_run_covariance(influences: np.ndarray, lags: int = 0) -> np.ndarray:
    """(..., m, m) from influences (T, ..., m): White's, or Newey and West's with these many lags."""
    by_date = np.moveaxis(influences, 0, -1)
    covariance = by_date @ by_date.mT
    for lag in range(1, min(lags + 1, len(influences))):
        lagged = by_date[..., lag:] @ by_date[..., :-lag].mT
        covariance += (1 - lag / (lags + 1)) * (lagged + lagged.mT)
    return covariance


def standard_errors(influences: np.ndarray, lags: int = 0) -> np.ndarray:
    return np.sqrt(np.maximum(long_run_covariance(influences[..., None], lags)[..., 0, 0], 0))


class Controls:
    """The controls that all projections share. They are factored once for each set of dates."""

    def __init__(self, values: np.ndarray) -> None:
        self.values, self.present = values, ~np.isnan(values).any(axis=1)
        self._bases: dict[bytes, np.ndarray] = {}

    def basis(self, dates: np.ndarray) -> np.ndarray:
        if (key := dates.tobytes()) not in self._bases:
            if len(self._bases) == _BASES_KEPT:
                del self._bases[next(iter(self._bases))]
            self._bases[key] = orthonormal_basis(self.values[dates])
        return self._bases[key]


class Fit(NamedTuple):
    """The estimates for several outcomes. Those that have too few dates are NaN."""

    estimate: np.ndarray  # (outcomes,)
    influences: np.ndarray  # (T, outcomes)
    observations: np.ndarray  # (outcomes,)
    regressors: np.ndarray  # (outcomes,)
    # The coefficients on the instruments, followed by their influences: (1 + T, outcomes, instruments).
    reduced_form: np.ndarray
    first_stage: np.ndarray


def project(
    outcomes: np.ndarray,
    treatments: np.ndarray,
    instruments: np.ndarray,
    controls: Controls,
    own_controls: np.ndarray,
    allowed: np.ndarray,
) -> Fit:
    """Regress each column of `outcomes` on that of `treatments`, by two-stage least squares.

    It is ordinary least squares if the treatment is its own instrument. Each regression uses the `allowed`
    dates on which it has all its values.
    """
    (length, count), m = outcomes.shape, instruments.shape[1]
    moments = np.zeros((2, 1 + length, count, m))
    moments[:, 0] = np.nan
    fit = Fit(np.full(count, np.nan), np.zeros((length, count)), np.zeros(count), np.zeros(count), *moments)
    shared = allowed & controls.present & ~np.isnan(np.hstack([instruments, own_controls])).any(axis=1)
    for dates, columns in _by_dates(shared[:, None] & ~np.isnan(outcomes + treatments)):
        bases = [controls.basis(dates)]
        for block in (own_controls[dates], instruments[dates]):
            bases.append(orthonormal_basis(partial_out(block, *bases), np.linalg.norm(block, axis=0)))
        z, rows = bases.pop(), np.flatnonzero(dates)
        regressors = sum(basis.shape[1] for basis in bases) + 1
        if len(rows) <= regressors + m or z.shape[1] < m:
            continue
        y, x = (partial_out(each[np.ix_(rows, columns)], *bases) for each in (outcomes, treatments))
        for values, stage in ((y, fit.reduced_form), (x, fit.first_stage)):
            stage[0, columns] = values.T @ z
            stage[np.ix_(1 + rows, columns)] = partial_out(values, z)[:, :, None] * z[:, None]
        fitted = z @ (z.T @ x)
        strength = np.sum(fitted * x, axis=0)
        fitted /= np.where(strength > 0, strength, np.nan)
        fit.estimate[columns] = estimate = np.sum(fitted * y, axis=0)
        residuals = y - estimate * x
        residuals *= np.linalg.norm(residuals, axis=0) > _DEPENDENT * np.linalg.norm(y, axis=0)
        fit.influences[np.ix_(rows, columns)] = fitted * residuals
        fit.observations[columns], fit.regressors[columns] = len(rows), regressors
    return fit


def _by_dates(usable: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The columns that have the same dates, together."""
    groups: dict[bytes, list[int]] = {}
    for column, dates in enumerate(usable.T):
        groups.setdefault(dates.tobytes(), []).append(column)
    return ((usable[:, each[0]], np.array(each)) for each in groups.values() if usable[:, each[0]].any())


def with_small_sample_correction(fits: Sequence[Fit]) -> list[Fit]:
    """Multiply the variances by T / (T - k). The fits are the states of one fully interacted regression."""
    observations = np.sum([fit.observations for fit in fits], axis=0)
    freedom = observations - np.sum([fit.regressors for fit in fits], axis=0)
    factor = np.sqrt(observations / np.maximum(freedom, 1))
    for fit in fits:
        fit.influences[:] *= factor
        fit.reduced_form[1:] *= factor[:, None]
        fit.first_stage[1:] *= factor[:, None]
    return list(fits)


def leads(series: np.ndarray, periods: int) -> Iterator[np.ndarray]:
    """The series 0, 1, 2, ... periods after each date, and NaN past the last."""
    for period in range(periods):
        later = np.full(series.shape, np.nan)
        later[: max(len(series) - period, 0)] = series[period:]
        yield later


def simultaneous_critical_values(
    influences: np.ndarray, lags: int, coverages: Sequence[float], rng: np.random.Generator
) -> np.ndarray:
    """(coverages, curves): how many standard errors a band needs in order to hold a whole path.

    `influences` is (T, curves, periods). These are the quantiles of the largest absolute t statistic
    (Montiel Olea and Plagborg-Møller 2019).
    """
    noise = rng.standard_normal((influences.shape[2], _NORMAL_DRAWS))
    critical = np.empty((len(coverages), influences.shape[1]))
    for curve in range(influences.shape[1]):
        covariance = long_run_covariance(np.nan_to_num(influences[:, curve]), lags)
        errors = np.sqrt(diagonal(covariance))
        errors = np.where(errors > 0, errors, np.inf)
        values, vectors = np.linalg.eigh(covariance / np.outer(errors, errors))
        largest = np.abs(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T @ noise).max(axis=0)
        critical[:, curve] = np.quantile(largest, coverages)
    return critical
