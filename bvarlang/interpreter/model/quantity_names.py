"""The quantities that a sampler declares, in the user's words: series by name, and observations by date."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from bvarlang.common.outcome import Axis
from bvarlang.common.records import dataclass
from bvarlang.interpreter.model.priors import hyperparameters
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.numerics.priors.posterior import Prior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.diagnostics import Element
from bvarlang.numerics.sampler.quantities import (
    HYPERPARAMETER,
    MISSING_CELL,
    PERIOD,
    REGRESSOR,
    TERM,
    VARIABLE,
    Quantity,
)

_ALL_SERIES = "all series"


@dataclass(eq=False)
class QuantityNames:
    window: Window
    sample: Sample
    prior: Prior
    unknowns: tuple[str, ...] = ()  # of a Metropolis chain: any hyperparameters, and then others

    def __post_init__(self) -> None:
        self._axes: dict[tuple[str, int], Axis] = {}

    @cached_property
    def hyperparameters(self) -> tuple[str, ...]:
        """By the names of their options."""
        observed, names = self.window.observed, []
        for name in hyperparameters(observed.call) if self.prior.hyperparameters else ():
            names += [f"{name}_{each}" for each in observed.variables] if name == "bvar_prior_psi" else [name]
        return tuple(names)

    def axis(self, name: str, length: int) -> Axis:
        if (name, length) not in self._axes:
            known = self._known_axis(name, length)
            numbered = Axis(name, tuple(f"{name} {at + 1}" for at in range(length)))
            self._axes[name, length] = known if len(known.labels) == length else numbered
        return self._axes[name, length]

    def _known_axis(self, name: str, length: int) -> Axis:
        window, observed = self.window, self.window.observed
        if name == PERIOD:
            return observed.axis(window.start, window.stop)
        if name == REGRESSOR:  # bvar_density fits every lag length up to the sample's
            by_lags = (window.regressor_names(lags) for lags in range(1, self.sample.lags + 1))
            return Axis(name, next((names for names in by_lags if len(names) == length), ()))
        if name == MISSING_CELL and self.sample.gaps:
            first = window.stop - len(self.sample.series)
            cells = np.argwhere(self.sample.gaps.unknown).tolist()
            return Axis(
                name, tuple(f"{observed.variables[at]} in {observed.date(first + row)}" for row, at in cells)
            )
        labels = {
            VARIABLE: observed.variables if length == self.sample.n else (_ALL_SERIES,),
            TERM: ("constant", *observed.exogenous),
            HYPERPARAMETER: (*self.hyperparameters, *self.unknowns[len(self.hyperparameters) :]),
        }
        return Axis(name, labels.get(name, ()))

    def of(self, element: Element) -> str:
        """Such as "volatility of r in 1980Q2"."""
        return self.of_cell(element.quantity, element.shape, element.cell)

    def of_cell(self, quantity: Quantity, shape: tuple[int, ...], cell: int) -> str:
        axes = quantity.axes if len(quantity.axes) == len(shape) else ("element",) * len(shape)
        places = np.unravel_index(cell, shape)
        labels = [
            self.axis(name, size).labels[at] for name, size, at in zip(axes, shape, places, strict=True)
        ]
        words = quantity.label or quantity.name
        if "{" in words and axes == quantity.axes:
            return words.format(*labels).removesuffix(f" of {_ALL_SERIES}")
        return f"{words} ({', '.join(labels)})" if labels else words
