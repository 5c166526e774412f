"""A model's parameters in unbounded coordinates, where their posterior is close to normal.

Each kind reads its coordinates (draws, size) from the chain's draws. Given coordinates, it writes their
values into `Unknowns` and returns their log prior density, Jacobian included. It may use the unknowns that
were written before it.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import expit, logit, ndtr

from bvarlang.common.records import dataclass
from bvarlang.numerics.evidence.bridge import log_standard_normal
from bvarlang.numerics.evidence.coefficients import log_wishart
from bvarlang.numerics.evidence.variances import log_inverse_gamma
from bvarlang.numerics.linalg import diagonal, invert_lower, log_determinant
from bvarlang.numerics.parallel import NUMBERS_IN_CACHE, slices
from bvarlang.numerics.parameters import Latent, Parameters
from bvarlang.numerics.priors.hyperparameters.hierarchical import LogHyperparameters
from bvarlang.numerics.sampler.chain import HYPERPARAMETERS
from bvarlang.numerics.steady_state import STEADY_STATE
from bvarlang.numerics.volatility import autoregressive, individual, pandemic


class Unknowns:
    """The values of a batch of draws. What the model lacks keeps a value that changes nothing."""

    def __init__(self, draws: int, dates: int) -> None:
        self.hyperparameters = np.empty((draws, 0))
        self.steady_state: np.ndarray | None = None  # Ψ, (draws, terms, n)
        self.whitening = np.empty((draws, 0, 0))  # L⁻¹, unless Σ is integrated out
        self.shock_levels = np.empty((draws, 0))  # the d of that Σ, as defined below
        # The parts of each date's log variance:
        self.level = np.zeros((draws, 1, 1))  # the size of Σ, which scales no row; (draws, 1, 1 or n)
        self.pandemic = np.zeros((draws, dates, 1))
        self.path = np.zeros((draws, 1, 1))  # h, (draws, T, 1 or n)
        self.student = np.zeros((draws, 1, 1))  # log w, (draws, T, 1)
        self.rho = self.sigma = self.df = np.empty((draws, 0))

    @property
    def weights(self) -> np.ndarray:
        """(draws, T, 1 or n): one over the squared scales of the shocks."""
        return np.exp(-self.pandemic - self.path - self.student)


class Coordinates(ABC):
    follows_paths = False  # it is written after h and w

    @abstractmethod
    def of(self, draws: Parameters, unknowns: Unknowns, rng: np.random.Generator) -> np.ndarray: ...

    @abstractmethod
    def write(self, places: np.ndarray, unknowns: Unknowns) -> np.ndarray: ...


def latent_of(draws: Parameters) -> Latent:
    assert draws.latent
    return draws.latent


def model_root(draws: Parameters) -> np.ndarray:
    """L where h = 0, which is what the priors are about. The chain keeps that of a typical period."""
    if draws.latent and "mean log variance" in draws.latent.values:
        return draws.root * np.exp(-draws.latent.get("mean log variance")[:, None] / 2)
    return draws.root


@dataclass(frozen=True, eq=False)
class Hyperparameters(Coordinates):
    prior: LogHyperparameters

    def of(self, draws: Parameters, unknowns: Unknowns, rng: np.random.Generator) -> np.ndarray:
        return np.log(latent_of(draws).get(HYPERPARAMETERS))

    def write(self, places: np.ndarray, unknowns: Unknowns) -> np.ndarray:
        unknowns.hyperparameters = np.exp(places)
        return self.prior.log_prior(places)


@dataclass(frozen=True, eq=False)
class SteadyStates(Coordinates):
    mean: np.ndarray
    deviations: np.ndarray

    def of(self, draws: Parameters, unknowns: Unknowns, rng: np.random.Generator) -> np.ndarray:
        return ((latent_of(draws).get(STEADY_STATE) - self.mean) / self.deviations).reshape(len(draws), -1)

    def write(self, places: np.ndarray, unknowns: Unknowns) -> np.ndarray:
        unknowns.steady_state = self.mean + self.deviations * places.reshape(-1, *self.mean.shape)
        return log_standard_normal(places)


@dataclass(frozen=True, eq=False)
class PandemicValues(Coordinates):
    model: pandemic.Pandemic
    periods: np.ndarray

    def of(self, draws: Parameters, unknowns: Unknowns, rng: np.random.Generator) -> np.ndarray:
        values = np.column_stack([latent_of(draws).get(name) for name in pandemic.NAMES])
        odds = np.column_stack([values[:, :3] - 1, values[:, 3] / np.maximum(1 - values[:, 3], 1e-300)])
        return np.log(odds[:, self.model.free])

    def write(self, places: np.ndarray, unknowns: Unknowns) -> np.ndarray:
        all_four = np.zeros((len(places), len(pandemic.NAMES)))
        all_four[:, self.model.free] = places
        unknowns.pandemic = (
            2 * np.log(pandemic.scales_in(self.model.values(all_four), self.periods))[..., None]
        )
        return pandemic.log_priors_unbounded(all_four)[:, self.model.free].sum(axis=1)


class Autoregression(Coordinates):
    """The fourth root of 1 - ρ, which is less skewed than its log, and log σ, for each path."""

    def of(self, draws: Parameters, unknowns: Unknowns, rng: np.random.Generator) -> np.ndarray:
        return np.hstack([(1 - latent_of(draws).get("rho")) ** 0.25, np.log(latent_of(draws).get("sigma"))])

    def write(self, places: np.ndarray, unknowns: Unknowns) -> np.ndarray:
        roots, logs = np.hsplit(places, 2)
        is_stationary = (roots > 0) & (np.abs(1 - roots**4) < 1)
        unknowns.rho, unknowns.sigma = np.where(is_stationary, 1 - roots**4, 0), np.exp(logs)
        mean, deviation = autoregressive.RHO_MEAN, autoregressive.RHO_DEVIATION
        inside = ndtr((1 - mean) / deviation) - ndtr((-1 - mean) / deviation)
        jacobian = np.log(np.where(is_stationary, 4 * roots**3, 0) / (deviation * inside))
        variances = log_inverse_gamma(
            unknowns.sigma**2, autoregressive.VARIANCE_SHAPE, autoregressive.VARIANCE_SCALE
        )
        of_rho = log_standard_normal((unknowns.rho - mean) / deviation) + jacobian.sum(axis=1)
        return of_rho + np.sum(variances + math.log(2), axis=1)


@dataclass(frozen=True, eq=False)
class DegreesOfFreedom(Coordinates):
    """The choices are equally likely, so each gets an equal part of (0, 1), of which this is the logit."""

    choices: np.ndarray

    def of(self, draws: Parameters, unknowns: Unknowns, rng: np.random.Generator) -> np.ndarray:
        chosen = np.searchsorted(self.choices, latent_of(draws).get("df"))
        return logit((chosen + rng.random(len(draws))) / len(self.choices))[:, None]

    def write(self, places: np.ndarray, unknowns: Unknowns) -> np.ndarray:
        count = len(self.choices)
        unknowns.df = self.choices[np.minimum((expit(places) * count).astype(int), count - 1)]
        return (places - 2 * np.logaddexp(0, places))[:, 0]


@dataclass(frozen=True, eq=False)
class Level(Coordinates):
    """log det(Σ) / n, where Σ is integrated out. The variances trade off against it, so they follow it.

    It has no prior. Whoever integrates Σ out gives it a normalised density, which leaves the integral alone.
    """

    centre: float

    def of(self, draws: Parameters, unknowns: Unknowns, rng: np.random.Generator) -> np.ndarray:
        return 2 * log_determinant(model_root(draws))[:, None] / draws.n - self.centre

    def write(self, places: np.ndarray, unknowns: Unknowns) -> np.ndarray:
        unknowns.level = places[:, None]
        return np.zeros(len(places))


# Otherwise Σ = L L' is written as L⁻¹ = diag(exp(-d / 2)) A `reference`, where A is a unit lower triangle
# and `reference` is a typical L⁻¹. So d and the free elements of A are near 0, whatever the data's units.


def _decomposed(draws: Parameters, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """d, and A less the identity."""
    relative = invert_lower(reference @ model_root(draws))
    return -2 * np.log(diagonal(relative)), np.tril(relative / diagonal(relative)[..., None], -1)


@dataclass(frozen=True, eq=False)
class WishartLevels(Coordinates):
    """d under an inverse-Wishart prior, whose density `WishartRelations` gives."""

    reference: np.ndarray

    def of(self, draws: Parameters, unknowns: Unknowns, rng: np.random.Generator) -> np.ndarray:
        return _decomposed(draws, self.reference)[0]

    def write(self, places: np.ndarray, unknowns: Unknowns) -> np.ndarray:
        unknowns.shock_levels, unknowns.level = places, places.mean(axis=1)[:, None, None]
        return np.zeros(len(places))


@dataclass(frozen=True, eq=False)
class IndividualLevels(Coordinates):
    """d under individual volatility. The nearer ρ is to 1, the less the data say of it, so it is scaled."""

    reference: np.ndarray
    psi: np.ndarray
    dates: int

    @property
    def _prior_mean(self) -> np.ndarray:
        return np.log(self.psi * self.reference.diagonal() ** 2)

    def _spread(self, unknowns: Unknowns) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation that d would have if each log variance d + h were 0."""
        of_path = (1 - unknowns.rho**2 + (self.dates - 1) * (1 - unknowns.rho) ** 2) / unknowns.sigma**2
        variance = 1 / (1 / (1 / of_path + 2 / self.dates) + 1 / individual.LEVEL_VARIANCE)
        return variance * self._prior_mean / individual.LEVEL_VARIANCE, np.sqrt(variance)

    def of(self, draws: Parameters, unknowns: Unknowns, rng: np.random.Generator) -> np.ndarray:
        mean, deviation = self._spread(unknowns)
        return (_decomposed(draws, self.reference)[0] - mean) / deviation

    def write(self, places: np.ndarray, unknowns: Unknowns) -> np.ndarray:
        (mean, deviation), prior_deviation = self._spread(unknowns), math.sqrt(individual.LEVEL_VARIANCE)
        levels = mean + deviation * places
        unknowns.shock_levels, unknowns.level = levels, levels[:, None]
        jacobian = np.log(deviation / prior_deviation).sum(axis=1)
        return log_standard_normal((levels - self._prior_mean) / prior_deviation) + jacobian


