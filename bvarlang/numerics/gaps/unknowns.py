"""The missing values as free unknowns, and the residuals that each of them enters.

A lower-frequency value is met exactly by solving it for one of its cells, the pivot. Each other cell is a
free unknown, which moves its pivots with it. All that is local in time, so the precision stays banded.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.gaps.pattern import Gaps

Move = tuple[int, tuple[tuple[int, float], ...]]  # a series, and the change in some of its rows, by row


@dataclass(frozen=True, eq=False)
class Constraints:
    """Of one series: `series[rows] @ weights` equals `values`."""

    series: int
    rows: np.ndarray  # (values, weights)
    weights: np.ndarray
    values: np.ndarray
    pivot: int  # among the weights: the last of the largest, whose row no other value covers

    def meet(self, series: np.ndarray) -> None:
        column = series[:, self.series]
        column[self.rows[:, self.pivot]] += (self.values - column[self.rows] @ self.weights) / self.weights[
            self.pivot
        ]


def constraints_of(gaps: Gaps) -> list[Constraints]:
    found = []
    for series, observation in enumerate(gaps.observations):
        weights, seen = observation.weights, gaps.seen[:, series]
        if len(weights) > 1:
            rows = np.flatnonzero(~np.isnan(seen))[:, None] + np.arange(1 - len(weights), 1)
            pivot = int(np.flatnonzero(weights == weights.max())[-1])
            rows = rows[
                (rows[:, 0] >= (0 if gaps.lags_are_exact else gaps.first)) & (rows[:, pivot] >= gaps.first)
            ]
            found.append(Constraints(series, rows, weights, seen[rows[:, -1]], pivot))
    return found


def free_unknowns(gaps: Gaps, constraints: list[Constraints]) -> tuple[np.ndarray, list[Move]]:
    """The cells (unknowns, 2) in order of the first row that they move, and all that a unit of each moves."""
    free = gaps.unknown.copy()
    pulled: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
    for each in constraints:
        free[each.rows[:, each.pivot], each.series] = False
        pulls = (-each.weights / each.weights[each.pivot]).tolist()
        for rows in each.rows.tolist():
            for row, pull in zip(rows, pulls, strict=True):
                pulled[row, each.series].append((rows[each.pivot], pull))
    cells = np.argwhere(free)
    moves = [(series, tuple(sorted([(row, 1.0), *pulled[row, series]]))) for row, series in cells.tolist()]
    order = sorted(range(len(moves)), key=lambda at: moves[at][1][0][0])
    return cells[order], [moves[at] for at in order]


@dataclass(frozen=True, eq=False)
class RowGroup:
    """Rows of the likelihood that about equally many unknowns enter, padded to the same number."""

    rows: np.ndarray
    unknowns: np.ndarray  # (rows, width); padded with one past the last unknown
    profiles: np.ndarray  # (rows, width): how each enters, as a row of `MissingValueDesign.profiles`


class MissingValueDesign:
    """Most unknowns enter the residuals in one of a few ways, so those are worked out once for each sweep."""

    def __init__(self, moves: list[Move], gaps: Gaps, lags: int) -> None:
        numbers: dict[Move, int] = {(0, ()): 0}  # changes by lag; the first is the padding's
        entering: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for unknown, (series, changes) in enumerate(moves):
            for row in range(changes[0][0], min(changes[-1][0] + lags + 1, len(gaps.seen))):
                by_lag = tuple((row - at, change) for at, change in changes if 0 <= row - at <= lags)
                entering[row - gaps.first].append(
                    (unknown, numbers.setdefault((series, by_lag), len(numbers)))
                )
        profiles = np.zeros((len(numbers), lags + 1, len(gaps.observations)))
        for (series, by_lag), number in numbers.items():
            for lag, change in by_lag:
                profiles[number, lag, series] = change
        self.profiles = profiles.reshape(len(numbers), -1)  # the change in [y_t, y_t-1, ..., y_t-p]
        self.bandwidth = max((pairs[-1][0] - pairs[0][0] for pairs in entering.values()), default=0)

        by_size: dict[int, list[int]] = defaultdict(list)
        for row, pairs in entering.items():
            by_size[(len(pairs) // 8).bit_length()].append(row)
        self.groups = []
        for rows in by_size.values():
            width = max(len(entering[row]) for row in rows)
            padded = np.array(
                [entering[row] + [(len(moves), 0)] * (width - len(entering[row])) for row in rows]
            )
            self.groups.append(RowGroup(np.array(rows), padded[..., 0].copy(), padded[..., 1].copy()))
