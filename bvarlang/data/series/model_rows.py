"""The dates of the model's rows, and how each column and series is placed on them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.series import days
from bvarlang.data.series.alignment import frequencies_differ, moved
from bvarlang.data.series.own_frequency import own_column
from bvarlang.data.series.time_series import TimeSeries
from bvarlang.data.source import Source
from bvarlang.data.tables.table import DataTable


@dataclass(frozen=True)
class ModelRows:
    like: TimeSeries  # empty, on the model's rows, and named after a series of the model's frequency
    first_file: Source
    origin: DataTable  # of the first file: rows are numbered from its first date
    estimates_gaps: bool

    @property
    def calendar(self) -> Calendar:
        return self.like.calendar

    @property
    def rows(self) -> int:
        return len(self.like.values)

    def longer_by(self, rows: int) -> ModelRows:
        return replace(self, like=self.like.blank(self.calendar, 0, self.rows + rows))

    def column(self, track: TimeSeries, is_instrument: bool = False) -> TimeSeries:
        """A column as expressions take it. A sparse instrument keeps the frequency of the model."""
        own_file = track.sources[0] is self.first_file
        if not own_file and track.calendar.dated and self.origin.calendar.dated:
            numbering = self.origin.calendar.at_frequency_of(track.calendar)
            track = replace(track, calendar=track.calendar.numbered_by(numbering))
        track = own_column(track, self.estimates_gaps, self.like.periods_per_year if is_instrument else 0)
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
            lead = (
                "gaps = estimate applies only to the series in varobs. Choose how to bring these two to "
                "one frequency:"
            )
            raise frequencies_differ(track, like, lead, estimable=False)
        if not calendar.periods_in(track.calendar):
            lead = (
                f"gaps = estimate cannot join them, because {calendar.adjective} periods do not nest in "
                f"{track.calendar.adjective} ones. Choose another way:"
            )
            raise frequencies_differ(track, like, lead)
        return track.placed(
            calendar.rows_matching(track.calendar, track.rows), np.full(len(track.values), True), like
        )

    def _with_room_for(self, track: TimeSeries) -> TimeSeries:
        """A lagged series is known for some rows after the file's last, and a forecast may need them."""
        if track.table is not self.origin and track.sources[0] is self.first_file:
            return self.like
        return self.like.blank(self.calendar, 0, self.rows + int(np.clip(_lag(track), 0, self.rows)))


def _lag(track: TimeSeries) -> int:
    """By how many of its rows a series outlasts its table."""
    if not track.calendar.dated:
        return track.first
    return track.first + len(track.values) - 1 - int(track.calendar.rows_holding(track.last_day_of_table))
