"""bvar_conditional_forecast: the forecast given a scenario's paths, beside the baseline without them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bvarlang.common.errors import listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Selection, Table, concatenated
from bvarlang.interpreter.bands import band_edges, check_joint_bands, joint_outline, printed_statistics
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.forecasting.conditions import read_conditions
from bvarlang.interpreter.commands.forecasting.future_paths import (
    FuturePaths,
    add_forecast,
    edge_note,
    forecast_axes,
    history_layers,
)
from bvarlang.interpreter.commands.forecasting.scenario import Outlook, Scenario
from bvarlang.interpreter.derived.outlook import add_outlook
from bvarlang.interpreter.derived.presentation import present
from bvarlang.interpreter.derived.series import Derived, derived_paths
from bvarlang.interpreter.identification.choice import choose_scheme, recursive_scheme
from bvarlang.interpreter.identification.scheme import Scheme
from bvarlang.interpreter.model.combinations import SCENARIOS
from bvarlang.interpreter.model.future.exogenous import horizon_of
from bvarlang.interpreter.model.future.paths import UNBOUNDED, imposed_values
from bvarlang.interpreter.summaries import (
    described,
    fan,
    fits_on_disk,
    keep_parameters,
    line,
    nest,
    reflects,
    summary_array,
    summary_numbers,
    summary_of,
)
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Estimate
from bvarlang.syntax.nodes import PathBlock

_LARGE_SHOCK = 3.0  # standard deviations
_RARE = 0.001
_LONG_WAIT = 60  # seconds


class _Result(NamedTuple):
    draws: Outlook
    point: Outlook

    def estimate(self, original: Estimate) -> Estimate:
        return replace(original, draws=self.draws.parameters, point=self.point.parameters)


def prepare(call: Call) -> Job:
    if call.state.block(PathBlock) is None:
        remedy = (
            "Add a block before this line: conditional_forecast_paths; var r; periods 1:4; values 0.25; end;"
        )
        raise call.fault("bvar_conditional_forecast needs conditional_forecast_paths", remedy)
    scheme, controlled = _controlled_shocks(call)
    model, horizon = scheme.model, horizon_of(scheme.model)
    model.require(SCENARIOS)
    derived = derived_paths(model, model.window.stop)
    derived.say_how_lags_count()
    numbers = horizon * len(derived.all_names)
    working = 6 * numbers + 2 * model.sample.k + derived.numbers_per_path
    model.require_memory(working, summary_numbers(call) * (6 * numbers + 5 * horizon), "forecast")
    exogenous = imposed_values(model, horizon, derived.names)
    scenario = Scenario(scheme, controlled, *read_conditions(derived, horizon), exogenous, horizon)
    count = len(scenario.conditions)
    dates = scenario.reach if model.var_model.varies(model.sample) else 1  # with impacts of their own
    working += 3 * count + dates * model.sample.n**2 + 2 * model.var_model.numbers_per_draw(model.sample)
    model.require_memory(working, 12 * count * max(numbers, count), "forecast")
    scenario.check()
    _state_paths(scenario)
    _warn_if_slow(scenario)
    return partial(_run, scenario, derived, model.shown((), derived.names))


def _controlled_shocks(call: Call) -> tuple[Scheme, list[int] | None]:
    if call.option("controlled_varexo"):
        scheme = choose_scheme(call)
        return scheme, call.positions(
            "controlled_varexo", scheme.shocks, "a shock of the identification scheme in force"
        )
    scheme = recursive_scheme(call)  # any rotation gives the same forecast
    call.found.facts["Shocks"] = "identified by Cholesky only to report their sizes; this changes no forecast"
    return scheme, None


def _state_paths(scenario: Scenario) -> None:
    model, call = scenario.model, scenario.model.call
    imposed = [*(each.imposed for each in scenario.conditions), *scenario.exogenous]
    if not imposed:
        call.warn("every date of the paths has been published, so the scenario is the same as the baseline")
        return
    delivered = "all shocks"
    if scenario.controlled is not None:
        delivered = f"the {'shocks' if len(scenario.shocks) > 1 else 'shock'} {listed(scenario.shocks)}"
    call.found.facts["Paths"] = (
        f"{listed(dict.fromkeys(it.name for it in imposed))}, delivered by {delivered}"
    )
    units = {"in logs": model.observed.logged, "net of the mean": model.window.prefilter}
    if any(units.values()) and any(each.name in model.variables for each in imposed):
        words = listed(name for name, holds in units.items() if holds)
        call.warn(f"the paths are read in the units of the forecasts, which are {words}")
    if reflects(model, scenario.scheme) and any(each.bounds != UNBOUNDED for each in imposed):
        message = (
            "bootstrap = hall reflects the bands about the estimate, which would take them past the bounds"
        )
        raise call.fault(message, "Use bootstrap = kilian, or a Bayesian prior.", "bootstrap")


def _warn_if_slow(scenario: Scenario) -> None:
    model, seconds = scenario.model, scenario.seconds()
    if seconds > _LONG_WAIT:
        wait = f"{seconds / 3600:,.0f} hours" if seconds > 7200 else f"{max(seconds / 60, 2):.0f} minutes"
        model.call.warn(
            f"meeting {len(scenario.conditions):,} conditions in each of {model.sampling.draws:,} draws will "
            f"take about {wait}. A path half as long takes an eighth of the time, and a lower bvar_replic "
            "helps too."
        )


def _run(scenario: Scenario, derived: Derived, shown: Selection) -> None:
    model, call, found = scenario.model, scenario.model.call, scenario.model.call.found
    estimate, axes = scenario.scheme.identify(), forecast_axes(derived, scenario.horizon)
    with model.explaining_faults(), call.progress("meeting the paths") as report:
        baseline = _Result(scenario.baseline(estimate.draws, True), scenario.baseline(estimate.point, False))
        at_point = scenario.conditioned(baseline.point, False)  # first, as it finds most faults at once
        result = _Result(scenario.conditioned(baseline.draws, True, report), at_point)

    keep = fits_on_disk(len(estimate.draws) * scenario.horizon * len(derived.all_names))
    check_joint_bands(call, keep)
    rounded_off, fields = partial(scenario.rounded_off, names=derived.all_names), {}
    for name, each, change in (("uncond", baseline, None), ("cond", result, rounded_off)):
        paths = FuturePaths(derived, each.estimate(estimate), "forecasts", keep, scenario.scheme)
        summary = paths.summary(name, each.draws.periods, each.point.periods, change)
        forecast = summary_array(call, summary, *axes)
        forecast = add_forecast(derived, each.estimate(estimate), name, forecast, summary.period_last)
        fields[name] = derived.struct(forecast)
    found.draws = summary.period_last
    add_outlook(derived, result.estimate(estimate), forecast, found.draws)
    keep_parameters(model, estimate.draws, scenario.scheme.shocks)
    columns = {**shown, "statistic": printed_statistics(call)}
    found.tables += [
        Table("cond", "Forecast given the paths", "statistic", columns, note=edge_note(model)),
        Table("uncond", "Forecast without the paths", "statistic", printed=False),
    ]
    layers = (
        fan(call, "uncond_fan", ", baseline", "other")[0],
        *fan(call, "cond_fan"),
        *joint_outline(call, "cond_fan"),
        line("uncond_fan", model.central, "baseline", "other"),
        line("cond_fan", model.central, "scenario"),
        *history_layers(derived, result.estimate(estimate), scenario.horizon),
        *_add_conditions(scenario, derived, baseline, result),
    )
    title = "Scenario and baseline"
    found.charts.append(Chart("conditional_forecast", title, "period", layers, ("variable",), shown))
    fields["difference"] = _add_difference(scenario, derived, estimate, baseline, result, shown)
    found.fields["conditional_forecast"] = {**fields, **_add_shocks(scenario, result.point, axes[1])}
    present(derived)


def _add_difference(
    scenario: Scenario,
    derived: Derived,
    estimate: Estimate,
    baseline: _Result,
    result: _Result,
    shown: Selection,
) -> dict[str, Any]:
    """The scenario less the baseline, draw by draw. Its table and chart begin with the ragged edge."""
    model, call, stop = scenario.model, scenario.model.call, scenario.model.window.stop

    def ahead(given: Outlook, free: Outlook, _: Parameters) -> Iterator[np.ndarray]:
        return map(
            np.subtract, *(derived.beside_paths(it.parameters, it.periods(), stop) for it in (given, free))
        )

    drawn, at_point = (partial(ahead, *pair) for pair in zip(result, baseline, strict=True))
    summary = summary_of(model, estimate, drawn, "forecasts", False, at_point, scenario.scheme)
    variable, period = forecast_axes(derived, scenario.horizon)
    array = forecast = summary_array(call, summary, variable, period)
    if model.edge_rows:
        start = stop - model.edge_rows
        draws, point = (
            derived.history(given.parameters, start, stop) - derived.history(free.parameters, start, stop)
            for given, free in zip(result, baseline, strict=True)
        )
        edge = described(call, draws, point, variable, model.observed.axis(start, stop))
        array = concatenated([edge, forecast], model.observed.axis(start, stop + scenario.horizon))
    call.found.arrays["difference"] = array
    title, central = (
        "The scenario less the baseline (the forecast without the paths)",
        {**shown, "statistic": (model.central,)},
    )
    call.found.tables.append(Table("difference", title, "statistic", central, shown_across="variable"))
    layers = (*fan(call, "difference"), line("difference", model.central))
    call.found.charts.append(
        Chart("difference", title, "period", layers, ("variable",), shown, zero_line=True)
    )
    return derived.struct(forecast)


def _add_conditions(scenario: Scenario, derived: Derived, baseline: _Result, result: _Result) -> list[Layer]:
    """A table of the figures that the paths are about, and the layers that mark them in the chart."""
    model, call, conditions = scenario.model, scenario.model.call, scenario.conditions
    first = min([0, *(each.imposed.when.first for each in conditions)])
    period = model.observed.axis(model.window.stop + first, model.window.stop + scenario.horizon)
    axes = Axis("variable", derived.all_names), period
    marks = {name: np.full((len(axes[0].labels), len(period.labels)), np.nan) for name in _MARKS}
    central = _add_table_of_conditions(scenario, derived, baseline, result) if conditions else []
    for each, value in zip(conditions, central, strict=True):
        imposed, is_shown = each.imposed, each.figure in derived.all_names
        cells = axes[0].labels.index(imposed.name), slice(imposed.period - first, imposed.period - first + 1)
        size = 1.0
        if not is_shown:  # a longer period's figure is drawn as a level across its months
            if imposed.name not in model.variables:
                continue
            cells = cells[0], slice(imposed.when.first - first, cells[1].stop)
            size = sum(each.filter.weights.values())
        if imposed.value:
            number = value if imposed.value.of_baseline else imposed.value.number
            marks["imposed" if is_shown else "imposed_periods"][cells] = number / size
        for name, bound in zip(("lower_bounds", "upper_bounds"), imposed.bounds, strict=True):
            marks[name][cells] = bound / size if np.isfinite(bound) else marks[name][cells]
    used = [name for name, values in marks.items() if name == "imposed" or np.isfinite(values).any()]
    call.found.arrays.update({name: Labelled(marks[name], axes) for name in used})
    return [_MARKS[name] for name in used]


_MARKS = {
    "imposed": Layer("points", "imposed", "imposed", role="mark"),
    "imposed_periods": Layer("line", "imposed_periods", "imposed on average", role="mark", stepped=True),
    "lower_bounds": Layer("line", "lower_bounds", "bound", role="limit", stepped=True),
    "upper_bounds": Layer("line", "upper_bounds", "bound", role="limit", stepped=True),
}


def _add_table_of_conditions(
    scenario: Scenario, derived: Derived, baseline: _Result, result: _Result
) -> list[float]:
    """Returns the central value of each figure in the scenario."""
    model, call, conditions = scenario.model, scenario.model.call, scenario.conditions
    labels = tuple(f"{it.imposed.name} in {it.imposed.when.date or it.imposed.when}" for it in conditions)
    figure, values_of = Axis("figure", labels), partial(scenario.values_of, conditions)
    free, given = (
        described(call, values_of(it.draws), values_of(it.point), figure) for it in (baseline, result)
    )
    edges = band_edges(call)[:2]
    columns = [
        free.select({"statistic": [model.central]}),
        given.select({"statistic": [model.central, *edges]}),
    ]
    array = concatenated(columns, Axis("statistic", ("Baseline", "Scenario", *edges)))
    call.found.arrays["conditions"] = array
    # The console shows only those that the forecast's own tables lack, such as a variable's mean over a year.
    others = [
        label for label, it in zip(labels, conditions, strict=True) if it.figure not in derived.all_names
    ]
    title = "The figures that the paths set"
    call.found.tables.append(
        Table("conditions", title, "statistic", {"figure": others}, printed=bool(others))
    )
    return array.values[:, 1].tolist()


def _add_shocks(scenario: Scenario, point: Outlook, period: Axis) -> dict[str, object]:
    """How far the scenario is from what the Point model expects, in standard deviations of its shocks."""
    from scipy.special import chdtrc

    model, call, parameters = scenario.model, scenario.model.call, point.parameters
    if point.shocks is None:
        return {}
    shocks, shock = np.zeros((len(period.labels), len(scenario.shocks))), Axis("shock", scenario.shocks)
    shocks[: scenario.reach] = point.shocks
    call.found.arrays["shocks"] = Labelled(shocks, (period, shock))
    title, rows = (
        "Shocks that the paths need at Point, in standard deviations",
        period.labels[: scenario.reach],
    )
    call.found.tables.append(Table("shocks", title, "shock", {"period": rows}, printed=bool(shocks.any())))
    largest, distance = float(np.abs(shocks).max()), float(np.hypot(np.linalg.norm(shocks), point.revision))
    seen = parameters.standardised(model.sample)[0]
    seen = seen if parameters.rotation is None else seen @ parameters.rotation[0].T
    record = np.abs(seen if scenario.controlled is None else seen[:, scenario.controlled]).max()
    text = f"shocks of up to {largest:.2f} standard deviations (the largest in the sample was {record:.2f})"
    if point.revision:
        revision = f"a revision of the unpublished values by {point.revision:.2f}"
        text = f"{text} and {revision}" if scenario.reach else f"{revision} standard deviations"
    call.found.facts["Needs"] = f"{text}; {distance:.2f} in all (the root of the sum of their squares)"
    values = scenario.values_of(scenario.conditions, point)[0]
    binding = sum(
        bool(each.imposed.value) or bool(np.isclose(value, each.imposed.bounds, 1e-7, 1e-7).any())
        for each, value in zip(scenario.conditions, values, strict=True)
    )
    if largest > _LARGE_SHOCK or (binding and chdtrc(binding, distance**2) < _RARE):
        call.warn(
            f"this scenario is far from anything that the model expects: it needs {text}, and {distance:.1f} "
            "in all. People would not behave as in the sample, so the forecast may mislead."
        )
    return {"shocks": nest(shocks.T.copy(), [shock]), "largest_shock": largest}
