"""Reads the sheets of an Excel workbook into grids of cells."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from bvarlang.common import limits
from bvarlang.common.errors import BvarError, did_you_mean, listed
from bvarlang.common.periods import Period
from bvarlang.formats.cells.grid import (
    UNSAVED_FORMULA,
    UNSAVED_FORMULA_REMEDY,
    Cell,
    Grid,
    check_size,
    check_unpacked_size,
    folded,
)
from bvarlang.formats.files import WORKBOOKS, format_of, read_bytes, reading
from bvarlang.formats.spreadsheet_xml import SpreadsheetXml

_RANGE = r"(?i)([A-Z]{1,3})?([1-9]\d{0,6})?(?::([A-Z]{1,3})?([1-9]\d{0,6})?)?"
_MOST_ROWS = 1_048_576  # of a sheet, in Excel
_PLACEHOLDERS = (0, time(0), datetime(1904, 1, 1))  # 0, also in the format of a date
_STRICT = b"http://purl.oclc.org/ooxml/"


class Workbook:
    """A workbook whose sheets are read on demand."""

    def __init__(self, content: bytes, name: str) -> None:
        self.name = name
        with reading(name, "workbook"):
            self._book = _book(content, name)
            hidden = self._book.hidden()
        self.sheets = list(hidden)
        self.visible_sheets = [sheet for sheet in hidden if not hidden[sheet]]
        if not self.sheets:
            raise BvarError(f"{name} has no sheet of cells")

    def sheet_named(self, name: str) -> str | None:
        loosely = (sheet for sheet in self.sheets if folded(sheet) == folded(name))
        return name if name in self.sheets else next(loosely, None)

    def choose(self, sheet: str | int) -> str:
        """The sheet of this name, or of this number counted from 1."""
        if isinstance(sheet, str) and (found := self.sheet_named(sheet)):
            return found
        if re.fullmatch(r"[1-9][0-9]{0,5}", str(sheet)) and int(sheet) <= len(self.sheets):
            return self.sheets[int(sheet) - 1]
        sheets = f"Its sheets are {listed(map(repr, self.sheets))}."
        remedy = f"{did_you_mean(str(sheet), self.sheets)} {sheets}".strip()
        raise BvarError(f"{self.name} has no sheet {sheet!r}", remedy=remedy)

    def grid(self, sheet: str, cell_range: str | None = None) -> Grid:
        rows, columns = _slices(cell_range) if cell_range else (slice(0, None), slice(0, None))
        with reading(self.name, "workbook"):
            cells = _rectangle(
                [cells[columns] for cells in self._book.rows(sheet, rows.stop)[rows]], self.name
            )

        def place(row: int, column: int) -> str:
            return f"cell {_letters(columns.start + column)}{rows.start + row + 1}"

        title = f"sheet {sheet!r} of {self.name}" if len(self.sheets) > 1 else self.name
        title += f" (xls_range {cell_range})" if cell_range else ""
        return Grid(title, cells, place, counts_from_1904=self._book.counts_from_1904)


def open_workbook(path: Path) -> Workbook:
    content = read_bytes(path)
    if format_of(content) not in WORKBOOKS:
        raise BvarError(f"{path.name} is not an Excel workbook", remedy="Save it as .xlsx.")
    return Workbook(content, path.name)


def read_cells(path: Path, sheet: str | int | None, cell_range: str | None) -> list[list[Cell | None]]:
    """The rows of a sheet from A1, or of a range, as far as they are filled: float, str, Period, None."""
    workbook = open_workbook(path)
    grid = workbook.grid(workbook.choose(1 if sheet is None else sheet), cell_range)
    for row, column in np.argwhere(grid.cells == UNSAVED_FORMULA)[:1]:
        message = f"{grid.where(row, column)} holds a formula with no saved value"
        raise BvarError(message, remedy=UNSAVED_FORMULA_REMEDY)
    return [[None if cell == "" else cell for cell in row] for row in grid.cells.tolist()]


class _Xlsx:
    def __init__(self, content: bytes, name: str) -> None:
        archive = _checked_archive(content, name)
        parts = archive.namelist()
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in parts else b""
        self._content, self._name = _transitional(archive) if _STRICT in settings else content, name
        # Some libraries store 0 for a formula, and ask Excel to work it out on opening.
        # Once Excel has done so, it leaves the chain of its calculations.
        asks = re.search(rb'fullCalcOnLoad="(?:1|true)"', settings) is not None
        self._has_placeholders = asks and "xl/calcChain.xml" not in parts
        self._formulas = self._load(data_only=False)
        self.counts_from_1904: bool = self._formulas.epoch.year == 1904

    def hidden(self) -> dict[str, bool]:
        return {sheet.title: sheet.sheet_state != "visible" for sheet in self._formulas.worksheets}

    def rows(self, sheet: str, most: int | None) -> list[list[Cell]]:
        rows, formulas = [], []
        for row, cells in enumerate(islice(self._cells(self._formulas[sheet]), most)):
            formulas += [(row, column) for column, cell in enumerate(cells) if cell.data_type == "f"]
            rows.append(_trimmed(cell.value for cell in cells))
        if not formulas:
            return rows
        # A formula whose result is empty text has the type "str"; one never worked out has none.
        saved = [
            [
                UNSAVED_FORMULA if cell.value is None and cell.data_type == "n" else cell.value
                for cell in cells
            ]
            for cells in islice(self._cells(self._values[sheet]), most)
        ]
        for row, column in formulas:
            value = saved[row][column]
            is_placeholder = self._has_placeholders and value in _PLACEHOLDERS
            rows[row][column] = UNSAVED_FORMULA if is_placeholder else _cell(value)
        return rows

    @cached_property
    def _values(self) -> Any:
        return self._load(data_only=True)

    def _load(self, data_only: bool) -> Any:
        from openpyxl import load_workbook

        return load_workbook(io.BytesIO(self._content), read_only=True, data_only=data_only, keep_links=False)

    def _cells(self, sheet: Any) -> Iterator[tuple[Any, ...]]:
        sheet.reset_dimensions()  # many writers state them wrongly
        count = 0
        for row, cells in enumerate(sheet.iter_rows()):
            count += len(cells)
            check_size(count, self._name)
            if row >= _MOST_ROWS:
                raise ValueError("it has more rows than a sheet can")
            yield cells


class _Xls:
    def __init__(self, content: bytes) -> None:
        import xlrd

        self._book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
        self.counts_from_1904 = bool(self._book.datemode)

    def hidden(self) -> dict[str, bool]:
        return {sheet.name: bool(sheet.visibility) for sheet in self._book.sheets()}

    def rows(self, sheet: str, most: int | None) -> list[list[Cell]]:
        rows = islice(self._book.sheet_by_name(sheet).get_rows(), most)
        return [_trimmed(map(self._value, cells)) for cells in rows]

    def _value(self, cell: Any) -> Any:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_DATE and abs(cell.value) < 600_000:
            return xlrd.xldate_as_datetime(cell.value, self._book.datemode)
        return cell.value


def _book(content: bytes, name: str) -> _Xlsx | _Xls | SpreadsheetXml:
    form = format_of(content)
    if form == ".xml":
        return SpreadsheetXml(content, name)
    return _Xlsx(content, name) if form == ".xlsx" else _Xls(content)


def _checked_archive(content: bytes, name: str) -> ZipFile:
    """Refuse what is too large or of another kind."""
    archive = ZipFile(io.BytesIO(content))
    parts = archive.infolist()
    check_unpacked_size(sum(part.file_size for part in parts), name)
    names = archive.namelist()
    if "[Content_Types].xml" not in names or "xl/workbook.bin" in names:
        remedy = "Unpack it, or open it in a spreadsheet and save it as .xlsx or .csv."
        raise BvarError(f"{name} is a zip archive, but not an .xlsx workbook", remedy=remedy)
    for part in parts:
        if part.file_size > 4 * limits.ARRAY_NUMBERS:
            with archive.open(part) as stream:
                cells = 0
                while block := stream.read(1 << 24):
                    cells += block.count(b"<c ") + block.count(b"<c>") + block.count(b"<si>")
                    check_size(cells, name)
    return archive


def _transitional(archive: ZipFile) -> bytes:
    """A Strict workbook in the ordinary form, from which it differs by the names of its schemas."""
    content = io.BytesIO()
    with ZipFile(content, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            part = re.sub(
                _STRICT + rb"(\w+)/", rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name)
            )
            copy.writestr(name, part)
    return content.getvalue()


def _cell(value: object) -> Cell:
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, date):
        return Period.of_day(value)
    return "" if value is None else str(value).strip()


def _trimmed(values: Iterable[object]) -> list[Cell]:
    cells = [_cell(value) for value in values]
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def _rectangle(rows: list[list[Cell]], name: str) -> np.ndarray:
    while rows and not any(cell != "" for cell in rows[-1]):
        rows.pop()
    width = max(map(len, rows), default=0)
    check_size(len(rows) * width, f"{name}, whose cells reach {_letters(max(width - 1, 0))}{len(rows)},")
    cells = np.full((len(rows), width), "", dtype=object)
    for number, row in enumerate(rows):
        cells[number, : len(row)] = row
    return cells


def _slices(cell_range: str) -> tuple[slice, slice]:
    """The rows and columns of `B2:D90`, `B:D`, `2:90` or `B2:D`. One cell is a range of one."""
    text = cell_range.replace("$", "").replace(" ", "")
    found = re.fullmatch(_RANGE, text, re.ASCII)
    if not found or not any(found.groups()):
        raise BvarError(f"{cell_range!r} is not a range of cells", remedy="Write it like B2:D90.")
    left, top, right, bottom = found.groups() if ":" in text else found.groups()[:2] * 2
    return _between(int(top or 1), int(bottom or 0)), _between(_index(left or "A"), _index(right or ""))


def _between(first: int, last: int) -> slice:
    """Counted from 1, in either order; a last of 0 is open."""
    return slice(min(first, last) - 1, max(first, last)) if last else slice(first - 1, None)


def _index(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)
