"""Restrictions that can be sampled, but are probably not what was meant."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from string import digits

from bvarlang.common.errors import BvarError, nearest
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.identification.sign_lines import can_both_hold
from bvarlang.numerics.identification.forms import Form
from bvarlang.numerics.identification.restrictions import Bound, Contribution
from bvarlang.syntax.nodes import NarrativeLine, SignLine

_MISSPELT = 0.8  # how alike two names must be for one to be a slip

Pattern = dict[tuple[Form, ...], Bound]  # one shock's bounds, by what they bound


def warn_of_strangers(call: Call, signs: Sequence[SignLine], story: Sequence[NarrativeLine]) -> None:
    """A misspelt shock would silently be a new one. Names that differ in a number are meant to differ."""
    signed = sorted({line.shock.text for line in signs})
    strangers = {line.shock.text: line.shock for line in reversed(story) if line.shock.text not in signed}
    for name, word in strangers.items() if signed else ():
        candidates = [each for each in signed if each.rstrip(digits) != name.rstrip(digits)]
        if likely := nearest(name, candidates, _MISSPELT):
            remedy = f"Did you mean {likely}? If it is another shock, give it a less similar name."
            raise BvarError(f"the shock {name} has no sign restrictions", word.position, remedy)
        call.warn(f"the shock {name} has narrative restrictions only", word.position)


def warn_if_vague(
    call: Call, shocks: Sequence[str], bounds: Sequence[Bound], contributions: Sequence[Contribution]
) -> None:
    """Of a shock that could as well be its own negative, or another shock."""
    patterns: list[Pattern] = [{} for _ in shocks]
    for bound in bounds:
        patterns[bound.shock][bound.forms] = bound
    for name, pattern in zip(shocks, patterns, strict=True):
        if _of_negative(pattern) == pattern:
            call.warn(
                f"nothing fixes the sign of the shock {name}, so its responses centre on 0. Add a + or -."
            )
    # Only one shock can be the largest or the smallest in an episode.
    marked = {each.shock for each in contributions if each.comparison != "negligible"}
    for one, other in combinations([shock for shock in range(len(shocks)) if shock not in marked], 2):
        if _could_be_one(patterns[one], patterns[other]):
            call.warn(
                f"the restrictions cannot tell {shocks[one]} from {shocks[other]}: "
                "one shock, or its negative, can meet both sets. "
                "Give them the same sign on one response and opposite signs on another."
            )


def _of_negative(pattern: Pattern) -> Pattern:
    """What the shock's negative meets."""
    return {
        cell: each._replace(lower=-each.upper, upper=-each.lower) if each.is_odd else each
        for cell, each in pattern.items()
    }


def _could_be_one(one: Pattern, other: Pattern) -> bool:
    if {cell for cell in one if one[cell].is_zero} != {cell for cell in other if other[cell].is_zero}:
        return False
    return any(
        all(can_both_hold(one[cell], rival[cell]) for cell in one.keys() & rival)
        for rival in (other, _of_negative(other))
    )
