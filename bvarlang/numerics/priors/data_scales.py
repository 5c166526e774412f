"""What priors take from the data as the scale of each series: Sims's σ, and the Minnesota prior's ψ.

Under gaps they come from observed values. Those of a lower frequency are brought to the model's as if the
series were a random walk.
"""

from __future__ import annotations

import numpy as np

from bvarlang.numerics.gaps.pattern import Observation
from bvarlang.numerics.priors.posterior import TooFewRows
from bvarlang.numerics.sample import Sample


class NoResidualVariance(Exception):
    """A series' own first lag and a constant fit it exactly, so it gives no scale."""

    def __init__(self, series: int) -> None:
        super().__init__(series)
        self.series = series


class TooFewValues(Exception):
    """A series has too few values, or too few in a row, or too few before the pandemic, to give a scale."""

    def __init__(self, series: int, found: int, needed: int) -> None:
        super().__init__(series)
        self.series, self.found, self.needed = series, found, needed


def _observed(sample: Sample) -> list[tuple[np.ndarray, Observation]]:
    """Each series from the first lag of the likelihood on, with NaN where it is not seen."""
    observations = sample.gaps.observations if sample.gaps else (Observation(),) * sample.n
    return list(zip(sample.seen[sample.training :].T, observations, strict=True))


def require_seen(sample: Sample, needed: int) -> None:
    """With no prior to lean on, a series needs more observed values than its equation has coefficients."""
    for series, (seen, _) in enumerate(_observed(sample)):
        if (found := int(np.isfinite(seen[sample.lags :]).sum())) < needed:
            raise TooFewValues(series, found, needed)


def presample_deviations(sample: Sample) -> np.ndarray:
    """Sims's σ: each series' standard deviation over its first p + 1 values, from the first lag on."""
    columns = []
    for series, (seen, observation) in enumerate(_observed(sample)):
        first = seen[~np.isnan(seen)][: sample.lags + 1]
        if len(first) <= sample.lags:
            raise TooFewValues(series, len(first), sample.lags + 1)
        # Shifted, so that a constant series gives exactly 0.
        columns.append((first - first[0]) / np.sqrt(observation.step_variance))
    return np.column_stack(columns).std(axis=0, ddof=1)


def ar1_variances(sample: Sample) -> np.ndarray:
    """ψ: the residual variance of each series' AR(1), over the rows of the likelihood before any pandemic.

    It has a constant, and the exogenous series that are only 0 or 1, so that dates which the model sets aside
    do not inflate it.
    """
    if sample.length < 3:
        raise TooFewRows(3)
    exogenous = sample.exogenous
    dummies = exogenous[:, ((exogenous == 0) | (exogenous == 1)).all(axis=0)]
    calm = sample.length if sample.pandemic_row is None else max(sample.pandemic_row, 0)
    return np.array(
        [
            _ar1_variance(series, seen, observation, sample.lags, dummies[:calm])
            for series, (seen, observation) in enumerate(_observed(sample))
        ]
    )


def _ar1_variance(
    series: int, seen: np.ndarray, observation: Observation, lags: int, dummies: np.ndarray
) -> float:
    span = observation.span
    rows = np.arange(max(lags, span), lags + len(dummies))
    rows = rows[~np.isnan(seen[rows] + seen[rows - span])]
    if len(rows) < 3:
        raise TooFewValues(series, len(rows), 3)
    pairs = np.column_stack([seen[rows], seen[rows - span]])
    pairs, spent = pairs - pairs.mean(axis=0), 2
    if dummies.size:
        shares = np.mean([dummies[np.maximum(rows - lags - back, 0)] for back in range(span)], axis=0)
        shares -= shares.mean(axis=0)
        effects, _, rank, _ = np.linalg.lstsq(shares, pairs, rcond=1e-10)
        pairs, spent = pairs - shares @ effects, spent + int(rank)
    if len(rows) <= spent:
        raise TooFewValues(series, len(rows), spent + 1)
    current, lagged = pairs.T
    slope = current @ lagged / (lagged @ lagged) if lagged.any() else 0.0
    variance = np.sum((current - slope * lagged) ** 2) / (len(rows) - spent)
    if variance <= 1e-26 * np.mean(seen[rows] ** 2):
        raise NoResidualVariance(series)
    return float(variance / observation.step_variance)
