"""The marginal likelihood of a VAR with constant coefficients and any volatilities, gaps or steady state.

As in Chan (2023), what is normal given the rest is integrated out exactly, and a proposal covers the rest:

    parameters                    one normal distribution, in the coordinates of `coordinates`
    log variances h               given the parameters, from `variances`
    Student's variances w         given both
    Φ, and a conjugate Σ          integrated out

With gaps, either the missing values are proposed and Φ is integrated out, which suits a few of them, or the
reverse, which suits mixed frequencies. A short trial chooses.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.special import digamma, polygamma

from bvarlang.numerics.evidence import coordinates
from bvarlang.numerics.evidence.bridge import FittedNormal, Proposal, log_standard_normal
from bvarlang.numerics.evidence.coefficients import (
    Coefficients,
    ConjugateCoefficients,
    IndependentCoefficients,
    ManyIndependentCoefficients,
    NormalCoefficients,
    log_normal_height,
    regression_rows,
)
from bvarlang.numerics.evidence.coordinates import Coordinates, Unknowns, latent_of, model_root
from bvarlang.numerics.evidence.variances import EffectiveShocks, QuadraticLikelihood, autoregressive_paths
from bvarlang.numerics.gaps.step import GapsStep
from bvarlang.numerics.linalg import invert_lower, log_determinant
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.conjugate.normal_wishart import DummyPrior, NormalInverseWishart
from bvarlang.numerics.priors.hyperparameters.hierarchical import Hierarchical
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState
from bvarlang.numerics.steady_state import STEADY_STATE
from bvarlang.numerics.var_model import VarModel
from bvarlang.numerics.volatility.autoregressive import Autoregressive
from bvarlang.numerics.volatility.individual import Individual
from bvarlang.numerics.volatility.pandemic import Pandemic, periods_of
from bvarlang.numerics.volatility.resolution import rounding_variances, steps_of_held_series
from bvarlang.numerics.volatility.scales import SCALES, Volatility
from bvarlang.numerics.volatility.student import DF_CHOICES, STUDENT_SCALES, Student

_COMPLETIONS = 4  # of the data, whose average stands in for them where Φ is proposed
_TRIAL_DRAWS = 40
_MOST_FACTORED = 400  # coefficients, beyond which their structure saves time
_MOST_PROPOSED = 1200  # elements of Φ and Σ: no chain is long enough to fit a normal distribution to more
_CLOSE_ENOUGH = 3.0  # in log points, between the typical ratios at the two sets of draws

Kind = TypeVar("Kind", bound=Volatility)


def proposal_for(
    model: VarModel, sample: Sample, fitting: Parameters, held_out: Parameters, rng: np.random.Generator
) -> Proposal:
    if not sample.gaps:
        return _CoefficientsIntegrated(model, sample, fitting, rng)
    trial = held_out[:: max(1, len(held_out) // _TRIAL_DRAWS)]

    def distance(proposal: Proposal) -> float:
        proposed = np.nan_to_num(proposal.at_own_draws(len(trial), rng), nan=-np.inf)
        return float(np.median(proposal.at(trial, rng)) - np.median(proposed))

    first = _MissingValuesProposed(model, sample, fitting, rng)
    is_large = sample.n * (sample.k + sample.n / 2) > _MOST_PROPOSED
    if is_large or (first_distance := distance(first)) < _CLOSE_ENOUGH:
        return first
    second = _MissingValuesIntegrated(model, sample, fitting, rng)
    return second if distance(second) < first_distance else first


class _CoefficientsIntegrated(Proposal):
    proposes_coefficients = False

    def __init__(
        self, model: VarModel, sample: Sample, fitting: Parameters, rng: np.random.Generator
    ) -> None:
        self.model, self.sample, self.regression = model, sample, model.regression(sample)
        self.student, self.autoregressive = self._volatility(Student), self._volatility(Autoregressive)  # type: ignore[type-abstract]
        self.typical_phi = fitting.phi[:, : self.regression.k].mean(axis=0)
        self.reference = invert_lower(fitting.root.mean(axis=0))
        self.coefficients = self._coefficients(fitting)
        self.operations = self.coefficients.operations * (_COMPLETIONS if self.proposes_coefficients else 1)
        self.batch_size = max(
            1, NUMBERS_IN_MEMORY // (8 * sample.rows.size + int(self.operations ** (2 / 3)))
        )

        parts = slices(len(fitting), NUMBERS_IN_MEMORY // sample.rows.size)
        residuals = np.concatenate([fitting[part].residuals(sample) for part in parts])
        self.blocks = self._blocks(residuals)
        places, unknowns, _ = self._read(fitting, rng)
        self.ends = np.cumsum([each.shape[1] for each in places], dtype=int)
        self._fit_variances(
            (residuals @ invert_lower(model_root(fitting)).mT) ** 2 * unknowns.weights, unknowns
        )
        self.normal = self._fit_normal(np.hstack([np.empty((len(fitting), 0)), *places]), fitting, rng)

    # What the model holds

    def _volatility(self, kind: type[Kind]) -> Kind | None:
        found = [each for each in self.model.volatilities if isinstance(each, kind)]
        return found[0] if found and found[0].bears_on(self.sample) else None

    def _coefficients(self, fitting: Parameters) -> Coefficients:
        prior = self.model.prior.scaled_by(self.sample)
        if isinstance(prior, Independent):
            has_own_rows = self.sample.gaps or self.model.steady_state
            is_large = self.sample.n * self.sample.k > _MOST_FACTORED
            if is_large and not (
                has_own_rows or prior.exclusions or isinstance(self.autoregressive, Individual)
            ):
                return ManyIndependentCoefficients(prior, self.sample, self.typical_phi)
            return IndependentCoefficients(prior, self.regression, self.typical_phi)
        assert isinstance(prior, DummyPrior | Hierarchical)
        steady_state = latent_of(fitting[:1]).get(STEADY_STATE) if self.model.steady_state else None
        rows = regression_rows(self.sample, fitting[:1].series(self.sample), steady_state)
        return ConjugateCoefficients(prior, self.regression, rows[0])

    def _blocks(self, residuals: np.ndarray) -> list[Coordinates]:
        prior, sample = self.model.prior.scaled_by(self.sample), self.sample
        blocks: list[Coordinates] = []
        if isinstance(prior, Hierarchical):
            blocks.append(coordinates.Hyperparameters(prior.unknowns(self.regression)))
        if self.model.steady_state:
            blocks.append(coordinates.SteadyStates(*self.model.steady_state.prior(sample)))
        if pandemic := self._volatility(Pandemic):
            blocks.append(coordinates.PandemicValues(pandemic, periods_of(sample)))
        if self.autoregressive:
            blocks.append(coordinates.Autoregression())
        if self.student and self.student.df is None:
            blocks.append(coordinates.DegreesOfFreedom(DF_CHOICES))
        if prior.is_conjugate and not self.proposes_coefficients:
            return blocks + [coordinates.Level(self._typical_level)] * bool(
                self.autoregressive or self.student
            )
        reference, by_date = self.reference, (residuals @ self.reference.T).swapaxes(0, 1)
        products = by_date.mT @ by_date / len(residuals)
        if isinstance(self.autoregressive, Individual):
            blocks.append(coordinates.IndividualLevels(reference, prior.scales(sample), sample.length))
            blocks.append(coordinates.IndividualRelations(reference, products, prior.scales(sample)))
        else:
            blocks.append(coordinates.WishartLevels(reference))
            blocks.append(
                coordinates.WishartRelations(reference, products, self.coefficients.covariance_prior)
            )
        return blocks

    @property
    def _typical_level(self) -> float:
        return -2 * float(log_determinant(self.reference)) / self.sample.n

    @cached_property
    def _rounding(self) -> np.ndarray | float:
        """The variance of rounding of each series that is held fixed, over its typical variance."""
        if not isinstance(self.autoregressive, Individual):
            return 0.0
        return rounding_variances(steps_of_held_series(self.sample)) * self.reference.diagonal() ** 2

    def _read(
        self, draws: Parameters, rng: np.random.Generator
    ) -> tuple[list[np.ndarray], Unknowns, np.ndarray]:
        """The places of the chain's draws by block, their values and paths, and the places' log prior."""
        unknowns, log_prior, places = self._no_unknowns(len(draws)), np.zeros(len(draws)), []
        for follows_paths in (False, True):
            if follows_paths:
                self._read_paths(draws, unknowns)
            for block in (each for each in self.blocks if each.follows_paths == follows_paths):
                places.append(block.of(draws, unknowns, rng))
                log_prior += block.write(places[-1], unknowns)
        return places, unknowns, log_prior

    def _read_paths(self, draws: Parameters, unknowns: Unknowns) -> None:
        """The chain keeps the product of all scales, relative to those of a typical period."""
        if self.student or self.autoregressive:
            latent = latent_of(draws)
            logs = 2 * np.log(latent.get(SCALES)) - unknowns.pandemic
            if self.student:
                unknowns.student = 2 * np.log(latent.get(STUDENT_SCALES)) if self.autoregressive else logs
            if self.autoregressive:
                unknowns.path = logs - unknowns.student + latent.get("mean log variance")[:, None]

    def _no_unknowns(self, draws: int) -> Unknowns:
        unknowns = Unknowns(draws, self.sample.length)
        if self.student and self.student.df is not None:
            unknowns.df = np.full((draws, 1), self.student.df)
        return unknowns

    # Fitting the proposal

    def _fit_variances(self, squares: np.ndarray, unknowns: Unknowns) -> None:
        shared_by = 1 if isinstance(self.autoregressive, Individual) else self.sample.n
        squares = squares.reshape(*squares.shape[:2], -1, shared_by).sum(axis=3)
        logs = unknowns.level + unknowns.pandemic + unknowns.path
        if self.autoregressive:
            rounding = self._rounding * np.exp(-unknowns.level - unknowns.path)
            self.of_paths = QuadraticLikelihood.fitted(logs, (squares + rounding - shared_by) / 2)
        if self.student:
            self.of_student = EffectiveShocks.fitted(logs + unknowns.student, squares, shared_by)

    def _fit_normal(self, places: np.ndarray, fitting: Parameters, rng: np.random.Generator) -> FittedNormal:
        return FittedNormal.of(places)

    # The log of likelihood times prior over proposal

    def at_own_draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        places = self.normal.draw(count, rng)
        unknowns, log_prior = self._no_unknowns(count), np.zeros(count)
        for follows_paths in (False, True):
            if follows_paths:
                log_prior += self._paths(unknowns, rng, are_given=False)
            for block, own in zip(self.blocks, np.hsplit(places, self.ends), strict=False):
                if block.follows_paths == follows_paths:
                    log_prior += block.write(own, unknowns)
        return log_prior + self._log_likelihood(unknowns, places, None, rng) - self.normal.log_density(places)

    def at(self, draws: Parameters, rng: np.random.Generator) -> np.ndarray:
        places = np.zeros((len(draws), len(self.normal.mean)))
        by_block, unknowns, log_prior = self._read(draws, rng)
        for own, values in zip(np.hsplit(places, self.ends), by_block, strict=False):
            own[:] = values
        log_likelihood = self._log_likelihood(unknowns, places, draws, rng)  # it completes `places`
        log_prior += self._paths(unknowns, rng, are_given=True)
        return log_prior + log_likelihood - self.normal.log_density(places)

    def _paths(self, unknowns: Unknowns, rng: np.random.Generator, are_given: bool) -> np.ndarray:
        """The log of prior over proposal for h and w, which are drawn here unless they are given."""
        offset, log_ratio = unknowns.level + unknowns.pandemic, np.zeros(len(unknowns.level))
        if self.autoregressive:
            unknowns.path, log_ratio = autoregressive_paths(
                self.of_paths, offset, unknowns.rho, unknowns.sigma, unknowns.path if are_given else None, rng
            )
            if np.any(self._rounding):
                log_ratio -= np.sum(self._rounding * np.exp(-unknowns.level - unknowns.path), axis=(1, 2)) / 2
        if self.student:
            given = np.exp(unknowns.student[..., 0]) if are_given else None
            variances, own = self.of_student.student_variances(
                offset + unknowns.path, unknowns.df, given, rng
            )
            unknowns.student, log_ratio = np.log(variances)[..., None], log_ratio + own
        return log_ratio

    def _log_likelihood(
        self, unknowns: Unknowns, places: np.ndarray, given: Parameters | None, rng: np.random.Generator
    ) -> np.ndarray:
        rows = regression_rows(self.sample, self.sample.series[None], unknowns.steady_state)
        return self._integrated(rows, unknowns, places, rng if given is not None else None)

    def _integrated(
        self, rows: np.ndarray, unknowns: Unknowns, places: np.ndarray, rng: np.random.Generator | None
    ) -> np.ndarray:
        """The log density of complete rows. With `rng`, a level of Σ is drawn afresh into `places`."""
        if isinstance(self.coefficients, IndependentCoefficients):
            return self.coefficients.log_likelihood(rows, unknowns.weights, unknowns.whitening)
        assert isinstance(self.coefficients, ConjugateCoefficients)
        logs, posteriors = self.coefficients.integrated(rows, unknowns.weights, unknowns.hyperparameters)
        if not (self.autoregressive or self.student):
            return logs
        mean, deviation = _level_given(posteriors)
        if rng:
            places[:, -1] = mean - self._typical_level + deviation * rng.standard_normal(len(places))
            unknowns.level = places[:, None, -1:]
        noise = (places[:, -1] + self._typical_level - mean) / deviation
        return logs + log_standard_normal(noise) - math.log(deviation)


def _level_given(posteriors: NormalInverseWishart) -> tuple[np.ndarray, float]:
    """The mean and standard deviation of log det(Σ) / n under an inverse Wishart."""
    n = posteriors.n
    halves = (posteriors.df - np.arange(n)) / 2
    mean = 2 * log_determinant(posteriors.s_factor) / n - np.mean(digamma(halves)) - math.log(2)
    return mean, math.sqrt(polygamma(1, halves).sum()) / n


class _WithGaps(_CoefficientsIntegrated):
    def __init__(
        self, model: VarModel, sample: Sample, fitting: Parameters, rng: np.random.Generator
    ) -> None:
        assert sample.gaps
        self.gaps = GapsStep(sample.gaps, sample.lags)
        self.completions = fitting[np.linspace(0, len(fitting) - 1, _COMPLETIONS).astype(int)].series(sample)
        super().__init__(model, sample, fitting, rng)

    def _states(self, unknowns: Unknowns, phi: np.ndarray, whitening: np.ndarray) -> list[ChainState]:
        """Each draw as the sampler would hold it, which is how the missing values' conditional takes it."""
        states = [ChainState(self.sample, *pair) for pair in zip(phi, invert_lower(whitening), strict=True)]
        for draw, (state, scales) in enumerate(zip(states, unknowns.weights**-0.5, strict=True)):
            steady_state = None if unknowns.steady_state is None else unknowns.steady_state[draw]
            state.set_data(self.completions[0], steady_state)
            state.set_scales("all", scales)
        return states


