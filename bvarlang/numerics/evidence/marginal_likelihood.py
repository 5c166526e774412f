"""Which estimator a model takes, and how many draws it is given."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bvarlang.numerics.drifting.prior import Primiceri
from bvarlang.numerics.evidence.bridge import Proposal, bridge
from bvarlang.numerics.evidence.chib import chib
from bvarlang.numerics.evidence.constant_coefficients import proposal_for
from bvarlang.numerics.evidence.drifting_coefficients import DriftingProposal
from bvarlang.numerics.parallel import slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.priors.posterior import Density, Posterior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.gibbs import GibbsPosterior
from bvarlang.numerics.sampler.settings import SamplerSettings
from bvarlang.numerics.var_model import VarModel
from bvarlang.numerics.volatility.autoregressive import Autoregressive
from bvarlang.numerics.volatility.pandemic import Pandemic
from bvarlang.numerics.volatility.student import Student

_MOST_FITTING = 2000  # draws: more would take memory, and add little
_OPERATIONS_FOR_A_DRAW = 2e7  # where a log ratio takes more, only some of the chain's draws get one
_FEWEST_COMPARED = 100
_FEWEST_DRAWS = 100  # of a chain that bridge sampling follows
_COVERED = (Pandemic, Student, Autoregressive)


def marginal_likelihood(
    model: VarModel, sample: Sample, sampling: SamplerSettings
) -> tuple[Posterior, Density]:
    """The model's posterior, whose unstable draws count too, and the marginal likelihood that it gives."""
    if model.is_structural or not all(isinstance(each, _COVERED) for each in model.volatilities):
        raise TypeError("no proposal here covers this model")
    sampling = replace(sampling, stable_only=False)
    if not model.has_steps(sample):
        posterior = model.posterior(sample, sampling)
        return posterior, posterior.density()
    if isinstance(model.prior, Independent) and model.has_fixed_data(sample):
        chain = _chain(model, sample, sampling)
        return chain, chib(model.prior.scaled_by(sample), model.scaled(sample), chain.kept)

    chain = _chain(model, sample, _part(replace(sampling, draws=max(sampling.draws, _FEWEST_DRAWS)), 0, 0.7))
    return chain, _by_bridge_sampling(model, sample, chain.kept, _part(sampling, 0.7, 1))


def _chain(model: VarModel, sample: Sample, sampling: SamplerSettings) -> GibbsPosterior:
    posterior = model.posterior(sample, sampling)
    assert isinstance(posterior, GibbsPosterior)
    return posterior


def _part(sampling: SamplerSettings, start: float, stop: float) -> SamplerSettings:
    """The same settings, for work that is this part of all that is reported."""
    return replace(sampling, report=lambda share, rate: sampling.report(start + share * (stop - start), rate))


def _by_bridge_sampling(
    model: VarModel, sample: Sample, draws: Parameters, sampling: SamplerSettings
) -> Density:
    """The first half of the draws fits the proposal, and the second half is compared with it."""
    half, rng = len(draws) // 2, sampling.stream.generator("bridge sampling")
    fitting, held_out = _thinned(draws[:half], _MOST_FITTING), draws[half:]
    with np.errstate(all="ignore"):  # a wild proposal may overflow, and then has no weight
        proposal: Proposal
        if isinstance(model.prior, Primiceri):
            proposal = DriftingProposal(model.prior, sample, fitting)
        else:
            proposal = proposal_for(model, sample, fitting, held_out, rng)
        affordable = int(len(held_out) * _OPERATIONS_FOR_A_DRAW / proposal.operations)
        held_out = _thinned(held_out, max(affordable, _FEWEST_COMPARED))
        at_posterior, at_proposal = [], []
        for part in slices(len(held_out), proposal.batch_size):
            at_posterior.append(proposal.at(held_out[part], rng))
            at_proposal += [proposal.at_own_draws(part.stop - part.start, rng) for _ in range(2)]
            sampling.report(part.stop / len(held_out), None)
        return bridge(np.concatenate(at_posterior), np.concatenate(at_proposal))


def _thinned(draws: Parameters, most: int) -> Parameters:
    return draws[:: -(-len(draws) // most)]
