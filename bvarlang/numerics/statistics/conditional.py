"""Forecasts that pass through given points (Waggoner and Zha 1999; Antolín-Díaz et al. 2021).

The points are linear in the future shocks, R ε = r. Draw all shocks freely, then add to the controlled
ones the shortest vector that closes the gap, R'(R R')⁻¹ gap. They are then a draw from their
distribution given the points and the other shocks.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bvarlang.numerics.dynamics import propagate, responses
from bvarlang.numerics.linalg import diagonal, invert_lower
from bvarlang.numerics.parallel import over_slices, slices
from bvarlang.numerics.parameters import Parameters

_NUMBERS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Points:
    """In order of period, which counts from 0."""

    periods: np.ndarray
    variables: np.ndarray
    values: np.ndarray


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


def closing_shocks(
    parameters: Parameters, impact: np.ndarray, points: Points, paths: np.ndarray
) -> np.ndarray:
    """(draws, periods, shocks): the smallest shocks that take `paths` (draws, periods, n) to the points."""
    horizon, count = paths.shape[1], len(points.values)
    shocks = np.zeros((len(parameters), horizon, impact.shape[1]))
    if not count:
        return shocks
    reach = int(points.periods[-1]) + 1
    gaps = points.values - paths[:, points.periods, points.variables]
    scale = parameters.deviations[:, points.variables]

    def solve(block: slice) -> None:
        theta = np.stack(list(responses(parameters[block], impact[block], reach)), axis=1)
        rows = np.zeros((len(theta), count, max(reach, count), impact.shape[1]))
        for at, (period, variable) in enumerate(zip(points.periods, points.variables, strict=True)):
            rows[:, at, : period + 1] = theta[:, period::-1, :, variable]
        orthogonal, triangle = np.linalg.qr(rows.reshape(len(theta), count, -1).mT)
        if (idle := (np.abs(diagonal(triangle)) < 1e-11 * scale[block]).all(axis=0)).any():
            raise Undeliverable(int(np.argmax(idle)))
        closing = orthogonal @ (invert_lower(triangle.mT) @ gaps[block, :, None])
        shocks[block, :reach] = closing.reshape(len(theta), -1, impact.shape[1])[:, :reach]

    numbers = max(reach, count) * impact.shape[1] * (count + parameters.n)

    def solve_blocks(part: slice) -> None:
        for block in slices(part.stop - part.start, _NUMBERS_AT_ONCE // numbers):
            solve(slice(part.start + block.start, part.start + block.stop))

    over_slices(solve_blocks, len(parameters), cost=numbers * count)
    return shocks


def through_points(
    parameters: Parameters, impact: np.ndarray, points: Points, paths: np.ndarray
) -> np.ndarray:
    """The forecasts `paths`, moved so that each passes through the points."""
    shocks = closing_shocks(parameters, impact, points, paths)
    impulses = (shocks[:, period, None] @ impact for period in range(paths.shape[1]))
    moved = paths + np.concatenate(list(propagate(parameters, 1, impulses)), axis=1)
    moved[:, points.periods, points.variables] = points.values  # equal already, but for rounding
    return moved
