"""What every prior yields, and how its draws are collected."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import count
from typing import ClassVar

import numpy as np

from bvarlang.numerics.effort import Effort
from bvarlang.numerics.parallel import in_parallel
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.diagnostics import Chain
from bvarlang.numerics.stability import are_stable


@dataclass(frozen=True)
class Density:
    """The log marginal density of the data, and its numerical standard error if it is simulated."""

    log: float
    error: float = 0.0


class Posterior(ABC):
    sample: Sample
    chain: Chain | None = None
    point_is_mean = True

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


class Prior(ABC):
    """What users choose with `bvar_prior`. Others ask it what it is like, and never what it is called."""

    chain: ClassVar[str] = ""  # the kind of Markov chain that it runs, if any
    is_bayesian: ClassVar[bool] = True  # else draws are bootstrap replications, and results lead with `Point`
    shrinks: ClassVar[bool] = True  # else it is improper: the data have no density, and must have full rank
    mirrors_dynare: ClassVar[bool] = False  # it gives figures wherever Dynare does
    numbers_per_burn_in_step: ClassVar[int] = 0  # that it holds in memory

    @property
    def hyperparameters(self) -> tuple[str, ...]:
        """The fields that it integrates over."""
        return ()

    @abstractmethod
    def check(self, sample: Sample) -> None:
        """Raise what `posterior` would about this sample, without sampling."""

    @abstractmethod
    def posterior(self, sample: Sample, effort: Effort) -> Posterior: ...

    def seconds_per_step(self, sample: Sample) -> float:
        """Of its chain, on one core of a recent machine, good to a factor of about 2."""
        return 0.0


class TooFewRows(Exception):
    def __init__(self, needed: int) -> None:
        super().__init__(needed)
        self.needed = needed


class TooFewKept(Exception):
    """Nearly every draw is dropped."""

    def __init__(self, kept: int, tried: int) -> None:
        super().__init__(kept, tried)
        self.kept, self.tried = kept, tried


@dataclass(frozen=True, eq=False)
class Estimate:
    """Equally weighted draws, and the one model that `Point` results come from."""

    draws: Parameters
    point: Parameters
    dropped: float = 0.0  # the share of draws that were unstable, if only stable ones are kept


def collect(posterior: Posterior, effort: Effort) -> Estimate:
    """`effort.draws` draws; if only stable ones are wanted, as many more are made as that takes."""
    wanted, size, stream = (
        effort.draws,
        min(posterior.batch_size, effort.draws),
        effort.stream.branch("draws"),
    )

    def batch(number: int) -> Parameters:
        parameters = posterior.draw(range(number * size, (number + 1) * size), stream.generator(number))
        return parameters[are_stable(parameters)] if effort.stable_only else parameters

    store: Parameters | None = None
    kept = tried = 0
    hopeless = effort.patience.timer(wanted)
    while kept < wanted:
        first = tried // size
        numbers = count(first) if effort.stable_only else range(first, first - (kept - wanted) // size)
        for parameters in in_parallel(batch, numbers):
            store = _room_for(wanted, parameters) if store is None else store
            _put(store, kept, parameters[: wanted - kept])
            kept, tried = kept + len(parameters), tried + size
            effort.report(min(kept / wanted, 1), kept / tried if effort.stable_only else None)
            if kept >= wanted:
                break
            if (kept < tried and hopeless(kept)) or (tried >= 20_000 and kept < tried / 2000):
                raise TooFewKept(kept, tried)
    assert store is not None
    if not effort.stable_only:
        return Estimate(store, posterior.point())
    return Estimate(store, store.mean() if posterior.point_is_mean else posterior.point(), 1 - kept / tried)


def _room_for(draws: int, like: Parameters) -> Parameters:
    def empty(array: np.ndarray) -> np.ndarray:
        return np.empty((draws, *array.shape[1:]))

    rotation = None if like.rotation is None else empty(like.rotation)
    return Parameters(empty(like.phi), empty(like.root), like.lags, rotation)


def _put(store: Parameters, start: int, parameters: Parameters) -> None:
    place = store[start : start + len(parameters)]
    place.phi[:], place.root[:] = parameters.phi, parameters.root
    if place.rotation is not None:
        place.rotation[:] = parameters.rotation
