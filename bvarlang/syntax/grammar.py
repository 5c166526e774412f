"""Loads a Lark grammar, and runs it over a fragment of text."""

from __future__ import annotations

from functools import cache
from importlib.resources import files
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput


@cache
def load_grammar(name: str, starts: tuple[str, ...]) -> Lark:
    text = files("bvarlang.grammar").joinpath(name).read_text(encoding="utf-8")
    return Lark(text, parser="lalr", start=list(starts))


def stopping_place(error: UnexpectedInput, text: str) -> int:
    """The index in `text` of what the grammar could not take."""
    token = getattr(error, "token", None)
    if token is not None and token.type == "$END":
        return len(text.rstrip())
    return error.pos_in_stream or 0


def build(tree: Tree[Token], builder: object) -> Any:
    """Call the builder's method for each rule on its children's results, leaves first, without recursion."""
    results: list[Any] = []
    pending: list[tuple[Any, bool]] = [(tree, False)]
    while pending:
        node, ready = pending.pop()
        if not isinstance(node, Tree):
            results.append(node)
        elif ready:
            first = len(results) - len(node.children)
            results[first:] = [getattr(builder, node.data)(*results[first:])]
        else:
            pending.append((node, True))
            pending += [(child, False) for child in reversed(node.children)]
    return results[0]
