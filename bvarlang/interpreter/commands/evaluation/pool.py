"""bvar_pool: the mixture of labelled forecasts, or of labelled evaluations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bvarlang.common.errors import BvarError, listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Outcome, Table
from bvarlang.interpreter.bands import first_coverage
from bvarlang.interpreter.call import Call, Job, percent
from bvarlang.interpreter.commands.comparing.compare import with_label
from bvarlang.interpreter.commands.comparing.matching import kind_of
from bvarlang.interpreter.commands.evaluation.contest import described_rivals, know_the_same
from bvarlang.interpreter.commands.evaluation.pooled_forecast import add_pooled_forecast, aligned_forecasts
from bvarlang.interpreter.commands.evaluation.track_record import (
    TrackRecord,
    add_scores,
    aligned_records,
    stored_errors,
)
from bvarlang.interpreter.options.settings import NotYetKnown
from bvarlang.language.commands import EVALUATIONS, FORECASTS
from bvarlang.numerics.statistics import pools
from bvarlang.numerics.statistics.summary import band_levels

_COMPARED = ("rmse", "crps", "log_score")


def prepare(call: Call) -> Job:
    labels, weights = [word.text for word in call.command.labels], call.option("pool_weights")
    if twice := [label for label, count in Counter(labels).items() if count > 1]:
        raise call.fault(
            f"{twice[0]} is pooled with itself", "Name each result once; pool_weights sets its weight."
        )
    if isinstance(weights, tuple) and len(weights) != len(labels):
        message = f"pool_weights has {len(weights)} weights, but {len(labels)} results are pooled"
        raise call.fault(message, "Give one weight for each label, in their order.", "pool_weights")
    evaluations, forecasts = _members(call)
    if weights == "log_score" and not evaluations:
        raise call.fault(
            f"pool_weights = log_score needs the past scores of {listed(labels)}, but not all have "
            "an evaluation",
            "Run bvar_evaluate for each model under the label of its forecast, as in "
            f"bvar_evaluate(label = {labels[0]}).",
            "pool_weights",
        )
    first_coverage(call)
    return partial(_run, call, evaluations, forecasts)


def _members(call: Call) -> tuple[list[Outcome], list[Outcome]]:
    """Each label's latest evaluation and latest forecast. A kind is pooled if all the labels have it."""
    state = call.state
    if state.has_skipped_commands or not all(outline.label for outline in state.planned):
        raise NotYetKnown
    candidates = [with_label(word, [*state.outcomes, *state.planned][::-1]) for word in call.command.labels]
    evaluations, forecasts = (
        [found for own in candidates if (found := next((it for it in own if kind_of(it) == kind), None))]
        for kind in (EVALUATIONS, FORECASTS)
    )
    if len(candidates) not in (len(evaluations), len(forecasts)):
        held = listed(f"{own[0].label} comes from {own[0].command}" for own in candidates)
        raise call.fault(
            f"these results cannot be pooled, because they are not all forecasts or all evaluations: {held}",
            "Pool the results of bvar_forecast, bvar_nowcast or bvar_conditional_forecast, or those of "
            "bvar_evaluate.",
        )
    return evaluations * (len(evaluations) == len(candidates)), forecasts * (
        len(forecasts) == len(candidates)
    )


def _run(call: Call, evaluations: Sequence[Outcome], forecasts: Sequence[Outcome]) -> None:
    evaluations, forecasts = ([_with_draws(call, each) for each in kind] for kind in (evaluations, forecasts))
    members, fields = forecasts or evaluations, {}
    call.found.facts.update(zip((each.label for each in members), described_rivals(members), strict=True))
    call.found.facts["Weights"] = _weights_in_words(call, members)
    try:
        records = _aligned_evaluations(call, evaluations) if evaluations else []
        if forecasts:
            arrays = aligned_forecasts(call, forecasts)
            fields["forecast"] = add_pooled_forecast(
                call, forecasts, arrays, _forecast_weights(call, arrays[0], records)
            )
        if evaluations:
            fields["evaluate"] = _add_pooled_evaluation(call, evaluations, records)
    except BvarError as fault:
        raise fault if fault.position else call.fault(fault.message, fault.remedy) from None
    call.found.fields["pool"] = fields


