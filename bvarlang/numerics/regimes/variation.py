"""How a draw with regimes gives the Σ of each date: Σ_t = B diag(s_t)² B', with one impact matrix B."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import invert_lower, triangular_factor
from bvarlang.numerics.parameters import Latent, Parameters, Variation
from bvarlang.numerics.regimes.markov import draw_regimes
from bvarlang.numerics.regimes.steps import REGIME, transition_name
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.volatility.scales import SCALES, Volatility

# Among the latent values, beside the scales and the regime of each observation.
IMPACT = "impact matrix"  # (draws, n, shocks): B, in the first regime
VARIANCES = "shock variances"  # (draws, regimes, shocks): 1 in the first regime
TRANSITION = transition_name(0)  # (draws, regimes, regimes), if the regimes follow a Markov chain


def cholesky_of(impact: np.ndarray) -> np.ndarray:
    """The Cholesky factor of B B', which is never formed."""
    return triangular_factor(impact.mT).mT


def impact_of(parameters: Parameters) -> np.ndarray:
    """(draws, n, n): the model's own impact matrix, on the date that the stack's Σ belongs to."""
    assert parameters.latent
    return _impact(parameters.latent, parameters.latent.row)


def _impact(latent: Latent, row: int | None) -> np.ndarray:
    return latent.get(IMPACT) * (1 if row is None else latent.get(SCALES, row)[:, None])


def with_impact(parameters: Parameters, impact: np.ndarray) -> Parameters:
    """With these columns of impact (draws, n, shocks), which must fit Σ, as its identified shocks."""
    return parameters.rotated((invert_lower(parameters.root) @ impact).mT)


@dataclass(frozen=True, eq=False)
class RegimeVariation(Variation):
    """An identified shock keeps its identity from date to date: its rotation turns with the variances."""

    others: tuple[Volatility, ...]  # which scale all shocks alike
    sample: Sample
    has_fixed_shocks = True

    def _moved(self, parameters: Parameters, impact: np.ndarray, latent: Latent | None) -> Parameters:
        moved = replace(parameters, root=cholesky_of(impact), latent=latent)
        if parameters.rotation is None:
            return moved
        mixtures = np.linalg.solve(impact_of(parameters), parameters.impact.mT)
        return with_impact(moved, impact @ mixtures)

    def in_row(self, parameters: Parameters, row: int) -> Parameters:
        assert parameters.latent
        return self._moved(parameters, _impact(parameters.latent, row), replace(parameters.latent, row=row))

    def deviations(self, parameters: Parameters, row: int) -> np.ndarray:
        assert parameters.latent
        return np.linalg.norm(_impact(parameters.latent, row), axis=2)

    def ahead(self, parameters: Parameters, rng: np.random.Generator | None) -> Iterator[Parameters]:
        """The last regime goes on, unless a Markov chain draws another."""
        latent = parameters.latent
        assert latent
        impact, variances, regime = latent.get(IMPACT), latent.get(VARIANCES), latent.get(REGIME, -1)
        transition = latent.get(TRANSITION) if TRANSITION in latent.values else None
        draws = np.arange(len(impact))
        for _, *factors in zip(repeat(None), *(each.ahead(latent, self.sample, rng) for each in self.others)):
            if rng and transition is not None:
                regime = draw_regimes(transition[draws, regime], rng)
            scales = np.sqrt(variances[draws, regime]) * math.prod(factors)
            yield self._moved(parameters, impact * scales[:, None], None)

    def standardised(self, parameters: Parameters, residuals: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The structural shocks over their scales, turned into the stack's own Cholesky shocks."""
        latent = parameters.latent
        assert latent
        span = slice(int(rows.min()), int(rows.max()) + 1)
        shocks = (
            residuals @ np.linalg.inv(latent.get(IMPACT)).mT / latent.get(SCALES, span)[:, rows - span.start]
        )
        return shocks @ (invert_lower(parameters.root) @ impact_of(parameters)).mT
