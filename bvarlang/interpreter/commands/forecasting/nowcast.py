"""bvar_nowcast: the missing values, and each series' next periods at its own frequency."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Selection, Table, concatenated
from bvarlang.interpreter.bands import printed_statistics
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.forecasting.future_paths import with_shocks, without_shocks
from bvarlang.interpreter.derived.outlook import add_outlook_of_paths
from bvarlang.interpreter.derived.own_frequency import OwnFrequency
from bvarlang.interpreter.derived.presentation import present_probabilities
from bvarlang.interpreter.derived.series import derived_series
from bvarlang.interpreter.model.future.exogenous import future_deterministic, horizon_of
from bvarlang.interpreter.model.future.paths import imposed_values
from bvarlang.interpreter.model.rows.gaps import last_seen_rows, observations
from bvarlang.interpreter.model.specification import Specification, specify
from bvarlang.interpreter.summaries import (
    described,
    fan,
    fits_on_disk,
    keep_parameters,
    line,
    struct,
    summary_numbers,
)
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Estimate

_PERIODS_BEFORE = 16  # that a chart shows
_FEWEST_ROWS = 24


def prepare(call: Call) -> Job:
    if call.option("gaps") != "estimate":
        remedy = f"Write bvar_nowcast(gaps = estimate) {call.lags}; or use bvar_forecast for complete data."
        raise call.fault("bvar_nowcast needs gaps = estimate", remedy, "gaps")
    model = specify(call)
    horizon, derived = horizon_of(model, may_be_zero=True), derived_series(model)
    derived.require_history(None)
    width = len(derived.all_names)
    rows = horizon + model.edge_rows + _PERIODS_BEFORE * max(OwnFrequency(derived).spans)
    model.require_memory(
        6 * rows * width, summary_numbers(call) * width * (model.sample.length + horizon), "forecast"
    )
    future = future_deterministic(model, horizon, imposed_values(model, horizon, exogenous_only=True))
    return partial(_run, model, OwnFrequency(derived), future, model.shown(derived=derived.names))


def _run(model: Specification, own: OwnFrequency, future: np.ndarray, shown: Selection) -> None:
    found, estimate = model.call.found, model.estimate()
    paths = (
        _stacked(with_shocks(model, future, estimate.draws), estimate.draws),
        _stacked(without_shocks(model, future, estimate.point), estimate.point),
    )
    periods = _add_periods(model, own, estimate, paths, shown)
    found.arrays["filled"] = filled = _filled(model, own, estimate)
    found.tables.append(
        Table("filled", "The whole sample, with its missing values estimated", "statistic", printed=False)
    )
    if not any(table.printed for table in found.tables):
        model.call.notice(
            "every series is published up to the end of the sample, so there is nothing to nowcast. "
            "Set the option forecast to see later periods."
        )
    _add_inner_gaps(model, filled, shown)
    add_filled_chart(model, own, estimate, paths, shown)
    present_probabilities(own.derived)
    add_outlook_of_paths(own.derived, estimate, paths)
    keep_parameters(model, estimate.draws)
    found.fields["nowcast"] = {"filled": own.derived.struct(filled), "periods": periods}


def _stacked(periods: Iterator[np.ndarray], parameters: Parameters) -> np.ndarray:
    """(draws, periods, n), also if there are no periods."""
    return np.array(list(periods)).reshape(-1, len(parameters), parameters.n).swapaxes(0, 1)


def _filled(model: Specification, own: OwnFrequency, estimate: Estimate) -> Labelled:
    window, variable = model.window, Axis("variable", own.names)
    parts = []
    for rows in slices(model.sample.length, NUMBERS_IN_MEMORY // (len(estimate.draws) * len(own.names))):
        span = window.start + rows.start, window.start + rows.stop
        drawn, at_point = (own.derived.history(each, *span) for each in (estimate.draws, estimate.point))
        parts.append(described(model.call, drawn, at_point, variable, model.observed.axis(*span)))
    return concatenated(parts, model.observed.axis(window.start, window.stop))


def _add_periods(
    model: Specification,
    own: OwnFrequency,
    estimate: Estimate,
    paths: tuple[np.ndarray, np.ndarray],
    shown: Selection,
) -> dict[str, Any]:
    """Add a table for each frequency. Returns the fields STAT.SERIES, from each series' next period on."""
    call, observed, window = model.call, model.observed, model.window
    last_seen = last_seen_rows(observed, window.stop)
    known_to = np.array([last_seen[variables].min() for variables in own.made_of])
    first = max(int(known_to.min()) + 1, window.start)
    totals = [each.weights.sum() for each in observations(observed)]
    mean = np.pad(model.mean * totals, (0, len(own.derived.names)))
    drawn, at_point = (
        own.of_draws(window, model.sample, parameters, path, first) - mean
        for parameters, path in zip((estimate.draws, estimate.point), paths, strict=True)
    )
    fields: dict[str, dict[str, np.ndarray]] = {}
    # A nowcast is for the variables of lowest frequency, so calendar years of quarterly data come last.
    for span in sorted(set(own.spans), key=lambda span: (span > max(observed.spans), -span)):
        columns = [at for at, each in enumerate(own.spans) if each == span]
        start = max(int(known_to[columns].min()) + 1, first)
        period = own.derived.period_axis(span, start, first + drawn.shape[1])
        ends = own.derived.period_ends(span, start, first + drawn.shape[1])
        own_draws, own_point = (each[:, ends - first][..., columns] for each in (drawn, at_point))
        variable = Axis("variable", tuple(own.names[at] for at in columns))
        array = described(call, own_draws, own_point, variable, period)
        for statistic, by_series in struct(array).items():
            for column, (name, values) in zip(columns, by_series.items(), strict=True):
                fields.setdefault(statistic, {})[name] = values[ends > known_to[column]]
        if len(ends):
            adjective = own.derived.calendar_of_span(span).adjective
            name = f"periods_{adjective}".replace("-", "_") if call.found.tables else "periods"
            if name == "periods" and fits_on_disk(own_draws.size):
                call.found.draws = own_draws.transpose(0, 2, 1)
            call.found.arrays[name] = array
            selection = {**shown, "statistic": printed_statistics(call)}
            wanted = set(shown.get("variable", variable.labels)) & set(variable.labels)
            title = "Nowcast and forecast" + (f", {adjective}" if observed.dataset.calendar.dated else "")
            note = (
                "Where a band has no width, the value is published."
                if (known_to[columns] >= ends[0]).any()
                else ""
            )
            call.found.tables.append(
                Table(name, title, "statistic", selection, printed=bool(wanted), note=note)
            )
            if span > 1 and wanted:
                earlier = max(start - _PERIODS_BEFORE * span, window.start)
                history = (own.of_data(window, earlier) - mean)[
                    own.derived.period_ends(span, earlier, window.stop) - earlier
                ]
                seen = Labelled(
                    history[:, columns].T, (variable, own.derived.period_axis(span, earlier, window.stop))
                )
                add_periods_chart(model, name, title, seen, shown)
    return {statistic: {name: each[name] for name in own.names} for statistic, each in fields.items()}


def _add_inner_gaps(model: Specification, filled: Labelled, shown: Selection) -> None:
    """Add a table of the latest dates inside the sample on which a series is missing."""
    observed, window = model.observed, model.window
    missing = np.isnan(observed.with_gaps(window.start, window.stop)) & (np.array(observed.spans) == 1)
    missing &= np.arange(window.start, window.stop)[:, None] < last_seen_rows(observed, window.stop)
    rows = np.flatnonzero(missing.any(axis=1))[-6:]
    names = [name for name, any_ in zip(model.variables, missing[rows].any(axis=0), strict=True) if any_]
    names = [name for name in names if name in shown.get("variable", names)]
    if names:
        dates = [filled.axis("period").labels[row] for row in rows]
        model.call.found.arrays["gaps"] = filled.select({"variable": names, "period": dates})
        selection = {"statistic": printed_statistics(model.call)}
        model.call.found.tables.append(
            Table("gaps", "The latest missing values inside the sample", "statistic", selection)
        )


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
