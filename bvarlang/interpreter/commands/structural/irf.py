"""bvar_irf: impulse responses."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bvarlang.common.limits import MOST_PANELS
from bvarlang.common.outcome import Axis, Labelled, Layer, Selection, Table, numbered
from bvarlang.common.records import dataclass
from bvarlang.interpreter.bands import (
    check_joint_bands,
    further_kinds,
    outlined_band,
    with_joint_bands,
    with_statistics,
)
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.structural.identified import (
    ResponseSeries,
    budget,
    chosen_shocks,
    printed_by_period,
    read_response_series,
    response_chart,
    response_horizon,
    shown_responses,
)
from bvarlang.interpreter.commands.structural.sizes import ShockSizes, read_size
from bvarlang.interpreter.derived.presentation import present
from bvarlang.interpreter.identification.choice import choose_scheme
from bvarlang.interpreter.identification.scheme import Scheme
from bvarlang.interpreter.model.future.exogenous import regressor_changes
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
from bvarlang.numerics.dynamics import all_responses, fleeting_responses, responses
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.statistics.structural import dynare_responses, exogenous_responses
from bvarlang.numerics.statistics.summary import AllPeriods

if TYPE_CHECKING:
    from bvarlang.interpreter.commands.structural.robust import RobustBands

_OFTEN = 0.5  # the share of a response's periods in which the estimate may lie outside its band
_FEWEST_PERIODS_OUTSIDE = 4
_FEWEST_REPLICATIONS = 100  # with fewer, chance alone puts it there


@dataclass(frozen=True)
class Responses:
    size: ShockSizes
    series: ResponseSeries
    periods: int
    exogenous: dict[str, np.ndarray]  # for each series that is raised, the change in the regressors
    as_dynare: bool
    keep: bool  # the single draws fit in memory

    def of(self, draws: Parameters, parameters: Parameters) -> Iterator[np.ndarray]:
        """(draws, shocks and exogenous series, variables and derived series) for each period."""
        recursion = dynare_responses if self.as_dynare else responses
        impact, scheme = self.size.impact(parameters, draws), self.size.scheme
        if self.series.ratios:  # a zero restriction holds only up to rounding, which must divide nothing
            held = [scheme.cannot_move(*cell) for cell in np.ndindex(impact.shape[1:])]
            impact = np.where(np.reshape(held, impact.shape[1:]), 0, impact)
        if not (self.as_dynare or self.exogenous or self.series.summed or self.series.derived.names):
            if self.keep or len(parameters) == 1:
                return AllPeriods(all_responses(parameters, impact, self.periods))
            return fleeting_responses(parameters, impact, self.periods)  # each is summarised and dropped
        paths = recursion(parameters, impact, self.periods)
        if self.exogenous:
            changes = self.size.of_exogenous * np.stack(list(self.exogenous.values()), axis=1)
            pairs = zip(paths, exogenous_responses(parameters, changes), strict=True)
            paths = (np.concatenate(pair, axis=1) for pair in pairs)
        return self.series.of(paths)


def prepare(call: Call) -> Job:
    periods, scheme = response_horizon(call), choose_scheme(call)
    model, series = scheme.model, read_response_series(scheme.model)
    chosen = chosen_shocks(scheme, (*scheme.shocks, *model.observed.exogenous))
    raised = [name for name in chosen if name not in scheme.shocks]
    shown = shown_responses(series.derived, (*scheme.shocks, *raised), chosen)
    listed_shocks = tuple(name for name in shown.get("variable", ()) if name in scheme.shocks)
    if listed_shocks and "shock" not in shown and len(shown["variable"]) * len(scheme.shocks) > MOST_PANELS:
        shown["shock"] = listed_shocks  # not all can be drawn, so the list chooses among these too
    size = read_size(scheme, series.derived, shown.get("shock", scheme.shocks))
    call.found.facts["Size"] = "; ".join(
        [size.describe(), *size.describe_exogenous(raised), *series.describe()]
    )
    if as_dynare := call.environment.match_dynare and scheme.in_dynare:
        call.warn(
            "--match-dynare: after the impact these are Dynare's figures, which are not the impulse responses"
        )
    keep = budget(series.derived, len(scheme.shocks) + len(raised), periods, "irf")
    check_joint_bands(call, keep)
    robust = None
    if call.option("robust_bands"):
        from bvarlang.interpreter.commands.structural.robust import robust_bands

        robust = robust_bands(size, series, periods, shown.get("shock", scheme.shocks))
    exogenous = {name: regressor_changes(model, name, periods) for name in raised}
    return partial(_run, scheme, Responses(size, series, periods, exogenous, as_dynare, keep), robust, shown)


def _run(scheme: Scheme, wanted: Responses, robust: RobustBands | None, shown: Selection) -> None:
    model, call, found = scheme.model, scheme.model.call, scheme.model.call.found
    estimate, derived = scheme.identify(), wanted.series.derived
    summary = summary_of(
        model, estimate, partial(wanted.of, estimate.draws), "responses", wanted.keep, scheme=scheme
    )
    variable, shock = Axis("variable", derived.all_names), Axis("shock", (*scheme.shocks, *wanted.exogenous))
    axes = (variable, shock, numbered("period", range(1, wanted.periods + 1)))
    array = summary_array(call, summary, *axes, leading=RESPONSE_STATISTICS)
    shocks = shown.get("shock", shock.labels)
    wanted.size.warn_if_sign_is_unsure(estimate.draws, shocks)
    if not (model.prior.is_bayesian or scheme.is_set_identified):
        _warn_if_point_is_outside(call, array.select(shown))
    array = with_joint_bands(call, array, summary.period_last)
    if robust:
        array = _with_robust_bands(scheme, array, robust(estimate.draws), shown)
    found.arrays["irf"], found.fields["irf"] = array, derived.struct(array)
    found.draws = summary.period_last
    found.simulations = simulations(
        call, {"sampled_irfs": None if summary.draws is None else summary.draws.T}
    )
    keep_parameters(model, estimate.draws, scheme.shocks)

    bands = further_kinds(array)
    printed = printed_by_period(model, len(shown.get("variable", variable.labels)) * len(shocks), bands)
    selection = {**shown, "period": landmarks(axes[2], 5), "statistic": printed}
    found.tables.append(
        Table("irf", "Responses by period; period 1 is the impact", "statistic", selection, "period")
    )
    outlines = [layer for kind in bands for layer in outlined_band(call, "irf", kind)]
    layers = [*_restricted(scheme, axes), *fan(call, "irf"), *outlines, line("irf", model.central)]
    found.charts.append(response_chart(model, "irf", layers, shown, list(wanted.exogenous)))
    present(derived)


def _with_robust_bands(
    scheme: Scheme, array: Labelled, found: dict[str, np.ndarray], shown: Selection
) -> Labelled:
    from bvarlang.interpreter.commands.structural.robust import warn_of_open_sets

    of_exogenous = ((0, 0), (0, 0), (0, len(array.axis("shock").labels) - len(scheme.shocks)), (0, 0))
    array = with_statistics(
        array, {name: np.pad(it, of_exogenous, constant_values=np.nan) for name, it in found.items()}
    )
    reason = "the instrument is too weak for a band of this probability"
    if scheme.is_set_identified:
        reason = "these responses are divided by one that the restrictions allow to be 0"
    edges = [name for name in found if name.startswith(("Robust", "Excluded"))]
    warn_of_open_sets(scheme.model.call, array, {**shown, "statistic": edges}, reason)
    return array


def _warn_if_point_is_outside(call: Call, array: Labelled) -> None:
    """Least squares understates persistence, and each replication of the bootstrap does so again."""
    selected = array.select({"statistic": ("Point", "Lower_bound", "Upper_bound")})
    point, lower, upper = np.moveaxis(selected.values, -1, 0)
    rounding = 1e-9 * np.abs(point).max(axis=2, keepdims=True)
    counts = np.sum((point < lower - rounding) | (point > upper + rounding), axis=2)
    most, periods = int(counts.max(initial=0)), point.shape[2]
    if (
        most >= max(_OFTEN * periods, _FEWEST_PERIODS_OUTSIDE)
        and call.option("bvar_replic") >= _FEWEST_REPLICATIONS
    ):
        variable, shock = np.unravel_index(counts.argmax(), counts.shape)
        call.warn(
            f"the estimate (Point) lies outside its own band in {most} of "
            f"{periods} periods for the response of "
            f"{array.axes[0].labels[variable]} to {array.axes[1].labels[shock]}, because least squares is "
            "biased. Set bootstrap = centered to move the bands onto the estimate"
            + (
                ", or bootstrap = kilian to correct the bias."
                if call.option("bootstrap") != "kilian"
                else "."
            )
        )


def _restricted(scheme: Scheme, axes: tuple[Axis, Axis, Axis]) -> list[Layer]:
    if not scheme.restricted:
        return []
    restricted = np.zeros([len(axis.labels) for axis in axes])
    for each in scheme.restricted:
        if 0 <= each.period < restricted.shape[2]:
            restricted[each.variable, each.shock, each.period] = 1
    scheme.model.call.found.arrays["restricted"] = Labelled(restricted, axes)
    return [Layer("shade", "restricted", "restricted")]
