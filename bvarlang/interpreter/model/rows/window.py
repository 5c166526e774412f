"""The observations on which a command estimates, by Dynare's rules for first_obs, presample and nobs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bvarlang.common.errors import counted, listed
from bvarlang.common.periods import Frequency
from bvarlang.common.records import dataclass
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.dynare.implied_rows import rows_in_force
from bvarlang.interpreter.model.rows import gaps
from bvarlang.interpreter.model.rows.observed import Observed
from bvarlang.numerics.sample import Sample
from bvarlang.syntax.nodes import Date, SteadyBlock

_DEFAULT_TRAINING = {"sims": 0, "primiceri": 40}  # of the priors that take a training sample
_PANDEMIC_STARTS = {Frequency.MONTHLY: "2020M3", Frequency.QUARTERLY: "2020Q1"}


@dataclass(frozen=True)
class Window:
    """The estimation sample, which runs from the row `start` up to, but not including, the row `stop`."""

    observed: Observed
    start: int
    stop: int
    training: int
    constant: bool
    prefilter: bool
    pandemic_start: int | None = None
    exogenous_lags: int = 0  # around a steady state, the lags of the exogenous series are regressors too
    delays: tuple[int, ...] = ()  # for each variable, the last rows in which its values were not yet out

    def seen(self, start: int, checked: bool = True) -> np.ndarray:
        """The variables from `start` to the sample's end, with NaN for what is missing or was not yet out."""
        seen = self.observed.seen(start, self.stop, checked)
        for column, delay in enumerate(self.delays):
            seen[max(len(seen) - delay, 0) :, column] = np.nan
        return seen

    def mean(self, lags: int) -> np.ndarray:
        """What `prefilter` takes off each series: its mean over all rows in use, lags included."""
        if not self.prefilter:
            return np.zeros(len(self.observed.variables))
        if self.observed.estimates_gaps:
            totals = [each.weights.sum() for each in gaps.observations(self.observed)]
            return np.nanmean(self.seen(self.start - self.training - lags) / totals, axis=0)
        return self.observed.series(self.start - self.training - lags, self.stop).mean(axis=0)

    def deterministic(self, exogenous: np.ndarray, first: int | None = None) -> np.ndarray:
        """The regressors after the lags, from the exogenous series from row `first` on, or the future's."""
        first, lags, rows = self.stop if first is None else first, self.exogenous_lags, len(exogenous)
        known = np.vstack([self.observed.complete(self.observed.exogenous, first - lags, first), exogenous])
        by_lag = [known[lags - lag : lags - lag + rows] for lag in range(lags + 1)]
        return np.hstack([np.ones((rows, int(self.constant))), *by_lag])

    def sample(self, lags: int, mean: np.ndarray | None = None) -> Sample:
        observed, first = self.observed, self.start - self.training
        mean = self.mean(lags) if mean is None else mean
        if observed.estimates_gaps:
            seen, initial = self.seen(first - lags), self.training + lags
            series, unknowns = gaps.series_with_gaps(
                observed, seen, first - lags, initial, bool(self.training), mean
            )
        else:
            series, unknowns = observed.series(first - lags, self.stop) - mean, None
        pandemic = self.pandemic_start
        return Sample(
            series,
            self.deterministic(observed.complete(observed.exogenous, first, self.stop), first),
            lags,
            self.constant,
            self.training,
            gaps=unknowns,
            pandemic_row=None if pandemic is None or pandemic >= self.stop else pandemic - self.start,
            exogenous_lags=self.exogenous_lags,
            first_row=self.start,
        )

    def sample_after(self, rows: int, lags: int, mean: np.ndarray) -> Sample:
        """The rows that follow, led by as many of its own as a lower-frequency value can cover."""
        observed, ways = self.observed, gaps.observations(self.observed)
        for name, way in zip(observed.variables, ways, strict=True):
            last = int(observed.span_ends(way.span, self.stop - way.span, self.stop)[0])
            if len(way.weights) > way.span and last < self.stop - 1:
                message = (
                    f"the sample ends inside a period of {name}, which is observed as its {way.aggregate}"
                )
                remedy = f"End it with a whole period: last_obs = {observed.dataset.calendar.label(last)}."
                raise observed.call.fault(message, remedy, "last_obs")
        covered = min(max(len(way.weights) for way in ways), self.stop - self.start)
        return replace(self, start=self.stop, stop=self.stop + rows, training=covered).sample(lags, mean)

    def over(self, start: int, stop: int) -> Window:
        return replace(self, start=start, stop=stop)

    def regressor_names(self, lags: int) -> tuple[str, ...]:
        def lagged(names: Sequence[str], count: int) -> list[str]:
            return [f"{name}(-{lag})" for lag in range(1, count + 1) for name in names]

        exogenous = self.observed.exogenous
        fixed = (*["constant"] * self.constant, *exogenous, *lagged(exogenous, self.exogenous_lags))
        return (*lagged(self.observed.variables, lags), *fixed)


