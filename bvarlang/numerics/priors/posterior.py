"""The interfaces that every prior and posterior has, and the collection of their draws."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.parallel import in_parallel
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.diagnostics import ChainDiagnostics, Sampled
from bvarlang.numerics.sampler.settings import DrawCount, SamplerSettings
from bvarlang.numerics.sampler.settings import TooFewKept as TooFewKept
from bvarlang.numerics.stability import are_stable

if TYPE_CHECKING:
    from bvarlang.numerics.parameters import Variation
    from bvarlang.numerics.sampler.chain import ChainState, Step


@dataclass(frozen=True)
class Density:
    """The log marginal likelihood, and its Monte Carlo standard error if it is simulated."""

    log: float
    error: float = 0.0


class Posterior(ABC):
    sample: Sample
    chain: ChainDiagnostics | None = None
    sampled: Sampled | None = None  # all that its chains drew
    point_is_mean = True
    distinct: int | None = None  # if there are only so many draws, after which they come round again
    dropped = 0.0  # the share of its draws that it has already dropped as unstable
    last_state: ChainState | None = None  # from which the chain on a like sample may start

    @property
    def plain(self) -> Posterior:
        """The prior's own posterior, whose draws this one may adjust."""
        return self

    def adjusting(self, other: Posterior) -> Posterior:
        """Another posterior, with its draws adjusted as those of `plain` are here."""
        return other

    @abstractmethod
    def point(self) -> Parameters:
        """The posterior means of Φ and Σ, or an estimate that stands in for them."""

    @abstractmethod
    def draw(self, numbers: range, rng: np.random.Generator) -> Parameters:
        """The draws with these numbers. There is no last one; a few may fail and be missing."""

    def density(self) -> Density:
        raise TypeError("an improper prior gives the data no marginal density")

    @property
    def batch_size(self) -> int:
        """Each batch has a generator of its own, so this depends on the model alone, never the machine."""
        return int(np.clip(200_000 // (self.sample.k * self.sample.n), 8, 1000))


class Adjusted(Posterior):
    """Another posterior's draws, each changed in the same way."""

    def __init__(
        self, inner: Posterior, adjust: Callable[[Parameters], Parameters], log_scale: float = 0.0
    ) -> None:
        self.inner, self.adjust, self.log_scale = inner, adjust, log_scale
        self.sample, self.chain, self.point_is_mean = inner.sample, inner.chain, inner.point_is_mean
        self.distinct, self.dropped, self.last_state = inner.distinct, inner.dropped, inner.last_state
        self.sampled = inner.sampled

    @property
    def plain(self) -> Posterior:
        return self.inner.plain

    def adjusting(self, other: Posterior) -> Posterior:
        return Adjusted(self.inner.adjusting(other), self.adjust, self.log_scale)

    @property
    def batch_size(self) -> int:
        return self.inner.batch_size

    def point(self) -> Parameters:
        return self.adjust(self.inner.point())

    def draw(self, numbers: range, rng: np.random.Generator) -> Parameters:
        return self.adjust(self.inner.draw(numbers, rng))

    def density(self) -> Density:
        density = self.inner.density()
        return replace(density, log=density.log - self.log_scale)


class Prior(ABC):
    """A prior, as users choose it with `bvar_prior`. Other code tests its properties, and never its name."""

    chain: ClassVar[str] = ""  # the kind of Markov chain that it runs, if any
    is_bayesian: ClassVar[bool] = True  # else draws are bootstrap replications, and results lead with `Point`
    shrinks: ClassVar[bool] = True  # else it is improper: the data have no density, and must have full rank
    is_conjugate: ClassVar[bool] = False  # given any hyperparameters, Φ and Σ integrate out in closed form
    drifts: ClassVar[bool] = False  # its own Φ and Σ change over time
    mirrors_dynare: ClassVar[bool] = False  # it gives figures wherever Dynare does
    numbers_per_burn_in_step: ClassVar[int] = 0  # that it holds in memory

    @property
    def hyperparameters(self) -> tuple[str, ...]:
        """The fields of the prior that have a hyperprior, and are integrated over."""
        return ()

    @abstractmethod
    def check(self, sample: Sample) -> None:
        """Raise the errors that `posterior` would raise for this sample, without sampling."""

    def posterior(self, sample: Sample, sampling: SamplerSettings) -> Posterior:
        """By a sampler of its own, which it has unless it `needs_steps`."""
        raise TypeError("this prior is sampled by its steps")

    @property
    def reflects_bands(self) -> bool:
        """Whether bands are mirrored about the estimate, as Hall's are."""
        return False

    @property
    def needs_steps(self) -> bool:
        """Whether it is always sampled by the Gibbs loop, from its `steps`."""
        return False

    def numbers_per_draw(self, sample: Sample) -> int:
        """How many numbers one of its draws holds beside Φ and Σ."""
        return 0

    def exogenous_weight(self, sample: Sample) -> float:
        """The sum of squares of an exogenous series at which the data would weigh as much as this prior."""
        return 0.0

    def scales(self, sample: Sample) -> np.ndarray:
        """ψ: the variance that it expects of each series' residual."""
        raise TypeError("this prior has no scales")

    def scaled_by(self, sample: Sample) -> Prior:
        """The same prior, with the scales that it takes from the data fixed at those of this sample."""
        return self

    def steps(self, sample: Sample) -> list[Step]:
        """Its draws of Φ and Σ as steps of a chain, in which the rows change from sweep to sweep."""
        raise TypeError("this prior is no part of a chain of steps")

    def steps_on_fixed_data(self, sample: Sample) -> list[Step]:
        """The same draws where no other step changes the data or their scales. They may be faster."""
        return self.steps(sample)

    def coefficient_steps(self, sample: Sample) -> list[Step]:
        """Its draws of Φ alone, for a chain in which a volatility draws Σ."""
        raise TypeError("this prior ties the coefficients to the covariance")

    def variation(self, sample: Sample) -> Variation | None:
        """How its own Φ and Σ change from date to date, if they do."""
        return None


class NoMaximum(Exception):
    """No search has settled at a maximum of the likelihood."""


class TooFewRows(Exception):
    def __init__(self, needed: int) -> None:
        super().__init__(needed)
        self.needed = needed


@dataclass(frozen=True, eq=False)
class Estimate:
    """Equally weighted draws, and the single model that gives the `Point` results."""

    draws: Parameters
    point: Parameters
    dropped: float = 0.0  # the share of draws that were unstable, if only stable ones are kept


def collect(posterior: Posterior, sampling: SamplerSettings) -> Estimate:
    """Make `sampling.draws` draws. If only stable ones are wanted, draw on until there are that many."""
    wanted, size, stream = (
        sampling.draws,
        min(posterior.batch_size, sampling.draws),
        sampling.stream.branch("draws"),
    )

    def batch(number: int) -> Parameters:
        parameters = posterior.draw(range(number * size, (number + 1) * size), stream.generator(number))
        return parameters[are_stable(parameters)] if sampling.stable_only else parameters

    store: Parameters | None = None
    made = DrawCount(sampling)
    while not made.is_enough:
        first = made.tried // size
        numbers = count(first) if sampling.stable_only else range(first, first - (made.kept - wanted) // size)
        for parameters in in_parallel(batch, numbers):
            store = _room_for(wanted, parameters) if store is None else store
            _put(store, made.kept, parameters[: wanted - made.kept])
            made.add(len(parameters), size)
            if made.is_enough:
                break
    assert store is not None
    if not sampling.stable_only:
        return Estimate(store, posterior.point())
    point = store.mean() if posterior.point_is_mean and not posterior.distinct else posterior.point()
    return Estimate(store, point, 1 - (1 - posterior.dropped) * made.kept / made.tried)


def _room_for(draws: int, like: Parameters) -> Parameters:
    def empty(array: np.ndarray) -> np.ndarray:
        return np.empty((draws, *array.shape[1:]), array.dtype)

    rotation = None if like.rotation is None else empty(like.rotation)
    latent = like.latent and replace(like.latent, draws=empty(like.latent.draws))
    return Parameters(empty(like.phi), empty(like.root), like.lags, rotation, latent)


def _put(store: Parameters, start: int, parameters: Parameters) -> None:
    place = store[start : start + len(parameters)]
    place.phi[:], place.root[:] = parameters.phi, parameters.root
    if place.rotation is not None:
        place.rotation[:] = parameters.rotation
    if place.latent and parameters.latent:
        place.latent.draws[:] = parameters.latent.draws
