"""The sheets of Excel's "XML Spreadsheet 2003", which some offices still serve under the name .xls."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from xml.etree.ElementTree import Element, fromstring

from bvarlang.common.periods import Period
from bvarlang.common.text import decode
from bvarlang.formats.cells.grid import UNSAVED_FORMULA, Cell, check_size

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
_MOST_PLACES = {"Row": 1_048_576, "Cell": 16_384}


class SpreadsheetXml:
    def __init__(self, content: bytes, name: str) -> None:
        text = decode(content).lstrip()
        if "<!ENTITY" in text:  # which can unpack without limit
            raise ValueError("it defines entities")
        book = fromstring(text)
        self._name = name
        self._sheets = {_attribute(sheet, "Name"): sheet for sheet in book.iterfind(f"{_SS}Worksheet")}
        self.counts_from_1904 = book.find("{*}ExcelWorkbook/{*}Date1904") is not None

    def hidden(self) -> dict[str, bool]:
        return {
            name: "Hidden" in sheet.findtext("{*}WorksheetOptions/{*}Visible", "")
            for name, sheet in self._sheets.items()
        }

    def rows(self, sheet: str, most: int | None) -> list[list[Cell]]:
        rows: list[list[Cell]] = []
        count = 0
        for number, row in _placed(self._sheets[sheet], "Row", "Span"):
            cells = {column: _value(cell) for column, cell in _placed(row, "Cell", "MergeAcross")}
            width = max((column + 1 for column, cell in cells.items() if cell != ""), default=0)
            count += width
            check_size(count, self._name)
            rows += [[] for _ in range(number - len(rows))]
            rows.append([cells.get(column, "") for column in range(width)])
        return rows


def _attribute(element: Element, name: str) -> str:
    return element.get(_SS + name) or element.get(name, "")


def _placed(parent: Element, tag: str, span: str) -> Iterator[tuple[int, Element]]:
    """Rows or cells with their places from 0. Empty ones are left out, and the next states its index."""
    following = 0
    for element in parent.iter(_SS + tag):
        place = int(_attribute(element, "Index") or following + 1) - 1
        if not following <= place < _MOST_PLACES[tag]:
            raise ValueError(f"a {tag.lower()} is out of place")
        yield place, element
        following = place + 1 + abs(int(_attribute(element, span) or 0))


def _value(cell: Element) -> Cell:
    data = cell.find(f"{_SS}Data")
    text = "" if data is None else "".join(data.itertext()).strip()
    kind = "" if data is None else _attribute(data, "Type")
    if not text:
        return UNSAVED_FORMULA if _attribute(cell, "Formula") and kind != "String" else ""
    try:
        if kind == "DateTime":
            return Period.of_day(date.fromisoformat(text[:10]))
        return float(text) if kind in ("Number", "Boolean") else text
    except ValueError:
        return text
