"""How many periods follow the sample, and which values the exogenous series take in them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bvarlang.common.errors import BvarError, counted, listed
from bvarlang.interpreter.model.future.paths import Imposed
from bvarlang.interpreter.model.specification import Specification
from bvarlang.syntax.nodes import Date

_ROUNDING = 1e-9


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


def regressor_changes(model: Specification, name: str, periods: int) -> np.ndarray:
    """(periods, m): how the regressors change if this exogenous series is 1 higher for one period.

    The series that are defined from it, such as its lags, change with it.
    """
    window, followers = model.window, _followers(model, name)[:periods]
    change = np.zeros((periods, followers.shape[1]))
    change[: len(followers)] = followers
    return window.deterministic(change) - window.deterministic(np.zeros_like(change))


def _followers(model: Specification, name: str) -> np.ndarray:
    """The changes in the exogenous series, (rows, series), measured in the sample, where all have values."""
    observed, start, stop = model.observed, model.window.start, model.window.stop
    usual = observed.columns(observed.exogenous, start, stop)
    own = usual[:, observed.exogenous.index(name)]
    size = np.abs(own).max() or 1.0  # so that rounding does not depend on the units

    def changes(added: np.ndarray) -> np.ndarray:
        moved = replace(observed, dataset=observed.dataset.with_paths(start, {name: own + size * added}))
        return (moved.columns(observed.exogenous, start, stop) - usual) / size

    rows = np.arange(len(own))
    impulse, irregular = changes(rows == 0), np.sin(1.0 + rows**2)
    for other, single, found, values in zip(
        observed.exogenous, impulse.T, changes(irregular).T, usual.T, strict=True
    ):
        tolerance = _ROUNDING * (np.abs(values).max() / size + np.abs(single).sum())
        if not np.allclose(found, np.convolve(irregular, single)[: len(rows)], rtol=0, atol=tolerance):
            message = (
                f"there is no one response to {name}: the exogenous series {other} is made from it, "
                "but is not a weighted sum of it and its lags"
            )
            remedy = f"Compare two scenarios for {name} with bvar_conditional_forecast instead."
            raise model.call.fault(message, remedy, "irf_shocks")
    return impulse
