"""Recognises MATLAB calls of Dynare's solvers, which change nothing that a BVAR reads."""

from __future__ import annotations

from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.model_workspace import STRUCTS
from bvarlang.matlab.parsing import tree
from bvarlang.matlab.workspace import Workspace

_STOCHASTIC = "stoch_simul resol dynare_resolve compute_decision_rules discretionary_policy osr"
_OTHERS = "evaluate_steady_state perfect_foresight_setup perfect_foresight_solver disp_th_moments"
_SOLVERS = frozenset(f"{_STOCHASTIC} {_OTHERS}".split())


def handed_back(space: Workspace, statement: tree.Simple) -> list[tree.Target]:
    """The structs that `[info, oo_, options_] = stoch_simul(M_, options_, oo_, names)` takes and returns."""
    name, arguments = tree.called(statement.value) or ("", [])
    if name not in _SOLVERS or _is_replaced(space, name):
        return []
    given = STRUCTS & {node.name for node in arguments if isinstance(node, tree.Name)}
    return [target for target in statement.targets if target.name in given and not target.steps]


def options_copied(space: Workspace, statement: tree.Simple) -> dict[str, v.Partial]:
    """What gets a copy of the options in `[~, oo_, new] = stoch_simul(M_, old, ...)`."""
    match tree.called(statement.value), statement.targets:
        case ("stoch_simul", [_, tree.Name(given), *_]), [_, _, tree.Target(name, []), *_]:
            if name == "~" or name == given == "options_" or _is_replaced(space, "stoch_simul"):
                return {}
            if isinstance(options := space.read(given), v.Partial) and options.name == "options_":
                return {name: options}
    return {}


def _is_replaced(space: Workspace, name: str) -> bool:
    """By a function of the user's. One on the path is more likely to be Dynare's own."""
    path = space.find(f"{name}.m")
    return name in space.defined or (path is not None and path.parent == space.folders.searched[0])
