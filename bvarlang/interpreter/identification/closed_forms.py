"""The identification schemes that need no block: cholesky, squareroot and longrun."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar

from bvarlang.interpreter.call import Call
from bvarlang.interpreter.identification.scheme import Scheme, Specify, each_changed
from bvarlang.interpreter.model.specification import specify
from bvarlang.numerics.identification import closed_forms
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Estimate


class _ByRule(Scheme):
    named_after_variables = True
    rule: ClassVar[Callable[[Parameters], Parameters]]
    description: ClassVar[str]

    def __init__(self, call: Call, specify: Specify = specify) -> None:
        self.model = specify(call, ())
        self.shocks, call.found.facts["Shocks"] = self.model.variables, self.description

    def identify(self) -> Estimate:
        estimate = self.model.estimate()
        with self.model.explaining_faults():
            return each_changed(estimate, type(self).rule)


class Cholesky(_ByRule):
    rule, description = closed_forms.cholesky, "Cholesky: no shock moves an earlier variable on impact"
    in_dynare = True

    def cannot_move(self, shock: int, variable: int) -> bool:
        return variable < shock


class SquareRoot(_ByRule):
    rule, description = closed_forms.square_root, "the symmetric square root of the covariance matrix"
    in_dynare = True


class LongRun(_ByRule):
    rule, description = closed_forms.long_run, "long run: no shock moves an earlier variable permanently"

    def identify(self) -> Estimate:
        estimate = super().identify()
        self._warn_if_no_long_run(estimate)
        return estimate
