"""The figure that each path of a scenario sets: a series in one period, or in a quarter or a year."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from bvarlang.common.errors import Message
from bvarlang.common.records import dataclass
from bvarlang.interpreter.derived.own_frequency import OwnFrequency
from bvarlang.interpreter.derived.series import Derived
from bvarlang.interpreter.model.future.paths import (
    Imposed,
    When,
    line_conditions,
    merged,
    path_lines,
    require_within,
)
from bvarlang.interpreter.model.rows.gaps import observations
from bvarlang.numerics.statistics.filters import Filter, of_variable


@dataclass(frozen=True)
class PathCondition:
    imposed: Imposed
    figure: str  # the series that holds it, such as r or annual(r)
    filter: Filter
    offset: float  # under prefilter, that series has a mean that the variable's path is net of

    @property
    def period(self) -> int:
        return self.imposed.period


def read_conditions(derived: Derived, horizon: int) -> tuple[list[PathCondition], Derived]:
    """The conditions on the variables and derived series, and the series that hold their figures."""
    imposed: list[Imposed] = []
    for line in path_lines(derived.model):
        if (name := line.variable.text) in derived.all_names:
            derived.require_linear(name, line.variable.position, "cannot be given a path")
            is_published = partial(_is_published, derived)
            imposed += _in_own_periods(derived, line_conditions(derived.model, line, is_published))
    require_within(imposed, horizon)
    conditions, order = [], derived.all_names.index
    for each in sorted(merged(imposed), key=lambda each: (each.period, order(each.name))):
        derived, figure, weights = _figure(derived, each.name, each.when)
        is_net = each.name in derived.model.variables and figure != each.name
        offset = sum(weight * derived.model.mean[at] for (_, at), weight in weights.weights.items()) * is_net
        conditions.append(PathCondition(each, figure, weights, offset))
    return conditions, derived.only({each.figure for each in conditions})


def _figure(derived: Derived, name: str, when: When) -> tuple[Derived, str, Filter]:
    """The derived series with one that holds this figure among them, its name, and its weights."""
    variables = derived.model.variables
    if when.last + 1 - when.first != (1 if name in variables else derived.span(name)):
        assert when.date
        series = derived.figure(name, when.date.frequency, when.position)
        name = series.name
        derived = derived if name in derived.names else derived.including([series])
    return derived, name, of_variable(variables.index(name)) if name in variables else derived.filters[name]


def _is_published(derived: Derived, name: str, when: When) -> bool:
    """Whether the data have every value that the figure is made of, each at its own frequency."""
    if when.last >= 0:
        return False
    sample, weights = derived.model.sample, _figure(derived, name, when)[2]
    rows = len(sample.series) + when.last + 1
    if not sample.gaps or rows <= 0:
        return True
    unpublished = sample.gaps.unknown.copy()
    for at, way in enumerate(sample.gaps.observations):
        for end in np.flatnonzero(~np.isnan(sample.gaps.seen[:, at])).tolist():
            unpublished[max(end + 1 - way.span, 0) : end + 1, at] = False
    return not weights.by_lag(rows, sample.n)[::-1][unpublished[:rows]].any()


def _in_own_periods(derived: Derived, conditions: list[Imposed]) -> list[Imposed]:
    """Bare numbers count the model's periods. On a series of a lower frequency, say what that implies."""
    single = [each for each in conditions if each.when.first == each.when.last]
    if not single or (set(derived.model.observed.spans) == {1} and derived.span(single[0].name) == 1):
        return conditions
    model, name = derived.model, single[0].name
    if name in derived.names and derived.span(name) > 1:
        conditions = [_widened(derived, each) if each.when.numbered else each for each in conditions]
        text = _on_longer_periods(derived, single[0])
    else:
        text = _on_shorter_periods(derived, single[0])
    if text:
        is_numbered = any(each.when.numbered for each in single)
        model.call.notify(Message("warning" if is_numbered else "notice", text, single[0].position))
    return conditions


def _widened(derived: Derived, each: Imposed) -> Imposed:
    """On the quarter or year of a derived series that holds the model's period."""
    calendar, stop = derived.model.observed.dataset.calendar, derived.model.window.stop
    own = derived.calendar(each.name)
    date = own.period(int(own.rows_holding(calendar.last_days(np.array(stop + each.period)))))
    first, last = calendar.rows_in(date)
    return replace(each, when=replace(each.when, first=first - stop, last=last - stop, date=date))


def _on_longer_periods(derived: Derived, each: Imposed) -> str:
    if not each.when.numbered:
        return ""
    own, date = derived.calendar(each.name).frequency, _widened(derived, each).when.date
    noun = derived.model.observed.dataset.calendar.frequency.noun
    return (
        f"{each.name} is {own.adjective}, but a bare number counts {noun}s. Period {each.period + 1} is "
        f"{each.when.date}, so the path is imposed on the {own.noun} {date}. To say so, write periods {date}."
    )


def _on_shorter_periods(derived: Derived, each: Imposed) -> str:
    """For a variable that is published by quarter, say, or a series that is made only of such variables."""
    model, observed, name = derived.model, derived.model.observed, each.name
    made_of = OwnFrequency(derived).made_of[derived.all_names.index(name)]
    if len({observed.spans[at] for at in made_of}) > 1 or observed.spans[made_of[0]] == 1:
        return ""
    variable, way = model.variables[made_of[0]], observations(observed)[made_of[0]]
    own, noun = observed.dataset.own_calendar(variable).frequency, observed.dataset.calendar.frequency.noun
    text = f"{name} is {own.adjective}, but this path sets single {noun}s, from {each.when.date} on."
    if name == variable and each.value and each.is_certain:
        figure = each.value.number * way.weights.sum()
        text += (
            f" As {name} is observed as its {way.aggregate}, "
            f"{each.value} in every {noun} makes the {own.noun}'s figure {figure:g}."
        )
    date = observed.own_date(variable, model.window.stop + each.period)
    return f"{text} To set the {own.noun}'s figure and leave its {noun}s free, write periods {date}."
