"""The periods after the sample: how many, and their exogenous values."""

from __future__ import annotations

import numpy as np

from bvarlang.errors import listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.model.paths import Imposed
from bvarlang.interpreter.model.specification import Specification


def forecast_horizon(call: Call) -> int:
    if not (horizon := call.option("forecast")):
        remedy = f"Give the number of periods: {call.command.name}(forecast = 8) {call.lags};"
        raise call.fault(f"{call.command.name} needs the option forecast", remedy)
    return horizon


def future_deterministic(
    model: Specification, horizon: int, imposed: list[Imposed], data_first: bool = False
) -> np.ndarray:
    """(horizon, m): the constant, then each exogenous series from its path or else from the data."""
    observed, stop = model.observed, model.window.stop
    values = observed.columns(observed.exogenous, stop, stop + horizon)
    paths = [each for each in imposed if each.name in observed.exogenous]
    for each in paths:
        cell = each.period, observed.exogenous.index(each.name)
        values[cell] = values[cell] if data_first and np.isfinite(values[cell]) else each.value
    for period, column in np.argwhere(~np.isfinite(values))[:1].tolist():
        name = observed.exogenous[column]
        message = f"the exogenous series {name} has no future value for {observed.date(stop + period)}"
        remedy = f"Extend it in the data, or give it in conditional_forecast_paths: var {name}; "
        raise model.call.fault(message, remedy + f"periods {period + 1}:{horizon}; values ...;")
    if paths:
        names = listed(dict.fromkeys(each.name for each in paths))
        model.call.found.facts["Exogenous"] = f"{names} as conditional_forecast_paths gives it"
    return model.window.deterministic(values)
