"""Checks zero restrictions before any sampling: which are redundant, and whether they are too many."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from bvarlang.common.errors import BvarError, counted, listed
from bvarlang.interpreter.identification.sign_lines import SignLines
from bvarlang.interpreter.model.restricted import read_exclusions
from bvarlang.numerics.identification.forms import Form, ImpulseResponse, form_of
from bvarlang.numerics.identification.probe import Probe
from bvarlang.numerics.identification.restrictions import Bound
from bvarlang.syntax.nodes import SignLine


class Implications:
    """Shocks are placed one at a time, each orthogonal to the earlier ones. Numbers follow the lines."""

    def __init__(self, read: SignLines, bounds: dict[Bound, SignLine]) -> None:
        self.read, self.bounds, model = read, bounds, read.model
        forms = [form for bound in bounds for form in bound.forms]
        forms += [form for each in read.objectives.values() for form in (each.shares, each.rising)]
        self.probe = Probe(model.sample, read_exclusions(model.call), forms)
        self.order: list[int] = []
        self.needed: dict[int, list[Form]] = {}  # of each placed shock: the zeros that add something
        self.columns = self.probe.no_columns

    def zeros(self, shock: int) -> list[Bound]:
        return sorted(each for each in self.bounds if each.shock == shock and each.is_zero)

    def independent(self, shock: int) -> list[Form]:
        """The zeros that would add something if this shock came next."""
        return self.probe.independent([each.form for each in self.zeros(shock)], self.columns)

    @property
    def room(self) -> int:
        """How many zeros the next shock can have."""
        return len(self.read.model.variables) - len(self.order) - 1

    def directions(self, shock: int) -> np.ndarray:
        """A basis of the directions that this shock can take if it is placed next."""
        if len(needed := self.independent(shock)) > self.room:
            raise self._too_many(shock)
        return self.probe.directions(needed, self.columns)

    def place(self, shock: int, column: np.ndarray) -> None:
        self.needed[shock] = self.independent(shock)
        self.order.append(shock)
        self.columns = np.vstack([self.columns, column])

    def holds_at_zero(self, shock: int, form: Form) -> bool:
        return self.probe.vanishes(form, self.columns[self.order.index(shock), None])

    def holds_impact(self, shock: int, variable: int) -> bool:
        return self.holds_at_zero(shock, form_of(ImpulseResponse(0, variable)))

    def remaining(self) -> dict[Bound, SignLine]:
        """Once all shocks are placed, return the bounds that do not follow from the zeros."""
        idle = [each for shock in self.order for each in self.idle_zeros(shock, self.needed[shock])]
        if idle:
            self.read.model.call.notice(self.idleness(idle))
        return {
            bound: line
            for bound, line in self.bounds.items()
            if bound not in idle and (bound.is_zero or not self._is_met_at_zero(bound, line))
        }

    def idle_zeros(self, shock: int, needed: Sequence[Form]) -> list[Bound]:
        return [each for each in self.zeros(shock) if each.form not in needed]

    def idleness(self, zeros: Sequence[Bound]) -> str:
        which = f"{counted(len(zeros), 'zero')} ({self.lines_of(zeros)})"
        return f"{which} would hold in any case, {self.given('the other zeros')}"

    def given(self, zeros: str) -> str:
        """Name, for a message, all the restrictions that may hold a response at 0."""
        causes = [zeros]
        if self.probe.has_exclusions:
            causes.append("bvar_exclusions")
        if len(self.read.shocks) > 1:
            causes.append("that shocks are uncorrelated")
        return f"given {listed(causes)}"

    def _is_met_at_zero(self, bound: Bound, line: SignLine) -> bool:
        """If its form is held at 0, rounding must not decide whether it is met."""
        given = self.given("the zeros")
        if bound.denominator and self.holds_at_zero(bound.shock, bound.denominator):
            message = f"the denominator of {line.text} is 0 for {line.shock.text}, {given}"
            raise BvarError(message, line.position, "Change this line, or one of the zero restrictions.")
        if not self.holds_at_zero(bound.shock, bound.form):
            return False
        if bound.is_half_line or not bound.lower <= 0 <= bound.upper:
            message = f"the {self.read.described(bound, line)} is 0, {given}, so it cannot meet this line"
            raise BvarError(message, line.position, "Change this line, or what holds it at 0.")
        return True

    def _too_many(self, shock: int) -> BvarError:
        series, zeros = len(self.read.model.variables), self.zeros(shock)
        message = f"{self.count_of(shock)}, and at most {self.room} can hold"
        if self.order:
            message += f" beside those of {listed(map(self._with_lines, self.order))}"
        remedy = (
            f"With {series} series, one shock can have {counted(series - 1, 'zero')}, "
            "the next one fewer, and so on."
        )
        last = max((self.bounds[zero].position for zero in zeros), key=lambda place: place.line)
        return BvarError(message, last, remedy)

    def count_of(self, shock: int) -> str:
        name, zeros = self.read.shocks[shock], self.zeros(shock)
        return (
            f"{name} has {counted(len(zeros), 'zero')} ({self.lines_of(zeros)})"
            if zeros
            else f"{name} has no zero"
        )

    def _with_lines(self, shock: int) -> str:
        name, zeros = self.read.shocks[shock], self.zeros(shock)
        return f"{name} ({self.lines_of(zeros)})" if zeros else name

    def lines_of(self, bounds: Iterable[Bound]) -> str:
        numbers = sorted({self.bounds[each].position.line for each in bounds})
        return ("line " if len(numbers) == 1 else "lines ") + listed(map(str, numbers))
