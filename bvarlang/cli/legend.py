"""The Legend and Sign sheets of a workbook: which series enter the model, and how shocks move them."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from bvarlang.common.errors import BvarError, Message, Notify, listed
from bvarlang.common.records import dataclass
from bvarlang.formats.cells.date_spellings import figure
from bvarlang.formats.cells.grid import Cell, Grid, cell_text, folded, shown

_COLUMNS = ("LOG", "DIFF", "FILT", "PRIOR", "INCL")
_SIGNS: dict[Cell | None, str] = {1.0: "+", -1.0: "-", 0.0: "0", "+": "+", "-": "-", "−": "-"}


@dataclass(frozen=True)
class LegendEntry:
    """A row of Legend."""

    ticker: str
    description: str
    offset: int  # rows below the header
    included: bool
    log: bool = False
    diff: bool = False
    yearly: bool = False
    own_lag: float = 1.0


@dataclass(frozen=True)
class Shock:
    """A column of Sign."""

    title: str
    own: LegendEntry | None
    signs: Sequence[tuple[LegendEntry, str]]  # that of its own variable first


def read_legend(grid: Grid, notify: Notify) -> list[LegendEntry]:
    header, columns = _legend_header(grid)
    ticker, *description = [n for n in _used_columns(grid) if n not in columns.values()][:2] or [0]
    entries = []
    for row in _rows_below(grid, header):
        name = cell_text(grid.cells[row, ticker])
        about = cell_text(grid.cells[row, description[0]]) if description else ""
        if not _flag(grid, row, columns["INCL"]):
            entries.append(LegendEntry(name, about, row - header, included=False))
            continue
        if not name:
            raise BvarError(f"{grid.where(row, ticker)} names no series", remedy="Give it, or set INCL to 0.")
        log, diff, yearly = (_flag(grid, row, columns[flag]) for flag in ("LOG", "DIFF", "FILT"))
        if yearly and not diff:
            notify(
                Message("warning", f"FILT has no effect without DIFF, in {grid.where(row, columns['FILT'])}")
            )
        own_lag = _number(grid, row, columns["PRIOR"], default=1)
        entries.append(LegendEntry(name, about, row - header, True, log, diff, yearly, own_lag))
    if not any(entry.included for entry in entries):
        raise BvarError(f"{grid.title} selects no series", remedy="Set INCL to 1 for each series to include.")
    return entries


def read_shocks(grid: Grid, entries: Sequence[LegendEntry], notify: Notify) -> list[Shock]:
    filled = _rows_below(grid, -1)
    if not filled:
        return []
    # A title above the table fills one cell, and its header several.
    header = next((row for row in filled if (grid.cells[row] != "").sum() > 1), filled[0])
    # Where nothing stands left of the names, the column of shock numbers is empty.
    left = _used_columns(grid)[0]
    left -= left > 0 and sum(_is_words(cell) for cell in grid.column(left, slice(header + 1, None))) > 1
    rows = _paired_rows(grid, header, left + 1, entries)
    shocks = []
    for number, column in enumerate([n for n in _used_columns(grid) if n >= left + 2], 1):
        title = cell_text(grid.cells[header, column]) or f"shock {number}"
        own = next((entry for row, entry in rows if figure(grid.cells[row, left]) == number), None)
        signs = [(entry, _sign(grid, row, column)) for row, entry in rows if grid.cells[row, column] != ""]
        if dropped := [entry.ticker for entry, _ in signs if not entry.included]:
            notify(Message("warning", f"the signs of {title!r} on {listed(dropped)} are left out: INCL is 0"))
        kept = sorted((pair for pair in signs if pair[0].included), key=lambda pair: pair[0] is not own)
        if any(sign == "0" for _, sign in kept):
            notify(Message("warning", f"a 0 under {title!r} is read as no response; a blank is a free one"))
        if kept:
            shocks.append(Shock(title, own if own and own.included else None, kept))
        else:
            notify(Message("warning", f"{title!r} in {grid.title} restricts no series, and is left out"))
    return shocks


def _legend_header(grid: Grid) -> tuple[int, dict[str, int]]:
    best: tuple[int, dict[str, int]] = 0, {}
    for row, cells in enumerate(grid.cells[:50].tolist()):
        words = [[*re.findall(r"[A-Z]+", cell_text(cell).upper()), ""][0] for cell in cells]
        columns = {word: words.index(word) for word in _COLUMNS if word in words}
        best = max(best, (row, columns), key=lambda found: len(found[1]))
    if absent := [word for word in _COLUMNS if word not in best[1]]:
        remedy = f"Its headers are the series' ticker, its description, {listed(_COLUMNS)}."
        raise BvarError(f"{grid.title} has no column {listed(absent)}", remedy=remedy)
    return best


def _paired_rows(
    grid: Grid, header: int, names: int, entries: Sequence[LegendEntry]
) -> list[tuple[int, LegendEntry]]:
    """Each row of Sign with its row of Legend. Signs on the wrong series would go unnoticed."""
    rows = _rows_below(grid, header)
    by_offset = {entry.offset: entry for entry in entries}
    remedy = "Give Sign the rows of Legend, in the same order."
    if len(rows) == len(entries):
        pairs = list(zip(rows, entries, strict=True))
    elif all(row - header in by_offset for row in rows):
        pairs = [(row, by_offset[row - header]) for row in rows]
    else:
        raise BvarError(f"{grid.title} has {len(rows)} rows, but Legend has {len(entries)}", remedy=remedy)
    known = {folded(text) for entry in entries for text in (entry.ticker, entry.description) if text}
    for row, entry in pairs if names < grid.cells.shape[1] else []:
        name = folded(cell_text(grid.cells[row, names]))
        if name in known and name not in (folded(entry.ticker), folded(entry.description)):
            found = f"{shown(grid.cells[row, names])} in {grid.where(row, names)}"
            raise BvarError(f"{found} stands where Legend has {shown(entry.ticker)}", remedy=remedy)
    return pairs


def _rows_below(grid: Grid, header: int) -> list[int]:
    return [row for row in np.flatnonzero((grid.cells != "").any(axis=1)).tolist() if row > header]


def _used_columns(grid: Grid) -> list[int]:
    return np.flatnonzero((grid.cells != "").any(axis=0)).tolist()


def _is_words(cell: Cell) -> bool:
    return cell != "" and figure(cell) is None


def _number(grid: Grid, row: int, column: int, default: float) -> float:
    cell = grid.cells[row, column]
    number = default if cell == "" else figure(cell)
    if number is None:
        raise BvarError(f"{shown(cell)} in {grid.where(row, column)} is not a number", remedy="Write one.")
    return number


def _flag(grid: Grid, row: int, column: int) -> bool:
    cell = grid.cells[row, column]
    if cell != "" and figure(cell) not in (0, 1):
        raise BvarError(f"{shown(cell)} in {grid.where(row, column)} is not a flag", remedy="Write 0 or 1.")
    return figure(cell) == 1


def _sign(grid: Grid, row: int, column: int) -> str:
    cell = grid.cells[row, column]
    if sign := _SIGNS.get(cell) or _SIGNS.get(figure(cell)):
        return sign
    remedy = "Write 1 or -1, or leave the cell blank."
    raise BvarError(f"{shown(cell)} in {grid.where(row, column)} is not a sign", remedy=remedy)
