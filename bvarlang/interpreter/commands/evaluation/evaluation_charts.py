"""What bvar_evaluate shows of its single forecasts."""

from __future__ import annotations

import numpy as np

from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Selection, Table, numbered
from bvarlang.interpreter.model.specification import Specification

_BINS = 10
_ORIGINS_DRAWN = 150


def add_forecasts(
    model: Specification,
    scores: dict[str, np.ndarray],
    actual: np.ndarray,
    outcome: Labelled,
    shown: Selection,
) -> None:
    """Arrays are (origins, horizons, series). `outcome` has the rows from the first origin on."""
    found, (count, horizons, _), (variable, period) = model.call.found, actual.shape, outcome.axes
    origin = Axis("origin", period.labels[:count], period.places and period.places[:count], period.dated)
    values = np.stack(
        [scores["forecast"], actual, *(scores[name] for name in ("crps", "log_score", "transform"))], axis=-1
    )
    measures = Axis("measure", ("forecast", "outcome", "crps", "log_score", "pit"))
    axes = (variable, origin, numbered("horizon", range(1, horizons + 1)), measures)
    found.arrays["forecasts"] = Labelled(values.transpose(2, 0, 1, 3), axes)
    found.tables.append(Table("forecasts", "Forecasts from each origin", "measure", printed=False))
    _add_paths(model, scores["forecast"], outcome, shown)
    _add_transforms(model, scores["transform"][:, 0], variable, shown)


def _add_paths(model: Specification, forecasts: np.ndarray, outcome: Labelled, shown: Selection) -> None:
    found, (count, horizons, series) = model.call.found, forecasts.shape
    # Paths that do not overlap share a curve, with a gap between them.
    step = -(-count // _ORIGINS_DRAWN)
    curves = np.full((series, -(-(min(horizons, count) + 2) // step), count + 1), np.nan)
    for number, at in enumerate(range(0, count, step)):
        path = np.vstack([outcome.values[:, at], forecasts[at, : count - at]])
        curves[:, number % curves.shape[1], at : at + len(path)] = path.T
    axes = (outcome.axes[0], numbered("curve", range(curves.shape[1])), outcome.axes[1])
    found.arrays["outcome"], found.arrays["paths"] = outcome, Labelled(curves, axes)
    label = "forecasts" if step == 1 else f"forecasts from one origin in {step}"
    layers = [Layer("line", "paths", label, role="many"), Layer("line", "outcome", "outcome", role="data")]
    if (apart := ~np.isfinite(outcome.values[:, 1:] + outcome.values[:, :-1]).any(axis=1)).any():
        # A lower frequency has no neighbours for a line to join.
        nearest = np.vstack([np.full(series, np.nan), forecasts[:, 0]]).T
        for name, values, role in (("outcome", outcome.values, "data"), ("one step ahead", nearest, "mark")):
            array = name.replace(" ", "_") + "_points"
            found.arrays[array] = Labelled(np.where(apart[:, None], values, np.nan), outcome.axes)
            layers.append(Layer("points", array, name, role=role))  # type: ignore[arg-type]
    found.charts.append(
        Chart("origins", "Forecasts from each origin", "period", tuple(layers), ("variable",), shown)
    )


def _add_transforms(model: Specification, transforms: np.ndarray, variable: Axis, shown: Selection) -> None:
    found, centres = model.call.found, (np.arange(_BINS) + 0.5) / _BINS
    bins = Axis("transform", tuple(f"{centre:.2f}" for centre in centres), tuple(centres.tolist()))
    heights = [np.histogram(each, _BINS, (0, 1), density=True)[0] for each in transforms.T]
    found.arrays["transforms"] = Labelled(np.array(heights), (variable, bins))
    found.arrays["uniform"] = Labelled(np.ones(2), (Axis("transform", ("0", "1"), (0.0, 1.0)),))
    layers = (
        Layer("bars", "transforms", "one step ahead"),
        Layer("line", "uniform", "if calibrated", role="data"),
    )
    title, x_label = "Probability integral transforms", "share of draws below the outcome"
    found.charts.append(Chart("transforms", title, "transform", layers, ("variable",), shown, x_label))
