"""bvar_shock_decomposition: the sample, split into its causes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import tee

import numpy as np

from bvarlang.common.errors import counted, listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Selection, Table
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.structural.identified import budget
from bvarlang.interpreter.derived.presentation import present
from bvarlang.interpreter.derived.series import Derived, derived_responses
from bvarlang.interpreter.identification.choice import choose_scheme
from bvarlang.interpreter.identification.scheme import Scheme
from bvarlang.interpreter.model.combinations import DECOMPOSITIONS
from bvarlang.interpreter.summaries import keep_parameters, summary_array, summary_of
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.statistics.structural import historical_decomposition
from bvarlang.numerics.statistics.summary import POINT

_BASELINE = "baseline"
_PERIODS_PRINTED = 4


def prepare(call: Call) -> Job:
    scheme = choose_scheme(call)
    model = scheme.model
    model.require(DECOMPOSITIONS)
    parts = (*scheme.parts, *model.observed.exogenous, _BASELINE)
    if twice := sorted({name for name in parts if parts.count(name) > 1}):
        message = f"two parts of the decomposition would be named {listed(twice)}"
        raise call.fault(message, "Rename the shock, or the series in a bvar_data block.")
    derived = derived_responses(model)
    derived.require_history(None)
    keep = budget(derived, len(parts), model.sample.length)
    return partial(_run, scheme, derived, parts, keep, model.shown(scheme.shocks, derived.names))


def _contributions(derived: Derived, with_rest: bool, parameters: Parameters) -> Iterator[np.ndarray]:
    """A derived series' baseline also holds its known terms, and all that it takes from before the sample."""
    periods = historical_decomposition(parameters, derived.model.sample, with_rest)
    if not derived.series:
        return periods
    one, other, own = tee(periods, 3)
    causes = derived.beside_responses(values[:, :-1] for values in one)
    # The months of a quarter that straddles the sample's start need not make its published figure.
    totals = derived.beside_history(parameters, (values.sum(axis=1) for values in other))
    return map(_with_baseline, own, causes, totals)


def _with_baseline(of_variables: np.ndarray, causes: np.ndarray, total: np.ndarray) -> np.ndarray:
    baseline = total - causes.sum(axis=1)
    baseline[:, : of_variables.shape[2]] = of_variables[:, -1]
    return np.concatenate([causes, baseline[:, None]], axis=1)


def _run(scheme: Scheme, derived: Derived, parts: tuple[str, ...], keep: bool, shown: Selection) -> None:
    model, call, found = scheme.model, scheme.model.call, scheme.model.call.found
    estimate, statistic = scheme.identify(), partial(_contributions, derived, scheme.has_rest)
    summary = summary_of(model, estimate, statistic, "contributions", keep, scheme=scheme)
    variable = Axis("variable", derived.all_names)
    period = model.observed.axis(model.window.start, model.window.stop)
    found.arrays["shock_decomposition"] = summary_array(call, summary, variable, Axis("part", parts), period)
    found.fields["shock_decomposition"] = derived.struct(found.arrays["shock_decomposition"])
    found.draws = summary.period_last
    keep_parameters(model, estimate.draws, scheme.shocks)

    data = derived.history(estimate.point, model.window.start, model.window.stop)[0]
    for name, values in zip(derived.all_names, data.T, strict=True):
        if lacking := int(np.isnan(values[derived.ends_on(derived.span(name), period)]).sum()):
            call.notice(
                f"{name} has no baseline in {counted(lacking, 'row')}: the data lack the lags that it needs"
            )
    n, at_point = model.sample.n, summary.values[POINT]
    if not np.allclose(at_point.sum(axis=1)[:, :n], data[:, :n], 1e-6, 1e-6 * data[:, :n].std(axis=0)):
        call.warn(
            "the Point model is so explosive that rounding keeps its parts from adding up. Set bvar_stable."
        )
    found.arrays["departure"] = Labelled((data - at_point[:, -1]).T, (variable, period))
    panels = {axis: labels for axis, labels in shown.items() if axis == "variable"}
    selection = {**panels, "statistic": ("Point",), "period": period.labels[-_PERIODS_PRINTED:]}
    title = "Contributions to each variable in the last periods; they add up to the data"
    found.tables.append(Table("shock_decomposition", title, "statistic", selection, "period"))
    layers = (
        Layer("stack", "shock_decomposition", select={"statistic": ("Point",), "part": parts[:-1]}),
        Layer("line", "departure", "data less baseline", role="data"),
    )
    title = "Historical decomposition (Point)"
    found.charts.append(
        Chart("decomposition", title, "period", layers, ("variable",), panels, zero_line=True)
    )
    present(derived)
