"""A VAR in structural form: any prior, with regimes in the shocks' variances or with zeros that restrict Σ.

The prior of (Φ, Σ) becomes one of (A₀, A₊) under which all rotations are equally likely (Arias, Rubio-Ramírez
and Waggoner 2018), and is confined to the pattern of zeros. In every regime each shock's precision is that of
A₀ times an exponential variable with mean 1. So the prior treats all regimes alike, and all shocks alike, and
their labels can be chosen by a rule.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import invert_lower, triangular_factor
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.conjugate.diffuse import Diffuse
from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.conjugate.normal_wishart import DummyPrior
from bvarlang.numerics.priors.hyperparameters.hierarchical import Hierarchical
from bvarlang.numerics.priors.hyperparameters.stacked_family import MinnesotaRows
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.priors.least_squares.bootstrap import LeastSquares
from bvarlang.numerics.priors.posterior import Density, NoMaximum, Posterior, Prior
from bvarlang.numerics.regimes.form import StructuralForm, Structure, equation_basis
from bvarlang.numerics.regimes.impact import Zeros, like_reference, most_likely_impact
from bvarlang.numerics.regimes.likelihood import Fits, Likelihood, MaximumLikelihood, StructuralBootstrap
from bvarlang.numerics.regimes.markov import free_chain
from bvarlang.numerics.regimes.steps import (
    EQUATIONS,
    PRECISIONS,
    REGIME,
    RegimeStep,
    StructureStep,
    set_structure,
)
from bvarlang.numerics.regimes.variation import IMPACT, TRANSITION, VARIANCES, RegimeVariation, cholesky_of
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import HYPERPARAMETERS, ChainState, Step
from bvarlang.numerics.sampler.gibbs import GibbsPosterior, first_state
from bvarlang.numerics.sampler.multiple_try import multiple_try
from bvarlang.numerics.sampler.quantities import (
    HYPERPARAMETER,
    PERIOD,
    RESIDUAL_SCALES,
    ROOT,
    VARIABLE,
    Quantity,
)
from bvarlang.numerics.sampler.settings import SamplerSettings
from bvarlang.numerics.var_model import VarModel

EXPECTED_DURATION = 10.0  # of a Markov regime, in periods, at the prior's mean
_FEWEST_FOR_A_BRIDGE = 200  # draws


class Zero(NamedTuple):
    """A weighted sum of a shock's impacts, or of the coefficients of its equation, is zero."""

    shock: int
    on_coefficient: bool
    weights: tuple[float, ...]


