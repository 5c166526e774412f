"""The joint posterior of (Φ, Σ, Q) under sign, zero and narrative restrictions, with Q uniform."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from bvarlang.numerics.dynamics import responses
from bvarlang.numerics.effort import Effort
from bvarlang.numerics.identification.narrative import log_narrative_weights
from bvarlang.numerics.identification.plan import Plan, plan_search
from bvarlang.numerics.identification.restrictions import Restriction, Restrictions
from bvarlang.numerics.identification.rotations import RotationSearch, stage_costs
from bvarlang.numerics.identification.tally import Tally
from bvarlang.numerics.identification.zeros import log_zero_weights
from bvarlang.numerics.parallel import in_parallel
from bvarlang.numerics.parameters import Parameters, joined
from bvarlang.numerics.priors.posterior import Posterior, TooFewKept
from bvarlang.numerics.stability import are_stable

_NUMBERS_IN_A_BATCH = 4_000_000  # in the rows that the restrictions are about
_RARE = 0.01  # a slow run that accepts more than this share is slow for its size, and is left to finish


class Hopeless(Exception):
    """So few rotations meet the restrictions that the run would not end."""

    def __init__(self, accepted: int, rate: float, rejections: dict[Restriction, float]) -> None:
        super().__init__(accepted)
        self.accepted, self.rate = accepted, rate
        self.rejections = rejections  # the share of the nearest misses that each restriction rejects


@dataclass(frozen=True)
class Acceptance:
    rate: float  # the chance that one rotation, with its columns turned the better way, is accepted
    effective_draws: float  # Kish's, of the importance weights
    distinct_draws: float  # the same, with draws that share (Φ, Σ) counted as one
    unstable: float  # the share of the draws of (Φ, Σ) that were dropped, if only stable ones are kept


@dataclass(eq=False)
class _Harvest:
    """Of one batch of draws of (Φ, Σ), or of all so far. The lists have an item for each fruitful batch."""

    tally: Tally = field(default_factory=Tally)
    drawn: int = 0
    stable: int = 0
    accepted: int = 0
    parameters: list[Parameters] = field(default_factory=list)
    origins: list[np.ndarray] = field(default_factory=list)  # the number of each one's draw of (Φ, Σ)
    log_weights: list[np.ndarray] = field(default_factory=list)

    def add(self, other: _Harvest) -> None:
        self.tally.add(other.tally)
        self.drawn += other.drawn
        self.stable += other.stable
        self.accepted += other.accepted
        self.parameters += other.parameters
        self.origins += other.origins
        self.log_weights += other.log_weights


def _search_batch(
    posterior: Posterior, restrictions: Restrictions, effort: Effort, plan: Plan, first: int
) -> _Harvest:
    rng = effort.stream.branch("rotations").generator(first)
    parameters = posterior.draw(range(first, first + plan.draws), rng)
    parameters = parameters[are_stable(parameters)] if effort.stable_only else parameters
    search = RotationSearch(parameters, posterior.sample, restrictions, rng)
    draws, rotations = (found[: effort.draws] for found in search.run(plan.tries))
    harvest = _Harvest(search.tally, plan.draws, len(parameters), len(draws))
    if len(draws):
        accepted = parameters[draws].rotated(rotations)
        log_weights = log_narrative_weights(accepted, restrictions, rng)
        if restrictions.zeros:
            log_weights += log_zero_weights(accepted, restrictions.zeros)
        harvest.parameters.append(accepted.rotated(rotations[:, : restrictions.shocks]))
        harvest.origins.append(first + draws)
        harvest.log_weights.append(log_weights)
    return harvest


def _search(posterior: Posterior, restrictions: Restrictions, effort: Effort) -> tuple[_Harvest, float]:
    """At least `effort.draws` accepted rotations, and the chance of one."""
    total, costs = _Harvest(), stage_costs(restrictions, posterior.sample.n)
    most = min(posterior.batch_size, _NUMBERS_IN_A_BATCH // (sum(costs) * posterior.sample.n))
    hopeless, batches = effort.patience.timer(effort.draws), 2
    while True:
        # The plan changes only between rounds of fixed length, so threads do not affect it.
        plan = plan_search(total.tally.rates(len(costs)), costs, most)
        firsts = range(total.drawn, total.drawn + batches * plan.draws, plan.draws)
        for harvest in in_parallel(partial(_search_batch, posterior, restrictions, effort, plan), firsts):
            total.add(harvest)
            rate, stable = math.prod(total.tally.rates(len(costs))), total.stable / total.drawn
            effort.report(min(total.accepted / effort.draws, 1), rate if total.accepted else 0.0)
            if total.accepted >= effort.draws:
                return total, rate
            stuck = rate * stable < _RARE and hopeless(total.accepted)
            if (stuck and stable < rate) or (total.drawn >= 20_000 and stable < 1 / 2000):
                raise TooFewKept(total.stable, total.drawn)
            if stuck:
                raise Hopeless(total.accepted, rate, total.tally.rejections(len(costs)))
        batches = min(batches + 2, 8)


def sample_restricted(
    posterior: Posterior, restrictions: Restrictions, effort: Effort
) -> tuple[Parameters, Acceptance]:
    """`effort.draws` accepted draws, resampled by their weights."""
    found, rate = _search(posterior, restrictions, effort)
    log_weights = np.concatenate(found.log_weights)[: effort.draws]
    weights = np.exp(log_weights - log_weights.max())
    origins = np.concatenate(found.origins)[: effort.draws]
    shared = np.bincount(np.unique(origins, return_inverse=True)[1], weights)
    parameters = joined(found.parameters)
    found.parameters.clear()
    unstable = 1 - found.stable / found.drawn if effort.stable_only else 0.0
    draws = parameters[resample(weights, effort.stream.generator("resampling"))]
    return draws, Acceptance(rate, _kish(weights), _kish(shared), unstable)


def _kish(weights: np.ndarray) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def resample(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling: each draw is kept its expected number of times, give or take one."""
    edges = np.cumsum(weights) * (len(weights) / weights.sum())
    return np.searchsorted(edges[:-1], np.arange(len(weights)) + rng.random(), side="right")


def nearest_to_median(draws: Parameters, periods: int) -> Parameters:
    """The draw whose standardised responses lie nearest their medians (Fry and Pagan 2011)."""
    distances = np.zeros(len(draws))
    rounding = 1e-9 * draws[:1].deviations[0]
    for values in responses(draws, draws.impact, periods):
        spread = values.std(axis=0)
        spread = np.where(spread > rounding, spread, np.inf)  # a response held at zero tells nothing
        distances += np.nansum(((values - np.median(values, axis=0)) / spread) ** 2, axis=(1, 2))
    best = int(np.argmin(distances))
    return draws[best : best + 1]
