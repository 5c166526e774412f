"""Finds a column's own frequency, such as that of a quarterly series in a file with monthly rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bvarlang.common.errors import listed
from bvarlang.common.periods import BY_MONTHS, Frequency
from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.series.time_series import TimeSeries, quoted_if_needed

_BY_MONTHS = [Calendar(BY_MONTHS[months]) for months in sorted(BY_MONTHS, reverse=True)]
_FEWEST_VALUES = 3


def own_column(track: TimeSeries, estimates_gaps: bool, lowest: int = 0) -> TimeSeries:
    """The column at its own frequency. Under gaps = estimate it is never splined unless the user asks."""
    return at_own_frequency(replace(track, on_sheet=track.on_sheet and not estimates_gaps), lowest)


def at_own_frequency(track: TimeSeries, lowest: int = 0) -> TimeSeries:
    """The column at the lowest frequency that holds all its values, with at least `lowest` periods a year."""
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


def obstacle_to_lower_frequency(column: TimeSeries) -> tuple[str, str] | None:
    """If a column looks quarterly or annual, and yet was not read so: the reason, and what to do about it."""
    own, name = column.calendar.frequency, quoted_if_needed(column.name)
    present = np.flatnonzero(~np.isnan(column.values))
    for longer in (Frequency.ANNUAL, Frequency.QUARTERLY):
        if longer.is_slower_than(own) and own.periods_in(longer) and len(present):
            calendar = column.calendar.at_frequency_of(Calendar(longer))
            periods = calendar.rows_holding(column.days[present])
            groups = np.split(present, np.flatnonzero(np.diff(periods)) + 1)
            if found := _obstacle(column, groups, longer):
                reason, remedy = found
                return f"{name} {reason}", remedy
    return None


def _obstacle(column: TimeSeries, groups: list[np.ndarray], longer: Frequency) -> tuple[str, str] | None:
    """`groups` has, for each of the longer periods, the places of its values."""
    noun, parts = longer.noun, column.calendar.frequency.periods_in(longer) or 1
    is_single = np.array([len(group) == 1 for group in groups])
    if is_single.all():
        positions = (column.calendar.start + column.first + np.concatenate(groups)) % parts
        odd = np.flatnonzero(positions != np.bincount(positions).argmax())
        if not len(odd):
            return (
                f"has too few values in successive {noun}s",
                f"Give it a file with one row for each {noun}.",
            )
        reason = (
            f"has a value in {column.date(int(groups[odd[0]][0]))}, at a different place than in other "
            f"{noun}s"
        )
        return reason, f"Move that value in the data, so that each {noun} has its value in the same place."
    several = [group for group in groups if len(group) > 1]
    dates = listed(map(column.date, several[0].tolist()), most=3)
    repeats = [np.ptp(column.values[group]) == 0 for group in several]
    if 2 * len(several) > len(groups) and np.mean(repeats) > 0.9:
        call = f"{longer.adjective}({quoted_if_needed(column.name)})"
        return f"repeats one value in {dates}", f"Write {call} in bvar_data, to keep one value a {noun}."
    if np.convolve(is_single, np.ones(_FEWEST_VALUES + 1)).max() > _FEWEST_VALUES:
        # Where the values stand alone at the end of the data, the last crowded period is the nearest.
        dates = listed(map(column.date, several[0 if is_single[0] else -1].tolist()), most=3)
        return f"has several values in one {noun}: {dates}", f"Keep one value for each {noun} in the data."
    return None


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