@dataclass(frozen=True)
class StructuralModel(VarModel):
    breaks: tuple[int, ...] = ()  # the rows of the data in which a new regime starts
    markov_regimes: int = 0
    zeros: tuple[Zero, ...] = ()
    is_structural = True

    def path(self, sample: Sample) -> np.ndarray | None:
        """The given regime of each observation. Those that this sample does not reach are not counted."""
        if self.markov_regimes:
            return None
        path = np.searchsorted(self.breaks, sample.first_row + np.arange(sample.length), side="right")
        return path - path[0]

    def regimes(self, sample: Sample) -> int:
        path = self.path(sample)
        return self.markov_regimes if path is None else int(path[-1]) + 1

    def restrictions(self, n: int) -> Zeros:
        shocks, kinds, weights = ([each[at] for each in self.zeros] for at in range(3))
        return Zeros(
            np.array(shocks, dtype=int), np.array(kinds, dtype=bool), np.array(weights).reshape(1, -1, n)
        )

    def bears_on(self, sample: Sample) -> bool:
        """Whether it is more than its reduced form, as it is not on a sample that ends before any break."""
        return bool(self.zeros) or self.regimes(sample) > 1

    def varies(self, sample: Sample) -> bool:
        return self.regimes(sample) > 1 or super().varies(sample)

    def has_steps(self, sample: Sample) -> bool:
        return self.prior.is_bayesian if self.bears_on(sample) else super().has_steps(sample)

    def chain(self, sample: Sample) -> str:
        return "Gibbs" * self.prior.is_bayesian if self.bears_on(sample) else super().chain(sample)

    def numbers_per_draw(self, sample: Sample) -> int:
        return (
            super().numbers_per_draw(sample)
            + sample.n * (sample.k + 2 * sample.n + sample.length)
            + sample.length
        )

    def variation(self, sample: Sample) -> RegimeVariation | None:
        others = tuple(each for each in self.volatilities if each.bears_on(sample))
        return RegimeVariation(others, sample) if self.varies(sample) else None

    def maximum_likelihood(self, sample: Sample) -> MaximumLikelihood:
        assert isinstance(self.prior, LeastSquares)
        if (path := self.path(sample)) is not None and np.bincount(path).min() < sample.k + sample.n:
            raise NoMaximum  # one equation could fit that regime exactly
        estimator = self.prior.estimator(self.scaled(sample))
        return MaximumLikelihood(
            estimator, self.restrictions(sample.n), self.regimes(sample), self.path(sample)
        )

    def posterior(
        self, sample: Sample, sampling: SamplerSettings, earlier: ChainState | None = None
    ) -> Posterior:
        if not self.bears_on(sample):
            return super().posterior(
                sample, sampling, None if earlier and REGIME in earlier.paths else earlier
            )
        if isinstance(self.prior, LeastSquares):
            estimate, known = self.maximum_likelihood(sample), self._known_scales(sample)
            return StructuralBootstrap(
                estimate, self.variation(sample), known, sampling, self.prior.bootstrap == "kilian"
            )
        if earlier and len(earlier.values.get(PRECISIONS, ())) != self.regimes(sample):
            earlier = None
        state = first_state(sample, self.regression(sample).k, earlier)
        return StructuralPosterior(self, state, sampling)

    def marginal_likelihood(self, sample: Sample, sampling: SamplerSettings) -> tuple[Posterior, Density]:
        from bvarlang.numerics.regimes.density import structural_density

        posterior = self.posterior(sample, replace(sampling, draws=max(sampling.draws, _FEWEST_FOR_A_BRIDGE)))
        assert isinstance(posterior, StructuralPosterior)
        rng = sampling.stream.generator("bridge sampling")
        return posterior, structural_density(
            self, self.form(sample), self.path(sample), sample, posterior.kept, rng
        )

    def form(self, sample: Sample) -> StructuralForm:
        n, h = sample.n, self.regimes(sample)
        rows, df = _dummy_observations(self.prior.scaled_by(sample), self.regression(sample))
        zeros, no_lags = self.restrictions(n), np.zeros((0, rows.shape[1] - n))
        on_a = [
            zeros.of_shock(shock) if zeros.on_coefficient.all() else np.zeros((0, n)) for shock in range(n)
        ]
        return StructuralForm(
            np.array([equation_basis(no_lags, each) for each in on_a]),
            np.tile(triangular_factor(rows), (n, 1, 1)),
            np.tile(np.arange(h)[:, None], n),
            np.zeros((h, n), dtype=int),
            (free_chain(h, EXPECTED_DURATION),) if self.markov_regimes else (),
            power=df - n,
            first_precision_is_one=h == 1,
        )

    def steps(self, sample: Sample) -> list[Step]:
        if not self.bears_on(sample):
            return super().steps(sample)
        form, zeros, prior = self.form(sample), self.restrictions(sample.n), self.prior.scaled_by(sample)
        on_impact = [] if zeros.on_coefficient.all() else [zeros.of_shock(shock) for shock in range(sample.n)]
        structure, regression = StructureStep(form, on_impact), self.regression(sample)
        steps = prior.coefficient_steps(regression) if isinstance(prior, Independent) else []
        steps.append(structure)
        if isinstance(prior, Hierarchical):
            steps.append(_HyperparameterStep(prior, regression, structure))
        steps += [RegimeStep(form)] * bool(form.chains)
        steps.append(_LabelStep(form, self._start(sample), self.path(sample), reorders=not self.zeros))
        return [*steps, *self.other_steps(sample)]

    def _start(self, sample: Sample) -> Fits:
        """The most likely regimes and shocks in the residuals of a VAR with constant variances."""
        guess = Minnesota().posterior(replace(sample, gaps=None)).distribution.phi_hat
        likelihood = Likelihood(
            self.restrictions(sample.n), self.regimes(sample), self.path(sample), ballast=1.0
        )
        fit = likelihood.search(sample.y - sample.x @ guess)[:1]
        return fit.calmest_first() if self.markov_regimes else fit


