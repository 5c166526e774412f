"""What can be told of the text that `eval` is given, in a line that is passed over."""

from __future__ import annotations

import re

from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import Doubt, MatlabError
from bvarlang.matlab.evaluation.expressions import Evaluator
from bvarlang.matlab.parsing import tree
from bvarlang.matlab.workspace import Workspace
from bvarlang.unknowns import Unknown, UnknownSymbols

_WRITE_NUMBERS = ("num2str", "int2str", "mat2str")
_REACHES_RESULTS = re.compile(r"options_|bvar_|\b(?:eval\w*|run|load|cd|chdir|rng|set_dynare_seed|dynare)\b")


def worked_out(space: Workspace, text: tree.Node) -> str | None:
    value = _value(space, text)
    return v.text(value) if v.is_text(value) else None


def spares_options(space: Workspace, text: tree.Node) -> bool:
    """Whether it is code about other things, with only numbers and the names of symbols left to fill in."""
    is_joined = isinstance(text, tree.Brackets) and not text.cells and len(text.rows) == 1
    name, arguments = tree.called(text) or ("", [])
    parts = text.rows[0] if is_joined else arguments if name in ("strcat", "sprintf") else [text]
    written = ""
    for part in parts:
        value = _value(space, part)
        if v.is_text(value):
            written += v.text(value)
        elif not (isinstance(value, UnknownSymbols | float) or _writes_a_number(part)):
            return False
    return not _REACHES_RESULTS.search(written)


def why_unknown(space: Workspace, text: tree.Node, doubt: Doubt) -> Doubt:
    if not isinstance(doubt, Unknown):
        return doubt
    cause = _value(space, text)
    because = f", as {cause.reason}" if isinstance(cause, Unknown) else ""
    return Unknown(f"the text that `eval` is given cannot be worked out{because}"[:500], doubt.position)


def _writes_a_number(part: tree.Node) -> bool:
    return (tree.called(part) or [""])[0] in _WRITE_NUMBERS


def _value(space: Workspace, node: tree.Node) -> v.Value | Doubt:
    """None where it fails, since the line may never be reached."""
    evaluator = Evaluator(space)
    try:
        return evaluator.attempt(evaluator.value, node)
    except MatlabError:
        return None
