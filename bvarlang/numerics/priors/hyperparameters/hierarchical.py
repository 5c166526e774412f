"""The Minnesota prior with hyperpriors (Giannone, Lenza and Primiceri 2015)."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.hyperparameters.collapsed import CollapsedPosterior, Family, Unknowns
from bvarlang.numerics.priors.hyperparameters.minnesota_family import MinnesotaFamily
from bvarlang.numerics.priors.posterior import Prior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings

if TYPE_CHECKING:
    from bvarlang.numerics.sampler.chain import Step

_FEW_LATE_ROWS = 30  # up to which, or up to half the regressors, the Kalman update beats a fresh factor


@dataclass(frozen=True)
class Gamma:
    mode: float
    deviation: float

    @property
    def _shape_and_scale(self) -> tuple[float, float]:
        scale = (math.sqrt(self.mode**2 + 4 * self.deviation**2) - self.mode) / 2
        return 1 + self.mode / scale, scale

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.gamma(*self._shape_and_scale, count)

    def log_density(self, values: np.ndarray) -> np.ndarray:
        shape, scale = self._shape_and_scale
        return (shape - 1) * np.log(values) - values / scale - shape * math.log(scale) - math.lgamma(shape)


@dataclass(frozen=True)
class InverseGamma:
    shape: float
    scale: float

    def log_density(self, values: np.ndarray) -> np.ndarray:
        constant = self.shape * math.log(self.scale) - math.lgamma(self.shape)
        return constant - (self.shape + 1) * np.log(values) - self.scale / values


PSI_PRIOR = InverseGamma(0.02**2, 0.02**2)
HYPERPRIORS: dict[str, Gamma | InverseGamma] = {
    "tightness": Gamma(0.2, 0.4),
    "psi": PSI_PRIOR,
    "soc": Gamma(1.0, 1.0),
    "dio": Gamma(1.0, 1.0),
}


def log_hyperprior(names: tuple[str, ...], values: np.ndarray) -> np.ndarray:
    """The joint log density of the hyperparameters along the last axis, which `names` identifies."""
    return np.sum([HYPERPRIORS[name].log_density(values[..., i]) for i, name in enumerate(names)], axis=0)


@dataclass(eq=False)
class LogHyperparameters(Unknowns):
    names: tuple[str, ...]
    guess: np.ndarray

    def log_prior(self, places: np.ndarray) -> np.ndarray:
        return log_hyperprior(self.names, np.exp(places)) + places.sum(axis=1)

    def values(self, places: np.ndarray) -> np.ndarray:
        return np.exp(places)


@dataclass(frozen=True)
class Hierarchical(Prior):
    base: Minnesota
    fields: tuple[str, ...]
    chain = "Metropolis"
    is_conjugate = True
    numbers_per_burn_in_step = 30

    @property
    def hyperparameters(self) -> tuple[str, ...]:
        return self.fields

    def check(self, sample: Sample) -> None:
        self.base.scales(sample)

    def likely_psi(self, sample: Sample) -> np.ndarray:
        """The ψ at which searches start. Its hyperprior has almost no mass far below its own scale."""
        return self.base.scales(sample) + PSI_PRIOR.scale / 10

    def unknowns(self, sample: Sample) -> LogHyperparameters:
        names = tuple(name for name in self.fields for _ in range(sample.n if name == "psi" else 1))
        guess = np.full(len(names), np.nan)
        if "psi" in names:
            guess[np.array(names) == "psi"] = np.log(self.likely_psi(sample))
        return LogHyperparameters(names, guess)

    def family(self, sample: Sample, late: int = 0) -> Family:
        """The posteriors at any hyperparameters, and at any scales of the last `late` observations."""
        if "psi" not in self.fields and late <= max(_FEW_LATE_ROWS, sample.k // 2):
            return MinnesotaFamily(self.base, self.fields, sample, late)
        from bvarlang.numerics.priors.hyperparameters.stacked_family import (
            MinnesotaRows,
            SplitRows,
            StackedMinnesota,
        )

        dummies = MinnesotaRows(self.base, self.unknowns(sample).names, sample)
        return StackedMinnesota(dummies, SplitRows.of(sample.scaled_rows, late))

    def posterior(self, sample: Sample, sampling: SamplerSettings) -> CollapsedPosterior:
        return CollapsedPosterior(sample, self.family(sample), self.unknowns(sample), sampling)

    def scaled_by(self, sample: Sample) -> Hierarchical:
        return replace(self, base=self.base.scaled_by(sample))

    def exogenous_weight(self, sample: Sample) -> float:
        return self.base.exogenous_weight(sample)

    def steps(self, sample: Sample) -> list[Step]:
        from bvarlang.numerics.priors.hyperparameters.stacked_family import MinnesotaRows
        from bvarlang.numerics.sampler.hierarchical_step import HierarchicalStep

        unknowns = self.unknowns(sample)
        return [HierarchicalStep(MinnesotaRows(self.base, unknowns.names, sample), unknowns, sample)]
