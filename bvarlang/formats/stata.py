"""Reads a Stata .dta file into a grid, with the dates that its display formats declare."""

from __future__ import annotations

import io
import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from bvarlang.common.errors import Message
from bvarlang.common.periods import Frequency, Period, stata_week_starts
from bvarlang.formats.cells.grid import Cell, Grid
from bvarlang.formats.files import reading
from bvarlang.formats.frames import frame_grid

_TIME_FORMAT = r"%-?(?:t([cCdwmqhybg])|d)"  # a minus aligns to the left, and %d is the old form of %td
_EPOCH = Period(Frequency.DAILY, 1960)
_DAY = 86_400_000  # milliseconds
_ERROR_OF_A_FLOAT = (
    300_000  # milliseconds: a clock time that is stored in single precision may be this far off
)
# The half-years from 1972 on that ended with a leap second, which %tC counts and %tc does not.
_LEAP_SECONDS = (
    1,
    2,
    4,
    6,
    8,
    10,
    12,
    14,
    16,
    19,
    21,
    23,
    27,
    32,
    36,
    38,
    41,
    43,
    45,
    48,
    51,
    54,
    68,
    74,
    81,
    87,
    90,
)
_YEARS = range(100, 10_000)  # that Stata can show


def stata_grid(content: bytes, name: str) -> Grid:
    """Variables that are formatted as dates are dates, and each variable keeps its label."""
    with reading(name, "Stata file"):
        frame, labels, units = _read(content)
        notes, business = [], [variable for variable, unit in units.items() if unit == "b"]
        if business and set(units.values()) <= {"b", "g"}:
            frame = frame.sort_values(business[0], kind="stable") if frame[business[0]].is_unique else frame
            notes.append(_business_calendar(business[0], name))
        columns = {variable: _values(frame[variable].to_numpy(), units.get(variable)) for variable in frame}
    counters = [column for column, variable in enumerate(frame) if units.get(variable) in ("b", "g")]
    headings = [labels.get(variable, "") for variable in frame]
    return replace(frame_grid(columns, name), labels=[headings], notes=notes, counters=counters)


def _read(content: bytes) -> tuple[Any, dict[str, str], dict[str, str]]:
    """The data as stored, the variables' labels, and the letter of each time variable's unit."""
    import pandas as pd

    with pd.read_stata(
        io.BytesIO(content), iterator=True, convert_categoricals=False, convert_dates=False
    ) as file:
        frame, labels = file.read(), file.variable_labels()
        # pandas has no public way to the formats, and itself converts only some of them.
        formats = dict(zip(frame, file._fmtlist, strict=True))
    units = {
        variable: found[1] or "d"
        for variable, text in formats.items()
        if (found := re.match(_TIME_FORMAT, text)) and frame[variable].dtype.kind in "if"
    }
    return frame, labels, units


def _business_calendar(variable: str, name: str) -> Message:
    return Message(
        "warning",
        f"{variable} in {name} counts the days of a business calendar (%tb) that the file lacks, "
        f"so the observations have no dates. To give them dates, run this in Stata and save the file again: "
        f'generate day = dofb({variable}, "CALENDAR"), and then format day %td.',
    )


def _values(stored: np.ndarray, unit: str | None) -> np.ndarray:
    if unit in (None, "b", "g"):
        # Stata's `float` keeps seven digits. Through text, 2.82 stays 2.82 and is not 2.8199999.
        return stored.astype(str).astype(float) if stored.dtype == np.float32 else stored
    counts = stored.astype(float)
    if unit in ("c", "C"):
        counts = counts + _ERROR_OF_A_FLOAT * (stored.dtype == np.float32)
        counts = (_without_leap_seconds(counts) if unit == "C" else counts) / _DAY
    return np.array([_date(count, str(unit)) for count in counts.tolist()], dtype=object)


def _without_leap_seconds(milliseconds: np.ndarray) -> np.ndarray:
    following = [Period(Frequency.HALF_YEARLY, 1972).shifted(count) for count in _LEAP_SECONDS]
    days = np.array([replace(half, frequency=Frequency.DAILY).ordinal - _EPOCH.ordinal for half in following])
    starts = days * _DAY + 1000 * np.arange(len(days))
    return milliseconds - 1000 * np.searchsorted(starts, milliseconds, side="right")


def _date(count: float, unit: str) -> Cell:
    """Stata counts each unit from the start of 1960, except years."""
    if not abs(count) < 1e7:
        return math.nan
    whole = math.floor(count)
    if unit == "y":
        period = Period(Frequency.ANNUAL, whole)
    elif unit in "hqm":
        period = Period(Frequency(unit.upper()), _EPOCH.year).shifted(whole)
    elif unit == "w":
        day = stata_week_starts(np.array(whole + 52 * _EPOCH.year))
        period = Period.from_ordinal(Frequency.DAILY, int(day.astype(int)))
    else:
        period = _EPOCH.shifted(whole)
    return period if period.year in _YEARS else math.nan
