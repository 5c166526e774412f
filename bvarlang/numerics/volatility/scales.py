"""What every volatility is, and how a draw's scales give the Σ of each date: L_t = L diag(s_t).

L is that of a typical period. s_t has one number if all series share it, else one for each.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.latent import Latent, Variation
from bvarlang.numerics.linalg import invert_lower
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample

if TYPE_CHECKING:
    from bvarlang.numerics.priors.posterior import Posterior, Prior
    from bvarlang.numerics.sampler.chain import Step
    from bvarlang.numerics.sampler.settings import SamplerSettings

SCALES = "scales"  # among the latent values: (draws, T, 1 or n)


class Volatility(ABC):
    parameters: ClassVar[tuple[str, ...]] = ()  # the latent values that users are shown
    draws_covariance: ClassVar[bool] = False  # it draws Σ itself, in the prior's place
    has_few_unknowns: ClassVar[bool] = False  # so that it has a `collapsed_posterior`

    def bears_on(self, sample: Sample) -> bool:
        return True

    def known_scales(self, sample: Sample) -> Latent | None:
        """If nothing is left to estimate, the one draw that there is."""
        return None

    def collapsed_posterior(self, prior: Prior, sample: Sample, sampling: SamplerSettings) -> Posterior:
        """Under a conjugate prior, from a chain over its own unknowns, with Φ and Σ integrated out."""
        raise TypeError("this volatility has too many unknowns")

    @abstractmethod
    def step(self, sample: Sample, psi: np.ndarray | None) -> Step:
        """`psi` holds the prior's scale of each series, if this draws Σ."""

    @abstractmethod
    def ahead(self, latent: Latent, sample: Sample, rng: np.random.Generator | None) -> Iterator[np.ndarray]:
        """(draws, 1 or n): its scales in each period after the sample, without end."""


@dataclass(frozen=True, eq=False)
class Scaled(Variation):
    volatilities: tuple[Volatility, ...]
    sample: Sample

    def __post_init__(self) -> None:
        names = (name for each in self.volatilities for name in each.parameters)
        object.__setattr__(self, "heavy_tailed", (SCALES, *names))

    def _relative(self, latent: Latent, scales: np.ndarray) -> np.ndarray:
        """Scales (draws, ..., 1 or n), over those of the date that the stack's Σ belongs to."""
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
