"""Normals that together come close to log χ²(1) (the usual ten, of Omori and others).

They only propose: `Fit.log_weight` corrects for what they miss.
"""

from __future__ import annotations

import numpy as np

# fmt: off
SHARES, MEANS, VARIANCES = np.array([
    [0.00609, 0.04775, 0.13057, 0.20674, 0.22715, 0.18842, 0.12047, 0.05591, 0.01575, 0.00115],
    [1.92677, 1.34744, 0.73504, 0.02266, -0.85173, -1.97278, -3.46788, -5.55246, -8.68384, -14.65],
    [0.11265, 0.17788, 0.26768, 0.40611, 0.62699, 0.98583, 1.57469, 2.54498, 4.16591, 7.33342],
])
# fmt: on


def log_density_terms(shares: np.ndarray, means: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """For each normal, what multiplies 1, x and x² in the log of its share of the density."""
    constants = np.log(shares / np.sqrt(variances)) - means**2 / variances / 2
    return np.column_stack([constants, means / variances, -0.5 / variances])


_QUADRATICS = log_density_terms(SHARES, MEANS, VARIANCES)
_RUNNING_SUM, _WEIGHTS = np.tri(len(SHARES)), VARIANCES**-0.5


class Fit:
    """How the normals share out the logs of some squared shocks."""

    def __init__(self, logs: np.ndarray) -> None:
        self._shape, powers = logs.shape, np.empty((3, logs.size))
        powers[0], powers[1], powers[2] = 1, logs.ravel(), logs.ravel() ** 2
        heights = _QUADRATICS @ powers
        widest = heights[-1].copy()  # none exceeds it by much, however far out
        heights -= widest
        self._cumulated = _RUNNING_SUM @ np.exp(np.maximum(heights, -100, out=heights), out=heights)
        exact = (powers[1] - np.exp(powers[1])) / 2
        self.log_weight = (exact - widest - np.log(self._cumulated[-1])).sum()  # true density over theirs

    def draw_components(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """For each log, the mean of the normal that it came from, and 1 over its standard deviation."""
        total = self._cumulated[-1]
        chosen = (self._cumulated[:-1] < rng.random(len(total)) * total).sum(axis=0).reshape(self._shape)
        return MEANS[chosen], _WEIGHTS[chosen]
