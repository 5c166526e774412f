"""The model y'A₀(s) = x'A₊(s) + ε' Z(s)^-½, its prior, and the conditional posterior of one equation.

Column j of A₀ and A₊ is equation j. It is held as one vector c = (-f, a), so that the row [x' y'] times c is
the equation's disturbance, whose precision is ζ_j. Independent Markov chains, or given dates, move some
equations' precisions and some equations' coefficients. The chains' regimes together form the joint regime s.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import log_determinant, triangular_factor
from bvarlang.numerics.regimes.markov import MarkovChain, RegimeFilter, joint_transition

LOG_2PI = math.log(2 * math.pi)


@dataclass(frozen=True, eq=False)
class Structure:
    """The parameters. All arrays may have a leading axis of draws."""

    equations: np.ndarray  # (blocks, k + n): a block is one equation in one of its own regimes
    precisions: np.ndarray  # (most regimes of any variance, n)
    transitions: tuple[np.ndarray, ...] = ()  # for each chain

    def __len__(self) -> int:
        return len(self.equations)

    def __getitem__(self, index: slice | np.ndarray | int | None) -> Structure:
        transitions = tuple(each[index] for each in self.transitions)
        return Structure(self.equations[index], self.precisions[index], transitions)

    @property
    def transition(self) -> np.ndarray:
        """Of the joint regime."""
        return joint_transition(self.transitions or [np.ones((*self.precisions.shape[:-2], 1, 1))])


def free_directions(restrictions: np.ndarray) -> np.ndarray:
    """A square matrix whose columns are zero or orthonormal, and span all v with `restrictions @ v = 0`.

    An element that is simply excluded stays exactly zero.
    """
    size = restrictions.shape[1]
    involved = np.flatnonzero(restrictions.any(axis=0))
    basis = np.eye(size)
    if involved.size:
        rows = restrictions[:, involved] / np.linalg.norm(restrictions, axis=1, keepdims=True).clip(1e-300)
        _, values, right = np.linalg.svd(rows)
        right[: int((values > 1e-10).sum())] = 0
        basis[np.ix_(involved, involved)] = np.where(np.abs(right.T) > 1e-14, right.T, 0)
    return basis


def equation_basis(on_lagged: np.ndarray, on_current: np.ndarray) -> np.ndarray:
    """(k + n, k + n): the free directions of c under linear restrictions on f and on a."""
    k, n = on_lagged.shape[1], on_current.shape[1]
    basis = np.zeros((k + n, k + n))
    basis[:k, :k], basis[k:, k:] = free_directions(on_lagged), free_directions(on_current)
    return basis


@dataclass(frozen=True, eq=False)
class StructuralForm:
    """The prior is |det A₀|^power times exp(-|prior_rows c|² / 2) for each block. Each ζ is gamma."""

    bases: np.ndarray  # (n, k + n, k + n): c = basis θ. Only the last n columns bear on a
    prior_rows: np.ndarray  # (n, rows, k + n)
    variance_regimes: np.ndarray  # (joint regimes, n): which of its own precisions each equation has there
    coefficient_regimes: np.ndarray  # (joint regimes, n): and which of its own coefficients
    chains: tuple[MarkovChain, ...] = ()
    power: int = 0
    shape: float = 1.0
    rate: float = 1.0
    first_precision_is_one: bool = True

    @property
    def n(self) -> int:
        return len(self.bases)

    @property
    def k(self) -> int:
        return self.bases.shape[1] - self.n

    @property
    def regimes(self) -> int:
        return len(self.variance_regimes)

    @cached_property
    def equation_of(self) -> np.ndarray:
        """(blocks,)."""
        return np.repeat(np.arange(self.n), self.coefficient_regimes.max(axis=0) + 1)

    @cached_property
    def blocks(self) -> np.ndarray:
        """(joint regimes, n): the block that is in force."""
        return np.searchsorted(self.equation_of, np.arange(self.n)) + self.coefficient_regimes

    @property
    def switches_coefficients(self) -> bool:
        return len(self.equation_of) > self.n

    @cached_property
    def is_free(self) -> np.ndarray:
        """(blocks, k + n): the coordinates of θ that are in use."""
        return np.asarray(self.bases.any(axis=1))[self.equation_of]

    @cached_property
    def is_estimated(self) -> np.ndarray:
        """Which of the precisions are."""
        counts = self.variance_regimes.max(axis=0) + 1
        own = np.arange(counts.max())[:, None]
        return (own < counts) & (own >= self.first_precision_is_one)

    @cached_property
    def _owners(self) -> np.ndarray:
        return np.arange(len(self.is_estimated))[:, None, None] == self.variance_regimes

    def by_own_regime(self, cells: np.ndarray) -> np.ndarray:
        """Sums of cells (..., joint regimes, 1 or n), in the shape of the precisions."""
        return (self._owners * cells[..., None, :, :]).sum(axis=-2)

    def precisions_by_regime(self, precisions: np.ndarray) -> np.ndarray:
        """(..., joint regimes, n)."""
        return precisions[..., self.variance_regimes, np.arange(self.n)]

    def disturbances(self, equations: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """(..., T, joint regimes or 1, n)."""
        values = rows @ equations.mT
        return values[..., self.blocks] if self.switches_coefficients else values[..., None, :]

    def log_densities(self, squares: np.ndarray, structure: Structure) -> np.ndarray:
        """(..., T, joint regimes), of the observations, from the squares of the disturbances."""
        precisions = self.precisions_by_regime(structure.precisions)
        blocks = self.blocks if self.switches_coefficients else self.blocks[:1]
        volumes = np.linalg.slogdet(structure.equations[..., blocks, self.k :])[1]
        heights = volumes + (np.log(precisions).sum(axis=-1) - self.n * LOG_2PI) / 2
        if self.switches_coefficients:
            return heights[..., None, :] - np.einsum("...trj,...rj->...tr", squares, precisions) / 2
        return heights[..., None, :] - squares[..., 0, :] @ (precisions.mT / 2)

    def filter(self, draws: Structure, rows: np.ndarray) -> RegimeFilter:
        squares = self.disturbances(draws.equations, rows) ** 2
        return RegimeFilter(self.log_densities(squares, draws), draws.transition)

    def prior_squares(self, equations: np.ndarray) -> np.ndarray:
        """(..., blocks): |prior_rows c|²."""
        misfit = self.prior_rows[self.equation_of] @ equations[..., None]
        return (misfit**2).sum(axis=(-2, -1))

    def log_prior(self, draws: Structure) -> np.ndarray:
        """A density of θ, the precisions and the probabilities of the moves. It is whole if `power` is 0."""
        value = self._log_normal_constant - self.prior_squares(draws.equations).sum(axis=-1) / 2
        if self.power:
            value = value + self.power * np.linalg.slogdet(draws.equations[..., self.k :])[1]
        precisions, constant = draws.precisions[..., self.is_estimated], self.shape * math.log(self.rate)
        gamma = (
            constant
            - math.lgamma(self.shape)
            + (self.shape - 1) * np.log(precisions)
            - self.rate * precisions
        )
        moves = sum(chain.log_prior(each) for chain, each in zip(self.chains, draws.transitions, strict=True))
        return value + gamma.sum(axis=-1) + moves

    @cached_property
    def _log_normal_constant(self) -> float:
        if not self.prior_rows.any():  # a flat prior
            return 0.0
        factors = self.factors(self.prior_rows)[self.equation_of]
        return float(log_determinant(factors).sum() - self.is_free.sum() * LOG_2PI / 2)

    def factors(self, rows: np.ndarray) -> np.ndarray:
        """(n, k + n, k + n): triangular factors in θ of each equation's rows, with 1 where θ is unused."""
        unused = np.eye(self.k + self.n) * ~self.bases.any(axis=1, keepdims=True)
        return triangular_factor(np.concatenate([rows @ self.bases, unused], axis=1))

    def posterior_factors(self, rows: np.ndarray) -> np.ndarray:
        """Those of the prior and these observations, if every precision were 1."""
        data = np.broadcast_to(triangular_factor(rows), self.bases.shape)
        return self.factors(np.concatenate([self.prior_rows, data], axis=1))


