"""A scenario: each draw's forecast and missing values, revised so that they meet the conditions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain, islice
from typing import TYPE_CHECKING

import numpy as np

from bvarlang.common.errors import BvarError
from bvarlang.common.records import dataclass
from bvarlang.interpreter.commands.forecasting.conditions import PathCondition
from bvarlang.interpreter.commands.forecasting.future_paths import with_shocks, without_shocks
from bvarlang.interpreter.derived.series import Derived
from bvarlang.interpreter.identification.scheme import Scheme
from bvarlang.interpreter.model.future.exogenous import future_deterministic
from bvarlang.interpreter.model.future.path_values import Value
from bvarlang.interpreter.model.future.paths import UNBOUNDED, Imposed
from bvarlang.interpreter.model.specification import Specification
from bvarlang.numerics.gaps.pattern import MISSING
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, in_parallel, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sampler.settings import Report, unreported
from bvarlang.numerics.statistics import conditional
from bvarlang.numerics.statistics.conditional import Closing, Figures, Loadings

if TYPE_CHECKING:
    from bvarlang.numerics.gaps.given_draw import MissingValues

_OPERATIONS_A_SECOND = 1e10  # roughly, of one core


@dataclass(frozen=True, eq=False)
class Outlook:
    """The draws with their missing values, and their paths after the sample."""

    parameters: Parameters
    paths: np.ndarray  # (draws, periods, n)
    # The further shocks that a scenario needed, in standard deviations. They are kept for Point alone.
    shocks: np.ndarray | None = None  # (periods, controlled shocks)
    revision: float = 0.0  # the length of those that revised the missing values

    def periods(self, _: Parameters | None = None) -> Iterator[np.ndarray]:
        return iter(self.paths.swapaxes(0, 1))


@dataclass(frozen=True, eq=False)
class _Stage:
    """Conditions that are met jointly: those with a value first, and then those with bounds alone."""

    conditions: list[PathCondition]
    figures: Figures
    revises_the_past: bool

    @property
    def with_values(self) -> list[PathCondition]:
        return [each for each in self.conditions if each.imposed.value]

    @property
    def bounds(self) -> np.ndarray:
        """(2, conditions with bounds alone)."""
        return np.array([each.imposed.bounds for each in self.conditions[len(self.with_values) :]]).T


@dataclass(frozen=True, eq=False)
class Scenario:
    scheme: Scheme
    controlled: list[int] | None  # None stands for all shocks
    conditions: list[PathCondition]  # on the variables and linear derived series, in order of time
    figures: Derived  # the derived series that hold their figures
    exogenous: list[Imposed]
    horizon: int

    @property
    def model(self) -> Specification:
        return self.scheme.model

    @property
    def shocks(self) -> tuple[str, ...]:
        names = self.scheme.shocks
        return names if self.controlled is None else tuple(names[at] for at in self.controlled)

    @property
    def reach(self) -> int:
        """The number of future periods up to the last condition."""
        return max([0, *(each.period + 1 for each in self.conditions)])

    @cached_property
    def _future(self) -> np.ndarray:
        return future_deterministic(self.model, self.horizon, self.exogenous)

    @cached_property
    def _usual_future(self) -> np.ndarray:
        """With the exogenous series as in the data, where the data have them."""
        return future_deterministic(self.model, self.horizon, self.exogenous, data_first=True)

    @cached_property
    def _exogenous_errors(self) -> np.ndarray:
        """(uncertain values, periods, m): how one standard error in each changes the regressors."""
        changes = []
        for each in (each for each in self.exogenous if each.stderr and each.value):
            assert each.value
            up, down = (
                future_deterministic(self.model, self.horizon, [*self.exogenous, replace(each, value=value)])
                for value in (Value(each.value.number + sign * each.stderr) for sign in (1, -1))
            )
            if not np.allclose(up - self._future, self._future - down, 0, 1e-8 * np.abs(up).max(axis=0)):
                message = (
                    f"the path of {each.name} cannot have a stderr: another exogenous series depends on it"
                )
                raise BvarError(f"{message} nonlinearly", each.position, "Compare several scenarios instead.")
            changes.append(up - self._future)
        return np.array(changes)

    @cached_property
    def _stages(self) -> list[_Stage]:
        """A path is news about the missing values, unless controlled shocks deliver it as a policy would."""
        groups = [(self.conditions, True)]
        if self.controlled is not None:
            past = [each for each in self.conditions if each.period < 0]
            groups = [(past, True), (self.conditions[len(past) :], False)]
        stages = []
        for group, is_news in groups:
            if ordered := sorted(group, key=lambda each: not each.imposed.value):
                periods = np.array([each.period for each in ordered])
                figures = Figures(periods, [each.filter for each in ordered], self.model.sample)
                stages.append(_Stage(ordered, figures, is_news and figures.touch_missing_values))
        return stages

    @cached_property
    def _missing(self) -> MissingValues:
        from bvarlang.numerics.gaps.given_draw import MissingValues

        return MissingValues(self.model.sample)

    def check(self) -> None:
        """Raise the faults that need no estimate."""
        self._usual_future, self._future, self._exogenous_errors  # noqa: B018
        if (controlled := self.controlled) is None:
            return
        variables = self.model.variables
        values = [each for each in self.conditions if each.imposed.value and each.period >= 0]
        for at, each in enumerate(values):
            on_impact = each.period == 0 and each.figure in variables
            if on_impact and all(
                self.scheme.cannot_move(shock, variables.index(each.figure)) for shock in controlled
            ):
                raise self._undeliverable(each.imposed, "the identification scheme holds that impact at 0")
            if at >= (available := len(controlled) * (each.period + 1)):
                why = f"up to then there are {at + 1} values to meet, and shocks for {available}"
                raise self._undeliverable(each.imposed, why)

    def seconds(self) -> float:
        """A rough estimate of the time that the draws take, which grows with the cube of a path's length."""
        count, shocks = len(self.conditions), self.reach * len(self.shocks)
        bounded = sum(not each.imposed.value for each in self.conditions)
        operations = 6 * count**2 * shocks + 30 * bounded**3 + count * shocks * self.model.sample.k
        speed = _OPERATIONS_A_SECOND * min(max(count / 300, 1), 3)  # large matrices are factored faster
        return self.model.sampling.draws * operations / speed

    def baseline(self, parameters: Parameters, drawn: bool) -> Outlook:
        """Draws have future shocks, and Point has none."""
        return self._free(parameters, self._usual_future, drawn)

    def _free(self, parameters: Parameters, future: np.ndarray, drawn: bool) -> Outlook:
        periods = (with_shocks if drawn else without_shocks)(self.model, future, parameters)
        return Outlook(parameters, np.stack(list(periods), axis=1))

    def conditioned(self, baseline: Outlook, drawn: bool, report: Report = unreported) -> Outlook:
        outlook = baseline
        if not np.array_equal(self._future, self._usual_future):
            outlook = self._free(baseline.parameters, self._future, drawn)
        own_shocks = outlook
        if drawn and len(self._exogenous_errors):
            outlook = self._with_exogenous_errors(outlook)
        for stage in self._stages:
            targets = self._targets(stage.with_values, baseline, drawn)
            try:
                outlook = self._meeting(stage, outlook, targets, own_shocks if drawn else None, report)
            except conditional.Unattainable as fault:
                raise self._unattainable(stage.conditions[fault.figure].imposed, fault) from None
        paths = self.rounded_off(outlook.parameters, outlook.periods())
        return replace(outlook, paths=np.stack(list(paths), axis=1))

    def values_of(self, conditions: Sequence[PathCondition], outlook: Outlook) -> np.ndarray:
        """(draws, conditions): the figures that they are about."""
        parameters, model = outlook.parameters, self.model
        first = min([0, *(each.period for each in conditions)])
        past = list(parameters.series(model.sample, slice(first, None)).swapaxes(0, 1)) if first else []
        periods = chain(past, islice(outlook.periods(), self.reach))
        values = np.empty((len(parameters), len(conditions)))
        columns = np.array([self.figures.all_names.index(each.figure) for each in conditions], dtype=int)
        ends = np.array([each.period for each in conditions])
        for period, row in enumerate(
            self.figures.beside_paths(parameters, periods, model.window.stop + first), first
        ):
            values[:, ends == period] = row[:, columns[ends == period]]
        return values - [each.offset for each in conditions]

    def rounded_off(
        self, _: Parameters, periods: Iterator[np.ndarray], names: Sequence[str] = ()
    ) -> Iterator[np.ndarray]:
        """The paths with the imposed values and bounds, which they meet already but for rounding.

        The columns are the variables, unless `names` says otherwise.
        """
        names = names or self.model.variables
        lower, upper = (np.full((self.horizon, len(names)), bound) for bound in UNBOUNDED)
        for each in self.conditions:
            if each.period >= 0 and each.figure in names:
                cell, value = (each.period, names.index(each.figure)), each.imposed.value
                is_fixed = value and each.imposed.is_certain
                lower[cell], upper[cell] = (value.number,) * 2 if value and is_fixed else each.imposed.bounds
        return (np.clip(*each) for each in zip(periods, lower, upper, strict=True))

    def _with_exogenous_errors(self, outlook: Outlook) -> Outlook:
        parameters, errors = outlook.parameters, self._exogenous_errors
        noise = self.model.sampling.stream.generator("uncertain exogenous paths")
        sizes = noise.standard_normal((len(parameters), len(errors)))
        residuals = (
            ((sizes @ changes)[:, None] @ in_force.deterministic_coefficients)[:, 0]
            for changes, in_force in zip(errors.swapaxes(0, 1), self.model.ahead(parameters), strict=False)
        )
        change = conditional.path_changes(
            parameters, self.model.ahead(parameters), residuals, None, self.horizon
        )
        return replace(outlook, paths=outlook.paths + change)

    def _targets(self, conditions: list[PathCondition], baseline: Outlook, drawn: bool) -> np.ndarray:
        """(draws, conditions): the value that each draw imposes."""
        imposed = [each.imposed for each in conditions]
        values = [each.value for each in imposed if each.value]
        targets = np.tile([each.number for each in values], (len(baseline.paths), 1))
        if any(factors := [each.of_baseline for each in values]):
            targets += np.where(factors, self.values_of(conditions, baseline), 0) * factors
        for at, each in enumerate(imposed):
            low, high = each.bounds
            if each.stderr and drawn:
                from bvarlang.numerics.truncated_normal import quantile

                name = f"{conditions[at].figure} {each.period}"
                uniform = (
                    self.model.sampling.stream.branch("uncertain paths").generator(name).random(len(targets))
                )
                room = ((bound - targets[:, at]) / each.stderr for bound in each.bounds)
                targets[:, at] += each.stderr * quantile(next(room), next(room), uniform)
            elif ((targets[:, at] < low) | (targets[:, at] > high)).any():
                message = (
                    f"the bounds of {each.name}, [{low:g}, {high:g}], contradict its value of {each.value} "
                    f"in {each.when} in some draws"
                )
                raise BvarError(message, each.position, "Give the path as numbers, or leave out the bounds.")
        return targets

    def _ahead(self, parameters: Parameters, periods: int) -> list[tuple[Parameters, np.ndarray]]:
        """The parameters of the first future periods, each with the impact of the controlled shocks."""
        ahead: list[tuple[Parameters, np.ndarray]] = []
        for in_force in islice(self.model.ahead(parameters), periods):
            is_same = ahead and in_force is ahead[-1][0]
            ahead.append(
                ahead[-1] if is_same else (in_force, conditional.controlled_impact(in_force, self.controlled))
            )
        return ahead

    def _meeting(
        self, stage: _Stage, outlook: Outlook, targets: np.ndarray, free: Outlook | None, report: Report
    ) -> Outlook:
        """The outlook that meets one stage's conditions. `free` has the draws' shocks. Point has none."""
        parameters, sample, figures = outlook.parameters, self.model.sample, stage.figures
        ahead, fixed = self._ahead(parameters, figures.reach), targets.shape[1]
        now = self.values_of(stage.conditions, outlook)
        missing = self._missing if stage.revises_the_past else None
        own = np.zeros((len(parameters), 0))
        if free and len(figures) > fixed:
            behind = conditional.shocks_behind(free.parameters, sample, self._future, free.paths, ahead)
            own = np.hstack([own, *behind])

        def close(block: slice) -> tuple[np.ndarray, np.ndarray | None, float]:
            draws = parameters[block]
            in_force = [(each.lag_coefficients[block], impact[block]) for each, impact in ahead]
            loadings = Loadings(figures, draws, in_force, missing)
            closing = Closing(loadings.matrix, figures.sizes(draws), targets[block] - now[block, :fixed])
            shocks = closing.for_values
            if len(figures) > fixed:
                below, above = stage.bounds[:, None] - now[block, fixed:]
                rng = self.model.sampling.stream.branch(f"bounds {figures.reach}").generator(block.start)
                shocks = (
                    closing.drawn_within(below, above, np.hstack([loadings.own_noise(), own[block]]), rng)
                    if free
                    else closing.smallest_within(below, above)
                )
            changes = loadings.missing_changes(shocks) if loadings.past else None
            return shocks[:, loadings.past :], changes, float(np.linalg.norm(shocks[0, : loadings.past]))

        numbers = len(figures) * sample.n * (figures.reach + figures.rows_back + sample.lags)
        numbers += len(sample.series) * sample.n * (sample.lags + 1) * bool(missing)
        blocks, parts = slices(len(parameters), NUMBERS_IN_MEMORY // numbers), []
        for part in (map if missing else in_parallel)(close, blocks):
            parts.append(part)
            report(len(parts) / len(blocks), None)
        shocks = np.concatenate([part[0] for part in parts]).reshape(
            len(parameters), len(ahead), len(self.shocks)
        )
        changes = [part[1] for part in parts if part[1] is not None]
        revised, lagged = parameters, None
        if changes and parameters.latent:
            from bvarlang.numerics.gaps.given_draw import with_missing

            revised = with_missing(parameters, parameters.latent.get(MISSING) + np.concatenate(changes))
            lagged = revised.last_lags(sample) - parameters.last_lags(sample)
        residuals = ((shocks[:, at, None] @ impact)[:, 0] for at, (_, impact) in enumerate(ahead))
        change = conditional.path_changes(
            parameters, self.model.ahead(parameters), residuals, lagged, self.horizon
        )
        return Outlook(revised, outlook.paths + change, shocks[0], math.hypot(outlook.revision, parts[0][2]))

    def _unattainable(self, missed: Imposed, fault: conditional.Unattainable) -> BvarError:
        where, is_controlled = f"{missed.name} in {missed.when}", self.controlled and missed.period >= 0
        others = "the shocks that are not controlled" if is_controlled else "the data"
        more = " You can also control more shocks." if is_controlled else ""
        make = partial(BvarError, position=missed.position)
        if isinstance(fault, conditional.OutOfBounds):
            message = f"the bounds of {where} cannot hold: {others} and the other paths keep it outside them"
            return make(message, remedy=f"Widen the bounds, or change the other paths.{more}")
        if isinstance(fault, conditional.SeldomWithinBounds):
            message = (
                f"so few paths stay within the bounds, from {where} on, that exact draws would take too long"
            )
            remedy = "Widen the bounds, bound fewer periods, or bound a series or its change but not both."
            return make(message, remedy=remedy + more)
        if is_controlled:
            return self._undeliverable(missed, "they cannot move it apart from the other paths")
        message = f"the data and the other paths already fix {where}"
        return make(message, remedy="Leave that period out of its path, or out of another.")

    def _undeliverable(self, missed: Imposed, why: str) -> BvarError:
        message = (
            f"controlled_varexo = ({', '.join(self.shocks)}) cannot deliver the path of {missed.name} "
            f"in {missed.when} (line {missed.position.line}): {why}"
        )
        return self.model.call.fault(
            message, "Add shocks to controlled_varexo, or impose fewer values.", "controlled_varexo"
        )
