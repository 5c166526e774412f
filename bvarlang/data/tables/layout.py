"""A grid to a table: which rows are data, which rows name the series, and which are titles and notes."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache

import numpy as np

from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.dates.date_column import Dates, find_dates, has_numbers, header_texts, is_date_header
from bvarlang.data.dates.frequency import check_spacing
from bvarlang.data.dates.from_neighbours import YEAR
from bvarlang.data.tables import reshaping
from bvarlang.data.tables.headers import check_field_counts, check_later_headers, header_rows, realigned
from bvarlang.data.tables.table import Table
from bvarlang.data.tables.undated_rows import is_note, is_text, numeric_rows
from bvarlang.errors import BvarError, Message, counted, listed
from bvarlang.formats.cells.date_spellings import excel_day, figure
from bvarlang.formats.cells.grid import UNSAVED_FORMULA, UNSAVED_FORMULA_REMEDY, Column, Grid, shown
from bvarlang.formats.cells.numerals import decimal_marks, is_number, read_column

_LATEST_DOUBTFUL_YEAR = 1975


@dataclass
class _Body:
    """The rows of a grid that are data, in date order, and what there is to say of them."""

    rows: np.ndarray
    calendar: Calendar = Calendar()
    date_columns: Sequence[int] = ()
    other_periods: Sequence[int] = ()  # dated rows of another frequency
    fault: BvarError | None = None
    messages: list[Message] = field(default_factory=list)


def table_of(grid: Grid) -> Table | None:
    """The table that the grid holds, or None if it holds no numbers."""
    dates = find_dates(grid)
    if reshaped := reshaping.one_column_a_series(grid, dates):
        grid, dates = reshaped, find_dates(reshaped)
    body = _dated_body(grid, dates) if dates else _undated_body(grid)
    if not len(body.rows):
        return None
    if shifted := realigned(grid, body.rows):
        grid, text = shifted, f"{grid.title} has no header for its first column, which is taken for row names"
        body.messages.append(Message("notice", text))
    places, headers = header_rows(grid, body.rows, body.date_columns)
    if places and not body.calendar.dated and (grid.cells[min(places) + 1 : body.rows[0]] != "").any():
        text = f"row 1 is {grid.where(body.rows[0], 0)}; what stands above it is taken for names and units"
        body.messages.append(Message("notice", text))
    try:
        body.messages += check_field_counts(grid, body.rows, places)
        check_later_headers(grid, body.rows, headers[0])
    except BvarError as fault:
        body.fault = fault
    read = _reader(grid, body)
    return Table(grid.title, body.calendar, len(body.rows), headers, read, body.fault, body.messages)


def _reader(grid: Grid, body: _Body) -> Callable[[int], Column]:
    @cache
    def file_mark() -> str | None:
        others = [column for column in range(grid.cells.shape[1]) if column not in body.date_columns]
        marks = set().union(*(decimal_marks(grid.column(column, body.rows)) for column in others))
        return marks.pop() if len(marks) == 1 else None

    def read(column: int) -> Column:
        cells = grid.column(column, body.rows)
        left_out = (row for row in body.other_periods if is_number(grid.cells[row, column]))
        if not any(map(is_number, cells)) and (row := next(left_out, None)) is not None:
            raise BvarError(
                f"{grid.title} mixes frequencies and is read as {body.calendar.adjective}, "
                f"but a series in use has values only for other periods, as in {grid.place(row, column)}",
                remedy="Keep the rows of one frequency, or give each a sheet of its own: Data_m, Data_q.",
            )
        return read_column(cells, file_mark, lambda row: grid.where(body.rows[row], column), grid.separator)

    return read


def _dated_body(grid: Grid, found: Sequence[Dates]) -> _Body:
    dates, timeline = found[0], found[0].timeline
    rows = dates.rows[timeline.cells][np.argsort(timeline.rows, kind="stable")]
    body = _Body(rows, timeline.calendar, [other.column for other in found if not other.figures])
    try:
        body.messages += _undated_rows(grid, dates)
        check_spacing(timeline, dates.cells, lambda cell: grid.where(dates.rows[cell], dates.column))
        body.messages += _other_dates(grid, dates, found[1:]) + _doubtful_day_numbers(grid, dates)
    except BvarError as fault:
        body.fault = fault
    notices = []
    if (np.diff(rows) < 0).any():
        notices.append(f"{grid.title} is not in date order; its rows are counted from the earliest date")
    body.other_periods = np.delete(dates.rows, timeline.cells).tolist()
    if others := len(body.other_periods):
        kind = timeline.calendar.adjective
        notices.append(
            f"{grid.title} is read as {kind}, without its {counted(others, 'row')} of other periods"
        )
    body.messages += [Message("notice", notice) for notice in notices]
    if holidays := timeline.calendar.holidays:
        days = listed(map(str, np.array(holidays, dtype="M8[D]")), most=3)
        body.messages.append(Message("warning", f"{grid.title} skips {days}; these are taken for holidays"))
    return body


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
    """Series that were pasted side by side, each with dates of its own, need not line up."""
    ours = _periods(dates) if others else {}
    for other in others:
        theirs = _periods(other)
        row = next((row for row in theirs if ours.get(row, theirs[row]) != theirs[row]), None)
        if row is None or len(other.rows) < 3:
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
            raise BvarError(text, remedy="Line the series up beside one column of dates.")
        if regular or (all(words) and other.timeline.calendar.adjective == dates.timeline.calendar.adjective):
            return [Message("warning", f"{text}; the first of these dates every series")]
    return []


def _periods(dates: Dates) -> dict[int, str]:
    """By row of the grid."""
    timeline = dates.timeline
    labels = map(timeline.calendar.label, timeline.rows.tolist())
    return dict(zip(dates.rows[timeline.cells].tolist(), labels, strict=True))


def _doubtful_day_numbers(grid: Grid, dates: Dates) -> list[Message]:
    """Stata and SAS count days from 1960, and R from 1970. Taken for Excel's, theirs all lie long ago."""
    timeline, last = dates.timeline, int(np.argmax(dates.timeline.rows))
    cell, label = dates.cells[timeline.cells[last]], timeline.calendar.label(timeline.rows[last])
    day = excel_day(cell) if figure(cell) else None
    if not day or day.year > _LATEST_DOUBTFUL_YEAR or not label.startswith(str(day.year)):
        return []
    text = (
        f"the dates of {grid.title} are read as Excel's numbers of days, so they end in {label}. "
        "If they come from Stata, SAS or R, which count from another day, save them as text."
    )
    return [Message("warning", text)]


