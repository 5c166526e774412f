"""The conditions in conditional_forecast_paths, each on one series in one period."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from bvarlang.common.errors import BvarError, Message, Position, counted
from bvarlang.common.periods import Frequency, Period
from bvarlang.common.records import dataclass
from bvarlang.data.dates.calendar import Calendar
from bvarlang.interpreter.environment import DataRequest
from bvarlang.interpreter.model.future.path_values import Value
from bvarlang.interpreter.model.names import index_of
from bvarlang.interpreter.model.rows.reading import note_data
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.options.settings import known
from bvarlang.syntax.nodes import Date, Number, PathBlock, PathLine, Quoted, Span, Word

_LATEST_PERIOD = 1e9
_MOST_PERIODS = 100_000  # of one path
UNBOUNDED = (-math.inf, math.inf)
_LIKE_A_YEAR = range(1900, 2200)


@dataclass(frozen=True)
class When:
    """One period of the model, or a longer one such as a year. Periods count from 0, after the sample."""

    first: int
    last: int
    date: Period | None  # None if the data have no dates
    position: Position
    numbered: bool = False  # the file gives it as a bare number

    def __str__(self) -> str:
        if self.date and (self.first < self.last or self.last < 0):
            return str(self.date)
        return f"period {self.last + 1}"


@dataclass(frozen=True)
class Imposed:
    """A value, which may be uncertain, or else bounds."""

    name: str
    when: When
    value: Value | None = None
    stderr: float = 0.0
    bounds: tuple[float, float] = UNBOUNDED

    @property
    def period(self) -> int:
        return self.when.last

    @property
    def position(self) -> Position:
        return self.when.position

    @property
    def is_certain(self) -> bool:
        """Whether all draws have one and the same value."""
        return bool(self.value and not self.value.of_baseline and not self.stderr)


IsPublished = Callable[[str, When], bool]


def imposed_values(
    model: Specification, horizon: int, derived: Sequence[str] = (), exogenous_only: bool = False
) -> list[Imposed]:
    """The conditions on the exogenous series within the horizon, with one number for each period.

    Every forecast follows these. `derived` names the other series that the block may mention.
    """
    found: list[Imposed] = []
    for line in path_lines(model):
        if (name := line.variable.text) in model.observed.exogenous:
            if line.bounds:
                message = (
                    f"{name} is exogenous, so the model has no distribution for it that bounds could cut"
                )
                raise BvarError(message, line.position, "Give its values, or move it to varobs.")
            if line.stderr and exogenous_only:
                text = f"this command takes the path of {name} as certain. Its stderr is for scenarios."
                model.call.notify(Message("notice", text, line.position))
            conditions = line_conditions(model, line, lambda _, when: when.last < 0)
            if not exogenous_only:
                require_within(conditions, horizon)
            found += _of_exogenous(model, conditions, horizon)
        elif not exogenous_only:
            what = "in varobs, nor derived or exogenous" if derived else "in varobs, nor exogenous"
            index_of(line.variable, (*model.variables, *derived, *model.observed.exogenous), what)
    return merged(found)


def path_lines(model: Specification) -> tuple[PathLine, ...]:
    block = model.call.state.block(PathBlock)
    return block.lines if block else ()


def _of_exogenous(model: Specification, conditions: list[Imposed], horizon: int) -> Iterator[Imposed]:
    """The model cannot say how a year's figure is spread, so each of its periods takes the value."""
    observed, stop = model.observed, model.window.stop
    for each in conditions:
        assert each.value
        if each.when.first < each.when.last:
            noun = observed.dataset.calendar.frequency.noun
            text = f"{each.name} is exogenous, so each future {noun} of a longer period takes its value"
            model.call.notify(Message("notice", text, each.position))
        for period in range(max(each.when.first, 0), min(each.period + 1, horizon)):
            number = each.value.number
            if each.value.of_baseline:
                usual = observed.dataset.values(each.name, stop + period, stop + period + 1)[0]
                if not np.isfinite(usual):
                    message = (
                        f"the baseline of the exogenous series {each.name} comes from the data, "
                        f"which have no value for {observed.date(stop + period)}"
                    )
                    raise BvarError(message, each.position, "Extend it in the data, or give numbers.")
                number += each.value.of_baseline * usual
            yield replace(each, when=replace(each.when, first=period, last=period), value=Value(number))