def choose_window(call: Call, observed: Observed) -> Window:
    """The sample for `call.lags` lags. It also serves any shorter lag length."""
    training = training_rows(call)
    presample, span = call.option("presample"), observed.span
    earliest = span.start + max(0, call.lags + training - presample)
    before = listed(
        [counted(call.lags, "lag"), *[counted(training, "training observation")] * bool(training)]
    )
    if earliest + presample >= span.stop:
        message = f"the {counted(len(span), 'observation')} of {observed.source} are too few for {before}"
        raise call.fault(
            message + f" and a presample of {presample}" * bool(presample), "Use fewer lags, or more data."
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
    constant = not (prefilter or call.option("noconstant"))
    exogenous_lags = call.lags if observed.exogenous and call.state.block(SteadyBlock) else 0
    window = Window(
        observed, start, stop, training, constant, prefilter, _pandemic_start(call, observed), exogenous_lags
    )
    if observed.estimates_gaps:
        gaps.check_estimable(observed, range(start, stop), training)
    if stop == span.stop and call.option("last_obs") is None and call.option("nobs") is None:
        _warn_of_ragged_edge(call, observed)
    _state_facts(call, window, chosen_first=earliest if first is None else None)
    return window


def training_rows(call: Call) -> int:
    """The observations before the sample that the prior is made from."""
    default = _DEFAULT_TRAINING.get(call.option("bvar_prior"))
    return 0 if default is None else call.option("bvar_prior_train") or default


def _pandemic_start(call: Call, observed: Observed) -> int | None:
    """The first row that volatility = pandemic scales. The default may lie outside the data."""
    if "pandemic" not in call.option("volatility"):
        return None
    calendar, span = observed.dataset.calendar, observed.span
    if calendar.frequency is Frequency.ANNUAL:
        message = "volatility = pandemic scales single months or quarters, and these data are annual"
        raise call.fault(message, "Use volatility = student, or a dummy for 2020 in exogenous.", "volatility")
    if (row := observed.row("pandemic_start")) is not None:
        if not 0 <= row < observed.dataset.rows:
            message = f"pandemic_start = {call.option('pandemic_start')} lies outside the data"
            raise call.fault(
                message, f"They cover {observed.dates(span.start, span.stop)}.", "pandemic_start"
            )
        return row
    if calendar.frequency not in _PANDEMIC_STARTS:
        message = f"pandemic_start has no default for {calendar.adjective} data"
        example = calendar.label(span.stop - 1)
        raise call.fault(
            message, f"Give the first observation to scale, as in pandemic_start = {example}.", "volatility"
        )
    row = calendar.row(Date(_PANDEMIC_STARTS[calendar.frequency], call.command.position))
    if row >= span.stop:
        call.warn(
            f"the data end before {observed.date(row)}, so volatility = pandemic scales nothing and has no "
            "effect"
        )
    return row


def _check_first(
    call: Call, observed: Observed, first: int, earliest: int, before: str, lags_from: int
) -> None:
    given, span = call.option("first_obs"), observed.span
    if first >= span.stop:
        message = (
            f"first_obs = {given} lies after the data, which end at observation "
            f"{observed.as_option(span.stop - 1)}"
        )
        year = isinstance(given, int) and 1000 < given < 3000
        remedy = (
            f"A bare number counts observations. Write a date as {given}Q1, {given}M1 or {given}Y."
            if year
            else "Choose an earlier observation."
        )
        raise call.fault(message, remedy, "first_obs")
    if lags_from < (0 if observed.estimates_gaps else span.start) or first < 0:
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
    if not sticks or not (implied := rows_in_force(call, observed.dataset, end - first)):
        return end
    assert implied.count is not None
    if first + implied.count < end:
        call.warn(
            f"the last {counted(end - first - implied.count, 'observation')} of the data are left out, "
            "as in Dynare: "
            f"line {implied.position.line} fixed nobs at {implied.count}, which was all that the "
            "data then had. "
            f"Set nobs = {end - first} to use them."
        )
    return min(first + implied.count, end)


def _warn_of_ragged_edge(call: Call, observed: Observed) -> None:
    end, names = observed.span.stop, observed.variables + observed.exogenous
    later = ~np.isnan(observed.columns(names, end, max(end, observed.dataset.rows)))
    reached = np.flatnonzero(later[:, : len(observed.variables)].any(axis=1))
    if not reached.size:
        return
    late = [name for name, present in zip(names, later[0], strict=True) if not present]
    if observed.estimates_gaps:
        late = [name for name in late if name in observed.exogenous]
    known = [name for name, any_ in zip(observed.variables, later.any(axis=0), strict=False) if any_]
    rows = observed.dates(end, end + int(reached[-1]) + 1) if reached[-1] else observed.date(end)
    why = observed.dataset.why_missing(late[0], end)
    remedy = (
        "Set gaps = estimate to use them"
        if late[0] in observed.variables
        else f"Extend {late[0]} to use them"
    )
    call.warn(
        f"the sample leaves out {rows}, where the data have values of {listed(known)}, "
        f"because {listed(late)} has none in {observed.date(end)}{f' ({why})' if why else ''}. "
        f"{remedy}, or set last_obs to end here on purpose."
    )


def _state_facts(call: Call, window: Window, chosen_first: int | None) -> None:
    observed, facts = window.observed, call.found.facts
    facts["Data"] = f"{listed(observed.variables)} from {observed.source}" + ", in logs" * observed.logged
    if observed.exogenous:
        facts["Data"] += f"; exogenous: {listed(observed.exogenous)}"
    facts["Sample"] = (
        f"{observed.dates(window.start, window.stop)}, {counted(window.stop - window.start, 'observation')}"
    )
    if chosen_first is not None:
        number = observed.dataset.calendar.as_option(chosen_first)
        facts["Sample"] += f" (first_obs = {number}, the earliest that the lags allow)"
    facts["Model"] = f"{counted(call.lags, 'lag')}, {'with a' if window.constant else 'no'} constant"
    if window.prefilter:
        facts["Model"] += "; prefilter: data and results are net of the mean"
    if observed.estimates_gaps:
        facts["Gaps"] = gaps.describe_gaps(observed, range(window.start, window.stop))
