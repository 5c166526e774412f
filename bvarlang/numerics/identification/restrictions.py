"""Restrictions on shocks, by position: shocks, variables, periods and rows all count from 0."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

LONG_RUN = -1
Comparison = Literal["overwhelming", "negligible", "most_important", "least_important"]


@dataclass(frozen=True, order=True)
class Response:
    """A response lies strictly between two bounds or, if both are 0, is 0."""

    shock: int
    period: int  # or LONG_RUN
    variable: int
    lower: float
    upper: float

    @property
    def is_zero(self) -> bool:
        return self.lower == self.upper == 0

    @property
    def sign(self) -> int:
        """The sign that the bounds imply, or 0."""
        return 0 if self.is_zero else (self.lower >= 0) - (self.upper <= 0)

    @property
    def is_sign_alone(self) -> bool:
        return (self.lower, self.upper) in ((0, math.inf), (-math.inf, 0))


@dataclass(frozen=True, order=True)
class ShockSign:
    """The sign of a shock in one row of the likelihood."""

    shock: int
    row: int
    sign: int

    is_zero: ClassVar = False
    is_sign_alone: ClassVar = True

    @property
    def lower(self) -> float:
        return 0 if self.sign > 0 else -math.inf

    @property
    def upper(self) -> float:
        return math.inf if self.sign > 0 else 0


@dataclass(frozen=True, order=True)
class Contribution:
    """How a shock's part in a variable's surprise, from row `first` to `last`, compares with the others'."""

    shock: int
    first: int
    last: int
    variable: int
    comparison: Comparison


Restriction = Response | ShockSign | Contribution


@dataclass(frozen=True)
class Restrictions:
    """Shocks are numbered by falling number of zeros, the order in which they can be drawn."""

    shocks: int
    responses: tuple[Response, ...] = ()
    shock_signs: tuple[ShockSign, ...] = ()
    contributions: tuple[Contribution, ...] = ()

    @property
    def zeros(self) -> list[Response]:
        return [response for response in self.responses if response.is_zero]
