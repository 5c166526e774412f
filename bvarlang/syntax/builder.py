"""Builds declarations, commands and the lines of blocks from the rules of model.lark."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from lark import Token

from bvarlang import limits
from bvarlang.errors import BvarError, Position
from bvarlang.syntax import nodes
from bvarlang.syntax.lexical import QUOTED, unquoted
from bvarlang.syntax.nodes import Expression, Number, Option, Span, Vector, Word
from bvarlang.syntax.source import Fragment
from bvarlang.syntax.values import ValueBuilder

# exp(1) is a call, where x(1) is a lead. With a sign, exp(-1) is the lag of a series of exports.
_FUNCTIONS_OF_NUMBERS = frozenset({"abs", "exp", "ln", "log", "log10", "sqrt"})
# Each term of a sum is one level of its tree, which later stages walk by recursion.
_DEEPEST_EXPRESSION = 2 * limits.NESTING_LEVELS


@dataclass(frozen=True)
class PathPart:
    """One of the three statements that make a PathLine."""

    keyword: str
    content: Any
    position: Position


def one_line(text: str) -> str:
    """The text with each run of blanks outside quotes made one space."""
    return re.sub(r"""('[^'\n]*+'|"[^"\n]*+")|\s+""", lambda match: match[1] or " ", text).strip()


