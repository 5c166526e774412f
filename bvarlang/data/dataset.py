"""The series that a command uses, on one calendar: a source seen through the bvar_data block."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.series.expressions import TREND, evaluate, parts
from bvarlang.data.series.lookup import Columns
from bvarlang.data.series.time_series import Rule, TimeSeries, Value, moved, window
from bvarlang.data.source import Source
from bvarlang.errors import BvarError, Message, Notify, listed
from bvarlang.formats.cells.grid import check_size
from bvarlang.syntax.nodes import Definition, Quoted, Series, Word


@dataclass(frozen=True)
class Dataset:
    """Rows count from 0. A series is asked for by the name under which it was requested."""

    calendar: Calendar
    rows: int
    filled: tuple[str, ...]  # the series that a spline filled from a lower frequency
    _series: Mapping[str, Value]

    def values(self, name: str, start: int, stop: int) -> np.ndarray:
        """NaN in gaps and outside the data; series made only of `dummy` and `trend` extend themselves."""
        series = self._series[name]
        if isinstance(series, Rule):
            return series.at(self.calendar, np.arange(start, stop))
        return window(series.values, start, stop)

    def why_missing(self, name: str, row: int) -> str:
        """A clause such as "log of -0.3" for a value that is not finite; "" for a plainly empty cell."""
        series = self._series[name]
        return series.reasons.get(row, "") if isinstance(series, TimeSeries) else ""


def build_dataset(
    source: Source,
    definitions: Sequence[Definition],
    names: Sequence[Word],
    instruments: Sequence[Word | Quoted],
    notify: Notify,
) -> Dataset:
    """`names` set the frequency and the rows; `instruments` follow them."""
    requests = [Series(w.text, 0, isinstance(w, Quoted), w.position) for w in (*names, *instruments)]
    needed = _needed_lines(definitions, requests)
    mentioned = [node for line in needed for node in parts(line.expression) if isinstance(node, Series)]
    scope = _Scope(Columns(source, {node.name for node in mentioned + requests}, notify), definitions)
    for line in needed:
        scope.define(line)
    values = {request.name: evaluate(request, scope.value) for request in requests}
    clock = _clock([values[name.text] for name in names], scope.columns, source)
    series: dict[str, Value] = {}
    for request in requests:
        value = values[request.name]
        try:
            track = moved(value, _with_room_for(value, clock))
        except BvarError as fault:
            raise BvarError(fault.message, fault.position or request.position, fault.remedy) from None
        series[request.name] = value if isinstance(value, Rule) else track
    tracks = {name: value for name, value in series.items() if isinstance(value, TimeSeries)}
    _report(tracks, {instrument.text for instrument in instruments}, notify)
    filled = tuple(name for name, track in tracks.items() if track.filled_from)
    return Dataset(clock.table.calendar, clock.table.rows, filled, series)


class _Scope:
    """What a name means: an earlier line or a column, an exact match before a loose one."""

    def __init__(self, columns: Columns, definitions: Sequence[Definition]) -> None:
        self.columns = columns
        self._all_lines = [line.name for line in definitions]
        self._lines: dict[str, Value] = {}
        self._lowered: dict[str, dict[str, Value]] = {}
        self._numbers = 0

    def define(self, line: Definition) -> None:
        value = evaluate(line.expression, self.value)
        self._numbers += len(value.values) if isinstance(value, TimeSeries) else 0
        check_size(self._numbers, "the bvar_data block")
        self._lines[line.name] = value
        self._lowered.setdefault(line.name.lower(), {})[line.name] = value

    def value(self, series: Series) -> Value:
        name = series.name
        if not series.quoted and name in self._lines:
            return self._lines[name]
        if found := self.columns.find(name, exact=True):
            return found
        lines = self._lowered.get(name.lower(), {})
        if (series.quoted or not lines) and (found := self.columns.find(name, exact=False)):
            return found
        if len(lines) > 1 and name not in lines:
            raise BvarError(f"{name} may be {' or '.join(lines)}", remedy="Write it in the same letter case.")
        if lines:
            return lines.get(name) or next(iter(lines.values()))
        if name.lower() == "trend" and not series.quoted:
            return TREND
        if name in self._all_lines:
            message = f"{name} is neither in the data nor defined by an earlier line"
            raise BvarError(message, remedy=f"Define {name} above the line that uses it.")
        raise self.columns.missing(name, self._all_lines)


def _needed_lines(definitions: Sequence[Definition], requests: Sequence[Series]) -> list[Definition]:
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
        for node in parts(line.expression):
            if isinstance(node, Series):
                wanted.setdefault(node.name.lower(), set()).add(node.name)
    return needed[::-1]


def _clock(values: Sequence[Value], columns: Columns, source: Source) -> TimeSeries:
    """The rows of the dataset: those of the table of the highest frequency in use, a main one first."""
    tracks = [value for value in values if isinstance(value, TimeSeries)]
    if tracks:
        finest = max(
            tracks, key=lambda t: (t.table.calendar.periods_per_year or 0, t.table in columns.tables)
        )
        name, table = finest.name, finest.table
    elif columns.tables:
        name, table = "the data", columns.tables[0]
        columns.open(table)
    else:
        raise BvarError(f"no series in use comes from {source.name}", remedy="Name its sheet in xls_sheet.")
    return TimeSeries(name, table, np.full(table.rows, np.nan))


def _with_room_for(value: Value, clock: TimeSeries) -> TimeSeries:
    """A lagged series is known for some rows after the file's last, and a forecast may need them."""
    if isinstance(value, TimeSeries) and value.table is clock.table and 0 < value.first < clock.table.rows:
        return replace(clock, values=np.full(clock.table.rows + value.first, np.nan))
    return clock


def _report(tracks: Mapping[str, TimeSeries], instruments: set[str], notify: Notify) -> None:
    by_frequency: dict[tuple[str, str], list[str]] = {}
    for name, track in tracks.items():
        calendar = track.table.calendar
        if track.filled_from:
            by_frequency.setdefault((track.filled_from.adjective, calendar.adjective), []).append(name)
        if (row := _unnoticed_gap(track, name in instruments)) is not None:
            where = calendar.label(row) if calendar.dated else f"row {row + 1}"
            notify(Message("warning", f"{name} counts as missing in {where}: {track.reasons[row]}"))
    for (lower, higher), names in by_frequency.items():
        text = f"filled from {lower} to {higher} values by cubic spline: {listed(names, most=40)}"
        notify(Message("notice", text))


def _unnoticed_gap(track: TimeSeries, is_instrument: bool) -> int | None:
    """The first spoilt value that would shorten the sample rather than stop a command."""
    present = np.flatnonzero(~np.isnan(track.values))
    first, last = (present[0], present[-1]) if len(present) and not is_instrument else (0, 0)
    spoilt = (row for row in track.reasons if np.isnan(track.values[row]))
    return min((row for row in spoilt if not first < row < last), default=None)
