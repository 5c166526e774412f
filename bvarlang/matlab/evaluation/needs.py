"""Finds the variables on which BVAR results may depend, to decide whether a long loop is worth finishing."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import astuple

from bvarlang.common.unknowns import Unknown
from bvarlang.matlab.evaluation import detours, guards, solvers, taint
from bvarlang.matlab.functions import library, procedures
from bvarlang.matlab.parsing import tree
from bvarlang.matlab.parsing.tokens import NAME
from bvarlang.matlab.workspace import Workspace
from bvarlang.syntax import nodes
from bvarlang.syntax.keywords import STICKY_OPTIONS

_RESULTS = ""  # stands among the variables for all that a BVAR command gives
_BEAR_ON_RESULTS = frozenset(
    {*taint.SEEDERS, *detours.MOVERS, "addpath", "rmpath", "dynare_estimation", "exit", "quit"}
)

Flow = tuple[set[str], set[str]]  # the variables that a statement may change, and those that it reads


def needed_variables(space: Workspace, body: tree.Body) -> set[str]:
    """The variables on which a result may depend, in whatever order the lines run."""
    flows, needed, count = list(_flows(space, body, set())), {_RESULTS, "options_"}, 0
    while count < len(needed):
        count = len(needed)
        needed = needed.union(*(read for changed, read in flows if changed & needed))
    return needed


def is_needless(space: Workspace, loop: tree.Loop, needed: set[str]) -> bool:
    changed = {name for names, _ in _flows(space, [loop], set()) for name in names}
    return not changed & needed


def has_gaps(space: Workspace, loop: tree.Loop) -> bool:
    """Whether it calls something that is not evaluated, or handles an unknown value."""
    inside = [loop, *tree.walk(loop.body)]
    assigned = {node.name for node in inside if isinstance(node, tree.Target)}
    assigned |= {node.variable for node in inside if isinstance(node, tree.Loop) and node.variable}
    for name in _names(loop.body) | assigned:
        value = space.variables.get(name)
        is_evaluated = name in assigned or name in library.NAMES or name in procedures.ACTIONS
        if isinstance(value, Unknown) or (value is None and not is_evaluated):
            return True
    return False


def _flows(space: Workspace, body: tree.Body, deciding: set[str]) -> Iterator[Flow]:
    """`deciding` are the variables on which it hangs whether these statements run."""
    for statement in body:
        match statement:
            case tree.Simple():
                yield _changed_by(space, statement), deciding | _names(statement)
            case tree.Choice(subject, branches):
                tests = _names([subject, *(branch.test for branch in branches)])
                for branch in branches:
                    yield from _flows(space, branch.body, deciding | tests)
            case tree.Loop(variable, header, inner):
                yield {variable} if variable else set(), deciding | _names(header)
                jumps = any(isinstance(node, tree.Jump) for node in tree.walk(inner))
                for changed, read in _flows(space, inner, _names(statement if jumps else header)):
                    from_outside = read - {variable}  # the loop sets its own variable
                    yield changed, deciding | _names(header) | from_outside
            case tree.Try():
                yield from _flows(space, statement.body + statement.handler, deciding)
            case tree.Jump("return"):
                yield {_RESULTS}, deciding
            case tree.Jump() | tree.Function():
                pass
            case nodes.DsgeStatement(keyword) if keyword not in STICKY_OPTIONS:
                pass
            case _:
                yield {_RESULTS}, deciding | _words(statement)


def _changed_by(space: Workspace, statement: tree.Simple) -> set[str]:
    name, arguments = tree.called(statement.value) or ("", [])
    if name in _BEAR_ON_RESULTS or guards.command_called(space, statement):
        return {_RESULTS}
    if name == "set_param_value" and arguments and (parameter := tree.written_text(arguments[0])):
        return {parameter}
    kept = {target.name for target in solvers.handed_back(space, statement)}
    return {target.name for target in statement.targets} - kept


def _names(node: tree.Node) -> set[str]:
    return {each.name for each in tree.walk(node) if isinstance(each, tree.Name)}


def _words(statement: nodes.Statement) -> set[str]:
    """Every word of a statement that is not MATLAB, since any of them may name a variable."""
    texts = (part for part in tree.walk(astuple(statement)) if isinstance(part, str))
    return {word for text in texts for word in re.findall(NAME, text)}
