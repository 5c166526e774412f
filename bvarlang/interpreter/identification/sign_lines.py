"""Reads the lines of bvar_sign_restrictions, and merges those that restrict the same quantity."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bvarlang.common.errors import BvarError, counted, did_you_mean
from bvarlang.interpreter.identification.left_sides import LeftSides, Side, as_meant, periods_of
from bvarlang.interpreter.identification.scheme import Marked
from bvarlang.interpreter.model.specification import Specification
from bvarlang.numerics.identification.forms import LONG_RUN, Form, ImpulseResponse
from bvarlang.numerics.identification.restrictions import Bound, signed
from bvarlang.syntax import nodes
from bvarlang.syntax.nodes import SignLine, Word

_BOUNDS = {"+": (0.0, math.inf), "-": (-math.inf, 0.0), "0": (0.0, 0.0)}
_RANGES = {"Share": (0, 1), "CycleShare": (0, 1), "Correlation": (-1, 1)}

Stated = tuple[Bound, SignLine]
Cell = tuple[int, tuple[Form, ...]]  # a shock, and what is bounded


class Objective(NamedTuple):
    """A line of max_share."""

    shares: Form
    responses: tuple[Form, ...]  # of its series, from the impact on
    rising: Form  # the one of them that it raises, unless a sign says otherwise
    line: SignLine


class SignLines:
    """Shocks are numbered as in `shocks`, and all is in the order written."""

    def __init__(self, model: Specification, lines: Sequence[SignLine], shocks: Sequence[str]) -> None:
        self.model, self.shocks, self._left = model, tuple(shocks), LeftSides(model)
        self.stated: list[Stated] = []
        self.objectives: dict[int, Objective] = {}
        self.marked: list[Marked] = []
        for line in lines:
            if line.restriction == "max_share":
                self._add_objective(line)
            else:
                self._add_bounds(line)

    def _add_objective(self, line: SignLine) -> None:
        shock = self.shocks.index(line.shock.text)
        if earlier := self.objectives.get(shock):
            message = f"{line.shock.text} already maximises a share, on line {earlier.line.position.line}"
            raise BvarError(message, line.position, "Keep one of the two lines.")
        self.objectives[shock] = Objective(*self._left.objective(line), line)

    def _add_bounds(self, line: SignLine) -> None:
        shock = self.shocks.index(line.shock.text)
        self.stated += [(self._bound(shock, side, line), line) for side in self._left.sides(line)]
        left = as_meant(line.left, self.model.variables)
        if isinstance(left, nodes.Response):
            at = self._left.place_of(left.variable)
            self.marked += [Marked(shock, period, at) for period in periods_of(left.periods)]

    def _bound(self, shock: int, side: Side, line: SignLine) -> Bound:
        lower, upper = _BOUNDS[line.restriction] if isinstance(line.restriction, str) else line.restriction
        if not (lower < upper or lower == upper == 0):
            what = "response" if isinstance(line.left, nodes.Response) else "value"
            raise BvarError(
                f"no {what} lies between {lower:g} and {upper:g}", line.position, "Write [LOW, HIGH]."
            )
        if not side.form.terms:
            remedy = "Check its terms and periods: period 1 is the impact."
            raise BvarError(f"{line.text} does not depend on the shock", line.position, remedy)
        if lower == upper:
            _check_zero(side, line)
        bound = _normalised(
            Bound(shock, side.form, lower - side.constant, upper - side.constant, side.denominator)
        )
        return self._within_range(bound, line) if bound.form.kind in _RANGES else bound

    def _within_range(self, bound: Bound, line: SignLine) -> Bound:
        """A share's or a correlation's own limits restrict nothing, even where rounding passes them."""
        if bound.denominator or not bound.form.lone:
            return bound
        least, most = _RANGES[bound.form.kind]
        limits = f"{line.text} lies between {least} and {most}"
        if bound.lower >= most or bound.upper <= least:
            remedy = "Give bounds within that range: 20% is 0.2."
            raise BvarError(f"{limits}, so no shock meets this line", line.position, remedy)
        if bound.lower <= least and bound.upper >= most:
            self.model.call.warn(f"{limits}, so this line restricts nothing: 20% is 0.2", line.position)
        return bound._replace(
            lower=bound.lower if bound.lower > least else -math.inf,
            upper=bound.upper if bound.upper < most else math.inf,
        )

    def merged(self) -> dict[Bound, SignLine]:
        """One bound for each quantity, with the line that restricts it most."""
        cells: dict[Cell, list[Stated]] = {}

        def add(bound: Bound, line: SignLine) -> None:
            cell = bound.shock, bound.forms
            cells[cell] = self._binding(cells.get(cell, []), bound, line)

        for bound, line in self.stated:
            if not bound.denominator:
                add(bound, line)
        signs = {cell: _merged(binding)[0].sign for cell, binding in cells.items()}
        for bound, line in self.stated:
            if bound.denominator:
                sign = signs.get((bound.shock, (bound.denominator,)), 0) if bound.form.is_linear else 0
                for each in _as_signs(bound, sign):
                    add(each, line)
        return dict(map(_merged, cells.values()))

    def _binding(self, earlier: list[Stated], bound: Bound, line: SignLine) -> list[Stated]:
        """Of the lines on one quantity, those with the highest floor and the lowest ceiling."""
        for old, old_line in earlier:
            if not can_both_hold(old, bound):
                place = old_line.position
                message = f"this contradicts line {place.line}: no {self.described(bound, line)} meets both"
                raise BvarError(message, line.position, f"Change this line, or {place.file}:{place.line}.")
        # A sign goes before bounds that reach 0, as it alone rules out a zero; a zero goes before them too.
        lines = sorted(
            [*earlier, (bound, line)], key=lambda each: not (each[0].is_sign_alone or each[0].is_zero)
        )
        return [max(lines, key=lambda each: each[0].lower), min(lines, key=lambda each: each[0].upper)]

    def described(self, bound: Bound, line: SignLine) -> str:
        """Name the bounded quantity for a message, without an article."""
        if isinstance(response := bound.form.lone, ImpulseResponse) and not bound.denominator:
            when = "the long run" if response.period == LONG_RUN else f"period {response.period + 1}"
            return f"response of {self.model.variables[response.variable]} to {line.shock.text} in {when}"
        return f"value of {line.text} for {line.shock.text}"


def shock_names(words: Sequence[Word], most: int) -> tuple[str, ...]:
    names: list[str] = []
    for word in words:
        if word.text in names:
            continue
        if len(names) == most:
            message = f"{word.text} is one shock too many: a model of {counted(most, 'series')} has {most}"
            remedy = did_you_mean(word.text, names, "Remove a shock, or add a series.")
            raise BvarError(message, word.position, remedy)
        names.append(word.text)
    return tuple(names)


def signed_impacts(bounds: Sequence[Bound]) -> dict[int, int]:
    """For each shock that has one, the first variable with a sign on impact."""
    responses = ((bound.shock, bound.form.lone) for bound in reversed(bounds) if bound.sign)
    return {
        shock: each.variable
        for shock, each in responses
        if isinstance(each, ImpulseResponse) and not each.period
    }


def can_both_hold(one: Bound, other: Bound) -> bool:
    """Whether two bounds on one quantity overlap. A sign excludes 0, and bounds such as [0, 1] do not."""
    lower, upper = max(one.lower, other.lower), min(one.upper, other.upper)
    has_zero = (one.is_zero or other.is_zero) and not (one.is_sign_alone or other.is_sign_alone)
    return lower < upper or (has_zero and lower == upper)


def _check_zero(side: Side, line: SignLine) -> None:
    if side.denominator:
        remedy = "Put the zero on its numerator. For a ratio of 2, write a - 2*b."
    elif side.constant or not side.form.is_linear:
        remedy = "Give narrow bounds instead, as in [-0.05, 0.05]."
    else:
        return
    raise BvarError(
        f"{line.text} cannot be set to zero: only a sum of responses or of coefficients can",
        line.position,
        remedy,
    )


def _normalised(bound: Bound) -> Bound:
    """Scale a bound to a first weight of 1, so that `-2*r, +` is seen to be `r, -`."""
    factor = bound.form.terms[0][1]
    form, denominator = bound.form.over(factor), bound.denominator
    if denominator:
        factor, denominator = factor / denominator.terms[0][1], denominator.over(denominator.terms[0][1])
    lower, upper = sorted([bound.lower / factor + 0.0, bound.upper / factor + 0.0])  # never -0.0
    return Bound(bound.shock, form, lower, upper, denominator)


def _as_signs(ratio: Bound, sign: int) -> Iterator[Bound]:
    """l < N / D < u is N - l D > 0 and N - u D < 0 if D is positive. With no sign for D it stays a ratio."""
    assert ratio.denominator
    if not sign or ratio.form == ratio.denominator:
        yield ratio
        return
    for limit, side in ((ratio.lower, 1), (ratio.upper, -1)):
        if math.isfinite(limit):
            yield _normalised(
                signed(ratio.shock, ratio.form.plus(ratio.denominator.times(-limit)), side * sign)
            )


def _merged(binding: list[Stated]) -> Stated:
    (floor, _), (ceiling, _) = binding
    narrowest = min(binding, key=lambda each: each[0].upper - each[0].lower)
    return floor._replace(upper=ceiling.upper), narrowest[1]
