"""The one evaluator of expressions, which bvar_data and bvar_derived each complete for their kind of series.

Numbers, `dummy`, `season` and `trend` are a `Rule`, which takes the frequency of the series that it meets.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from bvarlang.common.errors import BvarError, Message, Notify, did_you_mean, listed
from bvarlang.common.periods import Frequency
from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.series.aggregation import METHODS, PERIODS
from bvarlang.data.series.alignment import of_rules
from bvarlang.data.series.gaps import within
from bvarlang.data.series.time_series import Rule, constant
from bvarlang.language.functions import FUNCTIONS, functions_in
from bvarlang.syntax.nodes import Call, Combination, Dummy, Expression, Number, Operation, Quantity, Series

Result = TypeVar("Result")
Node = TypeVar("Node", Expression, Quantity)
Kind = TypeVar("Kind")  # of series

TREND = Rule(lambda calendar, rows: calendar.numbers(rows).astype(float))

_LONGEST_SHIFT = 10**8
_MOST_RULE_STEPS = 300  # each is a nested call when the rule is evaluated
_LOGARITHMS = ("log", "ln", "log10")


def parts(expression: Node) -> list[Node]:
    """Every node, each after its operands. A long sum is a deep tree, so this does not recurse."""
    found, waiting = [], [expression]
    while waiting:
        found.append(waiting.pop())
        waiting += _operands(found[-1])
    return found[::-1]


def fold(expression: Node, value_of: Callable[[Node, Sequence[Result]], Result]) -> Result:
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


def _operands(node: Expression | Quantity) -> Sequence[Any]:
    if isinstance(node, Call):
        name = node.function.lower()
        if name not in FUNCTIONS:  # the fault is the function, and not the t of gdp(t-1)
            return ()
        return node.arguments[:1] if name in PERIODS else node.arguments  # `sum` names no series
    return node.operands if isinstance(node, Operation | Combination) else ()


class SeriesEvaluator(ABC, Generic[Kind]):
    """Each function is worked out by the method that its row in `FUNCTIONS` names."""

    block: str
    notify: Notify

    @abstractmethod
    def named(self, series: Series) -> Kind | Rule | None:
        """What a name stands for, before any lag. None if the block does not know it."""

    @abstractmethod
    def unknown(self, name: str) -> BvarError:
        """The fault of a name that stands for nothing."""

    @abstractmethod
    def combined(self, symbol: str, operands: Sequence[Kind | Rule]) -> Kind:
        """An operator or a function, date by date. At least one operand is a series."""

    @abstractmethod
    def moved(self, series: Kind, periods: int) -> Kind:
        """The values that many of its own periods later. A lag is negative."""

    def evaluate(self, expression: Expression) -> Kind | Rule:
        return fold(expression, self._checked_value)

    def _checked_value(self, node: Expression, operands: Sequence[Kind | Rule]) -> Kind | Rule:
        value = self._value(node, operands)
        if isinstance(value, Rule) and value.steps > _MOST_RULE_STEPS:
            raise BvarError(
                f"this series is built from more than {_MOST_RULE_STEPS} numbers, dummies and trends",
                remedy="List the dates in one dummy(...), or put the series in the data file.",
            )
        return value

    def _value(self, node: Expression, operands: Sequence[Kind | Rule]) -> Kind | Rule:
        match node:
            case Number():
                return constant(node.value)
            case Series():
                return self._series(node)
            case Dummy():
                return Rule(lambda calendar, rows: within(node.spans, calendar, rows).astype(float))
            case Call():
                return self._call(node, operands)
        if node.operator == "-" and len(operands) == 1:
            operands = [constant(0.0), *operands]
        return self._applied(node.operator, operands)

    def _series(self, node: Series) -> Kind | Rule:
        value, word = self.named(node), "" if node.quoted else node.name.lower()
        if value is None and word == "season" and node.shift:
            return _season(node)
        if value is None and word != "trend":
            raise self.unknown(node.name)
        return self._shifted(TREND if value is None else value, node.shift)

    def _call(self, call: Call, operands: Sequence[Kind | Rule]) -> Kind | Rule:
        name, known = call.function.lower(), functions_in(self.block)
        if name not in known:
            raise self._not_a_function(call)
        fewest, most = known[name].arguments
        if not fewest <= len(call.arguments) <= most:
            self.misused(call, *operands)
        return getattr(self, known[name].method)(call, *operands)

    def _not_a_function(self, call: Call) -> BvarError:
        name, known = call.function.lower(), functions_in(self.block)
        choices = f"The functions of {self.block} are {listed(known, most=30)}. A lag is written x(-1)."
        if name in FUNCTIONS:
            home = FUNCTIONS[name].blocks[0]
            return BvarError(f"{name} cannot be used here: it belongs in {home}", remedy=choices)
        if (shift := _time_index(call)) is not None:
            meant = f"{call.function}({shift:+d})" if shift else call.function
            message = f"{as_text(call)} has a time index, which this language leaves out"
            return BvarError(message, remedy=f"Write {meant}.")
        return BvarError(f"unknown function {call.function}", remedy=did_you_mean(name, known, choices))

    def _applied(self, symbol: str, operands: Sequence[Kind | Rule]) -> Kind | Rule:
        rules = [operand for operand in operands if isinstance(operand, Rule)]
        return of_rules(symbol, rules) if len(rules) == len(operands) else self.combined(symbol, operands)

    def _shifted(self, value: Kind | Rule, periods: int) -> Kind | Rule:
        if abs(periods) > _LONGEST_SHIFT:
            raise BvarError(f"a lag or lead cannot be longer than {_LONGEST_SHIFT:,} periods")
        if not periods:
            return value
        return value.shifted(periods) if isinstance(value, Rule) else self.moved(value, periods)

    # The methods that the table of functions names

    def date_by_date(self, call: Call, *operands: Kind | Rule) -> Kind | Rule:
        if remedy := growth_rate_meant(call):
            text = f"{as_text(call)} is the log of a change, which has no value after a fall. {remedy}"
            self.notify(Message("warning", text, call.position))
        return self._applied(call.function.lower(), operands)

    def difference(self, call: Call, value: Kind | Rule, *_: Kind | Rule) -> Kind | Rule:
        return self._applied("-", [value, self.lag(call, value)])

    def lag(self, call: Call, value: Kind | Rule, *_: Kind | Rule) -> Kind | Rule:
        return self._shifted(value, -_period_count(call))

    def lead(self, call: Call, value: Kind | Rule, *_: Kind | Rule) -> Kind | Rule:
        return self._shifted(value, _period_count(call))

    def misused(self, call: Call, *_: Kind | Rule) -> None:
        name = call.function.lower()
        raise BvarError(
            f"{name} cannot take these arguments", remedy=f"Write it like {FUNCTIONS[name].usage}."
        )


def growth_rate_meant(call: Call) -> str:
    """For `log(diff(gdp))`, the sentence that shows what was surely meant. For other calls it is empty."""
    match call.arguments:
        case [Call(function, arguments)] if (
            function.lower() == "diff" and call.function.lower() in _LOGARITHMS
        ):
            level, *periods = map(as_text, arguments)
            meant = ", ".join([f"{call.function}({level})", *periods])
            return f"For a growth rate, take the log first: diff({meant})."
    return ""


def series_only(call: Call, value: Kind | Rule) -> Kind:
    if isinstance(value, Rule):
        remedy = "Numbers, dummy, season and trend take the frequency of the series that they are used with."
        raise BvarError(f"{call.function} needs a series from the data", remedy=remedy)
    return value


def aggregation_method(call: Call) -> str | None:
    """The second argument of `quarterly(x, sum)`, if there is one."""
    if len(call.arguments) == 1:
        return None
    word = call.arguments[1]
    if not isinstance(word, Series) or word.shift or word.name.lower() not in METHODS:
        message = f"the second argument of {call.function} must be mean, sum, first or last"
        raise BvarError(message, word.position, f"Write it like {call.function}(x, sum).")
    return word.name.lower()


def _season(series: Series) -> Rule:
    """`season(2)`, which was parsed as a lead."""

    def at(calendar: Calendar, rows: np.ndarray) -> np.ndarray:
        seasons = calendar.frequency.periods_in(Frequency.ANNUAL) or 1
        if seasons == 1:
            message = f"season needs quarterly or monthly data, and these are {calendar.adjective}"
            raise BvarError(message, series.position, "List the dates or rows in dummy(...).")
        if not 1 <= series.shift <= seasons:
            message = f"{calendar.adjective} data have no season {series.shift}"
            raise BvarError(message, series.position, f"Give a number from 1 to {seasons}.")
        return ((calendar.start + rows) % seasons == series.shift - 1).astype(float)

    return Rule(at)


def _period_count(call: Call) -> int:
    """The second argument of `diff(x, 4)`."""
    if len(call.arguments) == 1:
        return 1
    count = call.arguments[1]
    if not isinstance(count, Number) or not count.value >= 1 or count.value % 1 != 0:
        message = f"the second argument of {call.function} must be a whole number of periods, 1 or more"
        raise BvarError(message, count.position, f"Write it like {call.function}(x, 4).")
    return int(count.value)


def _time_index(call: Call) -> int | None:
    """The -1 of `gdp(t-1)`, as textbooks write a lag."""
    match call.arguments:
        case [Series(name="t" | "T", shift=0)]:
            return 0
        case [Operation("+" | "-" as sign, [Series(name="t" | "T"), Number(value)])] if value % 1 == 0:
            return int(value if sign == "+" else -value)
    return None


def as_text(expression: Expression, name_of: Callable[[str], str] = str) -> str:
    """The expression as a message quotes it. `name_of` may put something else in place of each name."""

    def text_of(node: Expression, operands: Sequence[str]) -> str:
        match node:
            case Number():
                return f"{node.value:.12g}"
            case Series():
                name = repr(node.name) if node.quoted else name_of(node.name)
                if node.shift < 0 and name != node.name and not node.quoted:
                    return f"lag({name}, {-node.shift})"
                return f"{name}({node.shift})" if node.shift else name
            case Dummy():
                return "dummy(...)"
            case Call():
                others = map(as_text, node.arguments[len(operands) :])
                return f"{node.function}({', '.join([*operands, *others, *['...'] * bool(node.spans)])})"
        texts = [f"({text})" if _needs_brackets(node, place) else text for place, text in enumerate(operands)]
        joint = node.operator if node.operator in "*/^" else f" {node.operator} "
        return joint.join(texts) if len(texts) > 1 else node.operator + texts[0]

    return fold(expression, text_of)


def _needs_brackets(node: Operation, place: int) -> bool:
    operand, levels = node.operands[place], {"+": 1, "-": 1, "*": 2, "/": 2}
    if not isinstance(operand, Operation):
        return node.operator == "^" and isinstance(operand, Number) and operand.value < 0
    if len(node.operands) == 1 or operand.operator not in levels or node.operator == "^":
        return True
    return levels[operand.operator] < levels.get(node.operator, 0) + place
