"""bvar_counterfactual: the rows after the sample, had only some of their shocks occurred."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bvarlang.errors import counted, listed
from bvarlang.interpreter.bands import band_edges
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.forecast import forecast_axes
from bvarlang.interpreter.commands.irf import budget
from bvarlang.interpreter.identification.choice import Scheme, choose_scheme
from bvarlang.interpreter.summaries import (
    fan,
    line,
    nest,
    struct,
    summary_array,
    summary_of,
)
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.statistics.structural import differenced, replayed
from bvarlang.numerics.statistics.summary import EDGES, LOWER, MEDIAN, POINT, UPPER
from bvarlang.outcome import Axis, Chart, Labelled, Layer, Table

_ROWS_BEFORE = 8  # that the chart shows


@dataclass(frozen=True)
class Replay:
    later: Sample
    before: np.ndarray  # the rows that differences reach back to
    dynamic: bool

    def path(self, parts: list[int], parameters: Parameters) -> Iterator[np.ndarray]:
        return differenced(replayed(parameters, self.later, parts, self.dynamic), self.before)


def prepare(call: Call) -> Job:
    scheme = choose_scheme(call)
    model, window, observed = scheme.model, scheme.model.window, scheme.model.observed
    if window.stop >= observed.span.stop:
        message = (
            "no rows follow the sample, which ends in "
            f"{observed.date(window.stop - 1)}, so none can be replayed"
        )
        raise call.fault(message, "End the sample earlier, with last_obs or nobs.")
    if not (kept := call.positions("only_shocks", scheme.parts, "a shock of the identification in force")):
        remedy = f"Name those to keep, as in only_shocks = ({scheme.shocks[0]})."
        raise call.fault("bvar_counterfactual needs the option only_shocks", remedy)
    if (steps := call.option("difference")) > window.stop - observed.span.start:
        raise call.fault(f"difference = {steps} reaches back before the data", "Lower it.", "difference")
    later = replace(window.over(window.stop, observed.span.stop), training=0).sample(call.lags, model.mean)
    replay = Replay(
        later,
        observed.series(window.stop - steps, window.stop) - model.mean,
        call.option("replay") == "dynamic",
    )
    call.found.facts["Replay"] = (
        f"{observed.dates(window.stop, observed.span.stop)}, {call.option('replay')}, with only "
        f"{listed(call.option('only_shocks'))}" + f"; changes over {counted(steps, 'period')}" * bool(steps)
    )
    keep = budget(scheme, 2, later.length)
    model.require_memory(model.sample.n * (steps + 5 * len(scheme.parts)))
    return partial(_run, scheme, replay, kept, keep, model.shown())


def _run(scheme: Scheme, replay: Replay, kept: list[int], keep: bool, shown: dict[str, Any]) -> None:
    model, call, found = scheme.model, scheme.model.call, scheme.model.call.found
    estimate, axes = scheme.identify(), forecast_axes(model, replay.later.length)
    actual = np.array(list(differenced(iter(replay.later.y), replay.before)))
    fields: dict[str, Any] = {}
    central, columns = POINT if model.central == "Point" else MEDIAN, {"observed": actual}
    for name, parts in (("expected", []), ("counterfactual", kept)):
        summary = summary_of(model, estimate, partial(replay.path, parts), "paths", keep)
        found.arrays[name] = summary_array(call, summary, *axes)
        fields[name], columns[name] = struct(found.arrays[name]), summary.values[central]
    columns.update(HPDinf=summary.values[LOWER], HPDsup=summary.values[UPPER])
    columns.update(zip(band_edges(call), summary.values[EDGES], strict=True))
    found.fields["counterfactual"] = {**fields, "observed": nest(actual.T.copy(), axes[:1])}
    found.draws = summary.period_last
    found.arrays["paths"] = Labelled(
        np.array(list(columns.values())).T, (*axes, Axis("path", tuple(columns)))
    )
    title = f"Observed, expected and counterfactual paths ({model.central}), with the last one's band"
    found.tables += [
        Table("paths", title, "path", {**shown, "path": ("observed", *fields, *band_edges(call))}),
        Table("counterfactual", "Counterfactual path", "statistic", printed=False),
        Table("expected", "Expected path", "statistic", printed=False),
    ]
    found.arrays["observed"] = _observed(scheme, len(replay.before))
    layers = (
        *fan(call, "counterfactual"),
        line("expected", model.central, "expected", "other"),
        line("counterfactual", model.central, "counterfactual"),
        Layer("line", "observed", "observed", role="data"),
    )
    title = f"With only {listed(call.option('only_shocks'), most=4)} shocks"
    title += f": changes over {counted(len(replay.before), 'period')}" * bool(len(replay.before))
    found.charts.append(Chart("counterfactual", title, "period", layers, ("variable",), shown))


def _observed(scheme: Scheme, steps: int) -> Labelled:
    model = scheme.model
    start, stop = max(model.window.stop - _ROWS_BEFORE, model.window.start), model.observed.span.stop
    earlier = model.observed.with_gaps(start - steps, stop - steps) if steps else model.mean
    values = model.observed.with_gaps(start, stop) - earlier
    return Labelled(values.T, (Axis("variable", model.variables), model.observed.axis(start, stop)))
