"""Any functions of the variables and their lags, worked out on each draw's path, some periods at a time.

A formula is a step, which gives a series from the steps that are its operands.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from bvarlang.common.records import dataclass


@dataclass(frozen=True, eq=False)
class Variable:
    at: int
    operands: tuple[()] = ()


@dataclass(frozen=True, eq=False)
class Published:
    """A variable's published figure where there is one, and elsewhere the operand, which estimates it."""

    at: int
    operands: tuple[Step]


@dataclass(frozen=True, eq=False)
class Known:
    """A series that depends on the row alone: a number, a trend, a dummy."""

    in_rows: Callable[[np.ndarray], np.ndarray]
    operands: tuple[()] = ()


@dataclass(frozen=True, eq=False)
class Applied:
    function: Callable[..., np.ndarray]
    operands: tuple[Step, ...]


@dataclass(frozen=True, eq=False)
class Lagged:
    periods: int
    operands: tuple[Step]


@dataclass(frozen=True, eq=False)
class Summed:
    """The running sum over the rows that count. It is 0 before the first of them."""

    counts: Callable[[np.ndarray], np.ndarray]
    operands: tuple[Step]


Step = Variable | Published | Known | Applied | Lagged | Summed


def in_order(wanted: Sequence[Step]) -> list[Step]:
    """These steps and all that they need, each once and after its operands."""
    ordered: dict[Step, None] = {}
    waiting = list(wanted)
    while waiting:
        if needed := [each for each in waiting[-1].operands if each not in ordered]:
            waiting += needed
        else:
            ordered[waiting.pop()] = None
    return list(ordered)


class FormulaEvaluation:
    """It remembers what lags and sums need of the periods so far. What lies before the first is NaN."""

    def __init__(self, wanted: Sequence[Step]) -> None:
        self.steps, self._wanted = in_order(wanted), wanted
        self._carried: dict[Step, np.ndarray] = {}

    def advance(
        self, values: np.ndarray, rows: np.ndarray, published: np.ndarray | None = None
    ) -> np.ndarray:
        """(draws or 1, periods, wanted), from the variables (draws or 1, periods, n) in the next periods.

        `rows` numbers those periods. `published` (periods, n) is NaN where nothing has been published.
        """
        series: dict[Step, np.ndarray] = {}
        with np.errstate(all="ignore"):
            for step in self.steps:
                operands = [series[each] for each in step.operands]
                series[step] = self._series(step, operands, values, rows, published)
        draws = max([len(values), *map(len, series.values())])
        result = np.empty((draws, len(rows), len(self._wanted)))
        for column, step in enumerate(self._wanted):
            result[:, :, column] = series[step]
        return result

    def _series(
        self,
        step: Step,
        operands: list[np.ndarray],
        values: np.ndarray,
        rows: np.ndarray,
        published: np.ndarray | None,
    ) -> np.ndarray:
        match step:
            case Variable():
                return values[:, :, step.at]
            case Published():
                figures = np.nan if published is None else published[:, step.at]
                return np.where(np.isnan(figures), operands[0], figures)
            case Known():
                return step.in_rows(rows)[None]
            case Applied():
                return step.function(*operands)
            case Lagged():
                earlier = self._carried.get(step, np.full((1, step.periods), np.nan))
                both = end_to_end([earlier, operands[0]])
                self._carried[step] = both[:, len(rows) :]
                return both[:, : len(rows)]
        terms = np.where(step.counts(rows), operands[0], 0.0)
        sums = end_to_end([self._carried.get(step, np.zeros((1, 1))), terms]).cumsum(axis=1)
        self._carried[step] = sums[:, -1:]
        return sums[:, 1:]


def end_to_end(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Stretches of time, each (draws or 1, periods, ...), as one."""
    draws = max(map(len, parts))
    return np.concatenate([np.broadcast_to(part, (draws, *part.shape[1:])) for part in parts], axis=1)
