"""How good forecasts were (Gneiting and Raftery 2007; Diebold and Mariano 1995)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bvarlang.numerics.dynamics import responses, simulate
from bvarlang.numerics.effort import Effort
from bvarlang.numerics.linalg import log_mean_exp
from bvarlang.numerics.priors.conjugate import ConjugatePosterior
from bvarlang.numerics.priors.posterior import Estimate, Posterior
from bvarlang.numerics.statistics.summary import band_levels, quantiles


@dataclass(frozen=True, eq=False)
class Scores:
    """Of the forecasts from one origin, each (horizons, n)."""

    forecast: np.ndarray  # the point model's path
    crps: np.ndarray
    log_score: np.ndarray
    covered: np.ndarray
    transform: np.ndarray  # the probability integral transform: the share of draws below the outcome


def crps(ordered: np.ndarray, outcome: np.ndarray) -> np.ndarray:
    """E|X - y| - E|X - X'| / 2, from draws sorted along the last axis."""
    count, errors = ordered.shape[-1], ordered - outcome[..., None]
    ranks = (2 * np.arange(count) + 1 - count) / (count * max(count - 1, 1))
    return np.abs(errors).mean(axis=-1) - errors @ ranks


def log_score(means: np.ndarray, variances: np.ndarray, outcome: np.ndarray) -> np.ndarray:
    """The log density of the outcome under an even mixture of normals, which run along the first axis."""
    return log_mean_exp(-((outcome - means) ** 2 / variances + np.log(2 * np.pi * variances)) / 2)


def score_origin(
    posterior: Posterior,
    estimate: Estimate,
    deterministic: np.ndarray,
    outcomes: np.ndarray,
    coverage: float,
    effort: Effort,
) -> Scores:
    """Forecast from the end of the posterior's sample, and compare with `outcomes` (horizons, n).

    Given Φ and Σ a forecast is normal, so the predictive density is a mixture and needs no smoothing.
    """
    draws, lagged = estimate.draws, posterior.sample.last_lags
    means = np.stack(list(simulate(draws, lagged, deterministic)), axis=1)
    squares = [np.einsum("dsi,dsi->di", each, each) for each in responses(draws, draws.impact, len(outcomes))]
    variances = np.stack(squares, axis=1).cumsum(axis=1)
    noise = effort.stream.generator("outcomes").standard_normal(means.shape)
    ordered = np.moveaxis(means + np.sqrt(variances) * noise, 0, -1).copy()
    ordered.sort(axis=-1)
    lower, upper = quantiles(ordered, band_levels(coverage))
    logs = log_score(means, variances, outcomes)
    if isinstance(posterior, ConjugatePosterior) and not effort.stable_only:
        logs[0] = posterior.log_predictive(np.concatenate([lagged, deterministic[0]]), outcomes[0])
    return Scores(
        forecast=np.concatenate(list(simulate(estimate.point, lagged, deterministic))),
        crps=crps(ordered, outcomes),
        log_score=logs,
        covered=(lower <= outcomes) & (outcomes <= upper),
        transform=(ordered < outcomes[..., None]).mean(axis=-1),
    )


def diebold_mariano(differences: np.ndarray, horizon: int) -> tuple[np.ndarray, np.ndarray]:
    """The statistic and two-sided p-value for a mean of 0 in each column of loss differences.

    It has the small-sample correction of Harvey, Leybourne and Newbold (1997). Where equal weights on
    the first `horizon` - 1 autocovariances give no positive variance, Bartlett's are used.
    """
    from scipy.special import stdtr

    count, mean = len(differences), differences.sum(axis=0) / max(len(differences), 1)
    if count <= horizon:
        return np.full_like(mean, np.nan), np.full_like(mean, np.nan)
    centred, lags = differences - mean, np.arange(horizon)
    covariances = np.array([np.sum(centred[lag:] * centred[: count - lag], axis=0) / count for lag in lags])
    weights = np.where(lags, 2.0, 1.0)
    variance = weights @ covariances
    variance = np.where(variance > 0, variance, (weights * (1 - lags / horizon)) @ covariances)
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    statistic = mean * np.sqrt(correction * count / np.where(variance > 0, variance, np.nan))
    return statistic, 2 * stdtr(count - 1, -np.abs(statistic))