class StatementBuilder(ValueBuilder):
    def __init__(self, fragment: Fragment) -> None:
        super().__init__(fragment)
        self._depths: dict[int, tuple[Expression, int]] = {}  # by id

    # Declarations and commands

    def declaration(
        self, keyword: Token, argument: slice | None, *symbols: nodes.Symbol
    ) -> nodes.Declaration:
        kind = keyword.lower()
        if kind == "change_type" and argument:
            kind = self.fragment.text[argument].strip("() \t\n").lower()
        return nodes.Declaration(kind, symbols, self.at(keyword))

    def symbol(self, name: Token, *attributes: Option) -> nodes.Symbol:
        label = next((attribute for attribute in attributes if attribute.name == "long_name"), None)
        if label is None:
            return nodes.Symbol(str(name), None, self.at(name))
        if not isinstance(label.value, nodes.Quoted):
            raise BvarError("long_name takes quoted text", label.position, "Write (long_name = 'Output').")
        return nodes.Symbol(str(name), label.value.text, self.at(name))

    def names(self, *names: Token) -> tuple[Word, ...]:
        return tuple(map(self.word, names))

    def varobs(self, keyword: Token, names: tuple[Word, ...]) -> nodes.Varobs:
        if not names:
            raise BvarError("varobs names no series", self.at(keyword), "List them: varobs y p r;")
        return nodes.Varobs(names, self.at(keyword))

    def command(
        self,
        name: Token,
        options: tuple[Option, ...] | None,
        lags: Number | Word,
        variables: tuple[Word, ...],
        scheme: nodes.Quoted | Word | None = None,
    ) -> nodes.Command:
        text = one_line(self.fragment.text)
        return nodes.Command(name.lower(), options or (), lags, scheme, variables, text, self.at(name))

    def call(
        self, name: Token, lags: Token, scheme: Token | None, variables: tuple[Word, ...]
    ) -> nodes.Command:
        count = self.number(lags) if re.fullmatch(r"[-+]?[0-9]+(\.[0-9]*)?", lags) else self.word(lags)
        if scheme is None:
            return self.command(name, None, count, variables)
        if name.lower() != "bvar_irf":
            raise BvarError(
                "only bvar_irf takes a scheme as its second argument",
                self.at(scheme),
                f"Write {name.lower()}(identification = SCHEME) LAGS;",
            )
        text = self.quoted(scheme) if re.fullmatch(QUOTED, scheme) else self.word(scheme)
        return self.command(name, None, count, variables, text)

    # bvar_data

    def definition(self, name: Token, expression: Expression) -> nodes.Definition:
        return nodes.Definition(str(name), expression, self.at(name))

    def series(self, name: Token, shift: int = 0) -> nodes.Series:
        quoted = name.type == "QUOTED"
        return nodes.Series(unquoted(name) if quoted else str(name), shift, quoted, self.at(name))

    def application(self, name: Token, *arguments: Expression) -> Expression:
        number = arguments[0] if len(arguments) == 1 and isinstance(arguments[0], Number) else None
        is_function = name.lower() in _FUNCTIONS_OF_NUMBERS
        if number and number.value.is_integer() and (id(number) in self._signs or not is_function):
            return self.series(name, int(number.value))
        if (number and not is_function) or name.type == "QUOTED":
            raise BvarError(
                "a lag or lead is one whole number", arguments[0].position, f"Write it as in {name}(-4)."
            )
        return self._above(arguments, nodes.Call(str(name), arguments, self.at(name)))

    def negation(self, sign: Token, operand: Expression) -> Expression:
        if isinstance(operand, Number):
            return self.signed(sign, operand)
        if sign == "+":
            return operand
        result = self._above((operand,), nodes.Operation("-", (operand,), self.at(sign)))
        if id(operand) in self._powers:
            self._powers[id(result)] = result
        return result

    def operation(self, left: Expression, symbol: Token, right: Expression) -> Expression:
        result = nodes.Operation(symbol[-1], (left, right), self.at(symbol))
        self.note_power(symbol, right, result)
        return self._above((left, right), result)

    def enclosed(self, inner: Expression) -> Expression:
        self._powers.pop(id(inner), None)
        return inner

    def dummy(self, keyword: Token, spans: tuple[Span, ...]) -> nodes.Dummy:
        return nodes.Dummy(spans, self.at(keyword))

    def _above(self, operands: tuple[Expression, ...], node: Expression) -> Expression:
        depth = 1 + max(self._depths.get(id(operand), (operand, 0))[1] for operand in operands)
        if depth > _DEEPEST_EXPRESSION:
            raise BvarError(
                f"this expression chains more than {_DEEPEST_EXPRESSION} operations",
                node.position,
                "Split it over several lines of the block; a line may use the names of earlier ones.",
            )
        self._depths[id(node)] = node, depth
        return node

    # Identification

    def sign_line(
        self, variable: Token, periods: tuple[Span, ...] | None, shock: Token, restriction: Token | Vector
    ) -> nodes.SignLine:
        return nodes.SignLine(
            self.word(variable), periods or (), self.word(shock), self._sign(restriction), self.at(variable)
        )

    def _sign(self, restriction: Token | Vector) -> Any:
        remedy = "A restriction is +, -, 0 or bounds such as [0, 0.5] or [-inf, 1]."
        if isinstance(restriction, Vector):
            if len(restriction.values) != 2:
                raise BvarError("bounds are two numbers", restriction.position, remedy)
            return restriction.values
        if restriction.type == "SIGN":
            return str(restriction)
        if self.number(restriction).value != 0:
            raise BvarError(f"{restriction} is not a restriction", self.at(restriction), remedy)
        return "0"

    def narrative_line(
        self, shock: Token, dates: Span, restriction: Token, variable: Token | None = None
    ) -> nodes.NarrativeLine:
        subject = self.word(variable) if variable else None
        return nodes.NarrativeLine(self.word(shock), dates, self.word(restriction), subject, self.at(shock))

    def instrument_line(self, shock: Token, variable: Token, instrument: Token) -> nodes.InstrumentLine:
        series = self.quoted(instrument) if instrument.type == "QUOTED" else self.word(instrument)
        return nodes.InstrumentLine(self.word(shock), self.word(variable), series, self.at(shock))

    # conditional_forecast_paths

    def path_variable(self, name: Token) -> PathPart:
        return PathPart("var", self.word(name), self.fragment.position())

    def path_periods(self, spans: tuple[Span, ...]) -> PathPart:
        return PathPart("periods", spans, self.fragment.position())

    def path_values(self, *values: Number | Vector | nodes.MatlabLine) -> PathPart:
        return PathPart("values", values, self.fragment.position())

    def bracketed(self, opening: Token, closing: Token) -> slice:
        return slice(opening.start_pos, closing.end_pos)

    def matlab(self, code: Token | slice) -> nodes.MatlabLine:
        place = code if isinstance(code, slice) else slice(code.start_pos, code.end_pos)
        return nodes.MatlabLine(one_line(self.fragment.text[place]), self.fragment.position(place.start))
