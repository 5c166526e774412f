"""Where a line of MATLAB ends, and its text without comments."""

from __future__ import annotations

import re

from bvarlang.common.records import dataclass
from bvarlang.syntax import lexical
from bvarlang.syntax.keywords import COMMANDS, DECLARATIONS, ESSENTIAL, OTHER_VAR_STATEMENTS, PLAUSIBLE_NAMES
from bvarlang.syntax.source import SourceText

_TOKEN = re.compile(
    rf"(?P<comment>{lexical.COMMENT}|@?#[^\n]*+)|(?P<continuation>\.\.\.[^\n]*+\n?)"
    rf"|(?P<quoted>{lexical.QUOTED})|(?P<word>\w+)|[<>=!~]=|\S|\n"
)
_ASSIGNED = re.compile(r"[ \t]*+(?:[-+*/]?=(?!=)|\.[^\W\d]|\.\(|\{)")
_ARGUMENTS = re.compile(r"[ \t]*+[(\w]")
_NAME_FOLLOWS = re.compile(r"[ \t]++[^\W\d]")
_OPTION_FOLLOWS = re.compile(r"\s*+\([\w\s,]*+=(?!=)")
_SEMICOLON = re.compile(r"[ \t]*+;")
_OPERATORS = frozenset("=+-*/\\^.@&|~<>:")


@dataclass(frozen=True)
class NativeLine:
    text: str
    end: int  # where the next statement may begin
    depth: int  # brackets left open, as by one row of a matrix
    assigns: bool  # its first statement is an assignment
    directive: int | None  # the offset of an `@#` that the macro processor did not take


def is_variable(text: str, after_word: int) -> bool:
    """Whether the word that ends at `after_word` is used as a MATLAB variable: `x = `, `x.a`, `x{`."""
    return _ASSIGNED.match(text, after_word) is not None


def cut_line(source: SourceText, start: int, depth: int, verbatim: bool) -> NativeLine:
    """The line at `start`, up to any statement of ours on it, or to the `end;` of a verbatim block."""
    text = source.text
    parts: list[str] = []
    done, previous, first_statement, assigns = start, "", True, False
    end, directive = len(text), None
    for token in _TOKEN.finditer(text, start):
        kind = token.lastgroup
        if token[0] == "\n" or (
            kind == "word" and previous and not depth and _interrupts(token, previous, verbatim)
        ):
            end = token.start()
            break
        if token[0].startswith("@#"):
            directive = token.start()
        tidy = _tidy(token, source)
        parts += [lexical.plain(text[done : token.start()]), tidy]
        done = token.end()
        if tidy in ("(", "[", "{"):
            depth += 1
        elif tidy in (")", "]", "}"):
            depth = max(depth - 1, 0)
        elif not depth and first_statement:
            assigns = assigns or tidy == "="
            first_statement = tidy not in (";", ",")
        previous = tidy.strip() or previous
    return NativeLine("".join(parts).strip(), end, depth, assigns, directive)


def _tidy(token: re.Match[str], source: SourceText) -> str:
    if token.lastgroup in ("comment", "continuation"):
        lexical.require_closed(token[0], source, token.start())
        return " "
    return lexical.plain_quotes(token[0]) if token.lastgroup == "quoted" else lexical.plain(token[0])


def _interrupts(token: re.Match[str], previous: str, verbatim: bool) -> bool:
    word, text, after = token[0].lower(), token.string, token.end()
    if word == "end":
        return verbatim and _SEMICOLON.match(text, after) is not None
    if previous in _OPERATORS or is_variable(text, after):
        return False
    if previous not in (";", ","):
        # As in `if tight bvar_density 2; end`, but not `help bvar_density`.
        return word in COMMANDS and _ARGUMENTS.match(text, after) is not None
    if word.startswith("bvar"):
        return True  # it may be a misspelt command
    if verbatim:
        return False
    if word in OTHER_VAR_STATEMENTS:
        return word not in PLAUSIBLE_NAMES or _OPTION_FOLLOWS.match(text, after) is not None
    return word in ESSENTIAL or (word in DECLARATIONS and _NAME_FOLLOWS.match(text, after) is not None)
