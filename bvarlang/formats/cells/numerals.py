"""Reads cells as numbers, allowing for decimal and thousands marks, signs, flags and words for "missing"."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from bvarlang.common.errors import BvarError
from bvarlang.formats.cells.grid import UNSAVED_FORMULA, UNSAVED_FORMULA_REMEDY, Cell, Column, shown

_MISSING = re.compile(
    r"(?i)|\.{1,4}|…|[-–—]{1,3}|:(?: ?@?[a-z]{1,3})?|\.[a-z]|[x?]|[-+]?nan|nat|null|none|missing|<na>|\(na\)"
    r"|n[./]?[adc]\.?|n\. [ad]\.|k\. ?a\.|#(?:n/?[adb]|nv|i/t|saknas|puuttuu|н/д)(?: .{1,30})?"
)
_WORDS = {"true": 1.0, "false": 0.0, "inf": math.inf, "+inf": math.inf, "-inf": -math.inf}
# After the number may come a percent sign, a currency, or a statistical office's flag ("p": provisional).
_NUMERAL = re.compile(
    r"(?P<open>\()?(?P<sign>[-+])? ?[$€£¥]? ?(?P<inner_sign>-)?(?P<digits>[.,]?\d(?:[\d.,' ]{0,400}[\d.,])?)"
    r"(?:[eEdD](?P<exponent>[-+]?\d{1,4}))?(?P<minus>-)? ?[%$€£¥]?(?(open)\))"
    r"(?: (?!bn)[bcdefinprsuz]{1,3}| ?\([bdeprsuEPR]\)| ?\*{1,3})?",
    re.ASCII,
)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}")
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}(?!\d)")
_PLAIN_SIGNS = str.maketrans("−–’", "--'")


def is_missing(cell: Cell) -> bool:
    return _MISSING.fullmatch(cell) is not None if isinstance(cell, str) else cell != cell


def is_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        return any(_number(cell, mark) is not None for mark in ".,")
    return isinstance(cell, float) and cell == cell


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that some cell shows to be the decimal mark, directly or by its thousands separator."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or ("." in cell and "." not in marks)):
            fitting = [mark for mark in ".," if _number(cell, mark) is not None]
            if len(fitting) == 1:
                marks.add(fitting[0])
    return marks


def read_column(
    cells: Sequence[Cell], file_mark: Callable[[], str | None], where: Callable[[int], str], separator: str
) -> Column:
    """The numbers of a column. `file_mark` gives the rest of the file's decimal mark, if it has one."""
    if (values := _plain_numbers(cells)) is not None:
        return Column(values)
    if UNSAVED_FORMULA in cells:
        place = where(cells.index(UNSAVED_FORMULA))
        raise BvarError(f"{place} holds a formula with no saved value", remedy=UNSAVED_FORMULA_REMEDY)
    unsure = [row for row, cell in enumerate(cells) if isinstance(cell, str) and _reads_two_ways(cell)]
    mark = _decimal_mark(cells, unsure, file_mark, where) if unsure else "."
    values, reasons, doubt = np.full(len(cells), np.nan), {}, ""
    if mark is None and separator == ";":
        doubt = f"the point of {shown(cells[unsure[0]])} in {where(unsure[0])} is taken for a decimal point"
    for row, cell in enumerate(cells):
        number = _either_number(cell, mark or ".") if isinstance(cell, str) else cell
        if isinstance(number, float):
            values[row] = number
        elif not is_missing(cell):
            reasons[row] = f"the cell holds the {'text' if isinstance(cell, str) else 'date'} {shown(cell)}"
    return Column(values, reasons, doubt)


def _plain_numbers(cells: Sequence[Cell]) -> np.ndarray | None:
    """Read quickly a column that is plainly written with decimal points."""
    try:
        values = np.array([float(cell) if cell != "" else math.nan for cell in cells])  # type: ignore[arg-type]
    except (ValueError, TypeError):
        return None
    texts = [cell for cell in cells if isinstance(cell, str)]
    if "_" in "".join(texts):  # Python reads 1_0 as ten
        return None
    pointed = [text for text in texts if "." in text]
    return values if not pointed or not all(map(_reads_two_ways, pointed)) else None


def _decimal_mark(
    cells: Sequence[Cell],
    unsure: Sequence[int],
    file_mark: Callable[[], str | None],
    where: Callable[[int], str],
) -> str | None:
    """The mark that decides the `unsure` cells. None: they have points, and nothing speaks against those."""
    own = decimal_marks(cells)
    if mark := None if len(own) == 2 else own.pop() if own else file_mark():
        return mark
    commas = [row for row in unsure if "," in str(cells[row])]
    # 987 beside 1.002 looks like a series that rises past 1,000, with a point for thousands.
    passes = any(re.fullmatch(r"-?[5-9]\d\d", str(cell)) for cell in cells) and any(
        re.match(r"-?1\.", str(cells[row])) for row in unsure
    )
    if not commas and not own and not passes:
        return None
    row = (commas or unsure)[0]
    readings = [f"{_number(str(cells[row]), mark):g}" for mark in ".,"]
    raise BvarError(
        f"{shown(cells[row])} in {where(row)} is ambiguous: it may be {readings[0]} or {readings[1]}",
        remedy="Save the numbers with a decimal point, not a decimal comma, and with no thousands separator.",
    )


def _reads_two_ways(text: str) -> bool:
    found = _numeral(text) if _TWO_WAYS.search(text) or not text.isascii() else None
    return found is not None and not found["exponent"] and _TWO_WAYS.fullmatch(found["digits"]) is not None


def _either_number(text: str, mark: str) -> float | None:
    number = _number(text, mark)
    return number if number is not None else _number(text, "," if mark == "." else ".")


def _numeral(text: str) -> re.Match[str] | None:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", re.sub("[²³¹⁰-⁹]", "^", text)).translate(_PLAIN_SIGNS)
    # Excel marks a number that is stored as text with an apostrophe.
    return _NUMERAL.fullmatch(text.removeprefix("'"))


def _number(text: str, mark: str) -> float | None:
    """The value of the text if `mark` is its decimal mark, or None if it cannot be read that way."""
    if text.replace(mark, "", 1).isdecimal():
        return float(text.replace(mark, "."))
    found = _numeral(text)
    if found is None:
        return _WORDS.get(text.lower())
    whole, _, fraction = found["digits"].partition(mark)
    if fraction and not fraction.isdigit():
        return None
    if whole and not whole.isdigit():
        if found["exponent"] or not _GROUPED.fullmatch(whole):
            return None
        whole = re.sub(r"\D", "", whole)
    signs = [sign for sign in found.group("open", "sign", "inner_sign", "minus") if sign]
    if len(signs) > 1:
        return None
    return float(f"{'-' if signs and signs != ['+'] else ''}{whole}.{fraction}e{found['exponent'] or 0}")