def _with_draws(call: Call, outcome: Outcome) -> Outcome:
    whole = call.state.poolable.get((outcome.label, outcome.command))
    if whole is None or whole.draws is None:
        message = f"{outcome.label} cannot be pooled, because it kept no draws: there were too many, or none"
        raise call.fault(
            message, "Lower bvar_replic or forecast in its command, and forecast at least one period."
        )
    return whole


def _fixed_weights(call: Call) -> np.ndarray:
    given = call.option("pool_weights")
    weights = np.array(given) if isinstance(given, tuple) else np.ones(len(call.command.labels))
    return weights / weights.sum()


def _weights_in_words(call: Call, members: Sequence[Outcome]) -> str:
    if call.option("pool_weights") == "log_score":
        return (
            "for each series, in proportion to the density that each model gave to the outcomes known by then"
        )
    return listed(
        f"{percent(weight)} on {it.label}" for it, weight in zip(members, _fixed_weights(call), strict=True)
    )


def _forecast_weights(call: Call, forecast: Labelled, records: Sequence[TrackRecord]) -> np.ndarray:
    """(models, series). Scores are those of the first horizon that were known when the forecast starts."""
    names = forecast.axis("variable").labels
    if call.option("pool_weights") != "log_score":
        return np.repeat(_fixed_weights(call)[:, None], len(names), axis=1)
    first, period = records[0], forecast.axis("period")
    if unscored := [name for name in names if name not in first.variable.labels]:
        message = f"pool_weights = log_score has no scores of {listed(unscored)}, which the evaluations lack"
        raise BvarError(message, remedy="Declare the same series for the evaluations as for the forecasts.")
    assert first.origin.places and period.places
    step = np.diff(first.origin.places).mean() if first.origin.places[1:] else 1.0
    origin = round((period.places[0] - first.origin.places[0]) / step) - 1
    weights = pools.weights_from_scores(_stacked(records, "log_score")[:, :, 0], first.waits[:, 0], origin)
    return weights[:, [first.variable.labels.index(name) for name in names]]


def _stacked(records: Sequence[TrackRecord], measure: str) -> np.ndarray:
    """(models, origins, horizons, series), with NaN where any model has no outcome."""
    return np.where(records[0].scored, [getattr(record, measure) for record in records], np.nan)


def _aligned_evaluations(call: Call, evaluations: Sequence[Outcome]) -> list[TrackRecord]:
    records = aligned_records(evaluations, "pooled")
    axes = [each.arrays["forecasts"].axes for each in evaluations]
    if any(own[1].labels != records[0].origin.labels for own in axes):
        spans = (
            f"{it.label} has {own[1].labels[0]} to {own[1].labels[-1]}"
            for it, own in zip(evaluations, axes, strict=True)
        )
        message = f"these evaluations cannot be pooled, because their origins differ: {listed(spans)}"
        raise BvarError(message, remedy="Give them the same first_origin and last_obs.")
    if any((own[0], own[2]) != (records[0].variable, records[0].horizon) for own in axes):
        call.notice(
            "the evaluations differ in their series or horizons, so the pool has those that they share"
        )
    if not know_the_same(evaluations):
        call.warn(
            "the models do not know the same data at an origin, so the pool uses all the information that "
            "any of them has"
        )
    return records


