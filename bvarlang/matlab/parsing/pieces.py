"""Cuts lines of MATLAB into the text of each statement, without comments and line continuations."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from bvarlang.common.errors import BvarError, Position
from bvarlang.common.limits import NESTING_LEVELS
from bvarlang.syntax.nodes import MatlabLine

# A single quote that touches an operand is a transpose.
QUOTED = r"""(?<![\w)\]}.'"])'(?:[^'\n]|'')*+'|(?<!\\)"(?:[^"\\\n]|\\.|"")*+\""""
_ANYWHERE = rf"{QUOTED}|[%#].*|\.\.\..*\n?(?:[ \t]*[%#].*\n)*+|[\[\](){{}}]"
_IN_BRACKETS = re.compile(rf"""(?=['"%#.\[\](){{}}])(?:{_ANYWHERE})""")
_OUTSIDE = re.compile(rf"{_ANYWHERE}|[;,\n]")
_BLANKS = re.compile(r"\s*")
_REST_OF_LINE = re.compile(r".*")


class Piece(NamedTuple):
    text: str
    shown: bool  # no semicolon ends it
    position: Position


class MatlabSource:
    """Lines joined into one text, in which an offset leads back to the place that the user wrote."""

    def __init__(self, lines: Sequence[str], places: Sequence[Position] | str) -> None:
        self._lines, self._places = lines, places
        self.text = "\n".join(_without_block_comments(lines)) + "\n"
        self._starts = [0, *accumulate(len(line) + 1 for line in lines)]

    @classmethod
    def of_lines(cls, lines: Sequence[MatlabLine]) -> MatlabSource:
        return cls([line.text for line in lines], [line.position for line in lines])

    def position(self, offset: int) -> Position:
        row = bisect_right(self._starts, offset) - 1
        column = offset - self._starts[row]
        if isinstance(self._places, str):
            return Position(self._places, row + 1, column + 1, self._lines[row])
        place = self._places[row]
        as_written = column < 1000 and place.text.startswith(self._lines[row][:column], place.column - 1)
        return Position(place.file, place.line, place.column + column * as_written, place.text)


def _without_block_comments(lines: Sequence[str]) -> Iterator[str]:
    depth = 0
    for line in lines:
        mark = line.strip()
        depth += mark in ("%{", "#{")
        yield " " * len(line) if depth else line
        depth -= depth > 0 and mark in ("%}", "#}")


def pieces(source: MatlabSource) -> Iterator[Piece]:
    start = 0
    while (start := _end_of(_BLANKS, source.text, start)) < len(source.text):
        if source.text[start] == "!":
            end = _end_of(_REST_OF_LINE, source.text, start)
            statement, shown = source.text[start:end], False
        else:
            statement, shown, end = _statement(source, start)
        if statement:
            yield Piece(statement, shown, source.position(start))
        start = end


def _end_of(pattern: re.Pattern[str], text: str, start: int) -> int:
    found = pattern.match(text, start)
    return found.end() if found else start


def _statement(source: MatlabSource, start: int) -> tuple[str, bool, int]:
    """The statement that begins at `start`, whether it is shown, and where the next may begin."""
    text, parts = source.text, []
    opened: list[int] = []
    while found := (_IN_BRACKETS if opened else _OUTSIDE).search(text, start):
        mark = found[0]
        parts.append(text[start : found.start()])
        start = found.end()
        if mark in ";,\n":
            return "".join(parts).strip(), mark != ";", start
        parts.append(" " if mark[0] in "%#." else mark)
        if mark in "([{":
            opened.append(found.start())
        elif mark in ")]}" and opened:
            opened.pop()
        if len(opened) > NESTING_LEVELS:
            message = f"brackets are nested more than {NESTING_LEVELS} deep"
            raise BvarError(message, source.position(found.start()), "Split the expression into steps.")
    if opened:
        message = f"this {text[opened[-1]]} is never closed"
        raise BvarError(message, source.position(opened[-1]), "Add the closing bracket.")
    return ("".join(parts) + text[start:]).strip(), True, len(text)
