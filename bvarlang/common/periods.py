"""How often a series is observed (`Frequency`), and a single year, quarter, month, week or day (`Period`)."""

from __future__ import annotations

import re
from dataclasses import dataclass  # the standard one, which is faster for the many dates of a file
from datetime import date
from enum import StrEnum

import numpy as np

_PERIOD = r"(?ai)(\d{1,4})(?:[YA]|-?([-HSQM])(\d\d?))"
_DAY = r"(?a)(\d{4})[-/](\d\d?)[-/](\d\d?)"


class Frequency(StrEnum):
    """The value is the letter that a date carries, as in 1990Q1. Only `UNDATED` counts as false."""

    adjective: str  # "quarterly"
    noun: str  # "quarter"
    per_year: int
    months: int  # in one period; 0 for weeks, days and undated data

    UNDATED = "", "undated", "period", 0
    ANNUAL = "Y", "annual", "year", 1
    HALF_YEARLY = "H", "half-yearly", "half-year", 2
    QUARTERLY = "Q", "quarterly", "quarter", 4
    MONTHLY = "M", "monthly", "month", 12
    WEEKLY = "W", "weekly", "week", 52
    DAILY = "D", "daily", "day", 365

    def __new__(cls, letter: str, adjective: str = "", noun: str = "", per_year: int = 0) -> Frequency:
        member = str.__new__(cls, letter)
        member._value_, member.adjective, member.noun, member.per_year = letter, adjective, noun, per_year
        member.months = 12 // per_year if per_year else 0
        return member

    def is_slower_than(self, other: Frequency) -> bool:
        return 0 < self.per_year < other.per_year

    def periods_in(self, longer: Frequency) -> int | None:
        """How many of these periods make up one of the longer, if that is always the same number."""
        if self is longer:
            return 1
        return longer.months // self.months if self.months and longer.months else None


BY_MONTHS = {frequency.months: frequency for frequency in Frequency if frequency.months}


@dataclass(frozen=True, slots=True, order=True)
class Period:
    """A year, half-year, quarter or month is known by its first month, and a week by its last day."""

    frequency: Frequency
    year: int
    month: int = 1
    day: int = 1

    @staticmethod
    def parse(text: str) -> Period | None:
        """Read a date as a model file writes it: `1984Q1`, `1979M10`, `1990H2`, `1990Y` or `2020-03-16`."""
        if day := re.fullmatch(_DAY, text):
            try:
                return Period.of_day(date(*map(int, day.groups())))
            except ValueError:
                return None
        if not (period := re.fullmatch(_PERIOD, text)):
            return None
        letter = (period[2] or "Y").upper()
        frequency, part = Frequency({"S": "H", "-": "M"}.get(letter, letter)), int(period[3] or 1)
        return Period.of_part(frequency, int(period[1]), part)

    @staticmethod
    def of_day(day: date) -> Period:
        return Period(Frequency.DAILY, day.year, day.month, day.day)

    @staticmethod
    def of_part(frequency: Frequency, year: int, part: int) -> Period | None:
        """The quarter or month of this number within the year, if there is one."""
        exists = 1 <= part <= frequency.per_year
        return Period(frequency, year, (part - 1) * frequency.months + 1) if exists else None

    @staticmethod
    def from_ordinal(frequency: Frequency, ordinal: int) -> Period:
        if frequency.months:
            year, month = divmod(ordinal * frequency.months, 12)
            return Period(frequency, year, month + 1)
        day = np.datetime64(ordinal, "D")
        start = day.astype("M8[M]")
        year, month = divmod(int(start.astype(int)), 12)
        return Period(frequency, 1970 + year, month + 1, int((day - start).astype(int)) + 1)

    @property
    def ordinal(self) -> int:
        """The periods since the year 0. For a week or a day, it is the days since the start of 1970."""
        months = self.year * 12 + self.month - 1
        if self.frequency.months:
            return months // self.frequency.months
        return int(np.datetime64(months - 1970 * 12, "M").astype("M8[D]").astype(int)) + self.day - 1

    @property
    def part(self) -> int:
        """The number of a half-year, quarter or month within its year, from 1."""
        return (self.month - 1) // self.frequency.months + 1

    @property
    def middle_day(self) -> Period:
        """The day by which a vintage of a quarter or a month is dated: the 15th of its middle month."""
        months = self.frequency.months
        return Period(Frequency.DAILY, self.year, self.month + months // 2, 15) if months else self

    def shifted(self, periods: int) -> Period:
        step = 7 if self.frequency is Frequency.WEEKLY else 1
        return Period.from_ordinal(self.frequency, self.ordinal + step * periods)

    def __str__(self) -> str:
        if not self.frequency.months:
            return f"{self.year:04}-{self.month:02}-{self.day:02}"
        return f"{self.year}{self.frequency}{self.part if self.frequency.per_year > 1 else ''}"


def stata_weeks(days: np.ndarray) -> np.ndarray:
    """The week of each day, counted from the year 0. Stata gives every year 52, and a long last one."""
    years = days.astype("M8[Y]")
    return (years.astype(int) + 1970) * 52 + np.minimum((days - years).astype(int) // 7, 51)


def stata_week_starts(weeks: np.ndarray) -> np.ndarray:
    years, within = np.divmod(weeks, 52)
    return (years - 1970).astype("M8[Y]").astype("M8[D]") + (7 * within).astype("m8[D]")
