"""Tells rows of data from titles, units, totals and notes, in a file that has no dates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bvarlang.common.errors import BvarError, Message
from bvarlang.common.periods import Period
from bvarlang.data.dates.date_column import has_numbers, header_texts, is_date_header
from bvarlang.data.dates.elapsed_time import is_stata_header
from bvarlang.data.dates.from_neighbours import YEAR
from bvarlang.data.tables.table import Body
from bvarlang.formats.cells.date_spellings import figure
from bvarlang.formats.cells.grid import (
    UNSAVED_FORMULA,
    UNSAVED_FORMULA_REMEDY,
    Cell,
    Grid,
    cell_text,
    shown,
)
from bvarlang.formats.cells.numerals import is_missing, is_number

_NOTE = (
    r"(?i)#|\W*(?:total|sum|summe|gesamt|mean|average|avg|median|min|max|std|count|observation"
    r"|source|quelle|note|transform|tcode|code|factor|unit)s?\b"
)
_ERROR = r"#\S+[!?]|Err:\d+"
_NAMES_LIKE_VALUES = ("x", "inf", "nd", "nc")
_SAMPLED_ROWS = 40
_LOWEST_HEADER = 200
_FEWEST_LABELS = 6


def undated_body(grid: Grid) -> Body:
    body = Body(np.arange(1, len(grid.cells)) if grid.named else _numeric_rows(grid))
    if not len(body.rows):
        return body
    left_out = body.rows[np.flatnonzero(np.diff(body.rows) > 1)[:1]] + 1
    following = int(body.rows[-1]) + 1
    if following < len(grid.cells) and has_numbers(grid, following, -1) and not is_note(grid, following):
        left_out = np.append(left_out, following)
    for row in left_out.tolist():
        text = (
            f"{grid.where(row, 0)} holds no data. The file has no dates, so that row is not "
            "counted as a period"
        )
        body.messages.append(Message("warning", text))
    for column in sorted(set(range(grid.cells.shape[1])) - set(grid.counters)):
        _check_unread_dates(grid, body, column)
    return body


def _check_unread_dates(grid: Grid, body: Body, column: int) -> None:
    """Rows that were meant to be dated may be out of order, or skip a period."""
    row = body.rows[len(body.rows) // 2]
    cell, where = grid.cells[row, column], grid.where(row, column)
    headers = header_texts(grid, column)[:1]
    declared = any(text.lower() in ("date", "dates", "year") for text in headers)
    if cell == UNSAVED_FORMULA:
        if declared or isinstance(grid.cells[body.rows[0], column], Period):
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
        always_fall = len(steps) >= 12 and (steps < 0).all() and all(map(float.is_integer, numbers))
        return bool(always_fall or np.mean(steps == -1) > 0.7)
    if not all(is_text(label) for label in labels):
        return False
    keys = [[int(digits) for digits in re.findall(r"\d{1,20}", cell_text(label))] for label in labels]
    return bool(np.mean([later < earlier for earlier, later in pairwise(keys)]) > 0.7)


def _numeric_rows(grid: Grid) -> np.ndarray:
    """From the first row of numbers below the names to the last, without empty rows and comments."""
    rows = np.flatnonzero((grid.cells != "").any(axis=1))
    sample = rows[len(rows) // 4 :: len(rows) // _SAMPLED_ROWS + 1]
    columns = [n for n in range(grid.cells.shape[1]) if _holds_numbers(grid.column(n, sample))]
    if not columns:
        return rows[:0]

    def cells(row: int) -> list[Cell]:
        whole = grid.cells[row].tolist()
        return [whole[column] for column in columns if whole[column] != ""]

    def names(row: int) -> int:
        return sum(map(_is_name, cells(row)))

    def is_data(row: int) -> bool:
        numbers = sum(map(_is_value, cells(row)))
        return bool(cells(row)) and numbers >= sum(map(is_text, cells(row))) and not is_note(grid, row)

    header = max(rows[: min(len(rows) // 2 + 1, _LOWEST_HEADER)].tolist(), key=names)
    rows = rows[rows > header] if names(header) else rows
    first = next(
        (n for n, row in enumerate(map(int, rows)) if is_data(row) and not _is_header(cells(row))), len(rows)
    )
    ends = (n for n in reversed(range(len(rows))) if is_data(rows[n]) and not _is_label(cells(rows[n])[0]))
    rows = rows[first : next(ends, -1) + 1]
    comments = [str(cell).startswith("#") for cell in grid.column(0, rows)]
    return np.array(
        [
            row
            for row, hashed in zip(rows.tolist(), comments, strict=True)
            if not (hashed and is_note(grid, row))
        ],
        int,
    )


def is_text(cell: Cell) -> bool:
    return not is_missing(cell) and not _is_value(cell)


def is_note(grid: Grid, row: int) -> bool:
    """A total, a source, a comment or a row of codes, by its first word, unless other rows share it."""
    labels = (
        (n, cell) for n, cell in enumerate(grid.cells[row].tolist()) if cell != "" and not is_number(cell)
    )
    column, label = next(labels, (0, ""))
    if not isinstance(label, str) or not is_text(label) or not re.match(_NOTE, label):
        return False
    return label[0] == "#" or grid.column(column, slice(max(row - 2, 0), row + 3)).count(label) < 3


def _holds_numbers(cells: Sequence[Cell]) -> bool:
    numbers = sum(map(_is_value, cells))
    return numbers > 0 and numbers >= sum(map(is_text, cells))


def _is_value(cell: Cell) -> bool:
    """A number, or what a spreadsheet writes where it could not work one out."""
    return is_number(cell) or cell == UNSAVED_FORMULA or re.fullmatch(_ERROR, str(cell)) is not None


def _is_name(cell: Cell) -> bool:
    return is_text(cell) or str(cell).lower() in _NAMES_LIKE_VALUES


def _is_header(cells: Sequence[Cell]) -> bool:
    """Names, units, or a rule of dashes. Text such as "ca. 1.5" is a spoilt number."""
    texts = [str(cell) for cell in cells]
    return all(not text.strip("-–—") or (_is_name(text) and not re.search(r"\d\.\d", text)) for text in texts)


def _is_label(cell: Cell) -> bool:
    return is_text(cell) and re.fullmatch(r"[^\d#]+", str(cell)) is not None
