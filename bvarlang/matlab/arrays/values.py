"""MATLAB's values, and the exceptions that stop the evaluation of an expression.

An array has at least two dimensions, and its dtype is its class: double, logical, char or cell. A single
number may also be a Python float or bool, which keeps loops quick. A struct is a dict. Values are shared,
so nothing changes one in place.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bvarlang.common.limits import ARRAY_NUMBERS, MODEL_TEXT_BYTES, NESTING_LEVELS
from bvarlang.common.unknowns import Pending, Unknown

Value = Any
Doubt = Unknown | Pending
CHAR = np.dtype("<u4")
_MOST_DIMENSIONS = 30
_CELL_WEIGHT = 50  # a cell takes about as much memory as this many numbers


class Unsupported(Exception):
    """Raised for MATLAB that may be valid, but that we do not evaluate. The text completes "because ..."."""


class Doubted(Exception):
    """Raised when a value that is needed is Unknown or Pending."""

    def __init__(self, doubt: Doubt) -> None:
        self.doubt = doubt


class MatlabError(Exception):
    """An error at which MATLAB itself would stop, and which `try` would catch."""

    def __init__(self, message: str, remedy: str = "") -> None:
        super().__init__(message)
        self.remedy = remedy


class LimitError(Exception):
    """Raised when a line would exceed one of bvarlang's limits on size or work."""


class Partial(dict[str, Value]):
    """A struct of Dynare's, of which we know only some fields."""

    def __init__(self, name: str, fields: dict[str, Value]) -> None:
        super().__init__(fields)
        self.name = name

    def copy(self) -> Partial:
        return Partial(self.name, self)


class Closure(NamedTuple):
    """An anonymous function with the variables that it captured, or a handle, whose body is a name."""

    parameters: tuple[str, ...]
    body: Any
    captured: dict[str, Value]


class DynareDate(NamedTuple):
    """`1984Q1`, which can be stored, shown and given to an option, but not computed with."""

    text: str


def known(value: Value) -> Value:
    if isinstance(value, Unknown | Pending):
        raise Doubted(value)
    return value


def allow(shape: Iterable[int], cells: bool = False) -> tuple[int, ...]:
    """Return the shape, after checking that an array of that shape is within the limits."""
    sizes = tuple(shape)
    most = ARRAY_NUMBERS // _CELL_WEIGHT if cells else ARRAY_NUMBERS
    if math.prod(max(size, 1) for size in sizes) > most:
        shown = "x".join(f"{size:.15g}" for size in sizes)
        kind = "cells" if cells else "numbers"
        raise LimitError(f"an array of size {shown} is over the limit of {most:,} {kind}")
    if len(sizes) > _MOST_DIMENSIONS:
        raise Unsupported(f"an array has more than {_MOST_DIMENSIONS} dimensions")
    return sizes


def allow_text(length: float) -> None:
    if length > MODEL_TEXT_BYTES:
        raise LimitError(f"this text is over the limit of {MODEL_TEXT_BYTES:,} characters")


def allow_walk(value: Value) -> None:
    """Refuse cells and structs too deep or too large to go through, as `c = {c, c}` in a loop builds."""
    level, total = [value], 0
    for _ in range(NESTING_LEVELS + 1):
        below: list[Value] = []
        for item in level:
            inner = item.values() if isinstance(item, dict) else item.flat if is_cell(item) else ()
            total += len(inner) * _CELL_WEIGHT or getattr(item, "size", 1)
            if total > 2 * ARRAY_NUMBERS:
                raise LimitError(f"this value holds more than the limit of {ARRAY_NUMBERS:,} numbers")
            below.extend(inner)
        if not below:
            return
        level = below
    raise LimitError(f"cells and structs are nested more than {NESTING_LEVELS} deep")


def is_cell(value: Value) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def is_char(value: Value) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == CHAR


def is_text(value: Value) -> bool:
    """Whether it is one row of characters, or none."""
    return is_char(value) and value.ndim == 2 and (len(value) == 1 or value.size == 0)


def is_vector(values: np.ndarray) -> bool:
    return values.ndim == 2 and 1 in values.shape


def shape_of(value: Value) -> tuple[int, ...]:
    return value.shape if isinstance(value, np.ndarray) else (1, 1)


