"""The tables of a data file or DataFrame, and the list of files in which a series' name is looked up."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import field
from pathlib import Path

from bvarlang.common.errors import BvarError, Message, Notify, listed
from bvarlang.common.records import dataclass
from bvarlang.data.tables.table import DataTable
from bvarlang.formats.cells.grid import folded


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    tables: Sequence[DataTable]  # in which a plain name is looked up
    sheets: Mapping[str, Callable[[], DataTable | None]] = field(default_factory=dict)  # for 'Sheet!name'
    stand_ins: Sequence[str] = ()  # sheets to turn to when the first holds none of the series
    checksum: str = ""  # SHA-256
    missing_value: float | None = None
    path: Path | None = None
    # The first rows of the other sheets, if xls_sheet chose none: they may hold the same series.
    previews: Mapping[str, Callable[[], DataTable | None]] = field(default_factory=dict)

    def tables_for(self, names: Collection[str], notify: Notify) -> Sequence[DataTable]:
        """The tables to look names up in: a workbook may open with a sheet of notes."""
        plain = [name for name in names if not self.on_sheet(name)]
        if not plain:
            return self.tables
        if any(_holds_any(table, plain) for table in self.tables):
            if rivals := self._sheets_holding(plain):
                notify(_which_sheet(self.tables[0], rivals))
            return self.tables
        for sheet in self.stand_ins:
            if (table := self.sheets[sheet]()) and _holds_any(table, plain):
                notify(
                    _which_sheet(table, [other for other in self._sheets_holding(plain) if other != sheet])
                )
                return [table]
        return self.tables

    def _sheets_holding(self, names: Collection[str]) -> list[str]:
        found = []
        for sheet, preview in self.previews.items():
            with suppress(BvarError):  # a fault in a sheet that is not read does no harm
                if (table := preview()) and _holds_any(table, names):
                    found.append(sheet)
        return found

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


def _which_sheet(table: DataTable, rivals: Sequence[str]) -> Message:
    text = f"the series are read from {table.title}"
    if not rivals:
        return Message("notice", f"{text}. To read another sheet, set xls_sheet.")
    return Message(
        "notice",
        f"{text}, but series of the same names are also in {listed(map(repr, rivals))}. "
        f"To choose a sheet, write for example xls_sheet = {rivals[0]!r}.",
    )


def _holds_any(table: DataTable, names: Collection[str]) -> bool:
    return any(table.columns_named(name, exact=False) for name in names)
