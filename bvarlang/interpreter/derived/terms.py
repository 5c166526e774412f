"""The arithmetic of derived series, each at one frequency.

Every series stays on the model's rows. One of a lower frequency has its value in the last row of each of its
periods, so that a lag of one year in a quarterly model is a lag of four rows.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace
from functools import partial

import numpy as np

from bvarlang.common.errors import BvarError
from bvarlang.common.periods import BY_MONTHS, Frequency
from bvarlang.common.records import dataclass
from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.series.aggregation import PERIODS
from bvarlang.data.series.time_series import Rule, constant
from bvarlang.interpreter.model.rows.gaps import observations
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.language.functions import row_of
from bvarlang.numerics.statistics.filters import Filter, of_variable
from bvarlang.numerics.statistics.formulas import Applied, Known, Lagged, Published, Step, Summed, Variable

_LONGEST_LAG = 1000


@dataclass(frozen=True, eq=False)
class Term:
    """An expression, or a part of one. Lags and reach count the model's rows."""

    step: Step  # gives its values, which mean something only in the last row of each period
    filter: Filter | None  # how it depends on the variables, if linearly; known terms are left out
    span: int = 1  # the rows in one of its periods
    number: float | None = None  # its value, if that never changes
    lags: Mapping[int, int] = field(default_factory=dict)  # the longest lag of each variable outside a sum
    summed_lags: Mapping[int, int] = field(default_factory=dict)  # the same, inside one
    reach: int = 0  # the rows that must be worked out before the first that is wanted
    has_sum: bool = False
    is_zero_or_one: bool = False
    ratio: tuple[Filter, Filter] | None = None  # if it is one linear series over another
    # If it is made only of variables that are observed by quarter: the same expression of their quarters.
    by_period: Term | None = None

    @property
    def variables(self) -> frozenset[int]:
        return frozenset({*self.lags, *self.summed_lags})

    @property
    def as_published(self) -> Term:
        return self.by_period or self


