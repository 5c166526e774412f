"""Parses the text of one statement or expression. Text that does not parse becomes an `Opaque` node."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import Any

from bvarlang.matlab.arrays.values import chars
from bvarlang.matlab.parsing import literals, tree
from bvarlang.matlab.parsing.pieces import QUOTED, Piece
from bvarlang.matlab.parsing.tokens import NAME, OPERAND_ENDS, Token, tokens
from bvarlang.matlab.parsing.tree import AccessStep, Node, Simple, Target

_DOTTED = rf"{NAME}(?:\.{NAME})*+"
_PLAIN_ASSIGNMENT = re.compile(
    rf"({_DOTTED})\s*=\s*(?:(?P<number>-?{literals.NUMBER})|(?P<quoted>{QUOTED})"
    rf"|(?P<matrix>{literals.PLAIN_MATRIX})(?P<turned>')?|(?P<table>{NAME})\(:, *(?P<column>[0-9]+)\))"
)
# `hold on` and `save -ascii x`, but not `x = 1`, `disp (x)` or `a - b`.
_WORD_SYNTAX = re.compile(rf"({NAME})[ \t]++(?![=(]|[-+*/\\^<>&|~!.:=]++\s|[-+*/^]=)(.+)", re.DOTALL)
_WORD = re.compile(rf"({QUOTED})|\S+")
_INCREMENT = re.compile(rf"({_DOTTED})\s*(\+\+|--)|(\+\+|--)\s*({_DOTTED})")
_ASSIGNERS = ("=", "+=", "-=", "*=", "/=", "^=")
_UNREADABLE = "its line is not MATLAB that bvarlang reads"


def statement(piece: Piece) -> Simple:
    text = piece.text
    targets, value = _plain_assignment(text) or _words(text) or _parsed(text) or _unreadable(text)
    return Simple(targets, value, piece.shown, text[:200], piece.position)


def expression(text: str) -> Node:
    if re.fullmatch(NAME, text):
        return tree.Name(text)
    return _parse(text, "formula") or _opaque(text)


def loop_header(text: str) -> tuple[str, Node]:
    """The variable and the values of `for`."""
    variable = re.search(NAME, text)
    return _parse(text, "loop") or (variable[0] if variable else "ans", _opaque(text))


def end_of_header(text: str) -> int:
    """Where the statement begins in `if (x > 0) y = 1`, which has no comma to part it from the test."""
    previous = ""
    for token in tokens(text):
        if token.depth == 0 and previous in OPERAND_ENDS and token.kind in ("NAME", "["):
            return token.offset
        previous = token.kind if token.depth == 0 else ""
    return len(text)


def _parse(text: str, rule: str) -> Any:
    # A script of plain numbers gets by without building the parser.
    from bvarlang.matlab.parsing.parser import parse

    return parse(tokens(text), rule)


def _dotted_target(text: str) -> Target:
    name, *fields = text.split(".")
    return Target(name, [AccessStep(".", [], field) for field in fields])


def _plain_assignment(text: str) -> tuple[list[Target], Node] | None:
    found = _PLAIN_ASSIGNMENT.fullmatch(text)
    if not found:
        return None
    value: Node
    if found["number"]:
        value = literals.number(found["number"])
    elif found["quoted"]:
        value = literals.quoted(found["quoted"])
    elif found["table"]:
        column = AccessStep("(", [tree.Marker(":"), literals.number(found["column"])])
        value = tree.Access(tree.Name(found["table"]), [column])
    elif (value := literals.plain_matrix(found["matrix"])) is None:
        return None
    return [_dotted_target(found[1])], tree.Chain(value, [("'", None)]) if found["turned"] else value


def _words(text: str) -> tuple[list[Target], Node] | None:
    if text.startswith("!"):
        return [], tree.Name("!")
    if re.fullmatch(NAME, text):
        return [], tree.Name(text)
    found = _WORD_SYNTAX.fullmatch(text)
    if not found or _INCREMENT.fullmatch(text) or re.match(r"[.{].*=", found[2]):
        return None
    words = [literals.quoted(w[1]) if w[1] else tree.Constant(chars(w[0])) for w in _WORD.finditer(found[2])]
    return [], tree.Words(tree.Name(found[1]), words)


def _parsed(text: str) -> tuple[list[Target], Node] | None:
    if found := _INCREMENT.fullmatch(text):
        text = f"{found[1] or found[4]} {(found[2] or found[3])[0]}= 1"
    parts = _parse(text, "statement")
    if parts is None or len(parts) == 1:
        return parts and ([], parts[0])
    left, assigner, value = parts
    several = isinstance(left, tree.Brackets) and not left.cells and len(left.rows) == 1
    targets = [_target(node) for node in (left.rows[0] if several else [left])]
    if assigner != "=":
        value = tree.Chain(left, [(assigner[0], value)])
    return None if None in targets else ([target for target in targets if target], value)


def _target(node: Node) -> Target | None:
    if isinstance(node, tree.Marker) and node.symbol == "~":
        return Target("~", [])
    base, steps = node if isinstance(node, tree.Access) else (node, [])
    return Target(base.name, steps) if isinstance(base, tree.Name) else None


def _variables(found: list[Token]) -> list[Token]:
    """The names that are not fields."""
    start = Token("", "", 0, 0)
    return [
        token for before, token in pairwise([start, *found]) if token.kind == "NAME" and before.kind != "."
    ]


def _opaque(text: str) -> Node:
    return tree.Opaque(_UNREADABLE, [tree.Name(token.value) for token in _variables(list(tokens(text)))])


def _unreadable(text: str) -> tuple[list[Target], Node]:
    """Whatever stands before an equals sign is taken to be assigned."""
    found = list(tokens(text))
    signs = [token.offset for token in found if token.kind in _ASSIGNERS and token.depth == 0]
    end = signs[-1] if signs else len(text) * text.endswith(("++", "--"))
    depth = int(text.startswith("["))
    names = [token for token in _variables(found) if token.offset < end and token.depth <= depth]
    dotted = [re.compile(_DOTTED).match(text, token.offset) for token in names]
    return [_dotted_target(path[0]) for path in dotted if path], _opaque(text)
