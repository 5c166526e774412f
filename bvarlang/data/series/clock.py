"""The model's rows: their frequency, first date and number, and each column and series set to them."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.series import days
from bvarlang.data.series.alignment import frequencies_differ, made_from, moved
from bvarlang.data.series.lookup import Columns
from bvarlang.data.series.own_frequency import at_own_frequency
from bvarlang.data.series.time_series import TimeSeries
from bvarlang.data.source import Source
from bvarlang.data.tables.table import Table
from bvarlang.errors import BvarError, Notify


@dataclass(frozen=True)
class Clock:
    like: TimeSeries  # empty, on the model's rows, and named after a series of the model's frequency
    first_file: Source
    origin: Table  # of the first file: rows are numbered from its first date
    estimates_gaps: bool

    @property
    def calendar(self) -> Calendar:
        return self.like.calendar

    @property
    def rows(self) -> int:
        return len(self.like.values)

    def longer_by(self, rows: int) -> Clock:
        return replace(self, like=self.like.blank(self.calendar, 0, self.rows + rows))

    def column(self, track: TimeSeries, is_instrument: bool = False) -> TimeSeries:
        """A column as expressions take it. An instrument may be sparse, and is no slower for that."""
        own_file = track.sources[0] is self.first_file
        if not own_file and track.calendar.dated and self.origin.calendar.dated:
            numbering = self.origin.calendar.at_frequency_of(track.calendar)
            track = replace(track, calendar=track.calendar.numbered_by(numbering))
        track = own_column(track, self.estimates_gaps, self.like.fineness if is_instrument else 0)
        if not track.calendar.daily:
            return track
        if not self.calendar.daily:
            return days.on_own_days(track)
        if own_file and self.calendar == self.origin.calendar:
            return track
        return days.on_days_of(track, self.calendar)

    def series(self, track: TimeSeries, may_be_slower: bool) -> TimeSeries:
        """A series on the model's rows. One that keeps a lower frequency has the last row of each period."""
        like, calendar = self._with_room_for(track), self.calendar
        if not (self.estimates_gaps and track.calendar.is_slower_than(calendar)):
            return moved(track, like)
        if not may_be_slower:
            lead = "Only the gaps of a series in varobs are estimated. Choose how these two are to meet:"
            raise frequencies_differ(track, like, lead, estimable=False)
        if not calendar.periods_in(track.calendar):
            lead = (
                f"gaps = estimate cannot join them, because {calendar.adjective} periods do not nest in "
                f"{track.calendar.adjective} ones. Choose another way:"
            )
            raise frequencies_differ(track, like, lead)
        return track.placed(calendar.latest_rows(track.days), np.full(len(track.values), True), like)

    def _with_room_for(self, track: TimeSeries) -> TimeSeries:
        """A lagged series is known for some rows after the file's last, and a forecast may need them."""
        if track.table is not self.origin and track.sources[0] is self.first_file:
            return self.like
        return self.like.blank(self.calendar, 0, self.rows + int(np.clip(_lag(track), 0, self.rows)))


def _lag(track: TimeSeries) -> int:
    """By how many of its rows a series outlasts its table."""
    if not track.calendar.dated:
        return track.first
    return track.first + len(track.values) - 1 - int(track.calendar.rows_holding(_last_day(track.table)))


def own_column(track: TimeSeries, estimates_gaps: bool, lowest: int = 0) -> TimeSeries:
    """At its own frequency. Where gaps are estimated, no spline comes unasked."""
    return at_own_frequency(replace(track, on_sheet=track.on_sheet and not estimates_gaps), lowest)


def choose_clock(
    variables: Sequence[TimeSeries],
    exogenous: Sequence[TimeSeries],
    in_use: Collection[TimeSeries],
    columns: Columns,
    estimates_gaps: bool,
    notify: Notify,
) -> Clock:
    """The highest frequency in use, counted from the first file's first date. `in_use` are the columns."""
    tracks = [*variables, *exogenous]
    if not tracks:
        return _clock_without_series(columns, estimates_gaps)
    first_file = columns.sources[0]
    main_tables = columns.tables_of(first_file)

    def rank(track: TimeSeries) -> tuple[int, bool, bool]:
        return track.fineness, track.sources[0] is first_file, track.table in main_tables

    finest = max(variables if estimates_gaps and variables else tracks, key=rank)
    own_tables = [track.table for track in (finest, *in_use) if track.sources[0] is first_file]
    origin = (own_tables or main_tables or [finest.table])[0]
    if origin.fault:
        columns.open(origin)
    joined = any(track.sources[0] is not first_file for track in in_use)
    if joined:
        _check_dates(origin, in_use)
    calendar = origin.calendar
    if not joined and finest.has_table_frequency and not estimates_gaps:
        start, stop = 0, origin.rows
        if calendar.daily:
            calendar, stop = _days(origin, [origin], in_use, notify)
    elif not calendar.dated or not all(track.calendar.dated for track in tracks):
        start, stop = 0, origin.rows
    else:
        calendar = calendar.at_frequency_of(finest.calendar)
        if calendar.daily:
            tables = [track.table for track in in_use if track.calendar.daily]
            calendar = _days(origin, tables, in_use, notify)[0]
        start, stop = _reach(calendar, variables or tracks, tracks, estimates_gaps)
        first_number = int(calendar.rows_holding(origin.calendar.first_days(np.array(0))))
        start = min(start, max(first_number, 0))
    if start:
        calendar = calendar.starting_at(start)
    like = made_from(finest, [track for track in tracks if track.fineness == finest.fineness])
    return Clock(like.blank(calendar, 0, stop - start), first_file, origin, estimates_gaps)


