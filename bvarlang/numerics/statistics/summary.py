"""Draws to their mean, median, variance and equal-tailed bands, beside the value at the point model."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.parallel import copy_into, over_slices, slices
from bvarlang.numerics.sampler.settings import Report, unreported

MEAN, MEDIAN, VARIANCE, LOWER, UPPER, POINT = range(6)
EDGES = slice(POINT + 1, None)  # the lower and upper edge of every band; LOWER and UPPER repeat the first
_LARGEST = 1e150  # beyond this a square overflows
_NUMBERS_IN_CACHE = 64_000


@dataclass(frozen=True, eq=False)
class Summary:
    values: np.ndarray  # (statistics, periods, ...): MEAN to POINT, then the EDGES
    draws: np.ndarray | None  # (draws, periods, ...), if they were kept
    # (draws, last axis): the first period, from 0, in which a draw is left out as not finite; or inf
    first_left_out: np.ndarray

    @property
    def left_out(self) -> np.ndarray:
        return np.isfinite(self.first_left_out)

    @property
    def period_last(self) -> np.ndarray | None:
        """The kept draws with all axes after the first reversed: (draws, variables, ..., periods)."""
        return None if self.draws is None else np.moveaxis(self.draws.T, -1, 0)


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


def _put_in_place(values: np.ndarray, ranks: Sequence[int], start: int, stop: int) -> None:
    """Reorder the columns from `start` to `stop` until those of these rising `ranks` are as if sorted.

    NumPy vectorises a partition at one rank, and not at several.
    """
    if not ranks:
        return
    middle = len(ranks) // 2
    rank = ranks[middle]
    values[:, start:stop].partition(rank - start)
    _put_in_place(values, ranks[:middle], start, rank)
    _put_in_place(values, ranks[middle + 1 :], rank + 1, stop)


def selected_quantiles(values: np.ndarray, levels: Sequence[float]) -> list[np.ndarray]:
    """The `quantiles` of each row of `values`, which is reordered only as far as they need."""
    count = values.shape[1]
    places = [divmod(level * (count - 1), 1) for level in levels]
    ranks = sorted({int(below) for below, _ in places})
    _put_in_place(values, ranks, 0, count)
    next_rank, found = dict(pairwise([*ranks, count])), []
    for below, fraction in places:
        low, above = values[:, int(below)], values[:, int(below) + 1 : next_rank[int(below)] + 1]
        found.append(low + fraction * (above.min(axis=1) - low) if fraction else low.copy())
    return found


def _statistics(values: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """Of each row of `values`, which is overwritten."""
    count = values.shape[1]
    median, *edges = selected_quantiles(values, (0.5, *levels))
    # Centred on the median, a value that all draws share comes back exactly. The mean lies within one
    # standard deviation of it, so the difference of squares loses at most one bit.
    values -= median[:, None]
    shift = values.sum(axis=1) / count
    variance = (np.vecdot(values, values) - count * shift**2) / max(count - 1, 1)
    return np.array([median + shift, median, variance, *edges])


def describe(draws: np.ndarray, coverages: float | Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """MEAN to UPPER over the first axis, then the edges of any further bands.

    Also which draws overflow in some cell, and are left out of it.
    """
    levels = [level for coverage in np.atleast_1d(coverages).tolist() for level in band_levels(coverage)]
    cells = draws.reshape(len(draws), -1)
    result = np.empty((LOWER + len(levels), cells.shape[1]))
    overflowed = np.zeros(len(draws), dtype=bool)

    def describe_cells(part: slice) -> None:
        for block in slices(part.stop, max(16, _NUMBERS_IN_CACHE // len(draws)), part.start):
            gathered = np.array(cells[:, block], dtype=float, order="C")  # to be transposed in the cache
            values = gathered.T.copy()
            with np.errstate(over="ignore", invalid="ignore"):
                suspects = np.flatnonzero(~(np.vecdot(values, values) < _LARGEST**2))
                result[:, block] = _statistics(values, levels)
            for cell in block.start + suspects:
                usable = np.abs(cells[:, cell]) < _LARGEST
                overflowed[~usable] = True
                result[:, [cell]] = _statistics(cells[usable, cell][None], levels) if usable.any() else np.nan

    over_slices(describe_cells, cells.shape[1], cost=30 * len(draws))
    return result.reshape(len(result), *draws.shape[1:]), overflowed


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


def summarise(
    draws: Iterable[np.ndarray],
    point: Iterable[np.ndarray],
    coverages: float | Sequence[float],
    keep: bool = True,
    report: Report = unreported,
) -> Summary:
    """Of a statistic that comes one period at a time, as (draws, ...) and, at the point, (1, ...)."""
    at_point = np.concatenate(list(point))
    values = np.empty((LOWER + 2 * np.size(coverages), *at_point.shape))
    kept, periods = None, iter(draws)
    for period in range(len(at_point)):
        current = next(periods)
        if not period:
            first_left_out = np.full((len(current), current.shape[-1]), np.inf)
            kept = np.empty((len(current), *at_point.shape)) if keep else None
        if kept is None:
            values[:, period], beyond = describe(current, coverages)
            if beyond.any():
                _note_left_out(first_left_out, current, period)
        else:
            copy_into(kept[:, period], current)
        del current  # before the next is made: in a large model each takes hundreds of megabytes
        report((period + 1) / len(at_point), None)
    if kept is not None:  # all periods at once keep the threads busier
        values, beyond = describe(kept, coverages)
        if beyond.any():
            for period in range(len(at_point)):
                _note_left_out(first_left_out, kept[:, period], period)
    return Summary(beside_point(values, at_point[None]), kept, first_left_out)


def _note_left_out(first_left_out: np.ndarray, draws: np.ndarray, period: int) -> None:
    usable = (np.abs(draws) < _LARGEST).reshape(len(draws), -1, draws.shape[-1]).all(axis=1)
    first_left_out[~usable & np.isinf(first_left_out)] = period
