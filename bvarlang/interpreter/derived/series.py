"""The derived series in force, beside the variables in paths, history and responses.

They are made of the variables as the data have them: `prefilter`'s mean is put back first, or a level would
lose its trend. Under `loglinear` the variables are the logs.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bvarlang.common.errors import BvarError, Message, Position, counted, listed
from bvarlang.common.outcome import Axis, Labelled, numbered
from bvarlang.common.periods import Frequency
from bvarlang.common.records import dataclass
from bvarlang.data.dates.calendar import Calendar
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.summaries import struct
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.statistics.filters import Filter, with_filtered
from bvarlang.numerics.statistics.formulas import FormulaEvaluation, end_to_end
from bvarlang.syntax.nodes import DerivedBlock

if TYPE_CHECKING:  # a model with no derived series starts faster without these
    from bvarlang.interpreter.derived.definitions import DerivedSeries
    from bvarlang.interpreter.derived.terms import Arithmetic


@dataclass(frozen=True)
class Derived:
    """Rows are those of the data. With no series, everything comes back as it was given.

    A series of a lower frequency has its value in the last row of each period, and NaN in the other rows.
    """

    model: Specification
    series: tuple[DerivedSeries, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.series)

    @property
    def all_names(self) -> tuple[str, ...]:
        return (*self.model.variables, *self.names)

    def only(self, names: Collection[str]) -> Derived:
        return replace(self, series=tuple(each for each in self.series if each.name in names))

    def including(self, others: Iterable[DerivedSeries]) -> Derived:
        new = {each.name: each for each in others if each.name not in self.all_names}
        return replace(self, series=(*self.series, *new.values()))

    @property
    def probabilities(self) -> tuple[str, ...]:
        """The series that are 0 or 1, so that their mean is a probability."""
        return tuple(each.name for each in self.series if each.term.is_zero_or_one)

    @property
    def numbers_per_path(self) -> int:
        """The memory that one path takes while it is worked out, in floats."""
        lags = sum(each.term.reach * len(each.term.variables) for each in self.series)
        return len(self.evaluation().steps) + lags

    # Frequencies

    @cached_property
    def _arithmetic(self) -> Arithmetic:
        from bvarlang.interpreter.derived.terms import Arithmetic

        return Arithmetic(self.model.window)

    def span(self, name: str) -> int:
        """The rows in one period of a series. The variables have the model's frequency."""
        return self.series[self.names.index(name)].term.span if name in self.names else 1

    def calendar(self, name: str) -> Calendar:
        return self.calendar_of_span(self.span(name))

    def calendar_of_span(self, span: int) -> Calendar:
        return self._arithmetic.calendar(span) if span > 1 else self.model.observed.dataset.calendar

    def period_ends(self, span: int, start: int, stop: int) -> np.ndarray:
        """Those of the rows in which a period of that many rows ends."""
        rows = np.arange(start, stop)
        return rows[self._arithmetic.is_period_end(span, rows)] if span > 1 else rows

    def period_axis(self, span: int, start: int, stop: int) -> Axis:
        """The periods that end in these rows."""
        if span == 1:
            return self.model.observed.axis(start, stop)
        calendar, days = self.calendar_of_span(span), self.calendar_of_span(1).last_days
        own = calendar.rows_holding(days(self.period_ends(span, start, stop))).tolist()
        return Axis("period", tuple(map(calendar.label, own)), tuple(map(calendar.place, own)), True)

    def ends_on(self, span: int, period: Axis) -> np.ndarray:
        """Where periods end on an axis of the model's dates, or of a response that starts with a period."""
        places = np.array(period.places, dtype=float)
        counts = places * self.calendar_of_span(1).frequency.per_year + 1 if period.dated else places
        return np.rint(counts) % span == 0 if span > 1 else np.full(len(places), True)

    def figure(self, name: str, frequency: Frequency, position: Position) -> DerivedSeries:
        """A variable or series at that frequency: its published figure if it has one, and else its mean."""
        own = self._named(name)
        try:
            term = self._arithmetic.aggregated(own.term, frequency)
        except BvarError as fault:
            raise BvarError(fault.message.replace("this series", name), position, fault.remedy) from None
        if term is own.term:
            return own
        return replace(own, name=f"{frequency.adjective}({name})", position=position, term=term, advice="")

    def as_published(self) -> Derived:
        """Its series are the variables and then the derived series, each as a nowcast shows it."""
        every = map(self._named, self.all_names)
        return replace(self, series=tuple(replace(it, term=it.term.as_published, advice="") for it in every))

    def _named(self, name: str) -> DerivedSeries:
        from bvarlang.interpreter.derived.definitions import DerivedSeries

        if name in self.names:
            return self.series[self.names.index(name)]
        term = self._arithmetic.variable(self.model.variables.index(name))
        return DerivedSeries(name, self.model.call.command.position, term)

    def by_period(self, array: Labelled, span: int) -> Labelled:
        """The series of that span in an array on the model's rows, with an axis of their own periods."""
        period, model = array.axis("period"), self.calendar_of_span(1)
        labels = np.array(period.labels, dtype=object)[self.ends_on(span, period)].tolist()
        names = [name for name in self.names if self.span(name) == span]
        kept, own = (
            array.select({"variable": names, "period": labels}),
            numbered("period", range(1, len(labels) + 1)),
        )
        if period.dated:
            first = round(period.places[0] * model.frequency.per_year) - model.start if period.places else 0
            own = self.period_axis(span, first, first + len(period.labels))
        return replace(kept, axes=tuple(own if axis.name == "period" else axis for axis in kept.axes))

    def struct(self, array: Labelled) -> dict[str, Any]:
        """The fields STAT.SERIES of a result, in which each series has one value for each of its periods."""
        fields = struct(array)
        for name in array.axis("variable").labels:
            if (span := self.span(name)) > 1:
                ends = self.ends_on(span, array.axis("period"))
                for by_series in fields.values():
                    by_series[name] = _at(by_series[name], ends)
        return fields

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
            remedy = "Use a series that is made only of sums, lags, cumsum and constant factors."
            raise BvarError(message, position, remedy)

    @property
    def ratios(self) -> dict[str, tuple[Filter, Filter]]:
        """The numerator and denominator of each series that is one linear series over another."""
        return {each.name: each.term.ratio for each in self.series if each.term.ratio}

    def beside_responses(self, periods: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Each period's (..., n) from the impact on, followed on that axis by the linear series and ratios.

        A series of a lower frequency has, in every row, the response of a period that would end there.
        """
        filters, ratios = self.filters, self.ratios
        tops = [filters.get(it) or ratios[it][0] for it in self.names if it in filters or it in ratios]
        columns = with_filtered(periods, [*tops, *(bottom for _, bottom in ratios.values())])
        if not ratios:
            return columns
        names = self.only({*filters, *ratios}).all_names
        return (_divided(values, [names.index(name) for name in ratios]) for values in columns)

    # Paths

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

    def beside_history(self, parameters: Parameters, periods: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """As `beside_paths`, for the sample's own rows, where a published figure counts as it stands."""
        start, stop = self.model.window.start, self.model.window.stop
        evaluation = self._after_history(parameters, start)
        published = self.model.observed.seen(start, stop, checked=False)
        for at, values in enumerate(periods):
            yield self._beside(evaluation, values[:, None], start + at, published[at, None])[:, 0]

    def history(self, parameters: Parameters, start: int, stop: int) -> np.ndarray:
        """(draws or 1, rows, n + series) in the results' units: the data, as each draw completes them."""
        values = _drawn_rows(self.model, parameters, start, stop)
        if not self.series:
            return values
        published = self.model.observed.seen(start, stop, checked=False)
        return self._beside(self._after_history(parameters, start), values, start, published)

    def require_history(self, first: int | None) -> None:
        """That the data reach back as far as the sums need, and the lags of the row `first`, if given."""
        model = self.model
        for each in self.series:
            term, needs = each.term, []
            for start, lags in ((model.window.start, term.summed_lags), (first, term.lags)):
                if start is not None:
                    end = int(self.period_ends(term.span, start, start + term.span)[0])
                    needs += [(at, end - lag) for at, lag in lags.items()]
            for at, row in needs:
                if (last := self._last_absent(at, row, term.span)) is not None:
                    back = counted(model.window.start - last, "period")
                    message = (
                        f"the derived series {each.name} needs {model.variables[at]} {back} "
                        "before the sample, where it has no value"
                    )
                    raise BvarError(message, each.position, "Shorten its lags, or raise first_obs.")

    def _last_absent(self, at: int, start: int, span: int) -> int | None:
        """The last row from `start` up to the sample in which a series of that span lacks this variable."""
        observed, stop = self.model.observed, _first_row_in_sample(self.model)
        start = min(start, stop)
        values = observed.seen(start, stop, checked=False) if span > 1 else observed.with_gaps(start, stop)
        rows = self.period_ends(min(observed.spans[at], span), start, stop)
        absent = rows[np.isnan(values[rows - start, at])]
        return int(absent[-1]) if len(absent) else None

    def say_how_lags_count(self) -> None:
        """For results at the model's frequency: a nowcast would show some of these series by quarter."""
        for each in self.series:
            if each.advice:
                noun = self.calendar_of_span(1).frequency.noun
                text = (
                    f"{each.name} is read by {noun} here, so its lags, trend and season count {noun}s. "
                    f"{each.advice}"
                )
                self.model.call.notify(Message("warning", text, each.position))

    def evaluation(self) -> FormulaEvaluation:
        return FormulaEvaluation([self._arithmetic.masked(each.term) for each in self.series])

    def first_needed(self, first: int) -> int:
        """The row from which the variables are needed, to give the series from the row `first` on."""
        terms, start = [each.term for each in self.series], min(first, self.model.window.start)
        return min(((start if it.has_sum else first) - it.reach for it in terms), default=first)

    def _after_history(self, parameters: Parameters, first: int) -> FormulaEvaluation:
        model, evaluation, start = self.model, self.evaluation(), self.first_needed(first)
        per_row = len(parameters) * (model.sample.n + len(evaluation.steps))
        for block in slices(first - start, NUMBERS_IN_MEMORY // per_row):
            rows = start + block.start, start + block.stop
            values = _drawn_rows(model, parameters, *rows) + model.mean
            evaluation.advance(values, np.arange(*rows), model.observed.seen(*rows, checked=False))
        return evaluation

    def _beside(
        self,
        evaluation: FormulaEvaluation,
        values: np.ndarray,
        first: int,
        published: np.ndarray | None = None,
    ) -> np.ndarray:
        rows = np.arange(first, first + values.shape[1])
        derived = evaluation.advance(values + self.model.mean, rows, published)
        return np.concatenate([np.broadcast_to(values, (len(derived), *values.shape[1:])), derived], axis=2)


def _at(values: Any, kept: np.ndarray) -> Any:
    return {key: each[kept] for key, each in values.items()} if isinstance(values, dict) else values[kept]


def _divided(values: np.ndarray, numerators: list[int]) -> np.ndarray:
    """The last columns are the denominators. A ratio has no value where its denominator does not respond."""
    result, denominators = np.split(values, [-len(numerators)], axis=-1)
    result[..., numerators] /= np.where(denominators == 0, np.nan, denominators)
    return result


def derived_series(model: Specification) -> Derived:
    """Those of the block in force, if there is one."""
    if (block := model.call.state.block(DerivedBlock)) is None:
        return Derived(model)
    from bvarlang.interpreter.derived.definitions import read_definitions

    return Derived(model, read_definitions(block.lines, model.window))


def derived_paths(model: Specification, first: int) -> Derived:
    """For a command that reports paths from the row `first` on."""
    derived = derived_series(model)
    derived.require_history(first)
    _state_names(derived)
    return derived


def derived_responses(model: Specification, ratios: bool = False) -> Derived:
    """The linear ones, and perhaps the ratios of two such, for a command that reports what shocks do."""
    derived, call = derived_series(model), model.call
    kept = derived.only({*derived.filters, *(derived.ratios if ratios else ())})
    for word in call.command.variables:
        if word.text not in kept.names:
            derived.require_linear(word.text, word.position, f"has no result in {call.command.name}")
    _state_names(kept, [name for name in derived.names if name not in kept.names])
    kept.say_how_lags_count()
    return kept


def _state_names(derived: Derived, left_out: Collection[str] = ()) -> None:
    clauses = [listed(derived.names)] if derived.series else []
    if clauses and derived.model.window.prefilter:
        clauses[0] += ", from the variables with their mean"
    if clauses and derived.model.observed.logged:
        clauses[0] += ", in which each variable is its log"
    if left_out:
        clauses.append(f"left out, as not linear in the variables: {listed(left_out)}")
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
