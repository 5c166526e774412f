"""Where a statement or a passed-over block ends, even when its `;` or `end;` is missing."""

from __future__ import annotations

import re
from collections.abc import Callable, Container

from bvarlang.common import limits
from bvarlang.common.errors import BvarError, Position
from bvarlang.common.records import dataclass
from bvarlang.syntax import lexical
from bvarlang.syntax.keywords import COMMANDS, DSGE_BLOCKS, ESSENTIAL
from bvarlang.syntax.source import Fragment, SourceText, too_deep

_WRAPPED_LABEL = r"(?<=[= ])'[^';]{1,500}+'(?=\s*+[,)])"
_TOKEN = re.compile(
    rf"(?P<comment>{lexical.COMMENT}|\.\.\.(?=\s|%|//)[^\n]*+)"
    rf"|(?P<quoted>{lexical.QUOTED}|{_WRAPPED_LABEL})|\$[^$\n]*+\$|(?P<word>\w+)|[<>=!~]=|\S"
)
_BLOCK_TOKEN = re.compile(rf"(?P<comment>{lexical.COMMENT})|{lexical.QUOTED}|(?P<word>\w+)")
_OPERATORS = frozenset("=+-*/\\^.")
_BLOCK_HEADER = re.compile(r"[ \t]*+(?:\([\w\s,=]*+\)[ \t]*+)?;")

# The words that end an unfinished statement or block wherever they stand.
GUARDED = ESSENTIAL | {"options_"}

# Whether a word at the start of a line, after what could be a whole statement, begins the next one.
Begins = Callable[[re.Match[str]], bool]


@dataclass(frozen=True)
class Cut:
    """A statement with its comments blanked. It ends in `;`, supplied if `fault` says that it was missing."""

    fragment: Fragment
    end: int  # where the next statement may begin
    fault: BvarError | None
    unbalanced: bool  # the fault is about its brackets
    assigns: bool  # it has `=` outside brackets


def missing_semicolon(position: Position) -> BvarError:
    return BvarError("a ; is missing at the end of this statement", position, "Add the semicolon.")


def missing_end(keyword: str, position: Position, before: Position | None) -> BvarError:
    place = f"before line {before.line}" if before else "after its last line"
    if before and before.file != position.file:
        place += f" of {before.file}"
    return BvarError(f"the {keyword} block has no end;", position, f"Add end; {place}.")


def cut_statement(source: SourceText, start: int, begins: Begins, declared: Container[str]) -> Cut:
    """The statement at `start`, up to its `;` or else to where the next one plainly begins."""
    return _Cutter(source, start, begins, declared).cut()


