"""Regimes that follow a Markov chain: Hamilton's (1989) filter, the smoother, and draws of whole paths.

A transition matrix has a row for the regime that is left and a column for the one that is entered. All
regimes are equally likely in the period before the first observation, which is period 0.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from bvarlang.common.records import dataclass

_LEAST_LOG_RATIO = -300.0  # between the densities of two regimes, so that no step can underflow
_RESCALE_BELOW = 1e-120
_PERIODS_AT_ONCE = 400


def _recursion(
    first: np.ndarray, transition: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """x_t = weights_t * (x_t-1 @ transition) from x_1 = weights_1 * first, for a stack of problems.

    Returns each x_t divided by its sum, and the log of the last sum. The recursion is a banded triangular
    system, which LAPACK solves far faster than a loop; it is restarted before x can underflow.
    """
    from scipy.linalg.lapack import dtbtrs

    problems, periods, h = weights.shape
    shares, log_sum, done = np.empty_like(weights), np.zeros(problems), 0
    while done < periods:
        part = weights[:, done : done + _PERIODS_AT_ONCE]
        band, right = np.zeros((*part.shape, 2 * h)), np.zeros(part.shape)
        for left in range(h):
            band[:, :-1, left, h - left : 2 * h - left] = part[:, 1:] * -transition[:, None, left]
        right[:, 0] = part[:, 0] * first
        solved = dtbtrs(band.reshape(-1, 2 * h).T, right.ravel(), uplo="L", diag="U")[0].reshape(part.shape)
        sums = solved @ np.ones(h)
        small = (sums < _RESCALE_BELOW).any(axis=0)
        sound = max(1, int(small.argmax())) if small.any() else len(small)
        shares[:, done : done + sound] = solved[:, :sound] / sums[:, :sound, None]
        log_sum += np.log(sums[:, sound - 1])
        done += sound
        first = (shares[:, done - 1, None] @ transition)[:, 0]
    return shares, log_sum


class RegimeFilter:
    """Of log densities (models, T, regimes) and transition matrices (models, regimes, regimes)."""

    def __init__(self, log_densities: np.ndarray, transition: np.ndarray) -> None:
        largest = reduce(np.maximum, log_densities.transpose(2, 0, 1))
        self._weights = np.exp(np.maximum(log_densities - largest[..., None], _LEAST_LOG_RATIO))
        self.transition = transition
        self.filtered, log_sum = _recursion(transition.mean(axis=1), transition, self._weights)
        self.log_likelihood: np.ndarray = log_sum + largest.sum(axis=1)

    @cached_property
    def _earlier(self) -> np.ndarray:
        """(models, T, regimes): the filtered probabilities of periods 0 to T - 1."""
        models, _, h = self.filtered.shape
        return np.concatenate([np.full((models, 1, h), 1 / h), self.filtered[:, :-1]], axis=1)

    @cached_property
    def _revisions(self) -> np.ndarray:
        """The smoothed probabilities over the predicted ones."""
        later = _recursion(np.ones(1), self.transition.mT, self._weights[:, ::-1])[0][:, ::-1]
        return later / np.einsum("mtr,mtr->mt", later, self._earlier @ self.transition)[..., None]

    @property
    def smoothed(self) -> np.ndarray:
        """(models, T, regimes): the probabilities given all observations."""
        return (self._earlier @ self.transition) * self._revisions

    @property
    def expected_moves(self) -> np.ndarray:
        """(models, regimes, regimes): how often each transition is expected to have happened."""
        return self.transition * (self._earlier.mT @ self._revisions)

    def draw_paths(self, rng: np.random.Generator) -> np.ndarray:
        """(models, 1 + T): the regimes of periods 0 to T, drawn backwards (Chib 1996)."""
        models, periods, h = self.filtered.shape
        uniform = rng.random((models, periods, 1))
        # For every period, the regime that would be drawn before each regime of the next.
        thresholds = uniform * (self._earlier @ self.transition)
        below, before = np.zeros_like(thresholds), np.zeros(thresholds.shape, dtype=int)
        for regime in range(h - 1):
            below += self._earlier[..., regime, None] * self.transition[:, None, regime]
            before += below <= thresholds
        paths = []
        for regime, table in zip(draw_regimes(self.filtered[:, -1], rng).tolist(), before, strict=True):
            path, flat = [regime], table.ravel().tolist()
            for start in range((periods - 1) * h, -1, -h):
                regime = flat[start + regime]
                path.append(regime)
            paths.append(path[::-1])
        return np.array(paths)


def draw_regimes(probabilities: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One regime for each row of probabilities."""
    return (probabilities[:, :-1].cumsum(axis=1) <= rng.random((len(probabilities), 1))).sum(axis=1)


