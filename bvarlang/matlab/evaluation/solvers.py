"""Dynare's solvers called as MATLAB functions, which change nothing that a BVAR reads."""

from __future__ import annotations

from bvarlang.matlab.parsing import tree
from bvarlang.matlab.workspace import Workspace

_STOCHASTIC = "stoch_simul resol dynare_resolve compute_decision_rules discretionary_policy osr"
_OTHERS = "evaluate_steady_state perfect_foresight_setup perfect_foresight_solver disp_th_moments"
_SOLVERS = frozenset(f"{_STOCHASTIC} {_OTHERS}".split())
_STRUCTS = frozenset({"options_", "oo_", "M_"})


def handed_back(space: Workspace, statement: tree.Simple) -> list[tree.Target]:
    """The structs that `[info, oo_, options_] = stoch_simul(M_, options_, oo_, names)` takes and returns."""
    name, arguments = tree.called(statement.value) or ("", [])
    if name not in _SOLVERS or _is_replaced(space, name):
        return []
    given = _STRUCTS & {node.name for node in arguments if isinstance(node, tree.Name)}
    return [target for target in statement.targets if target.name in given and not target.steps]


def _is_replaced(space: Workspace, name: str) -> bool:
    """By a function of the user's. One on the path is more likely to be Dynare's own."""
    path = space.find(f"{name}.m")
    return name in space.defined or (path is not None and path.parent == space.folders.searched[0])
