"""The sign and narrative blocks, checked before any sampling and put in an order of their own."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, get_args

from bvarlang.errors import BvarError, Position, counted, did_you_mean, listed
from bvarlang.interpreter.model.specification import Specification
from bvarlang.numerics.identification.restrictions import (
    LONG_RUN,
    Comparison,
    Contribution,
    Response,
    Restriction,
    Restrictions,
    ShockSign,
)
from bvarlang.syntax.nodes import NarrativeBlock, NarrativeLine, Number, SignBlock, SignLine, Span, Word

_BOUNDS = {"+": (0.0, math.inf), "-": (-math.inf, 0.0), "0": (0.0, 0.0)}
_LATEST_PERIOD = 1000
_AT_ODDS = (
    {"overwhelming", "negligible"},
    {"overwhelming", "least_important"},
    {"most_important", "least_important"},
)


@dataclass(frozen=True)
class Restricted:
    shocks: tuple[str, ...]  # in the sampler's order, which does not depend on that of the lines
    written: tuple[str, ...]  # in the order in which the user first names them
    restrictions: Restrictions
    lines: dict[Restriction, Position]
    own_variables: dict[str, int]  # for each shock that has one, the first variable with a sign on impact


def index_of(word: Word, names: Sequence[str], what: str = "in varobs") -> int:
    if word.text not in names:
        remedy = did_you_mean(word.text, names, f"Choose among {listed(names)}.")
        raise BvarError(f"{word.text} is not {what}", word.position, remedy)
    return names.index(word.text)


def read_restrictions(model: Specification) -> Restricted:
    call = model.call
    signs = block.lines if (block := call.state.block(SignBlock)) else ()
    story = told.lines if (told := call.state.block(NarrativeBlock)) else ()
    if not (signs or story):
        remedy = "Add a block before this line: bvar_sign_restrictions; VARIABLE(PERIODS), SHOCK, +; end;"
        raise call.fault("identification = sign needs restrictions", remedy, "identification")
    written = _shock_names(
        [*(line.shock for line in signs), *(line.shock for line in story)], len(model.variables)
    )
    _warn_of_strangers(model, signs, story)
    cells = _merged(signs, written, model.variables)
    zeros = Counter(written[each.shock] for each in cells if each.is_zero)
    shocks = tuple(sorted(written, key=lambda name: (-zeros[name], name)))
    lines: dict[Any, Position] = {
        replace(each, shock=shocks.index(written[each.shock])): position for each, position in cells.items()
    }
    own = {written[each.shock]: each.variable for each in reversed(cells) if each.sign and each.period == 0}
    for line in story:
        _add_narrative(model, line, shocks, lines)
    kinds: list[Any] = [
        tuple(sorted(x for x in lines if isinstance(x, it))) for it in (Response, ShockSign, Contribution)
    ]
    restricted = Restricted(shocks, written, Restrictions(len(shocks), *kinds), lines, own)
    _check_zeros(restricted, len(model.variables))
    _warn_if_alike(model, restricted)
    return restricted


def _shock_names(words: Sequence[Word], most: int) -> tuple[str, ...]:
    names: list[str] = []
    for word in words:
        if word.text not in names and len(names) == most:
            message = (
                f"{word.text} is one shock too many: {counted(most, 'series')} have {counted(most, 'shock')}"
            )
            raise BvarError(
                message, word.position, did_you_mean(word.text, names, "Remove a shock, or add a series.")
            )
        names += [word.text] * (word.text not in names)
    return tuple(names)


def _warn_of_strangers(
    model: Specification, signs: Sequence[SignLine], story: Sequence[NarrativeLine]
) -> None:
    """A misspelt shock would silently be a new one."""
    signed = {line.shock.text for line in signs}
    for word in (line.shock for line in story if signed and line.shock.text not in signed):
        if likely := did_you_mean(word.text, signed):
            raise BvarError(f"the shock {word.text} has no sign restrictions", word.position, likely)
        model.call.warn(f"the shock {word.text} has narrative restrictions only", word.position)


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


def _merged(
    lines: Sequence[SignLine], shocks: Sequence[str], variables: Sequence[str]
) -> dict[Response, Position]:
    """One restriction for each response that has any, in the order written."""
    cells: dict[tuple[int, int, int], tuple[Response, Position]] = {}
    for line in lines:
        lower, upper = _BOUNDS[line.restriction] if isinstance(line.restriction, str) else line.restriction
        if not (lower < upper or lower == upper == 0):
            raise BvarError(
                f"no response lies between {lower:g} and {upper:g}", line.position, "Write [LOW, HIGH]."
            )
        for period in _periods(line.periods):
            cell = (shocks.index(line.shock.text), period, index_of(line.variable, variables))
            new = Response(*cell, lower, upper)
            old, earlier = cells.get(cell, (new, line.position))
            if (both := _both(old, new)) is None:
                when = "the long run" if period == LONG_RUN else f"period {period + 1}"
                message = f"this contradicts line {earlier.line}: no response of {line.variable.text} to "
                remedy = f"Change this line, or {earlier.file}:{earlier.line}."
                raise BvarError(f"{message}{line.shock.text} in {when} meets both", line.position, remedy)
            cells[cell] = both, earlier if both == old else line.position
    return dict(cells.values())


def _both(one: Response, other: Response) -> Response | None:
    """What two restrictions on one response leave. A sign excludes 0, and bounds that reach it do not."""
    lower, upper = max(one.lower, other.lower), min(one.upper, other.upper)
    is_zero = (
        (one.is_zero or other.is_zero) and lower == upper and not (one.is_sign_alone or other.is_sign_alone)
    )
    return replace(one, lower=lower, upper=upper) if lower < upper or is_zero else None


def _add_narrative(
    model: Specification, line: NarrativeLine, shocks: Sequence[str], lines: dict[Any, Position]
) -> None:
    window, shock, kind = model.window, shocks.index(line.shock.text), line.restriction.text.lower()
    first, last = (model.observed.dataset.calendar.row(end) for end in (line.dates.first, line.dates.last))
    if not window.start <= first <= last < window.stop:
        dates = model.observed.date(first) if first == last else model.observed.dates(first, last + 1)
        what = "runs backward" if first > last else "lies outside the sample"
        remedy = f"Shocks exist for {model.observed.dates(window.start, window.stop)}."
        raise BvarError(f"{dates} {what}", line.dates.first.position, remedy)
    first, last = first - window.start, last - window.start
    added: list[Any]
    if kind in ("+", "-"):
        added = [ShockSign(shock, row, 1 if kind == "+" else -1) for row in range(first, last + 1)]
    elif kind in get_args(Comparison) and line.variable:
        added = [Contribution(shock, first, last, index_of(line.variable, model.variables), kind)]  # type: ignore[arg-type]
    else:
        forms = listed(f"{name}(VARIABLE)" for name in get_args(Comparison))
        remedy = did_you_mean(kind, set(get_args(Comparison)) - {kind}, f"The forms are +, -, {forms}.")
        raise BvarError(
            f"{line.restriction.text} is not a narrative restriction", line.restriction.position, remedy
        )
    for new in added:
        for old, earlier in lines.items():
            if _at_odds(old, new):
                message = f"this contradicts line {earlier.line}: no {line.shock.text} shock meets both"
                raise BvarError(
                    message, line.position, f"Change this line, or {earlier.file}:{earlier.line}."
                )
        lines.setdefault(new, line.position)


def _at_odds(old: Restriction, new: Restriction) -> bool:
    if isinstance(new, ShockSign):
        return old == replace(new, sign=-new.sign)
    if not isinstance(new, Contribution) or isinstance(old, ShockSign) or old.variable != new.variable:
        return False
    large = ("overwhelming", "most_important")
    if isinstance(old, Response):  # a shock that does not move a variable on impact cannot lead its surprise
        silent = old.is_zero and old.period == 0 and old.shock == new.shock
        return silent and new.first == new.last and new.comparison in large
    if (old.first, old.last) != (new.first, new.last):
        return False
    kinds = {old.comparison, new.comparison}
    return (
        kinds in _AT_ODDS if old.shock == new.shock else kinds <= set(large) or kinds == {"least_important"}
    )


def _check_zeros(restricted: Restricted, series: int) -> None:
    """The j-th shock is orthogonal to j - 1 others, which leaves it room for n - j zeros."""
    for shock, name in enumerate(restricted.shocks):
        zeros = [zero for zero in restricted.restrictions.zeros if zero.shock == shock]
        if len(zeros) > (room := series - shock - 1):
            places = sorted({restricted.lines[zero] for zero in zeros}, key=lambda place: place.line)
            rivals = f" beside those of {listed(restricted.shocks[:shock])}" * bool(shock)
            where = ("line " if len(places) == 1 else "lines ") + listed(str(place.line) for place in places)
            message = (
                f"{name} has {counted(len(zeros), 'zero')} ({where}), and at most {room} can hold{rivals}"
            )
            remedy = (
                f"With {series} series, one shock can have {series - 1} zeros, the next one fewer, and so on."
            )
            raise BvarError(message, places[-1], remedy)


def _warn_if_alike(model: Specification, restricted: Restricted) -> None:
    """Two shocks are told apart if no shock, nor its negative, can meet the restrictions of both."""
    patterns: list[dict[Any, Response]] = [{} for _ in restricted.shocks]
    for each in restricted.restrictions.responses:
        patterns[each.shock][each.period, each.variable] = each
    for sign in restricted.restrictions.shock_signs:
        patterns[sign.shock][sign.row] = Response(0, 0, 0, *_BOUNDS["+" if sign.sign > 0 else "-"])
    for name, pattern in zip(restricted.shocks, patterns, strict=True):
        if all(each.lower == -each.upper for each in pattern.values()):
            model.call.warn(
                f"nothing fixes the sign of the shock {name}, so its responses centre on 0. Add a + or -."
            )
    for (name, one), (other_name, other) in combinations(zip(restricted.shocks, patterns, strict=True), 2):
        if {cell for cell in one if one[cell].is_zero} != {cell for cell in other if other[cell].is_zero}:
            continue
        negative = {cell: replace(it, lower=-it.upper, upper=-it.lower) for cell, it in other.items()}
        if any(
            all(_both(one[cell], rival[cell]) for cell in one.keys() & rival) for rival in (other, negative)
        ):
            model.call.warn(
                f"the restrictions cannot tell {name} from {other_name}: "
                "one shock, or its negative, can meet both "
                "sets. Give them the same sign on one response and opposite signs on another."
            )
