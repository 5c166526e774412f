"""Builds declarations, commands and the lines of blocks from the rules of model.lark."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import Any

from lark import Token

from bvarlang.common.errors import BvarError, Position
from bvarlang.common.records import dataclass
from bvarlang.language.commands import COMMANDS, LAGS_OPTIONAL, ON_SERIES
from bvarlang.language.functions import FUNCTIONS
from bvarlang.syntax import nodes
from bvarlang.syntax.keywords import TAKES_SCHEME
from bvarlang.syntax.lexical import QUOTED, unquoted
from bvarlang.syntax.nodes import Expression, Number, Option, Span, Vector, Word
from bvarlang.syntax.values import ValueBuilder

# exp(1) is a call, where x(1) is a lead. With a sign, exp(-1) is the lag of a series of exports.
_FUNCTIONS_OF_NUMBERS = {name for name, row in FUNCTIONS.items() if row.compute and row.arguments == (1, 1)}


def listing_form(command: str) -> str:
    """How to write a command that takes no lags."""
    spec = COMMANDS[command]
    labelled = ", after commands with those labels, such as label = baseline" if spec.fewest_labels else ""
    return f"Write {spec.example} with no LAGS{labelled}."


@dataclass(frozen=True)
class PathPart:
    """One of the statements that make a PathLine."""

    keyword: str
    content: Any
    position: Position


def one_line(text: str) -> str:
    """The text with each run of blanks outside quotes made one space."""
    return re.sub(r"""('[^'\n]*+'|"[^"\n]*+")|\s+""", lambda match: match[1] or " ", text).strip()


def _long_name(attribute: Option) -> str:
    if not isinstance(attribute.value, nodes.Quoted):
        raise BvarError("long_name takes quoted text", attribute.position, "Write (long_name = 'Output').")
    return attribute.value.text


def _observed_as(attribute: Option) -> Word:
    text = attribute.value.text if isinstance(attribute.value, nodes.Quoted | Word) else ""
    return Word(text.lower(), attribute.position)


