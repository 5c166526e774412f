"""Linear pools: the mixture of several models' predictive distributions (Hall and Mitchell 2007)."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

_BATCHES = 10


def weights_from_scores(log_scores: np.ndarray, waits: np.ndarray, origin: int) -> np.ndarray:
    """(models, ...): in proportion to the density that each model gave to the outcomes known at this origin.

    `log_scores` is (models, origins, ...), and the outcome of origin i is known from origin i + waits[i] on.
    """
    published = origin >= (np.arange(len(waits)) + waits.T).T
    totals = np.where(published & np.isfinite(log_scores).all(axis=0), log_scores, 0).sum(axis=1)
    weights = np.exp(totals - totals.max(axis=0))
    return weights / weights.sum(axis=0)


def weighted_sum(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Over the first axis. A model with no weight does no harm, whatever its value."""
    return np.where(weights > 0, weights * values, 0).sum(axis=0)


def pooled_log_score(log_scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.logaddexp.reduce(np.where(weights > 0, log_scores + np.log(weights), -np.inf), axis=0)


def pooled_crps(crps: np.ndarray, quantiles: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The models' weighted CRPS, less the weighted integral of (F - G)² for each pair of them.

    `quantiles` has a last axis of equally likely values, which stand for each model's distribution.
    """
    pooled, count = weighted_sum(crps, weights), quantiles.shape[-1]
    for one, other in combinations(range(len(crps)), 2):
        values = np.concatenate([quantiles[one], quantiles[other]], axis=-1)
        order = np.argsort(values, axis=-1)
        gaps = np.where(order < count, 1, -1).cumsum(axis=-1)[..., :-1] / count
        distance = (gaps**2 * np.diff(np.take_along_axis(values, order, axis=-1))).sum(axis=-1)
        pooled -= weighted_sum(distance[None], (weights[one] * weights[other])[None])
    return pooled


def mixture_summary(draws: Sequence[np.ndarray], weights: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """(2 + levels, ...): the mean, the variance and these quantiles. Draws that are not finite are left out.

    Each model's draws lie along a first axis, and its weights broadcast against the other axes.
    """
    masses = [
        np.isfinite(own) * weight / np.isfinite(own).sum(axis=0)
        for own, weight in zip(draws, weights, strict=True)
    ]
    mass = np.concatenate([np.where(weight > 0, own, 0) for own, weight in zip(masses, weights, strict=True)])
    values = np.where(mass > 0, np.concatenate(draws), 0)
    mean = (mass * values).sum(axis=0)
    order = np.argsort(values, axis=0)
    ordered, below = np.take_along_axis(values, order, 0), np.take_along_axis(mass, order, 0).cumsum(axis=0)
    found = (
        np.take_along_axis(ordered, np.argmax(below >= level - 1e-12, axis=0)[None], 0)[0] for level in levels
    )
    return np.array(
        [
            mean,
            (mass * (values - mean) ** 2).sum(axis=0),
            *(np.where(np.isnan(mean), np.nan, it) for it in found),
        ]
    )


def mixture_errors(draws: Sequence[np.ndarray], weights: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """The Monte Carlo standard errors of `mixture_summary`, from batches of successive draws."""
    batches = zip(*(np.array_split(own, _BATCHES) for own in draws), strict=True)
    if min(map(len, draws)) < 2 * _BATCHES:
        return np.full((2 + len(levels), *draws[0].shape[1:]), np.nan)
    return (
        np.std([mixture_summary(batch, weights, levels) for batch in batches], axis=0, ddof=1) / _BATCHES**0.5
    )


def mixture_draws(draws: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """As many draws as the largest model has, taken evenly from each model in proportion to its weight."""
    count = max(map(len, draws))
    places = ((np.arange(count) + 0.5) / count).reshape(-1, *[1] * (draws[0].ndim - 1))
    mixed, start = np.full((count, *draws[0].shape[1:]), np.nan), np.zeros(draws[0].shape[1:])
    for own, weight in zip(draws, weights, strict=True):
        within = np.nan_to_num((places - start) / weight, nan=-1.0, posinf=-1.0, neginf=-1.0)
        chosen = np.take_along_axis(own, (within.clip(0, 1 - 1e-12) * len(own)).astype(int), axis=0)
        mixed, start = np.where(within >= 0, chosen, mixed), start + weight
    return mixed
