"""A random walk in standard units: its prior, and the draws of its path and of its steps' covariance C C'."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from bvarlang.common.records import dataclass
from bvarlang.numerics.drifting.banded import path_from_noise
from bvarlang.numerics.sampler.multiple_try import multiple_try

_TRIES = 12


@dataclass(frozen=True, eq=False)
class RandomWalkPrior:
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
        return np.diag(self.drift**2 * self.df)

    @cached_property
    def _together(self) -> np.ndarray:
        return (self.blocks[:, None] == self.blocks).astype(float)

    @cached_property
    def _below(self) -> np.ndarray:
        return np.tril(self._together, -1)

    @cached_property
    def _bartlett_df(self) -> np.ndarray:
        return self.df - self._below.sum(axis=0)

    def draw_path(
        self, loadings: np.ndarray, seen: np.ndarray, step: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """From date 0 on, given C, if `seen` is `loadings` times the path plus standard normal noise."""
        noise = rng.standard_normal((len(seen) + 1, self.size))
        return path_from_noise(loadings, seen, step, self.start_variance, noise)

    def draw_innovation_cholesky(self, path: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The lower triangle C given the path (1 + T, m), by Bartlett's decomposition."""
        steps = path[1:] - path[:-1]
        scatter, failed = dpotrf(steps.T @ steps * self._together + self._scale, lower=True)
        if failed:
            raise np.linalg.LinAlgError("the steps of a path are collinear to rounding")
        bartlett = rng.standard_normal(scatter.shape) * self._below
        bartlett.flat[:: self.size + 1] = np.sqrt(rng.chisquare(self._bartlett_df + len(steps)))
        return scatter @ dtrtri(bartlett, lower=True)[0]

    def stretch(
        self,
        mean: np.ndarray,
        swings: np.ndarray,
        step: np.ndarray,
        chosen: np.ndarray | slice,
        log_likelihood: Callable[[np.ndarray], np.ndarray],
        spread: float,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The path and C, after one factor on each chosen element's `swings` about `mean` and row of C.

        Given the path C barely moves, and given C nor does the path's roughness; together they do (Yu and
        Meng 2011). `log_likelihood` takes factors (tries, chosen) to a term for each.
        """
        inverse, df, first = dtrtri(step, lower=True)[0][:, chosen], self.df[chosen], swings[0, chosen]
        rate = self.drift**2 / 2 * df * np.vecdot(inverse.T, inverse.T)
        linear, square = mean[chosen] * first / self.start_variance, first**2 / (2 * self.start_variance)

        def log_density(logs: np.ndarray) -> np.ndarray:
            factors = np.exp(logs[..., 0])
            of_start = factors * (linear + factors * square)
            return log_likelihood(factors) - df * logs[..., 0] - rate / factors**2 - of_start

        factors = np.ones(self.size)
        factors[chosen] = np.exp(multiple_try(log_density, np.zeros((len(df), 1)), spread, rng, _TRIES)[:, 0])
        return mean + factors * swings, factors[:, None] * step
