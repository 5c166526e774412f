"""MATLAB's functions of structs and cell arrays, and its tests of class and equality."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bvarlang.matlab.arrays import indexing, operators
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import Unsupported, Value
from bvarlang.matlab.functions import shapes, strings


def _struct(*arguments: Value) -> Value:
    fields = {}
    for name, value in zip(arguments[::2], arguments[1::2], strict=True):
        if v.is_cell(value) and value.size != 1:
            raise Unsupported("arrays of structs are not evaluated")
        fields[v.text(name)] = value.item() if v.is_cell(value) else value
    return fields


def _complete(value: Value) -> dict[str, Value]:
    if isinstance(value, v.Partial):
        raise Unsupported(f"bvarlang has only some fields of `{value.name}`")
    if not isinstance(value, dict):
        raise Unsupported("it is given something that is not a struct")
    return value


def _isfield(value: Value, names: Value) -> Value:
    def has(name: str) -> bool:
        if isinstance(value, v.Partial):
            # A field that is in doubt may not exist at all.
            v.known(indexing.field(value, name))
        return isinstance(value, dict) and name in value and v.known(value[name]) is not None

    found = np.array([has(name) for name in strings.texts(names)], bool)
    return found.reshape(names.shape, order="F") if v.is_cell(names) else found


def _rmfield(value: Value, names: Value) -> Value:
    gone = {name: indexing.field(value, name) for name in strings.texts(names)}
    return {name: field for name, field in _complete(value).items() if name not in gone}


def _setfield(value: Value, name: Value, field: Value) -> Value:
    changed = value.copy() if isinstance(value, v.Partial) else dict(_complete(value))
    changed[v.text(name)] = field
    return changed


def _column(items: list[Value]) -> Value:
    return v.cell(items, (len(items), 1))


def _num2cell(value: Value) -> Value:
    values = v.array(value)
    v.allow(values.shape, cells=True)
    return v.cell([v.tidy(item) for item in v.flat(values).reshape(-1, 1, 1)], values.shape)


def _cell2mat(value: Value) -> Value:
    if not v.is_cell(value) or value.ndim != 2:
        raise Unsupported("it is given something that is not a table of cells")
    v.allow_walk(value)
    return operators.concatenate([operators.concatenate(list(row), 1) for row in value], 0)


def _same(a: Value, b: Value) -> bool:
    a, b = v.known(a), v.known(b)
    if isinstance(a, dict) and isinstance(b, dict):
        return _complete(a).keys() == _complete(b).keys() and all(_same(a[name], b[name]) for name in a)
    if isinstance(a, dict) or isinstance(b, dict) or v.shape_of(a) != v.shape_of(b):
        return False
    if v.is_cell(a) or v.is_cell(b):
        return v.is_cell(a) and v.is_cell(b) and all(map(_same, a.flat, b.flat))
    return np.array_equal(v.numbers(a), v.numbers(b))


def _isequal(first: Value, second: Value, *others: Value) -> bool:
    v.allow_walk(first)
    return all(_same(first, other) for other in (second, *others))


def _ismember(value: Value, among: Value) -> Value:
    if v.is_cell(among):
        wanted, listed = strings.texts(value), strings.texts(among)
        shape = value.shape if v.is_cell(value) else (len(wanted), 1)
    else:
        v.allow([v.numbers(value).size + v.numbers(among).size], cells=True)
        wanted, listed = v.flat(v.numbers(value)).tolist(), v.flat(v.numbers(among)).tolist()
        shape = v.shape_of(value)
    first = {item: place for place, item in reversed(list(enumerate(listed, 1)))}
    places = np.array([first.get(item, 0) for item in wanted], float).reshape(shape, order="F")
    return places > 0, places


def _deal(outputs: int, *items: Value) -> Value:
    if len(items) not in (1, outputs):
        raise v.MatlabError("`deal` needs one input, or one for each output")
    return items * max(outputs, 1) if len(items) == 1 else items


def _of_class(*names: str) -> Callable[[Value], bool]:
    return lambda value: v.class_of(value) in names


COUNTING: dict[str, Callable[..., Value]] = {"deal": _deal}

FUNCTIONS: dict[str, Callable[..., Value]] = {
    "cell": lambda *arguments: v.blank(shapes.sizes(arguments or [0.0]), np.dtype(object)),
    "cell2mat": _cell2mat,
    "class": lambda value: v.chars(v.class_of(value)),
    "fieldnames": lambda value: _column([v.chars(name) for name in _complete(value)]),
    "getfield": lambda value, name: v.known(indexing.field(value, v.text(name))),
    "iscell": _of_class("cell"),
    "iscellstr": lambda value: v.is_cell(value) and all(map(v.is_char, value.flat)),
    "ischar": _of_class("char"),
    "isequal": _isequal,
    "isfield": _isfield,
    "islogical": _of_class("logical"),
    "ismember": _ismember,
    "isnumeric": _of_class("double"),
    "isreal": _of_class("double", "logical", "char"),
    "isstruct": _of_class("struct"),
    "num2cell": _num2cell,
    "rmfield": _rmfield,
    "setfield": _setfield,
    "struct": _struct,
    "struct2cell": lambda value: _column(list(_complete(value).values())),
}
