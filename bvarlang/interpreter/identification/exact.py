"""identification = exact: finds an order in which the lines identify each shock, or says why none does."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from bvarlang.common.errors import BvarError, counted, listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.identification.by_lines import ByLines
from bvarlang.interpreter.identification.implications import Implications
from bvarlang.interpreter.identification.scheme import each_changed
from bvarlang.numerics.identification.exact import Recipe, lost_in_rounding, pointing_one_way, solve
from bvarlang.numerics.identification.restrictions import Bound, signed
from bvarlang.numerics.priors.posterior import Estimate
from bvarlang.syntax.nodes import NarrativeBlock, SignBlock, SignLine

_OR_SIGNS = "use identification = sign"


class ExactlyIdentified(ByLines):
    def __init__(self, call: Call) -> None:
        if (block := call.state.block(SignBlock)) is None:
            remedy = "Add a block before this line: bvar_sign_restrictions; VARIABLE, SHOCK, 0; ... end;"
            raise call.fault("identification = exact needs restrictions", remedy, "identification")
        if story := call.state.block(NarrativeBlock):
            message = (
                "identification = exact takes no narrative restrictions, since it solves "
                "for one rotation and rejects no draw"
            )
            remedy = f"Clear them with an empty block (bvar_narrative_restrictions; end;), or {_OR_SIGNS}."
            raise BvarError(message, story.lines[0].position, remedy)
        super().__init__(call, block.lines)
        self.lines, self.objectives = block.lines, self.read.objectives
        self.stated_signs = self._stated_signs()
        self.implications = self._in_some_order()
        self.implications.remaining()
        signs = [
            self.stated_signs.get(shock) or self._default_sign(shock) for shock in range(len(self.shocks))
        ]
        self.stated += signs
        self.recipes = [
            Recipe(
                tuple(needed),
                signs[shock],
                self.objectives[shock].shares if shock in self.objectives else None,
            )
            for shock, needed in self.implications.needed.items()
        ]
        call.found.facts["Shocks"] = "exactly identified: " + "; then ".join(
            map(self._described, self.implications.order)
        )

    def identify(self) -> Estimate:
        estimate = self.model.estimate()
        with self.model.explaining_faults():
            recipes = self._pointing_one_way(estimate)
            rotated = each_changed(estimate, partial(solve, sample=self.model.sample, recipes=recipes))
        if (place := lost_in_rounding(rotated.point, self.model.sample, self.recipes)) is not None:
            shock = self.implications.order[place]
            message = f"{self.implications.count_of(shock)}, which in the estimated model do not identify it"
            remedy = (
                "These zeros say almost the same thing, as zeros in distant "
                "periods do. Name earlier periods, or inf."
            )
            raise BvarError(message, self._first_line(shock).position, remedy)
        return self._as_written(rotated)

    def _described(self, shock: int) -> str:
        means = [counted(zeros, "zero")] if (zeros := len(self.implications.needed[shock])) else []
        if objective := self.objectives.get(shock):
            means.append(f"the largest share of {objective.line.text}")
        return (
            f"{self.shocks[shock]}, by {listed(means)}" if means else f"{self.shocks[shock]}, as what is left"
        )

    # Which way each shock points

    def _stated_signs(self) -> dict[int, Bound]:
        signs: dict[int, tuple[Bound, SignLine]] = {}
        for bound, line in self.read.stated:
            if bound.is_zero:
                continue
            if not bound.is_half_line:
                message = (
                    "identification = exact takes no bounds, since it solves for "
                    "one rotation and rejects no draw"
                )
                raise BvarError(message, line.position, f"Write +, - or 0, or {_OR_SIGNS}.")
            if not bound.sign:
                message = (
                    f"{line.text} is the same for a shock and its negative, so it "
                    "cannot say which way the shock points"
                )
                raise BvarError(message, line.position, f"Sign one response or coefficient, or {_OR_SIGNS}.")
            first, first_line = signs.setdefault(bound.shock, (bound, line))
            if first != bound:
                where = "in this range" if line is first_line else f"beside line {first_line.position.line}"
                message = f"{line.shock.text} has a second sign {where}, and identification = exact takes one"
                raise BvarError(
                    message, line.position, f"Keep the one that says which way it points, or {_OR_SIGNS}."
                )
        return {shock: bound for shock, (bound, _) in signs.items()}

    def _default_sign(self, shock: int) -> Bound:
        name, objective = self.shocks[shock], self.objectives.get(shock)
        if objective and not self.implications.holds_at_zero(shock, objective.rising):
            return signed(shock, objective.rising, 1)
        message = f"nothing says which way the shock {name} points"
        if objective:
            message += ": the response that it would raise is held at 0"
        remedy = f"Add one line with + or -, as in VARIABLE, {name}, +;"
        raise BvarError(message, self._first_line(shock).position, remedy)

    def _pointing_one_way(self, estimate: Estimate) -> list[Recipe]:
        """The recipes, with a sign for each max_share shock that has no line with one."""
        recipes = list(self.recipes)
        for place, shock in enumerate(self.implications.order):
            if shock in self.objectives and shock not in self.stated_signs:
                responses = self.objectives[shock].responses
                recipes[place] = pointing_one_way(estimate, self.model.sample, recipes, place, responses)
        return recipes

    def _first_line(self, shock: int) -> SignLine:
        return next(line for line in self.lines if line.shock.text == self.shocks[shock])

    # The order

    def _in_some_order(self) -> Implications:
        """Solve the max_share shocks in the order of their lines, unless their zeros forbid it."""
        try:
            return self._placed(list(self.objectives))
        except BvarError as fault:
            alone = Implications(self.read, self.read.merged())
            try:
                return self._placed(sorted(self.objectives, key=lambda shock: -len(alone.independent(shock))))
            except BvarError:
                raise fault from None

    def _placed(self, maximisers: list[int]) -> Implications:
        implications = Implications(self.read, self.read.merged())
        by_zeros = [shock for shock in range(len(self.shocks)) if shock not in self.objectives]
        while by_zeros or maximisers:
            open_to = {shock: implications.directions(shock) for shock in by_zeros}
            if fixed := [shock for shock in by_zeros if len(open_to[shock]) == 1]:
                shock = min(fixed, key=lambda each: -len(implications.zeros(each)))
                implications.place(shock, open_to[shock])
                by_zeros.remove(shock)
            elif maximisers:
                self._place_maximiser(implications, maximisers.pop(0))
            else:
                raise self._unidentified(implications, by_zeros)
        return implications

    def _place_maximiser(self, implications: Implications, shock: int) -> None:
        directions, line = implications.directions(shock), self.objectives[shock].line
        if len(directions) == 1:
            message = f"max_share has nothing to choose: {implications.count_of(shock)}, which fixes it"
            if implications.order:
                message += f" once {listed(self.shocks[each] for each in implications.order)} is known"
            raise BvarError(message, line.position, "Remove a zero, or put a sign in the place of this line.")
        if (best := implications.probe.best_among(directions, self.objectives[shock].shares)) is None:
            message = f"no one shock has the largest share of {line.text}, {implications.given('the zeros')}"
            raise BvarError(
                message, line.position, "Name later periods or another variable, or remove a zero."
            )
        implications.place(shock, best)

    def _unidentified(self, implications: Implications, shocks: Sequence[int]) -> BvarError:
        shock = max(shocks, key=lambda each: len(implications.zeros(each)))
        needed, series = implications.room, len(self.model.variables)
        after = (
            f" after {listed(self.shocks[each] for each in implications.order)}" if implications.order else ""
        )
        if len(implications.zeros(shock)) >= needed:
            idle = implications.idle_zeros(shock, implications.independent(shock))
            message = (
                f"the zeros are enough in number, but do not identify {self.shocks[shock]}: "
                f"it needs {needed}{after}, and {implications.idleness(idle)}"
            )
            remedy = f"Restrict another response or coefficient instead, or {_OR_SIGNS}."
            return BvarError(message, implications.bounds[idle[0]].position, remedy)
        who = "it" if len(shocks) == 1 else "one of them"
        message = (
            f"too few zeros: {listed(map(implications.count_of, shocks))}, and {who} needs {needed}{after}"
        )
        remedy = (
            f"With {series} series, one shock needs {counted(series - 1, 'zero')}, "
            f"the next one fewer, and so on. Add zeros or a line of max_share, or {_OR_SIGNS}."
        )
        return BvarError(message, self._first_line(shock).position, remedy)
