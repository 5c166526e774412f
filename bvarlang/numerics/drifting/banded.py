"""The whole path of a random walk, given linear observations of it, by one banded Cholesky factor.

    z_0 ~ N(0, v I)      z_t = z_t-1 + C η_t      y_t = Z_t z_t + ε_t      η, ε ~ N(0, I)

The unknowns are C⁻¹ z_t. Their steps are independent, so their precision has half the bandwidth of z's.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.linalg.lapack import dpbtrf, dtbtrs

# Beside the steps' precision, one on the level that is smaller than this would lose digits to rounding.
_FAINTEST_LEVEL = 1e-9


def path_from_noise(
    loadings: np.ndarray, seen: np.ndarray, step: np.ndarray, start_variance: float, noise: np.ndarray
) -> np.ndarray:
    """z (1 + T, m), from Z (T, r, m), y (T, r), C, v and standard normal `noise` of z's shape."""
    size = len(step)
    on_steps = (loadings.reshape(-1, size) @ step).reshape(loadings.shape)
    start = step.T @ step / start_variance
    if start.diagonal().min() < _FAINTEST_LEVEL:
        return _with_level_apart(loadings, on_steps, seen, step, start_variance, noise)
    blocks, right = np.empty((len(noise), size + 1, size)), np.zeros(noise.shape)
    blocks[0, :size] = start
    np.matmul(on_steps.mT, on_steps.copy(), out=blocks[1:, :size])  # with itself, NumPy takes a slower way
    right[1:] = np.einsum("trm,tr->tm", on_steps, seen)
    factor = _factor(blocks, loose_ends=(0, -1))
    whitened = _solve(factor, right.ravel(), "N") + noise.ravel()
    return _solve(factor, whitened, "T").reshape(noise.shape) @ step.T


def _with_level_apart(
    loadings: np.ndarray,
    on_steps: np.ndarray,
    seen: np.ndarray,
    step: np.ndarray,
    start_variance: float,
    noise: np.ndarray,
) -> np.ndarray:
    """The same distribution for steps however small, at thrice the cost: z_0, then the rest given it."""
    size = len(step)
    blocks = np.empty((len(seen), size + 1, size))
    blocks[:, :size] = on_steps.mT @ on_steps
    factor = _factor(blocks, loose_ends=(-1,))
    observed = np.dstack([loadings, seen])
    explained = _solve(factor, (on_steps.mT @ observed).reshape(-1, size + 1), "N")
    observed = observed.reshape(-1, size + 1)
    left = observed.T @ observed - explained.T @ explained
    root = np.linalg.cholesky(left[:size, :size] + np.eye(size) / start_variance)
    start = np.linalg.solve(root.T, np.linalg.solve(root, left[:size, size]) + noise[0])
    whitened = explained[:, size] - explained[:, :size] @ start + noise[1:].ravel()
    return np.vstack([start, start + _solve(factor, whitened, "T").reshape(-1, size) @ step.T])


def _factor(blocks: np.ndarray, loose_ends: tuple[int, ...]) -> np.ndarray:
    """Of the steps' precision plus each date's own, in the first m rows of `blocks` (dates, m + 1, m).

    The upper triangle of each already lies where LAPACK's band storage wants it, so nothing is moved.
    The dates in `loose_ends` have a step on one side only.
    """
    size = blocks.shape[2]
    upper, of_steps, identity = _patterns(size)
    blocks[:, size] = 0
    blocks *= upper
    blocks += of_steps
    for date in loose_ends:
        blocks[date] -= identity
    factor, failed = dpbtrf(blocks.reshape(-1, size + 1).T, lower=True, overwrite_ab=True)
    if failed:
        raise np.linalg.LinAlgError("a path's precision is singular to rounding")
    return factor


@cache
def _patterns(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    shape = size + 1, size
    return np.triu(np.ones(shape)), 2 * np.eye(*shape) - np.eye(*shape, k=-1), np.eye(*shape)


def _solve(factor: np.ndarray, right: np.ndarray, transposed: str) -> np.ndarray:
    return dtbtrs(factor, right, uplo="L", trans=transposed)[0]
