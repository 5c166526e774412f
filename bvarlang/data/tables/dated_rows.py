"""Puts rows of data in the order of their dates, and reports any errors or doubts about those dates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bvarlang.common.errors import BvarError, Message, counted, listed
from bvarlang.data.dates.date_column import Dates, has_numbers, header_texts, is_date_header
from bvarlang.data.dates.frequency import Timeline, are_events, are_trading_days, on_all_days, spacing_fault
from bvarlang.data.tables.table import Body
from bvarlang.data.tables.undated_rows import is_note, is_text
from bvarlang.formats.cells.date_spellings import excel_day, figure
from bvarlang.formats.cells.grid import (
    Grid,
    shown,
)

_LATEST_DOUBTFUL_YEAR = 1975
_DAYS_SINCE_THE_YEAR_0 = (400_000, 900_000)


def dated_bodies(grid: Grid, found: Sequence[Dates], may_skip: bool) -> list[Body]:
    """One `Body` of rows for each frequency in the column of dates, the commonest first."""
    dates = found[0]
    timelines = [dates.timeline] + [
        other
        for other in dates.timeline.other_frequencies
        if any(has_numbers(grid, row, dates.column) for row in dates.rows[other.cells])
    ]
    bodies = [_dated_body(grid, found, timeline, may_skip) for timeline in timelines]
    for body in bodies if len(bodies) > 1 else ():
        others = counted(sum(len(other.rows) for other in bodies if other is not body), "row")
        text = (
            f"the {body.calendar.adjective} rows of {grid.title} are read apart from its {others} "
            "of other periods"
        )
        body.messages.append(Message("notice", text))
    return bodies


def _dated_body(grid: Grid, found: Sequence[Dates], spaced: Timeline, may_skip: bool) -> Body:
    dates, events = found[0], are_events(spaced)
    has_open_days = events or are_trading_days(spaced)
    timeline = on_all_days(spaced) if has_open_days else spaced
    order = np.argsort(timeline.rows, kind="stable")
    rows = dates.rows[timeline.cells][order]
    body = Body(rows, timeline.calendar, [other.column for other in found if not other.figures])

    def where(cell: int) -> str:
        return grid.where(dates.rows[cell], dates.column)

    if may_skip := may_skip or has_open_days:
        body.days = timeline.rows[order]
    if events:
        body.skips = _uneven_days(grid.title, spacing_fault(spaced, dates.cells, where))
    try:
        body.messages += _undated_rows(grid, dates)
        whole = replace(timeline, unread=dates.timeline.unread)
        if fault := spacing_fault(whole, dates.cells, where, may_skip):
            raise fault
        body.messages += _other_dates(grid, dates, found[1:]) + _doubtful_day_numbers(grid, dates)
    except BvarError as error:
        body.fault = error
    if dates.read_as:
        start = body.calendar.label(0)
        text = f"the dates of {grid.title} are read as {dates.read_as}, so they start in {start}"
        body.messages.append(Message("notice", text))
    if (np.diff(rows) < 0).any():
        text = (
            f"{grid.title} is not in date order, so its observations are sorted and counted from the "
            "earliest date"
        )
        body.messages.append(Message("notice", text))
    if holidays := timeline.calendar.holidays:
        days = listed(map(str, np.array(holidays, dtype="M8[D]")), most=3)
        body.messages.append(Message("warning", f"{grid.title} skips {days}; these are taken for holidays"))
    return body


def _uneven_days(title: str, fault: BvarError | None) -> BvarError:
    remedy = "If they are the days of events, aggregate them in bvar_data, as in monthly(x, sum)."
    if fault is None:
        return BvarError(f"the dates of {title} skip most weekdays", remedy=remedy)
    return BvarError(fault.message, remedy=f"{fault.remedy} {remedy}")


def _undated_rows(grid: Grid, dates: Dates) -> list[Message]:
    """A row of numbers with no date is a fault among the data, and worth a warning next to them."""
    first, last = int(dates.rows[0]), int(dates.rows[-1])
    undated = np.ones(len(grid.cells), dtype=bool)
    undated[dates.rows] = False
    messages = []
    for row in np.flatnonzero(undated[: last + 2]).tolist():
        if row < max(first - 1, 1) or not has_numbers(grid, row, dates.column):
            continue
        cell, where = grid.cells[row, dates.column], grid.where(row, dates.column)
        if is_note(grid, row):
            continue
        if first < row < last:
            what = f"{shown(cell)} in {where} is not a date" if cell else f"the date is missing in {where}"
            raise BvarError(what, remedy="Give every row of numbers a date, written like the others.")
        others = [cell for n, cell in enumerate(grid.cells[row].tolist()) if n != dates.column]
        if (row > last or cell == "" or re.search(r"\d\d", str(cell))) and not any(map(is_text, others)):
            which = "that row and all below it are" if last < row < len(undated) - 1 else "that row is"
            messages.append(Message("warning", f"{where} holds no date, so {which} left out"))
    return messages


def _other_dates(grid: Grid, dates: Dates, others: Sequence[Dates]) -> list[Message]:
    """Of further columns of dates that disagree with the first, and plainly date no series of their own."""
    for other in others:
        row = dates.first_disagreement(other)
        if row is None or len(other.rows) < 3 or _are_matlab_days(other):
            continue
        headers = [header_texts(grid, each.column) for each in (dates, other)]
        words = [set(filter(is_date_header, texts)) for texts in headers]
        first, second = (
            f"{shown(grid.cells[row, each.column])} in {grid.where(row, each.column)}"
            for each in (dates, other)
        )
        text = f"two columns of dates disagree: {first}, and {second}"
        regular = other.timeline.flawless and not other.figures
        twins = headers[0][:1] == headers[1][:1]
        if words[0] & words[1] or (twins and regular):
            raise BvarError(
                text, remedy="Put each column of dates directly to the left of the series that it dates."
            )
        if regular or (all(words) and other.timeline.calendar.frequency is dates.timeline.calendar.frequency):
            return [Message("warning", f"{text}. Every series is dated by the first.")]
    return []


def _are_matlab_days(dates: Dates) -> bool:
    """Weekly or daily numbers that are read as MATLAB's, though EViews' and Python's look just like them."""
    is_large = _DAYS_SINCE_THE_YEAR_0[0] < (figure(dates.cells[0]) or 0) < _DAYS_SINCE_THE_YEAR_0[1]
    calendar = dates.timeline.calendar
    return is_large and not calendar.frequency.months and not calendar.weekdays_only


def _doubtful_day_numbers(grid: Grid, dates: Dates) -> list[Message]:
    """Stata and SAS count days from 1960, and R from 1970. Taken for Excel's, theirs all lie long ago."""
    timeline, last = dates.timeline, int(np.argmax(dates.timeline.rows))
    cell, label = dates.cells[timeline.cells[last]], timeline.calendar.label(timeline.rows[last])
    if _are_matlab_days(dates):
        text = (
            f"the dates of {grid.title} are read as MATLAB's numbers of days, so they end in {label}. "
            "If they come from EViews or Python, which start counting a year later, save them as text."
        )
        return [Message("warning", text)]
    day = excel_day(cell, grid.counts_from_1904) if figure(cell) else None
    if not day or day.year > _LATEST_DOUBTFUL_YEAR or not label.startswith(str(day.year)):
        return []
    text = (
        f"the dates of {grid.title} are read as Excel's numbers of days, so they end in {label}. "
        "If they come from Stata, SAS or R, which count from another day, save them as text."
    )
    return [Message("warning", text)]
