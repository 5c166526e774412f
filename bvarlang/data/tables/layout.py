"""A grid to a table: which rows are data, which rows name the series, and which are titles and notes."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache
from itertools import pairwise

import numpy as np

from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.dates.date_column import Dates, find_dates, has_numbers, header_texts, is_date_header
from bvarlang.data.dates.elapsed_time import is_stata_header
from bvarlang.data.dates.frequency import Timeline, as_events, spacing_fault
from bvarlang.data.dates.from_neighbours import YEAR
from bvarlang.data.tables import reshaping
from bvarlang.data.tables.aliases import Aliases
from bvarlang.data.tables.headers import (
    check_field_counts,
    check_later_headers,
    header_rows,
    label_rows,
    realigned,
)
from bvarlang.data.tables.table import Table
from bvarlang.data.tables.undated_rows import is_note, is_text, numeric_rows
from bvarlang.errors import BvarError, Message, counted, listed
from bvarlang.formats.cells.date_spellings import excel_day, figure
from bvarlang.formats.cells.grid import (
    UNSAVED_FORMULA,
    UNSAVED_FORMULA_REMEDY,
    Column,
    Grid,
    cell_text,
    shown,
)
from bvarlang.formats.cells.numerals import decimal_marks, is_number, read_column

_LATEST_DOUBTFUL_YEAR = 1975
_FEWEST_LABELS = 6


@dataclass
class _Body:
    """The rows of a grid that are data, in date order, and what there is to say of them."""

    rows: np.ndarray
    calendar: Calendar = Calendar()
    date_columns: Sequence[int] = ()
    fault: BvarError | None = None
    messages: list[Message] = field(default_factory=list)
    event_days: np.ndarray | None = None  # the calendar's row for each of `rows`, where they are events
    skips: BvarError | None = None


def table_of(grid: Grid) -> Table | None:
    """The table that the grid holds, or None if it holds no numbers."""
    dates = find_dates(grid)
    if reshaped := reshaping.one_column_a_series(grid, dates):
        grid, dates = reshaped, find_dates(reshaped)
    bodies = _dated_bodies(grid, dates) if dates else [_undated_body(grid)]
    body, rows = bodies[0], np.sort(dates[0].rows) if dates else bodies[0].rows
    if not len(rows):
        return None
    messages = []
    if shifted := realigned(grid, rows):
        grid, text = shifted, f"{grid.title} has no header for its first column, which is taken for row names"
        messages.append(Message("notice", text))
    places, headers = header_rows(grid, rows, body.date_columns)
    if places and not body.calendar.dated and (grid.cells[min(places) + 1 : rows[0]] != "").any():
        text = f"row 1 is {grid.where(rows[0], 0)}; what stands above it is taken for names and units"
        messages.append(Message("notice", text))
    labels = label_rows(grid, rows, body.date_columns, _number_test(grid, rows, body.date_columns))
    aliases = Aliases([*labels, *reshaping.labels_of_one_series(grid, dates)])
    for each in bodies:
        try:
            each.messages += messages + check_field_counts(grid, each.rows, places)
            check_later_headers(grid, rows[rows <= each.rows.max()], headers[0])
        except BvarError as fault:
            each.fault = fault
        if not reshaped and not grid.named:
            _skip_empty_start(grid, each)
    first, *others = (_table(grid, each, headers, aliases) for each in bodies)
    return replace(first, other_frequencies=others)


def _table(grid: Grid, body: _Body, headers: Sequence[Sequence[str]], aliases: Aliases) -> Table:
    rows = len(body.rows) if body.event_days is None else int(body.event_days[-1]) + 1

    @cache
    def file_mark() -> str | None:
        others = [column for column in range(grid.cells.shape[1]) if column not in body.date_columns]
        marks = set().union(*(decimal_marks(grid.column(column, body.rows)) for column in others))
        return marks.pop() if len(marks) == 1 else None

    def read(column: int) -> Column:
        cells = grid.column(column, body.rows)
        found = read_column(cells, file_mark, lambda row: grid.where(body.rows[row], column), grid.separator)
        if (days := body.event_days) is None:
            return found
        values = np.full(rows, np.nan)
        values[days] = found.values
        return Column(values, {int(days[row]): reason for row, reason in found.reasons.items()}, found.doubt)

    return Table(
        grid.title,
        body.calendar,
        rows,
        headers,
        read,
        body.fault,
        body.messages,
        aliases,
        _number_test(grid, body.rows, body.date_columns),
        skips=body.skips,
    )


def _number_test(grid: Grid, rows: np.ndarray, date_columns: Sequence[int]) -> Callable[[int], bool]:
    @cache
    def holds_numbers(column: int) -> bool:
        cells = (grid.cells[row, column] for row in rows[::-1])
        return column not in date_columns and any(
            is_number(c) or c == UNSAVED_FORMULA for c in cells if c != ""
        )

    return holds_numbers


def _skip_empty_start(grid: Grid, body: _Body) -> None:
    """Dynare counts rows from the first that holds a number. To it, `NaN` in a text file is one."""

    def counts(row: int) -> bool:
        cells = enumerate(grid.cells[row].tolist())
        return any(
            not isinstance(cell, str)
            or cell == UNSAVED_FORMULA
            or (column not in body.date_columns and re.search(r"\d", cell) is not None)
            or (grid.separator != "" and cell.lower() == "nan")
            for column, cell in cells
        )

    empty = next((n for n, row in enumerate(body.rows) if counts(row)), 0)
    if not empty or body.fault or (body.calendar.periods_per_year or 0) > 12:
        return
    if not body.calendar.dated:
        text = f"row 1 is {grid.where(body.rows[0], 0)}, which holds no numbers; Dynare would not count it"
    else:
        body.rows, body.calendar = (
            body.rows[empty:],
            replace(body.calendar, start=body.calendar.start + empty),
        )
        text = (
            f"{grid.title} opens with {counted(empty, 'row')} of no numbers, so row 1 is "
            f"{body.calendar.label(0)}, as in Dynare"
        )
    body.messages.append(Message("notice", text))


def _dated_bodies(grid: Grid, found: Sequence[Dates]) -> list[_Body]:
    """One for each frequency in the column of dates, the commonest first."""
    dates = found[0]
    timelines = [dates.timeline] + [
        other
        for other in dates.timeline.other_frequencies
        if any(has_numbers(grid, row, dates.column) for row in dates.rows[other.cells])
    ]
    bodies = [_dated_body(grid, found, timeline) for timeline in timelines]
    for body in bodies if len(bodies) > 1 else ():
        others = counted(sum(len(other.rows) for other in bodies if other is not body), "row")
        text = f"{grid.title} is read as {body.calendar.adjective}, without its {others} of other periods"
        body.messages.append(Message("notice", text))
    return bodies


def _dated_body(grid: Grid, found: Sequence[Dates], spaced: Timeline) -> _Body:
    dates, events = found[0], as_events(spaced)
    timeline = events or spaced
    order = np.argsort(timeline.rows, kind="stable")
    rows = dates.rows[timeline.cells][order]
    body = _Body(rows, timeline.calendar, [other.column for other in found if not other.figures])
    try:
        body.messages += _undated_rows(grid, dates)
        spacing = replace(spaced, unread=dates.timeline.unread)
        fault = spacing_fault(spacing, dates.cells, lambda cell: grid.where(dates.rows[cell], dates.column))
        if events:
            body.event_days, body.skips = events.rows[order], _uneven_days(grid.title, fault)
        elif fault:
            raise fault
        body.messages += _other_dates(grid, dates, found[1:]) + _doubtful_day_numbers(grid, dates)
    except BvarError as error:
        body.fault = error
    if dates.read_as:
        start = body.calendar.label(0)
        text = f"the dates of {grid.title} are read as {dates.read_as}, so they start in {start}"
        body.messages.append(Message("notice", text))
    if (np.diff(rows) < 0).any():
        text = f"{grid.title} is not in date order; its rows are counted from the earliest date"
        body.messages.append(Message("notice", text))
    if holidays := timeline.calendar.holidays:
        days = listed(map(str, np.array(holidays, dtype="M8[D]")), most=3)
        body.messages.append(Message("warning", f"{grid.title} skips {days}; these are taken for holidays"))
    return body


def _uneven_days(title: str, fault: BvarError | None) -> BvarError:
    remedy = "If they are the days of events, gather them in bvar_data, as in monthly(x, sum)."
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
    day = excel_day(cell, grid.counts_from_1904) if figure(cell) else None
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
    elif _labels_fall(grid, body.rows, column):
        text = (
            f"labels such as {shown(cell)} in {where} fall from row to row and cannot be read as dates, "
            "so the order of the rows is in doubt: they are taken as they come, the oldest first"
        )
        body.messages.append(Message("warning", text))
    elif (
        directions == {1}
        or (is_text(cell) and any(map(is_date_header, headers)))
        or (declared and not any(figure(label) in (0, 1) for label in grid.column(column, body.rows[:1])))
    ):
        hint = ""
        if abs(figure(cell) or np.inf) < 1000:
            hint = ". If they are Stata's quarters or months, head the column qdate or mdate."
        body.messages.append(Message("warning", f"{text}, so the rows are taken as they come{hint}"))


def _labels_fall(grid: Grid, rows: np.ndarray, column: int) -> bool:
    """Numbers, or texts with numbers in them, in a column that seems to label the rows."""
    names = [cell for cell in grid.column(column, slice(rows[0])) if cell != ""]
    is_first = not (grid.cells[rows[0], :column] != "").any()
    is_headed = any(is_date_header(name) or is_stata_header(str(name)) for name in names)
    # A frame keeps its old row numbers when it is turned round on purpose.
    if len(rows) < _FEWEST_LABELS or not (is_headed or (is_first and (names or not grid.named))):
        return False
    labels = grid.column(column, rows)
    numbers = [number for number in map(figure, labels) if number is not None]
    if len(numbers) == len(labels):
        with np.errstate(all="ignore"):
            steps = np.diff(numbers)
        if is_headed or not names:
            return bool(np.mean(steps <= 0) > 0.9 and np.mean(steps < 0) > 0.05 and numbers[-1] < numbers[0])
        return bool(np.mean(steps == -1) > 0.7)
    if not all(is_text(label) for label in labels):
        return False
    keys = [[int(digits) for digits in re.findall(r"\d{1,20}", cell_text(label))] for label in labels]
    return bool(np.mean([later < earlier for earlier, later in pairwise(keys)]) > 0.7)
