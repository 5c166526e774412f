"""MATLAB's functions that measure, build and rearrange arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from bvarlang.matlab.arrays import indexing, operators
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import MatlabError, Unsupported, Value
from bvarlang.matlab.functions.reductions import along


def _wholes(value: Value) -> list[int]:
    values = v.flat(v.numbers(value))
    if not v.is_vector(v.array(value)):
        raise Unsupported("sizes are not given as a vector")
    v.allow([1] * min(len(values), 100))
    return [v.whole(number) for number in values.tolist()]


def sizes(arguments: Sequence[Value]) -> tuple[int, ...]:
    """The shape that `(n)`, `(m, n, ...)` or `([m n ...])` asks for."""
    if any(map(v.is_char, arguments)):
        raise Unsupported("only double precision is evaluated")
    asked = _wholes(arguments[0]) if len(arguments) == 1 else [v.whole(argument) for argument in arguments]
    if arguments and not asked:
        raise Unsupported("a size is empty")
    return v.allow(max(size, 0) for size in (asked if len(asked) > 1 else (asked or [1]) * 2))


def _filled(filling: float | bool, *arguments: Value) -> Value:
    return np.full(sizes(arguments), filling) if arguments else filling


def _size(outputs: int, value: Value, dimension: Value = None) -> Value:
    shape = v.shape_of(value)
    if dimension is not None:
        if v.whole(dimension) < 1:
            raise MatlabError("a dimension must be 1 or more")
        return shape[v.whole(dimension) - 1] if v.whole(dimension) <= len(shape) else 1
    return indexing.folded(shape, outputs) if outputs > 1 else np.array([shape])


def _find(outputs: int, value: Value, most: Value = None, end: Value = None) -> Value:
    values = v.array(value)
    places = np.flatnonzero(v.flat(v.numbers(values)))
    if most is not None:
        if v.whole(most) < 1:
            raise MatlabError("`find` needs a count of 1 or more")
        last = end is not None and ("first", "last").index(v.text(end))
        places = places[-v.whole(most) :] if last else places[: v.whole(most)]
    shape = (1, places.size) if values.shape == (1, values.size) else (places.size, 1)
    found = places.reshape((places.size,) * 2 if values.shape in ((0, 0), (1, 1)) else shape)
    if outputs < 2:
        return found + 1
    return found % max(len(values), 1) + 1, found // max(len(values), 1) + 1, v.flat(values)[found]


def _reshape(value: Value, *arguments: Value) -> Value:
    values = v.array(value)
    if len(arguments) == 1:
        asked: list[int | None] = list(_wholes(arguments[0]))
    else:
        asked = [v.whole(argument) if v.array(argument).size else None for argument in arguments]
    if len(asked) < 2 or asked.count(None) > 1 or any(size and size < 0 for size in asked):
        raise MatlabError("`reshape` needs two or more sizes, none negative and at most one left as []")
    given = math.prod(size for size in asked if size is not None)
    shape = [values.size // max(given, 1) if size is None else size for size in asked]
    if math.prod(shape) != values.size:
        wanted = "x".join("[]" if size is None else str(size) for size in asked)
        raise MatlabError(f"{values.size:,} values cannot be reshaped to {wanted}")
    return values.reshape(v.allow(shape), order="F")


def _repmat(value: Value, *arguments: Value) -> Value:
    times = sizes(arguments)
    values = operators.padded(v.array(value), len(times))
    times += (1,) * (values.ndim - len(times))
    v.allow((size * count for size, count in zip(values.shape, times, strict=True)), v.is_cell(values))
    return np.tile(values, times)


def _linspace(start: Value, stop: Value, count: Value = 100.0) -> Value:
    length = v.allow([v.whole(count)])[0]
    if not math.isfinite(v.scalar(stop) - v.scalar(start)):
        raise Unsupported("an end is not finite")
    return v.scalar(stop) if length == 1 else np.linspace(v.scalar(start), v.scalar(stop), length)


def _logspace(start: Value, stop: Value, count: Value = 50.0) -> Value:
    # By an old convention, an end of pi is pi itself and not 10^pi.
    return 10.0 ** _linspace(start, math.log10(math.pi) if v.scalar(stop) == math.pi else stop, count)


def _diag(value: Value, offset: Value = 0.0) -> Value:
    values, k = v.matrix(value).astype(v.array(value).dtype), v.whole(offset)
    if values.shape == (0, 0):
        return values
    if not v.is_vector(values):
        return np.diag(values, k).reshape(-1, 1)
    v.allow((values.size + abs(k),) * 2)
    return np.diag(v.flat(values), k)


def _triangle(cut: Callable[..., np.ndarray], value: Value, offset: Value = 0.0) -> Value:
    return cut(v.matrix(value), v.whole(offset)).astype(v.array(value).dtype)


def _circshift(value: Value, shift: Value, dimension: Value = None) -> Value:
    values, axis = along(v.array(value), dimension)
    return np.roll(values, v.whole(shift), axis)


def _squeeze(value: Value) -> Value:
    values = v.array(value)
    if values.ndim == 2:
        return values
    kept = [size for size in values.shape if size != 1]
    return values.reshape(kept + [1] * (2 - len(kept)))


def _permute(value: Value, order: Value) -> Value:
    axes = [axis - 1 for axis in _wholes(order)]
    if sorted(axes) != list(range(len(axes))):
        raise MatlabError("`permute` needs each dimension once")
    return operators.padded(v.array(value), len(axes)).transpose(axes)


def _cat(dimension: Value, *items: Value) -> Value:
    return operators.concatenate(items, along(v.empty(), dimension)[1])


def _ind2sub(outputs: int, shape: Value, places: Value) -> Value:
    wanted = v.numbers(places)
    if (wanted != np.floor(wanted)).any():
        raise MatlabError("an index must be a whole number")
    seen = indexing.folded(tuple(_wholes(shape)), max(outputs, 1))
    v.allow((len(seen), wanted.size))
    return tuple(part + 1 for part in np.unravel_index(wanted.astype(np.intp) - 1, seen, order="F"))


# These functions take the number of outputs as their first argument.
COUNTING: dict[str, Callable[..., Value]] = {"find": _find, "ind2sub": _ind2sub, "size": _size}

# These read no element, so an element that is not known does not matter.
MEASURES: dict[str, Callable[..., Value]] = {
    "columns": lambda value: v.shape_of(value)[1],
    "iscolumn": lambda value: v.shape_of(value)[1:] == (1,),
    "isempty": lambda value: 0 in v.shape_of(value),
    "ismatrix": lambda value: len(v.shape_of(value)) == 2,
    "isrow": lambda value: v.shape_of(value)[:-1] == (1,),
    "isscalar": lambda value: v.shape_of(value) == (1, 1),
    "isvector": lambda value: len(v.shape_of(value)) == 2 and 1 in v.shape_of(value),
    "length": lambda value: 0 if 0 in v.shape_of(value) else max(v.shape_of(value)),
    "ndims": lambda value: len(v.shape_of(value)),
    "numel": lambda value: math.prod(v.shape_of(value)),
    "rows": lambda value: v.shape_of(value)[0],
}

FUNCTIONS: dict[str, Callable[..., Value]] = {
    **MEASURES,
    **dict.fromkeys(["NaN", "nan", "NA"], partial(_filled, math.nan)),
    **dict.fromkeys(["Inf", "inf"], partial(_filled, math.inf)),
    "cat": _cat,
    "circshift": _circshift,
    "diag": _diag,
    **dict.fromkeys(["eye", "speye"], lambda *arguments: np.eye(*np.broadcast_to(sizes(arguments), 2))),
    "full": v.numbers,
    "false": partial(_filled, False),
    "flip": lambda value, dimension=None: np.flip(*along(v.array(value), dimension)),
    "fliplr": lambda value: v.array(value)[:, ::-1],
    "flipud": lambda value: v.array(value)[::-1],
    "horzcat": partial(_cat, 2.0),
    "linspace": _linspace,
    "logspace": _logspace,
    "ones": partial(_filled, 1.0),
    "permute": _permute,
    "repmat": _repmat,
    "reshape": _reshape,
    "squeeze": _squeeze,
    "transpose": operators.transposed,
    "tril": partial(_triangle, np.tril),
    "triu": partial(_triangle, np.triu),
    "true": partial(_filled, True),
    "vertcat": partial(_cat, 1.0),
    "zeros": partial(_filled, 0.0),
}
