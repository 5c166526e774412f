"""A file with macros as a tree of text, substitutions, directives, conditions and loops."""

from __future__ import annotations

import re
from dataclasses import field

from lark import Token, Tree, UnexpectedInput

from bvarlang.common import limits
from bvarlang.common.errors import BvarError, did_you_mean
from bvarlang.common.records import dataclass
from bvarlang.syntax import lexical
from bvarlang.syntax.grammar import found_at, load_grammar, out_of_place, stopping_place
from bvarlang.syntax.source import File, Fragment, too_deep

_FORMS = {
    "define": '@#define lags = 4, @#define names = ["y", "p"] or @#define f(x) = 2*x',
    "if": "@#if lags > 2",
    "ifdef": "@#ifdef lags",
    "ifndef": "@#ifndef lags",
    "elseif": "@#elseif lags > 2",
    "else": "@#else, alone on its line; a second condition follows @#elseif",
    "endif": "@#endif, alone on its line",
    "for": "@#for i in 1:4 or @#for (a, b) in pairs when a != b",
    "endfor": "@#endfor, alone on its line",
    "include": '@#include "settings.inc"',
    "includepath": '@#includepath "folder"',
    "echo": '@#echo "text"',
    "error": '@#error "text"',
    "echomacrovars": "@#echomacrovars, with or without names after it",
    "line": '@#line "file" 1',
}
_STRING = r'"[^"]*+"|[“”„][^“”„"\n]*+[“”"]'
_MACRO = re.compile(
    rf"^[ \t{lexical.BLANKS}]*+@#[^\S\n]*+"
    rf"(?P<directive>(?:{_STRING}|\\\\[^\S\n]*+(?://[^\n]*+)?\n|(?://|%)[^\n]*+|[^\n])*+)\n?"
    rf"|@\{{(?P<substitution>(?:{_STRING}|[^}}])*+)(?P<closed>\}})?",
    re.MULTILINE,
)
_BRACKET = re.compile(rf"{_STRING}|[()\[\]]")


@dataclass(frozen=True)
class PlainText:
    file: File
    start: int
    end: int


@dataclass(frozen=True, eq=False)
class Code:
    """A directive or a substitution. The rule that it matched is its kind."""

    tree: Tree[Token]
    fragment: Fragment
    file: File
    start: int  # of its @

    @property
    def kind(self) -> str:
        return self.tree.data

    def fault(self, message: str, remedy: str) -> BvarError:
        return BvarError(message, self.file.position(self.start), remedy)


@dataclass(frozen=True)
class Compound:
    """A loop, which has one branch, or a condition, with a branch for @#if and each @#elseif or @#else."""

    branches: list[tuple[Code, list[Node]]] = field(default_factory=list)


Node = PlainText | Code | Compound


def read_template(file: File) -> list[Node]:
    top: list[Node] = []
    unclosed: list[Compound] = []
    trees: dict[tuple[str, str], Tree[Token]] = {}  # the same few substitutions recur throughout a file
    done = 0
    for match in _MACRO.finditer(file.text):
        body = unclosed[-1].branches[-1][1] if unclosed else top
        if match.start() > done:
            body.append(PlainText(file, done, match.start()))
        _place(_code(file, match, trees), body, unclosed)
        done = match.end()
    if unclosed:
        opening = unclosed[-1].branches[0][0]
        raise opening.fault(f"this @#{opening.kind} is never closed", f"Add @#{_closer(opening)}.")
    return [*top, PlainText(file, done, len(file.text))]


def _closer(opening: Code) -> str:
    return "endfor" if opening.kind == "for" else "endif"


def _place(code: Code, body: list[Node], unclosed: list[Compound]) -> None:
    if code.kind in ("if", "ifdef", "ifndef", "for"):
        unclosed.append(Compound([(code, [])]))
        body.append(unclosed[-1])
    elif code.kind in ("elseif", "else", "endif", "endfor"):
        _require_opening(code, unclosed)
        if code.kind.startswith("end"):
            unclosed.pop()
        else:
            unclosed[-1].branches.append((code, []))
    elif code.kind != "line":
        body.append(code)


def _require_opening(code: Code, unclosed: list[Compound]) -> None:
    wanted = "for" if code.kind == "endfor" else "if"
    if not unclosed:
        raise code.fault(f"this @#{code.kind} has no @#{wanted}", f"Remove it, or add the @#{wanted}.")
    opening, latest = unclosed[-1].branches[0][0], unclosed[-1].branches[-1][0]
    if _closer(opening) != f"end{wanted}":
        line = opening.fragment.position().line
        raise code.fault(
            f"the @#{opening.kind} of line {line} is still open here", f"Close it with @#{_closer(opening)}."
        )
    if latest.kind == "else" and code.kind != "endif":
        raise code.fault(f"@#{code.kind} cannot follow @#else", "Make @#else the last branch.")


def _code(file: File, match: re.Match[str], trees: dict[tuple[str, str], Tree[Token]]) -> Code:
    rule = "substitution" if match["directive"] is None else "directive"
    start = file.text.index("@", match.start())
    if rule == "substitution" and not match["closed"]:
        raise BvarError("this @{ is never closed", file.position(start), "End it with }.")
    fragment = Fragment(match[rule], match.start(rule), file)
    if (rule, fragment.text) not in trees:
        trees[rule, fragment.text] = parse_macro(rule, fragment)
    return Code(trees[rule, fragment.text], fragment, file, start)


def parse_macro(rule: str, fragment: Fragment) -> Tree[Token]:
    """The tree of a `directive` or a `substitution`."""
    text = lexical.tidied(fragment.text)
    form = _form_of_directive(fragment) if rule == "directive" else "@{lags + 1}"
    _require_shallow(fragment)
    try:
        return load_grammar("macro.lark", ("directive", "substitution")).parse(text, start=rule)
    except UnexpectedInput as error:
        index = stopping_place(error, text)
    found = found_at(text, index)
    remedy = f"Write it as in {form}."
    if found == ";":
        remedy = "A macro takes no semicolon."
    elif found.startswith("'"):
        remedy = 'Strings in macros take double quotes: "US".'
    message = out_of_place(found) if found else "this macro ends too early"
    raise BvarError(message, fragment.position(index), remedy)


def _form_of_directive(fragment: Fragment) -> str:
    word = first[0] if (first := lexical.WORD.match(fragment.text)) else ""
    if word.lower() not in _FORMS:
        names = [f"@#{name}" for name in _FORMS if name != "line"]
        remedy = did_you_mean(f"@#{word}", names, f"The directives are {', '.join(names)}.")
        raise BvarError(f"@#{word} is not a macro directive", fragment.position(), remedy)
    return _FORMS[word.lower()]


def _require_shallow(fragment: Fragment) -> None:
    depth = 0
    for mark in _BRACKET.finditer(fragment.text):
        depth += (mark[0] in ("(", "[")) - (mark[0] in (")", "]"))
        if depth > limits.NESTING_LEVELS:
            raise too_deep("brackets", fragment.position(mark.start()))
