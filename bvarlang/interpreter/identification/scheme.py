"""What a command may ask of any identification."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from bvarlang.interpreter.model.specification import Specification
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Estimate
from bvarlang.numerics.stability import are_stable

REST = "other"  # the shocks that a scheme leaves unidentified


class Marked(NamedTuple):
    """A response that a line restricts. The long run has a negative period."""

    shock: int
    period: int
    variable: int  # among the variables, and then the linear derived series


class Scheme(ABC):
    model: Specification
    shocks: tuple[str, ...]
    restricted: tuple[Marked, ...] = ()  # with shocks numbered as in `shocks`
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
        return False

    @property
    def has_rest(self) -> bool:
        return len(self.shocks) < len(self.model.variables)

    @property
    def parts(self) -> tuple[str, ...]:
        """What a residual is split into."""
        return (*self.shocks, REST) if self.has_rest else self.shocks

    def _warn_if_no_long_run(self, estimate: Estimate) -> None:
        if not are_stable(estimate.point)[0]:
            self.model.call.warn(
                "the estimated model is not stable, so its responses have no long-run sum to restrict. "
                "Use series in differences, or set bvar_stable."
            )


def each_changed(estimate: Estimate, change: Callable[[Parameters], Parameters]) -> Estimate:
    return replace(estimate, draws=change(estimate.draws), point=change(estimate.point))
