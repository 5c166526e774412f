"""Decides which days of daily data count as periods. Holidays and weekends with no values do not."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bvarlang.common.errors import Message, Notify, counted
from bvarlang.common.periods import Frequency
from bvarlang.data.dates.calendar import EVERY_DAY, LONGEST_MARKET_CLOSURE, ONE_DAY, WEEKDAYS, Calendar
from bvarlang.data.series.time_series import TimeSeries

_LONG_WEEKEND = np.timedelta64(4, "D")
_SHOWS_THE_WEEK = np.timedelta64(14, "D")


def on_own_days(track: TimeSeries) -> TimeSeries:
    """A daily column without its empty days, so that a lag reaches the last day with a value."""
    written, days = track.written, track.days
    if not written.any():
        return track
    present = days[written]
    events = track.table.events or 2 * len(present) < np.busday_count(present[0], present[-1] + ONE_DAY)
    week, kept = _week_of(present), written.copy()
    if not events:
        for before, after in _long_closures(present):
            kept |= (days > before) & (days < after) & np.is_busday(days, week)
    # A holiday at either end does not cut the month off, as the end of the data does.
    near = (days >= present[0] - _LONG_WEEKEND) & (days <= present[-1] + _LONG_WEEKEND)
    closed = np.append(days[near & ~kept], np.array(track.calendar.holidays, dtype="M8[D]"))
    if week == WEEKDAYS and (new_year := _new_years_holiday(present[0])) < present[0]:
        closed = np.append(closed, new_year)
    calendar = _calendar_of(days[kept], week, closed)
    return replace(_on(track, kept, calendar), own_days=True, events=bool(track.events or events))


def on_every_day(track: TimeSeries) -> TimeSeries:
    """With the days between its events as rows again."""
    calendar = replace(track.calendar, holidays=())
    return _on(track, np.full(len(track.values), True), calendar)


def on_days_of(track: TimeSeries, calendar: Calendar) -> TimeSeries:
    """A daily column with a row for each of the model's days in its span, and for no other empty day."""
    days = track.days
    rows = np.arange(int(calendar.rows_holding(days[0])), int(calendar.latest_rows(days[-1])) + 1)
    wanted = np.union1d(days[track.written], calendar.last_days(rows))
    if not track.written.any() or np.array_equal(wanted, days):
        return track
    own = _calendar_of(wanted, _week_of(wanted)).numbered_by(track.calendar.numbering or track.calendar)
    return track.placed(own.rows_holding(days), track.written, track.blank(own, 0, len(wanted)))


def model_days(rows: np.ndarray, columns: Sequence[TimeSeries], notify: Notify) -> Calendar | None:
    """The calendar of these days, less those on which every column is empty; None if all are."""
    present = np.unique(np.concatenate([column.days[column.written] for column in columns]))
    if not len(present):
        return None
    week = _week_of(present)
    outside = (rows < present[0]) | (rows > present[-1])
    kept = np.isin(rows, present) | (outside & np.is_busday(rows, week))
    if not kept.any():
        return None
    if empty := int((~kept & ~outside).sum()):
        text = f"the model passes over {counted(empty, 'day')} on which every series in use is empty"
        notify(Message("notice", text))
    for before, after in _long_closures(present)[:1]:
        text = (
            f"no series in use has a value between {before} and {after}, which count as neighbouring periods"
        )
        notify(Message("warning", text))
    return _calendar_of(rows[kept], week)


def _long_closures(days: np.ndarray) -> list[tuple[np.datetime64, np.datetime64]]:
    return [(days[n], days[n + 1]) for n in np.flatnonzero(np.diff(days) > LONGEST_MARKET_CLOSURE * ONE_DAY)]


def _new_years_holiday(day: np.datetime64) -> np.datetime64:
    """The first of that January, or the Monday after it if it is a Sunday."""
    first = day.astype("M8[Y]").astype("M8[D]")
    return np.busday_offset(first, 0, roll="forward", weekmask="1111110")


def _weekday(days: np.ndarray) -> np.ndarray:
    """0 for Monday."""
    return (days.astype(int) + 3) % 7


def _week_of(days: np.ndarray) -> str:
    """The days of the week, from Monday on, that can have values."""
    seen = np.bincount(_weekday(days), minlength=7) > 0
    if not seen[5:].any():
        return WEEKDAYS
    if days[-1] - days[0] < _SHOWS_THE_WEEK:
        return EVERY_DAY
    return "".join("1" if day else "0" for day in seen)


def _calendar_of(days: np.ndarray, week: str, closed: np.ndarray | None = None) -> Calendar:
    """The calendar whose rows from 0 on are just these days. `closed` adds holidays around them."""
    skipped = np.setdiff1d(np.arange(days[0], days[-1]), days)
    if closed is not None:
        skipped = np.union1d(skipped, closed)
    holidays = tuple(skipped[np.is_busday(skipped, week)].astype(int).tolist())
    start = int(days[0].astype(int))
    return Calendar(Frequency.DAILY, start, holidays, week)


def _on(track: TimeSeries, kept: np.ndarray, calendar: Calendar) -> TimeSeries:
    calendar = calendar.numbered_by(track.calendar.numbering or track.calendar)
    rows = calendar.rows_holding(track.days)
    return track.placed(rows, kept, track.blank(calendar, int(rows[kept][0]), int(rows[kept][-1]) + 1))
