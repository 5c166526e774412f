"""Independent draws from the prior of a whole model, in the form that draws from its posterior have.

The data still set what the prior takes from them, such as its scales and its dummy observations. Each draw
fills any missing values from their distribution given the observed ones, so that it can forecast.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.drifting.prior import Primiceri
from bvarlang.numerics.drifting.random_walk import RandomWalkPrior
from bvarlang.numerics.drifting.training import fit_training
from bvarlang.numerics.drifting.variation import PHI_PATH, ROOT_PATH, WALKS, Drifting, covariance_roots
from bvarlang.numerics.gaps.pattern import MISSING
from bvarlang.numerics.gaps.step import GapsStep
from bvarlang.numerics.linalg import bartlett, invert_lower, solve_upper
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY
from bvarlang.numerics.parameters import Latent, Parameters, Variation, one_model
from bvarlang.numerics.priors.conjugate.normal_wishart import DummyPrior
from bvarlang.numerics.priors.hyperparameters.hierarchical import HYPERPRIORS, Gamma, Hierarchical
from bvarlang.numerics.priors.hyperparameters.stacked_family import MinnesotaRows
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.priors.posterior import Posterior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState
from bvarlang.numerics.sampler.settings import DrawCount, SamplerSettings
from bvarlang.numerics.stability import are_stable
from bvarlang.numerics.steady_state import STEADY_STATE, with_implied_terms
from bvarlang.numerics.var_model import VarModel
from bvarlang.numerics.volatility import autoregressive, individual, pandemic
from bvarlang.numerics.volatility.scales import SCALES, Scaled, Volatility
from bvarlang.numerics.volatility.student import DF_CHOICES, Student

Values = dict[str, np.ndarray]  # by name, with the draw first; "phi" and "root" are Φ and L

# A log variance is held within this many of its prior mean, so that sums of squares stay finite. Fewer than
# one draw in a thousand get so far, so no band changes.
_FARTHEST = 100.0


@dataclass(frozen=True)
class PriorOnly(VarModel):
    """The same model before it has seen the data: its `posterior` is its prior, and it runs no chain."""

    def has_steps(self, sample: Sample) -> bool:
        return False

    def chain(self, sample: Sample) -> str:
        return ""

    def posterior(
        self, sample: Sample, sampling: SamplerSettings, earlier: ChainState | None = None
    ) -> Posterior:
        return PriorDraws(self, sample, sampling)


class PriorDraws(Posterior):
    """Draws of Φ and Σ alone are made on demand. Those with other quantities are stored, and wrap around."""

    def __init__(self, model: VarModel, sample: Sample, sampling: SamplerSettings) -> None:
        self.model, self.sample, self.regression = model, sample, model.regression(sample)
        self.prior = model.prior.scaled_by(sample)
        self.volatilities = tuple(each for each in model.volatilities if each.bears_on(sample))
        self.kept: Parameters | None = None
        if model.varies(sample) or model.steady_state or sample.gaps:
            self.kept, self.distinct = self._stored(sampling), sampling.draws

    @property
    def batch_size(self) -> int:
        width = self.sample.k + self.sample.n  # with hyperparameters, each draw has a factor of its own
        most = max(8, NUMBERS_IN_MEMORY // width**2)
        return min(super().batch_size, most) if self.prior.hyperparameters else super().batch_size

    def draw(self, numbers: range, rng: np.random.Generator) -> Parameters:
        if self.kept is None:
            return Parameters(*self._coefficients(len(numbers), rng), self.sample.lags)
        return self.kept[np.array(numbers) % len(self.kept)]

    def _stored(self, sampling: SamplerSettings) -> Parameters:
        rng, made, rounds = sampling.stream.generator("prior"), DrawCount(sampling), []
        size = min(self.batch_size, sampling.draws)
        while not made.is_enough:
            values = self._values(size, rng)
            passed = np.ones(size, dtype=bool)
            if sampling.stable_only:
                passed = are_stable(Parameters(values["phi"], values["root"], self.sample.lags))
            wanted = np.flatnonzero(passed)[: sampling.draws - made.kept]
            rounds.append({name: each[wanted] for name, each in values.items()})
            made.add(int(passed.sum()), size)
        self.dropped = 1 - made.kept / made.tried
        values = {name: np.concatenate([each.pop(name) for each in rounds]) for name in list(rounds[0])}
        if self.sample.gaps:
            values[MISSING] = self._missing_values(values, rng)
        phi, root = values.pop("phi"), values.pop("root")
        declared = {each.name: each for step in self.model.steps(self.sample) for each in step.quantities()}
        latent = Latent(
            values,
            np.arange(len(phi)),
            self._variation(),
            quantities={name: each for name, each in declared.items() if name in values},
        )
        return Parameters(phi, root, self.sample.lags, latent=latent)

    def _variation(self) -> Variation | None:
        if self.prior.drifts:
            return Drifting(fit_training(self.sample))
        return Scaled(self.volatilities, self.sample) if self.volatilities else None

    def _values(self, count: int, rng: np.random.Generator) -> Values:
        if isinstance(self.prior, Primiceri):
            return _drifting(self.prior, self.sample, count, rng)
        phi, root = self._coefficients(count, rng)
        values = {"phi": phi, "root": root}
        if self.model.steady_state:
            mean, deviations = self.model.steady_state.prior(self.sample)
            values[STEADY_STATE] = mean + deviations * rng.standard_normal((count, *mean.shape))
            values["phi"] = np.array(list(map(with_implied_terms, phi, values[STEADY_STATE])))
        if self.volatilities:
            values[SCALES] = math.prod(self._scales(each, values, rng) for each in self.volatilities)  # type: ignore[assignment]
        return values

    def _coefficients(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Φ and L."""
        prior, regression = self.prior, self.regression
        if isinstance(prior, Independent):
            mean, precision, free = prior.coefficient_prior(regression)
            sizes, df = prior.covariance_prior(regression)
            roots = solve_upper(bartlett(df, count, regression.n, rng), np.diag(sizes)).mT
            return mean + free * rng.standard_normal((count, *mean.shape)) / np.sqrt(precision), roots
        if isinstance(prior, Hierarchical):
            names = prior.unknowns(regression).names
            drawn = np.column_stack([_hyperprior(name).draw(count, rng) for name in names])
            family = MinnesotaRows(prior.base, names, regression).priors(drawn)
            signs = np.sign(np.diagonal(family.factor, axis1=1, axis2=2))[..., None]
            family = replace(family, factor=family.factor * signs)
        else:
            assert isinstance(prior, DummyPrior)
            family = prior.distribution(regression)
        parameters = family.draw(count, regression.lags, rng)
        return parameters.phi, parameters.root

    def _scales(self, volatility: Volatility, values: Values, rng: np.random.Generator) -> np.ndarray:
        """(draws, T, 1 or n): one volatility's scales. Its other quantities are put into `values`."""
        count, dates, n = len(values["phi"]), self.sample.length, self.sample.n
        if isinstance(volatility, pandemic.Pandemic):
            drawn = np.column_stack(
                [1 / (1 - rng.random((count, 3))), rng.beta(*pandemic.DECAY_PRIOR, count)]
            )
            drawn = np.where(volatility.free, drawn, volatility.given)
            values.update(zip(pandemic.NAMES, drawn.T, strict=True))
            return pandemic.scales_in(drawn, pandemic.periods_of(self.sample))[..., None]
        if isinstance(volatility, Student):
            values["df"] = rng.choice(DF_CHOICES if volatility.df is None else [volatility.df], count)
            df = values["df"][:, None, None]
            return np.sqrt(df / rng.chisquare(df, (count, dates, 1)))
        assert isinstance(volatility, autoregressive.Autoregressive)
        series = 1
        if isinstance(volatility, individual.Individual):
            relations = np.tril(rng.standard_normal((count, n, n)), -1) + np.eye(n)
            levels = math.sqrt(individual.LEVEL_VARIANCE) * rng.standard_normal((count, 1, n))
            units = np.sqrt(self.prior.scales(self.sample))[:, None]
            values["root"], series = units * invert_lower(relations) * np.exp(levels / 2), n
        values["rho"], values["sigma"], paths = _log_variances((count, dates, series), rng)
        values["last log variance"], values["mean log variance"] = paths[:, -1], paths.mean(axis=1)
        typical = values["mean log variance"][:, None]  # results are for the Σ of a typical period
        values["root"] = values["root"] * np.exp(typical / 2)
        return np.exp((paths - typical) / 2)

    def _missing_values(self, values: Values, rng: np.random.Generator | None) -> np.ndarray:
        """Without `rng`, their conditional means."""
        sample, gaps = self.sample, self.sample.gaps
        assert gaps
        step, drawn = GapsStep(gaps, sample.lags), []
        for draw, (phi, root) in enumerate(zip(values["phi"], values["root"], strict=True)):
            state = ChainState(sample, phi[: self.regression.k], root)
            state.set_data(sample.series, values[STEADY_STATE][draw] if STEADY_STATE in values else None)
            if SCALES in values:
                state.set_scales(SCALES, values[SCALES][draw])
            step.start(state)
            step.draw_with(
                state, rng.standard_normal(step.design.count) if rng else np.zeros(step.design.count)
            )
            drawn.append(state.series[gaps.unknown])
        return np.array(drawn)

    def point(self) -> Parameters:
        return self._point

    @cached_property
    def _point(self) -> Parameters:
        """The centre of the prior. Means over draws would not do, since some of them have no mean."""
        phi, root = self._centre()
        if self.kept is None or self.kept.latent is None:
            return one_model(phi, root, self.sample.lags)
        if self.dropped:  # only stable draws were kept, and the prior's own centre may not be stable
            phi = self.kept.phi[:, : len(phi)].mean(axis=0)
        latent = self.kept.latent.centre()
        values = dict(latent.values)
        if self.model.steady_state:
            values[STEADY_STATE] = self.model.steady_state.prior(self.sample)[0][None]
            phi = with_implied_terms(phi, values[STEADY_STATE][0])
        if self.prior.drifts:
            values[PHI_PATH], values[ROOT_PATH] = (
                np.tile(it, (1, self.sample.length, 1, 1)) for it in (phi, root)
            )
        if self.sample.gaps:
            steady = {name: values[name] for name in (STEADY_STATE,) if name in values}
            values[MISSING] = self._missing_values({"phi": phi[None], "root": root[None], **steady}, None)
        return replace(one_model(phi, root, self.sample.lags), latent=replace(latent, values=values))

    def _centre(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean of Φ, and the root of Σ's mean. Where Σ has none, its prior's scatter stands in for it."""
        prior, regression = self.prior, self.regression
        if isinstance(prior, Primiceri):
            training = fit_training(self.sample)
            return training.phi, training.root
        if isinstance(prior, Independent):
            sizes = prior.covariance_prior(regression)[0]
            if any(each.draws_covariance for each in self.volatilities):
                sizes = np.sqrt(prior.scales(self.sample))
            return prior.coefficient_prior(regression)[0], np.diag(sizes)
        if isinstance(prior, Hierarchical):
            prior = replace(prior.base, **{name: _hyperprior(name).mode for name in prior.fields})  # type: ignore[arg-type]
        assert isinstance(prior, DummyPrior)
        family = prior.distribution(regression)
        return family.phi_hat, family.s_factor.T / math.sqrt(max(family.df - family.n - 1, 1))


def _hyperprior(name: str) -> Gamma:
    hyperprior = HYPERPRIORS[name]
    if not isinstance(hyperprior, Gamma):
        raise TypeError("most draws from the hyperprior of psi exceed the largest number")
    return hyperprior


def _log_variances(shape: tuple[int, int, int], rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """ρ, σ and stationary paths of this shape, (draws, T, series)."""
    from scipy.special import ndtr, ndtri

    mean, deviation, size = autoregressive.RHO_MEAN, autoregressive.RHO_DEVIATION, shape[::2]
    low, high = ndtr((np.array([-1, 1]) - mean) / deviation)
    rho = mean + deviation * ndtri(rng.uniform(low, high, size))
    sigma = np.sqrt(autoregressive.VARIANCE_SCALE / rng.gamma(autoregressive.VARIANCE_SHAPE, size=size))
    paths = sigma[:, None] * rng.standard_normal(shape)
    paths[:, 0] = np.clip(paths[:, 0] / np.sqrt(1 - rho**2), -_FARTHEST, _FARTHEST)
    for date in range(1, shape[1]):
        paths[:, date] += rho * paths[:, date - 1]
    return rho, sigma, paths


def _drifting(prior: Primiceri, sample: Sample, count: int, rng: np.random.Generator) -> Values:
    training, shape = fit_training(sample), (count, sample.length, -1, sample.n)
    steps, paths = zip(
        *(_random_walk(walk, count, sample.length, rng) for walk in prior.random_walks(sample)), strict=True
    )
    phi = (training.phi + training.coefficient_changes(paths[0])).reshape(shape)
    deviations = np.sqrt(training.variances * np.exp(np.clip(paths[2], -_FARTHEST, _FARTHEST)))
    roots = covariance_roots(training.relations + training.relation_changes(paths[1]), deviations).reshape(
        shape
    )
    return {
        "phi": phi[:, -1],
        "root": roots[:, -1],
        PHI_PATH: phi,
        ROOT_PATH: roots,
        **dict(zip(WALKS, steps, strict=True)),
    }


def _random_walk(
    prior: RandomWalkPrior, count: int, dates: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The Cholesky factors of its steps' covariance, and its paths end to end, (draws × dates, size)."""
    steps = np.zeros((count, prior.size, prior.size))
    for block in np.unique(prior.blocks):
        own = np.flatnonzero(prior.blocks == block)
        df = float(prior.df[own[0]])
        scatter_factor = prior.drift * math.sqrt(df) * np.eye(len(own))
        steps[:, own[:, None], own] = solve_upper(bartlett(df, count, len(own), rng), scatter_factor).mT
    start = math.sqrt(prior.start_variance) * rng.standard_normal((count, 1, prior.size))
    paths = start + np.cumsum(rng.standard_normal((count, dates, prior.size)) @ steps.mT, axis=1)
    return steps, paths.reshape(count * dates, prior.size)