class Arithmetic:
    """Makes terms for one model."""

    def __init__(self, window: Window) -> None:
        self._window, self._model = window, window.observed.dataset.calendar
        self._observations = observations(window.observed)

    # Frequencies

    def calendar(self, span: int) -> Calendar:
        """That of the periods which have this many rows. It counts them as bvar_data does."""
        if span == 1:
            return self._model
        return self._model.at_frequency_of(Calendar(BY_MONTHS[span * self._model.frequency.months]))

    def is_period_end(self, span: int, rows: np.ndarray) -> np.ndarray:
        return (self._model.start + rows + 1) % span == 0

    def span_of(self, frequency: Frequency) -> int:
        own, name = self._model.frequency, frequency.adjective
        if span := own.periods_in(frequency):
            return span
        if not own:
            raise BvarError(f"{name} figures need dates", remedy="Add a column of dates to the data.")
        if own.is_slower_than(frequency):
            remedy = f"Use {name} data, if need be with gaps = estimate."
            raise BvarError(f"the model is {own.adjective}, so it has no {name} figures", remedy=remedy)
        message = f"the model is {own.adjective}, and {frequency.noun}s differ in their number of {own.noun}s"
        raise BvarError(message, remedy=f"Make the model {name}, with {name}(x) in bvar_data.")

    def masked(self, term: Term) -> Step:
        """Its values, with NaN in the rows that end none of its periods."""
        if term.span == 1:
            return term.step
        ends = Known(partial(self.is_period_end, term.span))
        return Applied(lambda kept, values: np.where(kept, values, np.nan), (ends, term.step))

    def aggregated(self, term: Term, frequency: Frequency, method: str | None = None) -> Term:
        """One value for each period of that frequency. Published quarters come before estimated months."""
        span = self.span_of(frequency)
        if term.by_period and (term.by_period.span < span or (term.by_period.span == span and not method)):
            term = term.by_period
        if span % term.span:
            own = self.calendar(term.span).adjective
            message = f"this series is {own}, so it has no {frequency.adjective} figures"
            raise BvarError(message, remedy=f"Start from the series that it was made {own} from.")
        parts = span // term.span
        if parts == 1:
            return term
        lags = {"first": [parts - 1], "last": [0]}.get(method or "mean", range(parts))
        weight = 1 / parts if method in (None, "mean") else 1.0
        total = self._weighted(term, dict.fromkeys(lags, weight))
        return replace(total, span=span, is_zero_or_one=term.is_zero_or_one and len(lags) == 1)

    def _weighted(self, term: Term, weights: Mapping[int, float]) -> Term:
        """The sum of these lags of a term, each times its weight."""
        lagged, factors = [_lagged(term, lag) for lag in weights], list(weights.values())

        def weighted_sum(*series: np.ndarray) -> np.ndarray:
            return np.asarray(sum(factor * each for factor, each in zip(factors, series, strict=True)))

        filters = [it.filter.scaled(factor) for it, factor in zip(lagged, factors, strict=True) if it.filter]
        return _applied(weighted_sum, lagged, sum(filters, Filter()) if filters else None)

    # Terms

    def variable(self, at: int) -> Term:
        term, way = Term(Variable(at), of_variable(at), lags={at: 0}), self._observations[at]
        if way.span == 1:
            return term
        estimate = self._weighted(term, dict(enumerate(way.weights[::-1].tolist())))
        figure = replace(estimate, step=Published(at, (estimate.step,)), span=way.span, lags=term.lags)
        return replace(term, by_period=figure)

    def lagged(self, term: Term, periods: int) -> Term:
        if periods < 0:
            message = "a derived series cannot look ahead: the last periods of a result would have no value"
            raise BvarError(message, remedy="Write it with lags, as in y - y(-4).")
        if term.reach // term.span + periods > _LONGEST_LAG:
            raise BvarError(f"a derived series cannot reach back more than {_LONGEST_LAG:,} periods")
        return replace(_lagged(term, periods), by_period=term.by_period and _lagged(term.by_period, periods))

    def summed(self, term: Term) -> Term:
        """The running sum, from the first period that ends within the sample."""

        def counts(rows: np.ndarray) -> np.ndarray:
            return (rows >= self._window.start) & self.is_period_end(term.span, rows)

        return Term(
            Summed(counts, (term.step,)),
            term.filter and term.filter.summed(term.span),
            term.span,
            summed_lags=_longest([term.lags, term.summed_lags]),
            reach=term.reach,
            has_sum=True,
            by_period=term.by_period and self.summed(term.by_period),
        )

    def summed_rule(self, rule: Rule) -> Rule:
        def at(calendar: Calendar, rows: np.ndarray) -> np.ndarray:
            first = self._window.start
            if calendar != self._model:
                first = int(calendar.rows_holding(self._model.last_days(np.array(first))))
            sums = np.append(0.0, rule.at(calendar, np.arange(first, rows.max(initial=first) + 1)).cumsum())
            return sums[np.maximum(rows + 1 - first, 0)]

        return Rule(at, rule.steps + 1)

    def combined(self, symbol: str, operands: Sequence[Term | Rule]) -> Term:
        """Date by date. Beside a quarterly series, a variable observed by quarter is quarterly too."""
        terms = [each for each in operands if isinstance(each, Term)]
        span, published = max(term.span for term in terms), {term.as_published.span for term in terms}
        if span > 1:
            if published != {span}:
                raise self._frequencies_differ(published)
            return self._combined(symbol, operands, span, self._known)
        result = self._combined(symbol, operands, 1, self._known)
        if len(published) > 1 or published == {1}:
            return result
        by_period = self._combined(symbol, operands, published.pop(), self._known_or_averaged)
        return replace(result, by_period=by_period)

    def _combined(
        self, symbol: str, operands: Sequence[Term | Rule], span: int, known: Callable[[Rule, int], Term]
    ) -> Term:
        terms = [
            known(each, span) if isinstance(each, Rule) else each.as_published if span > 1 else each
            for each in operands
        ]
        if symbol == "/" and terms[1].number == 0:
            raise BvarError("this divides by 0", remedy="Check the numbers in it.")
        row = row_of(symbol)
        assert row.compute
        is_kept = row.zero_or_one == "kept" and all(term.is_zero_or_one for term in terms)
        result = _applied(row.compute, terms, _linear(symbol, *terms) if len(terms) == 2 else None)
        return replace(
            result,
            is_zero_or_one=row.zero_or_one == "always" or is_kept,
            ratio=_ratio(symbol, *terms) if len(terms) == 2 else None,
        )

    def _known(self, rule: Rule, span: int) -> Term:
        if rule.number is not None:
            if not math.isfinite(rule.number):
                raise BvarError("a number in this has no finite value", remedy="Check the numbers in it.")
            return Term(Known(partial(constant(rule.number).at, self._model)), Filter(), span, rule.number)
        calendar = self.calendar(span)

        def in_rows(rows: np.ndarray) -> np.ndarray:
            return rule.at(calendar, calendar.rows_holding(self._model.last_days(rows)) if span > 1 else rows)

        in_rows(np.arange(1))  # a date that the calendar lacks is an error now, not after the sampling
        return Term(Known(in_rows), Filter(), span)

    def _known_or_averaged(self, rule: Rule, span: int) -> Term:
        """When a line is read by quarter, a dummy for a single month is its share of the quarter."""
        try:
            return self._known(rule, span)
        except BvarError:
            return self.aggregated(self._known(rule, 1), self.calendar(span).frequency)

    def _frequencies_differ(self, spans: set[int]) -> BvarError:
        slow, fast = self.calendar(max(spans)).adjective, self.calendar(min(spans)).adjective
        remedy = f"Put the {fast} series inside {slow}(...)." if slow in PERIODS else "Use one frequency."
        return BvarError(f"this combines {slow} with {fast} values", remedy=remedy)


