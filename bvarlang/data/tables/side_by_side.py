"""Lines up by date the series that were pasted side by side, each with its own column of dates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bvarlang.common.errors import BvarError
from bvarlang.common.periods import Frequency
from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.dates.date_column import Dates, header_texts, is_date_header
from bvarlang.data.tables.aliases import Aliases
from bvarlang.data.tables.table import DataTable
from bvarlang.formats.cells.grid import Column, Grid, folded
from bvarlang.formats.cells.numerals import is_number

_FEWEST_DATES = 3


def blocks_of(grid: Grid, found: Sequence[Dates]) -> list[Grid]:
    """The grid cut before each column of dates. There are no blocks if one column can date every series."""
    dates = sorted((each for each in found if len(each.rows) >= _FEWEST_DATES), key=lambda each: each.column)
    if len(dates) < 2 or all(found[0].first_disagreement(each) is None for each in dates):
        return []
    starts = [each.column for each in dates]
    spans = list(pairwise([*starts, grid.cells.shape[1]]))
    values = [_columns_of_numbers(grid, range(start + 1, stop)) for start, stop in spans]
    # A frame's index numbers its rows, and has no name.
    undated = [n for n in _columns_of_numbers(grid, range(starts[0])) if not grid.named or grid.cells[0, n]]
    has_series = [
        bool(own or _names(grid, range(start + 1, stop)))
        for own, (start, stop) in zip(values, spans, strict=True)
    ]
    if not all(has_series) or undated:
        return []
    if not (_are_headed_alike(grid, starts, values) or _end_with_their_dates(grid, dates, values)):
        return []
    return [_block(grid, start, stop) for start, stop in spans]


def _columns_of_numbers(grid: Grid, columns: range) -> list[int]:
    return [column for column in columns if sum(map(is_number, grid.column(column))) >= _FEWEST_DATES]


def _names(grid: Grid, columns: range) -> set[str]:
    """Of columns that are empty below their header, as that of a failed download is."""
    filled = ([cell for cell in grid.column(column) if cell != ""] for column in columns)
    return {str(cells[0]) for cells in filled if len(cells) == 1}


def _are_headed_alike(grid: Grid, starts: Sequence[int], values: Sequence[Sequence[int]]) -> bool:
    """As date, date.1 and date_gdp are. One such as release_date says something else about the same rows."""
    words = set()
    for start, own in zip(starts, values, strict=True):
        header = folded(next(filter(is_date_header, header_texts(grid, start)), ""))
        names = {folded(text) for column in own for text in header_texts(grid, column)}
        words.add(frozenset(re.findall(r"[^\W\d_]+", header)) - {*re.findall(r"[^\W\d_]+", " ".join(names))})
    return len(words - {frozenset()}) <= 1 or all(len(each) <= 1 for each in words)


def _end_with_their_dates(grid: Grid, dates: Sequence[Dates], values: Sequence[Sequence[int]]) -> bool:
    """The columns of dates differ in length, and no series runs on below its own."""
    ends = [int(each.rows[-1]) + 1 for each in dates]
    below = (
        grid.column(column, slice(end, max(ends)))
        for end, own in zip(ends, values, strict=True)
        for column in own
    )
    return len(set(ends)) > 1 and not any(is_number(cell) for cells in below for cell in cells)


def _block(grid: Grid, start: int, stop: int) -> Grid:
    cells = grid.cells[:, start:stop]
    if grid.named:  # a frame pads its shorter columns
        cells = cells[
            : max(row for row, cell in enumerate(grid.column(start)) if cell == cell and cell != "") + 1
        ]
    return replace(
        grid,
        cells=cells,
        place=lambda row, column: grid.place(row, start + column),
        field_counts=None,
        labels=[labels[start:stop] for labels in grid.labels],
        counters=[column - start for column in grid.counters],
    )


def lined_up(title: str, blocks: Sequence[DataTable]) -> DataTable:
    """One table for each frequency, the highest first. Each has the columns of all the blocks."""
    depth = max(len(block.headers) for block in blocks)
    headers = [[name for block in blocks for name in _header(block, row)] for row in range(depth)]
    places = [(block, column) for block in blocks for column in range(len(block.headers[0]))]
    frequencies = sorted({block.calendar.frequency for block in blocks}, key=lambda each: -each.per_year)
    first, *others = (_of_one_frequency(title, headers, places, frequency) for frequency in frequencies)
    return replace(first, other_frequencies=others)


def _header(block: DataTable, row: int) -> Sequence[str]:
    return block.headers[row] if row < len(block.headers) else [""] * len(block.headers[0])


def _of_one_frequency(
    title: str,
    headers: Sequence[Sequence[str]],
    places: Sequence[tuple[DataTable, int]],
    frequency: Frequency,
) -> DataTable:
    blocks = list(dict.fromkeys(block for block, _ in places if block.calendar.frequency is frequency))
    calendar = min((block.calendar for block in blocks), key=lambda each: each.start)
    if calendar.daily:  # each series may have holidays of its own
        calendar = Calendar(frequency, calendar.start)
    rows = {block: calendar.rows_matching(block.calendar, np.arange(block.rows)) for block in blocks}
    length = max(int(own[-1]) for own in rows.values()) + 1

    def read(column: int) -> Column:
        block, own = places[column]
        values = np.full(length, np.nan)
        if block not in rows:
            return Column(values)
        if block.fault:
            raise BvarError(block.fault.message, remedy=block.fault.remedy)
        found = block.read(own)
        values[rows[block]] = found.values
        return Column(values, {int(rows[block][row]): why for row, why in found.reasons.items()}, found.doubt)

    def has_numbers(column: int) -> bool:
        block, own = places[column]
        return block in rows and block.has_numbers(own)

    messages = list(dict.fromkeys(message for block in blocks for message in block.messages))
    skips = blocks[0].skips if all(block.events for block in blocks) else None
    return DataTable(
        title, calendar, length, headers, read, None, messages, Aliases(headers), has_numbers, skips=skips
    )
