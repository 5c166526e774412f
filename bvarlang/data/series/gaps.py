"""Filling missing values (`interpolate`, `fill`), and making values missing (`only`, `omit`)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bvarlang.common.errors import BvarError, Message, Notify, counted, listed
from bvarlang.common.periods import Frequency
from bvarlang.data.dates.calendar import ONE_DAY, Calendar
from bvarlang.data.series.alignment import made_from, moved
from bvarlang.data.series.days import on_every_day
from bvarlang.data.series.time_series import Expected, Rule, TimeSeries, Value
from bvarlang.syntax.nodes import Span


def interpolated(track: TimeSeries, notify: Notify) -> TimeSeries:
    gaps, known = _inner_gaps(track), np.flatnonzero(~np.isnan(track.values))
    if not len(gaps):
        return track
    dates = listed(map(track.date, gaps.tolist()), most=4)
    count = counted(len(gaps), "missing value")
    text = f"interpolate filled {count} of {track.name} by straight lines: {dates}"
    notify(Message("notice", text))
    with np.errstate(all="ignore"):
        values = np.interp(gaps, known, track.values[known])
    periods = (
        (track.calendar.place(row), track.calendar.place(row + 1)) for row in track.rows[gaps].tolist()
    )
    track = replace(track, interpolated=(*track.interpolated, *periods))
    return _with_values(track, gaps, values, "interpolate", notify)


def filled(value: Value, filler: Value, model: Calendar | None, notify: Notify) -> Value:
    if isinstance(value, TimeSeries):
        track = on_every_day(value) if value.events else _on_rows_to_fill(value, filler, model, notify)
        gaps, other = _inner_gaps(track), moved(filler, track)
        return made_from(_with_values(track, gaps, other.values[gaps], "fill", notify), [other])
    if not isinstance(filler, Rule):
        raise BvarError("fill must start with a series from the data", remedy="Write it like fill(x, 0).")

    def at(calendar: Calendar, rows: np.ndarray) -> np.ndarray:
        values = value.at(calendar, rows)
        return np.where(np.isnan(values), filler.at(calendar, rows), values)

    return Rule(at, value.steps + filler.steps + 1)


def _on_rows_to_fill(track: TimeSeries, filler: Value, model: Calendar | None, notify: Notify) -> TimeSeries:
    """A monthly column with one value in each quarter was read as quarterly, but it may just be sparse.

    If it lacks no quarter, then in a monthly model `fill` can only mean the empty months.
    """
    rows, own = track.table.calendar.frequency, track.calendar
    if track.rows_early is None or track.filled_from or model is None:
        return track
    fits = isinstance(filler, Rule) or filler.calendar.frequency is rows
    if model.frequency is not rows or not fits or len(_inner_gaps(track)):
        text = f"{track.name} is read as {own.adjective}, so fill leaves its empty {rows.noun}s as they are"
        notify(Message("notice", text))
        return track
    text = f"fill takes {track.name} as {rows.adjective}, and fills the {rows.noun}s between its values"
    notify(Message("notice", text))
    written = model.rows_matching(own, track.rows) - track.rows_early
    blank = track.blank(model, int(written[0]), int(written[-1]) + 1)
    return replace(track.placed(written, np.full(len(written), True), blank), rows_early=None)


def _inner_gaps(track: TimeSeries) -> np.ndarray:
    known = np.flatnonzero(~np.isnan(track.values))
    return np.setdiff1d(np.arange(known[0], known[-1]), known) if len(known) else known


def _with_values(
    track: TimeSeries, gaps: np.ndarray, new: np.ndarray, function: str, notify: Notify
) -> TimeSeries:
    values = track.values.copy()
    values[gaps] = new
    closed = set(gaps[~np.isnan(new)].tolist())
    spoilt = [at for at, reason in track.reasons.items() if at in closed and not isinstance(reason, Expected)]
    if spoilt:
        place = min(spoilt)
        text = f"{function} replaces {track.name} in {track.date(place)}: {track.reasons[place]}"
        notify(Message("warning", text))
    reasons = {place: reason for place, reason in track.reasons.items() if place not in closed}
    return replace(track, values=values, reasons=reasons, omitted=())


def within(spans: Sequence[Span], calendar: Calendar, rows: np.ndarray) -> np.ndarray:
    inside = np.zeros(len(rows), dtype=bool)
    for first, last in map(calendar.rows_of, spans):
        inside |= (rows >= first) & (rows <= last)
    return inside


def restricted(value: Value, spans: Sequence[Span], function: str) -> Value:
    """`only` keeps the values inside the spans, and `omit` those outside."""

    def left_out(calendar: Calendar, rows: np.ndarray) -> np.ndarray:
        return within(spans, calendar, rows) == (function == "omit")

    if isinstance(value, Rule):
        return Rule(
            lambda calendar, rows: np.where(left_out(calendar, rows), np.nan, value.at(calendar, rows)),
            value.steps + 1,
        )
    gone = left_out(value.calendar, value.rows)
    why = Expected(f"{function}, on line {spans[0].first.position.line}, leaves it out")
    reasons = {**value.reasons, **dict.fromkeys(np.flatnonzero(gone).tolist(), why)}
    omitted = value.omitted
    if value.events:  # a month with no event has no row on which to remember that it was left out
        first, last = value.days[[0, -1]].astype("M8[Y]") + np.array([0, 1])
        every_day = Calendar(Frequency.DAILY, int(first.astype("M8[D]").astype(int)))
        every_day = every_day.numbered_by(value.calendar.numbering or value.calendar)
        rows = np.arange(int(every_day.rows_holding(last.astype("M8[D]"))))
        edges = np.flatnonzero(np.diff(left_out(every_day, rows), prepend=False, append=False))
        days = every_day.last_days(edges)
        omitted += tuple(zip(days[::2], days[1::2] - ONE_DAY, strict=True))
    return replace(value, values=np.where(gone, np.nan, value.values), reasons=reasons, omitted=omitted)
