"""The named series that are found in a grid or among variables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from bvarlang.data.dates.calendar import Calendar
from bvarlang.errors import BvarError, Message
from bvarlang.formats.cells.grid import Column, folded


@dataclass(frozen=True, eq=False)
class Table:
    """Series on one calendar. A column is converted only when it is read, so unused faults do no harm."""

    title: str
    calendar: Calendar
    rows: int
    headers: Sequence[Sequence[str]]  # rows of names, one name a column; the main row comes first
    read: Callable[[int], Column]
    fault: BvarError | None = None  # raised once any column is used
    messages: Sequence[Message] = ()  # given once any column is used

    @property
    def names(self) -> list[str]:
        return [name for name in self.headers[0] if name]

    def columns_named(self, name: str, exact: bool) -> list[int]:
        """The columns that bear the name, in the first header row that has it."""
        return self._exact.get(name, []) if exact else self._folded.get(folded(name), [])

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
