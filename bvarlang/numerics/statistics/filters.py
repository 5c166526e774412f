"""Linear functions of the variables and their lags, such as a growth rate, applied to responses."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from itertools import product

import numpy as np

from bvarlang.common.records import dataclass

_ROUNDING = 1e-14  # of a sum of weights, relative to their size


@dataclass(frozen=True)
class Filter:
    """z_t = Σ w[l, i] y_{i, t-l}, cumulated `sums` times: z = w(L) y / (1 - L^every)^sums. No weight is 0."""

    weights: Mapping[tuple[int, int], float] = field(default_factory=dict)  # by lag and variable
    sums: int = 0
    every: int = 1  # a quarterly series in a monthly model is cumulated over every third period

    @property
    def longest_lag(self) -> int:
        return max((lag for lag, _ in self.weights), default=0)

    def scaled(self, factor: float) -> Filter:
        return _filter(
            ((cell, factor * weight) for cell, weight in self.weights.items()), self.sums, self.every
        )

    def lagged(self, periods: int) -> Filter:
        return replace(self, weights={(lag + periods, at): it for (lag, at), it in self.weights.items()})

    def summed(self, every: int = 1) -> Filter:
        common = math.lcm(self.every, every)
        once = Filter(self._over(self.sums, common).weights, 1, every)._over(1, common)
        return _filter(once.weights.items(), self.sums + 1, common)._reduced()

    def __add__(self, other: Filter) -> Filter:
        sums, every = max(self.sums, other.sums), math.lcm(self.every, other.every)
        terms = [term for each in (self, other) for term in each._over(sums, every).weights.items()]
        return _filter(terms, sums, every)._reduced()

    def _over(self, sums: int, every: int) -> Filter:
        """The same series, as that many sums over that step."""
        # 1 / (1 - L) = (1 + L + L²) / (1 - L³), and 1 = (1 - L³) / (1 - L³).
        widening = dict.fromkeys(range(0, every, self.every), 1.0)
        weights = self.weights
        for factor in [widening] * self.sums + [{0: 1.0, every: -1.0}] * (sums - self.sums):
            pairs = product(weights.items(), factor.items())
            terms = (((lag + more, at), one * other) for ((lag, at), one), (more, other) in pairs)
            weights = _filter(terms).weights
        return Filter(weights, sums, every)

    def _reduced(self) -> Filter:
        """With the fewest sums: a sum undoes a difference."""
        if not self.sums:
            return self
        totals: dict[tuple[int, int], float] = {}
        partial = []
        for lag in range(self.longest_lag + 1):
            for at in {at for _, at in self.weights}:
                key = lag % self.every, at
                totals[key] = _sum(totals.get(key, 0.0), self.weights.get((lag, at), 0.0))
                partial.append(((lag, at), totals[key]))
        return self if any(totals.values()) else _filter(partial, self.sums - 1, self.every)._reduced()

    def by_lag(self, lags: int, n: int) -> np.ndarray:
        """(lags, n), with the sums written out: the response at h is Σ_l row l × the variables' at h - l."""
        weights = np.zeros((lags, n))
        for (lag, at), weight in self.weights.items():
            weights[lag : lag + 1, at] = weight
        for _, first in product(range(self.sums), range(self.every)):
            weights[first :: self.every] = weights[first :: self.every].cumsum(axis=0)
        return weights


def of_variable(at: int) -> Filter:
    return Filter({(0, at): 1.0})


def _sum(one: float, other: float) -> float:
    """Weights that cancel but for rounding, as three thirds and -1, cancel exactly."""
    return one + other if abs(one + other) > _ROUNDING * abs(one) else 0.0


def _filter(terms: Iterable[tuple[tuple[int, int], float]], sums: int = 0, every: int = 1) -> Filter:
    weights: dict[tuple[int, int], float] = {}
    for cell, weight in terms:
        weights[cell] = _sum(weights.get(cell, 0.0), weight)
    weights = {cell: weight for cell, weight in sorted(weights.items()) if weight}
    return Filter(weights, sums, every) if weights and sums else Filter(weights)


def with_filtered(periods: Iterable[np.ndarray], filters: Sequence[Filter]) -> Iterator[np.ndarray]:
    """Each period's (..., n), followed on that axis by the filters' values. Earlier periods are 0."""
    if not filters:
        yield from periods
        return
    used = sorted({at for each in filters for _, at in each.weights})
    recent: deque[dict[int, np.ndarray]] = deque(maxlen=1 + max(each.longest_lag for each in filters))
    totals = [[[np.zeros(())] * each.sums for _ in range(each.every)] for each in filters]
    for period, values in enumerate(periods):
        recent.appendleft({at: values[..., at].copy() for at in used})
        columns = []
        for each, by_phase in zip(filters, totals, strict=True):
            column, running = np.zeros(values.shape[:-1]), by_phase[period % each.every]
            for (lag, at), weight in each.weights.items():
                if lag < len(recent):
                    column += weight * recent[lag][at]
            for order, total in enumerate(running):
                running[order] = column = total + column
            columns.append(column[..., None])
        yield np.concatenate([values, *columns], axis=-1)
