"""Reads a model file statement by statement, telling each kind by its first word."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from bvarlang.common.errors import BvarError, Message, Notify, Position
from bvarlang.language.commands import COMMANDS
from bvarlang.language.statements import STATEMENTS
from bvarlang.syntax import blocks, calls, dsge, keywords, lexical, matlab_lines, nodes, scanner
from bvarlang.syntax.builder import one_line
from bvarlang.syntax.near_miss import block_follows, intended_keyword, invented_command
from bvarlang.syntax.rules import parse_cut, parse_rule
from bvarlang.syntax.source import Fragment, SourceText
from bvarlang.syntax.user_scripts import UserScripts

MOST_FAULTS = 100

_ONLY_KEYWORDS = keywords.KEYWORDS - keywords.PLAUSIBLE_NAMES
# Their later lines may look like MATLAB.
_FREE_FORM = ("planner_objective", "model_comparison")
_MATLAB_WORDS = frozenset(
    {"if", "elseif", "else", "for", "while", "switch", "case", "otherwise", "try", "catch"}
    | {"break", "continue", "return", "load", "clear", "close"}
)
_NOT_A_NAME_LIST = re.compile(r"""[ \t]*+[(.'"0-9]""")
# `alpha.prior(...)`, `std(e).options(...)`, `[a, b].prior(...)`.
_ESTIMATED_PARAMETER = re.compile(
    r"(?:(?:std|corr)\s*+\([\w\s,]*+\)|\[[\w\s,]*+\]|(?P<name>\w++))(?:\.\w++(?=\.))?"
    r"\.(?P<keyword>prior|options|subsamples)\s*+[(=]",
    re.IGNORECASE,
)
_GIVEN_STRUCTS = re.compile(r"[ \t]*+\(\s*+(?:M_|var_list_)\s*+[,)]")
_SHOWN_OR_INDEXED = re.compile(r"[ \t]*+(?:\((?:[^()\n=]|\([^()\n]*+\))*+\)[ \t]*+)?(?:[;,%=\n]|//|\Z)")
# After `priors`: a line such as `rho, beta_pdf, ...` or `stderr e, ...`.
_ESTIMATED_PARAMETERS_FOLLOW = re.compile(
    rf"\s*+;(?:\s|{lexical.COMMENT})*+(?:(?:stderr|corr)\s++)?\w++\s*+,", re.IGNORECASE
)
_IN_LOGS = re.compile(r"var\s*+\(\s*+log\b", re.IGNORECASE)
_SCALAR_ASSIGNMENT = re.compile(r"\s*+=[^\n;\[{]*+(?![\[{])")


class _TooManyFaults(Exception):
    pass


def read_statements(
    source: SourceText, declared: Iterable[str], notify: Notify, folder: Path
) -> tuple[tuple[nodes.Statement, ...], tuple[BvarError, ...]]:
    """The statements that parse, and the faults of the others."""
    reader = _Reader(source, set(declared), notify, folder)
    with suppress(_TooManyFaults):
        reader.read()
    return tuple(reader.statements), tuple(reader.faults)


class _Reader:
    """A method that raises a fault has first moved on, so that reading can resume."""

    def __init__(self, source: SourceText, declared: set[str], notify: Notify, folder: Path) -> None:
        self.source = source
        self.scripts = UserScripts(source.text, folder)
        self.notify = notify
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
        return None  # as in Dynare, the end of the file closes a verbatim block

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
        is_keyword = keyword in keywords.KEYWORDS and not self._is_matlab(word, after)
        if self.matlab_depth and not (is_keyword and keyword in _ONLY_KEYWORDS):
            return self._matlab("")
        self.matlab_depth = 0
        if self.text.startswith(";", self.offset):
            self.offset += 1
        elif is_keyword and keyword in keywords.COMMANDS:
            self._command(keyword, after)
        elif self.verbatim and is_keyword and keyword in keywords.ESSENTIAL:
            opened, self.verbatim = self.verbatim, None
            raise scanner.missing_end("verbatim", opened, self.source.position(self.offset))
        elif self.verbatim:
            self._verbatim_line(word, after)
        elif is_keyword:
            self._keyword(keyword, word)
        else:
            self._unreserved(word, after)
        return None

    def _is_matlab(self, word: str, after: int) -> bool:
        """Whether a keyword stands for a variable here, or for Dynare's MATLAB function of that name."""
        if matlab_lines.is_variable(self.text, after) or _GIVEN_STRUCTS.match(self.text, after):
            return True
        is_ours = word.startswith("bvar_") and word in self.matlab_variables
        if is_ours and _SHOWN_OR_INDEXED.match(self.text, after):
            return True
        return word.lower() in keywords.ADDED_LATER and self._is_users_call(word)

    def _is_users_call(self, word: str) -> bool:
        if not self.scripts.is_called(word, self.offset):
            return False
        ours = one_line((COMMANDS.get(word.lower()) or STATEMENTS[word.lower()]).example)
        position = self.source.position(self.offset)
        if self.scripts.exists(word):
            text = f"{word} is taken for your own {word}.m here. bvarlang has a statement of that name too"
            self.notify(Message("notice", text, position))
        else:
            text = (
                f"this {word} is taken for MATLAB of your own, and gives no results. Ours is written {ours}"
            )
            self.notify(Message("warning", text, position))
        return True

    def _cut(self, begins: scanner.Begins | None = None) -> scanner.Cut:
        cut = scanner.cut_statement(self.source, self.offset, begins or self._is_keyword, self.declared)
        self.offset = cut.end
        return cut

    def _is_keyword(self, word: re.Match[str]) -> bool:
        return word[0].lower() in keywords.KEYWORDS and word[0] not in self.declared

    def _is_keyword_and_no_name(self, word: re.Match[str]) -> bool:
        return self._is_keyword(word) and word[0].lower() in _ONLY_KEYWORDS

    def _is_keyword_or_matlab(self, word: re.Match[str]) -> bool:
        if word[0] in self.declared or word[0].isdecimal():
            return False
        is_matlab = word[0] in _MATLAB_WORDS or _NOT_A_NAME_LIST.match(self.text, word.end())
        return bool(is_matlab) or self._is_keyword(word)

    def _command(self, keyword: str, after: int) -> None:
        if end := calls.call_end(self.source, after, takes_scheme=keyword == keywords.TAKES_SCHEME):
            start, self.offset = self.offset, end.end()
            text = lexical.tidied(self.text[start : end.start()]) + ";"
            self.statements.append(parse_rule("call", Fragment(text, start, self.source)))
        else:
            cut = self._cut()
            rule = "call" if calls.is_surely_call(cut.fragment.text, len(keyword)) else "command"
            rule = "listing" if keyword in keywords.WITHOUT_LAGS else rule
            self.statements.append(parse_cut(rule, cut, self._report))

    def _keyword(self, keyword: str, word: str) -> None:
        start, position = self.offset, self.source.position(self.offset)
        if keyword in keywords.BLOCKS or keyword == "verbatim":
            return self._our_block(keyword, position)
        if word in self.matlab_variables and keyword in keywords.PLAUSIBLE_NAMES and keyword != "shocks":
            return self._matlab(word)
        if keyword == "priors" and not _ESTIMATED_PARAMETERS_FOLLOW.match(self.text, start + len(word)):
            return self._matlab(word)  # a script of that name
        declares = keyword in keywords.DECLARATIONS or keyword in ("varobs", "change_type")
        begins = self._is_keyword if keyword in _FREE_FORM else self._is_keyword_or_matlab
        cut = self._cut(self._is_keyword_and_no_name if declares else begins)
        if cut.assigns and cut.fragment.text[len(word) :].lstrip().startswith("("):
            self.offset = start  # as in `data(:, 1) = y;`
            return self._matlab(word)
        if declares:
            self._declare(parse_cut("varobs" if keyword == "varobs" else "declaration", cut, self._report))
            if _IN_LOGS.match(cut.fragment.text):  # each log is a variable of its own
                self.statements.append(dsge.Equations("var(log)", (), position, frozenset(), True))
            return None
        self._report(cut.fault)
        if keyword in keywords.DSGE_BLOCKS:
            return self._dsge_block(keyword, start, position)
        if keyword in keywords.OTHER_VAR_STATEMENTS:
            from bvarlang.syntax import sbvar

            return (
                self.statements.append(sbvar.statement(keyword, cut.fragment)) if not cut.unbalanced else None
            )
        has_options = keyword in keywords.WITH_OPTIONS and not cut.unbalanced
        options = dsge.plain_options(keyword, cut.fragment) if has_options else ()
        if keyword == "set_time":
            options = dsge.initial_period(cut.fragment)
        self.statements.append(nodes.DsgeStatement(keyword, options, position))
        return None

    def _declare(self, statement: nodes.Declaration | nodes.Varobs) -> None:
        self.statements.append(statement)
        if isinstance(statement, nodes.Declaration):
            self.declared.update(symbol.name for symbol in statement.symbols)

    def _dsge_block(self, keyword: str, start: int, position: Position) -> None:
        self.offset, fault = scanner.skip_block(self.source, self.offset, keyword, position, self.declared)
        self._report(fault)
        if keyword == "svar_identification" and not fault:
            from bvarlang.syntax import sbvar

            lines = Fragment(self.text[start : self.offset], start, self.source)
            self.statements.append(sbvar.identification(lines, position))
            return
        if keyword not in ("model", "model_replace"):
            self.statements.append(nodes.DsgeStatement(keyword, (), position))
            return
        block = Fragment(self.text[start : self.offset], start, self.source)
        self.statements.append(dsge.equations(keyword, block, position))
        for declaration in dsge.declarations_in(block, position):
            self._declare(declaration)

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
            cut = self._cut(lambda word: True)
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
        elif word not in self.matlab_variables and word.lower() not in keywords.KEYWORDS:
            self._question(word, line, position)
        self.offset, self.matlab_depth = line.end, line.depth
        if line.directive is not None:
            place = self.source.position(line.directive)
            raise BvarError("a macro directive must begin its line", place, "Move it to a line of its own.")
        text = word.lower() + rest if word.lower() == "set_dynare_seed" else line.text
        if text:
            self.statements.append(nodes.MatlabLine(text, position))

    def _question(self, word: str, line: matlab_lines.NativeLine, position: Position) -> None:
        """Refuse a misspelt keyword, and warn of a word that only looks like one of ours."""
        rest = line.text[len(word) :]
        intended = intended_keyword(word, rest)
        if not (intended or word.lower().startswith("bvar_")) or self.scripts.exists(word):
            return
        if intended:
            opens_block = intended in keywords.BLOCKS and block_follows(self.text, self.offset)
            if opens_block or intended_keyword(word, rest, left_out=keywords.ADDED_LATER):
                self._skip_misspelt(intended, line, position)
                raise BvarError(f"{word} is not a command", position, f"Did you mean {intended}?")
        advice = f"Did you mean {intended}?" if intended else invented_command(word, rest)
        if advice:
            text = f"{word} is not a command, so it is taken for MATLAB of your own. {advice}"
            self.notify(Message("warning", text, position))

    def _skip_misspelt(self, intended: str, line: matlab_lines.NativeLine, position: Position) -> None:
        if line.depth:
            self._cut()
        elif intended in keywords.BLOCKS and not line.text.lower().endswith("end;"):
            self.offset, _ = scanner.skip_block(self.source, line.end, intended, position, self.declared)
        else:
            self.offset = line.end