def _undated_body(grid: Grid) -> _Body:
    body = _Body(np.arange(1, len(grid.cells)) if grid.named else numeric_rows(grid))
    if not len(body.rows):
        return body
    left_out = body.rows[np.flatnonzero(np.diff(body.rows) > 1)[:1]] + 1
    following = int(body.rows[-1]) + 1
    if following < len(grid.cells) and has_numbers(grid, following, -1) and not is_note(grid, following):
        left_out = np.append(left_out, following)
    for row in left_out.tolist():
        text = f"{grid.where(row, 0)} holds no data; with no dates to go by, it is not counted as a period"
        body.messages.append(Message("warning", text))
    for column in range(grid.cells.shape[1]):
        _check_unread_dates(grid, body, column)
    return body


def _check_unread_dates(grid: Grid, body: _Body, column: int) -> None:
    """Rows that were meant to be dated may be out of order, or skip a period."""
    row = body.rows[len(body.rows) // 2]
    cell, where = grid.cells[row, column], grid.where(row, column)
    headers = header_texts(grid, column)[:1]
    declared = any(text.lower() in ("date", "dates", "year") for text in headers)
    if cell == UNSAVED_FORMULA:
        if declared or isinstance(grid.cells[body.rows[0], column], datetime):
            message = f"the date in {where} is a formula with no saved value"
            body.fault = BvarError(message, remedy=UNSAVED_FORMULA_REMEDY)
        return
    labels = grid.column(column, body.rows) if is_text(cell) or cell == "" else []
    years = [int(found[0]) for label in labels if is_text(label) and (found := YEAR.search(str(label)))]
    directions = set(np.sign(np.diff(years)).tolist()) - {0}
    text = f"dates such as {shown(cell)} in {where} are not understood"
    if len(years) * 13 > len(body.rows) and directions == {-1}:
        body.fault = BvarError(
            f"{text}, and they run backwards", remedy="Write them as 1990Q1 or 1990-01-31."
        )
    elif (
        directions == {1}
        or (is_text(cell) and any(map(is_date_header, headers)))
        or (declared and not any(figure(label) in (0, 1) for label in grid.column(column, body.rows[:1])))
    ):
        body.messages.append(Message("warning", f"{text}, so the rows are taken as they come"))
