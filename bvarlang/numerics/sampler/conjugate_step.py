"""Φ and Σ together, under a conjugate prior: the same draw as without a chain, on the rows as they stand."""

from __future__ import annotations

import numpy as np
from scipy.linalg.blas import dsyrk, dtrmm
from scipy.linalg.lapack import dpotrf, dtpqrt, dtrtri, dtrtrs

from bvarlang.numerics.linalg import bartlett, triangular_factor
from bvarlang.numerics.sampler.chain import ChainState, PrecisionPrior, Step

_TRIANGLES_AT_ONCE = 32
_FEWEST_WHITENED = 24  # columns of [X Y]: with fewer, a QR costs no more
_WIDEST_PIVOT_RATIO = 100.0  # of whitened cross products, whose factor then loses about four digits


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


class _WhitenedRegression:
    """Gives the triangular factor of reweighted rows and the dummies, at less than half the cost of a QR.

    Cross products of series in levels lose half their digits. Those of rows that an earlier sweep's factor
    has whitened are close to the identity, and lose next to none.
    """

    def __init__(self, factor: np.ndarray, dummies: np.ndarray) -> None:
        self.factor, self.inverse = factor, dtrtri(factor)[0]
        self.of_dummies = dsyrk(1.0, dummies @ self.inverse, trans=1)
        self._rows = self._whitened = np.empty(0)

    def updated(self, rows: np.ndarray, scales: np.ndarray) -> np.ndarray | None:
        """None if the rows have changed too much since that sweep."""
        if rows is not self._rows:
            self._rows, self._whitened = rows, dtrmm(1.0, self.inverse, rows.T, trans_a=1).T
        change, failed = dpotrf(dsyrk(1.0, (self._whitened / scales).T, 1.0, self.of_dummies), overwrite_a=1)
        pivots = change.diagonal()
        if failed or not pivots.max() < _WIDEST_PIVOT_RATIO * pivots.min():
            return None
        return dtrmm(1.0, change, self.factor)


class ConjugateStep(Step):
    def __init__(self, dummy_rows: np.ndarray, df: int, n: int, rows: int) -> None:
        """`df` is the prior's. Dummy observations are never scaled."""
        self.df, self.covariances = df, InverseWishartDraws(df + rows, n)
        self.set_dummies(dummy_rows)

    def set_dummies(self, dummy_rows: np.ndarray) -> None:
        self.prior = np.asfortranarray(triangular_factor(dummy_rows))
        self._whitened: _WhitenedRegression | None = None
        self._sweeps = 0  # under these dummies; a hierarchical prior changes them every time

    def _posterior_factor(self, state: ChainState) -> np.ndarray:
        if self._whitened and (factor := self._whitened.updated(state.rows, state.scales)) is not None:
            return factor
        factor = dtpqrt(0, min(16, len(self.prior)), self.prior, state.rows / state.scales)[0]
        if self._sweeps and len(factor) >= _FEWEST_WHITENED and factor.diagonal().all():
            self._whitened = _WhitenedRegression(factor, self.prior)
        self._sweeps += 1
        return factor

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        k = len(self.prior) - state.n
        factor = self._posterior_factor(state)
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
