"""Reading, writing and deleting parts of arrays, cell arrays and structs."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bvarlang.common.errors import did_you_mean, listed
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import MatlabError, Unsupported, Value

_LARGEST_INDEX = 1e18


def folded(shape: tuple[int, ...], count: int) -> tuple[int, ...]:
    """The array's sizes as `count` subscripts see them. The last covers all further dimensions."""
    if count >= len(shape):
        return shape + (1,) * (count - len(shape))
    return (*shape[: count - 1], math.prod(shape[count - 1 :]))


def _is_colon(subscript: Value) -> bool:
    return v.is_char(subscript) and subscript.size == 1 and subscript.item() == ord(":")


def _places(subscript: Value, size: int) -> np.ndarray:
    """The places that a subscript picks, from 0."""
    if _is_colon(subscript):
        return np.arange(size)
    values = v.array(subscript)
    if values.dtype == bool:
        return np.flatnonzero(v.flat(values))
    places = v.flat(v.numbers(values))
    valid = (places >= 1) & (places == np.floor(places)) & (places < _LARGEST_INDEX)
    if not valid.all():
        raise MatlabError(f"the index {places[~valid][0]:g} is not a whole number from 1 up")
    return places.astype(np.intp) - 1


def _existing(subscript: Value, size: int) -> np.ndarray:
    places = _places(subscript, size)
    if _reach(places) > size:
        raise MatlabError(f"the index {_reach(places):,} is past the end, which is {size:,}")
    return places


def _reach(places: np.ndarray) -> int:
    return int(places.max()) + 1 if places.size else 0


def single_place(shape: tuple[int, ...], subscripts: Sequence[Value]) -> tuple[int, int] | None:
    """The row and column, if the subscripts are plain numbers that pick one existing element of a matrix."""
    if len(shape) != 2 or not all(type(s) is float and s >= 1 and s.is_integer() for s in subscripts):
        return None
    if len(subscripts) == 1 and subscripts[0] <= shape[0] * shape[1]:
        column, row = divmod(int(subscripts[0]) - 1, shape[0])
        return row, column
    if len(subscripts) == 2 and subscripts[0] <= shape[0] and subscripts[1] <= shape[1]:
        return int(subscripts[0]) - 1, int(subscripts[1]) - 1
    return None


def part(value: Value, subscripts: Sequence[Value]) -> Value:
    """`value(subscripts)`, which never shares memory with the value."""
    if isinstance(value, dict) and (not subscripts or single_place((1, 1), subscripts)):
        return value
    values = v.array(value)
    if not subscripts:
        return v.tidy(values.copy())
    if values.dtype.kind in "fb" and (place := single_place(values.shape, subscripts)):
        return values.item(place)
    if len(subscripts) == 1:
        return v.tidy(_linear_part(values, subscripts[0]))
    shape = v.allow(folded(values.shape, len(subscripts)))
    places = [_existing(subscript, size) for subscript, size in zip(subscripts, shape, strict=True)]
    v.allow(map(len, places), cells=v.is_cell(values))
    return v.tidy(values.reshape(shape, order="F")[np.ix_(*places)])


def _linear_part(values: np.ndarray, subscript: Value) -> np.ndarray:
    if _is_colon(subscript):
        return values.flatten(order="F").reshape(-1, 1)
    places = _existing(subscript, values.size)
    v.allow(places.shape, cells=v.is_cell(values))
    index = v.array(subscript)
    shape: Sequence[int] = index.shape
    if index.dtype == bool and index.shape in ((1, 1), (0, 0)):
        shape = (places.size, places.size)
    elif index.dtype == bool:
        shape = (1, places.size) if index.ndim == 2 and len(index) == 1 else (places.size, 1)
    if sum(size != 1 for size in values.shape) == 1 and sum(size != 1 for size in shape) <= 1:
        shape = [1 if size == 1 else places.size for size in values.shape]
    return values.T.flat[places].reshape(shape, order="F")


def contents(value: Value, subscripts: Sequence[Value]) -> list[Value]:
    """`value{subscripts}`."""
    if not v.is_cell(value):
        raise Unsupported("braces are used to index something that is not a cell array")
    return list(v.flat(part(value, subscripts)))


def field(value: Value, name: str) -> Value:
    if not isinstance(value, dict):
        raise Unsupported(f"the field `{name}` is read from something that is not a struct")
    if name in value:
        return value[name]
    if isinstance(value, v.Partial):
        raise Unsupported(f"bvarlang does not have `{value.name}.{name}`")
    others = f"The fields are {listed(value)}." if value else "The struct has no fields yet."
    raise MatlabError(f"there is no field `{name}`", did_you_mean(name, value, others))


