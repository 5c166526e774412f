"""Reads the left side of a line of bvar_sign_restrictions, as one `Form` for each period that it names."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bvarlang.common.errors import BvarError, Position, listed
from bvarlang.data.series.expressions import fold, parts
from bvarlang.interpreter.identification.scheme import outside_values
from bvarlang.interpreter.model.names import index_of
from bvarlang.interpreter.model.specification import Specification
from bvarlang.language.functions import FUNCTIONS
from bvarlang.numerics.identification import forms
from bvarlang.numerics.identification.forms import LONG_RUN, Form, LinearSeries, form_of
from bvarlang.syntax.nodes import (
    Combination,
    Measure,
    Number,
    Quantity,
    Quoted,
    Response,
    SignLine,
    Span,
    Word,
)

if TYPE_CHECKING:
    from bvarlang.interpreter.derived.series import Derived

_LATEST_PERIOD = 1000
_PERIODS_OF_A_CYCLE = 12  # over which the responses to a shock that dominates some cycles show its direction
_ALLOWED = "Restrict a sum of terms, each times a number, or the ratio of two such sums."


class Side(NamedTuple):
    """form / denominator + constant."""

    form: Form
    constant: float = 0.0
    denominator: Form | None = None

    @property
    def is_number(self) -> bool:
        return not (self.form.terms or self.denominator)

    def times(self, factor: float) -> Side:
        return Side(self.form.times(factor), factor * self.constant, self.denominator)


def as_meant(node: Quantity, variables: Container[str]) -> Quantity:
    """`coeff(inf)` is a long-run response if the model has a variable of that name."""
    if isinstance(node, Measure) and (response := node.as_response):
        return response if response.variable.text in variables else node
    return node


def outside_series(lines: Sequence[SignLine], variables: Container[str]) -> list[Word | Quoted]:
    """The series that the data must supply beside the model's own."""
    leaves = (as_meant(leaf, variables) for line in lines for leaf in _leaves(line.left))
    measures = (leaf for leaf in leaves if isinstance(leaf, Measure))
    return list(
        {each.subject.text: each.subject for each in measures if each.function == "correlation"}.values()
    )


def _leaves(node: Quantity) -> Iterator[Response | Measure]:
    return (part for part in parts(node) if isinstance(part, Response | Measure))


def periods_of(spans: Sequence[Span]) -> list[int]:
    """The periods that a line names, counted from 0. If it names none, that is the impact."""
    periods: list[int] = []
    for span in spans:
        first, last = (end.value if isinstance(end, Number) else math.nan for end in (span.first, span.last))
        if first == last == math.inf:
            periods.append(LONG_RUN)
        elif 1 <= first <= last <= _LATEST_PERIOD and first == int(first) and last == int(last):
            periods += range(int(first) - 1, int(last))
        else:
            message = f"periods are whole numbers that rise from 1, the impact, to at most {_LATEST_PERIOD}"
            raise BvarError(message, span.first.position, "Write r(1), r(1:6), or r(inf) for the long run.")
    return periods or [0]


