"""Turns the variables of a .m script or a .mat file into tables, dated as Dynare's dseries dates them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from bvarlang.common.errors import BvarError, Message
from bvarlang.common.periods import Frequency, Period
from bvarlang.common.unknowns import Unknown
from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.dates.date_column import is_counter, is_date_header
from bvarlang.data.dates.frequency import read_timeline
from bvarlang.data.tables.table import DataTable
from bvarlang.formats.cells import date_spellings
from bvarlang.formats.cells.grid import Column


def tables_of(variables: Mapping[str, Any], title: str) -> list[DataTable]:
    """One table for the vectors of each length, and one for the variables that are no series."""
    variables = {**_named_columns(variables), **variables}
    by_length: dict[int, dict[str, Any]] = {}
    for name, value in variables.items():
        if not name.endswith("__"):
            by_length.setdefault(_length(value), {})[name] = value
    if not by_length:
        raise BvarError(f"{title} defines no variables", remedy="Give each series a vector of its name.")
    lengths = sorted(by_length, reverse=True)
    return [_table(by_length[length], length, variables, title) for length in lengths]


def _named_columns(variables: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """dseries may save one matrix, `DATA__`, with the names of its columns in `NAMES__`."""
    data, names = variables.get("DATA__"), _texts(variables.get("NAMES__"))
    if isinstance(data, np.ndarray) and data.ndim == 2 and data.shape[1] == len(names):
        return dict(zip(names, data.T, strict=True))
    return {}


def _texts(value: object) -> list[str]:
    """The texts of a cell array of one row or one column."""
    items = value if isinstance(value, list) else []
    flat = [part for item in items for part in (item if isinstance(item, list) else [item])]
    return [text.strip() for text in flat] if all(isinstance(text, str) for text in flat) else []


def _length(value: object) -> int:
    """The length of a numeric vector; 0 for anything else."""
    if isinstance(value, float | int):
        return 1
    if isinstance(value, np.ndarray) and value.size in value.shape and value.dtype.kind in "biuf":
        return value.size
    return 0


def _table(series: Mapping[str, Any], rows: int, variables: Mapping[str, Any], title: str) -> DataTable:
    names = list(series)

    def read(column: int) -> Column:
        value = series[names[column]]
        if not rows:
            raise _no_series(names[column], value, title)
        return Column(np.array(value, dtype=float).ravel())

    first = variables.get("INIT__")
    if first is None:
        calendar, messages = _dated_by_variable(variables, rows, title)
    else:
        calendar, messages = _dated_from(first, title)
    return DataTable(title, calendar, rows, [names], read, messages=messages)


def _dated_from(first: Any, title: str) -> tuple[Calendar, list[Message]]:
    text = f"{first.item():g}Y" if isinstance(first, np.ndarray) and _length(first) == 1 else first
    text = f"{text:g}Y" if isinstance(text, float) else text
    period = Period.parse(text.strip()) if isinstance(text, str) else None
    if period is None:
        warning = f"INIT__ in {title} is not a date such as '1990Q1', so the rows are undated"
        return Calendar(), [Message("warning", warning)]
    # dseries starts undated data in the year 1.
    return (Calendar() if period == Period(Frequency.ANNUAL, 1) else Calendar.starting_in(period)), []


def _dated_by_variable(variables: Mapping[str, Any], rows: int, title: str) -> tuple[Calendar, list[Message]]:
    """A variable such as `dates` labels the rows. It never reorders them: Dynare does not read it."""
    messages = []
    for name in sorted(filter(_speaks_of_dates, variables), key=is_date_header, reverse=True):
        value = variables[name]
        cells: list[Any] = np.ravel(value).astype(float).tolist() if _length(value) else _texts(value)
        if len(cells) != rows or rows < 3:
            continue
        timeline = read_timeline(cells, date_spellings.FIGURES if _length(value) else date_spellings.SPELLED)
        if timeline is None or timeline.unread or timeline.evenness < 0.8 or timeline.repeats * 2 > rows:
            continue
        if _length(value) and is_counter(timeline, cells, [name]):
            continue
        if np.array_equal(timeline.rows, np.arange(rows)):
            return timeline.calendar, []
        text = (
            f"the dates in {name} of {title} do not rise evenly, so the rows are taken as they come, in "
            "the order of the file"
        )
        messages.append(Message("warning", text))
    return Calendar(), messages


def _speaks_of_dates(name: str) -> bool:
    """Such as `time`, `datesNumRaw`, `sampleDates` or `datenum2`."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z\d])", "_", name)
    return is_date_header(words) or re.match(r"(?i)dates?(?:num|str|vec)|time(?:line|vec)", name) is not None


def _no_series(name: str, value: object, title: str) -> BvarError:
    if isinstance(value, Unknown):
        return BvarError(
            f"the series {name} cannot be worked out, because {value.reason}",
            value.position,
            "Work the series out in MATLAB or Octave, and save it as a vector in a .mat or .csv file.",
        )
    kinds: dict[type, str] = {str: "text", list: "a cell array", dict: "a struct"}
    kind = kinds.get(type(value), "not numeric")
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        kind = f"a {' by '.join(map(str, value.shape))} matrix" if value.size else "empty"
    remedy = "Give each series a variable of its own, as in y = data(:, 1);"
    return BvarError(f"{name} in {title} is {kind}, not a vector of numbers", remedy=remedy)