def _add_pooled_evaluation(
    call: Call, evaluations: Sequence[Outcome], records: Sequence[TrackRecord]
) -> dict[str, Any]:
    first, log_scores = records[0], _stacked(records, "log_score")
    weights = _weights_by_origin(call, log_scores, first.waits)
    quantiles = np.array([_quantiles(each, first) for each in evaluations])
    joint = np.array([record.joint for record in records])
    if any(set(record.joint_names) != set(first.joint_names) for record in records):
        joint[:] = np.nan
    shared = [name for name in first.benchmarks if all(name in record.benchmarks for record in records)]
    pool = replace(
        first,
        forecast=pools.weighted_sum(np.array([record.forecast for record in records]), weights),
        crps=pools.pooled_crps(_stacked(records, "crps"), quantiles, weights),
        log_score=pools.pooled_log_score(log_scores, weights),
        pit=pools.weighted_sum(_stacked(records, "pit"), weights),
        joint=pools.pooled_log_score(joint, _weights_by_origin(call, joint, first.joint_waits)),
        benchmarks={name: first.benchmarks[name] for name in shared},
    )
    if call.found.draws is None:  # so that this pool can be pooled in its turn
        call.found.draws = pools.mixture_draws(list(np.moveaxis(quantiles, -1, 1)), weights).transpose(
            0, 3, 1, 2
        )
    lower, upper = band_levels(first_coverage(call))
    covered = np.where(np.isnan(pool.pit), np.nan, (lower <= pool.pit) & (pool.pit <= upper))
    shown = {"variable": pool.printed(evaluations[-1].tables[0].shown)["variable"]}
    model = Axis("model", tuple(each.label for each in evaluations))
    if call.option("pool_weights") == "log_score":
        _add_weights(call, pool, model, weights, shown["variable"])
    note = (
        f"The coverage is that of the pool's {percent(first_coverage(call))} band, and the benchmarks "
        f"are those of {model.labels[0]}."
    )
    own = [stored_errors(each, pool) for each in evaluations]
    errors = {name: np.fmax.reduce([each[name] for each in own]) for name in own[0]}  # at most, for the pool
    fields = add_scores(call, pool, covered, errors, shown, note)
    members = replace(model, labels=("the pool", *model.labels))
    _add_members(call, [pool, *records], [errors, *own], members, pool.printed(shown))
    return fields | {
        "weights": {
            label: dict(zip(pool.variable.labels, own.transpose(2, 0, 1), strict=True))
            for label, own in zip(model.labels, weights, strict=True)
        }
    }


def _weights_by_origin(call: Call, log_scores: np.ndarray, waits: np.ndarray) -> np.ndarray:
    """Of the shape of `log_scores`, which is (models, origins, ...)."""
    if call.option("pool_weights") != "log_score":
        return np.broadcast_to(_fixed_weights(call), log_scores.T.shape).T
    return np.stack([pools.weights_from_scores(log_scores, waits, at) for at in range(len(waits))], axis=1)


def _quantiles(evaluation: Outcome, record: TrackRecord) -> np.ndarray:
    """(origins, horizons, series, quantiles), for the record's horizons and series."""
    assert evaluation.draws is not None
    array = Labelled(np.moveaxis(evaluation.draws, 0, -1), evaluation.arrays["forecasts"].axes[:3])
    return array.select(
        {"variable": record.variable.labels, "horizon": record.horizon.labels}
    ).values.transpose(1, 2, 0, 3)


def _add_weights(
    call: Call, pool: TrackRecord, model: Axis, weights: np.ndarray, names: Sequence[str]
) -> None:
    found, first = call.found, pool.horizon.labels[0]
    found.arrays["weights"] = Labelled(
        weights.transpose(3, 2, 1, 0), (pool.variable, pool.horizon, pool.origin, model)
    )
    found.side_tables.append(Table("weights", "Weights at each origin", "model", printed=False))
    layers, title = (
        (Layer("stack", "weights", select={"horizon": (first,)}),),
        f"Weights in the pool, at horizon {first}",
    )
    found.charts.append(Chart("weights", title, "origin", layers, ("variable",), {"variable": names}))


def _add_members(
    call: Call,
    records: Sequence[TrackRecord],
    errors: Sequence[dict[str, np.ndarray]],
    model: Axis,
    printed: dict[str, Sequence[str]],
) -> None:
    scores = [
        [each.rmse(each.forecast), each.average(each.crps), each.average(each.log_score)] for each in records
    ]
    axes = (records[0].variable, records[0].horizon, model, Axis("score", _COMPARED))
    call.found.arrays["members"] = Labelled(
        np.transpose(scores, (3, 2, 0, 1)),
        axes,
        np.transpose([[each[name] for name in _COMPARED] for each in errors], (3, 2, 0, 1)),
    )
    call.found.tables.append(Table("members", "The pool beside its models", "score", printed))
