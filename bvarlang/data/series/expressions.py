"""The expressions of a bvar_data block: operators, functions, `dummy` and `trend`."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.series.time_series import Rule, Value, applied, constant, shifted
from bvarlang.errors import BvarError, did_you_mean, listed
from bvarlang.syntax.nodes import Call, Dummy, Expression, Number, Operation, Series

TREND = Rule(lambda _, rows: rows + 1.0)

_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_FUNCTIONS = {"log": np.log, "ln": np.log, "log10": np.log10, "exp": np.exp, "sqrt": np.sqrt, "abs": np.abs}
_OF_TWO = {"min": np.minimum, "max": np.maximum}
_OF_PERIODS = ("diff", "lag", "lead")
FUNCTION_NAMES = (*_FUNCTIONS, *_OF_TWO, *_OF_PERIODS, "dummy", "trend")

_LONGEST_SHIFT = 10**8
_MOST_RULE_STEPS = 300  # each is a nested call when the rule is evaluated


def parts(expression: Expression) -> list[Expression]:
    """Every node, each after its operands. A long sum is a deep tree, so this does not recurse."""
    found, waiting = [], [expression]
    while waiting:
        found.append(waiting.pop())
        waiting += _operands(found[-1])
    return found[::-1]


def evaluate(expression: Expression, series: Callable[[Series], Value]) -> Value:
    """The value of an expression; `series` gives that of a name, without its shift."""
    stack: list[Value] = []
    for node in parts(expression):
        count = len(_operands(node))
        operands = [stack.pop() for _ in range(count)][::-1]
        try:
            value = _value(node, operands, series)
        except BvarError as fault:
            fault.position = fault.position or node.position
            raise
        if isinstance(value, Rule) and value.steps > _MOST_RULE_STEPS:
            raise BvarError(
                f"this series is built from more than {_MOST_RULE_STEPS} numbers, dummies and trends",
                node.position,
                "List the dates in one dummy(...), or put the series in the data file.",
            )
        stack.append(value)
    return stack[0]


def _operands(node: Expression) -> Sequence[Expression]:
    return node.operands if isinstance(node, Operation) else node.arguments if isinstance(node, Call) else ()


def _value(node: Expression, operands: Sequence[Value], series: Callable[[Series], Value]) -> Value:
    match node:
        case Number():
            return constant(node.value)
        case Series():
            return shifted(series(node), _periods(node.shift))
        case Dummy():
            return Rule(lambda calendar, rows: _dummy(node, calendar, rows))
        case Call():
            return _call(node, operands)
    if len(operands) == 1:
        return applied(np.negative, "-{}", operands) if node.operator == "-" else operands[0]
    return applied(_OPERATORS[node.operator], f"{{}} {node.operator} {{}}", operands)


def _call(call: Call, operands: Sequence[Value]) -> Value:
    name = call.function.lower()
    if name in _FUNCTIONS and len(operands) == 1:
        return applied(_FUNCTIONS[name], f"{name} of {{}}", operands)
    if name in _OF_TWO and len(operands) == 2:
        return applied(_OF_TWO[name], name, operands)
    if name in _OF_PERIODS and len(operands) in (1, 2):
        periods = _count(call)
        other = shifted(operands[0], periods if name == "lead" else -periods)
        return applied(np.subtract, "{} - {}", [operands[0], other]) if name == "diff" else other
    if name == "trend" and not operands:
        return TREND
    if name not in FUNCTION_NAMES:
        known = f"The functions are {listed(FUNCTION_NAMES, most=20)}; a lag is written x(-1)."
        raise BvarError(f"unknown function {call.function}", remedy=did_you_mean(name, FUNCTION_NAMES, known))
    usual = {"trend": "trend", "dummy": "dummy(2020Q2:2020Q3)"}.get(
        name, f"{name}(x{', y' * (name in _OF_TWO)})"
    )
    raise BvarError(f"{name} cannot take these arguments", remedy=f"Write it like {usual}.")


def _count(call: Call) -> int:
    """The second argument of `diff(x, 4)`."""
    if len(call.arguments) == 1:
        return 1
    count = call.arguments[1]
    if not isinstance(count, Number) or not count.value >= 1 or count.value % 1 != 0:
        message = f"the second argument of {call.function} must be a whole number of periods, 1 or more"
        raise BvarError(message, count.position, f"Write it like {call.function}(x, 4).")
    return _periods(count.value)


def _periods(count: float) -> int:
    if abs(count) > _LONGEST_SHIFT:
        raise BvarError(f"a lag or lead cannot be longer than {_LONGEST_SHIFT:,} periods")
    return int(count)


def _dummy(dummy: Dummy, calendar: Calendar, rows: np.ndarray) -> np.ndarray:
    inside = np.zeros(len(rows), dtype=bool)
    for span in dummy.spans:
        first, last = calendar.rows_within(span.first)[0], calendar.rows_within(span.last)[1]
        if first > last:
            message = f"this span runs backwards, from {calendar.label(first)} to {calendar.label(last)}"
            raise BvarError(message, span.first.position, "Put the earlier date first.")
        inside |= (rows >= first) & (rows <= last)
    return inside.astype(float)
