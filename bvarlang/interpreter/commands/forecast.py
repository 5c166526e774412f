"""bvar_forecast: forecasts with and without future shocks, and the RMSE over the held-out rows."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from bvarlang.errors import counted
from bvarlang.interpreter.bands import printed_statistics
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.history import history_layers, joined_to_history
from bvarlang.interpreter.model.future import forecast_horizon, future_deterministic
from bvarlang.interpreter.model.paths import imposed_values
from bvarlang.interpreter.model.specification import Specification, specify
from bvarlang.interpreter.summaries import (
    fan,
    kept_numbers,
    line,
    nest,
    simulations,
    state_explosive_share,
    struct,
    summary_array,
    summary_numbers,
    summary_of,
)
from bvarlang.numerics.dynamics import forecast_paths
from bvarlang.numerics.parameters import Parameters
from bvarlang.outcome import Axis, Chart, Labelled, Table


def prepare(call: Call) -> Job:
    horizon, model = forecast_horizon(call), specify(call)
    numbers = 2 * horizon * model.sample.n
    kept = kept_numbers(call, numbers)
    model.require_memory(
        kept + 2 * model.sample.k, summary_numbers(model.call) * (2 * numbers + 5 * horizon), "forecast"
    )
    model.warn_if_slow([model.sample])
    future = future_deterministic(model, horizon, imposed_values(model, horizon, exogenous_only=True))
    return partial(_run, model, future, bool(kept), model.shown())


def with_shocks(model: Specification, future: np.ndarray, draws: Parameters) -> Iterator[np.ndarray]:
    rng = model.effort.stream.generator("future shocks")
    return forecast_paths(draws, draws.last_lags(model.sample), future, model.ahead(draws), rng)


def without_shocks(model: Specification, future: np.ndarray, parameters: Parameters) -> Iterator[np.ndarray]:
    return forecast_paths(parameters, parameters.last_lags(model.sample), future, model.ahead(parameters))


def forecast_axes(model: Specification, horizon: int) -> tuple[Axis, Axis]:
    return Axis("variable", model.variables), model.observed.axis(
        model.window.stop, model.window.stop + horizon
    )


def _run(model: Specification, future: np.ndarray, keep: bool, shown: dict[str, Any]) -> None:
    call, found, estimate = model.call, model.call.found, model.estimate()
    if not model.effort.stable_only:
        state_explosive_share(call, estimate.draws)
    quiet, fields, kept = partial(without_shocks, model, future), {}, {}
    for name, statistic in {"no_shock": quiet, "with_shocks": partial(with_shocks, model, future)}.items():
        summary = summary_of(model, estimate, statistic, "forecasts", keep, at_point=quiet)
        found.arrays[name] = summary_array(call, summary, *forecast_axes(model, len(future)))
        found.arrays[f"{name}_fan"] = joined_to_history(model, found.arrays[name])
        fields[name] = struct(found.arrays[name])
        kept[f"sims_{name}"] = None if summary.draws is None else summary.draws.transpose(1, 2, 0)
    found.draws = summary.period_last
    found.simulations = simulations(call, kept)
    columns = {**shown, "statistic": printed_statistics(call)}
    found.tables.append(Table("with_shocks", "Forecast, with future shocks", "statistic", columns))
    found.tables.append(Table("no_shock", "Forecast, without future shocks", "statistic", printed=False))
    if (rmse := _rmse(model, estimate.point, shown)) is not None:
        fields["rmse"] = rmse
    found.fields["forecast"] = fields
    layers = (
        *fan(call, "with_shocks_fan"),
        *fan(call, "no_shock_fan", ", no future shocks", "inner"),
        line("no_shock_fan", model.central),
        *history_layers(model, len(future)),
    )
    found.charts.append(Chart("forecast", "Forecast", "period", layers, ("variable",), shown))


def _rmse(model: Specification, point: Parameters, shown: dict[str, Any]) -> Any:
    """Of the one path from the end of the sample, over all the rows that follow it."""
    call, observed, stop = model.call, model.observed, model.window.stop
    exogenous = observed.columns(observed.exogenous, stop, max(stop, observed.span.stop))
    rows = int(np.isfinite(exogenous).all(axis=1).cumprod().sum())
    if not rows:
        return None
    actual = observed.with_gaps(stop, stop + rows)
    if model.window.prefilter and call.environment.match_dynare:
        call.warn(
            "--match-dynare: the RMSE compares forecasts net of the "
            "mean with data that are not, as Dynare does"
        )
    else:
        actual = actual - model.mean
    path = np.concatenate(list(without_shocks(model, model.window.deterministic(exogenous[:rows]), point)))
    present = ~np.isnan(actual)
    values = np.sqrt(np.where(present, (path - actual) ** 2, 0).sum(axis=0) / present.sum(axis=0))
    if not present.all():
        call.notice(
            f"the RMSE leaves out {counted(int((~present).sum()), 'value')} that the held-out rows lack"
        )
    if not np.isfinite(values[present.any(axis=0)]).all():
        call.warn("the Point path explodes past any number within the held-out rows, so its RMSE is NaN")
    variable = Axis("variable", model.variables)
    call.found.arrays["rmse"] = Labelled(values[:, None], (variable, Axis("statistic", ("RMSE",))))
    title = f"RMSE of the Point path over {observed.dates(stop, stop + rows)}"
    call.found.tables.append(Table("rmse", title, "statistic", shown))
    return nest(values, [variable])
