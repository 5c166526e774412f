"""Turns a column of dates into a calendar: the reading and frequency that space its rows evenly."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bvarlang.common.errors import BvarError
from bvarlang.common.periods import BY_MONTHS, Frequency, Period, stata_week_starts, stata_weeks
from bvarlang.common.records import dataclass
from bvarlang.data.dates.calendar import LONGEST_MARKET_CLOSURE, WEEKDAYS, Calendar
from bvarlang.formats.cells import date_spellings
from bvarlang.formats.cells.date_spellings import Convention
from bvarlang.formats.cells.grid import Cell, shown

_LATEST_SHORT_YEAR = 2049


@dataclass(frozen=True)
class Timeline:
    """One reading of a column of dates."""

    calendar: Calendar
    cells: np.ndarray  # which cells are dates of this calendar
    rows: np.ndarray  # the calendar's row for each of them
    unread: Sequence[int]  # cells that are no date under this reading
    evenness: float  # the share of distinct dates that follow the one before by one period
    rival: Calendar | None = None  # another reading that is just as even
    other_frequencies: Sequence[Timeline] = ()  # of the cells that date longer or shorter periods
    days: np.ndarray | None = None  # since 1970, for each of `cells`, if they name days

    @property
    def repeats(self) -> int:
        return int((np.diff(np.sort(self.rows)) == 0).sum())

    @property
    def flawless(self) -> bool:
        return not self.unread and self.evenness == 1 and not self.repeats


def read_timeline(cells: Sequence[Cell], conventions: Sequence[Convention]) -> Timeline | None:
    """The best reading of the cells, or None if no convention reads any."""
    best, tried = None, []
    for convention in conventions:
        if best and best.flawless and not _may_be_day_first(cells, convention):
            break
        dates = [convention(cell) for cell in cells]
        if dates in tried or not any(dates):
            continue
        tried.append(dates)
        timeline = _timeline(dates)
        if best and best.flawless and timeline.flawless and timeline.calendar != best.calendar:
            return replace(best, rival=timeline.calendar)
        if best is None or _merit(timeline) > _merit(best):
            best = timeline
    return best


def on_all_days(timeline: Timeline) -> Timeline:
    """The same days on a calendar that has a row for every day between them."""
    assert timeline.days is not None
    first = int(timeline.days.min())
    return replace(timeline, calendar=Calendar(Frequency.DAILY, first), rows=timeline.days - first)


def are_trading_days(timeline: Timeline) -> bool:
    """Of a market that is open on some days of the weekend: from Sunday to Thursday, or once on Saturdays."""
    if timeline.days is None or not timeline.calendar.daily or timeline.calendar.weekdays_only:
        return False
    days = np.unique(timeline.days)
    weekdays, span = np.bincount(days % 7, minlength=7), days[-1] - days[0]
    is_dense = 28 <= span < 2 * len(days) and np.diff(days).max() <= LONGEST_MARKET_CLOSURE
    return bool(is_dense and weekdays.min() * 5 < weekdays.max())


def are_events(timeline: Timeline) -> bool:
    """Whether the days are irregularly spaced, like those of policy meetings."""
    if timeline.days is None or timeline.unread or (count := len(set(timeline.days.tolist()))) < 3:
        return False
    if len(timeline.calendar.holidays) > count:
        return True
    periods = len(timeline.rows) - timeline.repeats
    skipped, shared = int(timeline.rows.max()) + 1 - periods, count - periods
    if skipped + shared <= max(1, count // 10) or (timeline.evenness > 0.9 and not shared):
        return False
    return not _mark_periods(timeline.days) and not are_trading_days(timeline)


def _mark_periods(days: np.ndarray) -> bool:
    """Nearly all lie at the start of a month, at its middle, or at its end."""
    dates = days.astype("M8[D]")
    months = dates.astype("M8[M]")
    gone, left = (dates - months).astype(int), (months + np.timedelta64(1, "M") - dates).astype(int)
    return max(np.mean(gone <= 3), np.mean(gone == 14), np.mean(left <= 4)) > 0.9


def spacing_fault(
    timeline: Timeline, cells: Sequence[Cell], where: Callable[[int], str], may_skip: bool = False
) -> BvarError | None:
    """The error for dates that are unreadable, ambiguous, repeated or skipped."""
    label = timeline.calendar.label
    if timeline.unread:
        cell = timeline.unread[0]
        remedy = "Write it as the other dates of the column are written."
        return BvarError(f"{shown(cells[cell])} in {where(cell)} is not a date", remedy=remedy)
    if timeline.rival:
        return BvarError(
            f"the dates from {where(0)} on are ambiguous: they are {timeline.calendar.adjective} with "
            f"the month first, and {timeline.rival.adjective} with the day first",
            remedy="Write the dates with the year first, as in 1990-01-31.",
        )
    order = np.argsort(timeline.rows, kind="stable")
    rows, sources = timeline.rows[order].tolist(), timeline.cells[order].tolist()
    uneven = np.flatnonzero(np.diff(rows) == 0 if may_skip else np.diff(rows) != 1)
    if not len(uneven):
        return None
    at = int(uneven[0])
    before, after = sources[at], sources[at + 1]
    if rows[at] == rows[at + 1]:
        return BvarError(
            f"the period {label(rows[at])} is repeated: {shown(cells[before])} in {where(before)}, "
            f"and {shown(cells[after])} in {where(after)}",
            remedy="Keep one table, with one row for each period.",
        )
    skipped = label(rows[at] + 1) + (f" to {label(rows[at + 1] - 1)}" if rows[at + 1] > rows[at] + 2 else "")
    return BvarError(
        f"the dates skip {skipped}: {shown(cells[after])} in {where(after)} follows {shown(cells[before])}",
        remedy=f"The data are {timeline.calendar.adjective}: add a row for each period, even an empty one.",
    )


def _may_be_day_first(cells: Sequence[Cell], convention: Convention) -> bool:
    """Only a run of twelve dates or fewer can be even both ways round."""
    return len(cells) <= 12 and convention is date_spellings.SPELLED[1]


def _merit(timeline: Timeline) -> tuple[float, ...]:
    # Read the wrong way round, monthly dates are runs of twelve days: nearly even, but with long gaps.
    gaps = int(timeline.rows.max()) + 1 - (len(timeline.rows) - timeline.repeats)
    return -len(timeline.unread), -gaps - timeline.repeats, timeline.evenness


def _timeline(dates: Sequence[Period | None]) -> Timeline:
    # Statistical offices put annual rows among quarterly ones: the commonest length is the data's.
    lengths = Counter(date.frequency.months for date in dates if date)
    unread = [n for n, date in enumerate(dates) if date is None]
    if 0 in lengths:
        return replace(_of_one_frequency(dates, set(lengths)), unread=unread)
    usual = lengths.most_common(1)[0][0]
    others = [_of_one_frequency(dates, {length}) for length in sorted(lengths) if length != usual]
    return replace(_of_one_frequency(dates, {usual}), unread=unread, other_frequencies=others)


def _of_one_frequency(dates: Sequence[Period | None], lengths: set[int]) -> Timeline:
    kept = [n for n, date in enumerate(dates) if date and date.frequency.months in lengths]
    parts = [(date.frequency.months, date.year, date.month, date.day) for n in kept if (date := dates[n])]
    length, year, month, day = np.array(parts).T
    months, days = _with_century(year) * 12 + month - 1, None
    if length.any():
        calendar, rows = _by_months(months, _usual_step(months) or int(length[0]) or 1)
    else:
        days = (months - 1970 * 12).astype("M8[M]").astype("M8[D]").astype(int) + day - 1
        calendar, rows = _by_days(months, days)
    steps = np.diff(np.sort(rows))
    evenness = float((steps == 1).sum() / steps.astype(bool).sum()) if steps.any() else 1.0
    return Timeline(calendar, np.array(kept), rows, (), evenness, days=days)


def _with_century(years: np.ndarray) -> np.ndarray:
    short = years < 100
    if not short.any():
        return years
    if not short.all():
        nearby = int(np.median(years[~short]))
        return np.where(short, nearby + (years - nearby + 50) % 100 - 50, years)
    unwrapped = np.unwrap(years, period=100)
    return unwrapped + (_LATEST_SHORT_YEAR - unwrapped.max()) // 100 * 100


def _usual_step(points: np.ndarray) -> int:
    """The lower median of the steps between distinct points; 0 if there is only one."""
    steps = np.sort(np.diff(np.sort(points)))
    steps = steps[steps > 0]
    return int(steps[(len(steps) - 1) // 2]) if len(steps) else 0


def _by_months(months: np.ndarray, step: int) -> tuple[Calendar, np.ndarray]:
    length = max(length for length in BY_MONTHS if step % length == 0)
    periods = months // length
    return Calendar(BY_MONTHS[length], int(periods.min())), periods - periods.min()


def _by_days(months: np.ndarray, days: np.ndarray) -> tuple[Calendar, np.ndarray]:
    step = _usual_step(days)
    if step >= 25:
        return _by_months(months, round(step / 30.44))
    dates = days.astype("M8[D]")
    if step >= 6 and np.ptp(days % 7) and (stata_week_starts(weeks := stata_weeks(dates)) == dates).all():
        return Calendar(Frequency.WEEKLY, int(days.min()), weeks_by_year=True), weeks - weeks.min()
    if step >= 6:
        # A holiday may move a week's date by a day or two.
        weekday = int(np.bincount(days % 7).argmax())
        weeks = (days - weekday + 3) // 7
        return Calendar(Frequency.WEEKLY, int(weeks.min()) * 7 + weekday), weeks - weeks.min()
    first = int(days.min())
    if days.max() - first < 7 or not np.is_busday(dates).all():
        return Calendar(Frequency.DAILY, first), days - first
    ordered = np.sort(days)
    closures = np.flatnonzero((np.diff(ordered) > 1) & (np.diff(ordered) <= LONGEST_MARKET_CLOSURE))
    closed = [day for n in closures for day in range(ordered[n] + 1, ordered[n + 1]) if (day + 3) % 7 < 5]
    calendar = Calendar(Frequency.DAILY, first, tuple(closed), WEEKDAYS)
    return calendar, calendar.latest_rows(dates)
