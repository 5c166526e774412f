"""Least squares on a stack of samples, and maximum likelihood where some coefficients are held at zero.

Each sample comes as the triangular factor of its rows [X Y].
"""

from __future__ import annotations

from itertools import combinations

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import invert_lower, solve_upper, triangular_factor
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample

_SETTLED = 1e-10  # a step's change in an equation's fit, as a share of its residuals
_MOST_ITERATIONS = 5000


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
            for part in slices(len(factors), NUMBERS_IN_MEMORY // max(k, int(np.sum(~self.free))) ** 2):
                lost[part], settled[part] = _iterated_gls(factors[part], self.free)
            fitted, scatter = fitted - lost, triangular_factor(np.hstack([scatter, lost]))
        phi = np.where(self.free, solve_upper(factors[:, :k, :k], fitted), 0.0)
        return Parameters(phi, scatter.mT / np.sqrt(self.divisor), self.sample.lags), settled


def _iterated_gls(factors: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What the zeros take from C = R Φ, with R the factor of X, and where that has settled.

    The rows of C are independent, so GLS projects its estimate on the zeros: one unknown for each zero, in a
    system that is no worse conditioned than Σ, however collinear the regressors are. GLS alone crawls where
    one equation's residual is nearly another's regressor, so each block is also refitted given the others.
    """
    k, n = free.shape
    sizes = np.linalg.norm(factors[:, k:, k:], axis=1, keepdims=True)
    fitted, least_factor = factors[:, :k, k:] / sizes, factors[:, k:, k:] / sizes
    inverse = invert_lower(factors[:, :k, :k].mT)
    patterns, pattern_of = np.unique(~free.T, axis=0, return_inverse=True)
    bases = [np.linalg.qr(inverse[:, :, zeros])[0] for zeros in patterns]
    blocks = [
        (np.flatnonzero(pattern_of.ravel() == at), bases[at]) for at in np.argsort(-patterns.sum(axis=1))
    ]
    lost = _recursive_fit(fitted, least_factor, blocks)
    if all(np.all(a <= b) or np.all(b <= a) for a, b in combinations(patterns, 2)):
        return lost * sizes, np.ones(len(factors), dtype=bool)

    basis = np.concatenate([bases[at] for at in pattern_of.ravel()], axis=2)
    equation, least = np.repeat(np.arange(n), np.sum(~free, axis=0)), least_factor.mT @ least_factor
    overlap, excess = basis.mT @ basis, np.sum(basis * fitted[:, :, equation], axis=1)[..., None]
    moving = np.arange(len(factors))
    for _ in range(_MOST_ITERATIONS):
        before = lost[moving]
        for block, own_basis in blocks:
            others = np.setdiff1d(range(n), block)
            lost[moving] = _refitted(
                lost[moving], fitted[moving], least_factor[moving], block, own_basis[moving], others
            )
        scatter = (least[moving] + lost[moving].mT @ lost[moving])[:, equation]
        multipliers = np.linalg.solve(overlap[moving] * scatter[:, :, equation], excess[moving])
        lost[moving] = after = basis[moving] @ (multipliers * scatter)
        change = np.abs(after - before).max(axis=1) / (1 + np.abs(after).max(axis=1))
        moving = moving[change.max(axis=1) > _SETTLED]
        if not moving.size:
            break
    return lost * sizes, ~np.isin(np.arange(len(factors)), moving)


def _recursive_fit(
    fitted: np.ndarray, least_factor: np.ndarray, blocks: list[tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
    """Each block of equations given the earlier ones: the maximum, if each has all their regressors."""
    lost, earlier = np.zeros_like(fitted), np.empty(0, dtype=int)
    for block, basis in blocks:
        lost = _refitted(lost, fitted, least_factor, block, basis, earlier)
        earlier = np.append(earlier, block)
    return lost


def _refitted(
    lost: np.ndarray,
    fitted: np.ndarray,
    least_factor: np.ndarray,
    block: np.ndarray,
    basis: np.ndarray,
    given: np.ndarray,
) -> np.ndarray:
    """With a block, whose zeros `basis` spans, fitted to its regressors and the `given` residuals."""
    unexplained = basis.mT @ np.concatenate([lost[:, :, given], fitted[:, :, block]], axis=2)
    factor = triangular_factor(np.hstack([least_factor[:, :, np.append(given, block)], unexplained]))
    count, lost = len(given), lost.copy()
    borrowed = lost[:, :, given] @ solve_upper(factor[:, :count, :count], factor[:, :count, count:])
    lost[:, :, block] = borrowed + basis @ (basis.mT @ (fitted[:, :, block] - borrowed))
    return lost
