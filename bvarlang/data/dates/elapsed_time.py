"""Reads dates that are counted from a starting point: Unix times, days, and Stata's quarters and months."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date

import numpy as np

from bvarlang.common.periods import Period
from bvarlang.formats.cells.date_spellings import figure
from bvarlang.formats.cells.grid import Cell

_DAY = 86_400  # seconds
_TICKS_A_SECOND = (1, 1e3, 1e6, 1e9)
_FARTHEST_DAY = 84_000  # from 1970: the years 1740 to 2199
_STATA_EPOCH = 1960
_STATA_YEARS = (-110, 100)  # from its epoch
_FEWEST = 6
_FEWEST_WEEKDAYS = 20
# The day, since 1970, that each program numbers 0. Excel and MATLAB have the benefit of the doubt.
_UNIX_DAY = date(1970, 1, 1).toordinal()
_EXCEL, _EXCEL_FROM_1904, _MATLAB = -25_569, -24_107, -366 - _UNIX_DAY
_OTHER_DAY_ZERO = {
    "EViews' numbers of days": 1 - _UNIX_DAY,
    "Python's numbers of days": -_UNIX_DAY,
    "Stata's or SAS's numbers of days": -3653,
    "R's numbers of days": 0,
}
# By the periods in a year: headers that only Stata's users write, and those that may head a mere counter.
_STATA_HEADERS = {
    4: (r"q_?date|date_?q|t_?q|time_?q|y_?q|year_?q(?:tr|uarter)?", r"q(?:tr|uarter(?:ly)?)(?:_?date)?"),
    12: (r"m_?date|date_?m|t_?m|time_?m|y_?m|year_?m(?:on|onth)?|modate", r"month(?:ly)?(?:_?date)?"),
    2: (r"h_?date|date_?h", r"half_?year"),
}
_STATA_HEADER = re.compile("|".join(map("|".join, _STATA_HEADERS.values())), re.IGNORECASE)


def is_stata_header(text: str) -> bool:
    return _STATA_HEADER.fullmatch(text) is not None


def readings(
    cells: Sequence[Cell], headers: Sequence[str], declared: bool, from_1904: bool
) -> Iterator[tuple[str, list[Cell]]]:
    """Each way in which the column may count time: its name, and the cells with dates for their numbers."""
    if (figure(cells[len(cells) // 2]) or 0) % 1:
        return
    counts = {row: number for row, number in enumerate(map(figure, cells)) if number is not None}
    numbers = np.array(list(counts.values()))
    if len(set(counts.values())) < _FEWEST:
        return
    for name, dates in (
        *_unix_times(numbers),
        *_days(numbers, declared, from_1904),
        *_stata_periods(numbers, headers),
    ):
        by_row = dict(zip(counts, dates, strict=True))
        yield name, [by_row.get(row, cell) for row, cell in enumerate(cells)]


def _unix_times(numbers: np.ndarray) -> Iterator[tuple[str, Sequence[Cell]]]:
    for ticks in _TICKS_A_SECOND:
        if np.abs(numbers).max() > _FARTHEST_DAY * _DAY * ticks:
            continue
        seconds = np.floor(numbers / ticks).astype(np.int64)
        days = _local_days(seconds)
        # On the minute, or in the last second of a period; and no two times on one day.
        if np.isin(seconds % 60, (0, 59)).all() and len(set(days.tolist())) == len(set(numbers.tolist())):
            yield "Unix times", [Period.of_day(day) for day in days.tolist()]


def _local_days(seconds: np.ndarray) -> np.ndarray:
    """East of Greenwich, a period's first midnight falls on the day before in universal time."""
    days = (seconds // _DAY).astype("M8[D]")
    if (seconds % _DAY < _DAY / 2).any() or (seconds % 900).any():
        return days
    following = days + np.timedelta64(1, "D")
    are_weekdays = np.is_busday(following).all() and not np.is_busday(days).all()
    return following if _start_months(following) or are_weekdays else days


def _days(numbers: np.ndarray, declared: bool, from_1904: bool) -> Iterator[tuple[str, Sequence[Cell]]]:
    """Counted from the right day, dates fall on the first or the last days of months, or on weekdays."""
    if (numbers % 1).any() or np.abs(numbers).max() > 1e6:
        return
    counts = numbers.astype(int)

    def passes(test: Callable[[np.ndarray], bool], zero: int) -> bool:
        return np.abs(counts + zero).max() < _FARTHEST_DAY and test((counts + zero).astype("M8[D]"))

    tests = (_start_months, _end_months, _are_weekdays) if declared else (_start_months, _end_months)
    if any(
        passes(test, zero) for test in tests for zero in (_EXCEL_FROM_1904 if from_1904 else _EXCEL, _MATLAB)
    ):
        return
    for test in tests:
        if fitting := [(name, zero) for name, zero in _OTHER_DAY_ZERO.items() if passes(test, zero)]:
            if len(fitting) == 1:
                name, zero = fitting[0]
                yield name, list(map(Period.of_day, (counts + zero).astype("M8[D]").tolist()))
            return


def _start_months(days: np.ndarray) -> bool:
    return bool((days == days.astype("M8[M]")).all())


def _end_months(days: np.ndarray) -> bool:
    return _start_months(days + np.timedelta64(1, "D"))


def _are_weekdays(days: np.ndarray) -> bool:
    """Whether the days include all five weekdays, and no Saturday or Sunday."""
    return (
        len(days) >= _FEWEST_WEEKDAYS
        and len(set(days.astype(int) % 7)) == 5
        and bool(np.is_busday(days).all())
    )


def _stata_periods(numbers: np.ndarray, headers: Sequence[str]) -> Iterator[tuple[str, Sequence[Cell]]]:
    per_year = _periods_a_year(numbers, [header.lower() for header in headers])
    if not per_year or (numbers % 1).any():
        return
    years, parts = np.divmod(numbers, per_year)
    if _STATA_YEARS[0] <= years.min() and years.max() < _STATA_YEARS[1]:
        letter = {2: "H", 4: "Q", 12: "M"}[per_year]
        periods = zip(years.tolist(), parts.tolist(), strict=True)
        yield (
            "Stata's periods",
            [f"{_STATA_EPOCH + year:.0f}{letter}{part + 1:.0f}" for year, part in periods],
        )


def _periods_a_year(numbers: np.ndarray, headers: Sequence[str]) -> int | None:
    """Period 120 is 1990Q1 or 1970M1, or just row 120: the header must tell."""
    may_be_counter = numbers.min() in (0, 1) or np.ptp(numbers) < 12
    for per_year, (certain, plain) in _STATA_HEADERS.items():
        pattern = certain if may_be_counter else f"{certain}|{plain}"
        if any(re.fullmatch(pattern, header) for header in headers):
            return per_year
    too_late_for_quarters = numbers.max() >= 4 * _STATA_YEARS[1]
    return 12 if "date" in headers and too_late_for_quarters and not may_be_counter else None
