"""bvar_evaluate: forecasts from every origin, each from what was known then, and their scores."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields, replace
from functools import partial

import numpy as np

from bvarlang.common.errors import counted, listed
from bvarlang.common.outcome import Axis, Labelled, Selection, Table, numbered
from bvarlang.common.records import dataclass
from bvarlang.interpreter.bands import first_coverage
from bvarlang.interpreter.call import Call, Job, percent
from bvarlang.interpreter.commands.evaluation.evaluation_charts import add_forecasts
from bvarlang.interpreter.commands.evaluation.origins import (
    check_origin,
    meets_new_regressor,
    origin_windows,
    without_idle_exogenous,
)
from bvarlang.interpreter.derived.own_frequency import OwnFrequency
from bvarlang.interpreter.derived.series import derived_paths
from bvarlang.interpreter.model.faults import explaining_faults
from bvarlang.interpreter.model.future.exogenous import forecast_horizon
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.interpreter.model.specification import Specification, specify
from bvarlang.interpreter.summaries import landmarks, nest
from bvarlang.numerics.parallel import in_parallel, thread_count
from bvarlang.numerics.priors.posterior import collect
from bvarlang.numerics.sampler.chain import ChainState
from bvarlang.numerics.sampler.diagnostics import ChainDiagnostics
from bvarlang.numerics.sampler.settings import Report, unreported
from bvarlang.numerics.statistics.scores import Scores, Targets, diebold_mariano, score_origin

_SMALL_MODEL = 3_000_000  # numbers in one origin's draws: up to this, origins run side by side
_WARM_BURN_IN = 100  # of a chain that starts where the last origin's ended
_LOOK_BACK = 4  # of a series' own periods, before its delay, for a value that the no-change forecast can use
_PRINTED = ("rmse", "relative_rmse", "dm_p_value", "mae", "crps", "log_score", "coverage")


@dataclass(frozen=True)
class Scored:
    scores: Scores
    dropped: float
    chain: ChainDiagnostics | None
    last_state: ChainState | None


@dataclass(frozen=True)
class Evaluation:
    model: Specification
    series: OwnFrequency
    windows: list[Window]  # each ends at an origin
    scored: dict[int, Window]  # those that count, by their place
    horizon: int
    first_known: int  # the row at which `known` starts
    known: np.ndarray  # (rows, series): the data, each series at its own frequency

    @property
    def delays(self) -> list[int]:
        """By how many rows each series comes late."""
        delays = self.windows[0].delays
        return [max(delays[at] for at in variables) if delays else 0 for variables in self.series.made_of]

    def outcomes(self, window: Window) -> np.ndarray:
        return self.known[window.stop - self.first_known :][: self.horizon]

    def unchanged(self, window: Window) -> np.ndarray:
        """Each series' last value that was out at the origin."""
        values = np.full(len(self.series.names), np.nan)
        for column, delay in enumerate(self.delays):
            out = self.known[: max(window.stop - delay - self.first_known, 0), column]
            values[column] = next(iter(out[~np.isnan(out)][::-1]), np.nan)
        return values

    def score(self, window: Window, earlier: ChainState | None = None, report: Report = unreported) -> Scored:
        model, observed, lags = self.model, window.observed, self.model.call.lags
        sample, outcomes = window.sample(lags), self.outcomes(window)
        future = window.deterministic(
            observed.complete(observed.exogenous, window.stop, window.stop + len(outcomes))
        )
        sampling = replace(model.sampling, stream=model.sampling.stream.branch("origins").branch(window.stop))
        if earlier and earlier.sample.k != sample.k:
            earlier = None
        burn_in = min(sampling.burn_in, _WARM_BURN_IN) if earlier else sampling.burn_in
        targets = Targets(window.mean(lags))
        if len(self.series.names) > sample.n or max(self.series.spans) > 1:
            linear = [
                name not in self.series.derived.names or name in self.series.derived.filters
                for name in self.series.names
            ]
            of_paths = partial(self.series.of_draws, window, sample, first=window.stop)
            targets = replace(targets, of_paths=of_paths, linear=np.array(linear))
        with explaining_faults(model.call, window, sample, model.prior):
            posterior = model.var_model.posterior(
                sample, replace(sampling, burn_in=burn_in, report=report), earlier
            )
            estimate = collect(posterior, sampling)
            scores = score_origin(
                posterior, estimate, future, outcomes, targets, first_coverage(model.call), sampling
            )
        return Scored(scores, estimate.dropped, posterior.chain, posterior.last_state)

    def score_all(self, report: Report) -> Iterator[Scored]:
        windows = list(self.scored.values())
        if _runs_side_by_side(self.model):
            for done, result in enumerate(in_parallel(self.score, windows), 1):
                report(done / len(windows), None)
                yield result
            return
        state = None
        for done, window in enumerate(windows):
            result = self.score(window, state, partial(_report_within, report, done, len(windows)))
            report((done + 1) / len(windows), None)
            state = result.last_state
            yield result


