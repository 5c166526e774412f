"""The date of each row: labels, places on a time axis, and the row that a date names."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from bvarlang.common.errors import BvarError
from bvarlang.common.periods import Frequency, Period, stata_week_starts, stata_weeks
from bvarlang.common.records import dataclass
from bvarlang.syntax.nodes import Date, Number, Span

_EPOCH_MONTH = 1970 * 12
_LAST_ROW = 10**9
EVERY_DAY, WEEKDAYS = "1111111", "1111100"
LONGEST_MARKET_CLOSURE = 12  # days from one trading day to the next
_WEEKDAYS_A_YEAR = 260
ONE_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Calendar:
    """The dates of evenly spaced rows, which count from 0."""

    frequency: Frequency = Frequency.UNDATED
    start: int = 0  # the `Period.ordinal` of row 0
    holidays: tuple[int, ...] = ()  # weekdays that trading-day data leave out
    week: str = EVERY_DAY  # in daily data, which days from Monday to Sunday have a row
    numbering: Calendar | None = None  # whose rows users count, where those are not this one's
    weeks_by_year: bool = False  # in weekly data, every year has 52 rows, as in Stata

    @staticmethod
    def starting_in(period: Period) -> Calendar:
        """The calendar of this period's frequency whose row 0 is this period."""
        return Calendar(period.frequency, period.ordinal)

    @property
    def dated(self) -> bool:
        return self.frequency is not Frequency.UNDATED

    @property
    def periods_per_year(self) -> int | None:
        return _WEEKDAYS_A_YEAR if self.weekdays_only else self.frequency.per_year or None

    @property
    def adjective(self) -> str:
        """`quarterly` or `undated`, for a message. To compare calendars, use `frequency`."""
        return self.frequency.adjective

    @property
    def daily(self) -> bool:
        return self.frequency is Frequency.DAILY

    @property
    def weekdays_only(self) -> bool:
        return self.daily and self.week == WEEKDAYS

    @property
    def letter(self) -> str:
        """The frequency as stored results give it: its own letter, or B for data from Monday to Friday."""
        return "B" if self.weekdays_only else self.frequency.value

    @property
    def _months(self) -> int:
        return self.frequency.months

    def period(self, row: int) -> Period:
        """The date of a row. The calendar must be dated."""
        ordinal = self.start + row if self._months else self.last_days(np.array(row)).astype(int)
        return Period.from_ordinal(self.frequency, int(ordinal))

    def rows_in(self, period: Period) -> tuple[int, int]:
        """The first row from the period's start on, and the last row that has ended by its end."""
        return self._between(Calendar.starting_in(period), 0)

    def label(self, row: int) -> str:
        return str(self.period(row)) if self.dated else str(row + 1)

    def place(self, row: int) -> float:
        if not self.dated:
            return row + 1.0
        if self._months:
            return (self.start + row) * self._months / 12
        day = self.last_days(np.array(row))
        year = day.astype("M8[Y]")
        first, following = year.astype("M8[D]"), (year + np.timedelta64(1, "Y")).astype("M8[D]")
        return float(1970 + year.astype(int) + (day - first) / (following - first))

    def number(self, row: int) -> int:
        """The number by which users know a row, as `first_obs` takes it."""
        return int(self.numbers(np.array(row)))

    def as_option(self, row: int) -> str:
        """What to write for a row in `first_obs`: its number, or its date if it lies before row 1."""
        return str(number) if (number := self.number(row)) > 0 or not self.dated else self.label(row)

    def numbers(self, rows: np.ndarray) -> np.ndarray:
        return (self.numbering.rows_holding(self.last_days(rows)) if self.numbering else rows) + 1

    def row_from(self, number: int) -> int:
        """The first row with this number or a later one."""
        return self._between(self.numbering, number - 1)[0] if self.numbering else number - 1

    def row(self, value: Number | Date) -> int:
        """The row that a row number or a date of the data's own frequency names."""
        return self.rows_within(value, longer=False)[0]

    def rows_within(self, value: Number | Date, longer: bool = True) -> tuple[int, int]:
        """The first and last row of a date, which may be a longer period than the data's own."""
        first, last = self._bounds(value, longer)
        if first > last:
            remedy = f"The nearest rows are {self.label(last)} and {self.label(first)}."
            if isinstance(value, Number):
                raise BvarError(f"row {value.value:g} is a day with no data", value.position, remedy)
            raise BvarError(f"no observation is dated {value.text}", value.position, remedy)
        return first, last

    def rows_of(self, span: Span) -> tuple[int, int]:
        """The first and last row of a span, whose ends may fall on days that are no periods."""
        if span.is_open:
            return self._bounds(span.first)[0], _LAST_ROW
        if span.last is span.first:
            (self.numbering or self).rows_within(span.first)
        (first, first_ends), (last_starts, last) = self._bounds(span.first), self._bounds(span.last)
        if first > last and first_ends >= last_starts:
            message = f"this span runs backwards, from {self.label(first)} to {self.label(last)}"
            raise BvarError(message, span.first.position, "Put the earlier date first.")
        return first, last

    def _bounds(self, value: Number | Date, longer: bool = True) -> tuple[int, int]:
        """The first row from the date's start on, and the last up to its end."""
        if isinstance(value, Number):
            row = _numbered_row(value)
            return self._between(self.numbering, row) if self.numbering else (row, row)
        if not self.dated:
            raise BvarError(
                f"{value.text} is a date, but the data have no dates",
                value.position,
                "Give the number of an observation, or add a column of dates to the data.",
            )
        named = Period.parse(value.text)
        if named is None:
            remedy = f"Write it like {self.label(0)}."
            raise BvarError(f"{value.text} cannot be read as a date", value.position, remedy)
        first, last = self.rows_in(named)
        months = named.frequency.months
        if months != self._months and not (longer and months > self._months):
            raise BvarError(
                f"the date {value.text} is {named.frequency.adjective}, but the data are {self.adjective}",
                value.position,
                f"Write it like {self.label(first)}.",
            )
        return first, last

    def _between(self, other: Calendar, row: int) -> tuple[int, int]:
        at = np.array(row)
        return int(self.rows_holding(other.first_days(at))), int(self.latest_rows(other.last_days(at)))

    def date_of(self, rows: np.ndarray) -> np.ndarray:
        """The day that stands for each period: a week's last, and a longer period's first."""
        return self.first_days(rows) if self._months else self.last_days(rows)

    def first_days(self, rows: np.ndarray) -> np.ndarray:
        return self.last_days(rows) if self.daily else self.last_days(rows - 1) + ONE_DAY

    def last_days(self, rows: np.ndarray) -> np.ndarray:
        """The day on which each row's period ends."""
        if self._months:
            following = (self.start + rows + 1) * self._months - _EPOCH_MONTH
            return following.astype("M8[M]").astype("M8[D]") - ONE_DAY
        if self.weeks_by_year:
            return stata_week_starts(self._first_week + rows)
        if open_days := self._open_days():
            return np.busday_offset(np.datetime64(self.start, "D"), rows, busdaycal=open_days)
        return (self.start + rows * (7 if self.frequency is Frequency.WEEKLY else 1)).astype("M8[D]")

    def latest_rows(self, days: np.ndarray) -> np.ndarray:
        """For each day, the last row whose period has ended by then."""
        following = days + ONE_DAY
        if self._months:
            return (following.astype("M8[M]").astype(int) + _EPOCH_MONTH) // self._months - 1 - self.start
        if self.weeks_by_year:
            return stata_weeks(days) - self._first_week
        if open_days := self._open_days():
            latest = np.busday_offset(days, 0, roll="backward", busdaycal=open_days)
            return np.busday_count(np.datetime64(self.start, "D"), latest, busdaycal=open_days)
        return (days.astype(int) - self.start) // (7 if self.frequency is Frequency.WEEKLY else 1)

    def rows_holding(self, days: np.ndarray) -> np.ndarray:
        """For each day, the row of its period; for a day that is no period, the next row."""
        return self.latest_rows(days - ONE_DAY) + 1

    def rows_matching(self, other: Calendar, rows: np.ndarray) -> np.ndarray:
        """For each row of the other calendar, the last row here that has ended with it.

        Two files may date the same weeks by different weekdays, so weeks match the nearest.
        """
        if not self.dated:
            return rows
        slack = 3 if self.frequency == other.frequency == Frequency.WEEKLY else 0
        return self.latest_rows(other.last_days(rows) + slack * ONE_DAY)

    def is_slower_than(self, other: Calendar) -> bool:
        return self.frequency.is_slower_than(other.frequency)

    def periods_in(self, longer: Calendar) -> int | None:
        """How many of these periods make up one of the longer, if that is always the same number."""
        return self.frequency.periods_in(longer.frequency)

    def numbered_by(self, numbering: Calendar) -> Calendar:
        plain = replace(self, numbering=None)
        return plain if plain == numbering else replace(self, numbering=numbering)

    def starting_at(self, row: int) -> Calendar:
        """The same periods under the same numbers, with this row as row 0."""
        start = self.start + row if self._months else int(self.last_days(np.array(row)).astype(int))
        return replace(self, start=start).numbered_by(self.numbering or self)

    def at_frequency_of(self, other: Calendar) -> Calendar:
        """The other's periods, counted from the one that holds the day on which this one's count starts."""
        own = self.numbering or self
        if own.frequency == other.frequency == Frequency.WEEKLY:
            first = int(other.rows_matching(own, np.array(0)))
        elif own.frequency is other.frequency:
            return own
        else:
            first = int(other.rows_holding(own.date_of(np.array(0))))
        return replace(other.starting_at(first), numbering=None)

    @property
    def _first_week(self) -> np.ndarray:
        return stata_weeks(np.array(self.start).astype("M8[D]"))

    def _open_days(self) -> np.busdaycalendar | None:
        return _open_days(self.week, self.holidays) if self.holidays or self.week != EVERY_DAY else None


@lru_cache(maxsize=64)
def _open_days(week: str, holidays: tuple[int, ...]) -> np.busdaycalendar:
    return np.busdaycalendar(week, np.array(holidays, dtype="M8[D]"))


def _numbered_row(number: Number) -> int:
    if not abs(number.value) < _LAST_ROW or number.value != int(number.value):
        remedy = "Give a whole row number, or a date such as 1984Q1."
        raise BvarError(f"{number.value:g} is not the number of a row", number.position, remedy)
    return int(number.value) - 1
