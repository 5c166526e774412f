"""What all forecasts share: simulating each draw's path, summarising the paths and showing history."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from bvarlang.common.errors import counted, listed
from bvarlang.common.outcome import Axis, Labelled, Layer, concatenated
from bvarlang.common.records import dataclass
from bvarlang.interpreter.bands import coverages, joint_bands, with_statistics
from bvarlang.interpreter.derived.series import Derived
from bvarlang.interpreter.identification.scheme import Scheme
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.summaries import Statistic, described, reflects, summary_of
from bvarlang.numerics.dynamics import forecast_paths
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Estimate
from bvarlang.numerics.statistics.summary import EDGES, MEAN, POINT, Summary, summarise, with_edges

_FEWEST_ROWS = 16  # of history in a graph
_FEWEST_PERIODS = 10  # likewise, for a series of a lower frequency

Change = Callable[[Parameters, Iterator[np.ndarray]], Iterator[np.ndarray]]


def with_shocks(model: Specification, future: np.ndarray, draws: Parameters) -> Iterator[np.ndarray]:
    rng = model.sampling.stream.generator("future shocks")
    return forecast_paths(draws, draws.last_lags(model.sample), future, model.ahead(draws), rng)


def without_shocks(model: Specification, future: np.ndarray, parameters: Parameters) -> Iterator[np.ndarray]:
    return forecast_paths(parameters, parameters.last_lags(model.sample), future, model.ahead(parameters))


def forecast_axes(derived: Derived, horizon: int) -> tuple[Axis, Axis]:
    stop = derived.model.window.stop
    return Axis("variable", derived.all_names), derived.model.observed.axis(stop, stop + horizon)


@dataclass(frozen=True)
class FuturePaths:
    """Summarises paths of the variables, together with the derived series that they imply."""

    derived: Derived
    estimate: Estimate
    label: str  # what messages call them
    keep: bool  # whether the single draws are kept
    scheme: Scheme | None = None

    def summary(
        self, name: str, drawn: Statistic, at_point: Statistic, change: Change | None = None
    ) -> Summary:
        """Summarise the result called `name`. `change` is applied to the variables and derived series."""
        model, estimate = self.derived.model, self.estimate
        statistic, point = self._reported(drawn, change), self._reported(at_point, change)
        summary = summary_of(model, estimate, statistic, self.label, self.keep, point, self.scheme)
        self._warn_of_missing_values(name, summary)
        if self.derived.are_linear or not reflects(model, self.scheme):
            return summary

        # Hall's bands reflect the variables. Reflecting exp(y) would reverse its skew, and might pass 0.
        def mirrored(draws: Parameters) -> Iterator[np.ndarray]:
            pairs = zip(at_point(estimate.point), drawn(draws), strict=True)
            return (centre + (centre - values) for centre, values in pairs)

        paths = self._reported(mirrored, change)(estimate.draws)
        edges = summarise(paths, point(estimate.point), coverages(model.call), keep=False).values[EDGES]
        return replace(summary, values=with_edges(summary.values, edges))

    def _reported(self, variables: Statistic, change: Change | None) -> Statistic:
        def statistic(parameters: Parameters) -> Iterator[np.ndarray]:
            paths = self.derived.beside_paths(
                parameters, variables(parameters), self.derived.model.window.stop
            )
            return change(parameters, paths) if change else paths

        return statistic

    def _warn_of_missing_values(self, name: str, summary: Summary) -> None:
        n, call = self.derived.model.sample.n, self.derived.model.call
        at_point, stop = np.isfinite(summary.values[POINT]), self.derived.model.window.stop
        for at, each in enumerate(self.derived.series, n):
            ends = self.derived.period_ends(each.term.span, stop, stop + len(at_point)) - stop
            lacking = summary.left_out[:, at]
            if each.term.span > 1:  # no draw has a value in the other rows
                values = summary.values[MEAN, None] if summary.draws is None else summary.draws
                lacking = ~np.isfinite(values[:, ends, at]).all(axis=1)
            draws = int((lacking & ~summary.left_out[:, :n].any(axis=1)).sum())
            where = [f"in {draws:,} of {counted(len(summary.left_out), 'draw')}"] if draws else []
            if (at_point[ends, :n].all(axis=1) & ~at_point[ends, at]).any():
                where.append("at Point")
            if where:
                call.warn(
                    f"in {name}, the derived series {each.name} has no finite value {listed(where)}, "
                    "as happens with the log of a negative number. "
                    "Those values are left out of its figures. A figure with no value left is NaN.",
                    each.position,
                )


def add_forecast(
    derived: Derived, estimate: Estimate, name: str, forecast: Labelled, draws: np.ndarray | None = None
) -> Labelled:
    """Add the array `name`, which holds the estimates of any unpublished values and then the forecast.

    The array `name_fan` starts one period earlier, so that the fan chart opens from the data.
    Returns the forecast with any joint bands,
    which come from its `draws` (draws, variables, periods).
    """
    model, (variable, period, _) = derived.model, forecast.axes
    start, stop = model.window.stop - model.edge_rows - 1, model.window.stop
    drawn, point = (derived.history(each, start, stop) for each in (estimate.draws, estimate.point))
    before = described(model.call, drawn, point, variable, model.observed.axis(start, stop))
    joint = joint_bands(model.call, draws, forecast)
    forecast = with_statistics(forecast, joint)
    before = with_statistics(before, dict.fromkeys(joint, np.full((2, *before.values.shape[:-1]), np.nan)))
    whole = concatenated([before, forecast], model.observed.axis(start, stop + len(period.labels)))
    model.call.found.arrays[name] = whole.select({"period": whole.axis("period").labels[1:]})
    model.call.found.arrays[f"{name}_fan"] = whole
    return forecast


def edge_note(model: Specification) -> str:
    if not model.edge_rows:
        return ""
    last = model.observed.date(model.window.stop - 1)
    return f"Up to {last} these are the data, with estimates of the values that are not yet published."


def history_layers(derived: Derived, estimate: Estimate, horizon: int) -> list[Layer]:
    """The layers of a graph that show the end of the sample, and any data that follow it."""
    model, stop = derived.model, derived.model.window.stop

    def rows(first: int, last: int) -> Labelled:
        axes = (Axis("variable", derived.all_names), model.observed.axis(first, last))
        return Labelled(derived.history(estimate.point, first, last)[0].T, axes)

    arrays, edge = model.call.found.arrays, stop - model.edge_rows
    arrays["history"] = rows(max(model.window.start, edge - max(_FEWEST_ROWS, 2 * horizon)), edge)
    for span in {derived.span(name) for name in derived.names} - {1}:  # their graphs reach further back
        first = max(model.window.start, edge - _FEWEST_PERIODS * span)
        arrays[f"history_{derived.calendar_of_span(span).adjective}"] = derived.by_period(
            rows(first, edge), span
        )
    label = "data and estimated missing values" if model.sample.gaps else "data"
    layers = [Layer("line", "history", label, role="data")]
    actual = rows(stop, stop + horizon)
    if np.isfinite(actual.values[: model.sample.n]).any():
        arrays["actual"] = actual
        layers.append(Layer("points", "actual", "held out", role="data"))
    return layers
