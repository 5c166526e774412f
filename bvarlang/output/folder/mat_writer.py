"""A writer of MATLAB's level 5 .mat files. SciPy has one, but importing it takes longer than a small run.

A dict is a struct, a list a cell array (a column), a 1-D array a column vector, and None an empty matrix.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from struct import pack
from typing import Any

import numpy as np

from bvarlang.common.errors import BvarError
from bvarlang.common.outcome import distinct

_Pieces = list[bytes | np.ndarray]  # an array stands for its numbers, and is copied only when written

_HEADER = b"MATLAB 5.0 MAT-file, written by bvarlang".ljust(116) + bytes(8) + b"\x00\x01IM"
_INT8, _UINT8, _INT32, _UINT32, _DOUBLE, _MATRIX, _UTF16, _UTF32 = 1, 2, 5, 6, 9, 14, 17, 18
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS, _DOUBLE_CLASS, _LOGICAL_CLASS = 1, 2, 4, 6, 0x209
_LONGEST_NAME = 63
_LARGEST_VARIABLE_BYTES = 2**31 - 1
_BLOCK_NUMBERS = 1 << 17  # small enough to be transposed inside the processor's cache


def mat_blocks(variables: Mapping[str, Any]) -> Iterator[bytes | memoryview]:
    """The file's bytes, a block at a time."""
    yield _HEADER
    for name, value in variables.items():
        for piece in _matrix(value, name):
            if isinstance(piece, bytes):
                yield piece
            else:
                yield from _number_blocks(piece.T)


def _number_blocks(array: np.ndarray) -> Iterator[memoryview]:
    """In C order."""
    row = array.size // len(array)
    if row > _BLOCK_NUMBERS:
        for part in array:
            yield from _number_blocks(part)
        return
    step = _BLOCK_NUMBERS // row
    for start in range(0, len(array), step):
        yield np.ascontiguousarray(array[start : start + step], dtype="<f8").data


def _matrix(value: Any, name: str = "") -> _Pieces:
    kind, shape, content = _content(value)
    head = _element(_UINT32, pack("<II", kind, 0))
    head += _element(_INT32, pack(f"<{len(shape)}i", *shape)) + _element(_INT8, name.encode())
    size = len(head) + sum(len(piece) if isinstance(piece, bytes) else 8 * piece.size for piece in content)
    if size > _LARGEST_VARIABLE_BYTES:
        raise BvarError(
            "the results exceed the 2 GB that a variable of a .mat file can hold",
            remedy="Ask for fewer periods or fewer series.",
        )
    return [pack("<II", _MATRIX, size) + head, *content]


def _content(value: Any) -> tuple[int, Sequence[int], _Pieces]:
    """The class, the dimensions and the data."""
    if isinstance(value, Mapping):
        return _STRUCT_CLASS, (1, 1), [_field_names(list(value)), *_members(list(value.values()))]
    if isinstance(value, list | tuple):
        return _CELL_CLASS, (len(value), int(bool(value))), _members(value)
    if isinstance(value, str):
        # Readers disagree on the length of a surrogate pair.
        basic = max(value, default="") <= "\uffff"
        kind, encoding = (_UTF16, "utf-16-le") if basic else (_UTF32, "utf-32-le")
        text = _element(kind, value.encode(encoding, "replace"))
        return _CHAR_CLASS, (int(bool(value)), len(value)), [text]
    array = np.zeros((0, 0)) if value is None else np.asarray(value)
    shape = (*array.shape, 1, 1)[: max(2, array.ndim)]
    if array.dtype == bool:
        return _LOGICAL_CLASS, shape, [_element(_UINT8, array.tobytes("F"))]
    if array.size <= _BLOCK_NUMBERS:
        return _DOUBLE_CLASS, shape, [_element(_DOUBLE, array.astype("<f8").tobytes("F"))]
    return _DOUBLE_CLASS, shape, [pack("<II", _DOUBLE, min(8 * array.size, _LARGEST_VARIABLE_BYTES)), array]


def _members(values: Sequence[Any]) -> _Pieces:
    if not (values and all(_like(values[0], value) for value in values)):
        return [piece for value in values for piece in _matrix(value)]
    # Most of a large file is structs of equal vectors, which share all but their numbers.
    head = bytes(_matrix(values[0])[0]) + pack("<II", _DOUBLE, values[0].nbytes)
    return [b"".join([head + value.tobytes("F") for value in values])]


def _like(first: Any, value: Any) -> bool:
    return (
        isinstance(value, np.ndarray)
        and value.shape == first.shape
        and value.size <= _BLOCK_NUMBERS
        and value.dtype.str == "<f8"
    )


def _field_names(names: list[str]) -> bytes:
    if any(len(name) > _LONGEST_NAME for name in names):
        taken = {name.lower() for name in names}
        names = [distinct(n, taken, _LONGEST_NAME) if len(n) > _LONGEST_NAME else n for n in names]
    encoded = [name.encode(errors="replace") for name in names]
    width = max(map(len, encoded), default=0) + 1
    # Readers expect the width in the short form of an element, which shares 8 bytes with its tag.
    return pack("<HHi", _INT32, 4, width) + _element(_INT8, b"".join(n.ljust(width, b"\0") for n in encoded))


def _element(kind: int, data: bytes) -> bytes:
    return pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)