def _report_within(report: Report, done: int, origins: int, share: float, acceptance: float | None) -> None:
    report((done + share) / origins, acceptance)


def prepare(call: Call) -> Job:
    horizon, model = forecast_horizon(call), specify(call, checked=False)
    windows, observed, whole = origin_windows(model), model.observed, model.window
    # Late values are gaps at every origin, though the whole sample may have none.
    model = replace(model, window=replace(whole, delays=windows[0].delays))
    sample = model.sample
    series = OwnFrequency(derived_paths(model, windows[0].stop))
    horizon_numbers = len(series.names) * min(horizon, len(windows))
    side_by_side = thread_count() if _runs_side_by_side(model) else 1
    per_origin = 5 * horizon_numbers + 2 * sample.n * sample.k
    if model.var_model.varies(sample) or len(series.names) > sample.n or sample.gaps:
        per_origin += 4 * horizon_numbers * sample.n + min(horizon, len(windows)) * sample.n * sample.k
    model.require_memory(
        side_by_side * per_origin, (12 * len(windows) + 500) * len(series.names) * horizon, "forecast"
    )
    scored = _origins_that_count(model, windows, horizon)
    model.warn_if_slow([sample] * len(scored))
    if observed.dataset.filled:
        call.warn(
            f"{listed(observed.dataset.filled)} is filled from the whole file, by a spline or interpolate, "
            "so at each origin it holds something of later rows. The scores may flatter the model. "
            "gaps = estimate does not look ahead."
        )
    if horizon > len(windows):
        call.warn(f"no origin has an outcome beyond horizon {len(windows)}, so the scores there are NaN")
    kind = f"the latest {call.option('window')} rows" if call.option("window") else "a growing sample"
    call.found.facts["Origins"] = (
        f"{len(windows)}, {observed.dates(windows[0].stop - 1, windows[-1].stop)}, each on {kind}"
    )
    if observed.exogenous:
        call.found.facts["Origins"] += " and the actual future of the exogenous series"
    first = windows[0].stop - 1 - max(windows[0].delays, default=0) - _LOOK_BACK * max(series.spans)
    first_coverage(call)
    evaluation = Evaluation(model, series, windows, scored, horizon, first, series.of_data(whole, first))
    outcomes = evaluation.known[windows[0].stop - first :].T
    if unseen := [name for name, each in zip(series.names, outcomes, strict=True) if np.isnan(each).all()]:
        call.warn(
            f"the data give no outcome of {listed(unseen)} after the first origin, so those scores are NaN"
        )
    return partial(_run, evaluation, model.shown(derived=series.derived.names))


def _runs_side_by_side(model: Specification) -> bool:
    """Other origins spread their own work over the cores, or take too long to wait for on Ctrl-C."""
    quick = model.prior.is_bayesian and not (model.runs_a_chain or model.sampling.stable_only)
    return (
        quick
        and not model.observed.estimates_gaps
        and model.sampling.draws * model.sample.k * model.sample.n < _SMALL_MODEL
    )


def _origins_that_count(model: Specification, windows: list[Window], horizon: int) -> dict[int, Window]:
    call, observed = model.call, model.observed
    new = {
        at: name for at, window in enumerate(windows) if (name := meets_new_regressor(model, window, horizon))
    }
    scored = {at: without_idle_exogenous(model, window) for at, window in enumerate(windows) if at not in new}
    changed = listed(dict.fromkeys(new.values()))
    why = f"forecasts reach the first change in {changed}, whose effect only the prior could tell"
    if not scored:
        raise call.fault(
            f"no origin can be scored: all {why}", "Add origins, or lower forecast.", "first_origin"
        )
    if new:
        dates = listed((observed.date(windows[at].stop - 1) for at in new), most=8)
        call.warn(f"the scores leave out {counted(len(new), 'origin')} ({dates}): there {why}")
    # A sample that grows only gains, but for a regressor that joins it.
    firsts = {window.observed.exogenous: window for window in reversed(scored.values())}
    checked = scored.values() if call.option("window") else firsts.values()
    if warnings := [warning for window in checked if (warning := check_origin(model, window))]:
        call.warn(warnings[0])
    return scored


