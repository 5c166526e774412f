"""bvar_fevd: each shock's share of the forecast error variance."""

from __future__ import annotations

from functools import partial

from bvarlang.common.outcome import Axis, Layer, Selection, Table, numbered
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
from bvarlang.interpreter.summaries import (
    fan,
    keep_parameters,
    landmarks,
    line,
    summary_array,
    summary_of,
)
from bvarlang.numerics.statistics.structural import variance_shares


def prepare(call: Call) -> Job:
    periods, scheme = response_horizon(call), choose_scheme(call)
    derived = derived_responses(scheme.model)
    keep = budget(derived, len(scheme.parts) + scheme.model.sample.n, periods, "irf")
    shown = shown_responses(derived, scheme.parts, chosen_shocks(scheme, scheme.parts))
    if len(scheme.shocks) == 1:  # the rest is 1 less its share
        shown.setdefault("shock", scheme.shocks)
    return partial(_run, scheme, derived, periods, keep, shown)


def _run(scheme: Scheme, derived: Derived, periods: int, keep: bool, shown: Selection) -> None:
    model, call, found = scheme.model, scheme.model.call, scheme.model.call.found
    estimate, filters = scheme.identify(), list(derived.filters.values())
    statistic = partial(variance_shares, periods=periods, with_rest=scheme.has_rest, filters=filters)
    summary = summary_of(model, estimate, statistic, "shares", keep, scheme=scheme, within=(0, 1))
    horizon = numbered("period", range(1, periods + 1))
    found.arrays["fevd"] = summary_array(
        call, summary, Axis("variable", derived.all_names), Axis("shock", scheme.parts), horizon
    )
    found.fields["fevd"] = derived.struct(found.arrays["fevd"])
    found.draws = summary.period_last
    keep_parameters(model, estimate.draws, scheme.shocks)

    if len(shocks := shown.get("shock", scheme.parts)) == 1:
        printed = printed_by_period(model, len(shown.get("variable", derived.all_names)))
        title = f"Share of the shock {call.long_name(shocks[0])} in the forecast error variance"
        layers = [*fan(call, "fevd"), line("fevd", model.central)]
    else:  # medians do not add up; means do, and are steadier than one rotation
        printed = ("Mean" if model.central == "Median" else "Point",)
        title = f"Shares of the forecast error variance ({printed[0]})"
        layers = [Layer("stack", "fevd", select={"statistic": printed})]
    selection = {**shown, "statistic": printed, "period": landmarks(horizon, 5)}
    found.tables.append(
        Table("fevd", "Shares of the forecast error variance, by period", "statistic", selection, "period")
    )
    found.charts.append(horizon_chart(model, "fevd", title, layers, shown, by_shock=False))
    present(derived)
