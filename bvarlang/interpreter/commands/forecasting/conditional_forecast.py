"""bvar_conditional_forecast: the forecast given a scenario's paths."""

from __future__ import annotations

from functools import partial

import numpy as np

from bvarlang.common.errors import listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Selection, Table
from bvarlang.interpreter.bands import printed_statistics
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.forecasting.future_paths import (
    FuturePaths,
    forecast_axes,
    with_shocks,
    without_shocks,
)
from bvarlang.interpreter.commands.forecasting.history import add_forecast, edge_note, history_layers
from bvarlang.interpreter.commands.forecasting.scenario import Scenario
from bvarlang.interpreter.derived.series import derived_paths
from bvarlang.interpreter.identification.choice import choose_scheme, recursive_scheme
from bvarlang.interpreter.identification.scheme import Scheme
from bvarlang.interpreter.model.combinations import SCENARIOS
from bvarlang.interpreter.model.future.exogenous import forecast_horizon, future_deterministic
from bvarlang.interpreter.model.future.paths import imposed_values
from bvarlang.interpreter.summaries import (
    fan,
    fits_on_disk,
    keep_parameters,
    line,
    nest,
    struct,
    summary_array,
    summary_numbers,
)
from bvarlang.numerics.parameters import Parameters
from bvarlang.syntax.nodes import PathBlock

_LARGE_SHOCK = 3.0  # standard deviations
_RARE = 0.001


def prepare(call: Call) -> Job:
    horizon = forecast_horizon(call)
    if (block := call.state.block(PathBlock)) is None:
        remedy = (
            "Add a block before this line: conditional_forecast_paths; var r; periods 1:4; values 0.25; end;"
        )
        raise call.fault("bvar_conditional_forecast needs conditional_forecast_paths", remedy)
    scheme, controlled = _controlled_shocks(call)
    model = scheme.model
    model.require(SCENARIOS)
    derived = derived_paths(model, model.window.stop)
    derived.say_how_lags_count()
    for each in block.lines:
        derived.require_linear(each.variable.text, each.variable.position, "cannot be given a path")
    numbers = horizon * len(derived.all_names)
    working = 5 * numbers + 2 * model.sample.k + derived.numbers_per_path
    model.require_memory(working, summary_numbers(call) * (4 * numbers + 5 * horizon), "forecast")
    imposed = imposed_values(model, horizon, derived.names)
    futures = [future_deterministic(model, horizon, imposed, data_first) for data_first in (False, True)]
    explained = [each for each in imposed if each.name in derived.all_names]
    scenario = Scenario(scheme, derived, controlled, explained, *futures)
    dates = scenario.points.reach if model.var_model.varies(model.sample) else 1  # with impacts of their own
    working += 2 * len(imposed) + dates * model.sample.n**2
    model.require_memory(working, 8 * len(imposed) * max(numbers, len(imposed)), "forecast")
    scenario.check()
    delivered = "all shocks"
    if controlled is not None:
        delivered = f"the {'shocks' if len(controlled) > 1 else 'shock'} {listed(scenario.shocks)}"
    call.found.facts["Paths"] = (
        f"{listed(dict.fromkeys(each.name for each in imposed))}, delivered by {delivered}"
    )
    units = {"in logs": model.observed.logged, "net of the mean": model.window.prefilter}
    if any(units.values()) and any(each.name in model.variables for each in imposed):
        words = listed(name for name, holds in units.items() if holds)
        call.warn(f"the paths are read in the units of the forecasts, which are {words}")
    model.warn_if_slow([model.sample])
    return partial(_run, scenario, model.shown((), derived.names))


def _controlled_shocks(call: Call) -> tuple[Scheme, list[int] | None]:
    if call.option("controlled_varexo"):
        scheme = choose_scheme(call)
        return scheme, call.positions(
            "controlled_varexo", scheme.shocks, "a shock of the identification in force"
        )
    scheme = recursive_scheme(call)  # any rotation gives the same forecast
    call.found.facts["Shocks"] = "their sizes are stated under the Cholesky order, which changes no forecast"
    return scheme, None


