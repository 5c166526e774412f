"""Values to plain JSON and back, with hints for what JSON cannot tell apart.

A hint is `{"path": [...], "is": KIND}`. The kind `cell` marks a list that is a cell array. The kinds
`nan`, `inf` and `-inf` say what a null stands for; with `at`, they speak of those places in an array.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import isfinite
from typing import Any

import numpy as np

Hint = dict[str, Any]
_Path = tuple[str | int, ...]


class Cell(list[Any]):
    """A list that is a cell array, not a row of numbers."""


def with_cells(value: Any) -> Any:
    """A struct with its lists marked as cell arrays."""
    if isinstance(value, np.ndarray):
        return value
    if isinstance(value, Mapping):
        return {name: with_cells(member) for name, member in value.items()}
    return Cell(map(with_cells, value)) if isinstance(value, list | tuple) else value


def with_arrays(value: Any) -> Any:
    """The struct that was read: cell arrays become lists, and the other lists arrays."""
    if isinstance(value, dict):
        return {name: with_arrays(member) for name, member in value.items()}
    if isinstance(value, Cell):
        return list(map(with_arrays, value))
    return as_array(value) if isinstance(value, list) else value


def as_array(numbers: Any) -> np.ndarray:
    array = np.asarray(numbers)
    return array if array.dtype.kind in "biuf" else array.astype(float)


def plain(value: Any, hints: list[Hint], path: _Path = ()) -> Any:
    """The value in the types that orjson writes. What will be lost is added to `hints`."""
    if isinstance(value, np.ndarray) and value.ndim:
        return _plain_array(value, hints, path)
    if isinstance(value, str):
        return str(value) if value.isascii() else value.encode(errors="replace").decode()
    if isinstance(value, Mapping):
        if _are_plain_vectors(list(value.values())) and _are_plain(list(value)):
            return dict(value)
        return {plain(key, hints): plain(member, hints, (*path, key)) for key, member in value.items()}
    if isinstance(value, list | tuple):
        if isinstance(value, Cell):
            hints.append({"path": path, "is": "cell"})
        if _are_plain(value):
            return list(value)
        return [plain(member, hints, (*path, at)) for at, member in enumerate(value)]
    if isinstance(value, np.generic | np.ndarray):
        value = value.item()
    if isinstance(value, int) and abs(value) >= 2**63:
        value = float(value)
    if isinstance(value, float) and not isfinite(value):
        hints.append({"path": path, "is": str(value)})
    return value


def _are_plain(members: Sequence[Any]) -> bool:
    """Whether these need no change, as the thousands of labels and places of an axis seldom do."""
    kinds = set(map(type, members))
    return "".join(members).isascii() if kinds == {str} else kinds == {float} and isfinite(sum(members))


def _are_plain_vectors(members: Sequence[Any]) -> bool:
    """Most of a large file is structs of vectors, which are checked together."""
    is_vector = (
        type(each) is np.ndarray and each.ndim == 1 and each.dtype == float and each.flags.c_contiguous
        for each in members
    )
    return bool(members) and all(is_vector) and not np.isinf(np.concatenate(members)).any()


def _plain_array(array: np.ndarray, hints: list[Hint], path: _Path) -> Any:
    if array.dtype.kind != "f" or not array.size:
        return array.tolist()
    array = np.ascontiguousarray(array, dtype=float)
    if np.count_nonzero(np.isinf(array)):
        for infinity in (np.inf, -np.inf):
            if (places := np.flatnonzero(array == infinity)).size:
                hints.append({"path": path, "is": str(infinity), "at": places})
    return array


def apply_hints(document: Any, hints: list[Hint]) -> None:
    for hint in hints:
        *steps, last = hint["path"]
        parent = document
        for step in steps:
            parent = parent[step]
        if hint["is"] == "cell":
            parent[last] = Cell(parent[last])
        elif "at" in hint:
            parent[last] = np.asarray(parent[last], dtype=float)
            parent[last].put(hint["at"], float(hint["is"]))
        else:
            parent[last] = float(hint["is"])
