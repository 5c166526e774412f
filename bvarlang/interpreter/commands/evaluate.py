"""bvar_evaluate: forecasts from every origin, each from the rows up to it alone, and their scores."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np

from bvarlang.errors import BvarError, counted, listed
from bvarlang.interpreter.bands import first_coverage
from bvarlang.interpreter.call import Call, Job, percent
from bvarlang.interpreter.commands.history import observed_rows
from bvarlang.interpreter.model.faults import collinearity_warning, explained
from bvarlang.interpreter.model.future import forecast_horizon
from bvarlang.interpreter.model.specification import Specification, specify
from bvarlang.interpreter.model.window import Window
from bvarlang.interpreter.summaries import landmarks, nest
from bvarlang.numerics.parallel import in_parallel, thread_count
from bvarlang.numerics.priors.posterior import collect
from bvarlang.numerics.sampler.diagnostics import Chain
from bvarlang.numerics.statistics.scores import Scores, diebold_mariano, score_origin
from bvarlang.outcome import Axis, Chart, Labelled, Layer, Table, numbered

_FEWEST_ROWS = 3
_SMALL_MODEL = 3_000_000  # numbers in one origin's draws: up to this, origins run side by side
_BINS = 10
_ORIGINS_DRAWN = 150
_PRINTED = ("rmse", "relative_rmse", "dm_p_value", "mae", "crps", "log_score", "coverage")


@dataclass(frozen=True)
class Contest:
    model: Specification
    windows: list[Window]  # each ends at an origin
    horizon: int
    coverage: float

    def outcomes(self, window: Window) -> np.ndarray:
        return window.observed.series(window.stop, min(window.stop + self.horizon, self.model.window.stop))

    def score(self, window: Window) -> tuple[Scores, float, Chain | None]:
        model, observed, lags = self.model, window.observed, self.model.call.lags
        sample, mean, outcomes = window.sample(lags), window.mean(lags), self.outcomes(window)
        future = window.deterministic(
            observed.complete(observed.exogenous, window.stop, window.stop + len(outcomes))
        )
        effort = replace(model.effort, stream=model.effort.stream.branch("origins").branch(window.stop))
        with explained(model.call, window, sample, model.prior):
            posterior = model.prior.posterior(sample, effort)
            estimate = collect(posterior, effort)
            scores = score_origin(posterior, estimate, future, outcomes - mean, self.coverage, effort)
        return replace(scores, forecast=scores.forecast + mean), estimate.dropped, posterior.chain


def prepare(call: Call) -> Job:
    horizon, model = forecast_horizon(call), specify(call, checked=False)
    windows, observed, sample = _windows(model), model.observed, model.sample
    horizon_numbers = sample.n * min(horizon, len(windows))
    side_by_side = thread_count() if _runs_side_by_side(model) else 1
    per_origin = 5 * horizon_numbers + 2 * sample.n * sample.k
    model.require_memory(
        side_by_side * per_origin, (12 * len(windows) + 500) * sample.n * horizon, "forecast"
    )
    checked = windows if call.option("window") else windows[:1]  # a sample that grows only gains
    if warnings := [warning for window in checked if (warning := _check_origin(model, window))]:
        call.warn(warnings[0])
    model.warn_if_slow([sample] * len(windows))
    if observed.dataset.filled:
        call.warn(
            f"{listed(observed.dataset.filled)} is filled by a spline "
            "through the whole file, so at each origin "
            "it holds something of later rows. The scores may flatter the model."
        )
    if horizon > len(windows):
        call.warn(f"no origin has an outcome beyond horizon {len(windows)}, so the scores there are NaN")
    kind = f"the latest {call.option('window')} rows" if call.option("window") else "a growing sample"
    call.found.facts["Origins"] = (
        f"{len(windows)}, {observed.dates(windows[0].stop - 1, windows[-1].stop)}, each on {kind}"
    )
    if observed.exogenous:
        call.found.facts["Origins"] += " and the actual future of the exogenous series"
    return partial(_run, Contest(model, windows, horizon, first_coverage(call)), model.shown())


def _runs_side_by_side(model: Specification) -> bool:
    """Other origins spread their own work over the cores, or take too long to wait for on Ctrl-C."""
    quick = model.prior.is_bayesian and not (model.runs_a_chain or model.effort.stable_only)
    return quick and model.effort.draws * model.sample.k * model.sample.n < _SMALL_MODEL


def _windows(model: Specification) -> list[Window]:
    call, observed, whole = model.call, model.observed, model.window
    if (first := observed.row("first_origin")) is None:
        middle = observed.dataset.calendar.label((whole.start + whole.stop) // 2)
        remedy = f"Name the last row of the first sample, as in first_origin = {middle}."
        raise call.fault("bvar_evaluate needs the option first_origin", remedy)
    given = f"first_origin = {call.option('first_origin')}"
    if first >= whole.stop - 1:
        message = (
            f"{given} leaves no row to compare a forecast with: "
            f"the rows end in {observed.date(whole.stop - 1)}"
        )
        remedy = (
            f"The latest origin is {observed.as_option(whole.stop - 2)}, unless you raise last_obs or nobs."
        )
        raise call.fault(message, remedy, "first_origin")
    if (rows := first + 1 - whole.start) < _FEWEST_ROWS:
        message = f"{given} has too few rows before it: the sample starts in {observed.date(whole.start)}"
        raise call.fault(
            message,
            f"Move it to {observed.as_option(whole.start + _FEWEST_ROWS - 1)} at least.",
            "first_origin",
        )
    width = call.option("window") or whole.stop
    if width < _FEWEST_ROWS:
        raise call.fault(
            f"window = {width} is too few rows", f"Raise it to {_FEWEST_ROWS} at least.", "window"
        )
    if rows < call.option("window"):
        call.warn(
            f"the first origin has only {counted(rows, 'row')}, "
            f"so its sample grows until it fills window = {width}"
        )
    return [whole.over(max(whole.start, stop - width), stop) for stop in range(first + 1, whole.stop)]


def _check_origin(model: Specification, window: Window) -> str | None:
    call, sample = model.call, window.sample(model.call.lags)
    try:
        with explained(call, window, sample, model.prior):
            model.prior.check(sample)
        return collinearity_warning(call, window, sample, model.prior)
    except BvarError as fault:
        message = f"at the origin {window.observed.date(window.stop - 1)}, {fault.message}"
        raise call.fault(
            message, f"{fault.remedy}\nA later first_origin, or a wider window, may help."
        ) from None


def _run(contest: Contest, shown: dict[str, Any]) -> None:
    model, windows = contest.model, contest.windows
    call, chains, dropped = model.call, [], np.zeros(len(windows))
    shape = (len(windows), contest.horizon, model.sample.n)
    scores = {each.name: np.full(shape, np.nan) for each in fields(Scores)}
    actual = np.full(shape, np.nan)
    with call.progress("origins") as report:
        results = (
            in_parallel(contest.score, windows) if _runs_side_by_side(model) else map(contest.score, windows)
        )
        for at, (origin, share, chain) in enumerate(results):
            dropped[at] = share
            for name, values in vars(origin).items():
                scores[name][at, : len(values)] = values
            actual[at, : len(origin.forecast)] = contest.outcomes(windows[at])
            chains += [chain] if chain else []
            report((at + 1) / len(windows), None)
    call.found.facts["Draws"] = (
        f"{model.effort.draws:,} at each origin; bands hold {percent(contest.coverage)}"
    )
    if model.effort.stable_only:
        call.found.facts["Draws"] += (
            f"; {percent(dropped.mean())} were unstable and dropped, and at worst {percent(dropped.max())}"
        )
        call.found.fields["stable"] = {"share_dropped": float(dropped.mean())}
    if chains:
        model.report_chains(chains)
    unchanged = model.observed.series(windows[0].stop - 1, windows[-1].stop)[:, None]
    _add_scores(contest, scores, actual, unchanged, shown)
    _add_charts(contest, scores, actual, shown)


def _add_scores(
    contest: Contest,
    scores: dict[str, np.ndarray],
    actual: np.ndarray,
    unchanged: np.ndarray,
    shown: dict[str, Any],
) -> None:
    call, known = contest.model.call, ~np.isnan(actual)

    def average(values: np.ndarray) -> np.ndarray:
        return np.where(known, values, 0).sum(axis=0) / known.sum(axis=0)

    errors, naive = scores["forecast"] - actual, unchanged - actual
    tests = [
        diebold_mariano((errors[:, h] ** 2 - naive[:, h] ** 2)[known[:, h, 0]], h + 1)
        for h in range(contest.horizon)
    ]
    results = {"rmse": np.sqrt(average(errors**2)), "rmse_random_walk": np.sqrt(average(naive**2))}
    results.update(
        mae=average(np.abs(errors)),
        crps=average(scores["crps"]),
        log_score=average(scores["log_score"]),
        coverage=average(scores["covered"]),
        relative_rmse=results["rmse"] / results["rmse_random_walk"],
        dm_statistic=np.array([statistic for statistic, _ in tests]),
        dm_p_value=np.array([p for _, p in tests]),
        origins=known.sum(axis=0).astype(float),
    )
    if overflowed := int(
        (known & ~np.isfinite(errors + scores["crps"] + scores["log_score"])).any(axis=(1, 2)).sum()
    ):
        call.warn(
            f"at {counted(overflowed, 'origin')} forecasts explode past any number, so some scores are NaN"
        )
    variable, horizon = (
        Axis("variable", contest.model.variables),
        numbered("horizon", range(1, contest.horizon + 1)),
    )
    call.found.fields["evaluate"] = {
        name: nest(values.T.copy(), [variable]) for name, values in results.items()
    }
    values = np.array(list(results.values())).T
    call.found.arrays["scores"] = Labelled(values, (variable, horizon, Axis("score", tuple(results))))
    printed = {**shown, "horizon": landmarks(horizon, 4), "score": _PRINTED}
    note = (
        "relative_rmse is over that of the no-change forecast, and dm_p_value is Diebold and Mariano's "
        "test that the two are equal. A higher log_score is better."
    )
    call.found.tables.append(Table("scores", "Scores by horizon", "score", printed, note=note))


def _add_charts(
    contest: Contest, scores: dict[str, np.ndarray], actual: np.ndarray, shown: dict[str, Any]
) -> None:
    model, windows, found = contest.model, contest.windows, contest.model.call.found
    observed, first, count = model.observed, windows[0].stop - 1, len(windows)
    variable, origin = Axis("variable", model.variables), observed.axis(first, first + count, "origin")
    horizon = numbered("horizon", range(1, contest.horizon + 1))
    values = np.stack(
        [scores["forecast"], actual, *(scores[name] for name in ("crps", "log_score", "transform"))], axis=-1
    )
    measures = Axis("measure", ("forecast", "outcome", "crps", "log_score", "pit"))
    found.arrays["forecasts"] = Labelled(values.transpose(2, 0, 1, 3), (variable, origin, horizon, measures))
    found.tables.append(Table("forecasts", "Forecasts from each origin", "measure", printed=False))

    outcome = observed_rows(model, first, first + count + 1)
    found.arrays["outcome"] = outcome = replace(outcome, values=outcome.values + model.mean[:, None])
    # Paths that do not overlap share a curve, with a gap between them.
    step = -(-count // _ORIGINS_DRAWN)
    curves = np.full((len(model.variables), -(-(min(contest.horizon, count) + 2) // step), count + 1), np.nan)
    for number, at in enumerate(range(0, count, step)):
        path = np.vstack([outcome.values[:, at], scores["forecast"][at, : count - at]])
        curves[:, number % curves.shape[1], at : at + len(path)] = path.T
    found.arrays["paths"] = Labelled(
        curves, (variable, numbered("curve", range(curves.shape[1])), outcome.axes[1])
    )
    label = "forecasts" if step == 1 else f"forecasts from one origin in {step}"
    layers = (Layer("line", "paths", label, role="many"), Layer("line", "outcome", "outcome", role="data"))
    found.charts.append(
        Chart("origins", "Forecasts from each origin", "period", layers, ("variable",), shown)
    )

    centres = (np.arange(_BINS) + 0.5) / _BINS
    bins = Axis("transform", tuple(f"{centre:.2f}" for centre in centres), tuple(centres.tolist()))
    heights = [np.histogram(each, _BINS, (0, 1), density=True)[0] for each in scores["transform"][:, 0].T]
    found.arrays["transforms"] = Labelled(np.array(heights), (variable, bins))
    found.arrays["uniform"] = Labelled(np.ones(2), (Axis("transform", ("0", "1"), (0.0, 1.0)),))
    layers = (
        Layer("bars", "transforms", "one step ahead"),
        Layer("line", "uniform", "if calibrated", role="data"),
    )
    title, x_label = "Probability integral transforms", "share of draws below the outcome"
    found.charts.append(Chart("transforms", title, "transform", layers, ("variable",), shown, x_label))
