"""The derived series in force, beside the variables in paths, history and responses.

They are made of the variables as the data have them: `prefilter`'s mean is put back first, or a level would
lose its trend. Under `loglinear` the variables are the logs.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bvarlang.common.errors import BvarError, Message, Position, counted, listed
from bvarlang.common.records import dataclass
from bvarlang.interpreter.model.specification import Specification
from bvarlang.numerics.parallel import slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.statistics.filters import Filter, with_filtered
from bvarlang.numerics.statistics.formulas import Evaluation, Step, end_to_end
from bvarlang.syntax.nodes import DerivedBlock

if TYPE_CHECKING:
    from bvarlang.interpreter.derived.definitions import DerivedSeries

_NUMBERS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Derived:
    """Rows are those of the data. With no series, everything comes back as it was given."""

    model: Specification
    series: tuple[DerivedSeries, ...] = ()
    steps: tuple[Step, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.series)

    @property
    def all_names(self) -> tuple[str, ...]:
        return (*self.model.variables, *self.names)

    def only(self, names: Collection[str]) -> Derived:
        return replace(self, series=tuple(each for each in self.series if each.name in names))

    def variables_of(self, name: str) -> list[int]:
        return sorted(self.series[self.names.index(name)].term.variables)

    @property
    def numbers_per_path(self) -> int:
        """The memory that one path takes while it is worked out, in floats."""
        return len(self.steps) + sum(each.term.reach * len(each.term.variables) for each in self.series)

    # Linear ones

    @property
    def filters(self) -> dict[str, Filter]:
        return {each.name: each.term.filter for each in self.series if each.term.filter}

    @property
    def linear(self) -> Derived:
        return self.only(self.filters)

    @property
    def are_linear(self) -> bool:
        return len(self.filters) == len(self.series)

    def require_linear(self, name: str, position: Position, lacks: str) -> None:
        """`lacks` ends the sentence "it is not linear, so it ..."."""
        if name in self.names and name not in self.filters:
            line = self.series[self.names.index(name)].position.line
            message = f"the derived series {name} (line {line}) is not linear in the variables, so it {lacks}"
            raise BvarError(message, position, "Use one made of sums, lags, cumsum and constant factors.")

    def beside_responses(self, periods: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Each period's (..., n) from the impact on, followed on that axis by the linear series."""
        return with_filtered(periods, list(self.filters.values()))

    # Paths

    def evaluate(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """(draws or 1, periods, series), from these periods alone: a lag that reaches before them is NaN.

        `values` is (draws or 1, periods, n), with the mean. The periods may be of a lower frequency;
        `rows` has the last row of each.
        """
        return self._evaluation().advance(values, rows)

    def following(self, paths: np.ndarray, history: np.ndarray, first: int) -> np.ndarray:
        """(draws, periods, series) of `paths` (draws, periods, n), whose first period is the row `first`.

        `history` is (draws or 1, rows, n), up to that row; the data give earlier rows. Both have the mean.
        """
        evaluation, known = self._evaluation(), first - history.shape[1]
        start = self._first_needed(first)
        if start < known:
            evaluation.advance(self.model.observed.with_gaps(start, known)[None], np.arange(start, known))
        evaluation.advance(history[:, max(start - known, 0) :], np.arange(max(start, known), first))
        return evaluation.advance(paths, np.arange(first, first + paths.shape[1]))

    def beside_paths(
        self, parameters: Parameters, periods: Iterable[np.ndarray], first: int
    ) -> Iterator[np.ndarray]:
        """Each period's (draws, n) from the row `first` on, in the results' units, followed by the series.

        Before that row each draw has its own history.
        """
        if not self.series:
            yield from periods
            return
        evaluation = self._after_history(parameters, first)
        for row, values in enumerate(periods, first):
            yield self._beside(evaluation, values[:, None], row)[:, 0]

    def history(self, parameters: Parameters, start: int, stop: int) -> np.ndarray:
        """(draws or 1, rows, n + series) in the results' units: the data, as each draw completes them."""
        values = _drawn_rows(self.model, parameters, start, stop)
        return self._beside(self._after_history(parameters, start), values, start) if self.series else values

    def require_history(self, first: int | None) -> None:
        """That the data reach back as far as the sums need, and the lags of the row `first`, if given."""
        model = self.model
        earliest = _first_row_in_sample(model)
        for each in self.series:
            needs = [(at, model.window.start - lag) for at, lag in each.term.summed_lags.items()]
            needs += [(at, first - lag) for at, lag in each.term.lags.items() if first is not None]
            for at, row in needs:
                absent = np.isnan(model.observed.with_gaps(min(row, earliest), earliest)[:, at])
                if absent.any():
                    last = row + int(np.flatnonzero(absent)[-1])
                    back = counted(model.window.start - last, "period")
                    message = (
                        f"the derived series {each.name} needs {model.variables[at]} {back} "
                        "before the sample, where it has no value"
                    )
                    raise BvarError(message, each.position, "Shorten its lags, or raise first_obs.")

    def say_how_lags_count(self) -> None:
        """For results at the model's frequency: bvar_nowcast reads the lags of some series in another way."""
        observed = self.model.observed
        for each in self.series:
            spans = {observed.spans[at] for at in each.term.variables}
            if each.term.reach and len(spans) == 1 and (span := spans.pop()) > 1:
                own = observed.dataset.own_calendar(observed.variables[min(each.term.variables)])
                text = (
                    f"the lags of {each.name} count {observed.dataset.calendar.adjective} periods here, and "
                    f"{own.adjective} ones in bvar_evaluate and in bvar_nowcast's periods"
                )
                looks_unmeant = each.term.reach % span
                self.model.call.notify(Message("warning" if looks_unmeant else "notice", text, each.position))

    def _evaluation(self) -> Evaluation:
        return Evaluation(self.steps, [each.term.step for each in self.series], self.model.window.start)

    def _first_needed(self, first: int) -> int:
        terms, start = [each.term for each in self.series], min(first, self.model.window.start)
        return min(((start if it.has_sum else first) - it.reach for it in terms), default=first)

    def _after_history(self, parameters: Parameters, first: int) -> Evaluation:
        model, evaluation, start = self.model, self._evaluation(), self._first_needed(first)
        per_row = len(parameters) * (model.sample.n + len(self.steps))
        for block in slices(first - start, _NUMBERS_AT_ONCE // per_row):
            rows = np.arange(start + block.start, start + block.stop)
            evaluation.advance(_drawn_rows(model, parameters, rows[0], rows[-1] + 1) + model.mean, rows)
        return evaluation

    def _beside(self, evaluation: Evaluation, values: np.ndarray, first: int) -> np.ndarray:
        derived = evaluation.advance(values + self.model.mean, np.arange(first, first + values.shape[1]))
        return np.concatenate([np.broadcast_to(values, (len(derived), *values.shape[1:])), derived], axis=2)


def derived_series(model: Specification) -> Derived:
    """Those of the block in force, if there is one."""
    if (block := model.call.state.block(DerivedBlock)) is None:
        return Derived(model)
    from bvarlang.interpreter.derived.definitions import read_definitions

    return Derived(model, *read_definitions(block.lines, model.observed))


def derived_paths(model: Specification, first: int) -> Derived:
    """For a command that reports paths from the row `first` on."""
    derived = derived_series(model)
    derived.require_history(first)
    _state_names(derived)
    return derived


def derived_responses(model: Specification) -> Derived:
    """The linear ones, for a command that reports what shocks do."""
    derived, call = derived_series(model), model.call
    for word in call.command.variables:
        derived.require_linear(word.text, word.position, f"has no result in {call.command.name}")
    _state_names(derived.linear, [name for name in derived.names if name not in derived.filters])
    derived.linear.say_how_lags_count()
    return derived.linear


def _state_names(derived: Derived, left_out: Collection[str] = ()) -> None:
    clauses = [listed(derived.names)] if derived.series else []
    if clauses and derived.model.window.prefilter:
        clauses[0] += ", from the variables with their mean"
    if clauses and derived.model.observed.logged:
        clauses[0] += ", in which each variable is its log"
    if left_out:
        clauses.append(f"left out, as not linear: {listed(left_out)}")
    if clauses:
        derived.model.call.found.facts["Derived"] = "; ".join(clauses)


def _first_row_in_sample(model: Specification) -> int:
    return model.window.stop - len(model.sample.series)


def _drawn_rows(model: Specification, parameters: Parameters, start: int, stop: int) -> np.ndarray:
    """(draws or 1, rows, n) in the results' units: each draw's own in the sample, else the data's."""
    earliest = _first_row_in_sample(model)
    first, last = np.clip([earliest, model.window.stop], start, stop).tolist()
    before, after = (
        model.observed.with_gaps(*rows)[None] - model.mean for rows in ((start, first), (last, stop))
    )
    if first == last:
        return end_to_end([before, after])
    return end_to_end(
        [before, parameters.series(model.sample, slice(first - earliest, last - earliest)), after]
    )