def with_part(value: Value, subscripts: Sequence[Value], new: Value) -> Value:
    """A copy of the value after `value(subscripts) = new`."""
    if not subscripts:
        raise Unsupported("an assignment has empty brackets")
    values, source = _of_one_class(value, new)
    if len(subscripts) == 1:
        return v.tidy(_with_linear_part(values, subscripts[0], source))
    shape = folded(values.shape, len(subscripts))
    spans = _spans_of_colons(subscripts, source) if values.shape == (0, 0) else shape
    places = [_places(subscript, span) for subscript, span in zip(subscripts, spans, strict=True)]
    counts = v.allow(map(len, places))
    if source.size != 1 and [n for n in counts if n != 1] != [n for n in source.shape if n != 1]:
        if source.size == 0 and 0 in counts:
            return v.tidy(values.copy())
        raise MatlabError(f"{v.size_text(source.shape)} values do not fit {v.size_text(counts)} places")
    grown = tuple(map(max, shape, map(_reach, places)))
    if grown != shape and len(shape) < values.ndim:
        raise MatlabError("an array cannot grow through fewer subscripts than it has dimensions")
    result = v.blank(grown, values.dtype)
    result[tuple(map(slice, shape))] = values.reshape(shape, order="F")
    result[np.ix_(*places)] = source.reshape(counts if source.size != 1 else 1, order="F")
    return v.tidy(result.reshape(values.shape, order="F") if grown == shape else result)


def _spans_of_colons(subscripts: Sequence[Value], source: np.ndarray) -> tuple[int, ...]:
    """In `x(:, 2) = source` with x still empty, the colons take their lengths from the source."""
    wide = [_is_colon(s) or _places(s, 0).size != 1 for s in subscripts]
    sizes = iter(source.shape if sum(wide) >= source.ndim else [n for n in source.shape if n != 1])
    return tuple(next(sizes, 1) if is_wide else 1 for is_wide in wide)


def _with_linear_part(values: np.ndarray, subscript: Value, source: np.ndarray) -> np.ndarray:
    places = _places(subscript, values.size)
    if source.size not in (1, places.size):
        raise MatlabError(f"{source.size:,} values do not fit {places.size:,} places")
    shape = values.shape
    if (reach := _reach(places)) > values.size:
        if values.ndim > 2 or (shape[0] > 1 and shape[1] != 1):
            raise MatlabError(f"a {v.size_text(shape)} array cannot grow through one subscript")
        shape = (1, reach) if shape[0] <= 1 else (reach, 1)
    result = v.blank([math.prod(shape)], values.dtype)
    result[: values.size] = v.flat(values)
    result[places] = v.flat(source)
    return result.reshape(shape, order="F")


def _of_one_class(value: Value, new: Value) -> tuple[np.ndarray, np.ndarray]:
    values = v.array(value)
    if v.is_cell(values):
        return values, new if v.is_cell(new) else v.cell([new])
    source = v.array(new)
    if values.dtype == source.dtype:
        return values, source
    if values.shape == (0, 0) and not v.is_char(values):
        return values.astype(source.dtype), source
    if values.dtype == float or (values.dtype == bool and np.isin(v.numbers(source), (0, 1)).all()):
        return values, v.numbers(source).astype(values.dtype)
    raise Unsupported(f"a {v.class_of(source)} is assigned into a {v.class_of(values)} array")


def without_part(value: Value, subscripts: Sequence[Value]) -> Value:
    """A copy of the value after `value(subscripts) = []`."""
    values = v.array(value)
    if len(subscripts) == 1:
        if _is_colon(subscripts[0]):
            return np.zeros((0, 0), values.dtype)
        places = _existing(subscripts[0], values.size)
        if places.size and not v.is_vector(values):
            raise Unsupported("elements of a matrix are deleted through one subscript")
        return v.tidy(np.delete(values, places, axis=int(len(values) == 1)))
    if any(not _places(subscript, 1).size for subscript in subscripts):
        return v.tidy(values.copy())
    if len(subscripts) < values.ndim:
        raise Unsupported("a deletion has fewer subscripts than the array has dimensions")
    values = values.reshape(v.allow(folded(values.shape, len(subscripts))))
    picked = [np.unique(_existing(s, size)) for s, size in zip(subscripts, values.shape, strict=True)]
    named = [axis for axis, subscript in enumerate(subscripts) if not _is_colon(subscript)]
    axes = [axis for axis in named if picked[axis].size < values.shape[axis]] or named or [0]
    if len(axes) > 1:
        raise Unsupported("a deletion is not of whole rows or columns")
    return v.tidy(np.delete(values, picked[axes[0]], axis=axes[0]))
