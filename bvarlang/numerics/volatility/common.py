"""One volatility for all series: u_t ~ N(0, exp(h_t) Σ) (Carriero, Clark and Marcellino 2016)."""

from __future__ import annotations

import math

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState, Step
from bvarlang.numerics.sampler.multiple_try import multiple_try
from bvarlang.numerics.volatility.autoregressive import PATH, Autoregressive, AutoregressiveStep
from bvarlang.numerics.volatility.log_variance import SquaredShocks
from bvarlang.numerics.volatility.student import STUDENT_SCALES, draw_mixing, set_mixing


@dataclass(frozen=True)
class Common(Autoregressive):
    def step(self, sample: Sample, psi: np.ndarray | None) -> Step:
        return CommonStep(1)


class CommonStep(AutoregressiveStep):
    """Beside fat tails, h moves with their w integrated out, since either could explain a large shock."""

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        squares, df = state.squares_without(PATH).sum(axis=1), None
        if STUDENT_SCALES in state.paths:
            squares, df = squares * state.paths[STUDENT_SCALES][:, 0] ** 2, float(state.values["df"])
        path = self.draw_paths(state, SquaredShocks(squares[None], state.n, df), rng)
        if df:
            set_mixing(state, draw_mixing(squares / np.exp(path[0]), df, state.n, rng))
        self.publish(state, path + self._traded_against_sigma(state, path, rng))

    def _traded_against_sigma(self, state: ChainState, path: np.ndarray, rng: np.random.Generator) -> float:
        """Adding c to h and dividing Σ by exp(c) leaves the likelihood alone, so the priors choose c."""
        prior, (curvature, slope) = state.precision_prior, self.level_prior(state, path)
        assert prior

        def log_density(shifts: np.ndarray) -> np.ndarray:
            return (prior.log_kernel(shifts) - shifts * (curvature * shifts / 2 + slope))[:, 0]

        shift = multiple_try(log_density, np.zeros(1), 2 / np.sqrt(curvature + max(prior.shape, 0)), rng)[0]
        state.multiply_precision(math.exp(shift))
        return shift