class _MissingValuesProposed(_WithGaps):
    """They come from their conditional posterior at typical coefficients θ.

    Its density is p(Y, missing | θ) / p(Y | θ), where Y are the observed values.
    """

    def _log_likelihood(
        self, unknowns: Unknowns, places: np.ndarray, given: Parameters | None, rng: np.random.Generator
    ) -> np.ndarray:
        phi, weights = (
            np.broadcast_to(self.typical_phi, (len(places), *self.typical_phi.shape)),
            unknowns.weights,
        )
        if given is None:
            states = self._states(unknowns, phi, self._whitening(unknowns))
            for state in states:
                self.gaps.draw_with(state, rng.standard_normal(self.gaps.design.count))
        series = np.array([state.series for state in states]) if given is None else given.series(self.sample)
        rows = regression_rows(self.sample, series, unknowns.steady_state)
        integrated = self._integrated(rows, unknowns, places, rng if given is not None else None)

        whitening = self._whitening(unknowns)
        observed = [self.gaps.log_likelihood(state) for state in self._states(unknowns, phi, whitening)]
        shocks = (
            rows[..., self.regression.k :] - rows[..., : self.regression.k] @ self.typical_phi
        ) @ whitening.mT
        complete = log_normal_height(weights, whitening) - np.sum(weights * shocks**2, axis=(1, 2)) / 2
        return integrated - complete + np.array(observed)

    def _whitening(self, unknowns: Unknowns) -> np.ndarray:
        return unknowns.whitening if unknowns.whitening.size else self.reference * np.exp(-unknowns.level / 2)


