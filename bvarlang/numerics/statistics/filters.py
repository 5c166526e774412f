"""Linear functions of the variables and their lags, such as a growth rate, applied to responses."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import field

import numpy as np

from bvarlang.common.records import dataclass

_ROUNDING = 1e-14  # of a sum of weights, relative to their size


@dataclass(frozen=True)
class Filter:
    """z_t = Σ w[l, i] y_{i, t-l}, cumulated `sums` times: z = w(L) y / (1 - L)^sums. No weight is 0."""

    weights: Mapping[tuple[int, int], float] = field(default_factory=dict)  # by lag and variable
    sums: int = 0

    @property
    def longest_lag(self) -> int:
        return max((lag for lag, _ in self.weights), default=0)

    def scaled(self, factor: float) -> Filter:
        return _filter(((cell, factor * weight) for cell, weight in self.weights.items()), self.sums)

    def lagged(self, periods: int) -> Filter:
        return Filter({(lag + periods, at): weight for (lag, at), weight in self.weights.items()}, self.sums)

    def summed(self) -> Filter:
        return Filter(self.weights, self.sums + 1)._reduced()

    def __add__(self, other: Filter) -> Filter:
        sums = max(self.sums, other.sums)
        terms = [term for each in (self, other) for term in each._with_sums(sums).weights.items()]
        return _filter(terms, sums)._reduced()

    def _with_sums(self, sums: int) -> Filter:
        """The same series, as more sums of its differences."""
        same = self
        for _ in range(sums - self.sums):
            earlier = same.lagged(1).scaled(-1)
            same = _filter([*same.weights.items(), *earlier.weights.items()], same.sums + 1)
        return same

    def _reduced(self) -> Filter:
        """With the fewest sums: a sum undoes a difference."""
        if not self.sums:
            return self
        totals: dict[int, float] = {}
        partial = []
        for lag in range(self.longest_lag + 1):
            for at in {at for _, at in self.weights}:
                totals[at] = _sum(totals.get(at, 0.0), self.weights.get((lag, at), 0.0))
                partial.append(((lag, at), totals[at]))
        return self if any(totals.values()) else _filter(partial, self.sums - 1)._reduced()

    def by_lag(self, lags: int, n: int) -> np.ndarray:
        """(lags, n), with the sums written out: the response at h is Σ_l row l × the variables' at h - l."""
        weights = np.zeros((lags, n))
        for (lag, at), weight in self.weights.items():
            weights[lag : lag + 1, at] = weight
        for _ in range(self.sums):
            weights = weights.cumsum(axis=0)
        return weights


def of_variable(at: int) -> Filter:
    return Filter({(0, at): 1.0})


def _sum(one: float, other: float) -> float:
    """Weights that cancel but for rounding, as three thirds and -1, cancel exactly."""
    return one + other if abs(one + other) > _ROUNDING * abs(one) else 0.0


def _filter(terms: Iterable[tuple[tuple[int, int], float]], sums: int) -> Filter:
    weights: dict[tuple[int, int], float] = {}
    for cell, weight in terms:
        weights[cell] = _sum(weights.get(cell, 0.0), weight)
    weights = {cell: weight for cell, weight in sorted(weights.items()) if weight}
    return Filter(weights, sums if weights else 0)


def with_filtered(periods: Iterable[np.ndarray], filters: Sequence[Filter]) -> Iterator[np.ndarray]:
    """Each period's (..., n), followed on that axis by the filters' values. Earlier periods are 0."""
    if not filters:
        yield from periods
        return
    used = sorted({at for each in filters for _, at in each.weights})
    recent: deque[dict[int, np.ndarray]] = deque(maxlen=1 + max(each.longest_lag for each in filters))
    totals = [[np.zeros(())] * each.sums for each in filters]
    for values in periods:
        recent.appendleft({at: values[..., at].copy() for at in used})
        columns = []
        for each, running in zip(filters, totals, strict=True):
            column = np.zeros(values.shape[:-1])
            for (lag, at), weight in each.weights.items():
                if lag < len(recent):
                    column += weight * recent[lag][at]
            for order, total in enumerate(running):
                running[order] = column = total + column
            columns.append(column[..., None])
        yield np.concatenate([values, *columns], axis=-1)
