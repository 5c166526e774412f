"""A random walk in standard units: its prior, and the draws of its steps' covariance C C'."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dtrtri

from bvarlang.numerics.sampler.multiple_try import multiple_try

_TRIES = 12


@dataclass(frozen=True, eq=False)
class Walk:
    """z_0 ~ N(0, `start_variance` I). Each block of the steps' covariance is IW(drift² df I, df)."""

    start_variance: float
    drift: float
    blocks: np.ndarray  # (m,): the block of each element, rising
    df: np.ndarray  # (m,): that of its block

    @property
    def size(self) -> int:
        return len(self.blocks)

    @cached_property
    def _scale(self) -> np.ndarray:
        return self.drift**2 * self.df

    @cached_property
    def _together(self) -> np.ndarray:
        return self.blocks[:, None] == self.blocks

    @cached_property
    def _later_in_block(self) -> np.ndarray:
        return np.triu(self._together, 1)

    def draw_step(self, path: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The lower triangle C given the path (1 + T, m), by Bartlett's decomposition."""
        steps, later = path[1:] - path[:-1], self._later_in_block
        scatter = np.linalg.cholesky(steps.T @ steps * self._together + np.diag(self._scale))
        bartlett = rng.standard_normal(later.shape) * later.T
        np.fill_diagonal(bartlett, np.sqrt(rng.chisquare(self.df + len(steps) - later.sum(axis=1))))
        return scatter @ dtrtri(bartlett, lower=True)[0]

    def stretch(
        self,
        path: np.ndarray,
        step: np.ndarray,
        groups: np.ndarray,
        log_likelihood: Callable[[np.ndarray], np.ndarray],
        spread: float,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The path and C, after one factor for each group on both C and the path's swings about its mean.

        Given the path C barely moves, and given C nor does the path's roughness; together they do (Yu and
        Meng 2011). `groups` (m, groups) is 1 for members. `log_likelihood` takes factors (tries, groups).
        """
        mean = path.mean(axis=0)
        first, inverse = path[0] - mean, dtrtri(step, lower=True)[0]
        df, rate = self.df @ groups, (self._scale * (inverse**2).sum(axis=0) / 2) @ groups
        linear, square = np.array([mean * first, first**2 / 2]) @ groups / self.start_variance

        def log_density(logs: np.ndarray) -> np.ndarray:
            factors = np.exp(logs[..., 0])
            of_start = factors * (linear + factors * square)
            return log_likelihood(factors) - df * logs[..., 0] - rate / factors**2 - of_start

        logs = multiple_try(log_density, np.zeros((len(df), 1)), spread, rng, _TRIES)
        factors = groups @ np.exp(logs[:, 0])
        return mean + factors * (path - mean), factors[:, None] * step
