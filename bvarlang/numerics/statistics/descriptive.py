"""Moments, autocorrelations and large changes of one series, in which NaN marks a missing value."""

from __future__ import annotations

import numpy as np

MOMENTS = ("mean", "std", "min", "max", "skewness", "kurtosis")
_NORMAL_MAD = 0.6744897501960817  # the median absolute deviation of a standard normal


def moments(series: np.ndarray) -> np.ndarray:
    """The `MOMENTS`. The variance is divided by T - 1, and a normal distribution has a kurtosis of 3."""
    values = series[~np.isnan(series)]
    if len(values) < 2:
        only = values[0] if len(values) else np.nan
        return np.array([only, np.nan, only, only, np.nan, np.nan])
    scores = _standardised(values)
    deviation = values.std(ddof=1) if np.ptp(values) else 0.0
    return np.array(
        [values.mean(), deviation, values.min(), values.max(), np.mean(scores**3), np.mean(scores**4)]
    )


def autocorrelations(series: np.ndarray, lags: int) -> np.ndarray:
    """At the lags from 1. A pair with a missing value adds nothing, and a lag with no pair gives NaN."""
    present, result = ~np.isnan(series), np.full(lags, np.nan)
    if present.sum() < 2:
        return result
    scores = np.zeros(len(series))
    scores[present] = _standardised(series[present])
    for lag in range(1, min(lags, len(series) - 1) + 1):
        if (present[lag:] & present[:-lag]).any():
            result[lag - 1] = scores[lag:] @ scores[:-lag] / present.sum()
    return result


def largest_changes(series: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The periods whose change lies furthest from the median change, and how far in standard deviations.

    The standard deviation is estimated by the median absolute deviation, which outliers do not inflate. If
    most changes are the same, as for a policy rate, it is the ordinary one.
    """
    changes = np.diff(series, prepend=np.nan)
    periods = np.flatnonzero(~np.isnan(changes))
    if len(periods) < 2:
        return periods[:0], np.empty(0)
    distances = changes[periods] - np.median(changes[periods])
    distances[np.abs(distances) < 1e-12 * np.nanmax(np.abs(series))] = 0  # a trend, but for rounding
    scale = np.median(np.abs(distances)) / _NORMAL_MAD or distances.std()
    largest = np.argsort(-np.abs(distances), kind="stable")[: min(count, np.count_nonzero(distances))]
    return periods[largest], distances[largest] / scale


def _standardised(values: np.ndarray) -> np.ndarray:
    if not np.ptp(values):
        return np.full(len(values), np.nan)
    scaled = (values - values.mean()) / np.ptp(values)  # so that squares neither overflow nor vanish
    return scaled / scaled.std()
