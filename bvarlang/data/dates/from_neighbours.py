"""Cells that are dates only by their neighbours: a quarter without its year, a day that lost its format."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime

from bvarlang.formats.cells import date_spellings
from bvarlang.formats.cells.grid import Cell, cell_text

YEAR = re.compile(r"(?<![\d.])(?:1[6-9]|20)\d\d(?!\d)")
_WHOLE_YEAR = re.compile(r"(?i)M13|Q0?5|annual(?: av\w+)?|year|jahr")


def is_part(cell: Cell) -> bool:
    """Such as Q2, M07 or March."""
    if not isinstance(cell, str) or not 0 < len(cell) < 16 or date_spellings.figure(cell) is not None:
        return False
    stamp = date_spellings.spelled(f"2000 {cell}")
    return stamp is not None and 0 < stamp.months < 12 and not date_spellings.spelled(cell)


def with_years(cells: Sequence[Cell], beside: Sequence[Cell]) -> list[Cell]:
    """Each part with the latest year that stands above it, or in the column `beside` it."""
    completed: list[Cell] = []
    year = ""
    for cell, neighbour in zip(cells, beside, strict=True):
        if found := YEAR.search(cell_text(cell)) or YEAR.fullmatch(cell_text(neighbour)):
            year = found[0]
        if year and is_part(cell):
            cell = f"{year} {cell}"
        elif year and (cell_text(cell) == year or _WHOLE_YEAR.fullmatch(cell_text(cell))):
            cell = year
        completed.append(cell)
    return completed


def with_days(cells: Sequence[Cell]) -> list[Cell]:
    """Excel's numbers of days as the dates that they stand for."""
    stamps = (date_spellings.excel_day(cell) if isinstance(cell, float) else None for cell in cells)
    return [
        datetime(stamp.year, stamp.month, stamp.day) if stamp else cell
        for cell, stamp in zip(cells, stamps, strict=True)
    ]
