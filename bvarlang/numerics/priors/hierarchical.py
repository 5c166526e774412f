"""The Minnesota prior with its hyperparameters integrated out (Giannone, Lenza and Primiceri 2015).

A chain draws the hyperparameters θ from p(θ | Y) ∝ p(Y | θ) p(θ). Given each, Φ and Σ are conjugate.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bvarlang.numerics.effort import Effort
from bvarlang.numerics.linalg import log_mean_exp
from bvarlang.numerics.parallel import in_parallel, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.minnesota import Minnesota
from bvarlang.numerics.priors.minnesota_family import MinnesotaFamily
from bvarlang.numerics.priors.posterior import Density, Posterior, Prior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.diagnostics import diagnose
from bvarlang.numerics.sampler.metropolis import walk

_FARTHEST = 60.0  # in logs: beyond lies no mass, and squares might overflow


@dataclass(frozen=True)
class Gamma:
    mode: float
    deviation: float

    def log_density(self, values: np.ndarray) -> np.ndarray:
        scale = (math.sqrt(self.mode**2 + 4 * self.deviation**2) - self.mode) / 2
        shape = 1 + self.mode / scale
        return (shape - 1) * np.log(values) - values / scale - shape * math.log(scale) - math.lgamma(shape)


HYPERPRIORS = {"tightness": Gamma(0.2, 0.4), "soc": Gamma(1.0, 1.0), "dio": Gamma(1.0, 1.0)}


def log_hyperprior(fields: tuple[str, ...], values: np.ndarray) -> np.ndarray:
    return np.sum([HYPERPRIORS[name].log_density(values[..., i]) for i, name in enumerate(fields)], axis=0)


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

    def posterior(self, sample: Sample, effort: Effort) -> HierarchicalPosterior:
        return HierarchicalPosterior(MinnesotaFamily(self.base, self.fields, sample), effort)


class HierarchicalPosterior(Posterior):
    def __init__(self, family: MinnesotaFamily, effort: Effort) -> None:
        self.family, self.sample = family, family.sample
        rng = effort.stream.generator("metropolis")
        path = walk(self._log_target, len(family.fields), effort.burn_in, effort.draws, rng, effort.report)
        self.values, self._log_weights = np.exp(path.points), path.log_weights
        self.chain = diagnose(self.values, path.points, acceptance=path.acceptance)

    def _log_target(self, logs: np.ndarray) -> np.ndarray:
        """log p(Y | θ) p(θ), as a density of log θ."""
        family, values = self.family, np.exp(np.clip(logs, -_FARTHEST, _FARTHEST))
        batches = [values[part] for part in slices(len(values), family.batch_size)]
        target = np.concatenate(list(in_parallel(family.log_density, batches)))
        target += log_hyperprior(family.fields, values) + logs.sum(axis=1)
        return np.where(np.isfinite(target) & (np.abs(logs).max(axis=1) < _FARTHEST), target, -np.inf)

    def point(self) -> Parameters:
        return self._mean

    @cached_property
    def _mean(self) -> Parameters:
        """The conjugate means, averaged over the chain."""
        moves = np.flatnonzero(np.diff(self.values[:, 0], prepend=0))
        values, shares = self.values[moves], np.diff(moves, append=len(self.values)) / len(self.values)
        parts = slices(len(values), self.family.batch_size)
        sums = in_parallel(lambda part: self.family.sums_of_means(values[part], shares[part]), parts)
        return self.family.model_at(np.asarray(sum(sums)))

    def draw(self, numbers: range, rng: np.random.Generator) -> Parameters:
        """Past the end of the chain its values serve again, with fresh Φ and Σ."""
        return self.family.draw(self.values[np.array(numbers) % len(self.values)], rng)

    def density(self) -> Density:
        """By importance sampling, from the proposals that the chain has already weighed."""
        log = log_mean_exp(self._log_weights)
        ratios = np.exp(self._log_weights - log)
        return Density(float(log), float(ratios.std() / np.sqrt(len(ratios))))
