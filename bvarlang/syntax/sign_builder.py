"""Builds a line of bvar_sign_restrictions, whose left side is arithmetic on responses and measures."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Literal

from lark import Token

from bvarlang.common.errors import BvarError, did_you_mean
from bvarlang.language.functions import functions_in
from bvarlang.syntax.builder import one_line
from bvarlang.syntax.nodes import (
    Combination,
    Measure,
    Number,
    Quantity,
    Quoted,
    Response,
    SignLine,
    Span,
    Vector,
    Word,
)
from bvarlang.syntax.values import ValueBuilder

RESTRICTIONS = "A restriction is +, -, 0, bounds such as [0, 0.5] or [-inf, 1], or max_share."

_MEASURES = functions_in("bvar_sign_restrictions")
_OF_INFLATION = re.compile(r"\s*+\(\s*+(inf)\s*+[,)]", re.IGNORECASE)


class SignBuilder(ValueBuilder):
    def sign_line(self, left: Quantity, comma: Token, shock: Token, restriction: Token | Vector) -> SignLine:
        start = self.fragment.position()
        if isinstance(left, Number):
            raise BvarError(
                "this line restricts only a number", start, "Begin it with a response, as r(1:6)."
            )
        text = one_line(self.fragment.text[: comma.start_pos])
        return SignLine(left, self.word(shock), self._restriction(restriction), text, start)

    def _restriction(
        self, written: Token | Vector
    ) -> Literal["+", "-", "0", "max_share"] | tuple[float, float]:
        if isinstance(written, Vector):
            if len(written.values) != 2:
                raise BvarError("bounds are two numbers", written.position, RESTRICTIONS)
            return written.values[0], written.values[1]
        if written.type == "SIGN":
            return "+" if written == "+" else "-"
        if written.type == "NUMBER" and self.number(written).value == 0:
            return "0"
        if written.lower() == "max_share":
            return "max_share"
        remedy = did_you_mean(written.lower(), ["max_share"], RESTRICTIONS)
        raise BvarError(f"{written} is not a restriction", self.at(written), remedy)

    def response(self, name: Token, periods: tuple[Span, ...] | None) -> Response | Measure:
        response = Response(self.word(name), periods or (), self.at(name))
        inflation = _OF_INFLATION.match(self.fragment.text, name.end_pos or 0)
        if inflation and name.lower() in _MEASURES:
            subject = Word(inflation[1], self.fragment.position(inflation.start(1)))
            if measure := self._measure(name, subject, response.periods[1:]):
                return replace(measure, as_response=response)
        return response

    def measure(self, name: Token, subject: Token, periods: tuple[Span, ...] | None) -> Measure:
        function = name.lower()
        if function not in _MEASURES:
            usual = f"Write periods as in {name}(1:6). A name stands only in {', '.join(_MEASURES)}."
            remedy = did_you_mean(function, _MEASURES, usual)
            raise BvarError(
                f"{subject} is not a period, and {name} is no function here", self.at(name), remedy
            )
        series = self.quoted(subject) if subject[0] in "'\"" else self.word(subject)
        if measure := self._measure(name, series, periods or ()):
            return measure
        row = _MEASURES[function]
        raise BvarError(f"{function} takes {row.takes}", self.at(name), f"Write it like {row.usage}.")

    def _measure(self, name: Token, subject: Word | Quoted, periods: tuple[Span, ...]) -> Measure | None:
        """None unless the function takes these arguments."""
        function = name.lower()
        if isinstance(subject, Quoted) and function != "correlation":
            return None
        if function == "cycles":
            ends = [
                end for it in periods for end in ([it.first] if it.first is it.last else [it.first, it.last])
            ]
            if len(ends) != 2:
                return None
            periods = (Span(*ends),)
        elif bool(periods) != (function == "share"):
            return None
        return Measure(function, subject, periods, self.at(name))

    def negation(self, sign: Token, operand: Quantity) -> Quantity:
        if isinstance(operand, Number):
            return self.signed(sign, operand)
        return operand if sign == "+" else self.above((operand,), Combination("-", (operand,), self.at(sign)))

    def operation(self, left: Quantity, symbol: Token, right: Quantity) -> Quantity:
        if isinstance(left, Number) and isinstance(right, Number):
            return self.arithmetic(left, symbol, right)
        if symbol[-1] == "^":
            remedy = "Restrict a sum of responses, each times a number, or the ratio of two such sums."
            raise BvarError("a restriction takes no power of a response", self.at(symbol), remedy)
        return self.above((left, right), Combination(symbol[-1], (left, right), self.at(symbol)))
