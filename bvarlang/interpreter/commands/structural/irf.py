"""bvar_irf: impulse responses."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bvarlang.common.errors import listed
from bvarlang.common.limits import MOST_PANELS
from bvarlang.common.outcome import Axis, Labelled, Layer, Selection, Table, numbered
from bvarlang.common.records import dataclass
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.structural.identified import (
    budget,
    chosen_shocks,
    horizon_chart,
    printed_by_period,
    response_horizon,
    shown_responses,
)
from bvarlang.interpreter.derived.presentation import present
from bvarlang.interpreter.derived.series import Derived, derived_responses
from bvarlang.interpreter.identification.choice import choose_scheme
from bvarlang.interpreter.identification.scheme import Scheme
from bvarlang.interpreter.model.future.exogenous_impulse import regressor_changes
from bvarlang.interpreter.summaries import (
    RESPONSE_STATISTICS,
    fan,
    keep_parameters,
    landmarks,
    line,
    simulations,
    summary_array,
    summary_of,
)
from bvarlang.numerics.dynamics import responses
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.statistics.structural import (
    cumulated,
    dynare_responses,
    exogenous_responses,
    own_impacts,
)


@dataclass(frozen=True)
class Size:
    """What `shock_size` asks for."""

    scheme: Scheme
    number: float = 1.0
    own: list[int] | None = None  # the variable that each shock moves by it; None for a standard deviation
    in_median: bool = False  # one factor for all draws: a rotation that barely moves it would be blown up

    def impact(self, parameters: Parameters, draws: Parameters) -> np.ndarray:
        if self.own is None:
            return parameters.impact
        moves = own_impacts(draws if self.in_median else parameters, self.own)
        if self.scheme.keeps_signs:
            moves = np.abs(moves)
        return self.number * (parameters.impact / (np.median(moves, axis=0) if self.in_median else moves))

    def describe(self) -> str:
        if self.own is None:
            return "one standard deviation"
        scheme, variables = self.scheme, self.scheme.model.variables
        moves = listed(
            f"{shock} moves {variables[at]}" for shock, at in zip(scheme.shocks, self.own, strict=True)
        )
        if scheme.named_after_variables:
            moves = "each shock moves its variable"
        if not scheme.keeps_signs:
            return f"{moves} by {self.number:g} on impact"
        way = "as" if self.number > 0 else "against the way that"
        where = ", in the median draw" if self.in_median else ""
        return f"{moves} by {abs(self.number):g} on impact, {way} its sign says{where}"


@dataclass(frozen=True)
class Responses:
    size: Size
    derived: Derived
    periods: int
    exogenous: dict[str, np.ndarray]  # for each series that is raised, the change in the regressors
    summed: list[int]
    as_dynare: bool

    def of(self, draws: Parameters, parameters: Parameters) -> Iterator[np.ndarray]:
        """(draws, shocks and exogenous series, variables and derived series) for each period."""
        recursion = dynare_responses if self.as_dynare else responses
        paths = recursion(parameters, self.size.impact(parameters, draws), self.periods)
        if self.exogenous:
            changes = self.size.number * np.stack(list(self.exogenous.values()), axis=1)
            pairs = zip(paths, exogenous_responses(parameters, changes), strict=True)
            paths = (np.concatenate(pair, axis=1) for pair in pairs)
        paths = self.derived.beside_responses(paths)
        return cumulated(paths, self.summed) if self.summed else paths


def prepare(call: Call) -> Job:
    periods, scheme = response_horizon(call), choose_scheme(call)
    model, derived = scheme.model, derived_responses(scheme.model)
    chosen = chosen_shocks(scheme, (*scheme.shocks, *model.observed.exogenous))
    raised = [name for name in chosen if name not in scheme.shocks]
    summed, size = call.positions("cumulate", derived.all_names, "in varobs"), _size(scheme)
    if slow := [name for name in call.option("cumulate") if derived.span(name) > 1]:
        message = f"cumulate adds up the model's periods, but {slow[0]} has a lower frequency"
        raise call.fault(message, f"Define cumsum({slow[0]}) in bvar_derived.", "cumulate")
    clauses = [size.describe()]
    if raised:
        way = "higher" if size.number > 0 else "lower"
        clauses.append(f"{listed(raised)}: {abs(size.number):g} {way} for one period")
    if summed:
        clauses.append(f"the responses of {listed(call.option('cumulate'))} are cumulated")
    call.found.facts["Size"] = "; ".join(clauses)
    if as_dynare := call.environment.match_dynare and scheme.in_dynare:
        call.warn(
            "--match-dynare: after the impact these are Dynare's figures, which are not the impulse responses"
        )
    keep = budget(derived, len(scheme.shocks) + len(raised), periods, "irf")
    exogenous = {name: regressor_changes(model, name, periods) for name in raised}
    shown = shown_responses(derived, (*scheme.shocks, *raised), chosen)
    listed_shocks = tuple(name for name in shown.get("variable", ()) if name in scheme.shocks)
    if listed_shocks and "shock" not in shown and len(shown["variable"]) * len(scheme.shocks) > MOST_PANELS:
        shown["shock"] = listed_shocks  # not all can be drawn, so the list chooses among these too
    return partial(_run, scheme, Responses(size, derived, periods, exogenous, summed, as_dynare), keep, shown)


def _size(scheme: Scheme) -> Size:
    size = scheme.model.call.option("shock_size")
    if size == "std":
        return Size(scheme)
    if size == "unit":
        return Size(scheme, 1.0, scheme.own_variables())
    return Size(scheme, size, scheme.own_variables(), scheme.is_set_identified)


def _run(scheme: Scheme, wanted: Responses, keep: bool, shown: Selection) -> None:
    model, call, found = scheme.model, scheme.model.call, scheme.model.call.found
    estimate = scheme.identify()
    summary = summary_of(
        model, estimate, partial(wanted.of, estimate.draws), "responses", keep, scheme=scheme
    )
    variable, shock = (
        Axis("variable", wanted.derived.all_names),
        Axis("shock", (*scheme.shocks, *wanted.exogenous)),
    )
    axes = (variable, shock, numbered("period", range(1, wanted.periods + 1)))
    found.arrays["irf"] = summary_array(call, summary, *axes, leading=RESPONSE_STATISTICS)
    found.fields["irf"] = wanted.derived.struct(found.arrays["irf"])
    found.draws = summary.period_last
    found.simulations = simulations(
        call, {"sampled_irfs": None if summary.draws is None else summary.draws.T}
    )
    keep_parameters(model, estimate.draws, scheme.shocks)

    shocks = shown.get("shock", shock.labels)
    printed = printed_by_period(model, len(shown.get("variable", variable.labels)) * len(shocks))
    selection = {**shown, "period": landmarks(axes[2], 5), "statistic": printed}
    found.tables.append(
        Table("irf", "Responses by period; period 1 is the impact", "statistic", selection, "period")
    )
    layers = [*_restricted(scheme, axes), *fan(call, "irf"), line("irf", model.central)]
    title = "Impulse responses"
    if len(shocks) == 1:
        what = "series" if shocks[0] in wanted.exogenous else "shock"
        title = f"Responses to the {what} {call.long_name(shocks[0])}"
    found.charts.append(
        replace(horizon_chart(model, "irf", title, layers, shown, len(shocks) > 1), zero_line=True)
    )
    present(wanted.derived)


def _restricted(scheme: Scheme, axes: tuple[Axis, Axis, Axis]) -> list[Layer]:
    if not scheme.restricted:
        return []
    restricted = np.zeros([len(axis.labels) for axis in axes])
    for each in scheme.restricted:
        if 0 <= each.period < restricted.shape[2]:
            restricted[each.variable, each.shock, each.period] = 1
    scheme.model.call.found.arrays["restricted"] = Labelled(restricted, axes)
    return [Layer("shade", "restricted", "restricted")]
