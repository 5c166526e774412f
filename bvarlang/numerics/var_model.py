"""A prior with whatever else the model holds, and the sampler that this takes.

Each part of a model contributes its steps to one Gibbs sampler. There are two shortcuts, which the parts
themselves declare. A prior with nothing beside it, or with only known scales, may have a sampler of its own.
And under a conjugate prior, a volatility with few unknowns may sample them with Φ and Σ integrated out.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

from bvarlang.common.records import dataclass
from bvarlang.numerics.priors.data_scales import require_seen
from bvarlang.numerics.priors.posterior import Adjusted, Posterior, Prior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings

if TYPE_CHECKING:
    import numpy as np

    from bvarlang.numerics.parameters import Latent
    from bvarlang.numerics.sampler.chain import ChainState, Step
    from bvarlang.numerics.steady_state import SteadyState
    from bvarlang.numerics.volatility.scales import Volatility


@dataclass(frozen=True)
class VarModel:
    """Missing values are no choice of the model: they come with the sample."""

    prior: Prior
    volatilities: tuple[Volatility, ...] = ()
    steady_state: SteadyState | None = None
    is_structural: ClassVar[bool] = False  # it has regimes, or zeros that restrict Σ: see `regimes.model`

    def _in_force(self, sample: Sample) -> tuple[Volatility, ...]:
        return tuple(each for each in self.volatilities if each.bears_on(sample))

    def _known_scales(self, sample: Sample) -> Latent | None:
        volatilities = self._in_force(sample)
        return volatilities[0].known_scales(sample) if len(volatilities) == 1 else None

    def has_fixed_data(self, sample: Sample) -> bool:
        """Whether nothing but Φ and Σ is drawn, so that the regression is the same in every sweep."""
        has_unknown_scales = self._in_force(sample) and not self._known_scales(sample)
        return not (sample.gaps or self.steady_state or has_unknown_scales)

    def _collapsible(self, sample: Sample) -> Volatility | None:
        """The volatility that holds the only other unknowns, if Φ and Σ can be integrated out for it."""
        volatilities = self._in_force(sample)
        if sample.gaps or self.steady_state or not self.prior.is_conjugate or len(volatilities) != 1:
            return None
        return volatilities[0] if volatilities[0].has_few_unknowns else None

    def varies(self, sample: Sample) -> bool:
        """Whether Φ or Σ differ from date to date."""
        return self.prior.drifts or bool(self._in_force(sample))

    def has_steps(self, sample: Sample) -> bool:
        return self.prior.needs_steps or not (self.has_fixed_data(sample) or self._collapsible(sample))

    def chain(self, sample: Sample) -> str:
        """The kind of Markov chain that it runs on this sample, if any."""
        if self.has_steps(sample):
            return "Gibbs"
        return self.prior.chain if self.has_fixed_data(sample) else "Metropolis"

    def scaled(self, sample: Sample) -> Sample:
        """The sample with its scales, if they are known."""
        known = self._known_scales(sample)
        return replace(sample, scales=known.get("scales")[0, :, 0]) if known else sample

    def check(self, sample: Sample) -> None:
        """Raise what `posterior` would about this sample, without sampling."""
        if sample.gaps and not self.prior.shrinks:
            require_seen(sample, self.regression(sample).k + 1)
        self.prior.scaled_by(sample).check(self.regression(sample))

    def regression(self, sample: Sample) -> Sample:
        """What the prior is about: around a steady state, the lags alone."""
        if not self.steady_state:
            return sample
        return replace(sample, deterministic=sample.deterministic[:, :0], constant=False, exogenous_lags=0)

    def posterior(
        self, sample: Sample, sampling: SamplerSettings, earlier: ChainState | None = None
    ) -> Posterior:
        """A chain of steps may start where an `earlier` one, on nearly the same rows, ended."""
        if self.has_steps(sample):
            return self._stepped(sample, sampling, earlier)
        if known := self._known_scales(sample):
            scaled = self.scaled(sample)
            return Adjusted(self.prior.posterior(scaled, sampling), known.attached_to, scaled.log_scale)
        if volatility := self._collapsible(sample):
            from bvarlang.numerics.priors.hyperparameters.pandemic_posterior import collapsed_posterior

            return collapsed_posterior(self.prior, volatility, sample, sampling)
        return self.prior.posterior(sample, sampling)

    def steps(self, sample: Sample) -> list[Step]:
        prior, regression = self.prior.scaled_by(sample), self.regression(sample)
        if any(each.draws_covariance for each in self._in_force(sample)):
            steps, psi = prior.coefficient_steps(regression), prior.scales(sample)
        elif self.has_fixed_data(sample):
            steps, psi = prior.steps_on_fixed_data(self.scaled(sample)), None
        else:
            steps, psi = prior.steps(regression), None
        return [*steps, *self.other_steps(sample, psi)]

    def other_steps(self, sample: Sample, psi: np.ndarray | None = None) -> list[Step]:
        """Those of the volatilities, the steady state and the missing values."""
        steps = [each.step(sample, psi) for each in self._in_force(sample)]
        if self.steady_state:
            steps.append(self.steady_state.step(sample))
        if sample.gaps:
            from bvarlang.numerics.gaps.step import GapsStep

            steps.append(GapsStep(sample.gaps, sample.lags))
        return steps

    def _stepped(self, sample: Sample, sampling: SamplerSettings, earlier: ChainState | None) -> Posterior:
        from bvarlang.numerics.sampler.gibbs import GibbsPosterior, first_state
        from bvarlang.numerics.volatility.scales import Scaled

        volatilities, state = self._in_force(sample), first_state(sample, self.regression(sample).k, earlier)
        variation = Scaled(volatilities, sample) if volatilities else self.prior.variation(sample)
        return GibbsPosterior(self.steps(sample), state, variation, sampling)

    def numbers_per_draw(self, sample: Sample) -> int:
        """How many numbers a draw holds beside Φ and Σ, for the estimate of the memory that a run needs."""
        volatilities = () if self._known_scales(sample) else self._in_force(sample)
        widths = [sample.n if each.has_a_scale_for_each_series else 1 for each in volatilities]
        missing = int(sample.gaps.unknown.sum()) if sample.gaps else 0
        return sample.length * max(widths, default=0) + missing + self.prior.numbers_per_draw(sample)
