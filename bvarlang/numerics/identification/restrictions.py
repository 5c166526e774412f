"""Restrictions on shocks, with names replaced by numbers. Shocks, variables and observations count from 0."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

from bvarlang.numerics.identification.forms import Form

Comparison = Literal["overwhelming", "negligible", "most_important", "least_important"]


class Bound(NamedTuple):
    """A form, or its ratio to another, lies strictly between two bounds or, if both are 0, is 0."""

    shock: int
    form: Form
    lower: float
    upper: float
    denominator: Form | None = None

    @property
    def forms(self) -> tuple[Form, ...]:
        return (self.form, self.denominator) if self.denominator else (self.form,)

    @property
    def is_zero(self) -> bool:
        return self.lower == self.upper == 0

    @property
    def is_odd(self) -> bool:
        """Whether the bounded quantity changes sign when the shock does."""
        return not (self.denominator or self.form.is_quadratic)

    @property
    def sign(self) -> int:
        """The sign that it implies for its form's row times q, or 0."""
        if self.is_zero or self.denominator or not self.form.has_row:
            return 0
        return (self.lower >= 0) - (self.upper <= 0)

    @property
    def is_half_line(self) -> bool:
        return (self.lower, self.upper) in ((0, math.inf), (-math.inf, 0))

    @property
    def is_sign_alone(self) -> bool:
        return bool(self.sign) and self.is_half_line


class Contribution(NamedTuple):
    """How a shock's part in a variable's surprise, from row `first` to `last`, compares with the others'."""

    shock: int
    first: int
    last: int
    variable: int
    comparison: Comparison


Restriction = Bound | Contribution


class Restrictions(NamedTuple):
    """Shocks are numbered by falling number of zeros, the order in which they can be drawn.

    No zero follows from the others, or from the orthogonality of its shock to the earlier ones.
    """

    shocks: int
    bounds: tuple[Bound, ...] = ()
    contributions: tuple[Contribution, ...] = ()

    @property
    def zeros(self) -> list[Bound]:
        return [bound for bound in self.bounds if bound.is_zero]

    @property
    def forms(self) -> list[Form]:
        return [form for bound in self.bounds for form in bound.forms]

    def of_shock(self, shock: int) -> list[Bound]:
        return [bound for bound in self.bounds if bound.shock == shock]


def signed(shock: int, form: Form, sign: int) -> Bound:
    return Bound(shock, form, 0.0, math.inf) if sign > 0 else Bound(shock, form, -math.inf, 0.0)


def in_fixed_order(bounds: list[Bound]) -> tuple[Bound, ...]:
    """Sort the restrictions, so that the order of the user's lines does not change the draws."""
    return tuple(sorted(bounds, key=lambda each: (each.shock, each.forms, each.lower, each.upper)))
