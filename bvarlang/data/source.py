"""The tables of a data file or frame, and the files of a run: those in which a name is looked up."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import field
from pathlib import Path

from bvarlang.common.errors import BvarError, Message, Notify
from bvarlang.common.records import dataclass
from bvarlang.data.tables.table import Table
from bvarlang.formats.cells.grid import folded


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    tables: Sequence[Table]  # in which a plain name is looked up
    sheets: Mapping[str, Callable[[], Table | None]] = field(default_factory=dict)  # for 'Sheet!name'
    stand_ins: Sequence[str] = ()  # sheets to turn to when the first holds none of the series
    checksum: str = ""  # SHA-256
    missing_value: float | None = None
    path: Path | None = None

    def tables_for(self, names: Collection[str], notify: Notify) -> Sequence[Table]:
        """The tables to look names up in: a workbook may open with a sheet of notes."""
        plain = [name for name in names if not self.on_sheet(name)]
        if not plain or any(_holds_any(table, plain) for table in self.tables):
            return self.tables
        for sheet in self.stand_ins:
            if (table := self.sheets[sheet]()) and _holds_any(table, plain):
                notify(Message("notice", f"the series are read from {table.title}; xls_sheet picks another"))
                return [table]
        return self.tables

    def on_sheet(self, name: str) -> tuple[str, str] | None:
        """The sheet and the column that `Sheet!name` refers to."""
        for key in (str, folded):
            for mark in re.finditer("!", name):
                for sheet in self.sheets:
                    if key(sheet) == key(name[: mark.start()]):
                        return sheet, name[mark.end() :]
        return None


@dataclass(frozen=True)
class Sources:
    """The files or frames that a command lists, and the way to any other that `'FILE!COLUMN'` names."""

    listed: Sequence[Source]
    open: Callable[[str, Notify], Source] | None = None  # one file is one Source, however it is spelt


class NoSuchFile(BvarError):
    """Raised by `Sources.open`: the text before a `!` may never have meant a file."""


def _holds_any(table: Table, names: Collection[str]) -> bool:
    return any(table.columns_named(name, exact=False) for name in names)
