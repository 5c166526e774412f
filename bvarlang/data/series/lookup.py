"""From a name to a column of a source, or to the fault that says why there is none."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import numpy as np

from bvarlang.data.series.time_series import TimeSeries
from bvarlang.data.source import Source
from bvarlang.data.tables.table import Table
from bvarlang.errors import BvarError, Message, Notify, listed, nearest

_USUAL_MARKERS = (123456789, 999999999, -999, -9999, -99999, -999999, -99.99, -999.9, -999.99)


class Columns:
    """The columns of a source, by name. Each is read once, when it is first asked for."""

    def __init__(self, source: Source, wanted: Collection[str], notify: Notify) -> None:
        self.tables = source.tables_for(wanted, notify)
        self._source, self._notify = source, notify
        self._tracks: dict[tuple[Table, int], TimeSeries] = {}
        self._opened: set[Table] = set()

    def find(self, name: str, exact: bool) -> TimeSeries | None:
        found = _matches(self.tables, name, exact)
        if not found and (reference := self._source.on_sheet(name)):
            table = self._source.sheets[reference[0]]()
            found = _matches([table] if table else [], reference[1], exact)
        if len(found) > 1:
            raise _ambiguous(name, found)
        if found and found[0] not in self._tracks:
            self._tracks[found[0]] = self._read(name, *found[0])
        return self._tracks[found[0]] if found else None

    def open(self, table: Table) -> None:
        """Say what there is to say of a table that is put to use."""
        if table.fault:
            raise BvarError(table.fault.message, remedy=table.fault.remedy)
        if table not in self._opened:
            self._opened.add(table)
            for message in table.messages:
                self._notify(message)

    def missing(self, name: str, lines: Iterable[str]) -> BvarError:
        source, tables, wanted = self._source, list(self.tables), name
        if reference := source.on_sheet(name):
            tables, wanted = list(filter(None, [source.sheets[reference[0]]()])), reference[1]
        titles = {table.title for table in tables}
        message = (
            f"there is no series {_written(name)} in {titles.pop() if len(titles) == 1 else source.name}"
        )
        for sheet, load in source.sheets.items():
            if (table := load()) and table.columns_named(wanted, exact=False):
                reference_text = _written(f"{sheet}!{wanted}")
                remedy = f"Sheet {sheet!r} has it: set xls_sheet, or write {reference_text} in bvar_data."
                return BvarError(message, remedy=remedy)
        if "!" in name and source.sheets and not reference:
            return BvarError(message, remedy=f"Its sheets are {listed(map(repr, source.sheets))}.")
        return BvarError(message, remedy=_suggestion(wanted, tables, lines))

    def _read(self, name: str, table: Table, column: int) -> TimeSeries:
        self.open(table)
        read = table.read(column)
        if read.doubt:
            self._notify(Message("warning", read.doubt))
        values, marker = read.values, self._source.missing_value
        if marker is not None:
            values = np.where(values == marker, np.nan, values)
        for suspect in _USUAL_MARKERS:
            if (values == suspect).any() and _stands_apart(suspect, values):
                text = f"{name} holds {suspect}; if that marks a gap, set missing_value = {suspect}"
                self._notify(Message("warning", text))
        return TimeSeries(name, table, values, read.reasons)


def _matches(tables: Iterable[Table], name: str, exact: bool) -> list[tuple[Table, int]]:
    return [(table, column) for table in tables for column in table.columns_named(name, exact)]


def _stands_apart(marker: float, values: np.ndarray) -> bool:
    others = values[values != marker]
    return not (np.abs(others[np.sign(others) == np.sign(marker)]) > abs(marker) / 2).any()


def _ambiguous(name: str, found: list[tuple[Table, int]]) -> BvarError:
    titles = list(dict.fromkeys(table.title for table, _ in found))
    if len(titles) > 1:
        remedy = f"Name the sheet in a bvar_data line, as in 'Data_m!{name}'."
        return BvarError(f"the name {_written(name)} is ambiguous: it is in {listed(titles)}", remedy=remedy)
    columns = listed(f"{column + 1} ({table.headers[0][column]!r})" for table, column in found)
    return BvarError(
        f"the name {_written(name)} is ambiguous: {titles[0]} has duplicate headers, in columns {columns}",
        remedy="Rename or remove all but one of them.",
    )


def _suggestion(name: str, tables: Collection[Table], lines: Iterable[str]) -> str:
    names = [name for table in tables for name in table.names]
    if not names:
        return "The data have no row of names above their numbers: add one, or widen xls_range."
    known = f"The series there are {listed(map(_written, names))}."
    aliases = [
        alias for table in tables for header in table.headers for alias in header if 0 < len(alias) < 200
    ]
    near = nearest(name[:200], [*aliases[:5000], *lines])
    if near is None:
        return f"{known} A bvar_data block can rename one, or define a new one."
    how = "" if near.isidentifier() else " A bvar_data line can give it a plain name."
    return f"Did you mean {_written(near)}?{how} {known}"


def _written(name: str) -> str:
    return name if name.isidentifier() else repr(name[:100])
