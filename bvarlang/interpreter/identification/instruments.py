"""identification = iv: the instruments block, its checks, and what is said of the first stage."""

from __future__ import annotations

import numpy as np

from bvarlang.errors import BvarError, listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.identification.scheme import REST, Scheme
from bvarlang.interpreter.model.names import index_of
from bvarlang.interpreter.model.specification import specify
from bvarlang.numerics.identification import instruments
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.ols import Bootstrap
from bvarlang.numerics.priors.posterior import Estimate
from bvarlang.syntax.nodes import InstrumentBlock

_WEAK_F = 10
_FEWEST_INSTRUMENT_ROWS = 5
_CORRELATED = 0.25


class Instruments(Scheme):
    def __init__(self, call: Call) -> None:
        block = call.state.block(InstrumentBlock)
        if block is None:
            remedy = "Add a block before this line: bvar_instruments; SHOCK, VARIABLE, INSTRUMENT; end;"
            raise call.fault("identification = iv needs instruments", remedy, "identification")
        self.lines = block.lines
        self.model = model = specify(call, [line.instrument for line in block.lines])
        self.shocks = tuple(line.shock.text for line in block.lines)
        self.raised = [index_of(line.variable, model.variables) for line in block.lines]
        names = [line.instrument.text for line in block.lines]
        self.values = model.observed.columns(names, model.window.start, model.window.stop)
        for at in range(len(block.lines)):
            self._check(at, names)
        pairs = (f"{shock} by the instrument {name}" for shock, name in zip(self.shocks, names, strict=True))
        call.found.facts["Shocks"] = listed(pairs)

    def _check(self, at: int, names: list[str]) -> None:
        line, observed, window = self.lines[at], self.model.observed, self.model.window
        for what, words in (("shock", self.shocks), ("instrument", names)):
            if words[at] in words[:at]:
                remedy = "Give each shock one line, and an instrument of its own."
                raise BvarError(f"the {what} {words[at]} is named twice", line.position, remedy)
        if at >= len(observed.variables):
            raise BvarError(
                "there are more shocks than series", line.position, "Remove a shock, or add a series."
            )
        for row in np.flatnonzero(np.abs(self.values[:, at]) >= 1e100)[:1].tolist():
            observed.complete([names[at]], window.start + row, window.start + row + 1)
        present = self.values[~np.isnan(self.values[:, at]), at]
        if len(present) < _FEWEST_INSTRUMENT_ROWS or not np.ptp(present):
            what = f"has {len(present)} values" if len(present) < _FEWEST_INSTRUMENT_ROWS else "is constant"
            message = f"the instrument {names[at]} {what} over {observed.dates(window.start, window.stop)}"
            raise BvarError(message, line.instrument.position, "Choose a sample in which it varies.")

    @property
    def has_rest(self) -> bool:
        # Even n instrumented shocks need not be orthogonal, and so need not add up to the residual.
        return len(self.model.variables) > 1

    def own_variables(self) -> list[int]:
        return self.raised

    def identify(self) -> Estimate:
        model, posterior = self.model, self.model.posterior()
        if isinstance(posterior, Bootstrap):
            blocks = instruments.BlockBootstrap(posterior, self.values, self.raised)
            key = (model.key, self.values.tobytes(), *self.raised)
            estimate = model.call.environment.latest("draws", key, lambda: model.draw_from(blocks))
            model.state_draws(estimate)
            model.call.found.facts["Draws"] += f"; moving blocks of {blocks.block_length} rows"
        else:
            estimate = instruments.identify(
                model.estimate(), model.sample, self.values, self.raised, model.effort
            )
        self._report(estimate.point)
        return estimate

    def _report(self, point: Parameters) -> None:
        call, strengths, facts = self.model.call, {}, []
        for line, values, variable in zip(self.lines, self.values.T, self.raised, strict=True):
            f = instruments.first_stage_f(point, self.model.sample, values, variable)
            strengths[line.shock.text] = {"first_stage_F": f}
            facts.append(f"{line.shock.text}: F = {f:.2f} over {np.count_nonzero(~np.isnan(values))} rows")
            if not f >= _WEAK_F:
                call.warn(
                    f"the instrument {line.instrument.text} is weak: "
                    f"its first-stage F is {f:.2f}, below {_WEAK_F}. "
                    f"The responses to {line.shock.text} and their bands may mislead.",
                    line.position,
                )
        call.found.fields["instruments"], call.found.facts["First stage"] = strengths, "; ".join(facts)
        assert point.rotation is not None
        correlations = np.triu(point.rotation[0] @ point.rotation[0].T, 1)
        for one, other in np.argwhere(np.abs(correlations) > _CORRELATED).tolist():
            call.warn(
                f"the shocks {self.shocks[one]} and {self.shocks[other]} have a correlation of "
                f"{correlations[one, other]:.2f}, "
                "so the instruments do not separate them. Decompositions count "
                f"what they share twice, and take it off `{REST}`."
            )
