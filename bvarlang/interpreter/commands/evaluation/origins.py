"""The forecast origins of bvar_evaluate: the sample of each, and the data that were known at the time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bvarlang.common.errors import BvarError, counted, listed
from bvarlang.interpreter.commands.evaluation.real_time import REAL_TIME
from bvarlang.interpreter.model.faults import collinearity_warning, explaining_faults
from bvarlang.interpreter.model.rows.gaps import last_seen_rows, require_values
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.interpreter.model.specification import Specification

NONE_LATE = "no value comes late"
_FEWEST_ROWS = 3


def origin_windows(model: Specification) -> list[Window]:
    """The samples, each of which ends at an origin."""
    call, observed, whole = model.call, model.observed, model.window
    if (first := observed.row("first_origin")) is None:
        middle = observed.dataset.calendar.label((whole.start + whole.stop) // 2)
        remedy = f"Name the last observation of the first sample, as in first_origin = {middle}."
        raise call.fault("bvar_evaluate needs the option first_origin", remedy)
    given = f"first_origin = {call.option('first_origin')}"
    if first >= whole.stop - 1:
        message = (
            f"{given} leaves no outcome to compare a forecast with: "
            f"the sample ends in {observed.date(whole.stop - 1)}"
        )
        remedy = (
            f"The latest origin is {observed.as_option(whole.stop - 2)}, unless you raise last_obs or nobs."
        )
        raise call.fault(message, remedy, "first_origin")
    if (rows := first + 1 - whole.start) < _FEWEST_ROWS:
        message = (
            f"{given} has too few observations before it: the sample starts in {observed.date(whole.start)}"
        )
        raise call.fault(
            message,
            f"Move it to {observed.as_option(whole.start + _FEWEST_ROWS - 1)} at least.",
            "first_origin",
        )
    width = call.option("window") or whole.stop
    if width < _FEWEST_ROWS:
        raise call.fault(
            f"window = {width} is too few observations", f"Raise it to {_FEWEST_ROWS} at least.", "window"
        )
    if rows < call.option("window"):
        call.warn(
            f"the first origin has only {counted(rows, 'observation')}, "
            f"so its sample grows until it fills window = {width}"
        )
    whole = replace(whole, delays=_publication_delays(model))
    return [whole.over(max(whole.start, stop - width), stop) for stop in range(first + 1, whole.stop)]


def _publication_delays(model: Specification) -> tuple[int, ...]:
    """By how many periods each variable is late at the end of the data.

    One that is more than a year overdue has been discontinued. It is late only by what the sample lacks.
    """
    observed, stop = model.observed, model.window.stop
    if not observed.estimates_gaps or model.call.option("real_time"):
        return ()
    end = max(observed.span.stop, stop)
    last = last_seen_rows(observed, end)
    discontinued = end - 1 - last > np.array(observed.spans) + (
        observed.dataset.calendar.periods_per_year or 12
    )
    delays = tuple(np.maximum(np.where(discontinued, stop, end) - 1 - last, 0).tolist())
    late = [
        f"{name} by {counted(rows, observed.dataset.calendar.frequency.noun)}"
        for name, rows in zip(model.variables, delays, strict=True)
        if rows
    ]
    model.call.found.facts[REAL_TIME] = (
        f"at each origin, values come as late as they do at the end of the data: {listed(late)}"
        if late
        else NONE_LATE
    )
    return delays


def warn_of_looking_ahead(model: Specification, windows: list[Window]) -> None:
    """Warn of series whose value at an origin is made from later data."""
    call, dataset = model.call, model.observed.dataset
    if dataset.with_leads:
        call.warn(
            f"bvar_data makes {listed(dataset.with_leads)} with a lead, so at each origin the model already "
            "sees data from after it. The scores flatter the model. Remove the lead to evaluate it fairly."
        )
    first = windows[0].stop - 1 - max(windows[0].delays, default=0)
    if not call.option("real_time") and (filled := dataset.filled(first, model.window.stop)):
        call.warn(
            f"{listed(filled)} is filled from the whole file, by a spline or interpolate, so at some origins "
            "it holds information from later dates, and the scores may flatter the model. "
            "gaps = estimate fills missing values without looking ahead."
        )


def origins_that_count(model: Specification, windows: list[Window], horizon: int) -> dict[int, Window]:
    """The origins that can be scored, by their place among the windows. Each has been checked."""
    call, observed = model.call, model.observed
    new = {at: name for at, window in enumerate(windows) if (name := _new_regressor(model, window, horizon))}
    scored = {
        at: _without_idle_exogenous(model, window) for at, window in enumerate(windows) if at not in new
    }
    changed = listed(dict.fromkeys(new.values()))
    why = f"forecasts reach the first change in {changed}, whose effect the earlier data cannot show"
    if not scored:
        raise call.fault(
            f"no origin can be scored: all {why}", "Add origins, or lower forecast.", "first_origin"
        )
    if new:
        dates = listed((observed.date(windows[at].stop - 1) for at in new), most=8)
        call.warn(f"the scores leave out {counted(len(new), 'origin')} ({dates}): there {why}")
    # A sample that only grows needs no further check, unless a regressor joins it.
    firsts = {window.observed.exogenous: window for window in reversed(scored.values())}
    checked = scored.values() if call.option("window") or call.option("real_time") else firsts.values()
    if warnings := [warning for window in checked if (warning := _check_origin(model, window))]:
        call.warn(warnings[0])
    return scored


def _without_idle_exogenous(model: Specification, window: Window) -> Window:
    """The window without the exogenous series that are 0 throughout, such as a dummy for later dates."""
    observed = window.observed
    values = observed.complete(observed.exogenous, window.start - window.training, window.stop)
    active = tuple(name for name, column in zip(observed.exogenous, values.T, strict=True) if column.any())
    if active == observed.exogenous or model.var_model.steady_state:
        return window
    return replace(window, observed=replace(observed, exogenous=active))


def _new_regressor(model: Specification, window: Window, horizon: int) -> str | None:
    """An exogenous series that never moves in the window, and does in its forecast."""
    observed = window.observed
    past = observed.complete(observed.exogenous, window.start, window.stop)
    ahead = model.observed.complete(
        observed.exogenous, window.stop, min(window.stop + horizon, model.window.stop)
    )
    still = np.ptp(past, axis=0) == 0 if window.constant else ~past.any(axis=0)
    return next(
        (observed.exogenous[at] for at in np.flatnonzero(still & (ahead != past[0]).any(axis=0))), None
    )


def _check_origin(model: Specification, window: Window) -> str | None:
    """Raise the fault of an origin that cannot be estimated, or return any warning about its sample."""
    call = model.call
    try:
        if window.observed.estimates_gaps:
            require_values(window.observed, window.seen(window.start), range(window.start, window.stop))
        sample = window.sample(call.lags)
        with explaining_faults(call, window, sample, model.prior):
            model.var_model.check(sample)
        return collinearity_warning(call, window, sample, model.prior)
    except BvarError as fault:
        message = f"at the origin {window.observed.date(window.stop - 1)}, {fault.message}"
        raise call.fault(
            message, f"{fault.remedy}\nA later first_origin, or a wider window, may help."
        ) from None
