"""Paths after the sample: each draw's own, and their summary with the derived series beside them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from bvarlang.common.errors import counted, listed
from bvarlang.common.outcome import Axis
from bvarlang.common.records import dataclass
from bvarlang.interpreter.bands import coverages
from bvarlang.interpreter.derived.series import Derived
from bvarlang.interpreter.identification.scheme import Scheme
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.summaries import Statistic, reflects, summary_of
from bvarlang.numerics.dynamics import forecast_paths
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Estimate
from bvarlang.numerics.statistics.summary import EDGES, MEAN, POINT, Summary, summarise, with_edges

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
    derived: Derived
    estimate: Estimate
    label: str  # what messages call them
    keep: bool
    scheme: Scheme | None = None

    def summary(
        self, name: str, drawn: Statistic, at_point: Statistic, change: Change | None = None
    ) -> Summary:
        """The result `name`: of the variables' paths and the derived series, after any `change` to both."""
        model, estimate = self.derived.model, self.estimate
        statistic, point = self._reported(drawn, change), self._reported(at_point, change)
        summary = summary_of(model, estimate, statistic, self.label, self.keep, point, self.scheme)
        self._warn_of_missing_values(name, summary)
        if self.derived.are_linear or not reflects(model, self.scheme):
            return summary

        # Reflecting exp(y) itself would turn its skew round, and could take it below 0.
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
                    "as with the log of a negative number. "
                    "Its figures leave those out, and are NaN where none is left.",
                    each.position,
                )
