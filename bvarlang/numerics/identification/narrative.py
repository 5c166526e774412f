"""Narrative restrictions on contributions, and their weights (Antolín-Díaz and Rubio-Ramírez 2018)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bvarlang.numerics.identification.forms import ShockValue
from bvarlang.numerics.identification.restrictions import Contribution, Restrictions
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, slices
from bvarlang.numerics.parameters import Parameters

_SUCCESSES = 60
_MOST_TRIALS = 400_000


def holds(restriction: Contribution, parts: np.ndarray) -> np.ndarray:
    """Whether it holds for the contributions of all n shocks, which run along axis 1."""
    sizes = np.abs(parts)
    own, others = sizes[:, restriction.shock], np.delete(sizes, restriction.shock, axis=1)
    match restriction.comparison:
        case "overwhelming":
            return own > others.sum(axis=1)
        case "negligible":
            return own < others.sum(axis=1)
        case "most_important":
            return own > others.max(axis=1, initial=0)
        case "least_important":
            return own < others.min(axis=1, initial=np.inf)


def effects(parameters: Parameters, restriction: Contribution) -> np.ndarray:
    """(draws, dates, n): what a Cholesky shock on each date of the span adds to the variable at its end.

    Each date has its own Φ and Σ, so the effect of the series on that last value is traced backward.
    """
    n, dates = parameters.n, restriction.last - restriction.first + 1
    of_series = np.zeros((len(parameters), dates, n, 1))  # the last date first
    of_series[:, 0, restriction.variable] = 1
    of_shocks = np.empty((len(parameters), dates, n))
    for age in range(dates):
        model, lags = parameters.in_row(restriction.last - age), min(parameters.lags, dates - age - 1)
        of_shocks[:, dates - age - 1] = (model.root.mT @ of_series[:, age])[:, :, 0]
        through_lags = model.phi[:, : lags * n] @ of_series[:, age]
        of_series[:, age + 1 : age + 1 + lags] += through_lags.reshape(len(parameters), lags, n, 1)
    return of_shocks


def log_narrative_weights(
    parameters: Parameters, restrictions: Restrictions, rng: np.random.Generator
) -> np.ndarray:
    """Minus the log probability that standard normal shocks meet the restrictions, up to a constant.

    `parameters` carry all n shocks. Episodes that share no date are independent, so their weights multiply.
    """
    log_weights = np.zeros(len(parameters))
    for episode in _episodes(restrictions.contributions):
        log_weights += np.log(_trials_per_success(parameters, episode, restrictions, rng))
    return log_weights


def _episodes(contributions: Sequence[Contribution]) -> list[list[Contribution]]:
    episodes: list[list[Contribution]] = []
    for restriction in sorted(contributions, key=lambda each: each.first):
        if episodes and restriction.first <= max(each.last for each in episodes[-1]):
            episodes[-1].append(restriction)
        else:
            episodes.append([restriction])
    return episodes


def _trials_per_success(
    parameters: Parameters, episode: list[Contribution], restrictions: Restrictions, rng: np.random.Generator
) -> np.ndarray:
    """Simulate each draw until it has a fixed number of successes.

    Trials over successes is then unbiased for 1 / probability, and as precise for rare events as for
    common ones. One over a share of a fixed number of trials is neither.
    """
    first, last = episode[0].first, max(each.last for each in episode)
    assert parameters.rotation is not None
    weights = [effects(parameters, restriction) @ parameters.rotation.mT for restriction in episode]
    signs = [
        (value.row - first, bound.shock, bound.sign)
        for bound in restrictions.bounds
        if isinstance(value := bound.form.lone, ShockValue) and first <= value.row <= last
    ]

    def successes(draws: np.ndarray, trials: int) -> np.ndarray:
        shocks = rng.standard_normal((len(draws), last - first + 1, parameters.n, trials))
        for date, shock, sign in signs:  # imposed, not tested: each holds with probability 1/2 in every draw
            np.copysign(shocks[:, date, shock], sign, out=shocks[:, date, shock])
        met = np.ones((len(draws), trials), dtype=bool)
        for restriction, weight in zip(episode, weights, strict=True):
            span = shocks[:, restriction.first - first : restriction.last - first + 1]
            met &= holds(restriction, np.einsum("dts,dtsm->dsm", weight[draws], span))
        return met

    found, spent = np.zeros(len(parameters), dtype=int), np.zeros(len(parameters), dtype=int)
    trials, numbers = 2 * _SUCCESSES, (last - first + 1) * parameters.n
    while (unfinished := np.flatnonzero((found < _SUCCESSES) & (spent < _MOST_TRIALS))).size:
        for part in slices(len(unfinished), NUMBERS_IN_MEMORY // (numbers * trials)):
            draws = unfinished[part]
            running = found[draws, None] + successes(draws, trials).cumsum(axis=1)
            spent[draws] += np.minimum((running < _SUCCESSES).sum(axis=1) + 1, trials)
            found[draws] = np.minimum(running[:, -1], _SUCCESSES)
        trials = min(trials * 3 // 2, max(_SUCCESSES, NUMBERS_IN_MEMORY // numbers))
    return spent / np.maximum(found, 1)
