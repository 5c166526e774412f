"""Refuses the lines that cannot safely be passed over.

These are calls of other programs in a data script, and BVAR commands inside code that is not evaluated.
"""

from __future__ import annotations

import re
from collections.abc import Container

from bvarlang.common.errors import BvarError, Position
from bvarlang.matlab.parsing import tree
from bvarlang.matlab.workspace import Workspace
from bvarlang.syntax.keywords import ADDED_LATER, COMMANDS, WITHOUT_LAGS
from bvarlang.syntax.near_miss import intended_keyword

_PROGRAMS = "! system unix dos shell_cmd popen popen2 exec perl python pyrun pyrunfile winopen"
_HIDDEN_CODE = "eval evalc evalin assignin feval builtin str2func"
FORBIDDEN = frozenset(f"{_PROGRAMS} {_HIDDEN_CODE}".split())

# Functions that are called with no arguments and are known to leave every variable alone.
_GRAPHICS = "axis box clf close colorbar datetick drawnow figure gca gcf grid hold legend shg"
_CONSOLE = "beep clc clear clearvars clock date diary echo format more pause pwd save tic toc who whos"
HARMLESS = frozenset(f"{_GRAPHICS} {_CONSOLE}".split())


def refuse_programs(body: tree.Body) -> None:
    """Refuse a call of another program in a data script, even on a line that never runs."""
    functions = [node.body for node in tree.walk(body) if isinstance(node, tree.Function)]
    nodes = list(tree.walk([body, functions]))
    variables = {node.name for node in nodes if isinstance(node, tree.Target)}
    position = None
    for node in nodes:
        position = getattr(node, "position", position)
        if isinstance(node, tree.Name | tree.Handle) and node.name in FORBIDDEN - variables:
            raise forbidden(node.name, position)


def forbidden(name: str, position: Position | None) -> BvarError:
    message = f"a data script may not use `{name}`, which could run a program or hidden code"
    return BvarError(message, position, "Remove the line, or run the script in MATLAB and save a .mat file.")


def command_called(space: Workspace, statement: tree.Simple) -> str | None:
    """The command of ours that the statement is a call of, as in `bvar_density(4)`."""
    name, arguments = (None if statement.targets else tree.called(statement.value)) or ("", [])
    if name.lower() not in COMMANDS:
        return None
    if name.lower() not in ADDED_LATER:
        return name.lower()
    is_users = name in space.defined or space.find(f"{name}.m")
    return None if is_users or len(arguments) != 1 or name.lower() in WITHOUT_LAGS else name.lower()


def refuse_hidden_commands(space: Workspace, body: tree.Body, known: Container[str] = ()) -> None:
    """Refuse a BVAR command inside code that is passed over, since it would silently not run."""
    variables = {node.name for node in tree.walk(body) if isinstance(node, tree.Target)}
    for node in tree.walk(body):
        name = node.name if isinstance(node, tree.Name | tree.Handle) else ""
        if name in ADDED_LATER:  # only the form of its call tells it from a function of the user's
            continue
        if isinstance(node, tree.Simple):
            name = command_called(space, node) or ""
        if name in COMMANDS and name not in variables and name not in known:
            message = f"{name} is called from MATLAB that bvarlang does not evaluate"
            remedy = f"Write it in the model file as a statement: {name} LAGS;"
            raise BvarError(message, space.position, remedy)


def refuse_near_miss(statement: tree.Simple, variables: Container[str]) -> None:
    """As in `for p = 1:4, bvar_forcast p; end`, where the model file's parser sees only the `for`."""
    found = re.fullmatch(r"(\w+)(.*)", statement.text, re.DOTALL)
    if not found or statement.targets or found[1] in variables:
        return
    if intended := intended_keyword(found[1], f"{found[2]};", left_out=ADDED_LATER):
        raise BvarError(f"{found[1]} is not a command", statement.position, f"Did you mean {intended}?")