def _dummy_observations(prior: Prior, sample: Sample) -> tuple[np.ndarray, int]:
    """Rows [X Y] and the degrees of freedom of Σ. The independent prior's are about the residuals alone."""
    if isinstance(prior, Independent):
        deviations, df = prior.covariance_prior(sample)
        return np.diag(deviations), df
    if isinstance(prior, Diffuse):
        return np.zeros((1, sample.k + sample.n)), -sample.k - prior.flat * (sample.n + 1)
    prior = prior.base if isinstance(prior, Hierarchical) else prior
    assert isinstance(prior, DummyPrior)
    dummies = prior.dummies(sample)
    return dummies.rows, dummies.df


class _HyperparameterStep(Step):
    """The Minnesota prior's hyperparameters, given the equations."""

    def __init__(self, prior: Hierarchical, sample: Sample, structure: StructureStep) -> None:
        self.unknowns, self.structure, self.sample = prior.unknowns(sample), structure, sample
        self.dummies = MinnesotaRows(prior.base, self.unknowns.names, sample)

    def quantities(self) -> Sequence[Quantity]:
        return [Quantity(HYPERPARAMETERS, (HYPERPARAMETER,), "{0}", group="hyperparameters")]

    def start(self, state: ChainState) -> None:
        state.values.setdefault(HYPERPARAMETERS, np.exp(np.nan_to_num(self.unknowns.guess, nan=-1.0)))

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        equations, place = state.values[EQUATIONS], np.log(state.values[HYPERPARAMETERS])

        def log_density(places: np.ndarray) -> np.ndarray:
            priors = self.dummies.priors(np.exp(places))
            squares = ((priors.factor @ equations.T) ** 2).sum(axis=(1, 2))
            return self.unknowns.log_prior(places) - priors.log_integral() - squares / 2

        # The tightness bears on all the coefficients, and each of the others on about one in each equation.
        counts = np.where(np.array(self.unknowns.names) == "tightness", equations.size, 2 * state.n)
        place = multiple_try(
            log_density, place, 1.2 / np.sqrt(counts * len(place) ** 0.5), rng, tries=8 + len(place)
        )
        state.values[HYPERPARAMETERS] = np.exp(place)
        self.structure.set_prior(state, self.dummies.priors(np.exp(place)[None]).factor[0])


