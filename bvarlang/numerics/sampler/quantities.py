"""How a step of the Gibbs sampler declares what it draws.

    def quantities(self):
        return [Quantity("df", label="degrees of freedom", centre="median", group="volatility parameters",
                         shown="volatility_parameters")]

From these declarations the sampler keeps the draws and judges their convergence, and the commands name them
in warnings, plot their traces and tabulate them. None of that code knows any quantity by name.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Literal

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.sampler.state import ChainState

# The axes whose elements the commands can name. Those of any other axis are numbered, as in "regime 2".
PERIOD = "period"  # the observations of the likelihood; it comes first, if at all
VARIABLE = "variable"  # the series; it has length 1 if all of them share one value
REGRESSOR = "regressor"  # the rows of Φ
TERM = "term"  # the constant, and then the exogenous series
MISSING_CELL = "missing value"  # the unknown cells of the data, by date and then by series
HYPERPARAMETER = "hyperparameter"  # those that the prior integrates over

Draws = Mapping[str, np.ndarray]  # by the name of each kept quantity, with the draw as the first axis


@dataclass(frozen=True, eq=False)
class Quantity:
    name: str  # its key in the chain's state, and among the kept draws (`Latent.values`)
    axes: tuple[str, ...] = ()  # of one draw
    label: str = ""  # one element in words, where {0}, {1}, ... stand for its place on each axis

    # Where its draws come from. By default that is `state.paths[name]` or `state.values[name]`.
    read: Callable[[ChainState], np.ndarray] | None = None  # kept after every sweep
    derive: Callable[[Draws], np.ndarray] | None = None  # not kept, but computed from the draws that are

    # How one value stands for all draws in `Point` results. A Cholesky factor takes "root", which gives
    # the factor of the mean covariance. A discrete quantity always takes its most frequent state.
    centre: Literal["mean", "median", "root"] = "mean"
    states: int = 0  # if it is discrete, it takes the values 0 to states - 1

    # How its convergence is judged. Without a group it is mere bookkeeping, and is not judged.
    group: str = ""  # a plural, such as "volatilities"
    decisive: bool = True  # results depend on it directly, so every command warns if it mixes badly
    in_forecasts: bool = False  # forecasts start from it or, if it is a path, from its last value
    most_judged: int | None = None  # of many elements that mix alike, only so many are judged

    shown: str = ""  # the field of `oo_.bvar.estimate` in which bvar_estimate summarises it, if any

    def value(self, state: ChainState) -> np.ndarray:
        if self.read:
            return self.read(state)
        return state.paths[self.name] if self.name in state.paths else state.values[self.name]

    def draws(self, kept: Draws) -> np.ndarray:
        return self.derive(kept) if self.derive else kept[self.name]


# What every chain keeps. A step may declare one of these again, under the same name, to change it.
PHI = Quantity(
    "phi",
    (REGRESSOR, VARIABLE),
    "coefficient on {0} in the equation of {1}",
    read=lambda state: state.phi,
    group="coefficients",
)
ROOT = Quantity("root", (VARIABLE, VARIABLE), read=lambda state: state.root * state.typical, centre="root")
SIGMA = Quantity(
    "sigma matrix",
    (VARIABLE, VARIABLE),
    "residual covariance of {0} and {1}",
    derive=lambda kept: np.tril(kept[ROOT.name] @ kept[ROOT.name].mT, -1),
    group="covariances",
)
VARIANCES = Quantity(
    "residual variances",
    (VARIABLE,),
    "residual variance of {0}",
    derive=lambda kept: np.vecdot(kept[ROOT.name], kept[ROOT.name]),
    group="covariances",
)

# What every step that calls `state.set_scales` declares: the product of all their scales.
RESIDUAL_SCALES = Quantity(
    "scales",
    (PERIOD, VARIABLE),
    "volatility of {1} in {0}",
    read=lambda state: state.scales / state.typical,
    centre="median",
    group="volatilities",
    in_forecasts=True,
    most_judged=300,
)
