"""The blocks that restrict the VAR itself: its steady state, and the lags that equations leave out."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

from bvarlang.common.errors import BvarError, listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.model.names import index_of
from bvarlang.interpreter.model.rows.observed import Observed
from bvarlang.numerics.exclusions import Exclusions
from bvarlang.syntax.nodes import ExclusionBlock, SteadyBlock, SteadyLine

if TYPE_CHECKING:
    from bvarlang.numerics.steady_state import SteadyState


def read_steady_state(call: Call, observed: Observed) -> SteadyState | None:
    if not (block := call.state.block(SteadyBlock)):
        return None
    from bvarlang.numerics.steady_state import Belief, SteadyState

    lines: dict[tuple[int, int], SteadyLine] = {}
    for line in block.lines:
        if line.exogenous and not observed.exogenous:
            remedy = f"Name it in the command: exogenous = ({line.exogenous.text})."
            raise BvarError(f"{line.exogenous.text} is not exogenous", line.exogenous.position, remedy)
        term = 1 + index_of(line.exogenous, observed.exogenous, "exogenous") if line.exogenous else 0
        if (first := lines.setdefault((term, index_of(line.variable, observed.variables)), line)) is not line:
            message = f"line {first.position.line} gives this steady state of {line.variable.text} too"
            raise BvarError(message, line.position, "Keep one interval.")
    if observed.logged:
        call.warn(
            "under loglinear the intervals of bvar_steady_state are read as those of the logs", block.position
        )
    named = listed(dict.fromkeys(line.variable.text for line in block.lines))
    call.found.facts["Steady state"] = f"prior intervals for {named}"
    return SteadyState(tuple(Belief(*cell, *line.interval) for cell, line in sorted(lines.items())))


def read_exclusions(call: Call) -> Exclusions | None:
    if not (block := call.state.block(ExclusionBlock)):
        return None
    variables = [word.text for word in call.state.varobs]
    lags: set[tuple[int, int]] = set()
    bare: set[int] = set()
    facts = []
    for line in block.lines:
        equations = [index_of(word, variables) for word in line.equations]
        names = listed(word.text for word in line.equations)
        if line.says_all and line.series[0].text not in variables:
            bare.update(equations)
            facts.append(f"every regressor, from the equations of {names}")
        else:
            lags.update(product(equations, [index_of(word, variables) for word in line.series]))
            facts.append(
                f"the lags of {listed(word.text for word in line.series)}, from the equations of {names}"
            )
    call.found.facts["Excluded"] = "; ".join(facts)
    return Exclusions(frozenset(lags), frozenset(bare))
