"""Coefficients that are held at zero."""

from __future__ import annotations

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.sample import Sample


@dataclass(frozen=True)
class Exclusions:
    lags: frozenset[tuple[int, int]]  # an equation, and a series whose lags it leaves out
    bare: frozenset[int]  # equations with no lags, no constant and no exogenous series

    def free(self, sample: Sample) -> np.ndarray:
        """(k, n): the coefficients that are estimated."""
        free = np.ones((sample.k, sample.n), dtype=bool)
        for equation, series in self.lags:
            free[series : sample.n * sample.lags : sample.n, equation] = False
        free[:, sorted(self.bare)] = False
        return free
