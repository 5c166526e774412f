"""bvar_forecast: forecasts with and without future shocks, and their errors against any later data."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from bvarlang.common.errors import counted
from bvarlang.common.outcome import Axis, Chart, Labelled, Selection, Table
from bvarlang.interpreter.bands import check_joint_bands, coverages, joint_outline, printed_statistics
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.forecasting.future_paths import (
    FuturePaths,
    add_forecast,
    edge_note,
    forecast_axes,
    history_layers,
    with_shocks,
    without_shocks,
)
from bvarlang.interpreter.derived.outlook import add_outlook
from bvarlang.interpreter.derived.presentation import present
from bvarlang.interpreter.derived.series import Derived, derived_paths
from bvarlang.interpreter.model.future.exogenous import future_deterministic, horizon_of
from bvarlang.interpreter.model.future.paths import imposed_values
from bvarlang.interpreter.model.rows.gaps import observations
from bvarlang.interpreter.model.specification import specify
from bvarlang.interpreter.summaries import (
    fan,
    keep_parameters,
    kept_numbers,
    line,
    nest,
    simulations,
    state_explosive_share,
    summary_array,
    summary_numbers,
)
from bvarlang.numerics.parameters import Parameters


def prepare(call: Call) -> Job:
    model = specify(call)
    horizon, derived = horizon_of(model), derived_paths(model, model.window.stop)
    derived.say_how_lags_count()
    numbers = 2 * horizon * len(derived.all_names)
    kept = kept_numbers(call, numbers)
    check_joint_bands(call, bool(kept))
    working = 2 * model.sample.k + derived.numbers_per_path + model.edge_rows * len(derived.all_names)
    model.require_memory(kept + working, summary_numbers(call) * (2 * numbers + 5 * horizon), "forecast")
    future = future_deterministic(model, horizon, imposed_values(model, horizon, exogenous_only=True))
    return partial(_run, derived, future, bool(kept), model.shown((), derived.names))


def _run(derived: Derived, future: np.ndarray, keep: bool, shown: Selection) -> None:
    model, horizon = derived.model, len(future)
    call, found, estimate = model.call, model.call.found, model.estimate()
    if not model.sampling.stable_only:
        state_explosive_share(call, estimate.draws)
    paths = FuturePaths(derived, estimate, "forecasts", keep)
    quiet, fields, kept = partial(without_shocks, model, future), {}, {}
    for name, statistic in {"no_shock": quiet, "with_shocks": partial(with_shocks, model, future)}.items():
        summary = paths.summary(name, statistic, quiet)
        forecast = summary_array(call, summary, *forecast_axes(derived, horizon))
        forecast = add_forecast(derived, estimate, name, forecast, summary.period_last)
        fields[name] = derived.struct(forecast)
        kept[f"sims_{name}"] = None if summary.draws is None else summary.draws.transpose(1, 2, 0)
    found.draws = summary.period_last
    add_outlook(derived, estimate, forecast, found.draws)
    found.simulations = simulations(call, kept)
    keep_parameters(model, estimate.draws)
    columns, note = {**shown, "statistic": printed_statistics(call)}, edge_note(model)
    found.tables.append(Table("with_shocks", "Forecast, with future shocks", "statistic", columns, note=note))
    found.tables.append(Table("no_shock", "Forecast, without future shocks", "statistic", printed=False))
    if (rmse := _rmse(derived, estimate.point, shown)) is not None:
        fields["rmse"] = rmse
    found.fields["forecast"] = fields
    layers, centre = fan(call, "with_shocks_fan"), "with_shocks_fan"
    if len(coverages(call)) == 1:  # among several bands, the band without shocks would look like one more
        layers += fan(call, "no_shock_fan", ", no future shocks", "inner")
        if derived.are_linear:  # both forecasts then have the same centre, and this one has less noise
            centre = "no_shock_fan"
    layers += [
        *joint_outline(call, "with_shocks_fan"),
        line(centre, model.central),
        *history_layers(derived, estimate, horizon),
    ]
    found.charts.append(Chart("forecast", "Forecast", "period", tuple(layers), ("variable",), shown))
    present(derived)


def _rmse(derived: Derived, point: Parameters, shown: Selection) -> dict[str, Any] | None:
    """The RMSE of the Point path from the end of the sample, over all the data that follow it."""
    model = derived.model
    call, observed, stop, n = model.call, model.observed, model.window.stop, model.sample.n
    exogenous = observed.columns(observed.exogenous, stop, max(stop, observed.span.stop))
    rows = int(np.isfinite(exogenous).all(axis=1).cumprod().sum())
    if not rows:
        return None
    path, actual = _path_and_outcomes(derived, point, model.window.deterministic(exogenous[:rows]))
    if model.window.prefilter and call.environment.match_dynare:
        call.warn(
            "--match-dynare: as in Dynare, the RMSE compares forecasts that are net of the mean with data "
            "that include it"
        )
        actual[:, :n] += model.mean
    present = ~np.isnan(actual)
    values = np.sqrt(np.where(present, (path - actual) ** 2, 0).sum(axis=0) / present.sum(axis=0))
    due = sum(len(observed.span_ends(span, stop, stop + rows)) for span in observed.spans)
    if lacking := due - int(present[:, :n].sum()):
        call.notice(f"the RMSE leaves out {counted(lacking, 'value')} that the data after the sample lack")
    if not np.isfinite(values[:n][present[:, :n].any(axis=0)]).all():
        call.warn("the Point forecast explodes before the data end, so its RMSE is NaN")
    variable = Axis("variable", derived.all_names)
    call.found.arrays["rmse"] = Labelled(values[:, None], (variable, Axis("statistic", ("RMSE",))))
    title = f"RMSE of the Point path over {observed.dates(stop, stop + rows)}"
    call.found.tables.append(Table("rmse", title, "statistic", shown))
    return nest(values, [variable])


def _path_and_outcomes(
    derived: Derived, point: Parameters, future: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The forecasts and the outcomes, each (rows, series). A quarterly variable is compared by quarter."""
    model, start, rows = derived.model, derived.model.window.stop, len(future)
    path = np.concatenate(list(derived.beside_paths(point, without_shocks(model, future, point), start)))
    actual = derived.history(point, start, start + rows)[0]
    for at, way in enumerate(observations(model.observed)):
        if way.span > 1:
            before = derived.history(point, start + 1 - len(way.weights), start)[0, :, at]
            path[:, at] = np.correlate(np.concatenate([before, path[:, at]]), way.weights)
            seen = model.observed.seen(start, start + rows, checked=False)[:, at]
            actual[:, at] = seen - model.mean[at] * way.weights.sum()
    return path, actual
