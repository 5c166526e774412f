"""Carries out a statement that is not a block: an assignment, a call, or an expression to show."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bvarlang.common.errors import BvarError
from bvarlang.common.limits import NESTING_LEVELS
from bvarlang.common.unknowns import Unknown
from bvarlang.matlab.arrays import indexing
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import Doubt, MatlabError, Unsupported, Value
from bvarlang.matlab.evaluation import guards, solvers, taint
from bvarlang.matlab.evaluation.expressions import COPYING, Evaluator
from bvarlang.matlab.functions import library, procedures
from bvarlang.matlab.functions.display import echoed
from bvarlang.matlab.parsing import tree
from bvarlang.matlab.workspace import Workspace
from bvarlang.syntax.nodes import DsgeStatement

_LONGEST_SHOWN = 30


def carry_out(evaluator: Evaluator, statement: tree.Simple) -> None:
    space = evaluator.space
    doubt = evaluator.attempt(_assign if statement.targets else _evaluate, evaluator, statement)
    if doubt is None:
        return
    space.lapse = doubt
    if isinstance(doubt, Unknown):
        _pass_over(space, statement)
    if (tree.called(statement.value) or [""])[0] == "dynare_estimation":  # what `estimation` comes to
        space.execute(DsgeStatement("estimation", (), statement.position))
    copied = solvers.options_copied(space, statement)
    others = [target for target in statement.targets if target.name not in copied]
    taint.taint(space, [statement._replace(targets=others)], doubt)
    for name, options in copied.items():
        space.write(name, (), options)


def _assign(evaluator: Evaluator, statement: tree.Simple) -> None:
    space, targets = evaluator.space, statement.targets
    if len(targets) == 1:
        found = [evaluator.value(statement.value)]
        if not (targets[0].steps or statement.shown):
            space.write(targets[0].name, (), found[0])
            return
    elif len(found := evaluator.values(statement.value, len(targets))) < len(targets):
        raise Unsupported(f"its line gives fewer than {len(targets)} values")
    for target, value in zip(targets, found, strict=False):
        if doubt := assign(evaluator, target, value, is_deletion(statement.value)):
            space.lapse = doubt
            if isinstance(doubt, Unknown):
                space.pass_over(_label(space, statement))
        elif statement.shown and target.name != "~":
            _show_assigned(evaluator, target)


def _show_assigned(evaluator: Evaluator, target: tree.Target) -> None:
    """Of `options_.irf = 20` only that field is shown, not all of the struct."""
    named = target.steps if all(step.field for step in target.steps) else []
    name = ".".join([target.name, *(step.field for step in named)])
    value = evaluator.attempt(evaluator.value, tree.Access(tree.Name(target.name), named))
    if not isinstance(value, Doubt):
        evaluator.space.print(echoed(name, value, evaluator.space.decimals))


def _evaluate(evaluator: Evaluator, statement: tree.Simple) -> None:
    space = evaluator.space
    name, nodes = tree.called(statement.value) or ("", [])
    is_variable = space.read(name) is not None
    if name == "feval" and nodes and not is_variable and not space.is_script:
        function = evaluator.value(nodes[0])
        target = function.body if isinstance(function, v.Closure) else v.text(function)
        if isinstance(target, str):
            call = tree.Access(tree.Name(target), [tree.AccessStep("(", nodes[1:])])
            return carry_out(evaluator, statement._replace(value=call))
    if not (space.is_script or is_variable) and guards.command_called(space, statement):
        return _command(evaluator, name.lower(), nodes)
    if name in procedures.ACTIONS and not is_variable and name not in space.defined:
        return _act(evaluator, name, nodes)
    if isinstance(statement.value, tree.Words) and not is_variable:
        raise Unsupported(f"`{name}` is not a function that bvarlang evaluates")
    for value in evaluator.values(statement.value, 0):
        label = name if is_variable and isinstance(statement.value, tree.Name) else "ans"
        if label == "ans":
            space.write(label, (), value)
        if statement.shown:
            space.print(echoed(label, v.known(value), space.decimals))
    return None


def _command(evaluator: Evaluator, name: str, nodes: list[tree.Node]) -> None:
    arguments = evaluator.attempt(evaluator.listed, nodes)
    if isinstance(arguments, Unknown):
        message = f"the lags of {name} cannot be worked out, because {arguments.reason}"
        raise BvarError(message, arguments.position, "Write the number out.")
    procedures.command(name, evaluator.space, v.known(arguments))


def _act(evaluator: Evaluator, name: str, nodes: list[tree.Node]) -> None:
    arguments = evaluator.attempt(evaluator.listed, nodes)
    if name == "error" and isinstance(arguments, Unknown):
        raise MatlabError("the file stops itself here with `error`")
    try:
        procedures.ACTIONS[name](evaluator.space, v.known(arguments))
    except Unsupported as error:
        if name == "load" and evaluator.space.is_script:
            raise MatlabError(f"`load` fails: {error}", "Put the file beside the script.") from None
        raise Unsupported(f"in `{name}`, {error}" if name not in str(error) else str(error)) from None


def _pass_over(space: Workspace, statement: tree.Simple) -> None:
    if not space.is_script:
        guards.refuse_hidden_commands(space, [statement.value], space.variables)
    if space.pass_over(_label(space, statement)) and not space.is_script:
        guards.refuse_near_miss(statement, space.variables)


def _label(space: Workspace, statement: tree.Simple) -> str:
    """What the notice calls the statement: the first function in it that we lack, or else its text."""
    if not isinstance(statement.value, tree.Opaque):
        for node in tree.walk(statement.value):
            if (
                isinstance(node, tree.Name)
                and node.name not in library.NAMES
                and space.read(node.name) is None
            ):
                return node.name[:_LONGEST_SHOWN]
    text = " ".join(statement.text.split())
    return f"`{text}`" if len(text) <= _LONGEST_SHOWN else f"`{text[:_LONGEST_SHOWN]}...`"


def is_deletion(node: tree.Node) -> bool:
    """Only a written `[]` deletes: an empty variable does not."""
    return isinstance(node, tree.Constant) and v.shape_of(node.value) == (0, 0)


def assign(evaluator: Evaluator, target: tree.Target, value: Value, deletes: bool = False) -> Value:
    """Store the value, or the doubt that arises on the way, which is then returned."""
    space, (name, steps) = evaluator.space, target
    if name == "~" or (name in space.unshared and _in_place(evaluator, target, value)):
        return None
    fields: list[str] = []
    for step in steps:
        field = evaluator.attempt(evaluator.field_name, step) if step.kind == "." else None
        if not isinstance(field, str):
            holder = evaluator.attempt(_at, space.read_to_change(name), fields)
            value = field or evaluator.attempt(
                _changed, evaluator, holder, steps[len(fields) :], value, deletes
            )
            break
        fields.append(field)
    space.write(name, fields, value)
    if steps and not fields and isinstance(value, np.ndarray) and value.dtype == float:
        space.unshared.add(name)
    return value if isinstance(value, Doubt) else None


def _in_place(evaluator: Evaluator, target: tree.Target, value: Value) -> bool:
    """Set one number without copying its array, so that filling an array in a loop takes linear time."""
    values = evaluator.space.variables.get(target.name)
    if type(value) is not float or values is None or [step.kind for step in target.steps] != ["("]:
        return False
    subscripts = evaluator.attempt(evaluator.subscripts, values, target.steps[0].arguments)
    place = None if isinstance(subscripts, Doubt) else indexing.single_place(values.shape, subscripts)
    if place:
        values[place] = value
    return bool(place)


def _at(holder: Value, fields: Sequence[str]) -> Value:
    """What the fields lead to, or None if it does not exist yet."""
    for field in fields:
        if holder is None or (type(holder) is dict and field not in holder) or 0 in v.shape_of(holder):
            return None
        holder = indexing.field(v.known(holder), field)
    return holder


def _changed(
    evaluator: Evaluator, holder: Value, steps: Sequence[tree.AccessStep], value: Value, deletes: bool
) -> Value:
    if not steps:
        return value
    if len(steps) > NESTING_LEVELS:
        raise v.LimitError(f"cells and structs are nested more than {NESTING_LEVELS} deep")
    step, rest = steps[0], steps[1:]
    holder = v.empty() if holder is None else v.known(holder)
    evaluator.space.charge([holder], COPYING)
    if step.kind == ".":
        field = [evaluator.field_name(step)]
        inner = _changed(evaluator, _at(holder, field), rest, value, deletes)
        return evaluator.space.with_field(holder, field, inner)
    subscripts = evaluator.subscripts(holder, step.arguments)
    if step.kind == "{":
        grown, place = _with_room(holder, subscripts)
        changed = indexing.with_part(
            grown, subscripts, v.cell([_changed(evaluator, place, rest, value, deletes)])
        )
    elif rest:
        if not (isinstance(holder, dict) and indexing.single_place((1, 1), subscripts)):
            raise Unsupported("arrays of structs are not evaluated")
        return _changed(evaluator, holder, rest, value, deletes)
    elif deletes:
        changed = indexing.without_part(holder, subscripts)
    else:
        changed = indexing.with_part(holder, subscripts, v.known(value))
    evaluator.space.charge([changed, *subscripts], COPYING)
    return changed


def _with_room(holder: Value, subscripts: Sequence[Value]) -> tuple[Value, Value]:
    """The holder as a cell array, and what the one cell that the subscripts pick holds so far."""
    if not v.is_cell(holder):
        if 0 not in v.shape_of(holder):
            raise Unsupported("braces index something that is not a cell array")
        holder = v.cell([], (0, 0))
    try:
        found = indexing.contents(holder, subscripts)
    except v.MatlabError:
        found = [None] * all(v.shape_of(subscript) == (1, 1) for subscript in subscripts)
    if len(found) != 1:
        raise Unsupported("several cells are assigned at once")
    return holder, found[0]
