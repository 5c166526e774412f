"""Carries out a statement that is not a block: an assignment, a call, or an expression to show."""

from __future__ import annotations

from bvarlang.common.errors import BvarError
from bvarlang.common.unknowns import Unknown
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import Doubt, MatlabError, Unsupported
from bvarlang.matlab.evaluation import guards, solvers, taint
from bvarlang.matlab.evaluation.assignment import assign, is_deletion
from bvarlang.matlab.evaluation.expressions import Evaluator
from bvarlang.matlab.functions import library, procedures
from bvarlang.matlab.functions.display import echoed
from bvarlang.matlab.parsing import tree
from bvarlang.matlab.workspace import Workspace
from bvarlang.syntax.nodes import DsgeStatement

_LONGEST_SHOWN = 30


def carry_out(evaluator: Evaluator, statement: tree.Simple) -> None:
    space = evaluator.space
    doubt = evaluator.attempt(_assign if statement.targets else _evaluate, evaluator, statement)
    if doubt is None:
        return
    space.lapse = doubt
    if isinstance(doubt, Unknown):
        _pass_over(space, statement)
    if (tree.called(statement.value) or [""])[0] == "dynare_estimation":  # what `estimation` comes to
        space.execute(DsgeStatement("estimation", (), statement.position))
    copied = solvers.options_copied(space, statement)
    others = [target for target in statement.targets if target.name not in copied]
    taint.taint(space, [statement._replace(targets=others)], doubt)
    for name, options in copied.items():
        space.write(name, (), options)


def _assign(evaluator: Evaluator, statement: tree.Simple) -> None:
    space, targets = evaluator.space, statement.targets
    if len(targets) == 1:
        found = [evaluator.value(statement.value)]
        if not (targets[0].steps or statement.shown):
            space.write(targets[0].name, (), found[0])
            return
    elif len(found := evaluator.values(statement.value, len(targets))) < len(targets):
        raise Unsupported(f"its line gives fewer than {len(targets)} values")
    for target, value in zip(targets, found, strict=False):
        if doubt := assign(evaluator, target, value, is_deletion(statement.value)):
            space.lapse = doubt
            if isinstance(doubt, Unknown):
                space.pass_over(_label(space, statement))
        elif statement.shown and target.name != "~":
            _show_assigned(evaluator, target)


def _show_assigned(evaluator: Evaluator, target: tree.Target) -> None:
    """Of `options_.irf = 20` only that field is shown, not all of the struct."""
    named = target.steps if all(step.field for step in target.steps) else []
    name = ".".join([target.name, *(step.field for step in named)])
    value = evaluator.attempt(evaluator.value, tree.Access(tree.Name(target.name), named))
    if not isinstance(value, Doubt):
        evaluator.space.print(echoed(name, value, evaluator.space.decimals))


def _evaluate(evaluator: Evaluator, statement: tree.Simple) -> None:
    space = evaluator.space
    name, nodes = tree.called(statement.value) or ("", [])
    is_variable = space.read(name) is not None
    if name == "feval" and nodes and not is_variable and not space.is_script:
        function = evaluator.value(nodes[0])
        target = function.body if isinstance(function, v.Closure) else v.text(function)
        if isinstance(target, str):
            call = tree.Access(tree.Name(target), [tree.Step("(", nodes[1:])])
            return carry_out(evaluator, statement._replace(value=call))
    if not (space.is_script or is_variable) and guards.command_called(space, statement):
        return _command(evaluator, name.lower(), nodes)
    if name in procedures.ACTIONS and not is_variable and name not in space.defined:
        return _act(evaluator, name, nodes)
    if isinstance(statement.value, tree.Words) and not is_variable:
        raise Unsupported(f"`{name}` is not a function that bvarlang evaluates")
    for value in evaluator.values(statement.value, 0):
        label = name if is_variable and isinstance(statement.value, tree.Name) else "ans"
        if label == "ans":
            space.write(label, (), value)
        if statement.shown:
            space.print(echoed(label, v.known(value), space.decimals))
    return None


def _command(evaluator: Evaluator, name: str, nodes: list[tree.Node]) -> None:
    arguments = evaluator.attempt(evaluator.listed, nodes)
    if isinstance(arguments, Unknown):
        message = f"the lags of {name} cannot be worked out, because {arguments.reason}"
        raise BvarError(message, arguments.position, "Write the number out.")
    procedures.command(name, evaluator.space, v.known(arguments))


def _act(evaluator: Evaluator, name: str, nodes: list[tree.Node]) -> None:
    arguments = evaluator.attempt(evaluator.listed, nodes)
    if name == "error" and isinstance(arguments, Unknown):
        raise MatlabError("the file stops itself here with `error`")
    try:
        procedures.ACTIONS[name](evaluator.space, v.known(arguments))
    except Unsupported as error:
        if name == "load" and evaluator.space.is_script:
            raise MatlabError(f"`load` fails: {error}", "Put the file beside the script.") from None
        raise Unsupported(f"in `{name}`, {error}" if name not in str(error) else str(error)) from None


def _pass_over(space: Workspace, statement: tree.Simple) -> None:
    if not space.is_script:
        guards.refuse_hidden_commands(space, [statement.value], space.variables)
    if space.pass_over(_label(space, statement)) and not space.is_script:
        guards.refuse_near_miss(statement, space.variables)


def _label(space: Workspace, statement: tree.Simple) -> str:
    """What the notice calls the statement: the first function in it that we lack, or else its text."""
    if not isinstance(statement.value, tree.Opaque):
        for node in tree.walk(statement.value):
            if (
                isinstance(node, tree.Name)
                and node.name not in library.NAMES
                and space.read(node.name) is None
            ):
                return node.name[:_LONGEST_SHOWN]
    text = " ".join(statement.text.split())
    return f"`{text}`" if len(text) <= _LONGEST_SHOWN else f"`{text[:_LONGEST_SHOWN]}...`"
