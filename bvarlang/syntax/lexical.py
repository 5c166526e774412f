"""Comments, quotes and blanks, as every part of the scanner sees them."""

from __future__ import annotations

import re
from dataclasses import replace

from bvarlang.common.errors import BvarError, Message, Notify
from bvarlang.syntax.source import SourceText

_INVISIBLE = "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"
_ODD_SPACES = "\f\v\u0085\u00a0\u2002\u2003\u2007\u2009\u200a\u2028\u2029\u202f\u3000"
_DASHES = "\u2010\u2011\u2013\u2212"
BLANKS = _INVISIBLE + _ODD_SPACES
# What word processors and PDF viewers put in place of a space, a minus or a transpose.
_PLAIN = str.maketrans(BLANKS + _DASHES + "’∗", " " * len(BLANKS) + "-" * len(_DASHES) + "'*")

COMMENT = r"(?:%|//)[^\n]*+|/\*(?s:.*?)(?:\*/|\Z)"
# A quote that touches a name or a closing bracket is MATLAB's transpose.
QUOTED = (
    r"""(?<![\w)\]}.'’])(?:'(?:[^'\n]++|'')*+'|[‘’](?:[^‘’'\n]++|’(?=\w))*[‘’'])"""
    r"""|"(?:[^"\n]++|"")*+"|[“”„][^“”„"\n]*+[“”"]"""
)
WORD = re.compile(r"[^\W\d]\w*")

_GAP = re.compile(rf"[\s{_INVISIBLE}]*+({COMMENT})?")
_CHANGES_RESULTS = r"(?im)^[ \t]*+(?:bvar_|options_\.|varobs\b|estimation\b|\w++ *+=.*;)"
_BLOCK_COMMENT_MARK = re.compile(r"^[ \t]*+%([{}])[ \t]*+$", re.MULTILINE)


def plain(code: str) -> str:
    """Text from outside quotes, with typographic characters replaced one for one."""
    return code if code.isascii() else code.translate(_PLAIN)


def plain_quotes(quoted: str) -> str:
    """Quoted text between straight quotes."""
    quote = "'" if quoted[0] in "'‘’" else '"'
    return quote + quoted[1:-1] + quote


def tidied(code: str) -> str:
    """Text that has no comments, with plain characters outside its quotes, and straight quotes."""
    parts = re.split(f"({QUOTED})", code)
    return "".join(plain_quotes(part) if index % 2 else plain(part) for index, part in enumerate(parts))


def unquoted(quoted: str) -> str:
    return quoted[1:-1].replace(quoted[0] * 2, quoted[0])


def require_closed(comment: str, source: SourceText, offset: int) -> None:
    if comment.startswith("/*") and not comment.endswith("*/", 2):
        raise UnclosedComment("this comment is never closed", source.position(offset), "End it with */.")


class UnclosedComment(BvarError):
    """A fault after which nothing is left to read."""


def skip_gap(source: SourceText, offset: int) -> int:
    """The offset of the next character that is neither blank nor in a comment."""
    while (gap := _GAP.match(source.text, offset)) and gap[1]:
        require_closed(gap[1], source, gap.start(1))
        offset = gap.end()
    return gap.end() if gap else offset


def without_block_comments(source: SourceText, notify: Notify) -> SourceText:
    """Blank MATLAB's `%{ ... %}` comments, whose marks stand alone on their lines and nest."""
    if "%{" not in source.text:
        return source
    parts, done = [], 0
    for start, end in _block_comments(source.text):
        if re.search(_CHANGES_RESULTS, source.text[start:end]):
            text = "the statements between %{ and %} are left out, as in MATLAB; Dynare would run them"
            notify(Message("warning", text, source.position(start)))
        parts += [source.text[done:start], " " * (end - start)]
        done = end
    return replace(source, text="".join([*parts, source.text[done:]]))


def _block_comments(text: str) -> list[tuple[int, int]]:
    opened: list[int] = []
    spans: list[tuple[int, int]] = []
    for mark in _BLOCK_COMMENT_MARK.finditer(text):
        if mark[1] == "{":
            opened.append(mark.start())
        elif opened:
            start = opened.pop()
            while spans and spans[-1][0] > start:
                spans.pop()
            spans.append((start, mark.end()))
    return spans
