"""A scenario: the values that it imposes, the shocks that deliver them, and the paths that result."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from bvarlang.common.errors import BvarError
from bvarlang.common.records import dataclass
from bvarlang.interpreter.derived.series import Derived
from bvarlang.interpreter.identification.scheme import Scheme
from bvarlang.interpreter.model.future.paths import Imposed
from bvarlang.interpreter.model.specification import Specification
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.statistics.conditional import (
    Points,
    Undeliverable,
    closing_shocks,
    controlled_impact,
    with_shocks_added,
)
from bvarlang.numerics.statistics.filters import of_variable

Forecast = Callable[[Specification, np.ndarray, Parameters], Iterator[np.ndarray]]


@dataclass(frozen=True)
class Scenario:
    scheme: Scheme
    derived: Derived
    controlled: list[int] | None  # None: all shocks
    imposed: list[Imposed]  # on the variables, and on linear derived series
    future: np.ndarray
    usual_future: np.ndarray  # with the exogenous series as in the data, where the data have them

    @cached_property
    def _with_paths(self) -> Derived:
        return self.derived.only({each.name for each in self.imposed})

    @cached_property
    def points(self) -> Points:
        derived = self._with_paths
        cells = [(each.period, derived.all_names.index(each.name)) for each in self.imposed]
        periods, series = np.array(cells, dtype=int).reshape(-1, 2).T
        filters = [*map(of_variable, range(derived.model.sample.n)), *derived.filters.values()]
        return Points(periods, series, np.array([each.value for each in self.imposed]), filters)

    @property
    def shocks(self) -> tuple[str, ...]:
        names = self.scheme.shocks
        return names if self.controlled is None else tuple(names[at] for at in self.controlled)

    def check(self) -> None:
        """What can be told without an estimate."""
        if (controlled := self.controlled) is None:
            return
        variables = self.scheme.model.variables
        for at, each in enumerate(self.imposed):
            on_impact = each.period == 0 and each.name in variables
            if on_impact and all(
                self.scheme.cannot_move(shock, variables.index(each.name)) for shock in controlled
            ):
                raise self._undeliverable(at, "the identification holds that impact at 0")
            if at >= (available := len(controlled) * (each.period + 1)):
                raise self._undeliverable(
                    at, f"up to then there are {at + 1} values to meet, and shocks for {available}"
                )

    def conditioned(self, forecast: Forecast, parameters: Parameters) -> Iterator[np.ndarray]:
        """(draws, n) for each period: the forecast, moved so that it meets the paths."""
        paths = list(forecast(self.scheme.model, self.future, parameters))
        if not self.imposed:
            return iter(paths)
        impacts = self._impacts(parameters)
        shocks = self._closing_shocks(parameters, impacts, paths)
        return iter(with_shocks_added(parameters, impacts, shocks, np.stack(paths, axis=1)).swapaxes(0, 1))

    def needed_shocks(self, forecast: Forecast, parameters: Parameters) -> np.ndarray:
        """(draws, periods up to the last value, controlled shocks), each in its own date's deviations."""
        paths = list(forecast(self.scheme.model, self.future, parameters))
        return self._closing_shocks(parameters, self._impacts(parameters), paths)

    @cached_property
    def values(self) -> np.ndarray:
        """(periods, variables and derived series), with NaN for what is left free."""
        values = np.full((len(self.future), len(self.derived.all_names)), np.nan)
        for each in self.imposed:
            values[each.period, self.derived.all_names.index(each.name)] = each.value
        return values

    def rounded_off(self, _: Parameters, periods: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        """With the imposed values, which the paths equal already but for rounding."""
        for paths, imposed in zip(periods, self.values, strict=True):
            yield np.where(np.isnan(imposed), paths, imposed)

    def _impacts(self, parameters: Parameters) -> list[np.ndarray]:
        impacts: list[np.ndarray] = []
        previous = None
        for in_force in islice(self.scheme.model.ahead(parameters), self.points.reach):
            impacts.append(
                impacts[-1] if in_force is previous else controlled_impact(in_force, self.controlled)
            )
            previous = in_force
        return impacts

    def _closing_shocks(
        self, parameters: Parameters, impacts: list[np.ndarray], paths: list[np.ndarray]
    ) -> np.ndarray:
        points, first = self.points, self.scheme.model.window.stop
        free = np.stack(list(self._with_paths.beside_paths(parameters, paths[: points.reach], first)), axis=1)
        try:
            return closing_shocks(
                parameters, impacts, points, points.values - free[:, points.periods, points.series]
            )
        except Undeliverable as fault:
            raise self._undeliverable(fault.point, "they cannot move it apart from the other paths") from None

    def _undeliverable(self, point: int, why: str) -> BvarError:
        missed = self.imposed[point]
        value = f"{missed.name} in period {missed.period + 1}"
        if self.controlled is None:
            message = f"the data and the other paths already fix {value}"
            return BvarError(message, missed.position, "Leave that period out of its path, or of another.")
        message = (
            f"controlled_varexo = ({', '.join(self.shocks)}) cannot deliver the path of {value} "
            f"(line {missed.position.line}): {why}"
        )
        return self.scheme.model.call.fault(
            message, "Control more shocks, or impose less.", "controlled_varexo"
        )