def _lagged(term: Term, periods: int) -> Term:
    if not (rows := periods * term.span):
        return term
    return replace(
        term,
        step=Lagged(rows, (term.step,)),
        filter=term.filter and term.filter.lagged(rows),
        ratio=term.ratio and (term.ratio[0].lagged(rows), term.ratio[1].lagged(rows)),
        lags={at: lag + rows for at, lag in term.lags.items()},
        reach=term.reach + rows,
    )


def _applied(function: Callable[..., np.ndarray], operands: Sequence[Term], linear: Filter | None) -> Term:
    return Term(
        Applied(function, tuple(each.step for each in operands)),
        linear,
        operands[0].span,
        lags=_longest([each.lags for each in operands]),
        summed_lags=_longest([each.summed_lags for each in operands]),
        reach=max(each.reach for each in operands),
        has_sum=any(each.has_sum for each in operands),
    )


def _multiple(symbol: str, left: Term, right: Term) -> tuple[Term, float] | None:
    """The operand and the factor, if the operation only scales one operand."""
    if left.number is not None and (symbol == "*" or (symbol == "-" and left.number == 0)):
        return right, left.number if symbol == "*" else -1.0
    if right.number is not None and (symbol in ("*", "/") or (symbol == "^" and right.number == 1)):
        return left, 1 / right.number if symbol == "/" else right.number
    return None


def _linear(symbol: str, left: Term, right: Term) -> Filter | None:
    if symbol in ("+", "-") and left.filter and right.filter:
        return left.filter + right.filter.scaled(1 if symbol == "+" else -1)
    term, factor = _multiple(symbol, left, right) or (None, 0.0)
    return term.filter.scaled(factor) if term and term.filter else None


def _ratio(symbol: str, left: Term, right: Term) -> tuple[Filter, Filter] | None:
    if symbol == "/" and left.filter and left.filter.weights and right.filter and right.filter.weights:
        return left.filter, right.filter
    term, factor = _multiple(symbol, left, right) or (None, 0.0)
    return (term.ratio[0].scaled(factor), term.ratio[1]) if term and term.ratio else None


def _longest(lags: Sequence[Mapping[int, int]]) -> dict[int, int]:
    return {at: max(each.get(at, 0) for each in lags) for one in lags for at in one}
