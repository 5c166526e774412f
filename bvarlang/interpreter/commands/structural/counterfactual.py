"""bvar_counterfactual: the rows after the sample, had only some of their shocks occurred."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bvarlang.common.errors import counted, listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Selection, Table
from bvarlang.common.records import dataclass
from bvarlang.interpreter.bands import band_edges, check_joint_bands, joint_outline, with_joint_bands
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.forecasting.future_paths import FuturePaths, forecast_axes
from bvarlang.interpreter.commands.structural.identified import budget
from bvarlang.interpreter.derived.presentation import present
from bvarlang.interpreter.derived.series import Derived, derived_paths
from bvarlang.interpreter.identification.choice import choose_scheme
from bvarlang.interpreter.identification.scheme import Scheme
from bvarlang.interpreter.model.combinations import COUNTERFACTUALS
from bvarlang.interpreter.summaries import fan, keep_parameters, line, summary_array
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.statistics.structural import differenced, replayed
from bvarlang.numerics.statistics.summary import EDGES, LOWER, MEAN, MEDIAN, POINT, UPPER

_ROWS_BEFORE = 8  # that the chart shows


@dataclass(frozen=True)
class Replay:
    derived: Derived
    later: Sample
    steps: int  # that differences reach back
    dynamic: bool

    def path(self, series: np.ndarray, parts: list[int], parameters: Parameters) -> Iterator[np.ndarray]:
        return replayed(parameters, series, self.later.deterministic, parts, self.dynamic)

    def changes(self, parameters: Parameters, periods: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        stop = self.derived.model.window.stop
        return differenced(periods, self.derived.history(parameters, stop - self.steps, stop).swapaxes(0, 1))

    def observed(self, point: Parameters, series: np.ndarray, start: int) -> np.ndarray:
        """(rows, series) from the row `start` to the last, with any gaps as the Point model fills them."""
        stop = self.derived.model.window.stop
        later = self.derived.beside_paths(point, series[:, self.later.lags :].swapaxes(0, 1), stop)
        rows = np.concatenate([self.derived.history(point, start - self.steps, stop)[0], *later])
        return rows[self.steps :] - rows[: -self.steps] if self.steps else rows


def prepare(call: Call) -> Job:
    scheme = choose_scheme(call)
    model, window, observed = scheme.model, scheme.model.window, scheme.model.observed
    model.require(COUNTERFACTUALS)
    if window.stop >= observed.span.stop:
        message = (
            "no observations follow the sample, which ends in "
            f"{observed.date(window.stop - 1)}, so none can be replayed"
        )
        raise call.fault(message, "End the sample earlier, with last_obs or nobs.")
    if not (
        kept := call.positions("only_shocks", scheme.parts, "a shock of the identification scheme in force")
    ):
        remedy = f"Name those to keep, as in only_shocks = ({scheme.shocks[0]})."
        raise call.fault("bvar_counterfactual needs the option only_shocks", remedy)
    if (steps := call.option("difference")) > window.stop - observed.span.start:
        raise call.fault(f"difference = {steps} reaches back before the data", "Lower it.", "difference")
    if steps > len(model.sample.series):  # what lies before the sample must be in the data
        observed.series(window.stop - steps, window.stop - len(model.sample.series))
    later = replace(window.over(window.stop, observed.span.stop), training=0).sample(call.lags, model.mean)
    derived = derived_paths(model, window.stop - steps)
    _require_whole_periods(derived, steps)
    derived.say_how_lags_count()
    call.found.facts["Replay"] = (
        f"{observed.dates(window.stop, observed.span.stop)}, {call.option('replay')}, with only "
        f"{listed(call.option('only_shocks'))}{_changes(steps, '; ')}"
    )
    keep = budget(derived, 2, later.length)
    check_joint_bands(call, keep)
    own_rows = len(later.series) if later.gaps or model.sample.gaps else 0
    model.require_memory(len(derived.all_names) * (steps + own_rows + 5 * len(scheme.parts)))
    replay = Replay(derived, later, steps, call.option("replay") == "dynamic")
    return partial(_run, scheme, replay, kept, keep, model.shown((), derived.names))


def _require_whole_periods(derived: Derived, steps: int) -> None:
    for name in derived.names:
        if steps % (span := derived.span(name)):
            own, model = derived.calendar(name).frequency, derived.calendar_of_span(1).frequency
            raise derived.model.call.fault(
                f"the derived series {name} is {own.adjective}, so it has no change over "
                f"{counted(steps, model.noun)}",
                f"Set difference to a multiple of {span}, or take {name} out of bvar_derived.",
                "difference",
            )


def _changes(steps: int, joint: str) -> str:
    return f"{joint}changes over {counted(steps, 'period')}" if steps else ""


def _run(scheme: Scheme, replay: Replay, kept: list[int], keep: bool, shown: Selection) -> None:
    model, call, found = scheme.model, scheme.model.call, scheme.model.call.found
    estimate, axes = scheme.identify(), forecast_axes(replay.derived, replay.later.length)
    drawn, at_point = (model.later_series(each, replay.later) for each in (estimate.draws, estimate.point))
    start = max(model.window.stop - _ROWS_BEFORE, model.window.start)
    observed = replay.observed(estimate.point, at_point, start)
    found.arrays["observed"] = Labelled(
        observed.T, (axes[0], model.observed.axis(start, start + len(observed)))
    )
    actual, paths = (
        observed[-replay.later.length :],
        FuturePaths(replay.derived, estimate, "paths", keep, scheme),
    )
    fields: dict[str, object] = {}
    central, columns = POINT if model.central == "Point" else MEDIAN, {"observed": actual}
    is_condition = np.isin(replay.derived.all_names, replay.derived.probabilities)  # it leads with its mean
    errors = [np.zeros_like(actual)]
    for name, parts in (("expected", []), ("counterfactual", kept)):
        summary = paths.summary(
            name, partial(replay.path, drawn, parts), partial(replay.path, at_point, parts), replay.changes
        )
        found.arrays[name] = with_joint_bands(call, summary_array(call, summary, *axes), summary.period_last)
        fields[name], columns[name] = (
            replay.derived.struct(found.arrays[name]),
            np.where(is_condition, summary.values[MEAN], summary.values[central]),
        )
        assert summary.errors is not None
        errors.append(np.where(is_condition, summary.errors[MEAN], summary.errors[central]))
    assert summary.errors is not None
    errors += [summary.errors[LOWER], summary.errors[UPPER], *summary.errors[EDGES]]
    printed = (*columns, *band_edges(call))
    columns.update(HPDinf=summary.values[LOWER], HPDsup=summary.values[UPPER])
    columns.update(zip(band_edges(call), summary.values[EDGES], strict=True))
    seen = Labelled(actual.T[..., None].copy(), (*axes, Axis("statistic", ("observed",))))
    found.fields["counterfactual"] = {**fields, **replay.derived.struct(seen)}
    found.draws = summary.period_last
    keep_parameters(model, estimate.draws, scheme.shocks)
    found.arrays["paths"] = Labelled(
        np.array(list(columns.values())).T, (*axes, Axis("path", tuple(columns))), np.array(errors).T
    )
    title = f"Observed, expected and counterfactual paths ({model.central}), with the last one's band"
    has_gaps = replay.later.gaps or model.sample.gaps
    note = "Missing values (gaps) in the observed path are estimated, at Point." if has_gaps else ""
    found.tables += [
        Table("paths", title, "path", {**shown, "path": printed}, note=note),
        Table("counterfactual", "Counterfactual path", "statistic", printed=False),
        Table("expected", "Expected path", "statistic", printed=False),
    ]
    layers = (
        *fan(call, "counterfactual"),
        *joint_outline(call, "counterfactual"),
        line("expected", model.central, "expected", "other"),
        line("counterfactual", model.central, "counterfactual"),
        Layer("line", "observed", "observed, gaps estimated" if has_gaps else "observed", role="data"),
    )
    title = f"With only {listed(call.option('only_shocks'), most=4)} shocks{_changes(replay.steps, ': ')}"
    found.charts.append(Chart("counterfactual", title, "period", layers, ("variable",), shown))
    present(replay.derived)
