"""The observed rows that a chart shows beside a forecast."""

from __future__ import annotations

import numpy as np

from bvarlang.interpreter.model.specification import Specification
from bvarlang.outcome import Axis, Labelled, Layer

_FEWEST_ROWS = 16


def observed_rows(model: Specification, start: int, stop: int) -> Labelled:
    """In the units of the results, with NaN for gaps."""
    values = model.observed.with_gaps(start, stop) - model.mean
    return Labelled(values.T, (Axis("variable", model.variables), model.observed.axis(start, stop)))


def joined_to_history(model: Specification, forecast: Labelled) -> Labelled:
    """The forecast with the sample's last row in front, so that its fan opens there."""
    stop, (variable, period, statistic) = model.window.stop, forecast.axes
    last = np.broadcast_to(model.sample.y[-1][:, None, None], forecast.values[:, :1].shape)
    axes = (variable, model.observed.axis(stop - 1, stop + len(period.labels)), statistic)
    return Labelled(np.concatenate([last, forecast.values], axis=1), axes)


def history_layers(model: Specification, horizon: int) -> list[Layer]:
    """The end of the sample, and the held-out rows within the horizon."""
    arrays, window = model.call.found.arrays, model.window
    arrays["history"] = observed_rows(
        model, max(window.start, window.stop - max(_FEWEST_ROWS, 2 * horizon)), window.stop
    )
    layers = [Layer("line", "history", "data", role="data")]
    actual = observed_rows(model, window.stop, window.stop + horizon)
    if np.isfinite(actual.values).any():
        arrays["actual"] = actual
        layers.append(Layer("points", "actual", "held out", role="data"))
    return layers
