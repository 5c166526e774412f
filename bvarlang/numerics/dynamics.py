"""The VAR's recursion, which every forecast, response and decomposition runs through.

Results come one period at a time, so memory does not grow with the horizon.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import repeat

import numpy as np

from bvarlang.numerics.parallel import NUMBERS_IN_CACHE, copy_into, over_blocks, over_slices, slices
from bvarlang.numerics.parameters import Parameters

_SMALLEST_SHARED_PRODUCT = 3000  # operations
_LARGEST_TINY_PRODUCT = 200  # multiplications
_MANY_SERIES = 16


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
        if impulse is not None and impulse.shape != current.shape:
            impulse = np.broadcast_to(impulse, current.shape)
        step = partial(advance, in_force.lag_coefficients, impulse, current)
        over_slices(step, len(parameters), cost=_cost(paths, width, n))
        yield current


def responses(parameters: Parameters, impact: np.ndarray, periods: int) -> Iterator[np.ndarray]:
    """(draws, shocks, n) for each period from the impact on: the transpose of Ψ_h A."""
    return (copy_into(np.empty(each.shape), each) for each in fleeting_responses(parameters, impact, periods))


def fleeting_responses(parameters: Parameters, impact: np.ndarray, periods: int) -> Iterator[np.ndarray]:
    """The same without copies: each period must be left unchanged, and the next may overwrite it.

    With no impulse to wait for, a few draws go through p periods at a time, and so stay in the cache.
    """
    draws, paths, n, lags = len(parameters), impact.shape[1], parameters.n, parameters.lags
    recent = np.empty((draws, lags, paths, n))  # the latest p periods
    if n < _MANY_SERIES:  # short rows are slow to copy, so they keep the order in which they are worked out
        recent = _by_period(_empty_path(draws, lags, paths, n, is_tiny=False), n)
    recent[:, 0] = impact
    at_once = NUMBERS_IN_CACHE // max(lags * n * paths, 1)

    def advance(known: int, new: slice, block: slice) -> None:
        coefficients = parameters.lag_coefficients[block]
        recent[block, new] = _following(coefficients, recent[block, :known], new.stop - new.start)

    for period in range(periods):
        if period % lags == 0:
            step = partial(
                advance, lags if period else 1, slice(int(not period), min(lags, periods - period))
            )
            over_blocks(step, draws, at_once, cost=lags * _response_cost(paths, lags, n))
        yield recent[:, period % lags]


def all_responses(parameters: Parameters, impact: np.ndarray, periods: int) -> np.ndarray:
    """(draws, periods, shocks, n): the same responses at once, which is faster if they fit in memory."""
    draws, paths, n, lags = len(parameters), impact.shape[1], parameters.n, parameters.lags
    values = np.empty((draws, periods, paths, n))
    impact = np.broadcast_to(impact, (draws, paths, n))

    def fill(block: slice) -> None:
        values[block, 0] = impact[block]
        values[block, 1:] = _following(parameters.lag_coefficients[block], values[block, :1], periods - 1)

    at_once = 2 * NUMBERS_IN_CACHE // (n * (periods * paths + n * lags))
    over_blocks(fill, draws, at_once, cost=periods * _response_cost(paths, lags, n))
    return values


def _following(coefficients: np.ndarray, known: np.ndarray, new: int) -> np.ndarray:
    """The `new` periods of responses that follow the `known` ones. Both are (draws, periods, shocks, n)."""
    (draws, _, paths, n), width = known.shape, coefficients.shape[1]
    if is_tiny := _is_tiny(paths, width, n):
        coefficients = np.moveaxis(np.moveaxis(coefficients, 0, -1).copy(), -1, 0)  # as the path will be
    path = _empty_path(draws, known.shape[1] + new, paths, n, is_tiny)
    by_period = _by_period(path, n)
    by_period[:, : known.shape[1]] = known
    for start in range(new * n, 0, -n):
        lagged, values = path[:, start : start + width], path[:, start - n : start]
        if is_tiny:
            np.einsum("dli,dls->dis", coefficients[:, : lagged.shape[1]], lagged, out=values)
        else:
            np.matmul(coefficients[:, : lagged.shape[1]].mT, lagged, out=values)
    return by_period[:, known.shape[1] :]


def _empty_path(draws: int, periods: int, paths: int, n: int, is_tiny: bool) -> np.ndarray:
    """(draws, periods n, paths), laid out in memory in the order that is fastest for this size.

    The latest period comes first, so that each period's lags follow it, in the order of Φ's rows.
    """
    if is_tiny:
        return np.moveaxis(np.empty((periods * n, paths, draws)), -1, 0)
    if n >= _MANY_SERIES:
        return np.empty((draws, paths, periods * n)).mT
    return np.empty((draws, periods * n, paths))


def _by_period(path: np.ndarray, n: int) -> np.ndarray:
    """A view of a path as (draws, periods, paths, n), in the order of time."""
    return path.reshape(len(path), path.shape[1] // n, n, path.shape[2])[:, ::-1].mT


def _is_tiny(paths: int, width: int, n: int) -> bool:
    """Whether a draw's matrix product takes less time than the call to BLAS that would work it out."""
    return paths * width * n <= _LARGEST_TINY_PRODUCT


def _response_cost(paths: int, lags: int, n: int) -> int:
    return 200 if _is_tiny(paths, lags * n, n) else _cost(paths, lags * n, n)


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
