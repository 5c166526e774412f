"""Files that hold every vintage of a series, read as they stood on a given day.

ALFRED heads each vintage like GDPC1_20080626, and the Philadelphia Fed like ROUTPUT08Q2 or ROUTPUT08M6.
A view of such a file keeps its rows, and gives the series' plain name to the column of one vintage.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Collection, Sequence
from dataclasses import field, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from bvarlang.common.errors import BvarError
from bvarlang.common.periods import Frequency, Period
from bvarlang.common.records import dataclass
from bvarlang.data.source import Source
from bvarlang.data.tables.table import DataTable
from bvarlang.formats.cells.grid import Column, folded

_ALFRED = re.compile(r"(.+)[_ ]((?:19|20)\d\d)-?(\d\d)-?(\d\d)", re.ASCII)
_PHILADELPHIA = re.compile(r"(?i)(.*?[^_])_?((?:19|20)?\d\d)([QM])(\d\d?)", re.ASCII)
_FEWEST_BY_PERIOD = 3  # one or two columns such as d2020Q2 are more likely to be dummies
_FIRST_SHORT_YEAR = 1960


class Vintage(NamedTuple):
    day: Period
    table: DataTable
    column: int


@dataclass
class AsOf:
    """The day on which the data are read, and a record of what was read."""

    day: Period | None = None  # without one, each series has its latest vintage
    wanted: Collection[str] = ()  # the names that may be looked up
    known_ahead: Collection[str] = ()  # columns of exogenous series, whose future a forecast needs
    release_days: dict[str, list[Period]] = field(default_factory=dict)  # up to `day`, by the series' name
    cut_short: set[str] = field(default_factory=set)  # series with no vintages that lost later values

    def has_vintages(self, columns: Collection[str]) -> bool:
        """Whether any of these names, which may start with a file or a sheet, was found in vintages."""
        found = set(map(folded, self.release_days))
        return any(folded(name.rpartition("!")[2]) in found for name in columns)


class Archive:
    """A source with all its vintages. Each column is converted once, for however many days it is read."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._vintages_in = cache(_vintages_in)
        self._read = cache(lambda table, column: table.read(column))

    def view(self, as_of: AsOf) -> Source:
        source = self._source
        main = dict(zip(source.tables, self._views(source.tables, as_of), strict=True))

        @cache
        def sheet(load: Callable[[], DataTable | None]) -> DataTable | None:
            table = load()
            return table and (main.get(table) or self._views([table], as_of)[0])

        sheets, previews = (
            {name: partial(sheet, load) for name, load in loads.items()}
            for loads in (source.sheets, source.previews)
        )
        return replace(source, tables=list(main.values()), sheets=sheets, previews=previews)

    def _views(self, tables: Sequence[DataTable], as_of: AsOf) -> list[DataTable]:
        """ALFRED spreads the vintages of a long series over several sheets."""
        series: dict[str, list[Vintage]] = {}
        for table in tables:
            for name, vintages in self._vintages_in(table).items():
                if as_of.day or not table.columns_named(name, exact=True):
                    series[name] = _in_order([*series[name], *vintages]) if name in series else vintages
        return [self._view(table, series, as_of) for table in tables]

    def _view(self, table: DataTable, series: dict[str, list[Vintage]], as_of: AsOf) -> DataTable:
        if not series and not as_of.day:
            return table
        of_a_vintage = {each.column for own in series.values() for each in own if each.table is table}
        out = {name: _out_by(own, as_of.day) for name, own in series.items()}
        # A series that was not yet out keeps its name, so that reading it can say so.
        latest = {name: own[-1] if own else series[name][0] for name, own in out.items()}
        chosen = {each.column: name for name, each in latest.items() if each.table is table}
        ahead = {column for name in as_of.known_ahead for column in table.columns_named(name, exact=False)}

        def read(rows: DataTable, column: int) -> Column:
            if name := chosen.get(column):
                if not out[name]:
                    raise _too_early(name, latest[name], as_of)
                as_of.release_days[name] = [each.day for each in out[name]]
            whole = self._read(rows, column)
            if column in of_a_vintage or column in ahead or not (as_of.day and rows.calendar.dated):
                return whole
            ended = max(rows.calendar.rows_in(as_of.day.shifted(-1))[1] + 1, 0)
            if not np.isnan(whole.values[ended:]).all():
                as_of.cut_short.add(table.headers[0][column])
            values = np.where(np.arange(len(whole.values)) < ended, whole.values, np.nan)
            return Column(
                values, {row: why for row, why in whole.reasons.items() if row < ended}, whole.doubt
            )

        headers = table.headers
        if series:
            names = [
                chosen.get(column, "" if column in of_a_vintage or name in series else name)
                for column, name in enumerate(headers[0])
            ]
            # An evaluation views a thousand vintages on as many days, so unwanted ones are not indexed.
            is_named = not as_of.day or any(map(_names_a_vintage, as_of.wanted))
            headers = [names, *headers] if is_named else [names, *headers[1:]]
        others = [replace(each, read=partial(read, each)) for each in table.other_frequencies]
        return replace(table, headers=headers, read=partial(read, table), other_frequencies=others)


def _out_by(vintages: list[Vintage], day: Period | None) -> list[Vintage]:
    return vintages[: bisect_right(vintages, day, key=lambda each: each.day)] if day else vintages


def _names_a_vintage(name: str) -> bool:
    return bool(_dated_by_day(name) or _dated_by_period(name))


def _too_early(name: str, first: Vintage, as_of: AsOf) -> BvarError:
    return BvarError(
        f"{first.table.title} has no vintage of {name} that was out by {as_of.day}",
        remedy=f"Its first vintage is that of {first.day}. Choose a later day, or download earlier vintages.",
    )


def _vintages_in(table: DataTable) -> dict[str, list[Vintage]]:
    """By the name of the series. A vintage with no numbers was never published."""
    for header in table.headers:
        for reading, fewest in ((_dated_by_day, 1), (_dated_by_period, _FEWEST_BY_PERIOD)):
            found: dict[str, list[Vintage]] = {}
            spellings: dict[str, str] = {}
            for column, text in enumerate(header):
                if text[-1:].isdigit() and (dated := reading(text)) and table.has_numbers(column):
                    name = spellings.setdefault(folded(dated[0]), dated[0])
                    found.setdefault(name, []).append(Vintage(dated[1], table, column))
            if found := {name: _in_order(own) for name, own in found.items() if len(own) >= fewest}:
                return found
    return {}


def _in_order(vintages: list[Vintage]) -> list[Vintage]:
    return sorted(vintages, key=lambda each: each.day)


def _dated_by_day(header: str) -> tuple[str, Period] | None:
    if (found := _ALFRED.fullmatch(header)) and (day := Period.parse("-".join(found.group(2, 3, 4)))):
        return found[1], day
    return None


def _dated_by_period(header: str) -> tuple[str, Period] | None:
    if not (found := _PHILADELPHIA.fullmatch(header)):
        return None
    year = int(found[2])
    if year < 100:
        year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
    period = Period.of_part(Frequency(found[3].upper()), year, int(found[4]))
    return (found[1], period.middle_day) if period else None
