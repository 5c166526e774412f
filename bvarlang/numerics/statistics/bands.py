"""Bands that hold whole paths (Montiel Olea and Plagborg-Møller 2019), and the errors of such bands."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

_ROUNDING = 1e-10
_BATCHES = 6
_SMALLEST_BATCH = 10


def with_errors(
    statistic: Callable[[np.ndarray], np.ndarray], draws: np.ndarray, rate: float = 0.5
) -> np.ndarray:
    """(2, ...): a statistic of the draws, and its Monte Carlo error from its spread over batches of them.

    The error falls as the number of draws to the power `rate`.
    """
    value = statistic(draws)
    if len(draws) < _BATCHES * _SMALLEST_BATCH:
        return np.array([value, np.full(value.shape, np.nan)])
    with np.errstate(invalid="ignore"):
        spread = np.std([statistic(batch) for batch in np.array_split(draws, _BATCHES)], axis=0, ddof=1)
    return np.array([value, spread / _BATCHES**rate])


def joint_edges(draws: np.ndarray, coverages: Sequence[float]) -> np.ndarray:
    """(coverages, 2, ..., periods), from draws (draws, ..., periods).

    The band cuts the same number of draws from both tails in every period, and as many as it can.
    """
    edges = np.full((len(coverages), 2, *draws.shape[1:]), np.nan)
    for curve in np.ndindex(draws.shape[1:-1]):
        paths = draws[(slice(None), *curve)].T
        periods = np.flatnonzero(np.isfinite(paths).any(axis=1))
        paths = paths[periods][:, np.isfinite(paths[periods]).all(axis=0)]
        if not paths.size:
            continue
        ordered = np.sort(paths, axis=1)
        depths = np.sort(_depths(paths, ordered))[::-1]
        for band, coverage in zip(edges, coverages, strict=True):
            cut = depths[max(math.ceil(coverage * len(depths) - 1e-9), 1) - 1]
            band[(slice(None), *curve)][:, periods] = ordered[:, [cut, -1 - cut]].T
    return edges


def _depths(paths: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    """For each draw, how many can be cut from each tail before it leaves the band in some period."""
    count = paths.shape[1]
    depths = np.full(count, (count - 1) // 2)
    sizes = np.abs(ordered[:, count // 2]) + ordered[:, 3 * count // 4] - ordered[:, count // 4]
    # A period that a restriction fixes varies only by rounding, which must not count against a path.
    varies = ordered[:, -1] - ordered[:, 0] > _ROUNDING * np.minimum(sizes.max(), sizes + np.median(sizes))
    for values, in_order in zip(paths[varies], ordered[varies], strict=True):
        below, above = (
            np.searchsorted(in_order, values, "right") - 1,
            count - 1 - np.searchsorted(in_order, values),
        )
        depths = np.minimum(depths, np.minimum(below, above))
    return depths
