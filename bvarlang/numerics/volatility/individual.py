"""A volatility for each series: A u_t ~ N(0, diag exp(μ + h_t)), with A unit lower triangular.

So L = A⁻¹ diag exp(μ / 2), and this step draws it in the place of the prior's inverse Wishart.
"""

from __future__ import annotations

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import invert_lower
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState, Step
from bvarlang.numerics.volatility.autoregressive import PATH, Autoregressive, AutoregressiveStep
from bvarlang.numerics.volatility.resolution import rounding_variances, steps_of_held_series

LEVEL_VARIANCE = 10.0  # of μ_i, around log ψ_i


@dataclass(frozen=True)
class Individual(Autoregressive):
    draws_covariance = True

    def step(self, sample: Sample, psi: np.ndarray | None) -> Step:
        assert psi is not None
        return _IndividualStep(psi, rounding_variances(steps_of_held_series(sample)))


def draw_unit_triangle(residuals: np.ndarray, variances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A, whose free elements are standard normal a priori: row i regresses residual i on the earlier ones."""
    n = residuals.shape[1]
    by_series = residuals.T.copy()
    moments = (1 / variances.T) @ (by_series[:, None] * by_series).reshape(n * n, -1).T
    moments = moments.reshape(n, n, n)
    earlier = np.tri(n, k=-1)
    roots = np.linalg.cholesky(moments * earlier[:, None] * earlier[:, :, None] + np.eye(n))
    gradients = -moments[np.arange(n), np.arange(n)] * earlier
    whitening = invert_lower(roots)
    whitened = whitening @ gradients[..., None] + (rng.standard_normal((n, n)) * earlier)[..., None]
    return (whitening.mT @ whitened)[..., 0] + np.eye(n)


class _IndividualStep(AutoregressiveStep):
    """It works with each series divided by √ψ. There A_ij ~ N(0, 1) and μ_i ~ N(0, 10)."""

    def __init__(self, psi: np.ndarray, rounding: np.ndarray) -> None:
        super().__init__(len(psi))
        self.units, self.rounding = np.sqrt(psi), (rounding / psi)[:, None]

    def start(self, state: ChainState) -> None:
        if PATH not in state.paths:
            state.root = np.diag(self.units)
        super().start(state)

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        residuals = state.residuals / self.units / state.scales_without(PATH)
        level = 2 * np.log(state.root.diagonal() / self.units)
        triangle = draw_unit_triangle(residuals, np.exp(level + state.paths[PATH]), rng)
        squares = (triangle @ residuals.T) ** 2 + self.rounding
        paths = self.draw_paths(state, squares * np.exp(-level)[:, None], 1, rng)

        # μ given μ + h, which the data pin down. Given h it would hardly move.
        curvature, slope = self.level_prior(state, paths)
        precision = curvature + 1 / LEVEL_VARIANCE
        shift = (slope - level / LEVEL_VARIANCE) / precision + rng.standard_normal(state.n) / np.sqrt(
            precision
        )
        state.root = self.units[:, None] * invert_lower(triangle) * np.exp((level + shift) / 2)
        self.publish(state, paths - shift[:, None])