def _run(evaluation: Evaluation, shown: Selection) -> None:
    model, windows = evaluation.model, evaluation.windows
    call, chains, dropped = model.call, [], []
    shape = (len(windows), evaluation.horizon, len(evaluation.series.names))
    scores = {each.name: np.full(shape, np.nan) for each in fields(Scores)}
    actual = np.full(shape, np.nan)
    with call.progress("origins") as report:
        for at, result in zip(evaluation.scored, evaluation.score_all(report), strict=True):
            for name, values in vars(result.scores).items():
                scores[name][at, : len(values)] = values
            actual[at, : len(result.scores.forecast)] = evaluation.outcomes(windows[at])
            dropped.append(result.dropped)
            chains += [result.chain] if result.chain else []
    facts = call.found.facts
    facts["Draws"] = f"{model.sampling.draws:,} at each origin; bands hold {percent(first_coverage(call))}"
    if model.var_model.has_steps(model.sample) or model.prior.drifts:
        discarded = min(model.sampling.burn_in, _WARM_BURN_IN)
        facts["Draws"] += f"; later chains start where the last ended, and discard {discarded}"
    if model.sampling.stable_only:
        usual, worst = percent(float(np.mean(dropped))), percent(max(dropped))
        facts["Draws"] += f"; {usual} were unstable and dropped, and at worst {worst}"
        call.found.fields["stable"] = {"share_dropped": float(np.mean(dropped))}
    if chains:
        model.report_chains(chains, averaged=True)
    _add_scores(evaluation, scores, actual, shown)
    first, variable = windows[0].stop - 1, Axis("variable", evaluation.series.names)
    outcome = Labelled(
        evaluation.known[first - evaluation.first_known :].T,
        (variable, model.observed.axis(first, model.window.stop)),
    )
    add_forecasts(model, scores, actual, outcome, shown)


def _add_scores(
    evaluation: Evaluation, scores: dict[str, np.ndarray], actual: np.ndarray, shown: Selection
) -> None:
    call, known, spans = evaluation.model.call, ~np.isnan(actual), evaluation.series.spans

    def average(values: np.ndarray) -> np.ndarray:
        return np.where(known, values, 0).sum(axis=0) / known.sum(axis=0)

    errors = scores["forecast"] - actual
    naive = np.array(list(map(evaluation.unchanged, evaluation.windows)))[:, None] - actual
    losses, tests = errors**2 - naive**2, np.empty((2, *actual.shape[1:]))
    for h, column in np.ndindex(actual.shape[1:]):
        # In its own periods, from the last value that is known to the outcome.
        overlap = -(-(h + 1 + evaluation.delays[column]) // spans[column])
        tests[:, h, column] = np.ravel(diebold_mariano(losses[known[:, h, column], h, column, None], overlap))
    results = {"rmse": np.sqrt(average(errors**2)), "rmse_random_walk": np.sqrt(average(naive**2))}
    results.update(
        mae=average(np.abs(errors)),
        crps=average(scores["crps"]),
        log_score=average(scores["log_score"]),
        coverage=average(scores["covered"]),
        relative_rmse=results["rmse"] / results["rmse_random_walk"],
        dm_statistic=tests[0],
        dm_p_value=tests[1],
        origins=known.sum(axis=0).astype(float),
    )
    if overflowed := int(
        (known & ~np.isfinite(errors + scores["crps"] + scores["log_score"])).any(axis=(1, 2)).sum()
    ):
        call.warn(
            f"at {counted(overflowed, 'origin')} forecasts explode past any number, or have no spread, "
            "so some scores are NaN"
        )
    variable, horizon = (
        Axis("variable", evaluation.series.names),
        numbered("horizon", range(1, evaluation.horizon + 1)),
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
    if slow := [name for name, span in zip(variable.labels, spans, strict=True) if span > 1]:
        note += f" For {listed(slow)}, horizon h scores the whole periods that end h rows after an origin."
    call.found.tables.append(Table("scores", "Scores by horizon", "score", printed, note=note))
