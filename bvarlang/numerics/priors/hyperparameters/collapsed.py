"""A posterior that is conjugate given a few unknowns θ, over which a Metropolis chain integrates.

The chain draws θ from p(θ | Y) ∝ p(Y | θ) p(θ), with Φ and Σ integrated out. They follow, given each θ.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from bvarlang.numerics.linalg import log_mean_exp
from bvarlang.numerics.parallel import in_parallel, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Density, Posterior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.diagnostics import Sampled, judge
from bvarlang.numerics.sampler.metropolis import walk
from bvarlang.numerics.sampler.quantities import HYPERPARAMETER, Quantity
from bvarlang.numerics.sampler.settings import SamplerSettings

_FARTHEST = 60.0  # in logs: beyond lies no mass, and squares might overflow
_UNKNOWNS = Quantity("unknowns", (HYPERPARAMETER,), "{0}", centre="median", group="parameters")


class Family(ABC):
    """Conjugate posteriors. `values` has a row for each: its hyperparameters, then the last rows' scales."""

    batch_size: int
    is_proper = True  # else `log_density` lacks a constant

    @abstractmethod
    def log_density(self, values: np.ndarray) -> np.ndarray:
        """log p(Y | θ)."""

    @abstractmethod
    def sums_of_means(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The posterior means in this family's own coordinates, weighted and summed, for `model_at`."""

    @abstractmethod
    def model_at(self, means: np.ndarray) -> Parameters: ...

    @abstractmethod
    def draw(self, values: np.ndarray, rng: np.random.Generator) -> Parameters:
        """One draw from the posterior at each value."""


class Unknowns(ABC):
    """θ, at `places` (points, coordinates) in the unbounded coordinates in which chains move."""

    names: tuple[str, ...]  # of each coordinate
    guess: np.ndarray  # where the search for modes starts; NaN where it tries a grid

    @abstractmethod
    def log_prior(self, places: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def values(self, places: np.ndarray) -> np.ndarray:
        """The values of θ at these places, in the form that a `Family` takes."""

    def traces(self, places: np.ndarray) -> np.ndarray:
        """The values of θ that are shown to users."""
        return self.values(places)

    def log_posterior(self, family: Family, places: np.ndarray) -> np.ndarray:
        """log p(Y | θ) p(θ), as a density of the places."""
        centre = np.nan_to_num(self.guess)
        near = np.clip(places, centre - _FARTHEST, centre + _FARTHEST)
        values = self.values(near)
        batches = [values[part] for part in slices(len(values), family.batch_size)]
        target = np.concatenate(list(in_parallel(family.log_density, batches))) + self.log_prior(near)
        return np.where(np.isfinite(target) & (near == places).all(axis=1), target, -np.inf)


class CollapsedPosterior(Posterior):
    def __init__(self, sample: Sample, family: Family, unknowns: Unknowns, sampling: SamplerSettings) -> None:
        self.sample, self.family, self.unknowns = sample, family, unknowns
        rng = sampling.stream.generator("metropolis")
        path = walk(
            self.log_target,
            unknowns.guess,
            sampling.burn_in,
            sampling.draws,
            rng,
            sampling.report,
            sampling.chains,
        )
        self.places, self._log_weights = path.points, path.log_weights
        traces = unknowns.traces(self.places)
        acceptance = {_UNKNOWNS.name: path.acceptance}
        self.sampled = Sampled([_UNKNOWNS], {_UNKNOWNS.name: traces}, sampling.chains, acceptance)
        self.chain = replace(judge(self.sampled, traces), names=unknowns.names, acceptance=path.acceptance)

    def log_target(self, places: np.ndarray) -> np.ndarray:
        return self.unknowns.log_posterior(self.family, places)

    def point(self) -> Parameters:
        return self._mean

    @cached_property
    def _mean(self) -> Parameters:
        """The conjugate means, averaged over the chain."""
        moves = np.flatnonzero(np.diff(self.places[:, 0], prepend=np.inf))
        values = self.unknowns.values(self.places[moves])
        shares = np.diff(moves, append=len(self.places)) / len(self.places)
        parts = slices(len(values), self.family.batch_size)
        sums = in_parallel(lambda part: self.family.sums_of_means(values[part], shares[part]), parts)
        return self.family.model_at(np.asarray(sum(sums)))

    def steps_of(self, numbers: range) -> np.ndarray:
        """The chain's step for each draw. Past the end they wrap around, with fresh draws of Φ and Σ."""
        return np.array(numbers) % len(self.places)

    def draw(self, numbers: range, rng: np.random.Generator) -> Parameters:
        return self.family.draw(self.unknowns.values(self.places[self.steps_of(numbers)]), rng)

    def density(self) -> Density:
        """The marginal likelihood, by importance sampling from the chain's own proposals."""
        if not self.family.is_proper:
            return super().density()
        log = log_mean_exp(self._log_weights)
        ratios = np.exp(self._log_weights - log)
        return Density(float(log), float(ratios.std() / np.sqrt(len(ratios))))
