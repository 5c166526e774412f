"""Chooses the model's frequency and dates from the files and series in use."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from bvarlang.common.errors import BvarError, Notify
from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.series.alignment import made_from
from bvarlang.data.series.days import model_days
from bvarlang.data.series.lookup import Columns
from bvarlang.data.series.model_rows import ModelRows
from bvarlang.data.series.time_series import TimeSeries
from bvarlang.data.tables.table import DataTable

_FIRST_ROW = np.array(0)


def choose_model_rows(
    variables: Sequence[TimeSeries],
    exogenous: Sequence[TimeSeries],
    in_use: Collection[TimeSeries],
    columns: Columns,
    estimates_gaps: bool,
    notify: Notify,
) -> ModelRows:
    """The highest frequency in use, counted from the first file's first date. `in_use` are the columns."""
    tracks = [*variables, *exogenous]
    if not tracks:
        return _rows_without_series(columns, estimates_gaps)
    first_file = columns.sources[0]
    main_tables = columns.tables_of(first_file)

    def rank(track: TimeSeries) -> tuple[int, bool, bool, bool]:
        in_first_file = track.sources[0] is first_file
        return track.periods_per_year, in_first_file, track.has_table_frequency, track.table in main_tables

    finest = max(variables if estimates_gaps and variables else tracks, key=rank)
    own_tables = [track.table for track in (finest, *in_use) if track.sources[0] is first_file]
    origin = (own_tables or main_tables or [finest.table])[0]
    if origin.fault:
        columns.open(origin)
    joined = any(track.sources[0] is not first_file for track in in_use)
    if joined:
        _check_dated([origin, *(track.table for track in in_use)])
        _check_overlap(in_use)
    on_one_table = not joined and finest.has_table_frequency and not estimates_gaps
    calendar, start, stop = origin.calendar, 0, origin.rows
    if finest.calendar.daily:
        days = [track for track in in_use if track.calendar.daily]
        tables = [origin] if on_one_table else [track.table for track in days]
        calendar = _daily_calendar(origin, tables, days, notify)
        stop = _stop(calendar, finest)
    if not on_one_table and all(track.calendar.dated for track in tracks):
        if not finest.calendar.daily:
            calendar = calendar.at_frequency_of(finest.calendar)
        # The first file may start late, and the rows that the variables have before it are not to be lost.
        starts = [_start(calendar, track) for track in variables or tracks]
        start = min(calendar.row_from(1), min(starts) if estimates_gaps else max(starts))
        stop = max(_stop(calendar, track) for track in tracks)
    if start:
        calendar = calendar.starting_at(start)
    like = made_from(finest, [track for track in tracks if track.periods_per_year == finest.periods_per_year])
    return ModelRows(like.blank(calendar, 0, stop - start), first_file, origin, estimates_gaps)


def _rows_without_series(columns: Columns, estimates_gaps: bool) -> ModelRows:
    if not columns.sources:
        raise BvarError("no series in use comes from a data file", remedy="Name one in datafile.")
    source = columns.sources[0]
    if not (tables := columns.tables_of(source)):
        raise BvarError(f"no series in use comes from {source.name}", remedy="Name its sheet in xls_sheet.")
    table = tables[0]
    columns.open(table)
    like = TimeSeries("the data", table, (source,), table.calendar, np.full(table.rows, np.nan))
    return ModelRows(like, source, table, estimates_gaps)


def _start(calendar: Calendar, track: TimeSeries) -> int:
    """The row in which the series' first period in its table starts."""
    own, day = track.calendar, track.table.calendar.date_of(_FIRST_ROW)
    return int(calendar.rows_holding(day if own.daily else own.date_of(own.rows_holding(day))))


def _stop(calendar: Calendar, track: TimeSeries) -> int:
    """The row after the end of the series' last period in its table."""
    own, day = track.calendar, track.last_day_of_table
    last = calendar.latest_rows(day) if own.daily else calendar.rows_matching(own, own.rows_holding(day))
    return int(last) + 1


def _daily_calendar(
    origin: DataTable, tables: Sequence[DataTable], columns: Sequence[TimeSeries], notify: Notify
) -> Calendar:
    """The tables' days, less those on which every column is empty."""
    faults = [column.table.skips for column in columns]
    if all(faults) and (fault := faults[0]):  # events alone set no rhythm
        raise BvarError(fault.message, remedy=fault.remedy)
    days = np.unique(np.concatenate([table.calendar.last_days(np.arange(table.rows)) for table in tables]))
    calendar = model_days(days, columns, notify) or tables[0].calendar
    numbering = origin.calendar.at_frequency_of(calendar)
    rows = np.arange(len(days))
    if all(np.array_equal(each.last_days(rows), days) for each in (calendar, numbering)):
        return numbering
    return calendar.numbered_by(numbering)


def _check_dated(tables: Sequence[DataTable]) -> None:
    for table in tables:
        if not table.calendar.dated:
            raise BvarError(
                f"{table.title} has no dates, and files are joined by date, never by row",
                remedy="Give each file a column of dates, or put the series in one file.",
            )


def _check_overlap(columns: Collection[TimeSeries]) -> None:
    tracks = [track.trimmed() for track in columns if not np.isnan(track.values).all()]
    if not tracks:
        return
    late = max(tracks, key=lambda track: track.calendar.first_days(track.rows[0]))
    early = min(tracks, key=lambda track: track.days[-1])
    if late.calendar.first_days(late.rows[0]) > early.days[-1] and late.sources[0] is not early.sources[0]:
        raise BvarError(
            f"{early.sources[0].name} and {late.sources[0].name} have no dates in common: {early.name} ends "
            f"in {early.date(len(early.values) - 1)}, and {late.name} starts in {late.date(0)}",
            remedy="Use series that overlap, and check that their dates are read as you mean them.",
        )
