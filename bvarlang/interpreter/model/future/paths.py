"""The values that conditional_forecast_paths imposes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from bvarlang.common.errors import BvarError, Position, counted
from bvarlang.common.records import dataclass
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


def imposed_values(
    model: Specification, horizon: int, derived: Sequence[str] = (), exogenous_only: bool = False
) -> list[Imposed]:
    """What `conditional_forecast_paths` imposes, by period. A plain forecast takes what it can use."""
    block, exogenous = model.call.state.block(PathBlock), model.observed.exogenous
    what = "in varobs, nor derived or exogenous" if derived else "in varobs, nor exogenous"
    found: dict[tuple[int, int], Imposed] = {}
    for line in block.lines if block else ():
        if exogenous_only and line.variable.text not in exogenous:
            continue
        index = index_of(line.variable, (*model.variables, *derived, *exogenous), what)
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
