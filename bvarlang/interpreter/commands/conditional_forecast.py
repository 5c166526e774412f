"""bvar_conditional_forecast: the forecast given a scenario's paths."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bvarlang.errors import BvarError, listed
from bvarlang.interpreter.bands import printed_statistics
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.forecast import forecast_axes, with_shocks, without_shocks
from bvarlang.interpreter.commands.history import history_layers, joined_to_history
from bvarlang.interpreter.identification.choice import Exact, Scheme, choose_scheme
from bvarlang.interpreter.model.future import forecast_horizon, future_deterministic
from bvarlang.interpreter.model.paths import Imposed, imposed_values
from bvarlang.interpreter.summaries import (
    fan,
    fits_on_disk,
    line,
    nest,
    struct,
    summary_array,
    summary_numbers,
    summary_of,
)
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.statistics.conditional import (
    Points,
    Undeliverable,
    closing_shocks,
    controlled_impact,
    through_points,
)
from bvarlang.outcome import Axis, Chart, Labelled, Layer, Table
from bvarlang.syntax.nodes import PathBlock

_LARGE_SHOCK = 3.0  # standard deviations
_RARE = 0.001


@dataclass(frozen=True)
class Scenario:
    scheme: Scheme
    controlled: list[int] | None  # None: all shocks
    imposed: list[Imposed]  # on the variables
    future: np.ndarray
    usual_future: np.ndarray  # with the exogenous series as in the data, where the data have them

    @property
    def points(self) -> Points:
        cells = [(each.period, self.scheme.model.variables.index(each.name)) for each in self.imposed]
        periods, variables = np.array(cells, dtype=int).reshape(-1, 2).T
        return Points(periods, variables, np.array([each.value for each in self.imposed]))

    @property
    def shocks(self) -> tuple[str, ...]:
        names = self.scheme.shocks
        return names if self.controlled is None else tuple(names[at] for at in self.controlled)

    def undeliverable(self, point: int, why: str) -> BvarError:
        missed = self.imposed[point]
        message = (
            f"controlled_varexo = ({', '.join(self.shocks)}) cannot deliver the path of {missed.name} "
            f"in period {missed.period + 1} (line {missed.position.line}): {why}"
        )
        return self.scheme.model.call.fault(
            message, "Control more shocks, or impose less.", "controlled_varexo"
        )


def prepare(call: Call) -> Job:
    horizon = forecast_horizon(call)
    if call.state.block(PathBlock) is None:
        remedy = (
            "Add a block before this line: conditional_forecast_paths; var r; periods 1:4; values 0.25; end;"
        )
        raise call.fault("bvar_conditional_forecast needs conditional_forecast_paths", remedy)
    if call.option("controlled_varexo"):
        scheme = choose_scheme(call)
        controlled = call.positions(
            "controlled_varexo", scheme.shocks, "a shock of the identification in force"
        )
    else:  # any rotation gives the same forecast
        scheme, controlled = Exact(call, "cholesky"), None
        call.found.facts["Shocks"] = (
            "their sizes are stated under the Cholesky order, which changes no forecast"
        )
    model = scheme.model
    numbers = horizon * model.sample.n
    model.require_memory(
        5 * numbers + 2 * model.sample.k,
        summary_numbers(model.call) * (4 * numbers + 5 * horizon),
        "forecast",
    )
    imposed = imposed_values(model, horizon)
    model.require_memory(2 * len(imposed), 8 * len(imposed) * max(numbers, len(imposed)), "forecast")
    futures = (future_deterministic(model, horizon, imposed, data_first) for data_first in (False, True))
    scenario = Scenario(
        scheme, controlled, [each for each in imposed if each.name in model.variables], *futures
    )
    _check_deliverable(scenario)
    delivered = (
        "all shocks"
        if controlled is None
        else f"the shock{'s' * (len(controlled) > 1)} {listed(scenario.shocks)}"
    )
    call.found.facts["Paths"] = (
        f"{listed(dict.fromkeys(each.name for each in imposed))}, delivered by {delivered}"
    )
    if model.window.prefilter or model.observed.logged:
        units = listed([*["in logs"] * model.observed.logged, *["net of the mean"] * model.window.prefilter])
        call.warn(f"the paths are read in the units of the forecasts, which are {units}")
    model.warn_if_slow([model.sample])
    return partial(_run, scenario, model.shown())


def _check_deliverable(scenario: Scenario) -> None:
    if (controlled := scenario.controlled) is None:
        return
    for at, (each, variable) in enumerate(zip(scenario.imposed, scenario.points.variables, strict=True)):
        if each.period == 0 and all(scenario.scheme.cannot_move(shock, variable) for shock in controlled):
            raise scenario.undeliverable(at, "the identification holds that impact at 0")
        if at >= (available := len(controlled) * (each.period + 1)):
            raise scenario.undeliverable(
                at, f"up to then there are {at + 1} values to meet, and shocks for {available}"
            )


def _run(scenario: Scenario, shown: dict[str, Any]) -> None:
    model, points, horizon = scenario.scheme.model, scenario.points, len(scenario.future)
    call, found, estimate = model.call, model.call.found, scenario.scheme.identify()

    def conditioned(forecast: Any, parameters: Parameters) -> Any:
        paths = np.stack(list(forecast(model, scenario.future, parameters)), axis=1)
        try:
            return iter(
                through_points(
                    parameters, controlled_impact(parameters, scenario.controlled), points, paths
                ).swapaxes(0, 1)
            )
        except Undeliverable as fault:
            raise scenario.undeliverable(
                fault.point, "they cannot move it apart from the other paths"
            ) from None

    usual, axes = scenario.usual_future, forecast_axes(model, horizon)
    statistics = {
        "uncond": [partial(forecast, model, usual) for forecast in (with_shocks, without_shocks)],
        "cond": [partial(conditioned, forecast) for forecast in (with_shocks, without_shocks)],
    }
    fields, keep = {}, fits_on_disk(len(estimate.draws) * horizon * model.sample.n)
    for name, (statistic, at_point) in statistics.items():
        with model.explained():
            summary = summary_of(model, estimate, statistic, "forecasts", keep, at_point)
        found.arrays[name] = summary_array(call, summary, *axes)
        found.arrays[f"{name}_fan"] = joined_to_history(model, found.arrays[name])
        fields[name] = struct(found.arrays[name])
    found.draws = summary.period_last
    columns = {**shown, "statistic": printed_statistics(call)}
    found.tables.append(Table("cond", "Forecast given the paths", "statistic", columns))
    found.tables.append(Table("uncond", "Forecast without the paths", "statistic", printed=False))
    found.fields["conditional_forecast"] = {**fields, **_needed_shocks(scenario, estimate.point, axes[1])}

    marks = np.full((model.sample.n, horizon), np.nan)
    marks[points.variables, points.periods] = points.values
    found.arrays["imposed"] = Labelled(marks, axes)
    layers = (
        *fan(call, "uncond_fan", ", unconditional", "other"),
        *fan(call, "cond_fan"),
        line("uncond_fan", model.central, "unconditional", "other"),
        line("cond_fan", model.central, "conditional"),
        *history_layers(model, horizon),
        Layer("points", "imposed", "imposed", role="mark"),
    )
    found.charts.append(
        Chart("conditional_forecast", "Conditional forecast", "period", layers, ("variable",), shown)
    )


def _needed_shocks(scenario: Scenario, point: Parameters, period: Axis) -> dict[str, Any]:
    """How far the scenario is from what the Point model expects, in standard deviations of its shocks."""
    from scipy.special import chdtrc

    model, points = scenario.scheme.model, scenario.points
    call, count = model.call, len(points.values)
    if not count:
        return {}
    free = np.stack(list(without_shocks(model, scenario.future, point)), axis=1)
    shocks = closing_shocks(point, controlled_impact(point, scenario.controlled), points, free)[0]
    shock = Axis("shock", scenario.shocks)
    call.found.arrays["shocks"] = Labelled(shocks, (period, shock))
    needed = {"period": period.labels[: points.periods[-1] + 1]}
    call.found.tables.append(
        Table("shocks", "Shocks that the paths need at Point, in standard deviations", "shock", needed)
    )
    largest, distance = float(np.abs(shocks).max()), float(np.linalg.norm(shocks))
    seen = np.abs((model.sample.y - model.sample.x @ point.phi[0]) @ point.loadings[0].T)
    seen = seen if scenario.controlled is None else seen[:, scenario.controlled]
    text = (
        f"shocks of up to {largest:.2f} standard deviations (the largest in the sample was {seen.max():.2f})"
    )
    call.found.facts["Needs"] = f"{text}; {distance:.2f} in all"
    if largest > _LARGE_SHOCK or chdtrc(count, distance**2) < _RARE:
        call.warn(
            f"this scenario is far from anything that the model expects: it needs {text}, and {distance:.1f} "
            "in all. People would not behave as in the sample, so the forecast may mislead."
        )
    return {"shocks": nest(shocks.T.copy(), [shock]), "largest_shock": largest}
