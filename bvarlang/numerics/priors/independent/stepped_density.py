"""The marginal density under the independent prior, with exclusions or free values of the pandemic."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from bvarlang.numerics.linalg import invert_lower, log_determinant, log_mean_exp, triangular_factor
from bvarlang.numerics.parallel import slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.independent.chib import chib, log_inverse_wishart
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.priors.posterior import Density, Posterior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.gibbs import GibbsPosterior
from bvarlang.numerics.sampler.modes import lattice
from bvarlang.numerics.sampler.settings import SamplerSettings
from bvarlang.numerics.var_model import VarModel
from bvarlang.numerics.volatility.pandemic import NAMES, Pandemic, log_priors_unbounded, periods_of, scales_in

# Nodes of quadrature lie at 0.2 sinh(u) from the posterior's centre: 0.02 apart there, and out to 15.
_NODES, _NODE_SCALE = np.linspace(-5, 5, 101), 0.2
_NUMBERS_AT_ONCE = 500_000


def stepped_density(model: VarModel, sample: Sample, sampling: SamplerSettings) -> tuple[Posterior, Density]:
    """The chain, whose unstable draws count too, and the density that it gives."""
    sampling = replace(sampling, stable_only=False)
    posterior = model.posterior(sample, sampling)
    if not isinstance(posterior, GibbsPosterior):
        return posterior, posterior.density()
    pandemic = next((each for each in model.volatilities if each.bears_on(sample)), None)
    if isinstance(pandemic, Pandemic) and pandemic.free.any():
        return posterior, _over_the_pandemic(model, pandemic, posterior, sampling)
    assert isinstance(model.prior, Independent)
    return posterior, _at_mean_covariance(model.prior, model.scaled(sample), posterior.kept)


def _at_mean_covariance(prior: Independent, sample: Sample, draws: Parameters) -> Density:
    """Chib's θ is Σ. It is taken in units in which its prior's scatter is the identity."""
    (sizes, df), root = prior.covariance_prior(sample), draws.mean().root[0]
    x, y = np.hsplit(sample.factor, [sample.k])
    upper, identity, ordinates = root.T / sizes, np.eye(sample.n), []
    for part in slices(len(draws), _NUMBERS_AT_ONCE // y.size):
        residuals = (y - x @ draws.phi[part]) / sizes
        scatters = np.linalg.cholesky(identity + residuals.mT @ residuals).mT
        ordinates.append(log_inverse_wishart(upper, scatters, df + sample.length))
    log_joint = _log_density_given(prior, sample, root) + float(log_inverse_wishart(upper, identity, df))
    return chib(log_joint, np.concatenate(ordinates))


def _log_density_given(prior: Independent, sample: Sample, root: np.ndarray) -> float:
    """log p(Y | Σ): of one regression with unit errors, on the free coefficients in their prior's units."""
    if not prior.exclusions:
        conditionals = prior.conditionals(sample)
        return conditionals.log_density_given(root.T / conditionals.units.series) - sample.log_scale
    mean, precision, free = prior.coefficient_prior(sample)
    (x, y), whitening = np.hsplit(sample.factor, [sample.k]), invert_lower(root)
    regressors, equations = np.nonzero(free)
    design = x[:, None, regressors] * whitening[:, equations] / np.sqrt(precision[free])
    errors = (y - x @ mean) @ whitening.T
    rows = np.column_stack([design.reshape(errors.size, len(equations)), errors.ravel()])
    factor = triangular_factor(np.vstack([rows, np.eye(len(equations), len(equations) + 1)]))
    volume = log_determinant(factor[:-1, :-1]) + sample.length * log_determinant(root) + sample.log_scale
    return float(-volume - (factor[-1, -1] ** 2 + sample.y.size * math.log(2 * math.pi)) / 2)


def _over_the_pandemic(
    model: VarModel, pandemic: Pandemic, posterior: GibbsPosterior, sampling: SamplerSettings
) -> Density:
    """Chib's θ is the free values, at their medians. A second chain holds them there."""
    sample, draws, periods = posterior.sample, posterior.kept, periods_of(posterior.sample)
    assert draws.latent
    centre = np.array([np.median(draws.latent.get(name)) for name in NAMES])
    held = replace(model, volatilities=(Pandemic(tuple(centre[:3].tolist()), float(centre[3])),))
    given = stepped_density(held, sample, replace(sampling, stream=sampling.stream.branch("held")))[1]

    late, ordinates = np.flatnonzero(periods >= 0), np.zeros(len(draws))
    squares = np.sum((draws.residuals(sample, late) @ invert_lower(draws.root).mT) ** 2, axis=2)
    # Given Φ and Σ, s0 and s1 have a row each, and s2 shares the later rows with ρ.
    for group, rows in (([0], periods[late] == 0), ([1], periods[late] == 1), ([2, 3], periods[late] >= 2)):
        if (free := [at for at in group if pandemic.free[at]]) and rows.any():
            values, log_weights = _quadrature(centre, free)
            scales = scales_in(np.vstack([centre, values]), periods[late][rows])
            ordinates += _log_likelihood_ratios(squares[:, rows], scales, log_weights, sample.n)
    density = chib(given.log, ordinates)
    return replace(density, error=math.hypot(density.error, given.error))


def _quadrature(centre: np.ndarray, free: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Values (nodes, 4) that differ from `centre` in these, and the logs of their shares of the prior."""
    nodes = lattice(_NODES, len(free)).reshape(-1, len(free))
    moved = np.isin(range(len(NAMES)), free)
    places = np.zeros((len(nodes), len(NAMES)))
    excess = np.append(centre[:3] - 1, centre[3] / (1 - centre[3]))
    places[:, moved] = np.log(excess[moved]) + _NODE_SCALE * np.sinh(nodes)
    widths = _NODE_SCALE * np.cosh(nodes) * (_NODES[1] - _NODES[0])
    log_weights = np.sum(log_priors_unbounded(places)[:, moved] + np.log(widths), axis=1)
    return np.where(moved, Pandemic().values(places), centre), log_weights


def _log_likelihood_ratios(
    squares: np.ndarray, scales: np.ndarray, log_weights: np.ndarray, n: int
) -> np.ndarray:
    """For each draw, the likelihood at the first row of `scales`, over its prior mean among the others."""
    ratios, volumes, precisions = np.empty(len(squares)), n * np.log(scales).sum(axis=1), scales**-2
    for part in slices(len(squares), _NUMBERS_AT_ONCE // len(scales)):
        logs = -volumes[:, None] - precisions @ squares[part].T / 2
        ratios[part] = logs[0] - log_mean_exp(logs[1:] + log_weights[:, None]) - math.log(len(log_weights))
    return ratios
