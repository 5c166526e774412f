"""Works out which variables an `eval` may assign, when its line is passed over."""

from __future__ import annotations

import re

from bvarlang.common.unknowns import Unknown, UnknownSymbols
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import Doubt, MatlabError
from bvarlang.matlab.evaluation.expressions import Evaluator
from bvarlang.matlab.parsing import tree
from bvarlang.matlab.workspace import Workspace

_WRITE_NUMBERS = ("num2str", "int2str", "mat2str")
_TRIM = ("deblank", "strtrim", "char")
_LISTS = ("endo_names", "exo_names", "param_names")
_BLOCK_WORDS = ("if", "for", "while", "switch", "try", "clear", "clearvars", "global", "set_param_value")
_NUMBER, _SYMBOL, _ANYTHING = "\x01", "\x02", "\x03"  # marks that no code holds
_REACHES_RESULTS = re.compile(r"options_|bvar_|\b(?:eval\w*|run|load|cd|chdir|rng|set_dynare_seed|dynare)\b")


def worked_out(space: Workspace, text: tree.Node) -> str | None:
    value = _value(space, text)
    return v.text(value) if v.is_text(value) else None


def names_assigned(space: Workspace, text: tree.Node, followed_by: str = "") -> re.Pattern[str] | None:
    """The variables that it may assign. None unless it is code about other things than `options_`."""
    outline = _outline(space, text) + followed_by
    if _REACHES_RESULTS.search(outline):
        return None
    patterns = []
    for statement in re.split(r"[;\n]", outline):
        head = re.match(rf"[\s\[]*+([\w{_NUMBER}{_SYMBOL}{_ANYTHING}]*+)", statement)
        name = head[1] if head else ""
        before, unknown, after = name.partition(_ANYTHING)
        is_suffixed = re.fullmatch(r"_\w+", after)  # as Dynare names the response `y_eps`
        if unknown and "options_".startswith(before) and not is_suffixed:
            return None
        if statement.lstrip().startswith("[") or name in _BLOCK_WORDS or "," in statement.partition("(")[0]:
            if _ANYTHING in statement:
                return None
            patterns.append(r"\w+")
        elif "=" in statement or _ANYTHING in name:
            name = name.replace(_NUMBER, r"\w*").replace(_ANYTHING, r"\w*")
            patterns.append(name.replace(_SYMBOL, _any_symbol(space)))
    return re.compile("|".join(patterns))


def _outline(space: Workspace, text: tree.Node) -> str:
    """The text, with a mark for each part that is not known."""
    name, arguments = tree.called(text) or ("", [])
    is_joined = isinstance(text, tree.Brackets) and not text.cells and len(text.rows) == 1
    if is_joined or name == "strcat":
        return "".join(_outline(space, part) for part in (text.rows[0] if is_joined else arguments))
    value = _value(space, text)
    if v.is_text(value):
        return v.text(value)
    if name == "sprintf" and arguments:
        fillings = (_outline(space, argument) for argument in arguments[1:])

        def filled(field: re.Match[str]) -> str:
            filling = next(fillings, _ANYTHING)
            return filling if field[1] in "sc" else _NUMBER

        return re.sub(r"%[-\d.]*+([a-z])", filled, _outline(space, arguments[0]))
    if name in _TRIM and arguments:
        return _outline(space, arguments[0])
    if isinstance(text, tree.Access) and isinstance(text.base, tree.Name) and text.base.name == "M_":
        return _SYMBOL if text.steps[0].field in _LISTS else _ANYTHING
    if name in _WRITE_NUMBERS:
        return _NUMBER
    # Text that comes from a loop over the model's symbols is taken to be a name, and not code.
    return _NUMBER if isinstance(value, UnknownSymbols) else _ANYTHING


def _any_symbol(space: Workspace) -> str:
    """A pattern for the name of a symbol, whether it is declared or Dynare's own."""
    model = space.read("M_")
    names: list[str] = []
    for field in _LISTS:
        listed: v.Value = model.get(field) if isinstance(model, dict) else None
        if isinstance(listed, UnknownSymbols) and listed.declared:
            names += listed.declared
        elif v.is_cell(listed) and all(map(v.is_text, listed.flat)):
            names += map(v.text, listed.flat)
        else:
            return r"\w*"
    return rf"(?:{'|'.join(map(re.escape, names))}|(?:AUX|MULT)_\w*)"


def why_unknown(space: Workspace, text: tree.Node, doubt: Doubt) -> Doubt:
    if not isinstance(doubt, Unknown):
        return doubt
    cause = _value(space, text)
    reason = "the text that `eval` is given cannot be worked out"
    if isinstance(cause, Unknown):
        reason = cause.reason if cause.reason.startswith(reason) else f"{reason}, as {cause.reason}"
    return Unknown(reason, doubt.position)


def _value(space: Workspace, node: tree.Node) -> v.Value | Doubt:
    """None where it fails, since the line may never be reached."""
    evaluator = Evaluator(space)
    try:
        return evaluator.attempt(evaluator.value, node)
    except MatlabError:
        return None
