"""The periods after the sample: how many, their exogenous values, and the paths that a scenario imposes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bvarlang.errors import BvarError, Position, counted, listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.model.names import index_of
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.options.settings import known
from bvarlang.syntax.nodes import Date, Number, PathBlock, PathLine, Span

_LATEST_PERIOD = 1e9


@dataclass(frozen=True)
class Imposed:
    period: int  # from 0
    name: str
    value: float
    position: Position


def forecast_horizon(call: Call) -> int:
    if not (horizon := call.option("forecast")):
        remedy = f"Give the number of periods: {call.command.name}(forecast = 8) {call.lags};"
        raise call.fault(f"{call.command.name} needs the option forecast", remedy)
    return horizon


def imposed_values(model: Specification, horizon: int, exogenous_only: bool = False) -> list[Imposed]:
    """What `conditional_forecast_paths` imposes, by period. A plain forecast takes what it can use."""
    block, exogenous = model.call.state.block(PathBlock), model.observed.exogenous
    found: dict[tuple[int, int], Imposed] = {}
    for line in block.lines if block else ():
        if exogenous_only and line.variable.text not in exogenous:
            continue
        index = index_of(line.variable, (*model.variables, *exogenous), "in varobs, nor exogenous")
        for new in _line_values(model, line, math.inf if exogenous_only else horizon, horizon):
            if (old := found.setdefault((new.period, index), new)) is not new and old.value != new.value:
                message = (
                    f"{new.name} has two values for period {new.period + 1}: {old.value:g} and {new.value:g}"
                )
                raise BvarError(message, new.position, f"The other is on line {old.position.line}. Keep one.")
    return [found[key] for key in sorted(found)]


def _line_values(model: Specification, line: PathLine, limit: float, horizon: int) -> Iterator[Imposed]:
    name = line.variable.text
    spans = [_periods(model, span, name, limit) for span in line.periods]
    given = [_numbers(value, name) for value in line.values]
    if len(given) != len(spans):  # `periods 1:3; values 1, 2, 3;` can mean one thing only
        numbers = [number for each in given for number in each]
        if len(numbers) != sum(map(len, spans)):
            message = (
                f"{name} has {counted(len(spans), 'group')} of periods, but {counted(len(given), 'value')}"
            )
            raise BvarError(
                message, line.position, "Give one value for each group: periods 1:4, 5; values 0.25, 0.5;"
            )
        spans, given = [range(at, at + 1) for span in spans for at in span], [[number] for number in numbers]
    for at, (span, numbers) in enumerate(zip(spans, given, strict=True)):
        position = line.periods[min(at, len(line.periods) - 1)].first.position
        if len(numbers) not in (1, len(span)):
            message = f"{name} has {counted(len(numbers), 'value')} for {counted(len(span), 'period')}"
            raise BvarError(message, position, "Give one value for them all, or one for each.")
        for step, period in enumerate(span[: max(horizon - span.start, 0)]):
            yield Imposed(period, name, numbers[step % len(numbers)], position)


def _numbers(value: object, name: str) -> list[float]:
    """Values are evaluated when their block is met."""
    numbers = known(value, f"the path of {name}")
    return list(numbers) if isinstance(numbers, tuple) else [numbers]


def _periods(model: Specification, span: Span, name: str, limit: float) -> range:
    observed, stop = model.observed, model.window.stop

    def period(end: Number | Date) -> int:
        if isinstance(end, Date):
            return observed.dataset.calendar.row(end) - stop
        if not (abs(end.value) < _LATEST_PERIOD and end.value == int(end.value)):
            raise BvarError(f"{end.value:g} is not a period", end.position, "Write a whole number or a date.")
        return int(end.value) - 1

    first, last = period(span.first), period(span.last)
    if not 0 <= first <= last:
        what = "runs backward" if first > last else "starts before the forecast"
        raise BvarError(
            f"the path of {name} {what}", span.first.position, f"Period 1 is {observed.date(stop)}."
        )
    if last >= limit:
        message = f"the path of {name} reaches period {last + 1}, beyond the horizon of forecast = {limit}"
        raise BvarError(
            message, span.last.position, f"Set forecast = {last + 1} or more, or shorten the path."
        )
    return range(first, last + 1)


def future_deterministic(
    model: Specification, horizon: int, imposed: list[Imposed], data_first: bool = False
) -> np.ndarray:
    """(horizon, m): the constant, then each exogenous series from its path or else from the data."""
    observed, stop = model.observed, model.window.stop
    values = observed.columns(observed.exogenous, stop, stop + horizon)
    paths = [each for each in imposed if each.name in observed.exogenous]
    for each in paths:
        cell = each.period, observed.exogenous.index(each.name)
        values[cell] = values[cell] if data_first and np.isfinite(values[cell]) else each.value
    for period, column in np.argwhere(~np.isfinite(values))[:1].tolist():
        name = observed.exogenous[column]
        message = f"the exogenous series {name} has no future value for {observed.date(stop + period)}"
        remedy = f"Extend it in the data, or give it in conditional_forecast_paths: var {name}; "
        raise model.call.fault(message, remedy + f"periods {period + 1}:{horizon}; values ...;")
    if paths:
        names = listed(dict.fromkeys(each.name for each in paths))
        model.call.found.facts["Exogenous"] = f"{names} as conditional_forecast_paths gives it"
    return model.window.deterministic(values)
