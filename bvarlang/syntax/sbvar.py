"""Reads Dynare's statements for structural and Markov-switching BVARs.

Those that give results become commands. The others only describe the model, and stay Dynare statements.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from bvarlang.common.errors import BvarError, Position
from bvarlang.common.records import dataclass
from bvarlang.language.commands import COMMANDS
from bvarlang.syntax import lexical
from bvarlang.syntax.builder import one_line
from bvarlang.syntax.dsge import arguments
from bvarlang.syntax.nodes import Command, DsgeStatement, Option, Word
from bvarlang.syntax.rules import parse_rule
from bvarlang.syntax.source import Fragment

_SHAPE = re.compile(r"\w++\s*+(?P<options>\(.*\))?(?P<names>[\w\s,]*+);?\s*+", re.DOTALL)
_NUMBER = r"(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?"
_TERM = re.compile(
    rf"\s*+(?P<signs>(?:[-+]\s*+)*+)(?:(?P<factor>{_NUMBER})\s*+(?:\*\s*+(?P<more_signs>[-+]?)\s*+)?)?"
    rf"(?:coeff\s*+\(\s*+(?P<name>\w++)\s*+,\s*+(?P<lag>\d{{1,4}})\s*+\)"
    rf"(?:\s*+(?P<operator>[*/])\s*+(?P<after>{_NUMBER}))?)?\s*+",
    re.IGNORECASE,
)
_LINES = (
    "Its lines are: upper_cholesky; lower_cholesky; exclusion constants; exclusion lag 0; followed by\n"
    "equation 1, y, p; and restriction equation 1, coeff(y, 0) = 2*coeff(p, 0);"
)


class CoefficientTerm(NamedTuple):
    weight: float
    variable: Word
    lag: int  # 0 for A₀


class Restriction(NamedTuple):
    """The terms of one equation add up to zero."""

    equation: int  # from 1
    terms: tuple[CoefficientTerm, ...]
    position: Position


@dataclass(frozen=True)
class Identification(DsgeStatement):
    """A svar_identification block."""

    restrictions: tuple[Restriction, ...]
    triangle: str  # upper_cholesky, lower_cholesky, or nothing
    excludes_constants: bool


def statement(keyword: str, fragment: Fragment) -> Command | DsgeStatement:
    position, shape = fragment.position(), _SHAPE.fullmatch(fragment.text)
    if not shape:
        raise BvarError(f"cannot read this {keyword}", position, f"Write {keyword}(OPTION = VALUE, ...);")
    parts = arguments(fragment) if shape["options"] else ()
    options = tuple(_option(part) for part in parts if part.text.strip())
    found = re.compile(r"\w++").finditer(fragment.text, *shape.span("names"))
    names = tuple(Word(each[0], fragment.position(each.start())) for each in found)
    if names and keyword not in ("ms_irf", "ms_forecast", "ms_variance_decomposition"):
        message = f"{keyword} takes nothing after its options, and here is {names[0].text}"
        raise BvarError(message, names[0].position, "Options go in the brackets, and the lags in nlags.")
    if keyword not in COMMANDS:
        return DsgeStatement(keyword, options, position)
    return Command(keyword, options, None, None, names, one_line(fragment.text), position)


def _option(part: Fragment) -> Option:
    """The one list of lists, restrictions = [[1, 3, 0], [3, 1, 0]], is read as one vector."""
    if nested := re.fullmatch(r"([^\[]*+\[)(\s*+\[.*\]\s*+)(\]\s*+)", part.text, re.DOTALL):
        part = Fragment(nested[1] + re.sub(r"[\[\]]", " ", nested[2]) + nested[3], part.start, part.source)
    return parse_rule("option", part)


def identification(block: Fragment, position: Position) -> Identification:
    text = re.sub(lexical.COMMENT, lambda comment: " " * len(comment[0]), block.text)
    restrictions: list[Restriction] = []
    triangle, excludes_constants, lag = "", False, None
    for line in list(re.finditer(r"[^;\s][^;]*+", text))[1:]:
        words, place = " ".join(line[0].lower().split()), block.position(line.start())
        if words in ("upper_cholesky", "lower_cholesky"):
            if triangle not in ("", words):
                raise BvarError("A0 cannot be both upper_cholesky and lower_cholesky", place, "Keep one.")
            triangle = words
        elif words == "exclusion constants":
            excludes_constants = True
        elif header := re.fullmatch(r"exclusion lag (\d{1,4})", words):
            lag = int(header[1])
        elif listing := re.fullmatch(r"(?i)equation\s++(\d{1,4})\s*+,([\w\s,]++)", line[0]):
            if lag is None:
                raise BvarError(
                    "this line does not say which lag it excludes", place, "Put exclusion lag 0; before it."
                )
            for name in lexical.WORD.finditer(line[0], listing.start(2)):
                variable = Word(name[0], block.position(line.start() + name.start()))
                restrictions.append(
                    Restriction(int(listing[1]), (CoefficientTerm(1.0, variable, lag),), place)
                )
        elif sides := re.fullmatch(
            r"(?i)restriction\s++equation\s++(\d{1,4})\s*+,([^=]++)=([^=]++)", line[0]
        ):
            terms = (*_terms(sides[2], 1, place), *_terms(sides[3], -1, place))
            restrictions.append(Restriction(int(sides[1]), terms, place))
        elif words != "end":
            raise BvarError("cannot read this line of svar_identification", place, _LINES)
    return Identification(
        "svar_identification", (), position, tuple(restrictions), triangle, excludes_constants
    )


def _terms(side: str, sign: int, position: Position) -> Iterator[CoefficientTerm]:
    start = 0
    while start < len(side):
        term = _TERM.match(side, start)
        assert term
        factor, after = (float((term[name] or "1").lower().replace("d", "e")) for name in ("factor", "after"))
        is_sound = (term["factor"] or term["name"]) and (term["signs"] or not start)
        if not is_sound or (term["operator"] == "/" and not after):
            remedy = "Each side is 0, or a sum of terms such as 2*coeff(y, 1), where 1 is the lag."
            raise BvarError("cannot read this restriction", position, remedy)
        if factor and not term["name"]:
            remedy = (
                "An equation has no natural size, so compare its coefficients with each other, or with 0."
            )
            raise BvarError("a restriction cannot hold a number other than 0 on its own", position, remedy)
        if term["name"]:
            weight = factor * (1 / after if term["operator"] == "/" else after)
            negations = (term["signs"] + (term["more_signs"] or "")).count("-")
            yield CoefficientTerm(
                sign * weight * (-1) ** negations, Word(term["name"], position), int(term["lag"])
            )
        start = term.end()
