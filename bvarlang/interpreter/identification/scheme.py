"""The interface of an identification scheme, and the data that several schemes read."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bvarlang.common.errors import BvarError, counted
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.model.specification import Specification
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Estimate
from bvarlang.numerics.sample import regressors
from bvarlang.numerics.stability import are_stable
from bvarlang.syntax.nodes import Quoted, Word

REST = "other"  # the shocks that a scheme leaves unidentified
_FEWEST_VALUES = 5

Specify = Callable[[Call, Sequence[Word | Quoted]], Specification]  # given the series from outside the model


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

    def own_variables(self) -> Sequence[int | None]:
        """The variable that `shock_size = unit` moves by 1, for each shock that has one."""
        return list(range(len(self.shocks)))

    def choose_standard_deviation(self) -> None:  # noqa: B027
        """Called for responses to one standard deviation, if the scheme has a choice of how to measure it."""

    def cannot_move(self, shock: int, variable: int) -> bool:
        """Whether the scheme itself holds this impact at 0."""
        return False

    @property
    def has_rest(self) -> bool:
        return len(self.shocks) < len(self.model.variables)

    @property
    def parts(self) -> tuple[str, ...]:
        """The names of the shocks, and of the unidentified rest if there is one."""
        return (*self.shocks, REST) if self.has_rest else self.shocks

    def _warn_if_no_long_run(self, estimate: Estimate) -> None:
        if not are_stable(estimate.point)[0]:
            self.model.call.warn(
                "the estimated model is not stable, so its responses have no long-run sum to restrict. "
                "Use series in differences, or set bvar_stable."
            )


def each_changed(estimate: Estimate, change: Callable[[Parameters], Parameters]) -> Estimate:
    return replace(estimate, draws=change(estimate.draws), point=change(estimate.point))


def outside_values(model: Specification, name: Word | Quoted, what: str) -> np.ndarray:
    """A series from outside the model, on each date of the sample or NaN. Messages call it `what`."""
    observed, window = model.observed, model.window
    values = observed.columns([name.text], window.start, window.stop)[:, 0]
    for row in np.flatnonzero(np.abs(values) >= 1e100)[:1].tolist():
        observed.complete([name.text], window.start + row, window.start + row + 1)
    present = values[~np.isnan(values)]
    if len(present) < _FEWEST_VALUES or not np.ptp(present):
        fault = f"has {counted(len(present), 'value')}" if len(present) < _FEWEST_VALUES else "is constant"
        message = f"the {what} {name.text} {fault} over {observed.dates(window.start, window.stop)}"
        raise BvarError(message, name.position, "Choose a sample in which it varies.")
    return values


def observed_rows(model: Specification) -> np.ndarray:
    """[X Y] on each date of the sample, with NaN for every value that was not observed on its own."""
    observed, window, lags = model.observed, model.window, model.call.lags
    series = observed.seen(window.start - lags, window.stop) - model.mean
    series[:, np.array(observed.spans) > 1] = np.nan
    exogenous = observed.complete(observed.exogenous, window.start, window.stop)
    return np.hstack([regressors(series, window.deterministic(exogenous, window.start), lags), series[lags:]])