class _LabelStep(Step):
    """Numbers Markov regimes from the calmest up, matches the shocks with a reference, and sets the scales.

    The posterior is the same under every labelling, so this changes no distribution. The reference is the
    start at first, and then the mean over the burn-in.
    """

    def __init__(self, form: StructuralForm, start: Fits, path: np.ndarray | None, reorders: bool) -> None:
        self.form, self.first, self.path, self.reorders = form, start, path, reorders
        self.reference, self._seen = start.in_first_regime().impact[0], 20

    def quantities(self) -> Sequence[Quantity]:
        def impact(state: ChainState) -> np.ndarray:
            return state.root * state.typical

        def variances(state: ChainState) -> np.ndarray:
            return state.values[PRECISIONS][0] / state.values[PRECISIONS]

        h, shock = self.form.regimes, "shock"
        moves = "probability of moving from {0} to {1}"
        return [
            replace(ROOT, read=lambda state: np.linalg.cholesky(impact(state) @ impact(state).T)),
            RESIDUAL_SCALES,
            Quantity(IMPACT, (VARIABLE, shock), "impact of {1} on {0}", impact, group="impacts"),
            Quantity(
                VARIANCES,
                (REGIME, shock),
                "variance of {1} in {0}",
                variances,
                None,
                "median",
                group="variances",
            ),
            Quantity(REGIME, (PERIOD,), "regime in {0}", states=h),
            Quantity(PRECISIONS, (REGIME, shock)),
            *[Quantity(TRANSITION, (REGIME, REGIME), moves, group="transition probabilities")]
            * len(self.form.chains),
        ]

    def start(self, state: ChainState) -> None:
        if PRECISIONS in state.values:
            self.reference = state.root
        else:
            first, whitening = self.first, np.linalg.inv(self.first.impact[0])
            equations = np.hstack([np.zeros((state.n, self.form.k)), whitening])
            precisions = np.where(self.form.is_estimated, 1 / first.variances[0], 1.0)
            set_structure(state, self.form, Structure(equations, precisions, (first.transition[0],)))
            state.paths[REGIME] = first.probabilities[0].argmax(axis=1)
        if self.path is not None:
            state.paths[REGIME] = self.path
        self._set_scales(state)

    def disperse(self, state: ChainState, rng: np.random.Generator) -> None:
        """Random variances, and Markov regimes in random spells. Without zeros, random shocks too."""
        state.root = (
            self.reference @ np.linalg.qr(rng.standard_normal((state.n,) * 2))[0]
            if self.reorders
            else self.reference
        )
        state.values[PRECISIONS] = state.values[PRECISIONS] * np.exp(
            self.form.is_estimated * rng.standard_normal(self.form.is_estimated.shape) / 2
        )
        if self.path is None:
            spells = rng.integers(self.form.regimes, size=len(state.paths[REGIME]) // 8 + 1).repeat(8)
            redrawn = rng.random(len(spells) // 8).repeat(8) < 0.5
            length = len(state.paths[REGIME])
            state.paths[REGIME] = np.where(redrawn[:length], spells[:length], state.paths[REGIME])
        self._set_scales(state)

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        values, precisions = state.values, state.values[PRECISIONS]
        if self.path is None:
            regimes = np.argsort(-np.log(precisions).sum(axis=1))
            if (np.diff(regimes) < 0).any():
                precisions, values[TRANSITION] = precisions[regimes], values[TRANSITION][regimes][:, regimes]
                state.paths[REGIME] = np.argsort(regimes)[state.paths[REGIME]]
        impact = state.root * np.sqrt(values[PRECISIONS][0] / precisions[0])
        order, signs = like_reference(np.linalg.inv(impact), self.reference, self.reorders)
        state.root, values[PRECISIONS] = impact[:, order] * signs, precisions[:, order]
        self._set_scales(state)
        if state.warming_up:
            self._seen += 1
            self.reference = self.reference + (state.root - self.reference) / self._seen

    def _set_scales(self, state: ChainState) -> None:
        precisions = state.values[PRECISIONS]
        state.set_scales(REGIME, np.sqrt(precisions[0] / precisions)[state.paths[REGIME]])


class StructuralPosterior(GibbsPosterior):
    def __init__(self, model: StructuralModel, state: ChainState, sampling: SamplerSettings) -> None:
        self.model = model
        super().__init__(model.steps(state.sample), state, model.variation(state.sample), sampling)

    def point(self) -> Parameters:
        return self._structural_point

    @cached_property
    def _structural_point(self) -> Parameters:
        """With the impact matrix nearest to the mean one that gives the mean Σ, as far as the zeros allow."""
        point, zeros = super().point(), self.model.restrictions(self.sample.n)
        assert point.latent
        impact = point.latent.get(IMPACT)
        if len(
            zeros
        ):  # fitted to the first regime's Σ or, if that cannot identify it, only moved onto the zeros
            target = point.sigma if self.model.regimes(self.sample) == 1 else impact @ impact.mT
            impact = most_likely_impact(impact, target[:, None], np.ones((1, 1)), zeros)[0]
        else:
            left, _, right = np.linalg.svd(invert_lower(point.root) @ impact)
            impact = point.root @ left @ right
        latent = replace(point.latent, values={**point.latent.values, IMPACT: impact})
        return replace(point, root=cholesky_of(impact), latent=latent)
