"""The one Gibbs loop, and what a step of it must do.

Each step draws its own quantity given the state, and knows no other step:

    gaps          the missing values                          → `series`
    steady state  Ψ                                           → `steady_state`, which `rows` are net of
    coefficients  the prior's own draw, on the scaled rows    → `phi`, `root`
    volatility    the scales, from the residuals              → `scales`

A step also declares what it draws (see `quantities`). Chains may run in other processes, so steps and the
state hold only what can be pickled.
"""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sampler.quantities import Quantity
from bvarlang.numerics.sampler.settings import Report
from bvarlang.numerics.sampler.state import ChainState as ChainState
from bvarlang.numerics.sampler.state import PrecisionPrior as PrecisionPrior

HYPERPARAMETERS = "hyperparameters"  # among the state's values, if the prior integrates over any
_SECONDS_BETWEEN_REPORTS = 0.05


class Step(ABC):
    def quantities(self) -> Sequence[Quantity]:
        """What it draws, beside the Φ and Σ that every chain keeps."""
        return ()

    def start(self, state: ChainState) -> None:  # noqa: B027
        """Give its quantity a first value, unless the state has one from an earlier chain."""

    def disperse(self, state: ChainState, rng: np.random.Generator) -> None:  # noqa: B027
        """Move that first value far off at random, so that chains which agree have forgotten their starts."""

    @abstractmethod
    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        """Its own quantity, given all the others."""

    def consistent_point(self, point: Parameters) -> Parameters:
        """The model of `Point` results, mended where the centres of the single quantities do not fit
        together.
        """
        return point


def run_chain(
    steps: Sequence[Step],
    state: ChainState,
    keep: Callable[[ChainState], Mapping[str, np.ndarray]],
    burn_in: int,
    draws: int,
    rng: np.random.Generator,
    report: Report,
) -> dict[str, np.ndarray]:
    """What `keep` takes from the state after each sweep past the burn-in, with the draw first."""
    kept: dict[str, np.ndarray] = {}
    reported = time.monotonic()
    for number in range(-burn_in, draws):
        state.warming_up = number < 0
        if burn_in and not number:
            state.acceptance.clear()
        for step in steps:
            step.draw(state, rng)
        if number >= 0:
            for name, value in keep(state).items():
                if not number:
                    kept[name] = np.empty((draws, *np.shape(value)), np.result_type(value))
                kept[name][number] = value
        if (now := time.monotonic()) > reported + _SECONDS_BETWEEN_REPORTS:
            report((number + burn_in + 1) / (burn_in + draws), None)
            reported = now
    return kept
