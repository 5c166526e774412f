"""Rows of data told from titles, units, totals and notes, where no dates tell them apart."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from bvarlang.formats.cells.grid import UNSAVED_FORMULA, Cell, Grid
from bvarlang.formats.cells.numerals import is_missing, is_number

_NOTE = (
    r"(?i)#|\W*(?:total|sum|summe|gesamt|mean|average|avg|median|min|max|std|count|observation"
    r"|source|quelle|note|transform|tcode|code|factor|unit)s?\b"
)
_ERROR = r"#\S+[!?]|Err:\d+"
_NAMES_LIKE_VALUES = ("x", "inf", "nd", "nc")
_SAMPLED_ROWS = 40
_LOWEST_HEADER = 200


def numeric_rows(grid: Grid) -> np.ndarray:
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
