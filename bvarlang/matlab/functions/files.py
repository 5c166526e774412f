"""MATLAB's functions that read a file: `load`, `xlsread`, `csvread` and their kin."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from types import UnionType
from typing import TypeVar

import numpy as np

from bvarlang.common.errors import BvarError
from bvarlang.common.limits import ARRAY_NUMBERS
from bvarlang.common.periods import Frequency, Period
from bvarlang.common.text import decode
from bvarlang.formats.files import read_bytes
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.plain import from_plain
from bvarlang.matlab.arrays.values import Unsupported, Value
from bvarlang.matlab.folders import is_absolute
from bvarlang.matlab.workspace import Workspace

Read = TypeVar("Read")
Cell = float | str | Period | None  # None where it is empty
Cells = list[list[Cell]]
_WORKBOOKS = (".xls", ".xlsx", ".xlsm")
_EXCEL_EPOCH = Period(Frequency.DAILY, 1899, 12, 30)


def _located(space: Workspace, name: Value, endings: Sequence[str] = ()) -> Path:
    given = v.text(name)
    if not is_absolute(given):
        v.known(space.folders.current)
    tried = [given + ending for ending in endings if not Path(given).suffix] + [given]
    for candidate in tried:
        v.known(space.stale(candidate))
        if path := space.find(candidate):
            return path
    raise Unsupported(f"there is no file `{given[:100]}` in {space.folders.searched[0]}")


def _guarded(read: Callable[..., Read], path: Path, *arguments: object) -> Read:
    try:
        return read(path, *arguments)
    except BvarError as error:
        raise Unsupported(error.message) from None


def _lines(path: Path) -> list[str]:
    return decode(read_bytes(path)).split("\n")


def _cell(field: str) -> Cell:
    field = field.strip()
    try:
        return float(field.replace("_", "?").replace("D", "e").replace("d", "e")) if field else None
    except ValueError:
        return field


def _split(lines: list[str], delimiter: str | None) -> Cells:
    """The cells of the lines that are not blank. With no delimiter given, the last line shows it."""
    lines = [line for line in lines if line.strip()]
    delimiter = delimiter or next((mark for mark in ";\t," if lines and mark in lines[-1]), " ")
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    v.allow([sum(line.count(delimiter) + 1 for line in lines if delimiter != " ")])
    try:
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        return [[_cell(field) for field in row] for row in rows]
    except csv.Error as error:
        raise Unsupported(f"the file is not a table ({error})") from None


def _table(rows: Cells) -> np.ndarray:
    table = np.full(v.allow((len(rows), max(map(len, rows), default=0))), None, dtype=object)
    for line, row in zip(table, rows, strict=True):
        line[: len(row)] = row
    return table


def _holds(table: np.ndarray, kind: type | UnionType) -> np.ndarray:
    return np.vectorize(lambda item: isinstance(item, kind), otypes=[bool])(table)


def _floats(table: np.ndarray) -> np.ndarray:
    return np.where(_holds(table, float), table, math.nan).astype(float)


def _box(held: np.ndarray) -> tuple[slice, ...]:
    """The smallest block with every marked cell."""
    return tuple(
        slice(found.min(), found.max() + 1) if found.size else slice(0, 0) for found in held.nonzero()
    )


def loaded(space: Workspace, *arguments: Value) -> tuple[dict[str, Value], bool]:
    """The variables that `load` finds, and whether the file is a table of text."""
    words = [v.text(argument) for argument in arguments]
    name, *wanted = [word for word in words if not word.startswith("-")] or ["matlab"]
    path = _located(space, v.chars(name), [".mat"])
    if "-ascii" in words or (path.suffix.lower() != ".mat" and "-mat" not in words):
        stem = re.sub(r"\W", "_", path.stem)
        return {stem if stem[0].isalpha() else f"X{stem}": _text_table(path)}, True
    from bvarlang.formats.mat.reader import read_variables

    found = _guarded(read_variables, path)
    if "-regexp" in words or any(word not in found for word in wanted):
        raise Unsupported(f"`{path.name}` does not hold each variable by the name given")
    return {name: from_plain(found[name]) for name in wanted or found}, False


def _text_table(path: Path) -> Value:
    lines = [
        re.sub("[%#].*", "", line).replace(",", " ").replace(";", " ") for line in _guarded(_lines, path)
    ]
    table = _table(_split(lines, " "))
    if not _holds(table, float).all():
        raise Unsupported(f"`{path.name}` is not a full table of numbers")
    return v.tidy(_floats(table))


def _load(space: Workspace, *arguments: Value) -> Value:
    variables, is_table = loaded(space, *arguments)
    return next(iter(variables.values())) if is_table else variables


def _dlmread(space: Workspace, name: Value, delimiter: Value = None, *corner: Value) -> Value:
    path = _located(space, name)
    mark = None if delimiter is None else v.text(delimiter).replace("\\t", "\t")
    bounds = [v.whole(number) for item in corner for number in v.flat(v.numbers(item)).tolist()]
    if any(map(v.is_char, corner)) or len(bounds) not in (0, 1, 2, 4, 6) or min(bounds, default=0) < 0:
        raise Unsupported("the range is not given as rows and columns counted from 0")
    top, left, bottom, right = bounds[-4:] if len(bounds) >= 4 else [*bounds, 0, 0][:2] + [ARRAY_NUMBERS] * 2
    table = _table(_split(_guarded(_lines, path)[top:], mark))[: bottom + 1 - top, left : right + 1]
    if table.size and mark != " " and _holds(table[:, -1], type(None)).all():
        table = table[:, :-1]
    if _holds(table, str).any():
        space.tell(
            "warning", f"{path.name} has text among the cells that are read, which is taken as missing"
        )
    if (gaps := _holds(table, type(None))).any():
        space.tell("warning", f"the empty cells of {path.name} are read as 0, as MATLAB reads them")
    return np.where(gaps, 0.0, _floats(table))


def _sheet(path: Path, sheet: Value, cell_range: Value) -> np.ndarray:
    from bvarlang.formats.workbook import read_cells

    chosen = 1 if sheet is None else v.text(sheet) or 1 if v.is_char(sheet) else v.whole(sheet)
    return _table(
        _guarded(read_cells, path, chosen, None if cell_range is None else v.text(cell_range) or None)
    )


def _xlsread(space: Workspace, name: Value, sheet: Value = None, cell_range: Value = None) -> Value:
    path = _located(space, name, _WORKBOOKS)
    if cell_range is None and v.is_char(sheet) and ":" in v.text(sheet):
        sheet, cell_range = None, sheet
    table = _sheet(path, sheet, cell_range)
    dates, words = _holds(table, Period), _holds(table, str)
    block = _box(_holds(table, float | Period))
    if block != _box(_holds(table, float)):
        space.tell(
            "warning",
            f"xlsread counts the dates of {path.name} among the numbers, as Octave does. MATLAB with Excel "
            "leaves them out, which shifts the columns. Give a range without the dates to be sure",
        )
    table[dates] = [float(date.ordinal - _EXCEL_EPOCH.ordinal) for date in table[dates]]
    numbers = _floats(table)[block]
    if table.size > ARRAY_NUMBERS // 100:
        return numbers
    labels = _cells(np.where(words, table, "")[_box(words)])
    if words.any() and not (words[0].any() and words[:, 0].any()):
        labels = space.unknown("MATLAB and Octave trim the text that `xlsread` finds in different ways")
    filled = ~_holds(table, type(None))
    return numbers, labels, _cells(np.where(filled, table, math.nan)[_box(filled)])


def _cells(table: np.ndarray) -> Value:
    return v.cell([from_plain(item) for item in v.flat(table)], table.shape)


def _readmatrix(space: Workspace, name: Value, *pairs: Value) -> Value:
    path = _located(space, name, (".txt", ".csv", *_WORKBOOKS))
    options = {v.text(key).lower(): value for key, value in zip(pairs[::2], pairs[1::2], strict=True)}
    skipped = options.pop("numheaderlines", None)
    top = 0 if skipped is None else v.whole(skipped)
    exact = skipped is not None or "range" in options
    if path.suffix.lower() in _WORKBOOKS:
        table = _sheet(path, options.pop("sheet", None), options.pop("range", None))[top:]
        table = table if exact else table[_box(~_holds(table, type(None)))]
    else:
        mark = v.text(options.pop("delimiter", v.chars(""))).replace("\\t", "\t")
        table = _table(_split(_guarded(_lines, path)[top:], mark))
    if options:
        raise Unsupported(f"the option `{next(iter(options))}` is not evaluated")
    return _floats(table if exact else table[_box(_holds(table, float))[0].start :])


def _exist(space: Workspace, name: Value, kind: Value = None) -> Value:
    word, sought = v.text(name), "" if kind is None else v.text(kind)
    if sought in ("", "var") and (value := space.read(word)) is not None:
        # A variable that is marked as unknown may never have been assigned.
        return v.known(value) is not None
    if sought == "var" and not word.endswith("_"):
        return 0.0 if space.unseen is None else v.known(space.unseen)
    if sought in ("", "file") and space.find(word):
        return 2.0
    raise Unsupported(f"whether `{word[:100]}` exists depends on the machine that MATLAB runs on")


# These functions take the workspace as their first argument.
FUNCTIONS: dict[str, Callable[..., Value]] = {
    "csvread": lambda space, name, *corner: _dlmread(space, name, v.chars(","), *corner),
    "dlmread": _dlmread,
    "exist": _exist,
    "load": _load,
    "readmatrix": _readmatrix,
    "xlsread": _xlsread,
}
