"""Splits a statement's text into tokens. This is the only step in which spacing matters."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from bvarlang.matlab.arrays.values import DynareDate
from bvarlang.matlab.parsing import literals
from bvarlang.matlab.parsing.pieces import QUOTED
from bvarlang.matlab.parsing.tree import Constant

NAME = r"[A-Za-z_][A-Za-z0-9_]*+"
_DATE = r"[0-9]{4}(?i:Q[1-4]|M[0-9]{1,2}|[YA])\b"
_TOKEN = re.compile(
    rf"(?P<gap>[^\S\n]*+)(?:(?P<date>{_DATE})|(?P<number>{literals.NUMBER})"
    rf"|(?P<name>{NAME})|(?P<quoted>{QUOTED})"
    r"|(?P<symbol>\.?\*\*|\.[*/\\^']|[<>=~!+\-*/^]=|&&|\|\||[\s\S]))"
)
_PLAIN_MATRIX = re.compile(literals.PLAIN_MATRIX)
_PLAIN_ROWS = re.compile(literals.PLAIN_ROWS)
_LIST_GOES_ON = re.compile(r"\s*+[,\]]")
_OCTAVE_SPELLINGS = {"!": "~", "!=": "~=", "**": "^", ".**": ".^"}
OPERAND_ENDS = frozenset({"NAME", "LITERAL", "end", ")", "]", "}", "'", ".'"})
_OPERAND_STARTS = frozenset({"NAME", "LITERAL", "PLACEHOLDER", "end", "(", "[", "{", "@", "~"})


class Token(NamedTuple):
    kind: str  # NAME, LITERAL, PLACEHOLDER, or the symbol itself
    value: Any
    offset: int
    depth: int  # of the brackets around it


def tokens(text: str) -> Iterator[Token]:
    opened: list[str] = []  # [ or { where gaps part the elements, "parameters" after @, else "index"
    previous, offset = "", 0
    while found := _TOKEN.match(text, offset):
        start = found.end("gap")
        kind, value, offset = _read(found, previous, bool(opened))
        in_list = opened[-1:] in (["["], ["{"])
        if kind == "\n":
            if not in_list:
                continue
            kind = ";"
        if in_list and found["gap"] and previous in OPERAND_ENDS and _starts_operand(kind, text, offset):
            yield Token(",", ",", start, len(opened))
            previous = ","
        closed = opened.pop() if kind in (")", "]", "}") and opened else ""
        yield Token(kind, value, start, len(opened))
        if kind in ("(", "[", "{"):
            opened.append(_context(kind, previous))
        previous = "" if closed == "parameters" else kind
        if kind == ";" and opened[-1:] == ["["] and (rows := _plain_rows(text, offset)):
            yield Token("LITERAL", rows[0], offset, len(opened))
            offset = rows[1]


def _plain_rows(text: str, offset: int) -> tuple[Constant, int] | None:
    """Rows of plain numbers as one token, and their end, so that one formula does not slow a whole table."""
    found = _PLAIN_ROWS.match(text, offset)
    block = literals.plain_matrix(f"[{found[0]}]") if found else None
    return (block, found.end() - 1) if found and isinstance(block, Constant) else None


def _read(found: re.Match[str], previous: str, in_brackets: bool) -> tuple[str, Any, int]:
    """The kind of token, its value and its end."""
    if found["date"]:
        return "LITERAL", Constant(DynareDate(found["date"])), found.end()
    if found["number"]:
        return "LITERAL", literals.number(found["number"]), found.end()
    if found["quoted"]:
        return "LITERAL", literals.quoted(found["quoted"]), found.end()
    if name := found["name"]:
        return "end" if name == "end" and in_brackets and previous != "." else "NAME", name, found.end()
    symbol = _OCTAVE_SPELLINGS.get(found["symbol"], found["symbol"])
    plain = symbol == "[" and _PLAIN_MATRIX.match(found.string, found.end() - 1)
    if plain and (constant := literals.plain_matrix(plain[0])):
        return "LITERAL", constant, plain.end()
    if symbol == "~" and _LIST_GOES_ON.match(found.string, found.end()):
        return "PLACEHOLDER", symbol, found.end()
    return symbol, symbol, found.end()


def _starts_operand(kind: str, text: str, end: int) -> bool:
    # [a -b] has two elements, and [a - b] one.
    return kind in _OPERAND_STARTS or (kind in ("+", "-") and not text[end : end + 1].isspace())


def _context(bracket: str, previous: str) -> str:
    if bracket == "(":
        return "parameters" if previous == "@" else "index"
    return "index" if bracket == "{" and previous in OPERAND_ENDS else bracket
