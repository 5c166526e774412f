"""Draws to their mean, median, variance and equal-tailed bands, beside the value at the point model.

Each statistic comes with its Monte Carlo standard error: how far it would move with another seed.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.parallel import NUMBERS_IN_CACHE, copy_into, over_slices, slices
from bvarlang.numerics.sampler.settings import Report, unreported

MEAN, MEDIAN, VARIANCE, LOWER, UPPER, POINT = range(6)
EDGES = slice(POINT + 1, None)  # the lower and upper edge of every band; LOWER and UPPER repeat the first
_LARGEST = 1e150  # beyond this a square overflows
_REACH = 0.25  # of the way from a quantile to the nearer end, over which its slope is measured
_BATCHES = 20  # of successive draws, whose differences show how much the draws depend on each other
_BY_CHANCE = 1.6  # the ratio of variances that independent draws reach in one case in twenty


@dataclass(frozen=True, eq=False)
class Summary:
    values: np.ndarray  # (statistics, periods, ...): MEAN to POINT, then the EDGES
    draws: np.ndarray | None  # (draws, periods, ...), if they were kept
    # (draws, last axis): the first period, from 0, in which a draw is left out as not finite; or inf
    first_left_out: np.ndarray
    errors: np.ndarray | None = None  # of the `values`; 0 at POINT, and NaN for the VARIANCE

    @property
    def left_out(self) -> np.ndarray:
        return np.isfinite(self.first_left_out)

    @property
    def period_last(self) -> np.ndarray | None:
        """The kept draws with all axes after the first reversed: (draws, variables, ..., periods)."""
        return None if self.draws is None else np.moveaxis(self.draws.T, -1, 0)


class AllPeriods(Iterator[np.ndarray]):
    """The periods of a statistic that was worked out whole. A summary keeps its `values` without a copy."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values  # (draws, periods, ...)
        self._periods = iter(values.swapaxes(0, 1))

    def __next__(self) -> np.ndarray:
        return next(self._periods)


def quantiles(ordered: np.ndarray, levels: Iterable[float]) -> list[np.ndarray]:
    """Of values sorted along the last axis, by linear interpolation."""
    last, found = ordered.shape[-1] - 1, []
    for level in levels:
        below, fraction = divmod(level * last, 1)
        low, high = ordered[..., int(below)], ordered[..., min(int(below) + 1, last)]
        found.append(low + fraction * (high - low))
    return found


def band_levels(coverage: float) -> tuple[float, float]:
    return (1 - coverage) / 2, (1 + coverage) / 2