def require_within(conditions: Sequence[Imposed], horizon: int) -> None:
    if conditions and (each := max(conditions, key=lambda each: each.period)).period >= horizon:
        reaches = f"period {each.period + 1}"
        reaches = reaches if str(each.when) == reaches else f"the end of {each.when}, which is {reaches}"
        message = f"the path of {each.name} reaches {reaches}, beyond the horizon of forecast = {horizon}"
        remedy = f"Set forecast = {each.period + 1} or more, or shorten the path."
        if each.when.numbered and each.when.date and each.period + 1 in _LIKE_A_YEAR:
            remedy = f"A bare number counts periods. If you mean the year, write {each.period + 1}Y."
        raise BvarError(message, each.position, remedy)


def merged(conditions: Sequence[Imposed]) -> list[Imposed]:
    """One condition for each series and period, in order of time."""
    found: dict[tuple[str, int, int], Imposed] = {}
    for new in conditions:
        key = new.name, new.when.first, new.when.last
        found[key] = _both(found[key], new) if key in found else _consistent(new, new)
    return sorted(found.values(), key=lambda each: each.period)


def _both(old: Imposed, new: Imposed) -> Imposed:
    if old.value and new.value and (old.value, old.stderr) != (new.value, new.stderr):
        what = f"two values for {new.when}: {old.value} and {new.value}"
        what = f"two standard errors for {new.when}" if old.value == new.value else what
        remedy = f"The other is on line {old.position.line}. Keep one."
        raise BvarError(f"{new.name} has {what}", new.position, remedy)
    bounds = max(old.bounds[0], new.bounds[0]), min(old.bounds[1], new.bounds[1])
    return _consistent(replace(old if old.value else new, bounds=bounds), new)


def _consistent(each: Imposed, written: Imposed) -> Imposed:
    low, high = each.bounds
    if low >= high:
        message = f"the bounds of {each.name} in {each.when} leave no room between them"
        raise BvarError(message, written.position, "Widen one of them. To impose one number, use values.")
    if each.value and not each.value.of_baseline and not low <= each.value.number <= high:
        message = (
            f"the bounds of {each.name}, [{low:g}, {high:g}], "
            f"contradict its value of {each.value} in {each.when}"
        )
        raise BvarError(
            message, written.position, "Change the value, or leave that period out of the bounds."
        )
    return each


def line_conditions(model: Specification, line: PathLine, is_published: IsPublished) -> list[Imposed]:
    """The conditions of one path, without those on dates that have been published."""
    name = line.variable.text
    groups = [_periods(model, span, name) for span in line.periods]
    periods = [when for group in groups for when in group]
    values = _by_period(line, "value", line.values, groups) or [None] * len(periods)
    stderr = _by_period(line, "standard error", line.stderr, groups) or [0.0] * len(periods)
    pairs = [(known(pair, f"the bounds of {name}"),) for pair in line.bounds]
    bounds = _by_period(line, "bound", pairs, groups) or [UNBOUNDED] * len(periods)
    conditions, dropped = [], []
    files = {value: _series_by_date(model, value) for value in set(values) if isinstance(value, Quoted)}
    for when, value, error, pair in zip(periods, values, stderr, bounds, strict=True):
        if is_published(name, when):
            dropped.append(when)
        else:
            number = Value(files[value](when)) if value in files else value
            conditions.append(Imposed(name, when, number, error, pair))
    if dropped:
        dates = f"{dropped[0]}" if len(dropped) == 1 else f"{dropped[0]} to {dropped[-1]}"
        text = f"{name} has been published for {dates}, so the data take the place of its path there"
        model.call.notify(Message("notice", text, line.position))
    return conditions


def _by_period(line: PathLine, noun: str, written: Sequence[Any], groups: list[list[When]]) -> list[Any]:
    """One entry for each period, from one for each group of periods, or one for each period."""
    name = line.variable.text
    given = [(each,) if isinstance(each, Quoted) else known(each, f"the path of {name}") for each in written]
    entries, count = [entry for each in given for entry in each], sum(map(len, groups))
    if len(given) != len(groups):
        if len(entries) in (0, count):  # `periods 1:3; values 1, 2, 3;` can mean one thing only
            return entries
        if len(entries) == 1 and (not isinstance(entries[0], Value) or entries[0].of_baseline):
            return entries * count
        message = f"{name} has {counted(len(groups), 'group')} of periods, but {counted(len(given), noun)}"
        raise BvarError(message, line.position, "Give one for each group: periods 1:4, 5; values 0.25, 0.5;")
    for group, each in zip(groups, given, strict=True):
        if len(each) not in (1, len(group)):
            message = f"{name} has {counted(len(each), noun)} for {counted(len(group), 'period')}"
            raise BvarError(message, group[0].position, f"Give one {noun} for them all, or one for each.")
    return [
        each[at % len(each)] for group, each in zip(groups, given, strict=True) for at in range(len(group))
    ]


