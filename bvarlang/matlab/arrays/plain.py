"""Converts MATLAB's values to and from the plain Python values that the rest of the package uses."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from bvarlang.common.errors import Position
from bvarlang.common.unknowns import Pending, Unknown
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import Value


def to_plain(value: Value, position: Position, scalars: bool = True) -> Any:
    """A float (or with `scalars` off, a 1x1 array), str, 2-D ndarray, list, dict, Unknown or Pending."""
    v.allow_walk(value)

    def convert(item: Value) -> Any:
        if isinstance(item, Unknown | Pending):
            return item
        if isinstance(item, v.Closure):
            return Unknown("it is a function, not a value", position)
        if isinstance(item, v.DynareDate):
            return item.text
        if isinstance(item, dict):
            return {name: convert(field) for name, field in item.items()}
        if v.is_cell(item):
            return [convert(inner) for inner in v.flat(item)]
        if v.is_char(item):
            return v.spelled(item) if v.is_text(item) else [v.spelled(row).rstrip() for row in item]
        values = v.numbers(item)
        if values.ndim > 2:
            return Unknown("it has more than two dimensions", position)
        return values.item() if scalars and values.size == 1 else values

    return convert(value)


def from_plain(item: object, lists_are_rows: bool = False) -> Value:
    """A 1-D array is a column, and None is `[]`."""
    if isinstance(item, Unknown | Pending):
        return item
    if item is None:
        return v.empty()
    if isinstance(item, str):
        return v.chars(item)
    if isinstance(item, Mapping):
        return {str(name): from_plain(field, lists_are_rows) for name, field in item.items()}
    if isinstance(item, list | tuple):
        shape = (1, len(item)) if lists_are_rows else (len(item), 1)
        return v.cell([from_plain(inner, lists_are_rows) for inner in item], shape)
    if not isinstance(item, np.ndarray | np.number | np.bool_ | float | int):
        return v.chars(str(item))
    values = np.asarray(item)
    if values.dtype.kind in "OU":
        return from_plain(v.flat(values).tolist(), lists_are_rows)
    values = values if values.dtype == bool else values.astype(float, copy=False)
    return v.tidy(values.reshape(-1, 1) if values.ndim == 1 else values)
