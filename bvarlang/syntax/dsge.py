"""What is kept of the Dynare statements that are passed over: sticky options, and variables."""

from __future__ import annotations

import re
from collections.abc import Iterator

from bvarlang.errors import BvarError
from bvarlang.syntax import lexical
from bvarlang.syntax.keywords import STICKY_OPTIONS
from bvarlang.syntax.nodes import Option, Symbol
from bvarlang.syntax.rules import parse_rule
from bvarlang.syntax.source import Fragment

_PUNCTUATION = re.compile(rf"{lexical.QUOTED}|[()\[\]{{}},]")
_ON_THE_FLY = rf"{lexical.COMMENT}|\bendogenous\s*+=\s*+'(\w++)'|{lexical.QUOTED}|\b(\w++)\|e\b"


def plain_options(keyword: str, fragment: Fragment) -> tuple[Option, ...]:
    """The options of a command such as `estimation` that have plain values. A sticky one must have."""
    options = []
    for part in _arguments(fragment):
        try:
            options.append(parse_rule("option", part))
        except BvarError as fault:
            # Every word counts, since a missing comma would hide a sticky option in its neighbour.
            words = lexical.WORD.findall(re.sub(lexical.QUOTED, "", part.text).lower())
            if sticky := next((word for word in words if word in STICKY_OPTIONS[keyword]), None):
                message = f"cannot read {sticky}, which {keyword} sets for later commands: {fault.message}"
                raise BvarError(message, fault.position, fault.remedy) from None
    return tuple(options)


def _arguments(fragment: Fragment) -> Iterator[Fragment]:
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


def variables_declared_in(model: Fragment) -> tuple[Symbol, ...]:
    """Those that a model block declares as it goes, with `y|e` or the tag `endogenous = 'y'`."""
    if "|e" not in model.text and "endogenous" not in model.text:
        return ()
    found = (match for match in re.finditer(_ON_THE_FLY, model.text) if match.lastindex)
    return tuple(Symbol(match[1] or match[2], None, model.position(match.start())) for match in found)
