"""MATLAB's functions about folders: `cd`, `addpath`, `pwd` and their kin."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import Unsupported, Value
from bvarlang.matlab.folders import is_absolute, is_folder
from bvarlang.matlab.workspace import Workspace

_MOST_FOLDERS = 2000
_WORK_OF_A_FOLDER = 5000
_BETWEEN_FOLDERS = re.compile(r";|(?<!^[A-Za-z])(?<![;:][A-Za-z]):")  # not the colon of C:\data
_SIDES = ("-begin", "-end", "-frozen")


def _pwd(space: Workspace) -> Value:
    return v.chars(str(v.known(space.folders.current)))


def _cd(space: Workspace, name: Value = None) -> Value:
    """Moves, and gives the folder that it left. One that is missing may be one that `mkdir` would make."""
    left = space.folders.current
    if name is not None:
        written = v.text(name)
        if not is_absolute(written):
            v.known(left)
        if is_absolute(written) and not _is_on_this_machine(space, written):
            text = f"there is no folder {written[:200]} on this machine, so this `cd` is passed over"
            space.tell("warning", text)
        else:
            space.set_folders(replace(space.folders, current=space.folders.named(written)))
    return v.chars(str(left)) if isinstance(left, Path) else left


def _is_on_this_machine(space: Workspace, absolute: str) -> bool:
    target = space.folders.named(absolute)
    is_rooted_here = absolute.startswith("~") or Path(absolute).is_absolute()
    return is_rooted_here and (is_folder(target) or target.is_relative_to(space.folders.home))


def _listed(space: Workspace, arguments: list[Value]) -> list[Path]:
    lists = [v.text(argument) for argument in arguments if v.is_char(argument)]
    names = [name for text in lists if text not in _SIDES for name in _BETWEEN_FOLDERS.split(text) if name]
    space.spend(_WORK_OF_A_FOLDER * len(names))
    return [space.folders.named(name) for name in names]


def _add_path(space: Workspace, arguments: list[Value]) -> None:
    last = any(v.text(each) == "-end" if v.is_char(each) else v.scalar(each) == 1 for each in arguments)
    space.set_folders(space.folders.with_added(_listed(space, arguments), last))


def _remove_path(space: Workspace, arguments: list[Value]) -> None:
    removed = _listed(space, arguments)
    kept = tuple(folder for folder in space.folders.added if folder not in removed)
    space.set_folders(replace(space.folders, added=kept))


def _change_folder(space: Workspace, arguments: list[Value]) -> None:
    if len(arguments) > 1:
        raise Unsupported("`cd` is given more than one folder")
    _cd(space, *arguments)


def _genpath(space: Workspace, name: Value) -> Value:
    found: list[str] = []
    for folder, inner, _ in os.walk(space.folders.named(v.text(name))):
        inner[:] = sorted(each for each in inner if each != "private" and each[0] not in ".@+")
        found.append(folder)
        if len(found) > _MOST_FOLDERS:
            raise Unsupported(f"there are more than {_MOST_FOLDERS:,} folders")
    space.spend(_WORK_OF_A_FOLDER * len(found))
    return v.chars(os.pathsep.join(found))


def _fileparts(space: Workspace, name: Value) -> Value:
    parts = re.fullmatch(r"(?s)(?:(.*)[/\\])?(.*?)(\.[^.]*)?", written := v.text(name))
    assert parts
    folder = written[0] if parts[1] == "" else parts[1]
    return tuple(v.chars(part or "") for part in (folder, parts[2], parts[3]))


def _mfilename(space: Workspace, form: Value = None) -> Value:
    """A model file's is asked for to find its folder. Its bare name depends on the version of Dynare."""
    file, in_full = Path(space.position.file), form is not None and v.text(form) == "fullpath"
    if not in_full and not space.is_script:
        raise Unsupported("the answer depends on the version of Dynare")
    folder = file.resolve().parent if space.is_script else space.folders.home
    return v.chars(str(folder / file.stem) if in_full else file.stem)


# These functions take the workspace as their first argument.
FUNCTIONS: dict[str, Callable[..., Value]] = {
    "cd": _cd,
    "chdir": _cd,
    "fileparts": _fileparts,
    "genpath": _genpath,
    "mfilename": _mfilename,
    "pwd": _pwd,
}
ACTIONS: dict[str, Callable[[Workspace, list[Value]], None]] = {
    "addpath": _add_path,
    "cd": _change_folder,
    "chdir": _change_folder,
    "rmpath": _remove_path,
}
