"""The lines of bvar_derived, checked, as the steps of a formula and, if they are linear, as filters."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace
from functools import partial

import numpy as np

from bvarlang.common.errors import BvarError, Position, did_you_mean, listed
from bvarlang.common.records import dataclass
from bvarlang.data.series import expressions
from bvarlang.data.series.time_series import Rule
from bvarlang.interpreter.model.rows.observed import Observed
from bvarlang.numerics.statistics.filters import Filter, of_variable
from bvarlang.numerics.statistics.formulas import Applied, Known, Lagged, Step, Summed, Variable
from bvarlang.syntax.nodes import Call, Definition, Dummy, Expression, Number, Operation, Series

_LONGEST_LAG = 1000
_FUNCTIONS = (
    *expressions.FUNCTIONS,
    *expressions.OF_TWO,
    "diff",
    "lag",
    "cumsum",
    "dummy",
    "trend",
    "season",
)


@dataclass(frozen=True)
class Term:
    """An expression, or a part of one."""

    step: int  # that gives its values
    filter: Filter | None  # how it depends on the variables, if linearly; known terms are left out
    number: float | None = None  # its value, if that never changes
    lags: Mapping[int, int] = field(default_factory=dict)  # the longest lag of each variable outside a sum
    summed_lags: Mapping[int, int] = field(default_factory=dict)  # the same, inside one
    reach: int = 0  # the periods that must be worked out before the first that is wanted
    has_sum: bool = False

    @property
    def variables(self) -> frozenset[int]:
        return frozenset({*self.lags, *self.summed_lags})


@dataclass(frozen=True)
class DerivedSeries:
    name: str
    position: Position
    term: Term


def read_definitions(
    lines: Sequence[Definition], observed: Observed
) -> tuple[tuple[DerivedSeries, ...], tuple[Step, ...]]:
    reader = _Reader(observed, [line.name for line in lines])
    for line in lines:
        reader.define(line)
    return tuple(reader.defined.values()), tuple(reader.steps)


class _Reader:
    def __init__(self, observed: Observed, all_names: Sequence[str]) -> None:
        self.observed, self.all_names = observed, all_names
        self.steps: list[Step] = []
        self.defined: dict[str, DerivedSeries] = {}

    def define(self, line: Definition) -> None:
        if line.name in (*self.observed.variables, *self.observed.exogenous):
            message = f"{line.name} is a series of the model, so no derived series can have that name"
            raise BvarError(message, line.position, "Give it a name of its own.")
        if earlier := self.defined.get(line.name):
            remedy = f"The other is on line {earlier.position.line}. Keep one, or rename this."
            raise BvarError(f"the derived series {line.name} is defined twice", line.position, remedy)
        term = expressions.fold(line.expression, self._term)
        if not term.variables or term.filter == Filter():
            remedy = "Write it in terms of varobs, as in growth = y - y(-4);"
            raise BvarError(f"{line.name} depends on no variable", line.position, remedy)
        self.defined[line.name] = DerivedSeries(line.name, line.position, term)

    def _added(self, step: Step) -> int:
        self.steps.append(step)
        return len(self.steps) - 1

    def _term(self, node: Expression, operands: Sequence[Term]) -> Term:
        match node:
            case Number():
                return self._number(node.value)
            case Series():
                return self._named(node)
            case Dummy():
                return self._known(expressions.dummy(node))
            case Call():
                return self._call(node, operands)
        return self._operation(node, operands)

    def _number(self, value: float) -> Term:
        return Term(self._added(Known(lambda rows: np.full(len(rows), value))), Filter(), value)

    def _known(self, rule: Rule) -> Term:
        in_rows = partial(rule.at, self.observed.dataset.calendar)
        in_rows(np.arange(1))  # a date that the calendar lacks is an error now, not after the sampling
        return Term(self._added(Known(in_rows)), Filter())

    def _named(self, series: Series) -> Term:
        name, variables = series.name, self.observed.variables
        if name in variables:
            at = variables.index(name)
            term = Term(self._added(Variable(at)), of_variable(at), lags={at: 0})
        elif name in self.defined:
            term = self.defined[name].term
        elif name.lower() == "season" and not series.quoted:
            return self._known(expressions.season(series))
        elif name.lower() == "trend" and not series.quoted:
            term = self._known(expressions.TREND)
        else:
            raise self._unknown(name)
        return self._lagged(term, -series.shift)

    def _unknown(self, name: str) -> BvarError:
        if name in self.all_names:
            remedy = "A line can use only those above it. For a running sum, write cumsum(x)."
            return BvarError(f"the derived series {name} is used before it is defined", remedy=remedy)
        names = (*self.observed.variables, *self.defined)
        choose = f"Choose among {listed(names)}. An empty bvar_derived block clears this one."
        if name in self.observed.exogenous:
            return BvarError(f"{name} is exogenous, and derived series are made of varobs", remedy=choose)
        return BvarError(f"{name} is not in varobs", remedy=did_you_mean(name, names, choose))

    def _lagged(self, term: Term, periods: int) -> Term:
        if periods < 0:
            message = "a derived series cannot look ahead: the last periods of a result would have no value"
            raise BvarError(message, remedy="Write it with lags, as in y - y(-4).")
        if not periods or term.number is not None:
            return term
        if term.reach + periods > _LONGEST_LAG:
            raise BvarError(f"a derived series cannot reach back more than {_LONGEST_LAG:,} periods")
        return replace(
            term,
            step=self._added(Lagged(periods, (term.step,))),
            filter=term.filter and term.filter.lagged(periods),
            lags={at: lag + periods for at, lag in term.lags.items()},
            reach=term.reach + periods,
        )

    def _summed(self, term: Term) -> Term:
        step, summed_lags = self._added(Summed((term.step,))), _longest([term.lags, term.summed_lags])
        return Term(
            step,
            term.filter and term.filter.summed(),
            summed_lags=summed_lags,
            reach=term.reach,
            has_sum=True,
        )

    def _applied(
        self, function: Callable[..., np.ndarray], operands: Sequence[Term], linear: Filter | None = None
    ) -> Term:
        numbers = [each.number for each in operands if each.number is not None]
        if len(numbers) == len(operands):
            with np.errstate(all="ignore"):
                value = float(function(*numbers))
            if not math.isfinite(value):
                raise BvarError("this has no finite value", remedy="Check the numbers in it.")
            return self._number(value)
        return Term(
            self._added(Applied(function, tuple(each.step for each in operands))),
            linear if any(each.variables for each in operands) else Filter(),
            lags=_longest([each.lags for each in operands]),
            summed_lags=_longest([each.summed_lags for each in operands]),
            reach=max(each.reach for each in operands),
            has_sum=any(each.has_sum for each in operands),
        )

    def _operation(self, node: Operation, operands: Sequence[Term]) -> Term:
        if len(operands) == 1:
            return self._binary(node.operator, self._number(0.0), operands[0])
        return self._binary(node.operator, *operands)

    def _binary(self, operator: str, left: Term, right: Term) -> Term:
        if operator == "/" and right.number == 0:
            raise BvarError("this divides by 0", remedy="Check the numbers in it.")
        return self._applied(expressions.OPERATORS[operator], [left, right], _linear(operator, left, right))

    def _call(self, call: Call, operands: Sequence[Term]) -> Term:
        name, count = call.function.lower(), len(call.arguments)
        if name in expressions.FUNCTIONS and count == 1:
            return self._applied(expressions.FUNCTIONS[name], operands)
        if name in expressions.OF_TWO and count == 2:
            return self._applied(expressions.OF_TWO[name], operands)
        if name in expressions.OF_PERIODS and count in (1, 2):
            periods = expressions.period_count(call)
            other = self._lagged(operands[0], -periods if name == "lead" else periods)
            return self._binary("-", operands[0], other) if name == "diff" else other
        if name == "trend" and not count:
            return self._known(expressions.TREND)
        if name == "cumsum":
            if count != 1:
                raise BvarError("cumsum cannot take these arguments", remedy="Write it like cumsum(x).")
            return self._summed(operands[0])
        if name in (*_FUNCTIONS, "lead"):
            raise expressions.misused(name)
        known = f"A derived series can use {listed(_FUNCTIONS, most=20)}; a lag is written x(-1)."
        if name in expressions.FUNCTION_NAMES:
            raise BvarError(f"{name} works on data, and belongs in bvar_data", remedy=known)
        raise BvarError(f"unknown function {call.function}", remedy=did_you_mean(name, _FUNCTIONS, known))


def _linear(operator: str, left: Term, right: Term) -> Filter | None:
    if left.filter is None or right.filter is None:
        return None
    if operator in "+-":
        return left.filter + right.filter.scaled(1 if operator == "+" else -1)
    if operator == "*" and left.number is not None:
        return right.filter.scaled(left.number)
    if right.number is None:
        return None
    if operator == "^":
        return left.filter if right.number == 1 else None
    return left.filter.scaled(right.number if operator == "*" else 1 / right.number)


def _longest(lags: Sequence[Mapping[int, int]]) -> dict[int, int]:
    return {at: max(each.get(at, 0) for each in lags) for one in lags for at in one}
