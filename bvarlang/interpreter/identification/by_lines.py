"""The base of the identification schemes sign and exact, which both read bvar_sign_restrictions."""

from __future__ import annotations

from collections.abc import Sequence

from bvarlang.common.errors import listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.identification.implications import Implications
from bvarlang.interpreter.identification.left_sides import outside_series
from bvarlang.interpreter.identification.scheme import Scheme, each_changed
from bvarlang.interpreter.identification.sign_lines import SignLines, shock_names, signed_impacts
from bvarlang.interpreter.model.specification import specify
from bvarlang.numerics.identification.forms import LONG_RUN
from bvarlang.numerics.identification.restrictions import Bound
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Estimate
from bvarlang.syntax.nodes import NarrativeLine, SignLine


class ByLines(Scheme):
    keeps_signs = True
    implications: Implications  # with every shock placed

    def __init__(self, call: Call, lines: Sequence[SignLine], story: Sequence[NarrativeLine] = ()) -> None:
        self.model = model = specify(call, outside_series(lines, [word.text for word in call.state.varobs]))
        words = [*(line.shock for line in lines), *(line.shock for line in story)]
        self.shocks = shock_names(words, len(model.variables))
        self.read = SignLines(model, lines, self.shocks)
        self.restricted = tuple(self.read.marked)
        self.stated: list[Bound] = [bound for bound, _ in self.read.stated]
        self.responses = [each for bound in self.stated for form in bound.forms for each in form.responses]
        later = {model.variables[each.variable] for each in self.responses if each.period > 0}
        if summed := [name for name in call.state.settings.get("cumulate") if name in later]:
            call.notice(
                f"the restrictions on {listed(summed)} hold for the responses before they are cumulated"
            )

    def own_variables(self) -> list[int | None]:
        return list(map(signed_impacts(self.stated).get, range(len(self.shocks))))

    def cannot_move(self, shock: int, variable: int) -> bool:
        return self.implications.holds_impact(shock, variable)

    def _as_written(self, estimate: Estimate) -> Estimate:
        """Put the shocks back in the order of the lines, from the order in which they were solved."""
        if any(each.period == LONG_RUN for each in self.responses):
            self._warn_if_no_long_run(estimate)
        places = [self.implications.order.index(shock) for shock in range(len(self.shocks))]

        def reordered(parameters: Parameters) -> Parameters:
            assert parameters.rotation is not None
            return parameters.rotated(parameters.rotation[:, places])

        return each_changed(estimate, reordered)
