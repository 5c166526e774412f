"""The periods after the sample: how many, and their exogenous values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bvarlang.common.errors import BvarError, counted, listed
from bvarlang.interpreter.model.future.paths import Imposed
from bvarlang.interpreter.model.specification import Specification
from bvarlang.syntax.nodes import Date


def horizon_of(model: Specification, may_be_zero: bool = False) -> int:
    """The periods after the sample that `forecast` asks for, by their number or by their last date."""
    call, observed, stop = model.call, model.observed, model.window.stop
    given = call.option("forecast")
    if not (given or may_be_zero):
        remedy = (
            f"Give the number of periods, or the last date: {call.command.name}(forecast = 8) {call.lags};"
        )
        raise call.fault(f"{call.command.name} needs the option forecast", remedy)
    if not isinstance(given, str):
        return given
    try:
        last = observed.dataset.calendar.rows_within(Date(given, call.place_of("forecast")))[1]
    except BvarError as fault:
        raise call.fault(fault.message, fault.remedy, "forecast") from None
    if last < (stop - 1 - model.edge_rows if may_be_zero else stop):
        message = f"forecast = {given} does not lie after the sample, which ends in {observed.date(stop - 1)}"
        raise call.fault(message, "Give a later date, or end the sample earlier with last_obs.", "forecast")
    horizon = max(last + 1 - stop, 0)
    call.found.facts["Horizon"] = f"{counted(horizon, 'period')} after the sample, to {given}"
    return horizon


def future_deterministic(
    model: Specification, horizon: int, imposed: list[Imposed], data_first: bool = False
) -> np.ndarray:
    """(horizon, m): the constant, then each exogenous series from its path or else from the data.

    A series that is defined from one with a path, such as its lag, follows that path.
    """
    observed, stop = model.observed, model.window.stop
    paths = [each for each in imposed if each.name in observed.exogenous]
    given = {each.name: np.full(horizon, np.nan) for each in paths}
    for each in paths:
        given[each.name][each.period] = each.value.number if each.value else np.nan
    if data_first:
        for name, path in given.items():
            path[np.isfinite(observed.dataset.values(name, stop, stop + horizon))] = np.nan
    future = replace(observed, dataset=observed.dataset.with_paths(stop, given))
    values = future.columns(observed.exogenous, stop, stop + horizon)
    for period, column in np.argwhere(~np.isfinite(values))[:1].tolist():
        name = observed.exogenous[column]
        message = f"the exogenous series {name} has no future value for {observed.date(stop + period)}"
        remedy = f"Extend it in the data, or give it in conditional_forecast_paths: var {name}; "
        raise model.call.fault(message, remedy + f"periods {period + 1}:{horizon}; values ...;")
    if paths:
        names = listed(dict.fromkeys(each.name for each in paths))
        model.call.found.facts["Exogenous"] = f"{names} as conditional_forecast_paths gives it"
    return model.window.deterministic(values)
