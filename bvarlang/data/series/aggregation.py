"""`annual`, `quarterly` and `monthly`: one value for each longer period.

pandas could do the sums, but it takes longer to import than a short run lasts, and it does not record why a
value is missing.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bvarlang.common.errors import BvarError, Message, Notify, listed
from bvarlang.common.periods import Frequency
from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.series.spline import splined_to
from bvarlang.data.series.time_series import Expected, TimeSeries, quoted_if_needed

PERIODS = {each.adjective: each for each in (Frequency.ANNUAL, Frequency.QUARTERLY, Frequency.MONTHLY)}
METHODS: dict[str, Callable[[np.ndarray], float]] = {
    "mean": np.mean,
    "sum": np.sum,
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
}


def function_for(calendar: Calendar) -> str | None:
    """The function that gives values of this frequency, if there is one."""
    return calendar.adjective if calendar.adjective in PERIODS else None


def aggregated(track: TimeSeries, function: str, method: str, notify: Notify) -> TimeSeries:
    own, name = track.calendar, quoted_if_needed(track.name)
    if not own.dated:
        message = f"{function} needs dates, and {track.table.title} has none"
        raise BvarError(message, remedy="Add a column of dates to the data.")
    calendar = own.at_frequency_of(Calendar(PERIODS[function]))
    aggregated_as = "" if method == "mean" else method
    if own.frequency is calendar.frequency:
        return replace(track, rows_early=None, aggregated_as=aggregated_as or track.aggregated_as)
    if own.is_slower_than(calendar):
        if track.takes_spline:
            return splined_to(track, calendar)
        raise BvarError(
            f"{track.name} is {own.adjective}, so it has no {function} values",
            remedy=f"To fill in {function} values, write spline({name}), or set gaps = estimate.",
        )
    periods = calendar.rows_holding(track.days)
    result = track.blank(calendar, int(periods[0]), int(periods[-1]) + 1)
    bounds = np.searchsorted(periods, np.append(result.rows, periods[-1] + 1)).tolist()
    reasons = _gaps_of_days(track, result, method) if own.daily else _gaps_of_periods(track, result, method)
    for place in range(len(result.values)):
        if place not in reasons:
            values = track.values[bounds[place] : bounds[place + 1]]
            with np.errstate(all="ignore"):
                result.values[place] = METHODS[method](values[~np.isnan(values)])
    _report_open_period(track, result, method, notify)
    reasons = {place: reason for place, reason in reasons.items() if reason}
    result = replace(result, reasons=reasons, on_sheet=False, takes_spline=False)
    return replace(
        result, own_days=False, events=False, omitted=(), rows_early=None, aggregated_as=aggregated_as
    )


def _report_open_period(track: TimeSeries, result: TimeSeries, method: str, notify: Notify) -> None:
    """The newest values are lost if their period is not complete, and they matter most to a forecast."""
    present = np.flatnonzero(~np.isnan(track.values))
    periods = result.calendar.rows_holding(track.days[present]) - result.first
    if not len(present) or not np.isnan(result.values[periods[-1]]):
        return
    dates = [track.date(place) for place in present[periods == periods[-1]].tolist()]
    values = listed(dates) if len(dates) < 3 else f"{dates[0]} to {dates[-1]}"
    written = ", ".join([quoted_if_needed(track.name), *[method] * (method != "mean")])
    text = (
        f"{result.calendar.adjective}({written}) leaves out {values}, "
        f"because {result.date(int(periods[-1]))} is not complete"
    )
    notify(Message("notice", text))


def _gaps_of_periods(track: TimeSeries, result: TimeSeries, method: str) -> dict[int, str]:
    """Why each period that lacks a part that it needs is missing; "" if all of them are plainly empty."""
    own, longer = track.calendar, result.calendar
    starts = own.rows_holding(longer.first_days(result.rows)) - track.first
    stops = own.latest_rows(longer.last_days(result.rows)) + 1 - track.first
    present = set(np.flatnonzero(~np.isnan(track.values)).tolist())
    reasons = {}
    for place, parts in enumerate(map(range, starts.tolist(), stops.tolist())):
        needed = {"first": parts[:1], "last": parts[-1:]}.get(method, parts)
        lacking = [part for part in needed if part not in present]
        if causes := [part for part in lacking if part in track.reasons]:
            reasons[place] = _lacks(track, min(causes, key=lambda part: _is_expected(track, part)))
        elif lacking:
            reasons[place] = _lacks(track, lacking[0]) if present.intersection(parts) else ""
    return reasons


def _gaps_of_days(track: TimeSeries, result: TimeSeries, method: str) -> dict[int, str]:
    """Why periods of daily data are missing: they are cut off, empty or omitted, or hold an invalid value."""
    longer, name = result.calendar, track.name
    places = longer.rows_holding(track.days) - result.first
    present = np.flatnonzero(~np.isnan(track.values))
    empty = np.setdiff1d(np.arange(len(result.values)), places[present]).tolist()
    reasons: dict[int, str] = {}
    if not (track.events and method == "sum"):
        what = "no event" if track.events else "no day with a value"
        reasons = dict.fromkeys(empty, Expected(f"{name} has {what} in that period"))
    elif len(written := places[track.written]):
        reasons = {place: "" for place in empty if not written[0] <= place <= written[-1]}
    else:
        reasons = dict.fromkeys(empty, "")
    if len(present) and not track.events:
        for edge, step, verb in ((int(present[0]), -1, "starts"), (int(present[-1]), 1, "ends")):
            beyond = track.calendar.last_days(np.array(track.first + edge + step))
            is_needed = method != ("first" if verb == "ends" else "last")
            if is_needed and longer.rows_holding(beyond) - result.first == places[edge]:
                reasons[int(places[edge])] = Expected(f"{name} {verb} within it, on {track.date(edge)}")
    for first, last in track.omitted:
        covered = (longer.first_days(result.rows) >= first) & (longer.last_days(result.rows) <= last)
        reasons |= dict.fromkeys(np.flatnonzero(covered).tolist(), Expected("its days are left out"))
    for day in sorted(track.reasons, reverse=True):
        if np.isnan(track.values[day]) and not _is_expected(track, day):
            reasons[int(places[day])] = _lacks(track, day)
    return reasons


def _is_expected(track: TimeSeries, place: int) -> bool:
    return isinstance(track.reasons.get(place, Expected()), Expected)


def _lacks(track: TimeSeries, place: int) -> str:
    text = f"{track.name} has no value in {track.date(place)}"
    if place in track.reasons:
        text += f": {track.reasons[place]}"
    return Expected(text) if _is_expected(track, place) else text
