"""Groups a flat list of statements into nested blocks: `if`, `switch`, `for`, `while` and `try`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from bvarlang.common.errors import BvarError, Position
from bvarlang.common.limits import NESTING_LEVELS
from bvarlang.matlab.arrays.values import LimitError
from bvarlang.matlab.parsing import statements, tree
from bvarlang.matlab.parsing.pieces import MatlabSource, Piece, pieces
from bvarlang.matlab.parsing.tokens import NAME
from bvarlang.syntax.nodes import MatlabLine, Statement

_WITH_HEADER = ("if", "elseif", "switch", "case", "for", "parfor", "while", "until")
_ENDS = ("end", "endif", "endswitch", "endfor", "endparfor", "endwhile", "endfunction", "end_try_catch")
_ENDS_ALL = (*_ENDS, "end_unwind_protect", "until")
_OPENERS = ("if", "switch", "for", "parfor", "while", "try", "function", "do", "unwind_protect")
_JUMPS = ("break", "continue", "return")
_BELONGS_TO = {
    "elseif": "if",
    "else": "if",
    "case": "switch",
    "otherwise": "switch",
    "catch": "try",
    "unwind_protect_cleanup": "unwind_protect",
}
_KEYWORD = re.compile(rf"\s*({'|'.join([*_ENDS_ALL, *_OPENERS, *_JUMPS, *_BELONGS_TO])})\b(?!\s*=(?!=))\s*")
_FUNCTION_NAME = re.compile(rf"(?:[^=(]*=)?\s*({NAME})")


class _Clause(NamedTuple):
    """A keyword, the text that goes with it, and the statements up to the next keyword of its block."""

    keyword: str
    header: str
    position: Position
    body: tree.Body


def nest_model(flat: Sequence[Statement]) -> tree.Body:
    items: list[Piece | Statement] = []
    for is_matlab, run in groupby(flat, lambda statement: isinstance(statement, MatlabLine)):
        group = list(run)
        lines = [line for line in group if isinstance(line, MatlabLine)]
        items.extend(pieces(MatlabSource.of_lines(lines)) if is_matlab else group)
    return _nest(items)


def nest_text(text: str, place: Position | str) -> tree.Body:
    """The statements of a file with the given name, or of text that stands at the given position."""
    lines = text.split("\n")
    return _nest(pieces(MatlabSource(lines, place if isinstance(place, str) else [place] * len(lines))))


def _nest(items: Iterable[Piece | Statement]) -> tree.Body:
    top: tree.Body = []
    blocks = [[_Clause("", "", Position("", 0), top)]]
    for item in items:
        try:
            for part in _clauses(item) if isinstance(item, Piece) else [item]:
                _place(part, blocks)
        except LimitError as error:
            raise BvarError(str(error), item.position) from None
    while len(blocks) > 1:
        first = blocks[-1][0]
        if first.keyword != "function":
            raise BvarError(f"this `{first.keyword}` has no `end`", first.position, "Close it with `end`.")
        _close(blocks, first)
    return top


def _clauses(piece: Piece) -> Iterator[_Clause | tree.Simple]:
    """The keywords that the piece begins with, and the statement after them, as in `else x = 1`."""
    text = piece.text
    for _ in range(2 * NESTING_LEVELS):
        if not (found := _KEYWORD.match(text)):
            break
        keyword, text = found[1], text[found.end() :]
        end = statements.end_of_header(text) if keyword in _WITH_HEADER else 0
        if keyword == "function" or (keyword == "catch" and re.fullmatch(NAME, text)):
            end = len(text)
        yield _Clause(keyword, text[:end].strip(), piece.position, [])
        text = text[end:]
    else:
        raise LimitError(f"blocks are nested more than {NESTING_LEVELS} deep")
    if text:
        yield statements.statement(piece._replace(text=text))


def _place(part: _Clause | tree.Simple | Statement, blocks: list[list[_Clause]]) -> None:
    block = blocks[-1]
    if not isinstance(part, _Clause):
        block[-1].body.append(part)
    elif part.keyword in _JUMPS:
        block[-1].body.append(tree.Jump(part.keyword, part.position))
    elif part.keyword in _OPENERS:
        if len(blocks) > NESTING_LEVELS:
            raise LimitError(f"blocks are nested more than {NESTING_LEVELS} deep")
        blocks.append([part])
    elif part.keyword in _ENDS_ALL:
        if len(blocks) == 1:
            remedy = "Remove it, or check the line that should open its block."
            raise BvarError(f"this `{part.keyword}` closes nothing", part.position, remedy)
        _close(blocks, part)
    elif block[0].keyword != _BELONGS_TO[part.keyword] or block[-1].keyword in ("else", "otherwise", "catch"):
        message = f"this `{part.keyword}` belongs to no `{_BELONGS_TO[part.keyword]}`"
        raise BvarError(message, part.position, "Check the `end` lines above it.")
    else:
        block.append(part)


def _close(blocks: list[list[_Clause]], end: _Clause) -> None:
    block = blocks.pop()
    blocks[-1][-1].body.extend(_built(block, end))


def _built(block: list[_Clause], end: _Clause) -> tree.Body:
    keyword, header, position, body = block[0]
    if keyword == "if":
        return [tree.Choice(None, [_branch(clause) for clause in block], position)]
    if keyword == "switch":
        return [tree.Choice(statements.expression(header), [_branch(c) for c in block[1:]], position)]
    if keyword == "while":
        return [tree.Loop(None, statements.expression(header), body, position)]
    if keyword == "do":
        leave = tree.Branch(statements.expression(end.header), [tree.Jump("break", position)], end.position)
        if any(isinstance(node, tree.Jump) and node.keyword == "continue" for node in tree.walk(body)):
            return [tree.Loop(None, tree.Opaque("`continue` in `do` is not evaluated", []), body, position)]
        return [tree.Loop(None, tree.Constant(True), [*body, tree.Choice(None, [leave], position)], position)]
    if keyword == "try":
        handler = block[1] if len(block) > 1 else end
        return [tree.Try(body, handler.header or None, handler.body, position)]
    if keyword == "function":
        name = _FUNCTION_NAME.match(header)
        inner = [statement for statement in body if isinstance(statement, tree.Function)]
        return [tree.Function(name[1] if name else "", body, position), *inner]
    if keyword == "unwind_protect":
        return [statement for clause in block for statement in clause.body]
    return [tree.Loop(*statements.loop_header(header), body, position)]


def _branch(clause: _Clause) -> tree.Branch:
    test = statements.expression(clause.header) if clause.keyword in _WITH_HEADER else None
    return tree.Branch(test, clause.body, clause.position)
