"""The peaks of a log density in unbounded coordinates, which takes many points at once."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import numpy as np

from bvarlang.common.records import dataclass

LogDensity = Callable[[np.ndarray], np.ndarray]  # from (points, dimensions) to (points,)

_LOWEST, _HIGHEST = -12.0, 3.0  # where the search starts; a climb may leave this range
_GRID_POINTS = {1: 16, 2: 16, 3: 9}  # along each axis
_SCAN = np.linspace(_LOWEST, _HIGHEST, 46)
_SCAN_AROUND = np.arange(-22, 24) / 3  # the best, in a coordinate with a guess
_MOST_STARTS = 5
_NEGLIGIBLE = 15.0  # log points below the highest peak
_APART = 0.2  # peaks that are nearer in every coordinate are one
_MOST_FOR_NEWTON = 10  # dimensions
_REACH = 15.0  # of a climb by slopes
_LEAST_CURVATURE = 0.25
_STEP = 0.01
_STRIDES = 2.0 ** np.arange(1, -7, -1)


@dataclass(frozen=True, eq=False)
class Mode:
    place: np.ndarray
    height: float
    covariance: np.ndarray  # the inverse of the curvature


def find_modes(target: LogDensity, guess: np.ndarray) -> list[Mode]:
    """Highest first. Climbs start from the peaks of a grid, then from those of scans through the best.

    The grid spans the coordinates in which `guess` is NaN, which are at most three.
    """
    gridded, size = np.isnan(guess), len(guess)
    modes = _climbs(target, peaks(target, _grid(target, guess)))
    if not modes:
        raise np.linalg.LinAlgError("the density is nowhere finite")
    best = max(modes, key=lambda mode: mode.height).place
    scans = np.where(gridded, _SCAN[:, None], best + _SCAN_AROUND[:, None])
    for moved in np.eye(size, dtype=bool):
        starts = peaks(target, np.where(moved, scans, best))
        modes += _climbs(target, starts[np.abs(starts - best).max(axis=1) > 0.5])
    modes.sort(key=lambda mode: -mode.height)
    distinct: list[Mode] = []
    for mode in modes:
        apart = all(np.abs(mode.place - other.place).max() > _APART for other in distinct)
        if apart and mode.height > modes[0].height - _NEGLIGIBLE:
            distinct.append(mode)
    return distinct


def _grid(target: LogDensity, guess: np.ndarray) -> np.ndarray:
    """The other coordinates stand where a first climb takes them, as a poor guess would distort the grid."""
    gridded = np.isnan(guess)
    count = int(gridded.sum())
    if not count:
        return guess[None]
    points = lattice(np.linspace(_LOWEST, _HIGHEST, _GRID_POINTS[count]), count)
    others = guess if gridded.all() else _approached(target, np.nan_to_num(guess, nan=-1))
    grid = np.tile(others, (*points.shape[:-1], 1))
    grid[..., gridded] = points
    return grid


def lattice(axis: np.ndarray, size: int) -> np.ndarray:
    return np.stack(np.meshgrid(*[axis] * size, indexing="ij"), axis=-1)


def peaks(target: LogDensity, grid: np.ndarray) -> np.ndarray:
    """The highest few points of a grid (..., dimensions) that no neighbour along an axis tops."""
    points = grid.reshape(-1, grid.shape[-1])
    heights = target(points).reshape(grid.shape[:-1])
    peak = np.isfinite(heights)
    for axis in range(heights.ndim):
        rises = np.diff(heights, axis=axis, prepend=-np.inf, append=-np.inf)
        peak &= (np.delete(rises, -1, axis) >= 0) & (np.delete(rises, 0, axis) <= 0)
    _, order = np.unique(-heights[peak], return_index=True)  # a level ridge counts once
    return points[peak.ravel()][order[:_MOST_STARTS]]


def _climbs(target: LogDensity, starts: np.ndarray) -> list[Mode]:
    if starts.shape[1] <= _MOST_FOR_NEWTON:
        return [_climb(target, start) for start in starts]
    ends: list[np.ndarray] = []
    for end in (_approached(target, start) for start in starts):
        if all(np.abs(end - other).max() > _APART for other in ends):
            ends.append(end)
    return [_climb(target, end) for end in ends]


def _approached(target: LogDensity, place: np.ndarray) -> np.ndarray:
    """The peak above a place. In many dimensions it is sought by slopes alone, as curvatures cost most."""
    if len(place) <= _MOST_FOR_NEWTON:
        return _climb(target, place).place
    from scipy.optimize import minimize

    steps = _STEP * np.eye(len(place))

    def loss(at: np.ndarray) -> tuple[float, np.ndarray]:
        below, (height,), above = np.split(
            target(np.vstack([at - steps, at, at + steps])), [len(at), len(at) + 1]
        )
        return -height, (below - above) / (2 * _STEP)

    bounds = np.column_stack([place - _REACH, place + _REACH])
    return minimize(
        loss, place, jac=True, method="L-BFGS-B", bounds=bounds, options={"gtol": 2e-3, "ftol": 0}
    ).x


def _climb(target: LogDensity, place: np.ndarray) -> Mode:
    """Newton's method, with the best of several strides at each step."""
    for _ in range(60):
        height, slope, covariance = _shape(target, place)
        direction = covariance @ slope
        if not slope @ direction > 1e-4:
            break
        candidates = place + np.outer(_STRIDES, direction / max(1, np.abs(direction).max()))
        heights = target(candidates)
        if not heights.max() > height:
            break
        place = candidates[heights.argmax()]
    return Mode(place, height, covariance)


def _shape(target: LogDensity, place: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """The height, the slope, and the inverse of the curvature (kept positive), by central differences."""
    size = len(place)
    steps = _STEP * np.eye(size)
    rows, columns = np.tril_indices(size)
    signs = product((1, -1), repeat=2)
    corners = np.vstack([place + a * steps[rows] + b * steps[columns] for a, b in signs])
    heights = np.zeros((size, size, 4))
    heights[rows, columns] = target(corners).reshape(4, -1).T
    slope = np.diagonal(heights[..., 0] - heights[..., 3]) / (4 * _STEP)
    curvatures, axes = np.linalg.eigh(heights @ [-1, 1, 1, -1] / (2 * _STEP) ** 2, "L")
    return float(heights[0, 0, 1]), slope, axes / np.maximum(curvatures, _LEAST_CURVATURE) @ axes.T
