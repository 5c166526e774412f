"""The joint posterior of (Φ, Σ, Q) under sign, zero and narrative restrictions, with Q uniform."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from bvarlang.numerics.dynamics import responses
from bvarlang.numerics.effort import Effort
from bvarlang.numerics.identification.narrative import log_narrative_weights
from bvarlang.numerics.identification.restrictions import Restriction, Restrictions
from bvarlang.numerics.identification.rotations import RotationSearch, Tally, stage_count
from bvarlang.numerics.identification.zeros import log_zero_weights
from bvarlang.numerics.models import Models, joined
from bvarlang.numerics.parallel import in_parallel
from bvarlang.numerics.priors.posterior import Estimate, Posterior, TooFewKept
from bvarlang.numerics.stability import are_stable

_YIELD = 0.12  # accepted rotations for each (Φ, Σ): so few that they seldom share one
_MOST_TRIES = 20_000
_CANDIDATES_IN_A_BATCH = 1_000_000


class Hopeless(Exception):
    """So few rotations meet the restrictions that the run would not end."""

    def __init__(self, accepted: int, rate: float, rejections: dict[Restriction, float]) -> None:
        super().__init__(accepted)
        self.accepted, self.rate = accepted, rate
        self.rejections = rejections  # the share of the candidates that each restriction rejects


@dataclass(frozen=True)
class Acceptance:
    rate: float  # the chance that one rotation, with its columns turned the better way, is accepted
    effective_draws: float  # Kish's, of the importance weights
    distinct_draws: float  # the same, with draws that share (Φ, Σ) counted as one


@dataclass(frozen=True, eq=False)
class _Batch:
    accepted: Models | None
    origins: np.ndarray  # the number of each one's draw of (Φ, Σ)
    log_weights: np.ndarray
    tally: Tally
    stable: int


def _search(
    posterior: Posterior, restrictions: Restrictions, effort: Effort, tries: list[int], numbers: range
) -> _Batch:
    rng = effort.stream.branch("rotations").generator(numbers.start)
    models = posterior.draw(numbers, rng)
    models = models[are_stable(models)] if effort.stable_only else models
    search = RotationSearch(models, posterior.sample, restrictions, rng)
    draws, rotations = search.run(tries)
    log_weights = np.zeros(len(draws))
    if not len(draws):
        return _Batch(None, draws, log_weights, search.tally, len(models))
    accepted = models[draws].rotated(rotations)
    if restrictions.zeros:
        log_weights += log_zero_weights(accepted, restrictions.zeros)
    log_weights += log_narrative_weights(accepted, restrictions, rng)
    identified = accepted.rotated(rotations[:, : restrictions.shocks])
    return _Batch(identified, numbers.start + draws, log_weights, search.tally, len(models))


def _rates(tally: Tally, stages: int) -> list[float]:
    """Each stage's chance, taken as 1 until it is tried and as 1 in all that were tried until one passes."""
    return [max(tally.passed[stage], 1) / max(tally.tried[stage], 1) for stage in range(stages)]


def _tries(rates: list[float]) -> list[int]:
    """How often to try each stage. Later stages are repeated only where single tries are too slow."""
    survivors = max(0.25, 0.02 ** (1 / max(len(rates) - 1, 1))) if math.prod(rates) < 1e-3 else 0
    later = [int(np.clip(survivors / rate, 1, _MOST_TRIES)) for rate in rates[1:]]
    return [int(np.clip(_YIELD / math.prod([*rates, *later]), 1, _MOST_TRIES)), *later]


def sample_restricted(
    posterior: Posterior, restrictions: Restrictions, periods: int, effort: Effort
) -> tuple[Estimate, Acceptance]:
    """`effort.draws` accepted draws, resampled by their weights. The point is nearest over `periods`."""
    tally, batches, stages = Tally(), list[_Batch](), stage_count(restrictions)
    accepted = drawn = stable = 0
    hopeless = effort.patience.timer(effort.draws)
    while accepted < effort.draws:
        # The tries change only between rounds of fixed length, so threads do not affect them.
        tries = _tries(_rates(tally, stages))
        size = max(4, min(posterior.batch_size, _CANDIDATES_IN_A_BATCH // max(tries)))
        round_ = [
            range(drawn + i * size, drawn + (i + 1) * size) for i in range(2 if drawn < 4 * size else 8)
        ]
        for batch in in_parallel(partial(_search, posterior, restrictions, effort, tries), round_):
            batches += [batch] * bool(batch.accepted)
            tally.add(batch.tally)
            accepted, drawn, stable = accepted + len(batch.origins), drawn + size, stable + batch.stable
            rate = math.prod(_rates(tally, stages))
            effort.report(min(accepted / effort.draws, 1), rate if accepted else 0.0)
            if accepted >= effort.draws:
                break
            if drawn >= 20_000 and stable < drawn / 2000:
                raise TooFewKept(stable, drawn)
            if hopeless(accepted):
                shares = {each: tally.failed[each] / seen for each, seen in tally.examined.items() if seen}
                raise Hopeless(accepted, rate, shares) if stable else TooFewKept(stable, drawn)

    log_weights = np.concatenate([batch.log_weights for batch in batches])[: effort.draws]
    weights = np.exp(log_weights - log_weights.max())
    origins = np.concatenate([batch.origins for batch in batches])[: effort.draws]
    shared = np.bincount(np.unique(origins, return_inverse=True)[1], weights)
    models = joined([batch.accepted for batch in batches if batch.accepted])
    batches.clear()
    draws = models[resample(weights, effort.stream.generator("resampling"))]
    dropped = 1 - stable / drawn if effort.stable_only else 0.0
    estimate = Estimate(draws, nearest_to_median(draws, periods), dropped)
    return estimate, Acceptance(rate, _kish(weights), _kish(shared))


def _kish(weights: np.ndarray) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def resample(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling: each draw is kept its expected number of times, give or take one."""
    edges = np.cumsum(weights) * (len(weights) / weights.sum())
    return np.searchsorted(edges[:-1], np.arange(len(weights)) + rng.random(), side="right")


def nearest_to_median(draws: Models, periods: int) -> Models:
    """The draw whose standardised responses lie nearest their medians (Fry and Pagan 2011)."""
    distances = np.zeros(len(draws))
    rounding = 1e-9 * np.linalg.norm(draws.root[0], axis=1)
    for values in responses(draws, draws.impact, periods):
        spread = values.std(axis=0)
        spread = np.where(spread > rounding, spread, np.inf)  # a response held at zero tells nothing
        distances += np.nansum(((values - np.median(values, axis=0)) / spread) ** 2, axis=(1, 2))
    best = int(np.argmin(distances))
    return draws[best : best + 1]
