"""Reads a data file of any format, or a DataFrame, into a `Source`."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

from bvarlang.common.errors import BvarError, Message, Notify
from bvarlang.common.text import decode
from bvarlang.data.source import Source
from bvarlang.data.tables.layout import table_of
from bvarlang.data.tables.table import DataTable
from bvarlang.formats.cells.grid import Grid
from bvarlang.formats.delimited import read_grid
from bvarlang.formats.files import EXTENSIONS, WORKBOOKS, foreign_format, format_of, out_of_memory, read_bytes
from bvarlang.formats.frames import TITLE, frame_grid

if TYPE_CHECKING:
    from bvarlang.formats.workbook import Workbook

# Sheets that together hold one set of data: one for each frequency, or ALFRED's for successive vintages.
_PART_OF_THE_DATA = r"(?i)\s*(?:data_[dwmqy]|vintages starting .*)\s*"
_TOP_OF_A_SHEET = "1:200"


def read_source(
    path: Path,
    notify: Notify,
    *,
    sheet: str | int | None = None,
    cell_range: str | None = None,
    missing_value: float | None = None,
    folders: Sequence[Path] = (),
) -> Source:
    """`sheet` and `cell_range` apply to workbooks alone. A script may call others that lie in `folders`."""
    try:
        content, extension = read_bytes(path), path.suffix.lower()
        form = format_of(content) or (extension if extension in (".m", ".mat") else ".csv")
        if form in WORKBOOKS:
            from bvarlang.formats.workbook import Workbook

            source = workbook_source(Workbook(content, path.name), sheet, cell_range)
        elif form in (".m", ".mat"):
            source = Source(path.name, _variables(path, form, notify, folders))
        elif form == ".dta":
            from bvarlang.formats.stata import stata_grid

            source = Source(path.name, [_only_table(stata_grid(content, path.name))])
        else:
            source = Source(path.name, [_text_table(content, path)])
    except MemoryError:
        raise out_of_memory(path.name) from None
    if form != extension and extension in EXTENSIONS:
        notify(Message("notice", f"{path.name} is really a {form} file, and is read as one"))
    return replace(source, checksum=hashlib.sha256(content).hexdigest(), missing_value=missing_value)


def workbook_source(
    workbook: Workbook, sheet: str | int | None = None, cell_range: str | None = None
) -> Source:
    @cache
    def table(sheet: str, cells: str | None) -> DataTable | None:
        return table_of(workbook.grid(sheet, cells))

    stand_ins, others = [], []
    if sheet is not None:
        chosen = [workbook.choose(sheet)]
    elif not (chosen := [sheet for sheet in workbook.sheets if re.fullmatch(_PART_OF_THE_DATA, sheet)]):
        # A range belongs to one sheet, which is the first unless another is named.
        stand_ins = [] if cell_range else workbook.visible_sheets
        chosen, others = (workbook.visible_sheets or workbook.sheets)[:1], workbook.visible_sheets[1:]
    tables = [found for sheet in chosen if (found := table(sheet, cell_range))]
    if not tables and not any(table(sheet, None) for sheet in stand_ins):
        raise _no_numbers(workbook.name if stand_ins else workbook.grid(chosen[0], cell_range).title)
    sheets = {name: partial(table, name, cell_range if name in chosen else None) for name in workbook.sheets}
    previews = {name: partial(table, name, _TOP_OF_A_SHEET) for name in others}
    return Source(workbook.name, tables, sheets, stand_ins, previews=previews)


def frame_source(
    frame: object, notify: Notify, *, missing_value: float | None = None, title: str = TITLE
) -> Source:
    """A pandas DataFrame or Series, or a mapping from names to arrays."""
    grid = frame_grid(frame, title)
    checksum = hashlib.sha256(repr(grid.cells.tolist()).encode(errors="replace")).hexdigest()
    return Source(grid.title, [_only_table(grid)], checksum=checksum, missing_value=missing_value)


def csv_source(content: bytes, name: str) -> Source:
    """A CSV file that is held in memory."""
    return Source(name, [_text_table(content, Path(name))], checksum=hashlib.sha256(content).hexdigest())


def _text_table(content: bytes, path: Path) -> DataTable:
    try:
        return _only_table(read_grid(decode(content), path.name))
    except BvarError as fault:
        if foreign := foreign_format(path):
            raise foreign from None
        if path.suffix.lower() not in (".xls", ".xlsx"):
            raise
        message = f"{path.name} is not an Excel workbook. Read as text: {fault.message}"
        raise BvarError(
            message, remedy="Download it again, or save it from a spreadsheet as .xlsx."
        ) from None


def _only_table(grid: Grid) -> DataTable:
    table = table_of(grid)
    if table is None:
        raise _no_numbers(grid.title)
    if table.fault and not table.other_frequencies:
        raise table.fault
    return table


def _no_numbers(title: str) -> BvarError:
    remedy = "Give each series a column, with its name above its numbers."
    return BvarError(f"{title} holds no rows of numbers", remedy=remedy)


def _variables(path: Path, form: str, notify: Notify, folders: Sequence[Path]) -> list[DataTable]:
    from bvarlang.data.tables.matlab_variables import tables_of

    if form == ".m":
        from bvarlang.matlab.script import run_script

        return tables_of(run_script(path, notify, folders), path.name)
    from bvarlang.formats.mat.reader import read_variables

    return tables_of(read_variables(path), path.name)
