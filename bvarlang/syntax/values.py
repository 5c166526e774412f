"""Builds the values of options, and the periods and dates of blocks, from the rules of model.lark."""

from __future__ import annotations

import math
import operator
from itertools import accumulate, chain
from typing import TypeVar

from lark import Token

from bvarlang.common import limits
from bvarlang.common.errors import BvarError, Position
from bvarlang.common.ranges import range_length
from bvarlang.syntax.lexical import unquoted
from bvarlang.syntax.nodes import (
    Date,
    Expression,
    Group,
    Number,
    Operation,
    Option,
    Quantity,
    Quoted,
    Span,
    Value,
    Vector,
    Word,
)
from bvarlang.syntax.source import Fragment

_OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow}
# Each term of a sum is one level of its tree, which later stages walk by recursion.
_DEEPEST_EXPRESSION = 2 * limits.NESTING_LEVELS

Node = TypeVar("Node", bound=Expression | Quantity)


def constant(value: Value) -> float:
    """The number that `value` stands for."""
    while isinstance(value, Group) and len(value.items) == 1:
        value = value.items[0]
    if isinstance(value, Number):
        return value.value
    if _is_infinity(value):
        return math.inf
    if isinstance(value, Date):
        remedy = "A list of dates goes in round brackets, as in break_dates = (1979Q3, 1984Q1)."
        raise BvarError("a number is needed here, and this is a date", value.position, remedy)
    raise BvarError(
        "a number is needed here",
        value.position,
        "Put a file name in quotes. To use a MATLAB expression, write options_.NAME = EXPRESSION;",
    )


def _is_infinity(value: Value | None) -> bool:
    # It stays a word until it is used as a number, because `inf` is also a common name for inflation.
    return isinstance(value, Word) and value.text.lower() == "inf"


