"""What is kept of the Dynare statements that are passed over: options that outlast them, and symbols."""

from __future__ import annotations

import re
from collections.abc import Iterator

from bvarlang.common.errors import BvarError, Position
from bvarlang.common.records import dataclass
from bvarlang.syntax import lexical
from bvarlang.syntax.keywords import STICKY_OPTIONS
from bvarlang.syntax.nodes import Date, Declaration, DsgeStatement, Option, Symbol
from bvarlang.syntax.rules import parse_rule
from bvarlang.syntax.source import Fragment

_PUNCTUATION = re.compile(rf"{lexical.QUOTED}|[()\[\]{{}},]")
_ON_THE_FLY = rf"{lexical.COMMENT}|\bendogenous\s*+=\s*+'(\w++)'|{lexical.QUOTED}|\b(\w++)\|([exp])\b"
_DECLARES = {"e": "var", "x": "varexo", "p": "parameters"}
_SHIFT = r"\b(\w++)\s*+\(\s*+[-+]?\s*+([0-9]{1,9})\s*+\)"
_REWRITTEN = r"(?i)\b(?:diff|adl|expectation|var_expectation|pac_\w++)\s*+\(|differentiate_forward_vars"


@dataclass(frozen=True)
class Equations(DsgeStatement):
    """A model block, with what tells whether Dynare adds auxiliary variables for it."""

    shifts: frozenset[tuple[str, int]]  # each name with a lead or lag, and its length
    is_rewritten: bool  # it has an operator such as `diff`


def plain_options(keyword: str, fragment: Fragment) -> tuple[Option, ...]:
    """The options of a command such as `estimation` that have plain values. A sticky one must have."""
    options = []
    for part in arguments(fragment):
        try:
            options.append(parse_rule("option", part))
        except BvarError as fault:
            # Every word counts, since a missing comma would hide a sticky option in its neighbour.
            words = lexical.WORD.findall(re.sub(lexical.QUOTED, "", part.text).lower())
            if keyword == "data":
                options += [Option(word, None, part.position()) for word in words[:1]]
            elif sticky := next((word for word in words if word in STICKY_OPTIONS[keyword]), None):
                message = f"cannot read {sticky}, which {keyword} sets for later commands: {fault.message}"
                raise BvarError(message, fault.position, fault.remedy) from None
    return tuple(options)


def arguments(fragment: Fragment) -> Iterator[Fragment]:
    depth = start = 0
    for mark in _PUNCTUATION.finditer(fragment.text):
        if mark[0] in ("(", "[", "{"):
            depth += 1
            start = mark.end() if depth == 1 else start
        elif mark[0] in (",", ")", "]", "}"):
            if depth == 1:
                yield fragment.part(start, mark.start())
                start = mark.end()
            depth -= mark[0] != ","


def initial_period(fragment: Fragment) -> tuple[Option, ...]:
    """The date in `set_time(1950Q1)`."""
    dates = (Date(part.text.strip(), part.position()) for part in arguments(fragment))
    return tuple(Option("initial_period", date, date.position) for date in dates)


def equations(keyword: str, block: Fragment, position: Position) -> Equations:
    code = lexical.plain(re.sub(f"{lexical.COMMENT}|{lexical.QUOTED}", " ", block.text))
    shifts = frozenset((name, int(periods)) for name, periods in re.findall(_SHIFT, code))
    return Equations(keyword, (), position, shifts, re.search(_REWRITTEN, code) is not None)


def declarations_in(model: Fragment, position: Position) -> list[Declaration]:
    """Symbols that a model block declares as it goes, with `y|e`, `u|x`, `rho|p` or the tag `endogenous`."""
    if "|" not in model.text and "endogenous" not in model.text:
        return []
    groups: dict[str, list[Symbol]] = {}
    for match in re.finditer(_ON_THE_FLY, model.text):
        if match.lastindex:
            symbol = Symbol(match[1] or match[2], None, model.position(match.start()))
            groups.setdefault(_DECLARES[match[3] or "e"], []).append(symbol)
    return [Declaration(keyword, tuple(symbols), position) for keyword, symbols in groups.items()]
