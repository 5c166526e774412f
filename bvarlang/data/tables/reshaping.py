"""Grids that hold one series a row, or one observation a row, rearranged to one series a column."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bvarlang.data.dates.date_column import Dates, find_dates, header_texts
from bvarlang.data.dates.from_neighbours import is_part
from bvarlang.formats.cells import date_spellings
from bvarlang.formats.cells.grid import Cell, Grid, cell_text, check_size
from bvarlang.formats.cells.numerals import is_number

_VALUE_HEADER = r"(?i)(?:obs[_ ]?)?values?|wert|valeur|valore?|price"
_FLAG_HEADER = r"(?i).*(?:flag|status|conf|comment|obs_com|break|note|time.?period).*"
_HEADER_ROWS = 30
_FEWEST_PERIODS = 6


def one_column_a_series(grid: Grid, dates: Sequence[Dates]) -> Grid | None:
    """The grid rearranged, or None if it needs no rearranging."""
    if dates and dates[0].timeline.repeats and (wide := _unstacked(grid, dates[0])):
        return wide
    if grid.named or (dates and dates[0].timeline.flawless and len(dates[0].rows) >= _FEWEST_PERIODS):
        return None
    return _transposed(grid)


def _transposed(grid: Grid) -> Grid | None:
    """Eurostat, the World Bank and the BEA run their dates along a row."""
    if grid.cells.shape[1] <= _FEWEST_PERIODS:
        return None
    for row, cells in enumerate(grid.cells[:_HEADER_ROWS, -_FEWEST_PERIODS * 3 :].tolist()):
        under_years = int(row > 0 and sum(map(is_part, cells)) >= _FEWEST_PERIODS)
        stamps = {date_spellings.spelled(cell_text(cell), True) for cell in cells} - {None}
        if not under_years and len(stamps) < _FEWEST_PERIODS:
            continue
        turned = _turned(grid, row - under_years)
        for dates in find_dates(replace(turned, cells=turned.cells[:, :_HEADER_ROWS]))[:1]:
            if dates.column == under_years and dates.timeline.evenness > 0.8 and dates.rows[0] > 0:
                return turned
    return None


def _turned(grid: Grid, top: int) -> Grid:
    return Grid(grid.title, grid.cells[top:].T, lambda row, column: grid.place(top + column, row))


def _unstacked(grid: Grid, dates: Dates) -> Grid | None:
    """SDMX and tidy files have a column of values, and columns that say which series each belongs to."""
    headers = [[*header_texts(grid, column), ""][0] for column in range(grid.cells.shape[1])]
    values = [column for column, header in enumerate(headers) if re.fullmatch(_VALUE_HEADER, header)]
    if len(values) != 1:
        return None
    labels = [
        grid.column(column, dates.rows)
        for column, header in enumerate(headers)
        if column not in (dates.column, values[0]) and not re.fullmatch(_FLAG_HEADER, header)
    ]
    keys = [cells for cells in labels if len(set(cells)) > 1 and not any(map(_is_measure, set(cells)))]
    series = _numbered(list(zip(*keys, strict=True)))
    periods = _numbered(dates.cells)
    if not keys or len(set(zip(series, periods, strict=True))) < len(series):
        return None
    names = _names(keys, series)
    shape = (len(names) + max(periods) + 1, max(series) + 2)
    check_size(shape[0] * shape[1], grid.title)
    cells, sources = np.full(shape, "", dtype=object), np.full(shape, dates.rows[0])
    rows, columns = np.array(periods) + len(names), np.array(series) + 1
    cells[: len(names), 1:] = names
    cells[len(names) - 1, 0] = "date"
    cells[rows, 0], cells[rows, columns] = dates.cells, grid.column(values[0], dates.rows)
    sources[rows, 0] = sources[rows, columns] = dates.rows

    def place(row: int, column: int) -> str:
        return grid.place(sources[row, column], values[0] if column else dates.column)

    return replace(grid, cells=cells, place=place, field_counts=None, named=False)


def _is_measure(cell: Cell) -> bool:
    return is_number(cell) or is_part(cell) or date_spellings.spelled(cell) is not None


def _numbered(items: Sequence[object]) -> list[int]:
    numbers: dict[object, int] = {}
    return [numbers.setdefault(item, len(numbers)) for item in items]


def _names(keys: Sequence[Sequence[Cell]], series: Sequence[int]) -> list[list[str]]:
    """A row of names for each label that tells the series apart, or else one of all labels joined."""
    examples = {number: row for row, number in enumerate(series)}.values()
    rows = [[cell_text(key[row]) for row in examples] for key in keys]
    distinct = [names for names in rows if len(set(names)) == len(names)]
    return distinct or [[".".join(labels) for labels in zip(*rows, strict=True)]]
