"""Rearranges a grid that has one series or one observation in each row, so that each series is a column."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from bvarlang.common.periods import Frequency, Period
from bvarlang.data.dates.date_column import Dates, find_dates
from bvarlang.data.dates.from_neighbours import is_part
from bvarlang.data.tables.headers import VALUE_HEADER
from bvarlang.formats.cells import date_spellings
from bvarlang.formats.cells.grid import Cell, Grid, cell_text, check_size, folded
from bvarlang.formats.cells.numerals import is_number

_FLAG_HEADER = r"(?i).*(?:flag|status|conf|comment|obs_com|break|note|time.?period).*"
_VINTAGE_HEADER = r"(?i)realtime[_ ]start(?:[_ ]date)?|vintage(?:[_ ]date)?"
_END_OF_VINTAGE = r"(?i)realtime[_ ]end(?:[_ ]date)?"
_HEADER_ROWS = 30
_FEWEST_PERIODS = 6


def one_column_a_series(grid: Grid, dates: Sequence[Dates]) -> Grid | None:
    """The grid rearranged, or None if it needs no rearranging."""
    timeline = dates[0].timeline if dates else None
    if len(dates) > 1 and (by_vintage := _one_column_a_vintage(grid, dates)):
        return by_vintage
    if timeline and (timeline.repeats or timeline.other_frequencies) and (wide := _unstacked(grid, dates[0])):
        return wide
    if grid.named or (timeline and timeline.flawless and len(dates[0].rows) >= _FEWEST_PERIODS):
        return None
    return _transposed(grid)


def labels_of_one_series(grid: Grid, dates: Sequence[Dates]) -> list[list[str]]:
    """In a long file of a single series, the columns that never change name its column of values."""
    values = _value_columns(grid, _headers(grid, dates[0]), dates[0].rows) if dates else []
    if len(values) != 1:
        return []
    columns, rows = range(grid.cells.shape[1]), dates[0].rows
    constants = (set(grid.column(column, rows)) for column in columns if column != values[0])
    labels = [cell_text(cells.pop()) for cells in constants if len(cells) == 1]
    return [[label if column == values[0] else "" for column in columns] for label in labels]


def _transposed(grid: Grid) -> Grid | None:
    """Eurostat, the World Bank and the BEA run their dates along a row."""
    if grid.cells.shape[1] <= _FEWEST_PERIODS:
        return None
    for row, cells in enumerate(grid.cells[:_HEADER_ROWS].tolist()):
        cells = [cell for cell in cells if cell != ""][-_FEWEST_PERIODS * 5 :]
        under_years = int(row > 0 and sum(map(is_part, cells)) >= _FEWEST_PERIODS)
        if not under_years and not date_spellings.run_of_dates(cells):
            continue
        turned = _turned(grid, row - under_years)
        for dates in find_dates(replace(turned, cells=turned.cells[:, : 4 * _HEADER_ROWS]))[:1]:
            if dates.column == under_years and dates.timeline.evenness > 0.8 and dates.rows[0] > 0:
                return turned
    return None


def _turned(grid: Grid, top: int) -> Grid:
    """Labels to the right of the dates go round to stand above them, with the other labels."""
    cells, width = grid.cells[top:], grid.cells.shape[1]
    headers = [cell_text(cell) for cell in cells[0].tolist()]
    periods = [column for column, text in enumerate(headers) if re.search(r"\d", text) or is_part(text)]
    first = next((n for n in range(max(periods, default=width) + 1, width) if headers[n]), 0)
    if first and not any(map(is_part, cells[1:2, first:].ravel().tolist())):
        cells = np.concatenate([cells[:, first:], cells[:, :first]], axis=1)
    else:
        first = 0

    def place(row: int, column: int) -> str:
        return grid.place(top + column, (first + row) % width)

    return Grid(grid.title, cells.T, place, counts_from_1904=grid.counts_from_1904)


def _unstacked(grid: Grid, dates: Dates) -> Grid | None:
    """SDMX files, tidy files and panels have columns that say which series each row belongs to."""
    headers = _headers(grid, dates)
    values = _value_columns(grid, headers, dates.rows)
    is_panel = not values
    if is_panel and dates.timeline.repeats * 3 < len(dates.rows):
        return None
    others = sorted(set(range(len(headers))) - {dates.column, *values})
    columns = {column: grid.column(column, dates.rows) for column in others}
    periods = _numbered(dates.cells)
    if not (keys := _keys(columns, headers, periods)):
        return None
    series = _series_numbers([columns[key] for key in keys], periods)
    count = max(series) + 1
    labels = {column: each for column, cells in columns.items() if (each := _one_each(cells, series))}
    names = _names([labels[key] for key in keys])
    if is_panel:
        values = [n for n in others if n not in keys and any(map(is_number, columns[n]))]
        names = [[f"{name}.{headers[value]}" for value in values for name in row] for row in names]
        if not values or count * 3 > len(series):
            return None
    every_label = [["", *each * len(values)] for column, each in labels.items() if column not in values]
    every_label.append(["", *(headers[value] for value in values for _ in range(count))])
    return replace(_spread(grid, dates, values, series, names), labels=every_label)


def _one_column_a_vintage(grid: Grid, found: Sequence[Dates]) -> Grid | None:
    """ALFRED may list each value once, with the first and last day on which it was current.

    In a file with just a column `vintage`, each vintage lists all its values.
    """
    headers = _headers(grid, found[0])
    start, end = (
        next((column for column, header in enumerate(headers) if re.fullmatch(pattern, header)), None)
        for pattern in (_VINTAGE_HEADER, _END_OF_VINTAGE)
    )
    dates = next((each for each in found if each.column not in (start, end)), None)
    if start is None or dates is None or not dates.timeline.repeats:
        return None
    if end is None and not headers[start].lower().startswith("vintage"):
        return None
    firsts, lasts = (
        _vintage_days(grid.column(column, dates.rows)) for column in (start, start if end is None else end)
    )
    if np.isinf(firsts).any():
        return None
    others = sorted(set(range(len(headers))) - {dates.column, start, end})
    values = [column for column in others if any(map(is_number, grid.column(column, dates.rows)))]
    days, periods = np.unique(firsts), np.array(_numbered(dates.cells)) + 1
    shape = (int(periods.max()) + 1, len(days) * len(values) + 1)
    check_size(shape[0] * shape[1], grid.title)
    cells, sources = np.full(shape, "", dtype=object), np.full(shape, dates.rows[0])
    cells[0, 0], cells[periods, 0], sources[periods, 0] = "date", dates.cells, dates.rows
    numbers = {value: np.array(grid.column(value, dates.rows), dtype=object) for value in values}
    for column, (value, day) in enumerate(product(values, days.tolist()), 1):
        current = (firsts <= day) & (day <= lasts)
        if len(set(periods[current].tolist())) < current.sum():  # the rows differ in something else too
            return None
        cells[0, column] = f"{headers[value]}_{Period.from_ordinal(Frequency.DAILY, int(day))}".replace(
            "-", ""
        )
        cells[periods[current], column], sources[periods[current], column] = (
            numbers[value][current],
            dates.rows[current],
        )

    def place(row: int, column: int) -> str:
        return grid.place(sources[row, column], values[(column - 1) // len(days)] if column else dates.column)

    return replace(grid, cells=cells, place=place, field_counts=None, named=False, labels=(), counters=())


def _vintage_days(cells: Sequence[Cell]) -> np.ndarray:
    """Days since 1970. A cell that is no date stands for a value that is still current."""
    distinct = list(dict.fromkeys(cells))
    readings = ([date_spellings.spelled(cell, day_first) for cell in distinct] for day_first in (False, True))
    periods = min(readings, key=lambda each: each.count(None))
    days = {
        cell: it.middle_day.ordinal if it and it.year > 100 else np.inf
        for cell, it in zip(distinct, periods, strict=True)
    }
    return np.array([days.get(cell, np.inf) for cell in cells], dtype=float)


def _spread(
    grid: Grid, dates: Dates, values: Sequence[int], series: Sequence[int], names: Sequence[list[str]]
) -> Grid:
    """A column for each series in each column of `values`, under the rows of `names`."""
    rows, count = np.array(_numbered(dates.cells)) + len(names), max(series) + 1
    shape = (int(rows.max()) + 1, count * len(values) + 1)
    check_size(shape[0] * shape[1], grid.title)
    cells, sources = np.full(shape, "", dtype=object), np.full(shape, dates.rows[0])
    cells[: len(names), 1:] = names
    cells[len(names) - 1, 0] = "date"
    cells[rows, 0], sources[rows, 0] = dates.cells, dates.rows
    for number, value in enumerate(values):
        columns = np.array(series) + number * count + 1
        cells[rows, columns], sources[rows, columns] = grid.column(value, dates.rows), dates.rows

    def place(row: int, column: int) -> str:
        return grid.place(sources[row, column], values[(column - 1) // count] if column else dates.column)

    return replace(grid, cells=cells, place=place, field_counts=None, named=False)


def _headers(grid: Grid, dates: Dates) -> list[str]:
    """The fullest of the rows above the data; of several, the one that heads a column of values."""
    first = int(dates.rows[0])
    rows = [list(map(cell_text, row)) for row in grid.cells[max(0, first - _HEADER_ROWS) : first].tolist()]

    def merit(row: list[str]) -> tuple[int, bool]:
        return len(set(row) - {""}), any(re.fullmatch(VALUE_HEADER, header) for header in row)

    return max(rows, key=merit, default=[""] * grid.cells.shape[1])


def _value_columns(grid: Grid, headers: Sequence[str], rows: np.ndarray) -> list[int]:
    """The one column of a long file that holds its numbers; none in any other file."""
    headed = [column for column, header in enumerate(headers) if re.fullmatch(VALUE_HEADER, header)]
    values = [column for column in headed if any(map(is_number, grid.column(column, rows)))]
    return values if len(values) == 1 else []


def _keys(columns: Mapping[int, list[Cell]], headers: Sequence[str], periods: Sequence[int]) -> list[int]:
    """The columns that tell the series apart: words, and codes or flags only where the words do not."""

    def rows_told_apart(keys: Sequence[int]) -> int:
        return len(set(zip(periods, *(columns[key] for key in keys), strict=True)))

    keys, reserve = [], []
    for column, cells in columns.items():
        labels = set(cells)
        dates = sum(not is_number(label) and date_spellings.spelled(label) is not None for label in labels)
        if len(labels) == 1 or dates * 2 >= len(labels):
            continue
        is_flag = re.fullmatch(_FLAG_HEADER, headers[column]) or ("" in labels and len(labels) == 2)
        if not is_flag and sum(is_number(label) or is_part(label) for label in labels) * 2 < len(labels):
            keys.append(column)
        elif min(Counter(cells).values()) >= 3:
            reserve.append(column)
    told_apart = rows_told_apart(keys)
    while reserve and told_apart < len(periods):
        most, column = max((rows_told_apart([*keys, column]), -column) for column in reserve)
        if most == told_apart:
            break
        keys, told_apart = sorted([*keys, -column]), most
    return keys if told_apart == len(periods) else []


def _series_numbers(keys: Sequence[list[Cell]], periods: Sequence[int]) -> list[int]:
    """Labels that differ only as typing makes them differ are one series, unless their periods overlap."""
    exact = list(zip(*keys, strict=True))
    loose = {labels: tuple(map(_loosely, labels)) for labels in set(exact)}
    series = _numbered([loose[labels] for labels in exact])
    return series if len(set(zip(series, periods, strict=True))) == len(series) else _numbered(exact)


def _loosely(label: Cell) -> str:
    return folded(cell_text(label)).rstrip(".")


def _one_each(cells: Sequence[Cell], series: Sequence[int]) -> list[str]:
    """The one label that each series has in these cells; nothing if any has two."""
    labels: dict[int, Cell] = {}
    for number, cell in zip(series, cells, strict=True):
        if (first := labels.setdefault(number, cell)) != cell and _loosely(first) != _loosely(cell):
            return []
    return list(map(cell_text, labels.values()))


def _numbered(items: Sequence[object]) -> list[int]:
    numbers: dict[object, int] = {}
    return [numbers.setdefault(item, len(numbers)) for item in items]


def _names(labels: Sequence[list[str]]) -> list[list[str]]:
    """A row of names for each label that tells the series apart, or else one of all labels joined."""
    distinct = [names for names in labels if len(set(names)) == len(names)]
    return distinct or [[".".join(parts) for parts in zip(*labels, strict=True)]]
