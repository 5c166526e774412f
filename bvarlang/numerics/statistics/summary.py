"""Draws to their mean, median, variance and equal-tailed bands, beside the value at the point model."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from bvarlang.numerics.effort import Report, unreported
from bvarlang.numerics.parallel import over_slices, slices
from bvarlang.records import dataclass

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


def _statistics(ordered: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    median, *edges = quantiles(ordered, (0.5, *levels))
    # Centred on the median, a value that all draws share comes back exactly.
    centred = ordered - median[..., None]
    shift = centred.mean(axis=-1)
    centred -= shift[..., None]
    variance = np.einsum("...d,...d->...", centred, centred) / max(ordered.shape[-1] - 1, 1)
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
        source, target = cells[:, part], result[:, part]
        for block in slices(source.shape[1], max(8, _NUMBERS_IN_CACHE // len(draws))):
            ordered = source[:, block].T.copy()
            ordered.sort(axis=1)
            target[:, block] = _statistics(ordered, levels)
            for cell in np.flatnonzero(~(np.abs(ordered[:, [0, -1]]) < _LARGEST).all(axis=1)):
                overflowed[~(np.abs(source[:, block.start + cell]) < _LARGEST)] = True
                finite = ordered[cell][np.abs(ordered[cell]) < _LARGEST]
                target[:, block.start + cell] = _statistics(finite, levels) if finite.size else np.nan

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
        if kept is not None:
            kept[:, period] = current
        values[:, period], beyond = describe(current, coverages)
        if beyond.any():
            usable = (np.abs(current) < _LARGEST).reshape(len(current), -1, current.shape[-1]).all(axis=1)
            first_left_out[~usable & np.isinf(first_left_out)] = period
        del current  # before the next is made: in a large model each takes hundreds of megabytes
        report((period + 1) / len(at_point), None)
    return Summary(beside_point(values, at_point[None]), kept, first_left_out)