class EquationConditionals:
    """Given the regimes and precisions, each block is c = G z, with z standard normal but for |det A₀|^T.

    It works in coordinates in which the posterior without regimes has unit precision. So the cross products
    that it forms are well conditioned, however collinear the series are. The arrays that its methods take may
    have a leading axis, for several chains that run side by side.
    """

    def __init__(self, form: StructuralForm, rows: np.ndarray) -> None:
        self.form = form
        factors, k = form.posterior_factors(rows), form.k
        self._directions = (form.bases @ np.linalg.inv(factors))[form.equation_of]
        self._from_a = (factors[:, k:, k:] @ form.bases[:, k:, k:].mT)[form.equation_of]
        self.set_prior(form.prior_rows)
        self._rows, self._projected = rows, rows @ self._directions
        # Joint regimes that have the same coefficients share one determinant.
        self.patterns, pattern_of = np.unique(form.blocks, axis=0, return_inverse=True)
        self._has_pattern = np.eye(len(self.patterns))[pattern_of.ravel()]
        self._enters = (self.patterns[:, form.equation_of] == np.arange(len(form.is_free))).astype(float)
        self._containing = [np.flatnonzero(each) for each in self._enters.T]
        self._in_force = (form.blocks[:, form.equation_of] == np.arange(len(form.is_free))).T

    def set_prior(self, prior_rows: np.ndarray) -> None:
        projected = prior_rows[self.form.equation_of] @ self._directions
        self._prior = projected.mT @ projected + np.eye(projected.shape[2]) * ~self.form.is_free[:, None]

    def weights(self, precisions: np.ndarray) -> np.ndarray:
        """(blocks, joint regimes): the weight of an observation, or 0 where the block is not in force."""
        return self.form.precisions_by_regime(precisions).mT[..., self.form.equation_of, :] * self._in_force

    def roots(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """G (blocks, k + n, k + n), for the weights (blocks, T) of the observations."""
        if rows is not self._rows:
            self._rows, self._projected = rows, rows @ self._directions
        precision = (self._projected.mT * weights[..., None, :]) @ self._projected + self._prior
        return self._directions @ np.linalg.inv(np.linalg.cholesky(precision).mT)

    def powers(self, counts: np.ndarray) -> np.ndarray:
        """Of each pattern's determinant, from the observations in each joint regime."""
        return counts @ self._has_pattern + self.form.power

    def _determinants(self, a: np.ndarray, block: int, root: np.ndarray) -> np.ndarray:
        """(patterns with this block, n): each determinant, over its present value, is a row times z."""
        inverses = np.linalg.inv(a[..., self.patterns[self._containing[block]], :])
        return inverses[..., self.form.equation_of[block]] @ root

    def _present(self, a: np.ndarray, block: int, root: np.ndarray) -> np.ndarray:
        """(n, 1): the z of the block as it stands."""
        from_a, unused = self._from_a[block], np.diag(~self.form.is_free[block, self.form.k :])
        return np.linalg.solve(from_a @ root + unused, from_a @ a[..., block, :, None])

    def draw(
        self, a: np.ndarray, roots: np.ndarray, powers: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, float]:
        """Each block given the others, from their present a (blocks, n), as Waggoner and Zha (2003) do.

        Returns the equations and the share of moves that were accepted. A block that enters several
        determinants has no exact draw, so the draw for their average is a Metropolis proposal.
        """
        k, a, noise, refused = self.form.k, a.copy(), rng.standard_normal((*roots.shape[:-1], 1)), 0.0
        lengths = np.sqrt(rng.chisquare(powers @ self._enters + 1))[..., None, None]
        for block, patterns in enumerate(self._containing):
            root, z = roots[..., block, k:, k:], noise[..., block, k:, :]
            direction = rows = self._determinants(a, block, root)
            if len(patterns) > 1:
                own = powers[..., None, patterns]
                direction = _highest(rows, own + 0.01, _between(rows, own + 0.01), 3).mT
            direction = direction / np.sqrt(direction @ direction.mT)
            z += direction.mT * (lengths[..., block, :, :] - direction @ z)
            if len(patterns) > 1:
                present = self._present(a, block, root)
                before, after = (
                    own @ np.log(np.abs(rows @ each / (direction @ each))) for each in (present, z)
                )
                stays = after - before < -rng.standard_exponential(after.shape)
                z[:], refused = np.where(stays, present, z), refused + stays.mean()
            a[..., block, :] = (root @ z)[..., 0]
        return (roots @ noise)[..., 0], 1 - refused / len(self._containing)

    def improved(self, a: np.ndarray, roots: np.ndarray, powers: np.ndarray) -> np.ndarray:
        """The equations of one model after each block in turn has moved to its conditional mode."""
        k, a, modes = self.form.k, a.copy(), np.zeros((*roots.shape[:2], 1))
        for block, root in enumerate(roots[:, k:, k:]):
            rows, own = self._determinants(a, block, root), powers[None, self._containing[block]]
            if own.size == 1:
                modes[block, k:] = rows.T * np.sqrt(own / (rows @ rows.T))
            else:
                modes[block, k:] = _highest(rows, own, self._present(a, block, root), 4)
            a[block] = root @ modes[block, k:, 0]
        return (roots @ modes)[..., 0]


def _between(rows: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """A first guess at `_highest`, which depends on no row's length or sign."""
    units = rows / np.linalg.norm(rows, axis=-1, keepdims=True)
    heaviest = np.take_along_axis(units, powers.argmax(axis=-1, keepdims=True), axis=-2)
    mean = (powers * np.sign(heaviest @ units.mT)) @ units
    return mean.mT * np.sqrt(powers.sum(axis=-1, keepdims=True) / (mean @ mean.mT))


def _highest(rows: np.ndarray, powers: np.ndarray, z: np.ndarray, steps: int) -> np.ndarray:
    """Newton's steps towards the z (n, 1) that maximises Σ power log |row z| - z'z / 2."""
    for _ in range(steps):
        slopes = rows / (rows @ z)
        z = z + np.linalg.solve(slopes.mT * powers @ slopes + np.eye(z.shape[-2]), (powers @ slopes).mT - z)
    return z


def draw_impact_columns(
    whitening: np.ndarray,
    precisions: np.ndarray,
    power: float,
    zeros: Sequence[np.ndarray],
    rng: np.random.Generator,
) -> np.ndarray:
    """W = A₀' after each column of B = W⁻¹ has been drawn given the others, with `zeros[j] @ B[:, j] = 0`.

    The free elements of B have the density |det W|^power exp(-Σ w_i' precisions_i w_i / 2). A new column j
    multiplies equation j by γ and adds δ_i times it to each other equation i. Then γ² is gamma, and δ is
    normal under linear restrictions.
    """
    n = len(whitening)
    for shock, restrictions in enumerate(zeros):
        own, others = whitening[shock], np.arange(n) != shock
        pulled = precisions @ own
        curvatures = pulled @ own
        deviations = curvatures**-0.5 * others
        standard = rng.standard_normal(n) - np.vecdot(whitening, pulled) * deviations
        if len(restrictions):
            barred = np.linalg.qr((restrictions @ np.linalg.inv(whitening) * deviations).T)[0]
            standard -= barred @ (barred.T @ standard)
        change = standard * deviations
        change[shock] = math.sqrt(rng.chisquare(power - n + len(restrictions)) / curvatures[shock]) - 1
        whitening = whitening + change[:, None] * own
    return whitening


def draw_rotation(disturbances: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """An orthogonal matrix that turns random pairs of equations, whose disturbances and weights are (T, n).

    That changes neither Φ nor Σ, so only the variances judge it, and twice each angle is von Mises. Without
    this move shocks that are weakly identified would hardly mix.
    """
    n = disturbances.shape[1]
    first, second = rng.permutation(n)[: n // 2 * 2].reshape(2, -1)
    one, other, gap = disturbances[:, first], disturbances[:, second], weights[:, first] - weights[:, second]
    along, across = (gap * (other**2 - one**2)).sum(axis=0) / 4, -(gap * one * other).sum(axis=0) / 2
    angles = rng.vonmises(np.arctan2(across, along), np.hypot(along, across)) / 2
    rotation, cosines, sines = np.eye(n), np.cos(angles), np.sin(angles)
    rotation[first, first] = rotation[second, second] = cosines
    rotation[first, second], rotation[second, first] = sines, -sines
    return rotation
