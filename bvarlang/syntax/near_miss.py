"""Tells a misspelt keyword from the name of a user's own MATLAB function."""

from __future__ import annotations

import re

from bvarlang.errors import nearest
from bvarlang.syntax.keywords import BLOCKS, COMMANDS, STICKY_OPTIONS

_CLOSE, _LOOSE = 0.85, 0.7
_SHORTEST = 4

# What follows the first word, on its line.
_LAGS = re.compile(r"\s*+(?:\(.*\)\s*+)?(?:\d+|best)\b[\w\s,]*+(?:;|$)")
_OPTIONS = re.compile(r"\s*+\(\s*+(?:\w++\s*+,\s*+)*+(?:\w++\s*+=(?!=)|$)")
_CALL = re.compile(r"\s*+\(\s*+(?:\d+|best)\s*+(?:,\s*+'\w*+'\s*+)?\)")
_NOTHING = re.compile(r"\s*+;")
_NAMES = re.compile(r"\s++[^\W\d][\w\s,]*+(?:;|$)")


def intended_keyword(word: str, rest: str) -> str | None:
    """The keyword that `word` was meant to be, given the `rest` of its line, which assigns nothing."""
    word = word.lower()
    if word == "bvar" and (second := re.match(r"[\s.-]++(\w+)", rest)):
        return nearest(f"bvar_{second[1]}", COMMANDS + BLOCKS, _CLOSE)
    if len(word) < _SHORTEST:
        return None
    ours = word.startswith("bvar")
    if _LAGS.match(rest):
        return nearest(word, COMMANDS, 0 if ours else _CLOSE) or _without_prefix(word)
    if _OPTIONS.match(rest):
        return nearest(word, [*COMMANDS, *STICKY_OPTIONS], _LOOSE if ours else _CLOSE)
    if ours:
        return nearest(word, COMMANDS + BLOCKS, _CLOSE)
    if _CALL.match(rest):
        return nearest(word, COMMANDS, _CLOSE)
    if _NOTHING.match(rest):
        return None if word.endswith("var_data") else nearest(word, BLOCKS, _CLOSE) or _without_prefix(word)
    return nearest(word, ["varobs"], 0.8) if _NAMES.match(rest) else None


def _without_prefix(word: str) -> str | None:
    keyword = f"bvar_{word}"
    return keyword if keyword in COMMANDS or keyword.endswith("_restrictions") and keyword in BLOCKS else None
