"""The graphs of bvar_nowcast, which tell what is observed from what is estimated."""

from __future__ import annotations

import numpy as np

from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Selection
from bvarlang.interpreter.derived.own_frequency import OwnFrequency
from bvarlang.interpreter.model.rows.gaps import observations
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.summaries import described, fan, line
from bvarlang.numerics.priors.posterior import Estimate

_FEWEST_ROWS = 24


def add_periods_chart(model: Specification, array: str, title: str, seen: Labelled, shown: Selection) -> None:
    """Add a graph of the published quarters, say, in `seen`, and of the fan in `array` that follows."""
    found, later = model.call.found, model.call.found.arrays[array]
    before = len([label for label in seen.axes[1].labels if label not in later.axes[1].labels])
    if before:
        last = np.broadcast_to(seen.values[:, before - 1, None, None], later.values[:, :1].shape)
        known, ahead = seen.axes[1], later.axes[1]
        assert known.places and ahead.places
        period = Axis(
            "period",
            (known.labels[before - 1], *ahead.labels),
            (known.places[before - 1], *ahead.places),
            True,
        )
        later = Labelled(np.concatenate([last, later.values], axis=1), (later.axes[0], period, later.axes[2]))
    found.arrays[f"{array}_fan"], found.arrays[f"{array}_seen"] = later, seen
    layers = (
        *fan(model.call, f"{array}_fan"),
        line(f"{array}_fan", model.central, "estimated"),
        Layer("line", f"{array}_seen", role="data"),
        Layer("points", f"{array}_seen", "observed", role="data"),
    )
    name = array.replace("periods", "nowcast")
    found.charts.append(Chart(name, title, "period", layers, ("variable",), shown))


def add_filled_chart(
    model: Specification,
    own: OwnFrequency,
    estimate: Estimate,
    paths: tuple[np.ndarray, np.ndarray],
    shown: Selection,
) -> None:
    """Add a graph of the end of the sample and of the forecast, at the model's frequency."""
    call, observed, window, derived = model.call, model.observed, model.window, own.derived
    horizon = paths[0].shape[1]
    start = max(window.start, window.stop - max(_FEWEST_ROWS, 2 * horizon, 2 * model.edge_rows))
    both = []
    for parameters, path in zip((estimate.draws, estimate.point), paths, strict=True):
        past = derived.history(parameters, start, window.stop)
        ahead = [each[:, None] for each in derived.beside_paths(parameters, path.swapaxes(0, 1), window.stop)]
        both.append(np.concatenate([np.broadcast_to(past, (len(path), *past.shape[1:])), *ahead], axis=1))
    variable, period = Axis("variable", own.names), observed.axis(start, window.stop)
    call.found.arrays["recent"] = described(
        call, both[0], both[1], variable, observed.axis(start, window.stop + horizon)
    )

    seen, level = own.of_data(window, start), np.full((window.stop - start, len(own.names)), np.nan)
    for column, way in enumerate(observations(observed)):
        seen[:, column] = seen[:, column] / way.weights.sum() - model.mean[column]
        if way.span > 1:
            for end in observed.span_ends(way.span, start, window.stop) - start:
                level[max(end + 1 - min(way.span, len(way.weights)), 0) : end + 1, column] = seen[end, column]
    seen[:, np.array(own.spans) > 1] = np.nan
    call.found.arrays["observed"] = Labelled(seen.T, (variable, period))
    layers = [
        *fan(call, "recent"),
        line("recent", model.central, "estimated"),
        Layer("line", "observed", role="data"),
        Layer("points", "observed", "observed", role="data"),
    ]
    if np.isfinite(level).any():
        call.found.arrays["observed_periods"] = Labelled(level.T, (variable, period))
        layers.append(
            Layer("line", "observed_periods", "observed over a longer period", role="data", stepped=True)
        )
    # Derived series of a lower frequency have a graph of their own.
    panels = [name for at, name in enumerate(own.names) if at < len(model.variables) or own.spans[at] == 1]
    panels = [name for name in shown.get("variable", panels) if name in panels]
    if panels:
        title = "Observed and estimated values" + (", and the forecast" if horizon else "")
        call.found.charts.append(
            Chart("filled", title, "period", tuple(layers), ("variable",), {"variable": panels})
        )
