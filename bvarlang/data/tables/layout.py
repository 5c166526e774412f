"""Turns a grid into a table, by deciding which rows are data, which name the series, and which are notes."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from bvarlang.common.errors import BvarError, Message, counted
from bvarlang.data.dates.date_column import Dates, find_dates, is_date_header
from bvarlang.data.tables import reshaping, side_by_side
from bvarlang.data.tables.aliases import Aliases
from bvarlang.data.tables.dated_rows import dated_bodies
from bvarlang.data.tables.headers import (
    check_field_counts,
    check_later_headers,
    header_rows,
    label_rows,
    realigned,
    with_names_above_dates,
)
from bvarlang.data.tables.table import Body, DataTable
from bvarlang.data.tables.undated_rows import undated_body
from bvarlang.formats.cells.grid import UNSAVED_FORMULA, Column, Grid
from bvarlang.formats.cells.numerals import decimal_marks, is_number, read_column


def table_of(grid: Grid, may_skip: bool = False) -> DataTable | None:
    """The table that the grid holds, or None if it holds no numbers.

    Under `may_skip`, a period that the dates leave out is a missing value, and not a fault.
    """
    dates = find_dates(grid)
    if blocks := [
        table for block in side_by_side.blocks_of(grid, dates) if (table := table_of(block, may_skip=True))
    ]:
        return side_by_side.lined_up(grid.title, blocks)
    if reshaped := reshaping.one_column_a_series(grid, dates):
        grid, dates = reshaped, find_dates(reshaped)
    bodies = dated_bodies(grid, dates, may_skip) if dates else [undated_body(grid)]
    body, rows = bodies[0], np.sort(dates[0].rows) if dates else bodies[0].rows
    if not len(rows):
        return None
    messages = list(grid.notes)
    if shifted := realigned(grid, rows, dated_first=bool(dates) and dates[0].column == 0):
        grid, text = shifted, f"{grid.title} has no header for its first column, which is taken for row names"
        messages.append(Message("notice", text))
    places, headers = header_rows(grid, rows, body.date_columns)
    has_numbers = _number_test(grid, rows, body.date_columns)
    if dates and not reshaped:
        headers = with_names_above_dates(grid, headers, dates[0], has_numbers)
    if places and not body.calendar.dated and (grid.cells[min(places) + 1 : rows[0]] != "").any():
        text = f"row 1 is {grid.where(rows[0], 0)}; what stands above it is taken for names and units"
        messages.append(Message("notice", text))
    labels = label_rows(grid, rows, places, body.date_columns, has_numbers)
    aliases = Aliases([*labels, *reshaping.labels_of_one_series(grid, dates)])
    for each in bodies:
        try:
            each.messages += messages + check_field_counts(grid, each.rows, places)
            check_later_headers(grid, rows[rows <= each.rows.max()], headers[0])
        except BvarError as fault:
            each.fault = fault
        if not (reshaped or grid.named or may_skip):
            _skip_empty_start(grid, each)
    doubts = _names_of_dates(grid, headers, dates[0]) if len(headers) > len(places) and dates else {}
    first, *others = (_table(grid, each, headers, aliases, doubts) for each in bodies)
    return replace(first, other_frequencies=others)


def _names_of_dates(grid: Grid, headers: Sequence[Sequence[str]], dates: Dates) -> dict[int, str]:
    """Dates such as 1990 are a series too, but the name above them may be meant for the values."""
    if not (name := headers[0][dates.column]) or is_date_header(name):
        return {}
    text = (
        f"{name} is read as the column that holds the dates of {grid.title}. "
        "If it names the values beside them, move the name above those."
    )
    return {dates.column: text}


def _table(
    grid: Grid, body: Body, headers: Sequence[Sequence[str]], aliases: Aliases, doubts: Mapping[int, str]
) -> DataTable:
    rows = len(body.rows) if body.days is None else int(body.days[-1]) + 1

    @cache
    def file_mark() -> str | None:
        others = [column for column in range(grid.cells.shape[1]) if column not in body.date_columns]
        marks = set().union(*(decimal_marks(grid.column(column, body.rows)) for column in others))
        return marks.pop() if len(marks) == 1 else None

    def read(column: int) -> Column:
        cells = grid.column(column, body.rows)
        found = read_column(cells, file_mark, lambda row: grid.where(body.rows[row], column), grid.separator)
        if column in doubts:
            found = replace(found, doubt=doubts[column])
        if (days := body.days) is None:
            return found
        values = np.full(rows, np.nan)
        values[days] = found.values
        return Column(values, {int(days[row]): reason for row, reason in found.reasons.items()}, found.doubt)

    return DataTable(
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
        if column in date_columns:
            return False
        cells = (grid.cells[row, column] for row in rows[::-1])
        return any(is_number(cell) or cell == UNSAVED_FORMULA for cell in cells if cell != "")

    return holds_numbers


def _skip_empty_start(grid: Grid, body: Body) -> None:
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
    calendar = body.calendar
    if not empty or body.fault or calendar.daily:  # a holiday keeps its row number
        return
    if calendar.dated:
        body.rows, body.calendar = body.rows[empty:], replace(calendar, start=calendar.period(empty).ordinal)
        rows, first = counted(empty, "row"), body.calendar.label(0)
        text = f"{grid.title} opens with {rows} of no numbers, so row 1 is {first}, as in Dynare"
    else:
        text = f"row 1 is {grid.where(body.rows[0], 0)}, which holds no numbers; Dynare would not count it"
    body.messages.append(Message("notice", text))
