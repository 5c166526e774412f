"""MATLAB's operators, ranges and concatenation."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bvarlang.common import ranges
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import MatlabError, Unsupported, Value

_MOST_MULTIPLICATIONS = 1e11
_WORST_CONDITION = 1e14
_ON_FLOATS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    ".*": operator.mul,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "~=": operator.ne,
}


def binary(symbol: str, left: Value, right: Value) -> Value:
    if type(left) is float and type(right) is float:
        if symbol in _ON_FLOATS:
            return _ON_FLOATS[symbol](left, right)
        if symbol == "/" and right:
            return left / right
    if symbol in ("&", "|"):
        combine = operator.and_ if symbol == "&" else operator.or_
        return v.tidy(combine(*aligned(v.logical(left), v.logical(right))))
    a, b = v.numbers(left), v.numbers(right)
    by_element = {"*": 1 in (a.size, b.size), "/": b.size == 1, "\\": a.size == 1, "^": a.size == b.size == 1}
    if not by_element.get(symbol, True):
        return v.tidy(_matrix_operation(symbol, v.matrix(a), v.matrix(b)))
    a, b = aligned(a, b)
    if symbol in _ON_FLOATS:
        return v.tidy(_ON_FLOATS[symbol](a, b))
    return v.tidy(_power(a, b) if "^" in symbol else a / b if "/" in symbol else b / a)


def sampling(symbol: str, left: Value, right: Value) -> float:
    """Roughly how much work the operation takes for each number in it, beside an addition's."""
    if symbol == "^":
        return 5.0 + min(v.shape_of(left))
    if symbol in ("*", "/", "\\") and (1, 1) not in (v.shape_of(left), v.shape_of(right)):
        return 0.5 + max(min(v.shape_of(left)), min(v.shape_of(right))) / (50 if symbol == "*" else 10)
    return 5.0 if symbol == ".^" else 0.5


def unary(symbol: str, operand: Value) -> Value:
    if symbol == "~":
        return not operand if type(operand) is bool else v.tidy(~v.logical(operand))
    values = operand if type(operand) is float else v.tidy(v.numbers(operand))
    return -values if symbol == "-" else values


def transposed(value: Value) -> Value:
    values = v.array(value)
    if values.ndim != 2:
        raise MatlabError(f"a {v.size_text(values.shape)} array cannot be transposed")
    return v.tidy(values.T)


def truth(value: Value) -> bool:
    """Whether `if value` holds."""
    if type(value) is bool:
        return value
    if type(value) is float and not math.isnan(value):
        return value != 0
    values = v.logical(value)
    return bool(values.size and values.all())


