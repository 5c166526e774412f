"""The expressions of a bvar_data block: operators, functions, `dummy`, `season` and `trend`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol, TypeVar

import numpy as np

from bvarlang.common.errors import BvarError, Notify, did_you_mean, listed
from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.series import gaps
from bvarlang.data.series.aggregation import METHODS, PERIODS, aggregated
from bvarlang.data.series.alignment import applied
from bvarlang.data.series.spline import splined_to
from bvarlang.data.series.time_series import Rule, TimeSeries, Value, constant, shifted
from bvarlang.syntax.nodes import Call, Dummy, Expression, Number, Operation, Series

Result = TypeVar("Result")

TREND = Rule(lambda calendar, rows: calendar.numbers(rows).astype(float))

OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
FUNCTIONS = {"log": np.log, "ln": np.log, "log10": np.log10, "exp": np.exp, "sqrt": np.sqrt, "abs": np.abs}
OF_TWO = {"min": np.minimum, "max": np.maximum}
OF_PERIODS = ("diff", "lag", "lead")
_USAGE = {
    **{name: f"{name}(x)" for name in (*FUNCTIONS, *OF_PERIODS)},
    **{name: f"{name}(x, y)" for name in OF_TWO},
    "dummy": "dummy(2020Q2:2020Q3)",
    "trend": "trend",
    "season": "season(2)",
    **{name: f"{name}(x) or {name}(x, sum)" for name in PERIODS},
    "interpolate": "interpolate(x)",
    "spline": "spline(x)",
    "fill": "fill(x, 0)",
    "only": "only(x, 1991M1:2012M6)",
    "omit": "omit(x, 2020Q2:2020Q3)",
}
FUNCTION_NAMES = tuple(_USAGE)

_LONGEST_SHIFT = 10**8
_MOST_RULE_STEPS = 300  # each is a nested call when the rule is evaluated


class Context(Protocol):
    """What an expression is evaluated in."""

    notify: Notify
    calendar: Calendar | None  # the model's, once it is known

    def value(self, series: Series) -> Value:
        """That of a name, with its shift."""


def parts(expression: Expression) -> list[Expression]:
    """Every node, each after its operands. A long sum is a deep tree, so this does not recurse."""
    found, waiting = [], [expression]
    while waiting:
        found.append(waiting.pop())
        waiting += _operands(found[-1])
    return found[::-1]


def fold(expression: Expression, value_of: Callable[[Expression, Sequence[Result]], Result]) -> Result:
    """Work an expression out from its leaves: `value_of` takes a node and the values of its operands."""
    stack: list[Result] = []
    for node in parts(expression):
        operands = [stack.pop() for _ in _operands(node)][::-1]
        try:
            stack.append(value_of(node, operands))
        except BvarError as fault:
            fault.position = fault.position or node.position
            raise
    return stack[0]


def evaluate(expression: Expression, context: Context) -> Value:
    def value_of(node: Expression, operands: Sequence[Value]) -> Value:
        value = _value(node, operands, context)
        if isinstance(value, Rule) and value.steps > _MOST_RULE_STEPS:
            raise BvarError(
                f"this series is built from more than {_MOST_RULE_STEPS} numbers, dummies and trends",
                remedy="List the dates in one dummy(...), or put the series in the data file.",
            )
        return value

    return fold(expression, value_of)


def _operands(node: Expression) -> Sequence[Expression]:
    if isinstance(node, Call):
        # In `quarterly(x, sum)` the second word names no series.
        return node.arguments[:1] if node.function.lower() in PERIODS else node.arguments
    return node.operands if isinstance(node, Operation) else ()


def _value(node: Expression, operands: Sequence[Value], context: Context) -> Value:
    match node:
        case Number():
            return constant(node.value)
        case Series():
            return context.value(node)
        case Dummy():
            return dummy(node)
        case Call():
            return _call(node, operands, context)
    if len(operands) == 1:
        return applied(np.negative, "-{}", operands) if node.operator == "-" else operands[0]
    return applied(OPERATORS[node.operator], f"{{}} {node.operator} {{}}", operands)


def _call(call: Call, operands: Sequence[Value], context: Context) -> Value:
    name, count = call.function.lower(), len(call.arguments)
    if name in FUNCTIONS and count == 1:
        return applied(FUNCTIONS[name], f"{name} of {{}}", operands)
    if name in OF_TWO and count == 2:
        return applied(OF_TWO[name], name, operands)
    if name in OF_PERIODS and count in (1, 2):
        periods = period_count(call)
        other = shifted(operands[0], periods if name == "lead" else -periods)
        return applied(np.subtract, "{} - {}", [operands[0], other]) if name == "diff" else other
    if name == "trend" and not count:
        return TREND
    if name in PERIODS and count in (1, 2):
        return aggregated(_from_data(call, operands[0]), name, _method(call))
    if name == "interpolate" and count == 1:
        return gaps.interpolated(_from_data(call, operands[0]), context.notify)
    if name == "spline" and count == 1:
        return _spline(_from_data(call, operands[0]), context.calendar)
    if name == "fill" and count == 2:
        return gaps.filled(operands[0], operands[1], context.notify)
    if name in ("only", "omit") and count == 1 and call.spans:
        return gaps.restricted(operands[0], call.spans, name)
    if name not in FUNCTION_NAMES:
        known = f"The functions are {listed(FUNCTION_NAMES, most=30)}; a lag is written x(-1)."
        raise BvarError(f"unknown function {call.function}", remedy=did_you_mean(name, FUNCTION_NAMES, known))
    raise misused(name)


def misused(function: str) -> BvarError:
    return BvarError(f"{function} cannot take these arguments", remedy=f"Write it like {_USAGE[function]}.")


def _from_data(call: Call, value: Value) -> TimeSeries:
    if isinstance(value, Rule):
        remedy = "Numbers, dummy, season and trend have the model's frequency already, and no gaps."
        raise BvarError(f"{call.function} needs a series from the data", remedy=remedy)
    return value


def _method(call: Call) -> str:
    if len(call.arguments) == 1:
        return "mean"
    word = call.arguments[1]
    if not isinstance(word, Series) or word.shift or word.name.lower() not in METHODS:
        message = f"the second argument of {call.function} must be mean, sum, first or last"
        raise BvarError(message, word.position, f"Write it like {call.function}(x, sum).")
    return word.name.lower()


def _spline(track: TimeSeries, calendar: Calendar | None) -> TimeSeries:
    if not track.calendar.dated:
        message = f"spline needs dates, and {track.table.title} has none"
        raise BvarError(message, remedy="Add a column of dates; interpolate(x) fills gaps without them.")
    if calendar and track.calendar.is_slower_than(calendar):
        track = splined_to(track, calendar)
    return replace(track, takes_spline=True)


def dummy(node: Dummy) -> Rule:
    return Rule(lambda calendar, rows: gaps.within(node.spans, calendar, rows).astype(float))


def season(series: Series) -> Rule:
    """`season(2)`, which was parsed as a lead."""
    if not series.shift:
        raise misused("season")

    def at(calendar: Calendar, rows: np.ndarray) -> np.ndarray:
        seasons = calendar.periods_in(PERIODS["annual"]) or 1
        if seasons == 1:
            message = f"season needs quarterly or monthly data, and these are {calendar.adjective}"
            raise BvarError(message, series.position, "List the dates or rows in dummy(...).")
        if not 1 <= series.shift <= seasons:
            message = f"{calendar.adjective} data have no season {series.shift}"
            raise BvarError(message, series.position, f"Give a number from 1 to {seasons}.")
        return ((calendar.start + rows) % seasons == series.shift - 1).astype(float)

    return Rule(at)


def period_count(call: Call) -> int:
    """The second argument of `diff(x, 4)`."""
    if len(call.arguments) == 1:
        return 1
    count = call.arguments[1]
    if not isinstance(count, Number) or not count.value >= 1 or count.value % 1 != 0:
        message = f"the second argument of {call.function} must be a whole number of periods, 1 or more"
        raise BvarError(message, count.position, f"Write it like {call.function}(x, 4).")
    return checked_shift(count.value)


def checked_shift(count: float) -> int:
    if abs(count) > _LONGEST_SHIFT:
        raise BvarError(f"a lag or lead cannot be longer than {_LONGEST_SHIFT:,} periods")
    return int(count)
