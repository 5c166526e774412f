"""MATLAB's functions of text."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import Unsupported, Value
from bvarlang.matlab.functions import formatting, numeric
from bvarlang.matlab.parsing import literals

_BLANKS = " \t\n\v\f\r\0"
_NUMBER = re.compile(r"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][+-]?[0-9]+)?|inf)", re.IGNORECASE)


def texts(value: Value) -> list[str]:
    """The lines of a matrix of characters, or the texts in a cell array."""
    if v.is_cell(value):
        v.allow_text(sum(math.prod(v.shape_of(item)) for item in value.flat))
        return [v.text(item) for item in v.flat(value)]
    if v.is_text(value) or not v.is_char(value):
        return [v.text(value)]
    v.allow([len(value)], cells=True)
    return [v.spelled(row) for row in value]


def _each_text(change: Callable[..., str]) -> Callable[..., Value]:
    def apply(value: Value, *others: Value) -> Value:
        arguments = [v.text(other) for other in others]
        if not v.is_cell(value):
            return v.chars(change(v.text(value), *arguments))
        changed, length = [], 0
        for item in texts(value):
            changed.append(v.chars(change(item, *arguments)))
            v.allow_text(length := length + changed[-1].size)
        return v.cell(changed, value.shape)

    return apply


def _asking(question: Callable[..., Any]) -> Callable[..., Value]:
    def apply(value: Value, *others: Value) -> Value:
        arguments = [v.text(other) for other in others]
        if not v.is_cell(value):
            return question(v.text(value), *arguments)
        return np.array([question(item, *arguments) for item in texts(value)]).reshape(value.shape, order="F")

    return apply


def _compare(a: Value, b: Value, length: Value = None, *, fold: bool) -> Value:
    count = None if length is None else v.whole(length)

    def same(left: Value, right: Value) -> bool:
        if not (v.is_char(left) and v.is_char(right)):
            return False
        first, second = (
            v.text(item)[:count].lower() if fold else v.text(item)[:count] for item in (left, right)
        )
        return first == second and len(first) >= (count or 0)

    if not (v.is_cell(a) or v.is_cell(b)):
        return same(a, b)
    cells = [item if v.is_cell(item) else v.cell([item]) for item in (a, b)]
    if cells[0].shape != cells[1].shape and 1 not in (cells[0].size, cells[1].size):
        raise Unsupported("the cell arrays differ in size")
    return np.vectorize(same, otypes=[bool])(*cells)


def _replaced(source: str, old: str, new: str) -> str:
    if not old:
        return source
    if len(_occurrences(source, old)) != source.count(old):
        raise Unsupported("the text to replace overlaps itself")
    v.allow_text(len(source) + source.count(old) * (len(new) - len(old)))
    return source.replace(old, new)


def _occurrences(source: str, wanted: str) -> list[int]:
    v.allow((len(source), len(wanted)))
    return [found.start() + 1 for found in re.finditer(f"(?={re.escape(wanted)})", source)] if wanted else []


def _strcat(*parts: Value) -> Value:
    shapes = {part.shape for part in parts if v.is_cell(part) and part.size != 1}
    if not any(map(v.is_cell, parts)):
        v.allow_text(sum(v.array(part).size for part in parts))
        return v.chars("".join(v.text(part).rstrip(_BLANKS) for part in parts))
    (shape,) = shapes or {(1, 1)}
    columns = [texts(part) if v.is_cell(part) else [v.text(part)] for part in parts]
    columns = [column * math.prod(shape) if len(column) == 1 else column for column in columns]
    v.allow_text(sum(len(item) for column in columns for item in column))
    return v.cell([v.chars("".join(row)) for row in zip(*columns, strict=True)], shape)


def _strjoin(value: Value, delimiter: Value = None) -> Value:
    between, items = " " if delimiter is None else literals.unescaped(v.text(delimiter)), texts(value)
    v.allow_text(len(between) * len(items))
    return v.chars(between.join(items))


def _strsplit(value: Value, delimiter: Value = None) -> Value:
    between = " " if delimiter is None else literals.unescaped(v.text(delimiter))
    parts = v.text(value).split(between)
    v.allow([len(parts)], cells=True)
    return v.cell([v.chars(part) for k, part in enumerate(parts) if part or k in (0, len(parts) - 1)])


def _str2double(source: str) -> float:
    plain = source.strip().replace(",", "")
    if len(plain) < 400 and _NUMBER.fullmatch(plain):
        return float(plain.lower().replace("d", "e"))
    if re.fullmatch(r"[0-9.edij+\-* ]+|.{400,}", plain, re.IGNORECASE):
        raise Unsupported(f"`{source[:30]}` may be a complex number")
    return math.nan


def _char(*items: Value) -> Value:
    if len(items) == 1 and not v.is_cell(items[0]):
        return v.as_char(items[0])
    return v.char_rows([line for item in items for line in texts(item)])


def _cellstr(value: Value) -> Value:
    lines = texts(value)
    return value if v.is_cell(value) else v.cell([v.chars(line.rstrip()) for line in lines], (len(lines), 1))


def _strmatch(wanted: Value, value: Value, exact: Value = None) -> Value:
    start = v.text(wanted)
    matches = [
        line.rstrip() == start.rstrip() if exact is not None else line.startswith(start)
        for line in texts(value)
    ]
    return np.flatnonzero(matches).reshape(-1, 1) + 1


def _fullfile(*parts: Value) -> Value:
    return v.chars(re.sub("/+", "/", "/".join(filter(None, map(v.text, parts)))))


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "blanks": lambda count: np.full(v.allow((1, v.whole(count))), ord(" "), v.CHAR),
    "cellstr": _cellstr,
    "char": _char,
    "contains": _asking(str.__contains__),
    "dates": lambda value: v.DynareDate(v.text(value)),
    "deblank": _each_text(lambda source: source.rstrip(_BLANKS)),
    "endsWith": _asking(str.endswith),
    "filesep": lambda: v.chars("/"),
    "fullfile": _fullfile,
    "int2str": lambda value: formatting.num2str(numeric.rounded(value)),
    "lower": _each_text(str.lower),
    "mat2str": formatting.mat2str,
    "newline": lambda: v.chars("\n"),
    "num2str": formatting.num2str,
    "sprintf": lambda *arguments: v.chars(formatting.sprintf(*arguments)).reshape(1, -1),
    "startsWith": _asking(str.startswith),
    "str2double": _asking(_str2double),
    "strcat": _strcat,
    "strcmp": lambda a, b: _compare(a, b, fold=False),
    "strcmpi": lambda a, b: _compare(a, b, fold=True),
    "strfind": lambda source, wanted: np.array(_occurrences(v.text(source), v.text(wanted)), float),
    "strjoin": _strjoin,
    "strmatch": _strmatch,
    "strncmp": partial(_compare, fold=False),
    "strncmpi": partial(_compare, fold=True),
    "strrep": _each_text(_replaced),
    "strsplit": _strsplit,
    "strtrim": _each_text(lambda source: source.strip(_BLANKS)),
    "upper": _each_text(str.upper),
}
