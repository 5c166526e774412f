"""The forecasts of a model or a pool from every origin, and the tables and graphs that sum them up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bvarlang.common.errors import BvarError, counted, listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Outcome, Selection, Table, numbered
from bvarlang.common.records import dataclass
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.commands.comparing.differences import have_unlike_periods
from bvarlang.interpreter.summaries import landmarks, nest
from bvarlang.numerics.statistics.benchmarks import diebold_mariano_by_cell

NO_CHANGE = "no_change"
_MEASURES = ("forecast", "outcome", "crps", "log_score", "pit")
_PRINTED = ("rmse", "bias", "mae", "crps", "log_score", "coverage")
_BENCHMARK_WORDS = {
    NO_CHANGE: "no_change repeats the last published value",
    "mean": "mean is the mean of the origin's sample",
    "ar": "ar is an autoregression of the series alone",
}
_BINS = 10
_ORIGINS_DRAWN = 150


@dataclass(frozen=True, eq=False)
class TrackRecord:
    """Arrays are (origins, horizons, series), and NaN where nothing is scored."""

    origin: Axis
    horizon: Axis
    variable: Axis
    forecast: np.ndarray
    outcome: np.ndarray
    crps: np.ndarray
    log_score: np.ndarray
    pit: np.ndarray
    waits: np.ndarray  # after how many more origins the outcome is published
    benchmarks: Mapping[str, np.ndarray]  # their forecasts
    joint: np.ndarray  # (origins, horizons): the joint log score
    joint_names: tuple[str, ...]  # of the variables that it is for

    @staticmethod
    def of(
        result: Outcome, origins: Sequence[str], horizons: Sequence[str], names: Sequence[str]
    ) -> TrackRecord:
        """This part of the record that a result holds."""
        chosen = {"origin": origins, "horizon": horizons, "variable": names}
        measures, waits, benchmarks, joint = (
            result.arrays[name].select(chosen)
            for name in ("forecasts", "waits", "benchmark_forecasts", "joint")
        )
        variable, origin, horizon, _ = measures.axes
        forecast, outcome, crps, log_score, pit = measures.values.transpose(3, 1, 2, 0)
        rivals = dict(zip(benchmarks.axes[-1].labels, np.moveaxis(benchmarks.values, -1, 0), strict=True))
        return TrackRecord(
            origin, horizon, variable, forecast, outcome, crps, log_score, pit, waits.values, rivals,
            joint.values[..., 0], tuple(joint.axes[-1].labels[0].split()),
        )  # fmt: skip

    @property
    def scored(self) -> np.ndarray:
        return ~np.isnan(self.outcome)

    @property
    def joint_waits(self) -> np.ndarray:
        return np.where(self.scored, self.waits, 1).max(axis=2)

    def average(self, values: np.ndarray) -> np.ndarray:
        """(horizons, series): over the origins that have an outcome."""
        return np.where(self.scored, values, 0).sum(axis=0) / self.scored.sum(axis=0)

    def rmse(self, forecast: np.ndarray) -> np.ndarray:
        return np.sqrt(self.average((forecast - self.outcome) ** 2))

    def monte_carlo_errors(self, noise: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Of the average scores, from each origin's `Scores.noise`. Origins draw independently."""

        def of_average(values: np.ndarray) -> np.ndarray:
            return np.sqrt(self.average(values**2) / self.scored.sum(axis=0))

        has_joint, of_forecast = ~np.isnan(self.joint), of_average(noise["forecast"])
        joint = np.linalg.norm(np.where(has_joint, noise["joint_log_score"], 0), axis=0)
        return {
            "rmse": of_average(noise["forecast"] * (self.forecast - self.outcome)) / self.rmse(self.forecast),
            "mae": of_forecast,
            "bias": of_forecast,
            "crps": of_average(noise["crps"]),
            "log_score": of_average(noise["log_score"]),
            # Coverage moves by whole origins, so that the halves often agree by chance.
            "coverage": np.maximum(of_average(noise["covered"]), 0.5 / self.scored.sum(axis=0)),
            "joint_log_score": joint / has_joint.sum(axis=0),
        }

    def by_horizon(
        self,
        columns: Mapping[str, np.ndarray],
        across: str = "score",
        errors: Mapping[str, np.ndarray] | None = None,
    ) -> Labelled:
        """Arrays (horizons, series) as the columns of a table. A column without `errors` is exact."""
        axes, exact = (
            (self.variable, self.horizon, Axis(across, tuple(columns))),
            np.zeros(self.waits.shape[1:]),
        )
        known = None if errors is None else np.array([errors.get(name, exact) for name in columns]).T
        return Labelled(np.array(list(columns.values())).T, axes, known)

    def printed(self, shown: Selection) -> dict[str, Sequence[str]]:
        """A few horizons of the chosen series, without those that have no score at all."""
        names = shown.get("variable", self.variable.labels)
        with_scores = np.array(self.variable.labels)[self.scored.any(axis=(0, 1))].tolist()
        return {
            "variable": [it for it in names if it in with_scores] or names,
            "horizon": landmarks(self.horizon, 4),
        }


