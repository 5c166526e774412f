"""Least squares on a stack of samples, and maximum likelihood where some coefficients are held at zero.

Each sample comes as the triangular factor of its rows [X Y].
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bvarlang.numerics.linalg import invert_lower, solve_upper, triangular_factor
from bvarlang.numerics.parallel import slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample

_SETTLED = 1e-10  # the change in a fitted sum of squares' root, as a share of the residuals'
_MOST_ITERATIONS = 5000
_NUMBERS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Estimator:
    """For samples of the shape of `sample`. Σ is S / (T - k), or S / T if `free` holds some at zero."""

    sample: Sample
    free: np.ndarray  # (k, n)

    @property
    def divisor(self) -> int:
        return self.sample.length - self.sample.k if self.free.all() else self.sample.length

    def fit(self, factors: np.ndarray) -> tuple[Parameters, np.ndarray]:
        """The estimates, and which of them the iterations reached."""
        k = self.sample.k
        fitted, scatter, settled = factors[:, :k, k:], factors[:, k:, k:], np.ones(len(factors), dtype=bool)
        if not self.free.all():
            lost = np.empty_like(fitted)
            for part in slices(len(factors), _NUMBERS_AT_ONCE // max(k, int(np.sum(~self.free))) ** 2):
                lost[part], settled[part] = _iterated_gls(factors[part], self.free)
            fitted, scatter = fitted - lost, triangular_factor(np.hstack([scatter, lost]))
        phi = np.where(self.free, solve_upper(factors[:, :k, :k], fitted), 0.0)
        return Parameters(phi, scatter.mT / np.sqrt(self.divisor), self.sample.lags), settled


def _iterated_gls(factors: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What the zeros take from C = R Φ, with R the factor of X, and where that has settled.

    The rows of C are independent, so GLS projects its estimate on the zeros: one unknown for each zero, in a
    system that is no worse conditioned than Σ, however collinear the regressors are.
    """
    k, n = free.shape
    sizes = np.linalg.norm(factors[:, k:, k:], axis=1, keepdims=True)
    fitted, least = factors[:, :k, k:] / sizes, factors[:, k:, k:] / sizes
    least = least.mT @ least
    inverse, restricted = invert_lower(factors[:, :k, :k].mT), np.flatnonzero(~free.all(axis=0))
    patterns, pattern_of = np.unique(~free[:, restricted].T, axis=0, return_inverse=True)
    bases = [np.linalg.qr(inverse[:, :, zeros])[0] for zeros in patterns]
    if len(bases) == 1:  # one block of equations: the first step is the last
        spillover = np.linalg.solve(least[:, restricted][:, :, restricted], least[:, restricted])
        lost = bases[0] @ (bases[0].mT @ fitted[:, :, restricted]) @ spillover
        return lost * sizes, np.ones(len(factors), dtype=bool)

    basis = np.concatenate([bases[at] for at in pattern_of.ravel()], axis=2)
    equation = np.repeat(np.arange(n), np.sum(~free, axis=0))
    overlap, excess = basis.mT @ basis, np.sum(basis * fitted[:, :, equation], axis=1)[..., None]
    lost, moving = np.zeros_like(fitted), np.arange(len(factors))
    for _ in range(_MOST_ITERATIONS):
        before = lost[moving]
        scatter = (least[moving] + before.mT @ before)[:, equation]
        multipliers = np.linalg.solve(overlap[moving] * scatter[:, :, equation], excess[moving])
        lost[moving] = after = basis[moving] @ (multipliers * scatter)
        moving = moving[
            np.abs(after - before).max(axis=(1, 2)) > _SETTLED * (1 + np.abs(after).max(axis=(1, 2)))
        ]
        if not moving.size:
            break
    return lost * sizes, ~np.isin(np.arange(len(factors)), moving)
