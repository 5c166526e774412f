"""Reads a pandas DataFrame, or a mapping of arrays, into a grid."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from bvarlang.common.errors import BvarError, Message, listed
from bvarlang.common.periods import Frequency, Period
from bvarlang.formats.cells.grid import Cell, Grid, check_size

TITLE = "the data given from Python"
_USUAL_YEARS = range(1200, 2201)


def frame_grid(frame: Any, title: str = TITLE) -> Grid:
    columns = _columns(frame)
    lengths = {len(values): name for name, values in columns}
    if len(lengths) > 1:
        sizes = listed(f"{name} has {length:,}" for length, name in lengths.items())
        raise BvarError(f"the series differ in length: {sizes}", remedy="Pad the shorter ones with NaN.")
    rows = max(lengths, default=0)
    check_size(rows * len(columns), title)
    cells = np.empty((rows + 1, len(columns)), dtype=object)
    for column, (name, values) in enumerate(columns):
        cells[0, column], cells[1:, column] = name.strip(), _cells(values)
    notes = [note for _, values in columns if (note := _note_on_fiscal_periods(values, title))]
    labels = _levels(frame, len(columns))
    return Grid(title, cells, lambda row, _: f"row {row}", named=True, labels=labels, notes=notes)


def _levels(frame: Any, width: int) -> list[list[str]]:
    """The labels of columns that have several, as after a pivot."""
    columns = getattr(frame, "columns", None)
    if columns is None or columns.nlevels == 1:
        return []
    return [[""] * (width - len(columns)) + list(map(str, level)) for level in zip(*columns, strict=True)]


def _columns(frame: Any) -> list[tuple[str, Any]]:
    if isinstance(frame, Mapping):
        if not any(hasattr(values, "to_frame") for values in frame.values()):
            return [(str(name), _vector(str(name), values)) for name, values in frame.items()]
        frame = _joined(frame)
    if hasattr(frame, "to_frame"):
        frame = frame.to_frame()
    if not hasattr(frame, "iloc"):
        raise BvarError(
            f"data must be a pandas DataFrame or a mapping from names to arrays, not {type(frame).__name__}",
            remedy="For a file, write datafile = NAME in the model.",
        )
    index = frame.index
    levels = [(name, index.get_level_values(level)) for level, name in enumerate(_level_names(frame))]
    names = ["_".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    return levels + [(name, frame.iloc[:, column]) for column, name in enumerate(names)]


def _level_names(frame: Any) -> list[str]:
    """Pairs such as (1990, 1) are dates even where their levels have no names."""
    index = frame.index
    if list(index.names) == [None, None] and not {"year", "quarter", "month"} & set(frame.columns):
        years, parts = (set(index.get_level_values(level)) for level in (0, 1))
        for name, count in (("quarter", 4), ("month", 12)):
            if years <= set(_USUAL_YEARS) and parts == set(range(1, count + 1)):
                return ["year", name]
    return [str(name or "") for name in index.names]


def _joined(series: Mapping[Any, Any]) -> Any:
    """pandas Series are lined up by their indexes, not by position."""
    import pandas as pd

    indexes = [values.index for values in series.values() if hasattr(values, "to_frame")]
    if len(indexes) < len(series) and not all(index.equals(indexes[0]) for index in indexes):
        remedy = "Make each a pandas Series, or give one DataFrame."
        raise BvarError("arrays cannot be lined up with Series whose indexes differ", remedy=remedy)
    try:
        return pd.DataFrame(dict(series))
    except (ValueError, TypeError) as error:
        raise BvarError(f"the series cannot be lined up by their indexes: {error}") from None


def _vector(name: str, values: Any) -> np.ndarray:
    array: Any = values if isinstance(values, np.ndarray) else np.asarray(values, dtype=object)
    if array.ndim == 0 or array.size not in array.shape:
        raise BvarError(f"{name} in {TITLE} is not a vector", remedy="Give one value for each period.")
    return np.where(array.mask, np.nan, array).ravel() if hasattr(array, "mask") else array.ravel()


def _cells(values: Any) -> list[Cell]:
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
        return np.asarray(values, dtype=float).tolist()
    cells = [_cell(value) for value in values]
    years = [cell.year for cell in cells if isinstance(cell, Period) and cell.frequency is Frequency.ANNUAL]
    if str(values.dtype).startswith("period") and years and set(years) <= set(_USUAL_YEARS):
        # As numbers they date the rows just as well, and are a series too.
        return [float(cell.year) if isinstance(cell, Period) else cell for cell in cells]
    return cells


def _cell(value: Any) -> Cell:
    if isinstance(value, np.datetime64):
        value = value.astype("M8[D]").item()
    if isinstance(value, Period):
        return value
    if value is None or str(value) in ("NaT", "<NA>"):
        return math.nan
    if _is_pandas_period(value):
        return _period(value)
    if isinstance(value, date):
        return Period.of_day(value)
    try:
        return value.strip() if isinstance(value, str) else float(str(value))
    except ValueError:
        return str(value)


def _is_pandas_period(value: Any) -> bool:
    return hasattr(type(value), "asfreq")


def _period(value: Any) -> Period:
    """The calendar period that holds most of a pandas Period, which may be one of a fiscal year."""
    unit = value.freq.rule_code[0].replace("A", "Y")  # in lower case, m is for minutes
    if unit not in "YQM":
        last = value.asfreq("D", "end")  # under pandas 2, end_time fails outside 1677 to 2262
        return Period(Frequency.DAILY, last.year, last.month, last.day)
    frequency, first = Frequency(unit), value.asfreq("M", "start")
    middle = first.year * 12 + first.month - 1 + frequency.months // 2
    return Period.from_ordinal(frequency, middle // frequency.months)


def _note_on_fiscal_periods(values: Any, title: str) -> Message | None:
    if values.dtype.kind != "O":
        return None
    value = next(filter(_is_pandas_period, values), None)
    if value is None or not re.fullmatch(r"[YAQ].*-(?!DEC)[A-Z]{3}", value.freq.rule_code):
        return None
    period = _period(value)
    text = f"{title} have fiscal periods ({value.freqstr}), now dated by the calendar: {value} is {period}"
    if value.asfreq("M", "start").month == period.month:
        return Message("notice", text)
    noun = period.frequency.noun
    return Message("warning", f"{text}, though it covers only a part of that {noun}")
