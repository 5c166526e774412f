"""Reads our blocks, line by line."""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Iterator
from itertools import pairwise
from typing import Any

from bvarlang.common.errors import BvarError, Position
from bvarlang.syntax import lexical, nodes, scanner
from bvarlang.syntax.builder import PathPart
from bvarlang.syntax.rules import Report, expected_form, parse_cut
from bvarlang.syntax.source import SourceText

_BLOCKS: dict[str, tuple[str, Callable[[Any, Position], nodes.Statement]]] = {
    "bvar_data": ("definition", nodes.DataBlock),
    "bvar_derived": ("definition", nodes.DerivedBlock),
    "bvar_steady_state": ("steady_line", nodes.SteadyBlock),
    "bvar_exclusions": ("exclusion_line", nodes.ExclusionBlock),
    "bvar_sign_restrictions": ("sign_line", nodes.SignBlock),
    "bvar_narrative_restrictions": ("narrative_line", nodes.NarrativeBlock),
    "bvar_instruments": ("instrument_line", nodes.InstrumentBlock),
    "conditional_forecast_paths": ("path_line", nodes.PathBlock),
}
# Each statement of a path, and those that may follow it. The path ends where var may follow.
_AFTER_IN_PATH = {
    "var": ("periods",),
    "periods": ("values", "bounds"),
    "values": ("var", "stderr", "bounds"),
    "stderr": ("var", "bounds"),
    "bounds": ("var", "values"),
}
_EQUALS = re.compile(r"\s*+=")


def read_block(
    source: SourceText, start: int, keyword: str, position: Position, declared: Container[str], report: Report
) -> tuple[nodes.Statement, int]:
    """The block whose lines begin at `start`, with those lines that parse, and where it ends."""
    rule, node = _BLOCKS[keyword]
    cuts, end, unclosed = _cut_lines(source, start, keyword, position, declared)
    lines = []
    for cut in cuts:
        try:
            lines.append(parse_cut(rule, cut, report))
        except BvarError as fault:
            if unclosed and unclosed.position == position:
                break  # the block has run on into statements that were never meant as its lines
            report(fault)
    if rule == "path_line":
        lines = list(_paths(lines, report)) if len(lines) == len(cuts) else []
    report(unclosed)
    return node(tuple(lines), position), end


def _cut_lines(
    source: SourceText, offset: int, keyword: str, position: Position, declared: Container[str]
) -> tuple[list[scanner.Cut], int, BvarError | None]:
    cuts: list[scanner.Cut] = []
    starters = tuple(_AFTER_IN_PATH) if keyword == "conditional_forecast_paths" else ()
    while (offset := lexical.skip_gap(source, offset)) < len(source.text):
        if first := lexical.WORD.match(source.text, offset):
            if first[0].lower() == "end":
                return cuts, *scanner.past_semicolon(source, first.end())
            defined = _BLOCKS[keyword][0] == "definition" and _EQUALS.match(source.text, first.end())
            if first[0].lower() in scanner.GUARDED and first[0] not in declared and not defined:
                return cuts, offset, scanner.missing_end(keyword, position, source.position(offset))
        cut = scanner.cut_statement(source, offset, lambda word: word[0].lower() in starters, declared)
        if cut.fragment.text != ";":
            cuts.append(cut)
        offset = cut.end
    return cuts, offset, scanner.missing_end(keyword, position, None)


def _paths(parts: list[PathPart], report: Report) -> Iterator[nodes.PathLine]:
    starts = [at for at, part in enumerate(parts) if part.keyword == "var" or not at]
    for start, stop in pairwise([*starts, len(parts)]):
        if fault := _misplaced(parts[start:stop]):
            report(fault)
            return
        given = {part.keyword: part.content for part in parts[start:stop]}
        values, stderr, bounds = (given.get(keyword, ()) for keyword in ("values", "stderr", "bounds"))
        yield nodes.PathLine(given["var"], given["periods"], values, parts[start].position, stderr, bounds)


def _misplaced(path: list[PathPart]) -> BvarError | None:
    """The fault, if the statements of one path are incomplete or out of order."""
    allowed: tuple[str, ...] = ("var",)
    for at, part in enumerate(path):
        repeated = part.keyword in (earlier.keyword for earlier in path[:at])
        if repeated or part.keyword not in allowed:
            missing = "var" if repeated else "values" if part.keyword == "stderr" and at > 1 else allowed[0]
            return BvarError(f"{missing} is missing before this", part.position, expected_form("path_line"))
        allowed = _AFTER_IN_PATH[part.keyword]
    if "var" not in allowed:
        return BvarError(f"{allowed[0]} is missing after this", path[-1].position, expected_form("path_line"))
    return None
