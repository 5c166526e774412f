"""Reads and checks the lines of bvar_derived."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from bvarlang.common.errors import BvarError, Message, Position, did_you_mean, listed
from bvarlang.common.records import dataclass
from bvarlang.data.series.aggregation import PERIODS
from bvarlang.data.series.expressions import SeriesEvaluator, aggregation_method, as_text, fold, series_only
from bvarlang.data.series.time_series import Rule
from bvarlang.interpreter.derived.terms import Arithmetic, Term
from bvarlang.interpreter.model.rows.gaps import observations
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.language.functions import DERIVED
from bvarlang.numerics.statistics.filters import Filter
from bvarlang.syntax.nodes import Call, Definition, Expression, Series


@dataclass(frozen=True)
class DerivedSeries:
    name: str
    position: Position
    term: Term
    advice: str = ""  # if it can be read at two frequencies: the sentence that says how to fix one

    def renamed(self, name: str) -> DerivedSeries:
        return replace(self, name=name)


def read_definitions(lines: Sequence[Definition], window: Window) -> tuple[DerivedSeries, ...]:
    reader = _Reader(window, [line.name for line in lines])
    for line in lines:
        reader.define(line)
    return tuple(reader.defined.values())


class _Reader(SeriesEvaluator[Term]):
    block = DERIVED

    def __init__(self, window: Window, all_names: Sequence[str]) -> None:
        self.observed, self.all_names, self.notify = window.observed, all_names, window.observed.call.notify
        self.arithmetic = Arithmetic(window)
        self.defined: dict[str, DerivedSeries] = {}
        self._variables: dict[str, Term] = {}
        self._read_at_model_frequency: list[Term] = []  # in this line, though they could be read by period

    def define(self, line: Definition) -> None:
        if line.name in (*self.observed.variables, *self.observed.exogenous):
            message = f"{line.name} is a series of the model, so no derived series can have that name"
            raise BvarError(message, line.position, "Give it a name of its own.")
        if earlier := self.defined.get(line.name):
            remedy = f"The other is on line {earlier.position.line}. Keep one, or rename this."
            raise BvarError(f"the derived series {line.name} is defined twice", line.position, remedy)
        term = self.evaluate(line.expression)
        if isinstance(term, Rule) or term.filter == Filter():
            remedy = "Write it in terms of varobs, as in growth = y - y(-4);"
            raise BvarError(f"{line.name} depends on no variable", line.position, remedy)
        self._warn_of_mixed_readings(line)
        self.defined[line.name] = DerivedSeries(line.name, line.position, term, self._advice(line, term))

    def named(self, series: Series) -> Term | None:
        name, variables = series.name, self.observed.variables
        if name in variables and name not in self._variables:
            self._variables[name] = self.arithmetic.variable(variables.index(name))
        return self.defined[name].term if name in self.defined else self._variables.get(name)

    def unknown(self, name: str) -> BvarError:
        if name in self.all_names:
            remedy = "A line can use only those above it. For a running sum, write cumsum(x)."
            return BvarError(f"the derived series {name} is used before it is defined", remedy=remedy)
        names = (*self.observed.variables, *self.defined)
        choose = f"Choose among {listed(names)}. An empty bvar_derived block clears this one."
        if name in self.observed.exogenous:
            return BvarError(
                f"{name} is exogenous, and derived series can use only the variables in varobs", remedy=choose
            )
        return BvarError(f"{name} is not in varobs", remedy=did_you_mean(name, names, choose))

    def combined(self, symbol: str, operands: Sequence[Term | Rule]) -> Term:
        result = self.arithmetic.combined(symbol, operands)
        if result.as_published.span == 1:
            self._read_at_model_frequency += [it for it in operands if isinstance(it, Term) and it.by_period]
        return result

    def moved(self, series: Term, periods: int) -> Term:
        return self.arithmetic.lagged(series, -periods)

    def running_sum(self, _: Call, value: Term | Rule) -> Term | Rule:
        return (
            self.arithmetic.summed_rule(value) if isinstance(value, Rule) else self.arithmetic.summed(value)
        )

    def aggregate(self, call: Call, value: Term | Rule) -> Term:
        term, frequency = series_only(call, value), PERIODS[call.function.lower()]
        method = aggregation_method(call)
        if method and term.by_period and term.by_period.span == self.arithmetic.span_of(frequency):
            ways = observations(self.observed)
            if {ways[at].aggregate for at in term.variables} == {method}:
                return term.by_period
            text = (
                f"{as_text(call)} is made from the estimated {self.arithmetic.calendar(1).frequency.noun}s. "
                "Without its second argument it would be the published figure."
            )
            self.notify(Message("notice", text, call.position))
        # monthly(y) of a quarterly variable asks for its months, in every command.
        return replace(self.arithmetic.aggregated(term, frequency, method), by_period=None)

    def _warn_of_mixed_readings(self, line: Definition) -> None:
        """Warn if this line adds to a monthly series an earlier line that a nowcast shows by quarter."""
        mixed, self._read_at_model_frequency = self._read_at_model_frequency, []
        if not mixed:
            return
        variables, noun = {at for term in mixed for at in term.variables}, self.arithmetic.calendar(1)
        for each in map(self.defined.get, _names_in(line.expression)):
            if each and each.term.by_period and each.term.variables <= variables:
                text = (
                    f"{line.name} combines {each.name} with {noun.adjective} series, "
                    f"so there {each.name} is read by {noun.frequency.noun}. {each.advice}"
                )
                self.notify(Message("warning", text, line.position))

    def _advice(self, line: Definition, term: Term) -> str:
        if not term.by_period:
            return ""
        own = self.arithmetic.calendar(term.by_period.span).frequency
        text = f"In bvar_evaluate and the periods of bvar_nowcast it is {own.adjective}."
        if own.adjective not in PERIODS:
            return text

        def published(name: str) -> str:
            is_series = name in self.observed.variables or name in self.defined
            return f"{own.adjective}({name})" if is_series else name

        form = f"{line.name} = {as_text(line.expression, published)};"
        return f"{text} To make it {own.adjective} everywhere, write {form}"


def _names_in(expression: Expression) -> dict[str, None]:
    """The names that stand outside `quarterly` and the other changes of frequency."""

    def names(node: Expression, operands: Sequence[dict[str, None]]) -> dict[str, None]:
        if isinstance(node, Call) and node.function.lower() in PERIODS:
            return {}
        return (
            {node.name: None} if isinstance(node, Series) else {it: None for each in operands for it in each}
        )

    return fold(expression, names)
