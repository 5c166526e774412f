"""identification = iv: the instruments block, its checks, and what is said of the first stage."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bvarlang.common.errors import BvarError, listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.identification.outside import outside_values
from bvarlang.interpreter.identification.scheme import REST, Scheme
from bvarlang.interpreter.model.names import index_of
from bvarlang.interpreter.model.specification import specify
from bvarlang.numerics.identification.instruments import BlockBootstrap, Proxies, first_stage
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.least_squares.bootstrap import Bootstrap
from bvarlang.numerics.priors.posterior import Estimate
from bvarlang.numerics.sample import collinear_columns
from bvarlang.syntax.nodes import InstrumentBlock

_WEAK_F = 10
_CORRELATED = 0.25
_COLLINEAR = 1e-8


class Instruments(Scheme):
    def __init__(self, call: Call) -> None:
        block = call.state.block(InstrumentBlock)
        if block is None:
            remedy = "Add a block before this line: bvar_instruments; SHOCK, VARIABLE, INSTRUMENT; end;"
            raise call.fault("identification = iv needs instruments", remedy, "identification")
        self.lines = lines = block.lines
        self.model = model = specify(call, [line.instrument for line in lines])
        self.shocks, self.names = (
            tuple(line.shock.text for line in lines),
            tuple(line.instrument.text for line in lines),
        )
        raised = tuple(index_of(line.variable, model.variables) for line in lines)
        self._check_names()
        values = np.column_stack([outside_values(model, line.instrument, "instrument") for line in lines])
        self.proxies = Proxies(values, raised, call.option("joint_instruments") and len(lines) > 1)
        if self.proxies.joint:
            self._check_jointly()
            call.found.facts["Shocks"] = (
                f"{listed(self.shocks)}, by the instruments {listed(self.names)} together"
            )
        else:
            pairs = zip(self.shocks, self.names, strict=True)
            call.found.facts["Shocks"] = listed(f"{shock} by the instrument {name}" for shock, name in pairs)

    def _check_names(self) -> None:
        for at, line in enumerate(self.lines):
            for what, words in (("shock", self.shocks), ("instrument", self.names)):
                if words[at] in words[:at]:
                    remedy = "Give each shock one line, and an instrument of its own."
                    raise BvarError(f"the {what} {words[at]} is named twice", line.position, remedy)
            if at >= len(self.model.variables):
                remedy = "Remove a shock, or add a series."
                raise BvarError("there are more shocks than series", line.position, remedy)

    def _check_jointly(self) -> None:
        raised, values = self.proxies.raised, self.proxies.values
        for at, line in enumerate(self.lines):
            if raised[at] in raised[:at]:
                message = (
                    f"{line.variable.text} is instrumented twice, which joint_instruments cannot tell apart"
                )
                raise BvarError(message, line.position, "Give each shock a variable of its own.")
        if alike := collinear_columns(np.nan_to_num(values - np.nanmean(values, axis=0)), _COLLINEAR):
            message = f"the instruments {listed(self.names[at] for at in alike)} are collinear"
            remedy = "joint_instruments needs as many different instruments as shocks. Remove a line."
            raise BvarError(message, self.lines[alike[-1]].position, remedy)

    @property
    def has_rest(self) -> bool:
        # Instrumented one by one, even n shocks need not be orthogonal, nor add up to the residual.
        return super().has_rest if self.proxies.joint else len(self.model.variables) > 1

    def own_variables(self) -> list[int]:
        return list(self.proxies.raised)

    def identify(self) -> Estimate:
        model, proxies, posterior = self.model, self.proxies, self.model.posterior()
        if isinstance(posterior.plain, Bootstrap):
            blocks = BlockBootstrap(posterior.plain, proxies)
            key = (model.key, proxies.values.tobytes(), proxies.raised, proxies.joint)
            estimate = model.call.environment.latest(
                "draws", key, lambda: model.draw_from(posterior.adjusting(blocks))
            )
            model.state_draws(estimate)
            model.call.found.facts["Draws"] += f"; moving blocks of {blocks.block_length} rows"
        else:
            estimate = model.estimate()
            estimate = replace(estimate, draws=proxies.in_draws(estimate.draws, model.sample, model.sampling))
        point = proxies.at_point(estimate.point, model.sample)
        self._report_strength(point)
        self._warn_if_correlated(point)
        return replace(estimate, point=point)

    def _report_strength(self, point: Parameters) -> None:
        call, strengths, facts = self.model.call, {}, []
        alone = "Each F is of one instrument alone, not of all together" if self.proxies.joint else ""
        for line, values, variable in zip(
            self.lines, self.proxies.values.T, self.proxies.raised, strict=True
        ):
            ordinary, robust = first_stage(point, self.model.sample, values, variable)
            strengths[line.shock.text] = {"first_stage_F": ordinary, "robust_F": robust}
            rows = np.count_nonzero(~np.isnan(values))
            facts.append(f"{line.shock.text}: F = {ordinary:.2f}, robust F = {robust:.2f}, over {rows} rows")
            if not robust >= _WEAK_F:
                call.warn(
                    f"the instrument {line.instrument.text} is weak: "
                    f"its robust first-stage F is {robust:.2f}, below {_WEAK_F}. "
                    f"The responses to {line.shock.text} and their bands may mislead."
                    + (f" {alone}, which may be stronger or weaker." if alone else ""),
                    line.position,
                )
        call.found.fields["instruments"] = strengths
        call.found.facts["First stage"] = "; ".join(facts) + (f". {alone}" if alone else "")

    def _warn_if_correlated(self, point: Parameters) -> None:
        assert point.rotation is not None
        correlations = np.triu(point.rotation[0] @ point.rotation[0].T, 1)
        for one, other in np.argwhere(np.abs(correlations) > _CORRELATED).tolist():
            self.model.call.warn(
                f"the shocks {self.shocks[one]} and {self.shocks[other]} have a correlation of "
                f"{correlations[one, other]:.2f}, so the instruments do not separate them one by one. "
                f"Decompositions count what they share twice, and take it off `{REST}`. "
                "Set joint_instruments to identify them together."
            )
