"""The series in use, whose values are checked when a command asks for them.

Rows count from 0 here, and from 1 in everything that users see.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from bvarlang.common.errors import BvarError, listed
from bvarlang.common.outcome import Axis
from bvarlang.common.records import dataclass
from bvarlang.data.dataset import Dataset
from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.series.time_series import Mistaken
from bvarlang.interpreter.call import Call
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

    @property
    def estimates_gaps(self) -> bool:
        return self.call.option("gaps") == "estimate"

    @cached_property
    def spans(self) -> tuple[int, ...]:
        """For each variable, how many of the model's periods make up one of its own."""
        return tuple(map(self.dataset.rows_per_period, self.variables))

    @cached_property
    def span(self) -> range:
        """From the first to the last row in which every series is present.

        If gaps are estimated: from where every variable has begun to the last row that any has reached.
        """
        names = self.variables + self.exogenous
        present = ~np.isnan(self.columns(names, 0, self.dataset.rows))
        if empty := [name for name, any_ in zip(names, present.any(axis=0), strict=True) if not any_]:
            why = self.dataset.why_missing(empty[0], self.dataset.rows - 1)
            message = f"{listed(empty)} has no values in {self.dataset.source_of(*empty)}"
            remedy = "Check the data, or leave a series out."
            raise self.call.fault(message + f" ({why})" * bool(why), remedy, "datafile")
        if self.estimates_gaps:
            variables, every = present[:, : len(self.variables)], np.arange(len(present))
            begun = every >= np.max(np.argmax(variables, axis=0) + 1 - self.spans)
            variables[:] = (begun & (every <= np.flatnonzero(variables.any(axis=1))[-1]))[:, None]
        rows = np.flatnonzero(present.all(axis=1))
        if not rows.size:
            message = f"{self.source} has no period in which {listed(names)} are all present"
            raise self.call.fault(message, "Check the data, or leave a series out.", "datafile")
        return range(int(rows[0]), int(rows[-1]) + 1)

    def span_calendar(self, span: int) -> Calendar:
        """That of the variables whose periods have this many rows."""
        return self.dataset.calendar if span == 1 else self.dataset.own_calendar(self._slow_variable(span))

    def _slow_variable(self, span: int) -> str:
        return self.variables[self.spans.index(span)]

    def span_ends(self, span: int, start: int, stop: int) -> np.ndarray:
        """Those of the rows in which such a period ends."""
        if span == 1:
            return np.arange(start, stop)
        own_row = partial(self.dataset.own_row, self._slow_variable(span))
        first = next(row for row in range(start, start + span) if own_row(row) != own_row(row + 1))
        return np.arange(first, stop, span)

    def own_axis(self, span: int, start: int, stop: int) -> Axis:
        """Of the periods that end in these rows."""
        if span == 1:
            return self.axis(start, stop)
        first = self.dataset.own_row(self._slow_variable(span), start)
        calendar, rows = (
            self.span_calendar(span),
            range(first, first + len(self.span_ends(span, start, stop))),
        )
        return Axis("period", tuple(map(calendar.label, rows)), tuple(map(calendar.place, rows)), True)

    def own_date(self, name: str, row: int) -> str:
        """The variable's own period that holds this row."""
        if self.dataset.rows_per_period(name) == 1:
            return self.date(row)
        return self.dataset.own_calendar(name).label(self.dataset.own_row(name, row))

    def date(self, row: int) -> str:
        calendar = self.dataset.calendar
        return calendar.label(row) if calendar.dated else f"row {row + 1}"

    def dates(self, start: int, stop: int) -> str:
        calendar = self.dataset.calendar
        return f"{'' if calendar.dated else 'rows '}{calendar.label(start)} to {calendar.label(stop - 1)}"

    def as_option(self, row: int) -> str:
        """A row as `first_obs` would take it, in both spellings."""
        calendar = self.dataset.calendar
        text = calendar.as_option(row)
        return f"{text} ({calendar.label(row)})" if calendar.dated and text.isdigit() else text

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
        """The variables in the model's units, NaN wherever they have no usable value at its frequency."""
        return np.where(np.array(self.spans) > 1, np.nan, self.seen(start, stop, checked=False))

    def seen(self, start: int, stop: int, checked: bool = True) -> np.ndarray:
        """The variables in the model's units, each value in the last row of its period, and NaN for gaps.

        A value that cannot be used is a fault or, unless `checked`, a gap.
        """
        values = self.columns(self.variables, start, stop)
        usable = (np.abs(values) < _LARGEST) & ((values > 0) | (not self.logged))
        for row, column in np.argwhere(~usable & ~np.isnan(values))[: int(checked)].tolist():
            name, value = self.variables[column], values[row, column]
            if not abs(value) < _LARGEST:
                raise self._gap(name, start + row, value)
            message = f"loglinear takes logs, but {name} is {value:g} in {self.date(start + row)}"
            raise self.call.fault(message, "Set loglinear = 0, or logdata if the data are logs.", "loglinear")
        values = np.where(usable, values, np.nan)
        return np.log(values) if self.logged else values

    def series(self, start: int, stop: int) -> np.ndarray:
        """The variables in the model's units, over rows that a result depends on."""
        self.complete(self.variables, start, stop)
        return self.seen(start, stop)

    def complete(self, names: Sequence[str], start: int, stop: int) -> np.ndarray:
        values = self.columns(names, start, stop)
        for row, column in np.argwhere(~(np.abs(values) < _LARGEST))[:1].tolist():
            raise self._gap(names[column], start + row, values[row, column])
        return values

    def _gap(self, name: str, row: int, value: float) -> BvarError:
        what = "has no value" if np.isnan(value) else "is infinite" if np.isinf(value) else f"is {value:g}"
        why = self.dataset.why_missing(name, row)
        message = f"{name} {what} in {self.date(row)} of {self.dataset.source_of(name)}" + f" ({why})" * bool(
            why
        )
        if isinstance(why, Mistaken):
            return self.call.fault(message, why.remedy)
        remedy = (
            "Correct the data, or keep that period out of the sample and its lags with first_obs or last_obs."
        )
        if np.isnan(value) and name in self.variables and not self.estimates_gaps:
            remedy = (
                "Set gaps = estimate to let the model estimate it, fill it with interpolate(...) "
                "in bvar_data, "
                "or keep that period out of the sample and its lags with first_obs or last_obs."
            )
        elif np.isnan(value) and name in self.exogenous:
            remedy = f"{remedy}\nThe model cannot estimate an exogenous series. Use fill or interpolate."
        elif np.isfinite(value):
            remedy = (
                "That is too large to compute with. Rescale the series or, if the number stands for a "
                "missing value, give it in missing_value."
            )
        return self.call.fault(f"{message}, and {self.call.command.name} needs it", remedy)
