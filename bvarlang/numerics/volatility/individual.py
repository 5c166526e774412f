"""A volatility for each series: A u_t ~ N(0, diag exp(μ + h_t)), with A unit lower triangular.

The Cholesky factor of Σ is then A⁻¹ diag exp(μ / 2). This step draws it, so the prior's inverse Wishart
distribution plays no part.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.banded import BandedNormal
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState, Step
from bvarlang.numerics.triangles import inverse_of_lower
from bvarlang.numerics.volatility.autoregressive import PATH, Autoregressive, AutoregressiveStep
from bvarlang.numerics.volatility.log_variance import SquaredShocks
from bvarlang.numerics.volatility.resolution import rounding_variances, steps_of_held_series

LEVEL_VARIANCE = 10.0  # of μ_i, around log ψ_i
_REFLECTION = 0.7  # minus the correlation between successive draws of A, given all else


@dataclass(frozen=True)
class Individual(Autoregressive):
    draws_covariance = True
    has_a_scale_for_each_series = True

    def step(self, sample: Sample, psi: np.ndarray | None) -> Step:
        assert psi is not None
        return IndividualStep(psi, rounding_variances(steps_of_held_series(sample)))


def draw_unit_triangle(
    current: np.ndarray, residuals: np.ndarray, precisions: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draws A, whose free elements are standard normal a priori. The data are (series, T).

    Row i regresses residual i on the earlier ones. The rows are independent, so one banded solve serves all.
    The draw is over-relaxed (Adler 1981): it tends to land across the conditional mean from the `current` A,
    which keeps the chain from lingering where A and the volatilities suit each other.
    """
    triangle = np.eye(len(residuals))
    rows, columns, in_band, inside = _free_elements(len(residuals))
    if rows.size:
        moments = (precisions[:, None] * residuals) @ residuals.T  # by row of A
        band = moments.take(in_band) * inside
        band[:, 0] += 1
        conditional = BandedNormal(band, -moments[rows, rows, columns])
        noise = math.sqrt(1 - _REFLECTION**2) * rng.standard_normal(len(rows))
        triangle[rows, columns] = conditional.from_noise(
            noise - _REFLECTION * conditional.to_noise(current[rows, columns])
        )
    return triangle


@cache
def _free_elements(n: int) -> tuple[np.ndarray, ...]:
    """Their rows and columns; where the band's entries lie among the moments; and which are not zero."""
    rows, columns = np.tril_indices(n, -1)
    later = columns[:, None] + np.arange(n - 1)
    inside = later < rows[:, None]
    return rows, columns, ((rows * n + columns)[:, None] * n + later) * inside, inside.astype(float)


class IndividualStep(AutoregressiveStep):
    """It divides each series by √ψ. In those units A_ij ~ N(0, 1) and μ_i ~ N(0, 10)."""

    def __init__(self, psi: np.ndarray, rounding: np.ndarray) -> None:
        super().__init__(len(psi))
        self.units, self.rounding = np.sqrt(psi), (rounding / psi)[:, None]

    def start(self, state: ChainState) -> None:
        if PATH not in state.paths:
            state.root = np.diag(self.units)
        super().start(state)

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        residuals = (state.residuals / (self.units * state.scales_without(PATH))).T.copy()
        root = state.root / self.units[:, None]
        level, triangle = 2 * np.log(root.diagonal()), inverse_of_lower(root / root.diagonal())
        triangle = draw_unit_triangle(triangle, residuals, np.exp(-level[:, None] - state.paths[PATH].T), rng)
        squares = ((triangle @ residuals) ** 2 + self.rounding) * np.exp(-level)[:, None]
        paths = self.draw_paths(state, SquaredShocks(squares, 1), rng)

        # μ is drawn given μ + h, which the data pin down. Given h alone it would hardly move.
        curvature, slope = self.level_prior(state, paths)
        precision, noise = curvature + 1 / LEVEL_VARIANCE, rng.standard_normal(state.n)
        shift = (slope - level / LEVEL_VARIANCE) / precision + noise / np.sqrt(precision)
        state.root = self.units[:, None] * inverse_of_lower(triangle) * np.exp((level + shift) / 2)
        self.publish(state, paths - shift[:, None])
