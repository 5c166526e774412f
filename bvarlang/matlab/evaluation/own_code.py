"""Reads the user's own .m files, to learn what their scripts and functions may change outside themselves."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from bvarlang.common.errors import BvarError, Position
from bvarlang.common.text import decode
from bvarlang.formats.files import read_bytes
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.evaluation import guards, solvers
from bvarlang.matlab.parsing import tree
from bvarlang.matlab.parsing.blocks import nest_text
from bvarlang.matlab.workspace import Reach, Workspace

WORK_OF_A_NODE = 100
_FUNCTION_FILE = re.compile(r"(?:\s|[%#].*+)*+(?:function|classdef)\b")
_REACHES_OUT = re.compile("global|evalin|assignin|bvar_")


def statements_in(space: Workspace, path: Path) -> tree.Body | None:
    """The file's statements, or None if it cannot be read or its blocks do not nest."""
    if path not in space.user_code:
        space.user_code[path] = _read(space, path)
    return space.user_code[path]


def _read(space: Workspace, path: Path) -> tree.Body | None:
    try:
        text = decode(read_bytes(path))
    except BvarError:
        return None
    body = statements_of(space, text, str(path))
    # A function whose blocks we cannot parse is still harmless, if it cannot change anything outside.
    return [] if body is None and _FUNCTION_FILE.match(text) and not _REACHES_OUT.search(text) else body


def statements_of(space: Workspace, text: str, place: Position | str) -> tree.Body | None:
    space.spend(WORK_OF_A_NODE * (len(text) + 20))
    try:
        return nest_text(text, place)
    except BvarError:
        return None


def reach_of(space: Workspace, function: tree.Function) -> Reach:
    """Worked out once, since a loop may call the function many times."""
    if id(function) not in space.reaches:
        if not space.is_script:
            guards.refuse_hidden_commands(space, function.body)
        inside = list(tree.walk(function.body))
        space.spend(WORK_OF_A_NODE * len(inside))
        declared = (
            node for node in inside if isinstance(node, tree.Words) and node.function.name == "global"
        )
        shared = {v.text(word.value) for node in declared for word in node.arguments}
        targets = [node for node in inside if isinstance(node, tree.Target)]
        calls = (node for node in inside if isinstance(node, tree.Simple))
        kept = {id(target) for call in calls for target in solvers.handed_back(space, call)}
        names = {node.name for node in inside if isinstance(node, tree.Name)}
        space.reaches[id(function)] = Reach(
            function,
            sorted(shared),
            [target for target in targets if target.name in shared and id(target) not in kept],
            sorted(names - {target.name for target in targets}),
        )
    return space.reaches[id(function)]


def functions_in(body: Sequence[tree.Node]) -> list[tree.Function]:
    return [node for node in body if isinstance(node, tree.Function)]
