"""The rows that tables and charts show before a forecast."""

from __future__ import annotations

import numpy as np

from bvarlang.common.outcome import Axis, Labelled, Layer, concatenated
from bvarlang.interpreter.bands import joint_bands, with_statistics
from bvarlang.interpreter.derived.series import Derived
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.summaries import described
from bvarlang.numerics.priors.posterior import Estimate

_FEWEST_ROWS = 16
_FEWEST_PERIODS = 10


def add_forecast(
    derived: Derived, estimate: Estimate, name: str, forecast: Labelled, draws: np.ndarray | None = None
) -> Labelled:
    """The array `name` has the estimated edge of the sample before the forecast, if it is ragged.

    `name_fan` has one row more, so that the fan opens there. Returns the forecast with any joint bands,
    which come from its `draws` (draws, variables, periods).
    """
    model, (variable, period, _) = derived.model, forecast.axes
    start, stop = model.window.stop - model.edge_rows - 1, model.window.stop
    drawn, point = (derived.history(each, start, stop) for each in (estimate.draws, estimate.point))
    before = described(model.call, drawn, point, variable, model.observed.axis(start, stop))
    joint = joint_bands(model.call, draws, forecast)
    forecast = with_statistics(forecast, joint)
    before = with_statistics(before, dict.fromkeys(joint, np.full((2, *before.values.shape[:-1]), np.nan)))
    whole = concatenated([before, forecast], model.observed.axis(start, stop + len(period.labels)))
    model.call.found.arrays[name] = whole.select({"period": whole.axis("period").labels[1:]})
    model.call.found.arrays[f"{name}_fan"] = whole
    return forecast


def edge_note(model: Specification) -> str:
    if not model.edge_rows:
        return ""
    return (
        f"Up to {model.observed.date(model.window.stop - 1)} these are the data, with their gaps estimated."
    )


def history_layers(derived: Derived, estimate: Estimate, horizon: int) -> list[Layer]:
    """The end of the sample, and the held-out rows within the horizon."""
    model, stop = derived.model, derived.model.window.stop

    def rows(first: int, last: int) -> Labelled:
        axes = (Axis("variable", derived.all_names), model.observed.axis(first, last))
        return Labelled(derived.history(estimate.point, first, last)[0].T, axes)

    arrays, edge = model.call.found.arrays, stop - model.edge_rows
    arrays["history"] = rows(max(model.window.start, edge - max(_FEWEST_ROWS, 2 * horizon)), edge)
    for span in {derived.span(name) for name in derived.names} - {1}:  # their graphs reach further back
        first = max(model.window.start, edge - _FEWEST_PERIODS * span)
        arrays[f"history_{derived.calendar_of_span(span).adjective}"] = derived.by_period(
            rows(first, edge), span
        )
    layers = [Layer("line", "history", "data, gaps estimated" if model.sample.gaps else "data", role="data")]
    actual = rows(stop, stop + horizon)
    if np.isfinite(actual.values[: model.sample.n]).any():
        arrays["actual"] = actual
        layers.append(Layer("points", "actual", "held out", role="data"))
    return layers