def _statistics(values: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """Of each sorted row, which is overwritten: the statistics, and their errors if draws are independent."""
    count, shares = values.shape[1], (0.5, *levels)
    found = quantiles(values, shares)
    errors = [_error_of_quantile(values, share) for share in shares]
    # Centred on the median, a value that all draws share comes back exactly. The mean lies within one
    # standard deviation of it, so the difference of squares loses at most one bit.
    median = found[0]
    values -= median[:, None]
    shift = values.sum(axis=1) / count
    variance = (np.vecdot(values, values) - count * shift**2) / max(count - 1, 1)
    of_mean = np.sqrt(np.maximum(variance, 0) / count)
    return np.array(
        [[median + shift, median, variance, *found[1:]], [of_mean, errors[0], np.nan * variance, *errors[1:]]]
    )


def _error_of_quantile(ordered: np.ndarray, share: float) -> np.ndarray:
    """It is √(p (1 - p) / draws) at the share p, times the slope of the quantile function there."""
    count, reach = ordered.shape[1], _REACH * min(share, 1 - share)
    low, high = math.floor((share - reach) * (count - 1)), math.ceil((share + reach) * (count - 1))
    slope = (ordered[:, high] - ordered[:, low]) * (count / max(high - low, 1))
    return math.sqrt(share * (1 - share) / count) * slope


def _allow_for_dependence(errors: np.ndarray, draws: np.ndarray, medians: np.ndarray) -> None:
    """Raise the errors of each column whose draws stay on one side of the median for too long to be chance.

    Those of a Markov chain do, and so do resampled ones.
    """
    size = len(draws) // _BATCHES
    if size < 2:
        return
    batches = draws[: size * _BATCHES].reshape(_BATCHES, size, -1)
    above = (batches > medians).view(np.uint8)
    shares = above.sum(axis=1, dtype=np.uint16 if size < 2**16 else np.uint32) / size
    share = shares.mean(axis=0)
    ratio = size * shares.var(axis=0, ddof=1) / np.maximum(share * (1 - share), 1e-300)
    if (dependent := np.flatnonzero(ratio > _BY_CHANCE)).size:
        errors[MEDIAN:, dependent] *= np.sqrt(ratio[dependent])
        with np.errstate(over="ignore", invalid="ignore"):
            of_means = batches[..., dependent].mean(axis=1).std(axis=0, ddof=1) / math.sqrt(_BATCHES)
        errors[MEAN, dependent] = np.where(of_means < _LARGEST, of_means, errors[MEAN, dependent])


class Description(NamedTuple):
    values: np.ndarray
    overflowed: np.ndarray  # for each draw, whether it overflows in some cell, and is left out of that
    errors: np.ndarray


def describe(draws: np.ndarray, coverages: float | Sequence[float], independent: bool = False) -> Description:
    """MEAN to UPPER over the first axis, then the edges of any further bands.

    Unless the draws are known to be `independent`, the errors allow for dependence between neighbours.
    """
    levels = [level for coverage in np.atleast_1d(coverages).tolist() for level in band_levels(coverage)]
    cells = draws.reshape(len(draws), -1)
    result = np.empty((2, LOWER + len(levels), cells.shape[1]))
    overflowed = np.zeros(len(draws), dtype=bool)

    def describe_cells(part: slice) -> None:
        for block in slices(part.stop, max(16, NUMBERS_IN_CACHE // len(draws)), part.start):
            gathered = np.array(cells[:, block], dtype=float, order="C")  # to be transposed in the cache
            values = gathered.T.copy()
            values.sort()  # NumPy's vectorised sort is as quick as selecting the few ranks that are needed
            suspects = np.flatnonzero(~(np.abs(values[:, [0, -1]]) < _LARGEST).all(axis=1))
            with np.errstate(over="ignore", invalid="ignore"):
                result[..., block] = _statistics(values, levels)
            for cell in block.start + suspects:
                usable = np.abs(cells[:, cell]) < _LARGEST
                overflowed[~usable] = True
                result[..., [cell]] = (
                    _statistics(np.sort(cells[usable, cell])[None], levels) if usable.any() else np.nan
                )
            if not independent:
                _allow_for_dependence(result[1, :, block], gathered, result[0, MEDIAN, block])

    over_slices(describe_cells, cells.shape[1], cost=30 * len(draws))
    values, errors = result.reshape(*result.shape[:2], *draws.shape[1:])
    return Description(values, overflowed, errors)


def beside_point(described: np.ndarray, point: np.ndarray) -> np.ndarray:
    """What `describe` gives and the value at the point, (1, ...), in the order of `Summary.values`."""
    return np.concatenate([described[:POINT], point, described[LOWER:]])


def with_edges(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The values of a summary, with other bands."""
    return np.concatenate([values[:LOWER], edges[:2], values[POINT, None], edges])


def reflected(values: np.ndarray) -> np.ndarray:
    """With Hall's (1992) bands: the truth lies from the estimate as the estimate from its replications."""
    edges = values[EDGES]
    opposite = edges[np.arange(len(edges)) ^ 1]
    return with_edges(values, values[POINT] + (values[POINT] - opposite))


def centred(values: np.ndarray) -> np.ndarray:
    """The summary of the same draws, moved so that their median is the value at the point."""
    moved = values + (values[POINT] - values[MEDIAN])
    moved[[MEDIAN, VARIANCE, POINT]] = values[[POINT, VARIANCE, POINT]]
    return moved


def reflected_errors(errors: np.ndarray) -> np.ndarray:
    """Each edge of a reflected band has the error of the opposite edge."""
    edges = errors[EDGES]
    return with_edges(errors, edges[np.arange(len(edges)) ^ 1])


def summarise(
    draws: Iterable[np.ndarray],
    point: Iterable[np.ndarray],
    coverages: float | Sequence[float],
    keep: bool = True,
    report: Report = unreported,
    independent: bool = False,
) -> Summary:
    """Of a statistic that comes one period at a time, as (draws, ...) and, at the point, (1, ...)."""
    at_point = np.concatenate(list(point))
    periods, count = iter(draws), len(at_point)
    if keep:  # all periods at once keep the threads busier
        kept = draws.values if isinstance(draws, AllPeriods) else _stacked(periods, count, report)
        values, beyond, errors = describe(kept, coverages, independent)
        first_left_out = np.full((len(kept), kept.shape[-1]), np.inf)
        for period in range(count) if beyond.any() else ():
            _note_left_out(first_left_out, kept[:, period], period)
    else:
        kept, (values, errors) = None, np.empty((2, LOWER + 2 * np.size(coverages), *at_point.shape))
        for period in range(count):
            current = next(periods)
            if not period:
                first_left_out = np.full((len(current), current.shape[-1]), np.inf)
            values[:, period], beyond, errors[:, period] = describe(current, coverages, independent)
            if beyond.any():
                _note_left_out(first_left_out, current, period)
            del current  # before the next is made: in a large model each takes hundreds of megabytes
            report((period + 1) / count, None)
    errors = beside_point(errors, np.zeros((1, *at_point.shape)))
    return Summary(beside_point(values, at_point[None]), kept, first_left_out, errors=errors)


def _stacked(periods: Iterator[np.ndarray], count: int, report: Report) -> np.ndarray:
    for period in range(count):
        current = next(periods)
        if not period:
            kept = np.empty((len(current), count, *current.shape[1:]))
        copy_into(kept[:, period], current)
        report((period + 1) / count, None)
    return kept


def _note_left_out(first_left_out: np.ndarray, draws: np.ndarray, period: int) -> None:
    usable = (np.abs(draws) < _LARGEST).reshape(len(draws), -1, draws.shape[-1]).all(axis=1)
    first_left_out[~usable & np.isinf(first_left_out)] = period
