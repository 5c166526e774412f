"""Finds the names above a grid's data, and checks that the fields of each line match them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from bvarlang.common.errors import BvarError, Message, counted
from bvarlang.data.dates.date_column import Dates, is_date_header
from bvarlang.formats.cells import date_spellings
from bvarlang.formats.cells.grid import Grid, cell_text, shown
from bvarlang.formats.cells.numerals import is_number

VALUE_HEADER = r"(?i)(?:obs[_ ]?)?values?(?::.*)?|observation value|wert|valeur|valore?|price"
_HIGHEST_HEADER = 200  # rows above the data
_MOST_LABELS = 80
_FEWEST_TO_COMPARE = 12


def header_rows(
    grid: Grid, body: np.ndarray, date_columns: Sequence[int]
) -> tuple[list[int], list[list[str]]]:
    """The rows that name the series, the main one first: their places, and their names by column.

    A series answers to its code and to its description alike, so no guess between them can do harm.
    """
    first, counts = int(body.min()), grid.field_counts
    width = grid.cells.shape[1] if counts is None else int(counts[body].max())
    rows, merits = {}, {}
    for row in range(max(0, first - _HIGHEST_HEADER), first):
        cells = grid.cells[row].tolist()
        names = ["" if column in date_columns else cell_text(cell) for column, cell in enumerate(cells)]
        for column in date_columns:  # FRED's add-in puts each ticker above its dates, and "value" beside them
            if column + 1 < width and not names[column + 1] and grid.cells[first - 1, column + 1] == "value":
                names[column + 1] = cell_text(cells[column])
        # A title falls into fields too, wherever it holds the separator.
        fits = counts is None or counts[row] == width
        if any(names) and (fits or grid.separator != " "):
            words = {name for name in names[:width] if name[:1].isalpha() or (name and not is_number(name))}
            dated = any(is_date_header(cells[column]) for column in date_columns)
            merits[row] = len(words), fits, dated, sum(map(bool, names)), sum(map(str.isidentifier, words))
            rows[row] = names
    if not rows:
        return [], [[""] * grid.cells.shape[1]]
    main = max(rows, key=merits.__getitem__)
    named = sum(map(bool, rows[main][:width]))
    others = [row for row in rows if row != main and sum(map(bool, rows[row])) * 2 > named]
    return [main, *others], [rows[main], *(_without_groups(rows[row], rows[main]) for row in others)]


def with_names_above_dates(
    grid: Grid, headers: list[list[str]], dates: Dates, has_numbers: Callable[[int], bool]
) -> list[list[str]]:
    """A table's only series also answers to what stands above its dates, where some providers name it."""
    width, first = grid.cells.shape[1], int(dates.rows[0])
    series = list(islice((n for n in range(width) if n != dates.column and has_numbers(n)), 2))
    if len(series) != 1:
        return headers
    above = map(cell_text, grid.column(dates.column, slice(max(first - _MOST_LABELS, 0), first)))
    names = [text for text in above if text and not is_number(text) and not is_date_header(text)]
    rows = [[name if column == series[0] else "" for column in range(width)] for name in names]
    own = headers[0][series[0]]
    return [*headers, *rows] if own and not re.fullmatch(VALUE_HEADER, own) else [*rows[::-1], *headers]


def label_rows(
    grid: Grid,
    body: np.ndarray,
    headers: Sequence[int],
    date_columns: Sequence[int],
    has_numbers: Callable[[int], bool],
) -> list[Sequence[str]]:
    """Every row above the data. A label reaches over the series to its right that have none, as if merged."""
    if grid.labels:
        return list(grid.labels)
    first, counts, rows = int(body.min()), grid.field_counts, []
    for row in range(max(0, first - _MOST_LABELS), first):
        # The fields of a title stand above no column in particular.
        if not headers or (counts is not None and counts[row] != counts[headers[0]]):
            continue
        cells = grid.cells[row].tolist()
        labels = ["" if column in date_columns else cell_text(cell) for column, cell in enumerate(cells)]
        for column in range(1, len(labels)):
            if labels[column - 1] and not labels[column] and has_numbers(column):
                labels[column] = labels[column - 1]
        rows.append(labels)
    return [labels for labels in rows if any(labels)]


