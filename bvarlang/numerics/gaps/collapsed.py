"""Moves of the parameters with the missing values integrated out, under a conjugate prior.

Call a series sparse if many of its values are missing, as those of a quarterly series are in a monthly model.
Given its drawn values its equation looks well determined, though the data say little about it, so a plain
Gibbs sampler crawls. These moves do not condition on those values.

They work with the structural form, in which the sparse series come last. With Σ = L L' in that order,

    shocks = [X Y] Π,    Π = [-Φ; I] L'⁻¹,

and the conjugate prior of Π is normal, apart from a power of each diagonal element of L⁻¹.

1. The shocks are linear in the missing values and in the sparse equations' coefficients on the other series,
   which include their covariances with them. So the two are jointly normal, and are drawn together.
2. The coefficients on the sparse series themselves, which include their variances, take a Metropolis step
   with all of that integrated out. Its proposal is fitted during the burn-in, and is fixed after it.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np
from scipy.linalg.lapack import dtrtrs

from bvarlang.common.records import dataclass
from bvarlang.numerics.banded import BandedNormal
from bvarlang.numerics.gaps.pattern import Gaps
from bvarlang.numerics.gaps.unknowns import MissingValueDesign
from bvarlang.numerics.linalg import triangular_factor
from bvarlang.numerics.sampler.chain import ChainState
from bvarlang.numerics.triangles import cholesky, inverse_of_lower

_SPARSE_SHARE = 0.2  # of a series' values that are missing
_JOINT_LAGS = 2  # the prior holds the coefficients on later lags tightly enough for them to mix
_MOST_WORK = 8  # of the joint draw, in multiples of the arithmetic of a plain sweep
_MOST_CANDIDATES = 40  # coefficients among which the Metropolis step looks for slow directions
_MOST_DIRECTIONS = 10
_SLOW = 2.5  # the posterior variance along a direction, over the variance given the missing values
_SLOWNESS_FOR_A_PROPOSAL, _MOST_PROPOSALS = 14.0, 2.0  # in a sweep: slower chains repay more of them
_WIDENING = 1.2  # of the proposal, since a short burn-in sees too little of the tails
_PROPOSAL_DF = 5
_SWEEPS_BETWEEN_FITS = 50


def collapsed_moves(gaps: Gaps, lags: int) -> CollapsedMoves | None:
    """The moves for these data, unless no series is sparse or so many are that they would cost too much."""
    unknown, n = gaps.unknown[gaps.first :], len(gaps.observations)
    sparse = np.flatnonzero(unknown.mean(axis=0) > _SPARSE_SHARE)
    if not 0 < len(sparse) < n:
        return None
    design = MissingValueDesign(gaps, lags, sparse.tolist())
    plain_work = len(unknown) * (n * (lags + 1)) ** 2 + design.count * design.height**2
    for joint_lags in range(min(_JOINT_LAGS, lags), -1, -1):
        coefficients = len(sparse) * (n - len(sparse)) * (joint_lags + 1)
        if 0 < design.count * coefficients**2 <= _MOST_WORK * plain_work:
            return CollapsedMoves(design, sparse, n, lags, joint_lags)
    return None


@dataclass(frozen=True, eq=False)
class _Regression:
    """What one sweep conditions on. Its m regressors are those whose coefficients are integrated out."""

    series: np.ndarray
    rows: np.ndarray  # [X Y], and below it the prior's dummy observations
    weights: np.ndarray  # of those rows: 1 over the variance of their shocks
    powers: np.ndarray  # (n,): of the diagonal of L⁻¹, in the posterior density
    weighted: np.ndarray  # (rows, m): the regressors times the weights
    by_unknown: np.ndarray  # (unknowns, reach, m): the rows of `weighted` that each unknown enters
    precision: np.ndarray  # of the coefficients of all sparse equations, given the missing values


@dataclass(frozen=True, eq=False)
class _Integrated:
    """The joint normal distribution of the changes in the coefficients and in the unknowns, at one Π."""

    log_density: float  # of Π with both integrated out, up to a constant
    unknowns: BandedNormal  # if the coefficients do not change
    coupling: np.ndarray  # (unknowns, coefficients): what a change in those takes off the unknowns' noise
    root: np.ndarray  # the Cholesky factor of the coefficients' marginal precision
    whitened_mean: np.ndarray


@dataclass(frozen=True, eq=False)
class SlowDirections:
    """Student's t distribution for a few linear combinations of Π, its slow directions, slowest last."""

    centre: np.ndarray  # (directions,)
    coordinates: np.ndarray  # (directions, size of Π): each is standard t under the proposal
    directions: np.ndarray  # (directions, size of Π): the change in Π for a unit of each coordinate
    frequency: float  # how often it is used in a sweep, on average

    def draw(self, current: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        """A proposed Π, and the log of the proposal's density at the current Π over that at the proposed.

        It moves only a random number of the slowest directions, since fewer are accepted more often.
        """
        moved = slice(-1 - int(rng.integers(len(self.centre))), None)
        old = self.coordinates[moved] @ current.ravel() - self.centre[moved]
        new = rng.standard_normal(len(old)) * math.sqrt(_PROPOSAL_DF / rng.chisquare(_PROPOSAL_DF))
        log_ratio = (
            (_PROPOSAL_DF + len(old)) / 2 * math.log((_PROPOSAL_DF + new @ new) / (_PROPOSAL_DF + old @ old))
        )
        return current + ((new - old) @ self.directions[moved]).reshape(current.shape), log_ratio


class CollapsedMoves:
    def __init__(
        self, design: MissingValueDesign, sparse: np.ndarray, n: int, lags: int, joint_lags: int
    ) -> None:
        self.design, self.sparse, self.joint_lags = design, sparse, joint_lags
        self.order = np.append(np.setdiff1d(np.arange(n), self.sparse), self.sparse)
        self.first = n - len(self.sparse)  # of the sparse equations, among the columns of Π
        # The rows of Π that hold each series at each lag. Those of lag 0 are its last n.
        self.by_lag = np.append(np.arange(-n, 0), np.arange(n * lags)).reshape(lags + 1, n)
        self.diagonal = self.by_lag[0, self.order], np.arange(n)
        self.candidates = self._candidates()
        self.proposal: SlowDirections | None = None
        self._columns = np.empty(0, int)  # of [X Y]: the regressors of the joint draw
        self._basis = np.empty(0)
        self._history: list[np.ndarray] = []

    def _candidates(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of Π's coefficients on sparse series: their own equations' first, by lag."""
        equations, own = range(len(self.order)), range(self.first, len(self.order))
        cells = [(self.by_lag[0, self.order[at]], column) for column in own for at in own if at <= column]
        cells += [(row, column) for row in self.by_lag[1:, self.sparse].ravel() for column in own]
        others = [
            (row, at) for row in self.by_lag[1:, self.sparse].ravel() for at in equations if at not in own
        ]
        if len(cells) + len(others) <= _MOST_CANDIDATES:
            cells += others
        rows, columns = np.array(cells[:_MOST_CANDIDATES]).T
        return rows, columns

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        regression, structural = self.regression(state), self.structural_form(state)
        integrated = self.integrate(structural, regression)
        # The level of a volatility trades off against the size of Σ, so the proposal is for a typical period.
        typical = math.exp(np.log(state.scales).sum() / len(state.scales))
        if state.warming_up:
            self._learn(structural / typical, regression, typical)
        if self.proposal:
            for _ in range(int(self.proposal.frequency + rng.random())):
                proposed, log_ratio = self.proposal.draw(structural / typical, rng)
                proposed *= typical
                if proposed[self.diagonal].min() <= 0:
                    continue
                with suppress(np.linalg.LinAlgError):  # a proposal far out in the tails is rejected
                    there = self.integrate(proposed, regression)
                    if there.log_density - integrated.log_density + log_ratio > -rng.standard_exponential():
                        structural, integrated = proposed, there
        self._draw_jointly(state, structural, integrated, rng)

    def structural_form(self, state: ChainState) -> np.ndarray:
        """The matrix Π, (k + n, n), at the state's Φ and Σ."""
        reordered, whitening = state.root[self.order], np.empty((state.n, state.n))
        whitening[self.order] = inverse_of_lower(cholesky(reordered @ reordered.T)).T
        return np.concatenate([-state.phi @ whitening, whitening])

    def regression(self, state: ChainState) -> _Regression:
        assert state.conjugate_prior
        (dummies, df), n = state.conjugate_prior, state.n
        rows = np.concatenate([state.rows, dummies])
        weights = np.concatenate([state.scales[:, 0] ** -2, np.ones(len(dummies))])
        if not self._basis.size:
            # Series in levels are nearly collinear, so the regressors are taken in an orthonormal basis.
            complete = self.by_lag[: self.joint_lags + 1, self.order[: self.first]]
            self._columns = np.append(complete, np.arange(n * state.lags, len(state.phi)))
            self._basis = np.linalg.inv(triangular_factor(rows[:, self._columns]))
        regressors = rows.take(self._columns, axis=1) @ self._basis
        weighted = regressors * weights[:, None]
        sparse, size = len(self.sparse), regressors.shape[1]
        precision, of_one = np.zeros((sparse * size, sparse * size)), weighted.T @ regressors
        for start in range(0, len(precision), size):
            precision[start : start + size, start : start + size] = of_one
        return _Regression(
            state.series,
            rows,
            weights,
            len(state.rows) + df - n + np.arange(n),
            weighted,
            weighted.take(self.design.rows, axis=0),
            precision,
        )

    def integrate(self, structural: np.ndarray, regression: _Regression) -> _Integrated:
        design, shocks = self.design, regression.rows @ structural
        weighted_shocks = shocks * regression.weights[:, None]
        effects = design.profiles @ structural.take(self.by_lag.ravel(), axis=0)
        unknowns = design.under_shared_scales(effects, weighted_shocks, regression.weights, regression.series)
        on_sparse = effects[:, self.first :].take(design.entries, axis=0).mT
        coupling = unknowns.solve_lower((on_sparse @ regression.by_unknown).reshape(design.count, -1))
        root = cholesky(regression.precision - coupling.T @ coupling)
        gradient = (
            -(shocks[:, self.first :].T @ regression.weighted).ravel() - unknowns.whitened_mean @ coupling
        )
        whitened_mean = dtrtrs(root, gradient, 1)[0]
        log_density = (
            regression.powers @ np.log(structural[self.diagonal])
            - np.vdot(shocks, weighted_shocks) / 2
            + unknowns.log_integral()
            + whitened_mean @ whitened_mean / 2
            - np.log(root.diagonal()).sum()
        )
        return _Integrated(float(log_density), unknowns, coupling, root, whitened_mean)

    def _draw_jointly(
        self, state: ChainState, structural: np.ndarray, integrated: _Integrated, rng: np.random.Generator
    ) -> None:
        count = self.design.count
        noise = rng.standard_normal(count + len(integrated.root))
        change = dtrtrs(integrated.root, integrated.whitened_mean + noise[count:], 1, 1)[0]
        structural[self._columns, self.first :] += self._basis @ change.reshape(len(self.sparse), -1).T
        self.design.apply(state, integrated.unknowns.from_noise(noise[:count] - integrated.coupling @ change))
        impacts = np.empty((state.n, state.n))  # (series, shocks)
        impacts[self.order] = inverse_of_lower(structural[self.diagonal[0]].T)
        state.root, state.precision_prior = cholesky(impacts @ impacts.T), None
        state.set_coefficients(-structural[: -state.n] @ impacts.T)

    def _learn(self, structural: np.ndarray, regression: _Regression, typical: float) -> None:
        """Fits the proposal to the later part of the burn-in so far."""
        self._history.append(structural[self.candidates])
        if len(self._history) % _SWEEPS_BETWEEN_FITS or len(self._history) < 4 * len(self._history[0]):
            return
        draws, (rows, columns) = np.array(self._history[len(self._history) // 4 :]), self.candidates
        changes, given_missing = self._unit_changes(regression, typical)
        spread = triangular_factor(draws - draws.mean(axis=0)).T / math.sqrt(len(draws))
        slowness, axes = np.linalg.eigh(spread.T @ given_missing @ spread)
        axes = axes[:, slowness > _SLOW][:, -_MOST_DIRECTIONS:]
        if not axes.size:
            self.proposal = None
            return
        coordinates = np.zeros((axes.shape[1], *structural.shape))
        coordinates[:, rows, columns] = np.linalg.solve(spread.T, axes).T / _WIDENING
        self.proposal = SlowDirections(
            coordinates[:, rows, columns] @ draws.mean(axis=0),
            coordinates.reshape(len(coordinates), -1),
            _WIDENING * (spread @ axes).T @ changes.reshape(len(rows), -1),
            min(_MOST_PROPOSALS, slowness[-1] / _SLOWNESS_FOR_A_PROPOSAL),
        )

    def _unit_changes(self, regression: _Regression, typical: float) -> tuple[np.ndarray, np.ndarray]:
        """The change in Π for a unit of each candidate, and their precision given the missing values.

        The coefficients on the other regressors follow along, so that the fitted values change least.
        """
        (rows, columns), n, width = self.candidates, len(self.order), regression.rows.shape[1]
        following = np.setdiff1d(np.arange(width - n), self.by_lag[:, self.sparse])
        scaled = regression.rows * (np.sqrt(regression.weights) * typical)[:, None]
        upper, lower = np.split(triangular_factor(scaled[:, np.append(following, rows)]), [len(following)])
        slopes, left = np.linalg.solve(*np.hsplit(upper, [len(following)])), lower[:, len(following) :]
        changes, each = np.zeros((len(rows), width, n)), np.arange(len(rows))
        changes[each[:, None], following, columns[:, None]] = -slopes.T
        changes[each, rows, columns] = 1
        return changes, left.T @ left * (columns[:, None] == columns)