class ValueBuilder:
    """A method for each rule, which takes the results of the rule's children."""

    def __init__(self, fragment: Fragment) -> None:
        self.fragment = fragment
        self._signs: dict[int, tuple[Number, Token]] = {}  # by id: the numbers that begin with a sign
        self._powers: dict[int, object] = {}  # by id: the results of ^
        self._bare: dict[int, Operation] = {}  # by id: comparisons and results of ~, outside brackets
        self._depths: dict[int, tuple[object, int]] = {}  # by id
        self._ranged = 0.0

    def at(self, token: Token) -> Position:
        return self.fragment.position(token.start_pos)

    def number(self, token: Token) -> Number:
        value = float(token.lower().replace("d", "e"))
        if math.isinf(value) and token.type != "INFINITY":
            raise BvarError("this number is too large", self.at(token), "Numbers go up to 1e308.")
        return Number(value, self.at(token))

    def word(self, token: Token) -> Word:
        return Word(str(token), self.at(token))

    def quoted(self, token: Token) -> Quoted:
        return Quoted(unquoted(token), self.at(token))

    def date(self, token: Token) -> Date:
        return Date(unquoted(token) if token.type == "QUOTED" else str(token), self.at(token))

    def group(self, bracket: Token, *items: Value) -> Group:
        return Group(items, self.at(bracket))

    def signed(self, sign: Token, value: Value) -> Number:
        result = Number(-constant(value) if sign == "-" else constant(value), self.at(sign))
        self._signs[id(result)] = result, sign
        if id(value) in self._powers:
            self._powers[id(result)] = result
        return result

    def arithmetic(self, left: Value, symbol: Token, right: Value) -> Number:
        try:
            value = _OPERATIONS[symbol[-1]](constant(left), constant(right))
        except (ArithmeticError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            raise BvarError("this arithmetic has no finite result", self.at(symbol), "Check the numbers.")
        result = Number(value, left.position)
        if id(left) in self._signs:
            self._signs[id(result)] = result, self._signs[id(left)][1]
        self.note_power(symbol, right, result)
        return result

    def note_power(self, symbol: Token, exponent: object, result: object) -> None:
        """Refuse `a^b^c`, which MATLAB reads from the left and mathematics from the right."""
        if symbol[-1] != "^":
            return
        if id(exponent) in self._powers:
            raise BvarError("a^b^c can be read in two ways", self.at(symbol), "Write (a^b)^c or a^(b^c).")
        self._powers[id(result)] = result

    def enclosed(self, inner: Node) -> Node:
        self._powers.pop(id(inner), None)
        self._bare.pop(id(inner), None)
        return inner

    def condition(self, left: Expression, symbol: Token, right: Expression) -> Operation:
        """A comparison, `&` or `|`. Forms that MATLAB reads in a way that nobody means are refused."""
        operator = symbol.replace("!", "~") if symbol.type == "RELATION" else symbol[0]
        if symbol.type == "RELATION" and (bare := self._bare.get(id(left))):
            if bare.operator == "~":
                raise BvarError(
                    "~ applies only to what directly follows it", bare.position, "Write ~(x < 0)."
                )
            raise BvarError("comparisons cannot be chained", self.at(symbol), "Write 0 < x & x < 1.")
        result = self.above((left, right), Operation(operator, (left, right), self.at(symbol)))
        if symbol.type == "RELATION":
            self._bare[id(result)] = result
        return result

    def denial(self, symbol: Token, operand: Expression) -> Operation:
        result = self.above((operand,), Operation("~", (operand,), self.at(symbol)))
        self._bare[id(result)] = result
        return result

    def above(self, operands: tuple[object, ...], node: Node) -> Node:
        """The node, unless its tree is too deep."""
        depth = 1 + max(self._depths.get(id(operand), (operand, 0))[1] for operand in operands)
        if depth > _DEEPEST_EXPRESSION:
            raise BvarError(
                f"this expression chains more than {_DEEPEST_EXPRESSION} operations",
                node.position,
                "Split it over several lines of bvar_data or bvar_derived; a line may use earlier ones.",
            )
        self._depths[id(node)] = node, depth
        return node

    def vector(self, bracket: Token, *items: Value | Token) -> Vector:
        entries: list[list[float]] = []  # each is a number, or the two or three numbers of a range
        previous: Value | Token = bracket
        row_ends: list[int] = []  # in entries
        for item in items:
            after_colon = isinstance(previous, Token) and previous == ":"
            if isinstance(item, Token):
                if after_colon or (item == ":" and isinstance(previous, Token)):
                    raise self._bad_range(item)
                row_ends += [len(entries)] if item == ";" else []
            elif after_colon:
                entries[-1].append(constant(item))
            elif not isinstance(previous, Token) and self._continues_sum(item):
                entries[-1][-1] += constant(item)
            else:
                entries.append([constant(item)])
            previous = item
        if isinstance(previous, Token) and previous == ":":
            raise self._bad_range(previous)
        numbers = [self._range(entry, bracket) for entry in entries]
        before = [0, *accumulate(map(len, numbers))]
        return Vector(tuple(chain(*numbers)), self.at(bracket), tuple(before[end] for end in row_ends))

    def _continues_sum(self, item: Value) -> bool:
        if id(item) not in self._signs:
            return False
        index, text = self._signs[id(item)][1].start_pos or 0, self.fragment.text
        return not text[index - 1].isspace() or text[index + 1].isspace()

    def _range(self, entry: list[float], bracket: Token) -> list[float]:
        if len(entry) == 1:
            return entry
        first, step, last = entry[0], entry[1] if len(entry) == 3 else 1.0, entry[-1]
        finite = all(map(math.isfinite, entry)) and len(entry) <= 3
        length = range_length(first, step, last) if finite else 0
        self._ranged += length
        if not length or self._ranged > limits.LOOP_STEPS // 100:
            raise self._bad_range(bracket)
        return [first + step * index for index in range(int(length))]

    def _bad_range(self, token: Token) -> BvarError:
        return BvarError(
            "this range is empty, unfinished or too long",
            self.at(token),
            f"Write FIRST:LAST or FIRST:STEP:LAST, for up to {limits.LOOP_STEPS // 100:,} numbers.",
        )

    def option(self, name: Token, value: Value | None) -> Option:
        if value and _is_infinity(value):
            value = Number(math.inf, value.position)
        return Option(name.lower(), value, self.at(name))

    def options(self, *options: Option) -> tuple[Option, ...]:
        return options

    def span(self, first: Number | Date, last: Number | Date | None) -> Span:
        return Span(first, last or first)

    def spans(self, *spans: Span) -> tuple[Span, ...]:
        return spans

    def fraction(self, first: Token, symbol: Token | None, second: Token | None) -> Number:
        value = self.number(first)
        return self.arithmetic(value, symbol, self.number(second)) if symbol and second else value