def _clock_without_series(columns: Columns, estimates_gaps: bool) -> Clock:
    if not columns.sources:
        raise BvarError("no series in use comes from a data file", remedy="Name one in datafile.")
    source = columns.sources[0]
    if not (tables := columns.tables_of(source)):
        raise BvarError(f"no series in use comes from {source.name}", remedy="Name its sheet in xls_sheet.")
    table = tables[0]
    columns.open(table)
    like = TimeSeries("the data", table, (source,), table.calendar, np.full(table.rows, np.nan))
    return Clock(like, source, table, estimates_gaps)


def _last_day(table: Table) -> np.ndarray:
    return table.calendar.last_days(np.array(table.rows - 1))


def _reach(
    calendar: Calendar, variables: Sequence[TimeSeries], tracks: Sequence[TimeSeries], estimates_gaps: bool
) -> tuple[int, int]:
    """From where all the variables' files have begun (any, if gaps are estimated) to the last row."""

    def start(track: TimeSeries) -> int:
        own, table = track.calendar, track.table.calendar
        first_day = (table.last_days if table.frequency == "W" else table.first_days)(np.array(0))
        period = own.rows_holding(first_day)
        return int(calendar.rows_holding(first_day if own.frequency == "W" else own.first_days(period)))

    def stop(track: TimeSeries) -> int:
        own, last_day = track.calendar, _last_day(track.table)
        return (
            int(calendar.latest_rows(last_day if own.daily else own.last_days(own.rows_holding(last_day))))
            + 1
        )

    return (min if estimates_gaps else max)(map(start, variables)), max(map(stop, tracks))


def _days(
    origin: Table, tables: Sequence[Table], in_use: Collection[TimeSeries], notify: Notify
) -> tuple[Calendar, int]:
    """The calendar of the tables' days, less those on which every column is empty; and how many are left."""
    rows = np.unique(np.concatenate([table.calendar.last_days(np.arange(table.rows)) for table in tables]))
    calendar = days.model_days(rows, [track for track in in_use if track.calendar.daily], notify)
    numbering = origin.calendar.at_frequency_of(calendar or tables[0].calendar)
    if calendar is None or (tables[:1] == [origin] and _keeps_every_row(calendar, origin, rows)):
        calendar = numbering
    return calendar.numbered_by(numbering), int(calendar.latest_rows(rows[-1])) + 1


def _keeps_every_row(calendar: Calendar, table: Table, rows: np.ndarray) -> bool:
    return len(rows) == table.rows and np.array_equal(calendar.last_days(np.arange(len(rows))), rows)


def _check_dates(origin: Table, in_use: Collection[TimeSeries]) -> None:
    """Files are joined by date, never by row."""
    for table in (origin, *(track.table for track in in_use)):
        if not table.calendar.dated:
            raise BvarError(
                f"{table.title} has no dates, and files are joined by date, never by row",
                remedy="Give each file a column of dates, or put the series in one file.",
            )
    spans = [(track, places) for track in in_use if len(places := np.flatnonzero(~np.isnan(track.values)))]
    if not spans:
        return
    late, begun = max(spans, key=lambda span: span[0].calendar.first_days(span[0].first + span[1][0]))
    early, ended = min(spans, key=lambda span: span[0].calendar.last_days(span[0].first + span[1][-1]))
    apart = late.calendar.first_days(late.first + begun[0]) > early.calendar.last_days(
        early.first + ended[-1]
    )
    if apart and late.sources[0] is not early.sources[0]:
        raise BvarError(
            f"{early.sources[0].name} and {late.sources[0].name} have no dates in common: {early.name} ends "
            f"in {early.date(ended[-1])}, and {late.name} starts in {late.date(begun[0])}",
            remedy="Download series that overlap, and check that their dates are read as you mean them.",
        )
