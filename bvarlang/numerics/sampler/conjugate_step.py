"""Φ and Σ together, under a conjugate prior: the same draw as without a chain, on the rows as they stand."""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dtpqrt, dtrtrs

from bvarlang.numerics.linalg import bartlett, triangular_factor
from bvarlang.numerics.sampler.chain import ChainState, PrecisionPrior, Step

_TRIANGLES_AT_ONCE = 32


class InverseWishartDraws:
    """Draws with the same degrees of freedom and any scatter, from Bartlett's triangles made in batches."""

    def __init__(self, df: int, n: int) -> None:
        self.df, self.n = df, n
        self._triangles: list[np.ndarray] = []
        self._source: np.random.Generator | None = None  # of those, so that a copy of a step draws its own

    def root(self, scatter_factor: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The Cholesky factor of a draw from IW(R'R, df), for an upper triangle R."""
        if not self._triangles or rng is not self._source:
            self._triangles, self._source = list(bartlett(self.df, _TRIANGLES_AT_ONCE, self.n, rng)), rng
        signed = scatter_factor * np.sign(scatter_factor.diagonal())[:, None]
        return dtrtrs(self._triangles.pop(), signed)[0].T


class ConjugateStep(Step):
    def __init__(self, dummy_rows: np.ndarray, df: int, n: int, rows: int) -> None:
        """`df` is the prior's. Dummy observations are never scaled."""
        self.df, self.covariances = df, InverseWishartDraws(df + rows, n)
        self.set_dummies(dummy_rows)

    def set_dummies(self, dummy_rows: np.ndarray) -> None:
        self.prior = np.asfortranarray(triangular_factor(dummy_rows))

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        k = len(self.prior) - state.n
        factor = dtpqrt(0, min(16, len(self.prior)), self.prior, state.rows / state.scales)[0]
        state.root = self.covariances.root(factor[k:, k:], rng)
        noise = rng.standard_normal((k, state.n)) @ state.root.T
        phi, singular = dtrtrs(factor[:k, :k], factor[:k, k:] + noise)
        if singular:
            raise np.linalg.LinAlgError("the regressors are collinear")
        state.set_coefficients(phi)
        state.conjugate_prior = self.prior, self.df
        misfit = (self.prior[:, k:] - self.prior[:, :k] @ phi) @ state.whitening.T
        state.precision_prior = PrecisionPrior(
            state.n * (self.df + k) / 2, float(np.vdot(misfit, misfit)) / 2
        )
