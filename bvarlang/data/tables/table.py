"""The named series that are found in a grid or among variables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import field
from functools import cached_property

import numpy as np

from bvarlang.common.errors import BvarError, Message
from bvarlang.common.records import dataclass
from bvarlang.common.text import may_be_same_bytes
from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.tables.aliases import Aliases
from bvarlang.formats.cells.grid import Column, folded

_SHORT_ENOUGH = 24  # characters of a name


@dataclass
class Body:
    """The rows of a grid that are data, in date order, and any messages about them."""

    rows: np.ndarray
    calendar: Calendar = Calendar()
    date_columns: Sequence[int] = ()
    fault: BvarError | None = None
    messages: list[Message] = field(default_factory=list)
    days: np.ndarray | None = None  # the calendar's row for each of `rows`, where the file leaves days out
    skips: BvarError | None = None


@dataclass(frozen=True, eq=False)
class DataTable:
    """Series on one calendar. A column is converted only when it is read, so unused faults do no harm."""

    title: str
    calendar: Calendar
    rows: int
    headers: Sequence[Sequence[str]]  # rows of names, one name a column; the main row comes first
    read: Callable[[int], Column]
    fault: BvarError | None = None  # raised once any column is used
    messages: Sequence[Message] = ()  # given once any column is used
    aliases: Aliases = field(default_factory=Aliases)
    has_numbers: Callable[[int], bool] = lambda column: True
    other_frequencies: Sequence[
        DataTable
    ] = ()  # the same columns on the other rows of a mixed column of dates
    skips: BvarError | None = None  # of events: raised unless they are gathered into periods

    @property
    def events(self) -> bool:
        """The file lists days that keep no rhythm. The table has a row for every day between them."""
        return self.skips is not None

    def holding(self, column: int) -> DataTable:
        """This table if the column has numbers here, else the one of the highest frequency where it has."""
        tables = (self, *self.other_frequencies) if self.other_frequencies else ()
        return next((table for table in tables if table.has_numbers(column)), self)

    @property
    def names(self) -> list[str]:
        return [name for name in self.headers[0] if name]

    @property
    def short_names(self) -> list[str]:
        """Names to list. Those of series come before those of notes and flags."""
        names = self._short_names
        columns = sorted(names, key=lambda column: not self.holding(column).has_numbers(column))
        return [names[column] for column in columns]

    def short_name(self, column: int) -> str:
        """The column's header, or its code if that header is long or shared."""
        return self._short_names.get(column, "")

    def columns_named(self, name: str, exact: bool) -> list[int]:
        """The columns that bear the name, in the first header row that has it; else those that it fits."""
        if exact:
            return self._exact.get(name, [])
        return self._folded.get(folded(name)) or self._fitting(name) or self._misdecoded(name)

    def is_alias(self, name: str) -> bool:
        """One word of a header may mean something else, so users should hear which column it picked."""
        return "." not in name and folded(name) not in self._folded

    def _fitting(self, name: str) -> list[int]:
        columns = self.aliases.columns(name)
        if self.other_frequencies and len(columns) > 1 and self.aliases.differ_in_frequency_alone(columns):
            for table in (self, *self.other_frequencies):
                if found := list(filter(table.has_numbers, columns)):
                    return found
        return columns

    def _misdecoded(self, name: str) -> list[int]:
        """The model file and the data may be in an old encoding that was recognised in only one of them."""
        if name.isascii():
            return []
        return next(
            (columns for header, columns in self._exact.items() if may_be_same_bytes(header, name)), []
        )

    @cached_property
    def _short_names(self) -> dict[int, str]:
        names = {column: name for column, name in enumerate(self.headers[0]) if name}
        series = [column for column in names if self.holding(column).has_numbers(column)]
        for column, code in zip(series, self.aliases.shortest(series), strict=True):
            is_plain = len(names[column]) <= _SHORT_ENOUGH and self._exact[names[column]] == [column]
            if not is_plain and self.columns_named(code, exact=False) == [column]:
                names[column] = code
        return names

    @cached_property
    def _exact(self) -> dict[str, list[int]]:
        return self._index(str)

    @cached_property
    def _folded(self) -> dict[str, list[int]]:
        return self._index(folded)

    def _index(self, key: Callable[[str], str]) -> dict[str, list[int]]:
        index: dict[str, list[int]] = {}
        for header in reversed(self.headers):
            found: dict[str, list[int]] = {}
            for column, name in enumerate(header):
                if name:
                    found.setdefault(key(name), []).append(column)
            index |= found
        return index
