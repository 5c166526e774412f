"""A grid to a table: which rows are data, which rows name the series, and which are titles and notes."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from bvarlang.data import reshaping
from bvarlang.data.calendar import Calendar
from bvarlang.data.dating import Dates, find_dates, has_numbers, header_texts
from bvarlang.data.headers import check_field_counts, header_rows, realigned
from bvarlang.data.numerals import decimal_marks, is_missing, is_number, read_column
from bvarlang.data.table import UNSAVED_FORMULA, UNSAVED_FORMULA_REMEDY, Cell, Column, Grid, Table, shown
from bvarlang.data.timeline import check_spacing
from bvarlang.errors import BvarError, Message, counted, listed

_NOTE = (
    r"(?i)#|\W*(?:total|sum|summe|gesamt|mean|average|avg|median|min|max|std|count|source|quelle|note"
    r"|transform|tcode|code|factor|unit)s?\b"
)
_SAMPLED_ROWS = 40


@dataclass
class _Body:
    """The rows of a grid that are data, in date order, and what there is to say of them."""

    rows: np.ndarray
    calendar: Calendar = Calendar()
    date_columns: Sequence[int] = ()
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
    grid = realigned(grid, body.rows)
    places, headers = header_rows(grid, int(body.rows.min()), body.date_columns)
    try:
        body.messages += check_field_counts(grid, body.rows, places)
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
        return read_column(cells, file_mark, lambda row: grid.where(body.rows[row], column))

    return read


def _dated_body(grid: Grid, found: Sequence[Dates]) -> _Body:
    dates, timeline = found[0], found[0].timeline
    rows = dates.rows[timeline.cells][np.argsort(timeline.rows, kind="stable")]
    body = _Body(rows, timeline.calendar, [other.column for other in found if not other.figures])
    try:
        body.messages += _undated_rows(grid, dates)
        check_spacing(timeline, dates.cells, lambda cell: grid.where(dates.rows[cell], dates.column))
        body.messages += _other_dates(grid, dates, found[1:])
    except BvarError as fault:
        body.fault = fault
    notices = []
    if (np.diff(rows) < 0).any():
        notices.append(f"{grid.title} is not in date order; its rows are counted from the earliest date")
    if others := len(dates.rows) - len(rows):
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
        if _is_note(grid, row):
            continue
        if first < row < last:
            what = f"{shown(cell)} in {where} is not a date" if cell else f"the date is missing in {where}"
            raise BvarError(what, remedy="Give every row of numbers a date, written like the others.")
        others = [cell for n, cell in enumerate(grid.cells[row].tolist()) if n != dates.column]
        if (cell == "" or re.search(r"\d\d", str(cell))) and not any(map(_is_text, others)):
            messages.append(Message("warning", f"{where} holds no date, so that row is left out"))
    return messages


def _other_dates(grid: Grid, dates: Dates, others: Sequence[Dates]) -> list[Message]:
    """Series that were pasted side by side, each with dates of its own, need not line up."""
    for other in others:
        same = other.timeline.calendar == dates.timeline.calendar and other.rows[0] == dates.rows[0]
        if same and other.timeline.rows[0] == dates.timeline.rows[0]:
            continue
        if other.figures or not other.timeline.flawless or len(other.rows) < 3:
            continue
        ours, theirs = (grid.where(each.rows[0], each.column) for each in (dates, other))
        text = (
            f"two columns of dates disagree: {shown(dates.cells[0])} in {ours}, "
            f"and {shown(other.cells[0])} in {theirs}"
        )
        if header_texts(grid, dates.column)[:1] == header_texts(grid, other.column)[:1]:
            raise BvarError(text, remedy="Line the series up beside one column of dates.")
        return [Message("warning", f"{text}; the first of these dates every series")]
    return []


def _undated_body(grid: Grid) -> _Body:
    filled = np.flatnonzero((grid.cells != "").any(axis=1))
    body = _Body(np.arange(1, len(grid.cells)) if grid.named else _numeric_rows(grid, filled))
    if not len(body.rows):
        return body
    if len(breaks := np.flatnonzero(np.diff(body.rows) > 1)):
        where = grid.where(body.rows[breaks[0]] + 1, 0)
        text = f"{where} holds no data; with no dates to go by, it is not counted as a period"
        body.messages.append(Message("warning", text))
    for column in range(grid.cells.shape[1]):
        if any(text.lower() in ("date", "dates") for text in header_texts(grid, column)[:1]):
            body = _with_unread_dates(grid, body, column)
    return body


def _with_unread_dates(grid: Grid, body: _Body, column: int) -> _Body:
    row = body.rows[len(body.rows) // 2]
    cell, where = grid.cells[row, column], grid.where(row, column)
    if cell == UNSAVED_FORMULA:
        message = f"the date in {where} is a formula with no saved value"
        return replace(body, fault=BvarError(message, remedy=UNSAVED_FORMULA_REMEDY))
    text = f"dates such as {shown(cell)} in {where} are not understood, so the rows are taken as they come"
    return replace(body, messages=[*body.messages, Message("warning", text)])


def _numeric_rows(grid: Grid, filled: np.ndarray) -> np.ndarray:
    """Of undated rows: from the first below the names that has numbers, to the last that is no note."""
    if not len(filled):
        return filled
    sample = filled[len(filled) // 4 :: len(filled) // _SAMPLED_ROWS + 1]
    columns = [n for n in range(grid.cells.shape[1]) if _holds_numbers(grid.column(n, sample))]
    if not columns:
        return filled[:0]

    def is_data(row: int) -> bool:
        cells = [cell for cell in grid.cells[row, columns].tolist() if cell != ""]
        numeric = any(map(_is_value, cells)) or (bool(cells) and all(map(is_missing, cells)))
        return numeric and not _is_note(grid, row)

    def words(row: int) -> int:
        return sum(map(_is_name, grid.cells[row, columns].tolist()))

    top = filled[: min(len(filled) // 2 + 1, 200)].tolist()
    header = max(top, key=words)
    rows = filled[filled > header] if words(header) else filled
    first = next((n for n, row in enumerate(rows) if is_data(row)), len(rows))
    last = next((n for n in reversed(range(len(rows))) if is_data(rows[n])), -1)
    rows = rows[first : last + 1]
    comments = [str(cell).startswith("#") and not is_missing(cell) for cell in grid.column(0, rows)]
    return np.array([row for row, odd in zip(rows, comments, strict=True) if not odd or is_data(row)], int)


def _holds_numbers(cells: Sequence[Cell]) -> bool:
    numbers = sum(map(_is_value, cells))
    return numbers > 0 and numbers >= sum(map(_is_text, cells))


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or cell == UNSAVED_FORMULA


def _is_text(cell: Cell) -> bool:
    return not is_missing(cell) and not _is_value(cell)


def _is_name(cell: Cell) -> bool:
    # x, nd and inf are names of series as well as spellings of values.
    return _is_text(cell) or cell in ("x", "X", "inf", "INF", "nd", "nc")


def _is_note(grid: Grid, row: int) -> bool:
    """A total, a source or a row of codes, by its first word."""
    label = next((cell for cell in grid.cells[row].tolist() if cell != "" and not is_number(cell)), "")
    is_error = isinstance(label, str) and re.match(r"#\S+[!?]$", label) is not None
    return isinstance(label, str) and _is_text(label) and not is_error and re.match(_NOTE, label) is not None