def aligned(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give both arrays the same number of dimensions, after checking that they expand to one size."""
    if a.shape == b.shape:
        return a, b
    a, b = padded(a, b.ndim), padded(b, a.ndim)
    if any(m != n and 1 not in (m, n) for m, n in zip(a.shape, b.shape, strict=True)):
        raise _mismatch(a, b)
    v.allow(map(max, a.shape, b.shape))
    return a, b


def padded(values: np.ndarray, dimensions: int) -> np.ndarray:
    v.allow([1] * min(dimensions, 100))
    return values.reshape(values.shape + (1,) * (dimensions - values.ndim))


def _mismatch(a: np.ndarray, b: np.ndarray) -> MatlabError:
    return MatlabError(f"the sizes {v.size_text(a.shape)} and {v.size_text(b.shape)} do not agree")


def _power(base: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    if ((base < 0) & (np.floor(exponent) < exponent)).any():
        raise Unsupported("a fractional power of a negative number is complex")
    return base**exponent


def allow_algebra(rows: int, inner: int, columns: int) -> None:
    v.allow((rows, columns))
    if rows * inner * columns > _MOST_MULTIPLICATIONS:
        raise v.LimitError("this matrix operation is too large for the MATLAB evaluator")


def _matrix_operation(symbol: str, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    if symbol == "\\":
        return solve(a, b)
    if symbol == "/":
        return solve(b.T, a.T).T
    if symbol == "*":
        if a.shape[1] != len(b):
            raise _mismatch(a, b)
        allow_algebra(len(a), len(b), b.shape[1])
        return a @ b
    exponent = v.whole(b)
    if a.shape[0] != a.shape[1]:
        raise MatlabError("only a square matrix has powers", "Write .^ for the power of each element.")
    allow_algebra(len(a), len(a) * (2 * exponent.bit_length() + 1), len(a))
    return np.linalg.matrix_power(a if exponent >= 0 else solve(a, np.eye(len(a))), abs(exponent))


def solve(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """`a \\ b`, where it has one answer: with too low a rank, MATLAB and Octave give different ones."""
    if len(a) != len(b):
        raise _mismatch(a, b)
    allow_algebra(a.shape[1], 20 * len(a), max(a.shape[1], b.shape[1]))
    regular = a.size and len(a) >= a.shape[1] and np.isfinite(a).all() and np.isfinite(b).all()
    if not regular or not np.linalg.cond(a) < _WORST_CONDITION:
        raise Unsupported("a matrix that is inverted is singular or has missing values")
    if len(a) > a.shape[1]:
        q, a = np.linalg.qr(a)
        b = q.T @ b
    return np.linalg.solve(a, b)


def range_length(start: float, step: float, stop: float) -> float:
    """How many values `start:step:stop` has; it may be infinite."""
    try:
        return ranges.range_length(start, step, stop)
    except ValueError as error:
        raise Unsupported(str(error)) from None


def range_values(start: float, step: float, stop: float) -> Value:
    length = int(min(range_length(start, step, stop), 1e18))
    values = start + step * np.arange(v.allow((1, length))[1], dtype=float)
    values[-1:] = np.minimum(values[-1:], stop) if step > 0 else np.maximum(values[-1:], stop)
    return v.tidy(values)


def concatenate(items: Sequence[Value], axis: int) -> Value:
    if len(items) == 1:
        return items[0]
    if items and axis < 2 and all(type(item) is float for item in items):
        return np.array(items).reshape((1, -1) if axis else (-1, 1))
    parts = _of_one_class(items)
    if not parts:
        return v.empty()
    parts = [part for part in parts if part.shape != (0, 0)] or parts[:1]
    dimensions = max(axis + 1, *(part.ndim for part in parts))
    parts = [padded(part, dimensions) for part in parts]
    if len({_other_sizes(part, axis) for part in parts}) > 1:
        parts = [part for part in parts if part.size]
        if not parts or (v.is_char(parts[0]) and len({_other_sizes(part, axis) for part in parts}) > 1):
            raise Unsupported("MATLAB and Octave differ on joining texts or empty arrays of unequal sizes")
    for part in parts:
        if _other_sizes(part, axis) != _other_sizes(parts[0], axis):
            sizes = f"{v.size_text(parts[0].shape)} and {v.size_text(part.shape)}"
            raise MatlabError(f"parts of sizes {sizes} cannot be joined", "Make every row the same length.")
    shape = list(parts[0].shape)
    shape[axis] = sum(part.shape[axis] for part in parts)
    v.allow(shape, cells=v.is_cell(parts[0]))
    if v.is_char(parts[0]):
        v.allow_text(math.prod(shape))
    return v.tidy(np.concatenate(parts, axis))


def _other_sizes(part: np.ndarray, axis: int) -> tuple[int, ...]:
    return part.shape[:axis] + part.shape[axis + 1 :]


def _of_one_class(items: Sequence[Value]) -> list[np.ndarray]:
    if any(map(v.is_cell, items)):
        if any(v.is_char(item) and not item.size for item in items):
            raise Unsupported("MATLAB and Octave differ on joining empty text to a cell array")
        kept = [item for item in items if v.is_cell(item) or 0 not in v.shape_of(item)]
        return [item if v.is_cell(item) else v.cell([item]) for item in kept]
    if any(map(v.is_char, items)):
        return [v.as_char(item) for item in items]
    parts = [v.array(item) for item in items]
    return parts if all(part.dtype == bool for part in parts) else [v.numbers(part) for part in parts]