def _run(scenario: Scenario, shown: Selection) -> None:
    scheme, derived, horizon = scenario.scheme, scenario.derived, len(scenario.future)
    model, call, found = scheme.model, scheme.model.call, scheme.model.call.found
    estimate, axes = scheme.identify(), forecast_axes(derived, horizon)
    keep = fits_on_disk(len(estimate.draws) * horizon * len(derived.all_names))
    paths, forecasts = (
        FuturePaths(derived, estimate, "forecasts", keep, scheme),
        (with_shocks, without_shocks),
    )
    free = [partial(forecast, model, scenario.usual_future) for forecast in forecasts]
    conditioned = [partial(scenario.conditioned, forecast) for forecast in forecasts]
    fields = {}
    for name, (drawn, at_point), change in (
        ("uncond", free, None),
        ("cond", conditioned, scenario.rounded_off),
    ):
        with model.explaining_faults():
            summary = paths.summary(name, drawn, at_point, change)
        forecast = summary_array(call, summary, *axes)
        add_forecast(derived, estimate, name, forecast)
        fields[name] = struct(forecast)
    found.draws = summary.period_last
    keep_parameters(model, estimate.draws, scheme.shocks)
    columns = {**shown, "statistic": printed_statistics(call)}
    found.tables.append(
        Table("cond", "Forecast given the paths", "statistic", columns, note=edge_note(model))
    )
    found.tables.append(Table("uncond", "Forecast without the paths", "statistic", printed=False))
    found.fields["conditional_forecast"] = {**fields, **_needed_shocks(scenario, estimate.point, axes[1])}

    found.arrays["imposed"] = Labelled(scenario.values.T, axes)
    layers = (
        fan(call, "uncond_fan", ", unconditional", "other")[0],
        *fan(call, "cond_fan"),
        line("uncond_fan", model.central, "unconditional", "other"),
        line("cond_fan", model.central, "conditional"),
        *history_layers(derived, estimate, horizon),
        Layer("points", "imposed", "imposed", role="mark"),
    )
    found.charts.append(
        Chart("conditional_forecast", "Conditional forecast", "period", layers, ("variable",), shown)
    )


def _needed_shocks(scenario: Scenario, point: Parameters, period: Axis) -> dict[str, object]:
    """How far the scenario is from what the Point model expects, in standard deviations of its shocks."""
    from scipy.special import chdtrc

    model, reach = scenario.scheme.model, scenario.points.reach
    call, count = model.call, len(scenario.imposed)
    if not count:
        return {}
    shocks = np.zeros((len(period.labels), len(scenario.shocks)))
    shocks[:reach] = scenario.needed_shocks(without_shocks, point)[0]
    shock = Axis("shock", scenario.shocks)
    call.found.arrays["shocks"] = Labelled(shocks, (period, shock))
    title = "Shocks that the paths need at Point, in standard deviations"
    call.found.tables.append(Table("shocks", title, "shock", {"period": period.labels[:reach]}))
    largest, distance = float(np.abs(shocks).max()), float(np.linalg.norm(shocks))
    seen = point.standardised(model.sample)[0]
    seen = seen if point.rotation is None else seen @ point.rotation[0].T
    record = np.abs(seen if scenario.controlled is None else seen[:, scenario.controlled]).max()
    text = f"shocks of up to {largest:.2f} standard deviations (the largest in the sample was {record:.2f})"
    call.found.facts["Needs"] = f"{text}; {distance:.2f} in all"
    if largest > _LARGE_SHOCK or chdtrc(count, distance**2) < _RARE:
        call.warn(
            f"this scenario is far from anything that the model expects: it needs {text}, and {distance:.1f} "
            "in all. People would not behave as in the sample, so the forecast may mislead."
        )
    return {"shocks": nest(shocks.T.copy(), [shock]), "largest_shock": largest}
