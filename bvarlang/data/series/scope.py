"""Evaluates the lines of bvar_data.

A name refers to an earlier line or to a column. An exact match is preferred to a loose one.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bvarlang.common.errors import BvarError, Notify
from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.series import gaps
from bvarlang.data.series.aggregation import aggregated
from bvarlang.data.series.alignment import applied
from bvarlang.data.series.expressions import (
    TREND,
    SeriesEvaluator,
    aggregation_method,
    growth_rate_meant,
    parts,
    series_only,
)
from bvarlang.data.series.lookup import Columns
from bvarlang.data.series.spline import splined_to
from bvarlang.data.series.time_series import Mistaken, TimeSeries, Value
from bvarlang.formats.cells.grid import check_size
from bvarlang.language.functions import DATA
from bvarlang.syntax.nodes import Call, Definition, Series

Change = Callable[[Value], Value]


class Meaning(NamedTuple):
    key: Hashable  # the same for all the names of one series
    value: Value


class Scope(SeriesEvaluator[TimeSeries]):
    """The lines of a bvar_data block, worked out on the columns as `prepare` gives them."""

    block = DATA

    def __init__(
        self,
        columns: Columns,
        definitions: Sequence[Definition],
        prepare: Callable[[TimeSeries], TimeSeries],
        calendar: Calendar | None,
        notify: Notify,
        changes: Mapping[Hashable, Change] | None = None,
    ) -> None:
        self.calendar, self.notify = calendar, notify
        self.columns_in_use: dict[int, TimeSeries] = {}
        self._columns, self._definitions, self._prepare = columns, definitions, prepare
        self._changes = changes or {}
        self._all_lines = [line.name for line in definitions]
        self._lines: dict[str, Meaning] = {}
        self._lowered: dict[str, dict[str, Meaning]] = {}
        self._numbers = 0

    def meanings(self, requests: Sequence[Series]) -> dict[str, Meaning]:
        """What each of these names means after the last line."""
        for line in needed_lines(self._definitions, requests):
            self._define(line)
        return {request.name: self._placed_meaning(request) for request in requests}

    def named(self, series: Series) -> Value | None:
        meaning = self._meaning(series)
        return meaning.value if meaning else None

    def combined(self, symbol: str, operands: Sequence[Value]) -> TimeSeries:
        return applied(symbol, operands)

    def moved(self, series: TimeSeries, periods: int) -> TimeSeries:
        lead = series.lead + Fraction(periods, series.calendar.frequency.per_year or 1)
        return replace(series, first=series.first - periods, lead=lead)

    def date_by_date(self, call: Call, *operands: Value) -> Value:
        result, change = super().date_by_date(call, *operands), operands[0]
        if not (isinstance(result, TimeSeries) and isinstance(change, TimeSeries)):
            return result
        reasons = dict(result.reasons)
        if remedy := growth_rate_meant(call):
            for place in np.flatnonzero(change.values <= 0).tolist():
                reasons[place] = reason = Mistaken(reasons.get(place, ""))
                reason.remedy = remedy
        return replace(result, reasons=reasons)

    def aggregate(self, call: Call, value: Value) -> TimeSeries:
        method = aggregation_method(call) or "mean"
        return aggregated(series_only(call, value), call.function.lower(), method, self.notify)

    def interpolate(self, call: Call, value: Value) -> TimeSeries:
        return gaps.interpolated(series_only(call, value), self.notify)

    def spline(self, call: Call, value: Value) -> TimeSeries:
        track = series_only(call, value)
        if not track.calendar.dated:
            message = f"spline needs dates, and {track.table.title} has none"
            raise BvarError(
                message,
                remedy="Add a column of dates; without dates, interpolate(x) can fill missing values (gaps).",
            )
        if self.calendar and track.calendar.is_slower_than(self.calendar):
            track = splined_to(track, self.calendar)
        return replace(track, takes_spline=True)

    def fill(self, _: Call, value: Value, filler: Value) -> Value:
        return gaps.filled(value, filler, self.calendar, self.notify)

    def restrict(self, call: Call, value: Value) -> Value:
        if not call.spans:
            self.misused(call)
        return gaps.restricted(value, call.spans, call.function.lower())

    def _define(self, line: Definition) -> None:
        if isinstance(line.expression, Series) and not line.expression.shift:
            meaning = self._placed_meaning(line.expression)
        else:
            meaning = self._changed(id(line), self.evaluate(line.expression))
        self._numbers += len(meaning.value.values) if isinstance(meaning.value, TimeSeries) else 0
        check_size(self._numbers, "the bvar_data block")
        self._lines[line.name] = meaning
        self._lowered.setdefault(line.name.lower(), {})[line.name] = meaning

    def _placed_meaning(self, series: Series) -> Meaning:
        """Any fault is placed at the name."""
        try:
            if (meaning := self._meaning(series)) is None:
                raise self.unknown(series.name)
        except BvarError as fault:
            raise BvarError(fault.message, fault.position or series.position, fault.remedy) from None
        return meaning

    def _meaning(self, series: Series) -> Meaning | None:
        name = series.name
        if not series.quoted and name in self._lines:
            return self._lines[name]
        if found := self._columns.find(name, exact=True):
            return self._column(found)
        lines = self._lowered.get(name.lower(), {})
        if (series.quoted or not lines) and (found := self._columns.find(name, exact=False)):
            return self._column(found)
        if len(lines) > 1 and name not in lines:
            raise BvarError(f"{name} may be {' or '.join(lines)}", remedy="Write it in the same letter case.")
        if lines:
            return lines.get(name) or next(iter(lines.values()))
        if name.lower() == "trend" and not series.quoted:
            return self._changed("trend", TREND)
        return None

    def _column(self, column: TimeSeries) -> Meaning:
        if id(column) not in self.columns_in_use:
            self.columns_in_use[id(column)] = self._prepare(column)
        return self._changed(id(column), self.columns_in_use[id(column)])

    def _changed(self, key: Hashable, value: Value) -> Meaning:
        return Meaning(key, self._changes[key](value) if key in self._changes else value)

    def unknown(self, name: str) -> BvarError:
        if name in self._all_lines:
            message = f"{name} is neither in the data nor defined by an earlier line"
            return BvarError(message, remedy=f"Define {name} above the line that uses it.")
        return self._columns.missing(name, self._all_lines)


def names_in(lines: Sequence[Definition]) -> list[Series]:
    return [node for line in lines for node in parts(line.expression) if isinstance(node, Series)]


def needed_lines(definitions: Sequence[Definition], requests: Sequence[Series]) -> list[Definition]:
    """The lines on which the requested series may depend. The others can name columns of other files."""
    wanted: dict[str, set[str]] = {}
    for request in requests:
        wanted.setdefault(request.name.lower(), set()).add(request.name)
    needed = []
    for line in reversed(definitions):
        spellings = wanted.get(line.name.lower())
        if not spellings:
            continue
        needed.append(line)
        spellings.discard(line.name)
        for node in names_in([line]):
            wanted.setdefault(node.name.lower(), set()).add(node.name)
    return needed[::-1]
