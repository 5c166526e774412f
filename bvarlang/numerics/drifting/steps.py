"""The steps of the chain: each draws one whole path, and then the covariance of its steps.

    y_t' = x_t' Φ_t + u_t'        A_t u_t ~ N(0, diag exp h_t)

The state holds each path, in standard units, and its C. The mixture's components are drawn just before the
log variances and serve nothing else, which is the order of Del Negro and Primiceri (2015).
"""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.drifting import mixture
from bvarlang.numerics.drifting.random_walk import RandomWalkPrior
from bvarlang.numerics.drifting.training import Training
from bvarlang.numerics.drifting.variation import COEFFICIENTS, LOG_VARIANCES, PHI_PATH, RELATIONS
from bvarlang.numerics.sampler.chain import ChainState, Step

# Among the state's paths, in the data's units, beside Φ_t.
RESIDUALS, A_PATH, DEVIATIONS = "residuals", "A", "deviations of the shocks"
_AT_DATE_0 = " at date 0"
# In a sweep. These paths mix worse than Φ's, above all with 2020, and a round costs a fifth of its draw.
_RELATION_ROUNDS, _VARIANCE_ROUNDS = 2, 3
_RELATION_SPREAD = 0.7  # of the log of a stretch: the data say little of S, and its prior is wide


@dataclass(frozen=True, eq=False)
class WalkStep(Step):
    training: Training
    walk: RandomWalkPrior
    name: ClassVar[str]

    def start(self, state: ChainState) -> None:
        size = self.walk.size
        path = state.paths.get(self.name, np.zeros((state.sample.length, size)))
        step = state.values.get(self.name, self.walk.drift * np.eye(size))
        self.put(state, np.vstack([path[0], path]), step)

    def put(self, state: ChainState, path: np.ndarray, step: np.ndarray) -> None:
        """The path runs from date 0."""
        state.values.update({self.name: step, self.name + _AT_DATE_0: path[0]})
        state.paths[self.name] = path[1:]
        self.publish(state, path[1:])

    @abstractmethod
    def publish(self, state: ChainState, path: np.ndarray) -> None:
        """What the other steps read of it."""


class CoefficientsStep(WalkStep):
    """Φ_t and Q."""

    name = COEFFICIENTS

    def publish(self, state: ChainState, path: np.ndarray) -> None:
        x, y = state.rows[:, : -state.n], state.rows[:, -state.n :]
        state.paths[PHI_PATH] = phi = self.training.phi + self.training.coefficient_changes(path)
        state.paths[RESIDUALS] = y - np.einsum("tk,tkn->tn", x, phi)

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        training, x, y = self.training, state.rows[:, : -state.n], state.rows[:, -state.n :]
        whitening = state.paths[A_PATH] / state.paths[DEVIATIONS][:, :, None]
        seen = np.einsum("tij,tj->ti", whitening, y - x @ training.phi)
        loadings = np.einsum("tij,tk->tijk", whitening @ training.root, x @ training.spread)
        path = self.walk.draw_path(loadings.reshape(*seen.shape, -1), seen, state.values[self.name], rng)
        self.put(state, path, self.walk.draw_innovation_cholesky(path, rng))


class RelationsStep(WalkStep):
    """A_t and S. Each row of A is a regression on the earlier residuals, and all share one solve."""

    name = RELATIONS

    def publish(self, state: ChainState, path: np.ndarray) -> None:
        state.paths[A_PATH] = self.training.relations + self.training.relation_changes(path)

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        if not self.walk.size:
            return
        training, residuals, deviations = self.training, state.paths[RESIDUALS], state.paths[DEVIATIONS]
        seen = (residuals @ training.relations.T / deviations)[:, 1:]
        (row, column), rows = training.free, np.arange(1, state.n)
        regressors = residuals[:, column] @ -training.relations_spread / deviations[:, row]
        loadings = regressors[:, None] * (rows[:, None] == row)
        step, picks = state.values[self.name], (rng.random(len(rows)) * rows).astype(int)
        for turn in range(_RELATION_ROUNDS):
            path = self.walk.draw_path(loadings, seen, step, rng)
            chosen = rows * (rows - 1) // 2 + (picks + turn) % rows
            path, step = self._stretched(
                path, self.walk.draw_innovation_cholesky(path, rng), loadings, seen, chosen, rng
            )
        self.put(state, path, step)

    def _stretched(
        self,
        path: np.ndarray,
        step: np.ndarray,
        loadings: np.ndarray,
        seen: np.ndarray,
        chosen: np.ndarray,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """`chosen` has one element of each row of A, so that their factors are independent."""
        mean = path.sum(axis=0) / len(path)
        swings = path - mean
        effects = np.einsum("trr,tr->rt", loadings[:, :, chosen], swings[1:, chosen])
        left = seen.T - np.einsum("trm,tm->rt", loadings, path[1:]) + effects
        linear, square = np.vecdot(effects, left), np.vecdot(effects, effects) / 2

        def log_likelihood(factors: np.ndarray) -> np.ndarray:
            return factors * (linear - factors * square)

        return self.walk.stretch(mean, swings, step, chosen, log_likelihood, _RELATION_SPREAD, rng)


class LogVariancesStep(WalkStep):
    """h_t and W. The mixture proposes a path, which is accepted or not: so the draw is exact."""

    name = LOG_VARIANCES

    def publish(self, state: ChainState, path: np.ndarray) -> None:
        state.paths[DEVIATIONS] = np.sqrt(self.training.variances * np.exp(path))

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        shocks = np.einsum("tij,tj->ti", state.paths[A_PATH], state.paths[RESIDUALS])
        squares = np.maximum(shocks**2 / self.training.variances, 1e-300)
        path, step = self._rounds(state, np.log(squares), rng)
        mean = path.sum(axis=0) / len(path)
        swings = path - mean
        by_series, squares = swings[1:].T.copy(), (squares / np.exp(mean)).T.copy()
        totals = by_series.sum(axis=1)

        def log_likelihood(factors: np.ndarray) -> np.ndarray:
            return -(factors * totals + np.vecdot(np.exp(-factors[..., None] * by_series), squares)) / 2

        spread = 2 / np.sqrt(len(path))
        with np.errstate(over="ignore"):  # such a candidate has no density, and is never chosen
            path, step = self.walk.stretch(mean, swings, step, slice(None), log_likelihood, spread, rng)
        self.put(state, path, step)

    def _rounds(
        self, state: ChainState, logs: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The path and C, after some rounds of the components, the path and W, given the logs of squares."""
        path = np.concatenate([state.values[self.name + _AT_DATE_0][None], state.paths[self.name]])
        step, fit, identity = state.values[self.name], mixture.Fit(logs - path[1:]), np.eye(state.n)
        for _ in range(_VARIANCE_ROUNDS):
            means, weights = fit.draw_components(rng)
            proposed = self.walk.draw_path(
                weights[:, :, None] * identity, weights * (logs - means), step, rng
            )
            proposed_fit = mixture.Fit(logs - proposed[1:])
            if proposed_fit.log_weight - fit.log_weight > -rng.standard_exponential():
                path, fit = proposed, proposed_fit
            step = self.walk.draw_innovation_cholesky(path, rng)
        return path, step
