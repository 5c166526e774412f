"""What `disp` and a statement with no semicolon print."""

from __future__ import annotations

import math

import numpy as np

from bvarlang.common.unknowns import Pending, Unknown
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import Value

_INDENT = "    "


def displayed(value: Value, decimals: int) -> str:
    """The text of `disp(value)`."""
    return "".join(f"{line}\n" for line in _lines(value, decimals))


def echoed(name: str, value: Value, decimals: int) -> str:
    """The text of `name = value` with no semicolon."""
    if _fits_a_line(value):
        return f"{name} = {_summary(value, decimals)}\n"
    return f"{name} =\n\n{displayed(value, decimals)}\n"


def _fits_a_line(value: Value) -> bool:
    if isinstance(value, np.ndarray):
        return v.is_text(value) or value.size == 0 or (value.size == 1 and not v.is_cell(value))
    return not isinstance(value, dict)


def _lines(value: Value, decimals: int) -> list[str]:
    if isinstance(value, dict):
        return [f"{_INDENT}{name}: {_summary(field, decimals)}" for name, field in value.items()]
    if v.is_text(value):
        return [v.spelled(value)]
    if _fits_a_line(value):
        return [] if 0 in v.shape_of(value) else [_summary(value, decimals)]
    v.allow_text(value.size * (1 if v.is_char(value) else decimals + 8))
    if value.ndim > 2:
        pages = np.moveaxis(value.reshape(*value.shape[:2], -1, order="F"), 2, 0)
        return [line for k, page in enumerate(pages, 1) for line in [f"(:,:,{k})", *_lines(page, decimals)]]
    if v.is_char(value):
        return [v.spelled(row) for row in value]
    if v.is_cell(value):
        v.allow_text(value.size * max(math.prod(v.shape_of(item)) * v.is_text(item) for item in value.flat))
        entries = [_summary(item, decimals) for item in value.flat]
    else:
        entries = _numbers(v.numbers(value), decimals)
    width, columns = max(map(len, entries)) + 3, value.shape[1]
    rows = (entries[start : start + columns] for start in range(0, len(entries), columns))
    return ["".join(entry.rjust(width) for entry in row) for row in rows]


def _summary(value: Value, decimals: int) -> str:
    if isinstance(value, Unknown | Pending):
        return "(not evaluated)"
    if isinstance(value, v.DynareDate):
        return value.text
    if v.is_text(value):
        return v.spelled(value)
    if isinstance(value, v.Closure) or not _fits_a_line(value) or 0 in v.shape_of(value):
        return f"[{v.size_text(v.shape_of(value))} {v.class_of(value)}]"
    return _numbers(v.numbers(value), decimals)[0]


def _numbers(values: np.ndarray, decimals: int) -> list[str]:
    """Each number in one format that suits them all, row by row."""
    finite = values[np.isfinite(values)]
    largest = np.abs(finite).max(initial=0)
    if largest < 1e10 and (finite == np.round(finite)).all():
        layout = ".0f"
    else:
        layout = f".{decimals}{'f' if 1e-3 <= largest < 1e5 else 'e'}"
    return [
        format(number + 0.0, layout).replace("nan", "NaN").replace("inf", "Inf") for number in values.flat
    ]