def realigned(grid: Grid, rows: np.ndarray, dated_first: bool) -> Grid | None:
    """R's write.table gives its row names no header, so the other headers stand one too far left.

    So does a table that is aligned by spaces, with nothing above its dates (`dated_first`).
    """
    header = int(rows.min()) - 1
    if grid.field_counts is None or header < 0 or grid.cells[header, 0] == "":
        return None
    width = int(grid.field_counts[header])
    if (grid.field_counts[rows] != width + 1).any() or not any(map(is_number, grid.column(width, rows))):
        return None
    numbers = [date_spellings.figure(label) for label in grid.column(0, np.sort(rows))]
    are_dates = dated_first and (grid.separator in " \t" or width == 1)
    if None not in numbers and not are_dates and (np.diff(np.array(numbers)) != 1).any():
        return None
    second = grid.cells[rows[0], 1]
    if is_date_header(grid.cells[header, 0]) and (
        is_number(second) or not date_spellings.spelled(second, True)
    ):
        return None
    cells, field_counts = grid.cells.copy(), grid.field_counts.copy()
    cells[header, : width + 1] = ["", *cells[header, :width].tolist()]
    field_counts[header] += 1
    return replace(grid, cells=cells, field_counts=field_counts)


def check_later_headers(grid: Grid, rows: np.ndarray, names: Sequence[str]) -> None:
    """Tables pasted below each other may not keep their columns in one order."""
    between = np.ones(len(grid.cells), dtype=bool)
    between[rows] = between[: rows.min()] = between[rows.max() :] = False
    known = set(filter(None, names))
    for row in np.flatnonzero(between).tolist():
        for column, cell in enumerate(grid.cells[row].tolist()):
            if cell in known and names[column] not in ("", cell) and not is_number(cell):
                raise BvarError(
                    f"{grid.where(row, column)} starts a table whose columns differ from those above it",
                    remedy="Keep one table, with one column for each series.",
                )


def check_field_counts(grid: Grid, rows: np.ndarray, headers: Sequence[int]) -> list[Message]:
    """A line with a field too many or too few has its numbers under the wrong names."""
    if grid.field_counts is None or not headers:
        return []
    width, counts = int(grid.field_counts[list(headers)].max()), grid.field_counts[rows]
    for row in rows[counts > width].tolist():
        if any(map(is_number, grid.cells[row, width:].tolist())):
            raise BvarError(
                _mismatch(grid, row, width),
                remedy="Name every column, and put quotes around any field that holds the separator.",
            )
    usual = min(width, int(np.sort(counts)[len(counts) // 2]))
    # A line with a date alone is plainly empty.
    short = np.sort(rows[(counts < usual) & ((counts > 1) | (rows == len(grid.cells) - 1))]).tolist()
    if not short:
        return _cut_number(grid, rows)
    if grid.unterminated and short == [len(grid.cells) - 1]:
        remedy = "Download or save the file again, or remove that line."
        raise BvarError(f"{_mismatch(grid, short[0], width)}: the file seems truncated", remedy=remedy)
    if grid.separator == " ":
        raise BvarError(_mismatch(grid, short[0], width), remedy="Write NA for each missing value.")
    return [Message("warning", f"{_mismatch(grid, short[0], width)}; its last columns are taken as empty")]


def _mismatch(grid: Grid, row: int, width: int) -> str:
    assert grid.field_counts is not None
    return f"{grid.where(row, 0)} has {counted(grid.field_counts[row], 'field')}, but the header has {width}"


def _cut_number(grid: Grid, rows: np.ndarray) -> list[Message]:
    """A download that stopped inside its last number leaves that number short of decimals."""
    if not grid.unterminated or rows.max() != len(grid.cells) - 1 or len(rows) < _FEWEST_TO_COMPARE:
        return []
    *others, last = grid.column(grid.cells.shape[1] - 1, np.sort(rows)[-_FEWEST_TO_COMPARE:])
    decimals = {len(str(cell).replace(",", ".").partition(".")[2]) for cell in others}
    if (
        len(decimals) > 1
        or len(str(last).replace(",", ".").partition(".")[2]) >= decimals.pop() - 1
        or not last
    ):
        return []
    return [Message("warning", f"{grid.title} ends in {shown(last)} with no line end: it may be truncated")]


def _without_groups(names: Sequence[str], main: Sequence[str]) -> list[str]:
    """A name that spans several columns, as a merged cell does, names none of them."""
    spanning = [not following and bool(below) for following, below in zip(names[1:], main[1:], strict=True)]
    return ["" if spans else name for name, spans in zip(names, [*spanning, False], strict=True)]
