"""Whole tables as CSV and Excel files. Numbers keep all their digits, and text never becomes a formula."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from math import isfinite, isnan
from typing import Any, BinaryIO

from bvarlang.common.outcome import distinct
from bvarlang.output.tables.sheet import ResultGrid, Sheet

_SHEET_ROWS = 1_048_576
_SHEET_NAME_LENGTH = 31
_FORMULA = re.compile(r"\s*[=+@-]")
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,11})(\.[0-9]+)?")


def write_csv(file: BinaryIO, grid: ResultGrid) -> None:
    labels = [*_header(grid), *(label for axis in grid.down for label in axis.labels)]
    # Excel needs the byte-order mark to read UTF-8, and some programs trip on it, so it comes only if needed.
    encoding = "utf-8" if all(map(str.isascii, labels)) else "utf-8-sig"
    safe = {label: _defused(label) for label in labels}
    text = io.TextIOWrapper(file, encoding, newline="")
    writer = csv.writer(text)
    writer.writerow(safe[label] for label in _header(grid))
    writer.writerows([*(safe[label] for label in row), *numbers] for row, numbers in _rows(grid))
    text.detach()


def write_xlsx(
    file: BinaryIO, grids: Mapping[str, ResultGrid], for_readers: Mapping[str, Sheet] | None = None
) -> None:
    """A sheet for each grid, and further ones for the rows that Excel's limit leaves over.

    Those `for_readers` show the decimals that they have there, with their title and notes below.
    """
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    taken = {"history"}  # Excel keeps this name for itself
    for name, grid in grids.items():
        rows, shown = _rows(grid), (for_readers or {}).get(name)
        for _ in range(0, max(1, len(grid.values)), _SHEET_ROWS - 1):
            sheet = book.create_sheet(distinct(re.sub(r"\W", "_", name), taken, _SHEET_NAME_LENGTH))
            sheet.freeze_panes = f"{get_column_letter(len(grid.down) + 1)}2"
            texts = [(axis.name, *axis.labels) for axis in grid.down] + [(t,) for t in grid.across.labels]
            for column, labels in enumerate(texts, start=1):
                sheet.column_dimensions[get_column_letter(column)].width = min(
                    50, 3 + max(9, *map(len, labels))
                )
            sheet.append([_text_cell(sheet, label, Font(bold=True)) for label in _header(grid)])
            for at, (row, numbers) in enumerate(islice(rows, _SHEET_ROWS - 1)):
                if shown:
                    numbers = [_number_cell(sheet, *it) for it in zip(numbers, shown.cells[at], strict=True)]
                sheet.append([*(_label_cell(sheet, label) for label in row), *numbers])
            for line in ("", f"{shown.title}.", *shown.notes) if shown else ():
                sheet.append([_text_cell(sheet, line)] if line else [])
    book.save(file)


def _header(grid: ResultGrid) -> list[str]:
    return [*(axis.name for axis in grid.down), *grid.across.labels]


def _rows(grid: ResultGrid) -> Iterator[tuple[tuple[str, ...], list[float | str | None]]]:
    for labels, row in zip(grid.row_labels(), grid.values, strict=True):
        numbers = row.astype(float).tolist()
        yield (
            labels,
            [n if isfinite(n) else None if isnan(n) else "Inf" if n > 0 else "-Inf" for n in numbers],
        )


def _defused(label: str) -> str:
    """CSV cannot mark a cell as text, except by the apostrophe that spreadsheets know."""
    return f"'{label}" if _FORMULA.match(label) and not _NUMBER.fullmatch(label) else label


def _label_cell(sheet: Any, label: str) -> Any:
    if label.isdecimal() and _NUMBER.fullmatch(label):
        return int(label)
    return label if label[:1].isalnum() else _text_cell(sheet, label)


def _number_cell(sheet: Any, number: float | str | None, printed: str) -> Any:
    """The cell keeps every digit, and shows those that are printed."""
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, number)
    if _NUMBER.fullmatch(printed.strip()):
        cell.number_format = f"{0:.{len(printed.strip().partition('.')[2])}f}"
    return cell


def _text_cell(sheet: Any, text: str, font: Any = None) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "s"
    cell.quotePrefix = bool(_FORMULA.match(text))  # it stays text when the cell is edited
    if font:
        cell.font = font
    return cell