def aligned_records(results: Sequence[Outcome], verb: str) -> list[TrackRecord]:
    """The records of several evaluations, over the origins, horizons and series that all of them have."""
    labels = listed(result.label for result in results)
    if old := [result.label for result in results if "waits" not in result.arrays]:
        message = (
            f"{listed(old)} was saved by an earlier release, which did not keep all that it takes "
            f"to be {verb}"
        )
        raise BvarError(message, remedy="Run its bvar_evaluate again.")
    arrays = [result.arrays["forecasts"] for result in results]
    if have_unlike_periods([array.axis("origin") for array in arrays]):
        remedy = "Evaluate models of one frequency, so that their origins and horizons mean the same."
        raise BvarError(f"{labels} cannot be {verb}, because their periods differ in length", remedy=remedy)
    common = []
    for axis, option in (
        ("origin", "first_origin"),
        ("horizon", "forecast"),
        ("variable", "names of series"),
    ):
        own = [array.axis(axis).labels for array in arrays]
        common.append([label for label in own[0] if all(label in each for each in own)])
        if not common[-1]:
            held = "; ".join(
                f"{it.label} has {listed(each, most=4)}" for it, each in zip(results, own, strict=True)
            )
            message = f"{labels} cannot be {verb}, because they have no {axis} in common: {held}"
            raise BvarError(message, remedy=f"Give them the same {option}.")
    records = [TrackRecord.of(result, *common) for result in results]
    for result, record in zip(results, records, strict=True):
        _require_same_outcomes(records[0], record, f"{results[0].label} and {result.label} cannot be {verb}")
    scored = np.all([record.scored for record in records], axis=0)
    if not scored.any():
        message = f"{labels} cannot be {verb}, because there is no outcome that all of them score"
        raise BvarError(message, remedy="Give them the same data, first_origin and forecast.")
    waits = np.max([record.waits for record in records], axis=0)
    return [
        replace(record, outcome=np.where(scored, record.outcome, np.nan), waits=waits) for record in records
    ]


def _require_same_outcomes(one: TrackRecord, other: TrackRecord, lead: str) -> None:
    sizes = np.where(one.scored, np.abs(one.outcome), 0).max(axis=(0, 1))
    for origin, horizon, column in np.argwhere(np.abs(one.outcome - other.outcome) > 1e-8 * sizes)[
        :1
    ].tolist():
        values = listed(f"{each.outcome[origin, horizon, column]:.6g}" for each in (one, other))
        raise BvarError(
            f"{lead}, because they are scored on different outcomes of {one.variable.labels[column]}: "
            f"{values} at horizon {one.horizon.labels[horizon]} from the origin {one.origin.labels[origin]}",
            remedy="Use the same data, transformations and outcomes option, or give unlike series "
            "unlike names. For a cumsum, which starts with the sample, set the same first_obs.",
        )


