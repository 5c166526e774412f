"""The two kinds of value in an expression: a series on a calendar, and a rule that fits any calendar."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import field, replace
from fractions import Fraction

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.source import Source
from bvarlang.data.tables.table import DataTable


class Expected(str):
    """Why a value is missing, where that needs no warning: the user asked for it, or it is normal."""


class Mistaken(str):
    """Why a value is missing, where the cause is a slip in an expression. `remedy` says how to mend it."""

    remedy: str


@dataclass(frozen=True)
class TimeSeries:
    """Values on a calendar. A lag or a lead moves them off the rows that they came with."""

    name: str  # of a column that it comes from, for messages
    table: DataTable  # of that column
    sources: tuple[Source, ...]  # that column's first
    calendar: Calendar
    values: np.ndarray
    reasons: Mapping[int, str] = field(default_factory=dict)  # why values are missing, by their index
    first: int = 0  # the calendar's row of the first value
    on_sheet: bool = False  # at its sheet's frequency, so that a spline takes it to its workbook's others
    takes_spline: bool = False  # `spline` was asked for
    filled_from: Calendar | None = None  # the lower frequency, if a spline made some of the values
    interpolated: tuple[tuple[float, float], ...] = ()  # where each such period starts and ends, by `place`
    lead: Fraction = Fraction(0)  # how far ahead its latest input lies: in years, or undated rows
    own_days: bool = False  # daily, on a calendar of just the days on which it has values
    events: bool = False  # daily, but with no value on most weekdays
    omitted: tuple[tuple[np.datetime64, np.datetime64], ...] = ()  # of daily data: first and last days
    # If it was read as quarterly on monthly rows: how many rows before its period's end each value stood.
    rows_early: int | None = None
    aggregated_as: str = ""  # "sum", "first" or "last", if it is that of the values in each period

    @property
    def rows(self) -> np.ndarray:
        return np.arange(self.first, self.first + len(self.values))

    @property
    def days(self) -> np.ndarray:
        return self.calendar.last_days(self.rows)

    @property
    def written(self) -> np.ndarray:
        """Where there is a value, or something that should have been one."""
        written = ~np.isnan(self.values)
        written[list(self.reasons)] = True
        return written

    @property
    def has_table_frequency(self) -> bool:
        return self.calendar.adjective == self.table.calendar.adjective

    @property
    def periods_per_year(self) -> int:
        """A daily series counts as daily even after its empty days have been left out."""
        return (self.table.calendar if self.has_table_frequency else self.calendar).periods_per_year or 0

    @property
    def last_day_of_table(self) -> np.ndarray:
        return self.table.calendar.last_days(np.array(self.table.rows - 1))

    def trimmed(self) -> TimeSeries:
        """From its first value to its last. It must have one."""
        present = ~np.isnan(self.values)
        first, last = self.rows[present][[0, -1]].tolist()
        return self.placed(self.rows, np.full(len(present), True), self.blank(self.calendar, first, last + 1))

    def date(self, place: int) -> str:
        row = self.first + place
        return self.calendar.label(row) if self.calendar.dated else f"row {row + 1}"

    def blank(self, calendar: Calendar, start: int, stop: int) -> TimeSeries:
        """These rows, with no values yet."""
        values = np.full(max(stop - start, 0), np.nan)
        return replace(self, calendar=calendar, first=start, values=values, reasons={})

    def placed(self, rows: np.ndarray, chosen: np.ndarray, like: TimeSeries) -> TimeSeries:
        """The chosen values, each in its row of the other series' calendar, if that series has the row."""
        places = rows - like.first
        kept = chosen & (places >= 0) & (places < len(like.values))
        values = np.full(len(like.values), np.nan)
        values[places[kept]] = self.values[kept]
        reasons = {int(places[n]): reason for n, reason in self.reasons.items() if kept[n]}
        return replace(self, calendar=like.calendar, first=like.first, values=values, reasons=reasons)


@dataclass(frozen=True)
class Rule:
    """A series made only of numbers, `dummy`, `season` and `trend`: it has a value in any row."""

    at: Callable[[Calendar, np.ndarray], np.ndarray]
    steps: int = 1  # the work of one evaluation
    number: float | None = None  # its value, if that never changes

    def shifted(self, periods: int) -> Rule:
        if self.number is not None:
            return self
        return Rule(lambda calendar, rows: self.at(calendar, rows + periods), self.steps + 1)


Value = TimeSeries | Rule


def constant(number: float) -> Rule:
    return Rule(lambda _, rows: np.full(len(rows), number), number=number)


def window(values: np.ndarray, start: int, stop: int) -> np.ndarray:
    """`values[start:stop]`, with NaN where that reaches outside."""
    result = np.full(max(stop - start, 0), np.nan)
    first, last = max(start, 0), min(stop, len(values))
    if first < last:
        result[first - start : last - start] = values[first:last]
    return result


def quoted_if_needed(name: str) -> str:
    """A column's name as a line of bvar_data would write it."""
    return name if name.isidentifier() else repr(name)
