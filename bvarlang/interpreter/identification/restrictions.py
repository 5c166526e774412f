"""The sign and narrative blocks together: their shocks, in an order of their own, and whether they fit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from string import digits

from bvarlang.errors import BvarError, Position, counted, did_you_mean, listed, nearest
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.identification.narrative_lines import read_narrative
from bvarlang.interpreter.identification.sign_lines import can_both_hold, read_signs
from bvarlang.interpreter.model.specification import Specification
from bvarlang.numerics.identification.restrictions import Response, Restriction, Restrictions
from bvarlang.syntax.nodes import NarrativeBlock, NarrativeLine, SignBlock, SignLine, Word

_MISSPELT = 0.8  # how alike two names must be for one to be a slip

Pattern = dict[tuple[int, int] | int, Response]  # one shock's bounds, by period and variable, or by row


@dataclass(frozen=True)
class Restricted:
    shocks: tuple[str, ...]  # in the sampler's order, which does not depend on that of the lines
    written: tuple[str, ...]  # in the order in which the user first names them
    restrictions: Restrictions
    lines: dict[Restriction, Position]
    own_variables: dict[str, int]  # for each shock that has one, the first variable with a sign on impact


def read_restrictions(model: Specification) -> Restricted:
    call = model.call
    signs = block.lines if (block := call.state.block(SignBlock)) else ()
    story = told.lines if (told := call.state.block(NarrativeBlock)) else ()
    if not (signs or story):
        remedy = "Add a block before this line: bvar_sign_restrictions; VARIABLE(PERIODS), SHOCK, +; end;"
        raise call.fault("identification = sign needs restrictions", remedy, "identification")
    words = [*(line.shock for line in signs), *(line.shock for line in story)]
    written = _shock_names(words, len(model.variables))
    _warn_of_strangers(call, signs, story)
    cells = read_signs(signs, written, model.variables)
    zeros = Counter(written[each.shock] for each in cells if each.is_zero)
    shocks = tuple(sorted(written, key=lambda name: (-zeros[name], name)))
    responses = {replace(each, shock=shocks.index(written[each.shock])): at for each, at in cells.items()}
    own = {written[each.shock]: each.variable for each in reversed(cells) if each.sign and each.period == 0}
    shock_signs, contributions = read_narrative(model, story, shocks, responses)
    restrictions = Restrictions(
        len(shocks), tuple(sorted(responses)), tuple(sorted(shock_signs)), tuple(sorted(contributions))
    )
    lines: dict[Restriction, Position] = dict(
        [*responses.items(), *shock_signs.items(), *contributions.items()]
    )
    restricted = Restricted(shocks, written, restrictions, lines, own)
    _check_zeros(restricted, len(model.variables))
    _warn_if_vague(call, restricted)
    return restricted


def _shock_names(words: Sequence[Word], most: int) -> tuple[str, ...]:
    names: list[str] = []
    for word in words:
        if word.text not in names and len(names) == most:
            message = f"{word.text} is one shock too many: a model of {counted(most, 'series')} has {most}"
            remedy = did_you_mean(word.text, names, "Remove a shock, or add a series.")
            raise BvarError(message, word.position, remedy)
        names += [word.text] * (word.text not in names)
    return tuple(names)


def _warn_of_strangers(call: Call, signs: Sequence[SignLine], story: Sequence[NarrativeLine]) -> None:
    """A misspelt shock would silently be a new one. Names that differ in a number are meant to differ."""
    signed = sorted({line.shock.text for line in signs})
    strangers = {line.shock.text: line.shock for line in reversed(story) if line.shock.text not in signed}
    for name, word in strangers.items() if signed else ():
        candidates = [each for each in signed if each.rstrip(digits) != name.rstrip(digits)]
        if likely := nearest(name, candidates, _MISSPELT):
            remedy = f"Did you mean {likely}? If it is another shock, give it a less similar name."
            raise BvarError(f"the shock {name} has no sign restrictions", word.position, remedy)
        call.warn(f"the shock {name} has narrative restrictions only", word.position)


def _check_zeros(restricted: Restricted, series: int) -> None:
    """The j-th shock is orthogonal to j - 1 others, which leaves it room for n - j zeros."""
    for shock, name in enumerate(restricted.shocks):
        zeros = [zero for zero in restricted.restrictions.zeros if zero.shock == shock]
        if len(zeros) > (room := series - shock - 1):
            rivals = f" beside those of {_with_lines(restricted, range(shock))}" if shock else ""
            message = (
                f"{name} has {counted(len(zeros), 'zero')} ({_lines_of_zeros(restricted, shock)}), "
                f"and at most {room} can hold{rivals}"
            )
            remedy = (
                f"With {series} series, one shock can have {counted(series - 1, 'zero')}, "
                "the next one fewer, and so on."
            )
            last = max((restricted.lines[zero] for zero in zeros), key=lambda place: place.line)
            raise BvarError(message, last, remedy)


def _with_lines(restricted: Restricted, shocks: range) -> str:
    return listed(f"{restricted.shocks[shock]} ({_lines_of_zeros(restricted, shock)})" for shock in shocks)


def _lines_of_zeros(restricted: Restricted, shock: int) -> str:
    numbers = {restricted.lines[zero].line for zero in restricted.restrictions.zeros if zero.shock == shock}
    return ("line " if len(numbers) == 1 else "lines ") + listed(map(str, sorted(numbers)))


def _warn_if_vague(call: Call, restricted: Restricted) -> None:
    """Of a shock that could as well be its own negative, or another shock."""
    restrictions = restricted.restrictions
    patterns: list[Pattern] = [{} for _ in restricted.shocks]
    for each in restrictions.responses:
        patterns[each.shock][each.period, each.variable] = each
    for sign in restrictions.shock_signs:
        patterns[sign.shock][sign.row] = Response(0, 0, 0, sign.lower, sign.upper)
    named = dict(zip(restricted.shocks, patterns, strict=True))
    for name, pattern in named.items():
        if all(each.lower == -each.upper for each in pattern.values()):
            call.warn(
                f"nothing fixes the sign of the shock {name}, so its responses centre on 0. Add a + or -."
            )
    # Only one shock can be the largest or the smallest in an episode.
    marked = {
        restricted.shocks[it.shock] for it in restrictions.contributions if it.comparison != "negligible"
    }
    for name, other in combinations([name for name in restricted.written if name not in marked], 2):
        if _could_be_one(named[name], named[other]):
            call.warn(
                f"the restrictions cannot tell {name} from {other}: one shock, or its negative, can meet "
                "both sets. Give them the same sign on one response and opposite signs on another."
            )


def _could_be_one(one: Pattern, other: Pattern) -> bool:
    if {cell for cell in one if one[cell].is_zero} != {cell for cell in other if other[cell].is_zero}:
        return False
    negative = {cell: replace(it, lower=-it.upper, upper=-it.lower) for cell, it in other.items()}
    return any(
        all(can_both_hold(one[cell], rival[cell]) for cell in one.keys() & rival)
        for rival in (other, negative)
    )
