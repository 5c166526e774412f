"""The hyperparameters λ with the highest marginal likelihood, in a model that takes a Gibbs sampler.

Let z be all that a chain at λ₀ draws but for Φ and a conjugate Σ. Then p(Y | λ) / p(Y | λ₀) is the mean over
the draws of p(Y, z | λ) / p(Y, z | λ₀), which has a closed form (Geyer and Thompson 1992). That mean is
reliable near λ₀, so the search alternates between a short chain and a climb.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bvarlang.numerics.evidence.coefficients import (
    ConjugateCoefficients,
    IndependentCoefficients,
    regression_rows,
)
from bvarlang.numerics.evidence.coordinates import model_root
from bvarlang.numerics.linalg import DependentColumn, diagonal, invert_lower, log_mean_exp
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.conjugate.normal_wishart import DummyPrior
from bvarlang.numerics.priors.hyperparameters.search import Search
from bvarlang.numerics.priors.hyperparameters.tuning import climb
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.priors.posterior import Posterior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.gibbs import GibbsPosterior
from bvarlang.numerics.sampler.settings import SamplerSettings
from bvarlang.numerics.steady_state import STEADY_STATE
from bvarlang.numerics.var_model import VarModel
from bvarlang.numerics.volatility.scales import SCALES

_DRAWS_AVERAGED = 25
_SHORT_CHAIN = 250  # draws, after at most as long a burn-in
_MOST_ROUNDS = 5
_SETTLED = 0.05  # a gain, in log points, that is not worth another round


def model_at(model: VarModel, search: Search, values: np.ndarray) -> VarModel:
    tuned = search.prior_at(values)
    if isinstance(model.prior, Independent):
        assert isinstance(tuned, Minnesota)
        return replace(model, prior=replace(model.prior, base=tuned))
    return replace(model, prior=tuned)


def simulated_optimum(
    model: VarModel, search: Search, sample: Sample, start: np.ndarray, sampling: SamplerSettings
) -> np.ndarray:
    draws, burn_in = min(sampling.draws, _SHORT_CHAIN), min(sampling.burn_in, _SHORT_CHAIN)
    values, state = start, None
    for number in range(_MOST_ROUNDS):
        short = SamplerSettings(draws, sampling.stream.branch(f"tuning {number}"), burn_in)
        posterior = model_at(model, search, values).posterior(sample, short, state)
        gain, state = gain_over(values, model, search, posterior), posterior.last_state
        values = climb(gain, values)
        if gain(values) < _SETTLED:
            break
    return values


def gain_over(
    values: np.ndarray, model: VarModel, search: Search, posterior: Posterior
) -> Callable[[np.ndarray], float]:
    """The log marginal likelihood and hyperprior, less theirs at the `values` at which this chain ran."""
    assert isinstance(posterior, GibbsPosterior)
    spaced = posterior.kept[:: max(1, len(posterior.kept) // _DRAWS_AVERAGED)]
    given = _likelihood_given(spaced, model, posterior.sample)
    base = given(model_at(model, search, values)) + search.log_priors(values)

    def gain(others: np.ndarray) -> float:
        try:
            with np.errstate(all="ignore"):
                return float(
                    log_mean_exp(given(model_at(model, search, others)) - base) + search.log_priors(others)
                )
        except (DependentColumn, np.linalg.LinAlgError):  # so extreme a prior that it is singular to rounding
            return -np.inf

    return gain


def _likelihood_given(draws: Parameters, model: VarModel, sample: Sample) -> Callable[[VarModel], np.ndarray]:
    """log p(Y | z) for each draw, as a function of a model that differs only in its hyperparameters."""
    held = draws.latent.values if draws.latent else {}
    steady_state, scales = (
        draws.latent.get(name) if draws.latent and name in held else None for name in (STEADY_STATE, SCALES)
    )
    rows, regression = regression_rows(sample, draws.series(sample), steady_state), model.regression(sample)
    root = model_root(draws)
    weights = np.ones((len(draws), sample.length, 1)) if scales is None else scales**-2.0
    weights = weights * ((diagonal(root) / diagonal(draws.root)) ** 2)[:, None, : weights.shape[2]]

    def log_likelihood(changed: VarModel) -> np.ndarray:
        prior = changed.prior.scaled_by(sample)
        if isinstance(prior, Independent):
            coefficients = IndependentCoefficients(prior, regression, draws.phi[0, : regression.k])
            return coefficients.log_likelihood(rows, weights, invert_lower(root))
        assert isinstance(prior, DummyPrior)
        return ConjugateCoefficients(prior, regression, rows[0]).integrated(rows, weights, np.empty(0))[0]

    return log_likelihood
