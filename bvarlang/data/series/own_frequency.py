"""A column's own frequency, which may be lower than that of the rows on which it stands."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bvarlang.common.periods import BY_MONTHS, Frequency
from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.series.time_series import TimeSeries

_BY_MONTHS = [Calendar(BY_MONTHS[months]) for months in sorted(BY_MONTHS, reverse=True)]
_FEWEST_VALUES = 3


def own_column(track: TimeSeries, estimates_gaps: bool, lowest: int = 0) -> TimeSeries:
    """At its own frequency. Where gaps are estimated, no spline comes unasked."""
    return at_own_frequency(replace(track, on_sheet=track.on_sheet and not estimates_gaps), lowest)


def at_own_frequency(track: TimeSeries, lowest: int = 0) -> TimeSeries:
    """At the lowest frequency that has a place for each value, of `lowest` periods a year or more."""
    present = ~np.isnan(track.values)
    if not track.calendar.dated or track.table.events or present.sum() < _FEWEST_VALUES:
        return track
    if (present[1:] & present[:-1]).any():
        return track
    days = track.days[present]
    fitting = [each for each in _candidates(track.calendar, days) if each.is_slower_than(track.calendar)]
    # Values that skip most of their periods are a sparse series, not a regular one.
    if not fitting or 2 * (np.diff(fitting[0].rows_holding(days)) == 1).sum() < len(days) - 1:
        return track
    allowed = [calendar for calendar in fitting if (calendar.periods_per_year or 0) >= lowest]
    if not allowed:
        return track
    calendar = track.calendar.at_frequency_of(allowed[0])
    rows = calendar.rows_holding(track.days)
    chosen = present | (track.written & ~np.isin(rows, rows[present]))
    placed = track.placed(rows, chosen, track.blank(calendar, int(rows[0]), int(rows[-1]) + 1))
    if not track.calendar.periods_in(calendar):
        return replace(placed, on_sheet=False)
    period_end = track.calendar.rows_matching(calendar, rows[present][0])
    return replace(placed, on_sheet=False, rows_early=int(period_end - track.rows[present][0]))


def _candidates(own: Calendar, days: np.ndarray) -> Iterator[Calendar]:
    """The calendars in whose periods these days all have the same place, the longest periods first."""
    months = days.astype("M8[M]")
    if _keep_their_place_in_the_month(own, days, months):
        for calendar in _BY_MONTHS:
            length = 12 // (calendar.periods_per_year or 1)
            if len(set((months.astype(int) % length).tolist())) == 1:
                yield calendar
    elif own.daily and len(set((days.astype(int) % 7).tolist())) == 1:
        yield Calendar(Frequency.WEEKLY, int(days[0].astype(int)))


def _keep_their_place_in_the_month(own: Calendar, days: np.ndarray, months: np.ndarray) -> bool:
    if not (own.daily or own.frequency is Frequency.WEEKLY):
        return True
    if not np.diff(months).astype(int).all():
        return False
    since_start = (days - months.astype("M8[D]")).astype(int)
    until_end = ((months + np.timedelta64(1, "M")).astype("M8[D]") - days).astype(int) - 1
    slack = 4 if own.daily else 7  # a month's first or last row may lie beyond a weekend and a holiday
    return bool(since_start.max() < slack or until_end.max() < slack or np.ptp(since_start) == 0)
