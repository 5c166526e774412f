"""The hyperparameters with Φ and Σ integrated out, and then Φ and Σ, on the rows as they stand.

The hyperparameters move as in `multiple_try`, which holds for any scatter of the candidates. Here that is a
mixture with a part at each mode, so that some lie near the current point and some in the other modes.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from bvarlang.numerics.priors.hyperparameters.collapsed import Unknowns
from bvarlang.numerics.priors.hyperparameters.stacked_family import MinnesotaRows, SplitRows, StackedMinnesota
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import HYPERPARAMETERS, ChainState, Step
from bvarlang.numerics.sampler.conjugate_step import ConjugateStep
from bvarlang.numerics.sampler.metropolis import Proposal
from bvarlang.numerics.sampler.modes import LogDensity, find_modes
from bvarlang.numerics.sampler.quantities import HYPERPARAMETER, Quantity

_TRIES_FOR_A_COORDINATE = 4  # the current point among them
_COORDINATES_FOR_A_MOVE = 3
_STRIDE = 1.7  # of the scatter, in standard deviations over all coordinates
_MOVES_AT_ONCE = 64


class HierarchicalStep(Step):
    def __init__(self, dummies: MinnesotaRows, unknowns: Unknowns, sample: Sample) -> None:
        self.dummies, self.unknowns, self.size = dummies, unknowns, len(unknowns.names)
        self.coefficients = ConjugateStep(dummies.triangle, dummies.df, sample.n, sample.length)
        self.tries = _TRIES_FOR_A_COORDINATE * min(self.size, _COORDINATES_FOR_A_MOVE)
        self._scatter: Proposal | None = None
        self._offset = np.zeros(self.size)  # of the first value from the mode, in logs
        self._steps: list[np.ndarray] = []

    def quantities(self) -> Sequence[Quantity]:
        return [Quantity(HYPERPARAMETERS, (HYPERPARAMETER,), "{0}", group="hyperparameters")]

    def disperse(self, state: ChainState, rng: np.random.Generator) -> None:
        self._offset = rng.standard_normal(self.size)

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        family = StackedMinnesota(self.dummies, SplitRows.of(state.rows / state.scales, 0))
        target = partial(self.unknowns.log_posterior, family)
        if self._scatter is None:  # not in `start`: the rows are right only once every step has started
            self._tune(target, state)
        place = np.log(state.values[HYPERPARAMETERS])
        for _ in range(math.ceil(self.size / _COORDINATES_FOR_A_MOVE)):
            steps = self._next_steps(rng)
            candidates = place + steps - steps[0]
            chosen = np.argmax(target(candidates) + rng.gumbel(size=self.tries))
            state.record_acceptance(HYPERPARAMETERS, chosen > 0)
            place = candidates[chosen]
        state.values[HYPERPARAMETERS] = values = np.exp(place)
        self.coefficients.set_dummies(self.dummies.priors(values[None]).factor[0])
        self.coefficients.draw(state, rng)

    def _tune(self, target: LogDensity, state: ChainState) -> None:
        modes = find_modes(target, self.unknowns.guess)
        state.values.setdefault(HYPERPARAMETERS, np.exp(modes[0].place + self._offset))
        self._scatter = Proposal.at(modes, stride=_STRIDE / math.sqrt(self.size))

    def _next_steps(self, rng: np.random.Generator) -> np.ndarray:
        assert self._scatter
        if not self._steps:
            self._steps = np.split(self._scatter.draw(_MOVES_AT_ONCE * self.tries, rng), _MOVES_AT_ONCE)
        return self._steps.pop()
