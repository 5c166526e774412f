"""How good forecasts were (Gneiting and Raftery 2007; Diebold and Mariano 1995)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import islice

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.dynamics import forecast_paths, recursion, responses
from bvarlang.numerics.linalg import log_mean_exp
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.conjugate.normal_wishart import ConjugatePosterior
from bvarlang.numerics.priors.posterior import Estimate, Posterior
from bvarlang.numerics.sampler.settings import SamplerSettings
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


@dataclass(frozen=True, eq=False)
class Targets:
    """What is scored: by default the variables, with `mean` put back."""

    mean: np.ndarray
    # Else from a stack and its paths (draws, horizons, n) to (draws, horizons, targets), the variables first.
    of_paths: Callable[[Parameters, np.ndarray], np.ndarray] | None = None
    linear: np.ndarray | None = None  # which of those are linear in the paths

    def values(self, parameters: Parameters, paths: np.ndarray) -> np.ndarray:
        return self.of_paths(parameters, paths) if self.of_paths else paths + self.mean

    def weights(self, point: Parameters, path: np.ndarray) -> np.ndarray | None:
        """(horizons × n, horizons × targets): how the linear ones move with each value of a path."""
        if self.of_paths is None:
            return None
        steps = np.tile(point.deviations[0], path.shape[1])
        moved = path + np.diag(steps).reshape(-1, *path.shape[1:])
        changes = self.of_paths(point, moved) - self.of_paths(point, path)
        return np.nan_to_num(changes).reshape(len(steps), -1) / steps[:, None]


def forecast_variances(
    draws: Parameters, ahead: Sequence[Parameters], weights: np.ndarray | None
) -> np.ndarray:
    """(draws, horizons, targets): the variance that future shocks give, under each period's parameters."""
    if weights is None and not draws.variation:
        squares = [
            np.einsum("dsi,dsi->di", each, each) for each in responses(draws, draws.impact, len(ahead))
        ]
        return np.stack(squares, axis=1).cumsum(axis=1)
    n, horizons = draws.n, len(ahead)
    weights = np.eye(horizons * n) if weights is None else weights
    variances = np.zeros((len(draws), weights.shape[1]))
    for date, in_force in enumerate(ahead):
        impulses = [in_force.root.mT, *[None] * (horizons - date - 1)]
        effects = np.concatenate(list(recursion(draws, n, zip(ahead[date:], impulses, strict=True))), axis=2)
        variances += np.square(effects @ weights[date * n :]).sum(axis=1)
    return variances.reshape(len(draws), horizons, -1)


def score_origin(
    posterior: Posterior,
    estimate: Estimate,
    deterministic: np.ndarray,
    outcomes: np.ndarray,
    targets: Targets,
    coverage: float,
    sampling: SamplerSettings,
) -> Scores:
    """Forecast from the end of the posterior's sample, and compare with `outcomes` (horizons, targets).

    Given a draw and its future volatility, a linear target is normal. So its predictive density is a mixture,
    and needs no smoothing.
    """
    draws, point, sample, stream = estimate.draws, estimate.point, posterior.sample, sampling.stream
    ahead = list(islice(draws.ahead(stream.generator("future parameters")), len(outcomes)))

    def paths(
        stack: Parameters, periods: Iterable[Parameters], rng: np.random.Generator | None = None
    ) -> np.ndarray:
        return np.stack(
            list(forecast_paths(stack, stack.last_lags(sample), deterministic, periods, rng)), axis=1
        )

    at_point = paths(point, point.ahead(None))
    means = targets.values(draws, paths(draws, ahead))
    variances = forecast_variances(draws, ahead, targets.weights(point, at_point))
    drawn = means + np.sqrt(variances) * stream.generator("outcomes").standard_normal(means.shape)
    if targets.linear is not None and (curved := ~targets.linear).any():
        simulated = targets.values(draws, paths(draws, ahead, stream.generator("future shocks")))[..., curved]
        drawn[..., curved] = means[..., curved] = simulated
        variances[..., curved] = _bandwidths(simulated) ** 2
    ordered = np.moveaxis(drawn, 0, -1).copy()
    ordered.sort(axis=-1)
    lower, upper = quantiles(ordered, band_levels(coverage))
    logs = log_score(means, variances, outcomes)
    if isinstance(posterior, ConjugatePosterior) and not sampling.stable_only:
        regressors = np.concatenate([sample.last_lags, deterministic[0]])
        logs[0, : sample.n] = posterior.log_predictive(regressors, outcomes[0, : sample.n] - targets.mean)
    return Scores(
        forecast=targets.values(point, at_point)[0],
        crps=crps(ordered, outcomes),
        log_score=logs,
        covered=(lower <= outcomes) & (outcomes <= upper),
        transform=np.where(np.isnan(outcomes), np.nan, (ordered < outcomes[..., None]).mean(axis=-1)),
    )


def _bandwidths(draws: np.ndarray) -> np.ndarray:
    """Silverman's, for a normal kernel on each draw."""
    low, high = np.quantile(draws, [0.25, 0.75], axis=0)
    spread = np.where(high > low, np.minimum(draws.std(axis=0), (high - low) / 1.34), draws.std(axis=0))
    return 0.9 * spread * len(draws) ** -0.2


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
