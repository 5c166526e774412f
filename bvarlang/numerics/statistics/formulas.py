"""Any functions of the variables and their lags, worked out on each draw's path, some periods at a time.

A formula is a list of steps. Each gives a series, and names earlier ones by their place in the list.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from bvarlang.common.records import dataclass


@dataclass(frozen=True)
class Variable:
    at: int
    operands: tuple[()] = ()


@dataclass(frozen=True)
class Known:
    """A series that depends on the row alone: a number, a trend, a dummy."""

    in_rows: Callable[[np.ndarray], np.ndarray]
    operands: tuple[()] = ()


@dataclass(frozen=True)
class Applied:
    function: Callable[..., np.ndarray]
    operands: tuple[int, ...]


@dataclass(frozen=True)
class Lagged:
    periods: int
    operands: tuple[int]


@dataclass(frozen=True)
class Summed:
    """The running sum, which is 0 before its first row."""

    operands: tuple[int]


Step = Variable | Known | Applied | Lagged | Summed


class Evaluation:
    """It remembers what lags and sums need of the periods so far. What lies before the first is NaN."""

    def __init__(self, steps: Sequence[Step], wanted: Sequence[int], sums_from: int) -> None:
        needed = set(wanted)
        for at in reversed(range(len(steps))):
            if at in needed:
                needed.update(steps[at].operands)
        self._steps = {at: steps[at] for at in sorted(needed)}
        self._wanted, self._sums_from = wanted, sums_from
        self._carried: dict[int, np.ndarray] = {}

    def advance(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """(draws or 1, periods, wanted), from the variables (draws or 1, periods, n) in the next periods.

        `rows` numbers those periods.
        """
        series: dict[int, np.ndarray] = {}
        with np.errstate(all="ignore"):
            for at, step in self._steps.items():
                series[at] = self._series(at, step, [series[each] for each in step.operands], values, rows)
        draws = max([len(values), *map(len, series.values())])
        result = np.empty((draws, len(rows), len(self._wanted)))
        for column, at in enumerate(self._wanted):
            result[:, :, column] = series[at]
        return result

    def _series(
        self, at: int, step: Step, operands: list[np.ndarray], values: np.ndarray, rows: np.ndarray
    ) -> np.ndarray:
        match step:
            case Variable():
                return values[:, :, step.at]
            case Known():
                return step.in_rows(rows)[None]
            case Applied():
                return step.function(*operands)
            case Lagged():
                earlier = self._carried.get(at, np.full((1, step.periods), np.nan))
                both = end_to_end([earlier, operands[0]])
                self._carried[at] = both[:, len(rows) :]
                return both[:, : len(rows)]
        terms = np.where(rows >= self._sums_from, operands[0], 0.0)
        sums = end_to_end([self._carried.get(at, np.zeros((1, 1))), terms]).cumsum(axis=1)
        self._carried[at] = sums[:, -1:]
        return sums[:, 1:]


def end_to_end(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Stretches of time, each (draws or 1, periods, ...), as one."""
    draws = max(map(len, parts))
    return np.concatenate([np.broadcast_to(part, (draws, *part.shape[1:])) for part in parts], axis=1)
