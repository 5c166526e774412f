"""Completes a date from neighbouring cells: a quarter without its year, or a day that lost its format."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import zip_longest

from bvarlang.formats.cells import date_spellings
from bvarlang.formats.cells.grid import Cell, cell_text

YEAR = re.compile(r"(?<![\d.])(?:1[6-9]|20)\d\d(?!\d)")
_WHOLE_YEAR = re.compile(r"(?i)M13|Q0?5|annual(?: av\w+)?|year|jahr")


def is_part(cell: Cell) -> bool:
    """Whether the cell names a part of a year, such as Q2, M07 or March."""
    if not isinstance(cell, str) or not 0 < len(cell) < 16 or date_spellings.figure(cell) is not None:
        return False
    if not cell.isascii() and (month := re.fullmatch(r"(\d\d?) ?[月월]份?", cell)):
        return 1 <= int(month[1]) <= 12
    period = date_spellings.spelled(f"2000 {cell}")
    return period is not None and 0 < period.frequency.months < 12 and not date_spellings.spelled(cell)


def with_years(
    parts: Sequence[Cell], years: Sequence[Cell], unit: str = "", days: Sequence[Cell] = ()
) -> list[Cell]:
    """Each quarter or month with the latest year that stands above it, or in the column of `years`.

    Bare numbers are parts too if `unit` says of what: Q, M, or a colon for either.
    """
    completed: list[Cell] = []
    year = ""
    for part, beside, day in zip_longest(map(_whole, parts), map(_whole, years), map(_whole, days)):
        if found := YEAR.search(part) or re.fullmatch(r"[12]\d{3}", beside):
            year = found[0]
        if not year:
            completed.append(part)
        elif part == year or _WHOLE_YEAR.fullmatch(part) or (not part and beside == year):
            completed.append(year)
        elif is_part(part) or (unit and part.isdecimal()):
            period = f"{year}{unit if part.isdecimal() else ' '}{part}"
            completed.append(f"{period}{'D' if part.isdecimal() else ' '}{day}" if day else period)
        else:
            completed.append(part)
    return completed


def _whole(cell: Cell) -> str:
    number = date_spellings.figure(cell)
    return cell_text(cell if number is None else number)


def with_years_as_text(cells: Sequence[Cell]) -> list[Cell]:
    """Among dates such as "1990 Q1", a spreadsheet makes numbers of the annual rows' labels."""
    return [
        text if type(cell) is float and YEAR.fullmatch(text := cell_text(cell)) else cell for cell in cells
    ]


def with_days(cells: Sequence[Cell], from_1904: bool) -> list[Cell]:
    """Excel's numbers of days as the dates that they stand for."""
    return [
        (date_spellings.excel_day(cell, from_1904) or cell) if isinstance(cell, float) else cell
        for cell in cells
    ]
