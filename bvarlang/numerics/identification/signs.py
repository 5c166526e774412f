"""The joint posterior of (Φ, Σ, Q) under sign, zero and narrative restrictions, with Q uniform."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator, Sequence
from functools import partial
from itertools import accumulate
from operator import mul
from typing import NamedTuple

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.identification.narrative import log_narrative_weights
from bvarlang.numerics.identification.pool import Accepted, Pool, Worth
from bvarlang.numerics.identification.restrictions import Restriction, Restrictions
from bvarlang.numerics.identification.rotations import RotationSearch, Tally, stage_costs, stages_of
from bvarlang.numerics.identification.rows import RestrictionRows, horizon, numbers_per_draw
from bvarlang.numerics.identification.zeros import log_zero_weights
from bvarlang.numerics.parallel import in_parallel
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Posterior, TooFewKept
from bvarlang.numerics.sampler.settings import SamplerSettings
from bvarlang.numerics.stability import are_stable

DISTINCT_SHARE = 0.25  # of the draws that are wanted: the distinct effective draws that are sought
MOST_ACCEPTED = 50  # times the draws that are wanted: weights with no variance would never settle

_NUMBERS_IN_A_BATCH = 4_000_000  # in the rows that the restrictions are about
_WITHIN_REACH = 1.05  # a ceiling nearer than this to what is sought would take long to approach
_RARE = 0.01  # a slow run that accepts more than this share is slow for its size, and is left to finish

_YIELD = 0.25  # accepted rotations for each (Φ, Σ): so few that most have one to themselves
_OFFSPRING = (0.0, 0.25, 0.4, 0.6, 0.8)  # of a survivor at the next stage; more are faster, and more alike
_CHEAP = 30_000  # work for each accepted rotation
_MOST_TRIES = 20_000
_WORK_IN_A_BATCH = 10_000_000  # a fraction of a second, so that the search can always be stopped
_FEWEST_DRAWS = 4


class Hopeless(Exception):
    """Raised when so few rotations meet the restrictions that the run would not finish in reasonable time."""

    def __init__(self, accepted: int, rate: float, rejections: dict[Restriction, float]) -> None:
        super().__init__(accepted)
        self.accepted, self.rate = accepted, rate
        self.rejections = rejections  # the share of the nearest misses that each restriction rejects


class Acceptance(NamedTuple):
    rate: float  # the chance that one rotation, with its columns turned the better way, is accepted
    accepted: int
    worth: Worth
    unstable: float  # the share of the draws of (Φ, Σ) that were dropped, if only stable ones are kept


class _Batch(NamedTuple):
    tally: Tally
    drawn: int
    stable: int
    accepted: Accepted | None


class _Search:
    """An endless supply of batches of draws of (Φ, Σ), with their accepted rotations."""

    def __init__(
        self,
        posterior: Posterior,
        restrictions: Restrictions,
        sampling: SamplerSettings,
        units: np.ndarray | None,
    ) -> None:
        self.posterior, self.restrictions, self.sampling, self.units = (
            posterior,
            restrictions,
            sampling,
            units,
        )
        self.costs = stage_costs(restrictions, posterior.sample.n)
        self.stages, self.periods = stages_of(restrictions), horizon(restrictions.forms)
        self.tally, self.drawn, self.stable = Tally(), 0, 0

    @property
    def rate(self) -> float:
        return math.prod(self.tally.rates(len(self.costs)))

    def batches(self) -> Generator[Accepted | None]:
        n, batches = self.posterior.sample.n, 2
        numbers = sum(self.costs) * n + numbers_per_draw(self.restrictions.forms, n)
        most = min(self.posterior.batch_size, _NUMBERS_IN_A_BATCH // numbers)
        while True:
            # The plan changes only between rounds of fixed length, so threads do not affect it.
            plan = plan_search(self.tally.rates(len(self.costs)), self.costs, most)
            firsts = range(self.drawn, self.drawn + batches * plan.draws, plan.draws)
            for batch in in_parallel(partial(self._batch, plan, self.drawn), firsts):
                self.tally.add(batch.tally)
                self.drawn, self.stable = self.drawn + batch.drawn, self.stable + batch.stable
                yield batch.accepted
            batches = min(batches + 2, 8)

    def _batch(self, plan: Plan, first_of_round: int, first: int) -> _Batch:
        sample, restrictions = self.posterior.sample, self.restrictions
        rng = self.sampling.stream.branch("rotations").generator(first)
        parameters = self.posterior.draw(range(first, first + plan.draws), rng)
        numbers = first + np.arange(len(parameters))
        if self.sampling.stable_only:
            stable = are_stable(parameters)
            parameters, numbers = parameters[stable], numbers[stable]
        rows = RestrictionRows(parameters, sample, self.periods)
        search = RotationSearch(rows, restrictions, self.stages, rng, examine=first == first_of_round)
        draws, rotations = (found[: self.sampling.draws] for found in search.run(plan.tries))
        if not len(draws):
            return _Batch(search.tally, plan.draws, len(parameters), None)
        rotated = parameters[draws].rotated(rotations)
        log_weights = log_narrative_weights(rotated, restrictions, rng)
        if restrictions.zeros:
            log_weights += log_zero_weights(rotated, sample, restrictions.zeros, self.units)
        accepted = Accepted(rotated.rotated(rotations[:, : restrictions.shocks]), numbers[draws], log_weights)
        return _Batch(search.tally, plan.draws, len(parameters), accepted)


def sample_restricted(
    posterior: Posterior,
    restrictions: Restrictions,
    sampling: SamplerSettings,
    units: np.ndarray | None = None,
) -> tuple[Parameters, Acceptance]:
    """`sampling.draws` draws, resampled by their weights. `units` are those of the zeros' weights."""
    search = _Search(posterior, restrictions, sampling, units)
    batches, pool = (
        search.batches(),
        Pool(sampling.draws, posterior.distinct, sampling.stream.generator("resampling")),
    )
    _accept_enough(search, batches, pool)
    worth = _make_distinct(search, batches, pool)
    batches.close()
    unstable = 1 - (1 - posterior.dropped) * search.stable / search.drawn if sampling.stable_only else 0.0
    return pool.resampled(), Acceptance(search.rate, pool.count, worth, unstable)


