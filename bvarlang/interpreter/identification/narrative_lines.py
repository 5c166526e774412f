"""Reads the lines of bvar_narrative_restrictions, as restrictions on observations of the sample."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import cast, get_args

from bvarlang.common.errors import BvarError, Position, did_you_mean, listed
from bvarlang.interpreter.model.names import index_of
from bvarlang.interpreter.model.specification import Specification
from bvarlang.numerics.identification.forms import ImpulseResponse, ShockValue, form_of
from bvarlang.numerics.identification.restrictions import Bound, Comparison, Contribution, signed
from bvarlang.syntax.nodes import NarrativeLine

_LARGE = ("overwhelming", "most_important")
_SMALL = ("negligible", "least_important")


def read_narrative(
    model: Specification,
    lines: Sequence[NarrativeLine],
    shocks: Sequence[str],
    bounds: Mapping[Bound, Position],
) -> tuple[dict[Bound, Position], dict[Contribution, Position]]:
    """Each restriction with its line. None contradicts another, or a zero among `bounds`."""
    signs: dict[Bound, Position] = {}
    contributions: dict[Contribution, Position] = {}
    for line in lines:
        shock, (first, last) = shocks.index(line.shock.text), _rows(model, line)
        if sign := {"+": 1, "-": -1}.get(line.restriction.text):
            for row in range(first, last + 1):
                _refuse(line, signs.get(signed(shock, form_of(ShockValue(row)), -sign)))
                signs.setdefault(signed(shock, form_of(ShockValue(row)), sign), line.position)
            continue
        new = Contribution(shock, first, last, *_comparison(model, line))
        for rival in _rivals(new, len(shocks), len(model.variables)):
            _refuse(line, contributions.get(rival))
        # A shock that does not move a variable within the span cannot lead its surprise.
        responses = (form_of(ImpulseResponse(period, new.variable)) for period in range(last - first + 1))
        zeros = [bounds.get(Bound(shock, each, 0, 0)) for each in responses]
        if new.comparison in _LARGE and all(zeros):
            _refuse(line, zeros[0])
        contributions.setdefault(new, line.position)
    return signs, contributions


def _rows(model: Specification, line: NarrativeLine) -> tuple[int, int]:
    window, observed = model.window, model.observed
    first, last = (observed.dataset.calendar.row(end) for end in (line.dates.first, line.dates.last))
    if not window.start <= first <= last < window.stop:
        dates = observed.date(first) if first == last else observed.dates(first, last + 1)
        what = "runs backward" if first > last else "lies outside the sample"
        remedy = f"Shocks exist for {observed.dates(window.start, window.stop)}."
        raise BvarError(f"{dates} {what}", line.dates.first.position, remedy)
    return first - window.start, last - window.start


def _comparison(model: Specification, line: NarrativeLine) -> tuple[int, Comparison]:
    kind, kinds = line.restriction.text.lower(), get_args(Comparison)
    if kind not in kinds or not line.variable:
        forms = f"The forms are +, -, {listed(f'{name}(VARIABLE)' for name in kinds)}."
        remedy = forms if kind in kinds else did_you_mean(kind, kinds, forms)
        message = f"{line.restriction.text} is not a narrative restriction"
        raise BvarError(message, line.restriction.position, remedy)
    if len(model.variables) == 1 and kind in _SMALL:
        message = f"one series has one shock, which cannot be {kind}"
        raise BvarError(message, line.restriction.position, "Remove this line, or add a series.")
    return index_of(line.variable, model.variables), cast(Comparison, kind)


def _rivals(new: Contribution, shocks: int, series: int) -> list[Contribution]:
    """The restrictions on the same surprise that cannot hold beside this one."""
    alike, opposite = (_LARGE, _SMALL) if new.comparison in _LARGE else (_SMALL, _LARGE)
    # Among three or more, the largest may be below the sum of the others, and so may several.
    weak = {"most_important", "negligible"} if series > 2 else set()
    own = [(new.shock, kind) for kind in opposite if {kind, new.comparison} != weak]
    others = [
        (shock, kind)
        for shock in range(shocks)
        for kind in alike
        if shock != new.shock and not (weak and "negligible" in (kind, new.comparison))
    ]
    return [
        Contribution(shock, new.first, new.last, new.variable, cast(Comparison, kind))
        for shock, kind in own + others
    ]


def _refuse(line: NarrativeLine, earlier: Position | None) -> None:
    if earlier:
        message = f"this contradicts line {earlier.line}: no {line.shock.text} shock meets both"
        raise BvarError(message, line.position, f"Change this line, or {earlier.file}:{earlier.line}.")