def add_scores(
    call: Call,
    record: TrackRecord,
    covered: np.ndarray,
    monte_carlo: Mapping[str, np.ndarray],
    shown: Selection,
    note: str = "",
) -> dict[str, Any]:
    """Add the tables of scores and the graph of their calibration, and return the fields for `oo_`."""
    found, errors = call.found, record.forecast - record.outcome
    rivals = {name: _against(record, forecast) for name, forecast in record.benchmarks.items()}
    walk = rivals[NO_CHANGE]
    scores = {"rmse": record.rmse(record.forecast), "rmse_random_walk": walk["rmse"]}
    scores |= {"mae": record.average(np.abs(errors)), "crps": record.average(record.crps)}
    scores |= {"log_score": record.average(record.log_score), "coverage": record.average(covered)}
    scores |= {name: walk[name] for name in ("relative_rmse", "dm_statistic", "dm_p_value")}
    scores |= {"origins": record.scored.sum(axis=0).astype(float), "bias": record.average(errors)}
    if (
        overflowed := (record.scored & ~np.isfinite(errors + record.crps + record.log_score))
        .any(axis=(1, 2))
        .sum()
    ):
        call.warn(
            f"at {counted(int(overflowed), 'origin')} the forecasts overflow or have no "
            "spread, so some scores are NaN"
        )
    of_rivals = {name: _errors_against(it, monte_carlo["rmse"]) for name, it in rivals.items()}
    found.arrays["scores"] = record.by_horizon(scores, errors={**monte_carlo, **of_rivals[NO_CHANGE]})
    note = (
        "The bias is the mean of the forecast less the outcome. A lower crps and a higher log_score are "
        f"better. {note}"
    )
    selection = {**record.printed(shown), "score": _PRINTED}
    found.tables.append(Table("scores", "Scores by horizon", "score", selection, note=note.strip()))
    _add_forecasts(call, record)
    _add_transforms(call, record, shown)

    def by_series(columns: Mapping[str, np.ndarray]) -> dict[str, Any]:
        return {name: nest(values.T.copy(), [record.variable]) for name, values in columns.items()}

    chosen = call.scope.option("benchmark")
    rivals = {name: rivals[name] for name in (rivals if chosen is None else chosen)}
    if rivals:
        _add_benchmarks(call, record, rivals, of_rivals, shown)
    joint = _add_joint_score(call, record, monte_carlo["joint_log_score"])
    return by_series(scores) | {
        "joint_log_score": joint,
        "benchmark": {name: by_series(it) for name, it in rivals.items()},
    }


def _against(record: TrackRecord, benchmark: np.ndarray) -> dict[str, np.ndarray]:
    losses = (record.forecast - record.outcome) ** 2 - (benchmark - record.outcome) ** 2
    statistic, p_value = diebold_mariano_by_cell(losses, record.scored, record.waits)
    return {
        "rmse": record.rmse(benchmark),
        "bias": record.average(benchmark - record.outcome),
        "relative_rmse": record.rmse(record.forecast) / record.rmse(benchmark),
        "dm_statistic": statistic,
        "dm_p_value": p_value,
    }


def _errors_against(rival: Mapping[str, np.ndarray], of_rmse: np.ndarray) -> dict[str, np.ndarray]:
    """What the Monte Carlo error of the model's RMSE does to a comparison, by the delta method."""
    ratio, of_ratio = rival["relative_rmse"], of_rmse / rival["rmse"]
    of_test = errors_of_test("dm", rival["dm_statistic"], 2 * ratio * of_ratio / (ratio**2 - 1))
    return {"relative_rmse": of_ratio, **of_test}


