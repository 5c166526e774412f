"""The scores of density forecasts from one origin (Gneiting and Raftery 2007)."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.dynamics import all_responses, forecast_paths, recursion
from bvarlang.numerics.linalg import log_mean_exp
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.conjugate.normal_wishart import ConjugatePosterior
from bvarlang.numerics.priors.posterior import Estimate, Posterior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings
from bvarlang.numerics.statistics.summary import band_levels, quantiles

JOINT_DRAWS = 400  # that the joint density is averaged over
QUANTILES = 100  # that stand for a forecast's distribution when it is pooled
NOISY = ("forecast", "crps", "log_score", "covered", "joint_log_score")  # whose Monte Carlo error is tracked


@dataclass(frozen=True, eq=False)
class Scores:
    """Of the forecasts from one origin, each (horizons, n) unless it says otherwise."""

    forecast: np.ndarray  # the point model's path; for an event, its probability
    crps: np.ndarray
    log_score: np.ndarray
    covered: np.ndarray
    transform: np.ndarray  # the probability integral transform: the share of draws below the outcome
    quantiles: np.ndarray  # (horizons, n, QUANTILES), at the middles of equal steps of probability
    joint_log_score: np.ndarray  # (horizons,)
    joint_draws: np.ndarray  # (horizons,): the effective number of draws behind it
    # For each of NOISY, half the difference between the two halves of the draws. Its expected square is the
    # Monte Carlo variance, also in a chain, so a sum over the origins tells the error of an average score.
    noise: Mapping[str, np.ndarray] | None = None


def crps(ordered: np.ndarray, outcome: np.ndarray) -> np.ndarray:
    """E|X - y| - E|X - X'| / 2, from draws sorted along the last axis."""
    count, errors = ordered.shape[-1], ordered - outcome[..., None]
    ranks = (2 * np.arange(count) + 1 - count) / (count * max(count - 1, 1))
    return np.abs(errors).mean(axis=-1) - errors @ ranks


def log_score(means: np.ndarray, variances: np.ndarray, outcome: np.ndarray) -> np.ndarray:
    """The log density of the outcome under an even mixture of normals, which run along the first axis."""
    return log_mean_exp(-((outcome - means) ** 2 / variances + np.log(2 * np.pi * variances)) / 2)


