"""The quantities that can be restricted, such as responses and variance shares, and weighted sums of them.

Each depends on one shock's column q of the rotation matrix Q.

Variables, periods and rows all count from 0.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from bvarlang.common.records import dataclass
from bvarlang.numerics.statistics.filters import Filter

LONG_RUN = -1
_ROUNDING = 1e-12  # of a sum of weights, relative to their size


class LinearSeries(NamedTuple):
    """A variable, or a linear series derived from them: Σ weight × variable(-lag), cumulated `sums` times."""

    terms: tuple[tuple[int, int, float], ...]  # lag, variable, weight
    sums: int = 0


@dataclass(frozen=True, order=True)
class ImpulseResponse:
    period: int  # or LONG_RUN
    variable: int


@dataclass(frozen=True, order=True)
class Coefficient:
    """A variable's coefficient in the shock's own equation, which is the shock's row of A⁻¹."""

    variable: int


@dataclass(frozen=True, order=True)
class ShockValue:
    """The shock's value in one observation of the sample."""

    row: int


@dataclass(frozen=True, order=True)
class Share:
    """The shock's share of the forecast error variance."""

    period: int
    series: LinearSeries


@dataclass(frozen=True, order=True)
class CycleShare:
    """The share of the spectrum at cycles of these many periods."""

    shortest: float
    longest: float
    series: LinearSeries


@dataclass(frozen=True, order=True)
class Correlation:
    """The shock's correlation with a series that has these values in these observations of the sample."""

    rows: tuple[int, ...]
    values: tuple[float, ...]


Quantity = ImpulseResponse | Coefficient | ShockValue | Share | CycleShare | Correlation
_LINEAR = ("ImpulseResponse", "Coefficient", "ShockValue")
_QUADRATIC = ("Share", "CycleShare")


class Form(NamedTuple):
    """A weighted sum of quantities of one kind. Equal sums are equal forms, and any two can be sorted."""

    kind: str = ""
    terms: tuple[tuple[Quantity, float], ...] = ()

    @property
    def is_linear(self) -> bool:
        """Whether the form is a row vector times q."""
        return self.kind in _LINEAR

    @property
    def is_quadratic(self) -> bool:
        """Whether the form is q' M q, for some matrix M."""
        return self.kind in _QUADRATIC

    @property
    def has_row(self) -> bool:
        """Whether the form has the same sign as some row vector times q."""
        return self.is_linear or isinstance(self.lone, Correlation)

    @property
    def lone(self) -> Quantity | None:
        """The form's only quantity, if the form is nothing more than that quantity."""
        return self.terms[0][0] if len(self.terms) == 1 and self.terms[0][1] == 1 else None

    @property
    def responses(self) -> list[ImpulseResponse]:
        return [each for each, _ in self.terms if isinstance(each, ImpulseResponse)]

    def times(self, factor: float) -> Form:
        return sum_of((each, factor * weight) for each, weight in self.terms)

    def over(self, divisor: float) -> Form:
        return sum_of((each, weight / divisor) for each, weight in self.terms)

    def plus(self, other: Form) -> Form:
        return sum_of([*self.terms, *other.terms])


def sum_of(terms: Iterable[tuple[Quantity, float]]) -> Form:
    weights: dict[Quantity, float] = {}
    for each, weight in terms:
        total = weights.get(each, 0.0) + weight
        weights[each] = 0.0 if abs(total) < _ROUNDING * abs(weight) else total
    kept = tuple(sorted(term for term in weights.items() if term[1]))
    return Form(type(kept[0][0]).__name__ if kept else "", kept)


def form_of(quantity: Quantity) -> Form:
    return sum_of([(quantity, 1.0)])


def series_of(variable: int) -> LinearSeries:
    return LinearSeries(((0, variable, 1.0),))


def filtered_series(linear: Filter) -> LinearSeries:
    return LinearSeries(
        tuple((*cell, weight) for cell, weight in sorted(linear.weights.items())), linear.sums
    )


def response_of(series: LinearSeries, period: int) -> Form:
    """In the long run, a series that is cumulated once has the level that its response settles at."""
    if period == LONG_RUN:
        return sum_of((ImpulseResponse(LONG_RUN, variable), weight) for _, variable, weight in series.terms)
    if not series.sums:
        return sum_of(
            (ImpulseResponse(period - lag, at), weight) for lag, at, weight in series.terms if lag <= period
        )
    return sum_of(
        (ImpulseResponse(period - lag - age, variable), weight * math.comb(age + series.sums - 1, age))
        for lag, variable, weight in series.terms
        for age in range(period - lag + 1)
    )
