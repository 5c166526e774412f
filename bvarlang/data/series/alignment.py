"""Lines series up by date, so that an expression or a model can combine them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bvarlang.common.errors import BvarError, listed
from bvarlang.data.series.aggregation import function_for
from bvarlang.data.series.days import on_own_days
from bvarlang.data.series.spline import splined
from bvarlang.data.series.time_series import Rule, TimeSeries, Value, constant, quoted_if_needed
from bvarlang.language.functions import OPERATORS, row_of


def of_rules(symbol: str, rules: Sequence[Rule]) -> Rule:
    """Apply an operator or a function to numbers, dummies and trends."""
    numbers = [np.array([rule.number]) for rule in rules if rule.number is not None]
    if len(numbers) == len(rules):
        return constant(float(_quietly(symbol, numbers)[0]))
    steps = 1 + sum(rule.steps for rule in rules)
    return Rule(lambda calendar, rows: _quietly(symbol, [rule.at(calendar, rows) for rule in rules]), steps)


def applied(symbol: str, operands: Sequence[Value]) -> TimeSeries:
    """Apply an operator or a function, date by date. At least one operand is a series from the data."""
    tracks = [operand for operand in operands if isinstance(operand, TimeSeries)]
    finest = max(tracks, key=lambda track: (track.events, track.periods_per_year, track.table.rows))
    aligned = [moved(operand, finest) for operand in operands]
    arrays = [track.values for track in aligned]
    values = _quietly(symbol, arrays)
    reasons = {row: reason for track in reversed(aligned) for row, reason in track.reasons.items()}
    for row in np.flatnonzero(~np.isfinite(values) & np.isfinite(arrays).all(axis=0)).tolist():
        numbers = [f"{array[row]:g}" for array in arrays]
        reasons[row] = (
            f" {symbol} ".join(numbers) if symbol in OPERATORS else f"{symbol} of {listed(numbers)}"
        )
    result = replace(made_from(finest, aligned), values=values, reasons=reasons)
    if not _keeps_aggregate(symbol, operands, finest.aggregated_as):
        result = replace(result, aggregated_as="")
    # Two markets close on different days, and a lag of the result should pass over those of both.
    if finest.own_days and any(track.own_days and track.calendar != finest.calendar for track in tracks):
        return on_own_days(result)
    return result


def _keeps_aggregate(symbol: str, operands: Sequence[Value], method: str) -> bool:
    """Any function of last values is a last value, but the log of a sum is no sum of logs."""
    tracks = [operand for operand in operands if isinstance(operand, TimeSeries)]
    if any(track.aggregated_as != method for track in tracks):
        return False
    is_scaled = len(tracks) == 1 and (symbol == "*" or (symbol == "/" and operands[0] is tracks[0]))
    return method != "sum" or symbol in ("+", "-") or is_scaled


def made_from(track: TimeSeries, others: Sequence[TimeSeries]) -> TimeSeries:
    """The series, marked with the files, filled values and leads of the others that went into it."""
    every = (track, *others)
    return replace(
        track,
        sources=tuple(dict.fromkeys(source for each in every for source in each.sources)),
        filled_from=next((each.filled_from for each in every if each.filled_from), None),
        interpolated=tuple(dict.fromkeys(period for each in every for period in each.interpolated)),
        lead=max(each.lead for each in every),
        events=any(each.events for each in every),
        omitted=tuple(dict.fromkeys(span for each in every for span in each.omitted)),
    )


def moved(value: Value, like: TimeSeries) -> TimeSeries:
    """The value on the rows of another series, whose frequency is the same or higher."""
    calendar = like.calendar
    if isinstance(value, Rule):
        return replace(like, values=value.at(calendar, like.rows), reasons={})
    own = value.calendar
    if value.table is not like.table:
        _check_can_line_up(value, like)
    if own == calendar:
        return value.placed(value.rows, np.full(len(value.values), True), like)
    if own.adjective != calendar.adjective:
        _check_takes_spline(value, like)
        return splined(value, like)
    rows = calendar.rows_matching(own, value.rows)
    exists = calendar.last_days(rows) == value.days if own.daily else np.full(len(rows), True)
    return value.placed(rows, exists, like)


def _quietly(symbol: str, arrays: Sequence[np.ndarray]) -> np.ndarray:
    function = row_of(symbol).compute
    assert function
    with np.errstate(all="ignore"):
        # NaN ** 0 is 1, and 1 / inf is 0: neither may hide a bad value.
        bad = np.array(arrays)
        bad[np.isfinite(bad)] = 0
        return np.where(np.isfinite(arrays).all(axis=0), function(*arrays), bad.sum(axis=0))


def _check_can_line_up(track: TimeSeries, like: TimeSeries) -> None:
    own, other = track.table, like.table
    one_file = track.sources[0] is like.sources[0]
    by_frequency = (
        own.calendar.dated and other.calendar.dated and own.calendar.frequency != other.calendar.frequency
    )
    if one_file and own.title == other.title and not by_frequency:
        raise BvarError(
            f"in {own.title}, {track.name} has {own.rows:,} values but {like.name} has {other.rows:,}",
            remedy="Give the series one length: pad the shorter with NaN where its periods are missing.",
        )
    for table in (own, other):
        if not table.calendar.dated:
            place = "sheet" if one_file else "file"
            raise BvarError(
                f"{track.name} and {like.name} cannot be lined up, because {table.title} has no dates",
                remedy=f"Give each {place} a column of dates, or put the series in one {place}.",
            )


def _check_takes_spline(track: TimeSeries, like: TimeSeries) -> None:
    own, other = track.calendar, like.calendar
    name = quoted_if_needed(track.name)
    if track.periods_per_year > like.periods_per_year:
        function = function_for(other)
        remedy = f"Sum or average it to {other.adjective} values in the data file."
        if function:
            remedy = (
                f"In bvar_data, {function}({name}) gives its means, and {function}({name}, sum) its sums."
            )
        raise BvarError(
            f"{track.name} is {own.adjective}, but the model's series are {other.adjective}", remedy=remedy
        )
    if not track.takes_spline and not (track.on_sheet and track.sources[0] in like.sources):
        raise frequencies_differ(track, like, "Choose how to bring them to one frequency:")


def frequencies_differ(lower: TimeSeries, higher: TimeSeries, lead: str, estimable: bool = True) -> BvarError:
    """The error for two series of different frequencies. It lists the ways to bring them to one."""
    slow, fast = lower.calendar, higher.calendar
    choices = {}
    if function := function_for(slow):
        choices[f"{function}({quoted_if_needed(higher.name)})"] = f"in bvar_data: its {slow.adjective} means"
    choices[f"spline({quoted_if_needed(lower.name)})"] = (
        f"in bvar_data: {fast.adjective} values from a curve, which looks ahead"
    )
    if estimable and fast.periods_in(slow):
        choices["gaps = estimate"] = f"as an option: the model estimates a variable's {fast.adjective} values"
    width = max(map(len, choices))
    lines = [f"  {choice:<{width}}  {meaning}" for choice, meaning in choices.items()]
    message = f"{lower.name} is {slow.adjective}, but {higher.name} is {fast.adjective}"
    return BvarError(message, remedy="\n".join([lead, *lines]))