def joint_log_score(errors: np.ndarray, covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log density of several outcomes under a mixture of normals, and its effective number of draws.

    `errors` is (draws, horizons, n), with NaN where there is no outcome; `covariances` has one more axis n.
    """
    absent, n = np.isnan(errors).all(axis=0).T, errors.shape[-1]
    # Elimination by hand, with the draws last: LAPACK is several times slower on so many small matrices.
    errors, left = errors.T.copy(), covariances.T.copy()
    logs = np.zeros(errors.shape[1:])
    for at in range(n):
        error, variance = np.where(absent[at, :, None], 0, errors[at]), left[at, at]
        logs -= np.where(absent[at, :, None], 0, error**2 / variance + np.log(2 * np.pi * variance)) / 2
        slopes = np.where(absent[at, :, None], 0, left[at, at + 1 :] / variance)
        errors[at + 1 :] -= slopes * error
        left[at + 1 :, at + 1 :] -= slopes[:, None] * left[at, at + 1 :]
    score = np.where(absent.all(axis=0), np.nan, log_mean_exp(logs.T))
    return score, len(logs.T) / np.exp(log_mean_exp(2 * logs.T) - 2 * score)


@dataclass(frozen=True, eq=False)
class Targets:
    """What is scored: by default the variables, with `mean` put back."""

    mean: np.ndarray
    joint: Sequence[int]  # the variables whose density is also scored jointly
    # Else from a stack and its paths (draws, horizons, n) to (draws, horizons, targets), the variables first.
    of_paths: Callable[[Parameters, np.ndarray], np.ndarray] | None = None
    curved: Sequence[int] = ()  # the targets that are not linear in the paths
    events: Sequence[int] = ()  # those that are 0 or 1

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
    draws: Parameters, ahead: Sequence[Parameters], weights: np.ndarray | None, joint: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """The variance that future shocks give, under each period's parameters: (draws, horizons, targets).

    Beside it come the covariances of the `joint` targets, for the draws that `_thinned` picks.
    """
    some = _thinned(len(draws))
    if weights is None and not draws.variation:
        squares, products, picked = [], [], np.zeros(len(draws), dtype=bool)
        picked[some] = True
        for part in slices(len(draws), NUMBERS_IN_MEMORY // (len(ahead) * draws.n**2)):
            paths = all_responses(draws[part], draws[part].impact, len(ahead))
            squares.append(np.einsum("dhsi,dhsi->dhi", paths, paths))
            products.append(_covariances(paths[picked[part]][..., joint]))
        return _summed_over_horizons(squares), _summed_over_horizons(products)
    n, horizons = draws.n, len(ahead)
    weights = np.eye(horizons * n) if weights is None else weights
    variances = np.zeros((len(draws), horizons, weights.shape[1] // horizons))
    covariances = np.zeros((len(variances[some]), horizons, len(joint), len(joint)))
    for date in range(horizons):
        effects = (_effects(draws, ahead[date:]) @ weights[date * n :]).reshape(len(draws), n, horizons, -1)
        variances += np.square(effects).sum(axis=1)
        covariances[:, date:] += _covariances(effects[some, :, date:][..., joint].swapaxes(1, 2))
    return variances, covariances


def _summed_over_horizons(parts: Sequence[np.ndarray]) -> np.ndarray:
    """The parts end to end, cumulated along axis 1. On so short an axis `cumsum` is much slower."""
    sums = np.concatenate(parts)
    for horizon in range(1, sums.shape[1]):
        sums[:, horizon] += sums[:, horizon - 1]
    return sums


def _effects(draws: Parameters, periods: Sequence[Parameters]) -> np.ndarray:
    """(draws, shocks, periods × n): what the shocks of the first of these periods do to each."""
    impulses = [periods[0].root.mT, *[None] * (len(periods) - 1)]
    return np.concatenate(list(recursion(draws, draws.n, zip(periods, impulses, strict=True))), axis=2)


def _covariances(effects: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(effects.mT) @ np.ascontiguousarray(effects)


def _thinned(draws: int) -> slice:
    return slice(None, None, -(-draws // JOINT_DRAWS))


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
    variances, covariances = forecast_variances(draws, ahead, targets.weights(point, at_point), targets.joint)
    drawn = means + np.sqrt(variances) * stream.generator("outcomes").standard_normal(means.shape)
    if curved := list(targets.curved):
        drawn[..., curved] = targets.values(draws, paths(draws, ahead, stream.generator("future shocks")))[
            ..., curved
        ]
    forecasts = [targets.values(point, at_point)[0]]
    if posterior.chain or sampling.stable_only:
        forecasts += [targets.values(it, paths(it, it.ahead(None)))[0] for it in _points_of_halves(draws)]
    scores = _with_noise(forecasts, (drawn, means, variances, covariances), outcomes, targets, coverage)
    noise = scores.noise
    if isinstance(posterior, ConjugatePosterior) and not sampling.stable_only:
        regressors, first = (
            np.concatenate([sample.last_lags, deterministic[0]]),
            outcomes[0, : sample.n] - targets.mean,
        )
        scores.log_score[0, : sample.n] = posterior.log_predictive(regressors, first)
        if noise:
            noise["log_score"][0, : sample.n] = noise["joint_log_score"][0] = 0
        if present := [at for at in targets.joint if not np.isnan(first[at])]:
            scores.joint_log_score[0] = _joint_log_predictive(posterior, regressors, first, present)
            scores.joint_draws[0] = np.inf
    return scores


def _joint_log_predictive(
    posterior: ConjugatePosterior, x: np.ndarray, y: np.ndarray, chosen: list[int]
) -> float:
    """The exact log density of these variables' next values: a multivariate Student's t."""
    family, count = posterior.distribution, len(chosen)
    df = family.df - family.n + 1
    root = np.linalg.qr(family.s_factor[:, chosen]).R.T * np.sqrt(1 + np.sum((x @ family.row_root) ** 2))
    distance = np.sum(np.linalg.solve(root, (y - x @ family.phi_hat)[chosen]) ** 2)
    constant = math.lgamma((df + count) / 2) - math.lgamma(df / 2) - count * math.log(math.pi) / 2
    return constant - np.log(np.abs(np.diag(root))).sum() - (df + count) / 2 * np.log1p(distance)


@dataclass(frozen=True, eq=False)
class Edge:
    """The last rows of a sample, where some values are not yet published. Cells run by row, then series."""

    rows: int
    published: np.ndarray  # (cells, values): the weights that make each published value
    weights: np.ndarray  # (cells, targets): how each linear target moves with each cell
    values: Callable[[Parameters], np.ndarray]  # (draws, targets), as each draw completes the sample


def score_edge(
    sample: Sample, estimate: Estimate, edge: Edge, outcomes: np.ndarray, targets: Targets, coverage: float
) -> Scores:
    """Score the estimates of values that lie inside the sample and are not yet published, as one horizon."""
    draws, joint = estimate.draws, list(targets.joint)
    drawn, cells = edge.values(draws), len(edge.weights)
    means, variances = np.array(drawn), np.empty(drawn.shape)
    covariances = np.empty((len(draws), len(joint), len(joint)))
    for part in slices(len(draws), max(NUMBERS_IN_MEMORY // cells**2, 1)):
        shocks, effects = _free_shocks(draws[part], sample, edge)
        means[part] -= np.einsum("ds,dst->dt", shocks, effects)
        variances[part], covariances[part] = np.square(effects).sum(axis=1), _covariances(effects[..., joint])
    moments = [each[:, None] for each in (drawn, means, variances, covariances[_thinned(len(draws))])]
    forecasts = [edge.values(point) for point in (estimate.point, *_points_of_halves(draws))]
    return _with_noise(forecasts, moments, outcomes, targets, coverage)


def _free_shocks(draws: Parameters, sample: Sample, edge: Edge) -> tuple[np.ndarray, np.ndarray]:
    """Each draw's shocks in the edge, and their effects on the targets, net of what published values reveal.

    Given the draw's parameters and its rows before the edge, the remainder is standard normal.
    """
    n, rows = draws.n, range(sample.length - edge.rows, sample.length)
    periods = [draws.in_row(row) for row in rows]
    on_cells = np.zeros((len(draws), edge.rows * n, edge.rows * n))
    for date in range(edge.rows):
        on_cells[:, date * n : (date + 1) * n, date * n :] = _effects(draws, periods[date:])
    revealed = np.linalg.qr(on_cells @ edge.published)[0]
    effects = on_cells @ edge.weights
    shocks = draws.standardised(sample, list(rows)).reshape(len(draws), -1)
    return shocks, effects - revealed @ (revealed.mT @ effects)


def _points_of_halves(draws: Parameters) -> list[Parameters]:
    half = len(draws) // 2
    return [draws[:half].mean(), draws[half:].mean()] if half else []


def _with_noise(
    forecasts: Sequence[np.ndarray],
    moments: Sequence[np.ndarray],
    outcomes: np.ndarray,
    targets: Targets,
    coverage: float,
) -> Scores:
    """`forecasts` holds that of Point and, if Point is made from the draws, that of each half of them."""
    drawn, means, variances, covariances = moments
    if curved := list(targets.curved):
        means[..., curved], variances[..., curved] = drawn[..., curved], _bandwidths(drawn[..., curved]) ** 2
    errors = (outcomes - means[_thinned(len(means))])[..., list(targets.joint)]
    by_draw = (drawn, means, variances, errors, covariances)
    scores = _scores(forecasts[0], by_draw, outcomes, targets, coverage)
    if len(drawn) < 2:
        return scores
    halves = zip(*(np.array_split(each, 2) for each in by_draw), strict=True)
    one, other = (
        _scores(forecast, half, outcomes, targets, coverage)
        for forecast, half in zip(forecasts[1:] or 2 * [forecasts[0]], halves, strict=True)
    )
    return replace(scores, noise={name: (getattr(one, name) - getattr(other, name)) / 2 for name in NOISY})


def _scores(
    forecast: np.ndarray,
    by_draw: Sequence[np.ndarray],
    outcomes: np.ndarray,
    targets: Targets,
    coverage: float,
) -> Scores:
    """Each draw gives a value of each target and a normal distribution; some also give a joint one."""
    drawn, means, variances, joint_errors, covariances = by_draw
    ordered = np.moveaxis(drawn, 0, -1).copy()
    ordered.sort(axis=-1)
    lower, upper = quantiles(ordered, band_levels(coverage))
    scores = Scores(
        np.array(forecast),
        crps(ordered, outcomes),
        log_score(means, variances, outcomes),
        ((lower <= outcomes) & (outcomes <= upper)).astype(float),
        np.where(np.isnan(outcomes), np.nan, (ordered < outcomes[..., None]).mean(axis=-1)),
        ordered[..., ((np.arange(QUANTILES) + 0.5) * len(drawn) / QUANTILES).astype(int)],
        *joint_log_score(joint_errors, covariances),
    )
    if events := list(targets.events):
        scores.forecast[:, events] = drawn[..., events].mean(axis=0)
        # Half a draw is added on each side, so that an event that no draw foresaw has a finite score.
        hits = (drawn[..., events] == outcomes[:, events]).sum(axis=0)
        scores.log_score[:, events] = np.log((hits + 0.5) / (len(drawn) + 1))
        scores.covered[:, events] = scores.transform[:, events] = np.nan
    return scores


def _bandwidths(draws: np.ndarray) -> np.ndarray:
    """Silverman's, for a normal kernel on each draw."""
    low, high = np.quantile(draws, [0.25, 0.75], axis=0)
    spread = np.where(high > low, np.minimum(draws.std(axis=0), (high - low) / 1.34), draws.std(axis=0))
    return 0.9 * spread * len(draws) ** -0.2