@dataclass(frozen=True, eq=False)
class Relations(Coordinates):
    """A, as the errors of each row's regression on typical residuals, weighted by the draw's variances."""

    reference: np.ndarray
    products: np.ndarray  # (T, n, n): the posterior mean of each date's e e', where e = `reference` u
    follows_paths = True

    @abstractmethod
    def _log_prior(self, unknowns: Unknowns) -> np.ndarray:
        """The log density of A, and of d unless that has been counted."""

    def _regressions(self, unknowns: Unknowns) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """For some draws at a time, each row's upper factor of its precision, and that times its estimate."""
        n = len(self.reference)
        earlier = np.tri(n, k=-1)
        weights = np.clip(unknowns.weights * np.exp(-unknowns.shock_levels[:, None]), 0, 1e10)
        for part in slices(len(weights), NUMBERS_IN_CACHE // n**3):
            moments = (weights[part].mT @ self.products.reshape(-1, n * n)).reshape(-1, n, n, n)
            lower = np.linalg.cholesky(moments * earlier[:, None] * earlier[:, :, None] + np.eye(n))
            gradients = -moments[:, np.arange(n), np.arange(n)] * earlier
            yield part, lower.mT, np.linalg.solve(lower, gradients[..., None])

    def of(self, draws: Parameters, unknowns: Unknowns, rng: np.random.Generator) -> np.ndarray:
        errors = _decomposed(draws, self.reference)[1][..., None]
        for part, factors, fitted in self._regressions(unknowns):
            errors[part] = factors @ errors[part] - fitted
        return errors[:, *np.tril_indices(draws.n, -1), 0]

    def write(self, places: np.ndarray, unknowns: Unknowns) -> np.ndarray:
        n = len(self.reference)
        relations, log_jacobian = np.zeros((len(places), n, n, 1)), np.empty(len(places))
        relations[:, *np.tril_indices(n, -1), 0] = places
        for part, factors, fitted in self._regressions(unknowns):
            relations[part] = np.linalg.solve(factors, fitted + relations[part])
            log_jacobian[part] = -log_determinant(factors).sum(axis=1)
        sizes = np.exp(-unknowns.shock_levels[..., None] / 2)
        unknowns.whitening = sizes * (relations[..., 0] + np.eye(n)) @ self.reference
        return self._log_prior(unknowns) + log_jacobian


@dataclass(frozen=True, eq=False)
class WishartRelations(Relations):
    prior: Callable[[np.ndarray], tuple[np.ndarray, int]]  # R and df of IW(R'R, df), by the hyperparameters

    def _log_prior(self, unknowns: Unknowns) -> np.ndarray:
        n = len(self.reference)
        jacobian = (n + 1) * log_determinant(self.reference) - unknowns.shock_levels @ np.arange(1, n + 1)
        return log_wishart(unknowns.whitening, *self.prior(unknowns.hyperparameters)) + jacobian


@dataclass(frozen=True, eq=False)
class IndividualRelations(Relations):
    psi: np.ndarray

    def _log_prior(self, unknowns: Unknowns) -> np.ndarray:
        """It is standard normal in the units in which each ψ is 1."""
        units, (row, column) = np.sqrt(self.psi), np.tril_indices(len(self.psi), -1)
        standard, typical = unknowns.whitening * units, np.log(self.reference.diagonal() * units)
        jacobian = np.sum(typical[column] - typical[row])
        return log_standard_normal(standard[:, row, column] / diagonal(standard)[:, row]) + jacobian