def errors_of_test(name: str, statistic: np.ndarray, share: np.ndarray) -> dict[str, np.ndarray]:
    """Of a test's statistic and p-value, if the error of the mean difference is this share of it."""
    of_statistic, slope = np.abs(share * statistic), np.sqrt(2 / np.pi) * np.exp(-(statistic**2) / 2)
    of_p_value = np.minimum(slope * of_statistic, 12**-0.5)  # at worst it is spread evenly from 0 to 1
    return {f"{name}_statistic": of_statistic, f"{name}_p_value": of_p_value}


def stored_errors(evaluation: Outcome, record: TrackRecord) -> dict[str, np.ndarray]:
    """The Monte Carlo errors of a result's average scores, for the record's horizons and series."""
    chosen = {"variable": record.variable.labels, "horizon": record.horizon.labels}
    scores, joint = evaluation.arrays["scores"].select(chosen), evaluation.arrays.get("joint_log_score")
    errors = np.zeros(scores.values.shape) if scores.errors is None else scores.errors
    of_joint = joint.select(chosen).errors if joint else None
    return dict(zip(scores.axis("score").labels, errors.T, strict=True)) | {
        "joint_log_score": np.zeros(len(record.horizon.labels)) if of_joint is None else of_joint[0]
    }


def _add_benchmarks(
    call: Call,
    record: TrackRecord,
    rivals: Mapping[str, Mapping[str, np.ndarray]],
    errors: Mapping[str, Mapping[str, np.ndarray]],
    shown: Selection,
) -> None:
    arrays = [record.by_horizon(columns, errors=errors[name]) for name, columns in rivals.items()]
    axes = (record.variable, record.horizon, Axis("benchmark", tuple(rivals)), arrays[0].axes[-1])
    call.found.arrays["benchmarks"] = Labelled(
        np.stack([array.values for array in arrays], axis=2),
        axes,
        np.stack([array.errors for array in arrays if array.errors is not None], axis=2),
    )
    note = (
        "relative_rmse is the model's RMSE divided by the benchmark's, so below 1 the model wins. "
        "dm_p_value is that of Diebold and Mariano's test that the two are equal. Here "
        f"{listed(_BENCHMARK_WORDS[it] for it in rivals)}."
    )
    selection = {**record.printed(shown), "score": ("relative_rmse", "dm_p_value")}
    call.found.tables.append(
        Table("benchmarks", "Against simple benchmarks", "score", selection, "benchmark", note=note)
    )


def _add_joint_score(call: Call, record: TrackRecord, errors: np.ndarray) -> np.ndarray:
    has_score = ~np.isnan(record.joint)
    average = np.where(has_score, record.joint, 0).sum(axis=0) / has_score.sum(axis=0)
    if np.isfinite(average).any():
        call.found.arrays["joint_log_score"] = Labelled(
            average[None], (Axis("score", ("log_score",)), record.horizon), errors[None]
        )
        title, selection = (
            f"Joint log score of {listed(record.joint_names)}",
            {"horizon": landmarks(record.horizon, 4)},
        )
        printed = len(record.joint_names) > 1
        call.found.tables.append(Table("joint_log_score", title, "horizon", selection, printed=printed))
    return average


def _add_forecasts(call: Call, record: TrackRecord) -> None:
    """Every single forecast, in the arrays that `TrackRecord.of` reads."""
    arrays, axes = call.found.arrays, (record.origin, record.horizon, record.variable)
    values = np.stack([getattr(record, name) for name in _MEASURES], axis=-1).transpose(2, 0, 1, 3)
    arrays["forecasts"] = Labelled(values, (record.variable, *axes[:2], Axis("measure", _MEASURES)))
    rivals = np.stack(list(record.benchmarks.values()), axis=-1)
    arrays["benchmark_forecasts"] = Labelled(rivals, (*axes, Axis("benchmark", tuple(record.benchmarks))))
    arrays["waits"] = Labelled(record.waits.astype(float), axes)
    arrays["joint"] = Labelled(
        record.joint[..., None], (*axes[:2], Axis("of", (" ".join(record.joint_names),)))
    )
    call.found.side_tables.insert(
        0, Table("forecasts", "Forecasts from each origin", "measure", printed=False)
    )