class _MissingValuesIntegrated(_WithGaps):
    """Φ joins the parameters, as the noise that would give it if the gaps were filled in a typical way."""

    proposes_coefficients = True

    def _typical(self, unknowns: Unknowns) -> NormalCoefficients:
        rows = np.concatenate(
            [regression_rows(self.sample, each[None], unknowns.steady_state) for each in self.completions],
            axis=1,
        )
        weights = np.tile(unknowns.weights, (1, _COMPLETIONS, 1)) / _COMPLETIONS
        return self.coefficients.conditional(rows, weights, unknowns.whitening, unknowns.hyperparameters)

    def _fit_normal(self, places: np.ndarray, fitting: Parameters, rng: np.random.Generator) -> FittedNormal:
        """Given its own missing values, each draw's noise has a known mean and about unit variance."""
        means, count = [], self.coefficients.count
        for part in slices(len(fitting), self.batch_size):
            unknowns = self._read(fitting[part], rng)[1]
            rows = regression_rows(self.sample, fitting[part].series(self.sample), unknowns.steady_state)
            own = self.coefficients.conditional(
                rows, unknowns.weights, unknowns.whitening, unknowns.hyperparameters
            )
            means.append(self._typical(unknowns).to_noise(own.from_noise(np.zeros((len(rows), count)))))
        added = np.append(np.zeros(places.shape[1]), np.ones(count))
        return FittedNormal.of(np.hstack([places, np.concatenate(means)]), added)

    def _log_likelihood(
        self, unknowns: Unknowns, places: np.ndarray, given: Parameters | None, rng: np.random.Generator
    ) -> np.ndarray:
        typical, noise = self._typical(unknowns), places[:, self.ends[-1] :]
        if given is None:
            phi = typical.from_noise(noise)
        else:
            phi = given.phi[:, : self.regression.k]
            noise[:] = typical.to_noise(phi)
        observed = [
            self.gaps.log_likelihood(state) for state in self._states(unknowns, phi, unknowns.whitening)
        ]
        log_prior = self.coefficients.log_prior(phi, unknowns.whitening, unknowns.hyperparameters)
        return np.array(observed) + log_prior - typical.log_jacobian