class _Cutter:
    def __init__(self, source: SourceText, start: int, begins: Begins, declared: Container[str]) -> None:
        self.source = source
        self.start = start
        self.begins = begins
        self.declared = declared
        self.parts: list[str] = []
        self.brackets: list[int] = []  # the offsets of those that are open
        self.too_deep_at: int | None = None
        self.assigns = False
        self.previous = ""
        self.previous_end = start
        # For the latest line that began outside brackets: the end of the line before it, and its start.
        self.line_break: tuple[int, int] | None = None

    def cut(self) -> Cut:
        text, done = self.source.text, self.start
        for token in _TOKEN.finditer(text, self.start):
            tidy = self._tidy(token)
            self.parts += [lexical.plain(text[done : token.start()]), tidy]
            done = token.end()
            if not tidy.isspace() and (cut := self._take(token, tidy)):
                return cut
        return self._unfinished(self.previous_end, len(text))

    def _tidy(self, token: re.Match[str]) -> str:
        if token.lastgroup == "comment":
            lexical.require_closed(token[0], self.source, token.start())
            return " " * len(token[0])
        if token.lastgroup == "quoted":
            return lexical.plain_quotes(token[0]).replace("\n", " ")
        return lexical.plain(token[0])

    def _take(self, token: re.Match[str], tidy: str) -> Cut | None:
        new_line = self.source.text.find("\n", self.previous_end, token.start()) >= 0
        if new_line and not self.brackets and token.lastgroup == "word":
            self.line_break = self.previous_end, token.start()
        if token.lastgroup == "word" and self.previous and self._begins_statement(token, new_line):
            return self._unfinished(self.previous_end, token.start())
        if tidy == ";" and not (self.brackets and self.source.text[self.brackets[-1]] == "["):
            return self._finished(token.start(), token.end(), self._bracket_fault())
        if tidy == "=" and not self.brackets:
            if self.line_break:
                return self._unfinished(*self.line_break)
            self.assigns = True
        elif tidy in ("(", "["):
            self.brackets.append(token.start())
            if len(self.brackets) > limits.NESTING_LEVELS:
                self.too_deep_at = self.too_deep_at or token.start()
        elif tidy in (")", "]") and self.brackets:
            self.brackets.pop()
        self.previous, self.previous_end = tidy, token.end()
        return None

    def _begins_statement(self, word: re.Match[str], new_line: bool) -> bool:
        lowered = "" if word[0] in self.declared else word[0].lower()
        if self.brackets:
            # A data file may be called bvar_data.
            return new_line and lowered in (COMMANDS if self.previous == "=" else GUARDED)
        if lowered in GUARDED or lowered == "end":
            return new_line or self.previous not in _OPERATORS
        return new_line and self.previous not in _OPERATORS and self.begins(word)

    def _bracket_fault(self) -> BvarError | None:
        if self.too_deep_at:
            return too_deep("brackets", self.source.position(self.too_deep_at))
        if not self.brackets:
            return None
        opening = self.source.text[self.brackets[-1]]
        closing = ")" if opening == "(" else "]"
        return BvarError(
            f"this {opening} is never closed",
            self.source.position(self.brackets[-1]),
            f"Add the {closing} that closes it. Text that holds ; or % goes between a pair of quotes.",
        )

    def _unfinished(self, stop: int, end: int) -> Cut:
        fault = self._bracket_fault() or missing_semicolon(self.source.position(stop))
        return self._finished(stop, end, fault)

    def _finished(self, stop: int, end: int, fault: BvarError | None) -> Cut:
        text = "".join(self.parts)[: stop - self.start] + ";"
        unbalanced = bool(self.brackets or self.too_deep_at)
        return Cut(Fragment(text, self.start, self.source), end, fault, unbalanced, self.assigns)


def past_semicolon(source: SourceText, start: int) -> tuple[int, BvarError | None]:
    """Past the `;` that must come next, or else `start` and the fault."""
    after = lexical.skip_gap(source, start)
    if source.text.startswith(";", after):
        return after + 1, None
    return start, missing_semicolon(source.position(start))


def skip_block(
    source: SourceText, start: int, keyword: str, position: Position, declared: Container[str]
) -> tuple[int, BvarError | None]:
    """Past the block whose lines begin at `start`, and the fault if it is not closed."""
    text = source.text
    for token in _BLOCK_TOKEN.finditer(text, start):
        if token.lastgroup == "comment":
            lexical.require_closed(token[0], source, token.start())
        if token.lastgroup != "word" or token[0] in declared:
            continue
        word = token[0].lower()
        if word == "end":
            end, fault = past_semicolon(source, token.end())
            if not fault or _follows_statement(text, token.start()):
                return end, fault
        elif word in ESSENTIAL or _ends_block(word, token):
            return token.start(), missing_end(keyword, position, source.position(token.start()))
    return len(text), missing_end(keyword, position, None)


def _ends_block(word: str, token: re.Match[str]) -> bool:
    """Whether an `options_` line or another block begins here."""
    opens = word == "options_" or (word in DSGE_BLOCKS and _BLOCK_HEADER.match(token.string, token.end()))
    return bool(opens) and _follows_statement(token.string, token.start())


def _follows_statement(text: str, offset: int) -> bool:
    while text[offset - 1] in " \t":
        offset -= 1
    return text[offset - 1] in ";\n"