def first_guesses(sizes: np.ndarray, regimes: int, number: int, rng: np.random.Generator) -> np.ndarray:
    """(T, regimes): probabilities that a search starts from, given the size of each period's residuals.

    Searches take turns: they split the periods by their recent sizes, by date, or into random spells.
    """
    periods = len(sizes)
    if number % 4 in (0, 2):
        width = min(periods, (5, 1, 11, 3)[number // 2 % 4])
        ranks = np.convolve(np.sqrt(sizes), np.ones(width), "same").argsort().argsort() / periods
        path = (regimes * ranks ** (2 + number % 3)).astype(int)  # the turbulent regimes are the rarer
    elif number == 1:
        path = np.arange(periods) * regimes // periods
    else:
        cuts = np.sort(rng.integers(periods, size=regimes + rng.integers(4)))
        path = (np.searchsorted(cuts, np.arange(periods)) + rng.integers(regimes)) % regimes
    return 0.9 * np.eye(regimes)[path] + 0.1 / regimes


def ergodic(transition: np.ndarray) -> np.ndarray:
    """(..., regimes): the long-run share of each regime, starting from equal probabilities."""
    power = (transition + np.eye(transition.shape[-1])) / 2  # which has the same limit, and cannot cycle
    for _ in range(40):
        power = power @ power
        power /= power.sum(axis=-1, keepdims=True)
    return power.mean(axis=-2)


@dataclass(frozen=True, eq=False)
class MarkovChain:
    """The prior of a transition matrix. Each regime has a few kinds of move, with Dirichlet probabilities.

    Row i of the matrix is `fixed[i] + probabilities[i] @ moves[i]`.
    """

    concentration: np.ndarray  # (regimes, kinds); 0 for a kind of move that a regime lacks
    moves: np.ndarray  # (regimes, kinds, regimes): how each kind is spread over the next regimes
    fixed: np.ndarray  # (regimes, regimes)

    @property
    def regimes(self) -> int:
        return len(self.fixed)

    def transition(self, weights: np.ndarray) -> np.ndarray:
        """From weights (..., regimes, kinds) that are proportional to the probabilities."""
        totals = weights.sum(axis=-1, keepdims=True)
        return (
            self.fixed + ((weights / np.where(totals > 0, totals, 1))[..., None, :] @ self.moves)[..., 0, :]
        )

    def by_kind(self, cells: np.ndarray) -> np.ndarray:
        """Counts or probabilities (..., regimes, regimes), summed over each kind of move."""
        return ((self.moves > 0) @ cells[..., None])[..., 0]

    def draw(self, counts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.transition(rng.standard_gamma(self.concentration + self.by_kind(counts)))

    def most_likely(self, counts: np.ndarray) -> np.ndarray:
        weights = np.maximum(self.concentration - 1 + self.by_kind(counts), 1e-12)
        return self.transition(weights * (self.concentration > 0))

    def probabilities(self, transition: np.ndarray) -> np.ndarray:
        """(..., regimes, kinds), with 1 for a kind that a regime lacks."""
        weights = self.by_kind(transition)
        totals = weights.sum(axis=-1, keepdims=True)
        return np.where(self.concentration > 0, weights / np.where(totals > 0, totals, 1), 1.0)

    def log_prior(self, transition: np.ndarray) -> np.ndarray:
        rows = [row[row > 0] for row in self.concentration if row.any()]
        constant = sum(math.lgamma(row.sum()) - sum(map(math.lgamma, row)) for row in rows)
        return constant + ((self.concentration - 1) * np.log(self.probabilities(transition))).sum(
            axis=(-2, -1)
        )


def free_chain(regimes: int, duration: float) -> MarkovChain:
    """Any regime can follow any other. At the prior's mean each lasts `duration` periods on average."""
    concentration = np.ones((regimes, regimes))
    np.fill_diagonal(concentration, (duration - 1) * (regimes - 1))
    return MarkovChain(concentration, np.tile(np.eye(regimes), (regimes, 1, 1)), np.zeros((regimes, regimes)))


def neighbour_chain(durations: Sequence[float], fixed: Sequence[tuple[int, int, float]] = ()) -> MarkovChain:
    """A regime stays, or moves to either neighbour with equal probability (Sims, Waggoner and Zha 2008).

    `fixed` holds transitions (from, to, probability) that are given. The free ones share what is left.
    """
    h = len(durations)
    given, is_free = np.zeros((h, h)), np.ones((h, h), dtype=bool)
    for left, entered, probability in fixed:
        given[left, entered], is_free[left, entered] = probability, False
    distance = np.abs(np.subtract.outer(np.arange(h), np.arange(h)))
    stays, leaves = is_free & (distance == 0), is_free & (distance == 1)
    leaves |= is_free & ~(stays | leaves).any(axis=1, keepdims=True)  # what is left must go somewhere
    left_over = 1 - given.sum(axis=1)
    targets = np.stack([stays, leaves], axis=1) & (left_over > 1e-12)[:, None, None]
    moves = targets / np.maximum(targets.sum(axis=2, keepdims=True), 1) * left_over[:, None, None]
    concentration = np.column_stack([(np.array(durations) - 1) * max(h - 1, 1), np.ones(h)])
    return MarkovChain(concentration * targets.any(axis=2), moves, given)


def joint_transition(transitions: Sequence[np.ndarray]) -> np.ndarray:
    """Of independent chains, each (..., h, h): their Kronecker product, with the first chain slowest."""

    def product(slow: np.ndarray, fast: np.ndarray) -> np.ndarray:
        cells = slow[..., :, None, :, None] * fast[..., None, :, None, :]
        return cells.reshape(*cells.shape[:-4], cells.shape[-1] * cells.shape[-2], -1)

    return reduce(product, transitions)


def of_one_chain(cells: np.ndarray, sizes: Sequence[int], chain: int) -> np.ndarray:
    """Counts (..., H, H) of joint transitions, summed over all chains but one."""
    split = math.prod(sizes[:chain]), sizes[chain], math.prod(sizes[chain + 1 :])
    return cells.reshape(*cells.shape[:-2], *split, *split).sum(axis=(-6, -4, -3, -1))
