"""Storing a value in a variable, or in a part of one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bvarlang.common.limits import NESTING_LEVELS
from bvarlang.matlab.arrays import indexing
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import Doubt, Unsupported, Value
from bvarlang.matlab.evaluation.expressions import COPYING, Evaluator
from bvarlang.matlab.parsing import tree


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
    evaluator: Evaluator, holder: Value, steps: Sequence[tree.Step], value: Value, deletes: bool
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
