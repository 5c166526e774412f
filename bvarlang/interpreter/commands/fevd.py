"""bvar_fevd: each shock's share of the forecast error variance."""

from __future__ import annotations

from functools import partial
from typing import Any

from bvarlang.errors import listed
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.irf import budget, response_horizon
from bvarlang.interpreter.identification.choice import Scheme, choose_scheme
from bvarlang.interpreter.summaries import (
    landmarks,
    struct,
    summary_array,
    summary_of,
)
from bvarlang.numerics.statistics.structural import variance_shares
from bvarlang.outcome import Axis, Chart, Layer, Table, numbered


def prepare(call: Call) -> Job:
    periods, scheme = response_horizon(call), choose_scheme(call)
    if summed := call.state.settings.get("cumulate"):
        call.notice(f"cumulate bears on responses only: these shares are of {listed(summed)} as in the data")
    keep = budget(scheme, len(scheme.parts) + scheme.model.sample.n, periods, "irf")
    return partial(_run, scheme, periods, keep, scheme.model.shown(scheme.shocks))


def adding_statistic(scheme: Scheme) -> str:
    """What a stack shows. Medians do not add up; means do, and are steadier than one rotation."""
    return "Mean" if scheme.model.central == "Median" else "Point"


def _run(scheme: Scheme, periods: int, keep: bool, shown: dict[str, Any]) -> None:
    model, call, found = scheme.model, scheme.model.call, scheme.model.call.found
    statistic = partial(variance_shares, periods=periods, with_rest=scheme.has_rest)
    summary = summary_of(model, scheme.identify(), statistic, "shares", keep, within=(0, 1))
    horizon = numbered("period", range(1, periods + 1))
    found.arrays["fevd"] = summary_array(
        call,
        summary,
        Axis("variable", model.variables),
        Axis("shock", scheme.parts),
        horizon,
    )
    found.fields["fevd"] = struct(found.arrays["fevd"])
    found.draws = summary.period_last
    adding = {"statistic": (adding_statistic(scheme),)}
    selection = {**shown, **adding, "period": landmarks(horizon, 5)}
    found.tables.append(
        Table("fevd", "Shares of the forecast error variance, by period", "statistic", selection, "period")
    )
    title = f"Shares of the forecast error variance ({adding_statistic(scheme)})"
    panels = {axis: labels for axis, labels in shown.items() if axis == "variable"}
    layers = (Layer("stack", "fevd", select=adding),)
    found.charts.append(Chart("fevd", title, "period", layers, ("variable",), panels, "period"))
