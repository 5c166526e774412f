"""Runs a .m data script, and returns the variables that it defines."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bvarlang.common.errors import BvarError, Notify
from bvarlang.common.text import decode
from bvarlang.common.unknowns import Unknown
from bvarlang.formats.files import read_bytes
from bvarlang.matlab.folders import Folders

_NAME = r"[A-Za-z]\w{0,62}"
_STATEMENT = re.compile(
    rf"\s*(?:(?P<name>{_NAME}) *= *"
    rf"(?:\[(?P<numbers>[-+.\deE,; \t\n]*)\]|(?P<matrix>{_NAME})\(:, *(?P<column>[1-9]\d{{0,8}})\)) *;"
    rf"|clear +(?!all|variables)(?P<cleared>{_NAME}) *[;\n])",
    re.ASCII,
)


def run_script(path: Path, notify: Notify, folders: Sequence[Path] = ()) -> dict[str, Any]:
    """Each variable as a 2-D float array, str, list, dict or Unknown. What the script prints is dropped.

    `folders` are those in which the model file has MATLAB look, the current one first.
    """
    text = decode(read_bytes(path))
    return plain_variables(text) or _evaluated(text, path, notify, folders)


def _evaluated(text: str, path: Path, notify: Notify, folders: Sequence[Path]) -> dict[str, Any]:
    from bvarlang.matlab.arrays.plain import to_plain
    from bvarlang.matlab.evaluation import flow, guards
    from bvarlang.matlab.parsing import tree
    from bvarlang.matlab.parsing.blocks import nest_text
    from bvarlang.matlab.workspace import Workspace

    body = nest_text(text, str(path))
    guards.refuse_programs(body)
    if body and isinstance(body[0], tree.Function):
        remedy = "Remove the `function` line and its `end`, so that the series are left as variables."
        raise BvarError(f"{path.name} is a function, not a script", body[0].position, remedy)
    space = Workspace(notify, _folders_of(path, folders))
    with np.errstate(all="ignore"):
        flow.run(space, body)
    if isinstance(space.unseen, Unknown) and all(
        isinstance(item, Unknown) for item in space.variables.values()
    ):
        message = f"no series of {path.name} can be worked out, because {space.unseen.reason}"
        raise BvarError(message, space.unseen.position, "Run the script in MATLAB and save a .mat file.")
    with flow.faults_at(space):
        return to_plain(space.variables, space.position, scalars=False)


def _folders_of(script: Path, searched: Sequence[Path]) -> Folders:
    """A script runs in its own folder, unless it was found on the path."""
    own = Folders.at(script.parent)
    return (Folders.at(searched[0]) if own.home in searched[1:] else own).with_added(searched[1:])


def plain_variables(script: str) -> dict[str, np.ndarray] | None:
    """None unless each statement is like `d = [1 2; 3 4];`, `y = d(:, 2);` or `clear d`.

    The usual data script is so, and importing the evaluator for it would take a tenth of a short run.
    """
    if "%{" in script:  # it may open a comment of many lines
        return None
    text, start = re.sub("%.*", "", script) + "\n", 0
    variables: dict[str, np.ndarray] = {}
    try:
        while found := _STATEMENT.match(text, start):
            if found["cleared"]:
                del variables[found["cleared"]]
            elif found["matrix"]:
                variables[found["name"]] = variables[found["matrix"]][:, [int(found["column"]) - 1]]
            else:
                variables[found["name"]] = _matrix(found["numbers"])
            start = found.end()
    except (LookupError, ValueError):
        return None
    return None if text[start:].strip() else variables


def _matrix(numbers: str) -> np.ndarray:
    lines = [line for line in numbers.replace(";", "\n").split("\n") if line.strip()]
    if not lines:
        raise ValueError("an empty matrix")
    return np.array([list(map(float, line.split("," if "," in line else None))) for line in lines])
