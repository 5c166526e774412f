"""Numbers, quoted text and matrices of plain numbers, which need no grammar."""

from __future__ import annotations

import re

import numpy as np

from bvarlang.common.errors import counted
from bvarlang.matlab.arrays.values import allow, chars, tidy
from bvarlang.matlab.parsing.tree import Constant, Ragged

# The point of `1./x` belongs to the operator.
NUMBER = r"(?:[0-9]++(?:\.(?![*/\\^'])[0-9]*+)?|\.[0-9]++)(?:[eEdD][+-]?[0-9]++)?"
PLAIN_MATRIX = r"\[(?:[0-9.eEdD+\-,; \t\n]++|NaN|nan|Inf|inf)*+\]"
PLAIN_ROWS = r"(?:(?:[0-9.eEdD+\-, \t]++|NaN|Inf)*+[;\n]){2,100}"
_WORDS = ("NaN", "nan", "Inf", "inf")
_SHORT = 200
_STRAY_COMMA = re.compile(r",[ \t]*+,")
_ESCAPE = re.compile(r"\\(x[0-9a-fA-F]{1,2}|[0-7]{1,3}|.)", re.DOTALL)
_ESCAPED = dict(zip("abfnrtv\\'\"", "\a\b\f\n\r\t\v\\'\"", strict=True))


def number(source: str) -> Constant:
    return Constant(float(source.lower().replace("d", "e")))


def quoted(source: str) -> Constant:
    quote = source[0]
    content = source[1:-1].replace(quote * 2, quote)
    if quote == "'":
        return Constant(chars(content))
    return Constant(chars(unescaped(content)), double_quoted=True)


def unescaped(source: str) -> str:
    def meaning(found: re.Match[str]) -> str:
        code = found[1]
        if code[0] in "01234567":
            return chr(int(code, 8))
        return chr(int(code[1:], 16)) if len(code) > 1 else _ESCAPED.get(code, found[0])

    return _ESCAPE.sub(meaning, source)


def plain_matrix(source: str) -> Constant | Ragged | None:
    """The value of text that matches PLAIN_MATRIX, or None if it takes the grammar, as `[1 - 2]` does."""
    words = frozenset(word for word in _WORDS if word in source)
    if (words and len(source) < _SHORT) or _STRAY_COMMA.search(source):
        return None
    body = source[1:-1].replace(",", " ").replace(";", "\n").replace("d", "e").replace("D", "e")
    lines = [line for line in body.split("\n") if line and not line.isspace()]
    if not lines:
        return Constant(np.zeros((0, 0)))
    allow((len(lines), len(lines[0].split())))
    try:
        return Constant(tidy(np.loadtxt(lines, ndmin=2, comments=None)), words)
    except ValueError:
        return _ragged(lines)


def _ragged(lines: list[str]) -> Ragged | None:
    width = len(lines[0].split())
    row, items = next(
        ((k, line.split()) for k, line in enumerate(lines, 1) if len(line.split()) != width), (0, [])
    )
    if not row or not all(re.fullmatch(rf"[+-]?(?:{NUMBER}|\w+)", item) for item in lines[0].split() + items):
        return None
    start = " ".join(items[:3])
    return Ragged(
        f"row {row:,} (`{start}`...) has {counted(len(items), 'value')}, but the first has {width:,}"
    )
