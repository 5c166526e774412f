"""Loads a Lark grammar, and runs it over a fragment of text."""

from __future__ import annotations

import re
import unicodedata
from functools import cache
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput

from bvarlang.common.resources import bundled, cache_file

_FOUND = re.compile(r"""'[^'\n]{0,30}'|"[^"\n]{0,30}"|[\w.]{1,30}|\S""")


@cache
def load_grammar(name: str, starts: tuple[str, ...]) -> Lark:
    text = bundled("grammar").joinpath(name).read_text(encoding="utf-8")
    return Lark(text, parser="lalr", start=list(starts), cache=cache_file(f"{name}-{starts[0]}"))


def stopping_place(error: UnexpectedInput, text: str) -> int:
    """The index in `text` of what the grammar could not take."""
    token = getattr(error, "token", None)
    if token is not None and token.type == "$END":
        return len(text.rstrip())
    return error.pos_in_stream or 0


def found_at(text: str, index: int) -> str:
    """The word, quoted text or character at `index`; nothing at the end of the text."""
    return match[0] if (match := _FOUND.match(text, index)) else ""


def out_of_place(found: str) -> str:
    """The message for it. A character that may be invisible or look like another is named."""
    if len(found) > 1 or (found.isascii() and found.isprintable()):
        shown = found if found[0] in "'\"" else f"'{found}'"
    else:
        shown = f"the character U+{ord(found):04X} ({unicodedata.name(found, 'unprintable').lower()})"
    return f"{shown} does not belong here"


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
