"""The series that a command uses, on one calendar, after the bvar_data block has transformed them."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import field, replace
from functools import partial

import numpy as np

from bvarlang.common.errors import BvarError, Message, Notify, listed
from bvarlang.common.records import dataclass
from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.series.days import on_own_days
from bvarlang.data.series.joining import choose_model_rows
from bvarlang.data.series.lookup import Columns
from bvarlang.data.series.model_rows import ModelRows
from bvarlang.data.series.own_frequency import obstacle_to_lower_frequency, own_column
from bvarlang.data.series.scope import Change, Meaning, Scope, names_in, needed_lines
from bvarlang.data.series.time_series import Expected, Rule, TimeSeries, Value, window
from bvarlang.data.source import Source, Sources
from bvarlang.data.vintages import AsOf
from bvarlang.syntax.nodes import Definition, Quoted, Series, Word


@dataclass(frozen=True)
class Dataset:
    """Rows count from 0; `calendar.number` gives the number that users know.

    A series is asked for by the name under which it was requested.
    """

    calendar: Calendar
    rows: int
    _series: Mapping[str, Value]  # on the calendar, from row 0
    _meanings: Mapping[str, Meaning]  # each at its own frequency
    _recipe: _Recipe
    _changes: Mapping[Hashable, Change] = field(default_factory=dict)
    as_of: AsOf = field(default_factory=AsOf)  # which vintages were read

    def values(self, name: str, start: int, stop: int) -> np.ndarray:
        """NaN in gaps and outside the data; series made only of `dummy` and `trend` extend themselves.

        A series that keeps a lower frequency has each value in the last row of its period.
        """
        series = self._series[name]
        if isinstance(series, Rule):
            return series.at(self.calendar, np.arange(start, stop))
        return window(series.values, start, stop)

    def why_missing(self, name: str, row: int) -> str:
        """A clause such as "log of -0.3" for a value that is not finite; "" for a plainly empty cell."""
        series = self._series[name]
        return series.reasons.get(row, "") if isinstance(series, TimeSeries) else ""

    def filled(self, start: int = 0, stop: int | None = None) -> tuple[str, ...]:
        """The series in which a spline or `interpolate` made values of these rows out of later ones."""
        first, last = self.calendar.place(start), self.calendar.place(self.rows if stop is None else stop)
        return tuple(
            name
            for name, track in _tracks(self._series).items()
            if track.filled_from or any(begins < last and ends > first for begins, ends in track.interpolated)
        )

    @property
    def with_leads(self) -> tuple[str, ...]:
        """The series whose value in a period is made from later data, as that of u(+1) is."""
        return tuple(name for name, track in _tracks(self._series).items() if track.lead > 0)

    def own_calendar(self, name: str) -> Calendar:
        """The model's, unless the series keeps a lower frequency because gaps are estimated."""
        own = self._meanings[name].value
        if isinstance(own, Rule) or not own.calendar.is_slower_than(self.calendar):
            return self.calendar
        return own.calendar if self._recipe.model_rows.estimates_gaps else self.calendar

    def aggregated_as(self, name: str) -> str:
        """The word sum for `quarterly(x, sum)`, and likewise first and last. It is empty for other series."""
        own = self._meanings[name].value
        return own.aggregated_as if isinstance(own, TimeSeries) else ""

    def why_not_slower(self, name: str) -> tuple[str, str] | None:
        """If the series' column looks quarterly or annual, but was not read so: the reason and a remedy."""
        own, find = self._meanings[name].value, self._recipe.columns.find
        if isinstance(own, Rule) or not own.has_table_frequency:
            return None
        column = find(own.name, exact=True) or find(own.name, exact=False)
        is_as_read = column and own_column(column, True).has_table_frequency
        return obstacle_to_lower_frequency(column) if column and is_as_read else None

    def rows_per_period(self, name: str) -> int:
        """3 for a quarterly series in a monthly model, and 1 for one at the model's frequency."""
        return self.calendar.periods_in(self.own_calendar(name)) or 1

    def own_row(self, name: str, row: int) -> int:
        """The row of `own_calendar` whose period holds this row of the model."""
        if self.rows_per_period(name) == 1:
            return row
        return int(self.own_calendar(name).rows_holding(self.calendar.last_days(np.array(row))))

    @property
    def series_by_source(self) -> dict[Source, list[str]]:
        """Every file, with the series that draw on it. Dummies and trends go with the first."""
        found: dict[Source, list[str]] = {source: [] for source in self._recipe.columns.sources}
        for name, series in self._series.items():
            for source in series.sources if isinstance(series, TimeSeries) else list(found)[:1]:
                found[source].append(name)
        return found

    def source_of(self, *names: str) -> str:
        """The files that these series come from, for a message."""
        tracks, files = _tracks(self._series), self._recipe.columns.sources
        used = {source for name in names if name in tracks for source in tracks[name].sources}
        return listed(source.name for source in files if source in used) or files[0].name

    def with_paths(self, start_row: int, paths: Mapping[str, np.ndarray]) -> Dataset:
        """Give these series these values from that row on, and recompute the series that are made from them.

        Where a path is NaN, the series keeps its value.
        """
        if not paths:
            return self
        changes = dict(self._changes)
        for name, path in paths.items():
            key = self._meanings[name].key
            change = partial(
                _with_path, calendar=self.calendar, start=start_row, path=np.asarray(path, float)
            )
            changes[key] = _both(changes[key], change) if key in changes else change
        beyond = max(start_row + max(map(len, paths.values())) - self.rows, 0)
        changed = self._recipe.dataset(_ignore, changes, beyond)
        series = dict(changed._series)
        for name, path in paths.items():  # a splined series has no row of its own for most of these
            series[name] = _with_path(series[name], self.calendar, start_row, np.asarray(path, float))
        return replace(changed, _series=series, as_of=self.as_of)


