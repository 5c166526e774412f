"""What bvar_estimate shows of the quantities that a sampler draws beside Φ and Σ."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from bvarlang.common.outcome import Axis, Chart, Selection, Table
from bvarlang.interpreter.bands import printed_statistics
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.summaries import described, fan, line, struct, summary_array, summary_of
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Estimate


def add_volatility(model: Specification, estimate: Estimate, shown: Selection) -> dict[str, Any]:
    """The standard deviation of each residual in each row."""
    call, found, window = model.call, model.call.found, model.window

    def deviations(parameters: Parameters) -> Iterator[np.ndarray]:
        return (parameters.deviations_in_row(row) for row in range(model.sample.length))

    summary = summary_of(model, estimate, deviations, "volatilities", keep=False, within=(0, np.inf))
    period = model.observed.axis(window.start, window.stop)
    found.arrays["volatility"] = array = summary_array(
        call, summary, Axis("variable", model.variables), period
    )
    medians = array.select({"statistic": (model.central,)}).values[..., 0]
    peak = period.labels[int(np.argmax((medians / medians.mean(axis=1, keepdims=True)).sum(axis=0)))]
    dates = sorted({period.labels[0], peak, period.labels[-1]}, key=period.labels.index)
    selection = {**shown, "period": tuple(dates), "statistic": printed_statistics(call)}
    title = "Standard deviations of the residuals"
    found.tables.append(
        Table("volatility", f"{title}: first, at their peak, and last", "statistic", selection)
    )
    layers = (*fan(call, "volatility"), line("volatility", model.central))
    found.charts.append(Chart("volatility", title, "period", layers, ("variable",), shown, zero_line=True))
    return struct(array)


def add_volatility_parameters(model: Specification, estimate: Estimate) -> dict[str, Any]:
    """STAT.NAME: a number, or a vector if each series has its own."""
    draws, point = estimate.draws.latent, estimate.point.latent
    if not (draws and point):
        return {}
    labels: list[str] = []
    columns: dict[str, slice | int] = {}
    for volatility in model.var_model.volatilities:
        for name in volatility.parameters if volatility.bears_on(model.sample) else ():
            if volatility.draws_covariance:
                columns[name] = slice(len(labels), len(labels) + model.sample.n)
                labels += [f"{name} of {each}" for each in model.variables]
            else:
                columns[name] = len(labels)
                labels.append(name)
    if not labels:
        return {}
    drawn, at_point = (np.column_stack([latent.get(name) for name in columns]) for latent in (draws, point))
    array = described(model.call, drawn, at_point, Axis("parameter", tuple(labels)))
    model.call.found.arrays["volatility_parameters"] = array
    selection = {"statistic": printed_statistics(model.call)}
    model.call.found.tables.append(
        Table("volatility_parameters", "Parameters of the volatility", "statistic", selection)
    )
    return {
        statistic: {
            name: values[at].copy() if isinstance(at, slice) else float(values[at])
            for name, at in columns.items()
        }
        for statistic, values in zip(array.axes[-1].labels, array.values.T, strict=True)
    }


def add_steady_state(model: Specification, estimate: Estimate, shown: Selection) -> dict[str, Any]:
    """STAT.VARIABLE: the constant's element, then each exogenous series'."""
    from bvarlang.numerics.steady_state import STEADY_STATE

    call, draws, point = model.call, estimate.draws.latent, estimate.point.latent
    assert draws and point
    axes = Axis("variable", model.variables), Axis("term", ("constant", *model.observed.exogenous))
    call.found.arrays["steady_state"] = array = described(
        call, draws.get(STEADY_STATE), point.get(STEADY_STATE), *axes
    )
    selection = {**shown, "statistic": printed_statistics(call)}
    call.found.tables.append(Table("steady_state", "Steady state", "statistic", selection))
    return {
        statistic: dict(zip(model.variables, values.T.copy(), strict=True))
        for statistic, values in zip(array.axes[-1].labels, array.values.T, strict=True)
    }
