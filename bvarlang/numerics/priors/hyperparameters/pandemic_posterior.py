"""A conjugate prior under the pandemic's scales, whose free values join any hyperparameters in a chain."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.conjugate.normal_wishart import ConjugatePosterior
from bvarlang.numerics.priors.hyperparameters.collapsed import CollapsedPosterior, Family, Unknowns
from bvarlang.numerics.priors.hyperparameters.hierarchical import Hierarchical, LogHyperparameters
from bvarlang.numerics.priors.posterior import Posterior, Prior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings
from bvarlang.numerics.volatility.pandemic import NAMES, Pandemic, log_priors_unbounded, periods_of, scales_in
from bvarlang.numerics.volatility.scales import Volatility

GUESS = np.array([1.0, 2.5, 1.5, 0.5])  # in unbounded coordinates


def late_periods(sample: Sample) -> np.ndarray:
    """The periods since the pandemic began, for the observations that it scales. These end the sample."""
    periods = periods_of(sample)
    return periods[periods >= 0]


class _WithPandemic(Unknowns):
    """The hyperparameters, and then the pandemic's free values."""

    def __init__(self, hyperparameters: Unknowns, pandemic: Pandemic, sample: Sample) -> None:
        self.hyperparameters, self.pandemic, self.periods = hyperparameters, pandemic, late_periods(sample)
        self.count = len(hyperparameters.names)
        self.names = (*hyperparameters.names, *(NAMES[at] for at in np.flatnonzero(pandemic.free)))
        self.guess = np.append(hyperparameters.guess, GUESS[pandemic.free])

    def _all_four(self, places: np.ndarray) -> np.ndarray:
        full = np.zeros((len(places), len(NAMES)))
        full[:, self.pandemic.free] = places[:, self.count :]
        return full

    def pandemic_values(self, places: np.ndarray) -> np.ndarray:
        return self.pandemic.values(self._all_four(places))

    def log_prior(self, places: np.ndarray) -> np.ndarray:
        own = log_priors_unbounded(self._all_four(places))[:, self.pandemic.free].sum(axis=1)
        return own + self.hyperparameters.log_prior(places[:, : self.count])

    def values(self, places: np.ndarray) -> np.ndarray:
        scales = scales_in(self.pandemic_values(places), self.periods)
        return np.hstack([self.hyperparameters.values(places[:, : self.count]), scales])

    def traces(self, places: np.ndarray) -> np.ndarray:
        free = self.pandemic_values(places)[:, self.pandemic.free]
        return np.hstack([self.hyperparameters.traces(places[:, : self.count]), free])


class _PandemicPosterior(CollapsedPosterior):
    def __init__(
        self, sample: Sample, family: Family, unknowns: _WithPandemic, sampling: SamplerSettings
    ) -> None:
        super().__init__(sample, family, unknowns, sampling)
        self.latent = unknowns.pandemic.latent(unknowns.pandemic_values(self.places), sample)

    def point(self) -> Parameters:
        return replace(super().point(), latent=self.latent.centre())

    def draw(self, numbers: range, rng: np.random.Generator) -> Parameters:
        return replace(super().draw(numbers, rng), latent=self.latent.of_draws(self.steps_of(numbers)))


def collapsed_posterior(
    prior: Prior, pandemic: Volatility, sample: Sample, sampling: SamplerSettings
) -> Posterior:
    """The posterior under a conjugate prior, when some of the pandemic's values are estimated."""
    assert isinstance(pandemic, Pandemic)
    late = len(late_periods(sample))
    if isinstance(prior, Minnesota):
        prior.check(sample)
        prior = Hierarchical(prior, ())
    if isinstance(prior, Hierarchical):
        family, hyperparameters = prior.family(sample, late), prior.unknowns(sample)
    else:
        from bvarlang.numerics.priors.hyperparameters.stacked_family import OnePrior

        unscaled = prior.posterior(sample, sampling)
        assert isinstance(unscaled, ConjugatePosterior)
        unscaled.point()  # it raises where Σ has no mean
        family, hyperparameters = OnePrior(prior, unscaled, late), LogHyperparameters((), np.empty(0))
    return _PandemicPosterior(sample, family, _WithPandemic(hyperparameters, pandemic, sample), sampling)
