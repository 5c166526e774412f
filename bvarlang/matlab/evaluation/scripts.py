"""The script that a line of a data script calls, by its name or through `run`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from bvarlang.common.text import decode
from bvarlang.formats.files import read_bytes
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import LimitError
from bvarlang.matlab.evaluation import guards, own_code
from bvarlang.matlab.evaluation.expressions import Evaluator
from bvarlang.matlab.parsing import tree
from bvarlang.matlab.parsing.blocks import nest_text
from bvarlang.matlab.workspace import Workspace

_DEEPEST = 20


class CalledScript(NamedTuple):
    body: tree.Body
    folder: Path | None  # `run('raw/prices.m')` runs the script in its own folder


def script_called(evaluator: Evaluator, statement: tree.Simple) -> CalledScript | None:
    space = evaluator.space
    name, arguments = tree.called(statement.value) or ("", [])
    if statement.targets or not name or space.read(name) is not None or name in space.defined:
        return None
    file = "" if arguments else name
    if name in ("run", "source") and len(arguments) == 1:
        given = evaluator.attempt(evaluator.value, arguments[0])
        file = v.text(given).removesuffix(".m") if v.is_text(given) else ""
    if not file or not (path := space.find(f"{file}.m")):
        return None
    body = own_code.statements_in(space, path)
    if body is None:
        body = nest_text(decode(read_bytes(path)), str(path))  # raises the fault, with its line
    if not body or isinstance(body[0], tree.Function):
        return None
    guards.refuse_programs(body)
    return CalledScript(body, path.parent if name == "run" and PureWindowsPath(file).name != file else None)


@contextmanager
def entered(space: Workspace, script: CalledScript) -> Iterator[None]:
    if space.scripts_open == _DEEPEST:
        raise LimitError(f"scripts that call one another are nested more than {_DEEPEST} deep")
    current = space.folders.current
    space.scripts_open += 1
    space.set_folders(replace(space.folders, current=script.folder or current))
    try:
        yield
    finally:
        space.scripts_open -= 1
        if script.folder:
            space.set_folders(replace(space.folders, current=current))
