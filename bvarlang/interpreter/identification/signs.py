"""identification = sign: the draws that meet the restrictions, and what is said of the search for them."""

from __future__ import annotations

from dataclasses import replace

from bvarlang.errors import BvarError, Position, counted, listed
from bvarlang.interpreter.call import Call, percent
from bvarlang.interpreter.identification.restrictions import read_restrictions
from bvarlang.interpreter.identification.scheme import Scheme
from bvarlang.interpreter.model.specification import specify
from bvarlang.numerics.identification.restrictions import LONG_RUN
from bvarlang.numerics.identification.signs import Acceptance, Hopeless, nearest_to_median, sample_restricted
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Estimate, Posterior
from bvarlang.syntax.nodes import NarrativeBlock, SignBlock

_LINES_BLAMED = 5


class Signs(Scheme):
    keeps_signs = True
    is_set_identified = True

    def __init__(self, call: Call) -> None:
        self.model = specify(call)
        self.read = read = read_restrictions(self.model)
        self.shocks = read.written
        self.restricted = tuple(
            replace(each, shock=self.shocks.index(read.shocks[each.shock]))
            for each in read.restrictions.responses
        )
        self.periods = max(call.option("irf"), 1)
        self.model.require_memory(2 * self.model.sample.k * self.model.sample.n)
        kinds = [
            *["sign"] * bool(call.state.block(SignBlock)),
            *["zero"] * bool(read.restrictions.zeros),
            *["narrative"] * bool(call.state.block(NarrativeBlock)),
        ]
        call.found.facts["Shocks"] = f"{listed(self.shocks)}, by {listed(kinds)} restrictions"
        later = {self.model.variables[each.variable] for each in self.restricted if each.period > 0}
        if summed := [name for name in call.state.settings.get("cumulate") if name in later]:
            call.notice(
                f"the restrictions on {listed(summed)} hold for the responses before they are cumulated"
            )

    def own_variables(self) -> list[int]:
        if unsigned := [name for name in self.shocks if name not in self.read.own_variables]:
            message = f"shock_size = unit needs a variable with a sign on impact for {listed(unsigned)}"
            raise self.model.call.fault(message, "Add one, or set shock_size = std.", "shock_size")
        return [self.read.own_variables[name] for name in self.shocks]

    def identify(self) -> Estimate:
        model, environment = self.model, self.model.call.environment
        posterior, key = model.posterior(), (model.key, self.read.restrictions)
        # The first command's horizon stays, or one with another `irf` would report another rotation.
        periods = environment.latest("point's periods", key, lambda: self.periods)
        estimate, acceptance = environment.latest("draws", key, lambda: self._sample(posterior, periods))
        model.state_draws(estimate)
        self._report(acceptance, len(estimate.draws), periods)
        if any(each.period == LONG_RUN for each in self.restricted):
            self._warn_if_no_long_run(estimate)
        order = [self.read.shocks.index(name) for name in self.shocks]

        def as_written(parameters: Parameters) -> Parameters:
            assert parameters.rotation is not None
            return parameters.rotated(parameters.rotation[:, order])

        return replace(estimate, draws=as_written(estimate.draws), point=as_written(estimate.point))

    def _sample(self, posterior: Posterior, periods: int) -> tuple[Estimate, Acceptance]:
        model = self.model
        try:
            with model.explained(), model.call.progress("rotating") as report:
                effort = replace(model.effort, report=report)
                draws, acceptance = sample_restricted(posterior, self.read.restrictions, effort)
        except Hopeless as hopeless:
            raise self._hopeless(hopeless) from None
        return Estimate(draws, nearest_to_median(draws, periods), acceptance.unstable), acceptance

    def _hopeless(self, hopeless: Hopeless) -> BvarError:
        shares: dict[Position, float] = {}
        for each, share in sorted(hopeless.rejections.items(), key=lambda item: -item[1]):
            shares.setdefault(self.read.lines[each], share)
        found = f"about 1 rotation in {1 / hopeless.rate:,.0f}" if hopeless.accepted else "no rotation so far"
        message = (
            f"{found} meets the restrictions, so bvar_replic = {self.model.effort.draws} is out of reach"
        )
        remedy = (
            "Lower bvar_replic, or loosen" if hopeless.accepted else "Drop or loosen"
        ) + " the restrictions that reject the most of the draws that come nearest:"
        lines = [
            f"  {at.file}:{at.line} rejects {percent(share)}: {at.text.strip()}"
            for at, share in shares.items()
        ]
        return self.model.call.fault(message, "\n".join([remedy, *lines[:_LINES_BLAMED]]))

    def _report(self, acceptance: Acceptance, draws: int, periods: int) -> None:
        call, effective, distinct = self.model.call, acceptance.effective_draws, acceptance.distinct_draws
        call.found.fields["sign_restrictions"] = {
            "acceptance_rate": acceptance.rate,
            "effective_draws": effective,
            "distinct_draws": distinct,
        }
        text = f"{percent(acceptance.rate)} accepted; {effective:,.0f} effective draws"
        if distinct < effective / 2:
            text += f", or {distinct:,.0f} if those that share their coefficients count as one"
        call.found.facts["Rotations"] = text
        call.found.facts["Point"] = f"the draw nearest the median responses over {counted(periods, 'period')}"
        if distinct < min(100, draws / 4) or distinct < draws / 50:
            why = (
                "their weights are so uneven" if effective < 2 * distinct else "many share their coefficients"
            )
            call.warn(
                f"few distinct draws carry the result: the {draws:,} accepted ones are worth about "
                f"{distinct:,.0f}, as {why}. Raise bvar_replic before you trust the bands."
            )