def build_dataset(
    sources: Source | Sources,
    definitions: Sequence[Definition],
    names: Sequence[Word],
    instruments: Sequence[Word | Quoted],
    notify: Notify,
    exogenous: Collection[str] = (),
    estimates_gaps: bool = False,
) -> Dataset:
    """`names`, of which some are `exogenous`, set the frequency and the rows; `instruments` follow them."""
    leading, following = (
        [Series(word.text, 0, isinstance(word, Quoted), word.position) for word in words]
        for words in (names, instruments)
    )
    requests = [*leading, *following]
    mentioned = names_in(needed_lines(definitions, requests)) + requests
    columns = Columns(sources, {series.name for series in mentioned}, notify)
    in_use: list[TimeSeries] = []

    def prepare(column: TimeSeries) -> TimeSeries:
        in_use.append(track := own_column(column, estimates_gaps))
        return on_own_days(track) if track.calendar.daily else track

    # `spline`, `trend` and the lags of daily data depend on the model's rows, so a first pass finds those.
    meanings = Scope(columns, definitions, prepare, None, _ignore).meanings(leading)
    tracks = _tracks({name: meaning.value for name, meaning in meanings.items()})
    variables = [track for name, track in tracks.items() if name not in exogenous]
    others = [track for name, track in tracks.items() if name in exogenous]
    model_rows = choose_model_rows(variables, others, in_use, columns, estimates_gaps, notify)
    _report_columns(in_use, notify)
    dataset = _Recipe(columns, definitions, leading, following, exogenous, model_rows).dataset(notify)
    _report_series(_tracks(dataset._series), {instrument.text for instrument in instruments}, notify)
    return dataset


def columns_behind(definitions: Sequence[Definition], names: Sequence[Word | Quoted]) -> set[str]:
    """The names that these series may look up in the data."""
    requests = [Series(word.text, 0, isinstance(word, Quoted), word.position) for word in names]
    return {series.name for series in names_in(needed_lines(definitions, requests)) + requests}


def names_a_file(definitions: Sequence[Definition]) -> bool:
    """Whether some line may have a 'FILE!COLUMN'."""
    return any("!" in series.name for series in names_in(definitions))


@dataclass(frozen=True)
class _Recipe:
    """Everything that is needed to compute the series again."""

    columns: Columns
    definitions: Sequence[Definition]
    names: Sequence[Series]
    instruments: Sequence[Series]
    exogenous: Collection[str]
    model_rows: ModelRows

    def dataset(
        self, notify: Notify, changes: Mapping[Hashable, Change] | None = None, rows_beyond: int = 0
    ) -> Dataset:
        model_rows = self.model_rows.longer_by(rows_beyond)
        meanings: dict[str, Meaning] = {}
        series: dict[str, Value] = {}
        for requests, are_instruments in ((self.names, False), (self.instruments, True)):
            prepare = partial(model_rows.column, is_instrument=are_instruments)
            scope = Scope(self.columns, self.definitions, prepare, model_rows.calendar, notify, changes)
            requests = [request for request in requests if request.name not in series]
            meanings |= scope.meanings(requests)
            for request in requests:
                is_variable = not are_instruments and request.name not in self.exogenous
                try:
                    series[request.name] = _on_model_rows(
                        meanings[request.name].value, model_rows, is_variable
                    )
                except BvarError as fault:
                    raise BvarError(fault.message, fault.position or request.position, fault.remedy) from None
        return Dataset(model_rows.calendar, self.model_rows.rows, series, meanings, self, changes or {})


