"""The lines of bvar_sign_restrictions, as one restriction for each response that has any."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from bvarlang.errors import BvarError, Position
from bvarlang.interpreter.model.names import index_of
from bvarlang.numerics.identification.restrictions import LONG_RUN, Response
from bvarlang.syntax.nodes import Number, SignLine, Span

_BOUNDS = {"+": (0.0, math.inf), "-": (-math.inf, 0.0), "0": (0.0, 0.0)}
_LATEST_PERIOD = 1000

Written = tuple[Response, SignLine]


def read_signs(
    lines: Sequence[SignLine], shocks: Sequence[str], variables: Sequence[str]
) -> dict[Response, Position]:
    """In the order written, each with the line that restricts it most."""
    cells: dict[tuple[int, int, int], list[Written]] = {}
    for line in lines:
        lower, upper = _BOUNDS[line.restriction] if isinstance(line.restriction, str) else line.restriction
        if not (lower < upper or lower == upper == 0):
            message = f"no response lies between {lower:g} and {upper:g}"
            raise BvarError(message, line.position, "Write [LOW, HIGH].")
        shock, variable = shocks.index(line.shock.text), index_of(line.variable, variables)
        for period in _periods(line.periods):
            new = Response(shock, period, variable, lower, upper), line
            cells[shock, period, variable] = _binding(cells.get((shock, period, variable), []), new)
    return dict(map(_merged, cells.values()))


def _periods(spans: Sequence[Span]) -> Iterator[int]:
    for span in spans:
        first, last = (end.value if isinstance(end, Number) else math.nan for end in (span.first, span.last))
        if first == last == math.inf:
            yield LONG_RUN
        elif 1 <= first <= last <= _LATEST_PERIOD and first == int(first) and last == int(last):
            yield from range(int(first) - 1, int(last))
        else:
            message = f"periods are whole numbers that rise from 1, the impact, to at most {_LATEST_PERIOD}"
            raise BvarError(message, span.first.position, "Write r(1), r(1:6), or r(inf) for the long run.")
    if not spans:
        yield 0


def _binding(earlier: list[Written], new: Written) -> list[Written]:
    """Of the lines on one response, those with the highest floor and the lowest ceiling."""
    response, line = new
    for old, old_line in earlier:
        if not can_both_hold(old, response):
            when = "the long run" if response.period == LONG_RUN else f"period {response.period + 1}"
            place = old_line.position
            message = (
                f"this contradicts line {place.line}: "
                f"no response of {line.variable.text} to {line.shock.text} in {when} meets both"
            )
            raise BvarError(message, line.position, f"Change this line, or {place.file}:{place.line}.")
    # A sign goes before bounds that reach 0, as it alone rules out a zero; a zero goes before them too.
    lines = sorted([*earlier, new], key=lambda each: not (each[0].is_sign_alone or each[0].is_zero))
    return [max(lines, key=lambda each: each[0].lower), min(lines, key=lambda each: each[0].upper)]


def _merged(binding: list[Written]) -> tuple[Response, Position]:
    (floor, _), (ceiling, _) = binding
    narrowest = min(binding, key=lambda each: each[0].upper - each[0].lower)
    return replace(floor, upper=ceiling.upper), narrowest[1].position


def can_both_hold(one: Response, other: Response) -> bool:
    """Of two restrictions on one response. A sign excludes 0, and bounds that reach it do not."""
    lower, upper = max(one.lower, other.lower), min(one.upper, other.upper)
    has_zero = (one.is_zero or other.is_zero) and not (one.is_sign_alone or other.is_sign_alone)
    return lower < upper or (has_zero and lower == upper)
