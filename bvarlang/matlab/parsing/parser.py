"""Parses tokens into syntax nodes, following grammar/matlab.lark."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import Any

import lark

from bvarlang.common.resources import bundled, cache_file
from bvarlang.matlab.parsing import tree
from bvarlang.matlab.parsing.tokens import Token
from bvarlang.matlab.parsing.tree import Node

_STRING_OBJECTS = "MATLAB and Octave join text in double quotes in different ways"


def parse(tokens: Iterable[Token], rule: str) -> Any:
    """What the rule `statement`, `loop` or `formula` makes of the tokens; None if they do not fit it."""
    grammar, terminals = _grammar()
    parser = grammar.parse_interactive("", start=rule)
    try:
        for token in tokens:
            # Lark's tokens are strings, which a large matrix is not turned into.
            fed = lark.Token(terminals.get(token.kind, token.kind), token.kind)
            fed.value = token.value
            parser.feed_token(fed)
        return parser.feed_eof()
    except lark.UnexpectedInput:
        return None


@cache
def _grammar() -> tuple[lark.Lark, dict[str, str]]:
    source = bundled("grammar").joinpath("matlab.lark").read_text(encoding="utf-8")
    rules = ["statement", "loop", "formula"]
    grammar = lark.Lark(
        source,
        parser="lalr",
        lexer="basic",
        start=rules,
        transformer=_Builder(),
        cache=cache_file("matlab.lark"),
    )
    return grammar, {terminal.pattern.value: terminal.name for terminal in grammar.terminals}


def _double_quoted(node: Node) -> bool:
    return isinstance(node, tree.Constant) and node.double_quoted


class _Builder(lark.Transformer[Any, Any]):
    def statement(self, children: list[Any]) -> list[Any]:
        return children

    arguments = row = statement

    def formula(self, children: list[Any]) -> Node:
        return children[0]

    def loop(self, children: list[Any]) -> tuple[str, Node]:
        return children[0].value, children[1]

    def literal(self, children: list[Any]) -> Any:
        return children[0].value

    assigner = literal

    def name(self, children: list[Any]) -> Node:
        return tree.Name(children[0].value)

    def end(self, _: list[Any]) -> Node:
        return tree.Marker("end")

    def colon(self, _: list[Any]) -> Node:
        return tree.Marker(":")

    def placeholder(self, _: list[Any]) -> Node:
        return tree.Marker("~")

    def parameters(self, children: list[Any]) -> tuple[str, ...]:
        return tuple(child.value for child in children)

    def anonymous(self, children: list[Any]) -> Node:
        return tree.Anonymous(*children)

    def handle(self, children: list[Any]) -> Node:
        return tree.Handle(children[0].value)

    def power(self, children: list[Any]) -> Node:
        rest: list[tuple[str, Node]] = []
        for child in children[1:]:
            if isinstance(child, lark.Token):
                rest.append((child.value, None))
            else:
                rest[-1] = (rest[-1][0], child)
        return tree.Chain(children[0], rest)

    either = both = union = intersection = comparison = product = power

    def sum(self, children: list[Any]) -> Node:
        chain = self.power(children)
        return tree.Opaque(_STRING_OBJECTS, [chain]) if any(map(_double_quoted, children)) else chain

    def range(self, children: list[Any]) -> Node:
        if len(children) > 3:
            return tree.Opaque("a range has more than three parts", children)
        step = children[1] if len(children) == 3 else tree.Constant(1.0)
        return tree.Range(children[0], step, children[-1])

    def signed(self, children: list[Any]) -> Node:
        return tree.Prefixed([child.value for child in children[:-1]], children[-1])

    exponent = signed

    def access(self, children: list[Any]) -> Node:
        return tree.Access(children[0], children[1:])

    def parentheses(self, children: list[Any]) -> tree.AccessStep:
        return tree.AccessStep("(", children[0])

    def braces(self, children: list[Any]) -> tree.AccessStep:
        return tree.AccessStep("{", children[0])

    def field(self, children: list[Any]) -> tree.AccessStep:
        return tree.AccessStep(".", [], children[0].value)

    def dynamic_field(self, children: list[Any]) -> tree.AccessStep:
        return tree.AccessStep(".", children)

    def rows(self, children: list[Any]) -> list[list[Node]]:
        return [row for row in children if row]

    def matrix(self, children: list[Any]) -> Node:
        elements = [element for row in children[0] for element in row]
        if len(elements) > 1 and all(map(_double_quoted, elements)):
            return tree.Opaque(_STRING_OBJECTS, [])
        return tree.Brackets(children[0], cells=False)

    def cells(self, children: list[Any]) -> Node:
        return tree.Brackets(children[0], cells=True)
