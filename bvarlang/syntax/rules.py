"""One statement to its node by a rule of model.lark, or to a fault that shows the form expected."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from lark import Token, Tree, UnexpectedInput

from bvarlang.common.errors import BvarError
from bvarlang.syntax.builder import StatementBuilder, listing_form
from bvarlang.syntax.grammar import build, found_at, load_grammar, out_of_place, stopping_place
from bvarlang.syntax.scanner import Cut, missing_semicolon
from bvarlang.syntax.sign_builder import RESTRICTIONS, SignBuilder
from bvarlang.syntax.source import Fragment

_VALUES = "A value is a number, a name, a date such as 1984Q1, 'quoted text', [1 2 3] or (a, b)."
_FORMS = {
    "declaration": "Write names, each with an optional label: var y (long_name = 'Output') p;",
    "varobs": "Write the names of the series: varobs y p r;",
    "command": "Write COMMAND(OPTION = VALUE, ...) LAGS; as in bvar_forecast(forecast = 8) 4;",
    "listing": "Write COMMAND(OPTION = VALUE, ...) NAMES; as in bvar_compare baseline narrative;",
    "call": "Write bvar_irf(4); or bvar_irf(4, 'Cholesky'); or, with options, bvar_irf(irf = 24) 4;",
    "option": _VALUES,
    "definition": "Write NAME = EXPRESSION; as in dy = 100*(log(GDP) - log(GDP(-1)));\n"
    "A column whose name is no identifier goes in quotes: x = 'Real GDP';",
    "sign_line": "Write VARIABLE(PERIODS), SHOCK, RESTRICTION; as in r(1:6), monetary, +;\n"
    "The left side may be such as p/y, r(1) - r(4), coeff(y), share(y, 8) or correlation(ff4).\n"
    + RESTRICTIONS,
    "steady_line": "Write VARIABLE, [LOW, HIGH]; as in pie, [1.7, 2.3];\n"
    "For the shift that an exogenous series brings, write pie, crisis, [4.3, 5.7];",
    "exclusion_line": "Write EQUATIONS, SERIES LEFT OUT; as in (y_us, r_us), (y, r); or surprise, all;\n"
    "Several names go in brackets.",
    "narrative_line": "Write SHOCK, DATE, RESTRICTION; as in monetary, 1979M10, +;\n"
    "The date may be a span, 1979M10:1979M12, and the restriction +, - or such as overwhelming(r).",
    "instrument_line": "Write SHOCK, VARIABLE, INSTRUMENT; as in monetary, gs1, ff4;",
    "path_line": "Write each path as: var r; periods 1:4, 5; values 0.25, 0.5;\n"
    "After the values you can add stderr 0.1; and in their place you can write bounds [0, inf];\n"
    "An expression with MATLAB variables goes in round brackets, as in bounds ([low, inf]);",
}
# Each block's lines have a parser of their own, so that a file loads only the tables that it needs.
_COMMON_RULES = ("declaration", "varobs", "command", "listing", "call", "option")
_DATES = "Dates stand only in dummy, only and omit, as in dummy(2020Q1:end) or only(x, 1991M1:2012M6)."
_DATE = re.compile(r"(?i)[0-9]{4}[qm][0-9]")
_DATED_CALL = re.compile(r"(?i)\b(?:dummy|only|omit)\s*+\([^()]*+\Z")
_UNCLOSED_QUOTE = "this quote is never closed"

Report = Callable[[BvarError | None], None]


def parse_cut(rule: str, cut: Cut, report: Report) -> Any:
    """A statement that lacks only its `;` is reported and kept, so that one slip gives one fault."""
    try:
        node = parse_rule(rule, cut.fragment)
    except BvarError as fault:
        if cut.fault and cut.unbalanced and fault.message != _UNCLOSED_QUOTE:
            raise cut.fault from None
        raise
    if cut.fault and cut.unbalanced:
        raise cut.fault
    report(cut.fault)
    return node


def parse_rule(rule: str, fragment: Fragment) -> Any:
    try:
        tree = _tree(rule, fragment.text)
    except UnexpectedInput as error:
        raise _fault(rule, fragment, stopping_place(error, fragment.text)) from None
    return build(tree, SignBuilder(fragment) if rule == "sign_line" else StatementBuilder(fragment))


def expected_form(rule: str) -> str:
    return _FORMS[rule]


def _tree(rule: str, text: str) -> Tree[Token]:
    starts = _COMMON_RULES if rule in _COMMON_RULES else (rule,)
    return load_grammar("model.lark", starts).parse(text, start=rule)


def _is_complete(rule: str, text: str) -> bool:
    try:
        _tree(rule, text + ";")
    except UnexpectedInput:
        return False
    return True


def _fault(rule: str, fragment: Fragment, index: int) -> BvarError:
    text, position = fragment.text, fragment.position(index)
    earlier_lines = text[: text.rfind("\n", 0, index) + 1].rstrip()
    if earlier_lines and _is_complete(rule, earlier_lines):
        return missing_semicolon(fragment.position(len(earlier_lines)))
    found = found_at(text, index)
    before = text[:index].rstrip()
    if found in ("'", '"') and found not in text[index + 1 :].partition("\n")[0]:
        return BvarError(_UNCLOSED_QUOTE, position, f"End the text with {found} on its line.")
    among_options = before.count("(") > before.count(")") and found[:1] not in "'\""
    if rule == "listing" and not among_options:
        return BvarError(out_of_place(found), position, listing_form(re.split(r"\W", text)[0].lower()))
    if rule in ("command", "listing") and (fault := _command_fault(before, found, text[index:])):
        return BvarError(fault[0], position, fault[1])
    if rule == "definition" and (_DATED_CALL.search(before) or _DATE.match(found)):
        return BvarError(out_of_place(found), position, _DATES)
    if found in ("", ";"):
        return BvarError("this statement ends too early", position, _FORMS[rule])
    return BvarError(out_of_place(found), position, _FORMS[rule])


def _command_fault(before: str, found: str, after: str) -> tuple[str, str] | None:
    """The message and remedy for the commonest slips in a command."""
    if before.count("(") <= before.count(")"):
        return None
    if before.endswith("=") and found in (",", ")"):
        return "a value is missing after =", _VALUES
    if re.search(r"[0-9],\Z", before[-2:]) and found.isdecimal():
        return out_of_place(found), "Write decimals with a point, as in 0.5, and several numbers as [1 2 3]."
    if before.endswith((",", "(")) or not found:
        return None
    if re.match(r"[^\W\d]\w*+\s*+=", after):
        return f"a comma is missing before {found}", "Separate options with commas."
    remedy = f"Separate options with commas, and put a name that has spaces in quotes.\n{_VALUES}"
    return out_of_place(found), remedy
