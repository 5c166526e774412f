"""MATLAB's functions that call another function: `cellfun`, `arrayfun`, `bsxfun` and `feval`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from bvarlang.matlab.arrays import operators
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import MatlabError, Unsupported, Value

Apply = Callable[[Value, Sequence[Value], int], list[Value]]
_BY_ELEMENT = ("plus", "minus", "times", "rdivide", "power", "max", "min", "mod", "rem", "and", "or")


def _feval(apply: Apply, arguments: list[Value], outputs: int) -> list[Value]:
    if not arguments:
        raise MatlabError("`feval` needs a function")
    return apply(arguments[0], arguments[1:], outputs)


def _bsxfun(apply: Apply, arguments: list[Value], outputs: int) -> list[Value]:
    name = arguments[0].body if arguments and isinstance(arguments[0], v.Closure) else None
    if not isinstance(name, str) or name not in _BY_ELEMENT:
        raise Unsupported("`bsxfun` is evaluated only with handles such as @minus")
    return _feval(apply, arguments, outputs)


def _each(name: str, apply: Apply, arguments: list[Value], outputs: int) -> list[Value]:
    uniform = True
    if len(arguments) > 3 and v.is_text(arguments[-2]) and v.text(arguments[-2]).lower().startswith("un"):
        uniform, arguments = operators.truth(arguments[-1]), arguments[:-2]
    arrays = [v.array(argument) for argument in arguments[1:]]
    fitting = name == "arrayfun" or all(map(v.is_cell, arrays))
    if outputs > 1 or len({values.shape for values in arrays}) != 1 or not fitting:
        raise Unsupported(f"`{name}` is called in a form that bvarlang does not evaluate")
    shape = v.allow(arrays[0].shape, cells=True)
    columns = [v.flat(a) if name == "cellfun" else map(v.tidy, v.flat(a).reshape(-1, 1, 1)) for a in arrays]
    results, held = [], 0
    for row in zip(*columns, strict=True):
        found = apply(arguments[0], row, 1)
        if not found or (uniform and (v.shape_of(found[0]) != (1, 1) or v.is_cell(found[0]))):
            raise MatlabError(f"`{name}` needs one number from each call", "Add 'UniformOutput', false.")
        results.append(v.known(found[0]))
        v.allow([held := held + getattr(found[0], "size", 1)])
    joined = v.array(operators.concatenate(results, 1)) if uniform else v.cell(results)
    return [v.tidy(joined.reshape(shape, order="F"))]


FUNCTIONS: dict[str, Callable[[Apply, list[Value], int], list[Value]]] = {
    "arrayfun": partial(_each, "arrayfun"),
    "bsxfun": _bsxfun,
    "cellfun": partial(_each, "cellfun"),
    "feval": _feval,
}
