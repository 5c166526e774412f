"""Decides whether code that is passed over, and that calls `cd`, returns to the folder in which it began."""

from __future__ import annotations

import re

from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.folders import is_absolute
from bvarlang.matlab.parsing import tree
from bvarlang.matlab.workspace import Workspace

MOVERS = ("cd", "chdir")


def comes_back(space: Workspace, body: tree.Body) -> bool:
    """Whether the code returns to its folder, as in `cd figures; ...; cd ..` or `...; cd(old)`."""
    here = str(space.folders.current)
    starts = {name for name, value in space.variables.items() if _is_text(value, here)}
    depth: int | None = 0  # below the first folder; None once it has been left for we know not where
    for statement in tree.walk(body):
        if not isinstance(statement, tree.Simple):
            continue
        name, arguments = tree.called(statement.value) or ("", [])
        is_start = depth == 0 and name in (*MOVERS, "pwd")
        if name in MOVERS and arguments:
            returns = isinstance(arguments[0], tree.Name) and arguments[0].name in starts
            depth = 0 if returns else _depth_after(depth, tree.written_text(arguments[0]))
        assigned = {target.name for target in statement.targets}
        starts = starts | assigned if is_start else starts - assigned
    return depth == 0


def _is_text(value: v.Value, text: str) -> bool:
    return v.is_text(value) and value.size == len(text) and v.text(value) == text


def _depth_after(depth: int | None, folder: str) -> int | None:
    """A folder whose name is not written out is taken to lie one level down."""
    if depth is None or is_absolute(folder):
        return None
    for part in re.split(r"[/\\]+", folder.rstrip("/\\")):
        depth += {"..": -1, ".": 0}.get(part, 1)
        if depth < 0:
            return None
    return depth
