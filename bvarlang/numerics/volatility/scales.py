"""What every model of volatility provides, and how its scales give the Σ of each date.

The Cholesky factor of that Σ is L diag(s_t), where L belongs to a typical period. The scale s_t is one number
if all series share it, and otherwise one number for each.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import invert_lower
from bvarlang.numerics.parameters import Latent, Parameters, Variation
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.quantities import Quantity

if TYPE_CHECKING:
    from bvarlang.numerics.sampler.chain import Step

SCALES = "scales"  # among the latent values: (draws, T, 1 or n)
# How a step declares ρ, ν and their like. Some have no mean, and results depend on them only indirectly.
VOLATILITY_PARAMETER = Quantity(
    "", centre="median", group="volatility parameters", decisive=False, shown="volatility_parameters"
)


class Volatility(ABC):
    draws_covariance: ClassVar[bool] = False  # it draws Σ itself, in the prior's place
    has_a_scale_for_each_series: ClassVar[bool] = False
    has_few_unknowns: ClassVar[bool] = False  # so they can be sampled with Φ and Σ integrated out

    def bears_on(self, sample: Sample) -> bool:
        return True

    def known_scales(self, sample: Sample) -> Latent | None:
        """The scales as a single draw, if the user has fixed all that they depend on."""
        return None

    @abstractmethod
    def step(self, sample: Sample, psi: np.ndarray | None) -> Step:
        """Its step of the Gibbs sampler. If that draws Σ, `psi` holds the prior's scale of each series."""

    @abstractmethod
    def ahead(self, latent: Latent, sample: Sample, rng: np.random.Generator | None) -> Iterator[np.ndarray]:
        """(draws, 1 or n): its scales in each period after the sample, without end."""


@dataclass(frozen=True, eq=False)
class Scaled(Variation):
    volatilities: tuple[Volatility, ...]
    sample: Sample

    def _relative(self, latent: Latent, scales: np.ndarray) -> np.ndarray:
        """Divides scales (draws, ..., 1 or n) by those of the date to which the draws' Σ belongs."""
        return (
            scales if latent.row is None else scales / latent.get(SCALES, slice(latent.row, latent.row + 1))
        )

    def scales(self, parameters: Parameters, rows: slice = slice(None)) -> np.ndarray:
        """(draws, rows, 1 or n): what multiplies the columns of the stack's own L."""
        assert parameters.latent
        return self._relative(parameters.latent, parameters.latent.get(SCALES, rows))

    def in_row(self, parameters: Parameters, row: int) -> Parameters:
        assert parameters.latent
        root = parameters.root * self.scales(parameters, slice(row, row + 1))
        return replace(parameters, root=root, latent=replace(parameters.latent, row=row))

    def deviations(self, parameters: Parameters, row: int) -> np.ndarray:
        scales = self.scales(parameters, slice(row, row + 1))[:, 0]
        if scales.shape[1] == 1:
            return parameters.deviations * scales
        return np.sqrt(np.einsum("dij,dij,dj->di", parameters.root, parameters.root, scales**2))

    def ahead(self, parameters: Parameters, rng: np.random.Generator | None) -> Iterator[Parameters]:
        latent = parameters.latent
        assert latent
        for factors in zip(
            *(each.ahead(latent, self.sample, rng) for each in self.volatilities), strict=True
        ):
            scales = np.asarray(math.prod(factors))[:, None]
            yield replace(parameters, root=parameters.root * self._relative(latent, scales), latent=None)

    def standardised(self, parameters: Parameters, residuals: np.ndarray, rows: np.ndarray) -> np.ndarray:
        span = slice(int(rows.min()), int(rows.max()) + 1)
        scales = self.scales(parameters, span)[:, rows - span.start]
        return residuals @ invert_lower(parameters.root).mT / scales