def size_text(shape: Sequence[int]) -> str:
    return "x".join(map(str, shape))


def class_of(value: Value) -> str:
    if isinstance(value, dict):
        return "struct"
    if isinstance(value, Closure | DynareDate):
        return "dates" if isinstance(value, DynareDate) else "function_handle"
    return {"f": "double", "b": "logical", "u": "char", "O": "cell"}[array(value).dtype.kind]


def array(value: Value) -> np.ndarray:
    if isinstance(value, np.ndarray):
        return value
    if isinstance(known(value), float | bool):
        return np.array(value, ndmin=2)
    raise Unsupported(f"a value of class {class_of(value)} is used as an array")


def numbers(value: Value) -> np.ndarray:
    values = array(value)
    if values.dtype == object:
        raise Unsupported("a cell array stands where numbers are needed")
    return values.astype(float, copy=False)


def matrix(value: Value) -> np.ndarray:
    values = numbers(value)
    if values.ndim != 2:
        raise Unsupported(f"a {size_text(values.shape)} array stands where a matrix is needed")
    return values


def logical(value: Value) -> np.ndarray:
    values = numbers(value)
    if np.isnan(values).any():
        raise MatlabError("NaN is neither true nor false")
    return values != 0


def scalar(value: Value) -> float:
    if type(value) is float:
        return value
    values = numbers(value)
    if values.size != 1:
        raise Unsupported(f"a {size_text(values.shape)} array stands where one number is needed")
    return values.item()


def whole(value: Value) -> int:
    number = scalar(value)
    if not number.is_integer() or is_char(value):
        raise Unsupported(f"{number:g} stands where a whole number is needed")
    return int(number)


def flat(values: np.ndarray) -> np.ndarray:
    """The elements in MATLAB's order, column by column."""
    return values.ravel(order="F")


def tidy(value: Value) -> Value:
    """Turn a NumPy result into a MATLAB value: drop trailing dimensions of 1, and unwrap a single number."""
    if isinstance(value, np.generic | int) and not isinstance(value, bool):
        value = np.asarray(value)
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.kind == "c":
        raise Unsupported("the result is a complex number")
    if value.dtype.kind == "i":
        value = value.astype(float)
    if value.size == 1 and value.dtype.kind in "fb":
        return value.item()
    while value.ndim > 2 and value.shape[-1] == 1:
        value = value[..., 0]
    return value if value.ndim >= 2 else value.reshape(1, -1)


def empty() -> np.ndarray:
    return np.zeros((0, 0))


def chars(string: str) -> np.ndarray:
    allow_text(len(string))
    codes = np.frombuffer(string.encode("utf-32-le", "replace"), CHAR)
    return codes.reshape(1, -1) if string else codes.reshape(0, 0)


def char_rows(strings: Sequence[str]) -> np.ndarray:
    """A matrix of characters, padded with blanks."""
    width = max(map(len, strings), default=0)
    allow_text(width * len(strings))
    return chars("".join(string.ljust(width) for string in strings)).reshape(len(strings), width)


def as_char(value: Value) -> np.ndarray:
    if is_char(value):
        return value
    codes = numbers(value)
    if not ((codes >= 0) & (codes < 0xD800) & (codes == np.floor(codes))).all():
        raise Unsupported("a number that is no character's code is used as text")
    return codes.astype(CHAR)


def spelled(codes: np.ndarray) -> str:
    return flat(codes).tobytes().decode("utf-32-le", "replace")


def text(value: Value) -> str:
    if not is_text(known(value)):
        raise Unsupported("something else stands where one line of text is needed")
    return spelled(value)


def cell(items: Sequence[Value], shape: Sequence[int] | None = None) -> np.ndarray:
    """A cell array of the items, filled column by column; one row unless a shape is given."""
    allow([len(items)], cells=True)
    cells = np.fromiter(items, dtype=object, count=len(items))
    return cells.reshape(shape or (1, len(items)), order="F")


def blank(shape: Sequence[int], dtype: np.dtype[Any]) -> np.ndarray:
    """The elements that fill an array when it grows: zeros, or empty cells."""
    values = np.zeros(allow(shape, cells=dtype.kind == "O"), dtype)
    if dtype.kind == "O":
        values.fill(empty())
    return values