def _on_model_rows(value: Value, model_rows: ModelRows, is_variable: bool) -> Value:
    if isinstance(value, Rule):
        value.at(model_rows.calendar, np.arange(1))  # so that a date that does not fit is found now
        return value
    return model_rows.series(value, may_be_slower=is_variable)


def _tracks(series: Mapping[str, Value]) -> dict[str, TimeSeries]:
    return {name: value for name, value in series.items() if isinstance(value, TimeSeries)}


def _both(earlier: Change, later: Change) -> Change:
    return lambda value: later(earlier(value))


def _ignore(message: Message) -> None:
    """Drop a message. This is used for work that is done a second time."""


# A scenario's values in place of a series' own


def _with_path(value: Value, calendar: Calendar, start: int, path: np.ndarray) -> Value:
    """`path` holds the rows of `calendar` from `start` on, and NaN where the series is to stay as it is."""

    def given(own: Calendar, rows: np.ndarray) -> np.ndarray:
        places = calendar.rows_matching(own, rows) - start
        inside = (places >= 0) & (places < len(path))
        values = np.full(len(rows), np.nan)
        values[inside] = path[places[inside]]
        return values

    if isinstance(value, Rule):

        def at(own: Calendar, rows: np.ndarray) -> np.ndarray:
            new = given(own, rows)
            return np.where(np.isnan(new), value.at(own, rows), new)

        return Rule(at, value.steps)
    own, ends = value.calendar, np.array([start, start + len(path) - 1])
    first, last = own.rows_matching(calendar, ends).tolist()
    first, stop = min(first, value.first), max(last + 1, value.first + len(value.values))
    added = value.first - first
    old, new = window(value.values, -added, stop - value.first), given(own, np.arange(first, stop))
    reasons = {at + added: reason for at, reason in value.reasons.items() if np.isnan(new[at + added])}
    return replace(value, values=np.where(np.isnan(new), old, new), reasons=reasons, first=first)


# What users are told of how their series were read and filled


def _report_columns(columns: Iterable[TimeSeries], notify: Notify) -> None:
    by_frequency: dict[tuple[str, str], list[str]] = {}
    for column in columns:
        if not column.has_table_frequency:
            frequencies = column.calendar.adjective, column.table.calendar.adjective
            by_frequency.setdefault(frequencies, []).append(column.name)
    for (own, rows), names in by_frequency.items():
        notify(Message("notice", f"read as {own} values on {rows} rows: {listed(names, most=40)}"))


def _report_series(tracks: Mapping[str, TimeSeries], instruments: Collection[str], notify: Notify) -> None:
    by_frequency: dict[tuple[str, str], list[str]] = {}
    for name, track in tracks.items():
        if track.filled_from:
            by_frequency.setdefault((track.filled_from.adjective, track.calendar.adjective), []).append(name)
        if (row := _unnoticed_gap(track, name in instruments)) is not None:
            notify(Message("warning", f"{name} counts as missing in {track.date(row)}: {track.reasons[row]}"))
    for (lower, higher), names in by_frequency.items():
        text = f"filled from {lower} to {higher} values by cubic spline: {listed(names, most=40)}"
        notify(Message("notice", text))


def _unnoticed_gap(track: TimeSeries, is_instrument: bool) -> int | None:
    """The first unusable value that would silently shorten the sample, and not stop a command."""
    present = np.flatnonzero(~np.isnan(track.values))
    first, last = (present[0], present[-1]) if len(present) and not is_instrument else (0, 0)
    spoilt = (
        row
        for row, reason in track.reasons.items()
        if np.isnan(track.values[row]) and not isinstance(reason, Expected)
    )
    return min((row for row in spoilt if not first < row < last), default=None)
