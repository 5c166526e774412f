"""Normals that together come close to log χ²(1) (Omori, Chib, Shephard and Nakajima 2007).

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
_QUADRATICS = np.column_stack(
    [np.log(SHARES / np.sqrt(VARIANCES)) - MEANS**2 / VARIANCES / 2, MEANS / VARIANCES, -0.5 / VARIANCES]
)
_RUNNING_SUM = np.tri(len(SHARES))


class Fit:
    """How the normals share out the logs of some squared shocks."""

    def __init__(self, logs: np.ndarray) -> None:
        self.shape, logs = logs.shape, logs.ravel()
        heights = _QUADRATICS @ np.array([np.ones(len(logs)), logs, logs**2])
        highest = heights.max(axis=0)
        self._cumulated = _RUNNING_SUM @ np.exp(np.maximum(heights - highest, -100))
        # The log of the true density over the mixture's.
        self.log_weight = float(np.sum((logs - np.exp(logs)) / 2 - highest - np.log(self._cumulated[-1])))

    def draw_components(self, rng: np.random.Generator) -> np.ndarray:
        total = self._cumulated[-1]
        return (self._cumulated[:-1] < rng.random(len(total)) * total).sum(axis=0).reshape(self.shape)
