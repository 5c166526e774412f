"""The search for the positive values that maximise a marginal likelihood."""

from __future__ import annotations

from collections.abc import Callable
from operator import itemgetter

import numpy as np

from bvarlang.numerics.sampler.modes import lattice, peaks

LOWEST, HIGHEST = 1e-4, 100.0
_BOUNDS = np.log(LOWEST), np.log(HIGHEST)
_SCAN = np.linspace(*_BOUNDS, 13)
_GRID_POINTS = {1: 25, 2: 9, 3: 5, 4: 4}  # along each axis; in more dimensions a grid is too dear
_UNDEFINED = 1e30

Loss = Callable[[np.ndarray], float]  # of the logs of the values
Place = tuple[float, np.ndarray]  # a loss, and where it is


def maximise(objective: Callable[[np.ndarray], float], start: np.ndarray, guessed: int = 0) -> np.ndarray:
    """The best positive values in range. One on which the objective does not depend keeps its start.

    A density often has several peaks, such as loose lags with tight persistence and the reverse. So
    climbs begin at `start` and at the peaks of a grid, and scans along each axis then check the winner.
    The grid leaves out the last `guessed` values, and holds them where a first climb takes them.
    """

    loss, first = _loss(objective), np.log(np.clip(start, LOWEST, HIGHEST))
    starts = [first, _scan(loss, loss(first), first)[1]]
    gridded = len(start) - guessed
    if points := _GRID_POINTS.get(gridded):
        grid = lattice(np.linspace(*_BOUNDS, 2 * points + 1)[1::2], gridded)
        if guessed:
            starts[1] = _climb(loss, starts[1])[1]
            grid = np.concatenate([grid, np.tile(starts[1][gridded:], (*grid.shape[:-1], 1))], axis=-1)
        starts.extend(peaks(lambda places: -np.array(list(map(loss, places))), grid)[:3])
    least, logs = min((_climb(loss, each) for each in np.unique(starts, axis=0)), key=itemgetter(0))
    for _ in range(4):
        scanned, logs = _scan(loss, least, logs)
        if scanned > least - 1e-6:
            break
        least, logs = _climb(loss, logs)
    for moved in np.eye(len(logs), dtype=bool):
        if loss(back := np.where(moved, first, logs)) == loss(logs):
            logs = back
    return _values(logs)


def climb(objective: Callable[[np.ndarray], float], start: np.ndarray) -> np.ndarray:
    """The peak that is nearest to `start`."""
    return _values(_climb(_loss(objective), np.log(np.clip(start, LOWEST, HIGHEST)))[1])


def _loss(objective: Callable[[np.ndarray], float]) -> Loss:
    def loss(logs: np.ndarray) -> float:
        value = objective(np.exp(logs))
        return -value if np.isfinite(value) else _UNDEFINED

    return loss


def _values(logs: np.ndarray) -> np.ndarray:
    return np.select([logs <= _BOUNDS[0], logs >= _BOUNDS[1]], [LOWEST, HIGHEST], np.exp(logs))


def _climb(loss: Loss, logs: np.ndarray) -> Place:
    from scipy.optimize import minimize

    # A wall of modest height lets the line search step back from where the objective is undefined.
    wall, options = loss(logs) + 1e3, {"eps": 1e-6, "ftol": 1e-11, "gtol": 1e-4}
    bounds = [_BOUNDS] * len(logs)
    top = minimize(lambda at: min(loss(at), wall), logs, method="L-BFGS-B", bounds=bounds, options=options)
    return float(top.fun), top.x


def _scan(loss: Loss, least: float, logs: np.ndarray) -> Place:
    for moved in np.eye(len(logs), dtype=bool):
        line = np.where(moved, _SCAN[:, None], logs)
        least, logs = min([(least, logs), *zip(map(loss, line), line, strict=True)], key=itemgetter(0))
    return least, logs
