"""The taint rule: whatever MATLAB that we do not run might assign is put in doubt."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from bvarlang.errors import BvarError, Position
from bvarlang.limits import MODEL_TEXT_BYTES
from bvarlang.matlab import guards, tree
from bvarlang.matlab import values as v
from bvarlang.matlab.blocks import nest_text
from bvarlang.matlab.host import Unknown
from bvarlang.matlab.tokens import NAME
from bvarlang.matlab.values import Doubt
from bvarlang.matlab.workspace import Workspace
from bvarlang.syntax import keywords, nodes
from bvarlang.text import decode

SEEDERS = ("set_dynare_seed", "rng")
EVALUATORS = ("eval", "evalc", "evalin", "assignin", "run", "source", "uiopen", "uiload", "uiimport")
_RESETTERS = ("dynare", "global_initialization")  # Dynare's own functions that replace options_
_CLEARERS = ("clear", "clearvars")
_DEEPEST_FILES = 10
_WORK_OF_A_NODE = 100
_BLOCKS = nodes.DataBlock | nodes.SignBlock | nodes.NarrativeBlock | nodes.InstrumentBlock | nodes.PathBlock


def refuse_commands(space: Workspace, body: tree.Body, doubt: Unknown) -> None:
    """A fault, if whether a result is computed hangs on the doubt."""
    for node in tree.walk(body):
        if isinstance(node, nodes.Declaration):
            space.execute(node)
        elif isinstance(node, nodes.Command | nodes.Varobs | _BLOCKS):
            name = node.name if isinstance(node, nodes.Command) else "the statement"
            raise undecided(name, node.position, doubt)
        elif isinstance(node, tree.Simple) and (name := guards.command_called(node)) and not space.is_script:
            raise undecided(name, node.position, doubt)


def undecided(name: str, place: Position, doubt: Unknown) -> BvarError:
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
                taint_call(space, *call, doubt, files)
            case tree.Name(name) if space.read(name) is None:
                _taint_name(space, name, doubt, files)
            case nodes.DsgeStatement(keyword, options):
                for option in options:
                    if option.name in keywords.STICKY_OPTIONS.get(keyword, ()):
                        space.write("options_", [option.name], doubt)


def taint_call(
    space: Workspace, name: str, arguments: Sequence[tree.Node], doubt: Doubt, files: tuple[Path, ...] = ()
) -> None:
    """What a call that is a statement of its own may change, beyond what its name alone shows."""
    if space.read(name) is not None:
        return
    words = [v.text(node.value) if _is_text(node) else "*" for node in arguments]
    named = [word for word in words[name == "load" :] if not word.startswith("-")]
    if name in SEEDERS:
        space.set_seed(doubt)
    elif name == "cd":
        space.moved = True
    elif name in ("load", *_CLEARERS) and named and all(re.fullmatch(NAME, word) for word in named):
        for word in named:
            space.write(word, (), doubt)
    elif name == "load":
        space.doubt_everything(doubt)
    elif space.is_script and not arguments and name not in guards.HARMLESS and not space.find(f"{name}.m"):
        # It may be a script, somewhere on MATLAB's path.
        space.doubt_everything(doubt)


def _is_text(node: tree.Node) -> bool:
    return isinstance(node, tree.Constant) and v.is_text(node.value)


def _taint_name(space: Workspace, name: str, doubt: Doubt, files: tuple[Path, ...]) -> None:
    if name in EVALUATORS:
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
        return None
    try:
        if path.stat().st_size > MODEL_TEXT_BYTES or len(files) > _DEEPEST_FILES:
            raise OSError
        text = decode(path.read_bytes())
    except OSError:
        return space.doubt_everything(doubt)
    return taint_text(space, text, str(path), doubt, (*files, path))


def taint_text(
    space: Workspace, text: str, place: Position | str, doubt: Doubt, files: tuple[Path, ...] = ()
) -> None:
    space.spend(_WORK_OF_A_NODE * len(text))
    try:
        body = nest_text(text, place)
    except BvarError:
        return space.doubt_everything(doubt)
    if not space.is_script:
        guards.refuse_hidden_commands(body, space.position)
    taint(space, body, doubt, files)
    return _taint_functions(space, [node for node in body if isinstance(node, tree.Function)], doubt, files)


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
    for node in inside:
        if isinstance(node, tree.Target) and node.name in shared:
            taint(space, [node], doubt, files)
        elif isinstance(node, tree.Name) and node.name in (EVALUATORS if shared else ("evalin", "assignin")):
            space.doubt_everything(doubt)
        elif isinstance(node, tree.Name) and (path := space.find(f"{node.name}.m")):
            taint_file(space, path, doubt, files)
