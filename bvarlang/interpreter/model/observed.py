"""The series in use, checked when asked for. Rows count from 0 here, and from 1 in all that users see."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bvarlang.data.dataset import Dataset
from bvarlang.errors import BvarError, listed
from bvarlang.interpreter.call import Call
from bvarlang.outcome import Axis
from bvarlang.syntax.nodes import Date, Number

_LARGEST = 1e100  # squares and their sums must stay finite


@dataclass(frozen=True)
class Observed:
    call: Call
    source: str
    dataset: Dataset
    variables: tuple[str, ...]
    exogenous: tuple[str, ...]
    logged: bool

    def columns(self, names: Sequence[str], start: int, stop: int) -> np.ndarray:
        """(rows, names) as they are in the data, with NaN for gaps."""
        columns = [self.dataset.values(name, start, stop) for name in names]
        return np.array(columns, dtype=float).reshape(len(names), stop - start).T

    @cached_property
    def span(self) -> range:
        """From the first to the last row in which every series is present."""
        names = self.variables + self.exogenous
        present = ~np.isnan(self.columns(names, 0, self.dataset.rows))
        rows = np.flatnonzero(present.all(axis=1))
        if not rows.size:
            empty = [name for name, any_ in zip(names, present.any(axis=0), strict=True) if not any_]
            if empty:
                why = self.dataset.why_missing(empty[0], self.dataset.rows - 1)
                message = f"{listed(empty)} has no values in {self.source}" + f" ({why})" * bool(why)
            else:
                message = f"{self.source} has no row in which {listed(names)} are all present"
            raise self.call.fault(message, "Check the data, or leave a series out.", "datafile")
        return range(int(rows[0]), int(rows[-1]) + 1)

    def date(self, row: int) -> str:
        calendar = self.dataset.calendar
        return calendar.label(row) if calendar.dated else f"row {row + 1}"

    def dates(self, start: int, stop: int) -> str:
        calendar = self.dataset.calendar
        return f"{'' if calendar.dated else 'rows '}{calendar.label(start)} to {calendar.label(stop - 1)}"

    def as_option(self, row: int) -> str:
        """A row as `first_obs` would take it, in both spellings."""
        calendar = self.dataset.calendar
        return f"{row + 1}" + f" ({calendar.label(row)})" * calendar.dated

    def axis(self, start: int, stop: int, name: str = "period") -> Axis:
        calendar, rows = self.dataset.calendar, range(start, stop)
        return Axis(name, tuple(map(calendar.label, rows)), tuple(map(calendar.place, rows)), calendar.dated)

    def row(self, option: str) -> int | None:
        value = self.call.option(option)
        if value is None:
            return None
        position = self.call.place_of(option)
        return self.dataset.calendar.row(
            Date(value, position) if isinstance(value, str) else Number(value, position)
        )

    def with_gaps(self, start: int, stop: int) -> np.ndarray:
        """The variables in the model's units, NaN wherever they have no usable value."""
        values = self.columns(self.variables, start, stop)
        usable = (np.abs(values) < _LARGEST) & ((values > 0) | (not self.logged))
        values = np.where(usable, values, np.nan)
        return np.log(values) if self.logged else values

    def series(self, start: int, stop: int) -> np.ndarray:
        """The variables in the model's units, over rows that a result depends on."""
        values = self.complete(self.variables, start, stop)
        if not self.logged:
            return values
        for row, column in np.argwhere(values <= 0)[:1].tolist():
            name, value = self.variables[column], values[row, column]
            message = f"loglinear takes logs, but {name} is {value:g} in {self.date(start + row)}"
            raise self.call.fault(message, "Set loglinear = 0, or logdata if the data are logs.", "loglinear")
        return np.log(values)

    def complete(self, names: Sequence[str], start: int, stop: int) -> np.ndarray:
        values = self.columns(names, start, stop)
        for row, column in np.argwhere(~(np.abs(values) < _LARGEST))[:1].tolist():
            raise self._gap(names[column], start + row, values[row, column])
        return values

    def _gap(self, name: str, row: int, value: float) -> BvarError:
        what = "has no value" if np.isnan(value) else "is infinite" if np.isinf(value) else f"is {value:g}"
        why = self.dataset.why_missing(name, row)
        message = f"{name} {what} in {self.date(row)} of {self.source}" + f" ({why})" * bool(why)
        remedy = (
            "Correct the data, or keep that row out of the sample and its lags with first_obs or last_obs."
        )
        if not np.isnan(value) and np.isfinite(value):
            remedy = (
                "No sum of squares can hold that. Rescale the series, or name a marker with missing_value."
            )
        return self.call.fault(f"{message}, a row that {self.call.command.name} uses", remedy)
