"""Finds the column that a name refers to, or explains why there is none."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import field
from pathlib import PurePath

import numpy as np

from bvarlang.common.errors import BvarError, Message, Notify, listed, nearest
from bvarlang.common.records import dataclass
from bvarlang.data.series.time_series import TimeSeries, quoted_if_needed
from bvarlang.data.source import NoSuchFile, Source, Sources
from bvarlang.data.tables.table import DataTable
from bvarlang.formats.cells.grid import folded

_USUAL_MARKERS = (123456789, 999999999, -999, -9999, -99999, -999999, -99.99, -999.9, -999.99)


@dataclass(frozen=True)
class _Place:
    source: Source
    table: DataTable
    column: int
    name: str = field(compare=False)  # by which it was found, without file or sheet


class Columns:
    """The columns of the sources, by name. Each is read once, when it is first asked for."""

    def __init__(self, sources: Source | Sources, wanted: Collection[str], notify: Notify) -> None:
        self._sources = sources if isinstance(sources, Sources) else Sources([sources])
        self._notify = notify
        self.sources = list(self._sources.listed)  # then those that only a 'FILE!COLUMN' names
        self._listed = {source: source.tables_for(wanted, notify) for source in self.sources}
        self._tracks: dict[_Place, TimeSeries] = {}
        self._opened: set[DataTable] = set()

    def tables_of(self, source: Source) -> Sequence[DataTable]:
        """Those in which a plain name is looked up."""
        return self._listed.get(source, source.tables)

    def find(self, name: str, exact: bool) -> TimeSeries | None:
        found = [
            place
            for source, tables in self._listed.items()
            for place in _matches(source, tables, name, exact)
        ]
        found = found or [place for source in self._listed for place in _on_sheet(source, name, exact)]
        if not found and not exact:
            found = self._in_named_file(name)
        if len(found) > 1:
            raise _ambiguous(name, found)
        if found and found[0] not in self._tracks:
            self._tracks[found[0]] = self._read(name, found[0])
        return self._tracks[found[0]] if found else None

    def _in_named_file(self, name: str) -> list[_Place]:
        try:
            source, rest = self._named_file(name)
        except NoSuchFile:
            return []
        tables = source.tables_for([rest], self._notify)
        for exact in (True, False):
            if found := _matches(source, tables, rest, exact) or _on_sheet(source, rest, exact):
                return found
        return []

    def _named_file(self, name: str) -> tuple[Source, str]:
        """The file and the rest of `FILE!COLUMN`. A sheet of that name wins over a file."""
        faults = []
        if not any(source.on_sheet(name) for source in self._listed):
            for mark in re.finditer("!", name):
                try:
                    return self._file(name[: mark.start()]), name[mark.end() :]
                except NoSuchFile as fault:
                    faults.append(fault)
        raise faults[0] if faults else NoSuchFile("")

    def _file(self, name: str) -> Source:
        known = [each for each in self._listed if folded(name) in map(folded, _spellings(each))]
        if len(known) == 1:
            return known[0]
        if not self._sources.open or not name.strip():
            raise NoSuchFile("")
        source = self._sources.open(name, self._notify)
        if source not in self.sources:
            self.sources.append(source)
        return source

    def open(self, table: DataTable) -> None:
        """Report a table's errors and notices, the first time that it is used."""
        if table.fault:
            raise BvarError(table.fault.message, remedy=table.fault.remedy)
        if table not in self._opened:
            self._opened.add(table)
            for message in table.messages:
                self._notify(message)

    def missing(self, name: str, lines: Iterable[str]) -> BvarError:
        try:
            source, rest = self._named_file(name)
        except NoSuchFile as fault:
            in_workbook = any(source.sheets for source in self._listed)
            if fault.message and (not in_workbook or PurePath(name.partition("!")[0]).suffix):
                return BvarError(fault.message, remedy=fault.remedy)
            return _missing(name, self._listed, lines)
        return _missing(rest, {source: source.tables}, ())

    def _read(self, name: str, place: _Place) -> TimeSeries:
        source, main, column = place.source, place.table, place.column
        table = main.holding(column)
        self.open(table)
        if main.is_alias(place.name):
            text = f"{quoted_if_needed(place.name)} is the column {main.headers[0][column]!r} of {main.title}"
            self._notify(Message("notice", text))
        read = table.read(column)
        if read.doubt:
            self._notify(Message("warning", read.doubt))
        values, marker = read.values, source.missing_value
        if marker is not None:
            values = np.where(values == marker, np.nan, values)
        for suspect in _USUAL_MARKERS:
            if (values == suspect).any() and _stands_apart(suspect, values):
                text = (
                    f"{name} holds {suspect}; if that marks a gap (a missing value), set missing_value = "
                    f"{suspect}"
                )
                self._notify(Message("warning", text))
        on_sheet = bool(source.sheets) and table is main
        return TimeSeries(name, table, (source,), table.calendar, values, read.reasons, on_sheet=on_sheet)


