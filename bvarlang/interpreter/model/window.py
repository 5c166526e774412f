"""Which rows a command estimates on, by Dynare's rules for first_obs, presample and nobs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bvarlang.errors import counted, listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.implied_rows import implied_count
from bvarlang.interpreter.model.observed import Observed
from bvarlang.interpreter.model.priors import training_rows
from bvarlang.interpreter.state import ImpliedRows
from bvarlang.numerics.sample import Sample


@dataclass(frozen=True)
class Window:
    """The likelihood runs over the rows from `start` up to, and without, `stop`."""

    observed: Observed
    start: int
    stop: int
    training: int
    constant: bool
    prefilter: bool

    def mean(self, lags: int) -> np.ndarray:
        """What `prefilter` takes off each series: its mean over all rows in use, lags included."""
        if not self.prefilter:
            return np.zeros(len(self.observed.variables))
        return self.observed.series(self.start - self.training - lags, self.stop).mean(axis=0)

    def deterministic(self, exogenous: np.ndarray) -> np.ndarray:
        return np.hstack([np.ones((len(exogenous), int(self.constant))), exogenous])

    def sample(self, lags: int, mean: np.ndarray | None = None) -> Sample:
        observed, first = self.observed, self.start - self.training
        series = observed.series(first - lags, self.stop) - (self.mean(lags) if mean is None else mean)
        deterministic = self.deterministic(observed.complete(observed.exogenous, first, self.stop))
        return Sample(series, deterministic, lags, self.constant, self.training)

    def over(self, start: int, stop: int) -> Window:
        return replace(self, start=start, stop=stop)

    def regressor_names(self, lags: int) -> tuple[str, ...]:
        lagged = [f"{name}(-{lag})" for lag in range(1, lags + 1) for name in self.observed.variables]
        return (*lagged, *["constant"] * self.constant, *self.observed.exogenous)


def choose_window(call: Call, observed: Observed) -> Window:
    """The rows for `call.lags` lags, and so for any fewer."""
    training = training_rows(call)
    presample, span = call.option("presample"), observed.span
    earliest = span.start + max(0, call.lags + training - presample)
    before = listed([counted(call.lags, "lag"), *[counted(training, "training row")] * bool(training)])
    if earliest + presample >= span.stop:
        message = f"the {counted(len(span), 'row')} of {observed.source} are too few for {before}"
        raise call.fault(
            message + f" and a presample of {presample}" * bool(presample), "Use fewer, or more data."
        )
    first = observed.row("first_obs")
    if first is not None:
        _check_first(
            call, observed, first, earliest, before, lags_from=first + presample - training - call.lags
        )
    stop = _stop(call, observed, earliest if first is None else first, sticks=first is not None)
    start = (earliest if first is None else first) + presample
    if start >= stop:
        message = (
            f"the sample is empty: it starts in {observed.date(start)} and ends in {observed.date(stop - 1)}"
        )
        raise call.fault(message, "Lower first_obs or presample, or raise nobs or last_obs.", "first_obs")
    prefilter = call.option("prefilter")
    window = Window(observed, start, stop, training, not (prefilter or call.option("noconstant")), prefilter)
    _state_facts(call, window, chosen_first=earliest if first is None else None)
    return window


def _check_first(
    call: Call, observed: Observed, first: int, earliest: int, before: str, lags_from: int
) -> None:
    given, span = call.option("first_obs"), observed.span
    if first >= span.stop:
        message = (
            f"first_obs = {given} lies after the data, which end at row {observed.as_option(span.stop - 1)}"
        )
        year = isinstance(given, int) and 1000 < given < 3000
        remedy = (
            f"A bare number is a row. Write a date as {given}Q1, {given}M1 or {given}Y."
            if year
            else "Lower it."
        )
        raise call.fault(message, remedy, "first_obs")
    if lags_from < span.start or first < 0:
        message = f"first_obs = {given} leaves no room before it for {before}"
        if span.start > 0:
            names = observed.variables + observed.exogenous
            missing = np.isnan(
                observed.columns(names, (row := int(np.clip(lags_from, 0, span.start - 1))), row + 1)
            )
            late = [name for name, absent in zip(names, missing[0], strict=True) if absent]
            # Exogenous series enter without lags, so they may start later than the variables.
            if lags_from >= 0 and not set(late) & set(observed.variables):
                return
            message += f": {listed(late)} has no value in {observed.date(row)}"
        raise call.fault(
            message, f"The smallest first_obs that fits is {observed.as_option(earliest)}.", "first_obs"
        )


def _stop(call: Call, observed: Observed, first: int, sticks: bool) -> int:
    rows, end = observed.dataset.rows, observed.span.stop
    if (last := observed.row("last_obs")) is not None:
        if last >= rows:
            message = f"last_obs = {call.option('last_obs')} lies after the end of {observed.source}"
            raise call.fault(message, f"The largest that fits is {observed.as_option(end - 1)}.", "last_obs")
        return last + 1
    if (nobs := call.option("nobs")) is not None:
        if first + nobs > rows:
            message = f"nobs = {nobs} runs past the end of {observed.source}, from {observed.date(first)} on"
            raise call.fault(message, f"The largest nobs that fits is {end - first}.", "nobs")
        return first + nobs
    if not sticks:
        return end
    implied = call.state.implied_rows = _implied(call, end - first)
    assert implied.count is not None
    if first + implied.count < end:
        call.warn(
            f"the last {counted(end - first - implied.count, 'row')} of the data are left out, as in Dynare: "
            f"line {implied.position.line} fixed nobs at {implied.count}, the rows that were then left. "
            f"Set nobs = {end - first} to use them."
        )
    return min(first + implied.count, end)


def _implied(call: Call, rows_left: int) -> ImpliedRows:
    if (earlier := call.state.implied_rows) and (count := implied_count(call.state, call.environment)):
        return ImpliedRows(earlier.position, count)
    return ImpliedRows(call.command.position, rows_left)


def _state_facts(call: Call, window: Window, chosen_first: int | None) -> None:
    observed, facts = window.observed, call.found.facts
    facts["Data"] = f"{listed(observed.variables)} from {observed.source}" + ", in logs" * observed.logged
    if observed.exogenous:
        facts["Data"] += f"; exogenous: {listed(observed.exogenous)}"
    facts["Sample"] = (
        f"{observed.dates(window.start, window.stop)}, {counted(window.stop - window.start, 'row')}"
    )
    if chosen_first is not None:
        facts["Sample"] += f" (first_obs = {chosen_first + 1}, the earliest that the lags allow)"
    facts["Model"] = f"{counted(call.lags, 'lag')}, {'with a' if window.constant else 'no'} constant"
    if window.prefilter:
        facts["Model"] += "; prefilter: data and results are net of the mean"
