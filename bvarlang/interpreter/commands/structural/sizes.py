"""shock_size: how large the shocks of a response are."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bvarlang.common.errors import did_you_mean, listed
from bvarlang.common.records import dataclass
from bvarlang.interpreter.call import percent
from bvarlang.interpreter.derived.series import Derived
from bvarlang.interpreter.identification.scheme import Scheme
from bvarlang.numerics.parameters import Parameters

_UNSURE_OF_SIGN = 0.1  # the share of the draws in which the shock moves its target the other way


@dataclass(frozen=True, eq=False)
class ShockSizes:
    """Each shock moves a series, its target, by `number` on impact, or else is one standard deviation."""

    scheme: Scheme
    targets: tuple[str | None, ...]  # for each shock
    weights: np.ndarray  # (shocks, n): the targets' impacts from those of the variables
    number: float = 1.0
    is_named: bool = False  # the user named the target, as in shock_size = (gs1, 0.25)
    in_median: bool = False  # one factor for all draws, or a rotation that barely moves it would be blown up

    @property
    def is_given(self) -> bool:
        return any(self.targets)

    @property
    def of_exogenous(self) -> float:
        """By how much an exogenous series is raised."""
        return 1.0 if self.is_named else self.number

    def moves(self, parameters: Parameters) -> np.ndarray:
        """(draws, shocks): how one standard deviation of each shock moves its target."""
        return np.einsum("dsn,sn->ds", parameters.impact, self.weights)

    def directions(self, draws: Parameters) -> np.ndarray:
        """(shocks,): -1 for a shock that is restricted to lower its target, and goes on doing so."""
        if self.is_named or not self.scheme.keeps_signs:
            return np.ones(len(self.targets))
        return np.where(np.nanmedian(self.moves(draws), axis=0) < 0, -1.0, 1.0)

    def factors(self, parameters: Parameters, draws: Parameters) -> np.ndarray:
        """(draws or 1, shocks): the size of each shock in standard deviations."""
        moves = np.median(self.moves(draws), axis=0)[None] if self.in_median else self.moves(parameters)
        has_target = np.array(self.targets, dtype=bool)
        return np.where(has_target, self.number * self.directions(draws) / np.where(has_target, moves, 1), 1)

    def impact(self, parameters: Parameters, draws: Parameters) -> np.ndarray:
        if not self.is_given:
            return parameters.impact
        return parameters.impact * self.factors(parameters, draws)[:, :, None]

    def warn_if_sign_is_unsure(self, draws: Parameters, shown: Sequence[str]) -> None:
        """To divide by an impact that may be 0 gives bands that say little."""
        falls = np.mean(self.moves(draws) < 0, axis=0) if self.is_named else ()
        for shock, target, share in zip(self.scheme.shocks, self.targets, falls, strict=False):
            if shock in shown and _UNSURE_OF_SIGN < share < 1 - _UNSURE_OF_SIGN:
                self.scheme.model.call.warn(
                    f"the shock {shock} lowers {target} on impact in "
                    f"{percent(share)} of the draws and raises "
                    f"it in the others, so {target} is a poor measure of its size. Name a variable that it "
                    "clearly moves, or set shock_size = std."
                )

    def describe_exogenous(self, raised: Sequence[str]) -> list[str]:
        way = "higher" if self.of_exogenous > 0 else "lower"
        return [f"{listed(raised)}: {abs(self.of_exogenous):g} {way} on impact"] if raised else []

    def describe(self) -> str:
        if not self.is_given:
            return "one standard deviation"
        scheme, pairs = self.scheme, list(zip(self.scheme.shocks, self.targets, strict=True))
        moves = listed(f"{shock} moves {target}" for shock, target in pairs if target)
        if all(self.targets) and len(pairs) > 1 and (self.is_named or scheme.named_after_variables):
            moves = f"each shock moves {self.targets[0] if self.is_named else 'its variable'}"
        if self.is_named or not scheme.keeps_signs:
            text = f"{moves} by {self.number:g} on impact"
        else:
            way = "as" if self.number > 0 else "against the way that"
            text = f"{moves} by {abs(self.number):g} on impact, {way} its sign says"
        text += ", in the median draw" * self.in_median
        if rest := [shock for shock, target in pairs if not target]:
            text += f"; one standard deviation of {listed(rest)}"
        return text


def read_size(scheme: Scheme, derived: Derived, shown: Sequence[str]) -> ShockSizes:
    """The `shown` shocks must take the size. The others stay at one standard deviation if they cannot."""
    call, variables = scheme.model.call, scheme.model.variables
    size, weights = call.option("shock_size"), np.zeros((len(scheme.shocks), len(variables)))
    if size == "std":
        scheme.choose_standard_deviation()
        return ShockSizes(scheme, (None,) * len(scheme.shocks), weights)
    if is_named := isinstance(size, tuple):
        name, number = size
        weights[:] = row = _impact_weights(derived, name)
        is_held = (
            all(scheme.cannot_move(shock, at) for at in np.flatnonzero(row).tolist())
            for shock in range(len(weights))
        )
        targets = tuple(None if held else name for held in is_held)
    else:
        number = 1.0 if size == "unit" else size
        targets = tuple(None if at is None else variables[at] for at in scheme.own_variables())
        weights[:] = [[name == target for name in variables] for target in targets]
    if lacking := [
        name for name, target in zip(scheme.shocks, targets, strict=True) if name in shown and not target
    ]:
        if is_named:
            message = f"shock_size names {size[0]}, which {listed(lacking)} cannot move on impact"
            remedy = "Name another variable."
        else:
            written = size if size == "unit" else f"{size:g}"
            message = f"shock_size = {written} needs a variable with a sign on impact for {listed(lacking)}"
            remedy = f"Name the variable, as in shock_size = ({variables[0]}, 1), or set shock_size = std."
        if others := [name for name, target in zip(scheme.shocks, targets, strict=True) if target]:
            remedy += f" Or show only the other shocks, with irf_shocks = ({', '.join(others)})."
        raise call.fault(message, remedy, "shock_size")
    return ShockSizes(scheme, targets, weights, number, is_named, scheme.is_set_identified and size != "unit")


def _impact_weights(derived: Derived, name: str) -> np.ndarray:
    variables = derived.model.variables
    if name in variables:
        return np.eye(len(variables))[variables.index(name)]
    if name in derived.filters:
        return derived.filters[name].by_lag(1, len(variables))[0]
    known = (*variables, *derived.filters)
    message = f"shock_size names {name}, which is neither in varobs nor a linear derived series"
    raise derived.model.call.fault(
        message, did_you_mean(name, known, f"Choose among {listed(known)}."), "shock_size"
    )
