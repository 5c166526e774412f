"""bvar_compare of marginal likelihoods: Bayes factors and posterior probabilities."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bvarlang.common.errors import BvarError, Message, listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Outcome, Table, numbered
from bvarlang.interpreter.commands.comparing.differences import descriptions
from bvarlang.interpreter.commands.comparing.outcome import comparison_outcome
from bvarlang.interpreter.commands.estimation.density import (
    LOG_DENSITY,
    OBSERVATIONS,
    STANDARD_ERROR,
    errors_of_differences,
    probabilities,
)

_COLUMNS = {  # each with its field in oo_.bvar.bayes_factors
    "best lags": "lags",
    "log marginal likelihood": "log_marginal_data_density",
    "s.e.": "log_marginal_data_density_se",
    "log Bayes factor": "log_bayes_factor",
    "s.e. of factor": "log_bayes_factor_se",
    "probability": "probability",
}
# Kass and Raftery (1995), by the log Bayes factor from which each word holds.
_STRENGTHS = ((5.0, "very strong"), (3.0, "strong"), (1.0, "positive"), (0.0, "weak"))
_SAME = 1e-9  # of a series' size


def compare(outcomes: Sequence[Outcome]) -> Outcome:
    first, labels = outcomes[0], tuple(outcome.label for outcome in outcomes)
    for other in outcomes[1:]:
        _require_same_observations(first, other)
    by_lag = [_column(outcome, LOG_DENSITY) for outcome in outcomes]
    errors_by_lag = [_column(outcome, STANDARD_ERROR) for outcome in outcomes]
    best = [int(each.argmax()) for each in by_lag]
    logs, errors = (
        np.array([each[at] for each, at in zip(all_, best, strict=True)]) for all_ in (by_lag, errors_by_lag)
    )
    factor_errors, (shares, share_errors) = errors_of_differences(errors, 0), probabilities(logs, errors)
    models = Axis("model", labels)
    main = Labelled(
        np.column_stack([np.add(best, 1), logs, errors, logs - logs[0], factor_errors, shares]),
        (models, Axis("statistic", tuple(_COLUMNS))),
        np.column_stack(
            [np.zeros(len(logs)), errors, errors / 10, factor_errors, factor_errors / 10, share_errors]
        ),
    )
    note = (
        f"Each model has its best lag length. Bayes factors are against {first.label}, and positive logs "
        "favour the other model. The probabilities take the models to be equally likely beforehand."
    )
    arrays, tables = (
        {"bayes_factors": main},
        [Table("bayes_factors", "Bayes factors", "statistic", note=note)],
    )
    charts = []
    if (longest := max(map(len, by_lag))) > 1:
        values, spread = (
            np.column_stack([_padded(each, longest) for each in all_]) for all_ in (by_lag, errors_by_lag)
        )
        arrays["by_lags"] = Labelled(values, (numbered("lags", range(1, longest + 1)), models), spread)
        tables.append(Table("by_lags", "Log marginal likelihood by lag length", "model"))
        layers = [
            Layer(kind, "by_lags", label if kind == "line" else "", {"model": (label,)}, compared=number)
            for number, label in enumerate(labels, 1)
            for kind in ("line", "points")
        ]
        title = "Log marginal likelihood"
        charts.append(Chart("by_lags", title, "lags", tuple(layers), x_label="lags", y_label=title.lower()))
    dates = first.arrays[OBSERVATIONS].axes[0].labels
    facts = [*zip(labels, descriptions(outcomes), strict=True), ("Sample", f"{dates[0]} to {dates[-1]}")]
    return comparison_outcome(
        outcomes,
        facts=(*facts, ("Verdict", _verdict(labels, logs, errors))),
        arrays=arrays,
        tables=tables,
        charts=charts,
        messages=_doubts(outcomes),
    )


def fields(comparison: Outcome) -> dict[str, Any]:
    array = comparison.arrays["bayes_factors"]
    labels = array.axis("model").labels
    by_field = zip(_COLUMNS.values(), array.values.T.tolist(), strict=True)
    return {"bayes_factors": {name: dict(zip(labels, values, strict=True)) for name, values in by_field}}


def _column(outcome: Outcome, name: str) -> np.ndarray:
    """One column of the table by lag length. An exact marginal likelihood has no column of errors."""
    return outcome.arrays["density"].select({"statistic": (name,)}).values.sum(axis=1)


def _padded(values: np.ndarray, length: int) -> np.ndarray:
    return np.append(values, np.full(length - len(values), math.nan))


def _verdict(labels: Sequence[str], logs: np.ndarray, errors: np.ndarray) -> str:
    best, second = np.argsort(-logs, kind="stable")[:2]
    lead, error = logs[best] - logs[second], math.hypot(errors[best], errors[second])
    if lead <= 2 * error:
        advice = " within their Monte Carlo error. Raise bvar_replic to tell them apart" if error else ""
        return f"{labels[best]} and {labels[second]} fit equally well{advice}."
    strength = next(word for least, word in _STRENGTHS if lead - 2 * error >= least)
    return f"the data favour {labels[best]}, with {strength} evidence against {labels[second]}."


def _require_same_observations(first: Outcome, other: Outcome) -> None:
    """A Bayes factor compares two accounts of the same numbers."""
    for outcome in (first, other):
        if OBSERVATIONS not in outcome.arrays:
            message = (
                f"{outcome.label} was saved by an earlier release, which did not record its observations"
            )
            raise BvarError(message, remedy="Run its model file again.")
    own, others = first.arrays[OBSERVATIONS], other.arrays[OBSERVATIONS]
    names, other_names = (each.axis("variable").labels for each in (own, others))
    both = f"{first.label} and {other.label}"
    if set(names) != set(other_names):
        held = f"{first.label} has {listed(names)}, and {other.label} has {listed(other_names)}"
        remedy = "Give both the same varobs. To test whether a series helps, use bvar_exclusions."
        raise BvarError(f"{both} explain different series: {held}", remedy=remedy)
    dates, other_dates = (each.axes[0].labels for each in (own, others))
    if dates != other_dates:
        held = listed(
            f"{it.label} covers {at[0]} to {at[-1]}" for it, at in ((first, dates), (other, other_dates))
        )
        remedy = (
            "Give both the same first_obs and last_obs. Without first_obs, a sample starts as early as its "
            "lags and any training sample allow."
        )
        raise BvarError(f"{both} have different samples: {held}", remedy=remedy)
    values, other_values = own.values, others.select({"variable": names}).values
    sizes = np.nanmax(np.abs(values), axis=0, initial=0)
    differs = ~(
        (np.abs(values - other_values) <= _SAME * sizes) | (np.isnan(values) & np.isnan(other_values))
    )
    for row, column in np.argwhere(differs)[:1].tolist():
        one, another = (
            "missing" if np.isnan(each[row, column]) else f"{each[row, column]:.10g}"
            for each in (values, other_values)
        )
        held = f"{names[column]} in {dates[row]} is {one} in {first.label}, and {another} in {other.label}"
        remedy = "Use the same data file, units and transformations in both."
        raise BvarError(f"{both} explain different data: {held}", remedy=remedy)


def _doubts(outcomes: Sequence[Outcome]) -> list[Message]:
    """Differences between the models whose Bayes factor rests on something that few users have chosen."""
    doubts = []
    if len({tuple(outcome.options.get("exogenous", ())) for outcome in outcomes}) > 1:
        doubts.append(
            "these models have different exogenous series. A vague prior on their coefficients counts "
            "heavily against the model that has more, so set bvar_prior_constant_variance to a value that "
            "you believe."
        )
    constants = {not (it.options.get("noconstant") or it.options.get("prefilter")) for it in outcomes}
    steady = {"Steady state" in dict(outcome.facts) for outcome in outcomes}
    vague = any(outcome.options.get("bvar_prior_constant_variance", 0) >= 1e6 for outcome in outcomes)
    priors = {outcome.options.get("bvar_prior") in ("minnesota", "independent") for outcome in outcomes}
    if vague and max(len(constants), len(steady), len(priors)) > 1:
        doubts.append(
            "only some of these models give the constant the vague prior of bvar_prior_constant_variance, "
            "which costs them several log points for each series. Set it to a value that you believe."
        )
    tuned = [outcome.label for outcome in outcomes if outcome.command == "bvar_optimize"]
    if 0 < len(tuned) < len(outcomes):
        doubts.append(
            f"the prior of {listed(tuned)} was tuned on these same data, which flatters its marginal "
            "likelihood."
        )
    return [Message("warning", text) for text in doubts]
