"""bvar_nowcast: the missing values, and each series' next periods at its own frequency."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from bvarlang.common.outcome import Axis, Labelled, Selection, Table, concatenated
from bvarlang.interpreter.bands import printed_statistics
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.forecasting.future_paths import with_shocks, without_shocks
from bvarlang.interpreter.commands.forecasting.nowcast_charts import add_filled_chart, add_periods_chart
from bvarlang.interpreter.derived.outlook import add_outlook_of_paths
from bvarlang.interpreter.derived.own_frequency import OwnFrequency
from bvarlang.interpreter.derived.presentation import present_probabilities
from bvarlang.interpreter.derived.series import derived_series
from bvarlang.interpreter.model.future.exogenous import future_deterministic, horizon_of
from bvarlang.interpreter.model.future.paths import imposed_values
from bvarlang.interpreter.model.rows.gaps import last_seen_rows, observations
from bvarlang.interpreter.model.specification import Specification, specify
from bvarlang.interpreter.summaries import described, fits_on_disk, keep_parameters, struct, summary_numbers
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Estimate

_PERIODS_BEFORE = 16  # that a chart shows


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
    # The slowest variables are what a nowcast is for, so calendar years of quarterly data come last.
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
