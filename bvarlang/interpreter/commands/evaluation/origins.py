"""The origins of bvar_evaluate: the rows of each, and what it could have known."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bvarlang.common.errors import BvarError, counted, listed
from bvarlang.interpreter.model.faults import collinearity_warning, explaining_faults
from bvarlang.interpreter.model.rows.gaps import last_seen_rows, require_values
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.interpreter.model.specification import Specification

REAL_TIME, NONE_LATE = "Real time", "no value comes late"  # a fact, and what it may say
_FEWEST_ROWS = 3


def origin_windows(model: Specification) -> list[Window]:
    """Each ends at an origin."""
    call, observed, whole = model.call, model.observed, model.window
    if (first := observed.row("first_origin")) is None:
        middle = observed.dataset.calendar.label((whole.start + whole.stop) // 2)
        remedy = f"Name the last row of the first sample, as in first_origin = {middle}."
        raise call.fault("bvar_evaluate needs the option first_origin", remedy)
    given = f"first_origin = {call.option('first_origin')}"
    if first >= whole.stop - 1:
        message = (
            f"{given} leaves no row to compare a forecast with: "
            f"the rows end in {observed.date(whole.stop - 1)}"
        )
        remedy = (
            f"The latest origin is {observed.as_option(whole.stop - 2)}, unless you raise last_obs or nobs."
        )
        raise call.fault(message, remedy, "first_origin")
    if (rows := first + 1 - whole.start) < _FEWEST_ROWS:
        message = f"{given} has too few rows before it: the sample starts in {observed.date(whole.start)}"
        raise call.fault(
            message,
            f"Move it to {observed.as_option(whole.start + _FEWEST_ROWS - 1)} at least.",
            "first_origin",
        )
    width = call.option("window") or whole.stop
    if width < _FEWEST_ROWS:
        raise call.fault(
            f"window = {width} is too few rows", f"Raise it to {_FEWEST_ROWS} at least.", "window"
        )
    if rows < call.option("window"):
        call.warn(
            f"the first origin has only {counted(rows, 'row')}, "
            f"so its sample grows until it fills window = {width}"
        )
    whole = replace(whole, delays=_publication_delays(model))
    return [whole.over(max(whole.start, stop - width), stop) for stop in range(first + 1, whole.stop)]


def _publication_delays(model: Specification) -> tuple[int, ...]:
    """By how many rows each variable lags where the data end.

    One that is a year late beyond its own period has been discontinued, and lags only the sample's end.
    """
    observed, stop = model.observed, model.window.stop
    if not observed.estimates_gaps:
        return ()
    end = max(observed.span.stop, stop)
    last = last_seen_rows(observed, end)
    discontinued = end - 1 - last > np.array(observed.spans) + (
        observed.dataset.calendar.periods_per_year or 12
    )
    delays = tuple(np.maximum(np.where(discontinued, stop, end) - 1 - last, 0).tolist())
    late = [
        f"{name} by {counted(rows, 'row')}"
        for name, rows in zip(model.variables, delays, strict=True)
        if rows
    ]
    model.call.found.facts[REAL_TIME] = (
        f"at each origin, as where the data end, values come late: {listed(late)}" if late else NONE_LATE
    )
    return delays


def without_idle_exogenous(model: Specification, window: Window) -> Window:
    """Less the exogenous series that are 0 throughout, such as a dummy for later dates."""
    observed = window.observed
    values = observed.complete(observed.exogenous, window.start - window.training, window.stop)
    active = tuple(name for name, column in zip(observed.exogenous, values.T, strict=True) if column.any())
    if active == observed.exogenous or model.var_model.steady_state:
        return window
    return replace(window, observed=replace(observed, exogenous=active))


def meets_new_regressor(model: Specification, window: Window, horizon: int) -> str | None:
    """An exogenous series that never moves in the window, and does in its forecast."""
    observed = window.observed
    past = observed.complete(observed.exogenous, window.start, window.stop)
    ahead = observed.complete(observed.exogenous, window.stop, min(window.stop + horizon, model.window.stop))
    still = np.ptp(past, axis=0) == 0 if window.constant else ~past.any(axis=0)
    return next(
        (observed.exogenous[at] for at in np.flatnonzero(still & (ahead != past[0]).any(axis=0))), None
    )


def check_origin(model: Specification, window: Window) -> str | None:
    """A warning, if its sample deserves one."""
    call = model.call
    try:
        if window.delays:
            require_values(window)
        sample = window.sample(call.lags)
        with explaining_faults(call, window, sample, model.prior):
            model.var_model.check(sample)
        return collinearity_warning(call, window, sample, model.prior)
    except BvarError as fault:
        message = f"at the origin {window.observed.date(window.stop - 1)}, {fault.message}"
        raise call.fault(
            message, f"{fault.remedy}\nA later first_origin, or a wider window, may help."
        ) from None
