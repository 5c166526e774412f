"""bvar_evaluate: forecasts from every origin, each from what was known then, and their scores."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bvarlang.common.errors import listed
from bvarlang.common.outcome import Axis, Labelled, Selection, numbered
from bvarlang.common.records import dataclass
from bvarlang.interpreter.bands import first_coverage
from bvarlang.interpreter.call import Call, Job, percent
from bvarlang.interpreter.commands.evaluation.origins import (
    origin_windows,
    origins_that_count,
    warn_of_looking_ahead,
)
from bvarlang.interpreter.commands.evaluation.outcomes import Outcomes, is_rebased, warn_of_rebasing
from bvarlang.interpreter.commands.evaluation.real_time import Releases
from bvarlang.interpreter.commands.evaluation.track_record import (
    NO_CHANGE,
    TrackRecord,
    add_paths,
    add_scores,
)
from bvarlang.interpreter.derived.own_frequency import OwnFrequency
from bvarlang.interpreter.derived.series import derived_paths
from bvarlang.interpreter.model.faults import explaining_faults
from bvarlang.interpreter.model.future.exogenous import horizon_of
from bvarlang.interpreter.model.rows.gaps import last_seen_rows, observations
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.interpreter.model.specification import Specification, specify
from bvarlang.interpreter.summaries import fits_on_disk
from bvarlang.language.conditions import RUNS_A_CHAIN
from bvarlang.numerics.parallel import in_parallel, thread_count
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Estimate, collect
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState
from bvarlang.numerics.sampler.diagnostics import ChainDiagnostics
from bvarlang.numerics.sampler.settings import Report, unreported
from bvarlang.numerics.statistics import scores as scoring
from bvarlang.numerics.statistics.scores import Edge, Scores, Targets

_SMALL_MODEL = 3_000_000  # numbers in one origin's draws: up to this, origins run side by side
_WARM_BURN_IN = 100  # of a chain that starts where the last origin's ended
_FEWEST_JOINT_DRAWS = 10  # effective ones, at the typical origin, for a joint density that can be trusted


@dataclass(frozen=True)
class Scored:
    scores: Scores
    dropped: float
    chain: ChainDiagnostics | None
    last_state: ChainState | None


@dataclass(frozen=True)
class Evaluation:
    data: Outcomes
    windows: list[Window]  # each ends at an origin
    scored: dict[int, Window]  # those that count, by their place
    joint: list[int]  # the variables of the joint log score

    @property
    def model(self) -> Specification:
        return self.data.model

    @property
    def series(self) -> OwnFrequency:
        return self.data.series

    def score(self, window: Window, earlier: ChainState | None = None, report: Report = unreported) -> Scored:
        model, lags = self.model, self.model.call.lags
        sample, outcomes = window.sample(lags), self.data.at(window)
        sampling = replace(model.sampling, stream=model.sampling.stream.branch("origins").branch(window.stop))
        if earlier and earlier.sample.k != sample.k:
            earlier = None
        burn_in = min(sampling.burn_in, _WARM_BURN_IN) if earlier else sampling.burn_in
        targets, coverage = self._targets(window, sample), first_coverage(model.call)
        with explaining_faults(model.call, window, sample, model.prior):
            posterior = model.var_model.posterior(
                sample, replace(sampling, burn_in=burn_in, report=report), earlier
            )
            estimate = collect(posterior, sampling)
            if self.data.horizon:
                exogenous = model.observed.complete(
                    window.observed.exogenous, window.stop, window.stop + len(outcomes)
                )
                future = window.deterministic(exogenous)
                scores = scoring.score_origin(
                    posterior, estimate, future, outcomes, targets, coverage, sampling
                )
            else:
                edge = self._edge(window, sample, estimate)
                scores = scoring.score_edge(sample, estimate, edge, outcomes, targets, coverage)
        return Scored(scores, estimate.dropped, posterior.chain, posterior.last_state)

    def _targets(self, window: Window, sample: Sample) -> Targets:
        targets, derived = Targets(window.mean(sample.lags), self.joint), self.series.derived
        if not derived.names and max(self.series.spans) == 1 and self.data.horizon:
            return targets
        return replace(
            targets,
            of_paths=partial(self.series.of_draws, window, sample, first=window.stop),
            curved=[self.series.names.index(name) for name in derived.names if name not in derived.filters],
            events=[self.series.names.index(name) for name in derived.probabilities],
        )

    def _edge(self, window: Window, sample: Sample, estimate: Estimate) -> Edge:
        """The rows from the start of the earliest period that is scored to the origin."""
        targets, n = self.data.target_rows(window)[0], sample.n
        first = max(int((targets + 1 - self.series.spans).min()), window.start + 1)
        rows, columns = window.stop - first, np.arange(len(targets))

        def values(parameters: Parameters) -> np.ndarray:
            every = self.series.of_draws(window, sample, parameters, np.empty((len(parameters), 0, n)), first)
            return np.broadcast_to(every[:, targets - first, columns], (len(parameters), len(targets)))

        # Seen from before the edge its cells are a path, so the weights of a forecast serve here too.
        before, point = replace(window, stop=first, delays=()), replace(estimate.point, latent=None)
        weights = self._targets(before, before.sample(sample.lags)).weights(
            point, estimate.point.series(sample, slice(-rows, None))
        )
        assert weights is not None
        ways, seen = observations(window.observed), np.argwhere(~np.isnan(window.seen(first)))
        published = np.zeros((rows, n, len(seen)))
        for at, (row, column) in enumerate(seen.tolist()):
            covered = ways[column].weights[-(row + 1) :]
            published[row + 1 - len(covered) : row + 1, column, at] = covered
        of_targets = weights.reshape(rows * n, rows, -1)[:, targets - first, columns]
        return Edge(rows, published.reshape(rows * n, -1), of_targets, values)

    def score_all(self, report: Report) -> Iterator[Scored]:
        windows = list(self.scored.values())
        if _runs_side_by_side(self.model):
            for done, result in enumerate(in_parallel(self.score, windows), 1):
                report(done / len(windows), None)
                yield result
            return
        state = None
        for done, window in enumerate(windows):
            if (
                done
                and self.data.releases
                and is_rebased(self.data.known_at(windows[done - 1]), self.data.known_at(window))
            ):
                state = None
            result = self.score(window, state, partial(_report_within, report, done, len(windows)))
            report((done + 1) / len(windows), None)
            state = result.last_state
            yield result


def _report_within(report: Report, done: int, origins: int, share: float, acceptance: float | None) -> None:
    report((done + share) / origins, acceptance)


def prepare(call: Call) -> Job:
    model = specify(call, checked=False)
    horizon = _horizon(model)
    windows, observed, whole = origin_windows(model), model.observed, model.window
    releases = Releases(whole, windows[0].stop - 1) if call.option("real_time") else None
    if releases:
        windows = releases.windows(windows)
    # Late values are missing at the origins, though the whole sample may lack none.
    delays = windows[0].delays
    if releases and observed.estimates_gaps:
        delays = tuple(
            np.max([it.stop - 1 - last_seen_rows(it.observed, it.stop) for it in windows], axis=0).tolist()
        )
    model = replace(model, window=replace(whole, delays=delays))
    if model.runs_a_chain:
        call.traits.add(RUNS_A_CHAIN)
    series = OwnFrequency(derived_paths(model, windows[0].stop))
    _require_memory(model, series, max(horizon, 1), len(windows))
    shown = model.shown(derived=series.derived.names)
    joint = [at for at, name in enumerate(model.variables) if name in shown.get("variable", ())]
    scored = origins_that_count(model, windows, horizon)
    data = Outcomes(model, series, horizon, releases)
    evaluation = Evaluation(data, windows, scored, joint or list(range(len(model.variables))))
    if not horizon:
        evaluation = _with_unpublished_values(evaluation)
    warn_of_looking_ahead(model, windows)
    _warn_of_missing_outcomes(evaluation)
    kind = f"the latest {call.option('window')} observations" if call.option("window") else "a growing sample"
    dates = observed.dates(windows[0].stop - 1, windows[-1].stop)
    future = " and the actual future of the exogenous series" * bool(observed.exogenous)
    call.found.facts["Origins"] = f"{len(windows)}, {dates}, each on {kind}{future}"
    first_coverage(call)
    return partial(_run, evaluation, shown)


def _horizon(model: Specification) -> int:
    call = model.call
    if call.option("forecast") or not call.setting("forecast"):
        return horizon_of(model)
    if call.option("gaps") != "estimate":
        message = (
            "forecast = 0 scores the values that are not yet published at an origin, which needs "
            "gaps = estimate"
        )
        raise call.fault(message, "Add gaps = estimate, or set forecast to 1 or more.", "forecast")
    if call.option("draws_from") == "prior":
        message = "forecast = 0 estimates late values from the others, which draws from the prior do not see"
        raise call.fault(message, "Set draws_from = posterior, or set forecast to 1 or more.", "forecast")
    return 0


def _with_unpublished_values(evaluation: Evaluation) -> Evaluation:
    """Only those origins are estimated at which a period has ended and is not yet published."""
    scored = {at: it for at, it in evaluation.scored.items() if not np.isnan(evaluation.data.at(it)).all()}
    if not scored:
        raise evaluation.model.call.fault(
            "forecast = 0 has nothing to score: at no origin is a period over and not yet published",
            "Use data in which some series ends before the others, or vintages with real_time, "
            "or set forecast to 1 or more.",
            "forecast",
        )
    return replace(evaluation, scored=scored)


def _require_memory(model: Specification, series: OwnFrequency, horizon: int, origins: int) -> None:
    sample, reached = model.sample, min(horizon, origins)
    numbers = len(series.names) * reached
    per_origin = 5 * numbers + 2 * sample.n * sample.k
    if model.var_model.varies(sample) or len(series.names) > sample.n or sample.gaps:
        per_origin += 4 * numbers * sample.n + reached * sample.n * sample.k
    side_by_side = thread_count() if _runs_side_by_side(model) else 1
    joint = 3 * side_by_side * min(scoring.JOINT_DRAWS, model.sampling.draws) * reached * sample.n**2
    model.require_memory(
        side_by_side * per_origin, joint + (20 * origins + 500) * len(series.names) * horizon, "forecast"
    )


def _runs_side_by_side(model: Specification) -> bool:
    """Other origins spread their own work over the cores, or take too long to wait for on Ctrl-C."""
    quick = model.prior.is_bayesian and not (model.runs_a_chain or model.sampling.stable_only)
    small = model.sampling.draws * model.sample.k * model.sample.n < _SMALL_MODEL
    return quick and small and not model.observed.estimates_gaps


def _warn_of_missing_outcomes(evaluation: Evaluation) -> None:
    call, windows = evaluation.model.call, evaluation.windows
    if evaluation.data.horizon > len(windows):
        call.warn(f"no origin has an outcome beyond horizon {len(windows)}, so the scores there are NaN")
    outcomes = evaluation.data.final[windows[0].stop - evaluation.data.first_row :].T
    if unseen := [
        name for name, each in zip(evaluation.series.names, outcomes, strict=True) if np.isnan(each).all()
    ]:
        call.warn(
            f"the data give no outcome of {listed(unseen)} after the first origin, so those scores are NaN"
        )


def _run(evaluation: Evaluation, shown: Selection) -> None:
    model, windows, names = evaluation.model, evaluation.windows, evaluation.series.names
    call, results = model.call, []
    shape = (len(windows), max(evaluation.data.horizon, 1), len(names))
    scores = {
        name: np.full(shape, np.nan) for name in ("forecast", "crps", "log_score", "covered", "transform")
    }
    scores |= {name: np.full(shape[:2], np.nan) for name in ("joint_log_score", "joint_draws")}
    if call.label and fits_on_disk(scoring.QUANTILES * math.prod(shape)):
        scores["quantiles"] = np.full((*shape, scoring.QUANTILES), np.nan)
    noise = {name: np.full(scores[name].shape, np.nan) for name in scoring.NOISY}
    with call.progress("origins") as report:
        for at, result in zip(evaluation.scored, evaluation.score_all(report), strict=True):
            for name, values in scores.items():
                values[at, : len(result.scores.forecast)] = getattr(result.scores, name)
            for name, values in (result.scores.noise or {}).items():
                noise[name][at, : len(values)] = values
            results.append((result.dropped, result.chain))
    _state_draws(model, [dropped for dropped, _ in results], [chain for _, chain in results if chain])
    record, at_origins = _track_record(evaluation, scores)
    first = windows[0].stop - 1
    period = model.observed.axis(first, model.window.stop)
    outcome = Labelled(
        evaluation.data.final[first - evaluation.data.first_row :].T, (record.variable, period)
    )
    add_paths(call, record, outcome, at_origins, shown)
    call.found.fields["evaluate"] = add_scores(
        call, record, scores["covered"], record.monte_carlo_errors(noise), shown, _note(evaluation)
    )
    if "quantiles" in scores:
        call.found.draws = scores["quantiles"].transpose(3, 2, 0, 1)
    if evaluation.data.releases:
        warn_of_rebasing(evaluation.data, windows, record, shown)


def _track_record(evaluation: Evaluation, scores: dict[str, np.ndarray]) -> tuple[TrackRecord, np.ndarray]:
    """With each origin's own last row of data, (origins, series)."""
    model, windows, shape = evaluation.model, evaluation.windows, scores["forecast"].shape
    outcome, targets = np.full(shape, np.nan), np.zeros(shape, dtype=int)
    benchmarks = {name: np.full(shape, np.nan) for name in (NO_CHANGE, *model.call.option("benchmark"))}
    at_origins, published_to = np.empty((2, len(windows), shape[2]))
    for at, window in enumerate(windows):
        known, rows = evaluation.data.known_at(window), evaluation.data.target_rows(window)
        at_origins[at], published_to[at] = (
            known[-1],
            window.stop - 1 - np.argmax(~np.isnan(known[::-1]), axis=0),
        )
        targets[at, : len(rows)] = rows
        if at in evaluation.scored:
            outcome[at, : len(rows)] = evaluation.data.at(window)
            for name, forecasts in benchmarks.items():
                forecasts[at, : len(rows)] = evaluation.data.benchmark(name, window, known)
    published_to = np.maximum.accumulate(published_to)
    published_at = [
        np.searchsorted(published_to[:, column], targets[..., column]) for column in range(shape[2])
    ]
    waits = np.maximum(np.stack(published_at, axis=-1) - np.arange(len(windows))[:, None, None], 1)
    if not evaluation.data.horizon:  # what is published already is no forecast
        scores["forecast"][np.isnan(outcome)] = np.nan
    horizon = numbered("horizon", range(1, evaluation.data.horizon + 1) or [0])
    record = TrackRecord(
        model.observed.axis(windows[0].stop - 1, windows[-1].stop, "origin"),
        horizon,
        Axis("variable", evaluation.series.names),
        scores["forecast"],
        outcome,
        np.where(np.isnan(outcome), np.nan, scores["crps"]),
        np.where(np.isnan(outcome), np.nan, scores["log_score"]),
        scores["transform"],
        waits,
        benchmarks,
        _trusted_joint_scores(model.call, scores, horizon),
        tuple(model.variables[at] for at in evaluation.joint),
    )
    return record, at_origins


