"""bvar_compare of forecast evaluations: Diebold and Mariano's tests of each against the first."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bvarlang.common.errors import Message
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Outcome, Selection, Table
from bvarlang.interpreter.commands.comparing.outcome import comparison_outcome
from bvarlang.interpreter.commands.evaluation.contest import described_rivals, know_the_same
from bvarlang.interpreter.commands.evaluation.track_record import (
    TrackRecord,
    aligned_records,
    errors_of_test,
    stored_errors,
)
from bvarlang.interpreter.summaries import landmarks, nest
from bvarlang.numerics.statistics.benchmarks import diebold_mariano_by_cell

_PRINTED = (
    "relative_rmse",
    "dm_p_value",
    "relative_crps",
    "crps_p_value",
    "log_score_gain",
    "log_score_p_value",
)


@np.errstate(divide="ignore", invalid="ignore")  # two models may tie, and a horizon may have no score
def compare(outcomes: Sequence[Outcome]) -> Outcome:
    base, *others = aligned_records(outcomes, "compared")
    name, result = outcomes[0].label, Axis("result", tuple(outcome.label for outcome in outcomes[1:]))
    of_base, *of_others = (stored_errors(outcome, base) for outcome in outcomes)
    # The errors of two models are taken to be independent.
    errors = [{key: np.hypot(own[key], of_base[key]) for key in of_base} for own in of_others]
    tests = [
        _with_errors(_tests(record, base), base, own) for record, own in zip(others, errors, strict=True)
    ]
    axes = (base.variable, base.horizon, result, tests[0].axes[-1])
    of_tests = np.stack([each.errors for each in tests if each.errors is not None], axis=2)
    arrays = {"comparison": Labelled(np.stack([each.values for each in tests], axis=2), axes, of_tests)}
    printed = base.printed(outcomes[-1].tables[0].shown)
    note = (
        f"A ratio below 1 and a gain above 0 favour the model over {name}. Each p-value is that of "
        "Diebold and "
        "Mariano's two-sided test that the two forecast equally well."
    )
    tables = [
        Table(
            "comparison",
            f"Forecast accuracy against {name}",
            "score",
            {**printed, "score": _PRINTED},
            note=note,
        )
    ]
    if len(base.joint_names) > 1 and all(set(each.joint_names) == set(base.joint_names) for each in others):
        joint, of_joint = np.array(
            [
                _joint_test(record, base, own["joint_log_score"])
                for record, own in zip(others, errors, strict=True)
            ]
        ).transpose(1, 3, 0, 2)
        if np.isfinite(joint).any():
            score = Axis("score", ("log_score_gain", "log_score_statistic", "log_score_p_value"))
            arrays["joint"] = Labelled(joint, (base.horizon, result, score), of_joint)
            tables.append(
                Table(
                    "joint",
                    f"Joint log score against {name}",
                    "score",
                    {"horizon": landmarks(base.horizon, 4)},
                )
            )
    gains = np.array(
        [np.where(base.scored, each.log_score - base.log_score, 0)[:, 0].cumsum(axis=0).T for each in others]
    )
    arrays["gains"] = Labelled(gains, (result, base.variable, base.origin))
    origins = f"{len(base.origin.labels)}, {base.origin.labels[0]} to {base.origin.labels[-1]}"
    return comparison_outcome(
        outcomes,
        facts=(*zip((name, *result.labels), described_rivals(outcomes), strict=True), ("Origins", origins)),
        arrays=arrays,
        tables=tables,
        charts=(_chart(name, result, base, {"variable": printed["variable"]}),),
        long_names={key: text for outcome in reversed(outcomes) for key, text in outcome.long_names.items()},
        messages=_messages(outcomes, base),
    )


def fields(comparison: Outcome) -> dict[str, Any]:
    """compare.SCORE.LABEL.VARIABLE, with a value for each horizon."""
    array = comparison.arrays["comparison"]
    variable, _, result, score = array.axes
    return {"compare": nest(array.values.transpose(3, 2, 0, 1).copy(), [score, result, variable])}


def _tests(record: TrackRecord, base: TrackRecord) -> dict[str, np.ndarray]:
    """Each statistic has the sign of the model's figure less the base's."""
    squares = (record.forecast - base.outcome) ** 2 - (base.forecast - base.outcome) ** 2
    columns = {
        "relative_rmse": base.rmse(record.forecast) / base.rmse(base.forecast),
        "relative_crps": base.average(record.crps) / base.average(base.crps),
        "log_score_gain": base.average(record.log_score - base.log_score),
    }
    differences = {
        "dm": squares,
        "crps": record.crps - base.crps,
        "log_score": record.log_score - base.log_score,
    }
    for name, values in differences.items():
        columns[f"{name}_statistic"], columns[f"{name}_p_value"] = diebold_mariano_by_cell(
            values, base.scored, base.waits
        )
    return columns | {"origins": base.scored.sum(axis=0).astype(float)}


def _with_errors(tests: dict[str, np.ndarray], base: TrackRecord, errors: dict[str, np.ndarray]) -> Labelled:
    """`errors` are the Monte Carlo errors of the differences between the two models' average scores."""
    of_rmse, of_crps = errors["rmse"] / base.rmse(base.forecast), errors["crps"] / base.average(base.crps)
    found = {"relative_rmse": of_rmse, "relative_crps": of_crps, "log_score_gain": errors["log_score"]}
    shares = {
        "dm": 2 * tests["relative_rmse"] * of_rmse / (tests["relative_rmse"] ** 2 - 1),
        "crps": of_crps / (tests["relative_crps"] - 1),
        "log_score": errors["log_score"] / tests["log_score_gain"],
    }
    for name, share in shares.items():
        found |= errors_of_test(name, tests[f"{name}_statistic"], share)
    return base.by_horizon(tests, errors=found)


def _joint_test(record: TrackRecord, base: TrackRecord, error: np.ndarray) -> np.ndarray:
    """(2, 3, horizons): the gain, the statistic and the p-value, and then their Monte Carlo errors."""
    gains = record.joint - base.joint
    scored = ~np.isnan(gains)
    average = np.where(scored, gains, 0).sum(axis=0) / scored.sum(axis=0)
    statistic, p_value = diebold_mariano_by_cell(gains, scored, base.joint_waits)
    of_test = errors_of_test("joint", statistic, error / average).values()
    return np.array([[average, statistic, p_value], [error, *of_test]])


def _chart(name: str, result: Axis, base: TrackRecord, shown: Selection) -> Chart:
    layers = tuple(
        Layer("line", "gains", label, {"result": (label,)}, compared=number)
        for number, label in enumerate(result.labels, 1)
    )
    title = f"Cumulative log score less that of {name}, at horizon {base.horizon.labels[0]}"
    return Chart("compare", title, "origin", layers, ("variable",), shown, zero_line=True)


def _messages(outcomes: Sequence[Outcome], base: TrackRecord) -> Iterator[Message]:
    if any(outcome.arrays["forecasts"].axis("origin").labels != base.origin.labels for outcome in outcomes):
        yield Message(
            "notice", "the evaluations have different origins, so they are compared on those that they share"
        )
    if not know_the_same(outcomes):
        text = (
            "the models do not know the same data at a forecast origin, so the tests compare their "
            "information too"
        )
        yield Message("warning", text)
