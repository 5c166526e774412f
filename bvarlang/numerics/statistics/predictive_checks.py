"""Posterior predictive checks of the residuals (Gelman, Meng and Stern 1996).

If the model is right, each draw's residuals, divided by their scales, are independent and standard normal. A
check compares a statistic of them with the same statistic of such numbers. Its p-value is the probability
that the model's own data would give the larger one, so a small p-value speaks against the model.

Each statistic responds to one fault and as little as possible to the others. Residuals are (draws, T, n).
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from bvarlang.numerics.parallel import NUMBERS_IN_CACHE, in_parallel, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import Stream

CHECKS = AUTOCORRELATION, KURTOSIS, CLUSTERING = "autocorrelation", "kurtosis", "volatility clustering"
_MOST_DRAWS, _REPLICATIONS = 400, 2000
_LARGE_MODEL = 5000  # residuals, beyond which both numbers fall, to a fifth at the least


def p_values(draws: Parameters, sample: Sample, order: int, stream: Stream) -> np.ndarray:
    """(checks, n + 1): of each series, and then of all together. Dependence is measured up to lag `order`."""
    size = sample.length * sample.n
    share, batch = np.clip(_LARGE_MODEL / size, 0.2, 1), NUMBERS_IN_CACHE // size
    count = min(len(draws), int(share * _MOST_DRAWS))
    chosen = np.arange(count) * len(draws) // count

    def of_data(part: slice) -> np.ndarray:
        some = draws[chosen[part]]
        return _statistics(scaled_residuals(some, sample), some.standardised(sample), order)

    def of_model(part: slice) -> np.ndarray:
        shocks = stream.generator(part.start).standard_normal(
            (part.stop - part.start, sample.length, sample.n)
        )
        return _statistics(shocks, shocks, order)

    observed = np.concatenate(list(in_parallel(of_data, slices(count, max(batch, 40)))), axis=1)
    replicated = np.concatenate(
        list(in_parallel(of_model, slices(int(share * _REPLICATIONS), batch))), axis=1
    )
    # Every series has the same distribution under the model, so all serve as replications of each.
    return np.array(
        [
            np.append(_exceeded(seen[:, :-1], made[:, :-1]), _exceeded(seen[:, -1:], made[:, -1:]))
            for seen, made in zip(observed, replicated, strict=True)
        ]
    )


def _exceeded(observed: np.ndarray, replicated: np.ndarray) -> np.ndarray:
    """For each column, the share of all pairs in which the replication is at least as large."""
    ordered = np.sort(replicated, axis=None)
    return 1 - np.searchsorted(ordered, observed).mean(axis=0) / len(ordered)


def scaled_residuals(parameters: Parameters, sample: Sample) -> np.ndarray:
    """Each residual, divided by its standard deviation on its date."""
    rows: Iterable[int] = range(sample.length) if parameters.variation else [0]
    return parameters.residuals(sample) / np.stack(
        [parameters.deviations_in_row(row) for row in rows], axis=1
    )


def _statistics(scaled: np.ndarray, shocks: np.ndarray, order: int) -> np.ndarray:
    """(checks, draws, n + 1).

    Each series is judged by its `scaled` residuals, and all by the uncorrelated `shocks`.
    """
    own = _standard(scaled)
    joint = own if shocks is scaled else _standard(shocks)
    of_pairs = _autocorrelation(joint, order)
    of_own = of_pairs if shocks is scaled else _autocorrelation(own, order)
    squares = np.concatenate([own**2, np.mean(joint**2, axis=2, keepdims=True)], axis=2)
    autocorrelation = np.column_stack([np.diagonal(of_own, axis1=1, axis2=2), of_pairs.sum(axis=(1, 2))])
    return np.array([autocorrelation, np.mean(squares**2, axis=1), _clustering(squares, order)])


def _standard(residuals: np.ndarray) -> np.ndarray:
    centred = residuals - residuals.mean(axis=1, keepdims=True)
    return centred / np.sqrt(np.mean(centred**2, axis=1, keepdims=True))


def _autocorrelation(residuals: np.ndarray, order: int) -> np.ndarray:
    """(draws, n, n): for each pair, the squared t ratios of their lagged covariances, with falling weights.

    The ratios use White's standard errors, so that changing volatility is not mistaken for autocorrelation.
    """
    squares, total = residuals**2, np.zeros((len(residuals), residuals.shape[2], residuals.shape[2]))
    for lag in range(1, order + 1):
        covariances = residuals[:, lag:].mT @ residuals[:, :-lag]
        total += (1 - (lag - 1) / order) * covariances**2 / (squares[:, lag:].mT @ squares[:, :-lag])
    return total


def _clustering(squares: np.ndarray, order: int) -> np.ndarray:
    """(draws, columns): the sum of the autocovariances of the squares' ranks. Ranks ignore fat tails."""
    length = squares.shape[1]
    by_series = np.ascontiguousarray(squares.mT)
    ranks = np.empty(by_series.shape)
    np.put_along_axis(ranks, np.argsort(by_series), np.arange(length) - (length - 1) / 2, axis=2)
    return np.sum([np.vecdot(ranks[..., lag:], ranks[..., :-lag]) for lag in range(1, order + 1)], axis=0)


def autocorrelations(residuals: np.ndarray, order: int) -> np.ndarray:
    """(n, order), of one model's residuals (T, n)."""
    standard = _standard(residuals[None])[0].T
    return np.column_stack(
        [np.vecdot(standard[:, lag:], standard[:, :-lag]) for lag in range(1, order + 1)]
    ) / len(residuals)


def largest_shift(residuals: np.ndarray) -> tuple[int, float]:
    """The date at which the size of the residuals (T, n) shifts most clearly, and by what factor."""
    length = len(residuals)
    sizes = np.sqrt(np.mean(_standard(residuals[None])[0] ** 2, axis=1))
    ranks = np.argsort(np.argsort(sizes)) - (length - 1) / 2
    row = int(np.argmax(np.abs(np.cumsum(ranks)[:-1]))) + 1
    return row, float(sizes[row:].mean() / sizes[:row].mean())
