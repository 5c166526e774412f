"""The identification in force: its shocks, and the draws that it turns into structural ones."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bvarlang.errors import BvarError, did_you_mean, listed
from bvarlang.interpreter.call import Call, percent
from bvarlang.interpreter.model.restrictions import index_of, read_restrictions
from bvarlang.interpreter.model.specification import Specification, specify
from bvarlang.interpreter.options.table import SCHEMES
from bvarlang.numerics.identification import exact, instruments
from bvarlang.numerics.identification.restrictions import LONG_RUN, Response
from bvarlang.numerics.identification.signs import Acceptance, Hopeless, sample_restricted
from bvarlang.numerics.models import Models
from bvarlang.numerics.priors.ols import Bootstrap
from bvarlang.numerics.priors.posterior import Estimate, Posterior
from bvarlang.numerics.stability import are_stable
from bvarlang.syntax.nodes import InstrumentBlock, NarrativeBlock, SignBlock

REST = "other"  # the shocks that a scheme leaves unidentified

_WEAK_F = 10
_FEWEST_INSTRUMENT_ROWS = 5
_CORRELATED = 0.25


class Scheme(ABC):
    model: Specification
    shocks: tuple[str, ...]
    restricted: tuple[Response, ...] = ()  # with shocks numbered as in `shocks`
    keeps_signs = False

    @abstractmethod
    def identify(self) -> Estimate: ...

    def own_variables(self) -> list[int]:
        """The variable that `shock_size = unit` moves by 1, for each shock."""
        return list(range(len(self.shocks)))

    def cannot_move(self, shock: int, variable: int) -> bool:
        """Whether the scheme itself holds this impact at 0."""
        return Response(shock, 0, variable, 0, 0) in self.restricted

    @property
    def has_rest(self) -> bool:
        return len(self.shocks) < len(self.model.variables)

    @property
    def parts(self) -> tuple[str, ...]:
        """What a residual is split into."""
        return (*self.shocks, *[REST] * self.has_rest)

    def _warn_if_no_long_run(self, estimate: Estimate) -> None:
        if not are_stable(estimate.point)[0]:
            self.model.call.warn(
                "the estimated model is not stable, so its responses have no long-run sum to restrict. "
                "Use series in differences, or set bvar_stable."
            )


class Exact(Scheme):
    _RULES: dict[str, tuple[Callable[[Models], Models], str]] = {
        "cholesky": (exact.cholesky, "Cholesky: no shock moves an earlier variable on impact"),
        "squareroot": (exact.square_root, "the symmetric square root of the covariance matrix"),
        "longrun": (exact.long_run, "long run: no shock moves an earlier variable for good"),
    }

    def __init__(self, call: Call, name: str) -> None:
        self.model, self.name = specify(call), name
        self.shocks = self.model.variables
        self.rotate, call.found.facts["Shocks"] = self._RULES[name]

    def cannot_move(self, shock: int, variable: int) -> bool:
        return self.name == "cholesky" and variable < shock

    def identify(self) -> Estimate:
        estimate = self.model.estimate()
        if self.name == "longrun":
            self._warn_if_no_long_run(estimate)
        with self.model.explained():
            return replace(estimate, draws=self.rotate(estimate.draws), point=self.rotate(estimate.point))


class Signs(Scheme):
    keeps_signs = True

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
            "sign",
            *["zero"] * bool(read.restrictions.zeros),
            *["narrative"] * bool(call.state.block(NarrativeBlock)),
        ]
        call.found.facts["Shocks"] = f"{listed(self.shocks)}, by {listed(kinds)} restrictions"

    def own_variables(self) -> list[int]:
        if unsigned := [name for name in self.shocks if name not in self.read.own_variables]:
            message = (
                f"shock_size = unit needs a variable with a sign on impact, and {listed(unsigned)} has none"
            )
            raise self.model.call.fault(message, "Add one, or set shock_size = std.", "shock_size")
        return [self.read.own_variables[name] for name in self.shocks]

    def identify(self) -> Estimate:
        model, call = self.model, self.model.call
        posterior = model.posterior()
        key = (model.key, self.read.restrictions, self.periods)
        estimate, acceptance = call.workspace.latest("draws", key, lambda: self._sample(posterior))
        model.state_draws(estimate)
        self._report(acceptance, len(estimate.draws))
        if any(each.period == LONG_RUN for each in self.restricted):
            self._warn_if_no_long_run(estimate)
        order = [self.read.shocks.index(name) for name in self.shocks]

        def as_written(models: Models) -> Models:
            assert models.rotation is not None
            return models.rotated(models.rotation[:, order])

        return replace(estimate, draws=as_written(estimate.draws), point=as_written(estimate.point))

    def _sample(self, posterior: Posterior) -> tuple[Estimate, Acceptance]:
        model = self.model
        try:
            with model.explained(), model.call.progress("rotating") as report:
                effort = replace(model.effort, report=report)
                return sample_restricted(posterior, self.read.restrictions, self.periods, effort)
        except Hopeless as hopeless:
            raise self._hopeless(hopeless) from None

    def _hopeless(self, hopeless: Hopeless) -> BvarError:
        shares = {
            self.read.lines[each]: share
            for each, share in sorted(hopeless.rejections.items(), key=lambda x: x[1])
        }
        worst = sorted(shares, key=shares.__getitem__, reverse=True)[:5]
        found = f"about 1 rotation in {1 / hopeless.rate:,.0f}" if hopeless.accepted else "no rotation so far"
        message = f"{found} meets the restrictions, so {self.model.effort.draws:,} draws are out of reach"
        lines = [f"  {at.file}:{at.line} rejects {percent(shares[at])}: {at.text.strip()}" for at in worst]
        remedy = "Drop or loosen those that reject the most draws" + ", or lower bvar_replic" * bool(
            hopeless.accepted
        )
        return self.model.call.fault(message, "\n".join([f"{remedy}:", *lines]))

    def _report(self, acceptance: Acceptance, draws: int) -> None:
        call, effective, distinct = self.model.call, acceptance.effective_draws, acceptance.distinct_draws
        call.found.fields["sign_restrictions"] = {
            "acceptance_rate": acceptance.rate,
            "effective_draws": effective,
        }
        call.found.facts["Rotations"] = (
            f"{percent(acceptance.rate)} accepted; {effective:,.0f} effective draws"
        )
        if distinct < min(100, draws / 4) or distinct < draws / 50:
            call.warn(
                f"few distinct draws carry the result: the {draws:,} accepted ones are worth about "
                f"{distinct:,.0f}, as their weights are so uneven. "
                "Raise bvar_replic before you trust the bands."
            )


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
            estimate = model.call.workspace.latest("draws", key, lambda: model.draw_from(blocks))
            model.state_draws(estimate)
            model.call.found.facts["Draws"] += f"; moving blocks of {blocks.block_length} rows"
        else:
            estimate = instruments.identify(
                model.estimate(), model.sample, self.values, self.raised, model.effort
            )
        self._report(estimate.point)
        return estimate

    def _report(self, point: Models) -> None:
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


def choose_scheme(call: Call) -> Scheme:
    """The scheme that `bvar_irf` has as its argument, or else the option's."""
    if (argument := call.command.scheme) is None:
        name = call.option("identification")
    elif (name := argument.text.lower()) not in SCHEMES:
        spelt = ("'Cholesky'", "'SquareRoot'", *(f"'{each}'" for each in SCHEMES[2:]))
        remedy = did_you_mean(f"'{argument.text}'", spelt, f"The schemes are {listed(spelt)}.")
        raise BvarError(f"there is no identification scheme '{argument.text}'", argument.position, remedy)
    if argument is None and not call.setting("identification"):
        _warn_of_unused_blocks(call)
    scheme = Signs(call) if name == "sign" else Instruments(call) if name == "iv" else Exact(call, name)
    if scheme.has_rest and REST in scheme.shocks:
        raise call.fault(f"a shock is named {REST}, which stands for the unidentified ones", "Rename it.")
    return scheme


def _warn_of_unused_blocks(call: Call) -> None:
    blocks = {SignBlock: "sign", NarrativeBlock: "sign", InstrumentBlock: "iv"}
    for kind, name in blocks.items():
        if (block := call.state.blocks.get(kind)) and block.lines:
            call.warn(
                f"the block on line {block.position.line} is not used: that takes identification = {name}"
            )
