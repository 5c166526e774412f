"""The raw cells that every reader of rows and columns produces, and a column of them as numbers."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from functools import lru_cache

import numpy as np

from bvarlang.common import limits
from bvarlang.common.errors import BvarError, Message
from bvarlang.common.periods import Period
from bvarlang.common.records import dataclass

Cell = str | float | Period  # text has no outer spaces, and an empty cell is ""

UNSAVED_FORMULA = "=(a formula with no saved value)"
UNSAVED_FORMULA_REMEDY = "Open the workbook in Excel or LibreOffice and save it, so that it holds the values."


@dataclass(frozen=True)
class Grid:
    """The cells of a delimited file, a sheet or a frame, before anything is known of their layout."""

    title: str  # "gdp.csv", "sheet 'Data' of gdp.xlsx"
    cells: np.ndarray  # rows by columns; never indexed by an array, which corrupts text in NumPy 2.0
    place: Callable[[int, int], str]  # of a cell, as users name it: "line 5", "cell B5"
    separator: str = ""
    field_counts: np.ndarray | None = None  # of each line of a delimited file
    unterminated: bool = False  # the last line has no line end
    named: bool = False  # the first row is known to hold the names, and the rest the data
    labels: Sequence[Sequence[str]] = ()  # further rows of names, which stand outside the cells
    counts_from_1904: bool = False  # a workbook's numbers of days, as old Macs count them
    counters: Sequence[int] = ()  # columns whose type says that their numbers are no dates
    notes: Sequence[Message] = ()  # on how typed dates were read

    def column(self, column: int, rows: np.ndarray | slice = slice(None)) -> list[Cell]:
        if isinstance(rows, slice):
            return self.cells[rows, column].tolist()
        return [self.cells[row, column] for row in rows.tolist()]

    def where(self, row: int, column: int) -> str:
        return f"{self.place(row, column)} of {self.title}"


@dataclass(frozen=True)
class Column:
    values: np.ndarray  # NaN where there is no number
    reasons: Mapping[int, str] = field(default_factory=dict)  # for rows that are not plainly empty
    doubt: str = ""  # a warning about how the numbers were read


@lru_cache(maxsize=1 << 15)
def folded(name: str) -> str:
    """A name without regard to case, spacing or the way that its accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("\u200b", "").split())


def cell_text(cell: Cell) -> str:
    return str(cell) if isinstance(cell, str | Period) else f"{cell:.15g}"


def shown(cell: Cell) -> str:
    """A cell in quotes, short and on one line, for a message."""
    text = cell_text(cell)
    return "'" + "".join(c if c.isprintable() else " " for c in text[:40]) + "..." * (len(text) > 40) + "'"


def check_size(numbers: int, title: str) -> None:
    if numbers > limits.ARRAY_NUMBERS:
        raise BvarError(
            f"{title} holds more than {limits.ARRAY_NUMBERS:,} values, which is the limit",
            remedy="Save only the series and the rows that the model uses.",
        )


def check_unpacked_size(size: int, title: str) -> None:
    if size > limits.UNPACKED_BYTES:
        raise BvarError(
            f"{title} is larger than {limits.UNPACKED_BYTES / 1e9:g} GB when unpacked, which is the limit",
            remedy="Save only the series and the rows that the model uses.",
        )
