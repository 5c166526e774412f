"""The VAR's recursion, which every forecast, response and decomposition runs through.

Results come one period at a time, so memory does not grow with the horizon.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import repeat

import numpy as np

from bvarlang.numerics.parallel import NUMBERS_IN_CACHE, copy_into, over_slices, slices
from bvarlang.numerics.parameters import Parameters

_SMALLEST_SHARED_PRODUCT = 3000  # operations


def propagate(
    parameters: Parameters,
    paths: int,
    impulses: Iterable[np.ndarray | None],
    lagged: np.ndarray | None = None,
) -> Iterator[np.ndarray]:
    """y_t' = y_{t-1}' Φ_1 + ... + y_{t-p}' Φ_p + impulse_t', for several paths of every draw.

    Each impulse broadcasts to (draws, paths, n), the shape of what is yielded. `lagged` broadcasts
    to (draws, paths, n p), newest first; without it the paths start from zero.
    """
    return recursion(parameters, paths, zip(repeat(parameters), impulses), lagged)


def recursion(
    parameters: Parameters,
    paths: int,
    periods: Iterable[tuple[Parameters, np.ndarray | None]],
    lagged: np.ndarray | None = None,
) -> Iterator[np.ndarray]:
    """As `propagate`, with each period's own coefficients beside its impulse."""
    n, width = parameters.n, parameters.n * parameters.lags
    # The newest lag first, and the paths last, so that each draw's lags age by one move in memory.
    recent = np.zeros((len(parameters), width, paths))
    if lagged is not None:
        recent.mT[:] = lagged
    at_once = NUMBERS_IN_CACHE // max(width * paths, 1)

    def advance(
        coefficients: np.ndarray, impulse: np.ndarray | None, current: np.ndarray, part: slice
    ) -> None:
        for block in slices(part.stop, at_once, part.start):
            values, lags = current[block], recent[block]
            np.matmul(lags.mT, coefficients[block], out=values)
            if impulse is not None:
                values += impulse[block]
            lags[:, n:] = lags[:, :-n]
            lags[:, :n] = values.mT

    for in_force, impulse in periods:
        current = np.empty((len(parameters), paths, n))
        if impulse is not None:
            impulse = np.broadcast_to(impulse, current.shape)
        step = partial(advance, in_force.lag_coefficients, impulse, current)
        over_slices(step, len(parameters), cost=_cost(paths, width, n))
        yield current


def responses(parameters: Parameters, impact: np.ndarray, periods: int) -> Iterator[np.ndarray]:
    """(draws, shocks, n) for each period from the impact on: the transpose of Ψ_h A.

    With no impulse to wait for, a few draws go through p periods at a time, and so stay in the cache.
    """
    draws, paths, n, lags = len(parameters), impact.shape[1], parameters.n, parameters.lags
    coefficients, width = parameters.lag_coefficients.mT, n * lags
    recent = np.zeros((draws, width, paths))  # as in `recursion`
    at_once = NUMBERS_IN_CACHE // max(width * paths, 1)
    impact = np.broadcast_to(impact, (draws, paths, n))

    def advance(first: int, part: slice) -> None:
        for block in slices(part.stop, at_once, part.start):
            # Filled from the middle back, so that each period's lags follow it, newest first, as in Φ.
            path = np.empty((block.stop - block.start, 2 * width, paths))
            path[:, width:] = recent[block]
            for period in range(first, min(first + lags, periods)):
                start, known = width - (period - first) * n, min(period, lags) * n
                values = path[:, start - n : start]
                if period:
                    np.matmul(coefficients[block, :, :known], path[:, start : start + known], out=values)
                else:
                    values[:] = impact[block].mT
            recent[block] = path[:, :width]

    for period in range(periods):
        if period % lags == 0:
            over_slices(partial(advance, period), draws, cost=lags * _cost(paths, width, n))
        start = width - period % lags * n
        yield copy_into(np.empty((draws, paths, n)), recent[:, start - n : start].mT)


def _cost(paths: int, width: int, n: int) -> int:
    """Of one draw's period, as far as threads can share it. Tiny matrix products queue for a lock in BLAS."""
    operations = 2 * paths * width * n
    return 0 if paths > 1 and operations < _SMALLEST_SHARED_PRODUCT else operations + 200


def simulate(
    parameters: Parameters,
    lagged: np.ndarray,
    deterministic: np.ndarray,
    residuals: Iterable[np.ndarray] | None = None,
) -> Iterator[np.ndarray]:
    """(draws, n) for each row of `deterministic`, driven by `residuals` or else by none."""
    drift = (row @ parameters.deterministic_coefficients for row in deterministic)
    impulses = drift if residuals is None else map(np.add, drift, residuals)
    return (values[:, 0] for values in propagate(parameters, 1, (u[:, None] for u in impulses), lagged))


def forecast_paths(
    parameters: Parameters,
    lagged: np.ndarray,
    deterministic: np.ndarray,
    ahead: Iterable[Parameters],
    rng: np.random.Generator | None = None,
) -> Iterator[np.ndarray]:
    """(draws, n) for each row of `deterministic`, under each period's parameters. `rng` draws the shocks."""

    def periods() -> Iterator[tuple[Parameters, np.ndarray]]:
        for row, in_force in zip(deterministic, ahead, strict=False):
            impulse = row @ in_force.deterministic_coefficients
            if rng:
                impulse += np.einsum("dij,dj->di", in_force.root, rng.standard_normal(impulse.shape))
            yield in_force, impulse[:, None]

    return (values[:, 0] for values in recursion(parameters, 1, periods(), lagged))


def long_run_gap(parameters: Parameters) -> np.ndarray:
    """I - Φ_1 - ... - Φ_p, in units of the residuals' standard deviations, so that pivoting ignores units."""
    n, scale = parameters.n, parameters.deviations[:, None]
    gap = np.eye(n) - parameters.lag_coefficients.reshape(len(parameters), parameters.lags, n, n).sum(axis=1)
    return gap * scale.mT / scale


def long_run_responses(parameters: Parameters, impact: np.ndarray) -> np.ndarray:
    """The sum of the responses over all periods: impact (I - Φ_1 - ... - Φ_p)⁻¹."""
    scale = parameters.deviations[:, None]
    return np.linalg.solve(long_run_gap(parameters).mT, (impact / scale).mT).mT * scale
