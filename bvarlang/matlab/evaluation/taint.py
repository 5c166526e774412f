"""The taint rule: whatever MATLAB that we do not run might assign is put in doubt."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from bvarlang.errors import BvarError, Position
from bvarlang.formats.files import read_bytes
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import Doubt
from bvarlang.matlab.evaluation import guards
from bvarlang.matlab.parsing import tree
from bvarlang.matlab.parsing.blocks import nest_text
from bvarlang.matlab.parsing.tokens import NAME
from bvarlang.matlab.workspace import Workspace
from bvarlang.syntax import keywords, nodes
from bvarlang.text import decode
from bvarlang.unknowns import Unknown

_SEEDERS = ("set_dynare_seed", "rng")
_EVALUATORS = ("eval", "evalc", "evalin", "assignin", "run", "source", "uiopen", "uiload", "uiimport")
_RESETTERS = ("dynare", "global_initialization")  # Dynare's own functions that replace options_
# Functions that write a file, and which of their arguments names it.
_WRITERS = {
    **dict.fromkeys(["save", "xlswrite", "csvwrite", "dlmwrite", "datatomfile", "fopen"], 0),
    **dict.fromkeys(["writematrix", "writetable", "writecell", "copyfile", "movefile"], 1),
}
_USUAL_ENDINGS = {"save": ".mat", "xlswrite": ".xls", "datatomfile": ".m"}
_CLEARERS = ("clear", "clearvars")
_FUNCTION_FILE = re.compile(r"(?:\s|[%#].*+)*+(?:function|classdef)\b")
_REACHES_OUT = re.compile("global|evalin|assignin|bvar_")
_DEEPEST_FILES = 10
_WORK_OF_A_NODE = 100
_BLOCKS = nodes.DataBlock | nodes.Block


def refuse_commands(space: Workspace, body: tree.Body, doubt: Unknown) -> None:
    """A fault, if whether a result is computed hangs on the doubt."""
    for node in tree.walk(body):
        if isinstance(node, nodes.Declaration):
            space.execute(node)
        elif isinstance(node, nodes.Command | nodes.Varobs | _BLOCKS):
            name = node.name if isinstance(node, nodes.Command) else "the statement"
            raise _undecided(name, node.position, doubt)
        elif (
            isinstance(node, tree.Simple) and not space.is_script and (called := guards.command_called(node))
        ):
            raise _undecided(called, node.position, doubt)


def _undecided(name: str, place: Position, doubt: Unknown) -> BvarError:
    message = f"whether {name} on line {place.line} runs cannot be worked out, because {doubt.reason}"
    return BvarError(message, doubt.position, "Write the value out, or take the command out of the block.")


def taint(space: Workspace, body: tree.Body, doubt: Doubt, files: tuple[Path, ...] = ()) -> None:
    """Put in doubt all that the statements may assign."""
    for node in tree.walk(body):
        space.spend(_WORK_OF_A_NODE)
        match node:
            case tree.Target(name, steps) if name != "~":
                fields = [step.field for step in takewhile(lambda step: step.field, steps)]
                space.write(name, fields, doubt)
            case tree.Loop(variable=str(name)) | tree.Try(error_name=str(name)):
                space.write(name, (), doubt)
            case tree.Simple(targets=[]) if call := tree.called(node.value):
                _taint_call(space, *call, doubt, files)
            case tree.Access(tree.Name(name), [tree.Step("(", arguments)]) if name in _WRITERS:
                _note_writing(space, name, arguments)
            case tree.Words(tree.Name(name), arguments) if name in _WRITERS:
                _note_writing(space, name, arguments)
            case tree.Name(name) if space.read(name) is None:
                _taint_name(space, name, doubt, files)
            case nodes.DsgeStatement(keyword, options):
                for option in options:
                    if option.name in keywords.STICKY_OPTIONS.get(keyword, ()):
                        space.write("options_", [option.name], doubt)


def _taint_call(
    space: Workspace, name: str, arguments: Sequence[tree.Node], doubt: Doubt, files: tuple[Path, ...]
) -> None:
    """What a call that is a statement of its own may change, beyond what its name alone shows."""
    if space.read(name) is not None:
        return
    words = [_text_of(space, node) or "*" for node in arguments]
    if name in _SEEDERS:
        space.set_seed(doubt)
    elif name == "cd":
        space.moved = True
    elif name == "addpath":
        folders = filter(None, (_text_of(space, node) for node in tree.walk(list(arguments))))
        space.search_path = list(dict.fromkeys([*space.search_path, *folders]))
    elif name in _CLEARERS:
        for word in space.variables.keys() & words:
            space.write(word, (), doubt)
    elif name == "set_param_value" and words:
        if re.fullmatch(NAME, words[0]):
            space.write(words[0], (), doubt)
        else:
            space.doubt_variables(doubt)
    elif name == "load":
        _taint_load(space, [word for word in words if not word.startswith("-")][1:], doubt)
    elif space.is_script and not arguments and name not in guards.HARMLESS and not space.find(f"{name}.m"):
        reason = f"`{name}` may be a script that changes variables, and bvarlang does not run it"
        space.doubt_everything(space.unknown(reason))


def _note_writing(space: Workspace, name: str, arguments: Sequence[tree.Node]) -> None:
    """We write no file, so one of that name that is read later would be an old one."""
    words = [word for word in (_text_of(space, node) for node in arguments) if not word.startswith("-")]
    written = "".join(words[_WRITERS[name] :][:1])
    if written and (name != "fopen" or "".join(words[1:2]).startswith(("w", "a"))):
        written += "" if Path(written).suffix else _USUAL_ENDINGS.get(name, "")
        space.note_unwritten(written, space.unknown(f"`{name}` would write {written[:100]}, and is not run"))


def _text_of(space: Workspace, node: tree.Node) -> str:
    if isinstance(node, tree.Name):
        node = tree.Constant(space.variables.get(node.name))
    return v.text(node.value) if isinstance(node, tree.Constant) and v.is_text(node.value) else ""


def _taint_load(space: Workspace, names: list[str], doubt: Doubt) -> None:
    if names and all(re.fullmatch(NAME, name) for name in names):
        for name in names:
            space.write(name, (), doubt)
    else:
        space.doubt_everything(doubt)


def _taint_name(space: Workspace, name: str, doubt: Doubt, files: tuple[Path, ...]) -> None:
    if name in _EVALUATORS:
        space.doubt_everything(doubt)
    elif name in _RESETTERS:
        space.write("options_", (), doubt)
    elif name in space.defined:
        _taint_functions(space, list(space.defined.values()), doubt, files)
    elif path := space.find(f"{name}.m"):
        taint_file(space, path, doubt, files)


def taint_file(space: Workspace, path: Path, doubt: Doubt, files: tuple[Path, ...] = ()) -> None:
    """What a user's script may assign, or a user's function through `global`."""
    if path in files:
        return
    if path not in space.user_code:
        space.user_code[path] = _code_in(space, path)
    body = space.user_code[path] if len(files) < _DEEPEST_FILES else None
    _taint_code(space, body, doubt, (*files, path))


def taint_text(space: Workspace, text: str, doubt: Doubt) -> None:
    """What `eval(text)` may assign."""
    _taint_code(space, _code(space, text, space.position), doubt, ())


def _code_in(space: Workspace, path: Path) -> tree.Body | None:
    try:
        text = decode(read_bytes(path))
    except BvarError:
        return None
    body = _code(space, text, str(path))
    # A function that we cannot nest is still harmless, if it has no way to reach outside.
    return [] if body is None and _FUNCTION_FILE.match(text) and not _REACHES_OUT.search(text) else body


def _code(space: Workspace, text: str, place: Position | str) -> tree.Body | None:
    space.spend(_WORK_OF_A_NODE * (len(text) + 20))
    try:
        return nest_text(text, place)
    except BvarError:
        return None


def _taint_code(space: Workspace, body: tree.Body | None, doubt: Doubt, files: tuple[Path, ...]) -> None:
    if body is None:
        space.doubt_everything(doubt)
        return
    if not space.is_script:
        guards.refuse_hidden_commands(body, space.position)
    taint(space, body, doubt, files)
    _taint_functions(space, [node for node in body if isinstance(node, tree.Function)], doubt, files)


def _taint_functions(
    space: Workspace, functions: list[tree.Function], doubt: Doubt, files: tuple[Path, ...]
) -> None:
    bodies = [function.body for function in functions]
    if not space.is_script:
        guards.refuse_hidden_commands(bodies, space.position)
    inside = list(tree.walk(bodies))
    space.spend(_WORK_OF_A_NODE * len(inside))
    declared = (node for node in inside if isinstance(node, tree.Words) and node.function.name == "global")
    shared = {v.text(word.value) for node in declared for word in node.arguments}
    targets = [node for node in inside if isinstance(node, tree.Target)]
    taint(space, [target for target in targets if target.name in shared], doubt, files)
    used = {node.name for node in inside if isinstance(node, tree.Name)} - {node.name for node in targets}
    for name in sorted(used):
        if name in ("evalin", "assignin"):
            space.doubt_everything(doubt)
        elif name in _EVALUATORS:
            taint(space, [tree.Target(variable, []) for variable in sorted(shared)], doubt, files)
        elif name in _SEEDERS:
            space.set_seed(doubt)
        elif path := space.find(f"{name}.m"):
            taint_file(space, path, doubt, files)
