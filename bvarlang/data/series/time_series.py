"""Series while they are being worked out: arithmetic, lags, and moving from one calendar to another."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.tables.table import Table
from bvarlang.errors import BvarError


@dataclass(frozen=True)
class TimeSeries:
    """Values on the calendar of a table. A lag or a lead moves them off the table's own rows."""

    name: str  # of a column that it comes from, for messages
    table: Table
    values: np.ndarray
    reasons: Mapping[int, str] = field(default_factory=dict)  # for gaps that are not plainly empty
    filled_from: Calendar | None = None  # the lower frequency, if a spline made some of the values
    first: int = 0  # the calendar's row of the first value

    @property
    def rows(self) -> np.ndarray:
        return np.arange(self.first, self.first + len(self.values))


@dataclass(frozen=True)
class Rule:
    """A series made only of numbers, `dummy` and `trend`: it has a value in any row of any calendar."""

    at: Callable[[Calendar, np.ndarray], np.ndarray]
    steps: int = 1  # the work of one evaluation


Value = TimeSeries | Rule


def constant(number: float) -> Rule:
    return Rule(lambda _, rows: np.full(len(rows), number))


def shifted(value: Value, periods: int) -> Value:
    """The value `periods` rows later; a lag is negative."""
    if not periods:
        return value
    if isinstance(value, Rule):
        return Rule(lambda calendar, rows: value.at(calendar, rows + periods), value.steps + 1)
    return replace(value, first=value.first - periods)


def window(values: np.ndarray, start: int, stop: int) -> np.ndarray:
    """`values[start:stop]`, with NaN where that reaches outside."""
    result = np.full(max(stop - start, 0), np.nan)
    first, last = max(start, 0), min(stop, len(values))
    if first < last:
        result[first - start : last - start] = values[first:last]
    return result


def applied(function: Callable[..., np.ndarray], description: str, operands: Sequence[Value]) -> Value:
    """A function of the operands, row by row. `description` formats the operands of a failure."""
    tracks = [operand for operand in operands if isinstance(operand, TimeSeries)]
    if not tracks:
        rules = [operand for operand in operands if isinstance(operand, Rule)]
        steps = 1 + sum(rule.steps for rule in rules)
        return Rule(
            lambda calendar, rows: _quietly(function, [rule.at(calendar, rows) for rule in rules]), steps
        )
    finest = max(tracks, key=lambda track: (track.table.calendar.periods_per_year or 0, track.table.rows))
    aligned = [moved(operand, finest) for operand in operands]
    arrays = [track.values for track in aligned]
    values = _quietly(function, arrays)
    reasons = {row: reason for track in reversed(aligned) for row, reason in track.reasons.items()}
    for row in np.flatnonzero(~np.isfinite(values) & np.isfinite(arrays).all(axis=0)).tolist():
        reasons[row] = description.format(*(f"{array[row]:g}" for array in arrays))
    filled_from = next((track.filled_from for track in aligned if track.filled_from), None)
    return replace(finest, values=values, reasons=reasons, filled_from=filled_from)


def moved(value: Value, like: TimeSeries) -> TimeSeries:
    """The value on the rows of another track, whose frequency is the same or higher."""
    calendar = like.table.calendar
    if isinstance(value, Rule):
        return replace(like, values=value.at(calendar, like.rows), reasons={}, filled_from=None)
    if value.table is like.table:
        return _placed(value, value.rows, np.full(len(value.values), True), like)
    own = value.table.calendar
    _check_can_line_up(value, like)
    # Two sheets may date the same weeks by different weekdays.
    slack = np.timedelta64(3 if own.frequency == "W" == calendar.frequency else 0, "D")
    ends = own.last_days(value.rows) + slack
    rows = calendar.latest_rows(ends)
    if own.adjective != calendar.adjective:
        return _filled(value, rows, like)
    return _placed(value, rows, calendar.last_days(rows) >= ends - 2 * slack, like)


def _placed(track: TimeSeries, rows: np.ndarray, exists: np.ndarray, like: TimeSeries) -> TimeSeries:
    """Each value in its row of the other's calendar, where that calendar has such a row."""
    places = rows - like.first
    kept = exists & (places >= 0) & (places < len(like.values))
    values = np.full(len(like.values), np.nan)
    values[places[kept]] = track.values[kept]
    reasons = {int(places[n]): reason for n, reason in track.reasons.items() if kept[n]}
    return replace(track, table=like.table, first=like.first, values=values, reasons=reasons)


def _quietly(function: Callable[..., np.ndarray], arrays: Sequence[np.ndarray]) -> np.ndarray:
    with np.errstate(all="ignore"):
        # NaN ** 0 is 1, and 1 / inf is 0: neither may hide a bad value.
        bad = np.array(arrays)
        bad[np.isfinite(bad)] = 0
        return np.where(np.isfinite(arrays).all(axis=0), function(*arrays), bad.sum(axis=0))


def _check_can_line_up(track: TimeSeries, like: TimeSeries) -> None:
    own, other = track.table, like.table
    if own.title == other.title:
        raise BvarError(
            f"in {own.title}, {track.name} has {own.rows:,} values but {like.name} has {other.rows:,}",
            remedy="Give the series one length: pad the shorter with NaN where its periods are missing.",
        )
    for table in (own, other):
        if not table.calendar.dated:
            raise BvarError(
                f"{track.name} and {like.name} cannot be lined up, because {table.title} has no dates",
                remedy="Give each sheet a column of dates, or put the series on one sheet.",
            )
    ours, theirs = own.calendar, other.calendar
    if ours.adjective != theirs.adjective and (ours.periods_per_year or 0) > (theirs.periods_per_year or 0):
        raise BvarError(
            f"{track.name} is {ours.adjective}, but the model's series are {theirs.adjective}",
            remedy=f"Sum or average it to {theirs.adjective} values in the data file.",
        )


def _filled(track: TimeSeries, knots: np.ndarray, like: TimeSeries) -> TimeSeries:
    """A spline through every value, which neither extrapolates nor bridges a gap."""
    rows, known = like.rows, np.isfinite(track.values) & np.append(True, np.diff(knots) > 0)
    following = np.searchsorted(knots, rows).clip(max=len(knots) - 1)
    preceding = (np.searchsorted(knots, rows, side="right") - 1).clip(min=0)
    inside = (rows >= knots[0]) & (rows <= knots[-1])
    covered = inside & known[following] & known[preceding]
    values = np.where(covered, track.values[following], np.nan)
    if (between := covered & (following != preceding)).any():
        values[between] = _spline(knots[known], track.values[known], rows[between])
    own, reasons = track.table.calendar, {}
    first, last = np.flatnonzero(known)[[0, -1]] if known.any() else (0, 0)
    for place in np.flatnonzero(inside & ~covered).tolist():
        gap = int(preceding[place] if known[following[place]] else following[place])
        if first < gap < last or gap in track.reasons:
            why = f": {track.reasons[gap]}" if gap in track.reasons else ""
            reasons[place] = f"the {own.adjective} series has no value in {own.label(track.first + gap)}{why}"
    return TimeSeries(track.name, like.table, values, reasons, own, like.first)


def _spline(knots: np.ndarray, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    from scipy.interpolate import CubicSpline

    # Scaled, so that the largest numbers cannot overflow; a power of two loses nothing.
    scale = np.ldexp(1.0, np.frexp(np.abs(values).max())[1] - 1)
    with np.errstate(over="ignore"):
        return CubicSpline(knots, values / scale, bc_type="not-a-knot")(rows) * scale