class StatementBuilder(ValueBuilder):
    # Declarations and commands

    def declaration(
        self, keyword: Token, argument: slice | None, *symbols: nodes.Symbol
    ) -> nodes.Declaration:
        kind = keyword.lower()
        if kind == "change_type" and argument:
            kind = self.fragment.text[argument].strip("() \t\n").lower()
        return nodes.Declaration(kind, symbols, self.at(keyword))

    def symbol(self, name: Token, *attributes: Option) -> nodes.Symbol:
        first = {attribute.name: attribute for attribute in reversed(attributes)}  # of two, that one counts
        long_name = _long_name(first["long_name"]) if "long_name" in first else None
        observed_as = _observed_as(first["observed_as"]) if "observed_as" in first else None
        return nodes.Symbol(str(name), long_name, self.at(name), observed_as)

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
        lags: Number | Word | None,
        variables: tuple[Word, ...],
        scheme: nodes.Quoted | Word | None = None,
    ) -> nodes.Command:
        text = one_line(self.fragment.text)
        return nodes.Command(name.lower(), options or (), lags, scheme, variables, text, self.at(name))

    def labels(self, *labels: Token) -> tuple[Word, ...]:
        return tuple(Word(unquoted(it) if it.type == "QUOTED" else str(it), self.at(it)) for it in labels)

    def command_without_lags(self, name: Token, options: tuple[Option, ...] | None) -> nodes.Command:
        if COMMANDS[name.lower()].arguments != LAGS_OPTIONAL:
            place = self.fragment.position(len(self.fragment.text) - 1)
            remedy = f"Write it before the semicolon, as in {name.lower()}{'(...)' if options else ''} 4;"
            raise BvarError("the number of lags is missing", place, remedy)
        return self.command(name, options, None, ())

    def listing(
        self, name: Token, options: tuple[Option, ...] | None, words: tuple[Word, ...]
    ) -> nodes.Command:
        command = name.lower()
        if COMMANDS[command].arguments == ON_SERIES:
            return self.command(name, options, None, words)
        if len(words) < (fewest := COMMANDS[command].fewest_labels):
            needed = "two labels or more" if fewest == 2 else "a label"
            raise BvarError(f"{command} needs {needed}", self.at(name), listing_form(command))
        return replace(self.command(name, options, None, ()), labels=words)

    def call(
        self, name: Token, lags: Token, scheme: Token | None, variables: tuple[Word, ...]
    ) -> nodes.Command:
        count = self.number(lags) if re.fullmatch(r"[-+]?[0-9]+(\.[0-9]*)?", lags) else self.word(lags)
        if scheme is None:
            return self.command(name, None, count, variables)
        if name.lower() != TAKES_SCHEME:
            raise BvarError(
                "only bvar_irf takes a scheme as its second argument",
                self.at(scheme),
                f"Write {name.lower()}(identification = SCHEME) LAGS;",
            )
        text = self.quoted(scheme) if re.fullmatch(QUOTED, scheme) else self.word(scheme)
        return self.command(name, None, count, variables, text)

    # bvar_data and bvar_derived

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
        return self.above(arguments, nodes.Call(str(name), arguments, self.at(name)))

    def negation(self, sign: Token, operand: Expression) -> Expression:
        if isinstance(operand, Number):
            return self.signed(sign, operand)
        if sign == "+":
            return operand
        result = self.above((operand,), nodes.Operation("-", (operand,), self.at(sign)))
        if id(operand) in self._powers:
            self._powers[id(result)] = result
        return result

    def operation(self, left: Expression, symbol: Token, right: Expression) -> Expression:
        result = nodes.Operation(symbol[-1], (left, right), self.at(symbol))
        self.note_power(symbol, right, result)
        return self.above((left, right), result)

    def dummy(self, keyword: Token, spans: tuple[Span, ...]) -> nodes.Dummy:
        return nodes.Dummy(spans, self.at(keyword))

    def window(self, name: Token, series: Expression, spans: tuple[Span, ...] | None) -> Expression:
        if spans is None:  # `only(-1)` is the lag of a series of that name
            return self.application(name, series)
        return self.above((series,), nodes.Call(str(name), (series,), self.at(name), spans))

    def open_span(self, first: Number | nodes.Date, end: Token) -> Span:
        return Span(first, Number(math.inf, self.at(end)))

    # Restricted models

    def steady_line(self, variable: Token, exogenous: Token | None, interval: Vector) -> nodes.SteadyLine:
        ends = interval.values
        if len(ends) != 2 or not -math.inf < ends[0] < ends[1] < math.inf:
            raise BvarError(
                "a steady state's interval is two finite numbers, the lower one first",
                interval.position,
                "Write [LOW, HIGH], which holds 95% of the prior. To all but fix a value, make it narrow.",
            )
        series = self.word(exogenous) if exogenous else None
        return nodes.SteadyLine(self.word(variable), series, (ends[0], ends[1]), self.at(variable))

    def exclusion_line(self, *sides: Token | tuple[Word, ...]) -> nodes.ExclusionLine:
        equations, series = (side if isinstance(side, tuple) else self.names(side) for side in sides)
        says_all = isinstance(sides[1], Token) and sides[1].lower() == "all"
        return nodes.ExclusionLine(equations, series, says_all, self.fragment.position())

    # Identification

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

    def path_values(self, *values: nodes.PathValue) -> PathPart:
        return PathPart("values", values, self.fragment.position())

    def path_stderr(self, *values: nodes.PathValue) -> PathPart:
        return PathPart("stderr", values, self.fragment.position())

    def path_bounds(self, *values: nodes.PathValue) -> PathPart:
        return PathPart("bounds", values, self.fragment.position())

    def bracketed(self, opening: Token, closing: Token) -> slice:
        return slice(opening.start_pos, closing.end_pos)

    def matlab(self, code: Token | slice) -> nodes.MatlabLine:
        place = code if isinstance(code, slice) else slice(code.start_pos, code.end_pos)
        return nodes.MatlabLine(one_line(self.fragment.text[place]), self.fragment.position(place.start))