def _trusted_joint_scores(call: Call, scores: dict[str, np.ndarray], horizon: Axis) -> np.ndarray:
    """In a large model a few draws carry the whole joint density, which then comes out far too low."""
    effective = scores["joint_draws"]
    unsure = 2 * (effective < _FEWEST_JOINT_DRAWS).sum(axis=0) > (~np.isnan(effective)).sum(axis=0)
    if unsure.any():
        call.found.facts["Joint score"] = (
            f"left out at horizon {listed(np.array(horizon.labels)[unsure].tolist(), most=4)}, where it "
            "would rest on too few draws. To score fewer variables jointly, list them after the lags"
        )
    return np.where(unsure, np.nan, scores["joint_log_score"])


def _state_draws(model: Specification, dropped: list[float], chains: list[ChainDiagnostics]) -> None:
    call = model.call
    text = f"{model.sampling.draws:,} at each origin; {percent(first_coverage(call))} bands"
    if model.var_model.has_steps(model.sample) or model.prior.drifts:
        text += (
            "; each origin's chain starts where the last ended, and discards "
            f"{min(model.sampling.burn_in, _WARM_BURN_IN)}"
        )
    if model.sampling.stable_only:
        text += (
            f"; {percent(float(np.mean(dropped)))} were unstable and dropped, and at worst "
            f"{percent(max(dropped))}"
        )
        call.found.fields["stable"] = {"share_dropped": float(np.mean(dropped))}
    call.found.facts["Draws"] = text
    if chains:
        model.report_chains(chains, averaged=True)


def _note(evaluation: Evaluation) -> str:
    series, notes = evaluation.series, []
    if not evaluation.data.horizon:
        notes.append("Horizon 0 is a series' latest period that has ended and is not yet published.")
    elif slow := [name for name, span in zip(series.names, series.spans, strict=True) if span > 1]:
        noun = evaluation.model.observed.dataset.calendar.frequency.noun
        notes.append(
            f"For {listed(slow)}, horizon h scores the whole periods that end h {noun}s after an origin."
        )
    if events := series.derived.probabilities:
        notes.append(
            f"The forecast of {listed(events)} is a probability, so its squared rmse is the Brier score."
        )
    return " ".join(notes)
