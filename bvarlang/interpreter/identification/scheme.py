"""What a command may ask of any identification, and the schemes that need no block of their own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

from bvarlang.interpreter.call import Call
from bvarlang.interpreter.model.specification import Specification, specify
from bvarlang.numerics.identification import exact
from bvarlang.numerics.identification.restrictions import Response
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Estimate
from bvarlang.numerics.stability import are_stable

REST = "other"  # the shocks that a scheme leaves unidentified


class Scheme(ABC):
    model: Specification
    shocks: tuple[str, ...]
    restricted: tuple[Response, ...] = ()  # with shocks numbered as in `shocks`
    keeps_signs = False  # under `shock_size`, a shock that lowers its own variable still does
    is_set_identified = False  # many rotations of one (Φ, Σ) fit it
    named_after_variables = False
    in_dynare = False  # Dynare has this scheme, so there are figures of its to match

    @abstractmethod
    def identify(self) -> Estimate: ...

    def own_variables(self) -> list[int]:
        """The variable that `shock_size = unit` moves by 1, for each shock."""
        return list(range(len(self.shocks)))

    def cannot_move(self, shock: int, variable: int) -> bool:
        """Whether the scheme itself holds this impact at 0."""
        return Response(shock, 0, variable, 0, 0) in self.restricted

    @property
    def has_rest(self) -> bool:
        return len(self.shocks) < len(self.model.variables)

    @property
    def parts(self) -> tuple[str, ...]:
        """What a residual is split into."""
        return (*self.shocks, *[REST] * self.has_rest)

    def _warn_if_no_long_run(self, estimate: Estimate) -> None:
        if not are_stable(estimate.point)[0]:
            self.model.call.warn(
                "the estimated model is not stable, so its responses have no long-run sum to restrict. "
                "Use series in differences, or set bvar_stable."
            )


class Exact(Scheme):
    named_after_variables = True
    _RULES: dict[str, tuple[Callable[[Parameters], Parameters], str]] = {
        "cholesky": (exact.cholesky, "Cholesky: no shock moves an earlier variable on impact"),
        "squareroot": (exact.square_root, "the symmetric square root of the covariance matrix"),
        "longrun": (exact.long_run, "long run: no shock moves an earlier variable for good"),
    }

    def __init__(self, call: Call, name: str) -> None:
        self.model, self.name = specify(call), name
        self.shocks, self.in_dynare = self.model.variables, name != "longrun"
        self.rotate, call.found.facts["Shocks"] = self._RULES[name]

    def cannot_move(self, shock: int, variable: int) -> bool:
        return self.name == "cholesky" and variable < shock

    def identify(self) -> Estimate:
        estimate = self.model.estimate()
        if self.name == "longrun":
            self._warn_if_no_long_run(estimate)
        with self.model.explained():
            return replace(estimate, draws=self.rotate(estimate.draws), point=self.rotate(estimate.point))