class LeftSides:
    def __init__(self, model: Specification) -> None:
        self.model = model

    @cached_property
    def _derived(self) -> Derived:
        from bvarlang.interpreter.derived.series import derived_series

        return derived_series(self.model)

    def place_of(self, name: Word) -> int:
        """Among the series that have responses: the variables, and then the linear derived series."""
        variables = self.model.variables
        if name.text in variables:
            return variables.index(name.text)
        self._derived.require_linear(name.text, name.position, "cannot be restricted")
        if self._derived.span(name.text) > 1:
            own, model = self._derived.calendar(name.text), self._derived.calendar_of_span(1)
            message = f"{name.text} is {own.adjective}, but restrictions count {model.frequency.noun}s"
            remedy = f"Restrict a {model.adjective} series, such as a moving average: (y + y(-1))/2."
            raise BvarError(message, name.position, remedy)
        if linear := self._derived.filters:
            return index_of(name, (*variables, *linear), "in varobs or bvar_derived")
        return index_of(name, variables)

    def sides(self, line: SignLine) -> list[Side]:
        kinds = dict.fromkeys(_kind(as_meant(leaf, self.model.variables)) for leaf in _leaves(line.left))
        if len(kinds) > 1:
            remedy = "They have different units. Give each a line of its own."
            raise BvarError(f"one line cannot mix {listed(kinds)}", line.position, remedy)
        sides = fold(line.left, self._sides)
        if not all(math.isfinite(weight) for side in sides for _, weight in side.form.terms):
            raise BvarError(f"{line.text} has no finite value", line.position, "Check the numbers in it.")
        return sides

    def objective(self, line: SignLine) -> tuple[Form, tuple[Form, ...], Form]:
        """What a line of max_share maximises, its series' responses, and the one that rises by default."""
        match node := as_meant(line.left, self.model.variables):
            case Response(name, spans) | Measure("share", Word() as name, spans):
                shares, last = self._shares(name, spans, node.position), max(periods_of(spans))
                periods = last + 1
            case Measure("cycles", Word() as name):
                shares, last, periods = self._measured(node), 0, _PERIODS_OF_A_CYCLE
            case _:
                remedy = "Write y(40), y(1:40) or cycles(y, 6, 32). Name a sum of variables in bvar_derived."
                raise BvarError(f"{line.text} has no variance share to maximise", line.position, remedy)
        total = forms.sum_of(term for share in dict.fromkeys(shares) for term in share.terms)
        responses = tuple(forms.response_of(self._series(name), period) for period in range(periods))
        return total, responses, responses[last]

    def _sides(self, node: Quantity, operands: Sequence[list[Side]]) -> list[Side]:
        match node := as_meant(node, self.model.variables):
            case Number():
                return [Side(Form(), node.value)]
            case Response():
                return [Side(self._response(node.variable, period)) for period in periods_of(node.periods)]
            case Measure():
                return [Side(form) for form in self._measured(node)]
        if len(operands) == 1:
            return [side.times(-1) for side in operands[0]]
        left, right = operands
        count = max(len(left), len(right))
        if {len(left), len(right)} - {1, count}:
            message = f"a range of {len(left)} periods cannot be paired with one of {len(right)}"
            raise BvarError(message, node.position, "Give the ranges in one line equal lengths.")
        return [_combined(left[at % len(left)], node, right[at % len(right)]) for at in range(count)]

    def _series(self, name: Word) -> LinearSeries:
        if (at := self.place_of(name)) < len(self.model.variables):
            return forms.series_of(at)
        return forms.filtered_series(self._derived.filters[name.text])

    def _response(self, name: Word, period: int) -> Form:
        series = self._series(name)
        if period == LONG_RUN and series.sums > 1:
            message = f"{name.text} is cumulated more than once, so its response has no long run"
            raise BvarError(message, name.position, "Restrict a period, or the series that it cumulates.")
        return forms.response_of(series, period)

    def _measured(self, node: Measure) -> list[Form]:
        """By the method that the table of functions names."""
        return getattr(self, FUNCTIONS[node.function].method)(node)

    def correlation(self, node: Measure) -> list[Form]:
        values = outside_values(self.model, node.subject, "series")
        rows = np.flatnonzero(~np.isnan(values))
        return [form_of(forms.Correlation(tuple(rows.tolist()), tuple(values[rows].tolist())))]

    def coefficient(self, node: Measure) -> list[Form]:
        assert isinstance(node.subject, Word)
        return [form_of(forms.Coefficient(index_of(node.subject, self.model.variables)))]

    def share(self, node: Measure) -> list[Form]:
        assert isinstance(node.subject, Word)
        return self._shares(node.subject, node.periods, node.position)

    def cycles(self, node: Measure) -> list[Form]:
        assert isinstance(node.subject, Word)
        return [self._cycles(node.subject, node.periods[0])]

    def _shares(self, name: Word, spans: Sequence[Span], position: Position) -> list[Form]:
        series, periods = self._series(name), periods_of(spans)
        if LONG_RUN in periods:
            remedy = f"Name a late period, such as 40, or long cycles: cycles({name.text}, 80, inf)."
            raise BvarError("a variance share needs a finite period", position, remedy)
        if min(periods) < min(series.terms)[0]:
            message = (
                f"no shock has moved {name.text} by period {min(periods) + 1}, so it has no shares there"
            )
            raise BvarError(message, position, "Name a later period.")
        return [form_of(forms.Share(period, series)) for period in periods]

    def _cycles(self, name: Word, span: Span) -> Form:
        series = self._series(name)
        low, high = (end.value if isinstance(end, Number) else math.nan for end in (span.first, span.last))
        if not 2 <= low < high:
            remedy = f"Give the shortest first, as in cycles({name.text}, 6, 32). The longest may be inf."
            raise BvarError(
                "the shortest cycle must last at least 2 periods, and the longest must be longer",
                span.first.position,
                remedy,
            )
        if series.sums and high == math.inf:
            message = f"{name.text} is cumulated, so its longest cycles have an infinite variance"
            raise BvarError(message, span.last.position, "Give a finite length.")
        return form_of(forms.CycleShare(low, high, series))


def _kind(leaf: Quantity) -> str:
    return leaf.function if isinstance(leaf, Measure) else "responses"


def _combined(left: Side, node: Combination, right: Side) -> Side:
    if node.operator in "+-":
        right = right.times(-1) if node.operator == "-" else right
        if left.denominator == right.denominator or left.is_number or right.is_number:
            denominator = left.denominator or right.denominator
            return Side(left.form.plus(right.form), left.constant + right.constant, denominator)
        raise BvarError("a ratio can be added only to a number", node.position, _ALLOWED)
    if node.operator == "*":
        if not (left.is_number or right.is_number):
            raise BvarError("a restriction takes no product of two terms", node.position, _ALLOWED)
        return right.times(left.constant) if left.is_number else left.times(right.constant)
    if right.is_number:
        if not right.constant:
            raise BvarError("this divides by 0", node.position, "Check the terms of the denominator.")
        return left.times(1 / right.constant)
    if left.constant or right.constant or left.denominator or right.denominator:
        raise BvarError("a ratio can hold neither a lone number nor another ratio", node.position, _ALLOWED)
    return Side(left.form, 0.0, right.form)
