"""A random walk in standard units: its prior, and the draws of its path and of its innovations' covariance.

    z_0 ~ N(0, v I)      z_t = z_t-1 + C η_t      η_t ~ N(0, I)

C is the lower Cholesky factor of that covariance. Paths are (1 + T, m), and start at date 0.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.banded import BandedCholesky, BandedNormal
from bvarlang.numerics.sampler.multiple_try import multiple_try
from bvarlang.numerics.triangles import cholesky, inverse_of_lower, principal_axes

_TRIES = 24
_AXIS_SPREAD = 1.0  # of the log of the factor on an axis
# If the prior's precision of the level is smaller than this, beside that of the innovations, it would be
# lost to rounding.
_FAINTEST_LEVEL = 1e-9


@dataclass(frozen=True, eq=False)
class RandomWalkPrior:
    """C C' is block diagonal, and each block has the inverse Wishart prior IW(drift² df I, df)."""

    start_variance: float  # v
    drift: float
    blocks: np.ndarray  # (m,): the block of each element, in rising order
    df: np.ndarray  # (m,): the degrees of freedom of each element's block

    @property
    def size(self) -> int:
        return len(self.blocks)

    @cached_property
    def members(self) -> np.ndarray:
        """(blocks, m): 1 where an element belongs to a block."""
        return (np.unique(self.blocks)[:, None] == self.blocks).astype(float)

    @cached_property
    def _scale(self) -> np.ndarray:
        return np.diag(self.drift**2 * self.df)

    @cached_property
    def _together(self) -> np.ndarray:
        return self.members.T @ self.members

    @cached_property
    def _below(self) -> np.ndarray:
        return np.tril(self._together, -1)

    @cached_property
    def _bartlett_df(self) -> np.ndarray:
        return self.df - self._below.sum(axis=0)

    def draw_path(
        self, loadings: np.ndarray, seen: np.ndarray, root: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Given C, if `seen` (T, r) is `loadings` (T, r, m) times the path plus standard normal noise."""
        noise = rng.standard_normal((len(seen) + 1, self.size))
        return path_from_noise(loadings, seen, root, self.start_variance, noise)

    def draw_innovation_cholesky(self, path: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """C given the whole path."""
        scatter_root, triangles = self._inverse_wishart(path, len(path) - 1, 1, rng)
        return scatter_root @ inverse_of_lower(triangles[0])

    def _inverse_wishart(
        self, path: np.ndarray, innovations: int, count: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """R and `count` of Bartlett's triangles B. Each R B⁻¹ is a draw of C given so many innovations."""
        changes = path[1:] - path[:-1]
        triangles = rng.standard_normal((count, self.size, self.size)) * self._below
        squares = rng.chisquare(self._bartlett_df + innovations, (count, self.size))
        triangles.reshape(count, -1)[:, :: self.size + 1] = np.sqrt(squares)
        return cholesky(changes.T @ changes * self._together + self._scale), triangles

    def redraw_fast_waves(
        self,
        path: np.ndarray,
        root: np.ndarray,
        waves: np.ndarray,
        log_likelihood: Callable[[np.ndarray], np.ndarray],
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Draws C anew, and the fast waves of the path with it. The third result says how many blocks moved.

        Given a whole path C can barely move, because the path's roughness reveals it. But the data pin down
        only the path's slow cosine `waves`. So those stay as they are, and the
        rest stays as it is in units of C. Candidates for C come from its distribution given the slow waves,
        and one is chosen by its likelihood.

        `log_likelihood` takes paths (tries, m, 1 + T) to a term for each block, (tries, blocks).
        """
        slow = waves.T @ (waves @ path)
        scatter_root, triangles = self._inverse_wishart(slow, len(waves) - 1, _TRIES, rng)
        roots = scatter_root @ np.linalg.inv(triangles.mT).mT
        roots[0] = root
        fast = inverse_of_lower(root) @ (path - slow).T
        paths = (roots.reshape(-1, self.size) @ fast).reshape(_TRIES, self.size, -1) + slow.T
        with np.errstate(over="ignore", invalid="ignore"):  # such a candidate is never chosen
            heights = log_likelihood(paths) - paths[:, :, 0] ** 2 @ self.members.T / (2 * self.start_variance)
        chosen = (np.fmax(heights, -np.inf) + rng.gumbel(size=heights.shape)).argmax(axis=0)
        rows = chosen[self.members.argmax(axis=0)], np.arange(self.size)
        return paths[rows].T, roots[rows], np.count_nonzero(chosen) / len(chosen)

    def interweave(
        self,
        path: np.ndarray,
        root: np.ndarray,
        log_likelihood: Callable[[np.ndarray], np.ndarray],
        spread: float,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Multiplies each element's swings about its mean, and its row of C, by a factor (Yu and Meng 2011).

        If the elements move nearly in step, C and the path each pin down the other's proportions, and only
        this move changes them. `log_likelihood` takes paths (tries, m, 1 + T) to a term for each element.
        """
        mean = path.sum(axis=0)[:, None] / len(path)
        swings, inverse = path.T - mean, inverse_of_lower(root)
        rate = self.drift**2 / 2 * self.df * np.vecdot(inverse.T, inverse.T)

        def log_density(logs: np.ndarray) -> np.ndarray:
            factors = np.exp(logs)
            paths = mean + factors * swings
            of_start = paths[..., 0] ** 2 / (2 * self.start_variance)
            return log_likelihood(paths) - self.df * logs[..., 0] - rate / factors[..., 0] ** 2 - of_start

        with np.errstate(over="ignore", invalid="ignore"):  # such a candidate is never chosen
            factors = np.exp(multiple_try(log_density, np.zeros((self.size, 1)), spread, rng, _TRIES))
        return (mean + factors * swings).T, factors * root

    def rescale_axis(
        self,
        path: np.ndarray,
        root: np.ndarray,
        log_likelihood: Callable[[np.ndarray], np.ndarray],
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Like `interweave`, but along one principal axis of C C', which must be a single block.

        This lets a movement of one element apart from the others appear and vanish.
        """
        (axes, deviations), chosen = principal_axes(root), int(rng.integers(self.size))
        axis, variances, df = axes[:, chosen, None], deviations**2, self.df[0]
        along = path @ axis[:, 0]
        swings = axis * (along - along.sum() / len(path))
        others, rest = variances[np.arange(self.size) != chosen], path.T - swings

        def log_density(logs: np.ndarray) -> np.ndarray:
            factors = np.exp(logs)
            paths, variance = rest + factors[..., None] * swings, variances[chosen] * factors**2
            # The eigenvalues of an inverse Wishart matrix repel one another.
            of_axis = np.log(np.abs(variance - others)).sum(axis=1, keepdims=True)
            of_axis -= (df + self.size - 1) * logs + self.drift**2 * df / 2 / variance
            of_paths = log_likelihood(paths) - paths[..., 0] ** 2 / (2 * self.start_variance)
            return of_axis[:, 0] + of_paths.sum(axis=1)

        with np.errstate(over="ignore", invalid="ignore"):  # such a candidate is never chosen
            factor = np.exp(multiple_try(log_density, np.zeros(1), _AXIS_SPREAD, rng, _TRIES)[0])
        deviations[chosen] *= factor
        return (rest + factor * swings).T, cholesky(axes * deviations**2 @ axes.T)


def path_from_noise(
    loadings: np.ndarray, seen: np.ndarray, root: np.ndarray, start_variance: float, noise: np.ndarray
) -> np.ndarray:
    """The draw of `RandomWalkPrior.draw_path` that this standard normal noise gives.

    The unknowns are C⁻¹ z_t. Their innovations are independent, which halves the width of the band.
    """
    size = len(root)
    on_unknowns = (loadings.reshape(-1, size) @ root).reshape(loadings.shape)
    start = root.T @ root / start_variance
    if start.diagonal().min() < _FAINTEST_LEVEL:
        return _with_level_apart(loadings, on_unknowns, seen, root, start_variance, noise)
    blocks, linear = np.empty((len(noise), size + 1, size)), np.zeros(noise.shape)
    blocks[0, :size] = start
    # NumPy multiplies an array by its own transpose in a slower way than by a copy.
    np.matmul(on_unknowns.mT, on_unknowns.copy(), out=blocks[1:, :size])
    np.matmul(seen[:, None], on_unknowns, out=linear[1:, None])
    conditional = BandedNormal(_band(blocks, loose_ends=(0, -1)), linear.ravel())
    return conditional.from_noise(noise.ravel()).reshape(noise.shape) @ root.T


def _with_level_apart(
    loadings: np.ndarray,
    on_unknowns: np.ndarray,
    seen: np.ndarray,
    root: np.ndarray,
    start_variance: float,
    noise: np.ndarray,
) -> np.ndarray:
    """The same distribution, however small C is, at three times the cost: z_0 first, and then the rest."""
    size = len(root)
    blocks = np.empty((len(seen), size + 1, size))
    blocks[:, :size] = on_unknowns.mT @ on_unknowns
    factor = BandedCholesky(_band(blocks, loose_ends=(-1,)))
    observed = np.dstack([loadings, seen])
    explained = factor.solve_lower((on_unknowns.mT @ observed).reshape(-1, size + 1))
    observed = observed.reshape(-1, size + 1)
    left = observed.T @ observed - explained.T @ explained
    of_start = cholesky(left[:size, :size] + np.eye(size) / start_variance)
    start = np.linalg.solve(of_start.T, np.linalg.solve(of_start, left[:size, size]) + noise[0])
    whitened = explained[:, size] - explained[:, :size] @ start + noise[1:].ravel()
    return np.vstack([start, start + factor.solve_upper(whitened).reshape(-1, size) @ root.T])


def _band(blocks: np.ndarray, loose_ends: tuple[int, ...]) -> np.ndarray:
    """Adds the innovations' precision to each date's own, which the first m rows of each block hold.

    `blocks` is (dates, m + 1, m), so that the upper triangle of each already lies where the band wants it.
    The dates in `loose_ends` have an innovation on one side only.
    """
    size = blocks.shape[2]
    upper, of_innovations, identity = _patterns(size)
    blocks[:, size] = 0
    blocks *= upper
    blocks += of_innovations
    for date in loose_ends:
        blocks[date] -= identity
    return blocks.reshape(-1, size + 1)


@cache
def _patterns(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    shape = size + 1, size
    return np.triu(np.ones(shape)), 2 * np.eye(*shape) - np.eye(*shape, k=-1), np.eye(*shape)
