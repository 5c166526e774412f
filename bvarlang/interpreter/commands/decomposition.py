"""bvar_shock_decomposition: the sample, split into its causes."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from bvarlang.errors import listed
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.irf import budget
from bvarlang.interpreter.identification.choice import Scheme, choose_scheme
from bvarlang.interpreter.summaries import struct, summary_array, summary_of
from bvarlang.numerics.statistics.structural import historical_decomposition
from bvarlang.numerics.statistics.summary import POINT
from bvarlang.outcome import Axis, Chart, Labelled, Layer, Table

_BASELINE = "baseline"
_PERIODS_PRINTED = 4


def prepare(call: Call) -> Job:
    scheme = choose_scheme(call)
    model = scheme.model
    parts = (*scheme.parts, *model.observed.exogenous, _BASELINE)
    if twice := sorted({name for name in parts if parts.count(name) > 1}):
        message = f"two parts of the decomposition would be named {listed(twice)}"
        raise call.fault(message, "Rename the shock, or the series in a bvar_data block.")
    keep = budget(scheme, len(parts), model.sample.length)
    return partial(_run, scheme, parts, keep, model.shown(scheme.shocks))


def _run(scheme: Scheme, parts: tuple[str, ...], keep: bool, shown: dict[str, Any]) -> None:
    model, call, found = scheme.model, scheme.model.call, scheme.model.call.found
    statistic = partial(historical_decomposition, sample=model.sample, with_rest=scheme.has_rest)
    summary = summary_of(model, scheme.identify(), statistic, "contributions", keep)
    variable, period = (
        Axis("variable", model.variables),
        model.observed.axis(model.window.start, model.window.stop),
    )
    found.arrays["shock_decomposition"] = summary_array(call, summary, variable, Axis("part", parts), period)
    found.fields["shock_decomposition"] = struct(found.arrays["shock_decomposition"])
    found.draws = summary.period_last
    baseline = summary.values[POINT, :, -1]
    if not np.allclose(
        summary.values[POINT].sum(axis=1), model.sample.y, 1e-6, 1e-6 * model.sample.y.std(axis=0)
    ):
        call.warn(
            "the Point model is so explosive that rounding keeps its parts from adding up. Set bvar_stable."
        )
    found.arrays["departure"] = Labelled((model.sample.y - baseline).T, (variable, period))
    panels = {axis: labels for axis, labels in shown.items() if axis == "variable"}
    selection = {**panels, "statistic": ("Point",), "period": period.labels[-_PERIODS_PRINTED:]}
    title = "Contributions in the last periods; they add up to the data"
    found.tables.append(Table("shock_decomposition", title, "statistic", selection, "period"))
    layers = (
        Layer("stack", "shock_decomposition", select={"statistic": ("Point",), "part": parts[:-1]}),
        Layer("line", "departure", "data less baseline", role="data"),
    )
    chart = Chart(
        "decomposition",
        "Historical decomposition (Point)",
        "period",
        layers,
        ("variable",),
        panels,
        zero_line=True,
    )
    found.charts.append(chart)
