"""Forecasts that pass through given points (Waggoner and Zha 1999; Antolín-Díaz et al. 2021).

The points are linear in the future shocks, R ε = r. Draw all shocks freely, then add to the controlled
ones the shortest vector that closes the gap, R'(R R')⁻¹ gap. They are then a draw from their
distribution given the points and the other shocks.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.dynamics import propagate
from bvarlang.numerics.linalg import diagonal, invert_lower
from bvarlang.numerics.parallel import over_slices, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.statistics.filters import Filter

_NUMBERS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Points:
    """In order of period, which counts from 0."""

    periods: np.ndarray
    series: np.ndarray  # places in `filters`
    values: np.ndarray
    filters: Sequence[Filter]  # how each series that could be given a point depends on the variables

    @property
    def reach(self) -> int:
        """The periods up to the last point."""
        return int(self.periods[-1]) + 1 if len(self.periods) else 0


class Undeliverable(Exception):
    """The controlled shocks cannot move this point apart from the earlier ones."""

    def __init__(self, point: int) -> None:
        super().__init__(point)
        self.point = point


def controlled_impact(parameters: Parameters, shocks: Sequence[int] | None) -> np.ndarray:
    """The impact of the controlled shocks, made orthogonal if instruments left them correlated."""
    if shocks is None or parameters.rotation is None:
        return parameters.impact if shocks is None else parameters.impact[:, list(shocks)]
    rows = parameters.rotation[:, list(shocks)]
    return invert_lower(np.linalg.cholesky(rows @ rows.mT)) @ rows @ parameters.root.mT


def _effects(parameters: Parameters, weights: np.ndarray) -> np.ndarray:
    """(draws, periods, series, n): how each residual moves each series that many periods later.

    `weights` is (periods, series, n), by lag. The transposed recursion follows only these few series.
    """
    draws, n = len(parameters), parameters.n
    transposed = parameters.lag_coefficients.reshape(draws, parameters.lags, n, n).mT.reshape(draws, -1, n)
    return np.stack(list(propagate(replace(parameters, phi=transposed), weights.shape[1], weights)), axis=1)


def closing_shocks(
    parameters: Parameters, impacts: Sequence[np.ndarray], points: Points, gaps: np.ndarray
) -> np.ndarray:
    """(draws, reach, shocks): the smallest shocks that move the points' series by `gaps` (draws, points).

    `impacts` holds the impact (draws, shocks, n) of the controlled shocks in each period.
    """
    reach, count, controlled = points.reach, len(points.values), impacts[0].shape[1]
    shocks = np.zeros((len(parameters), reach, controlled))
    used, series = np.unique(points.series, return_inverse=True)
    weights = np.stack([points.filters[at].by_lag(reach, parameters.n) for at in used], axis=1)
    scale = (parameters.deviations @ np.abs(weights).sum(axis=0).T)[:, series]

    def solve(block: slice) -> None:
        effects = _effects(parameters[block], weights)
        rows = np.zeros((len(effects), count, max(reach, count), controlled))
        for period, impact in enumerate(impacts):
            later = slice(np.searchsorted(points.periods, period), None)
            rows[:, later, period] = (
                effects[:, points.periods[later] - period, series[later]] @ impact[block].mT
            )
        orthogonal, triangle = np.linalg.qr(rows.reshape(len(rows), count, -1).mT)
        if (idle := (np.abs(diagonal(triangle)) <= 1e-11 * scale[block]).all(axis=0)).any():
            raise Undeliverable(int(np.argmax(idle)))
        closing = orthogonal @ (invert_lower(triangle.mT) @ gaps[block, :, None])
        shocks[block] = closing.reshape(len(rows), -1, controlled)[:, :reach]

    numbers = max(reach, count) * controlled * count + parameters.n * (
        reach * len(used) + parameters.phi.shape[1]
    )

    def solve_blocks(part: slice) -> None:
        for block in slices(part.stop - part.start, _NUMBERS_AT_ONCE // numbers):
            solve(slice(part.start + block.start, part.start + block.stop))

    over_slices(solve_blocks, len(parameters), cost=numbers * count)
    return shocks


def with_shocks_added(
    parameters: Parameters, impacts: Sequence[np.ndarray], shocks: np.ndarray, paths: np.ndarray
) -> np.ndarray:
    """The forecasts `paths` (draws, periods, n), moved by these further shocks of their first periods."""
    impulses: list[np.ndarray | None] = [shocks[:, at, None] @ impact for at, impact in enumerate(impacts)]
    impulses += [None] * (paths.shape[1] - len(impulses))
    return paths + np.concatenate(list(propagate(parameters, 1, impulses)), axis=1)
