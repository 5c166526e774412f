"""A table laid flat, in rows and columns, for every writer of tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice, product
from math import prod

import numpy as np

from bvarlang.common.outcome import Axis, Labelled, Outcome, Table
from bvarlang.common.records import dataclass
from bvarlang.output.labels import one_line, shown_labels
from bvarlang.output.numbers import formatted, to_two_digits

_ALIKE = 3  # the ratio of two Monte Carlo errors
_POINT = "Point is the result of a single estimated model: see `bvarlang help Point`."
_ROUNDED = "Digits that would change with another random seed are left out. More draws give more digits."


@dataclass(frozen=True)
class ResultGrid:
    down: tuple[Axis, ...]  # the first one slowest
    across: Axis
    values: np.ndarray  # (row, column)
    errors: np.ndarray | None = None  # their Monte Carlo standard errors

    def row_labels(self) -> Iterator[tuple[str, ...]]:
        return product(*(axis.labels for axis in self.down))


@dataclass(frozen=True)
class Sheet:
    """A grid as text, for people to read."""

    title: str
    stub: tuple[str, ...]  # the headings of the label columns
    across: str
    headings: tuple[str, ...]
    labels: list[tuple[str, ...]]  # for each row
    cells: list[list[str]]
    notes: tuple[str, ...]

    def needs_caption(self) -> bool:
        """Whether the headings leave open what runs across: they are numbers, or label the rows too."""
        in_rows = {label for labels in self.labels for label in labels}
        return all(map(str.isdigit, self.headings)) or not in_rows.isdisjoint(self.headings)

    def group_titles(self) -> Iterator[str]:
        """For each row that begins a group, its outer labels in words; "" for the other rows."""
        for labels, fresh in zip(self.labels, self.fresh_labels(), strict=True):
            outer = zip(self.stub[:-1], labels, strict=False) if any(fresh[:-1]) else ()
            yield ", ".join(f"{name}: {label}" for name, label in outer)

    def fresh_labels(self) -> Iterator[tuple[str, ...]]:
        """Each row's labels, with the leading ones that repeat the row above left blank."""
        above: tuple[str, ...] = ()
        for labels in self.labels:
            same = 0
            while same < len(above) - 1 and labels[same] == above[same]:
                same += 1
            yield ("",) * same + labels[same:]
            above = labels


def flatten(array: Labelled, across: str, long_names: Mapping[str, str]) -> ResultGrid:
    axes = [replace(axis, labels=shown_labels(axis.labels, long_names)) for axis in array.axes]
    at = [axis.name for axis in axes].index(across)
    columns = axes.pop(at)
    shape = prod(len(axis.labels) for axis in axes), len(columns.labels)
    errors = None if array.errors is None else np.moveaxis(array.errors, at, -1).reshape(shape)
    return ResultGrid(tuple(axes), columns, np.moveaxis(array.values, at, -1).reshape(shape), errors)


def whole_grid(outcome: Outcome, table: Table) -> ResultGrid:
    return flatten(outcome.arrays[table.array], table.across, outcome.long_names)


def printed_sheets(outcome: Outcome, most_rows: int, most_columns: int) -> Iterator[Sheet]:
    """The parts of the outcome's tables that the console and the report show."""
    explained: set[str] = set()
    for table in outcome.tables:
        if not table.printed:
            continue
        array = outcome.arrays[table.array].select(table.shown)
        if array.errors is not None:
            array = replace(array, errors=to_two_digits(array.errors))
        grid = flatten(array, table.shown_across or table.across, outcome.long_names)
        statistics = table.shown.get("statistic", ())
        is_needed = {_POINT: "Point" in statistics, _ROUNDED: statistics and grid.errors is not None}
        for note in (note for note, needed in is_needed.items() if needed and note not in explained):
            explained.add(note)
            table = replace(table, note=f"{table.note}\n{note}")
        if grid.values.size:
            yield sheet(*_without_constant_labels(table, grid), most_rows, most_columns)


def _without_constant_labels(table: Table, grid: ResultGrid) -> tuple[Table, ResultGrid]:
    """A label that every row shares moves into the title."""
    down = tuple(axis for axis in grid.down if len(axis.labels) > 1) or grid.down[:1]
    shared = ", ".join(f"{axis.name}: {axis.labels[0]}" for axis in grid.down if axis not in down)
    return replace(table, title=f"{table.title} ({shared})" if shared else table.title), replace(
        grid, down=down
    )


def rounding_errors(grid: ResultGrid) -> np.ndarray:
    """Errors that leave each row two decimals: more for small figures, and fewer if its draws are noisy."""
    sizes = np.where(np.isfinite(grid.values), np.abs(grid.values), 0).max(axis=1, initial=0)
    least = 10.0 ** np.minimum(-2, np.floor(np.log10(np.where(sizes > 0, sizes, 1))) - 1)
    largest = least if grid.errors is None else np.fmax(least, np.fmax.reduce(grid.errors, axis=1, initial=0))
    is_drawn = np.zeros(grid.values.shape, dtype=bool) if grid.errors is None else grid.errors > 0
    return np.where(
        is_drawn, largest[:, None], np.minimum(largest, 10 * least)[:, None]
    )  # data keep a decimal


def sheet(table: Table, grid: ResultGrid, most_rows: int, most_columns: int) -> Sheet:
    rows, columns = grid.values.shape
    group = len(grid.down[-1].labels) if grid.down else 1
    if 0 < group <= most_rows < rows:
        most_rows -= most_rows % group  # stop at the end of a group
    run = group if grid.down and grid.down[-1].places else 0
    errors = None if grid.errors is None else grid.errors[:most_rows, :most_columns]
    if errors is not None and grid.across.name == "statistic":
        # The statistics of one quantity read best with the same decimals, unless their errors differ widely.
        largest = np.fmax.reduce(errors, axis=1, keepdims=True)
        errors = np.where(_ALIKE * errors > largest, largest, errors)
    if table.handed_over:
        errors = rounding_errors(grid)[:most_rows, :most_columns]
    cells = formatted(grid.values[:most_rows, :most_columns], run, bool(grid.across.places), errors)
    cuts = [
        f"{most:,} of {count:,} {noun}"
        for most, count, noun in ((most_rows, rows, "rows"), (most_columns, columns, "columns"))
        if count > most
    ]
    cut = f"The first {' and '.join(cuts)}. All are in results.json, and --tables csv writes them out."
    return Sheet(
        title=one_line(table.title),
        stub=tuple(axis.name for axis in grid.down),
        across=grid.across.name,
        headings=grid.across.labels[:most_columns],
        labels=list(islice(grid.row_labels(), most_rows)),
        cells=cells,
        notes=tuple(filter(None, (*map(one_line, table.note.splitlines()), cut if cuts else ""))),
    )
