"""Whole paths of log variances h, whose prior is normal with a tridiagonal precision.

The data are sums of `count` squared shocks, q_t ~ exp(h_t) χ². Each stretch between knots is proposed from
the normal that fits its mode, and accepted or not by itself (Shephard and Pitt 1997). So the draw is exact:
no mixture stands in for log χ², and no log of squares has an offset. All series share one solve.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from bvarlang.common.records import dataclass

_STRETCH = 6, 24  # the range of the distance between knots
_MOST_NEWTON_STEPS, _LONGEST_STEP, _NEAR_MODE = 15, 2.0, 0.3
_SMOOTHING = np.array([1, 2, 3, 4, 3, 2, 1]) / 16


@dataclass(frozen=True, eq=False)
class Tridiagonal:
    diagonal: np.ndarray
    beside: np.ndarray  # one shorter; 0 between two series

    def times(self, vector: np.ndarray) -> np.ndarray:
        product = self.diagonal * vector
        product[1:] += self.beside * vector[:-1]
        product[:-1] += self.beside * vector[1:]
        return product


def draw_log_variances(
    current: np.ndarray, squares: np.ndarray, count: int, prior: Tridiagonal, rng: np.random.Generator
) -> np.ndarray:
    """The paths, end to end, after one move. Their prior mean is 0."""
    distance = int(rng.integers(*_STRETCH))
    first = int(rng.integers(distance))
    free = np.ones(len(current))
    free[first::distance] = 0
    mode, pivots, multipliers = _fit_normal(current, squares, count, prior, free)

    noise = rng.standard_normal(len(current)) * free
    pushed = np.sqrt(pivots) * noise
    pushed[1:] += multipliers * pushed[:-1]
    proposed = mode + dpttrs(pivots, multipliers, pushed)[0]

    distances = current - mode
    distances[:-1] += multipliers * distances[1:]
    change = proposed - current
    gain = -change * (count + prior.times(proposed + current)) - squares * (
        np.exp(-proposed) - np.exp(-current)
    )
    stretch = (np.arange(len(current)) + distance - first) // distance
    log_ratios = np.bincount(stretch, gain + noise**2 - pivots * distances**2) / 2
    accepted = log_ratios > -rng.standard_exponential(len(log_ratios))
    return np.where(accepted[stretch], proposed, current)


def _fit_normal(
    current: np.ndarray, squares: np.ndarray, count: int, prior: Tridiagonal, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mode given the knots, and the factor L D L' of the curvature. Only the knots of `current` count."""
    smoothed = np.convolve(squares / count, _SMOOTHING)[3:-3]
    mode = np.where(free, np.log(np.maximum(smoothed, 1e-12)), current)  # merely where Newton's method starts
    beside = prior.beside * free[1:] * free[:-1]
    for _ in range(_MOST_NEWTON_STEPS):
        curvature = squares * np.exp(-mode) / 2
        pivots, multipliers, failed = dpttrf(prior.diagonal + curvature, beside)
        if failed:
            raise np.linalg.LinAlgError("the log variances have no mode")
        step = dpttrs(pivots, multipliers, (curvature - count / 2 - prior.times(mode)) * free)[0]
        longest = np.abs(step).max()
        mode += step if longest < _LONGEST_STEP else np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        if longest < _NEAR_MODE:
            break
    return mode, pivots, multipliers
