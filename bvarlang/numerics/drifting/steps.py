"""The steps of the drifting VAR's sampler. Each draws a whole path, and the covariance of its innovations.

    y_t' = x_t' Φ_t + u_t'        A_t u_t ~ N(0, diag exp h_t)

The state holds each path in standard units, and its C, under the name of the walk.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.drifting.random_walk import RandomWalkPrior
from bvarlang.numerics.drifting.training import Training
from bvarlang.numerics.drifting.variation import (
    COEFFICIENTS,
    LOG_VARIANCES,
    PHI_PATH,
    RELATIONS,
    ROOT_PATH,
    covariance_roots,
)
from bvarlang.numerics.linalg import diagonal
from bvarlang.numerics.sampler.chain import ChainState, Step
from bvarlang.numerics.sampler.quantities import PERIOD, REGRESSOR, VARIABLE, Quantity
from bvarlang.numerics.triangles import principal_axes
from bvarlang.numerics.volatility.log_variance import PathPrior, SquaredShocks, draw_log_variances, slow_waves

# Among the state's paths, in the data's units.
A_PATH, DEVIATIONS = "A", "deviations of the shocks"
_AT_DATE_0, _LOG_WAVES = " at date 0", ": log of the number of slow waves"
_WANTED_MOVES = 0.8  # the share of the draws with the fast waves that should change C
_TUNING_RATE = 0.05
_PLAIN_SHARE = 0.2  # of the rounds that also draw C given the whole path, which needs no tuning
_VARIANCE_ROUNDS = 2  # in a sweep: h mixes worst, and a round costs half as much as the draw of Φ
_SPREAD = 3.0  # of the logs of the interweaving factors, times √T


@dataclass(frozen=True, eq=False)
class RandomWalkStep(Step):
    training: Training
    walk: RandomWalkPrior
    name: ClassVar[str]

    def quantities(self) -> Sequence[Quantity]:
        sizes = Quantity(
            f"drift of the {self.name}",
            ("element",),
            f"size of the drift in the {self.name} ({{0}})",
            derive=lambda kept: np.linalg.norm(kept[self.name], axis=2),
            centre="median",
            group="sizes of the drift",
            decisive=False,
        )
        return [Quantity(self.name, read=lambda state: state.values[self.name]), sizes]

    def start(self, state: ChainState) -> None:
        size = self.walk.size
        path = state.paths.get(self.name, np.zeros((state.sample.length, size)))
        root = state.values.get(self.name, self.walk.drift * np.eye(size))
        self.put(state, np.vstack([path[0], path]), root)

    def disperse(self, state: ChainState, rng: np.random.Generator) -> None:
        """A path from the prior, with innovations that may be several times as large or as small."""
        root = state.values[self.name] * np.exp(rng.standard_normal() / 2)
        changes = rng.standard_normal((state.sample.length + 1, self.walk.size)) @ root.T
        changes[0] = rng.standard_normal(self.walk.size)
        self.put(state, changes.cumsum(axis=0), root)

    def put(self, state: ChainState, path: np.ndarray, root: np.ndarray) -> None:
        state.values.update({self.name: root, self.name + _AT_DATE_0: path[0]})
        state.paths[self.name] = path[1:]
        self.publish(state, path[1:])

    def path(self, state: ChainState) -> np.ndarray:
        return np.concatenate([state.values[self.name + _AT_DATE_0][None], state.paths[self.name]])

    @abstractmethod
    def publish(self, state: ChainState, path: np.ndarray) -> None:
        """Gives the other steps the path from date 1 on, in the data's units."""

    def draw_innovations(
        self,
        state: ChainState,
        path: np.ndarray,
        root: np.ndarray,
        log_likelihood: Callable[[np.ndarray], np.ndarray],
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draws C together with the path's fast waves. The burn-in tunes how many count as slow."""
        log_waves = float(state.values.get(self.name + _LOG_WAVES, 2.0))
        waves = slow_waves(len(path), math.exp(log_waves + rng.uniform(-0.5, 0.5)))
        if rng.random() < _PLAIN_SHARE:
            root = self.walk.draw_innovation_cholesky(path, rng)
        path, root, moved = self.walk.redraw_fast_waves(path, root, waves, log_likelihood, rng)
        if state.warming_up:
            log_waves = min(max(log_waves + _TUNING_RATE * (_WANTED_MOVES - moved), 0), math.log(len(path)))
            state.values[self.name + _LOG_WAVES] = np.array(log_waves)
        return path, root


class CoefficientsStep(RandomWalkStep):
    """Draws Φ_t and Q."""

    name = COEFFICIENTS

    def quantities(self) -> Sequence[Quantity]:
        path = Quantity(
            PHI_PATH,
            (PERIOD, REGRESSOR, VARIABLE),
            "coefficient on {1} in the equation of {2} in {0}",
            read=lambda state: np.asarray(state.phi_path),
            group="coefficients",
            most_judged=150,
        )
        return [*super().quantities(), path]

    def publish(self, state: ChainState, path: np.ndarray) -> None:
        state.set_coefficient_path(self.training.phi + self.training.coefficient_changes(path))

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        training, x, y = self.training, state.rows[:, : -state.n], state.rows[:, -state.n :]
        whitening = state.paths[A_PATH] / state.paths[DEVIATIONS][:, :, None]
        seen = np.einsum("tij,tj->ti", whitening, y - x @ training.phi)
        of_shocks = (whitening.reshape(-1, state.n) @ training.root).reshape(len(x), -1)
        loadings = np.einsum("tj,tk->tjk", of_shocks, x @ training.spread).reshape(*seen.shape, -1)
        path = self.walk.draw_path(loadings, seen, state.values[self.name], rng)
        self.put(state, path, self.walk.draw_innovation_cholesky(path, rng))


class RelationsStep(RandomWalkStep):
    """Draws A_t and S. Each row of A is a regression on the earlier residuals, and one solve serves all."""

    name = RELATIONS

    def publish(self, state: ChainState, path: np.ndarray) -> None:
        state.paths[A_PATH] = self.training.relations + self.training.relation_changes(path)

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        if not self.walk.size:
            return
        training, residuals, deviations = self.training, state.residuals, state.paths[DEVIATIONS]
        seen, (row, column) = (residuals @ training.relations.T / deviations)[:, 1:], training.free
        regressors = residuals[:, column] @ -training.relations_spread / deviations[:, row]
        members = self.walk.members

        def log_likelihood(paths: np.ndarray) -> np.ndarray:
            shocks = members @ (paths[..., 1:] * regressors.T.copy()) - seen.T.copy()
            return np.vecdot(shocks, shocks) / -2

        path = self.walk.draw_path(regressors[:, None] * members, seen, state.values[self.name], rng)
        self.put(state, *self.draw_innovations(state, path, state.values[self.name], log_likelihood, rng))


class LogVariancesStep(RandomWalkStep):
    """Draws h_t and W. It comes last in a sweep, and gives the state the Cholesky factor of each Σ_t."""

    name = LOG_VARIANCES

    def quantities(self) -> Sequence[Quantity]:
        roots = Quantity(
            ROOT_PATH,
            (PERIOD, VARIABLE, VARIABLE),
            read=lambda state: np.asarray(state.root_path),
            centre="root",
        )
        impacts = Quantity(
            "impacts",
            (PERIOD, VARIABLE, VARIABLE),
            "impact of {2} on {1} in {0}",
            derive=lambda kept: kept[ROOT_PATH] / diagonal(kept[ROOT_PATH])[:, :, None],
            group="impacts",
            most_judged=1500,
        )
        volatilities = Quantity(
            "volatilities",
            (PERIOD, VARIABLE),
            "volatility of {1} in {0}",
            derive=lambda kept: diagonal(kept[ROOT_PATH]),
            centre="median",
            group="volatilities",
            most_judged=1500,
        )
        return [*super().quantities(), roots, impacts, volatilities]

    def publish(self, state: ChainState, path: np.ndarray) -> None:
        state.paths[DEVIATIONS] = deviations = np.sqrt(self.training.variances * np.exp(path))
        state.set_root_path(covariance_roots(state.paths[A_PATH], deviations))

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        squares = np.zeros((state.n, state.sample.length + 1))
        squares[:, 1:] = np.einsum("tij,tj->it", state.paths[A_PATH], state.residuals) ** 2
        shocks = SquaredShocks(squares / self.training.variances[:, None], 1, first=1)
        path, root, ones = self.path(state), state.values[self.name], np.ones((state.n, 1))

        def log_likelihood(paths: np.ndarray) -> np.ndarray:
            return shocks.log_likelihood(paths).sum(axis=1, keepdims=True)

        for _ in range(_VARIANCE_ROUNDS):
            # Along the principal axes of W, the paths are independent random walks.
            axes, sizes = principal_axes(root)
            prior = PathPrior(ones, sizes[:, None], math.sqrt(self.walk.start_variance) * ones, axes)
            paths, accepted = draw_log_variances(path.T, shocks, prior, rng, state.warming_up)
            state.record_acceptance("volatilities", accepted)
            path, root = self.draw_innovations(state, paths.T, root, log_likelihood, rng)
            path, root = self.walk.rescale_axis(path, root, shocks.log_likelihood, rng)
            path, root = self.walk.interweave(
                path, root, shocks.log_likelihood, _SPREAD / math.sqrt(len(path)), rng
            )
        self.put(state, path, root)