def _spellings(source: Source) -> tuple[str, str]:
    return source.name, source.name.rpartition(".")[0] or source.name


def _matches(source: Source, tables: Iterable[DataTable], name: str, exact: bool) -> list[_Place]:
    return [
        _Place(source, table, column, name) for table in tables for column in table.columns_named(name, exact)
    ]


def _on_sheet(source: Source, name: str, exact: bool) -> list[_Place]:
    if not (reference := source.on_sheet(name)):
        return []
    table = source.sheets[reference[0]]()
    return _matches(source, [table] if table else [], reference[1], exact)


def _stands_apart(marker: float, values: np.ndarray) -> bool:
    others = values[values != marker]
    return not (np.abs(others[np.sign(others) == np.sign(marker)]) > abs(marker) / 2).any()


def _ambiguous(name: str, found: Sequence[_Place]) -> BvarError:
    start = f"the name {quoted_if_needed(name)} is ambiguous"
    files = list(dict.fromkeys(place.source for place in found))
    if len(files) > 1:
        remedy = f"Name the file in a bvar_data line, as in {f'{files[0].name}!{name}'!r}."
        return BvarError(f"{start}: it is in {listed(source.name for source in files)}", remedy=remedy)
    titles = list(dict.fromkeys(place.table.title for place in found))
    if len(titles) > 1:
        remedy = f"Name the sheet in a bvar_data line, as in 'Data_m!{name}'."
        return BvarError(f"{start}: it is in {listed(titles)}", remedy=remedy)
    headers = {place.column: place.table.headers[0][place.column] for place in found}
    if len(set(headers.values())) == len(found):
        fitting = listed(quoted_if_needed(place.table.short_name(place.column)) for place in found)
        return BvarError(f"{start}: in {titles[0]} it fits {fitting}", remedy="Write one of these.")
    columns = listed(f"{column + 1} ({header!r})" for column, header in headers.items())
    return BvarError(
        f"{start}: {titles[0]} has duplicate headers, in columns {columns}",
        remedy="Rename or remove all but one of them.",
    )


def _missing(name: str, searched: dict[Source, Sequence[DataTable]], lines: Iterable[str]) -> BvarError:
    if not searched:
        remedy = f"List its file in datafile, or write {f'FILE!{name}'!r} in bvar_data."
        return BvarError(f"no data file is named for {quoted_if_needed(name)}", remedy=remedy)
    tables, wanted = [table for each in searched.values() for table in each], name
    for source in searched:
        if reference := source.on_sheet(name):
            tables, wanted = list(filter(None, [source.sheets[reference[0]]()])), reference[1]
    titles = {table.title for table in tables}
    where = titles.pop() if len(titles) == 1 else listed(source.name for source in searched)
    message = f"there is no series {quoted_if_needed(name)} in {where}"
    sheets = [(sheet, load) for source in searched for sheet, load in source.sheets.items()]
    for sheet, load in sheets:
        if (table := load()) and table.columns_named(wanted, exact=False):
            remedy = f"Sheet {sheet!r} has it: set xls_sheet, or write {f'{sheet}!{wanted}'!r} in bvar_data."
            return BvarError(message, remedy=remedy)
    if "!" in name and sheets and wanted == name:
        return BvarError(message, remedy=f"Its sheets are {listed(repr(sheet) for sheet, _ in sheets)}.")
    return BvarError(message, remedy=_suggestion(wanted, tables, lines))


def _suggestion(name: str, tables: Collection[DataTable], lines: Iterable[str]) -> str:
    names = list(dict.fromkeys(name for table in tables for name in table.short_names))
    if not names:
        return "The data have no row of names above their numbers: add one, or widen xls_range."
    known = f"The series there are {listed(map(quoted_if_needed, names))}."
    headers = [alias for table in tables for header in table.headers for alias in header if alias]
    by_start = {alias[:200]: alias for alias in [*headers[:5000], *names[:5000], *lines]}
    near = nearest(name[:200], list(by_start))
    if near is None:
        return f"{known} A bvar_data block can rename one, or define a new one."
    how = "" if near.isidentifier() else " A bvar_data line can give it a plain name."
    return f"Did you mean {quoted_if_needed(by_start[near])}?{how} {known}"
