"""MATLAB's functions that write numbers as text: `sprintf`, `num2str` and `mat2str`."""

from __future__ import annotations

import math
import re
from collections import deque

import numpy as np

from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import Unsupported, Value
from bvarlang.matlab.parsing.literals import unescaped

_CONVERSION = re.compile(r"%([-+ 0#]*+)(\*|[0-9]{0,12})(?:\.(\*|[0-9]{0,12}))?[lh]?([diuoxXfeEgGcs%])?")
_DIGITS = 10  # what a number is taken to need, before it is written
_LARGEST_INTEGER = 2.0**63


def sprintf(template: Value, *arguments: Value) -> str:
    """The template is used again while arguments remain, and is cut off where they run out."""
    layout = unescaped(v.text(template))
    v.allow_text(sum(v.array(item).size * (1 if v.is_char(item) else _DIGITS) for item in arguments))
    items = deque(item for argument in arguments for item in _items(argument))
    had_items, length = bool(items), 0
    parts: list[str] = []
    while True:
        start, converts = 0, False
        for found in _CONVERSION.finditer(layout):
            parts.append(layout[start : found.start()])
            if had_items and not items and found[4] != "%":
                return "".join(parts)
            parts.append(_converted(found, items))
            length += len(parts[-1]) + len(parts[-2])
            v.allow_text(length)
            start, converts = found.end(), converts or found[4] != "%"
        parts.append(layout[start:])
        length += len(parts[-1])
        if not (items and converts):
            return "".join(parts)


def _items(argument: Value) -> list[str] | list[float]:
    if v.is_char(argument):
        return [v.spelled(argument)]
    return v.flat(v.numbers(argument)).tolist() or [""]


def _converted(found: re.Match[str], items: deque[str | float]) -> str:
    flags, width, precision, kind = found.groups()
    if kind is None:
        raise Unsupported(f"the format `{found[0]}` is not complete")
    if kind == "%":
        return "%"
    width, precision = (_count(part, items) for part in (width, precision))
    item = items.popleft() if items else ""
    if isinstance(item, str) and item and kind != "s":
        items.extendleft(reversed(item[1:]))
        item = float(ord(item[0]))
    digits = "" if precision is None else f".{precision.lstrip('-')}"
    if isinstance(item, str):
        return f"%{flags}{width}{digits if item else ''}s" % item
    if not math.isfinite(item):
        word = "NaN" if math.isnan(item) else "-Inf" if item < 0 else "+Inf" if "+" in flags else "Inf"
        return f"%{flags}{width}s" % word
    if kind in "feEgG":
        return f"%{flags}{width}{digits}{kind}" % item
    if kind in "cs" and item.is_integer() and 0 <= item < 0xD800:
        return f"%{flags}{width}s" % chr(int(item))
    if (
        kind not in "cs"
        and item.is_integer()
        and -(kind in "di") * _LARGEST_INTEGER <= item < _LARGEST_INTEGER
    ):
        return f"%{flags}{width}{digits}{kind}" % int(item)
    return f"%{flags}{width}{digits}g" % item


def _count(part: str | None, items: deque[str | float]) -> str | None:
    """A width or a precision, which `*` takes from the arguments."""
    if part == "*":
        item = items.popleft() if items else ""
        if isinstance(item, str):
            raise Unsupported("a `*` in a format has no number")
        part = str(v.whole(item))
    v.allow_text(abs(int(part or 0)))
    return part


def num2str(value: Value, layout: Value = None) -> Value:
    if v.is_char(value):
        return value
    values = v.matrix(value)
    if not values.size:
        return v.chars("")
    v.allow_text(values.size * _DIGITS)
    if layout is None:
        template = _natural_template(values)
    elif v.is_char(layout):
        template = v.text(layout)
    else:
        template = f"%{v.whole(layout) + 7}.{v.whole(layout)}g"
    rows: list[str] = []
    for row in values:
        rows.append(sprintf(v.chars(template), row).rstrip())
        v.allow_text(len(rows) * len(rows[-1]))
    indent = min(len(row) - len(row.lstrip()) for row in rows)
    return v.char_rows([row[indent:] for row in rows])


def _natural_template(values: np.ndarray) -> str:
    finite = values[np.isfinite(values)]
    largest = np.abs(finite).max(initial=0)
    digits = math.floor(math.log10(largest)) + 1 if largest else 1
    if (finite == np.round(finite)).all():
        width = max(digits + 2, 5 * (finite.size < values.size))
        return f"%{width}d" if digits <= 15 else "%23.16g"
    digits = min(max(digits + 4, 5), 16)
    return f"%{digits + 7}.{digits}g"


def mat2str(value: Value, digits: Value = 15.0) -> Value:
    if v.is_char(value):
        return v.chars("'" + v.text(value).replace("'", "''") + "'")
    values = v.matrix(value)
    if not values.size:
        return v.chars(f"zeros({len(values)},{values.shape[1]})")
    v.allow_text(values.size * _DIGITS)
    if v.array(value).dtype == bool:
        rows = [" ".join("true" if item else "false" for item in row) for row in values]
    else:
        template = v.chars(f"%.{min(v.whole(digits), 99)}g ")
        rows = [sprintf(template, row).rstrip() for row in values]
    return v.chars(rows[0] if values.size == 1 else f"[{';'.join(rows)}]")
