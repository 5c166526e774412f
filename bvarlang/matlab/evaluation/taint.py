"""Marks as unknown every variable that might be assigned by MATLAB code which bvarlang does not run.

Such a variable is said to be tainted, or in doubt. It is an error for a BVAR result to depend on one.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from bvarlang.common.errors import BvarError, Position
from bvarlang.common.unknowns import Unknown
from bvarlang.matlab.arrays.values import Doubt
from bvarlang.matlab.evaluation import detours, eval_text, guards, own_code, solvers
from bvarlang.matlab.evaluation.own_code import WORK_OF_A_NODE
from bvarlang.matlab.parsing import tree
from bvarlang.matlab.parsing.tokens import NAME
from bvarlang.matlab.workspace import Workspace
from bvarlang.syntax import keywords, nodes

SEEDERS = ("set_dynare_seed", "rng")
_EVALUATORS = ("eval", "evalc", "evalin", "assignin", "run", "source", "uiopen", "uiload", "uiimport")
_RESETTERS = ("dynare", "global_initialization")  # Dynare's own functions that replace options_
# Functions that write a file, and which of their arguments names it.
_WRITERS = {
    **dict.fromkeys(["save", "xlswrite", "csvwrite", "dlmwrite", "datatomfile", "fopen"], 0),
    **dict.fromkeys(["writematrix", "writetable", "writecell", "copyfile", "movefile"], 1),
}
_USUAL_ENDINGS = {"save": ".mat", "xlswrite": ".xls", "datatomfile": ".m"}
_CLEARERS = ("clear", "clearvars")
_DEEPEST_FILES = 10
_BLOCKS = nodes.DataBlock | nodes.Block


def refuse_commands(space: Workspace, body: tree.Body, doubt: Unknown) -> None:
    """Raise an error if an unknown value decides whether a BVAR command runs."""
    for node in tree.walk(body):
        if isinstance(node, nodes.Declaration):
            space.execute(node)
        elif isinstance(node, nodes.Command | nodes.Varobs | _BLOCKS):
            name = node.name if isinstance(node, nodes.Command) else "the statement"
            raise _undecided(name, node.position, doubt)
        elif (
            isinstance(node, tree.Simple)
            and not space.is_script
            and (called := guards.command_called(space, node))
        ):
            raise _undecided(called, node.position, doubt)


def _undecided(name: str, place: Position, doubt: Unknown) -> BvarError:
    message = f"whether {name} on line {place.line} runs cannot be worked out, because {doubt.reason}"
    return BvarError(message, doubt.position, "Write the value out, or take the command out of the block.")


def taint(space: Workspace, body: tree.Body, doubt: Doubt, files: tuple[Path, ...] = ()) -> None:
    """Mark as unknown everything that the statements may assign."""
    found = list(tree.walk(body))
    space.spend(WORK_OF_A_NODE * len(found))
    if any(isinstance(node, tree.Name) and node.name in detours.MOVERS for node in found):
        _taint_folder(space, body, doubt)
    settled: set[int] = set()  # nodes further on, for which a node that holds them has answered
    for node in found:
        if id(node) in settled:
            continue
        match node:
            case tree.Simple() if kept := solvers.handed_back(space, node):
                settled.update(map(id, kept))
                space.forget_dsge_results()
            case tree.Access(tree.Name("eval" | "evalc"), [tree.AccessStep("(", [text]), *_]):
                settled.add(id(node.base))
                _taint_eval(space, text, doubt, files)
            case tree.Access(tree.Name("assignin"), [tree.AccessStep("(", [_, variable, _])]) if (
                assigned := eval_text.names_assigned(space, variable, followed_by=" = ")
            ):
                settled.add(id(node.base))
                _taint_matching(space, assigned, doubt)
            case tree.Target(name, steps) if name != "~":
                fields = [step.field for step in takewhile(lambda step: step.field, steps)]
                space.write(name, fields, doubt)
            case tree.Loop(variable=str(name)) | tree.Try(error_name=str(name)):
                space.write(name, (), doubt)
            case tree.Simple(targets=[]) if call := tree.called(node.value):
                _taint_call(space, *call, doubt, files)
            case tree.Access(tree.Name(name), [tree.AccessStep("(", arguments)]) if name in _WRITERS:
                _note_writing(space, name, arguments)
            case tree.Words(tree.Name(name), arguments) if name in _WRITERS:
                _note_writing(space, name, arguments)
            case tree.Name(name) if not space.has(name):
                _taint_name(space, name, doubt, files)
            case nodes.Command():
                space.note_uncertain_command()
            case nodes.DsgeStatement():
                for name in _options_set_by(node):
                    space.write("options_", [name], doubt)


def _options_set_by(statement: nodes.DsgeStatement) -> list[str]:
    written = [option.name for option in statement.options]
    names = [name for name in written if name in keywords.STICKY_OPTIONS.get(statement.keyword, ())]
    return [*names, "nobs"] if "dsge_var" in written or statement.keyword == "data" else names


def _taint_folder(space: Workspace, body: tree.Body, doubt: Doubt) -> None:
    if isinstance(space.folders.current, Path) and not detours.comes_back(space, body):
        if isinstance(doubt, Unknown):
            remedy = "Write `cd` with the folder's name, outside any block, or remove it."
            doubt = Unknown(f"a `cd` cannot be followed: {doubt.reason}", doubt.position, remedy=remedy)
        space.set_folders(replace(space.folders, current=doubt))


def _taint_eval(space: Workspace, argument: tree.Node, doubt: Doubt, files: tuple[Path, ...]) -> None:
    """`files` counts the text among them, since it may call `eval` again."""
    text = eval_text.worked_out(space, argument)
    if text is not None and len(files) < _DEEPEST_FILES:
        _taint_code(space, own_code.statements_of(space, text, space.position), doubt, (*files, Path()))
    elif text is None and (assigned := eval_text.names_assigned(space, argument)):
        _taint_matching(space, assigned, doubt)
    else:
        space.doubt_everything(eval_text.why_unknown(space, argument, doubt))


def _taint_matching(space: Workspace, names: re.Pattern[str], doubt: Doubt) -> None:
    space.spend(len(space.variables))
    for name in list(filter(names.fullmatch, space.variables)):
        space.write(name, (), doubt)
    space.unseen = space.unseen or doubt


def _taint_call(
    space: Workspace, name: str, arguments: Sequence[tree.Node], doubt: Doubt, files: tuple[Path, ...]
) -> None:
    """What a call that is a statement of its own may change, beyond what its name alone shows."""
    if space.has(name):
        return
    words = [_text_of(space, node) or "*" for node in arguments]
    if name in SEEDERS:
        space.set_seed(doubt)
    elif name.lower() in keywords.COMMANDS and not space.find(f"{name}.m"):
        space.note_uncertain_command()
    elif name == "addpath":
        folders = filter(None, (_text_of(space, node) for node in tree.walk(list(arguments))))
        space.set_folders(space.folders.with_added(map(space.folders.named, folders)))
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
    """Note that a file would be written. We write none, so a later read would find an outdated file."""
    words = [word for word in (_text_of(space, node) for node in arguments) if not word.startswith("-")]
    written = "".join(words[_WRITERS[name] :][:1])
    if written and (name != "fopen" or "".join(words[1:2]).startswith(("w", "a"))):
        written += "" if Path(written).suffix else _USUAL_ENDINGS.get(name, "")
        space.note_unwritten(written, space.unknown(f"`{name}` would write {written[:100]}, and is not run"))


def _text_of(space: Workspace, node: tree.Node) -> str:
    if isinstance(node, tree.Name):
        node = tree.Constant(space.variables.get(node.name))
    return tree.written_text(node)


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
    """Mark as unknown what a user's script may assign, or a user's function through `global`."""
    if path in files:
        return
    body = own_code.statements_in(space, path) if len(files) < _DEEPEST_FILES else None
    _taint_code(space, body, doubt, (*files, path))


def taint_text(space: Workspace, text: str, doubt: Doubt) -> None:
    """Mark as unknown what `eval(text)` may assign."""
    _taint_code(space, own_code.statements_of(space, text, space.position), doubt, ())


def _taint_code(space: Workspace, body: tree.Body | None, doubt: Doubt, files: tuple[Path, ...]) -> None:
    if body is None:
        space.doubt_everything(doubt)
        return
    if not space.is_script:
        guards.refuse_hidden_commands(space, body)
    taint(space, body, doubt, files)
    _taint_functions(space, own_code.functions_in(body), doubt, files)


def _taint_functions(
    space: Workspace, functions: list[tree.Function], doubt: Doubt, files: tuple[Path, ...]
) -> None:
    for function in functions:
        reach = own_code.reach_of(space, function)
        space.spend(WORK_OF_A_NODE * len(reach.called))
        taint(space, reach.assigned, doubt, files)
        for name in reach.called:
            if name in ("evalin", "assignin"):
                space.doubt_everything(doubt)
            elif name in _EVALUATORS:
                taint(space, [tree.Target(variable, []) for variable in reach.shared], doubt, files)
            elif name in SEEDERS:
                space.set_seed(doubt)
            elif name in detours.MOVERS:
                _taint_folder(space, function.body, doubt)
            elif path := space.find(f"{name}.m"):
                taint_file(space, path, doubt, files)
