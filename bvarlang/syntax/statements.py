"""Reads a model file statement by statement, telling each kind by its first word."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable
from contextlib import suppress

from bvarlang.errors import BvarError, Position
from bvarlang.syntax import blocks, dsge, keywords, lexical, matlab_lines, nodes, scanner
from bvarlang.syntax.builder import one_line
from bvarlang.syntax.near_miss import intended_keyword
from bvarlang.syntax.rules import parse_rule
from bvarlang.syntax.source import Fragment, Source

MOST_FAULTS = 100

_ONLY_KEYWORDS = keywords.KEYWORDS - keywords.PLAUSIBLE_NAMES
# `(4)`, `(best)` or `(4, 'Cholesky')`; and the start of a call that is not so plain.
_CALL = re.compile(rf"\s*+\(\s*+[-+]?(?P<lags>[\w.]++)\s*+(?:,\s*+(?P<scheme>{lexical.QUOTED})\s*+)?\)")
_OTHER_CALL = re.compile(r"\s*+\(\s*+[0-9]")
_CALL_END = re.compile(r"[^\S\n]*+(?:[;,]|(?=\n|\Z|%|//|/\*|end\b))")
_LAGS = re.compile(r"[0-9]|best\s*+;", re.IGNORECASE)
# `alpha.prior(...)`, `std(e).options(...)`, `[a, b].prior(...)`.
_ESTIMATED_PARAMETER = re.compile(
    r"(?:(?:std|corr)\s*+\([\w\s,]*+\)|\[[\w\s,]*+\]|(?P<name>\w++))(?:\.\w++(?=\.))?"
    r"\.(?P<keyword>prior|options|subsamples)\s*+[(=]",
    re.IGNORECASE,
)
_SCALAR_ASSIGNMENT = re.compile(r"\s*+=[^\n;\[{]*+(?![\[{])")


class _TooManyFaults(Exception):
    pass


def read_statements(
    source: Source, declared: Iterable[str]
) -> tuple[tuple[nodes.Statement, ...], tuple[BvarError, ...]]:
    """The statements that parse, and the faults of the others."""
    reader = _Reader(source, set(declared))
    with suppress(_TooManyFaults):
        reader.read()
    return tuple(reader.statements), tuple(reader.faults)


class _Reader:
    """Each method that reads moves `offset` past its statement before it can raise a fault."""

    def __init__(self, source: Source, declared: set[str]) -> None:
        self.source = source
        self.text = source.text
        self.declared = declared
        self.statements: list[nodes.Statement] = []
        self.faults: list[BvarError] = []
        self.offset = 0
        self.matlab_variables: set[str] = set()
        self.matlab_depth = 0  # brackets that the MATLAB line before left open
        self.verbatim: Position | None = None  # of the verbatim block that is open

    def read(self) -> None:
        while self.offset < len(self.text):
            try:
                self.offset = lexical.skip_gap(self.source, self.offset)
                if self.offset < len(self.text):
                    self._statement()
            except lexical.UnclosedComment as fault:
                return self._report(fault)
            except BvarError as fault:
                self._report(fault)
        if self.verbatim:
            self._report(scanner.missing_end("verbatim", self.verbatim, None))
        return None

    def _report(self, fault: BvarError | None) -> None:
        if fault and len(self.faults) == MOST_FAULTS:
            message = f"there are more than {MOST_FAULTS} faults, so the file was not read past here"
            self.faults.append(BvarError(message, fault.position, "Check that this is a model file."))
            raise _TooManyFaults
        if fault:
            self.faults.append(fault)

    def _statement(self) -> None:
        first = lexical.WORD.match(self.text, self.offset)
        word, after = (first[0], first.end()) if first else ("", self.offset)
        keyword = word.lower()
        is_keyword = keyword in keywords.KEYWORDS and not matlab_lines.is_variable(self.text, after)
        if self.matlab_depth and not (is_keyword and keyword in _ONLY_KEYWORDS):
            return self._matlab("")
        self.matlab_depth = 0
        if self.text.startswith(";", self.offset):
            self.offset += 1
        elif is_keyword and keyword in keywords.COMMANDS:
            self._command(after)
        elif self.verbatim:
            self._verbatim_line(word, after)
        elif is_keyword:
            self._keyword(keyword, word)
        else:
            self._unreserved(word, after)
        return None

    def _cut(self, next_statements: Container[str] = keywords.KEYWORDS) -> scanner.Cut:
        cut = scanner.cut_statement(self.source, self.offset, next_statements, self.declared)
        self.offset = cut.end
        return cut

    def _parse(self, rule: str, cut: scanner.Cut) -> nodes.Statement:
        """A statement that lacks only its `;` is kept, so that one slip gives one fault."""
        try:
            statement = parse_rule(rule, cut.fragment)
        except BvarError as fault:
            unclosed_quote = "quote is never closed" in fault.message
            raise (fault if unclosed_quote else cut.fault or fault) from None
        self._report(cut.fault)
        self.statements.append(statement)
        return statement

    def _command(self, after: int) -> None:
        call = _CALL.match(self.text, after)
        certain = bool(_OTHER_CALL.match(self.text, after) or (call and call["scheme"]))
        end = _CALL_END.match(self.text, call.end()) if call else None
        if end and not certain and not end[0].endswith(";"):
            # In `bvar_irf(nograph)` with the lags on the next line, the word is an option.
            end = None if _LAGS.match(self.text, lexical.skip_gap(self.source, end.end())) else end
        if not end:
            self._parse("call" if certain else "command", self._cut())
            return
        start, self.offset = self.offset, end.end()
        text = lexical.tidied(self.text[start : end.start()]) + ";"
        self.statements.append(parse_rule("call", Fragment(text, start, self.source)))

    def _keyword(self, keyword: str, word: str) -> None:
        start, position = self.offset, self.source.position(self.offset)
        if keyword in keywords.BLOCKS or keyword == "verbatim":
            return self._our_block(keyword, position)
        declares = keyword in keywords.DECLARATIONS or keyword in ("varobs", "change_type")
        if word in self.matlab_variables and keyword in keywords.PLAUSIBLE_NAMES:
            return self._matlab(word)
        cut = self._cut(_ONLY_KEYWORDS if declares else keywords.KEYWORDS)
        if cut.assigns and cut.fragment.text[len(word) :].lstrip().startswith("("):
            self.offset = start  # as in `data(:, 1) = y;`
            return self._matlab(word)
        if declares:
            return self._declare(self._parse("varobs" if keyword == "varobs" else "declaration", cut))
        self._report(cut.fault)
        has_options = keyword in keywords.STICKY_OPTIONS and not cut.fault
        options = dsge.plain_options(keyword, cut.fragment) if has_options else ()
        self.statements.append(nodes.DsgeStatement(keyword, options, position))
        if keyword in keywords.DSGE_BLOCKS:
            self._dsge_block(keyword, position)
        return None

    def _declare(self, statement: nodes.Statement) -> None:
        if isinstance(statement, nodes.Declaration):
            self.declared.update(symbol.name for symbol in statement.symbols)

    def _dsge_block(self, keyword: str, position: Position) -> None:
        start = self.offset
        self.offset, fault = scanner.skip_block(self.source, start, keyword, position, self.declared)
        self._report(fault)
        body = Fragment(self.text[start : self.offset], start, self.source)
        if keyword == "model" and (symbols := dsge.variables_declared_in(body)):
            self.statements.append(nodes.Declaration("var", symbols, position))
            self._declare(self.statements[-1])

    def _our_block(self, keyword: str, position: Position) -> None:
        after = self.offset + len(keyword)
        if self.text.startswith("(", lexical.skip_gap(self.source, after)):
            self._cut()
            remedy = f"Write {keyword}; and give the options to a command."
            self._report(BvarError(f"{keyword} takes no options", position, remedy))
        else:
            self.offset, fault = scanner.past_semicolon(self.source, after)
            self._report(fault)
        if keyword == "verbatim":
            self.verbatim = position
            return
        block, self.offset = blocks.read_block(
            self.source, self.offset, keyword, position, self.declared, self._report
        )
        self.statements.append(block)

    def _verbatim_line(self, word: str, after: int) -> None:
        end, fault = scanner.past_semicolon(self.source, after) if word.lower() == "end" else (0, None)
        if end and not fault:
            self.offset, self.verbatim = end, None
        else:
            self._matlab(word)

    def _unreserved(self, word: str, after: int) -> None:
        """A statement that begins with no keyword is MATLAB, unless it is about a declared symbol."""
        estimated = _ESTIMATED_PARAMETER.match(self.text, self.offset)
        if estimated and (not estimated["name"] or word in self.declared):
            cut = self._cut()
            self._report(cut.fault)
            keyword = estimated["keyword"].lower()
            self.statements.append(nodes.DsgeStatement(keyword, (), cut.fragment.position()))
        elif word in self.declared and _SCALAR_ASSIGNMENT.match(self.text, after):
            cut = self._cut()
            self._report(cut.fault)
            self.statements.append(nodes.MatlabLine(one_line(cut.fragment.text), cut.fragment.position()))
        else:
            self._matlab(word)

    def _matlab(self, word: str) -> None:
        position = self.source.position(self.offset)
        line = matlab_lines.cut_line(self.source, self.offset, self.matlab_depth, bool(self.verbatim))
        rest = line.text[len(word) :]
        if line.assigns:
            self.matlab_variables.add(word)
        elif word not in self.matlab_variables and (intended := intended_keyword(word, rest)):
            self._skip_misspelt(intended, line, position)
            raise BvarError(f"{word} is not a command", position, f"Did you mean {intended}?")
        self.offset, self.matlab_depth = line.end, line.depth
        text = word.lower() + rest if word.lower() == "set_dynare_seed" else line.text
        if text:
            self.statements.append(nodes.MatlabLine(text, position))

    def _skip_misspelt(self, intended: str, line: matlab_lines.NativeLine, position: Position) -> None:
        if line.depth:
            self._cut()
        elif intended in keywords.BLOCKS and not line.text.lower().endswith("end;"):
            self.offset, _ = scanner.skip_block(self.source, line.end, intended, position, self.declared)
        else:
            self.offset = line.end