def add_paths(
    call: Call, record: TrackRecord, outcome: Labelled, known: np.ndarray, shown: Selection
) -> None:
    """`outcome` has the periods from the first origin on, and `known` each origin's own last values."""
    found, (count, horizons, series) = call.found, record.forecast.shape
    layers = [Layer("line", "outcome", "outcome", role="data")]
    found.arrays["outcome"], nearest = outcome, np.full(outcome.values.shape, np.nan)
    apart = ~np.isfinite(outcome.values[:, 1:] + outcome.values[:, :-1]).any(axis=1)
    if is_nowcast := record.horizon.labels == ("0",):
        nearest[:, :count] = np.where(np.isnan(outcome.values[:, :count]), np.nan, record.forecast[:, 0].T)
    else:
        nearest[apart, 1:] = record.forecast[:, 0, apart].T
        # Paths that do not overlap share a curve, with a gap between them.
        step = -(-count // _ORIGINS_DRAWN)
        curves = np.full((series, -(-(min(horizons, count) + 2) // step), count + 1), np.nan)
        for number, at in enumerate(range(0, count, step)):
            path = np.vstack([known[at], record.forecast[at, : count - at]])
            curves[:, number % curves.shape[1], at : at + len(path)] = path.T
        found.arrays["paths"] = Labelled(
            curves, (record.variable, numbered("curve", range(curves.shape[1])), outcome.axes[1])
        )
        layers.insert(
            0,
            Layer(
                "line",
                "paths",
                "forecasts" if step == 1 else f"forecasts from one origin in {step}",
                role="many",
            ),
        )
    if apart.any():  # a lower frequency has no neighbours for a line to join
        found.arrays["outcome_points"] = Labelled(
            np.where(apart[:, None], outcome.values, np.nan), outcome.axes
        )
        layers.append(Layer("points", "outcome_points", "outcome", role="data"))
    if apart.any() or is_nowcast:
        found.arrays["one_step_ahead_points"] = Labelled(nearest, outcome.axes)
        layers.append(Layer("points", "one_step_ahead_points", _first_horizon(record), role="mark"))
    panels = {"variable": record.printed(shown)["variable"]} if is_nowcast else shown
    found.charts.append(
        Chart("origins", "Forecasts from each origin", "period", tuple(layers), ("variable",), panels)
    )


def _first_horizon(record: TrackRecord) -> str:
    return "nowcast" if record.horizon.labels[0] == "0" else "one step ahead"


def _add_transforms(call: Call, record: TrackRecord, shown: Selection) -> None:
    found, centres, transforms = call.found, (np.arange(_BINS) + 0.5) / _BINS, record.pit[:, 0].T
    bins = Axis("transform", tuple(f"{centre:.2f}" for centre in centres), tuple(centres.tolist()))
    heights = [np.histogram(each, _BINS, (0, 1), density=True)[0] for each in transforms]
    found.arrays["transforms"] = Labelled(np.array(heights), (record.variable, bins))
    found.arrays["uniform"] = Labelled(np.ones(2), (Axis("transform", ("0", "1"), (0.0, 1.0)),))
    layers = (
        Layer("bars", "transforms", _first_horizon(record)),
        Layer("line", "uniform", "if calibrated", role="data"),
    )
    with_values = np.array(record.variable.labels)[np.isfinite(transforms).any(axis=1)].tolist()
    if names := [name for name in shown.get("variable", with_values) if name in with_values]:
        title, x_label = "Probability integral transforms", "share of draws below the outcome"
        found.charts.append(
            Chart("transforms", title, "transform", layers, ("variable",), {"variable": names}, x_label)
        )