def _periods(model: Specification, span: Span, name: str) -> list[When]:
    calendar, stop = model.observed.dataset.calendar, model.window.stop
    (first, first_ends), (last_starts, last) = (_rows(calendar, stop, end) for end in (span.first, span.last))
    numbered, length = isinstance(span.first, Number), first_ends + 1 - first
    if first > last or (numbered and first < stop):
        what = "runs backward" if first > last else "starts before the forecast"
        remedy = f"Period 1 is {model.observed.date(stop)}. Write an earlier period as a date."
        raise BvarError(f"the path of {name} {what}", span.first.position, remedy)
    if last + 1 - last_starts != length:
        message = f"the path of {name} starts and ends with periods of different lengths"
        raise BvarError(
            message, span.last.position, "Write both ends alike, as in 2026Q3:2027Q4 or 2026Y:2028Y."
        )
    if last - first > _MOST_PERIODS:
        message = f"the path of {name} has more than {_MOST_PERIODS:,} periods"
        raise BvarError(
            message, span.last.position, "Period 1 is the first after the sample. Shorten the path."
        )
    longer = Period.parse(span.first.text) if isinstance(span.first, Date) and length > 1 else None

    def date(at: int, row: int) -> Period | None:
        return longer.shifted(at) if longer else calendar.period(row) if calendar.dated else None

    return [
        When(row - stop, row + length - 1 - stop, date(at, row), span.first.position, numbered)
        for at, row in enumerate(range(first, last + 1, length))
    ]


def _rows(calendar: Calendar, stop: int, end: Number | Date) -> tuple[int, int]:
    """The first and the last row of one end of a span. Weeks and days do not add up to longer periods."""
    if isinstance(end, Date):
        return calendar.rows_within(end, longer=bool(calendar.frequency.months))
    if not (abs(end.value) < _LATEST_PERIOD and end.value == int(end.value)):
        raise BvarError(f"{end.value:g} is not a period", end.position, "Write a whole number or a date.")
    return stop + int(end.value) - 1, stop + int(end.value) - 1


def _series_by_date(model: Specification, series: Quoted) -> Callable[[When], float]:
    """A column of a file, or a series of bvar_data, as a function of the period."""
    call, name = model.call, series.text
    request = replace(
        DataRequest.of(call.option, call.state.data_folders), estimates_gaps=False, vintage=None
    )
    definitions = [*call.state.definitions.values()]
    try:
        dataset = call.environment.dataset(request, definitions, [cast(Word, series)], (), call.notify)
    except BvarError as fault:
        raise BvarError(fault.message, fault.position or series.position, fault.remedy) from None
    own = dataset.calendar
    if not (own.dated and model.observed.dataset.calendar.dated):
        lacking = dataset.source_of(name) if not own.dated else model.observed.source
        message = f"a path from a file is matched by date, and {lacking} has no dates"
        raise BvarError(message, series.position, "Add a column of dates, or write the values in the block.")
    note_data(replace(model.observed, dataset=dataset))

    def value(when: When) -> float:
        assert when.date
        if own.frequency is not when.date.frequency:
            raise _other_frequency(series, own.frequency, when.date)
        row = own.rows_in(when.date)[0]
        if not np.isfinite(number := dataset.values(name, row, row + 1)[0]):
            message = f"'{name}' has no value for {when.date}, which the path needs"
            raise BvarError(
                message, series.position, "Add it to the file, or leave that period out of the path."
            )
        return float(number)

    return value


def _other_frequency(series: Quoted, own: Frequency, date: Period) -> BvarError:
    wanted = date.frequency
    remedy = f"Write the periods as {own.noun}s, in the way that the file dates them."
    if wanted.is_slower_than(own):
        remedy = (
            f"Convert it in bvar_data, as in path = {wanted.adjective}('{series.text}'); "
            "and write values 'path';"
        )
    message = f"'{series.text}' is {own.adjective}, but the periods of its path are {wanted.noun}s"
    return BvarError(message, series.position, remedy)
