"""The steps of the chain: each draws one whole path, and then the covariance of its steps.

    y_t' = x_t' Φ_t + u_t'        A_t u_t ~ N(0, diag exp h_t)

The state holds each path, in standard units, and its C. The mixture's components are drawn just before the
log variances and serve nothing else, which is the order of Del Negro and Primiceri (2015).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from bvarlang.numerics.drifting import mixture
from bvarlang.numerics.drifting.banded import draw_path
from bvarlang.numerics.drifting.training import Training
from bvarlang.numerics.drifting.variation import COEFFICIENTS, LOG_VARIANCES, PHI_PATH, RELATIONS
from bvarlang.numerics.drifting.walk import Walk
from bvarlang.numerics.sampler.chain import ChainState, Step

# Among the state's paths, in the data's units, beside Φ_t.
RESIDUALS, A_PATH, DEVIATIONS = "residuals", "A", "deviations of the shocks"


@dataclass(frozen=True, eq=False)
class WalkStep(Step):
    training: Training
    walk: Walk
    name: ClassVar[str]

    def start(self, state: ChainState) -> None:
        size = self.walk.size
        path = state.paths.get(self.name, np.zeros((state.sample.length, size)))
        step = state.values.get(self.name, self.walk.drift * np.eye(size))
        self.put(state, np.vstack([path[0], path]), step)

    def put(self, state: ChainState, path: np.ndarray, step: np.ndarray) -> None:
        """The path runs from date 0."""
        state.values.update({self.name: step, f"{self.name} at date 0": path[0]})
        state.paths[self.name] = path[1:]
        self.publish(state, path[1:])

    def publish(self, state: ChainState, path: np.ndarray) -> None:
        """What the other steps read of it."""
        raise NotImplementedError

    def path_given(
        self, state: ChainState, loadings: np.ndarray, seen: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        noise = rng.standard_normal((len(seen) + 1, self.walk.size))
        return draw_path(loadings, seen, state.values[self.name], self.walk.start_variance, noise)

    def draw_linear(
        self, state: ChainState, loadings: np.ndarray, seen: np.ndarray, rng: np.random.Generator
    ) -> None:
        """If `seen` is `loadings` times the path, plus standard normal noise."""
        path = self.path_given(state, loadings, seen, rng)
        step, mean = self.walk.draw_step(path, rng), path.mean(axis=0)
        swings = np.einsum("trm,tm->tr", loadings, path[1:] - mean)
        left = seen - (loadings.reshape(-1, len(mean)) @ mean).reshape(seen.shape)
        linear, square = self.by_block(swings * left), self.by_block(swings**2) / 2
        spread = 1 / np.sqrt(self.walk.df @ self.members)[:, None]
        self.put(
            state,
            *self.walk.stretch(path, step, self.members, lambda g: g * (linear - g * square), spread, rng),
        )

    @cached_property
    def members(self) -> np.ndarray:
        return (self.walk.blocks[:, None] == np.unique(self.walk.blocks)).astype(float)

    def by_block(self, terms: np.ndarray) -> np.ndarray:
        return terms.sum(axis=0) if self.members.shape[1] > 1 else terms.sum()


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
        self.draw_linear(state, loadings.reshape(*seen.shape, -1), seen, rng)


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
        earlier = residuals[:, training.free[1]] @ training.relations_spread
        self.draw_linear(state, -earlier[:, None] * self.members.T / deviations[:, 1:, None], seen, rng)


class LogVariancesStep(WalkStep):
    """h_t and W. The mixture proposes a path, which is accepted or not: so the draw is exact."""

    name = LOG_VARIANCES

    def publish(self, state: ChainState, path: np.ndarray) -> None:
        state.paths[DEVIATIONS] = np.sqrt(self.training.variances * np.exp(path))

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        shocks = np.einsum("tij,tj->ti", state.paths[A_PATH], state.paths[RESIDUALS])
        squares = np.maximum(shocks**2 / self.training.variances, 1e-300)
        path = self._moved(state, np.log(squares), rng)
        step, mean = self.walk.draw_step(path, rng), path.mean(axis=0)
        swings, squares = (path[1:] - mean).T.copy(), (squares / np.exp(mean)).T.copy()

        def log_likelihood(factors: np.ndarray) -> np.ndarray:
            fit = np.vecdot(np.exp(-factors[..., None] * swings), squares)
            return -(factors * swings.sum(axis=1) + fit) / 2

        spread = 2 / np.sqrt(len(path))
        self.put(state, *self.walk.stretch(path, step, np.eye(state.n), log_likelihood, spread, rng))

    def _moved(self, state: ChainState, logs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        path = np.vstack([state.values[f"{self.name} at date 0"], state.paths[self.name]])
        fit = mixture.Fit(logs - path[1:])
        components = fit.draw_components(rng)
        weights = (mixture.VARIANCES**-0.5)[components]
        loadings = weights[:, :, None] * np.eye(state.n)
        proposed = self.path_given(state, loadings, weights * (logs - mixture.MEANS[components]), rng)
        gain = mixture.Fit(logs - proposed[1:]).log_weight - fit.log_weight
        return proposed if gain > -rng.standard_exponential() else path