def _accept_enough(search: _Search, batches: Iterator[Accepted | None], pool: Pool) -> None:
    sampling = search.sampling
    hopeless = sampling.time_limit.timer(sampling.draws)
    for accepted in batches:
        if accepted:
            pool.add(accepted.first(sampling.draws - pool.count))
        rate, stable = search.rate, search.stable / search.drawn
        sampling.report(pool.count / sampling.draws, rate if pool.count else 0.0)
        if pool.count == sampling.draws:
            return
        stuck = rate * stable < _RARE and hopeless(pool.count)
        if (stuck and stable < rate) or (search.drawn >= 20_000 and stable < 1 / 2000):
            raise TooFewKept(search.stable, search.drawn)
        if stuck:
            raise Hopeless(pool.count, rate, search.tally.rejections(len(search.costs)))


def _make_distinct(search: _Search, batches: Iterator[Accepted | None], pool: Pool) -> Worth:
    """Go on while uneven weights, or rotations that share (Φ, Σ), leave too few distinct draws."""
    sampling, worth, weighed = search.sampling, pool.worth(), pool.count
    sought, at_first = DISTINCT_SHARE * sampling.draws, worth.distinct
    hopeless = sampling.time_limit.timer(math.ceil(sought - at_first))
    while worth.distinct < sought:
        if worth.unrepeated >= sampling.draws and worth.ceiling < _WITHIN_REACH * sought:
            break  # a chain's own draws are the limit, and more rotations for them add little
        if pool.count >= MOST_ACCEPTED * sampling.draws or hopeless(max(int(worth.distinct - at_first), 0)):
            break
        if accepted := next(batches):
            pool.add(accepted)
        if pool.count > 1.01 * weighed:  # weighing takes the whole pool
            worth, weighed = pool.worth(), pool.count
            sampling.report(min(worth.distinct / sought, 1), search.rate)
    return pool.worth()


# How often the search for rotations tries each stage. This sets its speed, and never what it samples.


@dataclass(frozen=True)
class Plan:
    tries: tuple[int, ...]  # at each stage, for each survivor of the one before
    draws: int  # of (Φ, Σ) in a batch


def plan_search(rates: Sequence[float], costs: Sequence[int], most_draws: int) -> Plan:
    """For stages with these chances, and this work, in numbers, for each candidate."""
    for offspring in _OFFSPRING:
        later = [_within(offspring / rate) for rate in rates[1:]]
        # What one try of the first stage leads to, on average.
        survivors = list(accumulate(map(mul, rates, [1, *later]), mul, initial=1.0))
        work = sum(map(mul, survivors, map(mul, [1, *later], costs)))
        if work <= _CHEAP * survivors[-1]:
            break
    first = _within(min(_YIELD / max(survivors[-1], 1e-300), _WORK_IN_A_BATCH / (_FEWEST_DRAWS * work)))
    draws = min(most_draws, int(_WORK_IN_A_BATCH / (first * work)))
    return Plan((first, *later), max(draws, _FEWEST_DRAWS))


def _within(tries: float) -> int:
    return max(1, round(min(tries, _MOST_TRIES)))
